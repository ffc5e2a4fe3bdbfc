//! Writes a study's files into a folder, and replaces none.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use crate::error::{Error, Result};

/// A path within the folder, and the text.
pub type File<'a> = (&'a str, &'a str);

pub struct Initialised {
    pub study: PathBuf,
    /// The files that weren't there already.
    pub written: Vec<PathBuf>,
}

/// The study is the first of `files`.
pub fn write_study(files: &[File], folder: &Path) -> Result<Initialised> {
    let missing = missing(files, folder)?;
    write(&missing, folder)?;
    let written = missing.iter().map(|(name, _)| folder.join(name)).collect();
    Ok(Initialised { study: folder.join(files[0].0), written })
}

/// How a file in `folder`, which may not exist yet, names `file`.
pub fn path_from(folder: &Path, file: &Path) -> Result<PathBuf> {
    let (from, to) = (resolved(folder)?, resolved(file.parent().unwrap_or(file))?);
    let shared = from.components().zip(to.components()).take_while(|(one, other)| one == other).count();
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    let path: PathBuf = up.chain(to.components().skip(shared)).collect();
    Ok(path.join(file.file_name().unwrap_or_default()))
}

/// An absolute path without links or `..`.
fn resolved(folder: &Path) -> Result<PathBuf> {
    let mut path = fs::canonicalize(".").map_err(Error::io("."))?;
    for part in folder.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir => _ = path.pop(),
            _ => path.push(part),
        }
        path = fs::canonicalize(&path).unwrap_or(path);
    }
    Ok(path)
}

/// The files still to be written. Examples share some, so one that is there unchanged is no obstacle.
fn missing<'a>(files: &[File<'a>], folder: &Path) -> Result<Vec<File<'a>>> {
    let (mut missing, mut different) = (Vec::new(), Vec::new());
    for &(name, text) in files {
        let path = folder.join(name);
        let is_no_folder = |above: &&Path| above.is_symlink() && !above.exists() || above.is_file();
        if let Some(obstacle) = path.ancestors().skip(1).find(is_no_folder) {
            return Err(Error::input(obstacle.display(), "is not a folder; choose another DIR"));
        }
        match path.symlink_metadata() {
            Err(cause) if cause.kind() == ErrorKind::NotFound => missing.push((name, text)),
            Err(cause) => return Err(Error::io(path)(cause)),
            Ok(_) if path.is_file() && fs::read(&path).map_err(Error::io(&path))? == text.as_bytes() => {}
            Ok(_) => different.push(path.display().to_string()),
        }
    }
    let cause = match different.len() {
        0 => return Ok(missing),
        1 => "exists and differs from the file to be written, so nothing was written; move it",
        _ => "exist and differ from the files to be written, so nothing was written; move them",
    };
    Err(Error::input(different.join(", "), format!("{cause}, or choose another DIR")))
}

/// Writes all or none: a file cut short by a full disk would later pass for the user's own work.
fn write(files: &[File], folder: &Path) -> Result<()> {
    let mut made = Vec::new();
    let written = files.iter().try_for_each(|(name, text)| {
        let path = folder.join(name);
        let mut write = || {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            let mut new = fs::File::create_new(&path)?;
            made.push(path.clone());
            new.write_all(text.as_bytes())
        };
        write().map_err(Error::io(&path))
    });
    written.inspect_err(|_| made.iter().for_each(|path| _ = fs::remove_file(path)))
}
