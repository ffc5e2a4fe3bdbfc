//! Where a decision's values come from: the run's sets, its own `parameters`, and `derived` values.

use std::sync::Arc;

use serde_yaml::Value;

use super::Options;
pub use super::row::Row;
use super::row::RowModel;
use crate::error::{Error, Result};
use crate::input::{Place, Scope};
use crate::math::random::{Stream, stream};
use crate::math::stats::evenly;
use crate::model::{Derivations, Derived, Engine, Model, Problem, Question, accuracy, predict_all};
use crate::steps::{Steps, Work};
use crate::study::{Priors, Query};

/// How many sets from the priors a file's inputs are tried on.
const PRIOR_SAMPLES: u64 = 32;

/// How many of the run's sets the accuracy of `derived` is measured on.
const ACCURACY_SAMPLE: usize = 32;

/// How many sets the engine's error in a decision is measured on, and how many refinements finer.
pub const ERROR_SAMPLE: usize = 16;
const FINER_BY: usize = 2;

/// The sets to solve.
#[derive(Default)]
pub struct Rows {
    pub rows: Vec<Row>,
    /// Some of them again, by position, with the derived values of a finer lattice.
    pub finer: Vec<(usize, Row)>,
    pub warnings: Vec<String>,
}

pub struct Sources {
    /// The run's parameters, then the decision's own, then its derived values, then those of the study that it names.
    names: Vec<String>,
    /// The central values of the run's parameters.
    central: Vec<f64>,
    own: Priors,
    derived: Derivations,
    /// The slot of the first derived value that is the study's.
    first_inherited: usize,
    /// It records which of `names` the solver uses.
    scope: Scope,
    model: Option<Arc<dyn Model>>,
}

impl Sources {
    /// Also gives the scope that holds `names`.
    pub fn read(place: &Place, problem: Option<&Problem>) -> Result<(Self, Scope)> {
        let priors = problem.map(|problem| &problem.study.priors);
        let mut names = priors.map_or(Vec::new(), |priors| priors.names().to_vec());
        let mut scope = problem.map_or_else(|| Scope::new(&names), |problem| problem.scope.extension());
        let own = Priors::read(place)?;
        for (index, name) in own.names().iter().enumerate() {
            scope.push(name, own.place(index))?;
            names.push(name.clone());
        }
        let mut entries = Derivations::entries(&place.key("derived"))?;
        let first_inherited = names.len() + entries.len();
        if let Some(problem) = problem {
            let texts =
                ["derived", "inputs", "research"].map(|key| place.key(key).parse().unwrap_or(Value::Null));
            for name in problem.derived.names() {
                let is_own = names.contains(name) || entries.iter().any(|(own, ..)| own == name);
                if !is_own && texts.iter().any(|text| holds_name(text, name)) {
                    let question = Question { endpoint: name.clone(), ..Question::default() };
                    let place = problem.study.root.key("derived").key(name);
                    entries.push((name.clone(), Derived::Question(question), place));
                }
            }
        }
        let model = problem.map(|problem| Arc::clone(&problem.model));
        let derived = Derivations::with_optional_model(entries, model.as_deref(), &mut scope)?;
        names.extend_from_slice(derived.names());
        let central = priors.map_or(Vec::new(), Priors::central);
        Ok((Self { names, central, own, derived, first_inherited, scope: scope.clone(), model }, scope))
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn derived_names(&self) -> &[String] {
        self.derived.names()
    }

    pub fn asks_model(&self) -> bool {
        !self.derived.queries().is_empty()
    }

    pub fn warn_of_unused(&self, scope: &Scope, place: &Place) {
        let first = self.central.len();
        for (place, cause) in self.own.unused(|index| scope.is_used(first + index)) {
            place.warn(cause);
        }
        for (slot, name) in
            self.names.iter().enumerate().take(self.first_inherited).skip(first + self.own.names().len())
        {
            if !scope.is_used(slot) {
                place.key("derived").key(name).warn(format!("nothing uses the derived value `{name}`"));
            }
        }
    }

    /// Sets from the priors, to try the inputs on.
    pub fn prior_samples(&self, problem: Option<&Problem>) -> Result<Vec<Row>> {
        let draw_set = |sample| {
            problem.map_or(Vec::new(), |problem| {
                draw(&problem.study.priors, stream(0, "decision probe", &[sample]))
            })
        };
        let sets: Vec<_> = (0..PRIOR_SAMPLES).map(draw_set).collect();
        self.join(&sets, |index| self.draw_own(0, index), 0, &Steps::default())
    }

    pub fn rows(
        &self,
        sets: Option<&[Vec<f64>]>,
        draws: Option<usize>,
        options: &Options,
        steps: &Steps,
    ) -> Result<Rows> {
        let uncertain = !self.own.free().is_empty();
        let draws = draws.filter(|_| uncertain);
        let sampled = sets.is_some() || draws.is_some();
        let central = vec![self.central.clone(); draws.unwrap_or(1)];
        let sets = sets.unwrap_or(&central);
        let mut warnings = Vec::new();
        if uncertain && !sampled {
            let warning =
                "the uncertain `parameters` were held at their medians; add `draws: 1000` to get ranges";
            warnings.push(warning.to_string());
        }
        let mut refinement = options.refinement;
        if let Some(model) = self.model_for_derived() {
            let sample: Vec<_> =
                sets.iter().step_by(sets.len().div_ceil(ACCURACY_SAMPLE).max(1)).cloned().collect();
            let accuracy = accuracy(model, self.derived.queries(), &sample, refinement)?;
            refinement = refinement.max(accuracy.refinement);
            warnings.extend(accuracy.warning);
        }
        let own = |index| if sampled { self.draw_own(options.seed, index) } else { self.own.central() };
        let rows = self.join(sets, own, refinement, steps)?;
        let Some(other) = self.model_for_derived().and_then(|model| reference_refinement(model, refinement))
        else {
            return Ok(Rows { rows, finer: Vec::new(), warnings });
        };
        let chosen: Vec<_> = (0..sets.len()).step_by(sets.len().div_ceil(ERROR_SAMPLE).max(1)).collect();
        let sample: Vec<_> = chosen.iter().map(|&index| sets[index].clone()).collect();
        let finer = self.join(&sample, |index| own(chosen[index]), other, &Steps::default())?;
        Ok(Rows { rows, finer: chosen.into_iter().zip(finer).collect(), warnings })
    }

    fn model_for_derived(&self) -> Option<&dyn Model> {
        self.model.as_deref().filter(|_| self.asks_model())
    }

    fn draw_own(&self, seed: u64, index: usize) -> Vec<f64> {
        draw(&self.own, stream(seed, "decision", &[index as u64]))
    }

    fn join(
        &self,
        sets: &[Vec<f64>],
        own: impl Fn(usize) -> Vec<f64>,
        refinement: usize,
        steps: &Steps,
    ) -> Result<Vec<Row>> {
        let row = |(index, set): (usize, &Vec<f64>)| Row {
            values: [set.clone(), own(index)].concat(),
            failure: None,
        };
        let mut rows: Vec<_> = sets.iter().enumerate().map(row).collect();
        let queries = self.derived.queries();
        let answers = match self.model_for_derived() {
            Some(model) => {
                let predictor = model.predictor(queries, Engine::Exact { refinement })?;
                steps.map(Work::Batches, sets, |sets| predict_all(predictor.as_ref(), sets, queries.len()))?
            }
            None => vec![Vec::new(); sets.len()],
        };
        for ((row, set), answers) in rows.iter_mut().zip(sets).zip(answers) {
            self.derived.evaluate(&mut row.values, &answers);
            row.failure = self.failure(set, &row.values, &answers);
        }
        Ok(rows)
    }

    /// Says why a set can't be solved, if one of its derived values is undefined.
    fn failure(&self, set: &[f64], values: &[f64], answers: &[f64]) -> Option<String> {
        let matters = |slot| slot < self.first_inherited || self.scope.is_used(slot);
        let mut slots = values.len() - self.derived.names().len()..values.len();
        let undefined = slots.find(|&slot| values[slot].is_nan() && matters(slot))?;
        let Some(query) = answers.iter().position(|answer| answer.is_nan()) else {
            return Some(format!("`{}` is undefined", self.names[undefined]));
        };
        let why = self.model.as_ref().and_then(|model| model.explain_invalid(set));
        let why = why.map_or(String::new(), |why| format!(": {why}"));
        Some(format!("the model gave no {}{why}", self.derived.queries()[query]))
    }

    /// The decision's own `parameters`.
    pub fn own_priors(&self) -> &Priors {
        &self.own
    }
}

impl RowModel for Sources {
    fn recompute(&self, rows: &[Row], options: &Options, steps: &Steps) -> Result<Vec<Row>> {
        // A solver that brings its own sets has no derived values.
        if self.derived.names().is_empty() {
            return Ok(rows.to_vec());
        }
        let (first, own) = (self.central.len(), self.own.names().len());
        let sets: Vec<_> = rows.iter().map(|row| row.values[..first].to_vec()).collect();
        self.join(&sets, |index| rows[index].values[first..][..own].to_vec(), options.refinement, steps)
    }

