//! Registry data to targets.

mod at_risk;
pub mod estimators;
pub mod exports;
pub mod group_names;
pub mod patients;
