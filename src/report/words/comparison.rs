//! The differences between runs, in words and tables.

use indexmap::IndexSet;

use super::{Table, shortened};
use crate::error::Result;
use crate::readable::{counted, figure, ranged};
use crate::run::compare::{Change, ChangeStatus, Comparison, Estimate, Section, Side, Weights};
use crate::run::{DecisionRecord, Sets, Weighting};

/// A sentence for each run that is not fit to use.
pub fn alarms(sides: &[Side]) -> Vec<String> {
    let alarm =
        |side: &Side| Some(format!("NOT FIT TO USE: in {}, {}.", side.name, side.record.stopped.flaw()?));
    sides.iter().filter_map(alarm).collect()
}

/// A warning for each part of a run that failed.
pub fn gaps(sides: &[Side]) -> Vec<String> {
    let errors =
        sides.iter().flat_map(|side| side.record.errors.iter().map(move |error| (&side.name, error)));
    errors.map(|(name, error)| format!("{name} is incomplete: {error}")).collect()
}

pub fn heading(comparison: &Comparison) -> String {
    let [before, after] = comparison.sides.map(|side| &side.name);
    format!("From {before} (before) to {after} (after)")
}

pub fn runs(sides: &[Side]) -> Table {
    let row = |Side { name, record, .. }: &Side| {
        let numbers =
            [record.seed.to_string(), record.posterior_draws.to_string(), record.accepted_sets.to_string()];
        let words = [name, &record.study, &record.model, &record.created, &record.version];
        words.into_iter().cloned().chain(numbers).collect()
    };
    Table::new("Runs", "folder,study,model,made,version,seed,draws,accepted", sides.iter().map(row).collect())
}

/// How many files are the same, and a row for each of the others.
pub fn inputs(comparison: &Comparison) -> Table {
    let (same, other): (Vec<_>, Vec<_>) =
        comparison.section(Section::Input).partition(|file| file.status == ChangeStatus::Same);
    let rows = other.iter().map(|file| vec![file.status.name().into(), file.label.name.clone()]).collect();
    Table::new(
        &format!("Inputs: {} with the same contents", counted(same.len(), "file")),
        "status,file",
        rows,
    )
}

/// The changes in the parameters, and then in any derived values: a table for the posterior, and one for the accepted
/// sets if both runs have some. `max_rows` limits each table's rows.
pub fn parameters(comparison: &Comparison, max_rows: usize) -> Vec<Table> {
    let mut results = vec![(Section::Posterior, Sets::Posterior, "the posterior")];
    if comparison.sides.iter().all(|side| side.record.accepted_sets > 0) {
        let over = match comparison.runs_with_tight_limit().next() {
            Some(_) => "the accepted sets, whose ranges understate the uncertainty",
            None => "the accepted sets",
        };
        results.push((Section::Accepted, Sets::Accepted, over));
    }
    let parameters = results.iter().map(|&(section, _, over)| {
        table_of_means(comparison.section(section).collect(), &format!("Parameters over {over}"), max_rows)
    });
    let derived = results.iter().filter_map(|&(_, sets, over)| {
        let key = sets.to_string();
        let changes: Vec<_> =
            comparison.section(Section::Derived).filter(|change| change.label.key == key).collect();
        (!changes.is_empty())
            .then(|| table_of_means(changes, &format!("Derived values over {over}"), max_rows))
    });
    parameters.chain(derived).collect()
}

/// What the differences' intervals assume.
pub fn assumptions(comparison: &Comparison) -> Vec<String> {
    let independence = [
        "A difference's 95% interval comes from both runs' uncertainty, and takes the two as independent.",
        "That holds for runs fitted to separate data. Runs that share data tend to err together, so there it is \
         usually too wide.",
    ];
    let cut = comparison.runs_with_tight_limit().map(|side| {
        format!(
            "The accepted sets of {} were cut at a limit tighter than `max_deviance: auto`, so ranges over them are \
             not credible. Read the posterior's.",
            side.name
        )
    });
    independence.into_iter().map(String::from).chain(cut).collect()
}

