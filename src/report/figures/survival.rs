//! Each survival endpoint with its groups on shared axes: fitted curves, observed values and numbers at risk.

use indexmap::{IndexMap, IndexSet};

use super::fit::endpoint_label;
use crate::output::{Axis, Figure, Mark, Panel, Point, Series, Tone};
use crate::run::{CurveRow, Sets};
use crate::study::{Labels, Study, Target};

/// As many as can be told apart: six colours, solid and dashed.
const MAX_GROUPS: usize = 12;

/// Steps through fewer values would suggest long spells without events.
const MIN_STEPS: usize = 5;

/// Times this close, in years, are the same.
const SAME_TIME: f64 = 1e-9;

pub fn figure(study: &Study, curves: &[CurveRow]) -> Figure {
    let is_shown = |row: &&CurveRow| row.set == Sets::Posterior && study.targets.is_survival(&row.endpoint);
    let curves: Vec<_> = curves.iter().filter(is_shown).collect();
    let groups: IndexSet<_> = curves.iter().map(|row| row.group.as_str()).collect();
    let mut endpoints: IndexMap<&str, IndexMap<usize, Vec<&CurveRow>>> = IndexMap::new();
    for row in curves {
        if let Some(group) = groups.get_index_of(row.group.as_str()).filter(|&group| group < MAX_GROUPS) {
            endpoints.entry(&row.endpoint).or_default().entry(group).or_default().push(row);
        }
    }
    let panel = |(endpoint, curves): (&&str, &IndexMap<usize, Vec<&CurveRow>>)| {
        let label = endpoint_label(study.labels.endpoint(endpoint));
        let series = curves.iter().flat_map(|(&group, curve)| of_group(study, curve, Tone::Result(group)));
        Panel {
            title: label.trim_end_matches(" (share)").into(),
            position: Axis::new("Time (years)").including(&[0.0]),
            value: Axis::new("Share of patients").including(&[0.0, 1.0]),
            series: series.collect(),
            ..Panel::default()
        }
    };
    let panels: Vec<_> = endpoints.iter().map(panel).collect();
    let caption = caption(&panels, groups.len());
    Figure { name: "survival".into(), title: "Survival by group".into(), caption, panels }
}

fn caption(panels: &[Panel], groups: usize) -> String {
    let has = |mark| panels.iter().flat_map(|panel| &panel.series).any(|series| series.mark == mark);
    let mut caption =
        String::from("Curves are the model's posterior means, with bands for their central 95% ranges.");
    let sentences = [
        (Mark::Points, " Dots are the observed (Kaplan–Meier or life-table) values."),
        (Mark::Rings, " Rings are observed values that were held out of the fit."),
        (Mark::Steps, " Steps join a curve's values if it has many, and fall only at the targets' times."),
        (
            Mark::AtRisk,
            " A number at risk is the targets' `at_risk` for the interval that starts at that time. It allows for \
             censoring within the interval, so it can be below the count at its start.",
        ),
    ];
    caption.extend(sentences.into_iter().filter(|(mark, _)| has(*mark)).map(|(_, sentence)| sentence));
    let dots = panels.iter().flat_map(|panel| &panel.series).filter(|series| series.mark == Mark::Points);
    if dots.flat_map(|series| &series.points).any(|point| point.lower.is_some()) {
        caption +=
            " The fitted patients' Kaplan–Meier estimates have bars for their 95% confidence intervals.";
    }
    if groups > MAX_GROUPS {
        caption +=
            &format!(" These are the first {MAX_GROUPS} of {groups} groups; the figure of the fit has all.");
    }
    caption
}

fn group_label<'a>(labels: &'a Labels, group: &'a str) -> &'a str {
    Some(labels.group(group)).filter(|label| !label.is_empty()).unwrap_or("All patients")
}

/// One group's fitted curve, and what each source observed of it.
fn of_group(study: &Study, curve: &[&CurveRow], tone: Tone) -> Vec<Series> {
    let CurveRow { endpoint, group, .. } = curve[0];
    let label = group_label(&study.labels, group);
    let mut sources: IndexMap<_, Vec<&Target>> = IndexMap::new();
    for row in study.targets.rows().iter().filter(|row| row.query.endpoint == *endpoint) {
        let is_share = row.observed().is_some() && row.likelihood() != Some("Poisson");
        if row.query.group == *group && row.query.time.is_some() && is_share {
            sources.entry((&row.source, &row.cohort)).or_default().push(row);
        }
    }
    let fitted = curve.iter().map(|row| Point::new(row.time, row.predicted).between(row.lower, row.upper));
    let mut series = vec![Series::new(label, Mark::Line, tone, fitted)];
    let has_several = sources.len() > 1;
    for ((source, cohort), mut rows) in sources {
        rows.sort_by(|a, b| time(a).total_cmp(&time(b)));
        let observed = observed(&rows);
        if observed.len() >= MIN_STEPS && !rows.iter().any(|row| row.is_of_patients) {
            let steps = [Point::new(0.0, 1.0)].into_iter().chain(observed.iter().map(|(_, point)| *point));
            series.push(Series::new("", Mark::Steps, tone, steps));
        }
        for (mark, validate) in [(Mark::Points, false), (Mark::Rings, true)] {
            let points = observed.iter().filter(|(row, _)| row.validate == validate);
            series.push(Series::new("", mark, tone, points.map(|(_, point)| *point)));
        }
        let whose = [source, cohort].into_iter().find(|name| has_several && !name.is_empty());
        let label = whose.map_or(label.into(), |whose| format!("{label} ({whose})"));
        series.push(Series::new(&label, Mark::AtRisk, tone, at_risk(&rows)));
    }
    series.retain(|series| !series.points.is_empty());
    series
}

fn time(row: &Target) -> f64 {
    row.query.time.unwrap_or(0.0)
}

/// Survival from time 0. Life-table intervals are multiplied together, so one that follows a gap gives no value.
fn observed<'a>(rows: &[&'a Target]) -> Vec<(&'a Target, Point)> {
    let (mut known_until, mut survival) = (0.0, 1.0);
    let point = |&row: &&'a Target| {
        let value = row.observed()?;
        survival = match row.start.filter(|_| row.is_interval()) {
            None => value,
            Some(start) if start < SAME_TIME => value,
            Some(start) if (start - known_until).abs() < SAME_TIME => survival * value,
            Some(_) => return None,
        };
        known_until = time(row);
        let (lower, upper) = row.interval().filter(|_| row.is_of_patients).unzip();
        Some((row, Point { lower, upper, ..Point::new(known_until, survival) }))
    };
    rows.iter().filter_map(point).collect()
}

/// Each number at risk, at the start of the interval that it is for.
fn at_risk(rows: &[&Target]) -> Vec<Point> {
    let previous = [0.0].into_iter().chain(rows.iter().map(|row| time(row)));
    let point = |(row, previous): (&&Target, f64)| {
        let count = row.at_risk().filter(|_| time(row) > 0.0)?;
        Some(Point::new(row.start.unwrap_or(previous), count))
    };
    rows.iter().zip(previous).filter_map(point).collect()
}
