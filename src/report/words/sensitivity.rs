//! Which priors and data each result turns on, and how well the model predicts data that are left out.

use indexmap::IndexMap;

use super::Table;
use crate::math::psis::HIGH_K;
use crate::readable::{counted, figure};
use crate::run::{DATA_PREFIX, LEAD_PREFIX, Loo, PRIOR_PREFIX, PriorNote, SensitivityRow};
use crate::study::{DataNames, Labels, Study};

/// A source is named if it moves a mean by this many standard deviations.
const NOTABLE_SHIFT: f64 = 0.2;

/// Or if its `sd_shift` is below this, which in a normal model is a fifth of the precision.
const NOTABLE_NARROWING: f64 = -0.1;

/// The most sources in one cell, and parameters in one sentence.
const SOURCES_NAMED: usize = 2;
const PARAMETERS_NAMED: usize = 6;

/// Follows a source for which reweighting can't be trusted.
const UNRELIABLE: &str = "†";

/// `sensitivity.csv`, with the study's labels.
pub struct Influences<'a> {
    labels: &'a Labels,
    /// The label of each source of data, by its name.
    data: IndexMap<String, String>,
    by_quantity: IndexMap<&'a str, Vec<&'a SensitivityRow>>,
}

impl<'a> Influences<'a> {
    pub fn new(study: &'a Study, rows: &'a [SensitivityRow]) -> Self {
        let [names, labelled] = [&Labels::default(), &study.labels]
            .map(|labels| DataNames::of(study, labels).sources.into_iter().map(|(name, _)| name));
        let mut by_quantity = IndexMap::<_, Vec<_>>::new();
        rows.iter().for_each(|row| by_quantity.entry(row.quantity.as_str()).or_default().push(row));
        Self { labels: &study.labels, data: names.zip(labelled).collect(), by_quantity }
    }

    /// The quantities that are a decision's leads.
    pub fn leads(&self, decision: &str) -> Vec<&'a str> {
        let is_own = |name: &&str| lead(name).is_some_and(|(of, _)| of == decision);
        self.by_quantity.keys().copied().filter(is_own).collect()
    }

    /// The parameters and derived values, with those that both a prior and some data move first. A skewed prior moves
    /// its parameter's mean even without data, which says less.
    pub fn estimates(&self) -> Vec<&'a str> {
        let largest = |name: &str, prefix: &str| {
            let rows = self.by_quantity[name].iter().filter(|row| row.source.starts_with(prefix));
            rows.map(|row| row.clear_shift().abs()).fold(NOTABLE_SHIFT / 2.0, f64::max)
        };
        let pull = |name: &str| largest(name, PRIOR_PREFIX) * largest(name, DATA_PREFIX);
        let mut names: Vec<_> =
            self.by_quantity.keys().copied().filter(|name| lead(name).is_none()).collect();
        names.sort_by(|a, b| pull(b).total_cmp(&pull(a)));
        names
    }

    pub fn table(&self, title: &str, quantities: &[&str]) -> Table {
        let line = |&name: &&str| {
            let pulled = |sign: f64| {
                let rows = self.largest(name, |row| sign * row.clear_shift(), NOTABLE_SHIFT);
                cell(rows.iter().map(|row| format!("{} ({:+.1})", self.source(row), row.clear_shift())))
            };
            let narrowing = self.largest(name, |row| -row.clear_sd_shift(), -NOTABLE_NARROWING);
            vec![
                self.quantity(name),
                pulled(1.0),
                pulled(-1.0),
                cell(narrowing.iter().map(|row| self.source(row))),
            ]
        };
        Table::new(
            title,
            "result,pulled up by,pulled down by,narrowed by",
            quantities.iter().map(line).collect(),
        )
    }

    /// The parameters whose priors conflict with the data, outweigh them, or can't be tested.
    pub fn findings(&self) -> Vec<String> {
        let sentences = [
            (
                PriorNote::Conflict,
                "The prior and the data pull in opposite directions on",
                "Check that they describe the same patients, in the same units.",
            ),
            (
                PriorNote::WeakLikelihood,
                "The prior says more than all the data about",
                "Such a prior needs a source.",
            ),
            (PriorNote::Flat, "The prior is flat for", "Only a refit can show whether its bounds matter."),
        ];
        let sentence = |(note, start, end): (PriorNote, &str, &str)| {
            let mut names = self.estimates();
            names.retain(|&name| self.by_quantity[name].iter().any(|row| row.note == Some(note)));
            let more = match names.len().saturating_sub(PARAMETERS_NAMED) {
                0 => String::new(),
                more => format!(" and {more} more"),
            };
            let named: Vec<_> = names.iter().take(PARAMETERS_NAMED).map(|name| self.quantity(name)).collect();
            (!named.is_empty()).then(|| format!("{start} {}{more}. {end}", named.join(", ")))
        };
        sentences.into_iter().filter_map(sentence).collect()
    }

    fn largest(
        &self,
        quantity: &str,
        size: impl Fn(&SensitivityRow) -> f64,
        least: f64,
    ) -> Vec<&'a SensitivityRow> {
        let mut rows = self.by_quantity[quantity].clone();
        rows.retain(|row| size(row) >= least);
        rows.sort_by(|a, b| size(b).total_cmp(&size(a)));
        rows.truncate(SOURCES_NAMED);
        rows
    }

    fn source(&self, row: &SensitivityRow) -> String {
        let mark = if row.can_reweight() { "" } else { UNRELIABLE };
        if let Some(name) = row.source.strip_prefix(PRIOR_PREFIX) {
            let name = if name == row.quantity {
                "its prior".into()
            } else {
                format!("prior of {}", self.labels.parameter(name))
            };
            return name + mark;
        }
        let name = row.source.strip_prefix(DATA_PREFIX).unwrap_or(&row.source);
        format!("{}{mark}", self.data.get(name).map_or(name, String::as_str))
    }

    fn quantity(&self, name: &str) -> String {
        match lead(name) {
            Some((decision, "")) => format!("lead in {decision}"),
            Some((decision, key)) => format!("lead in {decision} ({key})"),
            None if self.labels.parameter(name) == name => self.labels.derived(name).into(),
            None => self.labels.parameter(name).into(),
        }
    }
}

