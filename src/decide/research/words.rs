//! What research is worth, in plain sentences.

use super::worth::{Worth, for_population};
use crate::decide::comparison::Assessment;
use crate::decide::precision::{Estimate, error_figure};
use crate::decide::units::Units;
use crate::readable::{counted, figure, grouped, percent};

/// Writes about one choice, in its unit.
pub struct Words<'a> {
    pub assessment: &'a Assessment,
    pub units: &'a Units,
}

impl Words<'_> {
    /// For an axis, or for what a study's cost is in.
    pub fn unit(&self) -> &str {
        match self.assessment.is_monetary() {
            true => self.units.cost_unit(),
            false => self.assessment.unit.trim_start_matches("in "),
        }
    }

    fn amount(&self, number: &str) -> String {
        match self.assessment.is_monetary() {
            true => self.units.money(number),
            false => format!("{} {}", grouped(number), self.assessment.unit),
        }
    }

    /// `per` is " a person", or empty.
    fn with_error(&self, estimate: Estimate, per: &str) -> String {
        let text = format!("{}{per}", self.amount(&estimate.rounded()));
        match estimate.mcse > 0.0 {
            true => format!("{text} (Monte Carlo error {})", grouped(&error_figure(estimate.mcse))),
            false => text,
        }
    }

    pub fn population_evpi(&self, population: f64) -> String {
        let comparison = &self.assessment.comparison;
        format!(
            "Over {} people, no research can be worth more{} than {}, the population EVPI.",
            grouped(&figure(population, 1)),
            self.assessment.for_context(),
            self.with_error(for_population(comparison.expected_loss(comparison.recommended), population), "")
        )
    }

    pub fn study(&self, worth: &Worth) -> String {
        let opening = format!("The study {}{}", worth.proposal.name, self.assessment.for_context());
        if let Some(best) = worth.paying() {
            return format!("{opening} is best with {}", self.best_size(worth, best));
        }
        let verdict = if worth.best().is_some() { " repays its cost at none of its sizes. It" } else { "" };
        format!("{opening}{verdict} is worth {}.", self.at_largest(worth))
    }

    fn at_largest(&self, worth: &Worth) -> String {
        let (size, evsi) = worth.largest();
        let evpi = self.assessment.comparison.evpi();
        let share = if evsi.value > 0.0 {
            format!(", or {} of the EVPI", percent(evsi.value / evpi))
        } else {
            String::new()
        };
        format!("{} with {}{share}", self.with_error(evsi, " a person"), counted(size, "patient"))
    }

    fn best_size(&self, worth: &Worth, (at, gain): (usize, Estimate)) -> String {
        let sizes = &worth.proposal.sizes;
        let end = match (at == 0, at + 1 == sizes.len()) {
            (true, true) => " No other size was tried.",
            (true, false) => " That is the smallest size tried, so a smaller one may be better.",
            (false, true) => " That is the largest size tried, so a larger one may be better.",
            (false, false) => "",
        };
        let doubt = match gain.is_within_monte_carlo_error() {
            true => " The gain is within Monte Carlo error of 0, so the study may not pay.",
            false => "",
        };
        format!(
            "{}, for a net gain of {} after its cost.{end}{doubt}",
            counted(sizes[at], "patient"),
            self.with_error(gain, "")
        )
    }

    /// By net gain among the studies that have one, and otherwise by EVSI.
    pub fn most_worth_doing(&self, studies: &[Worth]) -> String {
        let context = self.assessment.for_context();
        let paying = studies.iter().filter_map(|worth| Some((worth, worth.paying()?)));
        if let Some((worth, best)) = paying.max_by(|(_, a), (_, b)| a.1.value.total_cmp(&b.1.value)) {
            let name = &worth.proposal.name;
            return format!(
                "The study most worth doing{context} is {name}, with {}",
                self.best_size(worth, best)
            );
        }
        let uncosted = studies.iter().filter(|worth| worth.best().is_none());
        match uncosted.max_by(|a, b| a.largest().1.value.total_cmp(&b.largest().1.value)) {
            Some(worth) if worth.largest().1.value > 0.0 => format!(
                "The study most worth doing{context}, before its cost, is {}: it is worth {}.",
                worth.proposal.name,
                self.at_largest(worth)
            ),
            Some(_) => format!("No proposed study is worth doing{context}, at the sizes tried."),
            None => format!("No proposed study repays its cost{context}, at the sizes tried."),
        }
    }
}
