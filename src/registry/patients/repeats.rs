//! Patients with several rows, told by a column of identifiers.
//!
//! Only a 64-bit hash of each identifier is kept. Among 10 million patients, the chance that any two share one is 3 in
//! a million. Rows are compared within a group, so a patient may be in several groups.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::cell::Cell;
use super::options::Options;
use super::rows::{Fault, Rows};
use super::time_column::words;
use crate::error::Result;
use crate::study::patients::Ending;

const PATIENT_WORDS: [&str; 11] =
    ["patient", "pat", "pt", "subject", "subj", "usubj", "person", "participant", "case", "cases", "donor"];
const IDENTIFIER_WORDS: [&str; 7] = ["id", "identifier", "barcode", "uuid", "no", "nr", "number"];
const IDENTIFIERS: [&str; 7] = ["id", "pid", "eid", "mrn", "lopnr", "pubcsnum", "submitterid"];

/// Identifiers of these are shared by patients.
const SHARED: [&str; 14] = [
    "site", "centre", "center", "hospital", "inst", "project", "trial", "arm", "group", "family", "pair",
    "cluster", "registry", "batch",
];

/// Intervals that meet within this many years are successive.
pub const ADJOINING: f32 = 1e-5;

/// One row's follow-up, in years.
#[derive(Clone, Copy)]
pub struct FollowUp {
    pub entry: Option<f64>,
    pub exit: f64,
    pub is_event: bool,
    pub recurrence: Option<Ending>,
}

#[derive(PartialEq)]
pub enum Row {
    First,
    /// A later interval of a patient's follow-up.
    Continued,
    /// To be left out.
    Repeated,
}

/// Single precision halves the memory, and still tells whether intervals overlap.
struct Interval {
    patient: u64,
    entry: f32,
    exit: f32,
    is_event: bool,
}

pub struct Repeats {
    columns: Vec<usize>,
    /// For a column that was found and not named: with more rows a value than this, it holds something else.
    most_rows_each: Option<usize>,
    keep_first: bool,
    /// With `--id`: a hash of the follow-up first seen for each patient, and for each patient and entry.
    seen: HashMap<u64, u64>,
    patients: Vec<u64>,
    intervals: Vec<Interval>,
    /// Whose the latest row was, if it had an identifier.
    pub latest: Option<u64>,
}

impl Repeats {
    /// `None` if there is no column of identifiers.
    pub fn new(rows: &mut Rows, options: &Options) -> Result<Option<Self>> {
        let mut columns = options.ids.iter().map(|name| rows.select(name)).collect::<Result<Vec<_>>>()?;
        let mut most_rows_each = None;
        if let Some((rank, column)) = find_identifier(rows, options) {
            columns.push(column);
            most_rows_each = Some(if rank < 3 { usize::MAX } else { 5 });
        }
        Ok((!columns.is_empty()).then(|| Self {
            columns,
            most_rows_each,
            keep_first: options.keep_first,
            seen: HashMap::new(),
            patients: Vec::new(),
            intervals: Vec::new(),
            latest: None,
        }))
    }

    /// Only `--id` has rows left out or refused. A row without an identifier is a patient of its own.
    pub fn add(&mut self, cells: &[Cell], group: usize, follow_up: FollowUp) -> Result<Row, Fault> {
        self.latest = None;
        let mut hasher = DefaultHasher::new();
        group.hash(&mut hasher);
        for &column in &self.columns {
            match cells[column] {
                Cell::Missing => return Ok(Row::First),
                Cell::Text(text) => text.hash(&mut hasher),
                Cell::Labelled(value) => value.code.hash(&mut hasher),
                Cell::Number(value) | Cell::Date(value) => value.to_bits().hash(&mut hasher),
            }
        }
        let (patient, FollowUp { entry, exit, is_event, recurrence }) = (hasher.finish(), follow_up);
        self.latest = Some(patient);
        let mut row = Row::First;
        if self.most_rows_each.is_none() {
            let outcome =
                hash((exit.to_bits(), is_event, recurrence.map(|end| (end.time.to_bits(), end.is_event))));
            let mut earlier = self.remember(patient, outcome);
            if earlier.is_some() && self.keep_first {
                return Ok(Row::Repeated);
            }
            if let Some(entry) = entry {
                row = if earlier.is_some() { Row::Continued } else { Row::First };
                earlier = self.remember(hash((patient, entry.to_bits())), outcome);
            }
            match earlier {
                Some(earlier) if earlier == outcome => return Ok(Row::Repeated),
                Some(_) => {
                    let expected = "one time and status a patient, but an earlier row has another; choose \
                        one row a patient with --where or --keep-first, or give --entry if rows are intervals";
                    return Err((self.columns[0], cells[self.columns[0]].refusal(expected)));
                }
                None => {}
            }
        }
        match entry {
            Some(entry) => {
                self.intervals.push(Interval { patient, entry: entry as f32, exit: exit as f32, is_event });
            }
            None if self.most_rows_each.is_some() => self.patients.push(patient),
            None => {}
        }
        Ok(row)
    }

