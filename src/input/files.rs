//! Reads every input file and records its bytes, so that a run can save its inputs and replay them.

use std::fmt::Display;
use std::io::{self, ErrorKind, Read};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sha2::{Digest, Sha256};

use super::{encoding, formats};
use crate::error::{Error, Result};

const MAX_FILE_BYTES: u64 = 256 << 20;

/// The place in another file that names a file to be read, if there is one.
pub(super) type NamedAt<'a> = Option<&'a dyn Display>;

/// A cheap, shared handle. Reading a path twice gives the same bytes.
#[derive(Clone, Default)]
pub struct Files(Arc<Mutex<Record>>);

#[derive(Default)]
struct Record {
    read: Vec<InputFile>,
    withheld: Vec<WithheldFile>,
    /// Stands in for the disk during a replay.
    saved: Option<Vec<InputFile>>,
    warnings: Vec<String>,
    /// What relative paths start from; the working folder if it is empty.
    folder: PathBuf,
    /// The workbook whose sheet the user has named, and that name.
    sheet: Option<(PathBuf, String)>,
    /// Whether that file has been read as a workbook.
    is_sheet_used: bool,
}

#[derive(Clone)]
pub struct InputFile {
    /// Absolute, with `.` and `..` resolved.
    pub path: PathBuf,
    pub bytes: Arc<[u8]>,
    /// How it was read, for people: "UTF-8, comma-separated, 52 rows".
    pub reading: String,
}

/// A confidential file, of which only the hash is recorded.
#[derive(Clone)]
pub struct WithheldFile {
    pub path: PathBuf,
    /// As the study writes it.
    pub name: String,
    pub sha256: String,
}

/// A file, not yet decoded.
pub(super) struct Opened {
    /// The path, as messages show it.
    pub name: String,
    pub bytes: Arc<[u8]>,
    /// Its position among the files read.
    pub position: usize,
}

impl Opened {
    pub fn decode(self) -> Result<Text> {
        let Self { name, bytes, position } = self;
        let (content, encoding) = encoding::decode(&bytes).map_err(|cause| Error::input(&name, cause))?;
        Ok(Text { name, content, encoding, position })
    }
}

/// A file, decoded.
pub(super) struct Text {
    /// The path, as messages show it.
    pub name: String,
    pub content: String,
    encoding: &'static str,
    /// Its position among the files read.
    position: usize,
}

impl Files {
    /// Reads from disk.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads the given copies in place of the files at their paths, and nothing else.
    pub fn replay(saved: Vec<InputFile>) -> Self {
        Self(Arc::new(Mutex::new(Record { saved: Some(saved), ..Record::default() })))
    }

    /// Reads relative paths from `folder`, and still names files as they were written.
    pub fn relative_to(self, folder: &Path) -> Self {
        self.record().folder = folder.into();
        self
    }

    /// Has the workbook at `path` read from the sheet of this name.
    pub fn choose_sheet(&self, path: &Path, sheet: &str) {
        self.record().sheet = Some((path.into(), sheet.into()));
    }

    pub(super) fn chosen_sheet(&self, path: &Path) -> Option<String> {
        let mut record = self.record();
        let (_, sheet) = record.sheet.clone().filter(|(workbook, _)| workbook == path)?;
        record.is_sheet_used = true;
        Some(sheet)
    }

    /// The path by which the system finds what is written as `path`.
    pub fn locate(&self, path: &Path) -> PathBuf {
        self.record().folder.join(path)
    }

    pub fn absolute(&self, path: &Path) -> io::Result<PathBuf> {
        Ok(normalise(&std::path::absolute(self.locate(path))?))
    }

    /// Every file read so far, in order.
    pub fn read_so_far(&self) -> Vec<InputFile> {
        self.record().read.clone()
    }

    /// Calls `read` to read the confidential file at `path`, which is already located. It reads from the disk even
    /// in a replay, and nothing of what it reads is recorded but that file's hash.
    pub fn withhold<T>(&self, path: &Path, name: &str, read: impl FnOnce() -> Result<T>) -> Result<T> {
        let stamp = || std::fs::metadata(path).ok().map(|file| (file.len(), file.modified().ok()));
        let before = stamp();
        let mut aside = (Vec::new(), None);
        let mut swap = || {
            let record = &mut *self.record();
            std::mem::swap(&mut record.read, &mut aside.0);
            std::mem::swap(&mut record.saved, &mut aside.1);
        };
        swap();
        let contents = read();
        swap();
        let contents = contents?;
        let sha256 = sha256_of_file(path).map_err(|cause| Error::input(path.display(), cause))?;
        if stamp() != before {
            return Err(Error::input(path.display(), "changed while it was being read; try again"));
        }
        self.record().withheld.push(WithheldFile { path: path.into(), name: name.into(), sha256 });
        Ok(contents)
    }

    /// Every file given to `withhold`, in order.
    pub fn withheld(&self) -> Vec<WithheldFile> {
        self.record().withheld.clone()
    }

