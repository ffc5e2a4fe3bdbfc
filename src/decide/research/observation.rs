//! What a study sees of its patients, and the distribution that this has in each set.

use super::design::Item;
use super::sampling::Distributions;
use crate::decide::basis::Basis;
use crate::error::Result;
use crate::input::{Expr, Formula, Place, Scope};
use crate::model::{Derivations, Derived, Model, Question};

const MOST_TIMES: usize = 100;

/// The most that numerical error can carry a curve the wrong way, or past 0 or 1.
const CURVE_ERROR: f64 = 1e-3;

/// How far rounding may carry a chance past 0 or 1.
const ROUNDING: f64 = 1e-12;

pub enum Observation {
    Normal {
        mean: Checked,
        sd: Checked,
    },
    Binomial(Checked),
    /// With one value for each time.
    Curve(Derivations, Place),
}

/// What a value must be, as a test and in words.
type Requirement = (fn(f64) -> bool, &'static str);

const MEAN: Requirement = (f64::is_finite, "a mean must be a finite number");
const SD: Requirement =
    (|sd| sd > 0.0 && sd.is_finite(), "a standard deviation must be a finite number above 0");
const CHANCE: Requirement =
    (|chance| (-ROUNDING..=1.0 + ROUNDING).contains(&chance), "a chance must be from 0 to 1");

/// An expression that must meet a requirement in every set.
pub struct Checked {
    expression: Expr,
    requirement: Requirement,
    place: Place,
}

impl Checked {
    fn compile(formula: &Formula, requirement: Requirement, scope: &Scope, place: Place) -> Result<Self> {
        let (expression, (is_met, wanted)) = (scope.compile(formula, &place)?, requirement);
        match expression.as_constant() {
            Some(value) if !is_met(value) => Err(place.error(format!("is {value}; {wanted}"))),
            _ => Ok(Self { expression, requirement, place }),
        }
    }

    fn values(&self, basis: &Basis) -> Result<Vec<f64>> {
        let values: Vec<_> = basis.rows.iter().map(|row| self.expression.eval(&row.values)).collect();
        let (is_met, wanted) = self.requirement;
        let wrong: Vec<_> = values.iter().filter(|&&value| !is_met(value)).collect();
        match wrong.first() {
            Some(first) => Err(self.place.error(format!(
                "is out of range in {} of {} sets, and is {first} in the first of them; {wanted}",
                wrong.len(),
                values.len()
            ))),
            None => Ok(values),
        }
    }
}

impl Observation {
    /// `model` is the run's, or else why there is none.
    pub fn read(item: &Item, place: &Place, scope: &Scope, model: Result<&dyn Model, &str>) -> Result<Self> {
        let is_curve =
            item.endpoint.is_some() || item.group.is_some() || item.times.is_some() || item.given.is_some();
        match (&item.normal, &item.binomial, is_curve) {
            (Some(normal), None, false) => Ok(Self::Normal {
                mean: Checked::compile(&normal.mean, MEAN, scope, place.key("normal").key("mean"))?,
                sd: Checked::compile(&normal.sd, SD, scope, place.key("normal").key("sd"))?,
            }),
            (None, Some(chance), false) => {
                Ok(Self::Binomial(Checked::compile(chance, CHANCE, scope, place.key("binomial"))?))
            }
            (None, None, true) => Self::curve(item, place, model.map_err(|cause| place.error(cause))?),
            _ => Err(place.error(
                "must be exactly one of {normal: {mean, sd}}, {binomial: CHANCE} and {endpoint, group, times}",
            )),
        }
    }

    fn curve(item: &Item, place: &Place, model: &dyn Model) -> Result<Self> {
        let (Some(endpoint), Some(times)) = (&item.endpoint, &item.times) else {
            return Err(place.error("a curve needs both `endpoint` and `times`"));
        };
        if !(1..=MOST_TIMES).contains(&times.len()) {
            let cause = format!("has {} times; it must have from 1 to {MOST_TIMES}", times.len());
            return Err(place.key("times").error(cause));
        }
        let (mut entries, mut previous) = (Vec::new(), item.given.unwrap_or(0.0));
        for (index, &time) in times.iter().enumerate() {
            if time <= previous || !time.is_finite() {
                return Err(place.key("times").index(index).error(format!(
                    "is {time}; it must be a number of years after {previous}, as times must rise, and count from \
                     the curve's start"
                )));
            }
            previous = time;
            let question = Question {
                endpoint: endpoint.clone(),
                group: item.group.clone().unwrap_or_default(),
                time: Some(time),
                given: item.given,
                ..Question::default()
            };
            entries.push((index.to_string(), Derived::Question(question), place.clone()));
        }
        let values = Derivations::new(entries, model, &mut Scope::new(Vec::<String>::new()))?;
        Ok(Self::Curve(values, place.clone()))
    }

    pub fn distributions(&self, basis: &Basis) -> Result<Distributions> {
        match self {
            Self::Normal { mean, sd } => {
                Ok(Distributions::Normal { means: mean.values(basis)?, sds: sd.values(basis)? })
            }
            Self::Binomial(chance) => Ok(Distributions::Cells(
                chance.values(basis)?.iter().map(|&chance| cells(&[chance])).collect(),
            )),
            Self::Curve(values, place) => {
                let answers =
                    basis.model.answers(&basis.rows, values.queries(), basis.options, basis.steps)?;
                let curve = |answers: &Vec<f64>| {
                    let mut curve = Vec::new();
                    values.evaluate(&mut curve, answers);
                    curve
                };
                let curves = as_survival(answers.iter().map(curve).collect(), place)?;
                Ok(Distributions::Cells(curves.iter().map(|curve| cells(curve)).collect()))
            }
        }
    }
}

/// Checks each set's curve, and turns cumulative incidences into survival curves.
fn as_survival(mut curves: Vec<Vec<f64>>, place: &Place) -> Result<Vec<Vec<f64>>> {
    if let Some(value) =
        curves.iter().flatten().find(|value| !(-CURVE_ERROR..=1.0 + CURVE_ERROR).contains(*value))
    {
        return Err(place.error(match value.is_nan() {
            true => {
                "the curve is undefined in some sets; with `given`, it must be a survival curve that some \
                     patients are still at risk in"
                    .into()
            }
            false => format!("the curve is {value} in one set; it must be a share of patients, from 0 to 1"),
        }));
    }
    if curves.iter().map(|curve| curve[curve.len() - 1] - curve[0]).sum::<f64>() > 0.0 {
        curves.iter_mut().flatten().for_each(|value| *value = 1.0 - *value);
    }
    if curves.iter().any(|curve| curve.windows(2).any(|pair| pair[1] > pair[0] + CURVE_ERROR)) {
        return Err(place.error(
            "the curve both rises and falls, so it is neither a survival curve nor a cumulative incidence; \
             observe each time as an item of its own",
        ));
    }
    Ok(curves)
}

/// The chance of the event in each interval, and then of lasting through them all.
fn cells(survival: &[f64]) -> Vec<f64> {
    let mut left = 1.0;
    let cell = |value: &f64| {
        let before = left;
        left = value.clamp(0.0, before);
        before - left
    };
    survival.iter().chain(&[0.0]).map(cell).collect()
}
