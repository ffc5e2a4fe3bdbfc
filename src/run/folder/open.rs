//! Reads a run folder.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use super::draft::{FORMAT, FORMAT_WITH_CHANGES, VERSION, damaged};
use super::failure::Part;
use super::hash::{sha256, with_unix_line_ends};
use crate::error::{Error, Result};
use crate::model::Problem;
use crate::run::sensitivity::{SENSITIVITY, SensitivityRow};
use crate::run::tables::read;
use crate::run::{
    CurveRow, DecisionRecord, DerivedRow, DrawTable, FitRow, Kind, ParameterRow, QuantityRow, Record, Role,
    Sets,
};
use crate::study::patients::Summary;
use crate::study::{Accept, Priors};

/// A finished run. Each table is read when it is asked for.
pub struct Run {
    folder: PathBuf,
    pub record: Record,
}

impl Run {
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(Kind::Run.record());
        if !path.is_file() && crate::run::is_unfinished(folder) {
            let cause = "is unfinished; unless it is still being written, repeat its command with --resume";
            return Err(Error::input(folder.display(), cause));
        } else if !path.is_file() {
            let found = if folder.is_dir() { "has no run.json" } else { "is not a folder" };
            return Err(Error::input(
                folder.display(),
                format!("{found}; give a folder that `calibrate` wrote"),
            ));
        }
        let mut run = Self { folder: folder.to_owned(), record: read_json(&path)? };
        if run.record.accept.auto_max_deviance.is_none() {
            let is_fitted = |row: &&FitRow| row.role == Role::Fit && row.observed.is_some();
            let fitted = run.fit().ok().map(|rows| rows.iter().filter(is_fitted).count());
            run.record.accept.auto_max_deviance = fitted.map(Accept::auto_limit);
        }
        Ok(run)
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Tells this run's results from any other's, wherever the folder is.
    pub fn digest(&self) -> String {
        let results = ["posterior.csv", "accepted.csv", "proposals.json"];
        let read = |name| with_unix_line_ends(&std::fs::read(self.folder().join(name)).unwrap_or_default());
        let results = results.map(|name| sha256(&read(name)));
        let inputs = self.record.inputs.hashed().map(|file| file.sha256.as_str());
        let settings = self.record.inputs.changes.describe_settings();
        let all: String =
            results.iter().map(String::as_str).chain(inputs).chain(settings.as_deref()).collect();
        format!("run {}", &sha256(all.as_bytes())[..16])
    }

    /// The parameters in `summary.csv`: the posterior's rows, then those of the accepted sets, if any.
    pub fn summary(&self) -> Result<Vec<ParameterRow>> {
        self.summary_rows(false)
    }

    /// Like `summary`, for the study's derived values.
    pub fn derived(&self) -> Result<Vec<DerivedRow>> {
        self.summary_rows(true)
    }

    fn summary_rows<Row: DeserializeOwned>(&self, of_derived: bool) -> Result<Vec<Row>> {
        const NAME_COLUMN: usize = 1;
        let is_derived = |cells: &csv::StringRecord| {
            self.record.derived.iter().any(|name| cells.get(NAME_COLUMN) == Some(name.as_str()))
        };
        Ok(read::rows_where(&self.folder.join("summary.csv"), |cells| is_derived(cells) == of_derived)?.1)
    }

    pub fn fit(&self) -> Result<Vec<FitRow>> {
        self.predictions("fit.csv")
    }

    pub fn curves(&self) -> Result<Vec<CurveRow>> {
        self.predictions("curves.csv")
    }

    /// No rows, in a run that says that it could not make them.
    fn predictions<Row: DeserializeOwned>(&self, name: &str) -> Result<Vec<Row>> {
        let path = self.folder.join(name);
        if self.record.lacks(Part::Predictions) && !path.exists() {
            Ok(Vec::new())
        } else {
            Ok(read::rows(&path)?.1)
        }
    }

