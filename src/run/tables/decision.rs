//! A decision's output, within a run folder or in one of its own.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::decide::{Answer, Assumption, Estimate, Outcome, Units};
use crate::error::Result;
use crate::math::stats::Summary;
use crate::output::csv::{number, sheet, text};
use crate::output::{Figure, Sheet};
use crate::readable::{figure, grouped};
use crate::run::folder::draft::PROGRAM;
use crate::run::folder::draft::{FORMAT, VERSION};
use crate::run::{Average, Draft, Kind, NamedDecision, Record, Sets};

/// `decision.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DecisionRecord {
    pub format: u64,
    pub program: String,
    pub version: String,
    pub name: String,
    pub solver: String,
    pub seed: u64,
    /// `None` without a run, and for an average of runs.
    pub run: Option<RunLabel>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub average: Option<Average>,
    /// Which of a run's results it was solved over; `None` without a run.
    pub sets: Option<Sets>,
    /// False when the run isn't.
    pub fit_to_use: bool,
    /// Whether the advice may come from an artefact of the model. A warning says why.
    #[serde(default)]
    pub unreliable: bool,
    /// The rows of `draws.csv`.
    pub draws: usize,
    /// `currency` and `effect_unit`, where they are known.
    #[serde(flatten)]
    pub units: Units,
    /// Plain sentences, the recommendation first.
    pub advice: Vec<String>,
    /// Plain sentences on what the advice rests on.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rests_on: Vec<String>,
    pub warnings: Vec<String>,
    /// The inputs that were not calibrated. Empty in a folder made before this was recorded.
    #[serde(default)]
    pub assumed: Vec<Assumption>,
    /// Only for accepted sets that were cut at a limit tighter than `auto`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub posterior: Option<PosteriorAnswer>,
    pub figures: Vec<Figure>,
    /// What `decide --resume` checks a finished folder against. A run's own decisions have `run.json` for that.
    #[serde(default, rename = "asked", skip_serializing_if = "Option::is_none")]
    pub fingerprint: Option<crate::run::Fingerprint>,
}

/// The decision over the posterior draws that meet the targets' ranges.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PosteriorAnswer {
    /// The limit that the accepted sets were cut at.
    pub max_deviance: f64,
    /// How many draws were solved.
    pub draws: usize,
    /// Why there is no answer, if there is none.
    pub missing: Option<String>,
    pub advice: Vec<String>,
    /// One for each choice.
    pub answers: Vec<Answer>,
    /// The same choices over the accepted sets.
    pub accepted_answers: Vec<Answer>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RunLabel {
    pub study: String,
    pub seed: u64,
}

/// A row of a decision's `summary.csv`.
#[derive(Deserialize)]
pub struct QuantityRow {
    pub quantity: String,
    pub key: String,
    pub mean: Option<f64>,
    pub sd: Option<f64>,
    pub lower: Option<f64>,
    pub upper: Option<f64>,
    /// The Monte Carlo standard error of `mean`, and the engine's error in it. Older folders have neither.
    #[serde(default)]
    pub mcse: Option<f64>,
    #[serde(default)]
    pub engine_error: Option<f64>,
}

impl QuantityRow {
    /// The mean with its errors.
    pub fn estimate(&self) -> Option<Estimate> {
        let [mcse, engine_error] = [self.mcse, self.engine_error].map(Option::unwrap_or_default);
        Some(Estimate { value: self.mean?, mcse, engine_error })
    }

    /// The mean and its 95% range, with the digits that the errors allow. `with_unit` writes the mean.
    pub fn readable(&self, with_unit: impl Fn(&str) -> String) -> String {
        match (self.estimate(), self.lower, self.upper) {
            (Some(mean), Some(lower), Some(upper)) if lower < upper => {
                let [mean, lower, upper] = mean.rounded_range(lower, upper);
                format!("{} ({} to {})", with_unit(&mean), grouped(&lower), grouped(&upper))
            }
            (Some(mean), ..) if mean.mcse > 0.0 || mean.engine_error > 0.0 => with_unit(&mean.rounded()),
            _ => with_unit(&figure(self.mean, 4)),
        }
    }
}

impl DecisionRecord {
    pub fn new(named: &NamedDecision, seed: u64, over: Option<(&Record, Sets)>, outcome: &Outcome) -> Self {
        let flaw = over.and_then(|(run, _)| run.stopped.flaw());
        let alarm = flaw.map(|flaw| format!("NOT FIT TO USE: this rests on a run in which {flaw}"));
        Self {
            format: FORMAT,
            program: PROGRAM.into(),
            version: VERSION.into(),
            name: named.decision.name.clone(),
            solver: named.solver.clone(),
            seed,
            run: over.map(|(run, _)| RunLabel { study: run.study.clone(), seed: run.seed }),
            average: None,
            sets: over.map(|(_, sets)| sets),
            fit_to_use: flaw.is_none(),
            unreliable: outcome.unreliable,
            draws: outcome.draws.rows.len(),
            units: outcome.units.clone(),
            advice: outcome.advice.clone(),
            rests_on: outcome.rests_on.clone(),
            warnings: alarm.into_iter().chain(outcome.warnings.clone()).collect(),
            assumed: Vec::new(),
            posterior: None,
            figures: outcome.figures.clone(),
            fingerprint: None,
        }
    }
}

pub fn summary_sheet(outcome: &Outcome) -> Sheet {
    let rows = outcome.summary.iter().map(|row| {
        let Summary { mean, sd, lower, median, upper } = row.summary;
        let labels = [text(&row.quantity), text(&row.key)];
        labels
            .into_iter()
            .chain([mean, sd, lower, median, upper, row.mcse, row.engine_error].map(number))
            .collect()
    });
    sheet("quantity,key,mean,sd,lower,median,upper,mcse,engine_error".split(','), rows)
}

/// Writes all but the plots into `folder`, which is relative to the draft.
pub fn save_decision(draft: &Draft, folder: &Path, record: &DecisionRecord, outcome: &Outcome) -> Result<()> {
    draft.write_csv(folder.join("summary.csv"), &summary_sheet(outcome))?;
    draft.write_csv(folder.join("draws.csv"), &outcome.draws)?;
    for (name, sheet) in &outcome.sheets {
        draft.write_csv(folder.join(name), sheet)?;
    }
    for (name, text) in &outcome.texts {
        draft.write(folder.join(name), text.as_bytes())?;
    }
    draft.write_json(folder.join(Kind::Decision.record()), record)
}
