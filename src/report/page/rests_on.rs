//! The report's section on the inputs, priors and data that its advice and estimates turn on.

use maud::html;

use super::markup::{FigureNumbering, Section, collapsed_table, folded, untitled_table, with_code_spans};
use super::run_results::RunResults;
use crate::error::Result;
use crate::output::Figure;
use crate::report::words::sensitivity::{Influences, key, leave_one_out};
use crate::run::{DecisionRecord, Run};

/// The most rows of the short table for one decision's leads, for derived values and for parameters.
const LEADS_SHOWN: usize = 3;
const DERIVED_SHOWN: usize = 4;
const PARAMETERS_SHOWN: usize = 4;

/// How the names begin of a decision's figures that go with its sentences here.
const FIGURES: [&str; 6] = ["drivers", "tornado", "two-way", "scenarios", "evsi", "net-gain"];

/// Whether a decision's figure is in this section, and so not in its own.
pub fn shows(record: &DecisionRecord, figure: &Figure) -> bool {
    !record.rests_on.is_empty() && FIGURES.iter().any(|start| figure.name.starts_with(start))
}

/// Empty, and so left out, for a run made before any of this was recorded.
pub fn section(run: &Run, results: &RunResults, numbering: &mut FigureNumbering) -> Result<Section> {
    let rows = run.sensitivity()?;
    let influences = Influences::new(&results.study, &rows);
    // The run's table says nothing of a decision that has since been replaced.
    let own = results.decisions.iter().filter(|decision| decision.record.fingerprint.is_none());
    let leads: Vec<_> = own.map(|decision| influences.leads(decision.folder)).collect();
    let (derived, parameters): (Vec<_>, Vec<_>) = influences
        .estimates()
        .into_iter()
        .partition(|name| results.record.derived.iter().any(|one| one == name));
    let mut kinds: Vec<_> = leads.iter().map(|leads| (leads, LEADS_SHOWN)).collect();
    kinds.extend([(&derived, DERIVED_SHOWN), (&parameters, PARAMETERS_SHOWN)]);
    let first: Vec<_> = kinds.iter().flat_map(|&(names, most)| names.iter().copied().take(most)).collect();
    let every: Vec<_> = kinds.iter().flat_map(|&(names, _)| names.iter().copied()).collect();
    let short = influences.table("Priors and data", &first);
    let whole = influences.table("Priors and data behind every result", &every);
    let findings = influences.findings();
    let records = results.decisions.iter().map(|decision| &decision.record);
    let explained = records.enumerate().filter(|(_, record)| !record.rests_on.is_empty());

    let body = html! {
        @for (index, record) in explained {
            h3 { "Decision: " (record.name) }
            ul { @for text in &record.rests_on { li { (with_code_spans(text)) } } }
            @let drawn = numbering.place(record.figures.iter().filter(|figure| shows(record, figure)))?;
            (folded(&format!("rests-on-{}", index + 1), "The figures behind these sentences", false, drawn))
        }
        @if !first.is_empty() {
            h3 { (short.title) }
            @if !findings.is_empty() { ul { @for text in &findings { li { (text) } } } }
            (untitled_table(&short))
            p.faint { (key(&whole, leads.iter().any(|leads| !leads.is_empty()))) }
            @if every.len() > first.len() { (collapsed_table(&whole)) }
        }
        @if let Some(loo) = &results.record.loo { p { (leave_one_out(loo)) } }
    };
    let subject = if results.decisions.is_empty() { "results rest" } else { "advice rests" };
    Ok(Section::new("rests-on", &format!("What the {subject} on"), body))
}
