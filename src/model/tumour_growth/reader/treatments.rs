//! Treatments: their effects, their costs, and the lines that they form in the distant phase.

use super::context::Reader;
use crate::error::Result;
use crate::input::Place;
use crate::model::tumour_growth::care::{NO_TREATMENT, Treatment};
use crate::model::tumour_growth::constants::*;
use crate::model::tumour_growth::lines::{Line, Period};
use crate::model::tumour_growth::numbers::{Kind, Number};
use crate::model::tumour_growth::structure::*;
use crate::model::tumour_growth::{rules, settings};

/// Each step of waning costs the exact engine another pass.
const MOST_WANING_STEPS: usize = 12;

impl Reader<'_> {
    pub(super) fn treatment(&mut self, name: String, phases: &[Phase]) -> Result<Treatment> {
        let place = self.place.key("treatments").key(&name);
        if name == NO_TREATMENT {
            return Err(place.error(format!("`{NO_TREATMENT}` means no treatment; choose another name")));
        }
        let start = |phase: &Phase| match phase.name == SITE_NAMES[DISTANT] {
            true => Ok(None),
            false => {
                self.terms.start(&format!("start.{}.{name}", phase.name), phase.sites, &mut self.numbers)
            }
        };
        let starts: Vec<_> = phases.iter().map(start).collect::<Result<_>>()?;
        let [growth, death, start] =
            ["growth", "death", "start"].map(|law| format!("{law}.treatment.{name}"));
        let acts = [&growth, &death, &start].iter().any(|name| self.terms.has(name))
            || starts.iter().any(Option::is_some);
        let (input, blank) = (self.settings.treatments.get(&name), settings::Treatment::default());
        if !acts && input.is_none() {
            self.place.key("groups").warn(format!("the treatment `{name}` has no effect without `{growth}`"));
        }
        let input = input.unwrap_or(&blank);
        if !input.waning.is_empty() && !self.terms.has(&growth) {
            place.key("waning").warn(format!("there is no `{growth}` to wane"));
        }
        let growth = self.terms.term(growth, &mut self.numbers)?;
        Ok(Treatment {
            growth,
            death: self.terms.term(death, &mut self.numbers)?,
            start: self.terms.term(start, &mut self.numbers)?,
            starts,
            one_off: self.one_off([&input.cost, &input.disutility], &place, "")?,
            periods: self.periods(&input.waning, growth, &place.key("waning"))?,
            line: self.line(input, &place)?,
            name,
        })
    }

    fn periods(&mut self, steps: &[settings::Waning], term: Number, list: &Place) -> Result<Vec<Period>> {
        if steps.len() > MOST_WANING_STEPS {
            return Err(list.error(format!("found {} steps; give at most {MOST_WANING_STEPS}", steps.len())));
        }
        let mut periods = Vec::from_iter(steps.first().map(|_| Period::whole(term)));
        for (index, step) in steps.iter().enumerate() {
            let (place, before) = (list.index(index), periods[index].start);
            let years = self.numbers.fixed(&step.years, &place.key("years"))?;
            if years <= before + SAME_TIME {
                return Err(place.key("years").error(format!("{years} must be later than {before}")));
            }
            let share = self.numbers.read(&step.share, Kind::Probability, &place.key("share"))?;
            let later = periods[index].split(years, share);
            periods.push(later);
        }
        Ok(periods)
    }

    fn line(&mut self, input: &settings::Treatment, place: &Place) -> Result<Option<Line>> {
        let schedule = self.schedule_named(input.schedule.as_ref(), place)?;
        let next = match input.then {
            Some(ref then) => {
                rules::treatments(then, &self.treatment_names, &place.key("then"), &mut self.numbers)?
            }
            None => vec![(Number::ONE, None)],
        };
        let Some(control) = &input.control else {
            let keys = [
                ("schedule", input.schedule.is_some()),
                ("annual_cost", input.annual_cost.is_some()),
                ("annual_disutility", input.annual_disutility.is_some()),
                ("max_years", input.max_years.is_some()),
                ("then", input.then.is_some()),
            ];
            for (key, _) in keys.into_iter().filter(|key| key.1) {
                place.key(key).warn(
                    "this has no effect, as a treatment without `control` lasts no time and has no next line",
                );
            }
            return Ok(None);
        };
        let max_years = match &input.max_years {
            Some(years) => self.numbers.fixed(years, &place.key("max_years"))?,
            None => f64::INFINITY,
        };
        if max_years <= 0.0 {
            return Err(place
                .key("max_years")
                .error(format!("this comes to {max_years}, but must be above 0")));
        }
        let inner = place.key("control");
        let mut yearly =
            |formula, key| self.optional(formula, place.key(key), Kind::NotNegative, Number::ZERO);
        Ok(Some(Line {
            annual_cost: yearly(&input.annual_cost, "annual_cost")?,
            annual_disutility: yearly(&input.annual_disutility, "annual_disutility")?,
            family: control.family,
            shape: self.numbers.read(&control.shape, Kind::Positive, &inner.key("shape"))?,
            log_hazard: self.numbers.read(&control.log_hazard, Kind::Finite, &inner.key("log_hazard"))?,
            durable: self.optional(
                &control.durable,
                inner.key("durable"),
                Kind::Probability,
                Number::ZERO,
            )?,
            schedule,
            max_years,
            next,
        }))
    }
}

