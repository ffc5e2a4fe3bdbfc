//! The weights of a mixture of models, and how many draws each model gives to it.
//!
//! Evidence weights are the models' posterior probabilities when they are equally probable beforehand. Stacking weights
//! maximise Σᵢ log Σₖ wₖ pᵢₖ over the simplex, where pᵢₖ is model k's leave-one-out predictive density of term i
//! (usually cited as Yao, Vehtari, Simpson and Gelman 2018). That sum is concave. Each step moves weight from the model
//! with the least gradient to the one with the greatest, as far as bisection finds it to help.

use super::linear::{dot, log_sum_exp};
use super::random::key;
use super::stats::variance;

const MOST_STEPS: usize = 1000;
const BISECTIONS: usize = 40;

/// The mean score of a term is within this of its maximum when the search ends.
const TOLERANCE: f64 = 1e-9;

/// How many times the scores are perturbed to measure the Monte Carlo error of stacking weights.
const PERTURBATIONS: u64 = 24;

/// How far a model's share of the pooled draws may be from its weight.
const ROUNDING_ALLOWED: f64 = 0.002;

/// From each model's log evidence and its standard error: the weights, and their errors by the delta method.
pub fn evidence_weights(log_evidence: &[f64], errors: &[f64]) -> Vec<(f64, f64)> {
    let weights = normalised(log_evidence);
    let error = |model: usize| {
        let term = |other: usize| ((f64::from(other == model) - weights[other]) * errors[other]).powi(2);
        weights[model] * (0..weights.len()).map(term).sum::<f64>().sqrt()
    };
    (0..weights.len()).map(|model| (weights[model], error(model))).collect()
}

fn normalised(logs: &[f64]) -> Vec<f64> {
    let total = log_sum_exp(logs);
    logs.iter().map(|log| (log - total).exp()).collect()
}

/// `terms` holds, by term and then model, the finite log predictive density and its Monte Carlo error. A weight's error
/// is its standard deviation when each density is moved up or down by its own error, independently.
pub fn stacking_weights(terms: &[Vec<(f64, f64)>], models: usize) -> Vec<(f64, f64)> {
    let solve = |perturbation: Option<u64>| {
        let densities = |(term, scores): (u64, &Vec<(f64, f64)>)| {
            let sign =
                |model| perturbation.map_or(0.0, |seed| 2.0 * (key(seed, &[term, model]) >> 63) as f64 - 1.0);
            let moved = (0..).zip(scores).map(|(model, (log, error))| log + sign(model) * error);
            normalised(&moved.collect::<Vec<_>>())
        };
        maximise(&(0..).zip(terms).map(densities).collect::<Vec<_>>(), models)
    };
    let perturbed: Vec<_> = (0..PERTURBATIONS).map(Some).map(solve).collect();
    let error =
        |model: usize| variance(&perturbed.iter().map(|weights| weights[model]).collect::<Vec<_>>()).sqrt();
    solve(None).into_iter().enumerate().map(|(model, weight)| (weight, error(model))).collect()
}

fn maximise(densities: &[Vec<f64>], models: usize) -> Vec<f64> {
    let mut weights = vec![1.0 / models as f64; models];
    for _ in 0..MOST_STEPS {
        let mixed: Vec<_> = densities.iter().map(|term| dot(term, &weights)).collect();
        let terms = || densities.iter().zip(&mixed);
        let gradient: Vec<f64> =
            (0..models).map(|model| terms().map(|(term, mixed)| term[model] / mixed).sum()).collect();
        let by_gradient = |a: &usize, b: &usize| gradient[*a].total_cmp(&gradient[*b]);
        let worst = (0..models).filter(|&model| weights[model] > 0.0).min_by(by_gradient);
        let Some((from, to)) = worst.zip((0..models).max_by(by_gradient)) else { break };
        if gradient[to] - gradient[from] <= TOLERANCE * densities.len() as f64 {
            break;
        }
        let still_rises = |step: f64| {
            let slope = |(term, mixed): (&Vec<f64>, &f64)| {
                let change = term[to] - term[from];
                change / (mixed + step * change).max(0.0)
            };
            terms().map(slope).sum::<f64>() >= 0.0
        };
        let (mut step, mut too_far) = (0.0, weights[from]);
        if still_rises(too_far) {
            step = too_far;
        } else {
            for _ in 0..BISECTIONS {
                let middle = (step + too_far) / 2.0;
                *(if still_rises(middle) { &mut step } else { &mut too_far }) = middle;
            }
        }
        weights[from] -= step;
        weights[to] += step;
    }
    weights
}

