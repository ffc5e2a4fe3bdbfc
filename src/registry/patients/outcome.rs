//! One kind of event: its status column, and the column or columns that hold its times.
//!
//! TCGA and others give the dead a time in one column, and the living in another. The events' column is the one that is
//! filled for events and empty for the censored. An event takes its time from there. Any other row takes the latest of
//! its other times, or else the one that it has.

use std::ops::ControlFlow;

use super::cell::Cell;
use super::codes::MissingCodes;
use super::kaplan_meier::TIED;
use super::rows::{Fault, Rows};
use super::status::Status;
use super::time_column::{Origin, TimeColumn};
use crate::error::Result;
use crate::input::fold;
use crate::study::patients::Ending;

/// Once this many rows of each outcome are seen, it is plain which column is the events'.
const ENOUGH_ROWS: f64 = 10_000.0;

/// Parts of the names of columns that hold times of death, as `fold` writes them.
pub const DEATH_TIMES: [&str; 4] = ["todeath", "deathdays", "deathdate", "dateofdeath"];

pub struct Outcome {
    pub column: usize,
    pub status: Status,
    /// The events' own column is first.
    pub times: Vec<TimeColumn>,
    /// The rows with a time but no status.
    pub without_status: usize,
}

/// The first of several outcomes in one row.
pub struct First {
    /// In years; infinite if the row has neither an event nor a time.
    pub exit: f64,
    /// The position of the outcome that occurred; `None` for a censored row.
    pub event: Option<usize>,
    /// A column that has no time, for an outcome that didn't occur.
    pub untimed: Option<usize>,
    /// Whether follow-up for one outcome ended before another occurred.
    pub is_after_gap: bool,
}

impl First {
    /// The inner error is a column whose value is missing.
    pub fn of(
        outcomes: &mut [Outcome],
        cells: &[Cell],
        origin: Option<Origin>,
        censor_gaps: bool,
    ) -> Result<Result<Self, usize>, Fault> {
        let (mut first_event, mut first_censoring) = (f64::INFINITY, f64::INFINITY);
        let (mut event, mut untimed) = (None, None);
        for (position, outcome) in outcomes.iter_mut().enumerate() {
            let is_event = outcome.is_event(cells, true)?;
            match (is_event, outcome.years(cells, is_event == Some(true), origin)?) {
                (None, time) => {
                    outcome.without_status += usize::from(time.is_some());
                    return Ok(Err(outcome.column));
                }
                (Some(true), None) => return Ok(Err(outcome.time_column(true))),
                (Some(false), None) => untimed = Some(outcome.time_column(false)),
                (Some(true), Some(time)) if time < first_event => {
                    (first_event, event) = (time, Some(position))
                }
                (Some(true), Some(_)) => {}
                (Some(false), Some(time)) => first_censoring = first_censoring.min(time),
            }
        }
        let is_after_gap = event.is_some() && first_censoring < first_event - TIED;
        let event = event.filter(|_| !(is_after_gap && censor_gaps));
        let exit = if event.is_some() { first_event } else { first_censoring };
        Ok(Ok(Self { exit, event, untimed, is_after_gap }))
    }

    pub fn ending(&self) -> Ending {
        Ending { time: self.exit, is_event: self.event.is_some() }
    }
}

impl Outcome {
    /// Puts the events' own column first, and says which it is: in a note, or in a warning if the rows don't show it.
    pub fn order_times(
        &mut self,
        rows: &Rows,
        codes: &MissingCodes,
        notes: &mut Vec<String>,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        if self.times.len() < 2 {
            return Ok(());
        }
        let (mut totals, mut filled) = ([0.0_f64; 2], vec![[0.0; 2]; self.times.len()]);
        rows.visit(|cells| {
            let cells = codes.apply(cells);
            if let Some(kind) = self.is_event(&cells, false)?.map(usize::from) {
                totals[kind] += 1.0;
                for (times, filled) in self.times.iter().zip(&mut filled) {
                    let has_digit = match cells[times.column] {
                        Cell::Text(text) => text.bytes().any(|byte| byte.is_ascii_digit()),
                        cell => !matches!(cell, Cell::Missing),
                    };
                    filled[kind] += f64::from(u8::from(has_digit));
                }
            }
            let is_done = totals[0].min(totals[1]) >= ENOUGH_ROWS;
            Ok(if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        let share = |at: usize, kind: usize| filled[at][kind] / totals[kind].max(1.0);
        let excess = |at: usize| share(at, 1) - share(at, 0);
        let columns = 0..self.times.len();
        let own = columns.clone().find(|&at| {
            share(at, 0) < 0.5 && columns.clone().all(|other| other == at || excess(other) < excess(at))
        });
        self.times[..=own.unwrap_or(0)].rotate_right(1);
        let names: Vec<_> = self.times.iter().map(|times| rows.header(times.column)).collect();
        let reading = format!(
            "events of `{}` take their time from `{}`, and the censored from `{}`",
            rows.header(self.column),
            names[0],
            names[1..].join("` or, if later, `")
        );
        match own {
            Some(_) => notes.push(format!("The {reading}. A row with only one time takes that.")),
            None => warnings.push(format!(
                "no column of times is filled for events alone, so {reading}; give the events' --time or \
                 --to-date first, and name any code for an empty time with --missing"
            )),
        }
        Ok(())
    }

    pub fn is_event(&mut self, cells: &[Cell], kept: bool) -> Result<Option<bool>, Fault> {
        self.status.is_event(cells[self.column], kept).map_err(|cause| (self.column, cause))
    }

    fn years(
        &mut self,
        cells: &[Cell],
        is_event: bool,
        origin: Option<Origin>,
    ) -> Result<Option<f64>, Fault> {
        let read = |times: &mut TimeColumn| match times.years(cells, origin)? {
            Some(..0.0) => Err((times.column, "is before --from-date; correct or remove the row".into())),
            years => Ok(years),
        };
        let (own, others) = self.times.split_at_mut(1);
        for columns in if is_event { [own, others] } else { [others, own] } {
            let mut latest = None;
            for times in columns {
                let years = read(times)?;
                if years > latest {
                    latest = years;
                }
            }
            if latest.is_some() {
                return Ok(latest);
            }
        }
        Ok(None)
    }

    /// A warning, if deaths are timed by the last visit though the file seems to have their own times.
    pub fn unused_times_of_death(&self, rows: &Rows) -> Option<String> {
        let has = |header: &str, words: &[&str]| words.iter().any(|word| fold(header).contains(word));
        let [times] = &self.times[..] else { return None };
        let name = rows.header(times.column);
        let is_of_visits = has(name, &["lastfollow", "lastcontact", "lastvisit"]) && !has(name, &["death"]);
        let is_of_deaths = has(rows.header(self.column), &["vital", "dead", "death", "died"]);
        let unused = rows.headers().iter().find(|header| has(header, &DEATH_TIMES))?;
        (is_of_visits && is_of_deaths).then(|| {
            format!(
                "deaths are timed by `{name}`, though the file has `{unused}`; if that holds their times, \
                 name it too with a second --time or --to-date"
            )
        })
    }

    /// The column in which a row without a time should have had one.
    pub fn time_column(&self, is_event: bool) -> usize {
        self.times[usize::from(!is_event).min(self.times.len() - 1)].column
    }
}