/// The decision and the key of a quantity that is a lead.
fn lead(quantity: &str) -> Option<(&str, &str)> {
    let rest = quantity.strip_prefix(LEAD_PREFIX)?;
    Some(rest.split_once('/').unwrap_or((rest, "")))
}

fn cell(sources: impl Iterator<Item = String>) -> String {
    let all = sources.collect::<Vec<_>>().join("; ");
    if all.is_empty() { "-".into() } else { all }
}

/// How to read such a table.
pub fn key(table: &Table, has_leads: bool) -> String {
    let mut key = format!(
        "Each prior and data set was given a little more weight. A number is the rate at which the result's mean then \
         moves, in standard deviations: roughly what counting that source twice would do. Pulls under {NOTABLE_SHIFT}, \
         or within Monte Carlo error, are left out; sensitivity.csv has them all."
    );
    if has_leads {
        key += " A lead is that of the recommendation over the runner-up, so a pull down weakens the advice.";
    }
    if table.rows.iter().flatten().any(|cell| cell.contains(UNRELIABLE)) {
        key += &format!(
            " {UNRELIABLE} The draws can't show what halving or doubling this source would do (Pareto k is over \
             {HIGH_K}); that takes a refit."
        );
    }
    key
}

pub fn leave_one_out(loo: &Loo) -> String {
    let terms = counted(loo.loo_terms, "term");
    let Some(mcse) = loo.elpd_loo_mcse else {
        return format!(
            "Leave-one-out cross-validation is unreliable for this run, so don't compare models by it: Pareto k is over \
             {HIGH_K} for {} of the likelihood's {terms}, as when the fit leans heavily on one. loo.csv has each.",
            loo.loo_high_pareto_k
        );
    };
    let se = loo.elpd_loo_se.map_or(String::new(), |se| format!("standard error {se:.1}, "));
    format!(
        "Leave-one-out cross-validation over the likelihood's {terms} gives an expected log predictive density of \
         {:.1} ({se}Monte Carlo error {}), with {:.1} effective parameters. Among models of the same targets, higher \
         is better.",
        loo.elpd_loo,
        figure(mcse, 1),
        loo.p_loo
    )
}
