//! Deterministic sensitivity analysis: a decision's `sensitivity` and `scenarios`, for any solver.
//!
//! To *pin* an input is to give it one value in every set, while the other inputs keep their draws. `pinning`
//! solves the sets again in that way. `one_way` scans each input's range for `tornado`, `pairs` maps two inputs at
//! once, and `scenarios` pins several.

mod input;
mod one_way;
mod pairs;
mod pinning;
mod scenarios;
mod settings;
mod tornado;

pub use self::settings::{Scenario, Settings};

use self::input::{Catalogue, Input};
use self::settings::{Pins, Sensitivity};
use super::basis::Basis;
use super::sources::Sources;
use super::{Outcome, Solver};
use crate::error::Result;
use crate::input::{Place, Scope};
use crate::model::Problem;

pub struct Variations {
    sensitivity: Sensitivity,
    scenarios: Vec<(String, Pins)>,
}

impl Variations {
    /// `place` is the root of a decision file.
    pub fn read(
        place: &Place,
        (solver, sources, scope): (&dyn Solver, &Sources, &Scope),
        problem: Option<&Problem>,
    ) -> Result<Self> {
        let catalogue = Catalogue::new(solver, sources, scope, problem);
        Ok(Self {
            sensitivity: Sensitivity::read(&place.key("sensitivity"), &catalogue)?,
            scenarios: settings::scenarios(&place.key("scenarios"), &catalogue)?,
        })
    }

    /// `others` were read from the same file, for the other runs of an average.
    pub fn report(&self, basis: &Basis, others: &[&Self], outcome: &mut Outcome) -> Result<()> {
        let Sensitivity { vary, pairs, sets } = &self.sensitivity;
        let in_scenarios = self.scenarios.iter().flat_map(|(_, pins)| pins).map(|(input, _)| input);
        let pinned: Vec<&Input> = vary.iter().chain(pairs.iter().flatten()).chain(in_scenarios).collect();
        if pinned.is_empty() {
            return Ok(());
        }
        let choices = pinning::choices(outcome);
        if choices.is_empty() {
            let warning = "`sensitivity` and `scenarios` are left out, as there is only one thing to choose";
            outcome.warnings.push(warning.into());
            return Ok(());
        }
        // Only `vary: all` can hold a parameter that some run lacks or fixes, as the file is read for each run.
        let (mut shared, mut partial) = (Vec::new(), Vec::new());
        for input in vary {
            match others.iter().all(|other| other.sensitivity.vary.iter().any(|own| own.name == input.name)) {
                true => shared.push(input.clone()),
                false => partial.push(format!("`{}`", input.name)),
            }
        }
        if !partial.is_empty() {
            let names = partial.join(", ");
            outcome
                .warnings
                .push(format!("the one-way analysis leaves out what only some runs calibrate: {names}"));
        }
        if !shared.is_empty() {
            tornado::report(&one_way::scan(basis, &choices, &shared, *sets)?, &choices, outcome);
        }
        pairs::report(basis, &choices, pairs, *sets, outcome)?;
        scenarios::report(basis, &choices, &self.scenarios, outcome)?;
        if pinned.iter().any(|input| input.is_calibrated) {
            outcome.rests_on.push(
                "Pinning a calibrated input ignores its correlations with the others, so the pinned sets may no \
                 longer fit the targets."
                    .into(),
            );
        }
        Ok(())
    }
}
