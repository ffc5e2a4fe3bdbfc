//! A question checked against a model: the queries that it needs, and how its value is read from their answers.

use super::curve::{self, Spacing};
use super::written::{Question, Statistic};
use crate::error::Result;
use crate::input::{Place, unknown};
use crate::model::interface::Model;
use crate::study::Query;

/// How many years ahead a quantile is looked for, unless the question has a `time`.
const SEARCH_YEARS: f64 = 100.0;

/// The most that numerical error can make a survival curve rise.
const RISE_ALLOWED: f64 = 1e-3;

/// A curve that starts below this is a cumulative incidence.
const ZERO: f64 = 1e-9;

#[derive(Clone, Copy, PartialEq)]
enum Summary {
    Value,
    RestrictedMean,
    Quantile(f64),
}

#[derive(Clone)]
pub struct Reading {
    /// With the endpoint spelt as the model spells it.
    pub question: Question,
    summary: Summary,
    /// Rising times, each with the position of its answer.
    points: Vec<(f64, usize)>,
}

/// The position of `query`, which is added if it is new.
pub fn position_among(queries: &mut Vec<Query>, query: &Query) -> usize {
    queries.iter().position(|known| known.time == query.time && known == query).unwrap_or_else(|| {
        queries.push(query.clone());
        queries.len() - 1
    })
}

impl Reading {
    /// Adds what it needs to `queries`.
    pub fn new(
        mut question: Question,
        model: &dyn Model,
        place: &Place,
        queries: &mut Vec<Query>,
    ) -> Result<Self> {
        question.endpoint = spelling(&question.endpoint, model, &place.key("endpoint"))?;
        check_times(&question, model, place)?;
        let summary = summary(&question, place)?;
        let query = |time| Query {
            endpoint: question.endpoint.clone(),
            group: question.group.clone(),
            time,
            given_recurrence_free: question.given_recurrence_free,
            patients: None,
        };
        let check = |time, place: &Place| model.check(&query(time)).map_err(|cause| place.error(cause));
        if question.time.is_some() || summary == Summary::Value {
            check(question.time, place)?;
        }
        if question.given.is_some() {
            check(question.given, &place.key("given"))?;
        }
        let times = if summary == Summary::Value {
            question.given.map(Some).into_iter().chain([question.time]).collect()
        } else {
            let start = question.given.or(question.given_recurrence_free).unwrap_or(0.0);
            check(Some(start), place)?;
            let (spacing, last) = spacing(model, &query(Some(start)));
            let end = question.time.unwrap_or_else(|| match spacing {
                Spacing::Cycles(length) => {
                    (((start + SEARCH_YEARS) / length).ceil() * length).min(last).max(start)
                }
                _ => start + SEARCH_YEARS,
            });
            let grid = curve::grid(start, end, spacing).into_iter().map(Some);
            grid.filter(|&time| model.check(&query(time)).is_ok()).collect::<Vec<_>>()
        };
        let point = |time: Option<f64>| (time.unwrap_or(0.0), position_among(queries, &query(time)));
        let points = times.into_iter().map(point).collect();
        Ok(Self { question, summary, points })
    }

    /// The positions of the answers that it reads.
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        self.points.iter().map(|&(_, position)| position)
    }

    pub fn value(&self, answers: &[f64]) -> f64 {
        let points = self.points.iter().map(|&(time, position)| (time, answers[position]));
        let first = answers[self.points[0].1];
        let is_conditional = self.question.given.is_some();
        if first.is_nan() || (is_conditional && points.clone().any(|(_, value)| value > first + RISE_ALLOWED))
        {
            return f64::NAN;
        }
        let lasting = if is_conditional { first } else { 1.0 };
        match self.summary {
            Summary::Value => answers[self.points[self.points.len() - 1].1] / lasting,
            Summary::RestrictedMean => curve::area(points) / lasting,
            Summary::Quantile(share) => {
                let is_incidence = !is_conditional && first.abs() < ZERO;
                let survival = |value: f64| if is_incidence { 1.0 - value } else { value / lasting };
                curve::time_of_fall(points.map(|(time, value)| (time, survival(value))), 1.0 - share)
            }
        }
    }

    /// The numerical error that the model allows in the answers, carried over to `value`.
    pub fn tolerance(&self, model: &dyn Model, queries: &[Query], value: f64) -> Option<f64> {
        let (start, (end, position)) = (self.points[0].0, self.points[self.points.len() - 1]);
        let allowed = model.tolerance(&queries[position], value)?;
        Some(if self.summary == Summary::RestrictedMean { allowed * (end - start).max(1.0) } else { allowed })
    }

    /// Whether the value is as accurate as the answers are, with no division or inversion to magnify their error.
    pub fn is_linear(&self) -> bool {
        self.question.given.is_none() && !matches!(self.summary, Summary::Quantile(_))
    }
}

