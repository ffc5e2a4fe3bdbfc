//! Codes for an unknown value, such as 9999: those that `--missing` names, and those that a column seems to hold.

use std::borrow::Cow;

use super::cell::{Cell, Numbers};
use super::rows::Rows;
use crate::error::{Error, Result};
use crate::registry::group_names::splits;

/// The codes that are looked for even among real values.
const NINES: [f64; 3] = [99.0, 999.0, 9999.0];

/// A heap of rows at one value must be less likely than this to arise among real values.
const CHANCE: f64 = 1e-4;

/// As `Numbers::read`, with the way out in its refusal.
pub fn read_number(numbers: &mut Numbers, cell: Cell) -> Result<Option<f64>, String> {
    numbers.read(cell).map_err(|cause| match cell {
        Cell::Text(_) => format!("{cause} (if it means unknown, name it with --missing)"),
        _ => cause,
    })
}

/// The values of `--missing`, each with a column in which it applies.
pub struct MissingCodes(Vec<(usize, String, Option<f64>)>);

impl MissingCodes {
    /// A value without a column applies in all of `columns`.
    pub fn new(texts: &[String], columns: &[usize], rows: &mut Rows) -> Result<Self> {
        let mut codes = Vec::new();
        for text in texts {
            let named = splits(text).find_map(|(name, value)| Some((rows.select(name).ok()?, value)));
            let (columns, value) = match (named, splits(text).next()) {
                (Some((column, value)), _) => (vec![column], value),
                (None, Some((name, value))) if !name.is_empty() => (vec![rows.select(name)?], value),
                (None, _) => (columns.to_vec(), text.trim()),
            };
            if value.is_empty() {
                return Err(Error::input(format!("--missing '{text}'"), "expected VALUE or COLUMN=VALUE"));
            }
            codes.extend(columns.into_iter().map(|column| (column, value.to_owned(), value.parse().ok())));
        }
        Ok(Self(codes))
    }

    /// The row, with its codes made missing.
    pub fn apply<'a, 'b>(&self, cells: &'a [Cell<'b>]) -> Cow<'a, [Cell<'b>]> {
        let mut cells = Cow::Borrowed(cells);
        for (column, code, number) in &self.0 {
            let is_code = match cells[*column] {
                Cell::Missing => false,
                Cell::Text(text) => {
                    text.eq_ignore_ascii_case(code) || number.is_some() && text.parse().ok() == *number
                }
                Cell::Labelled(value) => value.text.eq_ignore_ascii_case(code) || value.has_code(code),
                Cell::Number(value) => Some(value) == *number,
                Cell::Date(days) => Cell::Text(code).date(None) == Ok(Some(days)),
            };
            if is_code {
                cells.to_mut()[*column] = Cell::Missing;
            }
        }
        cells
    }
}

/// Looks for a code among a column's numbers: one far above all the others, or far commoner than those near it.
#[derive(Default)]
pub struct SuspectCodes {
    /// Each value that looks like a code, and its rows.
    found: Vec<(f64, usize)>,
    others: usize,
    largest_other: f64,
    /// The rows within a tenth of each of `NINES`.
    near: [usize; 3],
}

impl SuspectCodes {
    /// A code in a row that isn't `kept` does no harm.
    pub fn add(&mut self, value: f64, kept: bool) {
        if !looks_like_code(value) {
            self.others += 1;
            self.largest_other = self.largest_other.max(value);
            for (code, near) in NINES.iter().zip(&mut self.near) {
                *near += usize::from((value - code).abs() <= code / 10.0);
            }
        } else if kept {
            match self.found.iter_mut().find(|(code, _)| *code == value) {
                Some((_, rows)) => *rows += 1,
                None => self.found.push((value, 1)),
            }
        }
    }

    /// Only times and ages are `smooth`. Other measurements heap at the limits of their instruments.
    pub fn warnings(&self, name: &str, smooth: bool, is_confidential: bool) -> Vec<String> {
        let warning = |&(code, rows): &(f64, usize)| {
            // A short code is a likely real value too, so it takes more to suspect it.
            let is_short = code < 900.0;
            let gap = if is_short && rows == 1 { 2.0 } else { 1.25 };
            let is_apart = self.largest_other > 0.0 && code > gap * self.largest_other;
            let is_heaped = NINES.iter().position(|&nines| nines == code).is_some_and(|at| {
                let expected = (self.near[at] + 1) as f64 / (code / 5.0);
                // An upper bound on the Poisson probability of so many rows.
                let log_chance: f64 = (1..=rows).map(|count| (expected / count as f64).ln()).sum();
                let is_many = rows >= 8 || rows >= 3 && 50 * rows >= self.others;
                smooth && is_many && rows as f64 > 10.0 * expected && log_chance < CHANCE.ln()
            });
            let evidence = match (is_apart, is_heaped) {
                (true, _) if is_confidential => "the other values are far lower".into(),
                (true, _) => format!("the other values end at {}", self.largest_other),
                (false, true) => "the values near it are far rarer".into(),
                (false, false) => return None,
            };
            Some(format!(
                "`{name}` is {code} in {}, and {evidence}; if that is a code for unknown, \
                 give --missing '{name}={code}'",
                crate::readable::counted(rows, "row")
            ))
        };
        self.found.iter().filter_map(warning).collect()
    }
}

/// 99, 999, 9999 and so on, with 7 or 8 as the last digit or as every digit, or with nines as decimals.
pub fn looks_like_code(value: f64) -> bool {
    let whole = value as u32;
    let is_nines = matches!(whole, 99 | 999 | 9_999 | 99_999 | 999_999 | 9_999_999 | 99_999_999);
    let is_other = matches!(whole, 997 | 998 | 9_997 | 9_998 | 99_997 | 99_998)
        || matches!(whole, 777 | 888 | 7_777 | 8_888 | 77_777 | 88_888);
    let has_decimals = |decimals: f64| (value - f64::from(whole) - decimals).abs() < 1e-9;
    is_nines && [0.0, 0.9, 0.99].into_iter().any(has_decimals) || is_other && has_decimals(0.0)
}
