//! The models that a study can name. A new model needs one line in `MODELS`.

use super::derived::Derived;
use super::interface::Model;
use super::{external, markov, therapy, tumour_growth};
use crate::error::Result;
use crate::input::schema::{self, Describe};
use crate::input::{Place, Scope};
use crate::registry::patients::PatientFile;
use crate::study::patients::Cohort;
use crate::study::{Priors, Study};

/// Reads a model's `settings`. The scope holds the priors' names, in order. Only a model that `FitsPatients` needs
/// the cohorts.
type Reader = fn(&Place, &Priors, &Scope, &[Cohort]) -> Result<Box<dyn Model>>;

/// Each model's name, the reader of its `settings`, and their JSON Schema.
pub const MODELS: &[(&str, Reader, Describe)] = &[
    ("external", |settings, priors, scope, _| external::read(settings, priors, scope), external::schema),
    ("markov", |settings, priors, scope, _| markov::read(settings, priors, scope), markov::schema),
    ("therapy", |settings, priors, scope, _| therapy::read(settings, priors, scope), therapy::schema),
    ("tumour-growth", tumour_growth::read, tumour_growth::schema),
];

/// The study file's JSON Schema, in which `settings` follow `model`.
pub fn study_schema() -> schemars::Schema {
    let models = MODELS.iter().map(|&(name, _, describe)| (name, describe));
    schema::choose(Study::schema::<Derived, PatientFile>(), ["model", "settings"], models)
}