    /// No rows, in a run whose predictions failed or that was made before this was recorded.
    pub fn sensitivity(&self) -> Result<Vec<SensitivityRow>> {
        let path = self.folder.join(SENSITIVITY);
        if path.exists() { Ok(read::rows(&path)?.1) } else { Ok(Vec::new()) }
    }

    /// Independent draws from the prior.
    pub fn prior(&self) -> Result<DrawTable> {
        read_draws(&self.folder.join("prior.csv"))
    }

    /// Has no rows when no sets were accepted.
    pub fn draws(&self, sets: Sets) -> Result<DrawTable> {
        let path = self.draws_path(sets);
        let table = read_draws(&path)?;
        let expected = match sets {
            Sets::Accepted => self.record.accepted_sets,
            Sets::Posterior => self.record.posterior_draws,
        };
        match table.rows.len() {
            found if found == expected => Ok(table),
            found => Err(damaged(&path, format!("it has {found} rows, but run.json says {expected}"))),
        }
    }

    /// The draws as whole sets of the run's priors, fixed parameters included.
    pub fn sets(&self, sets: Sets, priors: &Priors) -> Result<Vec<Vec<f64>>> {
        let table = self.draws(sets)?;
        let mut whole = vec![priors.central(); table.rows.len()];
        for &index in priors.free() {
            let name = &priors.names()[index];
            let missing = || damaged(&self.draws_path(sets), format!("it has no column `{name}`"));
            let values = table.column(name).ok_or_else(missing)?;
            whole.iter_mut().zip(values).for_each(|(set, value)| set[index] = value);
        }
        Ok(whole)
    }

    /// The study and its model, rebuilt from the folder alone. Patients are known only by their summaries.
    pub fn problem(&self) -> Result<Problem> {
        self.record.inputs.problem(&self.folder, false)
    }

    /// Like `problem`, with the rows of any patients that the run kept.
    pub fn problem_with_rows(&self) -> Result<Problem> {
        self.record.inputs.problem(&self.folder, true)
    }

    /// The summary of each cohort of patients.
    pub fn patients(&self) -> Result<Vec<Summary>> {
        self.record.inputs.summaries(&self.folder)
    }

    pub fn decisions(&self) -> Result<Vec<DecisionRecord>> {
        self.record.decisions.iter().map(|name| DecisionRecord::open(&self.decision_folder(name))).collect()
    }

    /// The `summary.csv` of one of `record.decisions`.
    pub fn quantities(&self, decision: &str) -> Result<Vec<QuantityRow>> {
        Ok(read::rows(&self.decision_folder(decision).join("summary.csv"))?.1)
    }

    pub fn decision_folder(&self, name: &str) -> PathBuf {
        self.folder.join("decisions").join(name)
    }

    fn draws_path(&self, sets: Sets) -> PathBuf {
        self.folder.join(format!("{sets}.csv"))
    }
}

impl DecisionRecord {
    pub fn open(folder: &Path) -> Result<Self> {
        read_json(&folder.join(Kind::Decision.record()))
    }
}

fn read_draws(path: &Path) -> Result<DrawTable> {
    read::numbers(path).map(|(columns, rows)| DrawTable { columns, rows })
}

/// The format is checked first, as a newer one may not have today's keys.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let bytes = std::fs::read(path).map_err(|cause| damaged(path, cause))?;
    let value: serde_json::Value = serde_json::from_slice(&bytes).map_err(|cause| damaged(path, cause))?;
    let known = if value["inputs"]["changes"].is_object() { FORMAT_WITH_CHANGES } else { FORMAT };
    match value["format"].as_u64() {
        Some(format) if (FORMAT..=known).contains(&format) => {
            serde_json::from_slice(&bytes).map_err(|cause| damaged(path, cause))
        }
        Some(newer) if newer > FORMAT => Err(Error::input(
            path.display(),
            format!("is in format {newer}, and oncocal {VERSION} reads format {FORMAT}; use a newer oncocal"),
        )),
        _ => Err(damaged(path, "it has no valid `format`")),
    }
}
