//! The decision file.

use indexmap::IndexMap;
use schemars::{JsonSchema, Schema};
use serde::de::IgnoredAny;

use super::assumed::{self, Assumption};
use super::basis::Basis;
use super::research::{self, Research};
use super::row::RowModel;
use super::solvers::SOLVERS;
use super::sources::{Row, Rows, Sources};
use super::variation::{self, Variations};
use super::{Options, Outcome, Solver, driver};
use crate::error::Result;
use crate::input::{Place, schema, unknown};
use crate::model::{Derived, Problem};
use crate::progress::Progress;
use crate::steps::Steps;
use crate::study::{Constraint, Prior, Priors};

const MOST_DRAWS: usize = 100_000;

/// A decision to solve, once or for each parameter set of a run.
#[derive(serde::Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct DecisionFile {
    /// The kind of decision. It decides the keys of `inputs`.
    solver: String,
    /// Uncertain inputs that weren't calibrated, such as costs, written as in a priors file.
    #[serde(rename = "parameters")]
    #[schemars(with = "Option<IndexMap<String, Prior>>")]
    _parameters: Option<IgnoredAny>,
    /// Orders that `parameters` must keep.
    #[serde(rename = "constraints")]
    #[schemars(with = "Option<Vec<Constraint>>")]
    _constraints: Option<IgnoredAny>,
    /// Names for predictions of the run's model and for expressions, to use in expressions.
    #[serde(rename = "derived")]
    #[schemars(with = "Option<IndexMap<String, Derived>>")]
    _derived: Option<IgnoredAny>,
    /// Without a run, how many samples of `parameters` to solve. Default: one solution, at the medians.
    #[schemars(range(min = 2, max = MOST_DRAWS))]
    draws: Option<usize>,
    /// Inputs to pin at other values, one or two at a time.
    #[serde(rename = "sensitivity")]
    #[schemars(with = "Option<variation::Settings>")]
    _sensitivity: Option<IgnoredAny>,
    /// Named cases, each of which pins some inputs.
    #[serde(rename = "scenarios")]
    #[schemars(with = "Option<IndexMap<String, variation::Scenario>>")]
    _scenarios: Option<IgnoredAny>,
    /// How many people the choice affects.
    #[serde(rename = "population")]
    #[schemars(with = "Option<f64>")]
    _population: Option<IgnoredAny>,
    /// Studies that could be done before choosing, by name.
    #[serde(rename = "research")]
    #[schemars(with = "Option<IndexMap<String, research::Design>>")]
    _research: Option<IgnoredAny>,
    /// The solver's own keys.
    #[serde(rename = "inputs")]
    #[schemars(with = "Option<IndexMap<String, serde_json::Value>>")]
    _inputs: Option<IgnoredAny>,
}

/// The decision file's JSON Schema, in which `inputs` follow `solver`.
pub fn decision_schema() -> Schema {
    let solvers = SOLVERS.iter().map(|&(name, _, describe)| (name, describe));
    schema::choose(schema::of::<DecisionFile>(), ["solver", "inputs"], solvers)
}

pub struct Decision {
    pub name: String,
    /// How many samples of the decision's own parameters to solve when there is no run.
    draws: Option<usize>,
    pub(super) sources: Sources,
    pub(super) solver: Box<dyn Solver>,
    pub(super) variations: Variations,
    research: Research,
    /// What is assumed whatever the run.
    assumed: Vec<Assumption>,
    /// The positions of the study's parameters that the decision rests on.
    study_parameters: Vec<usize>,
}

