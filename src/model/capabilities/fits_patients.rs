//! Models that give the joint distribution of recurrence and death for each patient.

use crate::error::Result;
use crate::study::patients::{Cause, Rows};

/// Such a model answers `Query::of_patients`.
pub trait FitsPatients {
    /// The group whose people are just the patients of one of the cohorts that the model was read with. It is the
    /// cohort's own group, unless that has `people` or another file's patients.
    fn group_of(&self, cohort: usize) -> &str;

    /// A new history for each of the patients, with their own covariates and no censoring. Only what happens up to
    /// the last edge is meaningful. `None` if the set is invalid.
    fn simulate(&self, rows: &Rows, set: &[f64], seed: u64) -> Result<Option<Vec<History>>>;
}

/// Times are years from diagnosis.
#[derive(Clone, Copy, Debug)]
pub struct History {
    /// The first recurrence and its site, if one came before death.
    pub recurrence: Option<(f64, u8)>,
    pub death: (f64, Cause),
}
