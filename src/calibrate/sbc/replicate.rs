//! One replicate: a true set from the prior, data simulated from it, and a refit to those.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::coverage::{DRAWS, covers, thin};
use super::patients;
use super::plan::{Plan, has_microsim};
use super::published::PublishedCoverage;
use crate::calibrate::{Options, Stop, calibrate};
use crate::error::Result;
use crate::math::random::{Stream, stream};
use crate::math::stats::{mean, sorted, variance};
use crate::model::{Engine, Problem, accuracy, predict_all};
use crate::progress::Silent;
use crate::steps::Steps;
use crate::study::{Accept, Design, Likelihood, Query, Truth};

const MOST_REDRAWS: usize = 20_000;

/// More accepted sets would cost time and hardly move their intervals.
const MOST_SETS: usize = 1000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Replicate {
    /// From 0.
    pub index: usize,
    /// Invalid sets drawn before the true one.
    pub redrawn: usize,
    /// The free parameters' true values.
    pub truth: Vec<f64>,
    /// The refit, or why it failed.
    pub refit: Result<Refit, String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Refit {
    /// Whether the posterior converged.
    pub converged: bool,
    pub evaluations: u64,
    /// The free parameters, then the log-likelihood.
    pub quantities: Vec<RankStatistic>,
    #[serde(default)]
    pub published: PublishedCoverage,
}

/// Where a true value fell in its posterior.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RankStatistic {
    pub truth: f64,
    pub mean: f64,
    pub sd: f64,
    /// From 0 to `DRAWS`.
    pub rank: usize,
    /// Whether the central interval held the truth, at each of `LEVELS`; for parameters only.
    pub covered: Option<[bool; 3]>,
}

impl Replicate {
    pub(super) fn run(problem: &Problem, design: &Design, plan: &Plan, index: usize) -> Result<Self> {
        let priors = &problem.study.priors;
        let stream = &mut stream(plan.seed, "sbc", &[index as u64]);
        let mut set = priors.central();
        // Invalid sets have no likelihood, so the prior that the sampler uses leaves them out too.
        for redrawn in 0..MOST_REDRAWS {
            if priors.constrain(&priors.draw(stream), &mut set).is_finite()
                && let Some(likelihood) = simulate(problem, design, plan, &set, stream)?
            {
                let refit = refit(problem, likelihood.as_ref(), plan, &set, stream)
                    .map_err(|error| error.to_string());
                let truth = priors.free().iter().map(|&parameter| set[parameter]).collect();
                return Ok(Self { index, redrawn, truth, refit });
            }
        }
        let reason = problem.model.explain_invalid(&set).unwrap_or_else(|| {
            "a prediction is missing, a proportion is outside 0 to 1, or a survival curve rises".into()
        });
        Err(problem.study.root.key("priors").error(format!(
            "no targets could be simulated from {MOST_REDRAWS} sets drawn from the priors; for one of them: \
             {reason}. Change the priors or the model's settings"
        )))
    }
}

fn simulate(
    problem: &Problem,
    design: &Design,
    plan: &Plan,
    set: &[f64],
    stream: &mut Stream,
) -> Result<Option<Box<dyn Likelihood>>> {
    let (model, sets) = (problem.model.as_ref(), [set.to_vec()]);
    let answer = |queries: &[Query], engine| -> Result<Vec<f64>> {
        Ok(predict_all(model.predictor(queries, engine)?.as_ref(), &sets, queries.len())?.concat())
    };
    let count = |queries: &[Query], patients, seed| answer(queries, Engine::Microsim { patients, seed });
    let cohorts = match model.fits_patients() {
        Some(model) => patients::simulate(model, &problem.study, set, stream)?,
        None => Some(Vec::new()),
    };
    let Some(cohorts) = &cohorts else { return Ok(None) };
    if plan.microsim || design.queries().is_empty() {
        return design.simulate(Truth::Patients(&count), cohorts, stream);
    }
    let refinement = accuracy(model, design.queries(), &sets, 0)?.refinement;
    let expected = answer(design.queries(), Engine::Exact { refinement })?;
    match has_microsim(problem, design) {
        true => design.simulate(Truth::Both(&expected, &count), cohorts, stream),
        false => design.simulate(Truth::Expected(&expected), cohorts, stream),
    }
}

fn refit(
    problem: &Problem,
    likelihood: &dyn Likelihood,
    plan: &Plan,
    truth: &[f64],
    stream: &mut Stream,
) -> Result<Refit> {
    let (model, study) = (problem.model.as_ref(), &problem.study);
    let accept = Accept { sets: study.accept.sets.min(MOST_SETS), ..study.accept };
    let options = Options { seed: stream.random(), ess: plan.ess, accept };
    let found = calibrate(model, &study.priors, likelihood, &options, None, &Silent, &Steps::default())?;
    let all = &found.posterior.sets;
    let mut thinned = thin(all);

    let mut quantities = Vec::new();
    for &parameter in study.priors.free() {
        let column = |sets: &[Vec<f64>]| sets.iter().map(|set| set[parameter]).collect::<Vec<_>>();
        let (values, truth) = (sorted(&column(all)), truth[parameter]);
        let rank = rank(truth, &column(&thinned), stream);
        quantities.push(RankStatistic::new(truth, &values, rank, Some(covers(&values, truth))));
    }

    thinned.push(truth.to_vec());
    let likelihood = likelihood.for_posterior();
    let predictor =
        model.predictor(likelihood.queries(), Engine::Exact { refinement: found.accuracy.refinement })?;
    let answers = predict_all(predictor.as_ref(), &thinned, likelihood.queries().len())?;
    // `max` turns NaN into −∞.
    let score = |answers: &Vec<f64>| likelihood.log_likelihood(answers).max(f64::NEG_INFINITY);
    let scores: Vec<_> = answers.iter().map(score).collect();
    let (own, draws) = (scores[DRAWS], &scores[..DRAWS]);
    quantities.push(RankStatistic::new(own, draws, rank(own, draws, stream), None));
    let converged = matches!(found.stop, Stop::Converged | Stop::AcceptedBudget | Stop::Unreachable);
    let published = PublishedCoverage::of(problem, &found, truth)?;
    Ok(Refit { converged, evaluations: found.evaluations, quantities, published })
}

impl RankStatistic {
    fn new(truth: f64, draws: &[f64], rank: usize, covered: Option<[bool; 3]>) -> Self {
        Self { truth, mean: mean(draws), sd: variance(draws).sqrt(), rank, covered }
    }
}

/// The number of draws below the truth, with ties broken at random.
fn rank(truth: f64, draws: &[f64], stream: &mut Stream) -> usize {
    let below = draws.iter().filter(|&&draw| draw < truth).count();
    let ties = draws.iter().filter(|&&draw| draw == truth).count();
    below + stream.random_range(0..=ties as u64) as usize
}
