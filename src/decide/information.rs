//! What knowing something about a set says of a choice, by nonparametric regression over the sets.
//!
//! For the value of information, each alternative's lead over the recommended one is regressed, with penalised
//! splines, on what would be learnt: some parameters (EVPPI), or the summaries of a simulated study (EVSI). The
//! value is the mean of the largest fitted lead, or of 0 where none is positive. The R packages voi and BCEA
//! document this as GAM regression; it is usually cited as Strong, Oakley and Brennan 2014, and Strong and others
//! 2015.
//!
//! A variance share is Var E(lead | inputs) / Var(lead), for the recommendation's lead over the runner-up. It is
//! the first-order Sobol' index, whose definition doesn't need independent inputs. It is estimated as the same
//! regression's R², adjusted for its effective degrees of freedom.

use super::comparison::Comparison;
use super::precision::{Estimate, mcse};
use crate::math::regression::Smoother;
use crate::math::stats::{mean, variance};

/// With fewer sets, chance gives an input as large a share as a real effect does.
pub const FEWEST_SETS_FOR_SHARES: usize = 30;

/// With fewer sets, a value of information would mostly be fitted noise.
pub const FEWEST_SETS_FOR_VALUES: usize = 50;

/// Below this many sets for each predictor, the upward bias of a value of information deserves a warning.
pub const SETS_PER_PREDICTOR: usize = 100;

/// The mean gain from switching to whichever alternative is expected to be best, given the predictors. Its Monte
/// Carlo error is that of the gains that those switches bring, which includes the regression's noise.
pub fn value_of_learning(smoother: &Smoother, comparison: &Comparison) -> Estimate {
    let current = &comparison.losses[comparison.recommended];
    let (sets, repeats) = (current.len(), smoother.repeats());
    let (mut expected, mut realised) = (vec![0.0_f64; sets * repeats], vec![0.0; sets * repeats]);
    for losses in &comparison.losses {
        let leads: Vec<_> = current.iter().zip(losses).map(|(current, own)| current - own).collect();
        // An alternative that leads in no set can't be expected to lead anywhere.
        if leads.iter().any(|&lead| lead > 0.0) {
            for (row, fitted) in smoother.fit(&leads.repeat(repeats)).into_iter().enumerate() {
                if fitted > expected[row] {
                    (expected[row], realised[row]) = (fitted, leads[row % sets]);
                }
            }
        }
    }
    let of_set = |set: usize| realised[set..].iter().step_by(sets).sum::<f64>() / repeats as f64;
    Estimate {
        // Knowing something is worth no more than knowing everything.
        value: mean(&expected).min(mean(current)),
        mcse: mcse(&(0..sets).map(of_set).collect::<Vec<_>>()),
        engine_error: comparison.engine_error_of_loss(comparison.recommended),
    }
}

/// The variance shares of one input, or of one group.
#[derive(Clone, Debug)]
pub struct Shares {
    pub name: String,
    /// Of each lead; `None` where there is no runner-up, or the lead never varies.
    pub estimates: Vec<Option<Estimate>>,
}

/// For each of some choices, the recommendation's lead over the runner-up, with mean 0 and variance 1.
pub struct Leads(Vec<Option<Vec<f64>>>);

impl Leads {
    pub fn of<'a>(comparisons: impl IntoIterator<Item = &'a Comparison>) -> Self {
        Self(comparisons.into_iter().map(|comparison| standardised(&comparison.runner_up()?.1)).collect())
    }

    /// For one choice, the lead over some other rival.
    pub fn over(comparison: &Comparison, rival: usize) -> Self {
        Self(vec![standardised(&comparison.leads(rival))])
    }

    /// The share of each lead's variance that the predictors of `smoother` account for.
    pub fn shares(&self, name: &str, smoother: &Smoother) -> Shares {
        let estimates = self.0.iter().map(|leads| Some(share(smoother, leads.as_ref()?))).collect();
        Shares { name: name.into(), estimates }
    }
}

fn standardised(leads: &[f64]) -> Option<Vec<f64>> {
    let largest = leads.iter().fold(0.0_f64, |largest, lead| largest.max(lead.abs()));
    let leads: Vec<_> = leads.iter().map(|lead| lead / largest).collect();
    let (centre, sd) = (mean(&leads), variance(&leads).sqrt());
    // Any smaller spread is rounding error.
    (sd > 1e-9).then(|| leads.iter().map(|lead| (lead - centre) / sd).collect())
}

fn share(smoother: &Smoother, leads: &[f64]) -> Estimate {
    let (fitted, edf) = smoother.fit_with_edf(leads);
    let sets = leads.len() as f64;
    let squares: Vec<_> = leads.iter().zip(&fitted).map(|(lead, fitted)| (lead - fitted).powi(2)).collect();
    let unexplained = (squares.iter().sum::<f64>() / (sets - 1.0 - edf).max(1.0)).min(1.0);
    // The delta method for a ratio of means gives no error at a share of 0. There the second-order term, from a
    // chi-squared variable, is all of it.
    let terms: Vec<_> =
        squares.iter().zip(leads).map(|(square, lead)| square - unexplained * lead * lead).collect();
    let second_order = unexplained * (2.0 * edf.max(1.0)).sqrt() / sets;
    Estimate { value: 1.0 - unexplained, mcse: mcse(&terms).hypot(second_order), engine_error: 0.0 }
}
