//! The `strategies` solver: care pathways of a tumour-growth run, compared set by set.
//!
//! Each strategy is a variant of the run's model. All are evaluated under the same parameter sets, so that the
//! increments are paired, and their costs and QALYs go to the cost-effectiveness analysis.

mod comparison;
mod conclusion;
mod engine_error;
mod pathway;
mod search;
mod subsets;

use indexmap::IndexMap;
use schemars::{JsonSchema, Schema};
use serde::de::IgnoredAny;

use self::comparison::Strategies;
use self::pathway::{MEASURES, SharedInputs, position};
use self::search::Search;
use super::cost_effectiveness::{read_groups, read_thresholds, read_unit};
use crate::decide::assumed::{Assumption, valuations};
use crate::decide::{Batch, Choice, Options, Outcome, Quantity, Solution, Solved, Solver, Units};
use crate::error::Result;
use crate::input::schema::{self, Changes, OneOrMany};
use crate::input::{Fault, Place, Scope};
use crate::model::Problem;
use crate::model::tumour_growth::Settings;
use crate::steps::{Steps, Work};

/// Compares care pathways for one group of a `tumour-growth` run.
#[derive(serde::Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct StrategiesInputs {
    /// The group to follow. It needs `people` with ages, and a life table.
    group: String,
    /// Changes to the study's `settings` that all strategies share. Mappings merge, `null` removes a key, and
    /// a list replaces the whole list.
    #[serde(rename = "settings")]
    #[schemars(with = "Option<Changes<Settings>>")]
    _settings: Option<IgnoredAny>,
    /// Each strategy's name, with its own changes to the settings. `{}` changes nothing.
    #[schemars(with = "IndexMap<String, Changes<Settings>>")]
    strategies: IndexMap<String, Option<IndexMap<String, IgnoredAny>>>,
    /// The strategy that increments are measured from. Default: the first.
    reference: Option<String>,
    /// What a QALY is worth, in the unit of the costs: one number or a list.
    #[serde(rename = "thresholds")]
    #[schemars(with = "OneOrMany<f64>")]
    _thresholds: Option<IgnoredAny>,
    /// What the costs are in, such as `€` or `USD`. It only labels the results.
    currency: Option<String>,
    /// Names for lists of parameters that one study would learn together, for EVPPI.
    #[serde(rename = "parameter_groups")]
    #[schemars(with = "Option<IndexMap<String, Vec<String>>>")]
    _parameter_groups: Option<IgnoredAny>,
    /// How the results are computed. Default: `exact`.
    engine: Option<EngineName>,
    /// For `microsim`: the patients to simulate for each set and strategy.
    #[schemars(range(min = 1))]
    patients: Option<u64>,
    /// A search for the best visit times, whose results join the strategies.
    #[schemars(with = "Option<Search>")]
    search: Option<IgnoredAny>,
}

#[derive(serde::Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum EngineName {
    /// Without sampling.
    Exact,
    /// By simulating `patients`.
    Microsim,
}

pub fn schema() -> Schema {
    schema::of::<StrategiesInputs>()
}

