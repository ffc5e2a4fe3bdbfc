//! The model's predictions against the targets.

use indexmap::IndexMap;

use super::sample::style;
use crate::output::{Axis, Figure, Mark, Panel, Point, Series, Tone};
use crate::run::{CurveRow, FitRow, Role, Sets};
use crate::study::{Query, Study, Target};

const FITTED: &str = "Fitted target";
const RESULTS: [Sets; 2] = [Sets::Posterior, Sets::Accepted];

pub fn figure(rows: &[FitRow], curves: &[CurveRow]) -> Figure {
    let mut groups: IndexMap<_, Vec<&FitRow>> = IndexMap::new();
    for row in rows {
        groups
            .entry((&row.endpoint, &row.group, row.time.is_some(), row.start.is_some()))
            .or_default()
            .push(row);
    }
    let mut panels = Vec::new();
    let mut singles: IndexMap<_, Vec<&FitRow>> = IndexMap::new();
    for ((endpoint, group, timed, intervals), mut rows) in groups {
        let is_curve =
            |curve: &&CurveRow| timed && !intervals && curve.endpoint == *endpoint && curve.group == *group;
        let curve: Vec<_> = curves.iter().filter(is_curve).collect();
        if curve.is_empty() && rows.iter().all(|row| row.time == rows[0].time) {
            singles.entry((endpoint, intervals)).or_default().extend(rows);
        } else {
            rows.sort_by(|a, b| time(a).total_cmp(&time(b)));
            panels.push(over_time(&rows, &curve));
        }
    }
    panels.extend(singles.values().map(|rows| by_category(rows)));
    let is_target = |row: &&FitRow| row.observed.or(row.observed_lower).or(row.observed_upper).is_some();
    let roles: Vec<_> = rows.iter().filter(is_target).map(|row| row.role).collect();
    let mut caption = String::from("Predictions are means with central 95% ranges.");
    if !roles.is_empty() {
        caption += " Targets have their 95% confidence intervals.";
    }
    if roles.contains(&Role::Validate) {
        caption += " Validation targets took no part in the fit.";
    }
    panels.retain(|panel| panel.series.iter().any(|series| !series.points.is_empty()));
    let title = if roles.is_empty() { "Predictions" } else { "Fit to the targets" };
    Figure { name: "fit".into(), title: title.into(), caption, panels }
}

/// Says, in a figure of a study with patients, that their Kaplan–Meier estimates are not what was fitted.
pub fn with_patients(mut figure: Figure, study: &Study) -> Figure {
    if study.cohorts.is_empty() {
        return figure;
    }
    let label = match study.targets.rows().iter().any(Target::is_fitted) {
        true => "Target or Kaplan–Meier estimate",
        false => "Kaplan–Meier estimate",
    };
    let all_series = figure.panels.iter_mut().flat_map(|panel| &mut panel.series);
    all_series.filter(|series| series.label == FITTED).for_each(|series| series.label = label.into());
    figure.caption +=
        " The patients' Kaplan–Meier estimates are for checking: the model is fitted to their rows.";
    figure
}

/// Adds units to the value axes. The label of `cure` depends on the model. An endpoint that the study defines takes
/// the unit that its targets imply, if they all imply the same one.
pub fn with_units(mut figure: Figure, model: &str, targets: &[Target]) -> Figure {
    for label in figure.panels.iter_mut().map(|panel| &mut panel.value.label) {
        match (model, label.as_str()) {
            // Those who die of other causes before a recurrence count too.
            ("tumour-growth", "cure") => *label = "No recurrence before death (share)".into(),
            ("therapy", "cure") => *label = "Share cured".into(),
            _ => {}
        }
        let mut units =
            targets.iter().filter(|target| target.query.endpoint == *label).filter_map(Target::unit);
        if let Some(unit) = units.next().filter(|&first| units.all(|unit| unit == first)) {
            *label += &format!(" ({unit})");
        }
    }
    figure
}

/// A row's endpoint and group, such as "os of north".
pub fn curve_name(row: &FitRow) -> String {
    Query::new(&row.endpoint, &row.group, None).to_string()
}

/// A row's group and time, such as "north at 1 y". Either is left out if the row lacks it.
pub fn group_and_time(row: &FitRow) -> String {
    let rounded = |time: f64| (time * 1000.0).round() / 1000.0;
    let time = row.time.map(|time| match row.start {
        Some(start) => format!("{}–{} y", rounded(start), rounded(time)),
        None => format!("{} y", rounded(time)),
    });
    let group = Some(row.group.clone()).filter(|group| !group.is_empty());
    group.into_iter().chain(time).collect::<Vec<_>>().join(" at ")
}

