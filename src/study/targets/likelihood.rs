//! The targets as a `Likelihood`. Each series of fitted rows is one term.

use indexmap::IndexMap;

use super::collection::Targets;
use super::design::TargetsDesign;
use super::series::Series;
use super::target::Target;
use crate::error::Result;
use crate::study::{Design, Likelihood, Query};

/// Whether accepted sets must pass the row.
fn constrains(row: &Target) -> bool {
    !row.validate && (row.is_judged() || row.is_range())
}

impl Targets {
    #[inline]
    pub(super) fn fitted_series(&self) -> impl Iterator<Item = &Series> {
        self.series.iter().filter(|series| series.is_fitted)
    }

    fn with_predictions(&self, answers: &[f64]) -> impl Iterator<Item = (&Target, f64)> {
        self.rows.iter().enumerate().map(move |(index, row)| (row, self.predicted(index, answers)))
    }
}

impl Likelihood for Targets {
    fn queries(&self) -> &[Query] {
        Targets::queries(self)
    }

    // Inlining lets `log_likelihood` call `visit` directly.
    #[inline(always)]
    fn for_each_term(&self, answers: &[f64], visit: &mut dyn FnMut(f64)) {
        for series in self.fitted_series() {
            visit(series.log_likelihood(answers));
        }
    }

    /// The deviance residuals. They give the log likelihood exactly, except under an `hr_tolerance`.
    fn residuals(&self, answers: &[f64]) -> Vec<f64> {
        let mut residuals = Vec::with_capacity(self.residual_count());
        self.fitted_series().for_each(|series| series.add_residuals(answers, &mut residuals));
        residuals
    }

    fn residual_count(&self) -> usize {
        self.fitted_series().map(Series::residual_count).sum()
    }

    fn explain_impossible(&self, answers: &[f64]) -> (String, String) {
        let is_impossible = |(row, predicted): &(&Target, f64)| {
            row.deviance(*predicted).is_some_and(|deviance| !deviance.is_finite())
        };
        match self.with_predictions(answers).find(is_impossible) {
            Some((row, predicted)) => (
                row.place.clone(),
                format!("it predicts {predicted} for {}, which rules out what was observed", row.query),
            ),
            None => (
                self.rows.first().map_or("targets", |row| &row.place).into(),
                "a predicted survival curve rises, or stays flat where events were observed".into(),
            ),
        }
    }

    fn for_posterior(&self) -> Box<dyn Likelihood> {
        Box::new(self.select(Target::is_fitted))
    }

    fn for_acceptance(&self) -> Box<dyn Likelihood> {
        Box::new(self.select(constrains))
    }

    fn acceptance_rows(&self) -> Vec<usize> {
        (0..self.rows.len()).filter(|&row| constrains(&self.rows[row])).collect()
    }

    fn row_count(&self) -> usize {
        self.rows.len()
    }

    fn judged_count(&self) -> usize {
        Targets::judged_count(self)
    }

    fn max_deviance(&self, answers: &[f64]) -> f64 {
        let judged = self.with_predictions(answers).filter(|(row, _)| row.is_judged());
        judged.filter_map(|(row, predicted)| row.deviance(predicted)).fold(0.0, f64::max)
    }

    fn implausibilities(&self, answers: &[f64], limit: f64) -> Vec<f64> {
        self.with_predictions(answers).map(|(row, predicted)| row.implausibility(predicted, limit)).collect()
    }

    fn max_implausibility(&self, answers: &[f64], limit: f64) -> f64 {
        let each =
            self.with_predictions(answers).map(|(row, predicted)| row.implausibility(predicted, limit));
        each.fold(0.0, f64::max)
    }

    fn offsets(&self, answers: &[f64], limit: f64) -> Vec<f64> {
        self.with_predictions(answers).map(|(row, predicted)| row.offset(predicted, limit)).collect()
    }

    fn prediction_names(&self) -> Vec<(usize, String)> {
        let mut found = IndexMap::new();
        for (index, row) in self.rows.iter().enumerate() {
            let start = row.start.map(|start| format!(", from {} y", (start * 1e4).round() / 1e4));
            found.entry(format!("{}{}", row.query, start.unwrap_or_default())).or_insert(index);
        }
        found.into_iter().map(|(name, index)| (index, name)).collect()
    }

    fn predictions(&self, answers: &[f64]) -> Vec<f64> {
        self.with_predictions(answers).map(|(_, predicted)| predicted).collect()
    }

    fn design(&self) -> Result<Design> {
        Ok(Box::new(TargetsDesign::of(self)?))
    }
}
