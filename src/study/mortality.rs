//! One sex's rows of a life table, in any usual form, as yearly chances of death.

use schemars::JsonSchema;

use crate::error::Result;
use crate::input::{Table, fold, units};

/// An open last band, such as `85+`, is taken to last until this age.
pub const OLDEST: u32 = 120;
const LARGEST_AGE: u32 = 150;

/// No population dies faster; a larger number is a rate per thousand, or a count.
const LARGEST_RATE: f64 = 3.0;

/// From this age, observed rates rest on so few people that they may be larger, or missing.
const SPARSE_AGE: u32 = 100;

#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Holds {
    /// The chance of dying within a year; in age bands, it could also be within the band.
    Qx,
    /// Within a year, even in age bands.
    AnnualQx,
    /// Within the row's band.
    Nqx,
    /// The chance of surviving a year.
    Px,
    /// Deaths per person-year.
    Mx,
    /// Survivors to the row's first age.
    Lx,
}

/// Headers, in order of preference. `None` is told by the column's values.
const HEADERS: [(&str, Option<Holds>); 17] = [
    ("qx", Some(Holds::Qx)),
    ("q(x)", Some(Holds::Qx)),
    ("annual_qx", Some(Holds::AnnualQx)),
    ("nqx", Some(Holds::Nqx)),
    ("px", Some(Holds::Px)),
    ("mx", Some(Holds::Mx)),
    ("m(x)", Some(Holds::Mx)),
    ("nmx", Some(Holds::Mx)),
    ("rate", Some(Holds::Mx)),
    ("death_rate", Some(Holds::Mx)),
    ("mortality_rate", Some(Holds::Mx)),
    ("hazard", Some(Holds::Mx)),
    ("lx", Some(Holds::Lx)),
    ("l(x)", Some(Holds::Lx)),
    ("prob", None),
    ("probability", None),
    ("survival", None),
];

pub fn is_mortality_header(name: &str) -> bool {
    let names = [name, units::heading(name).0].map(fold);
    HEADERS.iter().any(|(known, _)| names.contains(&fold(known)))
}

pub struct Mortality {
    pub first_age: f64,
    /// The chance of dying within each year of age, from `first_age` on.
    pub qx: Vec<f64>,
    /// −ln(1 − `qx`); where `qx` is 1, the hazard of the age before.
    pub hazards: Vec<f64>,
}

/// The ages of one row.
struct Band {
    row: usize,
    from: u32,
    years: u32,
    is_open: bool,
}

impl Mortality {
    /// `column` and `holds` are the user's word, where the headers don't say.
    pub fn read(
        table: &Table,
        age: usize,
        rows: Vec<usize>,
        column: Option<&str>,
        holds: Option<Holds>,
    ) -> Result<Self> {
        let bands = bands(table, age, rows)?;
        let banded = bands.iter().any(|band| band.years > 1 && !band.is_open);
        let (column, holds) = choose(table, &bands, banded, column, holds)?;
        if banded && matches!(holds, Holds::Qx | Holds::Px) {
            return Err(table.error(
                "in age bands, a probability could be for one year or for the whole band; give the chance of \
                 death as `annual_qx` or as `nqx` (in the header, or with `holds`)",
            ));
        }
        let mut qx = Vec::new();
        for (index, band) in bands.iter().enumerate() {
            if index > 0 && band.from >= SPARSE_AGE && table.number(band.row, column)?.is_none() {
                // Nobody lived to this age.
                qx.push(1.0);
                break;
            }
            let value = table.required_number(band.row, column)?;
            let refuse =
                |wanted: &str| Err(table.cell_error(band.row, column, format!("found {value}; {wanted}")));
            let yearly = |surviving: f64| 1.0 - surviving.powf(1.0 / f64::from(band.years));
            let chance = match holds {
                Holds::Mx
                    if value < 0.0 || (value > LARGEST_RATE && (band.from < SPARSE_AGE || index == 0)) =>
                {
                    return refuse("expected a death rate per person-year");
                }
                Holds::Mx => -(-value).exp_m1(),
                Holds::Lx => match bands
                    .get(index + 1)
                    .map(|next| table.required_number(next.row, column))
                    .transpose()?
                {
                    Some(next) if !(0.0..=value).contains(&next) => {
                        return refuse("the next age can't have more than that, nor under 0");
                    }
                    Some(next) if value > 0.0 => yearly(next / value),
                    None if value > 0.0 => break,
                    _ => 1.0,
                },
                _ if !(0.0..=1.0).contains(&value) => return refuse("expected a probability, from 0 to 1"),
                Holds::Px => 1.0 - value,
                Holds::Nqx if band.years > 1 => yearly(1.0 - value),
                _ => value,
            };
            if band.is_open && chance == 1.0 && band.from < 100 {
                return refuse(
                    "all die in an open age band, but this doesn't say when; give death rates as `mx`",
                );
            }
            qx.extend(std::iter::repeat_n(chance, if chance == 1.0 { 1 } else { band.years as usize }));
            if band.is_open && chance < 1.0 {
                qx.push(1.0);
            }
        }
        Ok(Self::new(f64::from(bands[0].from), qx))
    }

    pub fn new(first_age: f64, qx: Vec<f64>) -> Self {
        let hazards = qx.iter().scan(f64::INFINITY, |hazard, &chance| {
            if chance < 1.0 {
                *hazard = -(-chance).ln_1p();
            }
            Some(*hazard)
        });
        Self { first_age, hazards: hazards.collect(), qx }
    }

