//! The tables of a run, a decision, a simulation-based check and a simulated cohort.

pub mod average;
pub mod cohort;
pub mod decision;
pub mod derived;
pub mod draws;
pub mod first_set;
pub mod fit;
pub mod read;
pub mod sbc;
pub mod sets;
