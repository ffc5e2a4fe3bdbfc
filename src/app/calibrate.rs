//! From a study to a run folder: sampling, predictions, decisions and the report.

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::context::{Context, catch_panic};
use super::decide;
use super::job::{Job, StudyFiles};
use crate::calibrate::{Calibration, DEFAULT_SEED, Options, SOUND_ESS, calibrate};
use crate::error::{Error, Result};
use crate::input::Files;
use crate::progress::Progress;
use crate::report;
use crate::run::{CommandOptions, Draft, Failure, Fingerprint, Inputs, Part, Record, Run, Sets, Source};
use crate::run::{resolved, save_draws, save_fit};
use crate::steps::Steps;

/// An option that is `None` takes its value from the work that is resumed, or else its default.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CalibrateOptions {
    pub files: StudyFiles,
    pub seed: Option<u64>,
    /// The bulk and tail effective sample size to reach.
    pub ess: Option<u32>,
    /// An earlier run to start from.
    pub from: Option<PathBuf>,
}

impl CalibrateOptions {
    pub(super) fn inherit(&mut self, before: &Fingerprint) {
        self.seed = self.seed.or(before.options.seed);
        self.ess = self.ess.or(before.options.ess);
        self.from = self.from.take().or(before.from_folder.as_ref().map(PathBuf::from));
    }

    pub(super) fn load(&self, files: &Files) -> Result<impl Job + use<>> {
        let started = Instant::now();
        let source = self.files.load(files)?;
        let options = Options {
            seed: self.seed.unwrap_or(DEFAULT_SEED),
            ess: self.ess.unwrap_or(SOUND_ESS) as usize,
            accept: source.problem.study.accept,
        };
        let inputs = self.files.plan(&source)?;
        let from = self.from.as_ref().map(|folder| Run::open(&files.locate(folder))).transpose()?;
        Ok(Calibrating { source, inputs, options, from, started })
    }
}

struct Calibrating {
    source: Source,
    inputs: Inputs,
    options: Options,
    from: Option<Run>,
    started: Instant,
}

impl Job for Calibrating {
    fn fingerprint(&self) -> Fingerprint {
        let (seed, ess, from) = (self.options.seed, self.options.ess as u32, self.from.as_ref());
        let options = CommandOptions {
            seed: Some(seed),
            ess: Some(ess),
            from: from.map(Run::digest),
            settings: self.inputs.changes.describe_settings(),
            ..Default::default()
        };
        let mut fingerprint =
            Fingerprint::new(&self.source.files, options).with_programs(&self.source.problem);
        fingerprint.from_folder = from.map(|run| resolved(run.folder()));
        fingerprint
    }

    fn is_external(&self) -> bool {
        self.source.problem.is_external()
    }

    fn warnings(&self) -> Vec<String> {
        let (mut warnings, ess) = (self.source.warnings(), self.options.ess);
        if ess < SOUND_ESS as usize {
            warnings
                .push(format!("--ess {ess} suits a trial; ranges to be published need {SOUND_ESS} or more"));
        }
        if self.inputs.origin.is_some() {
            warnings.push(
                "an input names another by an absolute path, so calibrating the copy in inputs/ \
                 would read the original; use a relative path"
                    .into(),
            );
        }
        warnings
    }

    fn produce(&self, steps: &Steps, draft: &Draft, context: &Context) -> Result<Vec<Failure>> {
        let Self { source, options, .. } = self;
        let (model, study) = (source.problem.model.as_ref(), &source.problem.study);
        let mut warnings = self.warnings();
        let earlier = self.from.as_ref().map(|run| run.as_start(source, steps)).transpose()?;
        if let Some(Err(why)) = earlier {
            warnings.push(format!("--from was not used, as {why}; sampling started afresh"));
            context.warn(warnings.last());
        }
        let earlier = earlier.and_then(Result::ok);

        let progress = context.progress();
        let found = calibrate(
            model,
            &study.priors,
            study.likelihood().as_ref(),
            options,
            earlier.as_ref(),
            &progress,
            steps,
        )?;
        let mut record = Record::new(study, options, &found, self.inputs.clone());
        record.from = self.from.as_ref().map(Run::digest);
        record.warn(warnings.into_iter().chain(found.warnings.clone()).chain(found.accuracy.warning.clone()));

        progress.update("Writing the run", 0.0, "");
        catch_panic("write the draws", || save_draws(draft, source, &found, &record))?;
        complete(draft, source, &found, &mut record, &progress, steps)?;
        record.seconds = self.started.elapsed().as_secs_f64() + steps.recalled_seconds();
        record.save(draft)?;
        Ok(record.errors)
    }
}

pub(super) fn recorded(folder: &Path) -> Result<Fingerprint> {
    let Record { version, seed, ess, from, inputs, .. } = Run::open(folder)?.record;
    let options =
        CommandOptions { version, seed: Some(seed), ess: Some(ess as u32), from, ..Default::default() };
    Ok(Fingerprint::recorded(&inputs, options))
}

/// Adds the fit, the decisions and the report. A part that fails is recorded, and the others go on; but one
/// that can't be written stops the run, which can then be resumed.
fn complete(
    draft: &Draft,
    source: &Source,
    found: &Calibration,
    record: &mut Record,
    progress: &dyn Progress,
    steps: &Steps,
) -> Result<()> {
    let failure = |part: Part, outcome: Result<()>| match outcome {
        Err(error) if steps.is_halted() || matches!(error, Error::Io { .. }) => Err(error),
        outcome => Ok(outcome.err().map(|error| Failure { part, cause: error.to_string() })),
    };
    progress.update("Predicting the targets", 0.0, "");
    steps.begin_stage();
    let mut sensitivity = None;
    let fitted = catch_panic("predict the targets", || save_fit(draft, source, found, record, steps))
        .map(|begun| sensitivity = Some(begun));
    record.errors.extend(failure(Part::Predictions, fitted)?);

    let (sets, draws) = match found.accepted.sets.is_empty() {
        true => (Sets::Posterior, &found.posterior),
        false => (Sets::Accepted, &found.accepted),
    };
    for named in &source.decisions {
        let name = &named.decision.name;
        let (problem, posterior) = (&source.problem, &found.posterior.sets);
        let over = decide::RunSets { run: record, problem, sets, draws: &draws.sets, posterior };
        steps.begin_stage();
        let saved = catch_panic("solve", || decide::solve(named, Some(over), record.seed, progress, steps))
            .and_then(|solved| {
                let folder = Path::new("decisions").join(name);
                solved.save(draft, &folder)?;
                record.decisions.push(name.clone());
                record.unreliable_decisions.extend(solved.record.unreliable.then(|| name.clone()));
                if let Some(sensitivity) = sensitivity.as_mut().filter(|_| named.decision.uses_run()) {
                    sensitivity.add_leads(name, &solved.outcome);
                }
                solved.draw(draft, &folder)
            });
        record.errors.extend(failure(Part::Decision(name.clone()), saved)?);
    }
    sensitivity.map_or(Ok(()), |sensitivity| sensitivity.save(draft))?;
    record.warn(source.files.warnings());

    progress.update("Drawing", 0.0, "");
    let Some(folder) = draft.path() else { return Ok(()) };
    record.seal(folder)?;
    let drawn = catch_panic("draw", || {
        record.save(draft)?;
        let files = report::page::of_run(&Run::open(folder)?)?;
        files.iter().try_for_each(|(name, text)| draft.write(name, text.as_bytes()))
    });
    record.errors.extend(failure(Part::Report, drawn)?);
    Ok(())
}
