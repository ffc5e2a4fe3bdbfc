//! How near the posterior's predictions come to the targets.
//!
//! The accepted sets meet the fitted targets by construction, so they are no evidence of fit.

use indexmap::IndexMap;

use super::Table;
use crate::readable::{figure, percent, ranged};
use crate::run::{FitRow, Record, Role, is_within, p_text};
use crate::study::Query;

/// One line for each curve, showing its worst point.
pub fn by_curve(record: &Record, rows: &[FitRow]) -> Option<Table> {
    let mut curves: IndexMap<_, Vec<&FitRow>> = IndexMap::new();
    for row in rows.iter().filter(|row| row.is_judged()) {
        let key = (row.role == Role::Validate, row.observed.is_none(), &row.endpoint, &row.group);
        curves.entry(key).or_default().push(row);
    }
    curves.sort_by(|one, _, other, _| one.0.cmp(&other.0));
    let line = |points: &Vec<&FitRow>| {
        let discrepancy = |row: &FitRow| (row.predictive_p.map(|p| -p), row.deviance.or(row.share_rejected));
        let worst = points
            .iter()
            .fold(points[0], |worst, row| if discrepancy(row) > discrepancy(worst) { row } else { worst });
        let check = match worst.role {
            Role::Validate => validation(record, points),
            Role::Fit if worst.observed.is_some() => fit(record, worst),
            Role::Fit => {
                worst.share_rejected.map(|share| format!("met by {} of draws", percent(1.0 - share)))
            }
        };
        [cells(worst), vec![check.unwrap_or("not checked".into())]].concat()
    };
    let header = "use,worst point of each curve,observed,predicted (95%),deviance,check of the curve";
    (!curves.is_empty())
        .then(|| Table::new("Fit of the posterior", header, curves.values().map(line).collect()))
}

/// The posterior predictive p-value of a row's endpoint and group. If they have several sources, it is the smallest.
fn fit(record: &Record, row: &FitRow) -> Option<String> {
    let curves = record.fit_check()?.curves.iter();
    let curves: Vec<_> =
        curves.filter(|curve| curve.endpoint == row.endpoint && curve.group == row.group).collect();
    let worst = curves.iter().min_by(|one, other| one.p_value.total_cmp(&other.p_value))?;
    let among =
        if curves.len() > 1 { format!(", the least of {} sources", curves.len()) } else { String::new() };
    Some(format!("{}{}{among}", if worst.passed { "" } else { "FAILS: " }, p_text(worst.p_value)))
}

fn validation(record: &Record, points: &[&FitRow]) -> Option<String> {
    let threshold = record.validation()?.threshold;
    let p_values = points.iter().map(|row| row.predictive_p).collect::<Option<Vec<_>>>()?;
    let flag = if p_values.iter().any(|&p| p <= threshold) { "FAILS: " } else { "" };
    let within = p_values.iter().filter(|&&p| is_within(p)).count();
    Some(format!("{flag}{within} of {} within the predictive interval", points.len()))
}

/// One line for each row of the targets, those that are only predicted included. Empty columns are left out.
pub fn by_target(rows: &[FitRow]) -> Table {
    type Column = (&'static str, fn(&FitRow) -> Option<String>);
    let mut columns: Vec<Column> = vec![
        ("95% predictive interval", |row| Some(span(row.predictive_lower?, row.predictive_upper?))),
        ("over the accepted sets", |row| {
            Some(ranged(row.accepted_predicted?, row.accepted_lower?, row.accepted_upper?))
        }),
        ("draws that miss it", |row| row.share_rejected.map(|share| format!("{:.1}%", 100.0 * share))),
    ];
    columns.retain(|(_, cell)| rows.iter().any(|row| cell(row).is_some()));
    let line = |row: &FitRow| {
        let further = columns.iter().map(|(_, cell)| cell(row).unwrap_or("-".into()));
        cells(row).into_iter().chain(further).collect()
    };
    let further: String = columns.iter().map(|(name, _)| format!(",{name}")).collect();
    let header = format!("use,target,observed,predicted (95%),deviance{further}");
    Table::new("Each target, against the posterior's mean", &header, rows.iter().map(line).collect())
}

/// Whether a mean prediction lies outside a range that was to be met. The mean is over the accepted sets if there
/// are any, since decisions use them, and otherwise over the posterior.
pub fn misses_a_range(rows: &[FitRow]) -> bool {
    rows.iter().filter(|row| row.role == Role::Fit && row.observed.is_none()).any(|row| {
        row.accepted_predicted.or(row.predicted).is_some_and(|mean| {
            row.observed_lower.is_some_and(|lower| mean < lower)
                || row.observed_upper.is_some_and(|upper| mean > upper)
        })
    })
}

fn span(lower: impl Into<Option<f64>>, upper: impl Into<Option<f64>>) -> String {
    format!("{} to {}", figure(lower, 3), figure(upper, 3))
}

fn cells(row: &FitRow) -> Vec<String> {
    let role = match row.role {
        _ if !row.is_judged() => "predict",
        Role::Fit => "fit",
        Role::Validate => "validate",
    };
    let observed = match (row.observed, row.observed_lower, row.observed_upper) {
        (None, lower, upper) if lower.or(upper).is_some() => span(lower, upper),
        (observed, ..) => figure(observed, 3),
    };
    let predicted = match [row.predicted, row.lower, row.upper] {
        [Some(mean), Some(lower), Some(upper)] => ranged(mean, lower, upper),
        _ => "-".into(),
    };
    let deviance = row.deviance.map_or("-".into(), |deviance| format!("{deviance:.2}"));
    vec![role.into(), label(row), observed, predicted, deviance]
}

fn label(row: &FitRow) -> String {
    let query = Query::new(&row.endpoint, &row.group, row.time);
    match row.start.filter(|&start| start > 0.0) {
        Some(start) => format!("{query}, given {} y", (start * 1e4).round() / 1e4),
        None => query.to_string(),
    }
}
