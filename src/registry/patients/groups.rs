//! The groups of `--by`. Labels that are spellings of one name, or are renamed alike, make one group.

use indexmap::IndexMap;
use unicode_normalization::UnicodeNormalization;

use super::cell::Cell;
use super::kaplan_meier::Sample;
use super::labels::Labels;
use super::losses::Losses;
use super::people::Mix;
use crate::error::Result;
use crate::registry::group_names::{Renames, key};
use crate::study::patients::Patient;

/// More groups than this come from grouping by a measurement or an identifier.
const MOST_GROUPS: usize = 10_000;

#[derive(Default)]
pub struct Group {
    /// Known once every row is read.
    pub name: String,
    pub sample: Sample,
    pub losses: Losses,
    pub mix: Mix,
    /// Only when records are asked for.
    pub patients: Vec<Patient>,
    /// Whose each of `patients` is, if they may be intervals of follow-up.
    pub identifiers: Vec<Option<u64>>,
}

#[derive(Default)]
struct Spelling {
    group: usize,
    /// The rows that could be used.
    rows: usize,
}

pub struct Groups<'a> {
    pub columns: Vec<usize>,
    renames: Renames<'a>,
    spellings: Labels<Spelling>,
    /// The number of spellings with a row that could be used.
    used: usize,
    pub found: IndexMap<String, Group>,
}

impl<'a> Groups<'a> {
    pub fn new(columns: Vec<usize>, renames: Renames<'a>) -> Self {
        Self { columns, renames, spellings: Labels::default(), used: 0, found: IndexMap::new() }
    }

    fn spelling(&mut self, cells: &[Cell]) -> Option<&mut Spelling> {
        self.spellings.entry(self.columns.iter().map(|&at| cells[at]), |label| {
            let name = self.renames.new_name(label).unwrap_or(label);
            let entry = self.found.entry(key(name, self.renames.keep_case));
            let group = entry.index();
            entry.or_default();
            Spelling { group, rows: 0 }
        })
    }

    /// The position in `found` of a usable row's group; `None` if a value is missing.
    pub fn of_used(&mut self, cells: &[Cell]) -> Result<Option<usize>, String> {
        let Some(spelling) = self.spelling(cells) else { return Ok(None) };
        spelling.rows += 1;
        let (group, is_new) = (spelling.group, spelling.rows == 1);
        self.used += usize::from(is_new);
        if self.used > MOST_GROUPS {
            return Err(format!("--by gives over {MOST_GROUPS} groups; expected a few"));
        }
        Ok(Some(group))
    }

    /// The group of a row that is left out, unless there are too many to keep.
    pub fn of_left_out(&mut self, cells: &[Cell]) -> Option<&mut Group> {
        if self.columns.is_empty() || self.found.len() > MOST_GROUPS {
            return None;
        }
        let group = self.spelling(cells)?.group;
        Some(&mut self.found[group])
    }

    /// The groups that have patients, each under its new name or else its commonest spelling, in order of name.
    pub fn finish(self, warnings: &mut Vec<String>) -> Result<Vec<Group>> {
        let labels: Vec<_> = self.spellings.found.keys().map(String::as_str).collect();
        self.renames.check(&labels)?;
        let mut spellings = vec![Vec::new(); self.found.len()];
        for (label, spelling) in self.spellings.found.iter().filter(|(_, spelling)| spelling.rows > 0) {
            spellings[spelling.group].push((label.as_str(), spelling.rows));
        }
        let mut groups = Vec::new();
        for (mut group, mut spellings) in self.found.into_values().zip(spellings) {
            spellings.sort_by_key(|&(_, rows)| std::cmp::Reverse(rows));
            let Some(&(commonest, _)) = spellings.first() else { continue };
            group.name = match spellings.iter().find_map(|(label, _)| self.renames.new_name(label)) {
                Some(name) => name.into(),
                None if spellings.len() > 1 => commonest.nfc().collect(),
                None => commonest.into(),
            };
            let differ_by_case = |one: &str, other: &str| {
                !self.renames.keep_case
                    && key(one, false) == key(other, false)
                    && key(one, true) != key(other, true)
            };
            if spellings.iter().any(|one| spellings.iter().any(|other| differ_by_case(one.0, other.0))) {
                let listed: Vec<_> =
                    spellings.iter().map(|(label, rows)| format!("`{label}` ({rows})")).collect();
                warnings.push(format!(
                    "{} are pooled as `{}`; if case tells groups apart, give --keep-case",
                    listed.join(", "),
                    group.name
                ));
            }
            groups.push(group);
        }
        let code = |group: &Group| group.name.parse().unwrap_or(f64::INFINITY);
        groups.sort_by(|one, other| code(one).total_cmp(&code(other)).then(one.name.cmp(&other.name)));
        Ok(groups)
    }
}
