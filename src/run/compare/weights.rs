//! The weights of runs that were fitted to the same data, and the sets that an average takes from each.

use indexmap::IndexMap;
use serde::Deserialize;

use super::side::Side;
use super::{patients, targets};
use crate::error::{Error, Result};
use crate::math::mixture::{allocate, evidence_weights, stacking_weights};
use crate::math::psis::HIGH_K;
use crate::readable::counted;
use crate::run::tables::read;
use crate::run::{Average, Record, Run, Sets, Weight, WeightedRun, Weighting};

const LOO: &str = "loo.csv";

pub struct Weights {
    /// One for each run.
    pub of_runs: Vec<Weight>,
    pub warnings: Vec<String>,
}

#[derive(Deserialize)]
struct LooRow {
    term: String,
    elpd_loo: Option<f64>,
    mcse: Option<f64>,
    pareto_k: Option<f64>,
}

/// The error says what differs.
pub(super) fn same_likelihood(sides: [&Side; 2]) -> Result<(), String> {
    patients::same_likelihood(sides.map(|side| &side.patients[..]))?;
    targets::same_likelihood(sides)
}

/// Refuses runs that can't be averaged. `sides` must have been read from `runs`.
pub(super) fn check(runs: &[Run], sides: &[Side]) -> Result<()> {
    let digests: Vec<_> = runs.iter().map(Run::digest).collect();
    for (index, side) in sides.iter().enumerate().skip(1) {
        if let Some(earlier) = digests[..index].iter().position(|digest| *digest == digests[index]) {
            let cause = format!("is the same run as {}, and would count twice", sides[earlier].name);
            return Err(Error::input(&side.name, cause));
        }
        same_likelihood([&sides[0], side]).map_err(|why| {
            Error::input(&side.name, format!("can't be averaged with {}, as {why}", sides[0].name))
        })?;
    }
    Ok(())
}

/// The runs must have passed `check`.
pub(super) fn weigh(runs: &[Run], weighting: Weighting) -> Result<Weights> {
    let mut warnings = Vec::new();
    let weights = match weighting {
        Weighting::Evidence => by_evidence(runs, &mut warnings)?,
        Weighting::Stacking => by_stacking(runs, &mut warnings)?,
        Weighting::Equal => vec![(1.0 / runs.len() as f64, 0.0); runs.len()],
    };
    Ok(Weights {
        of_runs: weights.into_iter().map(|(value, mcse)| Weight { value, mcse }).collect(),
        warnings,
    })
}

fn by_evidence(runs: &[Run], warnings: &mut Vec<String>) -> Result<Vec<(f64, f64)>> {
    let evidence = |run: &Run| {
        let missing =
            || Error::input(run.folder().display(), "has no log evidence; choose other `--weights`");
        run.record.log_evidence.zip(run.record.log_evidence_se).ok_or_else(missing)
    };
    let (logs, errors): (Vec<_>, Vec<_>) = runs.iter().map(evidence).collect::<Result<_>>()?;
    warnings.push(
        "evidence weights depend on how wide the priors are: widening a prior lowers its run's weight, even if the \
         fit stays the same. Stacking weights depend on that much less"
            .into(),
    );
    Ok(evidence_weights(&logs, &errors))
}

fn by_stacking(runs: &[Run], warnings: &mut Vec<String>) -> Result<Vec<(f64, f64)>> {
    // Terms are paired by name, and those of one name by their order.
    let mut terms: IndexMap<(String, usize), Vec<(f64, f64)>> = IndexMap::new();
    for (index, run) in runs.iter().enumerate() {
        let (name, path) = (run.folder().display(), run.folder().join(LOO));
        let refuse =
            |cause: String| Error::input(&name, format!("{cause}, so it can't be weighted by stacking"));
        if !path.is_file() {
            let cause = format!(
                "has no {LOO}, which stacking needs; calibrate it again, or choose other `--weights`"
            );
            return Err(Error::input(&name, cause));
        }
        let rows = read::rows::<LooRow>(&path)?.1;
        let mut repeats = IndexMap::<&str, usize>::new();
        for row in &rows {
            let elpd = row.elpd_loo.filter(|elpd| elpd.is_finite());
            let elpd = elpd.ok_or_else(|| refuse(format!("{LOO} has no score for {}", row.term)))?;
            let repeat = repeats.entry(&row.term).or_default();
            *repeat += 1;
            let mcse = row.mcse.filter(|mcse| mcse.is_finite()).unwrap_or(0.0);
            terms.entry((row.term.clone(), *repeat)).or_default().push((elpd, mcse));
        }
        if let Some(((term, _), _)) = terms.iter().find(|(_, scores)| scores.len() != index + 1) {
            return Err(refuse(format!(
                "its {LOO} and that of {} differ in {term}",
                runs[0].folder().display()
            )));
        }
        let high = rows.iter().filter(|row| row.pareto_k.is_some_and(|k| k > HIGH_K)).count();
        if high > 0 {
            warnings.push(format!(
                "the stacking weights may be wrong, as Pareto k is above {HIGH_K} for {high} of {} in {}",
                counted(rows.len(), "term"),
                path.display()
            ));
        }
    }
    if terms.len() < 10 * runs.len() {
        warnings.push(format!(
            "the stacking weights rest on only {}, so slightly different data could give very different ones",
            counted(terms.len(), "term")
        ));
    }
    Ok(stacking_weights(&terms.into_values().collect::<Vec<_>>(), runs.len()))
}

