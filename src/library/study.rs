//! A study file, calibrated into a run folder as `oncocal calibrate` does it.

use std::path::{Path, PathBuf};

use super::control::Control;
use super::error::Error;
use super::run::Run;
use crate::app::{self, CalibrateOptions, Destination, Request, StudyFiles};
use crate::run::Failure;

/// A study file, with the options of a calibration. The defaults are those of `oncocal calibrate`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Study {
    options: CalibrateOptions,
    resume: bool,
    warnings: Vec<String>,
}

impl Study {
    /// Reads a study and every file that it names, and validates them as `oncocal check` does.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let files =
            StudyFiles { study: path.as_ref().into(), targets: Vec::new(), changes: Default::default() };
        let warnings = Control::new().run(|_| Ok(app::check(&files)?.warnings))?;
        Ok(Self {
            options: CalibrateOptions { files, seed: None, ess: None, from: None },
            resume: false,
            warnings,
        })
    }

    /// What is legal in the study's files, but probably not meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The same seed gives the same draws, on any number of threads. The default is 1.
    pub fn seed(mut self, seed: u64) -> Self {
        self.options.seed = Some(seed);
        self
    }

    /// The bulk and tail effective sample size to reach, for every parameter. The default is 400.
    pub fn ess(mut self, ess: u32) -> Self {
        self.options.ess = Some(ess);
        self
    }

    /// Goes on with any work on this study that the folder holds, as `--resume` does. Without this, a folder
    /// that isn't empty is refused.
    pub fn resume(mut self) -> Self {
        self.resume = true;
        self
    }

    /// Reads the study's files again, samples, solves its decisions, and writes the run folder with its report.
    ///
    /// # Errors
    ///
    /// If an input is bad, the folder can't be written, or the work is cancelled. A run that is incomplete or not fit to
    /// use is an error too, so that it can't be overlooked; its folder is written, and [`Run::open`] reads it.
    pub fn calibrate(&self, folder: impl AsRef<Path>, control: &Control) -> Result<Run, Error> {
        let folder = Some(folder.as_ref().into());
        let destination = Destination { folder, parent: PathBuf::new(), force: false, resume: self.resume };
        let request = Request::Calibrate(self.options.clone());
        let run =
            Run::open(control.run(|context| app::write_folder(request, &destination, context))?.folder)?;
        let record = &run.saved.record;
        match record.stopped.flaw() {
            Some(flaw) => {
                Err(Error::other(format!("not fit to use: {flaw}; see {}", run.folder().display())))
            }
            None if record.errors.is_empty() => Ok(run),
            None => Err(Error::other(format!(
                "{} is incomplete: {}",
                run.folder().display(),
                Failure::list(&record.errors)
            ))),
        }
    }
}
