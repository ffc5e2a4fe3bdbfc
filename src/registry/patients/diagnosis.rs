//! A column of dates or years of diagnosis, as decimal years.

use std::ops::{ControlFlow, Range};

use super::cell::Cell;
use super::codes::MissingCodes;
use super::dates::{DateOrder, DateParts, decimal_year};
use super::rows::Rows;
use crate::error::Result;
use crate::input::{is_missing_number, number};

/// Anything else is a code for unknown, or a count of days.
pub const YEARS: Range<f64> = 1800.0..2200.0;

pub struct Diagnosis {
    pub column: usize,
    /// Whether the column holds decimal years. If not, a whole year stands for its middle.
    has_fractions: bool,
    /// The rows that gave only a year.
    pub whole_years: usize,
}

impl Diagnosis {
    pub fn new(column: usize) -> Self {
        Self { column, has_fractions: false, whole_years: 0 }
    }

    /// Reads until a fraction or a date shows what a whole year means.
    pub fn survey(&mut self, rows: &Rows, codes: &MissingCodes) -> Result<()> {
        rows.visit(|cells| {
            let cell = codes.apply(cells)[self.column];
            self.has_fractions = year(cell).is_some_and(|year| year.fract() != 0.0);
            let is_date = match cell {
                Cell::Text(text) => DateParts::parse(text).is_some(),
                _ => matches!(cell, Cell::Date(_)),
            };
            Ok(if self.has_fractions || is_date { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })
    }

    pub fn read(&mut self, cell: Cell, order: Option<DateOrder>) -> Result<Option<f64>, String> {
        let refusal = || {
            cell.refusal(
                "a date such as 2020-04-03, or a year such as 2020.25; name a code for unknown with --missing",
            )
        };
        let found = match (year(cell), cell) {
            (Some(year), _) if year.fract() == 0.0 && !self.has_fractions => {
                self.whole_years += 1;
                Some(year + 0.5)
            }
            (Some(year), _) => Some(year),
            (None, Cell::Text(text)) if DateParts::parse(text).is_none() && !is_missing_number(text) => {
                Some(middle_of_month(text).ok_or_else(refusal)?)
            }
            _ => cell.date(order)?.map(decimal_year),
        };
        if found.is_some_and(|year| !YEARS.contains(&year)) { Err(refusal()) } else { Ok(found) }
    }
}

fn year(cell: Cell) -> Option<f64> {
    let value = match cell {
        Cell::Number(value) => Some(value),
        Cell::Labelled(value) => value.number,
        Cell::Text(text) if text.contains(',') => number(text, true),
        Cell::Text(text) => text.parse().ok(),
        Cell::Missing | Cell::Date(_) => None,
    };
    value.filter(|value| YEARS.contains(value))
}

/// Of 2020-04 or 04/2020, as registries give dates to protect their patients.
fn middle_of_month(text: &str) -> Option<f64> {
    let (first, second) = text.split_once(['-', '/'])?;
    let (year, month) = if first.len() == 4 { (first, second) } else { (second, first) };
    let month = month.parse::<u8>().ok().filter(|month| (1..=12).contains(month))?;
    Some(f64::from(year.parse::<u16>().ok()?) + (f64::from(month) - 0.5) / 12.0)
}
