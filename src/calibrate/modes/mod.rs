//! Finds and restores modes that tempering lost. A narrow mode holds little mass until the likelihood's power is
//! near 1, and by then resampling may have dropped every draw near it.
//!
//! L-BFGS is started from isolated draws. A peak that a density fitted to the population doesn't account for gets a
//! Laplace approximation, and importance sampling from that estimates the mass around it. Where the population has
//! too few draws for that mass, it is given draws from the mode, and the chains get a move that jumps between
//! modes. The masses only start the chains and check them: the Metropolis rule sets the weights that are reported.

mod curvature;
mod starts;
#[cfg(test)]
mod tests;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use self::curvature::laplace_cholesky;
use super::density::clusters::Cluster;
use super::density::mixture::Mixture;
use super::maximise::Maximiser;
use super::scorer::Scorer;
use super::smc::population::{Population, SIZE, size, weights_from_logs};
use super::state::{Level, State, columns};
use crate::error::Result;
use crate::math::linear::{Cholesky, dot, log_sum_exp};
use crate::math::random::{key, stream};
use crate::math::stats::{evenly, quantile, sorted};

/// Local searches start `ROUND` at a time, until the starts or the evaluations run out.
const MOST_STARTS: usize = 128;
const ROUND: usize = 4;
/// Less in proportion if the population is smaller than `SIZE`.
const SEARCH_EVALUATIONS: usize = 8000;

/// The length of a search's first step, in prior standard deviations. A long one could leave a narrow mode.
const FIRST_STEP: f64 = 0.05;

/// A point is accounted for unless its log density exceeds the fitted one by this much more than is usual.
const MOST_EXCESS: f64 = 2.0;

/// Masses are estimated until peaks that turn out not to be lost modes have cost about this many evaluations.
const IMPORTANCE_EVALUATIONS: usize = 4000;
const IMPORTANCE_DRAWS: u64 = 512;
const DEGREES_OF_FREEDOM: f64 = 8.0;

/// A mode with a smaller share of the posterior than this is ignored.
const NEGLIGIBLE: f64 = 0.001;
/// The chains must visit a mode that has this share of the posterior.
const SUBSTANTIAL: f64 = 0.01;
/// The fitted proposals cover a mode that has this share of the population.
const WELL_SAMPLED: f64 = 0.05;

/// A mode is undersampled if it has less than this fraction of its expected share of the draws.
const UNDERSAMPLED: f64 = 1.0 / 3.0;

/// What tempering passed through.
pub struct Tempering {
    /// The valid draws from the prior.
    pub prior: Vec<State>,
    /// Draws from each later level.
    pub levels: Vec<State>,
    pub log_evidence: f64,
}

/// A density scaled to a mass.
#[derive(Serialize, Deserialize)]
struct ScaledDensity {
    density: Mixture,
    log_mass: f64,
}

impl ScaledDensity {
    fn log(&self, point: &[f64]) -> f64 {
        self.log_mass + self.density.density(point).log
    }
}

