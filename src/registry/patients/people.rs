//! The patients' mix of sexes and ages.

use std::collections::BTreeMap;

use super::ages::Span;
use super::cell::{Cell, Numbers, is_same};
use super::codes::SuspectCodes;
use super::labels::Labels;
use super::options::{Details, Options};
use super::rows::{Fault, Rows};
use crate::error::Result;
use crate::input::fold;

pub const OLDEST: usize = 125;

const SEXES: [(&str, [&str; 4]); 2] =
    [("female", ["female", "f", "woman", "women"]), ("male", ["male", "m", "man", "men"])];

/// Patients by year of age, for each of `SEXES`. Empty until it holds one.
#[derive(Default)]
pub struct Mix(Vec<[usize; 2]>);

impl Mix {
    pub fn add(&mut self, age: f64, is_female: bool) {
        self.0.resize(OLDEST + 1, [0; 2]);
        self.0[age as usize][usize::from(!is_female)] += 1;
    }
}

/// Sex, age in completed years, and count.
pub type People = Vec<(&'static str, usize, usize)>;

pub fn people<'a>(mixes: impl IntoIterator<Item = &'a Mix>) -> People {
    let mut totals = BTreeMap::new();
    for (age, counts) in mixes.into_iter().flat_map(|mix| mix.0.iter().enumerate()) {
        for (&(sex, _), &count) in SEXES.iter().zip(counts).filter(|(_, count)| **count > 0) {
            *totals.entry((sex, age)).or_default() += count;
        }
    }
    totals.into_iter().map(|((sex, age), count)| (sex, age, count)).collect()
}

pub struct AgeAndSex<'a> {
    pub age_column: Option<usize>,
    pub sex_column: Option<usize>,
    /// Whether everybody is female, where a sex is named in place of a column.
    everybody: Option<bool>,
    /// The values for female and male.
    sex_codes: [Option<&'a str>; 2],
    ages: Numbers,
    suspects: SuspectCodes,
    /// Each value of the sex column, with its position in `SEXES`.
    sexes: Labels<Option<usize>>,
    missing: usize,
    open_ended: usize,
    banded: usize,
}

/// An age and whether the patient is female, each if it was asked for; or else the column that lacks one.
pub type Person = Result<(Option<f64>, Option<bool>), usize>;

impl<'a> AgeAndSex<'a> {
    pub fn select(rows: &mut Rows, options: &'a Options) -> Result<Self> {
        let is_column = |name: &&String| rows.headers().iter().any(|header| fold(header) == fold(name));
        let everybody = (options.sex.as_ref().filter(|name| !is_column(name)))
            .and_then(|name| SEXES.iter().position(|(sex, _)| sex.eq_ignore_ascii_case(name)))
            .map(|position| position == 0);
        let mut select = |name: Option<&String>| name.map(|name| rows.select(name)).transpose();
        Ok(Self {
            age_column: select(options.age.as_ref())?,
            sex_column: select(options.sex.as_ref().filter(|_| everybody.is_none()))?,
            everybody,
            sex_codes: [options.female.as_deref(), options.male.as_deref()],
            ages: Numbers::default(),
            suspects: SuspectCodes::default(),
            sexes: Labels::default(),
            missing: 0,
            open_ended: 0,
            banded: 0,
        })
    }

    pub fn read(&mut self, cells: &[Cell]) -> Result<Person, Fault> {
        let span = self.age_column.map(|at| self.span(cells[at]).map_err(|cause| (at, cause)));
        let span = span.transpose()?.flatten();
        let is_female = self.sex_column.map(|at| self.is_female(cells[at]).map_err(|cause| (at, cause)));
        let is_female = is_female.transpose()?.flatten().or(self.everybody);
        let lacking = self.age_column.filter(|_| span.is_none());
        if let Some(column) = lacking.or(self.sex_column.filter(|_| is_female.is_none())) {
            self.missing += 1;
            return Ok(Err(column));
        }
        match span {
            Some(Span { high: f64::INFINITY, .. }) => self.open_ended += 1,
            Some(Span { low, high }) if high > low => self.banded += 1,
            Some(Span { low, .. }) => self.suspects.add(low, true),
            None => {}
        }
        Ok(Ok((span.map(years), is_female)))
    }

    fn span(&mut self, age: Cell) -> Result<Option<Span>, String> {
        let span = Span::read(&mut self.ages, age, true)?;
        if span.is_some_and(|span| !(0.0..=OLDEST as f64).contains(&years(span))) {
            let expected =
                format!("an age in years, from 0 to {OLDEST}; name a code for unknown with --missing");
            return Err(age.refusal(&expected));
        }
        Ok(span)
    }

    fn is_female(&mut self, sex: Cell) -> Result<Option<bool>, String> {
        let position = self.sexes.entry([sex.as_named(self.sex_codes.iter().flatten())], |label| {
            let coded = self.sex_codes.iter().position(|code| code.is_some_and(|code| is_same(label, code)));
            coded
                .or_else(|| SEXES.iter().position(|(_, words)| words.iter().any(|word| is_same(label, word))))
        });
        let expected =
            "male or female; name codes with --male and --female, or one for unknown with --missing";
        position.map(|known| known.map(|at| at == 0).ok_or_else(|| sex.refusal(expected))).transpose()
    }

    /// After the last row. `records` are the details asked of each, if records are kept and not only the mix.
    pub fn check(
        &self,
        rows: &Rows,
        records: Option<&Details>,
        notes: &mut Vec<String>,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let Some(column) = self.age_column else { return Ok(()) };
        self.ages.check().map_err(|cause| rows.error(column, cause))?;
        let name = rows.header(column);
        warnings.extend(self.suspects.warnings(
            name,
            true,
            records.is_some_and(|details| details.is_confidential),
        ));
        let (missing, counted, counts) = match records {
            Some(_) => (0, "Taken", "is taken"),
            None => (self.missing, "Counted in --people", "--people counts"),
        };
        notes.extend(
            (missing > 0).then(|| format!("Left out of --people for a missing age or sex: {missing}.")),
        );
        if self.open_ended > 0 {
            notes.push(format!("{counted} at the lower limit of an open-ended age: {}.", self.open_ended));
        }
        if self.banded > 0 {
            warnings.push(format!(
                "`{name}` is a band of ages in {}, which {counts} at its middle; \
                 give --age a column of single years if there is one",
                crate::readable::counted(self.banded, "row")
            ));
        }
        Ok(())
    }
}

/// A band's middle, or the lower limit of an open-ended one.
fn years(Span { low, high }: Span) -> f64 {
    if high == low || high.is_infinite() { low } else { low.midpoint(high + 1.0) }
}
