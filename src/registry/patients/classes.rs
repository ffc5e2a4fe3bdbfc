//! A column that sorts events into classes: causes of death, or sites of recurrence.

use super::cell::Cell;
use super::labels::{Labels, is_named};
use super::options::Classes;
use super::rows::Rows;
use crate::error::Result;
use crate::input::{is_missing_number, unknown};

pub struct ClassColumn {
    pub column: usize,
    values: Vec<Vec<String>>,
    rest: Option<usize>,
    /// Whether words such as `Unknown` are missing values, unless they are named.
    skips_unknown: bool,
    seen: Labels<Option<usize>>,
}

impl ClassColumn {
    pub fn select(rows: &mut Rows, classes: &Classes, skips_unknown: bool) -> Result<Self> {
        Ok(Self {
            column: rows.select(&classes.column)?,
            values: classes.values.clone(),
            rest: classes.rest,
            skips_unknown,
            seen: Labels::default(),
        })
    }

    /// For a row with the event.
    pub fn class(&mut self, cells: &[Cell]) -> Option<usize> {
        let cell = cells[self.column].as_named(self.values.iter().flatten());
        let class = self.seen.entry([cell], |label| {
            let named = self.values.iter().position(|values| values.iter().any(|one| is_named(label, one)));
            named.or(self.rest.filter(|_| !(self.skips_unknown && is_missing_number(label))))
        });
        class.and_then(|class| *class)
    }

    /// After the last row: a value that no event has may be misspelt. If no event has any, that is an error.
    pub fn check(columns: &[Self], kind: &str, rows: &Rows, warnings: &mut Vec<String>) -> Result<()> {
        let found = || columns.iter().flat_map(|column| column.seen.found.keys());
        let named =
            columns.iter().flat_map(|column| column.values.iter().flatten().map(|one| (column.column, one)));
        let (present, absent): (Vec<_>, Vec<_>) =
            named.partition(|(_, one)| found().any(|label| is_named(label, one)));
        if let (None, Some(&(column, value))) = (present.first(), absent.first()) {
            return Err(rows.error(column, format!("among the events, {}", unknown(kind, value, found()))));
        }
        for (column, value) in absent {
            warnings.push(format!(
                "no event has the {kind} `{value}` in `{}`; check its spelling",
                rows.header(column)
            ));
        }
        Ok(())
    }
}
