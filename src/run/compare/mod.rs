//! The differences between two runs: in their inputs, parameters, targets, fit, decisions and log evidence.

mod change;
mod comparison;
mod estimates;
mod patients;
mod side;
mod targets;

pub use change::{Change, ChangeStatus, Estimate, Section};
pub use comparison::{Comparison, comparison_sheet};
pub use side::Side;
