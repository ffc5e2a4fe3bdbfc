//! Which values of a status column are events.

use super::cell::Cell;
use super::labels::{Labels, is_named};
use crate::input::{fold, shorten};

const PLAIN_EVENTS: [&str; 3] = ["1", "true", "t"];
const PLAIN_OTHERS: [&str; 3] = ["0", "false", "f"];

/// In columns with these names, 1 is as likely to mean that there was no event.
const REVERSED: [&str; 7] = ["cnsr", "censor", "censored", "censoring", "iscensored", "alive", "survived"];

/// More distinct values than any list of causes of death.
const MOST_VALUES: usize = 20_000;

/// How a missing status is listed, when it counts as censored.
const BLANK: &str = "(missing)";

/// The most values that a message lists.
const LISTED: usize = 12;

/// A confidential note names no value that fewer rows have.
const FEWEST_NAMED: usize = 10;

pub struct Status {
    /// The `--event-value`s that apply; none for a plain 0/1 column.
    named: Vec<String>,
    /// Whether each value is an event, and its rows.
    seen: Labels<(bool, usize)>,
    censor_missing: bool,
}

impl Status {
    pub fn new(named: Vec<String>, censor_missing: bool) -> Self {
        Self { named, seen: Labels::default(), censor_missing }
    }

    /// Rows that aren't `kept` still show how the column is coded.
    pub fn is_event(&mut self, cell: Cell, kept: bool) -> Result<Option<bool>, String> {
        if self.seen.found.len() > MOST_VALUES {
            return Err(format!("has over {MOST_VALUES} different values; expected a status"));
        }
        let cell =
            if self.censor_missing && matches!(cell, Cell::Missing) { Cell::Text(BLANK) } else { cell };
        let is_event = |label: &str| match self.named.is_empty() {
            true => is_among(label, &PLAIN_EVENTS),
            false => is_among(label, &self.named),
        };
        Ok(self.seen.entry([cell.as_status(&self.named)], |label| (is_event(label), 0)).map(
            |(is_event, rows)| {
                *rows += usize::from(kept);
                *is_event
            },
        ))
    }

    pub fn has(&self, value: &str) -> bool {
        self.seen.found.keys().any(|label| is_named(label, value))
    }

    /// The values found that are `wanted` as events, or not, each with its rows.
    pub fn list(&self, wanted: impl Fn(bool) -> bool, is_confidential: bool) -> String {
        let values = self.seen.found.iter().filter(|(_, seen)| wanted(seen.0));
        let (rare, mut values): (Vec<_>, Vec<_>) =
            values.partition(|(_, seen)| is_confidential && seen.1 < FEWEST_NAMED);
        values.sort();
        let mut shown: Vec<_> = values
            .iter()
            .take(LISTED)
            .map(|(label, (_, rows))| format!("`{}` ({rows})", shorten(label)))
            .collect();
        shown.extend((values.len() > LISTED).then(|| "…".into()));
        let rare: usize = rare.iter().map(|(_, seen)| seen.1).sum();
        shown.extend((rare > 0).then(|| format!("rare values ({rare})")));
        if shown.is_empty() { "none".into() } else { shown.join(", ") }
    }

    /// After the last row: how the column was read, or why it can't be.
    pub fn check(&self, name: &str, is_confidential: bool) -> Result<String, String> {
        let found = self.list(|_| true, false);
        if self.named.is_empty() {
            let is_plain = |label: &String| {
                label == BLANK || is_among(label, &PLAIN_EVENTS) || is_among(label, &PLAIN_OTHERS)
            };
            let only_ones = self.seen.found.len() == 1 && self.has("1");
            if !self.seen.found.keys().all(is_plain) || only_ones || REVERSED.contains(&fold(name).as_str()) {
                return Err(format!("found {found}; say which are events with --event-value"));
            }
        } else if !self.seen.found.values().any(|&(is_event, _)| is_event) {
            let named = self.named.join("`, `");
            return Err(format!("no row has the --event-value `{named}`; found {found}"));
        }
        let [events, censored] = [true, false].map(|wanted| self.list(|is| is == wanted, is_confidential));
        Ok(format!("`{name}`: events are {events}; censored are {censored}."))
    }
}

fn is_among(label: &str, values: &[impl AsRef<str>]) -> bool {
    values.iter().any(|value| is_named(label, value.as_ref()))
}
