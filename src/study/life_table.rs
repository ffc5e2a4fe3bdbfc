//! Other-cause mortality by age, sex and calendar year.

use std::path::Path;

use indexmap::IndexMap;
use schemars::JsonSchema;

use super::life_table_layout::{AGE_HEADERS, Layout};
use super::life_table_years::{Periods, year_range};
use super::lifetime::Lifetime;
use super::mortality::{Holds, Mortality};
use crate::error::Result;
use crate::input::schema::Either;
use crate::input::{Files, Place, Request, Table, number, unknown};

/// Stands in messages for a column that is named only by its sex.
const UNNAMED: &str = "of that sex";

/// Past both the table and this, an age is a mistake or a code for a missing value.
const IMPOSSIBLE_AGE: f64 = 125.0;

#[derive(JsonSchema)]
#[schemars(with = "Either<Either<String, Selection>, FilesBySex>")]
pub struct LifeTable {
    name: String,
    /// A table that names no sex has one entry, under the empty name.
    by_sex: IndexMap<String, Periods>,
    /// Whether the one sex is that of the file's title.
    is_titled: bool,
}

/// A life table for each sex.
#[derive(serde::Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[expect(dead_code, reason = "gives the keys; the values are read with their places")]
struct FilesBySex {
    /// The life table for women.
    #[schemars(with = "Either<String, Selection>")]
    female: serde::de::IgnoredAny,
    /// The life table for men.
    #[schemars(with = "Either<String, Selection>")]
    male: serde::de::IgnoredAny,
}

/// Which part of a file to read, where its headers don't settle that.
#[derive(Default, serde::Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Selection {
    /// The path of the table.
    file: String,
    /// The sheet of a workbook. Default: the first that holds a life table.
    sheet: Option<String>,
    /// Reads only the rows in which each of these columns has this value.
    #[serde(default, rename = "where")]
    only: IndexMap<String, String>,
    /// The column to read. Default: the one with a known header, such as `qx`.
    column: Option<String>,
    /// What that column holds. Default: what its header says.
    holds: Option<Holds>,
    /// What stands for men in the table's `sex` column, such as 1.
    #[schemars(with = "Option<Either<String, f64>>")]
    male: Option<String>,
    /// What stands for women in the table's `sex` column, such as 2.
    #[schemars(with = "Option<Either<String, f64>>")]
    female: Option<String>,
}

impl Selection {
    /// Each sex that has a code, and the code.
    fn codes(&self) -> impl Iterator<Item = (&'static str, &str)> {
        [("male", &self.male), ("female", &self.female)]
            .into_iter()
            .filter_map(|(sex, code)| Some((sex, code.as_deref()?.trim())))
    }

    fn sex_of(&self, cell: &str) -> String {
        let is_same = |code: &str| {
            code.eq_ignore_ascii_case(cell)
                || number(code, false).is_some_and(|code| number(cell, false) == Some(code))
        };
        self.codes().find(|(_, code)| is_same(code)).map_or_else(|| spell_sex(cell), |(sex, _)| sex.into())
    }
}

impl LifeTable {
    /// `place` holds a path, a mapping with `file`, or one of those under each of `female` and `male`.
    pub fn open(place: &Place) -> Result<Self> {
        let written = place.parse::<serde_yaml::Value>()?;
        if written.get("file").is_none() && written.get("female").or(written.get("male")).is_some() {
            place.parse::<FilesBySex>()?;
            let read = |sex: &str| {
                let place = place.key(sex);
                let mut table = Self::open(&place)?;
                let found = table.by_sex.swap_remove(sex).or_else(|| table.by_sex.swap_remove(""));
                Ok((
                    sex.into(),
                    found.ok_or_else(|| place.error(format!("{} has no {sex} rows", table.name)))?,
                ))
            };
            let by_sex = ["female", "male"].into_iter().map(read).collect::<Result<_>>()?;
            return Ok(Self { name: "the life tables".into(), by_sex, is_titled: false });
        }
        let selection = match written.is_mapping() {
            true => place.parse()?,
            false => Selection { file: place.parse()?, ..Selection::default() },
        };
        let table = Self::from_file(&selection, |is_headerless| {
            let request = Request { sheet: selection.sheet.as_deref(), columns: &AGE_HEADERS, is_headerless };
            place.open_table_with(&selection.file, request)
        })?;
        if let Some(warning) = table.swapped_codes(&selection) {
            place.warn(warning);
        }
        Ok(table)
    }

