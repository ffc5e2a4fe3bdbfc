//! What one study is worth to one choice: for a person, for the population, and after its cost.

use super::proposal::Proposal;
use crate::decide::precision::Estimate;

pub struct Worth<'a> {
    pub proposal: &'a Proposal,
    /// For one person, at each size.
    pub evsi: Vec<Estimate>,
    pub population: Option<f64>,
}

/// A value for one person, as one for `population` of them.
pub fn for_population(one: Estimate, population: f64) -> Estimate {
    Estimate {
        value: population * one.value,
        mcse: population * one.mcse,
        engine_error: population * one.engine_error,
    }
}

impl Worth<'_> {
    /// `at` is a position among the sizes, here and below.
    pub fn population_evsi(&self, at: usize) -> Option<Estimate> {
        Some(for_population(self.evsi[at], self.population?))
    }

    pub fn cost(&self, at: usize) -> Option<f64> {
        Some(self.proposal.cost?.at(self.proposal.sizes[at]))
    }

    /// The expected net gain of sampling.
    pub fn net_gain(&self, at: usize) -> Option<Estimate> {
        let gross = self.population_evsi(at)?;
        Some(Estimate { value: gross.value - self.cost(at)?, ..gross })
    }

    /// The position of the smallest size with the largest net gain, and that gain, which may be negative.
    pub fn best(&self) -> Option<(usize, Estimate)> {
        let gains = (0..self.evsi.len()).rev().filter_map(|at| Some((at, self.net_gain(at)?)));
        gains.max_by(|a, b| a.1.value.total_cmp(&b.1.value))
    }

    /// The same, if the study repays its cost.
    pub fn paying(&self) -> Option<(usize, Estimate)> {
        self.best().filter(|(_, gain)| gain.value > 0.0)
    }

    /// The largest size, and its EVSI.
    pub fn largest(&self) -> (u64, Estimate) {
        let last = self.evsi.len() - 1;
        (self.proposal.sizes[last], self.evsi[last])
    }
}
