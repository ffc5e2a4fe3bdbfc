//! The log evidence (marginal likelihood), by bridge sampling between the posterior and the proposal fitted to it.
//!
//! The estimate is the fixed point of the iteration for the optimal bridge function (Meng and Wong 1996). Its
//! squared relative error is the sum of those of the iteration's numerator and denominator, with the chains counted
//! at their effective sample size.

use rayon::prelude::*;

use super::diagnostics::convergence::Diagnostics;
use super::mcmc::production::Sample;
use super::scorer::Scorer;
use super::smc::population::{SIZE, size};
use super::state::Level;
use crate::error::Result;
use crate::math::random::stream;
use crate::math::stats::{mean, quantile, sorted, variance};

/// The estimate and its standard error. The proposal was fitted before the sample was drawn, so the two
/// are independent, as the estimator assumes.
pub fn log_evidence(scorer: &Scorer, sample: &Sample, seed: u64) -> Result<(f64, f64)> {
    let count =
        (500 * scorer.priors.dimension() as u64).clamp(4000, 16_000) * size(scorer) as u64 / SIZE as u64;
    let draw = |index| sample.moves.proposal.draw(&mut stream(seed, "evidence", &[index]));
    let (points, positions): (Vec<_>, Vec<_>) = (0..count).into_par_iter().map(draw).unzip();
    // ln(posterior ÷ proposal), unnormalised, at draws from each.
    let proposed: Vec<_> = (scorer.score(points)?.iter().zip(positions))
        .map(|(state, position)| Level::POSTERIOR.log_density(state) - position.log_density)
        .collect();
    let sampled: Vec<_> = (sample.states.par_iter())
        .map(|state| {
            Level::POSTERIOR.log_density(state) - sample.moves.proposal.locate(&state.point).log_density
        })
        .collect();
    let effective = |values: &[f64]| {
        let measured = Diagnostics::of(values, sample.draws.chains).ess_bulk;
        measured.max(sample.draws.chains as f64).min(values.len() as f64)
    };
    // Meng and Wong's optimal bridge, with the chains counted at their effective size.
    let size_ratio = effective(&sampled) / count as f64;
    let terms = |estimate: f64| -> (Vec<f64>, Vec<f64>) {
        let numerator = proposed.iter().map(|log| (size_ratio + (estimate - log).exp()).recip());
        let denominator = sampled.iter().map(|log| (size_ratio * (log - estimate).exp() + 1.0).recip());
        (numerator.collect(), denominator.collect())
    };
    let mut estimate = quantile(&sorted(&sampled), 0.5);
    for _ in 0..200 {
        let (numerator, denominator) = terms(estimate);
        let correction = (mean(&numerator) / mean(&denominator)).ln();
        estimate += correction;
        if correction.abs() < 1e-8 {
            break;
        }
    }
    let (numerator, denominator) = terms(estimate);
    let relative_variance = |values: &[f64]| variance(values) / mean(values).powi(2);
    let error = relative_variance(&numerator) / count as f64
        + relative_variance(&denominator) / effective(&denominator);
    Ok((estimate, error.sqrt()))
}
