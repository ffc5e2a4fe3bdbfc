//! One decision, on its own or over a run.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::context::{Context, catch_panic};
use super::job::Job;
use crate::calibrate::DEFAULT_SEED;
use crate::decide::{Options, Outcome, limit};
use crate::error::{Error, Result};
use crate::input::{Files, Yaml};
use crate::model::Problem;
use crate::progress::Progress;
use crate::readable::figure;
use crate::report;
use crate::run::{
    CommandOptions, DecisionRecord, Draft, Failure, Fingerprint, NamedDecision, Part, PosteriorAnswer,
};
use crate::run::{Record, Run, Sets, save_decision, summary_sheet};
use crate::steps::Steps;

const USE_AUTO: &str = "calibrate again with `accept: {max_deviance: auto}`";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DecideOptions {
    pub decision: PathBuf,
    /// Solve once for each parameter set of this run.
    pub run: Option<PathBuf>,
    /// By default the accepted sets, or the posterior if the study asked for none.
    pub sets: Option<Sets>,
    /// For the decision's own parameters; by default the run's.
    pub seed: Option<u64>,
}

/// The part of a run that a decision is solved over.
pub(super) struct RunSets<'a> {
    pub run: &'a Record,
    pub problem: &'a Problem,
    pub sets: Sets,
    pub draws: &'a [Vec<f64>],
    /// The whole posterior, whichever `sets` are.
    pub posterior: &'a [Vec<f64>],
}

pub struct Solved {
    pub record: DecisionRecord,
    pub outcome: Outcome,
}

/// Solves the decision, and writes nothing.
pub fn decide(options: &DecideOptions, context: &Context) -> Result<Solved> {
    options.load(&Files::new())?.solve(&context.steps(), context)
}

impl DecideOptions {
    pub(super) fn inherit(&mut self, before: &Fingerprint) {
        self.seed = self.seed.or(before.options.seed);
        self.sets = self.sets.or(before.options.sets);
    }

    pub(super) fn load(&self, files: &Files) -> Result<Deciding> {
        let place = Yaml::open(files, &self.decision)?;
        let run = self.run.as_ref().map(|folder| Run::open_verified(&files.locate(folder))).transpose()?;
        let problem = run.as_ref().map(Run::problem_with_rows).transpose()?;
        let name = self.decision.file_stem().unwrap_or_default().to_string_lossy();
        let named = NamedDecision::read(&place, &name, problem.as_ref())?;
        let seed = self.seed.or(run.as_ref().map(|run| run.record.seed)).unwrap_or(DEFAULT_SEED);
        let basis = run.zip(problem).map(|(run, problem)| -> Result<_> {
            let sets = chosen_sets(self.sets, &run)?;
            let [draws, posterior] =
                [sets, Sets::Posterior].map(|sets| run.sets(sets, &problem.study.priors));
            Ok(Basis { draws: draws?, posterior: posterior?, run, problem, sets })
        });
        Ok(Deciding { files: files.clone(), named, basis: basis.transpose()?, seed })
    }
}

pub(super) struct Deciding {
    files: Files,
    named: NamedDecision,
    basis: Option<Basis>,
    seed: u64,
}

struct Basis {
    run: Run,
    problem: Problem,
    sets: Sets,
    draws: Vec<Vec<f64>>,
    posterior: Vec<Vec<f64>>,
}

impl Deciding {
    fn solve(&self, steps: &Steps, context: &Context) -> Result<Solved> {
        let over = self.basis.as_ref().map(|basis| RunSets {
            run: &basis.run.record,
            problem: &basis.problem,
            sets: basis.sets,
            draws: &basis.draws,
            posterior: &basis.posterior,
        });
        let mut solved = solve(&self.named, over, self.seed, &context.progress(), steps)?;
        solved.record.warnings.extend(self.files.warnings());
        if let Some(basis) = self.basis.as_ref().filter(|_| self.named.decision.uses_run()) {
            solved
                .record
                .warnings
                .extend(report::words::patients::profiles_note(&basis.problem.study.cohorts));
        }
        Ok(solved)
    }
}

impl Job for Deciding {
    fn fingerprint(&self) -> Fingerprint {
        let (run, sets) = self.basis.as_ref().map(|basis| (basis.run.digest(), basis.sets)).unzip();
        Fingerprint::new(
            &self.files,
            CommandOptions { seed: Some(self.seed), run, sets, ..Default::default() },
        )
    }

    fn is_external(&self) -> bool {
        self.basis.as_ref().is_some_and(|basis| basis.problem.is_external())
    }

    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    fn produce(&self, steps: &Steps, draft: &Draft, context: &Context) -> Result<Vec<Failure>> {
        let fingerprint = self.fingerprint();
        let mut solved = self.solve(steps, context)?;
        solved.record.fingerprint = Some(fingerprint);
        solved.save(draft, Path::new(""))?;
        match solved.draw(draft, Path::new("")) {
            Err(error @ Error::Io { .. }) => Err(error),
            drawn => Ok(drawn
                .err()
                .iter()
                .map(|error| Failure { part: Part::Report, cause: error.to_string() })
                .collect()),
        }
    }
}

