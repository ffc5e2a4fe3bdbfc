//! A column of numbers as one feature, or a column of levels as a 0/1 feature for each but a reference level.

use std::ops::ControlFlow;

use indexmap::{IndexMap, IndexSet};

use super::cell::{Cell, Numbers};
use super::codes::{MissingCodes, SuspectCodes};
use super::labels::{Labels, is_named};
use super::options::Feature;
use super::rows::Rows;
use crate::error::Result;
use crate::input::{is_missing_number, number, unknown};
use crate::readable::counted;
use crate::registry::group_names::key;

/// More levels than this come from a measurement or an identifier.
const MOST_LEVELS: usize = 20;

/// The values that decide whether a column holds numbers or levels.
const SURVEYED: usize = 10_000;

/// Words in a smaller share of a column are strays among its numbers.
const FEWEST_WORDS: f64 = 0.05;

/// A level with fewer patients can't be estimated, and may identify them.
const RARE: usize = 10;

/// A mean this many standard deviations from 0 makes the constant hard to sample, and its prior hard to judge.
const FAR_FROM_ZERO: f64 = 20.0;

pub struct FeatureColumn<'a> {
    pub feature: &'a Feature,
    pub column: usize,
    is_categorical: bool,
    numbers: Numbers,
    suspects: SuspectCodes,
    /// Each spelling, with its position.
    spellings: Labels<usize>,
}

/// The features that one column gives.
pub struct Coding {
    pub names: Vec<String>,
    /// For levels: the position in `names` of each spelling's feature, which the reference level lacks.
    levels: Option<Vec<Option<usize>>>,
}

impl Coding {
    /// Adds the features for what `FeatureColumn::read` gave.
    pub fn expand(&self, value: f64, features: &mut Vec<f64>) {
        match &self.levels {
            None => features.push(value),
            Some(levels) => {
                let own = levels[value as usize];
                features.extend((0..self.names.len()).map(|at| f64::from(own == Some(at))));
            }
        }
    }
}

impl<'a> FeatureColumn<'a> {
    pub fn new(feature: &'a Feature, column: usize) -> Self {
        let (numbers, suspects, spellings) = Default::default();
        Self { feature, column, is_categorical: false, numbers, suspects, spellings }
    }

    /// What the study says, or shows by its other keys.
    pub fn is_declared_categorical(&self) -> Option<bool> {
        let Feature { categorical, reference, .. } = self.feature;
        categorical.or(reference.as_ref().map(|_| true)).or(self.feature.is_transformed().then_some(false))
    }

