//! One decision, on its own, over a run, or averaged over several.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::average::{are_fit_to_use, in_run, open_runs, reservations};
use super::context::{Context, catch_panic};
use super::job::Job;
use crate::calibrate::DEFAULT_SEED;
use crate::decide::{Options, Outcome, Share, check_averaging, limit, solve_average};
use crate::error::{Error, Result};
use crate::input::{Files, Yaml};
use crate::model::Problem;
use crate::progress::Progress;
use crate::readable::figure;
use crate::report;
use crate::run::compare::average;
use crate::run::{Average, Record, Run, Sets, Weighting, save_decision, summary_sheet};
use crate::run::{
    CommandOptions, DecisionRecord, Draft, Failure, Fingerprint, NamedDecision, Part, PosteriorAnswer,
};
use crate::steps::Steps;

const USE_AUTO: &str = "calibrate again with `accept: {max_deviance: auto}`";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DecideOptions {
    pub decision: PathBuf,
    /// Solve once for each parameter set of this run.
    pub run: Option<PathBuf>,
    /// Runs to average with `run`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub other_runs: Vec<PathBuf>,
    /// By default their evidence.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub weights: Option<Weighting>,
    /// By default the accepted sets, or the posterior if the study asked for none.
    pub sets: Option<Sets>,
    /// For the decision's own parameters; by default the first run's.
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
        self.weights = self.weights.or(before.options.weights.filter(|_| !self.other_runs.is_empty()));
    }

    pub(super) fn load(&self, files: &Files) -> Result<Deciding> {
        let place = Yaml::open(files, &self.decision)?;
        let written: Vec<_> = self.run.iter().chain(&self.other_runs).collect();
        let folders: Vec<_> = written.iter().map(|folder| files.locate(folder)).collect();
        let runs = open_runs(&folders, self.weights)?;
        let name = self.decision.file_stem().unwrap_or_default().to_string_lossy();
        let seed = self.seed.or(runs.first().map(|run| run.record.seed)).unwrap_or(DEFAULT_SEED);
        let asked_for_none = runs.iter().any(|run| run.record.accept.sets == 0);
        let sets = self.sets.unwrap_or(if asked_for_none { Sets::Posterior } else { Sets::Accepted });
        let (mut decisions, mut bases) = (Vec::new(), Vec::new());
        for run in &runs {
            let problem = run.problem_with_rows()?;
            let named = NamedDecision::read(&place, &name, Some(&problem));
            decisions.push(named.map_err(|error| in_run(error, run, &runs))?);
            check_sets(sets, run)?;
            let [draws, posterior] =
                [sets, Sets::Posterior].map(|sets| run.sets(sets, &problem.study.priors));
            bases.push(Basis { draws: draws?, posterior: posterior?, problem });
        }
        let mut averaged = None;
        if runs.is_empty() {
            decisions.push(NamedDecision::read(&place, &name, None)?);
        } else if runs.len() > 1 {
            let (mut average, warnings) = average(&runs, self.weights.unwrap_or_default(), sets)?;
            check_averaging(&place, &decisions.iter().map(|named| &named.decision).collect::<Vec<_>>())?;
            // A cluster's job finds the runs by longer paths.
            average
                .runs
                .iter_mut()
                .zip(written)
                .for_each(|(run, path)| run.folder = path.display().to_string());
            averaged = Some((average, warnings));
        }
        Ok(Deciding { files: files.clone(), decisions, runs, bases, averaged, sets, seed })
    }
}

pub(super) struct Deciding {
    files: Files,
    /// The decision as it was read for each run, or once if there is none.
    decisions: Vec<NamedDecision>,
    runs: Vec<Run>,
    /// One for each run.
    bases: Vec<Basis>,
    /// For several runs: their weights, and the warnings about them.
    averaged: Option<(Average, Vec<String>)>,
    sets: Sets,
    seed: u64,
}

struct Basis {
    problem: Problem,
    draws: Vec<Vec<f64>>,
    posterior: Vec<Vec<f64>>,
}

