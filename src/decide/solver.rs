//! The `Solver` trait: one parameter set in, named quantities out.

use super::assumed::Assumption;
use super::batch::Batch;
use super::choice::Choice;
use super::outcome::Outcome;
use super::solution::{Quantity, Solution};
use super::solved::Solved;
use super::sources::Row;
use crate::error::Result;
use crate::input::Fault;

/// A kind of decision problem. In every method, `values` holds one parameter set: a value for
/// each slot of the scope that the solver was read with.
pub trait Solver: Send + Sync {
    /// Sets to solve in place of a run's, and the names of the inputs that they start with.
    fn own_sets(&self) -> Option<(&[String], Vec<Row>)> {
        None
    }

    /// Whether it runs the study's model, and so rests on all of the model's parameters.
    fn runs_study_model(&self) -> bool {
        false
    }

    /// Whether it builds models of its own from the study's, with the run's fixed parameters as constants.
    fn builds_model(&self) -> bool {
        false
    }

    /// What it assumes besides the decision file's numbers and the study's parameters.
    fn further_assumptions(&self) -> Vec<Assumption> {
        Vec::new()
    }

    fn quantities(&self) -> Vec<Quantity>;

    /// A solver that makes its assessments in `conclude` declares none. Under `Options::repeats`, its solutions must
    /// then have `relative_values` for each assessment, with larger ones better.
    fn choices(&self) -> Vec<Choice>;

    /// The inputs that are out of range for this set. It must be quick, as files are checked with it.
    fn faults(&self, values: &[f64]) -> Vec<Fault>;

    /// Solves a set that has no faults. An `Err` fails this set alone.
    fn solve(&self, values: &[f64]) -> Result<Solution>;

    /// A result for each set, in order. What is put in `notes` is appended to the outcome.
    fn solve_batch(&self, batch: &Batch, _notes: &mut Outcome) -> Result<Vec<Result<Solution>>> {
        batch.each(|values| self.solve(values))
    }

    /// Adds what needs all the sets at once: further rows, sheets, advice and figures.
    fn conclude(&self, solved: &Solved, outcome: &mut Outcome) -> Result<()>;
}
