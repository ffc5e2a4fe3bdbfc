//! Decision analysis: solves a decision problem for each parameter set, and summarises over the sets.
//!
//! `decision` reads the file, and picks one of `solvers`. `sources` gives the sets, and `driver` runs the
//! solver on them, knowing it only by the `Solver` trait. `choice` compares the alternatives.

mod assumed;
mod average;
mod basis;
mod batch;
mod choice;
mod comparison;
mod decision;
mod driver;
mod influence;
mod information;
mod leads;
pub mod limit;
mod options;
mod outcome;
mod pool;
mod precision;
mod research;
mod row;
mod solution;
mod solved;
mod solver;
mod solvers;
mod sources;
#[cfg(test)]
mod tests;
mod units;
mod variation;

pub use assumed::Assumption;
pub use average::{Share, check_averaging, solve_average};
pub use decision::{Decision, decision_schema};
pub use limit::Answer;
pub use options::Options;
pub use outcome::Outcome;
pub use precision::{Estimate, error_figure};
pub use units::Units;

// What every solver imports.
use batch::Batch;
use choice::Choice;
use solution::{Quantity, Solution};
use solved::Solved;
use solver::Solver;
