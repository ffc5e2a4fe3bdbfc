//! A study's derived values as further endpoints of its model, so that targets can name them.

use std::path::PathBuf;
use std::sync::Arc;

use super::derivations::Derivations;
use super::reading::position_among;
use crate::error::Result;
use crate::input::Place;
use crate::model::capabilities::{
    DescribesFollowUp, FitsPatients, GivesGrowthLaws, GivesTransitions, SimulatesPatients,
};
use crate::model::interface::{Cycles, MakesVariants, Model};
use crate::model::predictor::{Engine, Predictor};
use crate::study::Query;

/// `derived` was read at `place`, over the priors' names. If it is empty, the model is given back as it is.
pub fn with_derived_endpoints(
    model: Box<dyn Model>,
    derived: &Derivations,
    place: &Place,
) -> Result<Box<dyn Model>> {
    if derived.names().is_empty() {
        return Ok(model);
    }
    for endpoint in model.endpoints() {
        if let Some(name) = derived.names().iter().find(|name| name.eq_ignore_ascii_case(&endpoint)) {
            return Err(place
                .key(name)
                .error(format!("the model already has an endpoint `{endpoint}`; use another name")));
        }
    }
    Ok(Box::new(WithDerived { model, derived: Arc::new(derived.clone()) }))
}

struct WithDerived {
    model: Box<dyn Model>,
    derived: Arc<Derivations>,
}

impl WithDerived {
    fn index_of(&self, query: &Query) -> Option<usize> {
        self.derived.names().iter().position(|name| *name == query.endpoint)
    }
}

impl Model for WithDerived {
    fn endpoints(&self) -> Vec<String> {
        [&self.model.endpoints(), self.derived.names()].concat()
    }

    fn check(&self, query: &Query) -> Result<(), String> {
        let is_bare = query.group.is_empty() && query.time.is_none() && query.given_recurrence_free.is_none();
        match self.index_of(query) {
            None => self.model.check(query),
            Some(_) if is_bare => Ok(()),
            Some(_) => Err(format!("`{}` is a derived value, so it takes no group or time", query.endpoint)),
        }
    }

    fn predictor(&self, queries: &[Query], engine: Engine) -> Result<Box<dyn Predictor>> {
        let needed = self.derived.needed_for(queries.iter().filter_map(|query| self.index_of(query)));
        if needed.is_empty() {
            return self.model.predictor(queries, engine);
        }
        let mut asked = Vec::new();
        let source = |query| match self.index_of(query) {
            Some(index) => Source::Derived(index),
            None => Source::Model(position_among(&mut asked, query)),
        };
        let sources = queries.iter().map(source).collect();
        let copy =
            |position: usize| (position, position_among(&mut asked, &self.derived.queries()[position]));
        let copies = self.derived.positions(&needed).map(copy).collect();
        let model = if asked.is_empty() { None } else { Some(self.model.predictor(&asked, engine)?) };
        let plan = Plan { derived: Arc::clone(&self.derived), needed, sources, copies, width: asked.len() };
        Ok(Box::new(DerivedPredictor::new(model, Arc::new(plan))))
    }

    fn tolerance(&self, query: &Query, answer: f64) -> Option<f64> {
        match self.index_of(query) {
            Some(index) => self.derived.tolerance(index, self.model.as_ref(), answer),
            None => self.model.tolerance(query, answer),
        }
    }

    fn cycles(&self, query: &Query) -> Option<Cycles> {
        self.model.cycles(query)
    }

    fn conditions_on_recurrence(&self) -> bool {
        self.model.conditions_on_recurrence()
    }

    fn max_refinement(&self) -> usize {
        self.model.max_refinement()
    }

    fn explain_invalid(&self, set: &[f64]) -> Option<String> {
        self.model.explain_invalid(set)
    }

    fn program_files(&self) -> Vec<PathBuf> {
        self.model.program_files()
    }

    fn patients(&self) -> Option<&dyn SimulatesPatients> {
        self.model.patients()
    }

    fn fits_patients(&self) -> Option<&dyn FitsPatients> {
        self.model.fits_patients()
    }

    fn variants(&self) -> Option<&dyn MakesVariants> {
        self.model.variants()
    }

    fn transitions(&self) -> Option<&dyn GivesTransitions> {
        self.model.transitions()
    }

    fn growth(&self) -> Option<&dyn GivesGrowthLaws> {
        self.model.growth()
    }

    fn follow_up(&self) -> Option<&dyn DescribesFollowUp> {
        self.model.follow_up()
    }
}

/// Where the answer to one query is found.
enum Source {
    Model(usize),
    Derived(usize),
}

struct Plan {
    derived: Arc<Derivations>,
    needed: Vec<usize>,
    sources: Vec<Source>,
    /// A position among the derived values' queries, and the same query's among those put to the model.
    copies: Vec<(usize, usize)>,
    /// How many queries are put to the model.
    width: usize,
}

struct DerivedPredictor {
    /// `None` if only expressions of the parameters are wanted.
    model: Option<Box<dyn Predictor>>,
    plan: Arc<Plan>,
    model_answers: Vec<f64>,
    derived_answers: Vec<f64>,
    values: Vec<f64>,
}

impl DerivedPredictor {
    fn new(model: Option<Box<dyn Predictor>>, plan: Arc<Plan>) -> Self {
        let derived_answers = vec![f64::NAN; plan.derived.queries().len()];
        Self { model, plan, model_answers: Vec::new(), derived_answers, values: Vec::new() }
    }
}

impl Predictor for DerivedPredictor {
    fn predict(&mut self, count: usize, sets: &[f64], answers: &mut [f64]) -> Result<()> {
        let Self { model, plan, model_answers, derived_answers, values } = self;
        let Some(parameters) = sets.len().checked_div(count) else { return Ok(()) };
        model_answers.resize(count * plan.width, 0.0);
        if let Some(model) = model {
            model.predict(count, sets, model_answers)?;
        }
        for (row, answers) in answers.chunks_mut(plan.sources.len()).take(count).enumerate() {
            let from_model = &model_answers[row * plan.width..][..plan.width];
            plan.copies.iter().for_each(|&(to, from)| derived_answers[to] = from_model[from]);
            values.clear();
            values.extend_from_slice(&sets[row * parameters..][..parameters]);
            plan.derived.evaluate_only(&plan.needed, values, derived_answers);
            for (answer, source) in answers.iter_mut().zip(&plan.sources) {
                *answer = match *source {
                    Source::Model(position) => from_model[position],
                    Source::Derived(index) => values[parameters + index],
                };
            }
        }
        Ok(())
    }

    fn fork(&self) -> Box<dyn Predictor> {
        Box::new(Self::new(self.model.as_ref().map(|model| model.fork()), Arc::clone(&self.plan)))
    }
}
