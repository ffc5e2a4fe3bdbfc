//! The `microsim` engine: each answer is a Monte Carlo estimate from simulated patients.
//!
//! Patients are simulated in continuous time, phase by phase, with waiting times drawn by inverting their survival
//! functions. All variants of a study use common random numbers (see `rng`), so that their differences have little
//! noise. Sums are taken in fixed blocks, so the result is the same on any number of threads.

mod episode;
mod growth;
mod history;
mod line;
mod patient;
mod population;
mod rng;
mod totals;

use rayon::prelude::*;

use self::episode::{NEVER, Outcome};
use self::population::Population;
use self::rng::{PatientRng, group_seed};
use super::compiled::TumourGrowth;
use super::constants::{SAME_TIME, STATES};
use super::endpoint::{self, Endpoint, Found, Question};
use super::structure::{Group, Person, Structure};
use crate::error::Result;
use crate::math::random::key;
use crate::math::stats::{quantile, sorted};
use crate::model::{History, Predictor};
use crate::study::patients::Cause;

/// Patients are summed in blocks of this many, in order, so that threads can't change the result.
const BLOCK: u64 = 1 << 14;

/// The median dormancy is taken from at most this many blocks, to bound memory.
const DORMANCY_BLOCKS: u64 = 256;

#[derive(Clone)]
pub struct Microsim {
    model: TumourGrowth,
    questions: Vec<Question>,
    patients: u64,
    seed: u64,
}

struct Tally {
    sums: Vec<f64>,
    /// For each question, the patients who don't meet its condition.
    excluded: Vec<u64>,
    dormancies: Vec<f64>,
}

impl Microsim {
    pub(super) fn new(model: &TumourGrowth, questions: Vec<Question>, patients: u64, seed: u64) -> Self {
        Self { model: model.clone(), questions, patients, seed }
    }

    /// One answer for each of a group's questions; `None` if some patient's recurrences never end.
    fn answer(&self, group: usize, questions: &[Question], values: &[f64]) -> Option<Vec<f64>> {
        let structure = &self.model.structure;
        let censored = questions.iter().filter(|question| question.endpoint.is_censored());
        let horizon = censored.fold(0.0, |latest, question| question.time.max(latest)) + 2.0 * SAME_TIME;
        let population = Population::new(structure, &structure.groups[group], values, horizon);
        let wants_dormancy = questions.iter().any(|question| question.endpoint == Endpoint::MedianDormancy);
        let group_seed = group_seed(self.seed, &structure.groups[group]);
        let total = |(index, question): (usize, &Question)| match question.endpoint {
            Endpoint::Total(measure) => Some((index, measure, structure.discount(measure))),
            _ => None,
        };
        let totals: Vec<_> = questions.iter().enumerate().filter_map(total).collect();

        let tally = |block: u64| {
            let mut tally = Tally {
                sums: vec![0.0; questions.len()],
                excluded: vec![0; questions.len()],
                dormancies: Vec::new(),
            };
            for patient in block * BLOCK..self.patients.min((block + 1) * BLOCK) {
                let outcome =
                    population.patient(PatientRng(key(group_seed, &[patient])), |step, death| {
                        if !totals.is_empty() {
                            population.items(&step, death, |item, time, years| {
                                for &(index, measure, rate) in &totals {
                                    tally.sums[index] +=
                                        population.discounted_value(measure, rate, item, time, years);
                                }
                            });
                        }
                    })?;
                for ((sum, excluded), question) in
                    tally.sums.iter_mut().zip(&mut tally.excluded).zip(questions)
                {
                    match meets_condition(question, &outcome) {
                        true => *sum += score(question, &outcome),
                        false => *excluded += 1,
                    }
                }
                tally
                    .dormancies
                    .extend(outcome.dormancy.filter(|_| wants_dormancy && block < DORMANCY_BLOCKS));
            }
            Some(tally)
        };
        let blocks: Vec<_> =
            (0..self.patients.div_ceil(BLOCK)).into_par_iter().map(tally).collect::<Option<_>>()?;

        let answer = |(index, question): (usize, &Question)| match question.endpoint {
            Endpoint::MedianDormancy => {
                let times: Vec<_> = blocks.iter().flat_map(|block| &block.dormancies).copied().collect();
                quantile(&sorted(&times), 0.5)
            }
            _ => {
                let included = self.patients - blocks.iter().map(|block| block.excluded[index]).sum::<u64>();
                blocks.iter().map(|block| block.sums[index]).sum::<f64>() / included as f64
            }
        };
        Some(questions.iter().enumerate().map(answer).collect())
    }
}

