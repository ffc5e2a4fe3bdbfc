//! The predictor: it puts parameter sets in the lanes, and gathers the answers from its solvers.

use std::sync::Arc;

use super::bins::Resolution;
use super::dormancy::{self, DormantStratum, dormant_strata};
use super::patient_likelihood::PatientLikelihood;
use super::people_mean::PeopleMean;
use super::plan::Plan;
use super::questions::GroupQuestions;
use super::solver::Solver;
use super::stratum::{classes, cohorts};
use crate::error::{Error, Result};
use crate::math::lanes::{Lanes, WIDTH};
use crate::model::Predictor;
use crate::model::tumour_growth::compiled::TumourGrowth;
use crate::model::tumour_growth::endpoint::{Endpoint, Question};
use crate::model::tumour_growth::numbers::Resolved;
use crate::model::tumour_growth::patients::Patients;
use crate::study::patients::SharedRows;
use crate::study::{PatientTotal, Query};

pub const MAX_REFINEMENT: usize = 8;

/// An answer is undefined if its condition is less likely than this, as rounding error would decide the ratio.
const RAREST_CONDITION: f64 = 1e-9;

/// The plans for a list of queries, with all the memory that evaluating them takes.
#[derive(Clone)]
pub struct Exact {
    model: TumourGrowth,
    /// The smallest and largest possible answer to each query.
    limits: Vec<(f64, f64)>,
    /// The queries with a condition.
    conditional: Vec<usize>,
    resolved: Resolved,
    values: Vec<Lanes>,
    /// For the groups that have few kinds of people, each of which is solved for itself.
    solver: Solver,
    means: Vec<PeopleMean>,
    /// Each with the queries about its rows.
    likelihoods: Vec<(PatientLikelihood, Vec<(usize, PatientTotal)>)>,
    /// By query.
    dormancies: Arc<[(usize, Vec<DormantStratum>)]>,
    dormancy_scratch: Vec<dormancy::Scratch>,
    /// One for each query, and then the probability of each one's condition.
    answers: Vec<Lanes>,
}

impl Exact {
    pub fn new(model: &TumourGrowth, queries: &[Query], refinement: usize) -> Result<Self> {
        let (structure, count) = (&*model.structure, queries.len());
        let resolution = Resolution { refinement: refinement.min(MAX_REFINEMENT) };
        let mut limits = vec![(f64::NEG_INFINITY, f64::INFINITY); count];
        let (mut questions, mut totals) = (Vec::new(), Vec::<(&SharedRows, Vec<_>)>::new());
        for (position, query) in queries.iter().enumerate() {
            if let Some((rows, total)) = &query.patients {
                let known =
                    super::intern::intern(&mut totals, |known| known.0 == rows, || (rows, Vec::new()));
                totals[known].1.push((position, *total));
            } else {
                let question = Question::new(structure, query).map_err(|cause| Error::input(query, cause))?;
                limits[position] = question.endpoint.limits();
                questions.push((position, question));
            }
        }
        let conditional = questions.iter().filter(|pair| pair.1.given.is_some()).map(|pair| pair.0).collect();
        let (dormancies, questions): (Vec<_>, Vec<_>) =
            questions.into_iter().partition(|pair| pair.1.endpoint == Endpoint::MedianDormancy);
        let strata = |(position, question): (usize, Question)| {
            (position, dormant_strata(model, &structure.groups[question.group]))
        };
        let dormancies: Arc<[_]> = dormancies.into_iter().map(strata).collect();

        let (mut parts, mut means) = (Vec::new(), Vec::new());
        for (index, group) in structure.groups.iter().enumerate() {
            let own: Vec<_> = questions.iter().copied().filter(|pair| pair.1.group == index).collect();
            let Some(horizon) = own.iter().map(|pair| pair.1.time).reduce(f64::max) else { continue };
            let classes = classes(structure, group, horizon);
            match PeopleMean::new(model, group, &classes, (&own, count), resolution) {
                Some(mean) => means.push(mean),
                None => parts.push((GroupQuestions::all(group, &own, Some(count)), cohorts(model, &classes))),
            }
        }
        let likelihood = |(rows, totals): (&SharedRows, _)| {
            Ok((PatientLikelihood::new(&Patients::new(structure, &rows.0)?, resolution)?, totals))
        };
        let resolved = model.numbers.scratch();
        Ok(Self {
            model: model.clone(),
            limits,
            conditional,
            values: resolved.values.iter().map(|&value| value.into()).collect(),
            resolved,
            solver: Solver::new(structure, Plan::new(structure, &parts, 2 * count, resolution), false),
            means,
            likelihoods: totals.into_iter().map(likelihood).collect::<Result<_>>()?,
            dormancy_scratch: vec![
                Default::default();
                dormancies.iter().map(|(_, strata)| strata.len()).max().unwrap_or(0)
            ],
            dormancies,
            answers: Vec::new(),
        })
    }

    /// From `values` to `answers`.
    fn evaluate(&mut self) {
        let (structure, values, answers) = (&*self.model.structure, &mut self.values[..], &mut self.answers);
        self.solver.solve(structure, values, [&[Lanes::ZERO]; 3], std::slice::from_ref(&(0..1)), answers);
        for mean in &mut self.means {
            mean.add(structure, values, answers);
        }
        for &query in &self.conditional {
            let condition = answers[self.limits.len() + query];
            for (answer, chance) in answers[query].0.iter_mut().zip(condition.0) {
                *answer = if chance > RAREST_CONDITION { *answer / chance } else { f64::NAN };
            }
        }
        for (likelihood, totals) in &mut self.likelihoods {
            let [log_likelihood, impossible] = likelihood.evaluate(structure, values);
            for &(query, total) in &*totals {
                answers[query] = match total {
                    PatientTotal::LogLikelihood => log_likelihood,
                    PatientTotal::Impossible => impossible,
                };
            }
        }
        for (query, dormant_strata) in self.dormancies.iter() {
            answers[*query] = dormancy::median(dormant_strata, structure, values, &mut self.dormancy_scratch);
        }
    }
}

impl Predictor for Exact {
    fn predict(&mut self, count: usize, sets: &[f64], answers: &mut [f64]) -> Result<()> {
        let queries = self.limits.len();
        answers.fill(f64::NAN);
        let mut rows = 0..count;
        loop {
            // Only sets that the model can run take a lane.
            let (mut taken, mut lanes) = ([0; WIDTH], 0);
            while lanes < WIDTH
                && let Some(row) = rows.next()
            {
                let width = sets.len() / count;
                if self.model.numbers.resolve(&sets[row * width..][..width], &mut self.resolved).is_ok() {
                    // Spare lanes repeat the last set, so that they need no more nodes than it does.
                    for number in self.model.numbers.varying() {
                        self.values[number].0[lanes..].fill(self.resolved.values[number]);
                    }
                    (taken[lanes], lanes) = (row, lanes + 1);
                }
            }
            if lanes == 0 {
                return Ok(());
            }
            self.evaluate();
            for (lane, row) in taken[..lanes].iter().enumerate() {
                let found = self.answers.iter().zip(&self.limits);
                for (answer, (found, &(least, most))) in answers[row * queries..].iter_mut().zip(found) {
                    *answer = found.0[lane].clamp(least, most);
                }
            }
        }
    }

    fn fork(&self) -> Box<dyn Predictor> {
        Box::new(self.clone())
    }
}
