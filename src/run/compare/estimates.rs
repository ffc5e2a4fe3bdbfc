//! The means of a run's parameters, derived values and decisions' quantities, with their standard deviations, 95%
//! intervals and Monte Carlo standard errors. The last is sd / √ESS, where ESS is the bulk effective sample size.

use super::change::{Estimate, Label, Section};
use crate::error::Result;
use crate::math::stats::Summary;
use crate::run::folder::draft::damaged;
use crate::run::{DecisionRecord, DerivedRow, QuantityRow, Run, Sets};

pub fn parameters(run: &Run, sets: Sets) -> Result<Vec<(Label, Estimate)>> {
    let (draws, summary) = (run.draws(sets)?, run.summary()?);
    if draws.rows.is_empty() {
        return Ok(Vec::new());
    }
    let section = if sets == Sets::Posterior { Section::Posterior } else { Section::Accepted };
    let priors = run.problem()?.study.priors;
    let estimate = |&index: &usize| {
        let name = &priors.names()[index];
        let row = summary.iter().find(|row| row.set == sets && row.parameter == *name);
        let missing = || damaged(run.folder(), format!("summary.csv or {sets}.csv lacks `{name}`"));
        let (row, values) = row.zip(draws.column(name)).ok_or_else(missing)?;
        let Summary { mean, sd, lower, upper, .. } = Summary::of(&values);
        // The accepted sets' ESS is that of the chains before thinning, so it can exceed the number of sets.
        let mcse = row.ess_bulk.map(|ess| sd / ess.min(values.len() as f64).sqrt());
        Ok((
            section.label(name, "mean", ""),
            Estimate { value: mean, sd: Some(sd), interval: Some((lower, upper)), mcse },
        ))
    };
    priors.free().iter().map(estimate).collect()
}

/// Each label's key names the sets. A value that some of them leave undefined has no estimate.
pub fn derived_values(run: &Run) -> Result<Vec<(Label, Estimate)>> {
    let estimate = |row: &DerivedRow| {
        let count =
            if row.set == Sets::Posterior { run.record.posterior_draws } else { run.record.accepted_sets };
        let mcse = row.sd.zip(row.ess_bulk).map(|(sd, ess)| sd / ess.min(count as f64).sqrt());
        let estimate = Estimate { value: row.mean?, sd: row.sd, interval: row.lower.zip(row.upper), mcse };
        Some((Section::Derived.label(&row.name, "mean", &row.set.to_string()), estimate))
    };
    Ok(run.derived()?.iter().filter_map(estimate).collect())
}

pub fn decision_quantities(
    run: &Run,
    folder: &str,
    decision: &DecisionRecord,
) -> Result<Vec<(Label, Estimate)>> {
    // No ESS is saved for a decision's quantities, so the smallest of the parameters' is used.
    let rows_of_sets = run.summary()?.into_iter().filter(|row| Some(row.set) == decision.sets);
    let ess = rows_of_sets.filter_map(|row| row.ess_bulk).fold(decision.draws as f64, f64::min);
    let rows = run.quantities(folder)?;
    let estimate = |row: &QuantityRow| {
        let value = row.mean?;
        let spread = match row.quantity.as_str() {
            "probability_optimal" => Some((value * (1.0 - value)).max(0.0).sqrt()),
            _ => row.sd,
        };
        let estimate = Estimate {
            value,
            sd: row.sd,
            interval: row.lower.zip(row.upper),
            mcse: spread.map(|spread| spread / ess.sqrt()),
        };
        Some((Section::Decision.label(&decision.name, &row.quantity, &row.key), estimate))
    };
    Ok(rows.iter().filter_map(estimate).collect())
}
