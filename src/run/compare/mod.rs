//! The differences between two runs: in their inputs, parameters, targets, fit, decisions and log evidence. Also
//! the weights with which runs of the same data are averaged.

mod change;
mod comparison;
mod estimates;
mod patients;
mod side;
mod targets;
mod weights;

pub use change::{Change, ChangeStatus, Estimate, Section};
pub use comparison::{Comparison, comparison_sheet};
pub use side::Side;
pub use weights::{Weights, all_weights, average};
