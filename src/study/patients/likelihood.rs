//! Targets and patients as one `Likelihood`: the targets' terms, and then one for each cohort.
//!
//! The model gives a cohort's whole log likelihood as the answer to one query. The rows are the targets', which
//! include the cohorts' Kaplan–Meier estimates.

use super::cohort::Cohort;
use crate::error::Result;
use crate::study::likelihood::{Design, Likelihood};
use crate::study::query::{PatientTotal, Query};

/// `targets` with a term for each of the `cohorts` that has its rows.
pub fn with_patients(targets: Box<dyn Likelihood>, cohorts: &[Cohort]) -> Box<dyn Likelihood> {
    let term = |cohort: &Cohort| {
        let query = Query::of_patients(cohort.rows.as_ref()?, PatientTotal::LogLikelihood);
        Some((query, cohort.summary.file.clone()))
    };
    let terms: Vec<_> = cohorts.iter().filter_map(term).collect();
    if terms.is_empty() { targets } else { WithPatients::boxed(targets, terms) }
}

struct WithPatients {
    targets: Box<dyn Likelihood>,
    /// Each cohort's query and file.
    cohorts: Vec<(Query, String)>,
    /// The targets' queries, and then the cohorts'.
    queries: Vec<Query>,
}

impl WithPatients {
    fn boxed(targets: Box<dyn Likelihood>, cohorts: Vec<(Query, String)>) -> Box<dyn Likelihood> {
        let queries =
            targets.queries().iter().chain(cohorts.iter().map(|(query, _)| query)).cloned().collect();
        Box::new(Self { targets, cohorts, queries })
    }

    /// The answers for the targets, and those for the cohorts.
    fn split<'a>(&self, answers: &'a [f64]) -> (&'a [f64], &'a [f64]) {
        answers.split_at(self.queries.len() - self.cohorts.len())
    }
}

impl Likelihood for WithPatients {
    fn queries(&self) -> &[Query] {
        &self.queries
    }

    fn for_each_term(&self, answers: &[f64], visit: &mut dyn FnMut(f64)) {
        let (targets, cohorts) = self.split(answers);
        self.targets.for_each_term(targets, visit);
        cohorts.iter().copied().for_each(visit);
    }

    fn has_patients(&self) -> bool {
        true
    }

    fn residuals(&self, _: &[f64]) -> Vec<f64> {
        Vec::new()
    }

    fn residual_count(&self) -> usize {
        0
    }

    fn explain_impossible(&self, answers: &[f64]) -> (String, String) {
        let (targets, cohorts) = self.split(answers);
        match cohorts.iter().zip(&self.cohorts).find(|(term, _)| !term.is_finite()) {
            Some((_, (query, file))) => (file.clone(), format!("it gives no value of {query}")),
            None => self.targets.explain_impossible(targets),
        }
    }

    fn for_posterior(&self) -> Box<dyn Likelihood> {
        Self::boxed(self.targets.for_posterior(), self.cohorts.clone())
    }

    fn for_acceptance(&self) -> Box<dyn Likelihood> {
        Self::boxed(self.targets.for_acceptance(), self.cohorts.clone())
    }

    fn acceptance_rows(&self) -> Vec<usize> {
        self.targets.acceptance_rows()
    }

    fn row_count(&self) -> usize {
        self.targets.row_count()
    }

    fn judged_count(&self) -> usize {
        self.targets.judged_count()
    }

    fn max_deviance(&self, answers: &[f64]) -> f64 {
        self.targets.max_deviance(self.split(answers).0)
    }

    fn implausibilities(&self, answers: &[f64], limit: f64) -> Vec<f64> {
        self.targets.implausibilities(self.split(answers).0, limit)
    }

    fn max_implausibility(&self, answers: &[f64], limit: f64) -> f64 {
        self.targets.max_implausibility(self.split(answers).0, limit)
    }

    fn offsets(&self, answers: &[f64], limit: f64) -> Vec<f64> {
        self.targets.offsets(self.split(answers).0, limit)
    }

    fn prediction_names(&self) -> Vec<(usize, String)> {
        self.targets.prediction_names()
    }

    fn predictions(&self, answers: &[f64]) -> Vec<f64> {
        self.targets.predictions(self.split(answers).0)
    }

    fn design(&self) -> Result<Design> {
        self.targets.design()
    }
}
