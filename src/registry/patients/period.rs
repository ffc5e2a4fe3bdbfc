//! Period analysis: the follow-up within a window of calendar time.

use super::dates::{DateParts, decimal_year};
use super::diagnosis::YEARS;
use super::follow_up::restrict;
use crate::study::patients::Patient;

/// A year or a date, as a decimal year. A period includes its last year, or day.
pub fn period_limit(text: &str, is_last: bool) -> Option<f64> {
    let further = f64::from(u8::from(is_last));
    let date = || Some(decimal_year(DateParts::parse(text)?.days(None)? + further));
    let whole = text.parse::<u16>().ok().map(|year| f64::from(year) + further);
    whole.or_else(date).or_else(|| text.parse().ok()).filter(|year| YEARS.contains(year))
}

/// `FROM,TO` as decimal years.
pub fn read_period(text: &str) -> Result<[f64; 2], &'static str> {
    let limits =
        |(from, to): (&str, &str)| period_limit(from.trim(), false).zip(period_limit(to.trim(), true));
    match text.split_once(',').and_then(limits) {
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
        covariates.diagnosed.is_some_and(|diagnosed| restrict(follow_up, period.map(|year| year - diagnosed)))
    });
    before - patients.len()
}
