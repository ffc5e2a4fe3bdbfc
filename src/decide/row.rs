//! One set of a decision's inputs.

use super::Options;
use crate::error::Result;
use crate::steps::Steps;
use crate::study::Query;

/// One set, with a value for each of `Sources::names`.
#[derive(Clone)]
pub struct Row {
    pub values: Vec<f64>,
    /// Why the derived values are missing.
    pub failure: Option<String>,
}

/// Runs the study's model for rows of a decision.
pub trait RowModel: Sync {
    /// The rows with their derived values computed again, from inputs that may have been changed.
    fn recompute(&self, rows: &[Row], options: &Options, steps: &Steps) -> Result<Vec<Row>>;

    /// One row of answers for each. The queries were checked against the model.
    fn answers(
        &self,
        rows: &[Row],
        queries: &[Query],
        options: &Options,
        steps: &Steps,
    ) -> Result<Vec<Vec<f64>>>;
}
