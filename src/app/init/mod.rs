//! A study to run and to edit: a built-in example, or one that fits a file of patients.

mod block;
mod defaults;
mod folder;
mod from_rows;
mod study_text;
mod yaml;

use std::path::Path;

pub use self::block::{EventColumns, RowsOptions};
pub use self::folder::Initialised;
pub use self::from_rows::init_from_rows;
use super::examples::EXAMPLES;
use crate::error::{Error, Result};
use crate::input::unknown;

pub fn init(name: &str, folder: &Path) -> Result<Initialised> {
    let example = EXAMPLES.iter().find(|example| example.name == name).ok_or_else(|| {
        Error::input("EXAMPLE", unknown("example", name, EXAMPLES.iter().map(|example| example.name)))
    })?;
    let files: Vec<_> = example.files().map(|file| (file.path, file.text)).collect();
    folder::write_study(&files, folder)
}
