//! A study joined to its model, with every target checked against it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::cohorts::{self, SavedPatients};
use super::derived::{Derivations, with_derived_endpoints};
use super::list::MODELS;
use super::{Model, Simulator};
use crate::error::{Error, Result};
use crate::input::{Files, Place, Scope, unknown};
use crate::study::{Study, StudyChanges, Targets};

/// Spells the endpoints as the model does, and refuses a target that it can't answer.
pub fn match_targets(model: &dyn Model, targets: &mut Targets) -> Result<()> {
    targets.match_endpoints(&model.endpoints())?;
    for (index, query) in targets.queries().iter().enumerate() {
        model.check(query).map_err(|cause| Error::input(targets.place_of(index), cause))?;
    }
    Ok(())
}

#[derive(Clone)]
pub struct Problem {
    pub study: Study,
    pub model: Arc<dyn Model>,
    /// The priors' names; it records which of them the model and the decisions use.
    pub scope: Scope,
    /// The study's own, over the priors' names. Each is also an endpoint of `model`.
    pub derived: Derivations,
    /// What `model` was read from.
    settings: Place,
}

impl Problem {
    #[cfg(any(test, feature = "bench"))]
    pub fn load(files: &Files, path: &Path, targets: &[PathBuf]) -> Result<Self> {
        Self::load_with(files, path, targets, &StudyChanges::default(), None)
    }

    /// `targets`, unless empty, replaces the study's own. What is `saved` of the patients stands in for their files.
    pub fn load_with(
        files: &Files,
        path: &Path,
        targets: &[PathBuf],
        changes: &StudyChanges,
        saved: Option<&SavedPatients>,
    ) -> Result<Self> {
        let study = Study::load(files, path, targets, changes, |items| cohorts::read(files, items, saved))?;
        let settings = study.root.key("settings");
        let mut problem = Self::new(study, settings)?;
        problem.match_cohorts()?;
        match_targets(problem.model.as_ref(), &mut problem.study.targets)?;
        Ok(problem)
    }

    /// Puts each cohort's Kaplan–Meier estimates in the group whose people are just its patients.
    fn match_cohorts(&mut self) -> Result<()> {
        let study = &mut self.study;
        if study.cohorts.is_empty() {
            return Ok(());
        }
        let model = self.model.fits_patients().ok_or_else(|| {
            study.root.key("patients").error(format!(
                "the `{}` model can't fit patients, as it doesn't give each one's chances of recurrence and death; \
                 use `tumour-growth`, or make targets from the rows with `oncocal targets`",
                study.model
            ))
        })?;
        let cohorts = study.cohorts.iter().enumerate();
        study.targets = study
            .targets
            .with_estimates(cohorts.map(|(at, cohort)| (&cohort.summary, model.group_of(at))))?;
        Ok(())
    }

    /// The problem in which to run `set`. A model may build fixed values into its structure, so it is read again
    /// if the set changes one.
    pub fn for_set(&self, set: &[f64]) -> Result<Self> {
        let mut study = self.study.clone();
        if study.priors.fix_as_in(set) { Self::new(study, self.settings.clone()) } else { Ok(self.clone()) }
    }

    /// The problem with `changes` laid over its settings. The targets are not checked against the changed model.
    pub fn with_settings(&self, changes: &Place) -> Result<Self> {
        Self::new(self.study.clone(), self.settings.overlaid(changes))
    }

    fn new(study: Study, settings: Place) -> Result<Self> {
        let Some((_, read, _)) = MODELS.iter().find(|(name, ..)| *name == study.model) else {
            let known = MODELS.iter().map(|(name, ..)| name);
            return Err(study.root.key("model").error(unknown("model", &study.model, known)));
        };
        let scope = Scope::new(study.priors.names());
        let model = read(&settings, &study.priors, &scope, &study.cohorts)?;
        let place = study.root.key("derived");
        let derived = Derivations::read(&place, model.as_ref(), &mut scope.clone())?;
        let model = with_derived_endpoints(model, &derived, &place)?.into();
        Ok(Self { study, model, scope, derived, settings })
    }

    /// The model for one group, with each of `changes` laid over the study's `settings` in turn, and those changed
    /// settings. `scope` and `place` are as for [`MakesVariants::variant`](super::MakesVariants::variant).
    pub fn variant(
        &self,
        scope: &Scope,
        changes: &[Place],
        group: &str,
        place: &Place,
    ) -> Result<(Box<dyn Model>, Place)> {
        let variants = self.model.variants().ok_or_else(|| place.error(self.needs_tumour_growth()))?;
        let settings =
            changes.iter().fold(self.settings.clone(), |settings, changes| settings.overlaid(changes));
        Ok((variants.variant(&settings, &self.study.priors, scope, group, place)?, settings))
    }

    fn needs_tumour_growth(&self) -> String {
        format!("this needs a `tumour-growth` study, but the model is `{}`", self.study.model)
    }

    /// Whether the model is the user's own program.
    pub fn is_external(&self) -> bool {
        self.study.model == "external"
    }

    /// A warning for each declaration that nothing has used so far; so load the decisions first.
    pub fn unused_parameters(&self) -> Vec<String> {
        let unused = self.study.priors.unused(|index| self.scope.is_used(index));
        unused.iter().map(|(place, cause)| format!("{place}: {cause}")).collect()
    }
}

/// Patients of one of the problem's groups, under one set. The error is a cause, without a place.
pub fn simulator(problem: &Problem, group: &str, set: &[f64], seed: u64) -> Result<Simulator, String> {
    problem.model.patients().ok_or_else(|| problem.needs_tumour_growth())?.simulator(group, set, seed)
}
