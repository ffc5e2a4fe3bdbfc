//! A short cut past the later levels of tempering, for a posterior that is close to normal.
//!
//! With thousands of patients, most levels only shrink a normal density. So the posterior is maximised from several
//! draws of an early level. If most of them reach the same peak, its Laplace approximation is tried as an importance
//! density. If the weights are even enough, they give the population and the evidence. If not, tempering goes on.

use rayon::prelude::*;

use super::population::{Population, effective_share, weights_from_logs};
use crate::calibrate::density::clusters::Cluster;
use crate::calibrate::density::mixture::Mixture;
use crate::calibrate::maximise::Maximiser;
use crate::calibrate::modes::{laplace_cholesky, log_posterior};
use crate::calibrate::scorer::Scorer;
use crate::calibrate::state::{Level, State, columns};
use crate::error::Result;
use crate::math::linear::log_sum_exp;
use crate::math::random::stream;
use crate::math::stats::evenly;

/// The levels of tempering that come first.
pub const EARLY_LEVELS: usize = 3;

const STARTS: usize = 4;

/// Searches whose log densities end this close have reached the same peak.
const SAME_PEAK: f64 = 1.0;

const DRAWS: u64 = 1024;

/// The least effective sample size of the importance weights, as a share of their number.
const LEAST_EFFECTIVE: f64 = 0.15;

/// Moves a population from an early level to the posterior, and returns the log evidence; `None`, with the level
/// unchanged, if the posterior is not close enough to normal.
pub fn jump_to_posterior(scorer: &Scorer, population: &mut Population) -> Result<Option<f64>> {
    let seed = population.next_seed();
    let Some((states, log_weights)) = scorer.counter.whole(|| importance_sample(scorer, population, seed))?
    else {
        return Ok(None);
    };
    let weights = weights_from_logs(&log_weights);
    if effective_share(&weights) < LEAST_EFFECTIVE {
        return Ok(None);
    }
    *population = Population::weighted(states, &weights, Level::POSTERIOR, population.next_seed());
    population.shift(scorer, Level::POSTERIOR)?;
    Ok(Some(log_sum_exp(&log_weights) - (DRAWS as f64).ln()))
}

/// The draws that have any weight, with the logs of their weights.
fn importance_sample(
    scorer: &Scorer,
    population: &Population,
    seed: u64,
) -> Result<Option<(Vec<State>, Vec<f64>)>> {
    let (dimension, power) = (population.dimension(), population.level.power);
    let fitted = Mixture::fit(&columns(&population.states.iter().collect::<Vec<_>>()), f64::INFINITY).0;
    let maximiser = Maximiser {
        scorer,
        // Scaled like this, its curvature is about that of the population's density.
        objective: &|state| power * log_posterior(state),
        suffices: &|_| false,
        tolerance: 1e-3 * power,
        most_gradients: 40 + 2 * dimension,
        central: false,
    };
    let starts: Vec<_> = evenly(&population.states, STARTS).collect();
    let climb = |start: &&State| Ok(maximiser.maximise(start, fitted.nearest(&start.point).1)?.0);
    let mut peaks = starts.par_iter().map(climb).collect::<Result<Vec<_>>>()?;
    peaks.sort_by(|a, b| log_posterior(b).total_cmp(&log_posterior(a)));
    if log_posterior(&peaks[0]) - log_posterior(&peaks[peaks.len() / 2]) > SAME_PEAK {
        return Ok(None);
    }
    let cholesky = laplace_cholesky(scorer, &peaks[0])?;
    let normal = Cluster { share: 1.0, centre: peaks.swap_remove(0).point, cholesky };
    let density = Mixture::new(&[normal], 6.0 + dimension as f64);
    let draws = (0..DRAWS).map(|index| density.draw(&mut stream(seed, "laplace", &[index])));
    let weigh = |state: State| {
        let log_weight = log_posterior(&state) - density.density(&state.point).log;
        log_weight.is_finite().then_some((state, log_weight))
    };
    let (states, log_weights): (Vec<_>, _) =
        scorer.score(draws.collect())?.into_iter().filter_map(weigh).unzip();
    Ok((2 * states.len() as u64 > DRAWS).then_some((states, log_weights)))
}
