//! `run.json`: how a run was made, and how it ended.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::draft::{FORMAT, FORMAT_WITH_CHANGES, PROGRAM, VERSION};
use super::failure::{Failure, Part};
use crate::calibrate::{Calibration, Options, Stop};
use crate::error::Result;
use crate::run::verdict::{FitCheck, Validation, Verdict};
use crate::run::{Draft, Inputs, Kind, Loo};
use crate::study::{Accept, Study};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub format: u64,
    pub program: String,
    pub version: String,
    pub study: String,
    pub model: String,
    /// UTC, as in RFC 3339.
    pub created: String,
    pub seed: u64,
    /// The effective sample size that was asked for.
    pub ess: usize,
    pub accept: AcceptRule,
    /// The digest of the run given as `--from`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from: Option<String>,
    pub stopped: Stop,
    /// `None` in a run made before this was recorded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub verdict: Option<Verdict>,
    pub posterior_draws: usize,
    pub accepted_sets: usize,
    pub log_evidence: Option<f64>,
    pub log_evidence_se: Option<f64>,
    /// `None` if nothing was fitted or the predictions failed, and in a run made before this was recorded.
    #[serde(flatten)]
    pub loo: Option<Loo>,
    pub evaluations: u64,
    pub invalid_evaluations: u64,
    /// Runs of the model for `fit.csv`, `curves.csv`, derived values and patients' terms. `None` if those failed, and
    /// in a run made before this was recorded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub evaluations_after_sampling: Option<u64>,
    /// The exact engine's lattice: 0 is the coarsest.
    pub refinement: usize,
    /// `None` in a run made before this was recorded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub guided: Option<Guided>,
    pub seconds: f64,
    pub threads: usize,
    pub conflict: Option<ConflictRecord>,
    /// The names in `summary.csv` that are derived values and not parameters.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub derived: Vec<String>,
    /// The folders under `decisions/`.
    pub decisions: Vec<String>,
    /// Those of them whose advice may come from an artefact of the model.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unreliable_decisions: Vec<String>,
    pub warnings: Vec<String>,
    /// What could not be computed or written after sampling.
    pub errors: Vec<Failure>,
    pub inputs: Inputs,
    /// The SHA-256 of each file of results, by its path. Empty in a run made before this was recorded.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub outputs: BTreeMap<String, String>,
}

/// Which results' chains used surrogate HMC.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Guided {
    pub posterior: bool,
    pub accepted: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct AcceptRule {
    pub sets: usize,
    /// `None` for no limit.
    pub max_deviance: Option<f64>,
    /// What `max_deviance: auto` gives for these targets. A run made before this was recorded has it from `fit.csv`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub auto_max_deviance: Option<f64>,
}

impl AcceptRule {
    /// Whether ranges over the accepted sets are credible: the limit is no tighter than `auto`.
    pub fn is_credible(&self) -> bool {
        let is_wide = |limit| self.auto_max_deviance.is_some_and(|auto| Accept::is_credible(limit, auto));
        self.max_deviance.is_none_or(is_wide)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ConflictRecord {
    /// The smallest `max_deviance` that some set met.
    pub smallest_max_deviance: Option<f64>,
    pub targets: Vec<ConflictingTarget>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ConflictingTarget {
    /// Its row of `fit.csv`, from 1.
    pub row: usize,
    /// "os of north at 1 y"
    pub target: String,
    pub place: String,
}

impl Record {
    pub fn new(study: &Study, options: &Options, found: &Calibration, inputs: Inputs) -> Self {
        // JSON has no NaN or infinity.
        let finite = |value: f64| value.is_finite().then_some(value);
        let conflicting = |&row: &usize| {
            let target = &study.targets.rows()[row];
            ConflictingTarget { row: row + 1, target: target.query.to_string(), place: target.place.clone() }
        };
        let converged = match found.stop {
            Stop::Unreachable => found.posterior.diagnostics.iter().all(|one| one.passes(options.ess)),
            stop => stop == Stop::Converged,
        };
        Self {
            format: if inputs.changes.is_empty() { FORMAT } else { FORMAT_WITH_CHANGES },
            program: PROGRAM.into(),
            version: VERSION.into(),
            study: study.name.clone(),
            model: study.model.clone(),
            created: format!("{:.0}", jiff::Timestamp::now()),
            seed: options.seed,
            ess: options.ess,
            accept: AcceptRule {
                sets: options.accept.sets,
                max_deviance: finite(options.accept.max_deviance),
                auto_max_deviance: Some(study.targets.auto_max_deviance()),
            },
            from: None,
            stopped: found.stop,
            verdict: Some(Verdict { converged, fit: None, validation: None, impossible_patients: None }),
            posterior_draws: found.posterior.sets.len(),
            accepted_sets: found.accepted.sets.len(),
            log_evidence: finite(found.log_evidence),
            log_evidence_se: finite(found.log_evidence_se),
            loo: None,
            evaluations: found.evaluations,
            invalid_evaluations: found.invalid,
            evaluations_after_sampling: None,
            refinement: found.accuracy.refinement,
            guided: Some(Guided { posterior: found.guided[0], accepted: found.guided[1] }),
            seconds: 0.0,
            threads: rayon::current_num_threads(),
            conflict: found.conflict.as_ref().map(|conflict| ConflictRecord {
                smallest_max_deviance: finite(conflict.threshold),
                targets: conflict.targets.iter().map(conflicting).collect(),
            }),
            derived: Vec::new(),
            decisions: Vec::new(),
            unreliable_decisions: Vec::new(),
            warnings: Vec::new(),
            errors: Vec::new(),
            inputs,
            outputs: BTreeMap::new(),
        }
    }

    pub fn fit_check(&self) -> Option<&FitCheck> {
        self.verdict.as_ref()?.fit.as_ref()
    }

    pub fn validation(&self) -> Option<&Validation> {
        self.verdict.as_ref()?.validation.as_ref()
    }

    pub fn impossible_patients(&self) -> usize {
        self.verdict.as_ref().and_then(|verdict| verdict.impossible_patients).unwrap_or(0)
    }

    /// Adds the warnings that are new.
    pub fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    /// Whether `errors` names the part as one that failed.
    pub fn lacks(&self, part: Part) -> bool {
        self.errors.iter().any(|error| error.part == part)
    }

    /// The `errors`, but for a failure to draw, which drawing again makes good.
    pub fn missing_results(&self) -> impl Iterator<Item = &Failure> {
        self.errors.iter().filter(|error| error.part != Part::Report)
    }

    pub fn save(&self, draft: &Draft) -> Result<()> {
        draft.write_json(Kind::Run.record(), self)
    }
}
