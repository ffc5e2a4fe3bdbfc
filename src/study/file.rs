//! The study file.

use std::marker::PhantomData;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use schemars::{JsonSchema, Schema};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::accept::{Accept, AcceptSettings};
use super::changes::StudyChanges;
use super::labels::Labels;
use super::likelihood::Likelihood;
use super::patients::{Cohort, Summary, with_patients};
use super::targets::Curves;
use super::{Constraint, Prior, Priors, Targets};
use crate::error::Result;
use crate::input::schema::{self, OneOrMany};
use crate::input::{Files, Place, Request, Table, Yaml};

#[derive(Clone)]
pub struct Study {
    /// The file's stem.
    pub name: String,
    pub model: String,
    pub labels: Labels,
    pub priors: Priors,
    pub targets: Targets,
    /// The patients of each file and group.
    pub cohorts: Vec<Cohort>,
    pub curves: Curves,
    pub accept: Accept,
    /// Decision files, as written: `root.key("decisions").index(i).open_yaml(..)` opens one.
    pub decisions: Vec<String>,
    /// The whole file; the model reads `root.key("settings")`.
    pub root: Place,
}

/// A model, with its priors and the targets or patients to calibrate it to.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[serde(bound = "")]
#[schemars(rename = "StudyFile", bound = "Derived: JsonSchema, Patients: JsonSchema")]
struct StudyFile<Derived, Patients> {
    /// The kind of model. It decides the keys of `settings`.
    model: String,
    /// The path of the priors file, relative to this one.
    priors: String,
    /// The path of a table of targets, or a list of paths. `--targets` replaces it.
    #[serde(default, rename = "targets")]
    #[schemars(with = "OneOrMany<String>")]
    _targets: IgnoredAny,
    /// Files with a row for each patient, to be fitted with or without `targets`.
    #[serde(default, rename = "patients")]
    #[schemars(with = "OneOrMany<Patients>")]
    _patients: IgnoredAny,
    /// What the report calls groups, parameters, endpoints and derived values.
    #[serde(default)]
    labels: Labels,
    /// How the points of a survival curve are scored. Default: `conditional`.
    #[serde(default)]
    curves: Curves,
    /// Endpoints that are survival curves, beside `rfi`, `rfs`, `drfs`, `pfs`, `dss` and `os`.
    #[serde(default)]
    survival_endpoints: Vec<String>,
    /// Which parameter sets to keep, for the decisions.
    #[serde(default)]
    accept: AcceptSettings,
    /// The model's own keys.
    #[serde(default, rename = "settings")]
    #[schemars(with = "IndexMap<String, serde_json::Value>")]
    _settings: IgnoredAny,
    /// Names for predictions and expressions of them. Each run reports them, and a target may name one as its endpoint.
    #[serde(default, rename = "derived")]
    #[schemars(with = "IndexMap<String, Derived>")]
    _derived: IgnoredAny,
    #[serde(skip)]
    _forms: PhantomData<(Derived, Patients)>,
    /// Paths of decision files to solve over the accepted sets.
    #[serde(default)]
    decisions: Vec<String>,
}

/// The priors of a study's parameters.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct PriorsFile {
    /// Each parameter's name, with its prior or a fixed value.
    #[serde(rename = "parameters")]
    #[schemars(with = "IndexMap<String, Prior>")]
    _parameters: IgnoredAny,
    /// Orders that the parameters must keep. The prior is cut to them.
    #[serde(rename = "constraints")]
    #[schemars(with = "Vec<Constraint>")]
    _constraints: IgnoredAny,
}

pub fn priors_schema() -> Schema {
    schema::of::<PriorsFile>()
}

impl Study {
    /// The data, as calibration sees them. It is whole only if every cohort has its rows.
    pub fn likelihood(&self) -> Box<dyn Likelihood> {
        with_patients(Box::new(self.targets.clone()), &self.cohorts)
    }

    /// Each item of `patients`.
    pub fn patient_files(&self) -> Result<Vec<Place>> {
        patient_files(&self.root)
    }

    pub fn summaries(&self) -> Vec<Summary> {
        self.cohorts.iter().map(|cohort| cohort.summary.clone()).collect()
    }

    /// Whether the posterior differs from the prior.
    pub fn fits_anything(&self) -> bool {
        !self.cohorts.is_empty() || self.targets.rows().iter().any(|row| row.is_fitted())
    }

    /// Takes any `model` and `settings`. `Derived` is the written form of a derived value, which the models define.
    /// `Patients` is that of a file of patients.
    pub fn schema<Derived: JsonSchema, Patients: JsonSchema>() -> Schema {
        schema::of::<StudyFile<Derived, Patients>>()
    }

