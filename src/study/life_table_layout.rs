//! Life tables as their publishers lay them out: sexes side by side, or named in the title.

use std::ops::Range;

use super::mortality::{Holds, is_mortality_header};
use crate::input::{Table, fold, number};

/// In order of preference.
pub const AGE_HEADERS: [&str; 7] = ["age", "age_group", "age_band", "x", "age (x)", "age x", "exact age"];

/// The most rows of titles and names.
const MOST_ROWS_ABOVE: usize = 100;

/// The top of a file that was read without a header.
pub struct Layout<'a> {
    file: &'a Table,
    /// The row with the columns' names.
    header: usize,
    body: Range<usize>,
    /// The rows above the names, in lower case.
    title: String,
}

impl<'a> Layout<'a> {
    pub fn of(file: &'a Table) -> Option<Self> {
        let filled = |row| cells(file, row).filter(|cell| !cell.is_empty());
        let is_data = |&row: &usize| {
            let numbers = filled(row).filter(|cell| {
                cell.starts_with(|first: char| first.is_ascii_digit()) || number(cell, false).is_some()
            });
            2 * numbers.count() > filled(row).count().max(2)
        };
        let start = (0..file.rows().min(MOST_ROWS_ABOVE)).find(is_data)?;
        let is_name = |cell: &&str| is_age(cell) || is_mortality_header(cell) || without_sex(cell).is_some();
        // Under `Age, Males, Females`, a row with `qx` twice is the header.
        let weight = |cell| 1 + usize::from(is_mortality_header(cell));
        let header = (0..start).max_by_key(|&row| filled(row).filter(is_name).map(weight).sum::<usize>())?;
        // A first row such as `<1, 0.004` is data, and a row of units isn't. Notes under the table hold no number.
        let has_number = |&row: &usize| filled(row).any(|cell| number(cell, false).is_some());
        let start = (header + 1..start).find(has_number).unwrap_or(start);
        let end = (start..file.rows()).rfind(has_number)? + 1;
        let title = (0..header).flat_map(filled).collect::<Vec<_>>().join(" ").to_lowercase();
        Some(Self { file, header, body: start..end, title })
    }

