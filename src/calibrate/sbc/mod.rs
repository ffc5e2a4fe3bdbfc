//! Simulation-based calibration (Talts et al. 2018): a test of whether the posteriors are right.
//!
//! Each replicate draws a true parameter set from the prior, simulates data from it, and refits those. If the
//! calibration is right, the rank of each true value among its posterior draws is uniform, and each central
//! interval holds the truth as often as its level says.

mod assess;
mod coverage;
mod patients;
mod plan;
mod published;
mod replicate;
mod uniformity;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub use assess::{Assessment, FALSE_ALARMS, MOST_TROUBLED, Quantity, Verdict};
pub use coverage::{Coverage, DRAWS, LEVELS};
pub use plan::{Plan, design, has_microsim};
pub use published::{Family, Intervals, PublishedChecks};
use rayon::prelude::*;
pub use replicate::Replicate;
pub use uniformity::binomial_band;

use crate::error::Result;
use crate::model::Problem;
use crate::progress::Progress;
use crate::steps::{Steps, Work};

/// All replicates, as one step. Each depends only on the seed and its own number.
pub fn replicates(
    problem: &Problem,
    plan: &Plan,
    progress: &dyn Progress,
    steps: &Steps,
) -> Result<Vec<Replicate>> {
    let design = design(problem, plan)?;
    let parts = steps.split(Work::Replicates, plan.replicates, |range| {
        let finished = AtomicUsize::new(range.start);
        let report = |done: usize| {
            let detail = format!("{done} of {}", plan.replicates);
            progress.update("Refitting replicates", done as f64 / plan.replicates as f64, &detail);
        };
        report(range.start);
        // `par_bridge` gives each thread one replicate at a time, even while that waits for its own parallel work.
        let done = range.par_bridge().map(|index| {
            let replicate = Replicate::run(problem, &design, plan, index)?;
            report(finished.fetch_add(1, Relaxed) + 1);
            Ok(replicate)
        });
        let mut done = done.collect::<Result<Vec<_>>>()?;
        done.sort_by_key(|replicate| replicate.index);
        Ok(done)
    })?;
    Ok(parts.into_iter().flatten().collect())
}
