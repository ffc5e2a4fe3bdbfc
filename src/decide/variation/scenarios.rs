//! Scenario analysis: the decision solved again in all its sets, with some inputs pinned.

use super::pinning::{BaseChoice, Pinner, describe_failures};
use super::settings::Pins;
use crate::decide::Outcome;
use crate::decide::basis::Basis;
use crate::decide::choice::CHOICES_SHOWN;
use crate::decide::comparison::Comparison;
use crate::decide::precision::Estimate;
use crate::error::Result;
use crate::math::stats::Summary;
use crate::output::{Axis, Cell, Figure, Mark, Panel, Point, Series, Sheet, Tone};
use crate::readable::counted;

/// How many scenarios a sentence names.
const SCENARIOS_NAMED: usize = 5;

const COLUMNS: [&str; 9] = [
    "context",
    "scenario",
    "recommended",
    "probability_optimal",
    "runner_up",
    "lead",
    "mcse",
    "lead_of_base",
    "failure",
];

/// One choice in one scenario.
struct Finding<'a> {
    scenario: &'a str,
    best: usize,
    /// The unpinned recommendation's lead over the best other alternative.
    lead_of_base: Summary,
}

/// Adds rows to the summary, `scenarios.csv`, a figure and a sentence.
pub fn report(
    basis: &Basis,
    choices: &[BaseChoice],
    scenarios: &[(String, Pins)],
    outcome: &mut Outcome,
) -> Result<()> {
    if scenarios.is_empty() {
        return Ok(());
    }
    let (pinner, declared) = (Pinner::new(basis, choices, basis.rows.len()), basis.solver.choices());
    let mut sheet = Sheet { columns: COLUMNS.map(String::from).into(), rows: Vec::new() };
    let mut findings: Vec<Vec<Finding>> = choices.iter().map(|_| Vec::new()).collect();
    for (name, pins) in scenarios {
        let slots = pins.iter().map(|(input, _)| input.slot(basis)).collect::<Result<Vec<_>>>()?;
        let pins = slots.iter().zip(pins).map(|(slot, (_, value))| (slot, *value)).collect();
        let results = pinner.solve(&[pins], |results| results)?.remove(0);
        let failure = describe_failures(&results);
        let solved: Vec<_> = results.into_iter().flatten().collect();
        outcome.warnings.extend(failure.as_ref().map(|failure| {
            let effect =
                if solved.is_empty() { "it has no results" } else { "its results rest on the others" };
            format!("in the scenario `{name}`, {failure}, so {effect}")
        }));
        for (at, choice) in choices.iter().enumerate() {
            let mut cells = vec![Cell::Text(choice.context.clone()), Cell::Text(name.clone())];
            let merits = solved.iter().map(|merits| &merits[at]);
            let comparison = Comparison {
                engine: choice.engine.clone(),
                ..Comparison::of(merits, choice.labels.len(), true)
            };
            if let Some((rival, leads)) = comparison.runner_up().filter(|_| !solved.is_empty()) {
                let (best, key) = (comparison.recommended, choice.key(name));
                let alternative_key = |alternative: usize| match declared.get(choice.index) {
                    Some(declared) => format!("{key}/{}", declared.alternatives[alternative].key),
                    None => format!("{key}/{}", choice.labels[alternative]),
                };
                outcome.add("scenario_recommended", &alternative_key(best), &[1.0], 0.0);
                for alternative in 0..choice.labels.len() {
                    let probability = comparison.probability(alternative);
                    outcome.add_estimate(
                        "scenario_probability_optimal",
                        &alternative_key(alternative),
                        probability,
                    );
                }
                let Estimate { value, mcse, engine_error } = comparison.lead_over(rival);
                outcome.add("scenario_lead", &key, &leads, engine_error);
                let lead_of_base = if best == choice.recommended {
                    Summary::of(&leads)
                } else {
                    let lead = |merits: &Vec<Vec<f64>>| merits[at][choice.recommended] - merits[at][best];
                    Summary::of(&solved.iter().map(lead).collect::<Vec<_>>())
                };
                let label = |alternative: usize| Cell::Text(choice.labels[alternative].clone());
                cells.extend([label(best), Cell::Number(comparison.probability_optimal[best]), label(rival)]);
                cells.extend([value, mcse, lead_of_base.mean].map(Cell::Number));
                findings[at].push(Finding { scenario: name, best, lead_of_base });
            }
            cells.resize(COLUMNS.len() - 1, Cell::Empty);
            cells.push(failure.clone().map_or(Cell::Empty, Cell::Text));
            sheet.rows.push(cells);
        }
    }
    outcome.sheets.push(("scenarios.csv".into(), sheet));
    if !findings[0].is_empty() {
        outcome.rests_on.push(sentence(&choices[0], &findings[0]));
        let panels = choices.iter().zip(&findings).take(CHOICES_SHOWN);
        outcome.figures.push(Figure {
            name: "scenarios".into(),
            title: "The recommendation's lead in each scenario".into(),
            caption: format!(
                "The mean and 95% range over {}. Each scenario is listed with what it recommends. Pinning an \
                 input ignores its correlations with the others.",
                counted(basis.rows.len(), "set")
            ),
            panels: panels.map(|(choice, findings)| panel(choice, findings)).collect(),
        });
    }
    Ok(())
}

fn sentence(choice: &BaseChoice, findings: &[Finding]) -> String {
    let changed: Vec<_> = findings.iter().filter(|finding| finding.best != choice.recommended).collect();
    let context = choice.for_context();
    if changed.is_empty() {
        return format!("The recommendation{context} is the same in every scenario that was solved.");
    }
    let named = changed.iter().take(SCENARIOS_NAMED);
    let named: Vec<_> =
        named.map(|one| format!("to {} in {}", choice.labels[one.best], one.scenario)).collect();
    format!(
        "The recommendation{context} changes in {} of {}: {}{}.",
        changed.len(),
        counted(findings.len(), "scenario"),
        named.join(", "),
        if changed.len() > named.len() { ", and more" } else { "" }
    )
}

fn panel(choice: &BaseChoice, findings: &[Finding]) -> Panel {
    let series = |label: &str, is_changed: bool| {
        let rows =
            findings.iter().enumerate().filter(|(_, one)| (one.best != choice.recommended) == is_changed);
        let points = rows.map(|(row, one)| Point::of(row as f64, &one.lead_of_base));
        Series::new(label, Mark::Points, Tone::Result(usize::from(is_changed)), points)
    };
    let mut series = vec![series("Same recommendation", false), series("Another recommendation", true)];
    series.retain(|series| !series.points.is_empty());
    series.insert(0, Series::rule("With nothing pinned", choice.lead(&choice.leads).value));
    Panel {
        title: format!("{}{}", choice.label(), choice.for_context()),
        categories: findings
            .iter()
            .map(|one| format!("{}: {}", one.scenario, choice.labels[one.best]))
            .collect(),
        value: Axis::new(choice.axis_label()).including(&[0.0]),
        series,
        ..Panel::default()
    }
}
