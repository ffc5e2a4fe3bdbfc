//! The best fit: the maximum a posteriori set, with the prior's density in the parameters' own scale.
//!
//! It is the best of several L-BFGS searches that start from posterior draws.

use rayon::prelude::*;

use super::density::mixture::Mixture;
use super::maximise::Maximiser;
use super::scorer::Scorer;
use super::state::{State, columns};
use crate::error::Result;

const STARTS: usize = 4;

/// Starts from the best draw of each of the posterior's clusters, then from the next best draws.
pub fn best_fit(scorer: &Scorer, posterior: &[State]) -> Result<Vec<f64>> {
    let log_posterior = &|state: &State| {
        let log_posterior = state.log_likelihood + scorer.priors.log_density(&scorer.set(&state.point));
        if log_posterior.is_finite() { log_posterior } else { f64::NEG_INFINITY }
    };
    let mixture = Mixture::fit(&columns(&posterior.iter().collect::<Vec<_>>()), f64::INFINITY).0;
    let mut ranked: Vec<_> = posterior.iter().map(|state| (log_posterior(state), state)).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    ranked.dedup_by_key(|draw| &draw.1.point);
    let mut clusters = std::collections::BTreeSet::new();
    let (cluster_bests, others): (Vec<&State>, Vec<_>) =
        ranked.iter().map(|draw| draw.1).partition(|state| clusters.insert(mixture.nearest(&state.point).0));
    let starts: Vec<_> = cluster_bests.into_iter().chain(others).take(STARTS.max(clusters.len())).collect();
    let maximiser = Maximiser {
        scorer,
        objective: log_posterior,
        suffices: &|_| false,
        // Much less would be rounding error in a sum over thousands of patients.
        tolerance: if scorer.likelihood.has_patients() { 1e-4 } else { 1e-9 },
        most_gradients: 200,
        central: true,
    };
    let peaks =
        starts.par_iter().map(|start| Ok(maximiser.maximise(start, mixture.nearest(&start.point).1)?.0));
    let peaks = peaks.collect::<Result<Vec<_>>>()?;
    let highest = peaks.iter().max_by(|a, b| log_posterior(a).total_cmp(&log_posterior(b)));
    Ok(scorer.set(&highest.unwrap_or(ranked[0].1).point))
}