/// Derived values are a study's results, so they are listed even if they haven't moved.
fn table_of_means(mut changes: Vec<&Change>, title: &str, max_rows: usize) -> Table {
    let shared = changes.iter().filter(|change| change.difference().is_some()).count();
    let moved = changes.iter().filter(|change| change.status == ChangeStatus::Moved).count();
    let beyond_uncertainty = changes.iter().filter(|change| change.exceeds_uncertainty()).count();
    changes.retain(|change| {
        change.label.section == Section::Derived
            || !matches!(change.status, ChangeStatus::Same | ChangeStatus::WithinError)
    });
    let size = |change: &Change| change.shift().map_or(0.0, f64::abs);
    changes.sort_by(|one, other| size(other).total_cmp(&size(one)));
    let mean_and_sd = |estimate: Option<Estimate>| {
        estimate.map_or("not free".into(), |estimate| {
            format!("{} ({})", figure(estimate.value, 3), figure(estimate.sd, 2))
        })
    };
    let row = |change: &&Change| {
        let [before, after] = change.estimates.map(mean_and_sd);
        let shift = change.shift().map_or("-".into(), |shift| format!("{shift:+.2}"));
        let difference = match change.difference() {
            Some(_) => difference_with_interval(change),
            None => change.status.name().into(),
        };
        vec![change.label.name.clone(), before, after, difference, shift, figure(change.mcse(), 2)]
    };
    let (both, one): (Vec<_>, Vec<_>) = changes.into_iter().partition(|change| change.difference().is_some());
    Table::new(
        &format!(
            "{title}: {beyond_uncertainty} of {shared} differ by more than their uncertainty, and {moved} by more than Monte Carlo error"
        ),
        ",mean (sd) before,after,difference (95% interval),shift in sds,Monte Carlo error",
        [both, one].map(|part| shortened(part.iter().map(row).collect(), max_rows)).concat(),
    )
}

fn difference_with_interval(change: &Change) -> String {
    match change.difference().zip(change.interval()) {
        Some((difference, (lower, upper))) => ranged(difference, lower, upper),
        None => figure(change.difference(), 3),
    }
}

pub fn targets(comparison: &Comparison, max_rows: usize) -> Table {
    let observed =
        || comparison.section(Section::Target).filter(|change| change.label.quantity == "observed");
    let counts =
        [ChangeStatus::Same, ChangeStatus::Changed, ChangeStatus::New, ChangeStatus::Dropped].map(|status| {
            format!("{} {}", observed().filter(|change| change.status == status).count(), status.name())
        });
    let row = |change: &Change| {
        let [before, after] = change.values().map(|value| figure(value, 4));
        let time = figure(change.label.key.parse::<f64>().ok(), 3);
        vec![change.label.name.clone(), time, change.status.name().into(), before, after]
    };
    let rows = observed().filter(|change| change.status != ChangeStatus::Same).map(row).collect();
    Table::new(
        &format!("Targets: {}", counts.join(", ")),
        ",years,,observed before,after",
        shortened(rows, max_rows),
    )
}

pub fn fit(comparison: &Comparison) -> Option<Table> {
    let row = |change: &Change| {
        let [before, after] =
            change.values().map(|value| value.map_or("-".into(), |value| format!("{value:.2}")));
        vec![change.label.key.clone(), change.label.name.clone(), before, after]
    };
    let rows: Vec<_> = comparison.section(Section::Curve).map(row).collect();
    let title = "Fit of the posterior mean: each curve's worst deviance";
    (!rows.is_empty()).then(|| Table::new(title, "use,curve,before,after", rows))
}

/// One decision in two runs.
pub struct Advice<'a> {
    pub name: &'a str,
    /// `None` unless both runs recommend something.
    pub has_changed: Option<bool>,
    /// What each run recommends.
    pub sentences: Vec<String>,
    /// Its title says whether the recommendation changed.
    pub options: Table,
}

pub fn decisions<'a>(comparison: &Comparison<'a>, max_rows: usize) -> Vec<Advice<'a>> {
    let decisions = comparison.sides.iter().flat_map(|side| &side.decisions);
    let names: IndexSet<_> = decisions.map(|decision| &decision.name).collect();
    names.into_iter().map(|name| advice(comparison, name, max_rows)).collect()
}

