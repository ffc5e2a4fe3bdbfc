//! Warnings about a fixed `accept.max_deviance` that is tighter than `auto`.

use super::Record;
use crate::calibrate::Calibration;
use crate::math::stats::Summary;
use crate::readable::{figure, percent};
use crate::study::Study;

/// A 95% range that holds less than this share of the posterior is narrow enough to matter. With one target, a limit
/// of 3.84 leaves 90%.
const LEAST_SHARE: f64 = 0.875;

/// Run folders keep warnings as sentences, so this phrase tells that one apart.
pub const CUTS_POSTERIOR: &str = "cuts into the posterior";

/// The fewest posterior draws to compare with.
const FEWEST_DRAWS: usize = 100;

/// `answers` are the model's, for each posterior draw.
pub(super) fn warning(
    study: &Study,
    found: &Calibration,
    answers: &[Vec<f64>],
    record: &Record,
) -> Option<String> {
    if record.accept.is_credible() || study.accept.sets == 0 {
        return None;
    }
    let (limit, auto) = (study.accept.max_deviance, figure(study.targets.auto_max_deviance(), 3));
    let remedy = format!("set `accept: {{max_deviance: auto}}`, which is {auto} here");
    if found.accepted.sets.is_empty() {
        let is_about_deviance = |&row: &usize| study.targets.rows()[row].is_judged();
        let is_limit =
            found.conflict.as_ref().is_none_or(|conflict| conflict.targets.iter().any(is_about_deviance));
        return (is_limit && record.fit_check().is_some_and(|check| check.passed)).then(|| {
            format!(
                "no set was accepted although the posterior fits: a limit of {limit} at every target can refuse the \
                 true parameters by chance alone; {remedy}"
            )
        });
    }
    let (name, share) = narrowest(study, found, answers)?;
    // The ends of a range from n sets hold 2/n less on average, and vary as a binomial share does.
    let sets = found.accepted.sets.len() as f64;
    let noise = 2.0 / sets + 2.5 * (0.95 * 0.05 / sets).sqrt();
    (share < LEAST_SHARE - noise).then(|| {
        format!(
            "the limit of {limit} {CUTS_POSTERIOR}: the accepted sets' 95% range of {name} holds only {} of \
             it, so their ranges understate the uncertainty; {remedy}",
            percent(share)
        )
    })
}

/// The parameter whose 95% range over the accepted sets holds the least of the posterior, and that share. Draws that
/// miss a range are left out, as any limit would refuse them.
fn narrowest<'a>(study: &'a Study, found: &Calibration, answers: &[Vec<f64>]) -> Option<(&'a str, f64)> {
    let targets = &study.targets;
    let meets_ranges = |answers: &[f64]| {
        let mut ranges = targets.rows().iter().enumerate().filter(|(_, row)| row.is_range() && !row.validate);
        ranges.all(|(row, range)| range.implausibility(targets.predicted(row, answers), 1.0) <= 1.0)
    };
    let draws = found.posterior.sets.iter().zip(answers).filter(|(_, answers)| meets_ranges(answers));
    let draws: Vec<_> = draws.map(|(set, _)| set).collect();
    let share = |&index: &usize| {
        let accepted: Vec<_> = found.accepted.sets.iter().map(|set| set[index]).collect();
        let Summary { lower, upper, .. } = Summary::of(&accepted);
        let held = draws.iter().filter(|set| (lower..=upper).contains(&set[index])).count();
        (study.priors.names()[index].as_str(), held as f64 / draws.len() as f64)
    };
    let least = study.priors.free().iter().map(share).min_by(|one, other| one.1.total_cmp(&other.1));
    least.filter(|_| draws.len() >= FEWEST_DRAWS)
}