    /// Notes something that is legal but probably not meant.
    pub fn warn(&self, message: String) {
        let warnings = &mut self.record().warnings;
        if !warnings.contains(&message) {
            warnings.push(message);
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let record = self.record();
        let unused = record.sheet.iter().filter(|_| !record.is_sheet_used).map(|(path, sheet)| {
            format!("{}: is not an xlsx workbook, so --sheet {sheet} has no effect", path.display())
        });
        record.warnings.iter().cloned().chain(unused).collect()
    }

    /// A file's text in whatever encoding it has, with every line ending as `\n`.
    pub fn read_text(&self, path: &Path) -> Result<String> {
        let text = self.text(path, None)?;
        self.describe(&text, "text");
        Ok(text.content)
    }

    pub(super) fn text(&self, path: &Path, named_at: NamedAt) -> Result<Text> {
        self.open(path, named_at)?.decode()
    }

    /// Undoes any gzip compression, and refuses a format that is known and not read.
    /// If the file can't be read, the error points to the place that named it, if there is one.
    pub(super) fn open(&self, path: &Path, named_at: NamedAt) -> Result<Opened> {
        let name = normalise(path).display().to_string();
        let (position, bytes) = self.bytes(path).map_err(|error| {
            let cause =
                if error.kind() == ErrorKind::NotFound { "no such file".into() } else { error.to_string() };
            match named_at {
                Some(place) => Error::input(
                    place,
                    format!("can't read `{name}`: {cause} (paths are relative to the file that names them)"),
                ),
                None => Error::input(&name, cause),
            }
        })?;
        let bytes = formats::unpack(&bytes).map_err(|cause| Error::input(&name, cause))?.unwrap_or(bytes);
        match formats::refusal(&name, &bytes) {
            Some(cause) => Err(Error::input(&name, cause)),
            None => Ok(Opened { name, bytes, position }),
        }
    }

    /// Records a file that another program reads, whatever it holds.
    pub(super) fn keep(&self, path: &Path) -> io::Result<InputFile> {
        let (position, _) = self.bytes(path)?;
        let file = &mut self.record().read[position];
        if file.reading.is_empty() {
            file.reading = "kept as it is".into();
        }
        Ok(file.clone())
    }

    /// Records what a text was read as.
    pub(super) fn describe(&self, text: &Text, format: &str) {
        self.describe_as(text.position, format!("{}, {format}", text.encoding));
    }

    pub(super) fn describe_as(&self, position: usize, reading: String) {
        self.record().read[position].reading = reading;
    }

    fn bytes(&self, path: &Path) -> io::Result<(usize, Arc<[u8]>)> {
        let absolute = self.absolute(path)?;
        let mut record = self.record();
        if let Some(position) = record.read.iter().position(|file| file.path == absolute) {
            return Ok((position, record.read[position].bytes.clone()));
        }
        let bytes: Arc<[u8]> = match &record.saved {
            Some(saved) => {
                let copy = saved.iter().find(|file| file.path == absolute);
                copy.ok_or_else(|| io::Error::other("it is not among the run's saved inputs"))?.bytes.clone()
            }
            None => read_within_limit(&record.folder.join(path))?.into(),
        };
        record.read.push(InputFile { path: absolute, bytes: bytes.clone(), reading: String::new() });
        Ok((record.read.len() - 1, bytes))
    }

    fn record(&self) -> MutexGuard<'_, Record> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// In hexadecimal. The file is read in pieces, so its size doesn't matter.
pub fn sha256_of_file(path: &Path) -> io::Result<String> {
    if !std::fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is a folder, device or pipe; expected a file"));
    }
    let (mut file, mut hasher, mut piece) = (std::fs::File::open(path)?, Sha256::new(), vec![0; 1 << 16]);
    loop {
        match file.read(&mut piece)? {
            0 => return Ok(hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()),
            length => hasher.update(&piece[..length]),
        }
    }
}

fn read_within_limit(path: &Path) -> io::Result<Vec<u8>> {
    // The kind of file is checked first, because opening a pipe that nothing writes to would wait for ever.
    let metadata = std::fs::metadata(path)?;
    if !metadata.is_file() {
        let kind = if metadata.is_dir() { "a folder" } else { "a device or pipe" };
        return Err(io::Error::other(format!("it is {kind}; expected a file")));
    }
    let mut bytes = Vec::new();
    if metadata.len() <= MAX_FILE_BYTES {
        std::fs::File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    }
    if metadata.len().max(bytes.len() as u64) > MAX_FILE_BYTES {
        return Err(io::Error::other(format!("it is larger than {} MB, the limit", MAX_FILE_BYTES >> 20)));
    }
    Ok(bytes)
}

/// Resolves `.` and `..` without the disk, which a replay must not depend on.
fn normalise(path: &Path) -> PathBuf {
    let mut normalised = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if normalised.file_name().is_some() => _ = normalised.pop(),
            _ => normalised.push(part),
        }
    }
    if normalised.as_os_str().is_empty() { path.into() } else { normalised }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::Yaml;

    #[test]
    fn a_replay_needs_no_originals() {
        let folder = tempfile::tempdir().unwrap();
        let study = folder.path().join("studies/study.yaml");
        std::fs::create_dir(study.parent().unwrap()).unwrap();
        std::fs::write(&study, "\u{feff}table: ../t.csv\r\n").unwrap();
        std::fs::write(folder.path().join("t.csv"), "a;b\n1;2\n").unwrap();
        let table = |files: &Files, name| Yaml::open(files, &study)?.key("table").open_table(name);

        let files = Files::new();
        table(&files, "../t.csv").unwrap();
        table(&files, "./../t.csv").unwrap();
        let missing = table(&files, "u.csv").err().unwrap().to_string();
        assert!(missing.contains("line 1 (table): can't read") && missing.contains("u.csv`: no such file"));
        let saved = files.read_so_far();
        assert_eq!(saved.len(), 2);
        assert_eq!(saved[1].path, folder.path().join("t.csv"));
        assert_eq!(saved[1].reading, "UTF-8, semicolon-separated, 1 row");

        folder.close().unwrap();
        assert_eq!(table(&Files::replay(saved), "../t.csv").unwrap().text(0, 1), Some("2"));
    }
}
