//! The data of a study, as calibration sees them.
//!
//! A likelihood asks the model some `queries`, and scores the *answers* of one parameter set at a time. It has two
//! kinds of parts, which need not correspond:
//!
//! - *Terms* are its independent factors, such as one survival curve. They define the posterior.
//! - *Rows* are the summaries that are compared with predictions one by one, such as one point of a curve. They
//!   define the accepted region. A row's *implausibility* is its deviance ÷ the limit, and it passes at 1 or less.
//!
//! Each method covers all terms or rows, so that scoring a set takes one dynamic call however many there are.

use super::patients::Cohort;
use super::query::Query;
use crate::error::Result;
use crate::math::random::Stream;

pub trait Likelihood: Send + Sync {
    /// What to ask the model. `answers` are in this order.
    fn queries(&self) -> &[Query];

    /// Calls `visit` with each term's log likelihood, constants included, always in the same order.
    fn for_each_term(&self, answers: &[f64], visit: &mut dyn FnMut(f64));

    /// The sum of the terms. NaN for answers that no model could give.
    fn log_likelihood(&self, answers: &[f64]) -> f64 {
        // As in `Iterator::sum`, the empty sum is −0.
        let mut sum = -0.0;
        self.for_each_term(answers, &mut |term| sum += term);
        sum
    }

    /// Whether it has rows of patients. An evaluation is then slow, the posterior is often close to normal, and the
    /// `residuals` can't stand for the log likelihood.
    fn has_patients(&self) -> bool {
        false
    }

    /// Smooth functions of the answers, such that the log likelihood is about a constant less half the sum of their
    /// squares. Surrogate HMC learns them, and an error in them only lowers its acceptance rate.
    fn residuals(&self, answers: &[f64]) -> Vec<f64>;

    fn residual_count(&self) -> usize;

    /// For answers that have no likelihood: the place in the user's files to blame, and the cause.
    fn explain_impossible(&self, answers: &[f64]) -> (String, String);

    /// The part that the posterior depends on, with only the queries that it needs.
    fn for_posterior(&self) -> Box<dyn Likelihood>;

    /// The part that accepted sets depend on: the same terms, and the `acceptance_rows`.
    fn for_acceptance(&self) -> Box<dyn Likelihood>;

    /// The positions of the rows that accepted sets must pass.
    fn acceptance_rows(&self) -> Vec<usize>;

    fn row_count(&self) -> usize;

    /// How many rows have an observed value that the limit on the deviance applies to.
    fn judged_count(&self) -> usize;

    /// The largest deviance of those rows; 0 without any.
    fn max_deviance(&self, answers: &[f64]) -> f64;

    /// One for each row. `limit` is the largest deviance that passes.
    fn implausibilities(&self, answers: &[f64], limit: f64) -> Vec<f64>;

    /// The largest of `implausibilities`; 0 without rows. It is called for every proposal, so it allocates no list.
    fn max_implausibility(&self, answers: &[f64], limit: f64) -> f64;

    /// For each row, a smooth function of the answers that runs from −1 to 1 where the row passes.
    fn offsets(&self, answers: &[f64], limit: f64) -> Vec<f64>;

    /// A name for each distinct quantity that the rows predict, with the first row that does.
    fn prediction_names(&self) -> Vec<(usize, String)>;

    /// One for each row.
    fn predictions(&self, answers: &[f64]) -> Vec<f64>;

    /// What simulates new targets with the same sample sizes and follow-up.
    fn design(&self) -> Result<Design>;
}

pub type Design = Box<dyn Simulator>;

/// Simulates data sets like the observed one, for simulation-based calibration.
pub trait Simulator: Send + Sync {
    /// What to ask the model about the true parameter set. Empty if no target is fitted.
    fn queries(&self) -> &[Query];

    /// The likelihood of new targets, and of `cohorts` that were simulated from the same truth; `None` if that is
    /// invalid.
    fn simulate(
        &self,
        truth: Truth,
        cohorts: &[Cohort],
        stream: &mut Stream,
    ) -> Result<Option<Box<dyn Likelihood>>>;

    /// Whether some curves are drawn from the same patients.
    fn shares_patients(&self) -> bool;

    /// Whether some curves count the same patients, and are scored as if they didn't.
    fn counts_patients_twice(&self) -> bool;

    /// Whether some terms are down-weighted, which errs towards wide intervals.
    fn is_conservative(&self) -> bool;
}

/// The answers to some queries among a number of new patients, from a seed.
pub type Microsimulate<'a> = &'a dyn Fn(&[Query], u64, u64) -> Result<Vec<f64>>;

/// The model at the true parameter set, from which data are simulated.
#[derive(Clone, Copy)]
pub enum Truth<'a> {
    /// The answers to `Simulator::queries`.
    Expected(&'a [f64]),
    Patients(Microsimulate<'a>),
    /// Simulated patients for the curves that share theirs, and the answers for all other rows.
    Both(&'a [f64], Microsimulate<'a>),
}
