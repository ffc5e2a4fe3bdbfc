//! Turns each row into a time and a status, and into a record if asked. It counts the rows that it can't use.

use std::ops::ControlFlow;
use std::path::Path;

use indexmap::IndexMap;

use super::cell::Cell;
use super::columns::Columns;
use super::follow_up::{Adjustment, add_recurrence, join_intervals, restrict};
use super::groups::{Group, Groups};
use super::kaplan_meier::TIED;
use super::losses::{Losses, Reason};
use super::options::{Details, Options};
use super::outcome::First;
use super::repeats::{self, Repeats, Row};
use super::rows::{Fault, Rows};
use super::time_column::WholeUnits;
use crate::error::{Error, Result};
use crate::input::Files;
use crate::readable::{counted, grouped};
use crate::registry::group_names::Renames;
use crate::study::patients::{Covariates, Ending, FollowUp, Patient};

/// Why a row was left out, or what was unusual about it. Those with a column give its position.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum RowNote {
    Missing(usize),
    Untimed(usize),
    NeverAtRisk,
    BeforeLandmark,
    OutsidePeriod,
    Repeated,
    ZeroTime,
    AfterGap,
    Adjusted(Adjustment),
}

/// What to read, and how.
pub struct Request<'a> {
    pub options: &'a Options,
    /// With these, each group gets its patients' records.
    pub details: Option<&'a Details>,
    /// The times at which survival will be estimated.
    pub times: &'a [f64],
    /// Each as `OLD=NEW`.
    pub renames: &'a [String],
}

pub struct Cohort {
    /// The file, as messages name it.
    pub name: String,
    /// How a row's place begins.
    pub place: String,
    pub groups: Vec<Group>,
    pub feature_names: Vec<String>,
    pub whole_units: Option<WholeUnits>,
}

impl Cohort {
    /// Adds notes on how the rows were read, and warnings of what is suspect.
    pub fn open(
        files: &Files,
        path: &Path,
        request: &Request,
        notes: &mut Vec<String>,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let mut rows = Rows::open(files, path)?;
        // A column that nobody asked for, such as one of binary identifiers, mustn't stop the file from being read.
        let mut options = request.options.clone();
        if repeats::find_identifier(&mut rows, &options).is_some()
            && rows.visit(|_| Ok(ControlFlow::Break(()))).is_err()
        {
            (rows, options.no_id) = (Rows::open(files, path)?, true);
        }
        Self::read(&mut rows, &Request { options: &options, ..*request }, notes, warnings)
    }

    fn read(
        rows: &mut Rows,
        request: &Request,
        notes: &mut Vec<String>,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let &Request { options, details, times, renames } = request;
        let mut columns = Columns::select(rows, options, details)?;
        let mut readings = Vec::new();
        for outcome in &mut columns.outcomes {
            outcome.order_times(rows, &columns.codes, &mut readings, warnings)?;
        }
        let mut reader = Reader {
            options,
            details,
            groups: Groups::new(columns.by.clone(), Renames { texts: renames, keep_case: options.keep_case }),
            repeats: Repeats::new(rows, options)?,
            columns,
            losses: Losses::default(),
            rows: 0,
            filtered: 0,
            row_notes: IndexMap::new(),
        };
        rows.visit_numbered(|row, cells| {
            reader.add(row, &reader.columns.codes.apply(cells)).map(ControlFlow::Continue)
        })?;
        reader.check_counts(rows, notes, warnings)?;
        notes.append(&mut readings);

        let Reader { columns, groups, repeats, losses, .. } = reader;
        columns.check(rows, notes, warnings)?;
        let mut groups = groups.finish(warnings)?;
        let feature_names = match &columns.recorder {
            Some(recorder) => recorder.finish(&mut groups, rows, notes, warnings)?,
            None => Vec::new(),
        };
        let exits: Vec<_> = columns.exits().map(|exits| exits.column).collect();
        let by_group: Vec<_> =
            groups.iter().map(|group| (&group.name, &group.sample, &group.losses)).collect();
        warnings.extend(losses.check(&by_group, &exits, rows)?);
        let are_intervals = repeats.map_or(Ok(false), |repeats| repeats.check(rows, notes, warnings))?;
        if are_intervals && details.is_some_and(|details| details.is_confidential) {
            groups.iter_mut().try_for_each(|group| join_intervals(group, rows))?;
        }
        for exits in columns.exits().filter(|exits| options.completed && exits.is_coarse()) {
            let is_inside = |time: &&f64| (*time / exits.unit_length() + 1e-6).fract() > 2e-6;
            warnings.extend(times.iter().find(is_inside).map(|time| {
                format!(
                    "completed times don't show survival at {time} years, inside a unit of `{}`; \
                     give --times in whole units",
                    rows.header(exits.column)
                )
            }));
        }
        let whole_units = columns.exits().find_map(|exits| exits.whole_units(rows.header(exits.column)));
        Ok(Self { name: rows.name.clone(), place: rows.place(), groups, feature_names, whole_units })
    }
}

