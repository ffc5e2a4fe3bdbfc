//! The figures of a run, of a comparison of runs and of simulation-based calibration, as data that `plot` draws.

mod chains;
pub mod comparison;
mod correlations;
mod fit;
mod hazards;
mod misfit;
pub mod parameters;
pub mod predictions;
pub mod prior;
mod sample;
pub mod sbc;
mod survival;
#[cfg(test)]
mod tests;

use crate::error::Result;
use crate::model::Problem;
use crate::output::Figure;
use crate::run::{DrawTable, FitRow, ParameterRow, Run, Sets};
use crate::study::Labels;
use sample::Sample;

/// A run's figures, in the order of the report. Those with no panels are left out.
pub fn of_run(
    run: &Run,
    problem: &Problem,
    rows: &[FitRow],
    summary: &[ParameterRow],
    prior: &DrawTable,
) -> Result<Vec<Figure>> {
    let labels = &problem.study.labels;
    let mut samples =
        [Sample::read(run, Sets::Posterior, summary)?, Sample::read(run, Sets::Accepted, summary)?];
    let mut curves = run.curves()?;
    let survival = survival::figure(&problem.study, &curves);
    let hazards = hazards::figure(run, problem, &samples)?;
    let mut densities = parameters::figure(prior, &samples);

    // The figures above look things up by name. From here on, names are only shown.
    for panel in &mut densities.panels {
        panel.title = labels.parameter(&panel.title).into();
    }
    for parameter in samples.iter_mut().flat_map(|sample| &mut sample.parameters) {
        parameter.summary.parameter = labels.parameter(parameter.name()).into();
    }
    for row in &mut curves {
        (row.endpoint, row.group) = (labels.endpoint(&row.endpoint).into(), labels.group(&row.group).into());
    }
    let rows = &labelled(rows, labels);
    let fit = fit::with_units(fit::figure(rows, &curves), &run.record.model, problem.study.targets.rows());
    let mut figures = vec![
        fit::with_patients(survival, &problem.study),
        fit::with_patients(fit, &problem.study),
        misfit::deviance(rows, run.record.accept.max_deviance),
        misfit::rejections(rows),
        densities,
        correlations::figure(&samples[0]),
        hazards,
    ];
    figures.extend(samples.iter().flat_map(chains::figures));
    figures.retain(|figure| !figure.panels.is_empty());
    Ok(figures)
}

/// The rows with labels in place of the names of their endpoints and groups.
pub fn labelled(rows: &[FitRow], labels: &Labels) -> Vec<FitRow> {
    let labelled = |row: &FitRow| FitRow {
        endpoint: labels.endpoint(&row.endpoint).into(),
        group: labels.group(&row.group).into(),
        ..row.clone()
    };
    rows.iter().map(labelled).collect()
}
