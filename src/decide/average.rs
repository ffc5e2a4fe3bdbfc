//! A decision averaged over runs: their sets are pooled and summarised once, so the choice of model is one more
//! uncertain input.

use indexmap::IndexSet;
use serde_yaml::Value;

use super::comparison::Assessment;
use super::decision::Decision;
use super::pool::{Member, Pool};
use super::precision::Estimate;
use super::sources::Rows;
use super::{Options, Outcome, choice};
use crate::error::Result;
use crate::input::Place;
use crate::math::random::key;
use crate::math::stats::mean;
use crate::output::csv::{number, text};
use crate::progress::Progress;
use crate::steps::Steps;

/// One run's part in an average.
pub struct Share<'a> {
    /// What messages and `draws.csv` call the run.
    pub name: &'a str,
    /// As it was read for this run.
    pub decision: &'a Decision,
    /// As many as its weight asks for, which may be none.
    pub sets: Vec<Vec<f64>>,
    pub refinement: usize,
}

/// Refuses a decision that can't be averaged. `place` is the root of its file.
pub fn check_averaging(place: &Place, decisions: &[&Decision]) -> Result<()> {
    let is_given = |key: &str| {
        let value = place.key("inputs").key(key).parse::<Option<Value>>();
        value.is_ok_and(|value| value.is_some())
    };
    let first = &decisions[0].solver;
    let quantities = |decision: &Decision| -> Vec<_> {
        decision.solver.quantities().into_iter().map(|quantity| (quantity.name, quantity.key)).collect()
    };
    if first.own_sets().is_some() {
        Err(place.key("solver").error("uses no run, so there is nothing to average; leave out --run"))
    } else if is_given("search") {
        Err(place.key("inputs").key("search").error(
            "would find different schedules in each run, which can't be averaged; search in each run alone, and list \
             the schedules found under `strategies`",
        ))
    } else if first.runs_study_model() && is_given("histories") {
        Err(place.key("inputs").key("histories").error(
            "can't be followed in an average of runs when the disease comes from the run, as their beliefs \
             are computed with a single model; remove them, or solve each run alone",
        ))
    } else if decisions.iter().any(|other| quantities(other) != quantities(decisions[0])) {
        Err(place.key("inputs").error("give different quantities in each run, which can't be averaged"))
    } else {
        Ok(())
    }
}

/// The decisions must have passed `check_averaging`.
pub fn solve_average(
    shares: &[Share],
    options: &Options,
    progress: &dyn Progress,
    steps: &Steps,
) -> Result<Outcome> {
    let members = shares.iter().map(|&Share { decision, refinement, .. }| Member {
        solver: decision.solver.as_ref(),
        model: &decision.sources,
        names: decision.sources.names(),
        refinement,
    });
    let pool = Pool::new(members.collect());

    // The runs are mixed at random, so that any part of the rows has about the right share of each. Each run's sets
    // stay in order, so that their autocorrelation still shows in the Monte Carlo errors.
    let mut runs: Vec<_> =
        shares.iter().enumerate().flat_map(|(run, share)| vec![run; share.sets.len()]).collect();
    for last in 1..runs.len() {
        runs.swap(last, (key(options.seed, &[last as u64]) % (last as u64 + 1)) as usize);
    }
    let (mut own, mut pooled) = (Vec::new(), Rows::default());
    for (run, share) in shares.iter().enumerate() {
        if share.sets.is_empty() {
            own.push(Vec::new());
            continue;
        }
        // Each run's sets get other draws of the decision's own parameters.
        let seed = if run == 0 { options.seed } else { key(options.seed, &[u64::MAX, run as u64]) };
        let options = Options { seed, refinement: share.refinement, ..*options };
        let Rows { rows, finer, warnings } =
            share.decision.sources.rows(Some(&share.sets), None, &options, steps)?;
        let positions: Vec<_> = (0..runs.len()).filter(|&row| runs[row] == run).collect();
        pooled.finer.extend(finer.into_iter().map(|(index, row)| (positions[index], pool.join(run, row))));
        pooled.warnings.extend(warnings.iter().map(|warning| format!("in {}, {warning}", share.name)));
        own.push(rows);
    }
    let mut queues: Vec<_> = own.iter().map(|rows| rows.iter()).collect();
    let own: Vec<_> = runs.iter().filter_map(|&run| Some((run, queues[run].next()?))).collect();
    pooled.rows = own.iter().map(|&(run, row)| pool.join(run, row.clone())).collect();

    let others: Vec<_> = shares[1..].iter().map(|share| &share.decision.variations).collect();
    let mut outcome = shares[0].decision.solve_rows(
        (&pool, &pool, &others),
        &pool.names,
        pooled,
        options,
        progress,
        steps,
    )?;
    let own: Vec<_> = own.iter().map(|&(run, row)| (run, &row.values[..])).collect();
    add_columns(shares, &own, &mut outcome);
    let solved: Vec<_> = outcome.solved.iter().map(|&row| runs[row]).collect();
    for (index, assessment) in outcome.assessments.clone().iter().enumerate() {
        let (value, sentence) = value_of_knowing_the_model(assessment, shares, &solved);
        outcome.add_estimate("model_evppi", &assessment.key, value);
        outcome.advice.extend(sentence.filter(|_| index < choice::CHOICES_SHOWN));
    }
    Ok(outcome)
}

