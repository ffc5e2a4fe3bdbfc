//! The `tumour-growth` model: hidden tumours that grow, are found, are treated and recur.
//!
//! It follows MAICare (van der Meijde et al., Cancer Informatics 2016;15:115); docs/reference/tumour-growth.md
//! defines it. In each *phase* of care, each site (local, regional, distant) has one tumour, which passes through
//! six states from dormant to symptomatic, with independent waiting times. A tumour is *noticed* when a visit finds
//! it or it turns symptomatic. That is a recurrence, and leads to the next phase.
//!
//! `reader` checks the `settings` and compiles them into a `Structure`, which is the same for every parameter set,
//! and `Numbers`, which give its values under one set. Two engines answer queries from these: `exact` by numerical
//! integration, and `microsim` by simulating patients.

mod allocation;
mod care;
#[cfg(test)]
mod care_tests;
mod compiled;
#[cfg(test)]
mod conditional_tests;
mod constants;
mod endpoint;
mod exact;
mod follow_up;
mod laws;
#[cfg(test)]
mod lead_tests;
mod lines;
mod measures;
mod microsim;
mod model;
mod numbers;
#[cfg(test)]
mod patient_tests;
mod patients;
mod people;
mod reader;
mod routes;
mod rules;
mod schedule;
mod settings;
mod structure;
mod terms;
#[cfg(test)]
pub mod tests;

pub(super) use self::model::{read, schema};
pub use self::settings::Settings;
