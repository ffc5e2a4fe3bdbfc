//! Leave-one-out cross-validation by Pareto-smoothed importance sampling, as in R's `loo`.
//!
//! Weighting each posterior draw by 1 / (a term's likelihood) gives the posterior without that term. The weighted
//! mean of the term's likelihood is then its predictive density, whose logarithm is its `elpd`.

use super::convergence::relative_efficiency;
use crate::math::linear::log_sum_exp;
use crate::math::psis::{HIGH_K, smooth};

/// One term, left out.
#[derive(Clone, Copy, Debug)]
pub struct LeftOut {
    pub elpd: f64,
    /// The Monte Carlo standard error of `elpd`, by the delta method. It means nothing unless `is_reliable`.
    pub mcse: f64,
    /// How far `elpd` is below the log density that the whole posterior gives the term.
    pub effective_parameters: f64,
    pub pareto_k: f64,
}

impl LeftOut {
    /// `logs` holds the term's log likelihood in each draw of chains of this `length`, laid end to end.
    pub fn of(logs: &[f64], length: usize) -> Self {
        let within = log_sum_exp(logs) - (logs.len() as f64).ln();
        let likelihoods = logs.iter().map(|log| (log - within).exp()).collect();
        let efficiency = relative_efficiency(likelihoods, length);
        let smoothed = smooth(logs.iter().map(|log| -log).collect(), efficiency);
        let weighted: Vec<_> =
            logs.iter().zip(&smoothed.log_weights).map(|(log, weight)| log + weight).collect();
        let elpd = log_sum_exp(&weighted);
        let square = |(log, weight): (&f64, &f64)| ((log - elpd).exp() - weight.exp()).powi(2);
        let relative_variance: f64 = weighted.iter().zip(&smoothed.log_weights).map(square).sum();
        let mcse = (relative_variance / efficiency).sqrt();
        Self { elpd, mcse, effective_parameters: within - elpd, pareto_k: smoothed.pareto_k }
    }

    pub fn is_reliable(&self) -> bool {
        self.pareto_k <= HIGH_K
    }
}

#[cfg(test)]
mod tests {
    use super::LeftOut;

    /// As in `stored/loo.R`: four autoregressive chains of 1,000 draws, driven by Lehmer's generator.
    fn draws(carry: f64) -> Vec<f64> {
        let (mut state, mut x) = (1_u64, 0.0);
        let mut uniform = || {
            state = state * 16_807 % 2_147_483_647;
            state as f64 / 2_147_483_647.0
        };
        let next = |_| {
            x = carry * x + (1.0 - carry * carry).sqrt() * ((0..12).map(|_| uniform()).sum::<f64>() - 6.0);
            x
        };
        (0..4000).map(next).collect()
    }

    #[test]
    fn agrees_with_r_on_mild_and_influential_terms_of_quick_and_slow_chains() {
        let lines: Vec<_> = include_str!("stored/loo.csv").lines().skip(1).collect();
        assert_eq!(lines.len(), 12);
        for line in lines {
            let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
            let [carry, observed, sd, elpd, mcse, parameters, k] = cells[..] else { panic!("{line}") };
            let logs: Vec<_> = draws(carry).iter().map(|x| -0.5 * ((observed - x) / sd).powi(2)).collect();
            let found = LeftOut::of(&logs, 1000);
            let gaps = [found.elpd - elpd, found.effective_parameters - parameters, found.pareto_k - k];
            assert!(gaps.iter().all(|gap| gap.abs() < 1e-8), "{line}: {found:?}");
            // R takes the logarithm of normal quantiles in place of the delta method.
            assert!(!found.is_reliable() || (found.mcse / mcse - 1.0).abs() < 0.02, "{line}: {found:?}");
        }
    }
}
