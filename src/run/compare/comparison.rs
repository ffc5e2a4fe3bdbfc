//! Every change from a reference run to another run, and the table that lists them.

use indexmap::IndexSet;

use super::change::{Change, ChangeStatus, Estimate, Label, Section};
use super::side::Side;
use super::targets;
use super::weights::{Weights, same_likelihood};
use crate::error::Result;
use crate::output::Sheet;
use crate::output::csv::{number, sheet, text};
use crate::run::{Record, Weighting};

const NOT_CREDIBLE: &str = "not a credible interval: the sets were cut at a limit tighter than auto";

/// The changes from the reference run, `sides[0]`, to another run.
pub struct Comparison<'a> {
    pub sides: [&'a Side; 2],
    changes: Vec<Change>,
}

impl<'a> Comparison<'a> {
    pub fn new(sides: [&'a Side; 2]) -> Self {
        let mut changes = inputs(sides.map(|side| &side.record));
        changes.extend(estimates(sides));
        changes.extend(targets::changes(sides));
        changes.push(evidence(sides));
        Self { sides, changes }
    }

    /// The runs that have accepted sets under a deviance limit tighter than `auto`.
    pub fn runs_with_tight_limit(&self) -> impl Iterator<Item = &Side> {
        self.sides
            .into_iter()
            .filter(|side| side.record.accepted_sets > 0 && !side.record.accept.is_credible())
    }

    pub fn section(&self, section: Section) -> impl Iterator<Item = &Change> {
        self.changes.iter().filter(move |change| change.label.section == section)
    }
}

pub fn comparison_sheet(
    sides: &[Side],
    comparisons: &[Comparison],
    weights: &[(Weighting, Result<Weights>)],
) -> Sheet {
    let mut rows = Vec::new();
    for Comparison { sides, changes } in comparisons {
        rows.extend(changes.iter().map(|change| {
            let Label { section, name, quantity, key } = &change.label;
            let labels = [&sides[0].name, &sides[1].name, section.name(), name, quantity, key];
            let [before, after] = change.values();
            let numbers = [before, after, change.difference(), change.mcse(), change.shift()];
            let mut cells = Vec::from(labels.map(text));
            cells.push(text(change.status.name()));
            cells.extend(numbers.map(number));
            cells.push(text(&change.note));
            let (lower, upper) = change.interval().unzip();
            cells.extend([change.sd(), lower, upper].map(number));
            cells
        }));
    }
    for (weighting, weights) in weights {
        for (index, side) in sides.iter().enumerate() {
            let weight = weights.as_ref().ok().map(|weights| weights.of_runs[index]);
            let note = weights.as_ref().err().map(ToString::to_string).unwrap_or_default();
            let labels = [&sides[0].name, &side.name, "weight", weighting.name(), "weight", "", ""];
            let numbers =
                [None, weight.map(|weight| weight.value), None, weight.map(|weight| weight.mcse), None];
            let cells = labels.map(text).into_iter().chain(numbers.map(number));
            rows.push(cells.chain([text(note)]).chain([None::<f64>; 3].map(number)).collect());
        }
    }
    let columns =
        "reference,run,section,name,quantity,key,status,before,after,difference,se,shift,note,sd,lower,upper";
    sheet(columns.split(','), rows)
}

/// The changes in the input files. Files are paired by path, and the rest by hash, which finds those that were
/// renamed.
fn inputs(records: [&Record; 2]) -> Vec<Change> {
    let [before, after] = records.map(|record| record.inputs.listed().collect::<Vec<_>>());
    let mut dropped: Vec<_> =
        before.iter().filter(|old| after.iter().all(|new| new.path != old.path)).collect();
    let file = |path: &str, status| Change::without_estimates(Section::Input.label(path, "file", ""), status);
    let mut changes = Vec::new();
    for new in after {
        let renamed = dropped.iter().position(|old| old.sha256 == new.sha256);
        changes.push(match (before.iter().find(|old| old.path == new.path), renamed) {
            (Some(old), _) if old.sha256 == new.sha256 => file(&new.path, ChangeStatus::Same),
            (Some(_), _) => file(&new.path, ChangeStatus::Changed),
            (None, Some(at)) => Change {
                note: format!("was {}", dropped.remove(at).path),
                ..file(&new.path, ChangeStatus::Same)
            },
            (None, None) => file(&new.path, ChangeStatus::New),
        });
    }
    changes.extend(dropped.iter().map(|old| file(&old.path, ChangeStatus::Dropped)));
    let [before, after] = records.map(|record| &record.inputs.changes.settings);
    for (own, other, status) in [(after, before, ChangeStatus::New), (before, after, ChangeStatus::Dropped)] {
        changes.extend(own.iter().filter(|setting| !other.contains(setting)).map(|setting| {
            Change::without_estimates(
                Section::Input.label(&format!("setting {setting}"), "setting", ""),
                status,
            )
        }));
    }
    changes
}

/// The changes in the means of the parameters, of the derived values that both runs have, and of the decisions'
/// quantities.
fn estimates(sides: [&Side; 2]) -> Vec<Change> {
    let labels: IndexSet<_> = sides.iter().flat_map(|side| side.estimates.keys()).collect();
    let change = |label: &Label| {
        let change = Change::between(label.clone(), sides.map(|side| side.estimates.get(label).copied()));
        let has_tight_limit =
            change.interval().is_some() && sides.iter().any(|side| side.has_tight_limit(label));
        Change { note: if has_tight_limit { NOT_CREDIBLE.into() } else { String::new() }, ..change }
    };
    let is_listed = |label: &&Label| {
        label.section != Section::Derived || sides.iter().all(|side| side.estimates.contains_key(*label))
    };
    labels.into_iter().filter(is_listed).map(change).collect()
}

/// The change in the log evidence. It is the log Bayes factor, so it is given only if both runs have the same
/// likelihood.
fn evidence(sides: [&Side; 2]) -> Change {
    let label = Section::Evidence.label("", "log_evidence", "");
    let estimate =
        |side @ Side { name, record, .. }: &Side| match (record.log_evidence, record.log_evidence_se) {
            _ if !side.has_converged() => Err(format!("the posterior of {name} has not converged")),
            (Some(value), mcse @ Some(_)) => Ok(Some(Estimate { mcse, ..Estimate::point(value) })),
            _ => Err(format!("{name} has no log evidence")),
        };
    let both = same_likelihood(sides).and_then(|()| Ok([estimate(sides[0])?, estimate(sides[1])?]));
    match both {
        Ok(estimates) => Change::between(label, estimates),
        Err(note) => Change { note, ..Change::without_estimates(label, ChangeStatus::NotComparable) },
    }
}
