//! Period analysis: the follow-up within a window of calendar time.

use super::dates::{DateParts, decimal_year};
use super::diagnosis::YEARS;
use super::kaplan_meier::TIED;
use crate::study::patients::{Ending, Patient};

/// `FROM,TO` as decimal years. Each is a year or a date, and the last year, or day, is included.
pub fn read_period(text: &str) -> Result<[f64; 2], &'static str> {
    let year = |text: &str, further: f64| {
        let date = || Some(decimal_year(DateParts::parse(text)?.days(None)? + further));
        let whole = text.parse::<u16>().ok().map(|year| f64::from(year) + further);
        whole.or_else(date).or_else(|| text.parse().ok()).filter(|year| YEARS.contains(year))
    };
    match text.split_once(',').and_then(|(from, to)| year(from.trim(), 0.0).zip(year(to.trim(), 1.0))) {
        Some((from, to)) if from < to => Ok([from, to]),
        Some(_) => Err("it ends before it starts"),
        None => Err("expected two years or dates, such as 2018,2022 or 2018-07-01,2022-06-30"),
    }
}

/// Delays each patient's entry to the period's start, and censors them at its end. Those who have no follow-up in it
/// are removed, and counted.
pub fn keep_period(patients: &mut Vec<Patient>, period: [f64; 2]) -> usize {
    let before = patients.len();
    patients.retain_mut(|Patient { covariates, follow_up, .. }| {
        let Some(diagnosed) = covariates.diagnosed else { return false };
        let [start, end] = period.map(|year| year - diagnosed);
        follow_up.entry = follow_up.entry.max(start);
        if follow_up.death.time > end + TIED {
            (follow_up.death, follow_up.cause) = (Ending { time: end, is_event: false }, None);
        }
        end > follow_up.entry
            && (follow_up.entry == 0.0 || follow_up.death.time - follow_up.entry > 2.0 * TIED)
    });
    before - patients.len()
}
