//! Sequential Monte Carlo with adaptive tempering: carries a population of draws from one `Level` to the next.
//!
//! Each rise in the likelihood's power is the largest that keeps a set share of the effective sample size. The
//! population is reweighted, a few of its states are resampled, and each starts a short Markov chain whose
//! intermediate states form the next population, as in waste-free SMC (Dau and Chopin 2022, JRSS B 84:114). The
//! product of the mean weights estimates the evidence.

use rand::RngExt;
use rayon::prelude::*;

use crate::calibrate::density::mixture::Mixture;
use crate::calibrate::mcmc::chain::{Chain, Kernel};
use crate::calibrate::mcmc::proposal::{MoveCounts, Proposal};
use crate::calibrate::scorer::Scorer;
use crate::calibrate::state::{Level, State};
use crate::error::Result;
use crate::math::linear::{dot, log_sum_exp};
use crate::math::random::{key, stream};
use crate::math::stats::{evenly, mean};
use crate::steps::Work;

pub const SIZE: usize = 4096;

/// How many states are tempered. It is fewer with patients, whose evaluations are slow.
pub fn size(scorer: &Scorer) -> usize {
    if scorer.likelihood.has_patients() { SIZE / 4 } else { SIZE }
}

/// Prior draws go on until this many are valid, or `MOST_PRIOR_DRAWS` have been tried.
const FEWEST_VALID: usize = 512;
pub const MOST_PRIOR_DRAWS: usize = 32 * SIZE;

/// The effective sample size after each rise in the likelihood's power, as a share of the population.
const RETAINED: f64 = 0.4;
const MOST_LEVELS: usize = 300;

/// Steps between two tunings of the moves at one level.
const BLOCK: usize = 8;

/// Equally weighted states from one level, chain after chain.
#[derive(Clone, Debug)]
pub struct Population {
    pub states: Vec<State>,
    pub level: Level,
    /// The acceptance counts of the last moves made.
    pub move_counts: Option<MoveCounts>,
    /// The density of jumps between modes, which proposals fitted to the population are given.
    pub jumps: Option<Mixture>,
    /// Changes with every use, so that each round has streams of its own.
    seed: u64,
}

impl Population {
    /// Drops the states that `level` rules out.
    pub fn new(mut states: Vec<State>, level: Level, seed: u64) -> Self {
        states.retain(|state| level.log_density(state).is_finite());
        Self { states, level, move_counts: None, jumps: None, seed }
    }

    /// An equally weighted population from a weighted sample of `level`.
    pub fn weighted(states: Vec<State>, weights: &[f64], level: Level, seed: u64) -> Self {
        let mut sample = Self { states, level, move_counts: None, jumps: None, seed };
        let seed = sample.next_seed();
        Self::new(sample.resample(weights, SIZE, seed).into_iter().cloned().collect(), level, sample.seed)
    }

    /// Prior draws at which the likelihood is positive, if any, and the log of their share of all draws.
    pub fn from_prior(scorer: &Scorer, seed: u64) -> Result<(Self, f64)> {
        let (mut states, mut tried) = (Vec::new(), 0);
        while states.len() < FEWEST_VALID && tried < MOST_PRIOR_DRAWS {
            let draw = |index| scorer.priors.draw(&mut stream(seed, "prior", &[index as u64]));
            let scored = scorer.score((tried..tried + size(scorer)).into_par_iter().map(draw).collect())?;
            states.extend(Self::new(scored, Level::PRIOR, seed).states);
            tried += size(scorer);
        }
        let share = states.len() as f64 / tried as f64;
        Ok((Self::new(states, Level::PRIOR, seed), share.ln()))
    }

    pub fn next_seed(&mut self) -> u64 {
        self.seed = key(self.seed, &[0]);
        key(self.seed, &[1])
    }

    pub fn dimension(&self) -> usize {
        self.states[0].point.len()
    }

    /// `count` states, each as likely as any other.
    pub fn sample(&self, count: usize, seed: u64) -> Vec<&State> {
        self.resample(&vec![1.0; self.states.len()], count, seed)
    }

