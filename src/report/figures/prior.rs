//! The priors' predictions against the targets, drawn as a run's fit is.

use super::fit;
use super::sample::style;
use crate::math::stats::Summary;
use crate::output::Figure;
use crate::run::{CurveRow, FitRow, PriorCheck, Sets};
use crate::study::{Query, Study};

pub fn figure(study: &Study, check: &PriorCheck) -> Figure {
    let rows = check.targets.iter().map(|one| FitRow {
        predicted: one.predicted.map(|summary| summary.median),
        lower: one.predicted.map(|summary| summary.lower),
        upper: one.predicted.map(|summary| summary.upper),
        ..FitRow::unpredicted(&one.target)
    });
    let point = |(query, summary): &(Query, Summary)| CurveRow {
        set: Sets::Posterior,
        endpoint: query.endpoint.clone(),
        group: query.group.clone(),
        time: query.time.unwrap_or(0.0),
        predicted: summary.median,
        lower: summary.lower,
        upper: summary.upper,
    };
    let (rows, curves): (Vec<_>, Vec<_>) = (rows.collect(), check.curves.iter().map(point).collect());
    let figure = fit::with_units(fit::figure(&rows, &curves), &study.model, study.targets.rows());
    let mut panels = fit::with_patients(figure, study).panels;
    let all_series = panels.iter_mut().flat_map(|panel| &mut panel.series);
    all_series
        .filter(|series| series.label == style(Sets::Posterior).0)
        .for_each(|series| series.label = "Prior".into());
    Figure {
        name: "prior-predictive".into(),
        title: "The priors' predictions against the targets".into(),
        caption: "Predictions are medians with central 95% ranges, over the valid draws from the priors; nothing was \
            fitted. Targets have their 95% confidence intervals."
            .into(),
        panels,
    }
}
