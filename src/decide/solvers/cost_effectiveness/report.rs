//! Runs the whole analysis, and adds its results to a decision's outcome.

use super::findings::Findings;
use super::frontier::Frontier;
use super::{Analysis, advice, evppi, figures};
use crate::decide::Outcome;
use crate::error::{Error, Result};

/// Beyond this, sums of squares could overflow.
const LARGEST: f64 = 1e100;

/// Adds the rows, sheets, advice and figures. The caller declares no `Choice` for the thresholds.
pub fn analyse(analysis: &Analysis, outcome: &mut Outcome) -> Result<()> {
    let mut numbers = analysis.cost.iter().chain(&analysis.effect).flatten();
    if let Some(number) = numbers.find(|number| !(-LARGEST..LARGEST).contains(*number)) {
        return Err(Error::input(
            "the costs and effects",
            format!("hold {number:e}, which can't be compared"),
        ));
    }
    let frontier = Frontier::of(analysis);
    frontier.report(outcome);
    let comparisons: Vec<_> =
        analysis.thresholds.iter().map(|&threshold| analysis.comparison(threshold)).collect();
    let evppis = evppi::estimate(analysis, &comparisons, outcome);
    for (index, (threshold, comparison)) in analysis.thresholds.iter().zip(&comparisons).enumerate() {
        let key = |strategy: usize| format!("{threshold}/{}", analysis.strategies[strategy]);
        outcome.add_comparison(comparison, &threshold.to_string(), key);
        for one in &evppis {
            outcome.add_estimate("evppi", &format!("{threshold}/{}", one.name), one.estimates[index]);
        }
        outcome.assessments.push(analysis.assess(*threshold, comparison));
    }
    outcome.units = analysis.units.clone();
    analysis.add_sheets(outcome);
    let findings = Findings { analysis, frontier, comparisons, evppis };
    outcome.advice.extend(advice::sentences(&findings));
    outcome.figures.extend(figures::figures(&findings));
    Ok(())
}
