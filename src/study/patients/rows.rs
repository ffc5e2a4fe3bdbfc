//! The rows of one group of one file of patients. They are confidential, so a `Patient` can't be serialised.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::study::life_table::LifeTable;
use crate::study::lifetime::Lifetime;

/// What is known of somebody at diagnosis.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Covariates {
    /// In years.
    pub age: f64,
    /// `None` if the file gives no sex.
    pub is_female: Option<bool>,
    /// A decimal year, such as 1984.5 for the middle of 1984.
    pub diagnosed: Option<f64>,
    /// One for each of the cohort's feature names.
    pub features: Vec<f64>,
}

impl Covariates {
    /// As life tables and treatment rules spell it.
    pub fn sex(&self) -> Option<&'static str> {
        self.is_female.map(|is_female| if is_female { "female" } else { "male" })
    }
}

/// The end of follow-up for one kind of event.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ending {
    /// Years from diagnosis.
    pub time: f64,
    /// If not, the patient was censored.
    pub is_event: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    Cancer,
    Other,
}

/// What was seen of one patient.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct FollowUp {
    /// Years from diagnosis to the start of observation. It is 0, or else before `death`.
    pub entry: f64,
    /// The first recurrence, no later than `death`. `None` if the file has no recurrences.
    pub recurrence: Option<Ending>,
    /// Of a recurrence, if known: 0 for local, 1 for regional and 2 for distant.
    pub site: Option<u8>,
    /// From any cause.
    pub death: Ending,
    /// Of a death, if known.
    pub cause: Option<Cause>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Patient {
    pub covariates: Covariates,
    pub follow_up: FollowUp,
    /// The number that follows `Rows::place` in a message.
    pub row: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Rows {
    /// How a row's place begins, such as "trial.csv, line".
    pub place: String,
    /// The study's group that they belong to.
    pub group: String,
    /// `age` is never among them, as it is a feature already.
    pub feature_names: Vec<String>,
    /// The ends of the intervals, in years: above 0 and rising. Follow-up ends at the last.
    pub edges: Vec<f64>,
    /// Whether only those with no recurrence by their `entry` could be in the file. If not, any survivor could.
    pub enter_recurrence_free: bool,
    pub patients: Vec<Patient>,
}

impl Rows {
    /// "trial.csv, line 3"
    pub fn place_of(&self, patient: &Patient) -> String {
        format!("{} {}", self.place, patient.row)
    }

    /// A patient's time to death from other causes; `until` is as for `LifeTable::lifetime`.
    pub fn lifetime(&self, patient: &Patient, table: &LifeTable, until: f64) -> Result<Lifetime> {
        let known = &patient.covariates;
        (table.lifetime(known.sex().unwrap_or_default(), known.age, known.diagnosed, until))
            .map_err(|cause| Error::input(self.place_of(patient), cause))
    }
}

/// Rows that are compared by identity, and never printed.
#[derive(Clone)]
pub struct SharedRows(pub Arc<Rows>);

impl PartialEq for SharedRows {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl std::fmt::Debug for SharedRows {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} patients", self.0.patients.len())
    }
}
