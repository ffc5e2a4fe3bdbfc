//! The derived values of one file, checked and put in an order in which they can be computed.

use indexmap::IndexMap;

use super::reading::Reading;
use super::written::{Derived, Question};
use crate::error::Result;
use crate::input::{Expr, Place, Scope};
use crate::model::interface::Model;
use crate::study::Query;

/// The numerical error allowed in a ratio, a quantile or an expression, as a share of its value. It is about what
/// the error allowed in two survival probabilities does to a hazard ratio.
const RELATIVE_TOLERANCE: f64 = 5e-3;

#[derive(Clone)]
enum Rule {
    /// With the derived values that it names.
    Expression(Expr, Vec<usize>),
    Question(Reading),
}

#[derive(Clone, Default)]
pub struct Derivations {
    /// As written.
    names: Vec<String>,
    rules: Vec<Rule>,
    /// Each value comes after those that it needs.
    order: Vec<usize>,
    queries: Vec<Query>,
}

impl Derivations {
    /// `place` is a `derived` mapping, or missing. The names are added to `scope` in their written order.
    pub fn read(place: &Place, model: &dyn Model, scope: &mut Scope) -> Result<Self> {
        Self::new(Self::entries(place)?, model, scope)
    }

    /// The entries of a `derived` mapping, for `new`.
    pub fn entries(place: &Place) -> Result<Vec<(String, Derived, Place)>> {
        let written: IndexMap<String, Derived> = place.parse()?;
        Ok(written.into_iter().map(|(name, derived)| (name.clone(), derived, place.key(&name))).collect())
    }

    pub fn new(entries: Vec<(String, Derived, Place)>, model: &dyn Model, scope: &mut Scope) -> Result<Self> {
        Self::with_optional_model(entries, Some(model), scope)
    }

    /// Without a model, only expressions are allowed.
    pub fn with_optional_model(
        entries: Vec<(String, Derived, Place)>,
        model: Option<&dyn Model>,
        scope: &mut Scope,
    ) -> Result<Self> {
        let first = scope.slots();
        let mut all = Self::default();
        for (name, _, place) in &entries {
            scope.push(name, place)?;
            all.names.push(name.clone());
        }
        for (_, derived, place) in &entries {
            all.rules.push(match derived {
                Derived::Expression(formula) => {
                    let expression = scope.compile(formula, place)?;
                    let named = (0..entries.len()).filter(|index| expression.reads(first + index)).collect();
                    Rule::Expression(expression, named)
                }
                Derived::Question(question) => {
                    let model =
                        model.ok_or_else(|| place.error("needs a run's model; name a run with --run"))?;
                    Rule::Question(Reading::new(question.clone(), model, place, &mut all.queries)?)
                }
            });
        }
        all.order = all.sorted().map_err(|circle| {
            let names: Vec<_> =
                circle.iter().chain(&circle[..1]).map(|&index| all.names[index].as_str()).collect();
            let cause = format!("these derived values need each other in a circle: {}", names.join(" → "));
            entries[circle[0]].2.error(cause)
        })?;
        Ok(all)
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// One for each name; `None` for an expression.
    pub fn questions(&self) -> impl Iterator<Item = Option<&Question>> {
        (0..self.names.len()).map(|index| self.reading(index).map(|reading| &reading.question))
    }

    /// What to ask the model. No query is there twice.
    pub fn queries(&self) -> &[Query] {
        &self.queries
    }

    /// Appends a value for each name to `values`, which holds the scope's earlier slots. An undefined one is NaN.
    pub fn evaluate(&self, values: &mut Vec<f64>, answers: &[f64]) {
        self.evaluate_only(&self.order, values, answers);
    }

    /// The same for the result of `needed_for`. The others are left as NaN.
    pub(super) fn evaluate_only(&self, needed: &[usize], values: &mut Vec<f64>, answers: &[f64]) {
        let first = values.len();
        values.resize(first + self.names.len(), f64::NAN);
        for &index in needed {
            let value = match &self.rules[index] {
                // NaN to the power 0 would be 1.
                Rule::Expression(_, named) if named.iter().any(|other| values[first + other].is_nan()) => {
                    continue;
                }
                Rule::Expression(expression, _) => expression.eval(values),
                Rule::Question(reading) => reading.value(answers),
            };
            if value.is_finite() {
                values[first + index] = value;
            }
        }
    }

    /// The `wanted` values and all that they need, in an order in which they can be computed.
    pub(super) fn needed_for(&self, wanted: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut is_needed = vec![false; self.names.len()];
        wanted.into_iter().for_each(|index| is_needed[index] = true);
        for &index in self.order.iter().rev() {
            if is_needed[index] {
                self.named_by(index).iter().for_each(|&other| is_needed[other] = true);
            }
        }
        self.order.iter().copied().filter(|&index| is_needed[index]).collect()
    }

    /// The positions in `queries` that the values in `needed` read.
    pub(super) fn positions(&self, needed: &[usize]) -> impl Iterator<Item = usize> {
        needed.iter().filter_map(|&index| self.reading(index)).flat_map(Reading::positions)
    }

    /// The numerical error allowed in a value, or `None` if the model has none in what the value needs.
    pub(super) fn tolerance(&self, index: usize, model: &dyn Model, value: f64) -> Option<f64> {
        let readings = self.needed_for([index]).into_iter().filter_map(|index| self.reading(index));
        let allowed =
            readings.filter_map(|reading| reading.tolerance(model, &self.queries, value)).reduce(f64::max)?;
        let is_linear = self.reading(index).is_some_and(Reading::is_linear);
        Some(if is_linear { allowed } else { allowed.max(RELATIVE_TOLERANCE * value.abs()) })
    }

    fn reading(&self, index: usize) -> Option<&Reading> {
        match &self.rules[index] {
            Rule::Expression(..) => None,
            Rule::Question(reading) => Some(reading),
        }
    }

    fn named_by(&self, index: usize) -> &[usize] {
        match &self.rules[index] {
            Rule::Expression(_, named) => named,
            Rule::Question(_) => &[],
        }
    }

    /// A topological order, or else a circle.
    fn sorted(&self) -> Result<Vec<usize>, Vec<usize>> {
        let (mut order, mut is_done) = (Vec::new(), vec![false; self.names.len()]);
        for start in 0..self.names.len() {
            let mut path = if is_done[start] { Vec::new() } else { vec![start] };
            while let Some(&index) = path.last() {
                if let Some(&next) = self.named_by(index).iter().find(|&&other| !is_done[other]) {
                    if let Some(position) = path.iter().position(|&earlier| earlier == next) {
                        return Err(path.split_off(position));
                    }
                    path.push(next);
                } else {
                    is_done[index] = true;
                    order.extend(path.pop());
                }
            }
        }
        Ok(order)
    }
}
