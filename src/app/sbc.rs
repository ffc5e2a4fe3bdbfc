//! Simulation-based calibration of a study, into a folder.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::context::Context;
use super::job::{Job, StudyFiles};
use crate::calibrate::sbc::{self, Assessment, Plan};
use crate::calibrate::{DEFAULT_SEED, SOUND_ESS};
use crate::error::Result;
use crate::input::Files;
use crate::report;
use crate::run::{CommandOptions, Draft, Failure, Fingerprint, Inputs, SbcSummary, Source, save_sbc};
use crate::steps::Steps;

const DEFAULT_REPLICATES: u32 = 200;
pub const MOST_REPLICATES: u32 = 10_000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SbcOptions {
    pub files: StudyFiles,
    pub replicates: Option<u32>,
    /// Whether the simulated targets come from the microsimulation. Refits always use the exact engine.
    pub microsim: Option<bool>,
    pub seed: Option<u64>,
}

impl SbcOptions {
    pub(super) fn inherit(&mut self, before: &Fingerprint) {
        self.seed = self.seed.or(before.options.seed);
        self.replicates = self.replicates.or(before.options.replicates);
        self.microsim = self.microsim.or(before.options.microsim);
    }

    pub(super) fn load(&self, files: &Files) -> Result<impl Job + use<>> {
        let source = self.files.load(files)?;
        let plan = Plan {
            replicates: self.replicates.unwrap_or(DEFAULT_REPLICATES) as usize,
            seed: self.seed.unwrap_or(DEFAULT_SEED),
            ess: SOUND_ESS as usize,
            microsim: self.microsim.unwrap_or(false),
        };
        sbc::design(&source.problem, &plan)?;
        let inputs = self.files.plan(&source)?;
        Ok(Checking { source, inputs, plan })
    }
}

struct Checking {
    source: Source,
    inputs: Inputs,
    plan: Plan,
}

impl Job for Checking {
    fn fingerprint(&self) -> Fingerprint {
        let Plan { replicates, seed, microsim, .. } = self.plan;
        let options = CommandOptions {
            seed: Some(seed),
            replicates: Some(replicates as u32),
            microsim: Some(microsim),
            settings: self.inputs.changes.describe_settings(),
            ..Default::default()
        };
        Fingerprint::new(&self.source.files, options).with_programs(&self.source.problem)
    }

    fn is_external(&self) -> bool {
        self.source.problem.is_external()
    }

    fn warnings(&self) -> Vec<String> {
        self.source.warnings()
    }

    fn produce(&self, steps: &Steps, draft: &Draft, context: &Context) -> Result<Vec<Failure>> {
        let Self { source, inputs, plan } = self;
        let (problem, study) = (&source.problem, &source.problem.study);
        let replicates = sbc::replicates(problem, plan, &context.progress(), steps)?;
        let design = sbc::design(problem, plan)?;
        let found = Assessment::of(study, &design, &replicates);
        context.note(report::words::sbc::summary(problem, &design, &replicates, &found));

        save_sbc(draft, source, inputs, plan, &replicates, &found)?;
        for (name, svg) in report::draw_sbc(&found)? {
            draft.write(Path::new("plots").join(name), svg.as_bytes())?;
        }
        Ok(Vec::new())
    }
}

pub(super) fn recorded(folder: &Path) -> Result<Fingerprint> {
    let SbcSummary { version, seed, engine, replicates, inputs, .. } = SbcSummary::open(folder)?;
    let (replicates, microsim) = (Some(replicates as u32), Some(engine == "microsim"));
    Ok(Fingerprint::recorded(
        &inputs,
        CommandOptions { version, seed: Some(seed), replicates, microsim, ..Default::default() },
    ))
}