/// For each model, the positions of the draws to pool, evenly spaced among the `available` ones, of which each model
/// has some. The pool is as large as it can be without repeating a draw. Draws are repeated only if they are too few
/// for the shares to match the weights.
pub fn allocate(weights: &[f64], available: &[usize]) -> Vec<Vec<usize>> {
    let sizes = weights.iter().zip(available).map(|(weight, &count)| count as f64 / weight);
    let largest = sizes.fold(f64::INFINITY, f64::min).round() as usize;
    let counts = |size: usize| weights.iter().map(|weight| (weight * size as f64).round() as usize).collect();
    let matches = |counts: &Vec<usize>| {
        let total = counts.iter().sum::<usize>() as f64;
        counts
            .iter()
            .zip(weights)
            .all(|(&count, weight)| (count as f64 / total - weight).abs() <= ROUNDING_ALLOWED)
    };
    let counts = (largest..usize::MAX).map(counts).find(matches).unwrap_or_default();
    let spaced = |(count, &all): (usize, &usize)| (0..count).map(|place| place * all / count).collect();
    counts.into_iter().zip(available).map(spaced).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stacking_reaches_the_best_score_on_a_grid() {
        for seed in 0..12 {
            let log = |term, model| -3.0 * (key(seed, &[term, model]) >> 11) as f64 / (1u64 << 53) as f64;
            let terms: Vec<Vec<_>> =
                (0..2 + seed).map(|term| (0..3).map(|model| (log(term, model), 0.0)).collect()).collect();
            let score = |weights: &[f64]| -> f64 {
                let mixed = |term: &Vec<(f64, f64)>| -> f64 {
                    term.iter().zip(weights).map(|((log, _), weight)| weight * log.exp()).sum()
                };
                terms.iter().map(|term| mixed(term).ln()).sum()
            };
            let found: Vec<_> = stacking_weights(&terms, 3).iter().map(|weight| weight.0).collect();
            assert!(
                found.iter().all(|&weight| weight >= 0.0) && (found.iter().sum::<f64>() - 1.0).abs() < 1e-12
            );
            let grid = (0..=100).flat_map(|a| (0..=100 - a).map(move |b| [a, b, 100 - a - b]));
            let best =
                grid.map(|point| score(&point.map(|part| f64::from(part) / 100.0))).fold(f64::MIN, f64::max);
            assert!((-1e-7..0.01).contains(&(score(&found) - best)), "{seed}: {found:?}");
        }
    }

    #[test]
    fn two_evidence_weights_are_logistic() {
        let weights = evidence_weights(&[-1000.0, -1000.0 + 3f64.ln()], &[0.03, 0.04]);
        assert!((weights[0].0 - 0.25).abs() < 1e-9 && (weights[0].1 - 0.25 * 0.75 * 0.05).abs() < 1e-9);
    }

    #[test]
    fn draws_are_repeated_only_when_they_are_too_few() {
        let counts = |weights: &[f64], available: &[usize]| -> Vec<usize> {
            allocate(weights, available).iter().map(Vec::len).collect()
        };
        assert_eq!(counts(&[0.8, 0.2, 0.0], &[1000, 1000, 5]), [1000, 250, 0]);
        assert_eq!(allocate(&[0.75, 0.25], &[1, 1]), [vec![0, 0, 0], vec![0]]);
    }
}