#[derive(Serialize, Deserialize)]
struct Mode {
    peak: Vec<f64>,
    /// Importance draws from the mode's region, and the logs of the masses that they stand for.
    draws: Vec<(State, f64)>,
    /// The estimate leaves out the largest importance weight, so that a single draw can't make a mode.
    log_mass: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Modes {
    /// The population's fitted density, then each lost mode's Laplace approximation. A point is in the region of
    /// the one that is highest there.
    densities: Vec<ScaledDensity>,
    lost: Vec<Mode>,
}

impl Modes {
    pub fn search(
        scorer: &Scorer,
        population: &Population,
        tempering: &Tempering,
        seed: u64,
    ) -> Result<Self> {
        let states: Vec<_> = population.states.iter().collect();
        let density = Mixture::fit(&columns(&states), population.dimension() as f64).0;
        let median_excess = median(&states, |state| log_posterior(state) - density.density(&state.point).log);
        let fitted = ScaledDensity { density, log_mass: tempering.log_evidence };
        let mut modes = Self { densities: vec![fitted], lost: Vec::new() };
        let most_excess = median_excess - tempering.log_evidence + MOST_EXCESS;
        let explains =
            |by: &ScaledDensity, state: &State| log_posterior(state) - by.log(&state.point) < most_excess;

        let median_log_posterior = median(&states, log_posterior);
        let is_in_bulk = |state: &State| {
            log_posterior(state) > median_log_posterior && explains(&modes.densities[0], state)
        };
        let starts =
            starts::isolated(&tempering.prior, evenly(&tempering.levels, SIZE), &states, MOST_STARTS);
        let mut peaks = peaks(scorer, &starts, &is_in_bulk)?;
        // A mode's mass is at most the likelihood at its peak.
        peaks.retain(|peak| peak.log_likelihood > tempering.log_evidence + NEGLIGIBLE.ln());
        peaks.sort_by(|a, b| log_posterior(b).total_cmp(&log_posterior(a)));

        let fitted_logs: Vec<_> = states.iter().map(|state| modes.densities[0].log(&state.point)).collect();
        let tail_log_density = quantile(&sorted(&fitted_logs), 0.1);
        let mut rejected = Vec::new();
        let cost = 2 * population.dimension().pow(2) + IMPORTANCE_DRAWS as usize;
        for (index, peak) in (0..).zip(&peaks) {
            if rejected.len() * cost >= IMPORTANCE_EVALUATIONS {
                break;
            }
            let mut approximations = modes.densities[1..].iter().chain(&rejected);
            let is_known = approximations.any(|by| log_posterior(peak) - by.log(&peak.point) < MOST_EXCESS);
            if is_known || explains(&modes.densities[0], peak) {
                continue;
            }
            modes.add(scorer, peak, key(seed, &[index]))?;
            let last = modes.lost.len() - 1;
            let (expected, sampled) = modes.shares(last, &population.states, tempering.log_evidence);
            // A skewed posterior has a peak within the population. That is a separate mode only if it is badly
            // undersampled.
            let is_within = modes.densities[0].log(&peak.point) > tail_log_density;
            let matters = if is_within {
                expected > WELL_SAMPLED && sampled < UNDERSAMPLED * expected
            } else {
                expected > NEGLIGIBLE
            };
            if !matters || sampled > WELL_SAMPLED {
                modes.lost.pop();
                rejected.extend(modes.densities.pop());
            }
        }
        Ok(modes)
    }

    fn add(&mut self, scorer: &Scorer, peak: &State, seed: u64) -> Result<()> {
        let cholesky = laplace_cholesky(scorer, peak)?;
        let log_volume =
            cholesky.log_determinant() + peak.point.len() as f64 / 2.0 * std::f64::consts::TAU.ln();
        let density =
            Mixture::new(&[Cluster { share: 1.0, centre: peak.point.clone(), cholesky }], DEGREES_OF_FREEDOM);
        let points = (0..IMPORTANCE_DRAWS).map(|index| density.draw(&mut stream(seed, "mode", &[index])));
        let weigh = |state: State| {
            let log_mass =
                log_posterior(&state) - density.density(&state.point).log - (IMPORTANCE_DRAWS as f64).ln();
            (state, log_mass)
        };
        let mut draws: Vec<_> = scorer.score(points.collect())?.into_iter().map(weigh).collect();
        self.densities.push(ScaledDensity { density, log_mass: log_posterior(peak) + log_volume });
        draws.retain(|(state, log)| log.is_finite() && self.region(state) == Some(self.lost.len()));
        let logs = sorted(&draws.iter().map(|draw| draw.1).collect::<Vec<_>>());
        let log_mass = log_sum_exp(&logs[..logs.len().saturating_sub(1)]);
        self.lost.push(Mode { peak: peak.point.clone(), draws, log_mass });
        Ok(())
    }

    /// The lost mode in whose region a state lies.
    fn region(&self, state: &State) -> Option<usize> {
        let logs = self.densities.iter().map(|density| density.log(&state.point)).enumerate();
        logs.max_by(|a, b| a.1.total_cmp(&b.1))?.0.checked_sub(1)
    }

    /// A mode's share of the posterior, and of a sample. The sample's evidence is taken to leave the mode out.
    fn shares(&self, mode: usize, sample: &[State], log_evidence: f64) -> (f64, f64) {
        let sampled = sample.iter().filter(|state| self.region(state) == Some(mode)).count();
        (
            (1.0 + (log_evidence - self.lost[mode].log_mass).exp()).recip(),
            sampled as f64 / sample.len() as f64,
        )
    }

