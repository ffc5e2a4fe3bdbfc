//! The columns that the options name, each with its reader, and the checks of how each is coded.

use std::ops::ControlFlow;

use super::cell::Cell;
use super::codes::MissingCodes;
use super::dates::{DateOrder, DateParts};
use super::filter::Filter;
use super::options::{Details, Options};
use super::outcome::Outcome;
use super::people::AgeAndSex;
use super::recorder::Recorder;
use super::rows::Rows;
use super::status::Status;
use super::time_column::{self, TimeColumn};
use crate::error::{Error, Result};

pub struct Columns<'a> {
    /// What is asked of each row, if records are kept.
    details: Option<&'a Details>,
    pub filters: Vec<(usize, Filter)>,
    pub origin: Option<usize>,
    pub order: Option<DateOrder>,
    /// Those of the options' events, and then those of any recurrence.
    pub outcomes: Vec<Outcome>,
    /// Where in `outcomes` those of a recurrence begin.
    pub first_recurrence: usize,
    /// The options that name events, with the position in `outcomes` of each. One column may be named more than once.
    named: Vec<(&'a Options, Vec<usize>)>,
    pub entry: Option<TimeColumn>,
    pub by: Vec<usize>,
    pub age_sex: AgeAndSex<'a>,
    pub recorder: Option<Recorder<'a>>,
    pub codes: MissingCodes,
}

impl<'a> Columns<'a> {
    pub fn select(rows: &mut Rows, options: &'a Options, details: Option<&'a Details>) -> Result<Self> {
        let file = rows.name.clone();
        let mut select =
            |names: &[String]| names.iter().map(|name| rows.select(name)).collect::<Result<Vec<_>>>();
        let mut event_sets = Vec::new();
        for set in [options].into_iter().chain(details.and_then(|details| details.recurrence.as_ref())) {
            let ends = if options.from_date.is_some() { &set.to_dates } else { &set.durations };
            if ends.is_empty() || ![1, ends.len()].contains(&set.events.len()) {
                let cause = "patient rows need --time (or --from-date and --to-date), and one --event for each or for all";
                return Err(Error::input(file, cause));
            }
            event_sets.push((set, select(ends)?, select(&set.events)?));
        }
        let by = select(&options.by)?;
        let (origin, entry) =
            (select(options.from_date.as_slice())?.pop(), select(options.entry.as_slice())?.pop());
        let age_sex = AgeAndSex::select(rows, options)?;
        let recorder = details.map(|details| Recorder::select(rows, options, details, age_sex.age_column));
        let recorder = recorder.transpose()?;
        let filters = options.filters.iter().map(|text| Filter::select(text, rows));
        let filters = filters.collect::<Result<Vec<_>>>()?;
        let ends: Vec<usize> = event_sets.iter().flat_map(|(_, ends, _)| ends).copied().collect();
        let mut all = [&ends[..], &by].concat();
        all.extend(event_sets.iter().flat_map(|(.., events)| events));
        all.extend(filters.iter().map(|&(column, _)| column));
        all.extend([origin, entry, age_sex.age_column, age_sex.sex_column].into_iter().flatten());
        all.extend(recorder.iter().flat_map(Recorder::columns));
        let codes = MissingCodes::new(&options.missing, &all, rows)?;

        let given = options.unit.as_ref().map(|word| {
            let expected =
                || Error::input("--unit", format!("found `{word}`; expected days, weeks, months or years"));
            time_column::unit(word).ok_or_else(expected)
        });
        let given = given.transpose()?;
        let time_column = |column: usize| {
            let named = time_column::unit_in(rows.header(column));
            match (&given, &named) {
                (Some(given), Some(named)) if given.1 != named.1 => Err(rows.error(
                    column,
                    format!(
                        "its name says {}, but --unit says {}; drop --unit or rename the column",
                        named.0, given.0
                    ),
                )),
                _ => {
                    let shared = || ends.iter().find_map(|&end| time_column::unit_in(rows.header(end)));
                    Ok(TimeColumn::new(column, given.clone().or(named).or_else(shared), options.completed))
                }
            }
        };
        let (mut outcomes, mut named, mut first_recurrence) = (Vec::<Outcome>::new(), Vec::new(), None);
        for (set, ends, events) in event_sets {
            let (start, mut positions) = (outcomes.len(), Vec::new());
            for (&end, (&column, name)) in ends.iter().zip(events.iter().zip(&set.events).cycle()) {
                let known = (start..outcomes.len()).find(|&at| outcomes[at].column == column);
                let at = known.unwrap_or_else(|| {
                    let status = Status::new(set.values_of(name, &set.event_values), set.censor_missing);
                    outcomes.push(Outcome { column, status, times: Vec::new(), without_status: 0 });
                    outcomes.len() - 1
                });
                outcomes[at].times.push(time_column(end)?);
                positions.push(at);
            }
            named.push((set, positions));
            first_recurrence.get_or_insert(outcomes.len());
        }
        let mut columns = Self {
            details,
            filters,
            origin,
            order: None,
            outcomes,
            first_recurrence: first_recurrence.unwrap_or_default(),
            named,
            entry: entry.map(time_column).transpose()?,
            by,
            age_sex,
            recorder,
            codes,
        };
        columns.order =
            options.date_order.map_or_else(|| columns.find_order(rows), |order| Ok(Some(order)))?;
        if let Some(recorder) = &mut columns.recorder {
            recorder.survey(rows, &columns.codes)?;
        }
        Ok(columns)
    }

