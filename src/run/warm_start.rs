//! What a run keeps for a later one to start from, and whether it suits.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::folder::draft::VERSION;
use super::folder::hash::as_hashed;
use super::tables::read;
use super::{Draft, Run, Sets, Source};
use crate::calibrate::{Proposals, WarmStart};
use crate::error::{Error, Result};
use crate::math::stats::evenly;
use crate::model::{Engine, Problem, predict_all};
use crate::output::csv::{number, sheet};
use crate::steps::{Steps, Work};
use crate::study::Target;
use crate::study::patients::Cohort;

const FILE: &str = "proposals.json";

/// Written by a run with patients, whose likelihood can't be computed again without their rows.
const LOG_LIKELIHOODS: &str = "log-likelihood.csv";

/// Each of these costs two evaluations, and more would add little to a run's effective sample size.
const REWEIGHTED: usize = 1000;

/// Only a cache: one that is missing, damaged or from another version is passed over.
#[derive(Serialize, Deserialize)]
struct Cache {
    /// Of the version and `proposals`.
    digest: Vec<u8>,
    proposals: String,
}

fn digest(proposals: &str) -> Vec<u8> {
    Sha256::new().chain_update(VERSION).chain_update(proposals).finalize().to_vec()
}

pub(super) fn save_proposals(draft: &Draft, proposals: &Proposals) -> Result<()> {
    let failed = |cause| Error::failed("save the proposals", cause);
    let proposals = serde_json::to_string(proposals).map_err(failed)?;
    draft.write(FILE, &serde_json::to_vec(&Cache { digest: digest(&proposals), proposals }).map_err(failed)?)
}

pub(super) fn save_log_likelihoods(draft: &Draft, values: &[f64]) -> Result<()> {
    let rows = values.iter().enumerate().map(|(draw, &value)| vec![number((draw + 1) as f64), number(value)]);
    draft.write_csv(LOG_LIKELIHOODS, &sheet([".draw", "log_likelihood"], rows))
}

impl Run {
    /// One for each posterior draw; `None` if the file is missing or has been changed.
    fn log_likelihoods(&self) -> Option<Vec<f64>> {
        let path = self.folder().join(LOG_LIKELIHOODS);
        as_hashed(std::fs::read(&path).ok()?, self.record.outputs.get(LOG_LIKELIHOODS)?)?;
        read::numbers(&path).ok()?.1.iter().map(|row| row.get(1).copied()).collect()
    }

    fn proposals(&self) -> Option<Proposals> {
        let cache: Cache = serde_json::from_slice(&std::fs::read(self.folder().join(FILE)).ok()?).ok()?;
        serde_json::from_str(&cache.proposals).ok().filter(|_| cache.digest == digest(&cache.proposals))
    }

    /// This run as a start for `source`, or why it can't be one.
    pub fn as_start(&self, source: &Source, steps: &Steps) -> Result<Result<WarmStart, &'static str>> {
        let (earlier, now) = (self.problem()?, &source.problem);
        if let Some(flaw) = self.record.stopped.flaw() {
            return Ok(Err(flaw));
        }
        if definition(&earlier)? != definition(now)? {
            return Ok(Err("its model, settings or priors differ"));
        }
        let [before, after] = [&earlier, now].map(|problem| problem.study.targets.select(Target::is_fitted));
        if !before.queries().iter().all(|query| after.queries().contains(query)) {
            // A target that is gone may have been all that ruled out another mode.
            return Ok(Err("some of its fitted targets are no longer fitted"));
        }
        if !earlier.study.cohorts.iter().all(|cohort| is_still_fitted(cohort, &now.study.cohorts)) {
            return Ok(Err("one of its groups has lost its recurrences, or over half of its patients"));
        }
        let (priors, refinement) = (&now.study.priors, self.record.refinement);
        let posterior: Vec<_> = evenly(&self.sets(Sets::Posterior, priors)?, REWEIGHTED).cloned().collect();
        let (log_likelihoods, evaluations) = if earlier.study.cohorts.is_empty() {
            let predictor = earlier.model.predictor(before.queries(), Engine::Exact { refinement })?;
            let answers = steps.map(Work::Batches, &posterior, |sets| {
                predict_all(predictor.as_ref(), sets, before.queries().len())
            })?;
            (answers.iter().map(|answers| before.log_likelihood(answers)).collect(), posterior.len())
        } else if let Some(saved) = self.log_likelihoods() {
            (evenly(&saved, REWEIGHTED).copied().collect(), 0)
        } else {
            return Ok(Err("its log-likelihood.csv is missing or has been changed"));
        };
        Ok(Ok(WarmStart {
            log_likelihoods,
            evaluations,
            posterior,
            accepted: self.sets(Sets::Accepted, priors)?,
            refinement,
            proposals: self.proposals().unwrap_or_default(),
        }))
    }
}

/// Patients who are gone, like a target, may have been all that ruled out another mode.
fn is_still_fitted(Cohort { summary: before, .. }: &Cohort, now: &[Cohort]) -> bool {
    let successors = now.iter().map(|cohort| &cohort.summary).filter(|after| {
        after.group == before.group && (after.recurrences.is_some() || before.recurrences.is_none())
    });
    2 * successors.map(|after| after.patients).sum::<usize>() >= before.patients
}

/// The model, its settings and the priors as written, and the order of the parameters.
fn definition(problem: &Problem) -> Result<(Vec<serde_yaml::Value>, &[String])> {
    let root = &problem.study.root;
    let priors = root.key("priors").open_yaml(&root.key("priors").parse::<String>()?)?;
    let parts = [root.key("model"), root.key("settings"), priors]
        .iter()
        .map(|part| part.parse())
        .collect::<Result<_>>()?;
    Ok((parts, problem.study.priors.names()))
}
