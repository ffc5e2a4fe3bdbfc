//! One of the two runs in a comparison.

use indexmap::IndexMap;

use super::change::{Estimate, Label, Section};
use super::estimates;
use super::patients::{FittedFile, fitted_files};
use crate::calibrate::Stop;
use crate::error::{Error, Result};
use crate::run::{DecisionRecord, Failure, FitRow, Record, Run, Sets};
use crate::study::{Target, Targets};

/// A target, and its row of the run's table of fit.
pub(super) type TargetFit = (Target, FitRow);

/// Everything that a comparison needs from one run, read once.
pub struct Side {
    /// The folder, as the user wrote it.
    pub name: String,
    pub record: Record,
    pub decisions: Vec<DecisionRecord>,
    pub(super) estimates: IndexMap<Label, Estimate>,
    pub(super) targets: Vec<TargetFit>,
    pub(super) patients: Vec<FittedFile>,
}

impl Side {
    /// The caller must have verified `run`.
    pub fn read(run: &Run) -> Result<Self> {
        let decisions = run.decisions()?;
        let mut estimates = IndexMap::new();
        for sets in [Sets::Posterior, Sets::Accepted] {
            estimates.extend(estimates::parameters(run, sets)?);
        }
        estimates.extend(estimates::derived_values(run)?);
        for (folder, decision) in run.record.decisions.iter().zip(&decisions) {
            estimates.extend(estimates::decision_quantities(run, folder, decision)?);
        }
        let name = run.folder().display().to_string();
        let study = run.problem()?.study;
        let (targets, patients) = (read_targets(run, &study.targets)?, fitted_files(&run.record, &study)?);
        Ok(Self { name, record: run.record.clone(), decisions, estimates, targets, patients })
    }

    pub(super) fn has_converged(&self) -> bool {
        self.record.stopped != Stop::PosteriorBudget
    }

    /// Whether the estimate is over accepted sets whose deviance limit is tighter than `auto`. Their ranges are not
    /// credible intervals.
    pub(super) fn has_tight_limit(&self, label: &Label) -> bool {
        let is_over_accepted =
            |decision: &DecisionRecord| decision.name == label.name && decision.sets == Some(Sets::Accepted);
        !self.record.accept.is_credible()
            && match label.section {
                Section::Decision => self.decisions.iter().any(is_over_accepted),
                Section::Derived => label.key == Sets::Accepted.to_string(),
                section => section == Section::Accepted,
            }
    }
}

fn read_targets(run: &Run, targets: &Targets) -> Result<Vec<TargetFit>> {
    let fit = run.fit()?;
    if fit.len() != targets.rows().len() {
        let cause = format!("can't be compared, as it is incomplete: {}", Failure::list(&run.record.errors));
        return Err(Error::input(run.folder().display(), cause));
    }
    Ok(targets.rows().iter().cloned().zip(fit).collect())
}
