//! A proposed study, as a decision file writes it under `research`.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::input::Formula;

/// A study that could be done before choosing.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "ResearchDesign")]
pub struct Design {
    /// The numbers of patients to try: whole numbers from 1 to 10,000,000.
    pub(super) sizes: Vec<f64>,
    /// What is seen. Each item is seen in that many patients, independently of the others.
    pub(super) observe: Vec<Item>,
    /// In the unit of the decision's values. With `population`, it gives the net gain and the best size.
    pub(super) cost: Option<Cost>,
}

/// One of `normal`, `binomial`, or a curve's `endpoint` with its `times`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "ResearchObservation")]
pub struct Item {
    /// A measurement of each patient.
    pub normal: Option<Normal>,
    /// The chance that a patient has an event.
    pub binomial: Option<Formula>,
    /// A survival curve or cumulative incidence of the run's model, such as `os`.
    pub endpoint: Option<String>,
    /// One of the model's groups, if it has any.
    pub group: Option<String>,
    /// When the patients are counted, in years from the curve's start.
    pub times: Option<Vec<f64>>,
    /// Follows only patients still at risk at this time, in years. The sizes then count those.
    pub given: Option<f64>,
}

/// A normally distributed measurement.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "ResearchNormal")]
pub struct Normal {
    /// The mean over patients.
    pub mean: Formula,
    /// The standard deviation between patients.
    pub sd: Formula,
}

/// What a study costs.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "ResearchCost")]
pub struct Cost {
    /// Whatever its size. Default: 0.
    #[serde(default)]
    pub fixed: f64,
    /// For each unit of its size. Default: 0.
    #[serde(default)]
    pub each: f64,
}

impl Cost {
    pub fn at(self, size: u64) -> f64 {
        self.fixed + self.each * size as f64
    }
}
