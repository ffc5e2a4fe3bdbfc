//! Patients whose outcomes the fitted model rules out. Each adds a fixed penalty to the log likelihood, so the
//! posterior ignores them.

use super::tables::fit::Predicting;
use crate::error::Result;
use crate::math::stats::{evenly, quantile, sorted};
use crate::readable::{counted, percent};
use crate::study::{PatientTotal, Query};

/// The posterior draws that are looked at.
const DRAWS: usize = 64;

/// How many patients most draws rule out, and a warning for each cohort of which any draw rules some out.
pub(super) fn patients(model: &mut Predicting, posterior: &[Vec<f64>]) -> Result<(usize, Vec<String>)> {
    let cohorts = model.problem.study.cohorts.iter();
    let (summaries, queries): (Vec<_>, Vec<_>) = cohorts
        .filter_map(|cohort| {
            Some((&cohort.summary, Query::of_patients(cohort.rows.as_ref()?, PatientTotal::Impossible)))
        })
        .unzip();
    let answers = model.answers(&queries, &evenly(posterior, DRAWS).cloned().collect::<Vec<_>>())?;
    let (mut total, mut warnings) = (0, Vec::new());
    for (at, summary) in summaries.into_iter().enumerate() {
        let counts = sorted(&answers.iter().map(|answers| answers[at]).collect::<Vec<_>>());
        let Some(&most) = counts.last().filter(|&&most| most > 0.0) else { continue };
        let median = quantile(&counts, 0.5).floor();
        let share = counts.iter().filter(|&&count| count > 0.0).count() as f64 / counts.len() as f64;
        total += median as usize;
        warnings.push(format!(
            "{}: the model rules out the outcomes of {}{most} of the {} of {}, in {} of the posterior draws. The fit \
             ignores them, and may be biased; look for an interval of `times` with no visit in it, or a site or cause \
             of death that the group's phases can't give, and join intervals, change the settings or correct the rows",
            summary.file,
            if counts[0] < most { "up to " } else { "" },
            counted(summary.patients, "patient"),
            summary.group,
            percent(share)
        ));
    }
    Ok((total, warnings))
}