impl Decision {
    /// `place` is the root of a decision file.
    pub fn read(place: &Place, name: &str, problem: Option<&Problem>) -> Result<Self> {
        let DecisionFile { solver, draws, .. } = place.parse()?;
        let Some((_, read, _)) = SOLVERS.iter().find(|(known, ..)| *known == solver) else {
            return Err(place.key("solver").error(unknown(
                "solver",
                &solver,
                SOLVERS.iter().map(|entry| entry.0),
            )));
        };
        if let Some(draws) = draws.filter(|draws| !(2..=MOST_DRAWS).contains(draws)) {
            return Err(place.key("draws").error(format!("is {draws}; it must be from 2 to {MOST_DRAWS}")));
        }
        let (sources, scope) = Sources::read(place, problem)?;
        let solver = read(&place.key("inputs"), &scope, problem)?;
        let variations = Variations::read(place, (solver.as_ref(), &sources, &scope), problem)?;
        let research = Research::read(place, (solver.as_ref(), &sources, &scope), problem)?;
        sources.warn_of_unused(&scope, place);
        check_inputs(solver.as_ref(), &sources.prior_samples(problem)?, place)?;

        let is_declared_by = |name: &str, declared: &str| {
            name.strip_prefix(declared).is_some_and(|rest: &str| rest.is_empty() || rest.starts_with('.'))
        };
        let used: Vec<_> = (0..scope.slots()).filter(|&slot| scope.is_used(slot)).collect();
        let mut assumed = assumed::in_file(place, sources.derived_names(), |declared| {
            used.iter().any(|&slot| is_declared_by(&scope.names()[slot], declared))
        });
        assumed.extend(solver.further_assumptions());
        let runs_model = sources.asks_model() || solver.runs_study_model();
        let study_parameters = problem.map_or(Vec::new(), |problem| {
            let is_used =
                |slot: &usize| used.contains(slot) || (runs_model && problem.scope.is_used_directly(*slot));
            (0..problem.study.priors.names().len()).filter(is_used).collect()
        });
        Ok(Self {
            name: name.into(),
            draws,
            sources,
            solver,
            variations,
            research,
            assumed,
            study_parameters,
        })
    }

    /// The inputs that were not calibrated. `run` has the study's priors, the posterior and the sets solved.
    pub fn assumptions(&self, run: Option<(&Priors, [&[Vec<f64>]; 2])>) -> Vec<Assumption> {
        let in_study =
            run.map(|(priors, results)| assumed::in_study(priors, &self.study_parameters, results));
        let mut all = [self.assumed.clone(), in_study.unwrap_or_default()].concat();
        all.sort_by_key(|assumption| assumption.origin);
        all
    }

    /// False for a solver that brings its own sets.
    pub fn uses_run(&self) -> bool {
        self.solver.own_sets().is_none()
    }

    /// `sets` are whole sets of the problem's priors, fixed parameters included.
    pub fn solve(
        &self,
        sets: Option<&[Vec<f64>]>,
        options: &Options,
        progress: &dyn Progress,
        steps: &Steps,
    ) -> Result<Outcome> {
        let (names, rows) = match self.solver.own_sets() {
            Some((names, rows)) => (names, Rows { rows, ..Rows::default() }),
            None => (self.sources.names(), self.sources.rows(sets, self.draws, options, steps)?),
        };
        self.solve_rows((self.solver.as_ref(), &self.sources, &[]), names, rows, options, progress, steps)
    }

    /// The rows must have this decision's inputs in their usual slots. `others` are the same decision, as read
    /// for the other runs of an average.
    pub(super) fn solve_rows(
        &self,
        (solver, model, others): (&dyn Solver, &dyn RowModel, &[&Variations]),
        names: &[String],
        rows: Rows,
        options: &Options,
        progress: &dyn Progress,
        steps: &Steps,
    ) -> Result<Outcome> {
        let stage = format!("Solving {}", self.name);
        let report = |fraction| progress.update(&stage, fraction, "");
        let mut outcome = driver::solve_all(solver, names, &rows, options, &report, steps)?;
        outcome.warnings.extend(rows.warnings);
        if options.explains {
            let rows = outcome.solved.iter().map(|&row| rows.rows[row].clone()).collect();
            let basis = Basis { solver, names, rows, model, options, steps, progress };
            self.variations.report(&basis, others, &mut outcome)?;
            self.research.report(&basis, &mut outcome)?;
        }
        Ok(outcome)
    }
}

/// Refuses an input that is wrong in the same way whatever the parameters, before anything is sampled.
fn check_inputs(solver: &dyn Solver, prior_samples: &[Row], place: &Place) -> Result<()> {
    let valid = prior_samples.iter().filter(|sample| sample.failure.is_none());
    let faults: Vec<_> = valid.map(|sample| solver.faults(&sample.values)).collect();
    let Some((first, others)) = faults.split_first() else { return Ok(()) };
    if let Some(fault) = first.iter().find(|fault| others.iter().all(|other| other.contains(fault))) {
        return Err(fault.clone().into());
    }
    // The data may yet move the parameters to where the input is valid, so this is no error.
    if let Some(fault) = first.first().filter(|_| others.iter().all(|other| !other.is_empty())) {
        place.warn(format!(
            "none of {} sets drawn from the priors can be solved; in the first, {}: {}",
            faults.len(),
            fault.place,
            fault.cause
        ));
    }
    Ok(())
}