    /// `targets`, unless empty, replaces the study's own targets files. `read_cohorts` is given its `patient_files`.
    pub fn load(
        files: &Files,
        path: &Path,
        targets: &[PathBuf],
        changes: &StudyChanges,
        read_cohorts: impl FnOnce(&[Place]) -> Result<Vec<Cohort>>,
    ) -> Result<Self> {
        let root = changes.apply(Yaml::open(files, path)?, files)?;
        let written: StudyFile<(), ()> = root.parse()?;
        let priors = read_priors(&root.key("priors").open_yaml(&written.priors)?)?;
        let tables = open_targets(files, &root.key("targets"), targets)?;
        let cohorts = read_cohorts(&patient_files(&root)?)?;
        if tables.is_empty() && cohorts.is_empty() {
            let cause = "no targets are given; expected the path of a table, a list of paths, or `patients`";
            return Err(root.key("targets").error(cause));
        }
        let quantities = derived_quantities(&root.key("derived"))?;
        let targets =
            Targets::read_declaring(&tables, written.curves, &written.survival_endpoints, &quantities)?;
        let summaries = cohorts.iter().map(|cohort| &cohort.summary);
        let targets = targets.with_estimates(summaries.clone().map(|one| (one, one.group.as_str())))?;
        summaries.filter_map(|one| targets.overlap_with(one)).for_each(|warning| files.warn(warning));
        let accept = written.accept.resolve(targets.judged_count(), &root.key("accept"))?;
        targets.warnings().iter().for_each(|warning| files.warn(warning.clone()));
        for (index, name) in written.survival_endpoints.iter().enumerate() {
            if !targets.rows().iter().any(|row| row.query.endpoint.to_lowercase() == name.to_lowercase()) {
                let place = root.key("survival_endpoints").index(index);
                files.warn(place.error(format!("no target has the endpoint `{name}`")).to_string());
            }
        }
        if accept.sets == 0
            && let Some(range) = targets.rows().iter().find(|row| row.is_range() && !row.validate)
        {
            files.warn(format!(
                "{}: this range has no effect, as only accepted sets meet ranges and `accept.sets` is 0",
                range.place
            ));
        }
        Ok(Self {
            name: path.file_stem().unwrap_or_default().to_string_lossy().into(),
            model: written.model,
            labels: written.labels.checked(&root, &priors, &targets)?,
            priors,
            targets,
            cohorts,
            curves: written.curves,
            accept,
            decisions: written.decisions,
            root,
        })
    }
}

/// `patients` holds a list of files, or just one.
fn patient_files(root: &Place) -> Result<Vec<Place>> {
    let place = root.key("patients");
    Ok(match place.parse::<Option<serde_yaml::Value>>()? {
        None => Vec::new(),
        Some(serde_yaml::Value::Sequence(items)) => {
            (0..items.len()).map(|index| place.index(index)).collect()
        }
        Some(_) => vec![place],
    })
}

/// The derived values that are expressions, means or quantiles. Any other is scored as its endpoint would be.
fn derived_quantities(place: &Place) -> Result<Vec<String>> {
    let mut written: IndexMap<String, serde_yaml::Value> = place.parse()?;
    written
        .retain(|_, value| !value.is_mapping() || value.get("statistic").or(value.get("quantile")).is_some());
    Ok(written.into_keys().collect())
}

/// A whole priors file, which has no other keys.
pub fn read_priors(file: &Place) -> Result<Priors> {
    file.parse::<PriorsFile>()?;
    Priors::read(file)
}

/// The `replacements` if there are any; else the path, or list of paths, at `place`.
fn open_targets(files: &Files, place: &Place, replacements: &[PathBuf]) -> Result<Vec<Table>> {
    let request = Request { columns: &["endpoint"], ..Request::default() };
    let tables: Vec<Table> = if !replacements.is_empty() {
        replacements.iter().map(|path| Table::open_with(files, path, request)).collect::<Result<_>>()?
    } else if place.is_list() {
        let paths: Vec<String> = place.parse()?;
        paths
            .iter()
            .enumerate()
            .map(|(index, path)| place.index(index).open_table_with(path, request))
            .collect::<Result<_>>()?
    } else {
        place
            .parse::<Option<String>>()?
            .iter()
            .map(|path| place.open_table_with(path, request))
            .collect::<Result<_>>()?
    };
    for (index, table) in tables.iter().enumerate() {
        if tables[..index].iter().any(|earlier| earlier.name() == table.name()) {
            return Err(table.error("is given twice as targets, which would count its evidence twice"));
        }
    }
    Ok(tables)
}
