//! A column of durations or dates, as years since the start of follow-up.

use super::cell::{Cell, Numbers};
use super::codes::{SuspectCodes, looks_like_code, read_number};
use super::dates::DateOrder;
use super::rows::Fault;
use crate::input::{fold, units};

/// Follow-up longer than this, in a column that names no unit, is not taken for years.
const MAX_WITHOUT_UNIT: f64 = 40.0;

/// Years. Anything longer is a code for "unknown", or in another unit.
const MAX_YEARS: f64 = 125.0;

const DAYS_A_YEAR: f64 = 365.25;

/// A unit's name, and its length in years.
pub type Unit = (String, f64);

pub fn unit(word: &str) -> Option<Unit> {
    let is_word = !word.is_empty() && word.chars().all(char::is_alphabetic);
    units::years(&format!("1 {word}")).filter(|_| is_word).map(|years| (word.to_lowercase(), years))
}

/// In lower case, split at every mark and digit, and where a capital follows a small letter.
pub fn words(header: &str) -> Vec<String> {
    let mut spaced = String::new();
    for letter in header.chars() {
        if letter.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(letter);
    }
    let words = spaced.split(|letter: char| !letter.is_alphabetic());
    words.filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// "Survival months", "os_days", "time (d)" or "FollowUpYears". Of several, the last: "5-year status, days".
pub fn unit_in(header: &str) -> Option<Unit> {
    // A lone letter counts only in brackets: the d of `time_d` may stand for death.
    let counts = |word: &&String| word.len() > 1 || header.to_lowercase().contains(&format!("({word})"));
    words(header).iter().rev().filter(counts).find_map(|word| unit(word))
}

/// The day on which a patient's follow-up starts, and how to read their other dates.
pub type Origin = (f64, Option<DateOrder>);

/// A column that holds only whole weeks, months or years, which may have been rounded down.
pub struct WholeUnits {
    pub name: String,
    pub unit: String,
    /// Whether it has the name that SEER gives its completed months.
    pub is_seer: bool,
}

pub struct TimeColumn {
    pub column: usize,
    /// `None` when years are only assumed.
    unit: Option<Unit>,
    /// Whether the durations were rounded down. Each is then put at the middle of its unit.
    completed: bool,
    numbers: Numbers,
    longest: f64,
    has_fractions: bool,
    pub suspects: SuspectCodes,
}

impl TimeColumn {
    pub fn new(column: usize, unit: Option<Unit>, completed: bool) -> Self {
        let (numbers, suspects) = Default::default();
        Self { column, unit, completed, numbers, longest: 0.0, has_fractions: false, suspects }
    }

    /// In years.
    pub fn unit_length(&self) -> f64 {
        self.unit.as_ref().map_or(1.0, |unit| unit.1)
    }

    /// With an `origin` the column holds dates, and one before it gives a negative time.
    pub fn years(&mut self, cells: &[Cell], origin: Option<Origin>) -> Result<Option<f64>, Fault> {
        let cell = cells[self.column];
        let years = origin.map_or_else(|| self.duration(cell), |origin| since(cell, origin));
        years.map_err(|cause| (self.column, cause))
    }

    /// As `years`, but a completed time of 0 stays 0: the patient was followed from the start.
    pub fn entry(&mut self, cells: &[Cell], origin: Option<Origin>) -> Result<Option<f64>, Fault> {
        let years = self.years(cells, origin)?;
        Ok(years.map(|years| if self.completed && years < self.unit_length() { 0.0 } else { years }))
    }

    fn duration(&mut self, cell: Cell) -> Result<Option<f64>, String> {
        let Some(duration) = read_number(&mut self.numbers, cell)? else { return Ok(None) };
        if duration < 0.0 {
            return Err(cell
                .refusal("a time of 0 or more; correct the row, or leave it out with --where or --missing"));
        }
        self.has_fractions |= duration != (duration as u64) as f64;
        if self.completed && self.has_fractions {
            return Err(cell.refusal("a whole number, as --completed says that times are rounded down"));
        }
        self.longest = self.longest.max(duration);
        self.suspects.add(duration, true);
        Ok(Some((duration + if self.completed { 0.5 } else { 0.0 }) * self.unit_length()))
    }

    /// Rounding to days is too small to matter.
    pub fn is_coarse(&self) -> bool {
        self.unit_length() > 2.0 / DAYS_A_YEAR
    }

    /// After the last row.
    pub fn whole_units(&self, name: &str) -> Option<WholeUnits> {
        (!self.completed && !self.has_fractions && self.longest > 0.0 && self.is_coarse()).then(|| {
            WholeUnits {
                name: name.into(),
                unit: self.unit.as_ref().map_or("years", |unit| &unit.0).into(),
                is_seer: ["survivalmonths", "srvtimemon"].iter().any(|seer| fold(name).starts_with(seer)),
            }
        })
    }

    /// After the last row of durations: how they were read, or why they can't be.
    pub fn check(&self, name: &str, is_confidential: bool) -> Result<String, String> {
        self.numbers.check()?;
        let longest = self.longest;
        let if_code = format!(", or if it is a code for unknown, give --missing '{name}={longest}'");
        let completed = if self.completed { "completed " } else { "" };
        match &self.unit {
            None if longest <= MAX_WITHOUT_UNIT && is_confidential => {
                Ok(format!("`{name}` names no unit, and is read as {completed}years (see --unit)."))
            }
            None if longest > MAX_WITHOUT_UNIT => Err(format!(
                "times run to {longest}, and no unit is named; give --unit days, weeks, months or years{}",
                if looks_like_code(longest) { &if_code } else { "" }
            )),
            None => Ok(format!(
                "`{name}` names no unit and runs to {longest}: read as {completed}years (see --unit)."
            )),
            Some((unit, years)) if longest * years > MAX_YEARS => {
                Err(format!("found {longest} {unit}, longer than a life; check --unit{if_code}"))
            }
            Some((unit, _)) if is_confidential => Ok(format!("`{name}` is read in {completed}{unit}.")),
            Some((unit, _)) => Ok(format!("`{name}` is read in {completed}{unit}, and runs to {longest}.")),
        }
    }
}

fn since(cell: Cell, (origin, order): Origin) -> Result<Option<f64>, String> {
    match cell.date(order)?.map(|days| (days - origin) / DAYS_A_YEAR) {
        Some(years) if years > MAX_YEARS => {
            Err(cell
                .refusal("a date within a lifetime of --from-date; name a code for unknown with --missing"))
        }
        years => Ok(years),
    }
}
