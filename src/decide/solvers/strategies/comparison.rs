//! The strategies to compare, and where each one's results are among the solver's quantities.

use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::pathway::{COSTS, MEASURES, Pathway, QALYS, SharedInputs, sample};
use super::search::Search;
use crate::decide::{Batch, Outcome, Solution};
use crate::error::{Error, Result};
use crate::model::Engine;

/// How many sets the exact engine's error is measured on.
const ACCURACY_SAMPLE: usize = 16;

pub struct Strategies {
    pub shared: SharedInputs,
    pub pathways: Vec<Pathway>,
    pub search: Option<Search>,
    /// The pathways' names, then those of the search's best pathways.
    pub names: Vec<String>,
    pub reference: usize,
    pub thresholds: Vec<f64>,
    pub parameter_groups: Vec<(String, Vec<usize>)>,
    /// Set for the `microsim` engine.
    pub patients: Option<u64>,
    /// Kept for `Options::repeats`.
    pub last_plan: Mutex<Option<Arc<Plan>>>,
}

/// What is settled on a sample of the sets, before they are all solved.
pub struct Plan {
    pub engine: Engine,
    /// The search's best pathways.
    pub found: Vec<Pathway>,
}

impl Strategies {
    /// Chooses the engine and runs the search, unless the batch repeats the last one.
    pub fn plan(&self, sets: &[Vec<f64>], batch: &Batch, notes: &mut Outcome) -> Result<Arc<Plan>> {
        let last = || self.last_plan.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(plan) = last().clone().filter(|_| batch.options.repeats) {
            return Ok(plan);
        }
        let least = match self.patients {
            Some(patients) => Engine::Microsim { patients, seed: batch.options.seed },
            None => Engine::Exact { refinement: 0 },
        };
        let engine = self.engine(&self.pathways, sets, least, notes)?;
        let found =
            self.search.as_ref().map(|search| search.run(&self.shared, sets, engine, batch.steps, notes));
        let found = found.transpose()?.unwrap_or_default();
        let plan = Arc::new(Plan { engine: self.engine(&found, sets, engine, notes)?, found });
        *last() = Some(Arc::clone(&plan));
        Ok(plan)
    }

    /// The solution with each strategy's incremental net benefit at each threshold as its `relative_values`.
    pub fn with_net_benefits(&self, solution: Solution) -> Solution {
        let gain = |measure, strategy| solution.quantities[self.slot(measure, true, strategy)];
        let benefits = |threshold: &f64| {
            (0..self.names.len()).map(|own| threshold * gain(QALYS, own) - gain(COSTS, own)).collect()
        };
        Solution { relative_values: self.thresholds.iter().map(benefits).collect(), ..solution }
    }

    /// One engine that is accurate enough for all of `pathways`, and no coarser than `least`.
    fn engine(
        &self,
        pathways: &[Pathway],
        sets: &[Vec<f64>],
        least: Engine,
        notes: &mut Outcome,
    ) -> Result<Engine> {
        let Engine::Exact { mut refinement } = least else { return Ok(least) };
        let sample = sample(sets, ACCURACY_SAMPLE);
        let found: Vec<_> =
            pathways.par_iter().map(|pathway| pathway.accuracy(&sample, refinement)).collect();
        for (pathway, accuracy) in pathways.iter().zip(found) {
            let accuracy = accuracy?;
            refinement = refinement.max(accuracy.refinement);
            notes
                .warnings
                .extend(accuracy.warning.map(|warning| format!("under `{}`, {warning}", pathway.name)));
        }
        Ok(Engine::Exact { refinement })
    }

    /// Where a measure, or its increment, is among the quantities.
    pub fn slot(&self, measure: usize, incremental: bool, strategy: usize) -> usize {
        (2 * measure + usize::from(incremental)) * self.names.len() + strategy
    }

    /// `answers` is by strategy, then set, then measure.
    pub fn solution(&self, answers: &[Vec<Vec<f64>>], set: usize) -> Result<Solution> {
        let mut quantities = vec![0.0; 2 * MEASURES.len() * self.names.len()];
        for (strategy, name) in self.names.iter().enumerate() {
            for (measure, &value) in answers[strategy][set].iter().enumerate() {
                if !value.is_finite() {
                    let cause = format!("the model gave no `{}` under `{name}`", MEASURES[measure].name);
                    return Err(Error::failed("compare the strategies", cause));
                }
                quantities[self.slot(measure, false, strategy)] = value;
                quantities[self.slot(measure, true, strategy)] =
                    value - answers[self.reference][set][measure];
            }
        }
        Ok(Solution { quantities, relative_values: Vec::new() })
    }
}
