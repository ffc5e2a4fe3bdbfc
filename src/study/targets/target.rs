//! One row of the targets: its observation, its factor of the likelihood, and the test that accepted sets pass.

use super::hazard_ratio::HazardRatioFit;
use super::observation::Observation;
use super::score::Score;
use crate::study::Query;

/// Times this close, in years, are one time written in two units.
pub(super) const SAME_TIME: f64 = 1e-9;

/// The endpoint in lower case, the group, the source and the cohort.
pub(super) type CurveKey = (String, String, String, String);

/// What a row's cells say beyond its observation.
#[derive(Clone, Copy)]
pub(super) struct RawCells {
    pub(super) se: Option<f64>,
    /// Whether it has a standard error or an interval, and not only `n`.
    pub(super) has_error: bool,
    /// `likelihood` is `range`.
    pub(super) as_range: bool,
    /// Neither the `time` cell nor its header names a unit.
    pub(super) lacks_time_unit: bool,
}

/// A row's factor of the likelihood.
#[derive(Clone, Copy)]
pub(super) struct Term {
    /// The time survived, on which the prediction is conditioned.
    pub(super) given: Option<f64>,
    pub(super) score: Score,
}

#[derive(Clone)]
pub struct Target {
    pub query: Query,
    /// "targets.csv, line 3"
    pub place: String,
    pub source: String,
    /// Curves of one group with the same cohort, unless it is empty, count the same patients.
    pub cohort: String,
    /// `use: validate`: shown beside the fit, but never part of it.
    pub validate: bool,
    /// Whether it is a Kaplan–Meier estimate from the study's `patients`, who are fitted in its place.
    pub is_of_patients: bool,
    /// Where a life-table interval starts, unless at the curve's origin.
    pub start: Option<f64>,
    /// The standard deviation of the log hazard ratio between the data and the model's curve; 0 for none.
    pub hr_tolerance: f64,
    pub(super) survival: bool,
    /// Whether it is scored by normal increments along its curve.
    pub(super) increments: bool,
    /// Whether it is a point of a cumulative incidence, whose complement is scored as a survival curve is.
    pub(super) incidence: bool,
    /// The power to which its factor of the likelihood is raised.
    pub(super) power: f64,
    pub(super) written: RawCells,
    pub(super) observation: Observation,
    pub(super) interval: Option<(f64, f64)>,
    /// The share of the observation's information that its tolerance leaves.
    pub(super) weight: f64,
    /// Scores the observation on its own, for deviances and acceptance.
    pub(super) pointwise: Option<Score>,
    /// `None` unless the row `is_judged`.
    pub(super) term: Option<Term>,
}

impl Target {
    /// The observed value, on the scale of `Targets::predicted`.
    pub fn observed(&self) -> Option<f64> {
        self.observation.moments().map(|(value, _)| value)
    }

    /// The observation's 95% interval, or the range to be met.
    pub fn interval(&self) -> Option<(f64, f64)> {
        self.interval
    }

    /// The effective number at risk over the interval that ends at its time, if the row gives one.
    pub fn at_risk(&self) -> Option<f64> {
        match self.observation {
            Observation::Proportion { at_risk, .. } => at_risk,
            Observation::Interval { at_risk, .. } => Some(at_risk),
            _ => None,
        }
    }