/// One history for each of `people`, who enter as `group` does; `None` if some patient's recurrences never end.
pub fn histories(
    structure: &Structure,
    group: &Group,
    people: &[Person],
    values: &[f64],
    seed: u64,
) -> Option<Vec<History>> {
    let population = Population::new(structure, group, values, 0.0);
    let history = |(index, person): (usize, &Person)| {
        let outcome = population.follow(person, PatientRng(key(seed, &[index as u64])), |_, _| ())?;
        let death = match outcome.cancer_death < outcome.other_death {
            true => (outcome.cancer_death, Cause::Cancer),
            false => (outcome.other_death, Cause::Other),
        };
        let first = outcome.recurrence.filter(|first| first.time <= death.0);
        Some(History { recurrence: first.map(|first| (first.time, first.site as u8)), death })
    };
    people.iter().enumerate().map(history).collect()
}

#[inline(always)]
fn meets_condition(question: &Question, outcome: &Outcome) -> bool {
    question.given.is_none_or(|given| {
        outcome.recurrence.is_none_or(|first| first.time > given + SAME_TIME)
            && (question.endpoint.is_censored() || outcome.other_death > given + SAME_TIME)
    })
}

/// A patient's part in a mean, other than a total.
#[inline(always)]
fn score(question: &Question, outcome: &Outcome) -> f64 {
    let recurrence = outcome.recurrence.map_or(NEVER, |first| first.time);
    match question.endpoint {
        Endpoint::Curve { event, alive } => {
            let time = match event {
                endpoint::Event::Recurrence => recurrence,
                endpoint::Event::Progression => outcome.progression.unwrap_or(recurrence),
                endpoint::Event::Distant => outcome.distant,
                endpoint::Event::CancerDeath => outcome.cancer_death,
            };
            let time = if alive { time.min(outcome.other_death) } else { time };
            f64::from(time > question.time + SAME_TIME)
        }
        Endpoint::FirstRecurrence(found) => {
            let is_kind = outcome.recurrence.is_some_and(|first| match found {
                Found::AtSite(site) => first.site == site,
                Found::BySymptoms => first.size == Some(STATES),
            });
            f64::from(is_kind && recurrence <= question.time + SAME_TIME)
        }
        Endpoint::CrudeCancerDeath => {
            f64::from(outcome.cancer_death <= (question.time + SAME_TIME).min(outcome.other_death))
        }
        Endpoint::Cure => f64::from(recurrence >= outcome.other_death),
        Endpoint::Cured => f64::from(outcome.cured),
        Endpoint::LifeYears => outcome.cancer_death.min(outcome.other_death) - question.given.unwrap_or(0.0),
        Endpoint::LifeYearsLost => (outcome.other_death - outcome.cancer_death).max(0.0),
        Endpoint::MedianDormancy | Endpoint::Total(_) => 0.0,
    }
}

impl Predictor for Microsim {
    fn predict(&mut self, count: usize, sets: &[f64], answers: &mut [f64]) -> Result<()> {
        answers.fill(f64::NAN);
        let mut resolved = self.model.numbers.scratch();
        for row in 0..count {
            let width = sets.len() / count;
            if self.model.numbers.resolve(&sets[row * width..][..width], &mut resolved).is_err() {
                continue;
            }
            for group in 0..self.model.structure.groups.len() {
                let (columns, questions): (Vec<usize>, Vec<Question>) = self
                    .questions
                    .iter()
                    .copied()
                    .enumerate()
                    .filter(|(_, question)| question.group == group)
                    .unzip();
                if questions.is_empty() {
                    continue;
                }
                let found = self.answer(group, &questions, &resolved.values).unwrap_or_default();
                for (column, answer) in columns.into_iter().zip(found) {
                    answers[row * self.questions.len() + column] = answer;
                }
            }
        }
        Ok(())
    }

    fn fork(&self) -> Box<dyn Predictor> {
        Box::new(self.clone())
    }
}
