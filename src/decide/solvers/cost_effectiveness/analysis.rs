//! Each strategy's cost and effect in each parameter set, and their net monetary benefits.

use crate::decide::comparison::{Assessment, Comparison};
use crate::decide::precision::EngineError;
use crate::decide::{Outcome, Units};
use crate::output::{Cell, Sheet};

pub struct Analysis {
    pub strategies: Vec<String>,
    /// By set, then strategy.
    pub cost: Vec<Vec<f64>>,
    pub effect: Vec<Vec<f64>>,
    pub parameter_names: Vec<String>,
    /// By set, then parameter. Those that never vary are left out of the results.
    pub parameters: Vec<Vec<f64>>,
    /// The willingness to pay for a unit of effect.
    pub thresholds: Vec<f64>,
    /// Parameters to be learnt together, by their positions in `parameter_names`.
    pub parameter_groups: Vec<(String, Vec<usize>)>,
    /// The engine's error in each strategy's cost, then in each one's effect.
    pub engine: EngineError,
    pub units: Units,
}

impl Analysis {
    /// Compares the strategies by net benefit: threshold × effect − cost.
    pub(super) fn comparison(&self, threshold: f64) -> Comparison {
        let shortfalls = self.cost.iter().zip(&self.effect).map(|(cost, effect)| {
            let pairs = || cost.iter().zip(effect).map(|(cost, effect)| (cost, threshold * effect));
            let best = pairs().map(|(cost, gain)| gain - cost).fold(f64::NEG_INFINITY, f64::max);
            // Rounding must not break a tie.
            let shortfall = |(cost, gain): (&f64, f64)| {
                let shortfall = best - (gain - cost);
                if shortfall <= 8.0 * f64::EPSILON * (gain.abs() + cost.abs()) { 0.0 } else { shortfall }
            };
            pairs().map(shortfall).collect::<Vec<_>>()
        });
        let count = self.strategies.len();
        let engine = self.engine.combine(count, |own, errors| threshold * errors[count + own] - errors[own]);
        Comparison { engine, ..Comparison::of(shortfalls, count, false) }
    }

    pub(super) fn assess(&self, threshold: f64, comparison: &Comparison) -> Assessment {
        let benefits = |own: usize| {
            self.cost
                .iter()
                .zip(&self.effect)
                .map(|(cost, effect)| threshold * effect[own] - cost[own])
                .collect()
        };
        Assessment {
            context: format!("a threshold of {threshold}"),
            key: threshold.to_string(),
            labels: self.strategies.clone(),
            unit: Assessment::NET_BENEFIT,
            values: (0..self.strategies.len()).map(benefits).collect(),
            comparison: comparison.clone(),
        }
    }

    /// The positions of the parameters that differ between sets.
    pub(super) fn varied(&self) -> Vec<usize> {
        let varies =
            |&index: &usize| self.parameters.iter().any(|set| set[index] != self.parameters[0][index]);
        (0..self.parameter_names.len()).filter(varies).collect()
    }

    /// Adds the tables of costs, effects and parameters. They have no column of row labels, as R's packages
    /// would read it as data.
    pub(super) fn add_sheets(&self, outcome: &mut Outcome) {
        let all: Vec<_> = (0..self.strategies.len()).collect();
        for (file, names, table, kept) in [
            ("cost.csv", &self.strategies, &self.cost, &all),
            ("effect.csv", &self.strategies, &self.effect, &all),
            ("parameters.csv", &self.parameter_names, &self.parameters, &self.varied()),
        ] {
            if !kept.is_empty() {
                let columns = kept.iter().map(|&column| names[column].clone()).collect();
                let cells = |row: &Vec<f64>| kept.iter().map(|&column| Cell::Number(row[column])).collect();
                outcome
                    .sheets
                    .push((file.into(), Sheet { columns, rows: table.iter().map(cells).collect() }));
            }
        }
    }
}
