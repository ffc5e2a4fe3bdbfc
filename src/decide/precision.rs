//! The two errors of a decision's numbers, and rounding to the digits that they allow.
//!
//! The Monte Carlo error comes from solving a finite sample of sets. It is the standard error of a mean over
//! autocorrelated draws, by the initial monotone sequence (usually cited as Geyer 1992). The engine's error
//! comes from the model's lattice or its simulated patients, and more sets don't shrink it.

use serde::{Deserialize, Serialize};

use crate::math::autocovariance::LagSums;
use crate::math::stats::{Summary, mean, variance};
use crate::readable::{figure, percent, rounded, rounded_range};

/// A difference counts once it is this many Monte Carlo standard errors from 0.
const STANDARD_ERRORS: f64 = 2.0;

/// The Monte Carlo standard error of the mean of draws in the order that they were made; 0 for a single one.
/// MCMC chains are concatenated, so a difference between them counts as autocorrelation. The result is never
/// less than for independent draws.
pub fn mcse(values: &[f64]) -> f64 {
    if values.iter().all(|&value| value == values[0]) {
        return 0.0;
    }
    let (centre, sd, count) = (mean(values), variance(values).sqrt(), values.len());
    let standardised: Vec<_> = values.iter().map(|value| (value - centre) / sd).collect();
    let mut sums = LagSums::new(&standardised, count);
    let (mut autocorrelation_time, mut smallest) = (-1.0, f64::INFINITY);
    for lag in (0..count - 1).step_by(2) {
        let pair = (sums.at(lag) + sums.at(lag + 1)) / (count - 1) as f64;
        if pair.is_nan() || pair <= 0.0 {
            break;
        }
        smallest = smallest.min(pair);
        autocorrelation_time += 2.0 * smallest;
    }
    sd * (f64::max(autocorrelation_time, 1.0) / count as f64).sqrt()
}

/// A sample of the engine's errors: in each row, a deviation for each quantity. Rows are scaled so that their
/// root mean square is the error to allow for. Keeping them whole lets errors cancel in a difference.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct EngineError(Vec<Vec<f64>>);

impl EngineError {
    /// A safety factor: the finer lattice has an error of its own, and a simulation's noise may be two
    /// standard deviations.
    const MARGIN: f64 = 2.0;

    /// From the quantities of some sets, each on the lattice in use and on a finer one.
    pub fn of_lattice<'a>(pairs: impl Iterator<Item = (&'a [f64], &'a [f64])>) -> Self {
        let row = |(used, finer): (&[f64], &[f64])| {
            used.iter().zip(finer).map(|(used, finer)| Self::MARGIN * (used - finer)).collect()
        };
        Self(pairs.map(row).collect())
    }

    /// From the quantities of independent simulations, each with `share` of the number of patients in use.
    pub fn of_simulations(repeats: &[Vec<f64>], share: f64) -> Self {
        let count = repeats.len() as f64;
        let scale = Self::MARGIN * (share * count / (count - 1.0).max(1.0)).sqrt();
        let deviation = |(quantity, value): (usize, &f64)| {
            scale * repeats.iter().map(|other| value - other[quantity]).sum::<f64>() / count
        };
        Self(repeats.iter().map(|repeat| repeat.iter().enumerate().map(deviation).collect()).collect())
    }

    /// The samples of several models' errors, as one.
    pub fn pooled(samples: Vec<Self>) -> Self {
        Self(samples.into_iter().flat_map(|sample| sample.0).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The errors of these quantities alone, in this order.
    pub fn select(&self, quantities: impl Iterator<Item = usize> + Clone) -> Self {
        Self(self.0.iter().map(|row| quantities.clone().map(|quantity| row[quantity]).collect()).collect())
    }

    /// The errors of `count` new quantities, each a linear function of the present ones.
    pub fn combine(&self, count: usize, linear: impl Fn(usize, &[f64]) -> f64) -> Self {
        Self(self.0.iter().map(|row| (0..count).map(|new| linear(new, row)).collect()).collect())
    }

    /// The error of a linear function of the quantities; 0 where none was measured.
    pub fn of(&self, linear: impl Fn(&[f64]) -> f64) -> f64 {
        let squares = self.0.iter().map(|row| linear(row).powi(2));
        let squares: Vec<_> = squares.filter(|square| square.is_finite()).collect();
        if squares.is_empty() { 0.0 } else { mean(&squares).sqrt() }
    }
}

/// One number from all the sets, with its errors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub value: f64,
    pub mcse: f64,
    pub engine_error: f64,
}

impl Estimate {
    pub fn mean_of(values: &[f64], engine_error: f64) -> Self {
        Self { value: mean(values), mcse: mcse(values), engine_error }
    }

    /// Whether the engine's error could account for all of it.
    pub fn is_within_engine_error(&self) -> bool {
        self.engine_error > 0.0 && self.value.abs() <= self.engine_error
    }

    /// Whether the choice of sets could account for all of it.
    pub fn is_within_monte_carlo_error(&self) -> bool {
        self.value.abs() < STANDARD_ERRORS * self.mcse
    }