pub fn read(place: &Place, scope: &Scope, problem: Option<&Problem>) -> Result<Box<dyn Solver>> {
    let inputs: StrategiesInputs = place.parse()?;
    let problem =
        problem.ok_or_else(|| place.error("`strategies` needs a run's model; name a run with --run"))?;
    let shared = SharedInputs {
        problem: problem.clone(),
        scope: scope.clone(),
        inputs: place.clone(),
        group: inputs.group,
        units: Units::qalys(read_unit(&place.key("currency"), inputs.currency.as_deref())?),
    };
    let thresholds = read_thresholds(&place.key("thresholds"))?;
    let pathway = |name: &String| {
        let changes = place.key("strategies").key(name);
        if name.trim().is_empty() {
            return Err(changes.error("give this strategy a name"));
        }
        let pathway = shared.pathway(name, &changes, std::slice::from_ref(&changes))?;
        shared.warn_of_overruled_schedules(&pathway, &changes)?;
        Ok(pathway)
    };
    let pathways = inputs.strategies.keys().map(pathway).collect::<Result<Vec<_>>>()?;
    let mut names: Vec<_> = inputs.strategies.into_keys().collect();
    if names.len() + usize::from(inputs.search.is_some()) < 2 {
        let cause = "list at least two strategies, or one and a `search`; `usual: {}` changes nothing";
        return Err(place.key("strategies").error(cause));
    }
    let reference = position(inputs.reference.as_ref(), &names, &place.key("reference"))?;
    let search =
        inputs.search.map(|_| Search::read(&shared, &names, reference, thresholds[0])).transpose()?;
    for name in search.iter().flat_map(Search::names) {
        if names.contains(&name) {
            return Err(place
                .key("strategies")
                .key(&name)
                .error("the search's result has this name; choose another"));
        }
        names.push(name);
    }
    let patients = match (inputs.engine, inputs.patients) {
        (Some(EngineName::Microsim), Some(patients @ 1..=1_000_000_000)) => Some(patients),
        (Some(EngineName::Microsim), _) => {
            let cause = "`microsim` needs from 1 to 1000000000 `patients` for each set and strategy";
            return Err(place.key("patients").error(cause));
        }
        (_, Some(_)) => return Err(place.key("patients").error("has no effect without `engine: microsim`")),
        (_, None) => None,
    };
    let parameter_groups = read_groups(&place.key("parameter_groups"), scope.names())?;
    Ok(Box::new(Strategies {
        shared,
        pathways,
        search,
        names,
        reference,
        thresholds,
        parameter_groups,
        patients,
        last_plan: Default::default(),
    }))
}

impl Solver for Strategies {
    fn builds_model(&self) -> bool {
        true
    }

    fn further_assumptions(&self) -> Vec<Assumption> {
        valuations(&self.shared.problem.study.root.key("settings"), &self.shared.inputs.key("settings"))
    }

    fn quantities(&self) -> Vec<Quantity> {
        let names = MEASURES.iter().flat_map(|measure| [measure.name, measure.increment]);
        names.flat_map(|name| self.names.iter().map(move |key| Quantity { name, key: key.clone() })).collect()
    }

    /// The cost-effectiveness analysis makes the choice at each threshold.
    fn choices(&self) -> Vec<Choice> {
        Vec::new()
    }

    fn faults(&self, values: &[f64]) -> Vec<Fault> {
        self.pathways.iter().filter_map(|pathway| pathway.fault(values)).collect()
    }

    fn solve(&self, values: &[f64]) -> Result<Solution> {
        let (options, steps) =
            (&Options { seed: 1, refinement: 0, explains: true, repeats: false }, &Steps::default());
        let batch = Batch { sets: vec![values], options, report: &|_| (), steps };
        self.solve_batch(&batch, &mut Outcome::default())?.remove(0)
    }

    fn solve_batch(&self, batch: &Batch, notes: &mut Outcome) -> Result<Vec<Result<Solution>>> {
        let sets: Vec<_> = batch.sets.iter().map(|set| set.to_vec()).collect();
        let plan = self.plan(&sets, batch, notes)?;
        let (engine, all): (_, Vec<_>) = (plan.engine, self.pathways.iter().chain(&plan.found).collect());
        let pieces = batch.steps.split(Work::Sets, sets.len(), |range| {
            let mut answers = Vec::new();
            for pathway in &all {
                answers.push(pathway.predict(&sets[range.clone()], engine)?);
                let done = range.start as f64 + (range.len() * answers.len()) as f64 / all.len() as f64;
                (batch.report)(done / sets.len() as f64);
            }
            Ok(answers)
        })?;
        let solutions =
            pieces.iter().flat_map(|piece| (0..piece[0].len()).map(|set| self.solution(piece, set)));
        if batch.options.repeats {
            return Ok(solutions.map(|solution| Ok(self.with_net_benefits(solution?))).collect());
        }
        conclusion::check_lead_time(self, &all, notes);
        notes.engine = batch
            .steps
            .split(Work::Whole, 1, |_| engine_error::measure(self, &all, &sets, engine))?
            .remove(0);
        Ok(solutions.collect())
    }

    fn conclude(&self, solved: &Solved, outcome: &mut Outcome) -> Result<()> {
        conclusion::add(self, solved, outcome)
    }
}
