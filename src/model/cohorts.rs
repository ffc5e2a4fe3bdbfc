//! A study's `patients`: read from their files, or recalled from a run's summaries.

use crate::error::Result;
use crate::input::{Files, Place};
use crate::registry::patients::{PatientFile, cohorts_of};
use crate::study::patients::{Cohort, Summary};

/// What a run keeps of a study's patients.
pub struct SavedPatients {
    pub summaries: Vec<Summary>,
    /// The positions in `patients` of the files whose rows are to be read again, if they have `keep_rows`.
    pub with_rows: Vec<usize>,
}

/// The keys that choose among a file's rows.
const SELECTING: [&str; 3] = ["file", "where", "period"];

/// The cohorts of each item of `patients`. Only a file with `keep_rows` is among those that `files` has read.
pub(super) fn read(files: &Files, items: &[Place], saved: Option<&SavedPatients>) -> Result<Vec<Cohort>> {
    let mut cohorts = Vec::new();
    for (index, item) in items.iter().enumerate() {
        let PatientFile { file, keep_rows, .. } = item.parse()?;
        let (_, path, sheet) = item.resolve_table(&file);
        let name = &file[..file.len() - sheet.map_or(0, |sheet| "#".len() + sheet.len())];
        match saved.filter(|saved| !(keep_rows && saved.with_rows.contains(&index))) {
            Some(saved) => {
                let own = saved.summaries.iter().filter(|summary| summary.index == index).cloned();
                cohorts.extend(own.map(|summary| Cohort { summary, rows: None, place: item.to_string() }));
            }
            None => cohorts.extend(files.withhold(&files.locate(&path), name, || cohorts_of(item, index))?),
        }
        if keep_rows {
            item.key("file").keep_file(name)?;
        }
        let selection =
            |item: &Place| SELECTING.map(|key| item.key(key).parse::<Option<serde_yaml::Value>>().ok());
        if items[..index].iter().any(|earlier| selection(earlier) == selection(item)) {
            item.warn("these rows are listed before, so their patients count twice; list them once, or divide them with `where`");
        }
    }
    Ok(cohorts)
}