fn chosen_sets(wanted: Option<Sets>, run: &Run) -> Result<Sets> {
    let record = &run.record;
    let sets = wanted.unwrap_or(if record.accept.sets == 0 { Sets::Posterior } else { Sets::Accepted });
    if sets == Sets::Accepted && record.accepted_sets == 0 {
        let why =
            record.stopped.flaw().filter(|_| record.accept.sets > 0).unwrap_or("its study asked for none");
        let cause = format!("has no accepted sets, as {why}; `--sets posterior` solves over its posterior");
        return Err(Error::input(run.folder().display(), cause));
    }
    Ok(sets)
}

pub(super) fn solve(
    named: &NamedDecision,
    over: Option<RunSets>,
    seed: u64,
    progress: &dyn Progress,
    steps: &Steps,
) -> Result<Solved> {
    let over = over.filter(|_| named.decision.uses_run());
    let options =
        Options { seed, refinement: over.as_ref().map_or(0, |over| over.run.refinement), explains: true };
    let mut outcome =
        named.decision.solve(over.as_ref().map(|over| over.draws), &options, progress, steps)?;
    let options = Options { explains: false, ..options };
    let solve = |sets: Option<&[Vec<f64>]>| named.decision.solve(sets, &options, progress, steps);
    let mut posterior = None;
    if let Some(over) = &over
        && let Some(max_deviance) = over.tight_limit()
    {
        let mut answer = PosteriorAnswer { max_deviance, ..PosteriorAnswer::default() };
        match over.solve_posterior(solve, steps) {
            Ok(Ok(whole)) => compare(&mut outcome, whole, &mut answer),
            Ok(Err(why)) => answer.missing = Some(why),
            Err(error) if steps.is_halted() || matches!(error, Error::Io { .. }) => return Err(error),
            Err(error) => answer.missing = Some(format!("solving it failed: {error}")),
        }
        outcome.warnings.extend(
            answer.missing.as_ref().map(|why| {
                format!("the effect of the fixed `max_deviance` is unknown, as {why}; {USE_AUTO}")
            }),
        );
        posterior = Some(answer);
    }
    let run = over.as_ref().map(|over| (&over.problem.study.priors, [over.posterior, over.draws]));
    let record = DecisionRecord {
        assumed: named.decision.assumptions(run),
        posterior,
        ..DecisionRecord::new(named, seed, over.map(|over| (over.run, over.sets)), &outcome)
    };
    Ok(Solved { record, outcome })
}

impl RunSets<'_> {
    /// The limit on the deviance, if the sets were cut at one that is tighter than `auto`.
    fn tight_limit(&self) -> Option<f64> {
        let is_cut = self.sets == Sets::Accepted && self.problem.study.priors.dimension() > 0;
        self.run.accept.max_deviance.filter(|_| is_cut && !self.run.accept.is_credible())
    }

    /// The inner error says why the draws won't do.
    fn solve_posterior(
        &self,
        solve: impl Fn(Option<&[Vec<f64>]>) -> Result<Outcome>,
        steps: &Steps,
    ) -> Result<Result<Outcome, String>> {
        let draws = limit::within_ranges(self.problem, self.posterior, self.run.refinement, steps)?;
        let (met, all, needed) = (draws.len(), self.posterior.len(), limit::FEWEST_DRAWS);
        if met < needed {
            return Ok(Err(format!(
                "only {met} of the {all} posterior draws meet the targets' ranges, and {needed} are needed"
            )));
        }
        solve(Some(&limit::thinned(&draws, self.draws.len()))).map(Ok)
    }
}

/// Puts the outcome over the posterior beside that over the accepted sets.
fn compare(accepted: &mut Outcome, posterior: Outcome, answer: &mut PosteriorAnswer) {
    let differences = limit::differences(accepted, &posterior);
    if !differences.is_empty() {
        accepted.warnings.push(format!(
            "the fixed `max_deviance` of {} changes this decision: {}; {USE_AUTO}",
            figure(answer.max_deviance, 3),
            differences.join("; ")
        ));
    }
    accepted.sheets.push(("posterior-summary.csv".into(), summary_sheet(&posterior)));
    (answer.answers, answer.accepted_answers) = (posterior.answers(), accepted.answers());
    (answer.draws, answer.advice) = (posterior.draws.rows.len(), posterior.advice);
}

impl Solved {
    pub(super) fn save(&self, draft: &Draft, folder: &Path) -> Result<()> {
        save_decision(draft, folder, &self.record, &self.outcome)
    }

    pub(super) fn draw(&self, draft: &Draft, folder: &Path) -> Result<()> {
        let plots = catch_panic("draw", || report::draw_decision(&self.record.figures))?;
        plots.iter().try_for_each(|(name, svg)| draft.write(folder.join(name), svg.as_bytes()))
    }
}