    /// What was stored for `key` before, if anything.
    fn remember(&mut self, key: u64, outcome: u64) -> Option<u64> {
        match self.seen.entry(key) {
            Entry::Occupied(earlier) => Some(*earlier.get()),
            Entry::Vacant(place) => {
                place.insert(outcome);
                None
            }
        }
    }

    /// After the last row. Says whether patients have several rows that are successive intervals.
    pub fn check(mut self, rows: &Rows, notes: &mut Vec<String>, warnings: &mut Vec<String>) -> Result<bool> {
        self.patients.sort_unstable();
        self.intervals.sort_unstable_by(|one, other| {
            one.patient.cmp(&other.patient).then(one.entry.total_cmp(&other.entry))
        });
        let total = self.patients.len() + self.intervals.len();
        let by_patient = self.intervals.chunk_by(|one, other| one.patient == other.patient);
        let patients = self.patients.chunk_by(u64::eq).count() + by_patient.clone().count();
        if patients == total
            || self.most_rows_each.is_some_and(|most| patients < 3 || total / patients > most)
        {
            return Ok(false);
        }
        let name = rows.header(self.columns[0]);
        let follows = |pair: &[Interval]| !pair[0].is_event && pair[0].exit <= pair[1].entry + ADJOINING;
        let clashing = by_patient.filter(|intervals| !intervals.windows(2).all(follows)).count();
        let found = format!("{total} rows are of only {patients} patients, going by `{name}`");
        let clash = format!("{found}, and {clashing} have intervals that overlap or follow an event");
        let are_intervals = self.patients.is_empty() && clashing == 0;
        if are_intervals {
            let advice = match self.most_rows_each {
                Some(_) => format!(" With --id '{name}', --people counts each once."),
                None => String::new(),
            };
            notes.push(format!("{found}: they are read as successive intervals of follow-up.{advice}"));
        } else if self.most_rows_each.is_none() {
            return Err(rows.error(self.columns[0], format!("{clash}; choose among them with --where")));
        } else {
            warnings.push(format!(
                "{}, but each row is counted as a patient; choose one row a patient with --where, or give \
                 --id '{name}' to count each once, or --no-id if they are different patients",
                if clashing > 0 { clash } else { found }
            ));
        }
        Ok(are_intervals)
    }
}

/// Unless the options settle it: asks for the column likeliest to identify patients, and gives its rank and position.
pub fn find_identifier(rows: &mut Rows, options: &Options) -> Option<(u8, usize)> {
    let ranked = rows.headers().iter().filter_map(|header| Some((rank(header)?, header.clone())));
    let (rank, header) =
        ranked.min_by_key(|(rank, _)| *rank).filter(|_| options.ids.is_empty() && !options.no_id)?;
    Some((rank, rows.select(&header).ok()?))
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// How surely a header names the patients' identifier: 0 is surest, and `None` not at all.
fn rank(header: &str) -> Option<u8> {
    let words = words(header);
    let joined = words.concat();
    let has = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
    let last = words.last()?.as_str();
    let is_compound =
        |start: &&str| joined.strip_prefix(start).is_some_and(|end| IDENTIFIER_WORDS.contains(&end));
    if PATIENT_WORDS.iter().any(is_compound) {
        Some(0)
    } else if has(&SHARED) {
        None
    } else if has(&PATIENT_WORDS) && IDENTIFIER_WORDS[..4].contains(&last) {
        Some(1)
    } else if IDENTIFIERS.contains(&joined.as_str()) || ["patient", "subject"].contains(&joined.as_str()) {
        Some(2)
    } else if ["case", "person", "participant"].contains(&joined.as_str()) {
        Some(3)
    } else {
        IDENTIFIER_WORDS[..4].contains(&last).then_some(4)
    }
}

#[cfg(test)]
mod tests {
    use super::rank;

    #[test]
    fn a_patients_identifier_outranks_other_columns() {
        for header in
            ["PATIENT_ID", "Patient ID", "USUBJID", "bcr_patient_barcode", "cases.case_id", "_PATIENT"]
        {
            assert!(rank(header).unwrap() < rank("SAMPLE_ID").unwrap(), "{header}");
        }
        for header in ["project_id", "hospital_id", "Sequence number", "thyroid", "pT", "patient_age", ""] {
            assert_eq!(rank(header), None, "{header}");
        }
    }
}
