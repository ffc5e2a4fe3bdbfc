//! Runs the chains whose draws are returned. Their proposals never change, so they are plain Markov chains.
//!
//! The chains are lengthened until R-hat and the effective sample sizes meet the goal, or the budget of evaluations
//! ends. Accepted sets are then taken from them at even spacing.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::chain::{Chain, Kernel};
use super::warm_up::{Moves, warm_up};
use crate::calibrate::diagnostics::convergence::Diagnostics;
use crate::calibrate::outcome::Draws;
use crate::calibrate::scorer::Scorer;
use crate::calibrate::smc::population::Population;
use crate::calibrate::smc::warm_start::Start;
use crate::calibrate::state::State;
use crate::error::Result;
use crate::math::stats::evenly;
use crate::steps::Work;

/// More chains would each hold too few of 1,000 sets for R-hat to tell 1.01 from chance.
const CHAINS: usize = 8;

/// Under surrogate HMC, or with patients, a posterior has draws to spare, and most steps are accepted. With this many chains, two
/// threads fill their batches without prefetching.
const MANY_CHAINS: usize = 16;

/// The fewest draws that diagnostics are computed from, unless they are accepted sets.
const FEWEST_DRAWS: usize = 4000;

/// With fewer accepted sets than this, diagnostics are those of the chains before thinning.
const FEWEST_DIAGNOSED_SETS: usize = 1000;

/// A posterior that mixes well is taken to this effective size, so long as `SPARE_EVALUATIONS` do it and they are quick.
const AMPLE_ESS: f64 = 3000.0;
const SPARE_EVALUATIONS: usize = 60_000;

/// What the chains must deliver.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub ess: usize,
    /// A number of distinct, nearly independent sets; `None` for the posterior.
    pub sets: Option<usize>,
}

impl Goal {
    /// How many draws are kept from `count` chains before thinning.
    fn dense(self, count: usize) -> usize {
        let most = self.ess.max(self.sets.unwrap_or(0));
        FEWEST_DRAWS.max(most.saturating_mul(3)).next_multiple_of(count)
    }

    /// The most evaluations that the chains may use.
    fn budget(self, dimension: usize) -> usize {
        self.ess.max(self.sets.unwrap_or(0)).max(1000).saturating_mul(200 * dimension.max(10))
    }
}

pub struct Sample {
    /// Before thinning, chain after chain.
    pub states: Vec<State>,
    pub draws: Draws,
    pub moves: Moves,
    pub converged: bool,
}

impl Sample {
    /// Warms up, for less time if given a proposal, and runs the chains.
    pub fn of(
        scorer: &Scorer,
        (mut population, fitted): Start,
        goal: Goal,
        report: impl Fn(f64, &str),
    ) -> Result<Self> {
        let moves = warm_up(scorer, &mut population, fitted, |done| report(0.25 * done, "warming up"))?;
        Self::with_moves(scorer, population, moves, goal, report)
    }

    /// Runs the chains. If a fifth of the budget isn't enough, their draws start a new warm-up and new chains get
    /// the rest.
    pub fn with_moves(
        scorer: &Scorer,
        mut population: Population,
        moves: Moves,
        goal: Goal,
        report: impl Fn(f64, &str),
    ) -> Result<Self> {
        let budget = goal.budget(population.dimension());
        let running = |done: f64, detail: &str| report(0.25 + 0.75 * done, detail);
        let first = run(scorer, &mut population, moves, goal, budget / 5, running)?;
        if first.converged {
            return Ok(first);
        }
        population.states = first.states;
        let moves = warm_up(scorer, &mut population, None, |done| report(0.25 * done, "warming up"))?;
        run(scorer, &mut population, moves, goal, budget - budget / 5, running)
    }
}