    /// Whether it is under `share` of an independent estimate, and below it by more than their errors.
    pub fn falls_short_of(&self, other: &Self, share: f64) -> bool {
        let error = STANDARD_ERRORS * self.mcse.hypot(other.mcse) + self.engine_error.max(other.engine_error);
        self.value < share * other.value && other.value - self.value > error
    }

    /// Three significant figures, or as many as its errors allow.
    pub fn rounded(&self) -> String {
        self.shorten(self.value, rounded(self.value))
    }

    /// "1550 a person (Monte Carlo error 93)", where `unit` is " a person".
    pub fn with_error(&self, unit: &str) -> String {
        format!("{}{unit}{}", self.rounded(), mcse_note(self.mcse, ""))
    }

    /// For a share of the sets: "62% of 1000 sets (Monte Carlo error 1.5 points)".
    pub fn percent_with_error(&self, of: &str) -> String {
        format!("{}{of}{}", percent(self.value), mcse_note(100.0 * self.mcse, " points"))
    }

    /// The value and the ends of a range about it, with the digits that the errors allow.
    pub fn rounded_range(&self, lower: f64, upper: f64) -> [String; 3] {
        let [centre, low, high] = rounded_range(self.value, lower, upper);
        [(self.value, centre), (lower, low), (upper, high)].map(|(value, text)| self.shorten(value, text))
    }

    /// Drops the digits of `text` that follow the first one that an error affects. Monte Carlo error leaves
    /// at least two, as it doesn't bear on the sign of a range's end. A value within the engine's error is 0.
    fn shorten(&self, value: f64, text: String) -> String {
        if (Self { value, ..*self }).is_within_engine_error() {
            return "0".into();
        }
        let place = |number: f64| number.abs().log10().floor();
        let last = place(self.engine_error).max(place(self.mcse).min(place(value) - 1.0));
        let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        let printed = exponent.parse().unwrap_or(0.0) - decimals as f64;
        if !(last.is_finite() && value.is_finite()) || last <= printed {
            return text;
        }
        let unit = 10f64.powf(last);
        let units = (value / unit).round();
        figure(units * unit, place(units) as i32 + 1)
    }
}

/// An error, to two significant figures.
pub fn error_figure(error: f64) -> String {
    Estimate { value: error, mcse: error, engine_error: 0.0 }.shorten(error, figure(error, 2))
}

fn mcse_note(mcse: f64, unit: &str) -> String {
    if mcse > 0.0 { format!(" (Monte Carlo error {}{unit})", error_figure(mcse)) } else { String::new() }
}

/// The mean and the ends of the 95% range, with the digits that the errors allow.
pub fn rounded_summary(values: &[f64], engine_error: f64) -> [String; 3] {
    let Summary { mean, lower, upper, .. } = Summary::of(values);
    Estimate { value: mean, mcse: mcse(values), engine_error }.rounded_range(lower, upper)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::math::random::stream;

    #[test]
    fn the_error_of_a_mean_matches_an_autoregression() {
        for correlation in [0.0, 0.5, 0.9_f64] {
            let (mut stream, mut state) = (stream(1, "mcse", &[]), 0.0);
            let step = |_| {
                state = correlation * state + stream.sample::<f64, _>(StandardNormal);
                state
            };
            let found = mcse(&(0..40_000).map(step).collect::<Vec<_>>());
            let wanted = 1.0 / (1.0 - correlation) / 200.0;
            assert!((found / wanted - 1.0).abs() < 0.1, "{found} is not {wanted}");
        }
        assert_eq!([mcse(&[]), mcse(&[3.0]), mcse(&[0.1; 7])], [0.0; 3]);
    }

    #[test]
    fn digits_stop_at_the_first_that_an_error_affects() {
        let shown = |value, mcse, engine_error| Estimate { value, mcse, engine_error }.rounded();
        assert_eq!(shown(143_201.5, 5300.0, 0.0), "143000");
        assert_eq!(shown(143_201.5, 0.0, 0.0), "143202");
        assert_eq!(shown(0.12345, 1e-9, 1e-9), "0.123");
        assert_eq!(shown(0.01234, 0.1, 0.0), "0.012");
        assert_eq!(shown(0.01234, 0.0, 0.002), "0.012");
        assert_eq!(shown(-0.0014, 0.0, 0.002), "0");
        assert_eq!(shown(0.996, 0.0, 0.02), "1.00");
        assert_eq!(shown(3.456e-7, 0.0, 2e-8), "3.5e-7");
        let evpi = Estimate { value: 1547.3, mcse: 93.4, engine_error: 0.0 };
        assert_eq!(evpi.with_error(" a person"), "1550 a person (Monte Carlo error 93)");
        assert_eq!([5312.0, 0.01549].map(error_figure), ["5300", "0.015"]);
    }

    #[test]
    fn an_error_that_two_quantities_share_leaves_their_difference() {
        let error = EngineError::of_lattice([(&[1.25, 2.25][..], &[1.0, 2.0][..])].into_iter());
        assert_eq!([error.of(|row| row[0]), error.of(|row| row[1] - row[0])], [0.5, 0.0]);
    }
}
