//! A file of patients, visited row by row so that its size doesn't matter.

use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::ControlFlow;
use std::path::Path;

use csv::{ByteRecord, Terminator};

use super::cell::Cell;
use crate::error::{Error, Result};
use crate::input::formats::{self, Dataset};
use crate::input::{Dialect, Files, Table, fold, unknown};

/// The bytes that decide the encoding and the dialect. A longer file in UTF-8 is streamed from there on.
const HEAD: u64 = 1 << 20;

/// The longest row, in bytes.
const LONGEST_ROW: u64 = 1 << 24;

/// The most columns that one command can use.
const MOST_COLUMNS: usize = 32;

pub struct Rows {
    pub name: String,
    headers: Vec<String>,
    /// The columns asked for, in the order in which a visit gets them.
    wanted: Vec<usize>,
    source: Source,
}

enum Source {
    Text(Text),
    /// A workbook, or columns aligned with spaces.
    Whole(Table),
    /// Stata, SPSS, SAS or Parquet.
    Dataset(Dataset),
}

struct Text {
    /// From the header on.
    head: String,
    /// Where the file goes on after the head.
    rest: Option<(formats::Source, u64)>,
    separator: u8,
    header_line: usize,
    /// The rows under the header that describe the columns.
    skipped_rows: usize,
}

/// A cell's position among those asked for, and what is wrong with it.
pub type Fault = (usize, String);

impl Rows {
    pub fn open(files: &Files, path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        // What isn't a file is left to `Files`, which says what it is.
        let unreadable = |cause| Error::input(&name, cause);
        let located = files.locate(path);
        let file =
            located.is_file().then(|| formats::Source::open(&located)).transpose().map_err(unreadable)?;
        let head = file.as_ref().map(head).transpose().map_err(unreadable)?.unwrap_or_default();
        let dataset = file.as_ref().map(|file| Dataset::open(&name, file)).transpose()?.flatten();
        let whole = || Table::open(files, path).map(|table| (table.headers().to_vec(), Source::Whole(table)));
        let (headers, source) = if let Some(dataset) = dataset {
            dataset.warnings.iter().for_each(|warning| files.warn(warning.clone()));
            (dataset.headers(), Source::Dataset(dataset))
        } else if head.starts_with(b"PK\x03\x04") {
            whole()?
        } else if let Some(cause) = formats::refusal(&name, &head) {
            return Err(Error::input(&name, cause));
        } else if let text = Text::open(files, path, file, &head)?
            && text.separator != b' '
        {
            let header = text.reader(io::empty()).into_records().next().and_then(|header| header.ok());
            let header =
                header.ok_or_else(|| Error::input(&name, "the file is empty; expected a header and rows"))?;
            (header.iter().map(|name| name.trim().into()).collect(), Source::Text(text))
        } else {
            whole()?
        };
        Ok(Self { name, headers, wanted: Vec::new(), source })
    }

