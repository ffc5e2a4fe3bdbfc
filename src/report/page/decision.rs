//! A decision in the report: in brief for the opening, and in full in a section of its own.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::markup::{FigureNumbering, Section, collapsed_table, table, untitled_table, with_code_spans};
use super::run_results::SavedDecision;
use super::{rests_on, warnings};
use crate::decide::error_figure;
use crate::error::Result;
use crate::readable::{counted, grouped};
use crate::report::words::decision::{RECOMMENDATION_PREFIX, UNSOLVED_SETS_PREFIX, paragraphs};
use crate::report::words::{Table, decision as words, economics, run::basis};
use crate::run::{DecisionRecord, PosteriorAnswer, QuantityRow};

/// The most recommendations that the opening gives for one decision. If there is only one, the next paragraph of the
/// advice is shown too.
const RECOMMENDATIONS_IN_BRIEF: usize = 3;

/// If a decision has more warnings than this, the opening gives only their number.
const WARNINGS_IN_BRIEF: usize = 2;

/// With more options than this, the table lists only those that are ever best. If it still has more, it is
/// collapsed.
const MANY_OPTIONS: usize = 12;

/// A table of more assumed inputs than this is collapsed.
const MANY_ASSUMPTIONS: usize = 15;

/// The most choices in the table that compares the answers with and without a fixed deviance limit.
const MAX_CHOICES: usize = 50;

/// The most rows in the table of key numbers; `summary.csv` has them all.
const MAX_QUANTITIES: usize = 150;

fn anchor(index: usize) -> String {
    format!("decision-{}", index + 1)
}

pub fn brief(index: usize, SavedDecision { record, .. }: &SavedDecision) -> Markup {
    let all = paragraphs(&record.advice);
    let recommendations = all.iter().take_while(|text| text.starts_with(RECOMMENDATION_PREFIX)).count();
    let (shown, rest) = all.split_at(recommendations.clamp(2, RECOMMENDATIONS_IN_BRIEF).min(all.len()));
    html! {
        h3 { "Advice of " a href={ "#" (anchor(index)) } { (record.name) } @if record.unreliable { " (unreliable)" } }
        ul {
            @for text in shown.iter().chain(rest.iter().filter(|text| text.starts_with(UNSOLVED_SETS_PREFIX))) { li { (with_code_spans(text)) } }
            @if recommendations > RECOMMENDATIONS_IN_BRIEF {
                li { "Its section has " (counted(recommendations - RECOMMENDATIONS_IN_BRIEF, "more recommendation")) "." }
            }
            @if let Some(assumed) = words::assumed(record, "its section lists them") { li { (assumed) } }
            @if let Some(posterior) = &record.posterior {
                li {
                    (with_code_spans(&words::limit(posterior)))
                    @if let Some(first) = paragraphs(&posterior.advice).first() { " Over those: " (with_code_spans(first)) }
                }
            }
            @if record.warnings.len() <= WARNINGS_IN_BRIEF {
                @for warning in &record.warnings { li { strong { "Warning: " } (warnings::sentence(warning)) } }
            } @else {
                li { "This advice comes with " a href="#warnings" { (counted(record.warnings.len(), "warning")) } "." }
            }
        }
    }
}

pub fn section(index: usize, decision: &SavedDecision, numbering: &mut FigureNumbering) -> Result<Section> {
    let SavedDecision { folder, record, quantities } = decision;
    let economics = economics::table(record, quantities);
    let (comparisons, advice): (Vec<_>, Vec<_>) = paragraphs(&record.advice)
        .into_iter()
        .partition(|text| economics.is_some() && economics::is_plain_comparison(text));
    let body = html! {
        p.faint { "Solved by " (basis(record)) ". Its tables are in decisions/" (folder) "/." }
        @if !record.fit_to_use { div.note { p { strong { "Not fit to use, as the run that it rests on is not." } } } }
        @if record.unreliable {
            div.note { p { strong { "This advice is unreliable: it may come from the model's clock, and not from the care. " } "See " a href="#warnings" { "its warning" } "." } }
        }
        @if record.fingerprint.is_some() {
            div.note { p { "This was solved after the run, by " code { "oncocal decide" } ", so the hashes under Methods don't cover it." } }
        }
        ul { @for text in &advice { li { (with_code_spans(text)) } } }
        @if let Some(economics) = &economics { (table(economics)) p.faint { (economics::NOTE) } }
        @if !comparisons.is_empty() {
            details {
                summary { "The comparisons in sentences" }
                ul { @for text in &comparisons { li { (with_code_spans(text)) } } }
            }
        }
        @if let Some(posterior) = &record.posterior { (without_limit(posterior)) }
        @if !record.assumed.is_empty() { (assumed(record)) }
        (numbering.place(record.figures.iter().filter(|figure| !rests_on::shows(record, figure)))?)
        @if let Some(options) = options(quantities) {
            @if options.rows.len() > MANY_OPTIONS { (collapsed_table(&options)) } @else { (table(&options)) }
        }
        (collapsed_table(&key_numbers(quantities)))
    };
    Ok(Section::new(&anchor(index), &format!("Decision: {}", record.name), body))
}