    /// The first age past the table.
    pub fn end(&self) -> f64 {
        self.first_age + self.qx.len() as f64
    }

    /// The position of an age in `qx` and `hazards`: the last for any age past it, and `None` below the first.
    pub fn position(&self, age: f64) -> Option<usize> {
        let last = self.qx.len().checked_sub(1).filter(|_| age >= self.first_age)?;
        Some(((age - self.first_age) as usize).min(last))
    }
}

fn choose(
    table: &Table,
    bands: &[Band],
    banded: bool,
    named: Option<&str>,
    holds: Option<Holds>,
) -> Result<(usize, Holds)> {
    let present = || HEADERS.iter().filter_map(|&(name, holds)| Some((table.column(name)?, holds, name)));
    // Rates mean the same in any band, the open last one included.
    let wide = banded || bands.iter().any(|band| band.is_open && band.from < 100);
    let rates = present().find(|found| wide && found.1 == Some(Holds::Mx));
    let found = match named.map(|name| table.require(name)).transpose()? {
        Some(column) => present().find(|found| found.0 == column).or(holds.map(|_| (column, None, ""))),
        None => rates.or(present().next()),
    };
    let (column, usual, name) = found.ok_or_else(|| {
        table.error(
            "needs a column `qx`, `px`, `mx` or `lx`; or name one with `column`, and say what it `holds`",
        )
    })?;
    if let Some(holds) = holds.or(usual) {
        return Ok((column, holds));
    }
    // At a table's youngest age, most survive the year; only a count of survivors starts at 1 or more.
    Ok(match table.required_number(bands[0].row, column)? {
        first if first >= 1.0 && name == "survival" => (column, Holds::Lx),
        first if first > 0.5 || name == "survival" => (column, Holds::Px),
        _ => (column, Holds::Qx),
    })
}

/// "60", "60-64", "60 to 64", "<1" or "85+": the first age, the number of years if given, and whether it is open.
fn ages(text: &str) -> Option<(u32, Option<u32>, bool)> {
    let whole = |text: &str| {
        let age = text.trim().parse::<f64>().ok()?;
        (age.fract() == 0.0 && (0.0..=f64::from(LARGEST_AGE)).contains(&age)).then_some(age as u32)
    };
    if let Some(from) = text.strip_suffix('+').or(text.strip_suffix("and over")) {
        return Some((whole(from)?, None, true));
    }
    if let Some(below) = text.strip_prefix('<') {
        return Some((0, Some(whole(below).filter(|&below| below > 0)?), false));
    }
    let Some((from, to)) = text.split_once(['-', '–']).or(text.split_once("to")) else {
        return Some((whole(text)?, None, false));
    };
    Some((whole(from)?, Some(whole(to)?.checked_sub(whole(from)?)? + 1), false))
}

/// In order, and with no age missing or repeated.
fn bands(table: &Table, column: usize, rows: Vec<usize>) -> Result<Vec<Band>> {
    let read = |row| {
        let text = table.text(row, column).unwrap_or_default();
        let cause = || {
            format!(
                "found `{text}`; expected a whole age from 0 to {LARGEST_AGE}, or a band such as 60-64 or 85+"
            )
        };
        ages(text).map(|ages| (row, ages)).ok_or_else(|| table.cell_error(row, column, cause()))
    };
    let mut written = rows.into_iter().map(read).collect::<Result<Vec<_>>>()?;
    written.sort_by_key(|(_, ages)| ages.0);
    let starts: Vec<_> = written.iter().map(|(_, ages)| ages.0).collect();
    // Bare ages start bands only in an abridged table: 0 and 1 perhaps, then every 5 years or every 10.
    let adult: Vec<_> = starts.iter().filter(|&&age| age > 1).collect();
    let evenly = |&step: &u32| {
        starts.len() > 2
            && adult.len() > 1
            && adult[0] % 5 == 0
            && adult.windows(2).all(|pair| pair[1] - pair[0] == step)
    };
    let step = [5, 10].into_iter().find(evenly);
    // "0-1, 1-2" gives each band's end, not its last age.
    let shares_ends =
        written.windows(2).all(|pair| pair[0].1.1.is_none_or(|years| pair[0].1.0 + years == pair[1].1.0 + 1));
    let shared_end = u32::from(shares_ends && written.iter().rev().skip(1).any(|(_, ages)| ages.1.is_some()));

    let mut bands: Vec<Band> = Vec::new();
    for (index, &(row, (from, years, is_open))) in written.iter().enumerate() {
        let years = match (years, step, starts.get(index + 1)) {
            _ if is_open => OLDEST.saturating_sub(from),
            (Some(years), ..) => years - shared_end,
            (None, Some(step), Some(next)) => (next - from).min(step),
            (None, step, _) => step.unwrap_or(1),
        };
        if let Some(last) = bands.last().filter(|last| last.from + last.years != from) {
            let cause = match last.from + last.years {
                missing if missing < from => {
                    format!("age {missing} is missing; expected a row for every year or band")
                }
                _ => format!(
                    "age {from} is already at {}; if the file has several years or places, choose one with `where`",
                    table.place(last.row)
                ),
            };
            return Err(table.cell_error(row, column, cause));
        }
        bands.push(Band { row, from, years: years.max(1), is_open });
    }
    Ok(bands)
}