    fn answers(
        &self,
        rows: &[Row],
        queries: &[Query],
        options: &Options,
        steps: &Steps,
    ) -> Result<Vec<Vec<f64>>> {
        let model =
            self.model.as_deref().ok_or_else(|| Error::failed("predict", "the decision has no run"))?;
        let sets: Vec<_> = rows.iter().map(|row| row.values[..self.central.len()].to_vec()).collect();
        let sample: Vec<_> = evenly(&sets, ACCURACY_SAMPLE).cloned().collect();
        let refinement = accuracy(model, queries, &sample, options.refinement)?.refinement;
        let predictor = model.predictor(queries, Engine::Exact { refinement })?;
        steps.map(Work::Batches, &sets, |sets| predict_all(predictor.as_ref(), sets, queries.len()))
    }
}

/// Whether an expression has `name` among its names.
pub fn mentions(expression: &str, name: &str) -> bool {
    expression
        .split(|letter: char| !letter.is_alphanumeric() && !"_.".contains(letter))
        .any(|word| word == name)
}

/// Whether any text under `value` that may be an expression mentions `name`.
fn holds_name(value: &Value, name: &str) -> bool {
    match value {
        Value::String(text) => mentions(text, name),
        Value::Sequence(items) => items.iter().any(|item| holds_name(item, name)),
        Value::Mapping(entries) => (entries.iter()).any(|(key, value)| {
            !matches!(key.as_str(), Some("group" | "endpoint")) && holds_name(value, name)
        }),
        _ => false,
    }
}

/// The refinement to measure the error of `refinement` against, if the model has a lattice. The finest can
/// only be compared with a coarser one, which overstates its error.
pub fn reference_refinement(model: &dyn Model, refinement: usize) -> Option<usize> {
    let finest = model.max_refinement();
    if refinement < finest { Some(finest.min(refinement + FINER_BY)) } else { finest.checked_sub(1) }
}

fn draw(priors: &Priors, mut stream: Stream) -> Vec<f64> {
    priors.set(&priors.draw(&mut stream))
}
