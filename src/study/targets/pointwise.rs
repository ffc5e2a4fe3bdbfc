//! The targets' log likelihood in its smallest factors: one for each fitted row, given the rows before it.
//! A curve with an `hr_tolerance` is one factor, as its rows share an unknown hazard ratio.

use super::collection::Targets;
use super::target::Target;

impl Targets {
    /// For each fitted curve or lone target, the rows of each of its factors.
    pub fn factors(&self) -> Vec<Vec<Vec<&Target>>> {
        let factors = self.fitted_series().map(|series| {
            let length = if series.hr_tolerance > 0.0 { series.rows.len() } else { 1 };
            series.rows.chunks(length).map(|rows| rows.iter().map(|&row| &self.rows[row]).collect()).collect()
        });
        factors.collect()
    }

    /// The log likelihood of each of the `factors`, end to end. They sum to `log_likelihood`.
    pub fn pointwise(&self, answers: &[f64]) -> Vec<f64> {
        let mut logs = Vec::new();
        for series in self.fitted_series() {
            if series.hr_tolerance > 0.0 {
                logs.push(series.log_likelihood(answers));
            } else {
                let terms = series.terms.iter();
                logs.extend(
                    terms.map(|(ratio, score)| series.power * score.log_likelihood(ratio.of(answers))),
                );
            }
        }
        logs
    }
}
