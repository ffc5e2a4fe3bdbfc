//! The `Model` trait, which is all that calibration, decisions and reports know of a model.

use super::capabilities::{
    DescribesFollowUp, FitsPatients, GivesGrowthLaws, GivesTransitions, SimulatesPatients,
};
use super::predictor::{Engine, Predictor};
use crate::error::Result;
use crate::input::{Place, Scope};
use crate::study::{Priors, Query};

/// A model whose settings have been read and checked. Calibration needs only the first three methods.
pub trait Model: Send + Sync {
    /// The names of what the model can predict.
    fn endpoints(&self) -> Vec<String>;

    /// Says why a query with a known endpoint can't be answered.
    fn check(&self, query: &Query) -> Result<(), String>;

    /// Prepares to answer checked queries.
    fn predictor(&self, queries: &[Query], engine: Engine) -> Result<Box<dyn Predictor>>;

    /// Whether a query may be restricted to those who are free of recurrence at a time.
    fn conditions_on_recurrence(&self) -> bool {
        false
    }

    /// The numerical error allowed in an answer, or `None` where the exact engine has only rounding error.
    fn tolerance(&self, _query: &Query, _answer: f64) -> Option<f64> {
        None
    }

    /// Set if a checked query's curve can be read only at whole cycles.
    fn cycles(&self, _query: &Query) -> Option<Cycles> {
        None
    }

    /// The largest useful `refinement`.
    fn max_refinement(&self) -> usize {
        0
    }

    /// Says why a set's answers are NaN, where the model can tell.
    fn explain_invalid(&self, _set: &[f64]) -> Option<String> {
        None
    }

    /// The files on disk that a model which is a program of its own is made of.
    fn program_files(&self) -> Vec<std::path::PathBuf> {
        Vec::new()
    }

    /// Set if the model can simulate individual patients, as the `simulate` command needs.
    fn patients(&self) -> Option<&dyn SimulatesPatients> {
        None
    }

    /// Set if the model can give the likelihood of patient rows, as a study's `patients` need.
    fn fits_patients(&self) -> Option<&dyn FitsPatients> {
        None
    }

    /// Set if the model can be read again with changed settings, as the `strategies` solver needs.
    fn variants(&self) -> Option<&dyn MakesVariants> {
        None
    }

    /// Set if the model has transition matrices, as the `screening` solver needs.
    fn transitions(&self) -> Option<&dyn GivesTransitions> {
        None
    }

    /// Set if the model has tumour growth times for the report to plot.
    fn growth(&self) -> Option<&dyn GivesGrowthLaws> {
        None
    }

    /// Set if the model has follow-up visits, so that its results can suffer from lead-time bias.
    fn follow_up(&self) -> Option<&dyn DescribesFollowUp> {
        None
    }
}

/// The times at which a model in discrete time can be asked.
pub struct Cycles {
    /// In years.
    pub length: f64,
    /// How many its tables by age cover.
    pub most: usize,
}

pub trait MakesVariants {
    /// The same kind of model for one `group`, read from changed `settings`. A set for it has a value for each name
    /// in `scope`, which begins with the priors' names. An unknown group is reported at `place`.
    fn variant(
        &self,
        settings: &Place,
        priors: &Priors,
        scope: &Scope,
        group: &str,
        place: &Place,
    ) -> Result<Box<dyn Model>>;
}
