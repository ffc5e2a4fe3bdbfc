//! Joins rows into survival curves, and checks them.

use indexmap::IndexMap;
use schemars::JsonSchema;

use super::conditional::{LateEntry, condition};
use super::target::{SAME_TIME, Target, Term, curve_of, time};
use super::warnings::about;
use crate::error::{Error, Result};

const SURVIVAL_ENDPOINTS: [&str; 6] = ["rfi", "rfs", "drfs", "pfs", "dss", "os"];

/// How the points of one survival curve enter the likelihood.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Curves {
    /// One binomial for each interval, so that no patient counts twice.
    #[default]
    Conditional,
    /// Each point as if it were a sample of its own.
    Pointwise,
}

/// Whether the name alone makes an endpoint a survival curve.
pub fn is_known_survival(endpoint: &str) -> bool {
    SURVIVAL_ENDPOINTS.iter().any(|known| known.eq_ignore_ascii_case(endpoint))
}

/// Whether the name alone makes an endpoint a cumulative incidence.
pub fn is_known_incidence(endpoint: &str) -> bool {
    endpoint.eq_ignore_ascii_case("crude_cancer_death")
}

/// Checks each curve and sets its terms. Returns warnings.
pub(super) fn join(rows: &mut [Target], curves: Curves) -> Result<Vec<String>> {
    let mut by_curve = IndexMap::<_, Vec<_>>::new();
    for row in rows {
        match curve_of(row) {
            Some(key) => by_curve.entry(key).or_default().push(row),
            None if row.hr_tolerance > 0.0 && row.observed().is_some() => {
                let cause =
                    "`hr_tolerance` needs a point of a survival curve; for another row use `tolerance`";
                return Err(Error::input(&row.place, cause));
            }
            None => {}
        }
    }
    let mut late = Vec::new();
    for mut curve in by_curve.into_values() {
        curve.sort_by(|a, b| time(a).total_cmp(&time(b)));
        find_starts(&mut curve);
        share_hr_tolerance(&mut curve)?;
        let (held_out, mut fitted): (Vec<_>, Vec<_>) = curve.into_iter().partition(|row| row.validate);
        check(&held_out)?;
        check(&fitted)?;
        if curves == Curves::Conditional {
            late.extend(condition(&mut fitted)?.map(|treatment| (treatment, fitted[0].clone())));
        }
    }
    let warn = |treatment, outcome: &str| {
        let firsts = late.iter().filter(|curve| curve.0 == treatment).map(|curve| &curve.1).collect();
        about(
            firsts,
            &format!("has errors that imply more at risk than survived the interval before. {outcome}"),
        )
    };
    let warnings = [
        warn(
            LateEntry::Dropped,
            "That is taken for rounding; if patients entered late, give `at_risk` to count them",
        ),
        warn(LateEntry::Kept, "They are taken for late entrants; give `at_risk` to confirm or correct that"),
    ];
    Ok(warnings.into_iter().flatten().collect())
}

/// A curve has one `hr_tolerance`, which any of its rows may give.
fn share_hr_tolerance(curve: &mut [&mut Target]) -> Result<()> {
    let mut given = curve.iter().filter(|row| row.hr_tolerance > 0.0);
    let Some(first) = given.next() else { return Ok(()) };
    let shared = first.hr_tolerance;
    if let Some(other) = given.find(|row| row.hr_tolerance != shared) {
        let (found, place) = (other.hr_tolerance, &first.place);
        let cause = format!("`hr_tolerance` is {found}, but {shared} at {place}; a curve has one");
        return Err(Error::input(&other.place, cause));
    }
    curve.iter_mut().for_each(|row| row.hr_tolerance = shared);
    Ok(())
}

/// A life table's intervals follow each other even when some are held out.
fn find_starts(curve: &mut [&mut Target]) {
    for index in 0..curve.len() {
        let (earlier, [row, ..]) = curve.split_at_mut(index) else { continue };
        if row.is_interval() {
            let leads = |other: &Target| other.is_interval() || other.validate == row.validate;
            let previous = earlier.iter().rfind(|other| leads(other) && time(other) < time(row) - SAME_TIME);
            let start = row.start.filter(|&start| start > 0.0);
            row.start = if row.start.is_some() { start } else { previous.map(|other| time(other)) };
            row.term = row.term.map(|term| Term { given: row.start, ..term });
        }
    }
}

fn check(curve: &[&mut Target]) -> Result<()> {
    let refuse = |row: &Target, cause: String| {
        Err(Error::input(
            &row.place,
            format!("{cause}; if these are different patients, give each its own `group` or `source`"),
        ))
    };
    for pair in curve.windows(2) {
        let (earlier, row) = (&pair[0], &pair[1]);
        if time(row) - time(earlier) < SAME_TIME {
            return refuse(row, format!("{} repeats the time of {}", row.query, earlier.place));
        }
        if row.is_interval() && row.start.unwrap_or(0.0) < time(earlier) - SAME_TIME {
            return refuse(row, format!("this interval starts before the end of that at {}", earlier.place));
        }
    }
    if let Some(first) = curve.iter().find(|row| row.increments)
        && let Some(other) = curve.iter().find(|row| !row.increments && time(row) > 0.0)
    {
        let cause = format!(
            "the `likelihood` of this curve is `increments` at {}, so it must be here too",
            first.place
        );
        return Err(Error::input(&other.place, cause));
    }
    if let Some(first) = curve.iter().find(|row| row.incidence)
        && curve.iter().any(|row| !row.incidence || row.survival || row.hr_tolerance > 0.0)
    {
        let cause = "this is a cumulative incidence, so every point of its curve needs `incidence` as its \
                     `likelihood`; its endpoint can't be a survival curve too, nor have an `hr_tolerance`";
        return Err(Error::input(&first.place, cause));
    }
    // Relative and net survival can rise.
    let points: Vec<_> = curve.iter().filter(|row| !row.is_interval() && !row.increments).collect();
    for pair in points.windows(2) {
        if let (Some(before), Some(value)) = (pair[0].observed(), pair[1].observed())
            && pair[1].as_survival(value) > pair[0].as_survival(before)
        {
            let (query, place) = (&pair[1].query, &pair[0].place);
            let rule =
                if pair[1].incidence { "a cumulative incidence can't fall" } else { "survival can't rise" };
            return refuse(pair[1], format!("{rule}, but {query} is {value}, after {before} at {place}"));
        }
    }
    Ok(())
}
