//! The warm-up: adapts the moves to one level, from many short chains whose draws are then discarded.
//!
//! Usually the proposal is refitted to ever longer runs. Where it mixes slowly in many dimensions, an emulator is
//! trained on the chains' evaluations instead, and the step size of surrogate HMC is tuned by squared jump
//! distance. Distances are per step, in units where an independent draw counts as 1.

use super::chain::{Chain, Kernel};
use super::proposal::{MoveCounts, Proposal};
use crate::calibrate::scorer::Scorer;
use crate::calibrate::smc::population::{Population, SIZE};
use crate::calibrate::state::{State, columns};
use crate::calibrate::surrogate::emulator::{Emulator, TrainingExample};
use crate::calibrate::surrogate::hmc::{Leapfrog, SurrogateHmc};
use crate::error::Result;
use crate::math::random::key;
use crate::math::stats::{evenly, variance};
use crate::steps::Work;

const CHAINS: usize = 256;
const PLAIN_ROUNDS: usize = 4;

/// Above this squared jump distance, more warm-up would not repay its cost.
const FAST_MIXING: f64 = 0.4;
/// Below this squared jump distance, training an emulator would.
const SLOW_MIXING: f64 = 0.2;

/// In fewer dimensions a fitted density does as well as surrogate HMC, and with more rows the emulator costs too
/// much.
const FEWEST_HMC_DIMENSIONS: usize = 8;
const MOST_HMC_ROWS: usize = 1000;

/// The steps of each chain that collect training examples.
const COLLECTING_STEPS: usize = 16;

/// Training schedules: the examples presented in each round, and the exploratory trajectories of each chain between
/// rounds. The accepted region's bounds are harder to learn than residuals.
const POSTERIOR_SCHEDULE: (&[usize], usize) = (&[60_000, 250_000], 28);
const REGION_SCHEDULE: (&[usize], usize) = (&[100_000, 100_000, 400_000], 28);

/// Step sizes and numbers of leapfrog steps, largest size first. Trajectories are about 2 standard deviations long,
/// where that takes at most 32 steps.
const LEAPFROGS: [(f64, usize); 7] =
    [(0.28, 7), (0.2, 10), (0.14, 14), (0.1, 20), (0.07, 28), (0.04, 32), (0.015, 32)];
/// The leapfrog steps that take about as long as one evaluation of a slow model.
const LEAPFROG_STEPS_PER_EVALUATION: f64 = 16.0;

/// What chains need in order to move.
#[derive(Clone)]
pub struct Moves {
    pub proposal: Proposal,
    pub hmc: Option<SurrogateHmc>,
}

/// `fitted` is an earlier run's proposal for much the same distribution. The population is left better mixed.
pub fn warm_up(
    scorer: &Scorer,
    population: &mut Population,
    fitted: Option<Proposal>,
    report: impl Fn(f64),
) -> Result<Moves> {
    let suits_hmc = population.dimension() >= FEWEST_HMC_DIMENSIONS
        && !scorer.likelihood.has_patients()
        && (1..=MOST_HMC_ROWS).contains(&scorer.likelihood.row_count());
    let fitted = match fitted {
        Some(proposal) if !suits_hmc => return Ok(Moves { proposal, hmc: None }),
        fitted => fitted,
    };
    let seed = population.next_seed();
    let chains = Chain::from_each(population.sample(CHAINS, seed), seed);
    let mut adaptation = WarmUp { scorer, population, chains, examples: Vec::new(), seed };
    if suits_hmc {
        let jumps = adaptation.population.jumps.as_ref();
        let rough = || Ok(Proposal::rough(&adaptation.population.sample(SIZE, seed)).with_jumps(jumps));
        let mut proposal = fitted.clone().map_or_else(|| scorer.counter.whole(rough), Ok)?;
        let plain = adaptation.collect_examples(&mut proposal, None)?;
        if plain < SLOW_MIXING
            && adaptation.examples.len() >= CHAINS
            && let Some(hmc) = adaptation.train(&mut proposal, plain, &report)?
        {
            let proposal = fitted.map_or_else(|| adaptation.refit(SIZE), Ok)?;
            return Ok(Moves { proposal, hmc: Some(hmc) });
        }
    }
    let proposal = fitted.map_or_else(|| adaptation.refine(&report), Ok)?;
    Ok(Moves { proposal, hmc: None })
}

