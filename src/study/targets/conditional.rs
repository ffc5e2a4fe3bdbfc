//! Scores each point of a survival curve given the point before it, so that no patient counts twice.
//!
//! A Kaplan–Meier curve is a product of independent interval survivals. Greenwood's formula, read backwards, gives each
//! interval's number at risk from the standard errors. Relative and net survival are not shares of patients, so
//! their interval survivals are scored as normal, with the variance that each interval adds. One minus a cumulative
//! incidence is a product of interval terms too, among those who have not had that event (Geskus, 2011).

use super::observation::Observation;
use super::score::Score;
use super::target::{SAME_TIME, Target, Term, time};
use crate::error::{Error, Result};

/// How far a rounded value may exceed the survival implied by life-table rows before it.
const ROUNDED_VALUE: f64 = 0.005;

/// Values and errors that are written to this many decimals count as not rounded.
const FULL_DECIMALS: i32 = 6;

/// The share of a curve's events that rounding alone seldom puts beyond the survivors.
const NOTABLE_EXCESS: f64 = 0.2;

/// A curve up to its last point so far.
struct CurveSoFar {
    time: Option<f64>,
    /// NaN after a gap between life-table rows.
    value: f64,
    /// Greenwood's sum, (se / value)².
    greenwood: f64,
    survivors: f64,
}

/// Standard errors that imply many more at risk than survived the interval before, and what was made of them.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum LateEntry {
    Dropped,
    Kept,
}

/// Sets the terms of one curve's fitted rows, which are in the order of time.
pub(super) fn condition(curve: &mut [&mut Target]) -> Result<Option<LateEntry>> {
    condition_increments(curve);
    // Rounded errors make the implied numbers erratic. Exact ones show late entrants, whom a cap would drop.
    let is_capped = Rounding::of(curve).is_coarse();
    let (mut events, mut excess_events) = (0.0, 0.0);
    let mut last = CurveSoFar { time: None, value: 1.0, greenwood: 0.0, survivors: f64::INFINITY };
    for row in curve {
        match row.observation {
            Observation::Interval { value: kept, at_risk } => {
                let joined = row.start.unwrap_or(0.0) - last.time.unwrap_or(0.0) < SAME_TIME;
                last = CurveSoFar {
                    time: row.query.time,
                    value: if joined { last.value * kept } else { f64::NAN },
                    greenwood: last.greenwood + (1.0 - kept) / (kept * at_risk),
                    survivors: at_risk * kept,
                };
            }
            Observation::Proportion { value, size, at_risk } if size > 0.0 => {
                let value = row.as_survival(value);
                if last.value.is_nan() || value > last.value + ROUNDED_VALUE {
                    let cause = "this value doesn't follow from the life-table rows before it, which leave a gap \
                                 or end lower; give it its own `source`";
                    return Err(Error::input(&row.place, cause));
                }
                let kept = if last.value > 0.0 { (value / last.value).min(1.0) } else { 0.0 };
                let greenwood = (1.0 - value) / (value * size);
                let gained = greenwood - last.greenwood;
                let implied = match kept > 0.0 && kept < 1.0 && gained > 0.0 {
                    true => (1.0 - kept) / (kept * gained),
                    false => (size * last.value).min(last.survivors),
                };
                events += at_risk.unwrap_or(implied) * (1.0 - kept);
                if at_risk.is_none() {
                    excess_events += (implied - last.survivors).max(0.0) * (1.0 - kept);
                }
                let at_risk =
                    at_risk.unwrap_or(if is_capped { implied.min(last.survivors) } else { implied });
                let score = Score::binomial(row.as_survival(kept), at_risk * row.weight);
                row.term = Some(Term { given: last.time, score });
                last = CurveSoFar { time: row.query.time, value, greenwood, survivors: at_risk * kept };
            }
            _ => {}
        }
    }
    let treatment = if is_capped { LateEntry::Dropped } else { LateEntry::Kept };
    Ok((excess_events > NOTABLE_EXCESS * events).then_some(treatment))
}

/// Scores the ratio of each `increments` point to the one before as normal.
fn condition_increments(curve: &mut [&mut Target]) {
    let rounding = Rounding::of(curve);
    // An error that comes from an interval is rounded about a quarter as much as the interval's ends.
    let se_unit = if rounding.se < 1.0 { rounding.se } else { rounding.value / 4.0 };
    let (mut given, mut before, mut before_se) = (None, 1.0, 0.0_f64);
    // The variance of the interval before, per year.
    let mut yearly = 0.0;
    for row in curve {
        let Observation::Normal { value, se } = row.observation else { continue };
        if !row.increments {
            continue;
        }
        if before <= 0.0 {
            row.term = Some(Term { given, score: Score::binomial(0.0, 0.0) });
            continue;
        }
        let (ratio, years) = (value / before, time(row) - given.unwrap_or(0.0));
        let gained = (se * se - (ratio * before_se).powi(2)) / (before * before);
        let variance = match given {
            None => gained,
            // The errors don't grow in an interval without deaths, which is no more certain than the one before.
            Some(_) if gained <= 1e-9 * yearly * years => yearly * years,
            // Rounded errors can hide this much growth.
            Some(_) => gained.max(se_unit * se / (before * before)),
        };
        row.term = Some(Term { given, score: Score::normal(ratio, variance / row.weight) });
        yearly = if years > 0.0 { variance / years } else { variance };
        (given, before, before_se) = (row.query.time, value, se);
    }
}

/// The unit of the last decimal to which a curve's values, and its standard errors, are written; 1 without any.
struct Rounding {
    value: f64,
    se: f64,
}

impl Rounding {
    fn of(curve: &[&mut Target]) -> Self {
        let finest = |number: fn(&Target) -> Option<f64>| {
            curve.iter().filter_map(|row| number(row)).map(last_decimal).fold(1.0, f64::min)
        };
        Self { value: finest(Target::observed), se: finest(|row| row.written.se) }
    }

    fn is_coarse(&self) -> bool {
        self.value.max(self.se) > 1.5 * 0.1_f64.powi(FULL_DECIMALS)
    }
}

fn last_decimal(number: f64) -> f64 {
    let is_whole = |scaled: f64| (scaled - scaled.round()).abs() < 1e-6;
    let decimals = (0..9).find(|&decimals| is_whole(number * 10_f64.powi(decimals)));
    0.1_f64.powi(decimals.unwrap_or(9))
}