fn run(
    scorer: &Scorer,
    population: &mut Population,
    Moves { proposal, hmc }: Moves,
    goal: Goal,
    budget: usize,
    report: impl Fn(f64, &str),
) -> Result<Sample> {
    let seed = population.next_seed();
    // The steps without HMC cross between modes, and let chains leave places where the emulator is wrong.
    let (count, period) = match (&hmc, goal.sets) {
        (Some(_), None) => (MANY_CHAINS, 4),
        (None, None) if scorer.likelihood.has_patients() => (MANY_CHAINS, 2),
        _ => (CHAINS, 2),
    };
    let mut chains = Chain::from_each(evenly(&population.states, count), seed);
    let kernel = Kernel::new(scorer, &proposal, population.level);
    let kernel = Kernel { hmc: hmc.as_ref().map(|hmc| (hmc, period)), ..kernel };
    let (length, most_steps) = (goal.dense(count) / count, budget / count);
    let (mut until, mut thin) = (2 * length, 1);
    loop {
        while until / thin > 4 * length {
            thin *= 2;
            chains
                .iter_mut()
                .for_each(|chain| chain.kept = chain.kept.drain(..).skip(1).step_by(2).collect());
        }
        kernel.advance(Work::Chains, &mut chains, until, thin)?;
        let states: Vec<_> = chains.iter().flat_map(|chain| evenly(&chain.kept, length)).collect();
        let dense = diagnosed(scorer, states.iter().map(|state| scorer.set(&state.point)).collect(), count);
        let least =
            |of: fn(&Diagnostics) -> f64| dense.diagnostics.iter().map(of).fold(f64::INFINITY, f64::min);
        let (bulk, tail, rhat) = (least(|d| d.ess_bulk), least(|d| d.ess_tail), -least(|d| -d.rhat));
        let wanted = match goal.sets {
            Some(sets) => sets as f64,
            None if until * count < SPARE_EVALUATIONS && !scorer.likelihood.has_patients() => AMPLE_ESS,
            None => 0.0,
        };
        // How many times longer the chains need to be. R-hat's excess falls as 1 ÷ length.
        let shortfall = (wanted / bulk).max(goal.ess as f64 / bulk.min(tail)).max((rhat - 1.0) / 0.01);
        report(shortfall.recip().min(1.0), &format!("R-hat {rhat:.3}, ESS {:.0}", bulk.min(tail)));
        let mixed = bulk >= wanted && passes(&dense, goal.ess);
        let exhausted = until >= most_steps;
        if mixed || exhausted {
            let (draws, fit) = match goal.sets {
                Some(sets) => thinned(scorer, &chains, sets, goal.ess, dense),
                None => (dense, true),
            };
            if fit || exhausted {
                let states = states.into_iter().cloned().collect();
                return Ok(Sample { states, draws, moves: Moves { proposal, hmc }, converged: mixed && fit });
            }
        }
        until = ((until as f64 * shortfall.powf(0.7).clamp(1.12, 2.0)) as usize).min(most_steps);
    }
}

fn passes(draws: &Draws, ess: usize) -> bool {
    draws.diagnostics.iter().all(|diagnostics| diagnostics.passes(ess))
}

fn diagnosed(scorer: &Scorer, sets: Vec<Vec<f64>>, chains: usize) -> Draws {
    let diagnose = |&parameter: &usize| {
        Diagnostics::of_uneven(&sets.iter().map(|set| set[parameter]).collect::<Vec<_>>(), chains)
    };
    let diagnostics = scorer.priors.free().par_iter().map(diagnose).collect();
    Draws { chains, sets, diagnostics }
}

/// `count` distinct sets spread evenly over the chains, and whether they are fit to return.
fn thinned(scorer: &Scorer, chains: &[Chain], count: usize, ess: usize, dense: Draws) -> (Draws, bool) {
    let (mut seen, mut sets, mut repeats) = (BTreeSet::new(), Vec::new(), 0);
    for (index, chain) in chains.iter().enumerate() {
        let (share, kept) = (count / CHAINS + usize::from(index < count % CHAINS), &chain.kept);
        for start in (0..share).map(|place| place * kept.len() / share) {
            // A chain that hasn't moved since its last set gives the next one that it moves to.
            let mut onward = kept[start..].iter().map(|state| scorer.set(&state.point)).enumerate();
            let fresh =
                onward.find(|(_, set)| seen.insert(set.iter().map(|x| x.to_bits()).collect::<Vec<_>>()));
            if let Some((skipped, set)) = fresh {
                repeats += usize::from(skipped > 0);
                sets.push(set);
            }
        }
    }
    // Skipping repeated states underweights those where chains stay long, so few are allowed.
    let distinct = sets.len() == count && repeats * 100 <= count;
    // Independent draws measure an effective size somewhat below their number, so asking for nearly
    // as much as that could never be met.
    let draws = if sets.len() >= FEWEST_DIAGNOSED_SETS && 10 * ess <= 6 * count {
        diagnosed(scorer, sets, CHAINS)
    } else {
        Draws { chains: CHAINS.min(sets.len()), sets, diagnostics: dense.diagnostics }
    };
    let fit = distinct && passes(&draws, ess);
    (draws, fit)
}
