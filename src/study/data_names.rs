//! Distinct names for a study's sources of data, and for the terms of its pointwise log likelihood.

use std::collections::{HashMap, HashSet};

use super::file::Study;
use super::labels::Labels;
use super::query::Query;
use super::targets::Target;

pub struct DataNames {
    /// Each fitted curve or lone target and then each cohort of patients, with its number of `terms`.
    pub sources: Vec<(String, usize)>,
    /// Those of `Targets::pointwise`, and then one for each cohort.
    pub terms: Vec<String>,
}

/// A name, and what is added to it if another is the same.
type Name = (String, String);

impl DataNames {
    pub fn of(study: &Study, labels: &Labels) -> Self {
        let (mut sources, mut sizes, mut terms) = (Vec::new(), Vec::new(), Vec::new());
        for factors in study.targets.factors() {
            sources.push(of_rows(&factors.concat(), labels));
            sizes.push(factors.len());
            terms.extend(factors.iter().map(|rows| of_rows(rows, labels)));
        }
        for cohort in &study.cohorts {
            let name = match labels.group(&cohort.summary.group) {
                "" => "patients".to_owned(),
                group => format!("patients of {group}"),
            };
            sources.push((name.clone(), cohort.summary.file.clone()));
            sizes.push(1);
            terms.push((name, cohort.summary.file.clone()));
        }
        Self { sources: distinct(&sources).into_iter().zip(sizes).collect(), terms: distinct(&terms) }
    }
}

/// "os of north at 1 y" for one row, and "os of north" for several.
fn of_rows(rows: &[&Target], labels: &Labels) -> Name {
    let Target { query, source, cohort, .. } = rows[0];
    let time = query.time.filter(|_| rows.len() == 1);
    let name = Query::new(labels.endpoint(&query.endpoint), labels.group(&query.group), time).to_string();
    (name, if source.is_empty() { cohort } else { source }.clone())
}

fn distinct(names: &[Name]) -> Vec<String> {
    let mut counts = HashMap::new();
    names.iter().for_each(|(name, _)| *counts.entry(name).or_insert(0) += 1);
    let mut taken = HashSet::new();
    let unique = |(name, detail): &Name| {
        let stem =
            if counts[name] > 1 && !detail.is_empty() { format!("{name} ({detail})") } else { name.clone() };
        let (mut name, mut copy) = (stem.clone(), 1);
        while !taken.insert(name.clone()) {
            copy += 1;
            name = format!("{stem} #{copy}");
        }
        name
    };
    names.iter().map(unique).collect()
}
