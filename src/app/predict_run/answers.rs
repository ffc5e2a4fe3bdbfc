//! Each question's value in each parameter set.

use super::questions::{Questions, Source, is_quantile};
use crate::app::context::Context;
use crate::error::Result;
use crate::math::stats::evenly;
use crate::model::{Engine, accuracy, predict_all};
use crate::steps::Work;
use crate::study::Query;

/// How many of the sets the engine's accuracy is measured on.
const ACCURACY_SAMPLE: usize = 32;

/// Bounds the memory, as a median needs a whole curve of answers from each set.
const SETS_AT_ONCE: usize = 1024;

#[derive(Default)]
pub struct Answers {
    /// For each row, its value in each set; NaN where it is undefined.
    pub columns: Vec<Vec<f64>>,
    /// For each set, whether the model left a query unanswered.
    pub failed: Vec<bool>,
    /// Why it did so in the first such set, if it can tell.
    pub cause: Option<String>,
    /// For each quantile that was computed, whether shown or not, the sets whose curve doesn't reach it.
    pub unreached: Vec<Vec<usize>>,
}

impl Answers {
    /// Adds the answers to the same questions in further sets.
    pub fn append(&mut self, other: Self) {
        let before = self.failed.len();
        self.columns.iter_mut().zip(other.columns).for_each(|(column, more)| column.extend(more));
        self.unreached
            .extend(other.unreached.iter().map(|sets| sets.iter().map(|set| before + set).collect()));
        self.failed.extend(other.failed);
        self.cause = self.cause.take().or(other.cause);
    }
}

/// Every query is answered by one predictor, at the first accurate refinement from `coarsest` on.
pub fn answer(
    questions: &Questions,
    sets: &[Vec<f64>],
    coarsest: usize,
    context: &Context,
) -> Result<Answers> {
    let model = questions.problem.model.as_ref();
    let queries: Vec<_> =
        questions.derivations.iter().flat_map(|derived| derived.queries()).cloned().collect();
    let mut predictor = None;
    if !queries.is_empty() {
        let sample: Vec<_> = evenly(sets, ACCURACY_SAMPLE).cloned().collect();
        let found = accuracy(model, &queries, &sample, coarsest)?;
        context.warn(found.warning);
        predictor =
            Some(model.predictor(&queries, Engine::Exact { refinement: coarsest.max(found.refinement) })?);
    }
    let quantiles = quantile_slots(questions);
    let mut answers = Answers {
        columns: vec![Vec::new(); questions.rows.len()],
        failed: Vec::new(),
        cause: None,
        unreached: vec![Vec::new(); quantiles.len()],
    };
    for sets in sets.chunks(SETS_AT_ONCE) {
        let replies = match &predictor {
            Some(predictor) => context
                .steps()
                .map(Work::Batches, sets, |sets| predict_all(predictor.as_ref(), sets, queries.len()))?,
            None => vec![Vec::new(); sets.len()],
        };
        for (set, replies) in sets.iter().zip(replies) {
            let values = extended(questions, set, &replies);
            for (column, row) in answers.columns.iter_mut().zip(&questions.rows) {
                let value = match row.source {
                    Source::Slot(slot) => values[slot],
                    Source::Difference(one, other) => values[one] - values[other],
                    Source::Ratio(one, other) => values[one] / values[other],
                };
                column.push(if value.is_finite() { value } else { f64::NAN });
            }
            // The study's derived values are endpoints too, and may be undefined though the model ran.
            let is_own = |query: &Query| questions.problem.derived.names().contains(&query.endpoint);
            let failed = replies.iter().zip(&queries).any(|(reply, query)| reply.is_nan() && !is_own(query));
            if failed && !answers.failed.contains(&true) {
                answers.cause = model.explain_invalid(set);
            }
            for (unreached, &slot) in answers.unreached.iter_mut().zip(&quantiles) {
                unreached.extend((!failed && !values[slot].is_finite()).then_some(answers.failed.len()));
            }
            answers.failed.push(failed);
        }
    }
    Ok(answers)
}

/// The set, followed by its derived values.
fn extended(questions: &Questions, set: &[f64], mut replies: &[f64]) -> Vec<f64> {
    let mut values = set.to_vec();
    values.resize(set.len() + questions.skipped, f64::NAN);
    for derived in &questions.derivations {
        let own;
        (own, replies) = replies.split_at(derived.queries().len());
        derived.evaluate(&mut values, own);
    }
    values
}

fn quantile_slots(questions: &Questions) -> Vec<usize> {
    let first = questions.problem.study.priors.names().len() + questions.skipped;
    let all = questions.derivations.iter().flat_map(|derived| derived.questions());
    (first..)
        .zip(all)
        .filter(|(_, question)| question.is_some_and(is_quantile))
        .map(|(slot, _)| slot)
        .collect()
}
