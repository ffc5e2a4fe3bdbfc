//! The kinds of output folder, and writing the files of one.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::output::Sheet;

/// What marks a folder as this program's own.
pub const PROGRAM: &str = "oncocal";

/// Rises only when an older version would misread a folder; new files, keys and columns don't raise it.
pub const FORMAT: u64 = 1;
/// The format of a run whose study was changed by options, as an older version would read it without the changes.
pub const FORMAT_WITH_CHANGES: u64 = 2;
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

pub fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::input(
        path.display(),
        format!("the run folder is damaged: {cause}; restore it, or calibrate again"),
    )
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    Run,
    Decision,
    Sbc,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Run, Self::Decision, Self::Sbc];

    /// The file that describes the folder.
    pub fn record(self) -> &'static str {
        match self {
            Self::Run => "run.json",
            Self::Decision => "decision.json",
            Self::Sbc => "sbc.json",
        }
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Run => "a run",
            Self::Decision => "a decision's output",
            Self::Sbc => "a simulation-based check",
        }
    }

    pub fn is_in(self, folder: &Path) -> bool {
        is_record(&folder.join(self.record()))
    }
}

/// Whether the file is JSON that this program wrote to describe a folder.
pub fn is_record(path: &Path) -> bool {
    let bytes = fs::read(path).unwrap_or_default();
    serde_json::from_slice::<serde_json::Value>(&bytes).is_ok_and(|record| record["program"] == PROGRAM)
}

/// The files of a folder, before they are moved into it.
pub struct Draft {
    path: Option<PathBuf>,
}

impl Draft {
    pub fn at(path: PathBuf) -> Self {
        Self { path: Some(path) }
    }

    /// For a process that only passes through on its way to a later step.
    pub fn nowhere() -> Self {
        Self { path: None }
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
        let Some(folder) = &self.path else { return Ok(()) };
        let path = folder.join(name);
        let write = || {
            fs::create_dir_all(path.parent().unwrap_or(folder))?;
            let mut file = fs::File::create(&path)?;
            file.write_all(bytes)?;
            // Otherwise a power cut could keep the rename and lose the contents.
            file.sync_all()
        };
        write().map_err(Error::io(&path))
    }

    pub fn write_csv(&self, name: impl AsRef<Path>, sheet: &Sheet) -> Result<()> {
        self.write(name, &crate::output::csv::to_bytes(sheet)?)
    }

    pub fn write_json(&self, name: impl AsRef<Path>, value: &impl Serialize) -> Result<()> {
        let json = serde_json::to_string_pretty(value).map_err(|cause| Error::failed("write JSON", cause))?;
        self.write(name, (json + "\n").as_bytes())
    }
}
