//! A study with its decisions, and the copy of its files that a run keeps.

use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::draft::damaged;
use super::hash::{as_hashed, sha256};
use crate::decide::Decision;
use crate::error::{Error, Result};
use crate::input::{Files, InputFile, Place, Table, WithheldFile, sha256_of_file};
use crate::model::{Problem, SavedPatients};
use crate::run::Draft;
use crate::study::StudyChanges;
use crate::study::patients::Summary;

const FOLDER: &str = "inputs";
const SUMMARIES: &str = "patients.json";

/// A decision, and its solver's name.
pub struct NamedDecision {
    pub decision: Decision,
    pub solver: String,
}

impl NamedDecision {
    pub fn read(place: &Place, name: &str, problem: Option<&Problem>) -> Result<Self> {
        Ok(Self { decision: Decision::read(place, name, problem)?, solver: place.key("solver").parse()? })
    }
}

/// Everything that a calibration starts from, validated.
pub struct Source {
    pub files: Files,
    pub problem: Problem,
    pub decisions: Vec<NamedDecision>,
}

impl Source {
    pub fn load(files: Files, study: &Path, targets: &[PathBuf], changes: &StudyChanges) -> Result<Self> {
        let problem = Problem::load_with(&files, study, targets, changes, None)?;
        Self::with_decisions(files, problem)
    }

    fn with_decisions(files: Files, problem: Problem) -> Result<Self> {
        let mut decisions: Vec<NamedDecision> = Vec::new();
        for (index, file) in problem.study.decisions.iter().enumerate() {
            let listed = problem.study.root.key("decisions").index(index);
            let place = listed.open_yaml(file)?;
            let name = Path::new(file).file_stem().unwrap_or_default().to_string_lossy();
            // Some file systems ignore case.
            if decisions.iter().any(|other| other.decision.name.to_lowercase() == name.to_lowercase()) {
                return Err(
                    listed.error(format!("two decisions would be written to decisions/{name}; rename one"))
                );
            }
            if name.chars().all(|letter| letter == '.') {
                return Err(listed.error(format!("`{name}` can't name a folder; rename the file")));
            }
            decisions.push(NamedDecision::read(&place, &name, Some(&problem))?);
        }
        Ok(Self { files, problem, decisions })
    }

    fn summaries_json(&self) -> Result<Vec<u8>> {
        serde_json::to_vec(&self.problem.study.summaries())
            .map_err(|cause| Error::failed("save the patients' summaries", cause))
    }

    /// What is legal but probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        self.files.warnings().into_iter().chain(self.problem.unused_parameters()).collect()
    }
}

/// The manifest of `inputs/`. Paths are relative to that folder, with `/` between their parts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Inputs {
    pub study: String,
    /// The files given with `--targets`.
    pub targets: Vec<String>,
    /// What `--growth`, `--setting` and `--priors` laid over the study.
    #[serde(default, skip_serializing_if = "StudyChanges::is_empty")]
    pub changes: StudyChanges,
    pub files: Vec<SavedFile>,
    /// Each of the study's `patients`, by the path that the study gives. It is among `files` only under `keep_rows`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub patients: Vec<SavedFile>,
    /// The file of their summaries, beside `inputs/`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    summaries: Option<SavedFile>,
    /// The folder that `inputs/` mirrors, kept only when one file names another by an absolute path.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub origin: Option<PathBuf>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SavedFile {
    pub path: String,
    pub sha256: String,
    pub read_as: String,
}

impl Inputs {
    /// Lays out the files that `source` was read from, under the deepest folder from which they still find each
    /// other. That is usually the one they share, but `../studies/priors.yaml` climbs above it.
    pub fn plan(source: &Source, study: &Path, targets: &[PathBuf], changes: &StudyChanges) -> Result<Self> {
        let files = &source.files;
        let patients = SavedPatients { summaries: source.problem.study.summaries(), with_rows: Vec::new() };
        let summaries = SavedFile {
            path: SUMMARIES.into(),
            sha256: sha256(&source.summaries_json()?),
            read_as: "summaries of the patients".into(),
        };
        let read = files.read_so_far();
        let study = &as_read(files, study)?;
        let targets = targets.iter().map(|path| as_read(files, path)).collect::<Result<Vec<_>>>()?;
        let priors = changes.priors.as_ref().map(|path| as_read(files, path)).transpose()?;
        let under = |root: &Path| Self {
            study: relative(study, root),
            targets: targets.iter().map(|path| relative(path, root)).collect(),
            changes: StudyChanges {
                settings: changes.settings.clone(),
                priors: priors.as_ref().map(|path| relative(path, root).into()),
            },
            files: read.iter().map(|file| SavedFile::of(file, root)).collect(),
            patients: files.withheld().into_iter().map(SavedFile::withheld).collect(),
            summaries: (!patients.summaries.is_empty()).then(|| summaries.clone()),
            origin: None,
        };
        let elsewhere = std::path::absolute("/a folder that no input names").map_err(Error::io(study))?;
        let replays = |inputs: &Self| {
            let files = inputs.mounted(&elsewhere, read.iter().map(|file| file.bytes.clone()));
            let (study, targets, changes) = inputs.arguments(&elsewhere);
            let problem = Problem::load_with(&files, &study, &targets, &changes, Some(&patients));
            // An `external` program can't run in a folder that doesn't exist, which is no fault of a path.
            !matches!(
                problem.and_then(|problem| Source::with_decisions(files, problem)),
                Err(Error::Input { .. })
            )
        };
        let roots =
            study.ancestors().skip(1).filter(|root| read.iter().all(|file| file.path.starts_with(root)));
        let deepest = roots.clone().next().unwrap_or(Path::new(""));
        let movable = roots.map(under).find(replays);
        Ok(movable.unwrap_or_else(|| Self { origin: Some(deepest.to_owned()), ..under(deepest) }))
    }