    /// A table named on the command line. `male` and `female` are the codes in its `sex` column.
    pub fn from_path(files: &Files, path: &Path, male: Option<&str>, female: Option<&str>) -> Result<Self> {
        let (male, female) = (male.map(String::from), female.map(String::from));
        let selection = Selection { male, female, ..Selection::default() };
        let table = Self::from_file(&selection, |is_headerless| {
            Table::open_with(files, path, Request { sheet: None, columns: &AGE_HEADERS, is_headerless })
        })?;
        if let Some(warning) = table.swapped_codes(&selection) {
            files.warn(warning);
        }
        Ok(table)
    }

    /// A warning if the codes make women die sooner than men, from 50 to 80 in the last period.
    fn swapped_codes(&self, selection: &Selection) -> Option<String> {
        selection.codes().next()?;
        let hazard = |sex| {
            let mortality = &self.by_sex.get(sex)?.list.last()?.mortality;
            (50..80)
                .map(|age| Some(mortality.hazards[mortality.position(f64::from(age))?]))
                .sum::<Option<f64>>()
        };
        (hazard("female")? > hazard("male")?).then(|| {
            format!(
                "in {}, women die sooner than men; check that the codes of the sexes aren't swapped",
                self.name
            )
        })
    }

    /// `open` gives the file without a header, or with one.
    fn from_file(selection: &Selection, open: impl Fn(bool) -> Result<Table>) -> Result<Self> {
        let file = open(true).ok();
        let layout = file.as_ref().and_then(Layout::of);
        let table = Self::from_layout(selection, layout.as_ref(), || open(false))?;
        match file
            .as_ref()
            .filter(|_| table.has_years() && layout.is_some_and(|layout| layout.is_by_birth_year()))
        {
            Some(file) => Err(file.error(
                "has a table for each year of birth; give a period table, or choose one cohort, as in \
                 `life_table: {file: ..., where: {Year: 1930}}`",
            )),
            None => Ok(table),
        }
    }

    fn from_layout(
        selection: &Selection,
        layout: Option<&Layout>,
        open: impl Fn() -> Result<Table>,
    ) -> Result<Self> {
        let side_by_side = layout.and_then(|layout| {
            let blocks =
                layout.repeated_blocks().map(|blocks| (blocks, selection.column.as_deref(), selection.holds));
            blocks.or_else(|| {
                let blocks = layout.columns_by_sex(UNNAMED).filter(|_| selection.column.is_none())?;
                let is_unnamed = blocks[0].1.column(UNNAMED).is_some();
                Some((blocks, is_unnamed.then_some(UNNAMED), selection.holds.or(layout.titled_contents())))
            })
        });
        let Some((blocks, column, holds)) = side_by_side else {
            let mut table = Self::read(&open()?, selection)?;
            if let Some(sex) = layout.and_then(|layout| layout.titled_sex())
                && let Some(mortality) = table.by_sex.swap_remove("")
            {
                table.by_sex.insert(sex.into(), mortality);
                table.is_titled = true;
            }
            return Ok(table);
        };
        let first = &blocks[0].1;
        if column == Some(UNNAMED) && holds.is_none() {
            return Err(first.error(
                "has a column for each sex, but doesn't say what they hold; if it is death rates or chances of death, \
                 write `life_table: {file: ..., holds: mx}` or `holds: qx`",
            ));
        }
        let selection = Selection {
            only: selection.only.clone(),
            column: column.map(String::from),
            holds,
            ..Selection::default()
        };
        let mut by_sex = IndexMap::new();
        for (sex, block) in &blocks {
            by_sex.extend(
                Self::read(block, &selection)?.by_sex.into_values().map(|found| ((*sex).into(), found)),
            );
        }
        Ok(Self { name: first.name().into(), by_sex, is_titled: false })
    }

