//! What further research is worth: the top-level keys `research` and `population` of a decision file.
//!
//! `design` is a study as written, and `proposal` the checked study with its EVSI. `observation` finds the
//! distribution of its data in each set, and `sampling` simulates them. `worth` adds the population and the
//! cost, and `report` and `words` write the results.

mod design;
mod observation;
mod proposal;
mod report;
mod sampling;
mod words;
mod worth;

use indexmap::IndexMap;

pub use self::design::Design;
use self::proposal::Proposal;
use self::words::Words;
use self::worth::{Worth, for_population};
use super::basis::Basis;
use super::information::FEWEST_SETS_FOR_VALUES;
use super::sources::Sources;
use super::{Outcome, Solver};
use crate::error::Result;
use crate::input::{Place, Scope};
use crate::model::Problem;

const LARGEST_POPULATION: f64 = 1e12;

pub struct Research {
    population: Option<f64>,
    proposals: Vec<Proposal>,
    place: Place,
}

impl Research {
    /// `root` is the root of a decision file.
    pub fn read(
        root: &Place,
        (solver, _, scope): (&dyn Solver, &Sources, &Scope),
        problem: Option<&Problem>,
    ) -> Result<Self> {
        let population: Option<f64> = root.key("population").parse()?;
        if let Some(people) = population.filter(|people| !(1.0..=LARGEST_POPULATION).contains(people)) {
            let cause =
                format!("is {people}; it must be a number of people from 1 to {LARGEST_POPULATION:e}");
            return Err(root.key("population").error(cause));
        }
        let place = root.key("research");
        let designs = place.parse::<Option<IndexMap<String, Design>>>()?.unwrap_or_default();
        let own_scope = solver.own_sets().map(|(names, _)| Scope::new(names));
        let model = match problem {
            _ if own_scope.is_some() => Err(
                "a curve needs a run's model, and this solver reads only tables; use `normal` or `binomial`",
            ),
            Some(problem) => Ok(problem.model.as_ref()),
            None => Err("a curve needs a run's model; name a run with --run"),
        };
        let scope = own_scope.as_ref().unwrap_or(scope);
        let mut proposals = Vec::new();
        for (name, design) in &designs {
            let proposal = Proposal::read(name, design, place.key(name), scope, model)?;
            if proposal.cost.is_some() && population.is_none() {
                place.key(name).key("cost").warn("gives no net gain or best size without a `population`");
            }
            proposals.push(proposal);
        }
        Ok(Self { population, proposals, place })
    }

    pub fn report(&self, basis: &Basis, outcome: &mut Outcome) -> Result<()> {
        let (sets, mut found) = (basis.rows.len(), Outcome::default());
        if sets == 1 && !self.proposals.is_empty() {
            return Err(self.place.error(
                "the decision is solved only once, so there is no uncertainty for a study to reduce; name a run \
                 with --run, or give uncertain `parameters` and `draws: 1000`",
            ));
        }
        if let Some(population) = self.population {
            add_population_evpi(population, outcome, &mut found);
        }
        if !self.proposals.is_empty() {
            self.add_studies(basis, outcome, &mut found)?;
        }
        outcome.extend(found);
        Ok(())
    }

    fn add_studies(&self, basis: &Basis, outcome: &Outcome, found: &mut Outcome) -> Result<()> {
        let sets = basis.rows.len();
        if outcome.assessments.is_empty() {
            found.warnings.push("EVSI is left out: this decision compares no alternatives".into());
            return Ok(());
        }
        if sets < FEWEST_SETS_FOR_VALUES {
            found.warnings.push(format!(
                "EVSI is left out: it needs {FEWEST_SETS_FOR_VALUES} sets or more, and there are {sets}"
            ));
            return Ok(());
        }
        let words = outcome.assessments.iter().map(|assessment| Words { assessment, units: &outcome.units });
        let mut choices: Vec<_> = words.map(|words| (words, Vec::new())).collect();
        for proposal in &self.proposals {
            let by_choice = proposal.evsi(basis, &outcome.assessments, &mut found.warnings)?;
            for ((_, studies), evsi) in choices.iter_mut().zip(by_choice) {
                studies.push(Worth { proposal, evsi, population: self.population });
            }
        }
        report::add(&choices, found);
        Ok(())
    }
}

fn add_population_evpi(population: f64, outcome: &Outcome, found: &mut Outcome) {
    for assessment in &outcome.assessments {
        let evpi = assessment.comparison.expected_loss(assessment.comparison.recommended);
        found.add_estimate("population_evpi", &assessment.key, for_population(evpi, population));
        if evpi.value > 0.0 && found.advice.len() < report::CHOICES_SHOWN {
            found.advice.push(Words { assessment, units: &outcome.units }.population_evpi(population));
        }
    }
}