/// Refuses lines that lead back to themselves, or are given outside the distant phase. `place` is the settings.
pub(super) fn check_lines(structure: &Structure, place: &Place) -> Result<()> {
    let mut cleared = vec![false; structure.treatments.len()];
    for treatment in 0..structure.treatments.len() {
        refuse_cycles(structure, &mut vec![treatment], &mut cleared, &place.key("treatments"))?;
    }
    let refuse_outside = |phase: usize, treatment: Option<usize>, place: Place| {
        match treatment {
        Some(line) if phase != structure.distant_phase() && structure.line(treatment).is_some() => {
            Err(place.key("treatment").error(format!(
                "`{}` has a `control`, so it can be given only in `distant`, not in `{}`; name a separate treatment \
                 for that phase",
                structure.treatments[line].name, structure.phases[phase].name
            )))
        }
        _ => Ok(()),
    }
    };
    for (index, rule) in structure.rules.iter().enumerate() {
        for (&phase, &(_, treatment)) in
            rule.phases.iter().flat_map(|phase| rule.treatments.iter().map(move |one| (phase, one)))
        {
            refuse_outside(phase, treatment, place.key("treatment_rules").index(index))?;
        }
    }
    for group in &structure.groups {
        for (index, Entry { arrival, .. }) in group.entries.iter().enumerate() {
            let place = place.key("groups").key(&group.name).key("enter").index(index);
            refuse_outside(arrival.phase, arrival.treatment.flatten(), place)?;
        }
    }
    let notices = |visit: &Visit| visit.tests.iter().any(|&test| structure.tests[test].progression.is_some());
    for treatment in &structure.treatments {
        let visits = treatment.line.as_ref().map_or(&[][..], |line| structure.schedule(line.schedule));
        if !visits.is_empty() && !visits.iter().any(notices) {
            let place = place.key("treatments").key(&treatment.name).key("schedule");
            place.warn(
                "none of these visits' tests has `progression`, so they are paid for but notice nothing",
            );
        }
    }
    Ok(())
}

/// Follows every sequence that begins with `path`, but for treatments that are `cleared` already.
fn refuse_cycles(
    structure: &Structure,
    path: &mut Vec<usize>,
    cleared: &mut [bool],
    place: &Place,
) -> Result<()> {
    let (last, name) =
        (path[path.len() - 1], |treatment: usize| structure.treatments[treatment].name.as_str());
    let following = structure.line(Some(last)).filter(|_| !cleared[last]).map_or(&[][..], |line| &line.next);
    for next in following.iter().filter_map(|next| next.1) {
        if let Some(start) = path.iter().position(|&earlier| earlier == next) {
            let circle: Vec<_> = path[start..].iter().copied().chain([next]).map(name).collect();
            return Err(place.key(name(last)).key("then").error(format!(
                "the lines go round in a circle: {}; to give a drug again, name it as a second treatment",
                circle.join(" → ")
            )));
        }
        path.push(next);
        refuse_cycles(structure, path, cleared, place)?;
        path.pop();
    }
    cleared[last] = true;
    Ok(())
}
