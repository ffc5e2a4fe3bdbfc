//! The Kaplan–Meier estimates of a study's patients, as rows among its targets.
//!
//! Like fitted rows, they judge the fit and bound the accepted sets. They are no terms of the likelihood, which
//! already has the patients themselves.

use super::collection::Targets;
use super::conditional::condition;
use super::observation::Observation;
use super::target::{RawCells, Target, Term};
use crate::error::Result;
use crate::study::Query;
use crate::study::patients::{CurvePoint, Summary};

/// The endpoints that count a patient's death, and those that count a recurrence.
const OF_DEATH: [&str; 3] = ["os", "dss", "net"];
const OF_RECURRENCE: [&str; 4] = ["rfs", "rfi", "drfs", "pfs"];

impl Targets {
    /// These targets with the estimates of `cohorts`, in place of any earlier ones. Each cohort comes with the group
    /// to predict it by.
    pub fn with_estimates<'a>(&self, cohorts: impl Iterator<Item = (&'a Summary, &'a str)>) -> Result<Self> {
        let mut rows: Vec<_> = self.rows.iter().filter(|row| !row.is_of_patients).cloned().collect();
        for (summary, group) in cohorts {
            for points in summary.points.chunk_by(|one, other| one.endpoint == other.endpoint) {
                let mut curve: Vec<_> = points.iter().map(|point| row(point, &summary.file, group)).collect();
                condition(&mut curve.iter_mut().collect::<Vec<_>>())?;
                rows.extend(curve);
            }
        }
        Ok(self.with_rows(rows))
    }

    /// A warning if a fitted row may count events that the cohort's patients do too.
    pub fn overlap_with(&self, cohort: &Summary) -> Option<String> {
        let of_recurrence = OF_RECURRENCE.iter().filter(|_| cohort.recurrences.is_some());
        let endpoints: Vec<_> = OF_DEATH.iter().chain(of_recurrence).collect();
        let row = self.rows.iter().find(|row| {
            row.is_fitted()
                && row.query.group == cohort.group
                && endpoints.iter().any(|name| name.eq_ignore_ascii_case(&row.query.endpoint))
        })?;
        Some(format!(
            "{}: {} of {} is fitted, and so are that group's patients in {}. If these are the same patients, they \
             count twice and the ranges will be too narrow; remove those targets, or write `validate` under `use`",
            row.place, row.query.endpoint, cohort.group, cohort.file
        ))
    }
}

/// As the row that `oncocal targets` writes for the point is read.
fn row(point: &CurvePoint, file: &str, group: &str) -> Target {
    let CurvePoint { value, se, at_risk, .. } = *point;
    let size = Some(value * (1.0 - value) / (se * se)).filter(|size| size.is_normal()).unwrap_or(point.size);
    let observation = Observation::Proportion { value, size, at_risk: Some(at_risk) };
    let (pointwise, source) = (observation.score(1.0), format!("Kaplan–Meier estimate from {file}"));
    Target {
        query: Query::new(&point.endpoint, group, Some(point.time)),
        place: source.clone(),
        source,
        cohort: String::new(),
        validate: false,
        is_of_patients: true,
        start: None,
        hr_tolerance: 0.0,
        survival: true,
        increments: false,
        incidence: false,
        power: 1.0,
        written: RawCells { se: Some(se), has_error: true, as_range: false, lacks_time_unit: false },
        observation,
        interval: observation.interval(),
        weight: 1.0,
        pointwise,
        term: pointwise.map(|score| Term { given: None, score }),
    }
}
