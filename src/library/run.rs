//! A run folder, and the advice of decisions over it.

use std::path::{Path, PathBuf};

use super::control::Control;
use super::error::Error;
use crate::app::{self, DecideOptions};
use crate::report::page::REPORT;
use crate::report::words::verdict::reservation;
use crate::run::DecisionRecord;

/// A finished run folder, from [`Study::calibrate`](crate::Study::calibrate) or `oncocal calibrate`.
pub struct Run {
    pub(super) saved: crate::run::Run,
}

impl Run {
    /// Refuses a folder that is unfinished, or has been changed since it was written.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let folder = folder.as_ref();
        Ok(Self { saved: Control::new().run(|_| crate::run::Run::open_verified(folder))? })
    }

    /// Where its tables are, such as `summary.csv` and `posterior.parquet`.
    pub fn folder(&self) -> &Path {
        self.saved.folder()
    }

    /// Whether the sampler converged, and found the accepted sets that the study asked for.
    pub fn is_fit_to_use(&self) -> bool {
        self.saved.record.stopped.flaw().is_none()
    }

    /// What its headline has to admit, if anything: that the model does not fit its targets or fails validation, or
    /// that some advice is unreliable.
    pub fn reservation(&self) -> Option<String> {
        reservation(&self.saved.record)
    }

    /// Each says what was seen and what to do about it.
    pub fn warnings(&self) -> &[String] {
        &self.saved.record.warnings
    }

    /// The study's own decisions, as they were solved with the run.
    pub fn decisions(&self) -> Result<Vec<Decision>, Error> {
        Ok(self.saved.decisions()?.into_iter().map(Decision::new).collect())
    }

    /// Solves a decision file over this run, as `oncocal decide --run` does, and writes nothing.
    pub fn decide(&self, decision: impl AsRef<Path>, control: &Control) -> Result<Decision, Error> {
        let options = DecideOptions {
            decision: decision.as_ref().into(),
            run: Some(self.folder().into()),
            other_runs: Vec::new(),
            weights: None,
            sets: None,
            seed: None,
        };
        control.run(|context| Ok(Decision::new(app::decide(&options, context)?.record)))
    }

    /// Draws the report and its plots again, and returns the page's path.
    pub fn report(&self, control: &Control) -> Result<PathBuf, Error> {
        control.run(|_| app::report(self.folder()).map(|run| run.folder().join(REPORT)))
    }
}

/// What a decision found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Decision {
    /// Its file's name, without the ending.
    pub name: String,
    /// Plain sentences, the recommendation first.
    pub advice: Vec<String>,
    /// What to know before quoting the advice.
    pub warnings: Vec<String>,
    /// False if the run is not fit to use, or the advice may come from an artefact of the model. A warning says which.
    pub is_reliable: bool,
}

impl Decision {
    fn new(record: DecisionRecord) -> Self {
        let DecisionRecord { name, advice, warnings, fit_to_use, unreliable, .. } = record;
        Self { name, advice, warnings, is_reliable: fit_to_use && !unreliable }
    }
}
