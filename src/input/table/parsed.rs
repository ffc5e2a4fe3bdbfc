//! A table read from delimited text or a workbook: its columns, its cells, and errors that name their line.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::OnceLock;

use super::cell::{fold, is_missing};
use super::dialect::Dialect;
use super::grid::{self, Fault, Grid, Row};
use super::header;
use super::style::Style;
use super::workbook::Stored;
use crate::error::{Error, Result};
use crate::input::names::{count, shorten};
use crate::input::units;

pub struct Table {
    name: String,
    pub(super) headers: Vec<String>,
    pub(super) rows: Vec<Row>,
    row_names: Vec<String>,
    /// `None` for a workbook.
    pub(super) separator: Option<u8>,
    /// How it was read, for people: "comma-separated, 52 rows".
    pub(super) layout: String,
    pub(super) warnings: Vec<String>,
    /// Each column's number style, worked out when first needed.
    pub(super) styles: Vec<OnceLock<Style>>,
    pub(super) overall_style: OnceLock<Style>,
    /// Each column's position in the file.
    pub(super) positions: Vec<usize>,
    /// A workbook's cells that aren't plain numbers, by line and position.
    pub(super) stored: HashMap<(usize, usize), Stored>,
    /// That of the first amount read.
    pub(super) currency: OnceLock<String>,
}

impl Table {
    /// `name` stands for the file in messages.
    pub fn from_text(name: &str, text: &str) -> Result<Self> {
        let dialect = Dialect::sniff(text);
        let rows = grid::collect(dialect.split(text)).map_err(|fault| located(name, fault))?;
        Self::new(name, rows, Some(dialect.separator), dialect.describe())
    }

    /// The first of the rows is the header.
    pub(super) fn new(name: &str, mut rows: Vec<Row>, separator: Option<u8>, format: String) -> Result<Self> {
        if rows.is_empty() {
            return Err(Error::input(name, "the file is empty; expected a header and rows"));
        }
        let header = rows.remove(0);
        let start = if header.line > 1 { format!(", header on line {}", header.line) } else { String::new() };
        let skipped = rows.drain(..header::descriptions(&rows)).count();
        let start = match skipped {
            0 => start,
            _ => format!("{start}, {} under the header skipped", count(skipped, "row")),
        };
        let grid = Grid::new(header, rows).map_err(|fault| located(name, fault))?;
        Ok(Self::of(name, grid, separator, &format!("{format}{start}")))
    }

    pub(super) fn of(name: &str, grid: Grid, separator: Option<u8>, format: &str) -> Self {
        let Grid { headers, positions, rows, row_names, omissions } = grid;
        Self {
            name: name.into(),
            layout: format!("{format}, {}", count(rows.len(), "row")),
            warnings: omissions.into_iter().map(|omission| located(name, omission).to_string()).collect(),
            styles: vec![OnceLock::new(); headers.len()],
            overall_style: OnceLock::new(),
            stored: HashMap::new(),
            currency: OnceLock::new(),
            positions,
            headers,
            rows,
            row_names,
            separator,
        }
    }

    /// Some rows and columns as a table of their own, with these names for the columns.
    pub fn part(&self, rows: Range<usize>, columns: &[(usize, String)]) -> Self {
        let cut = |row: &Row| Row {
            cells: columns.iter().map(|(column, _)| &row.cells[*column]).collect(),
            ..*row
        };
        let grid = Grid {
            headers: columns.iter().map(|(_, name)| name.clone()).collect(),
            positions: columns.iter().map(|(column, _)| self.positions[*column]).collect(),
            rows: self.rows[rows].iter().map(cut).collect(),
            row_names: Vec::new(),
            omissions: Vec::new(),
        };
        Self { stored: self.stored.clone(), ..Self::of(&self.name, grid, self.separator, "") }
    }

    /// The file's path, as messages show it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Column names as written, trimmed, with any unit. Row names are not a column.
    pub fn headers(&self) -> &[String] {
        &self.headers
    }

    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// Finds a column whatever its case and spacing, or by its name before a unit that `number` allows for:
    /// `age (years)`, `share (%)`, `qx (per 1000)`.
    pub fn column(&self, name: &str) -> Option<usize> {
        let wanted = fold(name);
        let alike = (0..self.headers.len()).filter(|&column| fold(&self.headers[column]) == wanted);
        // Only names such as `lx` and `Lx` can be alike.
        alike.min_by_key(|&column| grid::identity(&self.headers[column]) != grid::identity(name)).or_else(
            || {
                let is_known =
                    |unit| units::power_of_ten(unit).is_some() || units::per_year(unit) == Some(1.0);
                let mut known = self.with_unit(name).filter(|&(_, unit)| is_known(unit));
                known.next().filter(|_| known.next().is_none()).map(|(column, _)| column)
            },
        )
    }

    pub fn require(&self, name: &str) -> Result<usize> {
        self.column(name).ok_or_else(|| {
            let found: Vec<_> = self.headers.iter().take(50).map(|header| shorten(header)).collect();
            let advice = self.with_unit(name).next().map_or(String::new(), |(_, unit)| {
                format!("; the unit `{unit}` can't be used here, so convert the values and remove it")
            });
            self.error(format!("needs a column `{name}`; found: {}{advice}", found.join(", ")))
        })
    }

    /// The columns that have this name and then a unit.
    fn with_unit(&self, name: &str) -> impl Iterator<Item = (usize, &str)> {
        let wanted = fold(name);
        self.headers.iter().enumerate().filter_map(move |(column, header)| {
            let (name, unit) = units::heading(header);
            Some((column, unit.filter(|_| fold(name) == wanted)?))
        })
    }

    /// Trimmed; `None` for an empty cell, `NA` and the like.
    pub fn text(&self, row: usize, column: usize) -> Option<&str> {
        Some(&self.rows[row].cells[column]).filter(|cell| !is_missing(cell))
    }

    /// From a first column without a header, unless that holds only row numbers.
    pub fn row_name(&self, row: usize) -> Option<&str> {
        self.row_names.get(row).map(String::as_str)
    }

    /// A row's line in the file.
    pub fn line(&self, row: usize) -> usize {
        self.rows[row].line
    }

    /// "targets.csv, line 3"
    pub fn place(&self, row: usize) -> String {
        format!("{}, line {}", self.name, self.rows[row].line)
    }

    pub fn cell_error(&self, row: usize, column: usize, cause: impl ToString) -> Error {
        Error::input(format!("{} (column {})", self.place(row), self.headers[column]), cause)
    }

    /// An error about the table as a whole.
    pub fn error(&self, cause: impl ToString) -> Error {
        Error::input(&self.name, cause)
    }
}

pub(super) fn located(name: &str, (line, cause): Fault) -> Error {
    Error::input(format!("{name}, line {line}"), cause)
}
