//! The options of simulation-based calibration, and whether a study allows it.

use crate::error::Result;
use crate::model::{Engine, Problem};
use crate::study::Design;

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub replicates: usize,
    pub seed: u64,
    /// The effective sample size of each refit.
    pub ess: usize,
    /// Whether all data come from simulated patients, and not only the curves that share theirs. Refits always use
    /// the exact engine.
    pub microsim: bool,
}

/// The study's design, unless the check can't be run on it.
pub fn design(problem: &Problem, plan: &Plan) -> Result<Design> {
    let study = &problem.study;
    if study.priors.dimension() == 0 {
        let cause = "every parameter is fixed, so there is no posterior to check; give some a prior";
        return Err(study.root.key("priors").error(cause));
    }
    let design = study.likelihood().design()?;
    if design.queries().is_empty() && study.cohorts.is_empty() {
        let cause = "no target is fitted, so there is nothing to simulate; add rows with observed values";
        return Err(study.root.key("targets").error(cause));
    }
    if plan.microsim && !design.queries().is_empty() {
        problem.model.predictor(design.queries(), Engine::Microsim { patients: 1, seed: 0 })?;
    }
    Ok(design)
}

/// Whether the model can simulate the patients behind the design.
pub fn has_microsim(problem: &Problem, design: &Design) -> bool {
    problem.model.predictor(design.queries(), Engine::Microsim { patients: 1, seed: 0 }).is_ok()
}
