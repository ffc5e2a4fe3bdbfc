//! Predictions over a run's sets: beside each target, and along each curve.

use indexmap::IndexMap;
use serde::Deserialize;

use crate::calibrate::Calibration;
use crate::error::Result;
use crate::math::stats::{Summary, evenly};
use crate::model::{Engine, Problem, predict_all};
use crate::output::csv::{number, sheet, text};
use crate::output::{Cell, Sheet};
use crate::run::Sets;
use crate::run::verdict::Predictive;
use crate::steps::{Steps, Work};
use crate::study::{Query, Study, Target};

const CURVE_SETS: usize = 400;
const CURVE_STEPS: f64 = 60.0;

/// A target's `use`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    #[default]
    Fit,
    Validate,
}

/// A row of `fit.csv`; rows are in the order of the targets.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct FitRow {
    pub endpoint: String,
    pub group: String,
    pub time: Option<f64>,
    /// Set for a life-table row, whose values are survival from `start` to `time`, not from 0.
    pub start: Option<f64>,
    #[serde(rename = "use")]
    pub role: Role,
    /// `None` for a range, and for a row that is only predicted.
    pub observed: Option<f64>,
    pub observed_lower: Option<f64>,
    pub observed_upper: Option<f64>,
    /// The mean over the posterior, and its central 95% interval.
    pub predicted: Option<f64>,
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    /// Of `predicted`.
    pub deviance: Option<f64>,
    /// The share of posterior draws that fail this target.
    pub share_rejected: Option<f64>,
    pub accepted_predicted: Option<f64>,
    pub accepted_lower: Option<f64>,
    pub accepted_upper: Option<f64>,
    pub accepted_deviance: Option<f64>,
    /// For a `validate` row: the 95% interval of a new observation, and the two-sided p-value of the one made.
    pub predictive_lower: Option<f64>,
    pub predictive_upper: Option<f64>,
    pub predictive_p: Option<f64>,
}

impl FitRow {
    /// A target's row, without any prediction.
    pub fn unpredicted(target: &Target) -> Self {
        Self {
            endpoint: target.query.endpoint.clone(),
            group: target.query.group.clone(),
            time: target.query.time,
            start: target.is_interval().then(|| target.start.unwrap_or(0.0)),
            role: if target.validate { Role::Validate } else { Role::Fit },
            observed: target.observed(),
            observed_lower: target.interval().map(|(lower, _)| lower),
            observed_upper: target.interval().map(|(_, upper)| upper),
            ..Self::default()
        }
    }

    /// Whether it has a value or a range.
    pub fn is_judged(&self) -> bool {
        self.share_rejected.is_some()
    }
}

/// A row of `curves.csv`: the mean prediction and its central 95% interval. Times rise within a curve.
#[derive(Clone, Debug, Deserialize)]
pub struct CurveRow {
    pub set: Sets,
    pub endpoint: String,
    pub group: String,
    pub time: f64,
    pub predicted: f64,
    pub lower: f64,
    pub upper: f64,
}

/// Runs the model over a run's sets, and counts how often.
pub struct Predicting<'a> {
    pub problem: &'a Problem,
    pub refinement: usize,
    pub steps: &'a Steps<'a>,
    pub evaluations: u64,
}

impl Predicting<'_> {
    pub fn answers(&mut self, queries: &[Query], sets: &[Vec<f64>]) -> Result<Vec<Vec<f64>>> {
        if queries.is_empty() {
            return Ok(vec![Vec::new(); sets.len()]);
        }
        self.evaluations += sets.len() as u64;
        let predictor =
            self.problem.model.predictor(queries, Engine::Exact { refinement: self.refinement })?;
        self.steps.map(Work::Batches, sets, |sets| predict_all(predictor.as_ref(), sets, queries.len()))
    }
}

/// `None` without values, or if one is missing: the rest would be a biased sample.
pub fn complete_summary(values: &[f64]) -> Option<Summary> {
    (!values.is_empty() && values.iter().all(|value| value.is_finite())).then(|| Summary::of(values))
}

/// The mean and 95% interval, or NaN where they are unknown.
fn band(values: &[f64]) -> [f64; 3] {
    complete_summary(values).map_or([f64::NAN; 3], |summary| [summary.mean, summary.lower, summary.upper])
}

/// The columns of `fit.csv` from `endpoint` to `observed_upper`.
pub fn target_cells(target: &Target) -> Vec<Cell> {
    vec![
        text(&target.query.endpoint),
        text(&target.query.group),
        number(target.query.time),
        number(target.is_interval().then(|| target.start.unwrap_or(0.0))),
        text(if target.validate { "validate" } else { "fit" }),
        text(&target.source),
        number(target.observed()),
        number(target.interval().map(|(lower, _)| lower)),
        number(target.interval().map(|(_, upper)| upper)),
    ]
}

