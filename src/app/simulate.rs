//! A patient-level data set.

use std::path::{Path, PathBuf};

use super::context::Context;
use super::set::{self, ChosenSet};
use crate::error::{Error, Result};
use crate::input::Files;
use crate::model::simulator;
use crate::output::TableFile;
use crate::run::{Cohort, Source, feature_columns};

pub struct SimulateOptions {
    pub study: PathBuf,
    /// May be left out if the study has only one.
    pub group: Option<String>,
    pub patients: u64,
    /// New .csv or .parquet files, with one row a patient and one row an event.
    pub out: PathBuf,
    pub history: Option<PathBuf>,
    /// Replace them if they exist.
    pub force: bool,
    /// A table whose first row is the set; by default the fixed values and prior medians.
    pub set: Option<PathBuf>,
    pub seed: u64,
}

/// How many rows were written.
pub struct Simulated {
    pub patients: u64,
    pub events: Option<u64>,
    /// Where the parameter set came from.
    pub origin: String,
}

pub fn simulate(options: &SimulateOptions, context: &Context) -> Result<Simulated> {
    let source = Source::load(Files::new(), &options.study, &[], &Default::default())?;
    let ChosenSet { values: set, problem, origin } =
        set::choose(&source, &options.study, options.set.as_deref(), context)?;
    let simulator = simulator(&problem, options.group.as_deref().unwrap_or_default(), &set, options.seed)
        .map_err(|cause| Error::input(options.study.display(), cause))?;
    for (feature, column) in simulator.features().iter().zip(feature_columns(simulator.features())) {
        if *feature != column {
            context.warn([format!("the feature `{feature}` is written as `{column}`, as its name is taken")]);
        }
    }

    let out = claim(&options.out, options.force, &source)?;
    let history = options.history.as_ref().map(|path| claim(path, options.force, &source)).transpose()?;
    if history.as_ref().is_some_and(|history| history.path() == out.path()) {
        return Err(Error::input(
            options.out.display(),
            "is both --out and --history; give each its own file",
        ));
    }

    let progress = context.progress();
    let cohort =
        Cohort { simulator: &simulator, patients: options.patients, origin: &origin, progress: &progress };
    let patients = cohort.write_patients(&out)?;
    let events = history.as_ref().map(|history| cohort.write_history(history)).transpose()?;
    out.publish()?;
    history.map(TableFile::publish).transpose()?;
    Ok(Simulated { patients, events, origin })
}

/// Not even `force` replaces a file that was read as input.
fn claim(path: &Path, force: bool, source: &Source) -> Result<TableFile> {
    let read = source.files.read_so_far().into_iter().map(|file| file.path);
    let withheld = source.files.withheld().into_iter().map(|file| file.path);
    let mut inputs = read.chain(withheld).filter_map(|path| path.canonicalize().ok());
    if path.canonicalize().is_ok_and(|path| inputs.any(|input| input == path)) {
        return Err(Error::input(path.display(), "is one of the inputs; choose another name"));
    }
    TableFile::claim(path, force)
}
