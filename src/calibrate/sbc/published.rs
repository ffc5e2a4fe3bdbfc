//! The other intervals that a run publishes: parameters' over the accepted sets, and predictions' over both results.
//!
//! None need be exact: accepted sets are a cut of the posterior, and a prediction may be the same for every set.
//! So only covering too seldom refutes them.

use serde::{Deserialize, Serialize};

use super::coverage::{Coverage, DRAWS, LEVELS, covers, thin};
use super::uniformity::at_most;
use crate::calibrate::{Calibration, Stop};
use crate::error::Result;
use crate::math::stats::sorted;
use crate::model::{Engine, Problem, predict_all};
use crate::study::{Likelihood, Study};

/// The true model should have accepted sets at least this often.
pub const LEAST_FOUND: f64 = 0.95;

/// A kind of interval that a run publishes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Family {
    AcceptedParameters,
    PosteriorPredictions,
    AcceptedPredictions,
}

impl Family {
    pub const ALL: [Self; 3] =
        [Self::AcceptedParameters, Self::PosteriorPredictions, Self::AcceptedPredictions];

    pub fn is_accepted(self) -> bool {
        self != Self::PosteriorPredictions
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::AcceptedParameters => "Parameters, accepted sets",
            Self::PosteriorPredictions => "Predictions, posterior",
            Self::AcceptedPredictions => "Predictions, accepted sets",
        }
    }
}

/// What one refit's intervals held.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PublishedCoverage {
    /// How many accepted sets were found.
    pub sets: usize,
    /// Whether the budget ended before the accepted sets converged.
    pub unsettled: bool,
    /// By family, quantity and level. A quantity has none if it couldn't be predicted, or without accepted sets.
    pub covered: [Vec<Option<[bool; 3]>>; 3],
}

impl PublishedCoverage {
    pub(super) fn of(problem: &Problem, found: &Calibration, truth: &[f64]) -> Result<Self> {
        let (likelihood, accepted) = (&problem.study.targets, &found.accepted.sets);
        let engine = Engine::Exact { refinement: found.accuracy.refinement };
        let predictor = problem.model.predictor(likelihood.queries(), engine)?;
        let predicted = |sets: &[Vec<f64>]| -> Result<Vec<_>> {
            if sets.is_empty() {
                return Ok(Vec::new());
            }
            let sets = [thin(sets), vec![truth.to_vec()]].concat();
            let answers = predict_all(predictor.as_ref(), &sets, likelihood.queries().len())?;
            let rows: Vec<_> = answers.iter().map(|answers| likelihood.predictions(answers)).collect();
            let covered = |(row, _): (usize, String)| {
                let values: Vec<_> = rows.iter().map(|predictions| predictions[row]).collect();
                values.iter().all(|value| value.is_finite()).then(|| between(&values[..DRAWS], values[DRAWS]))
            };
            Ok(likelihood.prediction_names().into_iter().map(covered).collect())
        };
        let parameters = problem.study.priors.free().iter().map(|&parameter| {
            let values: Vec<_> = accepted.iter().map(|set| set[parameter]).collect();
            (!values.is_empty()).then(|| covers(&sorted(&values), truth[parameter]))
        });
        Ok(Self {
            sets: accepted.len(),
            unsettled: found.stop == Stop::AcceptedBudget,
            covered: [parameters.collect(), predicted(&found.posterior.sets)?, predicted(accepted)?],
        })
    }
}

/// Among so few draws, interpolated quantiles would cover too seldom. These order statistics cover each level exactly.
fn between(draws: &[f64], truth: f64) -> [bool; 3] {
    let draws = sorted(draws);
    LEVELS.map(|level| {
        let outside = usize::from(100 - level) * (DRAWS + 1) / 200;
        (draws[outside - 1]..=draws[DRAWS - outside]).contains(&truth)
    })
}

/// One quantity's intervals, over the replicates that have them.
#[derive(Clone, Debug, Serialize)]
pub struct Intervals {
    pub family: Family,
    pub name: String,
    pub replicates: usize,
    /// Judged by the coverage at the last of `LEVELS`, which is the one published.
    pub refuted: bool,
    pub coverage: Vec<Coverage>,
}

/// How often accepted sets were found.
#[derive(Clone, Debug, Serialize)]
pub struct Acceptance {
    pub max_deviance: f64,
    pub found: usize,
    pub not_found: usize,
    /// How many of those `found` did not converge.
    pub not_converged: usize,
    /// The p-value of the test that they are found at least `LEAST_FOUND` of the time.
    pub p_value: f64,
    pub refuted: bool,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct PublishedChecks {
    pub tests: usize,
    /// The p-value at or below which one of these tests refutes.
    pub threshold: f64,
    /// `None` if the study asks for no accepted sets.
    pub acceptance: Option<Acceptance>,
    pub intervals: Vec<Intervals>,
}

impl PublishedChecks {
    /// The tests take equal shares of `false_alarms`.
    pub(super) fn of(
        study: &Study,
        parameters: &[&str],
        refits: &[&PublishedCoverage],
        false_alarms: f64,
    ) -> Self {
        let predictions = study.targets.prediction_names();
        let predictions: Vec<_> = predictions.iter().map(|(_, name)| name.as_str()).collect();
        let mut intervals = Vec::new();
        for (at, family) in Family::ALL.into_iter().enumerate() {
            let names = if family == Family::AcceptedParameters { parameters } else { &predictions };
            for (column, &name) in names.iter().enumerate() {
                let held: Vec<_> =
                    refits.iter().filter_map(|refit| *refit.covered[at].get(column)?).collect();
                if !held.is_empty() {
                    let coverage = Coverage::at_levels(&held, true);
                    let (name, replicates) = (name.into(), held.len());
                    intervals.push(Intervals { family, name, replicates, refuted: false, coverage });
                }
            }
        }
        let accepts = study.accept.sets > 0 && !refits.is_empty();
        let tests = intervals.len() + usize::from(accepts);
        let threshold = false_alarms / tests.max(1) as f64;
        for own in &mut intervals {
            own.refuted = own.published().p_value <= threshold;
        }
        let found = refits.iter().filter(|refit| refit.sets > 0).count();
        let acceptance = accepts.then(|| {
            let p_value = at_most(found, refits.len(), LEAST_FOUND);
            Acceptance {
                max_deviance: study.accept.max_deviance,
                found,
                not_found: refits.len() - found,
                not_converged: refits.iter().filter(|refit| refit.unsettled).count(),
                p_value,
                refuted: p_value <= threshold,
            }
        });
        Self { tests, threshold, acceptance, intervals }
    }

    pub fn of_family(&self, family: Family) -> impl Iterator<Item = &Intervals> + Clone {
        self.intervals.iter().filter(move |own| own.family == family)
    }

    pub fn is_refuted(&self) -> bool {
        self.acceptance.as_ref().is_some_and(|found| found.refuted)
            || self.intervals.iter().any(|own| own.refuted)
    }
}

impl Intervals {
    pub fn published(&self) -> &Coverage {
        &self.coverage[LEVELS.len() - 1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn order_statistics_cover_each_level_exactly_and_always_hold_a_constant() {
        let draws: Vec<_> = (1..=DRAWS).map(|draw| draw as f64).collect();
        for (at, level) in LEVELS.into_iter().enumerate() {
            let held = (0..=DRAWS).filter(|&rank| between(&draws, rank as f64 + 0.5)[at]).count();
            assert_eq!(100 * held, usize::from(level) * (DRAWS + 1));
        }
        assert_eq!(between(&[1.0; DRAWS], 1.0), [true; 3]);
    }
}