struct WarmUp<'a, 'b> {
    scorer: &'a Scorer<'a>,
    population: &'b mut Population,
    chains: Vec<Chain>,
    examples: Vec<TrainingExample>,
    seed: u64,
}

impl WarmUp<'_, '_> {
    fn refit(&self, size: usize) -> Result<Proposal> {
        let Population { level, move_counts, .. } = *self.population;
        let fit = || Ok(Proposal::fit(&self.population.sample(size, self.seed), level));
        let mut proposal = self.scorer.counter.whole(fit)?.with_jumps(self.population.jumps.as_ref());
        move_counts.iter().for_each(|move_counts| proposal.tune(move_counts));
        Ok(proposal)
    }

    /// Takes `steps` more, makes the population from up to `size` of the states, and returns the squared jump
    /// distance.
    fn run(&mut self, kernel: Kernel, steps: usize, thin: usize, size: usize) -> Result<f64> {
        let move_counts = self.advance(kernel, steps, thin)?;
        // The first third is burn-in.
        let settled = |chain: &'_ Chain| -> Vec<State> {
            evenly(&chain.kept[chain.kept.len() / 3..], size / CHAINS).cloned().collect()
        };
        self.population.states = self.chains.iter().flat_map(settled).collect();
        self.population.move_counts = Some(move_counts);
        Ok(move_counts.squared_jump() / (steps * CHAINS) as f64)
    }

    fn advance(&mut self, kernel: Kernel, steps: usize, thin: usize) -> Result<MoveCounts> {
        let until = self.chains[0].steps + steps;
        let move_counts = kernel.advance(Work::Batches, &mut self.chains, until, thin)?;
        self.examples.extend(self.chains.iter_mut().flat_map(|chain| chain.training_set.drain(..)));
        Ok(move_counts)
    }

    /// Refits the proposal to ever longer runs.
    fn refine(&mut self, report: impl Fn(f64)) -> Result<Proposal> {
        let dimension = self.population.dimension();
        let mut proposal = self.refit(SIZE)?;
        for round in 0..PLAIN_ROUNDS {
            let kernel = Kernel::new(self.scorer, &proposal, self.population.level);
            let size = (320 * dimension).clamp(SIZE, 4 * SIZE);
            let squared_jump = self.run(kernel, dimension.max(16) << round, (dimension / 8).max(1), size)?;
            proposal = self.refit(self.population.states.len())?;
            report((round + 1) as f64 / PLAIN_ROUNDS as f64);
            if squared_jump > FAST_MIXING {
                break;
            }
        }
        Ok(proposal)
    }

    /// Runs the chains and collects training examples. Returns the squared jump distance of the proposal's own
    /// moves.
    fn collect_examples(&mut self, proposal: &mut Proposal, hmc: Option<&SurrogateHmc>) -> Result<f64> {
        self.population.move_counts.iter().for_each(|move_counts| proposal.tune(move_counts));
        let kernel = Kernel::new(self.scorer, proposal, self.population.level);
        let kernel = Kernel { hmc: hmc.map(|hmc| (hmc, 4)), collects_examples: true, ..kernel };
        self.run(kernel, COLLECTING_STEPS, 1, SIZE)
    }

    /// Takes only surrogate HMC steps, and collects training examples.
    fn run_hmc(&mut self, proposal: &Proposal, hmc: &SurrogateHmc, steps: usize) -> Result<()> {
        let kernel = Kernel::new(self.scorer, proposal, self.population.level);
        let kernel = Kernel { hmc: Some((hmc, usize::MAX)), collects_examples: true, ..kernel };
        self.advance(kernel, steps, usize::MAX).map(drop)
    }

    /// Trains surrogate HMC; `None` unless it more than doubles the `plain` squared jump distance.
    fn train(
        &mut self,
        proposal: &mut Proposal,
        plain: f64,
        report: impl Fn(f64),
    ) -> Result<Option<SurrogateHmc>> {
        let emulator = Emulator::new(&self.examples, self.scorer.likelihood.residual_count(), self.seed);
        let mut hmc = SurrogateHmc::new(&self.population.sample(SIZE, self.seed), emulator, leapfrog(0));
        let is_bounded = self.population.level.threshold.is_finite();
        let (schedule, exploratory_steps) = if is_bounded { REGION_SCHEDULE } else { POSTERIOR_SCHEDULE };
        for (round, &presentations) in schedule.iter().enumerate() {
            if round == 1 {
                self.tune_step_size(proposal, &mut hmc, 1)?;
                self.collect_examples(proposal, Some(&hmc))?;
            }
            if round > 0 {
                self.run_hmc(proposal, &hmc.exploratory(), exploratory_steps)?;
            }
            report((round + 1) as f64 / (schedule.len() + 1) as f64);
            let seed = key(self.seed, &[round as u64]);
            let states = self.population.sample(SIZE, seed);
            hmc = self
                .scorer
                .counter
                .whole(|| Ok(hmc.trained(&states, &self.examples, presentations, seed)))?;
        }
        let squared_jump = self.tune_step_size(proposal, &mut hmc, 2)?;
        Ok((squared_jump > 2.0 * plain).then_some(hmc))
    }

    /// Tries ever smaller step sizes until they do worse, and keeps the best. Returns its squared jump distance.
    fn tune_step_size(&mut self, proposal: &Proposal, hmc: &mut SurrogateHmc, tries: usize) -> Result<f64> {
        let columns = columns(&self.population.sample(SIZE, self.seed));
        let variances: Vec<_> = columns.iter().map(|column| variance(column)).collect();
        // The expected squared distance to an independent draw is twice the variance, and a longer jump is no
        // better.
        let distance = |(from, chain): (&Vec<f64>, &Chain)| {
            let squares =
                from.iter().zip(&chain.state.point).zip(&variances).map(|((a, b), v)| (a - b).powi(2) / v);
            (squares.sum::<f64>() / (2 * from.len()) as f64).min(1.0)
        };
        let (mut best_efficiency, mut best) = (0.0, (0.0, leapfrog(0)));
        for index in 0..LEAPFROGS.len() {
            hmc.leapfrog = leapfrog(index);
            let mut squared_jump = 0.0;
            for _ in 0..tries {
                let starts: Vec<_> = self.chains.iter().map(|chain| chain.state.point.clone()).collect();
                self.run_hmc(proposal, hmc, 1)?;
                squared_jump +=
                    starts.iter().zip(&self.chains).map(distance).sum::<f64>() / (tries * CHAINS) as f64;
            }
            // The distance is squared, since a step size that is barely small enough here is too large in the
            // tails.
            let efficiency =
                squared_jump.powi(2) / (1.0 + hmc.leapfrog.steps as f64 / LEAPFROG_STEPS_PER_EVALUATION);
            if efficiency > best_efficiency {
                (best_efficiency, best) = (efficiency, (squared_jump, hmc.leapfrog));
            } else if best.0 > SLOW_MIXING / 2.0 && efficiency < 0.85 * best_efficiency {
                break;
            }
        }
        hmc.leapfrog = best.1;
        Ok(best.0)
    }
}

fn leapfrog(index: usize) -> Leapfrog {
    Leapfrog { step_size: LEAPFROGS[index].0, steps: LEAPFROGS[index].1 }
}
