//! The commands that write a folder, in the one shape that resuming and clusters need.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::context::Context;
use crate::error::Result;
use crate::input::Files;
use crate::run::{Draft, Failure, Fingerprint, Inputs, Source};
use crate::steps::Steps;
use crate::study::StudyChanges;

/// A study file, any targets files that replace its own, and any other changes to it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StudyFiles {
    pub study: PathBuf,
    pub targets: Vec<PathBuf>,
    #[serde(default, skip_serializing_if = "StudyChanges::is_empty")]
    pub changes: StudyChanges,
}

impl StudyFiles {
    pub(super) fn load(&self, files: &Files) -> Result<Source> {
        Source::load(files.clone(), &self.study, &self.targets, &self.changes)
    }

    /// `source` must have been loaded from these files.
    pub(super) fn plan(&self, source: &Source) -> Result<Inputs> {
        Inputs::plan(source, &self.study, &self.targets, &self.changes)
    }
}

/// A request whose inputs have been read and found valid.
pub(super) trait Job {
    fn fingerprint(&self) -> Fingerprint;

    /// Whether the model is the user's own program.
    fn is_external(&self) -> bool;

    /// Given before the work, while stopping still saves the wait.
    fn warnings(&self) -> Vec<String>;

    /// Fills the draft, and returns the parts that failed without stopping the others.
    fn produce(&self, steps: &Steps, draft: &Draft, context: &Context) -> Result<Vec<Failure>>;
}
