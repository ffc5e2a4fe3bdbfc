//! Pareto-smoothed importance sampling (PSIS), with the tail length and the fit of R's `loo`.
//!
//! A generalised Pareto distribution is fitted to the largest importance ratios, which are then replaced by its
//! quantiles. Its shape k says how heavy their tail is, and so whether a weighted mean can be trusted.

use super::linear::log_sum_exp;
use super::stats::mean;

/// Above this Pareto k, a weighted mean is unreliable for any practical number of draws.
pub const HIGH_K: f64 = 0.7;

/// Fewer ratios than this can't be fitted.
const SHORTEST_TAIL: usize = 5;

/// Log densities that differ by less than this differ only by rounding.
const ROUNDING: f64 = 1e-9;

pub struct Smoothed {
    /// The weights sum to 1.
    pub log_weights: Vec<f64>,
    /// −∞ for equal ratios, which are exact, and ∞ where the tail can't be fitted.
    pub pareto_k: f64,
}

/// Whether a log density is the same in every draw.
pub fn is_flat(logs: &[f64]) -> bool {
    logs.iter().all(|log| (log - logs[0]).abs() < ROUNDING)
}

/// `efficiency` is the draws' effective sample size as a share of their number.
pub fn smooth(mut logs: Vec<f64>, efficiency: f64) -> Smoothed {
    let largest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    logs.iter_mut().for_each(|log| *log -= largest);
    let count = logs.len() as f64;
    let tail = (0.2 * count).min(3.0 * (count / efficiency).sqrt()).ceil() as usize;
    let pareto_k = if is_flat(&logs) {
        f64::NEG_INFINITY
    } else if tail < SHORTEST_TAIL || !logs.iter().all(|log| log.is_finite()) {
        f64::INFINITY
    } else {
        smooth_tail(&mut logs, tail)
    };
    let total = log_sum_exp(&logs);
    logs.iter_mut().for_each(|log| *log -= total);
    Smoothed { log_weights: logs, pareto_k }
}

/// Replaces the `length` largest of `logs`, none of which is above 0, and returns k.
fn smooth_tail(logs: &mut [f64], length: usize) -> f64 {
    let mut ranked: Vec<_> = logs.iter().copied().zip(0_usize..).collect();
    let order = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
    let (_, cutoff, tail) = ranked.select_nth_unstable_by(logs.len() - length - 1, order);
    tail.sort_unstable_by(order);
    let cutoff = cutoff.0.exp();
    let excesses: Vec<_> = tail.iter().map(|(log, _)| log.exp() - cutoff).collect();
    let (shape, scale) = fit_pareto(&excesses);
    if !shape.is_finite() || tail[0].0 == tail[length - 1].0 {
        return f64::INFINITY;
    }
    for (rank, &(_, draw)) in tail.iter().enumerate() {
        let below = (rank as f64 + 0.5) / length as f64;
        logs[draw] = (cutoff + scale * (-shape * (-below).ln_1p()).exp_m1() / shape).ln().min(0.0);
    }
    shape
}

/// The shape and scale for sorted excesses. The ratio θ = −shape / scale is averaged over a grid, weighted by its
/// profile likelihood. The shape is then shrunk towards 0.5, with the weight of ten observations.
fn fit_pareto(excesses: &[f64]) -> (f64, f64) {
    let count = excesses.len() as f64;
    let (quartile, largest) = (excesses[(excesses.len() + 2) / 4 - 1], excesses[excesses.len() - 1]);
    let shape_at = |ratio: f64| mean(&excesses.iter().map(|x| (-ratio * x).ln_1p()).collect::<Vec<_>>());
    let points = 30 + excesses.len().isqrt();
    let point =
        |at: usize| largest.recip() + (1.0 - (points as f64 / (at as f64 + 0.5)).sqrt()) / 3.0 / quartile;
    let grid: Vec<_> = (0..points).map(point).collect();
    let profile = |&ratio: &f64| {
        let shape = shape_at(ratio);
        count * ((-ratio / shape).ln() - shape - 1.0)
    };
    let logs: Vec<_> = grid.iter().map(profile).collect();
    let total = log_sum_exp(&logs);
    let ratio: f64 = grid.iter().zip(&logs).map(|(ratio, log)| ratio * (log - total).exp()).sum();
    let shape = shape_at(ratio);
    ((shape * count + 5.0) / (count + 10.0), -shape / ratio)
}

#[cfg(test)]
mod tests {
    use super::smooth;

    #[test]
    fn the_shape_of_pareto_ratios_is_found() {
        for shape in [0.2, 0.5, 0.9] {
            let logs = (0..40_000).map(|rank| -shape * ((f64::from(rank) + 0.5) / 40_000.0).ln()).collect();
            let found = smooth(logs, 1.0);
            assert!((found.pareto_k - shape).abs() < 0.02, "{}, not {shape}", found.pareto_k);
            assert!((found.log_weights.iter().map(|log| log.exp()).sum::<f64>() - 1.0).abs() < 1e-9);
        }
    }

    #[test]
    fn equal_ratios_are_exact_and_few_tied_or_missing_ones_are_unreliable() {
        assert_eq!(smooth(vec![-3.0; 100], 1.0).pareto_k, f64::NEG_INFINITY);
        let tied = (0..100).map(|draw| f64::from(draw % 2)).collect();
        let missing = (0..100).map(|draw| f64::from(draw - 1).ln()).collect();
        for logs in [vec![0.0, 1.0, 2.0], tied, missing] {
            assert_eq!(smooth(logs, 1.0).pareto_k, f64::INFINITY);
        }
    }
}