/// Weighs verified runs and chooses the sets to pool, of which each run must have some. Also gives warnings.
pub fn average(runs: &[Run], weighting: Weighting, sets: Sets) -> Result<(Average, Vec<String>)> {
    check(runs, &runs.iter().map(Side::read).collect::<Result<Vec<_>>>()?)?;
    let Weights { of_runs, mut warnings } = weigh(runs, weighting)?;
    warnings.extend(repeated_models(runs).filter(|_| weighting != Weighting::Stacking));
    if sets == Sets::Accepted {
        warnings.extend(of_accepted_sets(runs, weighting));
    }
    let available = |Run { record, .. }: &Run| match sets {
        Sets::Accepted => record.accepted_sets,
        Sets::Posterior => record.posterior_draws,
    };
    if let Some(run) = runs.iter().find(|run| available(run) == 0) {
        return Err(Error::input(run.folder().display(), format!("has no {sets} sets to average")));
    }
    let values: Vec<_> = of_runs.iter().map(|weight| weight.value).collect();
    let taken = allocate(&values, &runs.iter().map(available).collect::<Vec<_>>());
    let weighted = |((run, weight), taken): ((&Run, Weight), Vec<usize>)| WeightedRun {
        folder: run.folder().display().to_string(),
        study: run.record.study.clone(),
        seed: run.record.seed,
        digest: run.digest(),
        weight,
        sets: taken.len(),
        taken,
    };
    let runs: Vec<_> = runs.iter().zip(of_runs).zip(taken).map(weighted).collect();
    warnings.extend(runs.iter().filter(|run| run.sets == 0).map(|run| {
        format!("{} has too little weight to give any set, so the result doesn't reflect it", run.folder)
    }));
    Ok((Average { weights: weighting, runs }, warnings))
}

fn repeated_models(runs: &[Run]) -> impl Iterator<Item = String> {
    let inputs = |Record { inputs, .. }: &Record| {
        (
            inputs.hashed().map(|file| file.sha256.clone()).collect::<Vec<_>>(),
            inputs.changes.describe_settings(),
        )
    };
    runs.iter().enumerate().filter_map(move |(index, run)| {
        let earlier = runs[..index].iter().find(|earlier| inputs(&earlier.record) == inputs(&run.record))?;
        let [earlier, run] = [earlier, run].map(|run| run.folder().display());
        Some(format!("{earlier} and {run} have the same inputs, so that model counts twice"))
    })
}

/// The weights describe whole posteriors, of which the accepted sets are a part.
fn of_accepted_sets(runs: &[Run], weighting: Weighting) -> Vec<String> {
    let tight = runs.iter().filter(|run| !run.record.accept.is_credible()).map(|run| {
        format!(
            "the accepted sets of {} were cut at a limit tighter than `max_deviance: auto`, so ranges over them are \
             too narrow; `--sets posterior` shows by how much",
            run.folder().display()
        )
    });
    let whole = (weighting != Weighting::Equal).then(|| {
        "the weights are those of the whole posteriors, and ignore how much of each is accepted; `--sets posterior` \
         averages the posteriors themselves"
            .to_string()
    });
    whole.into_iter().chain(tight).collect()
}

/// Each kind of weights, or why there are none. Empty if the runs can't be averaged.
pub fn all_weights(runs: &[Run], sides: &[Side]) -> Vec<(Weighting, Result<Weights>)> {
    if check(runs, sides).is_err() {
        return Vec::new();
    }
    let weights = |weighting| match sides.iter().find(|side| !side.has_converged()) {
        Some(side) if weighting != Weighting::Equal => {
            Err(Error::input(&side.name, "its posterior has not converged"))
        }
        _ => weigh(runs, weighting),
    };
    Weighting::ALL.map(|weighting| (weighting, weights(weighting))).into()
}
