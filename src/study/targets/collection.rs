//! All the rows of a study's targets, and the queries that they put to the model.

use indexmap::{IndexMap, IndexSet};

use super::curves::{self, Curves};
use super::series::{Ratio, Series};
use super::target::Target;
use super::{cohorts, read, warnings};
use crate::error::{Error, Result};
use crate::input::{Table, unknown};
use crate::study::{Accept, Likelihood, Query};

/// Rows in file order, and the distinct queries whose answers score them.
#[derive(Clone, Default)]
pub struct Targets {
    pub(super) rows: Vec<Target>,
    queries: Vec<Query>,
    /// For each query, the first row that needs it.
    first_rows: Vec<usize>,
    predictions: Vec<Ratio>,
    /// The curves that the fit is judged by. The fitted ones are the terms of the likelihood.
    pub(super) series: Vec<Series>,
    pub(super) curves: Curves,
    warnings: Vec<String>,
}

impl Targets {
    pub fn read(tables: &[Table], curves: Curves) -> Result<Self> {
        Self::read_declaring(tables, curves, &[], &[])
    }

    /// `survival` names endpoints that are survival curves, beside the six that always are. `quantities`
    /// names those whose estimates are normal by default, as they need not be proportions.
    pub fn read_declaring(
        tables: &[Table],
        curves: Curves,
        survival: &[String],
        quantities: &[String],
    ) -> Result<Self> {
        let (mut rows, mut warnings) = (Vec::new(), Vec::new());
        for table in tables {
            rows.extend(read::rows(table, survival, quantities, &mut warnings)?);
        }
        // One point of a survival curve makes its endpoint one for every row.
        let name = |row: &Target| row.query.endpoint.to_lowercase();
        let survival: IndexSet<_> = rows.iter().filter(|row| row.survival).map(name).collect();
        rows.iter_mut().for_each(|row| row.survival = survival.contains(&name(row)));
        cohorts::fill(&mut rows);
        let scored = Self::rescored(rows, curves)?;
        warnings.extend(scored.warnings.iter().cloned().chain(warnings::all(&scored.rows)));
        Ok(Self { warnings, ..scored })
    }

    /// Works out the likelihood of rows whose terms are those of each row taken alone.
    fn rescored(mut rows: Vec<Target>, curves: Curves) -> Result<Self> {
        let warnings = curves::join(&mut rows, curves)?;
        cohorts::share(&mut rows);
        Ok(Self { warnings, ..Self::index(rows, curves) })
    }

    pub fn is_survival(&self, endpoint: &str) -> bool {
        curves::is_known_survival(endpoint)
            || self.rows.iter().any(|row| row.survival && row.query.endpoint == endpoint)
    }

    pub fn judged_count(&self) -> usize {
        self.rows.iter().filter(|row| row.is_judged()).count()
    }

    /// The limit of `max_deviance: auto`.
    pub fn auto_max_deviance(&self) -> f64 {
        Accept::auto_limit(self.judged_count())
    }

    /// What `read` found legal but probably not meant.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Lists the distinct queries, and groups the fitted rows into series.
    pub(super) fn index(rows: Vec<Target>, curves: Curves) -> Self {
        let mut targets = Self { curves, ..Self::default() };
        let (mut known, mut series) = (IndexMap::new(), IndexMap::new());
        for (index, row) in rows.iter().enumerate() {
            let mut ask = |time: Option<f64>| {
                *known.entry((&row.query.endpoint, &row.query.group, time.map(f64::to_bits))).or_insert_with(
                    || {
                        targets.queries.push(Query { time, ..row.query.clone() });
                        targets.first_rows.push(index);
                        targets.queries.len() - 1
                    },
                )
            };
            let answer = ask(row.query.time);
            let mut ratio = |given: Option<f64>| Ratio {
                answer,
                given: given.map(|time| ask(Some(time))),
                incidence: row.incidence,
            };
            targets.predictions.push(ratio(row.start));
            if let Some(term) = row.term {
                let (power, hr_tolerance) = (row.power, row.hr_tolerance);
                let own = series.entry(row.curve_key()).or_insert_with(|| Series {
                    rows: Vec::new(),
                    terms: Vec::new(),
                    power,
                    hr_tolerance,
                    is_fitted: row.is_fitted(),
                });
                own.rows.push(index);
                own.terms.push((ratio(term.given), term.score));
            }
        }
        Self { series: series.into_values().collect(), rows, ..targets }
    }

    pub fn rows(&self) -> &[Target] {
        &self.rows
    }

    /// The same targets with fewer rows, and only the queries that those need. Each row keeps its own
    /// factor of the likelihood.
    pub fn select(&self, keep: impl Fn(&Target) -> bool) -> Targets {
        Self::index(self.rows.iter().filter(|row| keep(row)).cloned().collect(), self.curves)
    }

    /// Respells each endpoint as in `known` where it differs only by case; any other is an error.
    pub fn match_endpoints(&mut self, known: &[String]) -> Result<()> {
        let mut rows = self.rows.clone();
        for row in rows.iter_mut().filter(|row| !known.contains(&row.query.endpoint)) {
            let written = &row.query.endpoint;
            let spelling = known.iter().find(|name| name.to_lowercase() == written.to_lowercase());
            let spelling =
                spelling.ok_or_else(|| Error::input(&row.place, unknown("endpoint", written, known)))?;
            row.query.endpoint = spelling.clone();
        }
        *self = self.with_rows(rows);
        Ok(())
    }

    pub(super) fn with_rows(&self, rows: Vec<Target>) -> Self {
        Self { warnings: self.warnings.clone(), ..Self::index(rows, self.curves) }
    }

    /// What to ask the model. An interval row needs its curve at both ends.
    pub fn queries(&self) -> &[Query] {
        &self.queries
    }

    /// The place of the first row that needs a query.
    pub fn place_of(&self, query: usize) -> &str {
        &self.rows[self.first_rows[query]].place
    }

    /// The prediction for one row, given the model's answers to `queries`.
    #[inline]
    pub fn predicted(&self, row: usize, answers: &[f64]) -> f64 {
        self.predictions[row].of(answers)
    }

    /// The log likelihood of the fitted rows, constants included. NaN for answers that no model could give.
    pub fn log_likelihood(&self, answers: &[f64]) -> f64 {
        Likelihood::log_likelihood(self, answers)
    }
}
