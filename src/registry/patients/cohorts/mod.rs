//! A study's `patients`, as a cohort for each file and group.

mod choices;
mod dependence;
mod keys;
mod profiles;
mod shorthand;
mod summary;
#[cfg(test)]
mod tests;
mod wording;

use std::collections::BTreeSet;
use std::sync::Arc;

use self::choices::Choices;
pub use self::keys::PatientFile;
pub use self::summary::{curve, first_event};
use super::cohort::{self, Request};
use super::curves;
use super::groups::Group;
use super::kaplan_meier::TIED;
use crate::error::{Error, Result};
use crate::input::Place;
use crate::readable::counted;
use crate::study::patients::{Cohort, FollowUp, Rows, SharedRows, Summary};

/// Reads the `patients` key: a list of files, or just one.
pub fn read_cohorts(list: &Place) -> Result<Vec<Cohort>> {
    let items = match list.parse::<Option<serde_yaml::Value>>()? {
        None => Vec::new(),
        Some(serde_yaml::Value::Sequence(items)) => (0..items.len()).map(|index| list.index(index)).collect(),
        Some(_) => vec![list.clone()],
    };
    let mut cohorts = Vec::new();
    for (index, item) in items.iter().enumerate() {
        cohorts.extend(cohorts_of(item, index)?);
    }
    Ok(cohorts)
}

/// Reads the item at `index` of `patients`. Its cohorts are in order of the groups' names.
pub fn cohorts_of(item: &Place, index: usize) -> Result<Vec<Cohort>> {
    let keys: PatientFile = item.parse()?;
    let file = keys.file.clone();
    let Choices { options, details, edges, group, renames } = Choices::new(keys, item)?;
    let (files, path, sheet) = item.key("file").resolve_table(&file);
    if let Some(sheet) = sheet {
        files.choose_sheet(&path, sheet);
    }
    let (mut notes, mut warnings) = (Vec::new(), Vec::new());
    let request = Request { options: &options, details: Some(&details), times: &edges, renames: &renames };
    let mut read = cohort::Cohort::open(&files, &path, &request, &mut notes, &mut warnings).map_err(
        |error| match error {
            Error::Input { place, cause } if cause == "no such file" => item.key("file").error(format!(
                "can't read `{place}`: {cause} (paths are relative to the file that names them)"
            )),
            error => wording::error_with_keys(error, item),
        },
    )?;
    let has_recurrence = details.recurrence.is_some();
    let enter_recurrence_free = has_recurrence && settle_entries(&mut read.groups, &mut notes);
    if has_recurrence {
        check_recurrences(&read.groups, options.censor_gaps, &mut notes, &mut warnings);
    }

    let (mut cohorts, mut estimates, mut dependent) = (Vec::new(), Vec::new(), BTreeSet::new());
    for Group { name, patients, .. } in read.groups {
        let place = match options.by.first() {
            Some(column) => format!("{} {} (column {column})", read.place, patients[0].row),
            None => item.key("group").to_string(),
        };
        let rows = Rows {
            place: read.place.clone(),
            group: group.clone().unwrap_or(name),
            feature_names: read.feature_names.clone(),
            edges: edges.clone(),
            enter_recurrence_free,
            patients,
        };
        let mut points = summary::curve(&rows, "os", |row| Some(row.death), &mut estimates, &mut warnings);
        let first_event = |row: &FollowUp| summary::first_event(row, options.censor_gaps);
        points.extend(summary::curve(&rows, "rfs", first_event, &mut estimates, &mut warnings));
        dependent.extend(dependence::dependent_covariates(&rows.patients, edges[edges.len() - 1]));
        let summary = Summary {
            index,
            file: file.clone(),
            group: rows.group.clone(),
            patients: rows.patients.len(),
            recurrences: has_recurrence.then(|| summary::events(&rows, |row| row.recurrence)),
            deaths: summary::events(&rows, |row| Some(row.death)),
            feature_names: rows.feature_names.clone(),
            profiles: profiles::profiles(&rows.patients),
            points,
            notes: Vec::new(),
        };
        cohorts.push(Cohort { summary, rows: Some(SharedRows(Arc::new(rows))), place });
    }
    warnings.extend(small_groups(&cohorts));
    warnings.extend(dependence_warning(&dependent, &read.feature_names));
    if let Some(whole) = &read.whole_units {
        curves::suggest_completed(whole, &estimates, &mut notes, &mut warnings);
    }
    if estimates.is_empty() {
        let cause =
            "nobody is in follow-up at any of these times, which are in years unless written as `12mo`";
        return Err(item.key("times").error(cause));
    }
    for warning in warnings {
        files.warn(format!("{}: {}", read.name, wording::with_keys(&warning)));
    }
    cohorts[0].summary.notes = notes.iter().map(|note| wording::with_keys(note)).collect();
    Ok(cohorts)
}

