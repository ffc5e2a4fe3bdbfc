//! What a decision found.

use super::comparison::{Assessment, Comparison};
use super::information::Shares;
use super::precision::{EngineError, Estimate, mcse};
use super::units::Units;
use crate::math::stats::Summary;
use crate::output::{Figure, Sheet};

#[derive(Clone, Debug, PartialEq)]
pub struct SummaryRow {
    pub quantity: String,
    /// Empty for a quantity that has only one value.
    pub key: String,
    pub summary: Summary,
    /// The errors of the mean.
    pub mcse: f64,
    pub engine_error: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    pub summary: Vec<SummaryRow>,
    /// One row for each set, solved or not: the inputs that varied, then the quantities.
    pub draws: Sheet,
    /// Further tables, by file name (`cost.csv`).
    pub sheets: Vec<(String, Sheet)>,
    /// Plain text files, by file name.
    pub texts: Vec<(String, String)>,
    /// Plain sentences, the recommendation first.
    pub advice: Vec<String>,
    /// Plain sentences on what the advice rests on, the most useful first.
    pub rests_on: Vec<String>,
    pub figures: Vec<Figure>,
    pub warnings: Vec<String>,
    /// Whether the advice may come from an artefact of the model. A warning says why.
    pub unreliable: bool,
    /// Set by a cost-effectiveness analysis.
    pub units: Units,
    /// The positions of the sets that could be solved.
    pub(super) solved: Vec<usize>,
    /// One for each choice.
    pub(super) assessments: Vec<Assessment>,
    /// Of the leads of `assessments`. A solver that regresses on each input anyway leaves them here for `influence`.
    pub(super) shares: Vec<Shares>,
    /// The engine's error in the quantities. A solver that runs the model itself sets it in `solve_batch`.
    pub(super) engine: EngineError,
}

impl Outcome {
    /// Appends the rows, files, sentences and figures of `other`.
    pub(super) fn extend(&mut self, other: Self) {
        self.summary.extend(other.summary);
        self.sheets.extend(other.sheets);
        self.texts.extend(other.texts);
        self.advice.extend(other.advice);
        self.rests_on.extend(other.rests_on);
        self.figures.extend(other.figures);
        self.warnings.extend(other.warnings);
        self.unreliable |= other.unreliable;
    }

    /// Adds a row to the summary, from a value for each set.
    pub(super) fn add(&mut self, quantity: &str, key: &str, values: &[f64], engine_error: f64) {
        self.summary.push(SummaryRow {
            quantity: quantity.into(),
            key: key.into(),
            summary: Summary::of(values),
            mcse: mcse(values),
            engine_error,
        });
    }

    /// Adds a row for one number from all the sets.
    pub(super) fn add_estimate(&mut self, quantity: &str, key: &str, estimate: Estimate) {
        let Estimate { value, mcse, engine_error } = estimate;
        let summary = Summary::of(&[value]);
        self.summary.push(SummaryRow {
            quantity: quantity.into(),
            key: key.into(),
            summary,
            mcse,
            engine_error,
        });
    }

    /// Adds a choice's rows, with each alternative under its `key`.
    pub(super) fn add_comparison(
        &mut self,
        comparison: &Comparison,
        context: &str,
        key: impl Fn(usize) -> String,
    ) {
        for alternative in 0..comparison.losses.len() {
            self.add_estimate("probability_optimal", &key(alternative), comparison.probability(alternative));
        }
        for (alternative, losses) in comparison.losses.iter().enumerate() {
            self.add(
                "expected_loss",
                &key(alternative),
                losses,
                comparison.engine_error_of_loss(alternative),
            );
        }
        let best = comparison.recommended;
        self.add("recommended", &key(best), &[1.0], 0.0);
        self.add("evpi", context, &comparison.losses[best], comparison.engine_error_of_loss(best));
    }
}
