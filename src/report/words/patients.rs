//! What a run says of the patients that it fitted, from their summaries alone.

use indexmap::IndexSet;

use super::Table;
use crate::readable::{counted, grouped};
use crate::study::patients::{Cohort, Summary};

/// "688 patients (301 recurrences, 250 deaths)"
pub fn totals(cohorts: &[Summary]) -> String {
    let sum = |count: fn(&Summary) -> usize| cohorts.iter().map(count).sum::<usize>();
    let recurrences = cohorts.iter().filter_map(|cohort| cohort.recurrences).reduce(|a, b| a + b);
    format!(
        "{} ({}{})",
        counted(sum(|cohort| cohort.patients), "patient"),
        recurrences.map(|count| format!("{}, ", counted(count, "recurrence"))).unwrap_or_default(),
        counted(sum(|cohort| cohort.deaths), "death")
    )
}

/// One line for each file and group.
pub fn table(cohorts: &[Summary]) -> Option<Table> {
    let count = |count: usize| grouped(&count.to_string());
    let line = |cohort: &Summary| {
        let recurrences = cohort.recurrences.map_or("not recorded".into(), count);
        vec![
            cohort.group.clone(),
            cohort.file.clone(),
            count(cohort.patients),
            recurrences,
            count(cohort.deaths),
        ]
    };
    let header = "group,file,patients,recurrences,deaths";
    (!cohorts.is_empty()).then(|| Table::new("Patients fitted", header, cohorts.iter().map(line).collect()))
}

/// What was left out or assumed in reading the rows. A file that is read several times is told apart by its groups.
pub fn notes(cohorts: &[Summary]) -> Vec<String> {
    let of = |cohort: &Summary| {
        let mut name = cohort.file.clone();
        if cohorts.iter().any(|other| other.file == cohort.file && other.index != cohort.index) {
            let of_item = cohorts.iter().filter(|other| other.index == cohort.index);
            name += &format!(" ({})", Vec::from_iter(of_item.map(|other| other.group.as_str())).join(", "));
        }
        cohort.notes.iter().map(|note| format!("{name}: {note}")).collect::<Vec<_>>()
    };
    cohorts.iter().flat_map(of).collect()
}

pub const ROLE_OF_ESTIMATES: &str = "The likelihood is that of the patients themselves. Their Kaplan–Meier \
    estimates only check the fit and bound the accepted sets.";

/// For predictions from a run that has not kept its rows.
pub fn profiles_note<'a>(cohorts: impl IntoIterator<Item = &'a Cohort>) -> Option<String> {
    let without_rows = cohorts.into_iter().filter(|cohort| cohort.rows.is_none());
    let files: IndexSet<_> = without_rows.map(|cohort| cohort.summary.file.as_str()).collect();
    (!files.is_empty()).then(|| {
        format!(
            "the run has no rows of {}, so a group that consists of those patients is predicted from averaged \
             profiles of them; `keep_rows: true` keeps the rows",
            Vec::from_iter(files).join(" or ")
        )
    })
}
