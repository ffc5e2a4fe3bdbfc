//! The `Model` trait for `tumour-growth`: it checks queries and hands them to one of the two engines.

use std::sync::Arc;

use indexmap::IndexMap;
use schemars::Schema;
use serde::de::IgnoredAny;

use super::compiled::TumourGrowth;
use super::endpoint::{ENDPOINTS, Endpoint, Question};
use super::settings::Settings;
use super::{exact, microsim, reader};
use crate::error::{Error, Result};
use crate::input::{Place, Scope, schema, unknown};
use crate::model::{
    DescribesFollowUp, Engine, FitsPatients, GivesGrowthLaws, MakesVariants, Model, Predictor,
    SimulatesPatients,
};
use crate::study::patients::Cohort;
use crate::study::{PatientTotal, Priors, Query};

/// The numerical error allowed in the log likelihood of patients: this much, plus a share of its size. Most of the
/// error is the same for all the sets of a posterior, and so moves only the evidence.
const LOG_LIKELIHOOD_TOLERANCE: (f64, f64) = (0.5, 5e-5);

pub fn schema() -> Schema {
    schema::of::<Settings>()
}

pub fn read(settings: &Place, priors: &Priors, scope: &Scope, cohorts: &[Cohort]) -> Result<Box<dyn Model>> {
    compile(settings, priors, scope, cohorts.into(), None)
}

fn compile(
    place: &Place,
    priors: &Priors,
    scope: &Scope,
    cohorts: Arc<[Cohort]>,
    only_group: Option<&str>,
) -> Result<Box<dyn Model>> {
    let settings: Arc<Settings> = Arc::new(place.parse()?);
    let (structure, numbers) = reader::read(&settings, place, priors, scope, &cohorts, only_group)?;
    Ok(Box::new(TumourGrowth {
        settings,
        cohorts,
        structure: Arc::new(structure),
        numbers: Arc::new(numbers),
    }))
}

impl Model for TumourGrowth {
    fn endpoints(&self) -> Vec<String> {
        ENDPOINTS.iter().map(|(name, _)| (*name).to_owned()).collect()
    }

    fn check(&self, query: &Query) -> Result<(), String> {
        if query.patients.is_some() { Ok(()) } else { Question::new(&self.structure, query).map(drop) }
    }

    fn predictor(&self, queries: &[Query], engine: Engine) -> Result<Box<dyn Predictor>> {
        let question = |query: &Query| match query.patients {
            Some(_) => Err(Error::input(query, "this needs the exact engine")),
            None => Question::new(&self.structure, query).map_err(|cause| Error::input(query, cause)),
        };
        Ok(match engine {
            Engine::Exact { refinement } => Box::new(exact::Exact::new(self, queries, refinement)?),
            Engine::Microsim { patients, seed } => {
                let questions = queries.iter().map(question).collect::<Result<_>>()?;
                Box::new(microsim::Microsim::new(self, questions, patients, seed))
            }
        })
    }

    fn conditions_on_recurrence(&self) -> bool {
        true
    }

    fn tolerance(&self, query: &Query, answer: f64) -> Option<f64> {
        let (least, share) = LOG_LIKELIHOOD_TOLERANCE;
        match query.patients {
            Some((_, total)) => (total == PatientTotal::LogLikelihood).then(|| least + share * answer.abs()),
            None => Endpoint::named(&query.endpoint).map(|endpoint| endpoint.tolerance(answer)),
        }
    }

    fn max_refinement(&self) -> usize {
        exact::MAX_REFINEMENT
    }

    fn explain_invalid(&self, set: &[f64]) -> Option<String> {
        self.numbers.resolve(set, &mut self.numbers.scratch()).err().map(|invalid| invalid.explain())
    }

    fn patients(&self) -> Option<&dyn SimulatesPatients> {
        Some(self)
    }

    fn fits_patients(&self) -> Option<&dyn FitsPatients> {
        Some(self)
    }

    fn variants(&self) -> Option<&dyn MakesVariants> {
        Some(self)
    }

    fn growth(&self) -> Option<&dyn GivesGrowthLaws> {
        Some(self)
    }

    fn follow_up(&self) -> Option<&dyn DescribesFollowUp> {
        Some(self)
    }
}

impl MakesVariants for TumourGrowth {
    fn variant(
        &self,
        settings: &Place,
        priors: &Priors,
        scope: &Scope,
        group: &str,
        place: &Place,
    ) -> Result<Box<dyn Model>> {
        let groups: IndexMap<String, IgnoredAny> = settings.key("groups").parse()?;
        if !groups.contains_key(group) {
            return Err(place.error(unknown("group", group, groups.keys())));
        }
        compile(settings, priors, scope, self.cohorts.clone(), Some(group))
    }
}
