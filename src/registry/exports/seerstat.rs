//! The summary and life pages of a SEER*Stat survival session.

use std::path::Path;

use indexmap::IndexMap;

use super::cells::{LABEL_SEPARATOR, TimeUnit, asked_percent, printed, proportion, words};
use super::conversion::Conversion;
use super::curve::{Curve, Curves, Point};
use super::dictionary::{self, Dictionary};
use super::options::Measure;
use super::pages::{self, Row};
use crate::error::{Error, Result};
use crate::input::{Files, units, unknown};

/// Footnote marks: a figure was adjusted, suppressed or couldn't be calculated.
const FLAGS: [char; 8] = ['*', '#', '+', '^', '~', '!', '@', ' '];

/// The words that mark a measure's columns.
fn header_words(measure: Measure) -> &'static [&'static str] {
    match measure {
        Measure::Observed => &["observed", "obs"],
        Measure::CauseSpecific => &["cause", "cs"],
        Measure::Net => &["net"],
        Measure::Relative => &["relative", "rel"],
        Measure::Incidence => &[],
    }
}

pub fn recognises(text: &str) -> bool {
    let first = words(text.lines().next().unwrap_or_default()).concat();
    ["pagetype", "summaryinterval"].iter().any(|name| first.contains(name))
        || (first.contains("aliveatstart") && first.contains("cum"))
}

/// `path` is the export or its dictionary.
pub fn open(files: &Files, path: &Path, conversion: &mut Conversion) -> Result<Curves> {
    let beside = dictionary::beside(path);
    let data = if beside.as_deref() == Some(path) { path.with_extension("txt") } else { path.into() };
    conversion.name = data.display().to_string();
    let dictionary = beside.map(|path| files.read_text(&path)).transpose()?;
    read(&files.read_text(&data)?, &Dictionary::parse(&dictionary.unwrap_or_default()), conversion)
}

pub fn read(text: &str, dictionary: &Dictionary, conversion: &mut Conversion) -> Result<Curves> {
    conversion.begin("a SEER*Stat export", &["--by", "--times", "--scale", "--measure"])?;
    let page = Page::parse(text, dictionary, conversion)?;
    let interval =
        page.find(|name| matches!(name.concat().as_str(), "interval" | "summaryinterval"), conversion)?;
    let interval = interval.ok_or_else(|| {
        conversion
            .error("has no column `Interval` or `Summary Interval`; export a survival summary or life page")
    })?;
    let (value, se) = page.measure(interval, conversion)?;
    let size = page.find(|name| matches!(name.concat().as_str(), "n" | "aliveatstart"), conversion)?;
    let is_ratio = words(&page.names[value]).iter().any(|word| word.starts_with("rel") || word == "net");
    // A life page's counts don't give relative or net survival.
    let counted = |wanted: &str| page.find(|name| !is_ratio && name.concat() == wanted, conversion);
    let counts = [counted("aliveatstart")?, counted("died")?, counted("losttofollowup")?];
    let factors = page.factors(interval, conversion)?;
    let percent = page.is_percent(value, conversion)?;
    let time_unit = TimeUnit::new(conversion.options, &conversion.name, &[])?;

    let mut curves = IndexMap::<String, Curve>::new();
    let (mut blank, mut flagged) = (0, 0);
    for row in &page.rows {
        let labels = factors.iter().map(|&column| page.label(row, column)).collect::<Result<Vec<_>>>()?;
        let share = |column| -> Result<_> {
            Ok(page
                .number(row, column)?
                .map(|number| proportion(number, percent || row.cells[column].contains('%'))))
        };
        let Some(survival) = share(value)? else {
            blank += 1;
            continue;
        };
        flagged += usize::from(row.cells[value].contains(FLAGS));
        let [alive, events, lost] =
            counts.map(|column| page.number(row, column?).ok()?.filter(|&count| count >= 0.0));
        curves.entry(labels.join(LABEL_SEPARATOR)).or_default().points.push(Point {
            place: row.place.clone(),
            time: page.time(row, interval, &time_unit)?,
            value: survival,
            se: se.map(share).transpose()?.flatten(),
            n: size.map(|column| page.number(row, column)).transpose()?.flatten().filter(|&n| n > 0.0),
            at_risk: alive
                .zip(lost)
                .zip(events)
                .map(|((alive, lost), events)| (alive - lost / 2.0).max(events)),
            events,
            ..Point::default()
        });
    }
    conversion.note_count("Rows without a figure (not calculated or suppressed), left out", blank);
    conversion.note_count("Figures with a footnote flag, kept as printed", flagged);
    for curve in curves.values_mut() {
        // Each point gets the starting number of patients.
        curve.points.sort_by(|a, b| a.time.total_cmp(&b.time));
        let n = curve.points.iter().find_map(|point| point.n);
        curve.points.iter_mut().for_each(|point| point.n = n);
        curve.increments = is_ratio;
    }
    if is_ratio {
        conversion
            .notes
            .push("It may rise or pass 100%, so it is scored by normal increments along the curve.".into());
    }
    if curves.len() > 1 {
        conversion
            .notes
            .push("Where groups overlap, such as a total and its parts, fit only one of them.".into());
    }
    Ok(curves.into_iter().collect())
}

