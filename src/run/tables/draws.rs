//! Tables of draws, and their summary.

use crate::calibrate::{Diagnostics, Draws};
use crate::error::Result;
use crate::math::stats::Summary;
use crate::output::column::{Column, Type, Value};
use crate::output::csv::{number, sheet, text};
use crate::output::{Cell, Sheet, parquet};
use crate::run::Sets;
use crate::study::Priors;

/// The names that R's `posterior` package reserves; all three count from 1.
pub const INDEX_COLUMNS: [&str; 3] = [".chain", ".iteration", ".draw"];
pub const MAX_DEVIANCE: &str = "max_deviance";

/// R's `posterior` package can't summarise chains of unequal length, so those count as one.
pub fn chain_length(draws: usize, chains: usize) -> usize {
    if chains > 0 && draws.is_multiple_of(chains) { draws / chains } else { draws }
}

/// The `INDEX_COLUMNS` of the draw at this position, among chains of this `length`.
pub fn index_cells(draw: usize, length: usize) -> [f64; 3] {
    [draw / length, draw % length, draw].map(|count| (count + 1) as f64)
}

/// `posterior.csv`, `accepted.csv` or `prior.csv`.
#[derive(Clone, Debug, Default)]
pub struct DrawTable {
    /// `.chain`, `.iteration`, `.draw`, the free parameters, and for accepted sets `max_deviance`.
    pub columns: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

impl DrawTable {
    pub fn new(priors: &Priors, sets: &[Vec<f64>], chains: usize) -> Self {
        let names = priors.free().iter().map(|&index| priors.names()[index].clone());
        let length = chain_length(sets.len(), chains);
        let rows = sets.iter().enumerate().map(|(draw, set)| {
            index_cells(draw, length).into_iter().chain(priors.free().iter().map(|&at| set[at])).collect()
        });
        Self {
            columns: INDEX_COLUMNS.map(String::from).into_iter().chain(names).collect(),
            rows: rows.collect(),
        }
    }

    /// Adds a column, unless a parameter has taken its name.
    pub fn with(mut self, name: &str, values: &[f64]) -> Self {
        if self.position(name).is_none() {
            self.columns.push(name.to_owned());
            self.rows.iter_mut().zip(values).for_each(|(row, &value)| row.push(value));
        }
        self
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column == name)
    }

    pub fn column(&self, name: &str) -> Option<Vec<f64>> {
        let at = self.position(name)?;
        Some(self.rows.iter().map(|row| row[at]).collect())
    }

    pub fn sheet(&self) -> Sheet {
        sheet(&self.columns, self.rows.iter().map(|row| row.iter().map(|&value| number(value)).collect()))
    }

    pub fn parquet(&self) -> Result<Vec<u8>> {
        let is_index = |at: usize| at < INDEX_COLUMNS.len();
        let column = |(at, name): (usize, &String)| Column {
            name: name.clone(),
            kind: if is_index(at) { Type::Count } else { Type::Number },
        };
        let value = |(at, &number): (usize, &f64)| {
            if is_index(at) { Value::Count(number as u32) } else { Value::Number(number) }
        };
        let columns: Vec<_> = self.columns.iter().enumerate().map(column).collect();
        parquet::to_bytes(&columns, self.rows.iter().map(|row| row.iter().enumerate().map(value)))
    }
}

/// A parameter's row of `summary.csv`. A diagnostic is `None` where there was nothing to measure.
#[derive(Clone, Debug, serde::Deserialize)]
pub struct ParameterRow {
    pub set: Sets,
    pub parameter: String,
    pub mean: f64,
    pub lower: f64,
    pub median: f64,
    pub upper: f64,
    pub rhat: Option<f64>,
    pub ess_bulk: Option<f64>,
    pub ess_tail: Option<f64>,
}

/// The parameters' rows, and then `derived`.
pub fn summary_sheet(priors: &Priors, results: &[(Sets, &Draws)], derived: Vec<Vec<Cell>>) -> Sheet {
    let mut rows = Vec::new();
    for &(sets, draws) in results {
        for (position, &index) in priors.free().iter().enumerate() {
            let values: Vec<_> = draws.sets.iter().map(|set| set[index]).collect();
            let (name, diagnostics) = (&priors.names()[index], draws.diagnostics.get(position));
            rows.push(summary_row(sets, name, Some(Summary::of(&values)), diagnostics));
        }
    }
    rows.extend(derived);
    sheet("set,parameter,mean,sd,lower,median,upper,rhat,ess_bulk,ess_tail".split(','), rows)
}

pub fn summary_row(
    sets: Sets,
    name: &str,
    summary: Option<Summary>,
    diagnostics: Option<&Diagnostics>,
) -> Vec<Cell> {
    let numbers = summary
        .map_or([f64::NAN; 5], |Summary { mean, sd, lower, median, upper }| [mean, sd, lower, median, upper]);
    let checks = diagnostics.map_or([f64::NAN; 3], |found| [found.rhat, found.ess_bulk, found.ess_tail]);
    [text(sets), text(name)].into_iter().chain(numbers.into_iter().chain(checks).map(number)).collect()
}