/// `fit.csv`, and a warning for each target that some draws give no prediction for.
pub fn fit_sheet(
    study: &Study,
    [posterior, accepted]: [&[Vec<f64>]; 2],
    predictives: &[Option<Predictive>],
) -> (Sheet, Vec<String>) {
    let (targets, limit) = (&study.targets, study.accept.max_deviance);
    let mut warnings = Vec::new();
    let rows = targets.rows().iter().enumerate().map(|(row, target)| {
        let [posterior, accepted] = [posterior, accepted]
            .map(|answers| answers.iter().map(|one| targets.predicted(row, one)).collect::<Vec<_>>());
        let missing = posterior.iter().chain(&accepted).filter(|value| !value.is_finite()).count();
        if missing > 0 {
            let (place, query) = (&target.place, &target.query);
            warnings.push(format!("{place}: the model gives no value of {query} for {missing} of the sets"));
        }
        let scored = |values: &[f64]| {
            let [mean, lower, upper] = band(values);
            let deviance = target.deviance(mean).filter(|_| mean.is_finite());
            [number(mean), number(lower), number(upper), number(deviance)]
        };
        let rejected = posterior.iter().filter(|&&value| target.implausibility(value, limit) > 1.0).count();
        let can_reject = target.observed().is_some() || target.is_range();
        let mut cells = target_cells(target);
        cells.extend(scored(&posterior));
        cells.push(number(can_reject.then(|| rejected as f64 / posterior.len() as f64)));
        cells.extend(scored(&accepted));
        let predictive = predictives[row].map(|one| [one.summary.lower, one.summary.upper, one.p_value]);
        cells.extend(predictive.unwrap_or([f64::NAN; 3]).map(number));
        cells
    });
    let columns = "endpoint,group,time,start,use,source,observed,observed_lower,observed_upper,\
        predicted,lower,upper,deviance,share_rejected,\
        accepted_predicted,accepted_lower,accepted_upper,accepted_deviance,\
        predictive_lower,predictive_upper,predictive_p";
    (sheet(columns.split(','), rows), warnings)
}

pub fn curves_sheet(model: &mut Predicting, found: &Calibration) -> Result<Sheet> {
    let queries = curve_queries(model.problem);
    let mut rows = Vec::new();
    for (sets, draws) in [(Sets::Posterior, &found.posterior), (Sets::Accepted, &found.accepted)] {
        let sample: Vec<_> = evenly(&draws.sets, CURVE_SETS).cloned().collect();
        let answers = model.answers(&queries, &sample)?;
        for (at, query) in queries.iter().enumerate() {
            let band = band(&answers.iter().map(|one| one[at]).collect::<Vec<_>>());
            if band[0].is_finite() {
                let labels = [text(sets), text(&query.endpoint), text(&query.group), number(query.time)];
                rows.push(labels.into_iter().chain(band.map(number)).collect());
            }
        }
    }
    Ok(sheet("set,endpoint,group,time,predicted,lower,upper".split(','), rows))
}

/// Survival curves run from time 0; any other endpoint runs between its targets, if it has several.
pub fn curve_queries(problem: &Problem) -> Vec<Query> {
    let mut curves: IndexMap<(&str, &str), Vec<f64>> = IndexMap::new();
    for query in problem.study.targets.queries() {
        curves.entry((&query.endpoint, &query.group)).or_default().extend(query.time);
    }
    let mut queries = Vec::new();
    for ((endpoint, group), mut times) in curves {
        if problem.study.targets.is_survival(endpoint) {
            times.push(0.0);
        }
        let query = |time| Query::new(endpoint, group, Some(time));
        queries
            .extend(grid(&times).into_iter().map(query).filter(|query| problem.model.check(query).is_ok()));
    }
    queries
}

/// The given times, and round ones between them: a model in monthly or yearly cycles can answer those.
fn grid(times: &[f64]) -> Vec<f64> {
    let first = times.iter().copied().fold(f64::INFINITY, f64::min);
    let last = times.iter().copied().fold(0.0, f64::max);
    if first >= last {
        return Vec::new();
    }
    let shortest = (last - first) / CURVE_STEPS;
    let per_year = [48.0, 24.0, 12.0, 4.0, 2.0].into_iter().find(|count| shortest * count <= 1.0);
    let (years, parts) = per_year.map_or((shortest.ceil(), 1.0), |count| (1.0, count));
    let start = (first * parts / years).ceil();
    let round = (0..=CURVE_STEPS as u32).map(|step| (start + f64::from(step)) * years / parts);
    let mut grid: Vec<_> = round.filter(|&time| time < last).chain(times.iter().copied()).collect();
    grid.sort_by(f64::total_cmp);
    grid.dedup_by(|later, earlier| *later - *earlier < 1e-9);
    grid
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_has_round_times_and_the_targets_own() {
        let mut quarters: Vec<_> = (0..=40).map(|quarter| f64::from(quarter) / 4.0).collect();
        quarters.insert(1, 0.1);
        assert_eq!(grid(&[10.0, 0.1, 5.0, 0.0]), quarters);
        assert_eq!(grid(&[0.0, 100.0]).len(), 51);
        assert!(grid(&[3.0]).is_empty() && grid(&[]).is_empty());
    }
}
