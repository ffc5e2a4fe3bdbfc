//! What is chosen from the patients themselves: the intervals, and each feature's centre and scale.

use crate::study::patients::{Cohort, Patient};

/// The usual ends of intervals, in years.
const USUAL_TIMES: [f64; 8] = [0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0];

/// With fewer intervals, a cure share and a distribution of times can't be told apart.
const FEWEST_TIMES: u32 = 4;

/// A feature with a value this many standard deviations above its mean is skewed.
const FAR_OUT: f64 = 6.0;

pub fn patients(cohort: &Cohort) -> &[Patient] {
    cohort.rows.as_ref().map_or(&[], |rows| &rows.0.patients)
}

/// They end while 20 patients and 2% of all are still followed, or a quarter of a small cohort. The first interval
/// holds at least 5% of the first events.
pub fn times(cohorts: &[Cohort]) -> Vec<f64> {
    let follow_ups = || cohorts.iter().flat_map(patients).map(|patient| patient.follow_up);
    let mut ends: Vec<_> = follow_ups().map(|row| row.death.time).collect();
    ends.sort_by(|one, other| other.total_cmp(one));
    let last = ends.get((ends.len() / 50).max(20).min(ends.len() / 4)).copied().unwrap_or_default();
    let first_events: Vec<_> = follow_ups()
        .filter_map(|row| row.recurrence.into_iter().chain([row.death]).find(|ending| ending.is_event))
        .collect();
    let events_by = |time: f64| first_events.iter().filter(|ending| ending.time <= time).count();
    let usual = USUAL_TIMES.into_iter().filter(|&time| time <= last);
    let all_events = usual.clone().next_back().map_or(0, events_by);
    let times: Vec<_> = usual.filter(|&time| 20 * events_by(time) >= all_events).collect();
    if times.len() >= FEWEST_TIMES as usize {
        return times;
    }
    let step = last.max(0.01) / f64::from(FEWEST_TIMES);
    (1..=FEWEST_TIMES).map(|count| round_at(f64::from(count) * step, step / 10.0)).collect()
}

/// A feature's values among all the patients.
pub struct Spread {
    mean: f64,
    sd: f64,
    largest: f64,
    /// Whether it is always 0 or 1.
    is_indicator: bool,
    pub varies_within_groups: bool,
}

impl Spread {
    pub fn of(cohorts: &[Cohort], feature: usize) -> Self {
        let value = |patient: &Patient| patient.covariates.features[feature];
        let values: Vec<_> = cohorts.iter().flat_map(patients).map(value).collect();
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64;
        let varies = |cohort| patients(cohort).windows(2).any(|pair| value(&pair[0]) != value(&pair[1]));
        Self {
            mean,
            sd: variance.sqrt(),
            largest: values.iter().copied().fold(f64::MIN, f64::max),
            is_indicator: values.iter().all(|value| [0.0, 1.0].contains(value)),
            varies_within_groups: cohorts.iter().any(varies),
        }
    }

    /// The mean, rounded; `None` where 0 serves.
    pub fn centre(&self) -> Option<f64> {
        Some(round_at(self.mean, self.sd / 2.0)).filter(|&centre| !self.is_indicator && centre != 0.0)
    }

    /// The coefficient that gives this `effect` between an indicator's values, or over two standard deviations.
    pub fn coefficient(&self, effect: f64) -> f64 {
        let coefficient = if self.is_indicator { effect } else { effect / (2.0 * self.sd) };
        round_at(coefficient, coefficient / 10.0)
    }

    pub fn is_skewed(&self) -> bool {
        !self.is_indicator && self.largest > self.mean + FAR_OUT * self.sd
    }
}

/// Rounds at the first significant digit of `unit`.
fn round_at(value: f64, unit: f64) -> f64 {
    let digits = -unit.log10().floor() as i32;
    let scale = 10_f64.powi(digits.saturating_abs());
    if digits > 0 { (value * scale).round() / scale } else { (value / scale).round() * scale }
}