/// The end, in years, of "60 mo", "<1 yr", "1-<2 yr", "1 yr-<1 yr 6 mo" or "Time 0".
fn interval_end(label: &str) -> Option<f64> {
    if words(label).concat() == "time0" {
        return Some(0.0);
    }
    let end = label.split_once('<').map_or(label, |parts| parts.1).trim();
    let parts: Vec<_> = end.split_whitespace().collect();
    let length = |part: &[&str]| units::years(&part.join(" "));
    end.ends_with(char::is_alphabetic).then(|| parts.chunks(2).map(length).sum())?
}

struct Page<'a> {
    names: Vec<String>,
    rows: Vec<Row>,
    dictionary: &'a Dictionary,
}

impl<'a> Page<'a> {
    fn parse(text: &str, dictionary: &'a Dictionary, conversion: &mut Conversion) -> Result<Self> {
        let split = |separator: u8, text: &'_ str| {
            let mut reader = csv::ReaderBuilder::new();
            let reader = reader.delimiter(separator).has_headers(false).flexible(true);
            reader.from_reader(text.as_bytes()).into_records().collect::<Result<Vec<_>, _>>()
        };
        let first = text.trim_start().lines().next().unwrap_or_default();
        let width = |&separator: &u8| split(separator, first).map_or(0, |rows| rows.iter().flatten().count());
        let stated = dictionary.setting("field delimiter");
        let separator = match stated {
            Some("space") => b' ',
            _ if first.contains('\t') => b'\t',
            _ => [b'|', b';', b','].into_iter().max_by_key(width).unwrap_or(b','),
        };
        let records = split(separator, text).map_err(|error| conversion.error(error))?;
        let rows = records.iter().map(|record| Row {
            place: conversion.place(record.position().map_or(1, |at| at.line() as usize)),
            cells: record.iter().map(|cell| cell.trim().into()).collect(),
        });
        let rows = rows.filter(|row| row.cells.iter().any(|cell| !cell.is_empty()));
        let (names, rows) = pages::choose(rows.collect(), dictionary, conversion)?;
        Ok(Self { names, rows, dictionary })
    }

    /// The one column whose name's words match.
    fn find(&self, matches: impl Fn(&[String]) -> bool, conversion: &Conversion) -> Result<Option<usize>> {
        let mut found = (0..self.names.len()).filter(|&column| matches(&words(&self.names[column])));
        match (found.next(), found.next()) {
            (Some(first), Some(second)) => Err(conversion.error(format!(
                "`{}` and `{}` hold the same statistic; export with every variable in the rows",
                self.names[first], self.names[second]
            ))),
            (first, _) => Ok(first),
        }
    }

    /// The columns of cumulative survival and its standard error.
    fn measure(&self, interval: usize, conversion: &mut Conversion) -> Result<(usize, Option<usize>)> {
        let factors: Vec<_> = self.names[..interval].iter().map(|name| words(name)).collect();
        let column = |marks: &[&str], is_error: bool| {
            let matches = |name: &[String]| {
                let has = |any: &[&str]| name.iter().any(|word| any.contains(&word.as_str()));
                has(marks)
                    && has(&["se", "error"]) == is_error
                    && !has(&["interval", "int", "ci", "cis", "lower", "upper", "median", "death", "failure"])
                    && !factors.iter().any(|factor| factor == name)
            };
            self.find(matches, conversion)
        };
        let wanted = match (conversion.options.measure, conversion.request.endpoint.to_lowercase().as_str()) {
            (Some(measure), _) => vec![measure],
            (None, "os") => vec![Measure::Observed],
            (None, "dss") => vec![Measure::CauseSpecific, Measure::Net, Measure::Relative],
            (None, "net") => vec![Measure::Net, Measure::Relative],
            _ => Vec::new(),
        };
        let mut offered = Vec::new();
        for measure in Measure::SURVIVAL {
            let (name, marks) = (measure.name(), header_words(measure));
            let Some(value) = column(marks, false)? else { continue };
            if wanted.contains(&measure) {
                let se = column(marks, true)?;
                if matches!(measure, Measure::Net | Measure::Relative) {
                    conversion.source_note = Some(format!("{name} survival"));
                }
                conversion
                    .notes
                    .push(format!("Used {name} survival, from the column `{}`.", self.names[value]));
                if se.is_none() {
                    conversion
                        .notes
                        .push("It has no standard errors, so the targets ignore censoring.".into());
                }
                return Ok((value, se));
            }
            offered.push(name);
        }
        Err(conversion.error(match offered.is_empty() {
            true => format!("has no column of cumulative survival; found: {}", self.names.join(", ")),
            false => format!(
                "holds only {} survival; say which stands for `{}` with --measure",
                offered.join(" and "),
                conversion.request.endpoint
            ),
        }))
    }

    /// The columns that name a group: those of `--by`, or else all that vary.
    fn factors(&self, interval: usize, conversion: &mut Conversion) -> Result<Vec<usize>> {
        let names = &self.names[..interval];
        if !conversion.options.by.is_empty() {
            let column = |name: &String| {
                let found = names.iter().position(|known| words(known) == words(name));
                found.ok_or_else(|| {
                    conversion.error(unknown("variable", name, names.iter().map(String::as_str)))
                })
            };
            return conversion.options.by.iter().map(column).collect();
        }
        let varies =
            |&column: &usize| self.rows.iter().any(|row| row.cells[column] != self.rows[0].cells[column]);
        let mut factors: Vec<_> = (0..interval).filter(varies).collect();
        if factors.is_empty() {
            factors.extend((0..interval).filter(|&column| words(&names[column]).concat() != "pagetype"));
        }
        if !factors.is_empty() {
            let names: Vec<_> = factors.iter().map(|&column| format!("`{}`", names[column])).collect();
            conversion.notes.push(format!("Groups are by {}.", names.join(", ")));
        }
        Ok(factors)
    }

    fn is_percent(&self, value: usize, conversion: &Conversion) -> Result<bool> {
        let signed = self.rows.iter().any(|row| row.cells[value].contains('%'));
        let stated = self
            .dictionary
            .setting("ratesdisplayedas")
            .map(|shown| words(shown).concat().starts_with("percent"));
        let percent = match (asked_percent(conversion.options), signed.then_some(true).or(stated)) {
            (Some(asked), Some(known)) if asked != known => {
                return Err(conversion.error("--scale contradicts the export; leave it out"));
            }
            (asked, known) => asked.or(known),
        };
        // Relative survival can pass 1, but not by this much.
        let is_large = self.rows.iter().any(|row| matches!(self.number(row, value), Ok(Some(2.0..))));
        match percent {
            Some(false) if is_large => Err(conversion.error("survival is said to be a proportion, but is far above 1")),
            None if !is_large => Err(conversion.error(
                "can't tell 0.5 from 0.5%; put the .dic file beside it, or give --scale percent or proportion",
            )),
            _ => Ok(percent.unwrap_or(true)),
        }
    }

    fn error(&self, row: &Row, column: usize, expected: &str) -> Error {
        let place = format!("{} (column {})", row.place, self.names[column]);
        Error::input(place, format!("found `{}`; expected {expected}", row.cells[column]))
    }

    fn label<'b>(&'b self, row: &'b Row, column: usize) -> Result<&'b str> {
        let label = self.dictionary.label(&self.names[column], &row.cells[column]);
        label.ok_or_else(|| self.error(row, column, "a code that the .dic file lists"))
    }

    fn number(&self, row: &Row, column: usize) -> Result<Option<f64>> {
        match row.cells[column].trim_matches(FLAGS).trim_end_matches('%') {
            "" | "." | "-" | "NA" => Ok(None),
            text => printed(text).map(Some).ok_or_else(|| self.error(row, column, "a number")),
        }
    }

    fn time(&self, row: &Row, column: usize, time_unit: &TimeUnit) -> Result<f64> {
        let label = self.label(row, column)?;
        // A life page numbers its intervals; a summary page's codes say nothing of time.
        let is_life_page = words(&self.names[column]).len() == 1;
        let months = self.dictionary.setting("monthsperinterval").and_then(printed);
        let counted = || match (printed(label).filter(|_| is_life_page)?, months) {
            (count, Some(months)) => Some(count * months / 12.0),
            (count, None) => time_unit.years(count).ok(),
        };
        let expected = "an interval such as `12 mo` or `1-<2 yr`; codes need the .dic file beside the export, \
                        or on a life page --unit, the length of one interval";
        interval_end(label).or_else(counted).ok_or_else(|| self.error(row, column, expected))
    }
}
