//! Power-scaling: how a quantity's posterior changes when one factor of the density is raised to a power α.
//!
//! At α = 1, the derivative of any posterior mean is its covariance with the factor's logarithm. So with z the
//! standardised quantity, its mean moves by Cov(z, log factor) standard deviations, and the logarithm of its
//! standard deviation by Cov(z², log factor) / 2. For α = ½ and 2, the draws are reweighted by PSIS. Monte Carlo errors
//! come from the means of consecutive batches of draws, by the delta method.

use crate::math::linear::dot;
use crate::math::psis::{HIGH_K, is_flat, smooth};
use crate::math::stats::{mean, variance};

/// The powers to which the draws are reweighted.
const POWERS: [f64; 2] = [0.5, 2.0];

const BATCHES: usize = 40;

/// A quantity whose standard deviation is less than this share of its mean varies only by rounding.
const LEAST_SPREAD: f64 = 1e-12;

/// An estimate and its Monte Carlo standard error; NaN where there is none.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub value: f64,
    pub mcse: f64,
}

const UNKNOWN: Change = Change { value: f64::NAN, mcse: f64::NAN };

/// What one factor does to one quantity.
#[derive(Clone, Copy, Debug)]
pub struct Response {
    /// The derivative of the mean, in standard deviations.
    pub shift: Change,
    /// The derivative of the logarithm of the standard deviation.
    pub sd_shift: Change,
    /// The change in the mean at powers of ½ and 2, in standard deviations. Unknown where Pareto k is high.
    pub reweighted: [Change; 2],
}

/// A prior or a source of data, over the draws.
pub struct Factor {
    /// Its logarithm, less the mean of that.
    centred: Vec<f64>,
    /// At each power, weights with a mean of 1, and their means by batch.
    weights: [(Vec<f64>, Vec<f64>); 2],
    pub pareto_k: [f64; 2],
    /// Whether it is the same in every draw, so that no power changes anything.
    pub is_flat: bool,
}

/// A quantity over the draws.
pub struct Standardised {
    scores: Vec<f64>,
    /// The squared scores, less 1.
    squares: Vec<f64>,
    /// The means of each, by batch.
    batches: [Vec<f64>; 2],
}

impl Standardised {
    /// `None` if it is constant or ever undefined, or if the draws are too few to give an error.
    pub fn of(values: &[f64]) -> Option<Self> {
        let (centre, sd) = (mean(values), variance(values).sqrt());
        let varies = values.iter().any(|&value| value != values[0]) && sd > LEAST_SPREAD * centre.abs();
        (values.len() >= BATCHES && sd.is_finite() && varies).then(|| {
            let scores: Vec<_> = values.iter().map(|value| (value - centre) / sd).collect();
            let squares: Vec<_> = scores.iter().map(|z| z * z - 1.0).collect();
            let batches = [&scores, &squares].map(|values| batches(values).map(mean).collect());
            Self { scores, squares, batches }
        })
    }
}

impl Factor {
    pub fn of(logs: &[f64]) -> Self {
        let (centre, is_flat) = (mean(logs), is_flat(logs));
        let centred: Vec<_> = logs.iter().map(|log| if is_flat { 0.0 } else { log - centre }).collect();
        let smoothed =
            POWERS.map(|power| smooth(centred.iter().map(|log| (power - 1.0) * log).collect(), 1.0));
        let pareto_k = smoothed.each_ref().map(|one| one.pareto_k);
        let weights = smoothed.map(|one| {
            let weights: Vec<_> = one.log_weights.iter().map(|log| log.exp() * logs.len() as f64).collect();
            let means = batches(&weights).map(mean).collect();
            (weights, means)
        });
        Self { centred, weights, pareto_k, is_flat }
    }

    pub fn response(&self, quantity: &Standardised) -> Response {
        if self.is_flat {
            let none = Change { value: 0.0, mcse: 0.0 };
            return Response { shift: none, sd_shift: none, reweighted: [none; 2] };
        }
        let [scores, squares] = &quantity.batches;
        let (shift, firsts) = mean_product(&quantity.scores, &self.centred);
        let (twice, seconds) = mean_product(&quantity.squares, &self.centred);
        let reweighted = [0, 1].map(|power| {
            if self.pareto_k[power] > HIGH_K {
                return UNKNOWN;
            }
            let (weights, means) = &self.weights[power];
            let (moved, parts) = mean_product(&quantity.scores, weights);
            with_error(moved, |at| parts[at] - moved * (means[at] + squares[at] / 2.0) - scores[at])
        });
        Response {
            shift: with_error(shift, |at| firsts[at] - shift * squares[at] / 2.0),
            sd_shift: with_error(twice / 2.0, |at| {
                (seconds[at] - twice * squares[at]) / 2.0 - shift * scores[at]
            }),
            reweighted,
        }
    }
}

fn batches(values: &[f64]) -> impl Iterator<Item = &[f64]> {
    (0..BATCHES).map(|at| &values[at * values.len() / BATCHES..(at + 1) * values.len() / BATCHES])
}

/// The mean of the products, over all the draws and by batch.
fn mean_product(left: &[f64], right: &[f64]) -> (f64, Vec<f64>) {
    let sums: Vec<_> = batches(left).zip(batches(right)).map(|(a, b)| (dot(a, b), a.len() as f64)).collect();
    let total: f64 = sums.iter().map(|(sum, _)| sum).sum();
    (total / left.len() as f64, sums.iter().map(|(sum, count)| sum / count).collect())
}

/// `influence` gives a batch's mean of the estimate's influence function, up to a constant.
fn with_error(value: f64, influence: impl Fn(usize) -> f64) -> Change {
    let means: Vec<_> = (0..BATCHES).map(influence).collect();
    Change { value, mcse: (variance(&means) / BATCHES as f64).sqrt() }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;

    use super::{Factor, Standardised};
    use crate::math::random::stream;
    use crate::math::stats::{mean, variance};

    /// A standard normal posterior, with a factor exp(−w (x − c)² / 2). At a power α, the precision is
    /// 1 + (α − 1) w and the mean is (α − 1) w c over that.
    #[test]
    fn estimates_and_their_errors_match_a_normal_model_on_correlated_draws() {
        let (w, c) = (0.3, 1.5);
        let expected = [w * c, -w / 2.0, -0.5 * w * c / (1.0 - 0.5 * w), w * c / (1.0 + w)];
        let mut scores = vec![Vec::new(); 4];
        for seed in 0..200 {
            let (mut stream, mut x) = (stream(seed, "power-scaling", &[]), 0.0);
            let next = |_| {
                x = 0.6 * x + 0.8 * stream.sample::<f64, _>(StandardNormal);
                x
            };
            let draws: Vec<f64> = (0..4000).map(next).collect();
            let logs: Vec<_> = draws.iter().map(|x| -w * (x - c) * (x - c) / 2.0).collect();
            let found = Factor::of(&logs).response(&Standardised::of(&draws).unwrap());
            for (at, change) in [found.shift, found.sd_shift].iter().chain(&found.reweighted).enumerate() {
                scores[at].push((change.value - expected[at]) / change.mcse);
            }
        }
        for scores in scores {
            let (bias, spread) = (mean(&scores), variance(&scores).sqrt());
            assert!(bias.abs() < 0.4 && (0.8..1.3).contains(&spread), "{bias}, {spread}");
        }
    }
}