pub fn time_axis(row: &FitRow) -> Axis {
    Axis::new(if row.start.is_some() { "End of interval (years)" } else { "Time (years)" })
}

fn time(row: &FitRow) -> f64 {
    row.time.unwrap_or(0.0)
}

fn over_time(rows: &[&FitRow], curve: &[&CurveRow]) -> Panel {
    let placed: Vec<_> = rows.iter().map(|&row| (time(row), row)).collect();
    let mut series = predictions(&placed, Mark::Line);
    if !curve.is_empty() {
        for (series, sets) in series.iter_mut().zip(RESULTS) {
            let point = |row: &&CurveRow| Point::new(row.time, row.predicted).between(row.lower, row.upper);
            series.points = curve.iter().filter(|row| row.set == sets).map(point).collect();
        }
    }
    series.extend(observations(&placed));
    Panel {
        title: curve_name(rows[0]),
        position: time_axis(rows[0]),
        value: Axis::new(value_label(rows[0])),
        series,
        ..Panel::default()
    }
}

/// A panel with one row for each target, for those of an endpoint that don't form a curve over time.
fn by_category(rows: &[&FitRow]) -> Panel {
    let placed: Vec<_> = rows.iter().enumerate().map(|(position, &row)| (position as f64, row)).collect();
    Panel {
        title: rows[0].endpoint.clone(),
        categories: rows.iter().map(|row| group_and_time(row)).collect(),
        value: Axis::new(value_label(rows[0])),
        series: [predictions(&placed, Mark::Points), observations(&placed)].concat(),
        ..Panel::default()
    }
}

fn predictions(rows: &[(f64, &FitRow)], mark: Mark) -> Vec<Series> {
    let series = |sets| {
        let (label, tone) = style(sets);
        let point = |&(at, row): &(f64, &FitRow)| match sets {
            Sets::Posterior => {
                Point { at, value: row.predicted, lower: row.lower, upper: row.upper, ..Point::default() }
            }
            Sets::Accepted => Point {
                at,
                value: row.accepted_predicted,
                lower: row.accepted_lower,
                upper: row.accepted_upper,
                ..Point::default()
            },
        };
        Series::new(label, mark, tone, rows.iter().map(point).filter(|point| point.value.is_some()))
    };
    RESULTS.map(series).into()
}

fn observations(rows: &[(f64, &FitRow)]) -> Vec<Series> {
    let kinds = [
        (FITTED, Role::Fit, Mark::Points, Tone::Data),
        ("Validation target", Role::Validate, Mark::Rings, Tone::Data),
        ("Range to be met", Role::Fit, Mark::Range, Tone::Result(2)),
        ("Validation range", Role::Validate, Mark::Range, Tone::Result(3)),
    ];
    let series = |(label, role, mark, tone)| {
        let of_kind = |row: &FitRow| match row.observed {
            Some(_) => mark != Mark::Range,
            None => mark == Mark::Range && row.observed_lower.or(row.observed_upper).is_some(),
        };
        let point = |&(at, row): &(f64, &FitRow)| Point {
            at,
            value: row.observed,
            lower: row.observed_lower,
            upper: row.observed_upper,
            ..Point::default()
        };
        Series::new(
            label,
            mark,
            tone,
            rows.iter().filter(|(_, row)| row.role == role && of_kind(row)).map(point),
        )
    };
    kinds.map(series).into()
}

/// The label of the value axis. Built-in endpoints are spelt out, and those that a study defines keep their names.
fn value_label(row: &FitRow) -> &str {
    if row.start.is_some() {
        return "Share surviving the interval";
    }
    endpoint_label(&row.endpoint)
}

pub fn endpoint_label(endpoint: &str) -> &str {
    match endpoint {
        "os" => "Overall survival (share)",
        "dss" => "Cancer-specific survival (share)",
        "rfs" => "Recurrence-free survival (share)",
        "drfs" => "Distant-recurrence-free survival (share)",
        "pfs" => "Progression-free survival (share)",
        "rfi" => "Share without recurrence",
        "life_years" => "Mean remaining life (years)",
        "median_dormancy" => "Median dormancy (years)",
        "cured" => "Would never recur (share)",
        "life_years_lost" => "Life-years lost",
        "qalys" => "Quality-adjusted life (years)",
        "costs" => "Costs (the study's currency)",
        other => other,
    }
}