    /// Systematic resampling, which keeps states from the same chain next to each other.
    fn resample(&self, weights: &[f64], count: usize, seed: u64) -> Vec<&State> {
        let spacing = weights.iter().sum::<f64>() / count as f64;
        let (mut next, mut total) = (spacing * stream(seed, "resample", &[]).random::<f64>(), 0.0);
        let mut chosen = Vec::with_capacity(count);
        for (state, weight) in self.states.iter().zip(weights) {
            total += weight;
            while next < total && chosen.len() < count {
                chosen.push(state);
                next += spacing;
            }
        }
        chosen
    }

    /// Moves to a level close to the present one.
    pub fn shift(&mut self, scorer: &Scorer, level: Level) -> Result<()> {
        let log_weights =
            self.states.iter().map(|state| level.log_density(state) - self.level.log_density(state));
        let weights = weights_from_logs(&log_weights.collect::<Vec<_>>());
        let seed = self.next_seed();
        let sample = self.resample(&weights, size(scorer), seed);
        let mut proposal = Proposal::rough(&sample).with_jumps(self.jumps.as_ref());
        let mut chains = Chain::from_each(self.resample(&weights, size(scorer) / BLOCK, seed), seed);
        let most_steps = BLOCK + self.dimension() / 2;
        let mut move_counts = MoveCounts::default();
        for until in (BLOCK..=most_steps).step_by(BLOCK) {
            self.move_counts.iter().for_each(|earlier| proposal.tune(earlier));
            move_counts = move_counts.merged(Kernel::new(scorer, &proposal, level).advance(
                Work::Batches,
                &mut chains,
                until,
                1,
            )?);
            self.move_counts = Some(move_counts);
            if move_counts.squared_jump() >= chains.len() as f64 {
                break;
            }
        }
        self.states = chains.iter().flat_map(|chain| evenly(&chain.kept, BLOCK)).cloned().collect();
        self.level = level;
        Ok(())
    }

    /// Raises the likelihood's power to 1, and returns the log of the ratio of normalising constants.
    pub fn temper(&mut self, scorer: &Scorer, report: impl FnMut(&Self)) -> Result<f64> {
        self.temper_for(scorer, MOST_LEVELS, report)
    }

    /// The same, but it stops short after `most_levels`.
    pub fn temper_for(
        &mut self,
        scorer: &Scorer,
        most_levels: usize,
        mut report: impl FnMut(&Self),
    ) -> Result<f64> {
        let (mut log_ratio, mut levels) = (0.0, 0);
        while self.level.power < 1.0 && levels < most_levels {
            levels += 1;
            let logs: Vec<_> = self.states.iter().map(|state| state.log_likelihood).collect();
            let left = 1.0 - self.level.power;
            let rise = if levels < MOST_LEVELS { largest_rise(&logs, left) } else { left };
            let log_weights: Vec<_> = logs.iter().map(|log| rise * log).collect();
            log_ratio += log_sum_exp(&log_weights) - (log_weights.len() as f64).ln();
            let power = if rise < left { self.level.power + rise } else { 1.0 };
            self.shift(scorer, Level { power, ..self.level })?;
            report(self);
        }
        Ok(log_ratio)
    }
}

/// Weights from their logs, the largest being 1.
pub fn weights_from_logs(logs: &[f64]) -> Vec<f64> {
    let largest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    logs.iter().map(|log| (log - largest).exp()).collect()
}

/// The effective sample size of some weights, as a share of their number.
pub fn effective_share(weights: &[f64]) -> f64 {
    mean(weights).powi(2) * weights.len() as f64 / dot(weights, weights)
}

/// The largest rise in power, up to `left`, that keeps `RETAINED` of the population effective.
fn largest_rise(log_likelihoods: &[f64], left: f64) -> f64 {
    let keeps_ess = |rise: f64| {
        effective_share(&weights_from_logs(&log_likelihoods.iter().map(|log| rise * log).collect::<Vec<_>>()))
            >= RETAINED
    };
    if keeps_ess(left) {
        return left;
    }
    // The first rises can be tiny, so the bisection is on the log scale.
    let (mut low, mut high) = (-100.0, 0.0);
    for _ in 0..14 {
        let middle: f64 = (low + high) / 2.0;
        if keeps_ess(left * middle.exp()) { low = middle } else { high = middle }
    }
    left * f64::exp(low)
}
