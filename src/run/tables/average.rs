//! The runs that a result is averaged over, as `decision.json` records them.

use serde::{Deserialize, Serialize};

use crate::readable::figure;

/// How the runs are weighted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Weighting {
    /// By the marginal likelihood.
    #[default]
    Evidence,
    /// So that the mixture has the best leave-one-out score.
    Stacking,
    Equal,
}

impl Weighting {
    pub const ALL: [Self; 3] = [Self::Evidence, Self::Stacking, Self::Equal];

    pub fn name(self) -> &'static str {
        match self {
            Self::Evidence => "evidence",
            Self::Stacking => "stacking",
            Self::Equal => "equal",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Weight {
    #[serde(rename = "weight")]
    pub value: f64,
    /// Its Monte Carlo standard error.
    pub mcse: f64,
}

impl Weight {
    /// Such as "0.712 ± 0.0031".
    pub fn readable(&self) -> String {
        let error = if self.mcse >= 5e-4 { format!(" ± {}", figure(self.mcse, 2)) } else { String::new() };
        format!("{:.3}{error}", self.value)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Average {
    pub weights: Weighting,
    pub runs: Vec<WeightedRun>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WeightedRun {
    /// As the user wrote it.
    pub folder: String,
    pub study: String,
    pub seed: u64,
    pub digest: String,
    #[serde(flatten)]
    pub weight: Weight,
    /// The positions, among the run's sets, of those that are pooled.
    #[serde(skip)]
    pub taken: Vec<usize>,
    /// How many they are.
    pub sets: usize,
}

impl Average {
    pub fn sentence(&self) -> String {
        let describe = |run: &WeightedRun| {
            format!("{} {} ({} of the sets)", run.folder, run.weight.readable(), run.sets)
        };
        let runs: Vec<_> = self.runs.iter().map(describe).collect();
        format!("Averaged with {} weights: {}.", self.weights.name(), runs.join(", "))
    }
}
