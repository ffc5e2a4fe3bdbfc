//! One sex's rows of a life table, split by calendar year or period.

use indexmap::IndexMap;

use super::mortality::{Holds, Mortality, is_mortality_header};
use crate::error::Result;
use crate::input::Table;

/// In order of preference. Stata's `_year` matches the first.
const YEAR_HEADERS: [&str; 2] = ["year", "period"];

/// The mortality that holds from 1 January of one year until the next period.
pub struct Period {
    pub from: f64,
    pub mortality: Mortality,
}

pub struct Periods {
    /// The file, as messages show it.
    pub name: String,
    /// In order of time. A table without years has one, which has always held.
    pub list: Vec<Period>,
    /// With several periods: what to tell a user who gives no year.
    pub choose_one: Option<String>,
}

impl Periods {
    /// The years are in a column, or are the headers of columns. `column` and `holds` are as in `Mortality::read`.
    pub fn read(
        table: &Table,
        age: usize,
        rows: Vec<usize>,
        column: Option<&str>,
        holds: Option<Holds>,
    ) -> Result<Self> {
        // A birth cohort's table has a year for each age, and so repeats no age.
        let repeats_ages = rows[1..].iter().any(|&row| table.text(row, age) == table.text(rows[0], age));
        if repeats_ages && let Some((years, ..)) = year_range(table, rows.iter().copied()) {
            let mut by_year: IndexMap<&str, Vec<usize>> = IndexMap::new();
            for row in rows {
                by_year.entry(table.text(row, years).unwrap_or_default()).or_default().push(row);
            }
            let read = |(label, rows): (_, Vec<usize>)| {
                let cause = || format!("found `{label}`; expected a year, or a period such as 1950-1954");
                let span = span(label).ok_or_else(|| table.cell_error(rows[0], years, cause()))?;
                Ok((label, span, Mortality::read(table, age, rows, column, holds)?))
            };
            let found = by_year.into_iter().map(read).collect::<Result<_>>()?;
            return Self::in_order(table, found, |last| {
                format!("where: {{{}: {last}}}", table.headers()[years])
            });
        }
        let headers = table.headers().iter().map(String::as_str);
        let years: Vec<_> = headers.clone().filter_map(|name| Some((name, span(name)?))).collect();
        if years.len() > 1 && column.is_none() && !headers.clone().any(is_mortality_header) {
            if holds.is_none() {
                return Err(table.error(
                    "has a column for each year, but doesn't say what they hold; if it is death rates or chances of \
                     death, write `life_table: {file: ..., holds: mx}` or `holds: qx`",
                ));
            }
            let read = |(label, span)| {
                Ok((label, span, Mortality::read(table, age, rows.clone(), Some(label), holds)?))
            };
            let found = years.into_iter().map(read).collect::<Result<_>>()?;
            return Self::in_order(table, found, |last| format!("column: '{last}'"));
        }
        let mortality = Mortality::read(table, age, rows, column, holds)?;
        let list = vec![Period { from: f64::NEG_INFINITY, mortality }];
        Ok(Self { name: table.name().into(), list, choose_one: None })
    }

    /// `found` holds two or more periods, and `choice` gives the key that picks one of them.
    fn in_order(
        table: &Table,
        mut found: Vec<(&str, Span, Mortality)>,
        choice: impl Fn(&str) -> String,
    ) -> Result<Self> {
        found.sort_by_key(|(_, span, _)| *span);
        let (first, last) = (found[0].0, found[found.len() - 1].0);
        let choose_one = format!(
            "has a life table for each of several years, from {first} to {last}; choose one, as in \
             `life_table: {{file: ..., {}}}`",
            choice(last)
        );
        // Moving averages, such as 2017-2019 and 2018-2020, stand for their middle years.
        let overlap = found.windows(2).all(|pair| pair[1].1.0 < pair[0].1.1);
        let mut list: Vec<Period> = Vec::new();
        for (label, (start, end), mortality) in found {
            let from = f64::from(if overlap && !list.is_empty() { start.midpoint(end) } else { start });
            if list.last().is_some_and(|before| before.from >= from) {
                let cause = format!("`{label}` overlaps another period; expected each year once");
                return Err(table.error(cause));
            }
            list.push(Period { from, mortality });
        }
        Ok(Self { name: table.name().into(), list, choose_one: Some(choose_one) })
    }
}

/// The column of calendar years, and its first and last value in these rows, if they differ.
pub fn year_range(table: &Table, rows: impl Iterator<Item = usize> + Clone) -> Option<(usize, &str, &str)> {
    let column = YEAR_HEADERS.into_iter().find_map(|name| table.column(name))?;
    let years = rows.filter_map(|row| table.text(row, column));
    let (first, last) = (years.clone().min()?, years.max()?);
    (first != last).then_some((column, first, last))
}

/// A first and last year.
type Span = (u32, u32);

/// "1950", "1950.0", "1950-01-01" or "1950-1954".
fn span(text: &str) -> Option<Span> {
    let year = |text: &str| text.trim().parse::<u32>().ok().filter(|year| (1000..3000).contains(year));
    let text = text.strip_suffix(".0").or(text.strip_suffix("-01-01")).unwrap_or(text);
    let (first, last) = text.split_once(['-', '–', '/']).or(text.split_once("to")).unwrap_or((text, text));
    Some((year(first)?, year(last)?)).filter(|(first, last)| first <= last)
}
