//! Survival curves, records and a study's cohorts, from one row a patient.

mod ages;
mod cell;
mod classes;
mod codes;
mod cohort;
mod cohorts;
mod columns;
mod curves;
mod dates;
mod diagnosis;
mod features;
mod filter;
mod follow_up;
mod groups;
mod kaplan_meier;
mod labels;
mod losses;
mod options;
mod outcome;
mod people;
mod period;
mod recorder;
mod repeats;
mod rows;
mod status;
#[cfg(test)]
mod tests;
mod time_column;

use std::path::Path;

use self::cohort::{Cohort, Request};
pub use self::cohorts::{PatientFile, cohorts_of, read_cohorts};
pub use self::cohorts::{curve, first_event};
pub use self::curves::keep_observed;
pub use self::dates::DateOrder;
pub use self::kaplan_meier::{Point, Sample, TIED};
use self::options::Details;
pub use self::options::Options;
pub use self::people::People;
pub use self::period::{keep_period, read_period};
use crate::error::{Error, Result};
use crate::input::Files;
use crate::study::patients::Patient;

pub struct Estimates {
    pub points: curves::Points,
    /// Of all groups together.
    pub people: People,
    pub people_by_group: Vec<(String, People)>,
    pub notes: Vec<String>,
}

/// Kaplan–Meier estimates for each group. `times` must be in increasing order, in years. Each of `renames` is
/// `OLD=NEW`. Warnings go to `files`.
pub fn read(
    files: &Files,
    path: &Path,
    options: &Options,
    times: &[f64],
    renames: &[String],
) -> Result<Estimates> {
    let (mut notes, mut warnings) = (Vec::new(), Vec::new());
    let request = Request { options, details: None, times, renames };
    let Cohort { name, mut groups, whole_units, .. } =
        Cohort::open(files, path, &request, &mut notes, &mut warnings)?;
    let points = curves::estimate(&mut groups, times, options.landmark, &mut notes, &mut warnings);
    if points.is_empty() {
        let cause = "nobody is in follow-up at any of --times, which are in years unless written as `12mo`";
        return Err(Error::input(&name, cause));
    }
    if let Some(whole) = &whole_units {
        curves::suggest_completed(whole, &points, &mut notes, &mut warnings);
    }
    warnings.iter().for_each(|warning| files.warn(format!("{name}: {warning}")));
    Ok(Estimates {
        points,
        people: people::people(groups.iter().map(|group| &group.mix)),
        people_by_group: groups.into_iter().map(|group| (group.name, people::people([&group.mix]))).collect(),
        notes,
    })
}

pub struct Records {
    /// How a row's place begins, such as "trial.csv, line".
    pub place: String,
    /// In order of name. Without `by`, there is one, whose name is empty.
    pub groups: Vec<(String, Vec<Patient>)>,
    /// Of all groups together. Empty unless both an age and a sex are named.
    pub people: People,
    pub people_by_group: Vec<(String, People)>,
    pub notes: Vec<String>,
}

/// One record a patient, whose `death` is the first of the options' events. The age is 0 if no column gives it, and a
/// landmark is a delayed entry. Each of `renames` is `OLD=NEW`. Warnings go to `files`.
pub fn records(files: &Files, path: &Path, options: &Options, renames: &[String]) -> Result<Records> {
    let (mut notes, mut warnings) = (Vec::new(), Vec::new());
    let request = Request { options, details: Some(&Details::default()), times: &[], renames };
    let Cohort { name, place, groups, .. } = Cohort::open(files, path, &request, &mut notes, &mut warnings)?;
    warnings.iter().for_each(|warning| files.warn(format!("{name}: {warning}")));
    Ok(Records {
        place,
        people: people::people(groups.iter().map(|group| &group.mix)),
        people_by_group: groups
            .iter()
            .map(|group| (group.name.clone(), people::people([&group.mix])))
            .collect(),
        groups: groups.into_iter().map(|group| (group.name, group.patients)).collect(),
        notes,
    })
}
