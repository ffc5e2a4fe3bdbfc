//! The fitted rows of one endpoint, group, source and cohort, and their factor of the likelihood.

use super::hazard_ratio::HazardRatioFit;
use super::score::{self, Score};

/// One answer, or its ratio to an earlier one of the same curve.
#[derive(Clone, Copy)]
pub(super) struct Ratio {
    pub(super) answer: usize,
    pub(super) given: Option<usize>,
    /// The answers are cumulative incidences, so the result is the new events' share of those yet to have one.
    pub(super) incidence: bool,
}

impl Ratio {
    #[inline]
    pub(super) fn of(self, answers: &[f64]) -> f64 {
        let answer = answers[self.answer];
        match self.given.map(|given| answers[given]) {
            None => answer,
            Some(given) if self.incidence => match answer - given {
                _ if given >= 1.0 => answer,
                rise if (-score::ROUNDING..0.0).contains(&rise) => 0.0,
                rise => rise / (1.0 - given),
            },
            Some(given) if given <= 0.0 => answer,
            // Where a curve has all but reached 0, numerical error can make it rise manyfold.
            Some(given) if answer > given && answer - given <= score::ROUNDING => 1.0,
            Some(given) => answer / given,
        }
    }
}

#[derive(Clone)]
pub(super) struct Series {
    /// Positions in the targets, one for each term.
    pub rows: Vec<usize>,
    pub terms: Vec<(Ratio, Score)>,
    /// 1/k, for one of k curves of the same patients.
    pub power: f64,
    pub hr_tolerance: f64,
    /// False for the Kaplan–Meier estimates of fitted patients, which are no part of the likelihood.
    pub is_fitted: bool,
}

impl Series {
    /// Each score with its prediction.
    pub fn predict(&self, answers: &[f64]) -> Vec<(Score, f64)> {
        self.terms.iter().map(|(ratio, score)| (*score, ratio.of(answers))).collect()
    }

    #[inline]
    pub fn log_likelihood(&self, answers: &[f64]) -> f64 {
        if self.hr_tolerance > 0.0 {
            return self.power
                * HazardRatioFit::fit(&self.predict(answers), self.hr_tolerance).log_likelihood();
        }
        let terms = self.terms.iter().map(|(ratio, score)| score.log_likelihood(ratio.of(answers)));
        self.power * terms.sum::<f64>()
    }

    /// The deviance of these data or of a replicate, before `power` is applied.
    pub fn deviance(&self, terms: &[(Score, f64)]) -> f64 {
        if self.hr_tolerance > 0.0 {
            return HazardRatioFit::fit(terms, self.hr_tolerance).deviance();
        }
        terms.iter().map(|(score, predicted)| score.deviance(*predicted)).sum()
    }

    pub fn residual_count(&self) -> usize {
        self.terms.len() + usize::from(self.hr_tolerance > 0.0)
    }

    /// Appends the deviance residuals, and that of the log hazard ratio if there is an `hr_tolerance`.
    pub fn add_residuals(&self, answers: &[f64], residuals: &mut Vec<f64>) {
        let scale = |residual: f64| residual * self.power.sqrt();
        if self.hr_tolerance > 0.0 {
            residuals.extend(
                HazardRatioFit::fit(&self.predict(answers), self.hr_tolerance).residuals().map(scale),
            );
        } else {
            residuals
                .extend(self.terms.iter().map(|(ratio, score)| scale(score.residual(ratio.of(answers)))));
        }
    }
}
