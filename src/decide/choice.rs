//! A solver's choices, and the summary rows, advice and figure that each of them gets.

use super::comparison::{Assessment, Comparison};
use super::precision::rounded_summary;
use super::{Outcome, Solved};
use crate::math::stats::Summary;
use crate::output::{Axis, Figure, Mark, Panel, Point, Series, Tone};
use crate::readable::{counted, percent};

/// How many choices get sentences and a panel; summary.csv has them all.
pub const CHOICES_SHOWN: usize = 12;

/// How many alternatives a panel lists, taking those most often best.
const ALTERNATIVES_SHOWN: usize = 30;

pub struct Choice {
    /// Who or what the choice is for (a patient, a threshold); empty for a solver's only choice.
    pub context: String,
    /// Among equally good ones, the first is recommended.
    pub alternatives: Vec<Alternative>,
    /// What the values are measured in, such as "discounted QALYs".
    pub unit: &'static str,
    pub larger_is_better: bool,
}

pub struct Alternative {
    /// Its key in summary.csv.
    pub key: String,
    /// Its name in sentences and plots.
    pub label: String,
    /// The position of its value among the solver's quantities.
    pub quantity: usize,
}

impl Choice {
    /// `index` is this choice's position among the solver's.
    pub fn compare(&self, index: usize, solved: &Solved) -> Comparison {
        let relative_values = solved.sets.iter().map(|(_, solution)| &solution.relative_values[index]);
        let engine = solved.engine.select(self.alternatives.iter().map(|alternative| alternative.quantity));
        Comparison {
            engine,
            ..Comparison::of(relative_values, self.alternatives.len(), self.larger_is_better)
        }
    }

    fn assess(&self, comparison: &Comparison, solved: &Solved) -> Assessment {
        Assessment {
            context: self.context.clone(),
            key: self.context.clone(),
            labels: self.alternatives.iter().map(|alternative| alternative.label.clone()).collect(),
            unit: self.unit,
            values: self
                .alternatives
                .iter()
                .map(|alternative| solved.quantity(alternative.quantity))
                .collect(),
            comparison: comparison.clone(),
        }
    }

    fn key(&self, alternative: usize) -> String {
        let key = &self.alternatives[alternative].key;
        if self.context.is_empty() { key.clone() } else { format!("{}/{key}", self.context) }
    }

    fn advice(&self, comparison: &Comparison, solved: &Solved) -> Vec<String> {
        let (best, unit, sets) = (comparison.recommended, self.unit, solved.sets.len());
        let Alternative { label, quantity, .. } = &self.alternatives[best];
        let context = if self.context.is_empty() { String::new() } else { format!(" for {}", self.context) };
        let [mean, lower, upper] = solved.rounded_summary(*quantity);
        let opening = format!("Recommended{context}: {label}, at {mean} {unit}");
        let mut advice = match sets {
            1 => vec![format!("{opening}.")],
            _ => vec![
                format!("{opening} on average (95% range {lower} to {upper})."),
                format!(
                    "It is the best choice in {}. Its expected loss is {}, which is the most that knowing every \
                     parameter could add to this choice (EVPI).",
                    comparison.probability(best).percent_with_error(&format!(" of {}", counted(sets, "set"))),
                    comparison.expected_loss(best).with_error(&format!(" {unit}"))
                ),
            ],
        };
        advice.extend(comparison.caveat(|rival| &self.alternatives[rival].label));
        advice
    }

    fn panel(&self, comparison: &Comparison) -> Panel {
        let chance = &comparison.probability_optimal;
        let mut shown: Vec<_> = (0..chance.len()).collect();
        shown.sort_by(|&a, &b| {
            (b == comparison.recommended)
                .cmp(&(a == comparison.recommended))
                .then(chance[b].total_cmp(&chance[a]))
        });
        shown.truncate(ALTERNATIVES_SHOWN);
        shown.sort_unstable();
        let bars = |label, tone, recommended| {
            let rows = shown
                .iter()
                .enumerate()
                .filter(|(_, index)| (**index == comparison.recommended) == recommended);
            Series::new(
                label,
                Mark::Bars,
                tone,
                rows.map(|(row, &index)| Point::new(row as f64, chance[index])),
            )
        };
        Panel {
            title: self.context.clone(),
            categories: shown.iter().map(|&index| self.alternatives[index].label.clone()).collect(),
            value: Axis::new("Probability of being best").including(&[0.0, 1.0]),
            series: vec![
                bars("Recommended", Tone::Result(1), true),
                bars("Other choices", Tone::Result(0), false),
            ],
            ..Panel::default()
        }
    }
}

/// Adds the rows, sentences and figure that every solver's choices get.
pub fn report(choices: &[Choice], solved: &Solved, outcome: &mut Outcome) {
    let compared = || choices.iter().zip(&solved.comparisons);
    for (choice, comparison) in compared() {
        outcome.add_comparison(comparison, &choice.context, |alternative| choice.key(alternative));
        outcome.assessments.push(choice.assess(comparison, solved));
    }
    let shown = || compared().take(CHOICES_SHOWN);
    outcome.advice.extend(shown().flat_map(|(choice, comparison)| choice.advice(comparison, solved)));
    if choices.len() > CHOICES_SHOWN {
        outcome.advice.push(format!("summary.csv holds all {} recommendations.", choices.len()));
    }
    if solved.sets.len() > 1 && !choices.is_empty() {
        outcome.figures.push(Figure {
            name: "probability-optimal".into(),
            title: "How often each choice is best".into(),
            caption: format!(
                "The share of {} parameter sets in which each choice is best; ties are shared. The recommendation \
                 is the choice with the best mean, which need not be the one that is most often best.",
                solved.sets.len()
            ),
            panels: shown().map(|(choice, comparison)| choice.panel(comparison)).collect(),
        });
    }
}

/// The mean, and its 95% range if there is one.
pub fn with_range(values: &[f64], unit: &str) -> String {
    format_range(rounded_summary(values, 0.0), unit)
}

/// The same, for shares.
pub fn percent_with_range(shares: &[f64], unit: &str) -> String {
    let Summary { mean, lower, upper, .. } = Summary::of(shares);
    format_range([mean, lower, upper].map(percent), unit)
}

pub fn format_range([mean, lower, upper]: [String; 3], unit: &str) -> String {
    match lower == upper {
        true => format!("{mean}{unit}"),
        false => format!("{mean}{unit} (95% range {lower} to {upper})"),
    }
}
