//! Compares alternatives over the parameter sets, as in a probabilistic sensitivity analysis.
//!
//! An alternative's loss in a set is how far its value falls short of that set's best. The recommendation has
//! the least expected loss, which is the expected value of perfect information (EVPI). The probability of
//! being optimal is the share of sets in which the loss is 0. These are the textbook Monte Carlo estimates.

use super::precision::{EngineError, Estimate, error_figure, mcse};
use crate::math::stats::mean;

/// The results for one choice, in the same form for every solver.
#[derive(Clone, Debug)]
pub struct Assessment {
    pub context: String,
    /// The context as keys in summary.csv begin with it; empty for a solver's only choice.
    pub key: String,
    pub labels: Vec<String>,
    pub unit: &'static str,
    /// By alternative, then set.
    pub values: Vec<Vec<f64>>,
    pub comparison: Comparison,
}

impl Assessment {
    /// The unit of a cost-effectiveness analysis, which is money.
    pub const NET_BENEFIT: &str = "net benefit";

    pub fn is_monetary(&self) -> bool {
        self.unit == Self::NET_BENEFIT
    }

    /// The key in summary.csv of something that belongs to this choice.
    pub fn key_of(&self, name: &str) -> String {
        if self.key.is_empty() { name.into() } else { format!("{}/{name}", self.key) }
    }

    /// " for CONTEXT", to go in a sentence; empty for a solver's only choice.
    pub fn for_context(&self) -> String {
        if self.context.is_empty() { String::new() } else { format!(" for {}", self.context) }
    }

    /// For a figure's panel.
    pub fn title(&self) -> String {
        if self.is_monetary() { format!("At {}", self.context) } else { self.context.clone() }
    }
}

#[derive(Clone, Debug)]
pub struct Comparison {
    /// The alternative with the best mean.
    pub recommended: usize,
    /// For each alternative, the share of sets in which it is best. Ties are shared.
    pub probability_optimal: Vec<f64>,
    /// For each alternative, set by set, how far it falls short of that set's best.
    pub losses: Vec<Vec<f64>>,
    /// The engine's error in the alternatives' values.
    pub engine: EngineError,
}

impl Comparison {
    /// `sets` gives each set's values of the `count` alternatives, less any amount common to them all.
    pub fn of(
        sets: impl ExactSizeIterator<Item = impl AsRef<[f64]>>,
        count: usize,
        larger_is_better: bool,
    ) -> Self {
        let pick = if larger_is_better { f64::max } else { f64::min };
        let mut wins = vec![0.0; count];
        let mut losses = vec![Vec::new(); count];
        let size = sets.len() as f64;
        for relative_values in sets {
            let relative_values = relative_values.as_ref();
            let best = relative_values.iter().copied().fold(f64::NAN, pick);
            let tied = relative_values.iter().filter(|&&value| value == best).count() as f64;
            for (alternative, &value) in relative_values.iter().enumerate() {
                wins[alternative] += f64::from(value == best) / tied;
                losses[alternative].push((best - value).abs());
            }
        }
        let expected: Vec<_> = losses.iter().map(|losses| mean(losses)).collect();
        let recommended = (0..count).min_by(|&a, &b| expected[a].total_cmp(&expected[b])).unwrap_or(0);
        let probability_optimal = wins.iter().map(|wins| wins / size).collect();
        Self { recommended, probability_optimal, losses, engine: EngineError::default() }
    }

    /// The recommendation's expected loss.
    pub fn evpi(&self) -> f64 {
        mean(&self.losses[self.recommended])
    }

    /// The probability that an alternative is best.
    pub fn probability(&self, alternative: usize) -> Estimate {
        let tied = |set: usize| self.losses.iter().filter(|losses| losses[set] == 0.0).count() as f64;
        let win = |(set, &loss): (usize, &f64)| if loss == 0.0 { tied(set).recip() } else { 0.0 };
        let wins: Vec<_> = self.losses[alternative].iter().enumerate().map(win).collect();
        Estimate { value: self.probability_optimal[alternative], mcse: mcse(&wins), engine_error: 0.0 }
    }

    /// For the recommendation, this is the EVPI.
    pub fn expected_loss(&self, alternative: usize) -> Estimate {
        Estimate::mean_of(&self.losses[alternative], self.engine_error_of_loss(alternative))
    }

    /// The engine's error in an expected loss. Each rival's error is weighted by its probability of being
    /// best.
    pub fn engine_error_of_loss(&self, own: usize) -> f64 {
        self.engine.of(|errors| {
            self.probability_optimal
                .iter()
                .zip(errors)
                .map(|(chance, error)| chance * (error - errors[own]))
                .sum()
        })
    }

    /// The recommendation's mean lead.
    pub fn lead_over(&self, rival: usize) -> Estimate {
        Estimate::mean_of(
            &self.leads(rival),
            self.engine.of(|errors| errors[self.recommended] - errors[rival]),
        )
    }

    /// The recommendation's lead in each set.
    pub fn leads(&self, rival: usize) -> Vec<f64> {
        self.losses[rival]
            .iter()
            .zip(&self.losses[self.recommended])
            .map(|(rival, best)| rival - best)
            .collect()
    }

    /// The alternative with the next best mean, and the recommendation's lead over it in each set.
    pub fn runner_up(&self) -> Option<(usize, Vec<f64>)> {
        let others = self.losses.iter().enumerate().filter(|(index, _)| *index != self.recommended);
        let (rival, _) = others.min_by(|a, b| mean(a.1).total_cmp(&mean(b.1)))?;
        Some((rival, self.leads(rival)))
    }

    /// A sentence, if an error could account for the lead over the runner-up.
    pub fn caveat<'a>(&self, label: impl Fn(usize) -> &'a str) -> Option<String> {
        let (rival, _) = self.runner_up()?;
        let (lead, rival) = (self.lead_over(rival), label(rival));
        if lead.is_within_engine_error() {
            let error = error_figure(lead.engine_error);
            return Some(format!(
                "Its lead over {rival} is within the engine's error of {error}, so the two are indistinguishable."
            ));
        }
        lead.is_within_monte_carlo_error().then(|| {
            format!("Its lead over {rival} is within Monte Carlo error, so another seed may reverse them.")
        })
    }
}
