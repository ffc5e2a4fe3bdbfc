//! What moved between runs.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::output::NewFile;
use crate::output::csv::to_bytes;
use crate::report::page;
use crate::run::compare::{Comparison, Side, Weights, all_weights, comparison_sheet};
use crate::run::{Run, Weighting};

pub struct CompareOptions {
    /// At least two. Each later one is set against the first.
    pub runs: Vec<PathBuf>,
    /// New files for the table and for a page with figures.
    pub out: Option<PathBuf>,
    pub page: Option<PathBuf>,
    /// Replace them if they exist.
    pub force: bool,
}

pub struct Compared<'a> {
    pub sides: &'a [Side],
    /// One for each run after the first.
    pub comparisons: &'a [Comparison<'a>],
    /// Empty if the runs can't be averaged.
    pub weights: &'a [(Weighting, Result<Weights>)],
    /// The table as CSV, unless it was written to a file.
    pub table: Option<Vec<u8>>,
}

/// Writes any files, and gives the result to `read`, as it borrows from the runs.
pub fn compare<T>(options: &CompareOptions, read: impl FnOnce(Compared) -> Result<T>) -> Result<T> {
    let runs = options.runs.iter().map(|folder| Run::open_verified(folder)).collect::<Result<Vec<_>>>()?;
    let sides = runs.iter().map(Side::read).collect::<Result<Vec<_>>>()?;
    let out = options.out.as_ref().map(|path| claim(path, "the table is CSV", "csv", options)).transpose()?;
    let page =
        options.page.as_ref().map(|path| claim(path, "the page is HTML", "html", options)).transpose()?;
    let comparisons: Vec<_> = sides[1..].iter().map(|side| Comparison::new([&sides[0], side])).collect();
    let weights = all_weights(&runs, &sides);
    let sheet = to_bytes(&comparison_sheet(&sides, &comparisons, &weights))?;
    if let Some(file) = page {
        file.publish_bytes(page::of_comparison(&runs, &sides, &comparisons, &weights)?.as_bytes())?;
    }
    let is_written = out.map(|file| file.publish_bytes(&sheet)).transpose()?.is_some();
    read(Compared {
        sides: &sides,
        comparisons: &comparisons,
        weights: &weights,
        table: (!is_written).then_some(sheet),
    })
}

/// Not even `--force` replaces a file of a run that is compared.
fn claim(path: &Path, why: &str, extension: &str, options: &CompareOptions) -> Result<NewFile> {
    if !path.extension().is_some_and(|end| end.eq_ignore_ascii_case(extension)) {
        return Err(Error::input(path.display(), format!("{why}, so end its name in .{extension}")));
    }
    let mut folders = options.runs.iter().filter_map(|folder| folder.canonicalize().ok());
    if path.canonicalize().is_ok_and(|path| folders.any(|folder| path.starts_with(folder))) {
        return Err(Error::input(path.display(), "is a file of one of the runs; choose another name"));
    }
    NewFile::claim(path, options.force)
}