impl Deciding {
    fn solve(&self, steps: &Steps, context: &Context) -> Result<Solved> {
        let over = self.runs.first().zip(self.bases.first()).map(|(run, basis)| RunSets {
            run: &run.record,
            problem: &basis.problem,
            sets: self.sets,
            draws: &basis.draws,
            posterior: &basis.posterior,
        });
        let mut solved = match &self.averaged {
            Some((average, warnings)) => {
                self.solve_averaged(average, warnings, &context.progress(), steps)?
            }
            None => solve(&self.decisions[0], over, self.seed, &context.progress(), steps)?,
        };
        solved.record.warnings.extend(self.files.warnings());
        if self.decisions[0].decision.uses_run() {
            let cohorts = self.bases.iter().flat_map(|basis| &basis.problem.study.cohorts);
            solved.record.warnings.extend(report::words::patients::profiles_note(cohorts));
        }
        Ok(solved)
    }

    fn solve_averaged(
        &self,
        average: &Average,
        warnings: &[String],
        progress: &dyn Progress,
        steps: &Steps,
    ) -> Result<Solved> {
        let (mut shares, mut assumed) = (Vec::new(), Vec::new());
        for (index, (weighted, basis)) in average.runs.iter().zip(&self.bases).enumerate() {
            let decision = &self.decisions[index].decision;
            shares.push(Share {
                name: &weighted.folder,
                decision,
                sets: weighted.taken.iter().map(|&set| basis.draws[set].clone()).collect(),
                refinement: self.runs[index].record.refinement,
            });
            let mut own =
                decision.assumptions(Some((&basis.problem.study.priors, [&basis.posterior, &basis.draws])));
            own.retain(|assumption| !assumed.contains(assumption));
            assumed.extend(own);
        }
        assumed.sort_by_key(|assumption| assumption.origin);
        let options =
            Options { seed: self.seed, refinement: shares[0].refinement, explains: true, repeats: false };
        let mut outcome = solve_average(&shares, &options, progress, steps)?;
        outcome.advice.push(average.sentence());
        outcome.warnings.splice(0..0, reservations(&self.runs).into_iter().chain(warnings.iter().cloned()));
        let record = DecisionRecord {
            average: Some(average.clone()),
            sets: Some(self.sets),
            fit_to_use: are_fit_to_use(&self.runs),
            assumed,
            ..DecisionRecord::new(&self.decisions[0], self.seed, None, &outcome)
        };
        Ok(Solved { record, outcome })
    }
}

impl Job for Deciding {
    fn fingerprint(&self) -> Fingerprint {
        let digests: Vec<_> = self.runs.iter().map(Run::digest).collect();
        let (run, sets) = (!digests.is_empty()).then(|| (digests.join(" and "), self.sets)).unzip();
        let weights = self.averaged.as_ref().map(|(average, _)| average.weights);
        Fingerprint::new(
            &self.files,
            CommandOptions { seed: Some(self.seed), run, sets, weights, ..Default::default() },
        )
    }

    fn is_external(&self) -> bool {
        self.bases.iter().any(|basis| basis.problem.is_external())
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

fn check_sets(sets: Sets, run: &Run) -> Result<()> {
    let record = &run.record;
    if sets == Sets::Accepted && record.accepted_sets == 0 {
        let why =
            record.stopped.flaw().filter(|_| record.accept.sets > 0).unwrap_or("its study asked for none");
        let cause = format!("has no accepted sets, as {why}; `--sets posterior` solves over its posterior");
        return Err(Error::input(run.folder().display(), cause));
    }
    Ok(())
}

pub(super) fn solve(
    named: &NamedDecision,
    over: Option<RunSets>,
    seed: u64,
    progress: &dyn Progress,
    steps: &Steps,
) -> Result<Solved> {
    let over = over.filter(|_| named.decision.uses_run());
    let options = Options {
        seed,
        refinement: over.as_ref().map_or(0, |over| over.run.refinement),
        explains: true,
        repeats: false,
    };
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
