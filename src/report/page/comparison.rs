//! The HTML page of `oncocal compare`.

use maud::{Markup, html};

use super::markup::{self, FigureNumbering, MAX_ROWS, Reliability, Section, table, untitled_table};
use super::warnings;
use crate::error::Result;
use crate::readable::counted;
use crate::report::figures::comparison as figures;
use crate::report::words::comparison as words;
use crate::run::compare::{self, ChangeStatus, Comparison, Side, Weights};
use crate::run::{Run, Weighting};

/// `sides` must have been read from `runs`, and `comparisons` must compare each later run with the first.
pub fn of_comparison(
    runs: &[Run],
    sides: &[Side],
    comparisons: &[Comparison],
    weights: &[(Weighting, Result<Weights>)],
) -> Result<String> {
    let mut numbering = FigureNumbering::default();
    let mut listing = words::runs(sides);
    listing.header.insert(0, "run".into());
    listing.rows.iter_mut().enumerate().for_each(|(index, row)| row.insert(0, figures::label(index)));
    let mut sections = vec![Section::new("runs", "Runs", untitled_table(&listing))];
    sections.push(Section::new("side-by-side", "Side by side", numbering.place(&figures::of_runs(runs)?)?));
    for (index, comparison) in comparisons.iter().enumerate() {
        let body = changes(comparison, &mut numbering)?;
        sections.push(Section::new(&format!("changes-{}", index + 1), &words::heading(comparison), body));
    }
    if let Some((weights, notes)) = words::weights(sides, weights) {
        let body = html! { (table(&weights)) @for note in &notes { p { (markup::with_code_spans(note)) } } };
        sections.push(Section::new("weights", "Weights", body));
    }
    let warning_notes = html! {
        @for side in sides {
            @let of_decisions = side.decisions.iter().flat_map(|decision| &decision.warnings);
            @let all: Vec<_> = side.record.warnings.iter().chain(of_decisions).cloned().collect();
            @if !all.is_empty() { h3 { "About " (side.name) } (warnings::notes(&all)) }
        }
    };
    sections.push(Section::new("warnings", "Warnings", warning_notes));
    sections.push(Section::new("methods", "Methods", methods(sides)));
    let title = format!("Comparison of {}", counted(sides.len(), "run"));
    let subtitle = format!("Each later run is set against {}", sides[0].name);
    Ok(markup::document(&title, &subtitle, opening(sides, comparisons), &sections))
}

fn headline(comparisons: &[Comparison]) -> (Reliability, &'static str) {
    let advice = comparisons.iter().flat_map(|comparison| words::decisions(comparison, 0));
    let has_changed = advice.filter_map(|advice| advice.has_changed).max();
    let means = comparisons.iter().flat_map(|comparison| {
        let has_both = comparison.sides.iter().all(|side| side.record.accepted_sets > 0);
        let accepted = comparison.section(compare::Section::Accepted).filter(move |_| has_both);
        comparison.section(compare::Section::Posterior).chain(accepted)
    });
    let moved: Vec<_> = means
        .filter(|change| !matches!(change.status, ChangeStatus::Same | ChangeStatus::WithinError))
        .collect();
    // The accepted sets' intervals may not be credible intervals, so only the posterior's are used. A parameter that
    // is free in only one of the runs counts as a difference.
    let differs = moved.iter().any(|change| {
        change.label.section == compare::Section::Posterior
            && (change.exceeds_uncertainty() || change.difference().is_none())
    });
    match (has_changed, differs) {
        (Some(true), _) => (Reliability::Doubtful, "The advice differs"),
        (Some(false), true) => (Reliability::Sound, "The estimates differ, but the recommendations don't"),
        (None, true) => (Reliability::Sound, "The estimates differ"),
        _ if moved.is_empty() => (Reliability::Sound, "No parameter moved by more than Monte Carlo error"),
        _ => (Reliability::Sound, "The estimates shifted, but by less than their uncertainty"),
    }
}

fn opening(sides: &[Side], comparisons: &[Comparison]) -> Markup {
    let alarms = words::alarms(sides);
    let (reliability, headline) = if alarms.is_empty() {
        headline(comparisons)
    } else {
        (Reliability::Unfit, "Not every run is fit to use")
    };
    let body = html! {
        @for alarm in alarms.iter().chain(&words::gaps(sides)) { p { strong { (alarm) } } }
        @for side in sides {
            @for warning in side.record.warnings.iter().filter(|warning| warnings::is_about_made_up_targets(warning)) {
                p { strong { "In " (side.name) ", " (warning) "." } }
            }
        }
        @for (index, comparison) in comparisons.iter().enumerate() {
            h3 { a href={ "#changes-" (index + 1) } { (words::heading(comparison)) } }
            ul {
                @for advice in words::decisions(comparison, 0) { li {
                    (advice.options.title) "."
                    @if advice.has_changed == Some(true) {
                        ul { @for sentence in &advice.sentences { li { (sentence) } } }
                    }
                } }
                @for parameters in words::parameters(comparison, 0) { li { (parameters.title) "." } }
                li { (words::targets(comparison, 0).title) "." }
                li { (words::evidence(comparison).join(". ")) }
            }
        }
    };
    markup::verdict(reliability, headline, body)
}

fn changes(comparison: &Comparison, numbering: &mut FigureNumbering) -> Result<Markup> {
    Ok(html! {
        (table(&words::inputs(comparison)))
        (numbering.place([&figures::shifts(comparison)])?)
        @for parameters in words::parameters(comparison, MAX_ROWS) { (table(&parameters)) }
        p { (markup::with_code_spans(&words::assumptions(comparison).join(" "))) }
        (table(&words::targets(comparison, MAX_ROWS)))
        @if let Some(fit) = words::fit(comparison) { (table(&fit)) }
        @for advice in words::decisions(comparison, MAX_ROWS) {
            h3 { (advice.options.title) }
            ul { @for sentence in &advice.sentences { li { (sentence) } } }
            (numbering.place([&figures::probability_optimal(comparison, advice.name)])?)
            (untitled_table(&advice.options))
        }
        h3 { "Evidence" }
        p { (words::evidence(comparison).join(". ")) }
    })
}

fn methods(sides: &[Side]) -> Markup {
    html! {
        p {
            "A difference exceeds its uncertainty if its 95% interval leaves out zero. That interval combines the two \
             runs' own by the method of variance estimates recovery (MOVER). A difference exceeds Monte Carlo error if \
             it is over three of the sampler's standard errors, which shows only that another seed would give it too. \
             Both take the runs as independent. The shift is the difference over the root mean square of the two \
             standard deviations. Parameters, derived values and decisions are paired by name, and targets by \
             endpoint, group and time. A Bayes factor is given only where both runs have the same likelihood."
        }
        @for side in sides {
            h3 { "Inputs of " (side.name) ", with their SHA-256 hashes" }
            dl { @for file in side.record.inputs.listed() { dt { (file.path) } dd { code { (file.sha256) } } } }
        }
    }
}
