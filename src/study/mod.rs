//! Priors, constraints and targets, validated once into types that can't be invalid.

mod accept;
mod age_table;
mod changes;
mod data_names;
mod definitions;
mod file;
mod labels;
mod life_table;
mod life_table_layout;
mod life_table_years;
mod lifetime;
mod likelihood;
mod mortality;
pub mod patients;
mod priors;
mod query;
mod targets;

pub use accept::Accept;
pub use changes::StudyChanges;
pub use data_names::DataNames;
pub use definitions::Definitions;
pub use file::{Study, priors_schema, read_priors};
pub use labels::Labels;
pub use life_table::{LifeTable, spell_sex};
pub use lifetime::Lifetime;
pub use likelihood::{Design, Likelihood, Truth};
pub use priors::{Constraint, Prior, Priors, is_barely_informed};
pub use query::{PatientTotal, Query};
pub use targets::{Curves, Target, Targets, is_known_incidence, is_known_survival};