    fn read(table: &Table, selection: &Selection) -> Result<Self> {
        let age = AGE_HEADERS.into_iter().find_map(|name| table.column(name));
        let age = age.map_or_else(|| table.require("age"), Ok)?;
        let conditions =
            selection.only.iter().map(|(name, value)| Ok((table.require(name)?, value.as_str())));
        let conditions = conditions.collect::<Result<Vec<_>>>()?;
        let chosen =
            |&row: &usize| conditions.iter().all(|&(column, value)| table.text(row, column) == Some(value));
        let mut rows: IndexMap<String, Vec<usize>> = IndexMap::new();
        let sex_column = table.column("sex").or(table.column("gender"));
        for row in (0..table.rows()).filter(chosen) {
            let sex = sex_column.map_or(Ok(""), |column| {
                let missing = || table.cell_error(row, column, "found no value; expected `male` or `female`");
                table.text(row, column).ok_or_else(missing)
            })?;
            rows.entry(selection.sex_of(sex)).or_default().push(row);
        }
        if rows.is_empty() {
            let chosen = if conditions.is_empty() { "" } else { " that meet `where`" };
            let years = year_range(table, 0..table.rows())
                .map_or(String::new(), |(_, first, last)| format!(" (the years run from {first} to {last})"));
            return Err(
                table.error(format!("found no rows{chosen}{years}; expected one for each year of age"))
            );
        }
        if let Some((sex, code)) = selection.codes().find(|(sex, _)| !rows.contains_key(*sex)) {
            let found = match sex_column {
                Some(_) => format!("its sexes are {}", rows.keys().cloned().collect::<Vec<_>>().join(", ")),
                None => "it has no column `sex`".into(),
            };
            return Err(
                table.error(format!("has no rows with the code `{code}`, given for `{sex}`; {found}"))
            );
        }
        let read = |(sex, rows)| {
            Ok((sex, Periods::read(table, age, rows, selection.column.as_deref(), selection.holds)?))
        };
        Ok(Self {
            name: table.name().into(),
            by_sex: rows.into_iter().map(read).collect::<Result<_>>()?,
            is_titled: false,
        })
    }

    /// Whether a person's sex has to be known.
    pub fn needs_sex(&self) -> bool {
        !self.is_titled && !self.by_sex.contains_key("")
    }

    /// Whether there are several calendar years, so that a person needs a year of diagnosis.
    pub fn has_years(&self) -> bool {
        self.by_sex.values().any(|periods| periods.choose_one.is_some())
    }

    /// When the last period ends, if it is as long as the one before; the earliest, if the sexes differ. `None` for a
    /// table without years.
    pub fn years_end(&self) -> Option<f64> {
        let end =
            |periods: &Periods| periods.list.last_chunk().map(|[before, last]| 2.0 * last.from - before.from);
        self.by_sex.values().filter_map(end).reduce(f64::min)
    }

    /// The time to death from other causes of someone who enters at `age`, in the decimal year `diagnosed`; or why
    /// there is none. The table's last age and last year hold beyond it.
    ///
    /// It is right for `until` years from entry. With `until` infinite, life ends on reaching a `qx` of 1. Otherwise
    /// the last finite hazard holds there, since a patient may be seen alive past the age at which a table closes.
    pub fn lifetime(
        &self,
        sex: &str,
        age: f64,
        diagnosed: Option<f64>,
        until: f64,
    ) -> Result<Lifetime, String> {
        let periods = self.periods(sex, diagnosed)?;
        let (name, list) = (&periods.name, &periods.list);
        let year = diagnosed.filter(|_| list.len() > 1).unwrap_or(0.0);
        let Some(first) = list.partition_point(|period| period.from <= year).checked_sub(1) else {
            return Err(format!("diagnosed in {}, but {name} begins in {}", year.floor(), list[0].from));
        };
        position(name, &list[first].mortality, age)?;
        Lifetime::new(&list[first..], age, year, until).ok_or_else(|| {
            format!("found age {age}, but {name} lacks a death rate for that age or a later one")
        })
    }

    /// `qx` for each whole age from that of `age` to the table's last, which holds past it; or why there is none.
    #[expect(clippy::wrong_self_convention, reason = "a range of ages, not a conversion")]
    pub fn from_age(&self, sex: &str, age: f64) -> Result<&[f64], String> {
        let periods = self.periods(sex, None)?;
        let mortality = &periods.list[0].mortality;
        Ok(&mortality.qx[position(&periods.name, mortality, age)?..])
    }