    /// The columns of times at which follow-up ends.
    pub fn exits(&self) -> impl Iterator<Item = &TimeColumn> {
        self.outcomes.iter().flat_map(|outcome| &outcome.times)
    }

    fn time_columns(&self) -> impl Iterator<Item = &TimeColumn> {
        self.exits().chain(&self.entry)
    }

    /// Reads until a date proves whether day or month is first, or a row shows that it doesn't matter.
    fn find_order(&self, rows: &Rows) -> Result<Option<DateOrder>> {
        let timed =
            self.time_columns().map(|time_column| time_column.column).filter(|_| self.origin.is_some());
        let filtered = self.filters.iter().filter(|(_, filter)| filter.is_on_dates()).map(|&(at, _)| at);
        let diagnosed = self.recorder.as_ref().and_then(Recorder::diagnosis_column);
        let columns: Vec<_> = timed.chain(self.origin).chain(filtered).chain(diagnosed).collect();
        let (mut order, mut matters) = (None, false);
        if !columns.is_empty() {
            rows.visit(|cells| {
                let cells = self.codes.apply(cells);
                for &column in &columns {
                    let Cell::Text(text) = cells[column] else { continue };
                    let Some(date) = DateParts::parse(text) else { continue };
                    matters |= !date.is_unambiguous;
                    order = order.or(date.order());
                }
                let is_whole = columns.iter().all(|&column| !matches!(cells[column], Cell::Missing));
                let is_done = order.is_some() || is_whole && !matters;
                Ok(if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
            })?;
        }
        Ok(order)
    }

    /// After the last row: how the statuses, times and ages were read, or why they can't be.
    pub fn check(&self, rows: &Rows, notes: &mut Vec<String>, warnings: &mut Vec<String>) -> Result<()> {
        let is_confidential = self.details.is_some_and(|details| details.is_confidential);
        for Outcome { column, status, .. } in &self.outcomes {
            notes.push(
                status
                    .check(rows.header(*column), is_confidential)
                    .map_err(|cause| rows.error(*column, cause))?,
            );
        }
        for (set, positions) in &self.named {
            for (only, value) in set.qualified(&set.event_values) {
                let named = positions.iter().map(|&at| &self.outcomes[at]).zip(&set.events);
                let meant: Vec<_> = named.filter(|(_, name)| only.is_none_or(|only| only == *name)).collect();
                if !meant.iter().any(|(outcome, _)| outcome.status.has(value)) {
                    let Outcome { column, status, .. } = meant[0].0;
                    let cause = format!(
                        "no row has the --event-value `{value}`; found {}",
                        status.list(|_| true, false)
                    );
                    return Err(rows.error(*column, cause));
                }
            }
        }
        for time_column in self.time_columns().filter(|_| self.origin.is_none()) {
            notes.push(
                time_column
                    .check(rows.header(time_column.column), is_confidential)
                    .map_err(|cause| rows.error(time_column.column, cause))?,
            );
        }
        notes.extend(self.order.map(|order| {
            format!(
                "Dates are read with the {} first.",
                if order == DateOrder::Dmy { "day" } else { "month" }
            )
        }));
        warnings.extend(self.outcomes.iter().filter_map(|outcome| outcome.unused_times_of_death(rows)));
        for times in self.time_columns() {
            warnings.extend(times.suspects.warnings(rows.header(times.column), true, is_confidential));
        }
        for (column, filter) in &self.filters {
            // A code does harm only if every condition on its column keeps it.
            let name = rows.header(*column);
            let on_column = || self.filters.iter().filter(|(other, _)| other == column);
            let is_kept = |text: &String| {
                on_column().all(|(_, other)| {
                    other.suspects.warnings(name, other.is_age, is_confidential).contains(text)
                })
            };
            warnings.extend(
                filter.suspects.warnings(name, filter.is_age, is_confidential).into_iter().filter(is_kept),
            );
        }
        self.age_sex.check(rows, self.details, notes, warnings)
    }
}
