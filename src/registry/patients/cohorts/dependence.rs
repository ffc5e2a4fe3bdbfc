//! Whether censoring or delayed entry depends on a covariate. Kaplan–Meier then doesn't estimate the patients' mean
//! survival, though the likelihood, which conditions on the covariates, is unaffected.
//!
//! Censoring is tested by the score test of a Cox model for the hazard of being censored: the sum, over the censored,
//! of their covariate less its mean among those at risk. The censored times alone would not do, as patients at high
//! risk are censored early or not at all. Entry is tested by its correlation with the covariate.

use crate::registry::patients::kaplan_meier::TIED;
use crate::study::patients::Patient;

/// Standard errors from 0. It is high because every covariate of every group is tested.
const CLEAR: f64 = 4.0;

/// Anything smaller does little harm: a log hazard ratio for one standard deviation, or a correlation.
const LARGE: f64 = 0.25;

/// The positions of the covariates on which follow-up until `last` clearly depends: 0 for age, and then the features.
pub fn dependent_covariates(patients: &[Patient], last: f64) -> Vec<usize> {
    let sorted = |time: fn(&Patient) -> f64| {
        let mut order: Vec<_> = patients.iter().map(time).zip(0..).collect();
        order.sort_unstable_by(|one: &(f64, usize), other| {
            one.0.total_cmp(&other.0).then(one.1.cmp(&other.1))
        });
        order
    };
    let times = Times {
        entries: sorted(|patient| patient.follow_up.entry),
        exits: sorted(|patient| patient.follow_up.death.time),
        is_censored: (patients.iter().map(|patient| patient.follow_up.death))
            .map(|death| !death.is_event && death.time < last - TIED)
            .collect(),
    };
    let entries = standardised(patients.iter().map(|patient| patient.follow_up.entry).collect());
    let depends = |&position: &usize| {
        let value = |patient: &Patient| match position {
            0 => patient.covariates.age,
            _ => patient.covariates.features[position - 1],
        };
        let Some(values) = standardised(patients.iter().map(value).collect()) else { return false };
        let with_entry: f64 = entries.iter().flatten().zip(&values).map(|(entry, value)| entry * value).sum();
        [times.censoring_score(&values), (with_entry, values.len() as f64)]
            .iter()
            .any(|(score, variance)| score.abs() > (CLEAR * variance.sqrt()).max(LARGE * variance).max(1.0))
    };
    (0..=patients.first().map_or(0, |patient| patient.covariates.features.len())).filter(depends).collect()
}

/// `None` if the values are all the same.
fn standardised(mut values: Vec<f64>) -> Option<Vec<f64>> {
    values.iter().find(|&&value| value != values[0])?;
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let sd = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
    values.iter_mut().for_each(|value| *value = (*value - mean) / sd);
    Some(values)
}

/// Each list holds a time and a patient's position, in order of time.
struct Times {
    entries: Vec<(f64, usize)>,
    exits: Vec<(f64, usize)>,
    is_censored: Vec<bool>,
}

impl Times {
    /// The score and its variance.
    fn censoring_score(&self, values: &[f64]) -> (f64, f64) {
        let (mut score, mut variance, mut sums) = (0.0, 0.0, [0.0; 3]);
        let add = |sums: &mut [f64; 3], value: f64, sign: f64| {
            *sums = [sums[0] + sign, sums[1] + sign * value, sums[2] + sign * value * value];
        };
        let mut entries = self.entries.iter().peekable();
        for tie in self.exits.chunk_by(|one, other| one.0 == other.0) {
            while let Some(&(_, at)) = entries.next_if(|(entry, _)| *entry == 0.0 || *entry < tie[0].0) {
                add(&mut sums, values[at], 1.0);
            }
            let [mean, square] = [sums[1] / sums[0], sums[2] / sums[0]];
            for &(_, at) in tie {
                if self.is_censored[at] {
                    score += values[at] - mean;
                    variance += (square - mean * mean).max(0.0);
                }
                add(&mut sums, values[at], -1.0);
            }
        }
        (score, variance)
    }
}
