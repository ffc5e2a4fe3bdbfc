//! What a calibration found.

use super::diagnostics::convergence::Diagnostics;
use super::smc::warm_start::Proposals;
use crate::model::Accuracy;

/// Equally weighted sets, chain after chain.
#[derive(Clone, Debug, Default)]
pub struct Draws {
    /// Chains are of equal length, except that the last ones may be a draw shorter.
    pub chains: usize,
    /// Whole sets, fixed parameters included.
    pub sets: Vec<Vec<f64>>,
    /// One for each free parameter.
    pub diagnostics: Vec<Diagnostics>,
}

/// Why sampling stopped. Only `Converged` is fit to use. `run.json` holds these names, so they stay.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stop {
    #[default]
    Converged,
    /// The budget ended before the posterior's chains converged.
    PosteriorBudget,
    /// The budget ended before the accepted region's chains converged or gave enough sets.
    AcceptedBudget,
    /// No set was found that meets every target.
    Unreachable,
}

impl Stop {
    /// Why the run is not fit to use, if it isn't.
    pub fn flaw(self) -> Option<&'static str> {
        match self {
            Self::Converged => None,
            Self::PosteriorBudget => Some("the posterior had not converged when the budget ended"),
            Self::AcceptedBudget => {
                Some("the accepted sets were too few or had not converged when the budget ended")
            }
            Self::Unreachable => Some("no parameter set was found that meets every target"),
        }
    }
}

/// Targets that no set was found to meet together.
#[derive(Clone, Debug)]
pub struct Conflict {
    /// Rows of the targets.
    pub targets: Vec<usize>,
    /// The smallest `max_deviance` that some set met.
    pub threshold: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Calibration {
    pub posterior: Draws,
    /// Of each posterior draw.
    pub log_likelihoods: Vec<f64>,
    /// Empty when none were asked for or the region wasn't reached.
    pub accepted: Draws,
    /// Each accepted set's largest pointwise deviance.
    pub max_deviance: Vec<f64>,
    /// The set with the highest prior × likelihood, in the parameters' own scale.
    pub best: Vec<f64>,
    pub log_evidence: f64,
    pub log_evidence_se: f64,
    pub evaluations: u64,
    /// Evaluations at which the model was invalid or gave NaN.
    pub invalid: u64,
    pub accuracy: Accuracy,
    /// Whether the posterior's chains, and the accepted region's, used surrogate HMC.
    pub guided: [bool; 2],
    pub proposals: Proposals,
    pub stop: Stop,
    pub conflict: Option<Conflict>,
    /// Each says what was seen and what to do about it.
    pub warnings: Vec<String>,
}