/// Adds to the draws the name of each set's run, and the inputs that only some of the runs have.
fn add_columns(shares: &[Share], own: &[(usize, &[f64])], outcome: &mut Outcome) {
    let names: Vec<_> = shares.iter().map(|share| share.decision.sources.names()).collect();
    let is_partial = |name: &&String| !names.iter().all(|names| names.contains(name));
    let partial: IndexSet<_> = names.iter().copied().flatten().filter(is_partial).collect();
    let columns = &mut outcome.draws.columns;
    let label =
        |name: &&String| if columns.contains(name) { format!("input[{name}]") } else { name.to_string() };
    let added: Vec<_> = [".folder".into()].into_iter().chain(partial.iter().map(label)).collect();
    columns.splice(1..1, added);
    for (cells, &(run, values)) in outcome.draws.rows.iter_mut().zip(own) {
        let value =
            |name: &&String| names[run].iter().position(|known| known == *name).map(|slot| values[slot]);
        cells.splice(1..1, [text(shares[run].name)].into_iter().chain(partial.iter().map(value).map(number)));
    }
}

/// The expected gain from choosing as each run alone would, and a sentence on it if several runs have sets. `runs`
/// has the run of each set that was solved.
fn value_of_knowing_the_model(
    assessment: &Assessment,
    shares: &[Share],
    runs: &[usize],
) -> (Estimate, Option<String>) {
    let Assessment { comparison, labels, context, unit, .. } = assessment;
    let (losses, pooled) = (&comparison.losses, comparison.recommended);
    let best_in = |run: usize| {
        let loss = |&alternative: &usize| {
            let own = losses[alternative].iter().zip(runs).filter(|(_, of)| **of == run);
            mean(&own.map(|(loss, _)| *loss).collect::<Vec<_>>())
        };
        // A tie goes to the recommendation.
        let alternatives = [pooled].into_iter().chain(0..losses.len()).filter(|_| runs.contains(&run));
        alternatives.min_by(|a, b| loss(a).total_cmp(&loss(b)))
    };
    let best: Vec<_> = (0..shares.len()).map(best_in).collect();
    let gain = |(set, &run): (usize, &usize)| losses[pooled][set] - losses[best[run].unwrap_or(pooled)][set];
    let value = Estimate::mean_of(&runs.iter().enumerate().map(gain).collect::<Vec<_>>(), 0.0);
    let context = if context.is_empty() { String::new() } else { format!(" for {context}") };
    let sentence = if best.iter().flatten().all(|&best| best == pooled) {
        format!("Each run alone gives the same recommendation{context}.")
    } else {
        let alone = |(share, best): (&Share, &Option<usize>)| {
            Some(format!("{} favours {}", share.name, labels[(*best)?]))
        };
        format!(
            "The runs disagree{context}: {}. Knowing which model is right would be worth {}.",
            shares.iter().zip(&best).filter_map(alone).collect::<Vec<_>>().join(", and "),
            value.with_error(&format!(" {unit}"))
        )
    };
    (value, (best.iter().flatten().count() > 1).then_some(sentence))
}