    /// Asks for a column, and gives its position in a visit's cells.
    pub fn select(&mut self, name: &str) -> Result<usize> {
        let matching = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..self.headers.len()).filter(|&column| same(&self.headers[column])).collect()
        };
        let without_unit = |header: &str| fold(header.split(['(', '[']).next().unwrap_or(header));
        let found = [
            matching(&|header| header == name),
            matching(&|header| fold(header) == fold(name)),
            matching(&|header| without_unit(header) == fold(name)),
        ];
        let column = match found.iter().find(|columns| !columns.is_empty()).map(Vec::as_slice) {
            Some(&[column]) => column,
            Some(_) => {
                return Err(Error::input(
                    &self.name,
                    format!("several columns are named `{name}`; keep one"),
                ));
            }
            None => return Err(Error::input(&self.name, unknown("column", name, &self.headers))),
        };
        if let Some(position) = self.wanted.iter().position(|&other| other == column) {
            return Ok(position);
        }
        if self.wanted.len() == MOST_COLUMNS {
            return Err(Error::input(
                &self.name,
                format!("at most {MOST_COLUMNS} columns can be used at once"),
            ));
        }
        self.wanted.push(column);
        Ok(self.wanted.len() - 1)
    }

    /// Every column's name, asked for or not.
    pub fn headers(&self) -> &[String] {
        &self.headers
    }

    pub fn header(&self, position: usize) -> &str {
        &self.headers[self.wanted[position]]
    }

    /// An error about a whole column.
    pub fn error(&self, position: usize, cause: String) -> Error {
        self.error_at(&self.name, (position, cause))
    }

    fn error_at(&self, place: &str, (position, cause): Fault) -> Error {
        Error::input(format!("{place} (column {})", self.header(position)), cause)
    }

    /// How a row's place begins, before its number: "trial.csv, line".
    pub fn place(&self) -> String {
        match &self.source {
            Source::Text(_) => format!("{}, line", self.name),
            Source::Whole(table) => format!("{}, line", table.name()),
            Source::Dataset(_) => format!("{}, row", self.name),
        }
    }

    pub fn visit(&self, mut visit: impl FnMut(&[Cell]) -> Result<ControlFlow<()>, Fault>) -> Result<()> {
        self.visit_numbered(|_, cells| visit(cells))
    }

    /// Also gives each row's number, which follows `place`.
    pub fn visit_numbered(
        &self,
        mut visit: impl FnMut(usize, &[Cell]) -> Result<ControlFlow<()>, Fault>,
    ) -> Result<()> {
        let mut cells = [Cell::Missing; MOST_COLUMNS];
        match &self.source {
            Source::Text(text) => return self.visit_text(text, visit),
            Source::Whole(table) => {
                for row in 0..table.rows() {
                    for (cell, &column) in cells.iter_mut().zip(&self.wanted) {
                        *cell = table.text(row, column).map_or(Cell::Missing, Cell::of);
                    }
                    if visit(table.line(row), &cells)
                        .map_err(|fault| self.error_at(&table.place(row), fault))?
                        .is_break()
                    {
                        break;
                    }
                }
            }
            Source::Dataset(dataset) => dataset.visit(&self.wanted, |row, stored| {
                let mut cells = [Cell::Missing; MOST_COLUMNS];
                for (cell, &stored) in cells.iter_mut().zip(stored) {
                    *cell = if let Cell::Text(text) = stored { Cell::of(text) } else { stored };
                }
                visit(row, &cells).map_err(|fault| self.error_at(&format!("{}, row {row}", self.name), fault))
            })?,
        }
        Ok(())
    }

    fn visit_text(
        &self,
        text: &Text,
        mut visit: impl FnMut(usize, &[Cell]) -> Result<ControlFlow<()>, Fault>,
    ) -> Result<()> {
        let unreadable = |cause: &dyn ToString| Error::input(&self.name, cause.to_string());
        let mut reader = text.reader(text.rest().map_err(|cause| unreadable(&cause))?);
        let mut record = ByteRecord::new();
        reader.read_byte_record(&mut record).map_err(|cause| unreadable(&cause))?;
        let (mut row_names, mut descriptions) = (None, text.skipped_rows);
        loop {
            let before = reader.position().line();
            reader.get_mut().set_limit(LONGEST_ROW);
            if !reader.read_byte_record(&mut record).map_err(|cause| unreadable(&cause))? {
                return Ok(());
            }
            let after = reader.position().line();
            let breaks = if after > before + 1 { count(record.as_slice(), b'\n') } else { 0 };
            let line = (after as usize + text.header_line).saturating_sub(breaks + 2);
            let place = || format!("{}, line {line}", self.name);
            // A stray quote swallows the following rows into one cell.
            let holds_rows =
                |cell: &[u8]| cell.contains(&b'\n') && count(cell, text.separator) + 1 >= self.headers.len();
            if breaks > 0 && record.iter().any(holds_rows) || reader.get_ref().limit() == 0 {
                return Err(Error::input(place(), "a cell opens a quote (\") that it doesn't close"));
            }
            if record.as_slice().iter().all(u8::is_ascii_whitespace) {
                continue;
            }
            if descriptions > 0 {
                descriptions -= 1;
                continue;
            }
            // R's write.table gives row names no header, and begins with a quoted one.
            let skipped = *row_names.get_or_insert_with(|| {
                let is_longer = record.len() == self.headers.len() + 1;
                let line = text.head.lines().nth(after as usize - 2).unwrap_or_default();
                usize::from(
                    is_longer && line.starts_with('"') && !record[record.len() - 1].trim_ascii().is_empty(),
                )
            });
            let width = self.headers.len() + skipped;
            if record.len() < width || record.iter().skip(width).any(|cell| !cell.trim_ascii().is_empty()) {
                let (found, header) = (record.len(), text.header_line);
                let cause = format!(
                    "found {found} cells, but the header on line {header} has {}",
                    self.headers.len()
                );
                return Err(Error::input(place(), cause));
            }
            let mut cells = [Cell::Missing; MOST_COLUMNS];
            for (position, &column) in self.wanted.iter().enumerate() {
                let not_text =
                    |_| self.error_at(&place(), (position, "is not UTF-8; save the file as UTF-8".into()));
                cells[position] = Cell::of(str::from_utf8(&record[column + skipped]).map_err(not_text)?);
            }
            if visit(line, &cells).map_err(|fault| self.error_at(&place(), fault))?.is_break() {
                return Ok(());
            }
        }
    }
}

impl Text {
    fn open(files: &Files, path: &Path, file: Option<formats::Source>, head: &[u8]) -> Result<Self> {
        let is_long = head.len() as u64 > HEAD && head.ends_with(b"\n") && !head.contains(&0);
        let (mut text, rest) = match str::from_utf8(head) {
            Ok(start) if is_long => (
                start.trim_start_matches('\u{feff}').replace("\r\n", "\n"),
                file.map(|file| (file, head.len() as u64)),
            ),
            _ => (files.read_text(path)?, None),
        };
        let Dialect { separator, header_offset, header_line, skipped_rows, .. } = Dialect::sniff(&text);
        text.drain(..header_offset);
        Ok(Self { head: text, rest, separator, header_line, skipped_rows })
    }

    fn rest(&self) -> io::Result<Box<dyn Read>> {
        let Some((file, offset)) = &self.rest else { return Ok(Box::new(io::empty())) };
        let mut file = file.stream()?;
        file.seek(SeekFrom::Start(*offset))?;
        Ok(Box::new(file))
    }

    /// Every row ends in `\n`, so that lines can be counted; a `\r` before it is trimmed with the cell.
    fn reader(&self, rest: impl Read) -> csv::Reader<io::Take<impl Read>> {
        let mut builder = csv::ReaderBuilder::new();
        builder
            .delimiter(self.separator)
            .terminator(Terminator::Any(b'\n'))
            .has_headers(false)
            .flexible(true);
        let bytes = self.head.as_bytes().chain(rest).chain(&b"\n"[..]);
        builder.buffer_capacity(1 << 16).from_reader(bytes.take(LONGEST_ROW))
    }
}

/// Up to the end of a line.
fn head(file: &formats::Source) -> io::Result<Vec<u8>> {
    let (mut file, mut head) = (file.stream()?, Vec::new());
    file.by_ref().take(HEAD).read_to_end(&mut head)?;
    file.take(HEAD).read_until(b'\n', &mut head)?;
    Ok(head)
}

fn count(bytes: &[u8], wanted: u8) -> usize {
    bytes.iter().filter(|&&byte| byte == wanted).count()
}