fn follow_ups(groups: &[Group]) -> impl Iterator<Item = &FollowUp> {
    groups.iter().flat_map(|group| &group.patients).map(|patient| &patient.follow_up)
}

/// Whether those who enter late must have had no recurrence. If so, they are known to have none until they enter.
fn settle_entries(groups: &mut [Group], notes: &mut Vec<String>) -> bool {
    let late = || follow_ups(groups).filter(|row| row.entry > 0.0);
    if late().next().is_none() {
        return false;
    }
    let before =
        late().filter(|row| row.recurrence.is_some_and(|end| end.is_event && end.time <= row.entry + TIED));
    if let before @ 1.. = before.count() {
        notes.push(format!(
            "Patients with a recurrence before their delayed entry: {before}. So any survivor is taken to have been able to enter."
        ));
        return false;
    }
    notes.push(
        "Nobody has a recurrence before their delayed entry, so only those without one are taken to have been able to enter."
            .into(),
    );
    for patient in groups.iter_mut().flat_map(|group| &mut group.patients) {
        let FollowUp { entry, recurrence, .. } = &mut patient.follow_up;
        if let Some(recurrence) = recurrence {
            recurrence.time = recurrence.time.max(*entry);
        }
    }
    true
}

fn check_recurrences(
    groups: &[Group],
    censor_gaps: bool,
    notes: &mut Vec<String>,
    warnings: &mut Vec<String>,
) {
    let deaths = follow_ups(groups).filter(|row| row.death.is_event);
    let (mut at_death, mut without, mut after_gap) = (0, 0, 0);
    for (recurrence, death) in deaths.filter_map(|row| Some((row.recurrence?, row.death))) {
        at_death += usize::from(recurrence.is_event && recurrence.time == death.time);
        without += usize::from(!recurrence.is_event);
        after_gap += usize::from(!recurrence.is_event && recurrence.time < death.time);
    }
    if after_gap > 0 {
        notes.push(format!(
            "Deaths after follow-up for recurrence had ended: {after_gap}. The fit allows for an unseen recurrence; \
             the Kaplan–Meier `rfs` {}.",
            if censor_gaps { "censors them" } else { "counts them as events (see `censor_gaps`)" }
        ));
    }
    if at_death >= 3 && without == 0 {
        warnings.push(format!(
            "{at_death} recurrences are at the time of death, and nobody dies without one; if the column counts \
             deaths as events, give `includes_death: true` under `recurrence`"
        ));
    }
}

fn small_groups(cohorts: &[Cohort]) -> Option<String> {
    let small = cohorts.iter().filter(|cohort| cohort.summary.patients < profiles::FEWEST);
    let names: Vec<_> = small.map(|cohort| format!("`{}`", cohort.summary.group)).collect();
    (!names.is_empty()).then(|| {
        format!(
            "fewer than {} are in group {}, so the summaries that a run keeps may identify them",
            counted(profiles::FEWEST, "patient"),
            names[..names.len().min(5)].join(", ") + if names.len() > 5 { ", …" } else { "" }
        )
    })
}

fn dependence_warning(positions: &BTreeSet<usize>, features: &[String]) -> Option<String> {
    let name = |&position: &usize| if position == 0 { "age" } else { features[position - 1].as_str() };
    let names: Vec<_> = positions.iter().map(name).collect();
    (!names.is_empty()).then(|| {
        format!(
            "censoring or delayed entry depends on `{}`, so Kaplan–Meier doesn't estimate the patients' mean survival, \
             and a right model can miss its rows in fit.csv; the posterior is unaffected. If they are missed, group \
             the patients by period of diagnosis, or end `times` earlier",
            names.join("`, `")
        )
    })
}
