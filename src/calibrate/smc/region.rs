//! Moves a population from the posterior into the accepted region, or finds the rows that conflict.
//!
//! This is adaptive multilevel splitting (subset simulation): the threshold on the implausibility is lowered to a
//! quantile of the population's values, and the survivors are resampled and moved, until the threshold is 1. If
//! that stalls, it is tried again from the prior, and the likelihood is tempered in afterwards.

use super::population::Population;
use crate::calibrate::mcmc::production::Sample;
use crate::calibrate::scorer::Scorer;
use crate::calibrate::state::{Level, State};
use crate::error::Result;
use crate::math::linear::transpose;
use crate::math::random::key;
use crate::math::stats::{evenly, quantile, sorted};

/// The share of the population that survives each tightening.
const SURVIVING: f64 = 0.25;

/// Tightening from the posterior gives up where the region holds under `SURVIVING`^20 ≈ 10⁻¹² of it.
const LEVELS_FROM_POSTERIOR: usize = 20;
const LEVELS_FROM_PRIOR: usize = 120;

/// The posterior's own moves are reused for a region that holds this share of it, as estimated from `JUDGED_DRAWS`
/// draws.
const WIDE: f64 = 0.5;
const JUDGED_DRAWS: usize = 256;

/// Posterior draws within the region, if it holds so many that there is no need to search for it.
pub fn draws_within_wide_region(
    scorer: &Scorer,
    posterior: &Sample,
    seed: u64,
) -> Result<Option<Population>> {
    let points = evenly(&posterior.states, JUDGED_DRAWS).map(|state| state.point.clone()).collect();
    let mut within =
        Population::new(scorer.score(points)?, Level { threshold: 1.0, ..Level::POSTERIOR }, seed);
    within.jumps = posterior.moves.proposal.jumps.clone();
    Ok((posterior.converged && within.states.len() as f64 >= WIDE * JUDGED_DRAWS as f64).then_some(within))
}

pub enum Search {
    /// A population from the posterior within the region.
    Reached(Box<Population>),
    /// The scorer's rows that conflict, and the smallest implausibility that any set had.
    Conflicting { rows: Vec<usize>, implausibility: f64 },
}

pub fn search(scorer: &Scorer, posterior: &Sample, seed: u64, report: impl Fn(&str)) -> Result<Search> {
    let mut near = Population::new(scorer.rescore(&posterior.states)?, Level::POSTERIOR, key(seed, &[0]));
    near.jumps = posterior.moves.proposal.jumps.clone();
    if tighten(scorer, &mut near, LEVELS_FROM_POSTERIOR, &report)? {
        return Ok(Search::Reached(Box::new(near)));
    }
    let least =
        |states: &[State]| states.iter().map(|state| state.implausibility).fold(f64::INFINITY, f64::min);
    let mut closest = near.states;
    // The likelihood may be what holds the population back, or the region may lie by another mode. But sets that
    // patients' rows rule out are of no use, even if they meet those same patients' curves.
    if !scorer.likelihood.has_patients() {
        let (mut far, _) = Population::from_prior(scorer, key(seed, &[1]))?;
        far.jumps = near.jumps;
        if tighten(scorer, &mut far, LEVELS_FROM_PRIOR, &report)? {
            far.temper(scorer, |_| report("weighing the region by the likelihood"))?;
            return Ok(Search::Reached(Box::new(far)));
        }
        if least(&far.states) < least(&closest) {
            closest = far.states;
        }
    }
    Ok(Search::Conflicting { rows: conflicting(scorer, &closest)?, implausibility: least(&closest) })
}

/// Lowers the threshold towards 1, and says whether it got there.
fn tighten(
    scorer: &Scorer,
    population: &mut Population,
    levels: usize,
    report: impl Fn(&str),
) -> Result<bool> {
    for _ in 0..levels {
        let present = population.level.threshold;
        // Leaving out values that equal the threshold lets it fall even where the implausibility is flat.
        let implausibilities: Vec<_> =
            population.states.iter().map(|state| state.implausibility).filter(|&s| s < present).collect();
        if implausibilities.is_empty() {
            return Ok(false);
        }
        let implausibilities = sorted(&implausibilities);
        let threshold = quantile(&implausibilities, SURVIVING).max(1.0);
        // Near a minimum, the implausibility can fall by about the dimension times its present spread.
        let possible_fall =
            (quantile(&implausibilities, 0.9) - implausibilities[0]) * population.dimension() as f64;
        if implausibilities[0] > 1.0
            && present.is_finite()
            && possible_fall < 0.01 * (implausibilities[0] - 1.0)
        {
            return Ok(false);
        }
        population.shift(scorer, Level { threshold, ..population.level })?;
        report(&format!("within {threshold:.2} times the limit"));
        if threshold == 1.0 {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The rows that keep the threshold from falling. Their implausibilities are near it in almost every state, while
/// those of other rows still vary.
fn conflicting(scorer: &Scorer, states: &[State]) -> Result<Vec<usize>> {
    let sets: Vec<_> = evenly(states, 512).map(|state| scorer.set(&state.point)).collect();
    let implausibilities: Vec<Vec<_>> =
        scorer.answers(&sets)?.iter().map(|row| scorer.implausibilities(row)).collect();
    let lower_quartiles: Vec<_> =
        transpose(&implausibilities).iter().map(|row| quantile(&sorted(row), 0.25)).collect();
    let worst = lower_quartiles.iter().copied().fold(0.0, f64::max);
    let cutoff = worst.min(1.0 + 0.8 * (worst - 1.0));
    Ok((0..lower_quartiles.len()).filter(|&row| lower_quartiles[row] >= cutoff).collect())
}
