//! Writes a calibration's tables into a run folder.

use crate::calibrate::{Calibration, Draws};
use crate::error::Result;
use crate::math::stats::evenly;
use crate::model::{Problem, accuracy};
use crate::output::csv::{number, sheet};
use crate::run::prior_check::{PRIOR_DRAWS, prior_sets};
use crate::run::sensitivity::{Sensitivity, Sources};
use crate::run::tables::derived::{derived_rows, derived_values};
use crate::run::tables::draws::{MAX_DEVIANCE, summary_sheet};
use crate::run::tables::fit::{Predicting, curves_sheet, fit_sheet};
use crate::run::terms::Terms;
use crate::run::verdict::{FitCheck, Validation, predictives};
use crate::run::{Draft, DrawTable, Record, Sets, Source, impossible, limit, loo};
use crate::steps::Steps;

/// How many sets the engine's error is checked on, for the targets that sampling never asked about.
const ACCURACY_SETS: usize = 16;

/// Writes all that needs no further run of the model, the draws first.
pub fn save_draws(draft: &Draft, source: &Source, found: &Calibration, record: &Record) -> Result<()> {
    let priors = &source.problem.study.priors;
    let posterior = DrawTable::new(priors, &found.posterior.sets, found.posterior.chains);
    let accepted = DrawTable::new(priors, &found.accepted.sets, found.accepted.chains);
    let accepted = accepted.with(MAX_DEVIANCE, &found.max_deviance);
    draft.write_csv("posterior.csv", &posterior.sheet())?;
    draft.write_csv("accepted.csv", &accepted.sheet())?;
    record.inputs.save(source, draft)?;
    record.save(draft)?;
    draft.write(
        ".gitattributes",
        b"# run.json holds these files' hashes, so git must keep their line ends.\n* -text\n",
    )?;

    draft.write_csv("summary.csv", &summary_sheet(priors, &results(found), Vec::new()))?;
    let names = priors.free().iter().map(|&index| &priors.names()[index]);
    let best = priors.free().iter().map(|&index| number(found.best[index])).collect();
    draft.write_csv("best.csv", &sheet(names, [best]))?;
    let prior = DrawTable::new(priors, &prior_sets(priors, PRIOR_DRAWS, record.seed), 1);
    draft.write_csv("prior.csv", &prior.sheet())?;
    crate::run::warm_start::save_proposals(draft, &found.proposals)?;
    if !source.problem.study.cohorts.is_empty() {
        crate::run::warm_start::save_log_likelihoods(draft, &found.log_likelihoods)?;
    }
    draft.write("posterior.parquet", &posterior.parquet()?)?;
    draft.write("accepted.parquet", &accepted.parquet()?)
}

/// Writes `fit.csv`, `curves.csv` and the files of leave-one-out, adds the derived values to `summary.csv`, and records
/// the checks of the fit and their warnings. The sensitivities are returned, so that decisions can add theirs.
pub fn save_fit(
    draft: &Draft,
    source: &Source,
    found: &Calibration,
    record: &mut Record,
    steps: &Steps,
) -> Result<Sensitivity> {
    let problem = &source.problem;
    let (priors, targets) = (&problem.study.priors, &problem.study.targets);
    let mut checked = found.accuracy.clone();
    if targets.rows().iter().any(|target| !target.is_fitted()) {
        let sample: Vec<_> = evenly(&found.posterior.sets, ACCURACY_SETS).cloned().collect();
        checked = accuracy(problem.model.as_ref(), targets.queries(), &sample, checked.refinement)?;
    }
    let mut model = Predicting { problem, refinement: found.accuracy.refinement, steps, evaluations: 0 };
    if !problem.study.cohorts.is_empty() {
        let (count, warnings) = impossible::patients(&mut model, &found.posterior.sets)?;
        record.warn(warnings);
        record.verdict.iter_mut().for_each(|verdict| verdict.impossible_patients = Some(count));
    }
    model.refinement = model.refinement.max(checked.refinement);
    let posterior = model.answers(targets.queries(), &found.posterior.sets)?;
    let accepted = model.answers(targets.queries(), &found.accepted.sets)?;
    let held_out = predictives(targets, &posterior, record.seed);
    let (sheet, gaps) = fit_sheet(&problem.study, [&posterior, &accepted], &held_out);
    draft.write_csv("fit.csv", &sheet)?;
    draft.write_csv("curves.csv", &curves_sheet(&mut model, found)?)?;
    record.evaluations_after_sampling = Some(model.evaluations);

    let fit = FitCheck::of(targets, &posterior, record.seed);
    let (validation, missed) = Validation::of(targets, &held_out);
    record.warn(fit.iter().filter_map(FitCheck::warning).chain(missed));
    if let Some(verdict) = &mut record.verdict {
        (verdict.fit, verdict.validation) = (fit, validation);
    }
    let too_tight = limit::warning(&problem.study, found, &posterior, record);
    record.warn(too_tight.into_iter().chain(gaps).chain(checked.warning));
    let column = |&slot: &usize| {
        (priors.names()[slot].clone(), found.posterior.sets.iter().map(|set| set[slot]).collect())
    };
    let mut quantities: Vec<(String, Vec<f64>)> = priors.free().iter().map(column).collect();
    if !problem.derived.names().is_empty() {
        quantities.extend(save_derived(draft, &mut model, found, record)?);
    }

    // Patients are scored on the lattice that sampling used.
    model.refinement = found.accuracy.refinement;
    let terms = Terms::of(&mut model, &found.posterior, &posterior)?;
    record.loo = loo::save(draft, &terms, &found.posterior)?;
    let mut deciding = None;
    if !accepted.is_empty() && source.decisions.iter().any(|named| named.decision.uses_run()) {
        let terms = Terms::of(&mut model, &found.accepted, &accepted)?;
        deciding = Some(Sources::of(priors, (Sets::Accepted, &found.accepted.sets), &terms));
    }
    record.evaluations_after_sampling = Some(model.evaluations);
    let sources = Sources::of(priors, (Sets::Posterior, &found.posterior.sets), &terms);
    Ok(Sensitivity::new(sources, deciding, &quantities))
}

/// Returns each derived value's name, and its values over the posterior.
fn save_derived(
    draft: &Draft,
    model: &mut Predicting,
    found: &Calibration,
    record: &mut Record,
) -> Result<Vec<(String, Vec<f64>)>> {
    let Problem { study, derived, .. } = model.problem;
    if !derived.queries().is_empty() {
        let sample: Vec<_> = evenly(&found.posterior.sets, ACCURACY_SETS).cloned().collect();
        let checked = accuracy(model.problem.model.as_ref(), derived.queries(), &sample, model.refinement)?;
        model.refinement = model.refinement.max(checked.refinement);
        record.warn(checked.warning);
    }
    let (results, mut rows, mut over_posterior) = (results(found), Vec::new(), Vec::new());
    for &(sets, draws) in &results {
        let values = derived_values(model, &draws.sets)?;
        let (more, warnings) = derived_rows(&values, sets, draws);
        rows.extend(more);
        record.warn(warnings);
        if sets == Sets::Posterior {
            over_posterior = values;
        }
    }
    draft.write_csv("summary.csv", &summary_sheet(&study.priors, &results, rows))?;
    record.derived = derived.names().to_vec();
    Ok(over_posterior)
}

/// The posterior, and the accepted sets if there are any.
fn results(found: &Calibration) -> Vec<(Sets, &Draws)> {
    let both = [(Sets::Posterior, &found.posterior), (Sets::Accepted, &found.accepted)];
    both.into_iter().filter(|(_, draws)| !draws.sets.is_empty()).collect()
}