    /// The observed value's unit, where its kind tells.
    pub fn unit(&self) -> Option<&'static str> {
        match self.observation {
            Observation::Proportion { .. } => Some("share"),
            Observation::Rate { .. } => Some("per person-year"),
            _ => None,
        }
    }

    pub fn is_range(&self) -> bool {
        matches!(self.observation, Observation::Range { .. })
    }

    /// Whether it is a life-table row, whose values are survival over its interval alone.
    pub fn is_interval(&self) -> bool {
        matches!(self.observation, Observation::Interval { .. })
    }

    /// Whether its endpoint is a survival curve.
    pub fn is_survival(&self) -> bool {
        self.survival
    }

    /// Whether it is a point of relative or net survival, with `likelihood` = `increments`.
    pub fn is_increments(&self) -> bool {
        self.increments
    }

    /// Whether its likelihood is down-weighted, as other fitted curves count the same patients.
    pub fn shares_cohort(&self) -> bool {
        self.is_fitted() && self.power < 1.0
    }

    /// One minus a cumulative incidence, and any other value as it is. It is its own inverse.
    pub(super) fn as_survival(&self, value: f64) -> f64 {
        if self.incidence { 1.0 - value } else { value }
    }

    pub(super) fn curve_key(&self) -> CurveKey {
        (
            self.query.endpoint.to_lowercase(),
            self.query.group.clone(),
            self.source.clone(),
            self.cohort.clone(),
        )
    }

    /// Whether it is part of the likelihood.
    pub fn is_fitted(&self) -> bool {
        self.is_judged() && !self.is_of_patients
    }

    /// Whether the check of the fit and `max_deviance` apply to it: it is fitted, or sums up patients who are.
    pub fn is_judged(&self) -> bool {
        self.term.is_some()
    }

    /// The family that scores the observation, in a word.
    pub fn likelihood(&self) -> Option<&'static str> {
        match self.observation {
            Observation::Proportion { .. } | Observation::Interval { .. } => Some("binomial"),
            Observation::Normal { .. } => Some("normal"),
            Observation::Lognormal { .. } => Some("lognormal"),
            Observation::Rate { .. } => Some("Poisson"),
            Observation::Range { .. } | Observation::None => None,
        }
    }

    /// Whether it is a point of a curve that is scored given the point before it.
    pub fn is_conditional(&self) -> bool {
        !self.is_interval() && self.term.is_some_and(|term| term.given.is_some())
    }

    pub fn has_tolerance(&self) -> bool {
        self.pointwise.is_some() && self.weight < 1.0
    }

    /// The pointwise deviance of a prediction; `None` without an observed value.
    #[inline]
    pub fn deviance(&self, predicted: f64) -> Option<f64> {
        let score = self.pointwise.as_ref()?;
        Some(match self.hr_tolerance > 0.0 {
            true => HazardRatioFit::fit(&[(*score, predicted)], self.hr_tolerance).deviance(),
            false => score.deviance(predicted),
        })
    }

    /// The deviance ÷ `limit`, or its equivalent for a range. It is at most 1 where the prediction passes, grows
    /// smoothly with the miss, and is infinite for NaN.
    #[inline]
    pub fn implausibility(&self, predicted: f64, limit: f64) -> f64 {
        let implausibility = match self.observation {
            Observation::Range { lower, upper } => range_implausibility(predicted, lower, upper),
            _ => self.deviance(predicted).map_or(0.0, |deviance| deviance / limit),
        };
        if implausibility.is_nan() || predicted.is_nan() { f64::INFINITY } else { implausibility }
    }

    /// The prediction on a scale that runs from −1 to 1 over the values that pass.
    pub(super) fn offset(&self, predicted: f64, limit: f64) -> f64 {
        match self.observation {
            Observation::Range { lower, upper } => 2.0 * (predicted - lower) / (upper - lower) - 1.0,
            _ => self.pointwise.zip(self.deviance(predicted)).map_or(0.0, |(score, deviance)| {
                (deviance / limit).sqrt().copysign(predicted - score.observed())
            }),
        }
    }
}

/// The implausibility that a normal target would have if the range were its 95% interval.
fn range_implausibility(predicted: f64, lower: f64, upper: f64) -> f64 {
    let half = (upper - lower) / 2.0;
    let (miss, end) = if lower - predicted > predicted - upper {
        (lower - predicted, lower)
    } else {
        (predicted - upper, upper)
    };
    if miss <= 0.0 {
        return (1.0 + miss / half).powi(2);
    }
    // A far end that only stands for "no limit" must not make a miss of the near end look small.
    let scale = if end == 0.0 { half } else { half.min(end.abs()) };
    (1.0 + miss / scale).powi(2).max(1.0_f64.next_up())
}

/// The curve that a row is on, if any.
pub(super) fn curve_of(row: &Target) -> Option<CurveKey> {
    let on_curve = match row.observation {
        Observation::Proportion { .. } | Observation::Normal { .. } => row.is_survival() || row.incidence,
        _ => row.is_interval(),
    };
    (on_curve && row.query.time.is_some()).then(|| row.curve_key())
}

pub(super) fn time(row: &Target) -> f64 {
    row.query.time.unwrap_or(0.0)
}
