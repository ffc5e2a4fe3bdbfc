//! Warm starts. An earlier run's draws, importance-weighted to the new likelihood, replace tempering from the
//! prior, and its proposals replace those of the warm-up. Neither changes the distribution that the chains sample.

use serde::{Deserialize, Serialize};

use super::population::{Population, effective_share, weights_from_logs};
use crate::calibrate::mcmc::proposal::Proposal;
use crate::calibrate::scorer::Scorer;
use crate::calibrate::state::{Level, State};
use crate::error::Result;

/// The least effective sample size of the reweighted draws, as a share of their number. Below it, the data have
/// moved so far that a mode which the earlier run had no reason to visit may now matter.
const LEAST_OVERLAP: f64 = 0.1;

/// With fewer of the earlier accepted sets still accepted, the region is searched for afresh.
const FEWEST_STILL_ACCEPTED: usize = 32;

/// The share of the earlier draws that must carry over for their proposal to be used as it is.
const SAME_SHAPE: f64 = 0.25;

/// The proposals that a run's warm-ups fitted.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Proposals {
    pub posterior: Option<Proposal>,
    pub accepted: Option<Proposal>,
}

/// A converged run of the same model and priors.
pub struct WarmStart {
    pub posterior: Vec<Vec<f64>>,
    /// The log likelihood of each of those sets, under the earlier data.
    pub log_likelihoods: Vec<f64>,
    /// The evaluations that those took.
    pub evaluations: usize,
    pub accepted: Vec<Vec<f64>>,
    pub refinement: usize,
    pub proposals: Proposals,
}

/// A population at the level to be sampled, and a proposal that suits it if there is one.
pub type Start = (Population, Option<Proposal>);

impl WarmStart {
    /// `None` when the new posterior is too far from the earlier one.
    pub fn posterior_start(&self, scorer: &Scorer, seed: u64) -> Result<Option<Start>> {
        scorer.counter.add(self.evaluations, 0);
        let Some(states) = score(scorer, &self.posterior)? else { return Ok(None) };
        let log_weight = |(state, before): (&State, &f64)| {
            Some(state.log_likelihood - before).filter(|log_weight| log_weight.is_finite())
        };
        let log_weights: Vec<_> = states
            .iter()
            .zip(&self.log_likelihoods)
            .map(|pair| log_weight(pair).unwrap_or(f64::NEG_INFINITY))
            .collect();
        let weights = weights_from_logs(&log_weights);
        let overlap = effective_share(&weights);
        let proposal = self.proposals.posterior.clone().filter(|_| overlap >= SAME_SHAPE);
        Ok((overlap >= LEAST_OVERLAP).then(|| {
            let mut population = Population::weighted(states, &weights, Level::POSTERIOR, seed);
            population.jumps = self.proposals.posterior.as_ref().and_then(|earlier| earlier.jumps.clone());
            (population, proposal)
        }))
    }

    /// `None` when too few of the earlier accepted sets meet the new targets.
    pub fn accepted_start(&self, scorer: &Scorer, seed: u64) -> Result<Option<Start>> {
        let Some(states) = score(scorer, &self.accepted)? else { return Ok(None) };
        let population = Population::new(states, Level { threshold: 1.0, ..Level::POSTERIOR }, seed);
        let kept = population.states.len();
        let proposal = self
            .proposals
            .accepted
            .clone()
            .filter(|_| kept as f64 >= SAME_SHAPE * self.accepted.len() as f64);
        Ok((kept >= FEWEST_STILL_ACCEPTED).then_some((population, proposal)))
    }
}

/// `None` if a set lies outside the prior.
fn score(scorer: &Scorer, sets: &[Vec<f64>]) -> Result<Option<Vec<State>>> {
    let points: Option<Vec<_>> = sets.iter().map(|set| scorer.priors.unconstrain(set)).collect();
    points.map(|points| scorer.score(points)).transpose()
}
