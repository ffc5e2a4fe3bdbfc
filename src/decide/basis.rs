//! A solved decision, as the analyses of what its advice rests on see it.

use super::row::{Row, RowModel};
use super::{Options, Solver};
use crate::progress::Progress;
use crate::steps::Steps;

pub struct Basis<'a> {
    pub solver: &'a dyn Solver,
    /// The name of each slot of a row's values.
    pub names: &'a [String],
    /// The rows that could be solved, in the order of the outcome's assessments.
    pub rows: Vec<Row>,
    pub model: &'a dyn RowModel,
    pub options: &'a Options,
    pub steps: &'a Steps<'a>,
    pub progress: &'a dyn Progress,
}
