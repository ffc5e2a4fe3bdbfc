//! What a fixed limit on the deviance does to a decision.
//!
//! A limit tighter than `auto` cuts off part of the posterior that the data support. So the decision is
//! solved again, over the posterior draws that meet the targets' ranges, and the two answers are set side by
//! side.

use serde::{Deserialize, Serialize};

use super::Outcome;
use super::comparison::Assessment;
use super::precision::Estimate;
use crate::error::Result;
use crate::math::stats::{Summary, evenly, mean};
use crate::model::{Engine, Problem, predict_all};
use crate::readable::percent;
use crate::steps::{Steps, Work};

/// With fewer draws, each end of a 95% range would rest on less than one of them.
pub const FEWEST_DRAWS: usize = 40;

/// A normal 95% range with under this share of the width that it should have covers under 88%.
const MUCH_NARROWER: f64 = 0.8;

/// An EVPI under this share of the posterior's is much smaller.
const MUCH_SMALLER: f64 = 2.0 / 3.0;

/// The answer to one choice, over one sample of sets.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Answer {
    /// Who or what the choice is for; empty for a solver's only choice.
    pub context: String,
    pub recommended: String,
    /// What `value` is measured in.
    pub unit: String,
    /// The recommendation's mean value, and the ends of its 95% range.
    pub value: Estimate,
    pub lower: f64,
    pub upper: f64,
    pub probability_optimal: Estimate,
    pub evpi: Estimate,
}

impl Outcome {
    /// One for each choice.
    pub fn answers(&self) -> Vec<Answer> {
        let answer = |Assessment { context, labels, unit, values, comparison, .. }: &Assessment| {
            let best = comparison.recommended;
            let Summary { lower, upper, .. } = Summary::of(&values[best]);
            Answer {
                context: context.clone(),
                recommended: labels[best].clone(),
                unit: (*unit).into(),
                value: Estimate::mean_of(&values[best], comparison.engine.of(|errors| errors[best])),
                lower,
                upper,
                probability_optimal: comparison.probability(best),
                evpi: comparison.expected_loss(best),
            }
        };
        self.assessments.iter().map(answer).collect()
    }
}

/// The posterior's draws that meet every range that accepted sets must meet.
pub fn within_ranges(
    problem: &Problem,
    posterior: &[Vec<f64>],
    refinement: usize,
    steps: &Steps,
) -> Result<Vec<Vec<f64>>> {
    let ranges = problem.study.targets.select(|row| row.is_range() && !row.validate);
    if ranges.rows().is_empty() {
        return Ok(posterior.to_vec());
    }
    let meets = |answers: &Vec<f64>| {
        let mut rows = ranges.rows().iter().enumerate();
        rows.all(|(index, row)| row.implausibility(ranges.predicted(index, answers), f64::INFINITY) <= 1.0)
    };
    let predictor = problem.model.predictor(ranges.queries(), Engine::Exact { refinement })?;
    let met = steps.map(Work::Batches, posterior, |sets| {
        Ok(predict_all(predictor.as_ref(), sets, ranges.queries().len())?.iter().map(meets).collect())
    })?;
    Ok(posterior.iter().zip(met).filter(|(_, met)| *met).map(|(set, _)| set.clone()).collect())
}

/// As many draws as there are accepted sets, so that both answers take as long and are as precise.
pub fn thinned(draws: &[Vec<f64>], accepted: usize) -> Vec<Vec<f64>> {
    evenly(draws, accepted.max(FEWEST_DRAWS)).cloned().collect()
}

/// Sentences on how the recommendation, its range and the EVPI differ, where they do so by enough to matter
/// and by more than their errors. Each is about the first choice in which it happens.
pub fn differences(accepted: &Outcome, posterior: &Outcome) -> Vec<String> {
    let pairs = || accepted.assessments.iter().zip(&posterior.assessments);
    let first = |test: fn(&Assessment, &Assessment) -> Option<String>| {
        pairs().find_map(|(accepted, posterior)| {
            let context = if accepted.context.is_empty() {
                String::new()
            } else {
                format!("for {}, ", accepted.context)
            };
            Some(context + &test(accepted, posterior)?)
        })
    };
    [other_recommendation, narrower_range, smaller_evpi].into_iter().filter_map(first).collect()
}

fn other_recommendation(accepted: &Assessment, posterior: &Assessment) -> Option<String> {
    let (old, new) = (accepted.comparison.recommended, posterior.comparison.recommended);
    let lead = posterior.comparison.lead_over(old);
    (lead.value > 0.0 && !lead.is_within_monte_carlo_error() && !lead.is_within_engine_error())
        .then(|| format!("the posterior recommends {}, not {}", posterior.labels[new], accepted.labels[old]))
}

/// Looks at the recommendation's value, and at its lead over the runner-up.
fn narrower_range(accepted: &Assessment, posterior: &Assessment) -> Option<String> {
    let best = accepted.comparison.recommended;
    let narrowing = |rival: Option<usize>| {
        let [narrow, wide] = [accepted, posterior].map(|Assessment { values, comparison, .. }| {
            let of = |value: &dyn Fn(usize) -> f64| value(best) - rival.map_or(0.0, value);
            let series: Vec<_> = (0..values[best].len()).map(|set| of(&|own| values[own][set])).collect();
            standard_deviation(&series, comparison.engine.of(|errors| of(&|own| errors[own])))
        });
        // A smaller standard deviation is rounding error.
        let varies = wide.value > 1e-9 * mean(&posterior.values[best]).abs();
        (varies && narrow.falls_short_of(&wide, MUCH_NARROWER)).then(|| {
            let subject =
                rival.map_or("value".into(), |rival| format!("lead over {}", accepted.labels[rival]));
            let share = percent(narrow.value / wide.value);
            format!("the range of the recommendation's {subject} is {share} as wide as the posterior's")
        })
    };
    narrowing(None).or_else(|| narrowing(Some(accepted.comparison.runner_up()?.0)))
}

/// The standard deviation, with its Monte Carlo error by the delta method.
fn standard_deviation(values: &[f64], engine_error: f64) -> Estimate {
    let centre = mean(values);
    let squares: Vec<_> = values.iter().map(|value| (value - centre).powi(2)).collect();
    let variance = Estimate::mean_of(&squares, 0.0);
    let value = variance.value.sqrt();
    Estimate { value, mcse: if value > 0.0 { variance.mcse / (2.0 * value) } else { 0.0 }, engine_error }
}

fn smaller_evpi(accepted: &Assessment, posterior: &Assessment) -> Option<String> {
    let [small, large] =
        [accepted, posterior].map(|one| one.comparison.expected_loss(one.comparison.recommended));
    (small.falls_short_of(&large, MUCH_SMALLER))
        .then(|| format!("the EVPI is {} against the posterior's {}", small.rounded(), large.rounded()))
}
