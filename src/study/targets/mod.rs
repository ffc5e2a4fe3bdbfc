//! Targets: published or tabulated summaries that the model is compared with, and their likelihood.

mod cohorts;
mod collection;
mod columns;
mod conditional;
#[cfg(test)]
mod curve_tests;
mod curves;
mod design;
#[cfg(test)]
mod design_tests;
mod hazard_ratio;
mod kaplan_meier;
mod likelihood;
#[cfg(test)]
mod lognormal_tests;
mod observation;
mod pointwise;
mod predictive;
mod read;
mod sameness;
mod score;
mod series;
mod target;
#[cfg(test)]
mod tests;
mod warnings;

pub use collection::Targets;
pub use curves::{Curves, is_known_incidence, is_known_survival};
pub use target::Target;