    /// One sex's table, which may have several periods only if there is a year of diagnosis.
    fn periods(&self, sex: &str, diagnosed: Option<f64>) -> Result<&Periods, String> {
        let binary = binary_sex(sex);
        let named = |wanted: &str| self.by_sex.iter().find(|(name, _)| *name == wanted);
        let titled = self.by_sex.first().filter(|_| self.is_titled);
        let found = named("").or_else(|| binary.map_or_else(|| named(&spell_sex(sex)), named));
        let Some((_, periods)) = found.or(titled.filter(|_| binary.is_none())) else {
            let advice = match titled {
                Some(_) => "; give a file for each sex, as in `life_table: {female: ..., male: ...}`",
                None if self.by_sex.keys().all(|name| binary_sex(name).is_none()) => {
                    "; say what the table's codes mean, as in `life_table: {file: ..., male: 1, female: 2}`, or with \
                     --life-table-male and --life-table-female"
                }
                None => "",
            };
            return Err(format!("in {}: {}{advice}", self.name, unknown("sex", sex, self.by_sex.keys())));
        };
        match &periods.choose_one {
            Some(advice) if diagnosed.is_none() => {
                Err(format!("there is no year of diagnosis, and {} {advice}", periods.name))
            }
            _ => Ok(periods),
        }
    }
}

/// Where an age at entry is in the table called `name`; or why it is refused.
fn position(name: &str, mortality: &Mortality, age: f64) -> Result<usize, String> {
    let (first, end) = (mortality.first_age, mortality.end());
    let found = mortality.position(age).filter(|_| age < end.max(IMPOSSIBLE_AGE));
    found.ok_or_else(|| format!("found age {age}, but {name} covers ages {first} to {}", end - 1.0))
}

/// `male` or `female` for their usual spellings.
fn binary_sex(sex: &str) -> Option<&'static str> {
    let spellings = [["male", "m", "males", "men"], ["female", "f", "females", "women"]];
    let is_sex = |spelling: &&str| spelling.eq_ignore_ascii_case(sex.trim());
    spellings.iter().find(|spellings| spellings.iter().any(is_sex)).map(|spellings| spellings[0])
}