    /// Every input, whether or not the run has a copy.
    pub fn hashed(&self) -> impl Iterator<Item = &SavedFile> + Clone {
        self.files.iter().chain(&self.patients)
    }

    /// The files of patients of which the run has no copy.
    pub fn withheld(&self) -> impl Iterator<Item = &SavedFile> + Clone {
        let is_first = move |at: usize, file: &SavedFile| {
            !self.patients[..at]
                .iter()
                .any(|earlier| earlier.path == file.path && earlier.sha256 == file.sha256)
        };
        let distinct = self.patients.iter().enumerate().filter(move |&(at, file)| is_first(at, file));
        distinct.map(|(_, file)| file).filter(|file| self.copy_of(file).is_none())
    }

    /// Like `hashed`, but a file of patients is listed once, even if it has a copy or several items name it.
    pub fn listed(&self) -> impl Iterator<Item = &SavedFile> + Clone {
        self.files.iter().chain(self.withheld())
    }

    fn copy_of(&self, patients: &SavedFile) -> Option<&SavedFile> {
        self.files.iter().find(|file| file.sha256 == patients.sha256)
    }

    pub fn save(&self, source: &Source, draft: &Draft) -> Result<()> {
        if let Some(file) = &self.summaries {
            draft.write(&file.path, &source.summaries_json()?)?;
        }
        let mut copies = self.files.iter().zip(source.files.read_so_far());
        copies.try_for_each(|(saved, file)| draft.write(Path::new(FOLDER).join(&saved.path), &file.bytes))
    }

    pub fn summaries(&self, folder: &Path) -> Result<Vec<Summary>> {
        let Some(file) = &self.summaries else { return Ok(Vec::new()) };
        serde_json::from_slice(&file.read(folder)?).map_err(|cause| damaged(&folder.join(&file.path), cause))
    }

    /// The problem as it was when the run in `folder` was made. Rows that it kept are read only if `wants_rows`.
    pub fn problem(&self, folder: &Path, wants_rows: bool) -> Result<Problem> {
        let copies = folder.join(FOLDER);
        let bytes = self.files.iter().map(|saved| saved.read(&copies)).collect::<Result<Vec<_>>>()?;
        let root = match &self.origin {
            Some(origin) => origin.clone(),
            None => copies.canonicalize().map_err(|cause| damaged(&copies, cause))?,
        };
        let (study, targets, changes) = self.arguments(&root);
        // Rows are streamed from the disk, where `root` may be an `origin` that has changed.
        let has_rows = |&index: &usize| {
            let is_intact = |copy: &SavedFile| {
                sha256_of_file(&root.join(&copy.path)).is_ok_and(|hash| hash == copy.sha256)
            };
            wants_rows && self.copy_of(&self.patients[index]).is_some_and(is_intact)
        };
        let with_rows = (0..self.patients.len()).filter(has_rows).collect();
        let patients = SavedPatients { summaries: self.summaries(folder)?, with_rows };
        Problem::load_with(
            &self.mounted(&root, bytes.into_iter()),
            &study,
            &targets,
            &changes,
            Some(&patients),
        )
    }

    fn mounted(&self, root: &Path, bytes: impl Iterator<Item = std::sync::Arc<[u8]>>) -> Files {
        let file = |(saved, bytes): (&SavedFile, _)| InputFile {
            path: root.join(&saved.path),
            bytes,
            reading: saved.read_as.clone(),
        };
        Files::replay(self.files.iter().zip(bytes).map(file).collect())
    }

    fn arguments(&self, root: &Path) -> (PathBuf, Vec<PathBuf>, StudyChanges) {
        let priors = self.changes.priors.as_ref().map(|path| root.join(path));
        let changes = StudyChanges { settings: self.changes.settings.clone(), priors };
        (root.join(&self.study), self.targets.iter().map(|path| root.join(path)).collect(), changes)
    }
}

impl SavedFile {
    fn of(file: &InputFile, root: &Path) -> Self {
        Self { path: relative(&file.path, root), sha256: sha256(&file.bytes), read_as: file.reading.clone() }
    }

    fn withheld(file: WithheldFile) -> Self {
        Self { path: file.name, sha256: file.sha256, read_as: "rows of patients".into() }
    }

    fn read(&self, copies: &Path) -> Result<std::sync::Arc<[u8]>> {
        let path = copies.join(&self.path);
        if !Path::new(&self.path).components().all(|part| matches!(part, Component::Normal(_))) {
            return Err(damaged(&path, "run.json lists it, but it is outside inputs/"));
        }
        let bytes = std::fs::read(&path).map_err(|cause| damaged(&path, cause))?;
        let bytes = as_hashed(bytes, &self.sha256);
        Ok(bytes.ok_or_else(|| damaged(&path, "it has been changed since the run was made"))?.into())
    }
}

/// The path under which a file named on the command line was read. A replay is asked, as the disk may
/// resolve links otherwise, and a pipe is gone by now.
fn as_read(files: &Files, path: &Path) -> Result<PathBuf> {
    let replay = Files::replay(files.read_so_far());
    Table::open(&replay, &files.locate(path)).ok();
    let file = replay.read_so_far().pop().ok_or_else(|| Error::input(path.display(), "was never read"))?;
    Ok(file.path)
}

fn relative(path: &Path, root: &Path) -> String {
    let parts = path.strip_prefix(root).unwrap_or(path).components();
    let names = parts.filter(|part| matches!(part, Component::Normal(_)));
    names.map(|name| name.as_os_str().to_string_lossy()).collect::<Vec<_>>().join("/")
}