struct Reader<'a> {
    options: &'a Options,
    details: Option<&'a Details>,
    columns: Columns<'a>,
    groups: Groups<'a>,
    repeats: Option<Repeats>,
    /// Of all groups together.
    losses: Losses,
    rows: usize,
    filtered: usize,
    row_notes: IndexMap<RowNote, usize>,
}

impl Reader<'_> {
    fn note(&mut self, note: RowNote) {
        *self.row_notes.entry(note).or_default() += 1;
    }

    fn add(&mut self, row: usize, cells: &[Cell]) -> Result<(), Fault> {
        self.rows += 1;
        let (mut failed, mut failures, mut missing, mut fault) = (None, 0, None, None);
        for (column, filter) in &mut self.columns.filters {
            match filter.keeps(cells[*column], self.columns.order) {
                Ok(Some(true)) => {}
                Ok(Some(false)) => (failed, failures) = (Some(*column), failures + 1),
                Ok(None) => missing = missing.or(Some(*column)),
                Err(cause) => fault = fault.or(Some((*column, cause))),
            }
        }
        if let Some(column) = failed {
            // Another condition may be there to remove the very value that one can't read.
            self.filtered += 1;
            let is_only_reason = failures == 1 && missing.is_none();
            return self.leave_out(cells, is_only_reason.then_some(Reason::Condition(column)));
        }
        fault.map_or(Ok(()), Err)?;
        if let Some(note) =
            missing.map_or_else(|| self.follow(row, cells), |at| Ok(Some(RowNote::Missing(at))))?
        {
            self.note(note);
            if let RowNote::Missing(column) = note {
                self.leave_out(cells, Some(Reason::Missing(column)))?;
            }
        }
        Ok(())
    }

    /// Counts an unused row by its outcome, if that is known. Its statuses still show how their columns are coded.
    fn leave_out(&mut self, cells: &[Cell], reason: Option<Reason>) -> Result<(), Fault> {
        let mut is_event = Some(false);
        for (position, outcome) in self.columns.outcomes.iter_mut().enumerate() {
            let found = outcome.is_event(cells, false)?;
            if position < self.columns.first_recurrence {
                is_event = is_event.zip(found).map(|(one, other)| one || other);
            }
        }
        if let Some((reason, is_event)) = reason.zip(is_event) {
            self.losses.add(reason, is_event);
            if let Some(group) = self.groups.of_left_out(cells) {
                group.losses.add(reason, is_event);
            }
        }
        Ok(())
    }

    /// Adds a patient to their group, or says why not.
    fn follow(&mut self, row: usize, cells: &[Cell]) -> Result<Option<RowNote>, Fault> {
        let order = self.columns.order;
        let origin = match self.columns.origin {
            Some(column) => match cells[column].date(order).map_err(|cause| (column, cause))? {
                None => return Ok(Some(RowNote::Missing(column))),
                Some(date) => Some((date, order)),
            },
            None => None,
        };
        let (deaths, recurrences) = self.columns.outcomes.split_at_mut(self.columns.first_recurrence);
        let first = match First::of(deaths, cells, origin, self.options.censor_gaps)? {
            Ok(first) => first,
            Err(column) => return Ok(Some(RowNote::Missing(column))),
        };
        if first.exit.is_infinite() {
            return Ok(first.untimed.map(RowNote::Missing));
        }
        let mut follow_up = FollowUp { death: first.ending(), ..FollowUp::default() };
        let mut recurrence_note = None;
        if !recurrences.is_empty() {
            let found = match First::of(recurrences, cells, origin, self.options.censor_gaps)? {
                Ok(found) => found,
                Err(column) => return Ok(Some(RowNote::Missing(column))),
            };
            let includes_death = self.details.is_some_and(|details| details.recurrence_includes_death);
            let adjustment = add_recurrence(&mut follow_up, found.ending(), includes_death)
                .map_err(|cause| (deaths[first.event.unwrap_or(0)].time_column(true), cause))?;
            recurrence_note = found.untimed.map(RowNote::Untimed).or(adjustment.map(RowNote::Adjusted));
        }
        let mut entry = match &mut self.columns.entry {
            Some(entries) => match entries.entry(cells, origin)? {
                None => return Ok(Some(RowNote::Missing(entries.column))),
                Some(entry) if follow_up.death.time - entry <= 2.0 * TIED => {
                    return Ok(Some(RowNote::NeverAtRisk));
                }
                entry => entry,
            },
            None => None,
        };
        if self.options.landmark.is_some_and(|landmark| follow_up.death.time <= landmark + TIED) {
            return Ok(Some(RowNote::BeforeLandmark));
        }
        let identity = repeats::FollowUp {
            entry,
            exit: follow_up.death.time,
            is_event: follow_up.death.is_event,
            recurrence: follow_up.recurrence,
        };
        let mut covariates = Covariates::default();
        if let Some(recorder) = &mut self.columns.recorder {
            covariates = match recorder.covariates(cells, &mut self.columns.age_sex, order)? {
                Ok(covariates) => covariates,
                Err(column) => return Ok(Some(RowNote::Missing(column))),
            };
            recorder.classify(cells, first.event.map(|at| deaths[at].column), &mut follow_up);
            follow_up.entry = entry.unwrap_or(0.0).max(self.options.landmark.unwrap_or(0.0)).max(0.0);
            if let Some((period, diagnosed)) =
                self.details.and_then(|details| details.period).zip(covariates.diagnosed)
            {
                if !restrict(&mut follow_up, period.map(|year| year - diagnosed)) {
                    return Ok(Some(RowNote::OutsidePeriod));
                }
                entry = Some(follow_up.entry).filter(|&entry| entry > 0.0);
            }
        }
        let by = &self.columns.by;
        let Some(group) = self.groups.of_used(cells).map_err(|cause| (by[0], cause))? else {
            return Ok(by
                .iter()
                .find(|&&at| matches!(cells[at], Cell::Missing))
                .map(|&at| RowNote::Missing(at)));
        };
        let kind = match &mut self.repeats {
            Some(repeats) => repeats.add(cells, group, identity)?,
            None => Row::First,
        };
        if kind == Row::Repeated {
            return Ok(Some(RowNote::Repeated));
        }
        let Group { sample, mix, patients, identifiers, .. } = &mut self.groups.found[group];
        let Ending { time: exit, is_event } = follow_up.death;
        (if is_event { &mut sample.events } else { &mut sample.censored }).push(exit);
        sample.entries.extend(entry);
        let mut person = Ok((None, None));
        if self.details.is_some() {
            person = Ok((self.options.age.as_ref().map(|_| covariates.age), covariates.is_female));
            patients.push(Patient { covariates, follow_up, row });
            identifiers.extend(
                self.repeats.as_ref().filter(|_| identity.entry.is_some()).map(|repeats| repeats.latest),
            );
        } else if kind == Row::First && self.options.age.is_some() && self.options.sex.is_some() {
            person = self.columns.age_sex.read(cells)?;
        }
        if let (Row::First, Ok((Some(age), Some(is_female)))) = (kind, person) {
            mix.add(age, is_female);
        }
        let row_notes = [
            first.untimed.map(RowNote::Untimed),
            first.is_after_gap.then_some(RowNote::AfterGap),
            (exit == 0.0).then_some(RowNote::ZeroTime),
            recurrence_note,
        ];
        row_notes.into_iter().flatten().for_each(|note| self.note(note));
        Ok(None)
    }

    /// After the last row: says how many were used, and why the others weren't.
    fn check_counts(&self, rows: &Rows, notes: &mut Vec<String>, warnings: &mut Vec<String>) -> Result<()> {
        if self.rows == 0 {
            return Err(Error::input(&rows.name, "has a header but no rows"));
        }
        for (column, filter) in &self.columns.filters {
            filter.check().map_err(|cause| rows.error(*column, cause))?;
        }
        let used: usize = self.groups.found.values().map(|group| group.sample.patients()).sum();
        notes.push(format!("Used {used} of {} rows.", self.rows));
        if !self.columns.filters.is_empty() {
            notes.push(format!("Left out by --where: {}.", self.filtered));
        }
        notes.extend(
            self.row_notes.iter().map(|(&note, count)| format!("{}: {count}.", self.describe(note, rows))),
        );
        if used == 0 {
            return Err(Error::input(&rows.name, format!("no patient is left. {}", notes.join(" "))));
        }
        if self.details.is_some() {
            warnings.extend(self.missing_values(rows));
        }
        // A cause of death is often empty for the living.
        let censored: usize = self.groups.found.values().map(|group| group.sample.censored.len()).sum();
        for outcome in &self.columns.outcomes {
            let count = outcome.without_status;
            if count >= 3 && 2 * count > censored {
                warnings.push(format!(
                    "{count} rows have a time but no `{}` and are left out, while {censored} are censored; \
                     if an empty status means no event, survival is too low: give --censor-missing",
                    rows.header(outcome.column)
                ));
            }
        }
        Ok(())
    }

    /// A row counts under the first column that it lacks.
    fn missing_values(&self, rows: &Rows) -> Option<String> {
        let missing = self.row_notes.iter().filter_map(|(note, &count)| match note {
            RowNote::Missing(column) => Some((format!("`{}` ({count})", rows.header(*column)), count)),
            _ => None,
        });
        let (columns, counts): (Vec<_>, Vec<_>) = missing.unzip();
        (!columns.is_empty()).then(|| {
            format!(
                "left out {} of {} for a missing value: {}; the results describe the complete rows",
                grouped(&counts.iter().sum::<usize>().to_string()),
                counted(self.rows - self.filtered, "row"),
                columns.join(", ")
            )
        })
    }

    fn describe(&self, note: RowNote, rows: &Rows) -> String {
        match note {
            RowNote::Missing(column) => format!("Left out for a missing `{}`", rows.header(column)),
            RowNote::Untimed(column) => {
                format!(
                    "No event and no `{}`, so followed as long as the other columns say",
                    rows.header(column)
                )
            }
            RowNote::NeverAtRisk => "Left out as follow-up ends at or before --entry".into(),
            RowNote::BeforeLandmark => "Left out as follow-up ends at or before --landmark".into(),
            RowNote::OutsidePeriod => "Left out as no follow-up is in the period".into(),
            RowNote::Adjusted(Adjustment::AliveAtRecurrence) => {
                "Followed until a recurrence that is later than the last contact".into()
            }
            RowNote::Adjusted(Adjustment::RecurrenceCut) => {
                "Follow-up for recurrence ran past death or the last contact, and was cut there".into()
            }
            RowNote::Repeated => "Left out as a further row of the same patient".into(),
            RowNote::ZeroTime => "Kept with a time of 0".into(),
            RowNote::AfterGap if self.options.censor_gaps => {
                "Censored where follow-up for one event ended, though another came later".into()
            }
            RowNote::AfterGap => {
                "Events counted though follow-up for another had ended earlier (see --censor-gaps)".into()
            }
        }
    }
}
