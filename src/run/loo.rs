//! A run's leave-one-out cross-validation: `loo.csv`, `log_likelihood.parquet` and the totals in `run.json`.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::folder::draft::Draft;
use super::tables::draws::{DrawTable, INDEX_COLUMNS, chain_length, index_cells};
use super::terms::Terms;
use crate::calibrate::{Draws, LeftOut};
use crate::error::Result;
use crate::math::stats::variance;
use crate::output::csv::{number, sheet, text};

/// Top-level keys of `run.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Loo {
    pub elpd_loo: f64,
    /// From the spread of the terms; `None` if there is only one.
    pub elpd_loo_se: Option<f64>,
    /// `None` unless it is reliable.
    pub elpd_loo_mcse: Option<f64>,
    /// Whether no term has a high Pareto k.
    pub elpd_loo_reliable: bool,
    pub p_loo: f64,
    pub loo_terms: usize,
    pub loo_high_pareto_k: usize,
}

impl Loo {
    /// `None` without terms, or if the model gives no value of one for some draw.
    fn of(terms: &[LeftOut]) -> Option<Self> {
        let each: Vec<_> = terms.iter().map(|term| term.elpd).collect();
        let high = terms.iter().filter(|term| !term.is_reliable()).count();
        let total = Self {
            elpd_loo: each.iter().sum(),
            elpd_loo_se: (each.len() > 1).then(|| (each.len() as f64 * variance(&each)).sqrt()),
            elpd_loo_mcse: (high == 0)
                .then(|| terms.iter().map(|term| term.mcse.powi(2)).sum::<f64>().sqrt()),
            elpd_loo_reliable: high == 0,
            p_loo: terms.iter().map(|term| term.effective_parameters).sum(),
            loo_terms: terms.len(),
            loo_high_pareto_k: high,
        };
        (!terms.is_empty() && total.elpd_loo.is_finite() && total.p_loo.is_finite()).then_some(total)
    }
}

/// Writes the two files, and returns the totals.
pub(super) fn save(draft: &Draft, terms: &Terms, posterior: &Draws) -> Result<Option<Loo>> {
    let left_out: Vec<_> = terms.logs.par_iter().map(|logs| LeftOut::of(logs, terms.length)).collect();
    let row = |(name, term): (&String, &LeftOut)| {
        let mcse = if term.is_reliable() { term.mcse } else { f64::NAN };
        let numbers = [term.elpd, mcse, term.pareto_k, term.effective_parameters];
        [text(name)].into_iter().chain(numbers.map(number)).collect()
    };
    let rows = terms.names.terms.iter().zip(&left_out).map(row);
    draft.write_csv("loo.csv", &sheet("term,elpd_loo,mcse,pareto_k,p_loo".split(','), rows))?;

    let length = chain_length(posterior.sets.len(), posterior.chains);
    let row = |(at, &draw): (usize, &usize)| {
        index_cells(draw, length).into_iter().chain(terms.logs.iter().map(|logs| logs[at])).collect()
    };
    let table = DrawTable {
        columns: INDEX_COLUMNS.map(String::from).into_iter().chain(terms.names.terms.clone()).collect(),
        rows: terms.draws.iter().enumerate().map(row).collect(),
    };
    draft.write("log_likelihood.parquet", &table.parquet()?)?;
    Ok(Loo::of(&left_out))
}
