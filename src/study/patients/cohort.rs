//! The patients of one group in one file, with the summaries that a run may keep of them.

use serde::{Deserialize, Serialize};

use super::rows::{Covariates, SharedRows};

/// Up to this many patients stand for themselves as a group's people. Any more would only slow its predictions.
const MOST_PEOPLE: usize = 5000;

#[derive(Clone, Debug)]
pub struct Cohort {
    pub summary: Summary,
    /// `None` in a run that didn't keep them.
    pub rows: Option<SharedRows>,
    /// Where an error about its group is reported: its first row, or the key that names the group.
    pub place: String,
}

/// All that is known of a cohort without its rows.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Summary {
    /// The position of its file in the study's `patients`.
    pub index: usize,
    /// As the study writes it.
    pub file: String,
    pub group: String,
    pub patients: usize,
    /// Up to the last edge. `None` if the file has no recurrences.
    pub recurrences: Option<usize>,
    pub deaths: usize,
    pub feature_names: Vec<String>,
    pub profiles: Vec<Profile>,
    /// Kaplan–Meier estimates, in order of time within each endpoint.
    pub points: Vec<CurvePoint>,
    /// How the file was read, on its first cohort. They quote no patient's values.
    #[serde(default)]
    pub notes: Vec<String>,
}

/// The mean covariates of several similar patients.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Profile {
    pub count: usize,
    pub covariates: Covariates,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CurvePoint {
    /// `os` or `rfs`.
    pub endpoint: String,
    pub time: f64,
    pub value: f64,
    pub se: f64,
    /// As the `n` and `at_risk` that `oncocal targets` writes.
    pub size: f64,
    pub at_risk: f64,
}

impl Cohort {
    /// Who stands for these patients in predictions, each with a count: the patients themselves, or else the profiles.
    pub fn people(&self) -> Vec<(usize, &Covariates)> {
        match self.rows.as_ref().filter(|rows| rows.0.patients.len() <= MOST_PEOPLE) {
            Some(rows) => rows.0.patients.iter().map(|patient| (1, &patient.covariates)).collect(),
            None => {
                self.summary.profiles.iter().map(|profile| (profile.count, &profile.covariates)).collect()
            }
        }
    }
}