/// `male` or `female` for their usual spellings, and anything else in lower case.
pub fn spell_sex(sex: &str) -> String {
    binary_sex(sex).map_or_else(|| sex.trim().to_lowercase(), String::from)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<LifeTable> {
        select(text, "{file: x}")
    }

    fn select(text: &str, selection: &str) -> Result<LifeTable> {
        LifeTable::from_file(&Place::from_text("s", selection)?.parse()?, |is_headerless| match is_headerless
        {
            true => Table::headerless_text("life.csv", text),
            false => Table::from_text("life.csv", text),
        })
    }

    #[test]
    fn sexes_side_by_side_are_told_apart() {
        for text in [
            "Title,,,,,\nAge,Males,,,Females,\nx,qx,lx,,qx,lx\n60,0.2,100,,0.1,100\n61,0.4,80,,0.3,90\nSource: none,,,,,",
            "Title\nMales,,,,Females\nage,mx,qx,,age,mx,qx\n60,1,0.2,,60,1,0.1\n61,1,0.4,,61,1,0.3",
            "Age;Females;Males\n;qx;qx\n60;0,1;0,2\n61;0,3;0,4",
            ",,Males,,,Females,\nAge,lx,qx,Lx,lx,qx,Lx\nyears,no.,rate,no.,no.,rate,no.\n60,9,0.2,8,9,0.1,8\n61,7,0.4,6,8,0.3,7",
            "age,qx_male,Female qx\n60,0.2,0.1\n61,0.4,0.3",
        ] {
            let table = read(text).unwrap_or_else(|error| panic!("{text}: {error}"));
            let chances = ["male", "female"].map(|sex| table.from_age(sex, 60.0).unwrap());
            assert_eq!(chances, [[0.2, 0.4], [0.1, 0.3]], "{text}");
        }
        for text in
            ["age,qx,qx\n60,0.1,0.2", "age,qx_male,qx_female\n60,0,2,0,1", "age,male,female\n60,0.2,0.1"]
        {
            assert!(read(text).is_err(), "{text}");
        }
    }

    #[test]
    fn the_human_mortality_database_is_read_by_year_and_sex() {
        let year = "{file: x, where: {Year: 2001}}";
        let text = "Nowhere, Life tables (period 1x1), Females\tLast modified: 01 Jan 2020;  Methods Protocol: v6\n\n\
                    \x20 Year   Age    mx    qx   Lx   lx\n  2000   109   0.7   0.5   75  100\n  2000  110+   0.9   1.0   55   50\n\
                    \x20 2001   109   0.5   0.4   80  100\n  2001  110+   0.9   1.0   66   60\n";
        assert!(read(text).unwrap().from_age("f", 109.0).unwrap_err().contains("from 2000 to 2001"));
        let cohorts = read(&text.replace("period", "cohort"));
        assert!(cohorts.err().unwrap().to_string().contains("each year of birth"));
        let table = select(text, year).unwrap();
        assert_eq!(table.from_age("f", 109.0), Ok(&[0.4, 1.0][..]));
        assert!(table.from_age("male", 109.0).unwrap_err().contains("a file for each sex"));
        let survivors = select(text, "{file: x, where: {Year: 2000}, column: lx}").unwrap();
        assert_eq!(survivors.from_age("f", 109.0), Ok(&[0.5][..]));

        let rates = "Nowhere, Death rates (period 5x1), \tLast modified: 01 Jan 2020\n\n\
                     Year      Age  Female  Male  Total\n2001  100-104  0.5  0.6  0.55\n2001  105-109  6.0  .  6.0\n2001  110+  .  .  .\n";
        let table = select(rates, year).unwrap();
        let (men, women) = (table.from_age("m", 104.0).unwrap(), table.from_age("f", 104.0).unwrap());
        assert_eq!((men.len(), women.len()), (2, 7));
        assert!(
            (men[0] - (1.0 - (-0.6_f64).exp())).abs() < 1e-12
                && (women[0] - (1.0 - (-0.5_f64).exp())).abs() < 1e-12
        );
        assert!(
            read(&rates.replace("Death rates", "Deaths"))
                .err()
                .unwrap()
                .to_string()
                .contains("what they hold")
        );
    }

    /// Rates for ages 60 to 64 in each of these periods, which are numbered from 0.
    fn by_period(periods: &[&str]) -> LifeTable {
        let mut text = String::from("sex,_year,_age,rate\n");
        for (index, period) in periods.iter().enumerate().rev() {
            text.extend((60..65).map(|age| format!("2,{period},{age},{}\n", rate(index, f64::from(age)))));
        }
        select(&text, "{file: x, female: 2}").unwrap()
    }

    fn rate(period: usize, age: f64) -> f64 {
        (age.floor().min(64.0) - 59.0) / 50.0 / (period + 1) as f64
    }

    #[test]
    fn the_hazard_is_that_of_the_attained_age_and_year() {
        for (periods, starts) in [
            (["1990", "1991", "1994"], [1991.0, 1994.0]),
            (["1990-1991", "1992-1993", "1994-1995"], [1992.0, 1994.0]),
            (["1990-1992", "1992-1994", "1994-1996"], [1992.0, 1994.0]),
            (["1990-1992", "1991-1993", "1992-1994"], [1992.0, 1993.0]),
        ] {
            let table = by_period(&periods);
            // In tenths of a year, so that the midpoint rule is exact, and birthdays sometimes fall on 1 January.
            for case in 0..500_u32 {
                let [age, year, until] = [600 + case * 7 % 71, 19_900 + case * 11 % 61, case % 83];
                let hazard = |step| {
                    let [age, year] = [age, year].map(|start| (f64::from(start + step) + 0.5) / 10.0);
                    rate(starts.iter().filter(|&&start| start < year).count(), age) / 10.0
                };
                let expected: f64 = (0..until).map(hazard).sum();
                let [age, year, until] = [age, year, until].map(|tenths| f64::from(tenths) / 10.0);
                for horizon in [until, f64::INFINITY] {
                    let found = table.lifetime("F", age, Some(year), horizon).unwrap().hazard_by(until);
                    assert!((found - expected).abs() < 1e-9, "{periods:?} {age} {year} {until}: {found}");
                }
            }
            let early = table.lifetime("female", 60.0, Some(1989.9), 1.0).unwrap_err();
            assert_eq!(early, "diagnosed in 1989, but life.csv begins in 1990");
        }
    }

    #[test]
    fn rows_are_found_by_sex_and_whole_age() {
        let table = read("Age,Sex,qx\n61,M,0.2\n60,Male,0.1\n60,f,0.05\n62,male,1").unwrap();
        assert_eq!(table.from_age("m", 61.9), Ok(&[0.2, 1.0][..]));
        assert_eq!(table.from_age("FEMALE", 60.0), Ok(&[0.05][..]));
        assert_eq!(table.from_age("male", 63.0), Ok(&[1.0][..]));
        for age in [59.9, 999.0, f64::NAN] {
            assert!(table.from_age("male", age).unwrap_err().contains("covers ages 60 to 62"));
        }
        assert!(table.from_age("femal", 60.0).unwrap_err().contains("did you mean `female`"));
        let table = read("age,qx (per 1000),male,female\n0,500,7,8").unwrap();
        assert_eq!(table.from_age("male", 0.0), Ok(&[0.5][..]));
        assert_eq!(read("age,qx\n0,0.5").unwrap().from_age("female", 0.0), Ok(&[0.5][..]));
    }

    #[test]
    fn every_form_gives_the_same_chances() {
        let (rate, band) = (-0.9_f64.ln(), 1.0 - 0.9_f64.powi(5));
        for text in [
            "age,px\n60,0.9\n61,0.9".to_owned(),
            "age,prob\n60,0.9\n61,0.9".to_owned(),
            "age,prob\n60,0.1\n61,0.1".to_owned(),
            "age,survival\n60,0.9\n61,0.9".to_owned(),
            "age,survival\n60,1\n61,0.9\n62,0.81".to_owned(),
            "age,lx\n60,1000\n61,900\n62,810".to_owned(),
            format!("age,mx\n60,{rate}\n61,{rate}"),
            format!("age,rate\n65,{rate}\n60,{rate}\n70,{rate}"),
            format!("age group,nqx\n60-64,{band}\n65 to 69,{band}"),
            "age,annual_qx\n60–64,0.1\n65+,0.1".to_owned(),
            format!("age,qx,mx\n60-64,{band},{rate}\n65+,1,{rate}"),
        ] {
            let table = read(&text).unwrap();
            let chances = table.from_age("male", 60.0).unwrap();
            let found: Vec<_> = chances.iter().take_while(|&&chance| chance < 1.0).collect();
            assert!(
                found.len() >= 2 && found.iter().all(|&chance| (chance - 0.1).abs() < 1e-12),
                "{text}: {chances:?}"
            );
        }
        assert_eq!(read("age,mx\n80-84,0.1\n85+,0.2").unwrap().from_age("", 80.0).unwrap().len(), 41);
    }

    #[test]
    fn a_part_of_a_larger_file_can_be_chosen() {
        let table = Table::from_text("life.csv", "land,age,1990,2020\na,0,0.1,0.2\nb,0,0.3,0.4").unwrap();
        let selection =
            Place::from_text("s", "{file: x, where: {land: b}, column: '2020', holds: qx}").unwrap();
        assert_eq!(
            LifeTable::read(&table, &selection.parse().unwrap()).unwrap().from_age("", 0.0),
            Ok(&[0.4][..])
        );
    }

    #[test]
    fn faults_are_blamed_on_their_row() {
        for (text, expected) in [
            ("age,qx\n", "found no rows"),
            ("age,qx\n1,0.1\n3,0.1", "line 3 (column age): age 2 is missing"),
            ("age,mx\n1,0.1\n2,0.1\n4,0.1", "age 3 is missing"),
            ("age,qx\n1,0.1\n1,0.2", "line 3 (column age): age 1 is already at life.csv, line 2"),
            ("age,qx\n1.5,0.1", "expected a whole age"),
            ("age,qx\n1,1.2", "line 2 (column qx): found 1.2"),
            ("age,qx\n60-64,0.1\n65-69,0.1", "`nqx`"),
            ("age,nqx\n80-84,0.3\n85+,1", "give death rates"),
            ("age,rate\n60,12.5", "a death rate"),
            ("age,lx\n60,10\n61,11", "more than"),
            ("age,deaths\n60,1", "needs a column"),
        ] {
            let error = read(text).err().expect(text).to_string();
            assert!(error.contains(expected), "{error}");
        }
    }
}