    /// Gives the population each lost mode's draws and the jumps between modes, and returns the log evidence with
    /// those modes counted.
    pub fn restore(&self, scorer: &Scorer, population: &mut Population) -> Result<f64> {
        let log_evidence = self.densities[0].log_mass;
        if self.lost.is_empty() {
            return Ok(log_evidence);
        }
        let each = log_evidence - (population.states.len() as f64).ln();
        let elsewhere = population.states.iter().filter(|state| self.region(state).is_none());
        let restored = self.lost.iter().flat_map(|mode| mode.draws.iter().cloned());
        let (states, logs): (Vec<_>, Vec<_>) =
            elsewhere.map(|state| (state.clone(), each)).chain(restored).unzip();
        *population =
            Population::weighted(states, &weights_from_logs(&logs), Level::POSTERIOR, population.next_seed());
        let densities: Vec<_> = self.densities.iter().map(|scaled| &scaled.density).collect();
        population.jumps = Some(Mixture::evenly(&densities, DEGREES_OF_FREEDOM));
        population.shift(scorer, Level::POSTERIOR)?;
        Ok(log_sum_exp(&logs))
    }

    /// The peak and the posterior share of each substantial mode that the chains undersample.
    pub fn unvisited(&self, chains: &[State], log_evidence: f64) -> Vec<(&[f64], f64)> {
        let short = |index: usize| {
            let (expected, sampled) = self.shares(index, chains, log_evidence);
            (expected >= SUBSTANTIAL && sampled < UNDERSAMPLED * expected)
                .then(|| (&self.lost[index].peak[..], expected))
        };
        (0..self.lost.len()).filter_map(short).collect()
    }
}

pub fn log_posterior(state: &State) -> f64 {
    Level::POSTERIOR.log_density(state)
}

fn median(states: &[&State], of: impl Fn(&State) -> f64) -> f64 {
    quantile(&sorted(&states.iter().map(|state| of(state)).collect::<Vec<_>>()), 0.5)
}

/// The end points of local searches. One that enters the population's bulk from outside stops there.
fn peaks(
    scorer: &Scorer,
    starts: &[&State],
    is_in_bulk: &(dyn Fn(&State) -> bool + Sync),
) -> Result<Vec<State>> {
    let maximise = |start: &&State| {
        // Tempering may have scored the start on a coarser lattice.
        let (start, slope) = gradient_norm(scorer, &start.point)?;
        let (dimension, began_outside) = (start.point.len(), !is_in_bulk(&start));
        if !log_posterior(&start).is_finite() {
            return Ok((start, dimension + 1));
        }
        let suffices = &|state: &State| began_outside && is_in_bulk(state);
        let most_gradients = 40 + dimension;
        let maximiser = Maximiser {
            scorer,
            objective: &log_posterior,
            suffices,
            tolerance: 1e-3,
            most_gradients,
            central: false,
        };
        let cholesky = Cholesky::diagonal(&vec![(FIRST_STEP / slope.max(1.0)).sqrt(); dimension]);
        maximiser.maximise(&start, &cholesky).map(|(peak, evaluations)| (peak, evaluations + dimension + 1))
    };
    let (mut peaks, mut spent) = (Vec::new(), 0);
    for round in starts.chunks(ROUND) {
        for (peak, evaluations) in round.par_iter().map(maximise).collect::<Result<Vec<_>>>()? {
            peaks.push(peak);
            spent += evaluations;
        }
        if spent >= SEARCH_EVALUATIONS * size(scorer) / SIZE {
            break;
        }
    }
    Ok(peaks)
}

/// The state at a point, and the length of the log density's gradient there.
fn gradient_norm(scorer: &Scorer, point: &[f64]) -> Result<(State, f64)> {
    const STEP: f64 = 1e-5;
    let displaced =
        |axis: usize| (0..point.len()).map(|at| point[at] + STEP * f64::from(at + 1 == axis)).collect();
    let mut states = scorer.score((0..=point.len()).map(displaced).collect())?;
    let slopes = states[1..].iter().map(|state| (log_posterior(state) - log_posterior(&states[0])) / STEP);
    let slopes: Vec<_> = slopes.filter(|slope| slope.is_finite()).collect();
    Ok((states.swap_remove(0), dot(&slopes, &slopes).sqrt()))
}