fn advice<'a>(comparison: &Comparison, name: &'a str, max_rows: usize) -> Advice<'a> {
    let records = comparison.sides.map(|side| side.decisions.iter().find(|decision| decision.name == name));
    let of = |quantity: &'static str| {
        let changes = comparison.section(Section::Decision);
        changes.filter(move |change| change.label.name == name && change.label.quantity == quantity)
    };
    let is_shared = records.iter().all(Option::is_some) && of("recommended").next().is_some();
    let has_changed = is_shared.then(|| of("recommended").any(|change| change.status != ChangeStatus::Same));
    let headline = match (records, has_changed) {
        ([None, _], _) => "new",
        ([_, None], _) => "dropped",
        (_, Some(true)) => "THE RECOMMENDATION CHANGED",
        (_, Some(false)) => "the same recommendation",
        (_, None) => "in both runs",
    };
    let mut sentences = Vec::new();
    for (when, record) in ["before", "after"].into_iter().zip(records) {
        if let Some(DecisionRecord { advice, sets: Some(sets), .. }) = record {
            sentences.extend(advice.first().map(|advice| format!("{when} ({sets}): {advice}")));
        }
    }
    let row = |probability: &Change| {
        let option = |change: &&Change| change.label.key == probability.label.key;
        let loss = of("expected_loss").find(option);
        let moved =
            [Some(probability), loss].iter().flatten().any(|change| change.status == ChangeStatus::Moved);
        let losses = loss.map_or([None; 2], Change::values);
        let numbers = probability.values().into_iter().chain(losses).map(|value| figure(value, 3));
        let last =
            [loss.map_or("-".into(), difference_with_interval), if moved { "yes" } else { "no" }.into()];
        [probability.label.key.clone()].into_iter().chain(numbers).chain(last).collect()
    };
    let rows = of("probability_optimal").filter(|_| records.iter().all(Option::is_some)).map(row).collect();
    let options = Table::new(
        &format!("Decision {name}: {headline}"),
        "option,chance of being best before,after,expected loss before,after,difference (95% interval),beyond Monte Carlo error",
        shortened(rows, max_rows),
    );
    Advice { name, has_changed, sentences, options }
}

/// The Bayes factor and how to read it, or why there is none.
pub fn evidence(comparison: &Comparison) -> Vec<String> {
    let [before, after] = comparison.sides.map(|side| &side.name);
    let Some(change) = comparison.section(Section::Evidence).next() else { return Vec::new() };
    let Some(log_factor) = change.difference() else {
        return vec![format!("No Bayes factor: {}.", change.note)];
    };
    let favoured = if log_factor > 0.0 { after } else { before };
    let interpretation = match change.status {
        ChangeStatus::Moved => format!(
            "The targets favour {favoured} by {} to 1. That weighs the priors as well as the models.",
            figure(log_factor.abs().exp(), 2)
        ),
        _ => "That is within Monte Carlo error of no preference.".into(),
    };
    let error = figure(change.mcse(), 2);
    vec![
        format!("Log Bayes factor of {after} against {before}: {log_factor:.2} (standard error {error})"),
        interpretation,
    ]
}

/// Each run's weights in an average, and sentences on what to beware of; `None` if the runs can't be averaged.
pub fn weights(sides: &[Side], all: &[(Weighting, Result<Weights>)]) -> Option<(Table, Vec<String>)> {
    let row = |(index, side): (usize, &Side)| {
        let cells = all.iter().map(|(_, weights)| {
            weights.as_ref().map_or("-".into(), |weights| weights.of_runs[index].readable())
        });
        [side.name.clone()].into_iter().chain(cells).collect()
    };
    let notes = all.iter().flat_map(|(weighting, weights)| match weights {
        Ok(weights) => weights.warnings.iter().map(|warning| format!("Note that {warning}.")).collect(),
        Err(why) => vec![format!("No {} weights: {why}.", weighting.name())],
    });
    let header: String = all.iter().map(|(weighting, _)| format!(",{}", weighting.name())).collect();
    let rows = sides.iter().enumerate().map(row).collect();
    let table =
        Table::new("Weights for averaging, with their Monte Carlo errors", &format!("run{header}"), rows);
    (!all.is_empty()).then(|| (table, notes.collect()))
}