    /// Decides whether the column holds levels: it does if it has no fewer different words than different numbers.
    pub fn survey(&mut self, rows: &Rows, codes: &MissingCodes) -> Result<()> {
        if let Some(is_categorical) = self.is_declared_categorical() {
            self.is_categorical = is_categorical;
            return Ok(());
        }
        let (mut values, mut words) = (0, 0);
        let mut distinct = [IndexSet::new(), IndexSet::new()];
        rows.visit(|cells| {
            let (cell, mut label) = (codes.apply(cells)[self.column], String::new());
            if cell.append_to(&mut label) && !is_missing_number(&label) {
                let is_word = number(&label, label.contains(',')).is_none();
                (values, words) = (values + 1, words + usize::from(is_word));
                distinct[usize::from(is_word)].insert(label);
            }
            Ok(if values == SURVEYED { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        self.is_categorical =
            words as f64 > FEWEST_WORDS * values as f64 && distinct[0].len() <= distinct[1].len();
        Ok(())
    }

    /// A number, or the position of a level's spelling.
    pub fn read(&mut self, cell: Cell) -> Result<Option<f64>, String> {
        if self.is_categorical {
            let next = self.spellings.found.len();
            return Ok(self.spellings.entry([cell], |_| next).map(|position| *position as f64));
        }
        let value = self.numbers.read(cell).map_err(|cause| {
            format!("{cause} (if it means unknown, name it with --missing; if the values are levels, give `categorical: true`)")
        })?;
        let Some(value) = value else { return Ok(None) };
        self.suspects.add(value, true);
        self.transform(value, cell).map(Some)
    }

    pub fn transform(&self, value: f64, cell: Cell) -> Result<f64, String> {
        let Feature { log, shift, centre, scale, .. } = *self.feature;
        let shifted = value + shift.unwrap_or(0.0);
        if log && shifted <= 0.0 {
            return Err(
                cell.refusal("a number that has a logarithm; for a count that may be 0, give `shift: 1`")
            );
        }
        let value = (if log { shifted.ln() } else { shifted } - centre.unwrap_or(0.0)) / scale.unwrap_or(1.0);
        if value.abs() < 1e100 { Ok(value) } else { Err(cell.refusal("a far smaller number")) }
    }

    /// After the last row. `values` are what was read for the patients who are used.
    pub fn finish(
        &self,
        values: &[f64],
        rows: &Rows,
        notes: &mut Vec<String>,
        warnings: &mut Vec<String>,
    ) -> Result<Coding> {
        let refusal = |cause| rows.error(self.column, cause);
        if self.is_categorical {
            return self.code_levels(values, notes, warnings).map_err(refusal);
        }
        self.numbers.check().map_err(refusal)?;
        warnings.extend(self.suspects.warnings(rows.header(self.column), false, true));
        let name = self.feature.name();
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64;
        if values.iter().all(|&value| value == values[0]) {
            warnings.push(format!(
                "the feature `{name}` is the same for every patient, so this file can't show its effect"
            ));
        } else if mean.abs() > FAR_FROM_ZERO * variance.sqrt() {
            warnings.push(format!(
                "the feature `{name}` lies far from 0, so the constants would describe a patient unlike any of these; \
                 give it a `centre`"
            ));
        }
        Ok(Coding { names: vec![name.into()], levels: None })
    }

    fn code_levels(
        &self,
        values: &[f64],
        notes: &mut Vec<String>,
        warnings: &mut Vec<String>,
    ) -> Result<Coding, String> {
        let mut counts = vec![0; self.spellings.found.len()];
        values.iter().for_each(|&position| counts[position as usize] += 1);
        let mut spellings: Vec<_> = self.spellings.found.iter().filter(|&(_, &at)| counts[at] > 0).collect();
        spellings.sort_by_key(|&(text, &at)| (std::cmp::Reverse(counts[at]), text));
        let mut levels = IndexMap::<String, Level>::new();
        for (text, &at) in spellings {
            // A backtick would end the name in an expression.
            let name = text.split(|letter: char| letter.is_whitespace() || letter.is_control());
            let name = name.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ").replace('`', "'");
            let identity = name.parse::<f64>().map_or_else(|_| key(&name, false), |code| code.to_string());
            let level = levels.entry(identity).or_insert(Level { name, patients: 0, spellings: Vec::new() });
            level.patients += counts[at];
            level.spellings.push(at);
        }
        let mut levels: Vec<_> = levels.into_values().collect();
        if levels.len() > MOST_LEVELS {
            return Err(format!(
                "has {} levels, and a feature may have {MOST_LEVELS}; pool them in a new column, or give numbers",
                levels.len()
            ));
        }
        let code = |level: &Level| level.name.parse().unwrap_or(f64::INFINITY);
        levels.sort_by(|one, other| code(one).total_cmp(&code(other)).then(one.name.cmp(&other.name)));
        let name = self.feature.name();
        let rare = levels.iter().filter(|level| level.patients < RARE).count();
        let reference = match &self.feature.reference {
            Some(named) => (levels.iter().position(|level| is_named(&level.name, named)))
                .ok_or_else(|| unknown("reference level", named, levels.iter().map(|level| &level.name)))?,
            None => (0..levels.len()).rev().max_by_key(|&at| levels[at].patients).unwrap_or_default(),
        };
        let reference = levels.remove(reference);
        let names: Vec<_> = levels.iter().map(|level| format!("{name}.{}", level.name)).collect();
        if levels.is_empty() {
            warnings.push(format!("`{name}` has only one level, so it gives no feature"));
        } else {
            let chosen = if self.feature.reference.is_some() { "" } else { ", the commonest" };
            notes.push(format!(
                "`{name}` gives the features `{}`, against the reference level `{}`{chosen}.",
                names.join("`, `"),
                reference.name
            ));
            warnings.extend((rare > 0).then(|| {
                format!(
                    "`{name}` has {} with under {RARE} patients; pool rare levels in a new column",
                    counted(rare, "level")
                )
            }));
        }
        let own = |at| levels.iter().position(|level| level.spellings.contains(&at));
        Ok(Coding { names, levels: Some((0..counts.len()).map(own).collect()) })
    }
}

/// Spellings that differ only by case or spacing, or are the same number, under the commonest.
struct Level {
    name: String,
    patients: usize,
    spellings: Vec<usize>,
}
