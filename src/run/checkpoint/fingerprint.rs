//! All that an output depends on, so that work begun for one is never carried on for another.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::input::Files;
use crate::model::Problem;
use crate::run::folder::draft::VERSION;
use crate::run::folder::hash::sha256;
use crate::run::{Inputs, Sets, Weighting};

/// How an option that wasn't given is shown, and how older folders record it.
const NONE: &str = "none";

/// The options that results depend on. Each is `None` for a command that doesn't have it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "ByFlag", into = "ByFlag")]
pub struct CommandOptions {
    pub microsim: Option<bool>,
    pub ess: Option<u32>,
    /// The digests of the runs that the work starts from, or is solved over.
    pub from: Option<String>,
    pub run: Option<String>,
    pub replicates: Option<u32>,
    pub seed: Option<u64>,
    pub sets: Option<Sets>,
    pub settings: Option<String>,
    pub weights: Option<Weighting>,
    pub version: String,
}

/// The options as `decision.json` holds them, and as messages name them.
type ByFlag = BTreeMap<String, String>;

impl CommandOptions {
    fn by_flag(&self) -> [(&'static str, Option<String>); 10] {
        [
            ("--engine", self.microsim.map(|microsim| if microsim { "microsim" } else { "exact" }.into())),
            ("--ess", self.ess.map(|ess| ess.to_string())),
            ("--from", self.from.clone()),
            ("--replicates", self.replicates.map(|count| count.to_string())),
            ("--run", self.run.clone()),
            ("--seed", self.seed.map(|seed| seed.to_string())),
            ("--sets", self.sets.map(|sets| sets.to_string())),
            ("--setting", self.settings.clone()),
            ("--weights", self.weights.map(|weights| weights.name().into())),
            ("the version", Some(self.version.clone())),
        ]
    }
}

impl From<CommandOptions> for ByFlag {
    fn from(options: CommandOptions) -> Self {
        options.by_flag().into_iter().filter_map(|(flag, value)| Some((flag.into(), value?))).collect()
    }
}

impl From<ByFlag> for CommandOptions {
    fn from(flags: ByFlag) -> Self {
        let text = |flag: &str| flags.get(flag).filter(|value| *value != NONE).cloned();
        Self {
            microsim: text("--engine").map(|engine| engine == "microsim"),
            ess: text("--ess").and_then(|ess| ess.parse().ok()),
            from: text("--from"),
            run: text("--run"),
            replicates: text("--replicates").and_then(|count| count.parse().ok()),
            seed: text("--seed").and_then(|seed| seed.parse().ok()),
            sets: [Sets::Accepted, Sets::Posterior]
                .into_iter()
                .find(|sets| Some(sets.to_string()) == text("--sets")),
            settings: text("--setting"),
            weights: Weighting::ALL
                .into_iter()
                .find(|weights| Some(weights.name()) == text("--weights").as_deref()),
            version: text("the version").unwrap_or_default(),
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Fingerprint {
    pub options: CommandOptions,
    /// The name and SHA-256 of each input, in the order read, and then of each file of patients.
    files: Vec<(String, String)>,
    /// The same for an external model's files as they are on disk, whether or not the study lists them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    programs: Vec<(String, String)>,
    /// Where the run that the work starts from was.
    #[serde(default, rename = "from", skip_serializing_if = "Option::is_none")]
    pub from_folder: Option<String>,
}

impl Fingerprint {
    /// Of work by this version.
    pub fn new(files: &Files, options: CommandOptions) -> Self {
        let folder = files.absolute(Path::new(".")).unwrap_or_default();
        let hashed = files.read_so_far().into_iter().map(|file| {
            (file.path.strip_prefix(&folder).unwrap_or(&file.path).display().to_string(), sha256(&file.bytes))
        });
        let withheld = files.withheld().into_iter().map(|file| (file.name, file.sha256));
        Self {
            files: hashed.chain(withheld).collect(),
            options: CommandOptions { version: VERSION.into(), ..options },
            ..Self::default()
        }
    }

    /// As a finished output records it.
    pub fn recorded(inputs: &Inputs, options: CommandOptions) -> Self {
        let files = inputs.hashed().map(|file| (file.path.clone(), file.sha256.clone())).collect();
        let options = CommandOptions { settings: inputs.changes.describe_settings(), ..options };
        Self { files, options, ..Self::default() }
    }

    pub fn with_programs(mut self, problem: &Problem) -> Self {
        let hashed = |path: PathBuf| Some((path.display().to_string(), sha256(&fs::read(&path).ok()?)));
        self.programs = problem.model.program_files().into_iter().filter_map(hashed).collect();
        self
    }

    /// Without the files' names, which don't affect results.
    pub(super) fn contents(&self) -> impl std::fmt::Debug {
        (&self.options, self.files.iter().chain(&self.programs).map(|file| &file.1).collect::<Vec<_>>())
    }

    /// Why work begun for `self` is of no use for `now`.
    pub fn changes(&self, now: &Self) -> Vec<String> {
        let mut changes = Vec::new();
        let name = |file: &(String, String)| Path::new(&file.0).file_name().map(ToOwned::to_owned);
        for file in &now.files {
            let namesakes: Vec<_> = self.files.iter().filter(|before| name(before) == name(file)).collect();
            if namesakes.is_empty() {
                changes.push(format!("{} was not among its inputs", file.0));
            } else if namesakes.iter().all(|before| before.1 != file.1) {
                changes.push(format!("{} has changed", file.0));
            }
        }
        let gone = self.files.iter().filter(|before| now.files.iter().all(|file| name(file) != name(before)));
        changes.extend(gone.map(|file| format!("{} is no longer among the inputs", file.0)));
        let hashes =
            |fingerprint: &Self| fingerprint.files.iter().map(|file| file.1.clone()).collect::<Vec<_>>();
        if changes.is_empty() && hashes(self) != hashes(now) {
            let names: Vec<_> = self.files.iter().map(|file| file.0.as_str()).collect();
            changes.push(format!("its inputs were {}, in that order", names.join(", ")));
        }
        if changes.is_empty() {
            let is_kept = |before: &&(String, String)| now.programs.iter().any(|file| file.1 == before.1);
            let changed = self.programs.iter().filter(|before| !is_kept(before));
            changes.extend(changed.map(|file| format!("{} has changed", file.0)));
        }
        for ((flag, before), (_, value)) in self.options.by_flag().into_iter().zip(now.options.by_flag()) {
            if before != value {
                let [before, value] = [before, value].map(|value| value.unwrap_or(NONE.into()));
                changes.push(format!("{flag} was {before}, and is now {value}"));
            }
        }
        changes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_saved_by_flag_are_read_and_written_alike() {
        let saved = r#"{"options": {"--run": "none", "--seed": "7", "--sets": "posterior", "the version": "0.1.0"}, "files": []}"#;
        let before: Fingerprint = serde_json::from_str(saved).unwrap();
        assert_eq!(
            (before.options.seed, before.options.sets, &before.options.run),
            (Some(7), Some(Sets::Posterior), &None)
        );
        let mut now: Fingerprint = serde_json::from_str(&serde_json::to_string(&before).unwrap()).unwrap();
        assert!(before.changes(&now).is_empty());
        (now.options.seed, now.options.run) = (Some(8), Some("run 1f".into()));
        assert_eq!(before.changes(&now), ["--run was none, and is now run 1f", "--seed was 7, and is now 8"]);
    }
}
