//! One quantity that a model can be asked for.

use super::patients::SharedRows;

/// One quantity that a target asks of a model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Query {
    /// Spelt as the model spells it.
    pub endpoint: String,
    /// Empty when none was given.
    pub group: String,
    /// In years: finite and not negative.
    pub time: Option<f64>,
    /// Restricts the answer to those alive at this time, in years, with no recurrence found by then.
    pub(crate) given_recurrence_free: Option<f64>,
    /// Set if it asks about these rows of patients, in place of an endpoint.
    pub(crate) patients: Option<(SharedRows, PatientTotal)>,
}

/// A sum over rows of patients.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PatientTotal {
    LogLikelihood,
    /// How many have an outcome that the model all but rules out. Each adds a fixed penalty to the log likelihood.
    Impossible,
}

impl Query {
    pub(crate) fn new(endpoint: &str, group: &str, time: Option<f64>) -> Self {
        Self {
            endpoint: endpoint.into(),
            group: group.into(),
            time,
            given_recurrence_free: None,
            patients: None,
        }
    }

    pub(crate) fn of_patients(rows: &SharedRows, total: PatientTotal) -> Self {
        let name = match total {
            PatientTotal::LogLikelihood => "the log likelihood of the patients",
            PatientTotal::Impossible => "the impossible patients",
        };
        Self { patients: Some((rows.clone(), total)), ..Self::new(name, &rows.0.group, None) }
    }
}

impl std::fmt::Display for Query {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}", self.endpoint)?;
        if !self.group.is_empty() {
            write!(f, " of {}", self.group)?;
        }
        let rounded = |time: f64| (time * 1e4).round() / 1e4;
        if let Some(time) = self.time {
            write!(f, " at {} y", rounded(time))?;
        }
        self.given_recurrence_free
            .map_or(Ok(()), |time| write!(f, " if free of recurrence at {} y", rounded(time)))
    }
}
