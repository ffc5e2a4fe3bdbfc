//! What `predict` and `decide` share when they are given several runs.

use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::report::words::verdict;
use crate::run::{Run, Weighting};

/// Opens and verifies the runs.
pub(super) fn open_runs(folders: &[PathBuf], weights: Option<Weighting>) -> Result<Vec<Run>> {
    if weights.is_some() && folders.len() < 2 {
        return Err(Error::input("--weights", "is for averaging, which needs at least two runs"));
    }
    folders.iter().map(|folder| Run::open_verified(folder)).collect()
}

/// Says which of several runs an error in a shared file arose with.
pub(super) fn in_run(error: Error, run: &Run, runs: &[Run]) -> Error {
    match error {
        Error::Input { place, cause } if runs.len() > 1 => {
            Error::Input { place, cause: format!("{cause} (with the run {})", run.folder().display()) }
        }
        error => error,
    }
}

/// What is wrong with each run, for any result that rests on them.
pub(super) fn reservations(runs: &[Run]) -> Vec<String> {
    let of_run = |run: &Run| {
        let name = if runs.len() > 1 { format!("{}, ", run.folder().display()) } else { String::new() };
        let rests = |fault| format!("this rests on {name}a run in which {fault}");
        let flaw = run.record.stopped.flaw().map(|flaw| format!("NOT FIT TO USE: {}", rests(flaw)));
        [flaw, verdict::failure(&run.record).map(rests)]
    };
    runs.iter().flat_map(of_run).flatten().collect()
}

pub(super) fn are_fit_to_use(runs: &[Run]) -> bool {
    runs.iter().all(|run| run.record.stopped.flaw().is_none())
}
