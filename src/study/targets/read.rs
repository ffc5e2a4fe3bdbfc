//! From a table's cells to rows of targets.

use super::columns::{self, Columns};
use super::curves::{is_known_incidence, is_known_survival};
use super::observation::{Cells, Family, Observation};
use super::target::{RawCells, Target, Term};
use crate::error::{Error, Result};
use crate::input::{Table, shorten, units, unknown};
use crate::study::Query;

/// `declared` are the study's own survival endpoints, and `quantities` those that need not be proportions.
pub fn rows(
    table: &Table,
    declared: &[String],
    quantities: &[String],
    warnings: &mut Vec<String>,
) -> Result<Vec<Target>> {
    let columns = &columns::find(table, warnings)?;
    if table.rows() == 0 {
        warnings.push(table.error("has a header but no rows").to_string());
    }
    (0..table.rows())
        .map(|index| Row { table, columns, index }.target(declared, quantities, warnings))
        .collect()
}

struct Row<'a> {
    table: &'a Table,
    columns: &'a Columns<'a>,
    index: usize,
}

impl Row<'_> {
    fn target(
        &self,
        declared: &[String],
        quantities: &[String],
        warnings: &mut Vec<String>,
    ) -> Result<Target> {
        let place = self.table.place(self.index);
        let refuse = |cause: &str| Error::input(&place, cause);
        let query = Query {
            given_recurrence_free: None,
            patients: None,
            endpoint: self
                .text("endpoint")
                .ok_or_else(|| refuse("`endpoint` is empty; name one, such as `os`"))?
                .into(),
            group: self.text("group").unwrap_or_default().into(),
            time: self.time("time")?,
        };
        let mut cells = self.cells()?;
        let is_estimate = cells.value.is_some() && (cells.se.is_some() || cells.limits.is_some());
        if is_estimate && quantities.iter().any(|name| name.to_lowercase() == query.endpoint.to_lowercase()) {
            cells.likelihood.get_or_insert(Family::Normal);
        }
        let increments = cells.likelihood == Some(Family::Increments);
        if is_known_incidence(&query.endpoint) && cells.value.and(query.time).is_some() {
            cells.likelihood.get_or_insert(Family::Incidence);
        }
        let incidence = cells.likelihood == Some(Family::Incidence);
        // Of the other rows, only a point of a survival curve has increments, or both a value and a number at risk.
        let is_point = !incidence && (increments || cells.value.and(cells.at_risk).is_some());
        let survival = is_point
            || is_known_survival(&query.endpoint)
            || declared.iter().any(|name| name.to_lowercase() == query.endpoint.to_lowercase());
        let at_origin = survival && query.time == Some(0.0);
        let observation = Observation::of(&cells, at_origin).map_err(|cause| refuse(&cause))?;
        if matches!(observation, Observation::Proportion { .. })
            && !at_origin
            && self.is_bare("value")
            && self.table.has_percentages(self.columns["value"].index)
        {
            let value = self.text("value").unwrap_or_default();
            return Err(refuse(&format!(
                "`value` is {value} among percentages; write every proportion with a % sign, or none"
            )));
        }
        match (observation, cells.start, query.time) {
            (Observation::Interval { .. }, _, None) => {
                return Err(refuse("a life-table interval needs `time`, its end"));
            }
            (_, Some(start), Some(end)) if start >= end => {
                return Err(refuse(&format!("`start` ({start} y) must be before `time` ({end} y)")));
            }
            (.., None) if increments => return Err(refuse("`increments` needs `time`")),
            (.., None) if incidence => return Err(refuse("`incidence` needs `time`")),
            (.., None) if is_point && !is_known_survival(&query.endpoint) => {
                return Err(refuse(
                    "`at_risk` needs `events`, or a point of a survival curve; a sample size is `n`",
                ));
            }
            _ => {}
        }

        warnings.extend(cells.lognormal_warning().map(|cause| format!("{place}: {cause}")));

        let tolerance =
            self.read("tolerance", units::fraction, |x| x >= 0.0, "a standard deviation, 0 or more")?;
        let tolerance = tolerance.unwrap_or(0.0);
        let weight = observation.weight(tolerance);
        if tolerance > 0.0 && matches!(observation, Observation::Range { .. }) {
            warnings.push(format!("{place}: `tolerance` doesn't apply to a range; widen the range instead"));
        } else if weight == 0.0 && !at_origin {
            warnings.push(format!(
                "{place}: this row has no sampling variance, so its `tolerance` leaves it no weight; \
                 empty the `tolerance` to keep it"
            ));
        }
        let wanted = "the standard deviation of a log hazard ratio, from 0 to 2";
        let hr_tolerance =
            self.read("hr_tolerance", units::fraction, |x| (0.0..=2.0).contains(&x), wanted)?;
        let validate = self.choice("use", &[("fit", false), ("validate", true)])?.unwrap_or(false);
        let pointwise = observation.score(weight);
        Ok(Target {
            query,
            source: self.text("source").unwrap_or_default().into(),
            cohort: self.text("cohort").unwrap_or_default().into(),
            validate,
            is_of_patients: false,
            survival,
            increments,
            incidence,
            hr_tolerance: hr_tolerance.unwrap_or(0.0),
            power: 1.0,
            written: RawCells {
                se: cells.se.filter(|&se| se > 0.0),
                has_error: cells.se.is_some() || cells.limits.is_some(),
                as_range: cells.likelihood == Some(Family::Range),
                lacks_time_unit: self.unit("time").is_none()
                    && self
                        .text("time")
                        .is_some_and(|text| text.ends_with(|last: char| last.is_ascii_digit())),
            },
            start: cells.start,
            observation,
            interval: cells.limits.or_else(|| observation.interval()),
            weight,
            pointwise,
            term: pointwise.filter(|_| !validate).map(|score| Term { given: None, score }),
            place,
        })
    }

    fn cells(&self) -> Result<Cells> {
        let any = |name| self.read(name, units::fraction, |_| true, "a number such as 0.25 or 25%");
        let count = |name, valid: fn(f64) -> bool, wanted| {
            self.read(name, |text| units::fraction(text).filter(|_| !text.ends_with('%')), valid, wanted)
        };
        let refuse = |cause: String| Err(Error::input(self.table.place(self.index), cause));
        let limits = match (any("lower")?, any("upper")?) {
            (Some(lower), Some(upper)) if lower > upper => {
                return refuse(format!("`lower` ({lower}) is above `upper` ({upper})"));
            }
            (Some(_), None) | (None, Some(_)) => {
                return refuse("`lower` and `upper` go together; fill both".into());
            }
            (lower, upper) => lower.zip(upper),
        };
        self.check_scales()?;
        let likelihoods = [
            ("binomial", Family::Binomial),
            ("normal", Family::Normal),
            ("lognormal", Family::Lognormal),
            ("poisson", Family::Poisson),
            ("increments", Family::Increments),
            ("incidence", Family::Incidence),
            ("range", Family::Range),
        ];
        Ok(Cells {
            value: any("value")?,
            n: count("n", |x| x > 0.0, "a number of patients above 0")?,
            se: self.read("se", units::fraction, |x| x >= 0.0, "a standard error, 0 or more")?,
            limits,
            at_risk: count("at_risk", |x| x >= 0.0, "a number of patients, 0 or more")?,
            events: count("events", |x| x >= 0.0, "a number of events, 0 or more")?,
            person_years: count("person_years", |x| x > 0.0, "a number above 0")?,
            start: self.time("start")?,
            likelihood: self.choice("likelihood", &likelihoods)?,
        })
    }

    /// A bare number beside a percentage could be a proportion or one more percentage.
    fn check_scales(&self) -> Result<()> {
        let bare = ["se", "lower", "upper", "tolerance"].into_iter().find(|name| self.is_bare(name));
        let cause = match (bare.zip(self.text("value")), self.unit("value")) {
            (Some((bare, _)), Some(unit)) => {
                format!("`value` is in `{unit}` but `{bare}` has no unit; name it `{bare} ({unit})`")
            }
            (Some((bare, value)), None) if value.ends_with('%') => {
                format!("`value` is a percentage but `{bare}` has no % sign; write both the same way")
            }
            _ => return Ok(()),
        };
        Err(Error::input(self.table.place(self.index), cause))
    }

    /// Filled, not with zero, and with no % sign or scale in the cell or its header.
    fn is_bare(&self, name: &str) -> bool {
        let is_zero = |text: &str| text.chars().all(|letter| "0.,".contains(letter));
        self.unit(name).is_none()
            && self.text(name).is_some_and(|text| !text.ends_with('%') && !is_zero(text))
    }

    fn text(&self, name: &str) -> Option<&str> {
        self.table.text(self.index, self.columns.get(name)?.index)
    }

    fn unit(&self, name: &str) -> Option<&str> {
        self.columns.get(name)?.unit
    }

    /// Reads a cell that may be empty or absent; `parse` says what is wrong with it.
    fn cell<T>(&self, name: &str, parse: impl Fn(&str) -> Result<T, String>) -> Result<Option<T>> {
        let Some((column, text)) = self.columns.get(name).zip(self.text(name)) else { return Ok(None) };
        parse(text).map(Some).map_err(|cause| self.table.cell_error(self.index, column.index, cause))
    }

    fn read(
        &self,
        name: &str,
        parse: impl Fn(&str) -> Option<f64>,
        valid: fn(f64) -> bool,
        wanted: &str,
    ) -> Result<Option<f64>> {
        let Some(column) = self.columns.get(name) else { return Ok(None) };
        let Some(numeral) = self.table.numeral(self.index, column.index)? else { return Ok(None) };
        let number = parse(&numeral);
        self.cell(name, |text| {
            number
                .filter(|&x| valid(x))
                .ok_or_else(|| format!("found `{}`; expected {wanted}", shorten(text)))
        })
    }

    fn time(&self, name: &str) -> Result<Option<f64>> {
        let unit = self.unit(name).unwrap_or_default();
        self.read(
            name,
            |text| units::years(&format!("{text} {unit}")).or_else(|| units::years(text)),
            |x| x >= 0.0,
            "a time of 0 or more, such as 5, 5 y, 60 mo, 26 weeks or 90 d",
        )
    }

    fn choice<T: Copy>(&self, name: &str, options: &[(&str, T)]) -> Result<Option<T>> {
        self.cell(name, |text| {
            let chosen = options.iter().find(|option| option.0.eq_ignore_ascii_case(text));
            chosen
                .map(|option| option.1)
                .ok_or_else(|| unknown(name, text, options.iter().map(|option| option.0)))
        })
    }
}