fn spelling(endpoint: &str, model: &dyn Model, place: &Place) -> Result<String> {
    let known = model.endpoints();
    let exact = known.iter().find(|name| *name == endpoint);
    let found = exact.or_else(|| known.iter().find(|name| name.eq_ignore_ascii_case(endpoint)));
    found.cloned().ok_or_else(|| place.error(unknown("endpoint", endpoint, &known)))
}

fn check_times(question: &Question, model: &dyn Model, place: &Place) -> Result<()> {
    let Question { time, given, given_recurrence_free, .. } = *question;
    let mut earlier: Option<(&str, f64)> = None;
    for (key, time) in [("given_recurrence_free", given_recurrence_free), ("given", given), ("time", time)] {
        let Some(time) = time else { continue };
        if !(0.0..f64::INFINITY).contains(&time) {
            return Err(place.key(key).error(format!("is {time}; it must be a number of years, 0 or more")));
        }
        if let Some((other, start)) = earlier.filter(|&(_, start)| time < start) {
            let cause =
                format!("`{key}` is {time}, which is before `{other}` ({start}); both count from time 0");
            return Err(place.key(key).error(cause));
        }
        earlier = Some((key, time));
    }
    if given_recurrence_free.is_some() && !model.conditions_on_recurrence() {
        let cause = "only a `tumour-growth` model can condition on being free of recurrence; \
                     `given` conditions a curve on its own event";
        return Err(place.key("given_recurrence_free").error(cause));
    }
    Ok(())
}

fn summary(question: &Question, place: &Place) -> Result<Summary> {
    let has_time = question.time.is_some();
    match (question.statistic, question.quantile) {
        (Some(_), Some(_)) => Err(place.error("has both `statistic` and `quantile`; keep one")),
        (Some(Statistic::RestrictedMean), None) if has_time => Ok(Summary::RestrictedMean),
        (Some(Statistic::RestrictedMean), None) => {
            Err(place.error("a restricted mean needs a `time`, in years, to be restricted to"))
        }
        (Some(Statistic::Median), None) => Ok(Summary::Quantile(0.5)),
        (None, Some(share)) if share > 0.0 && share < 1.0 => Ok(Summary::Quantile(share)),
        (None, Some(share)) => {
            Err(place.key("quantile").error(format!("is {share}; it must be above 0 and below 1")))
        }
        (None, None) if question.given.is_some() && !has_time => {
            Err(place.key("given").error("conditions a survival curve, so it needs a later `time`"))
        }
        (None, None) => Ok(Summary::Value),
    }
}

/// Also gives the last time that the model is known to reach.
fn spacing(model: &dyn Model, query: &Query) -> (Spacing, f64) {
    // Visits find recurrences, but nobody dies at one.
    let follow_up = model.follow_up().filter(|_| !["os", "dss"].contains(&query.endpoint.as_str()));
    match (model.cycles(query), follow_up) {
        (Some(cycles), _) => (Spacing::Cycles(cycles.length), cycles.length * cycles.most as f64),
        (None, Some(follow_up)) => (Spacing::Jumps(follow_up.visit_times()), f64::INFINITY),
        (None, None) => (Spacing::Smooth, f64::INFINITY),
    }
}