    /// The sex in a title such as the Human Mortality Database's "Sweden, Life tables (period 1x1), Females".
    pub fn titled_sex(&self) -> Option<&'static str> {
        let (_, rest) = self.title.split_once("life tables (")?;
        let (_, rest) = rest.split_once(')')?;
        sex(rest.split(|letter: char| !letter.is_alphabetic()).find(|word| !word.is_empty())?)
            .filter(|&sex| sex != "total")
    }

    /// Under a title such as "Sweden, Death rates (cohort 1x1)", the years are years of birth.
    pub fn is_by_birth_year(&self) -> bool {
        self.title.contains("(cohort")
    }

    /// Columns named only by sex hold rates under this title, and deaths or people under others.
    pub fn titled_contents(&self) -> Option<Holds> {
        self.title.contains("death rates (").then_some(Holds::Mx)
    }

    /// Each sex's table, where the same names are repeated under a row such as `Males`, `Females`.
    pub fn repeated_blocks(&self) -> Option<Vec<(&'static str, Table)>> {
        let mut blocks: Vec<Vec<(usize, String)>> = vec![Vec::new()];
        for (column, name) in self.names() {
            if blocks.last()?.iter().any(|(_, known)| *known == name) {
                blocks.push(Vec::new());
            }
            blocks.last_mut()?.push((column, name));
        }
        let sexes =
            |row| cells(self.file, row).filter_map(|cell| Some(without_sex(cell)?.0)).collect::<Vec<_>>();
        let mut sexes = (0..self.header).rev().map(sexes).find(|sexes| sexes.len() > 1)?;
        // A sex may be written over each of its columns.
        sexes.dedup();
        if sexes.len() != blocks.len() || sexes.len() < 2 {
            return None;
        }
        // The age, and perhaps a year or place, may be given only once.
        let first = blocks[0].clone();
        for block in &mut blocks[1..] {
            let is_shared =
                |name: &str| !is_mortality_header(name) && block.iter().all(|(_, own)| own != name);
            let shared: Vec<_> = first.iter().filter(|(_, name)| is_shared(name)).cloned().collect();
            block.extend(shared);
        }
        self.tables(sexes.into_iter().zip(blocks).collect())
    }

    /// Each sex's table, where columns are named `Female` and `Male`, or `qx_female` and `qx_male`. A column named only
    /// by its sex is given the name `unnamed`.
    pub fn columns_by_sex(&self, unnamed: &str) -> Option<Vec<(&'static str, Table)>> {
        let names = self.names();
        let shared: Vec<_> = names.iter().filter(|(_, name)| without_sex(name).is_none()).cloned().collect();
        if shared.iter().any(|(_, name)| is_mortality_header(name)) {
            return None;
        }
        let block = |wanted| {
            let own = names.iter().filter_map(|(column, name)| {
                let (_, rest) = without_sex(name).filter(|(sex, _)| *sex == wanted)?;
                Some((*column, if rest.is_empty() { unnamed.into() } else { rest }))
            });
            let own: Vec<_> = own.collect();
            (!own.is_empty()).then(|| (wanted, [own, shared.clone()].concat()))
        };
        let blocks: Vec<_> = ["female", "male", "total"].into_iter().filter_map(block).collect();
        self.tables(blocks).filter(|tables| tables.len() > 1)
    }

    /// A column without a name takes `Age` from the row above.
    fn names(&self) -> Vec<(usize, String)> {
        let name = |column| {
            let above = || self.file.text(self.header.checked_sub(1)?, column).filter(|name| is_age(name));
            Some((column, self.file.text(self.header, column).or_else(above)?.into()))
        };
        (0..self.file.headers().len()).filter_map(name).collect()
    }

    /// `None` if a sex or one of its columns is repeated, or a row has cells beyond the last name.
    fn tables(
        &self,
        blocks: Vec<(&'static str, Vec<(usize, String)>)>,
    ) -> Option<Vec<(&'static str, Table)>> {
        let last = self.names().last()?.0;
        let is_too_long =
            |row| cells(self.file, row).skip(last + 1).any(|cell| number(cell, false).is_some());
        let is_sound = are_distinct(blocks.iter().map(|(sex, _)| *sex))
            && blocks.iter().all(|(_, columns)| are_distinct(columns.iter().map(|(_, name)| name.as_str())))
            && !self.body.clone().any(is_too_long);
        let table = |(sex, columns): (_, Vec<_>)| (sex, self.file.part(self.body.clone(), &columns));
        is_sound.then(|| blocks.into_iter().map(table).collect())
    }
}

fn cells(file: &Table, row: usize) -> impl Iterator<Item = &str> {
    (0..file.headers().len()).map(move |column| file.text(row, column).unwrap_or_default())
}

fn are_distinct<'a>(mut names: impl Iterator<Item = &'a str>) -> bool {
    let mut seen = std::collections::HashSet::new();
    names.all(|name| seen.insert(name))
}

fn is_age(name: &str) -> bool {
    AGE_HEADERS.iter().any(|age| fold(age) == fold(name))
}

fn sex(word: &str) -> Option<&'static str> {
    match word.to_lowercase().as_str() {
        "male" | "males" | "men" => Some("male"),
        "female" | "females" | "women" => Some("female"),
        "total" | "persons" | "both" => Some("total"),
        _ => None,
    }
}

/// The one sex that a name mentions, and the rest of the name.
fn without_sex(name: &str) -> Option<(&'static str, String)> {
    let words = name.split([' ', '_', '.', '-', ':']).filter(|word| !word.is_empty());
    let sex_of = |word: &str| sex(word.trim_matches(['(', ')', ',']));
    let (sexes, rest): (Vec<_>, Vec<_>) = words.partition(|word| sex_of(word).is_some());
    let [word] = sexes[..] else { return None };
    Some((sex_of(word)?, rest.join(" ")))
}