fn without_limit(posterior: &PosteriorAnswer) -> Markup {
    let answers = words::answers(posterior, MAX_CHOICES);
    html! {
        h3 { (answers.title) }
        p { (with_code_spans(&words::limit(posterior))) }
        (untitled_table(&answers))
        @if !posterior.advice.is_empty() {
            details {
                summary { "The advice over the posterior (its numbers are in posterior-summary.csv)" }
                ul { @for text in paragraphs(&posterior.advice) { li { (with_code_spans(&text)) } } }
            }
        }
    }
}

fn assumed(record: &DecisionRecord) -> Markup {
    let all = words::assumptions(record);
    html! { @if all.rows.len() > MANY_ASSUMPTIONS {
        h3 { (all.title) }
        (collapsed_table(&Table { title: format!("All {} assumed inputs", all.rows.len()), ..all }))
    } @else { (table(&all)) } }
}

fn options(rows: &[QuantityRow]) -> Option<Table> {
    let of = |quantity: &'static str| rows.iter().filter(move |row| row.quantity == quantity);
    let by_key = |quantity| of(quantity).map(|row| (&row.key, row)).collect::<BTreeMap<_, _>>();
    let (losses, recommended) = (by_key("expected_loss"), by_key("recommended"));
    let is_long = of("probability_optimal").count() > MANY_OPTIONS;
    let is_shown =
        |row: &&QuantityRow| !is_long || row.mean >= Some(0.01) || recommended.contains_key(&row.key);
    let line = |row: &QuantityRow| {
        vec![
            row.key.clone(),
            row.estimate().map_or("-".into(), words::chance),
            losses.get(&row.key).and_then(|loss| loss.estimate()).map_or("-".into(), words::amount),
            if recommended.contains_key(&row.key) { "recommended" } else { "" }.into(),
        ]
    };
    let lines: Vec<_> = of("probability_optimal").filter(is_shown).map(line).collect();
    let title = if is_long { "The options that are best in at least 1% of sets" } else { "The options" };
    let has_errors = lines.iter().any(|line| line[1].contains('±'));
    let title = format!("{title}{}", if has_errors { " (± Monte Carlo error)" } else { "" });
    (!lines.is_empty()).then(|| Table::new(&title, "option,chance of being best,expected loss,", lines))
}

/// The table of key numbers. If there are too many rows, the quantities with the most keys are left out first.
fn key_numbers(rows: &[QuantityRow]) -> Table {
    let mut sizes = BTreeMap::new();
    let is_option = |name: &str| ["probability_optimal", "expected_loss", "recommended"].contains(&name);
    for row in rows.iter().filter(|row| !is_option(&row.quantity)) {
        *sizes.entry(&row.quantity).or_insert(0) += 1;
    }
    let all = sizes.len();
    while sizes.values().sum::<usize>() > MAX_QUANTITIES {
        let largest = sizes.values().copied().max();
        sizes.retain(|_, size| Some(*size) != largest);
    }
    let shown = rows.iter().filter(|row| sizes.contains_key(&row.quantity));
    let error = |row: &QuantityRow| {
        row.mcse.filter(|&mcse| mcse > 0.0).map_or(String::new(), |mcse| grouped(&error_figure(mcse)))
    };
    let lines = shown
        .map(|row| vec![row.quantity.clone(), row.key.clone(), row.readable(grouped), error(row)])
        .collect();
    let title = if sizes.len() < all { "Key numbers (summary.csv has more)" } else { "Key numbers" };
    Table::new(title, "quantity,key,mean (95% range),Monte Carlo error", lines)
}
