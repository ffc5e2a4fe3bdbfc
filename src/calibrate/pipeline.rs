//! The stages of a calibration, in order.
//!
//! 1. Sequential Monte Carlo carries prior draws to the posterior, unless a warm start gives a population (`smc`).
//! 2. The exact engine's refinement is chosen on those draws, and a search restores any lost modes (`modes`).
//! 3. A warm-up fits the proposals, and Metropolis–Hastings chains run until they converge (`mcmc`, `surrogate`).
//! 4. The chains give the log evidence, the best fit and the warnings.
//! 5. The population is moved into the accepted region, and stage 3 is repeated there.
//!
//! If the draws show that the refinement was too coarse, all stages are repeated on a finer one.

use super::counter::EvaluationCounter;
use super::diagnostics::warnings;
use super::mcmc::production::{Goal, Sample};
use super::modes::{Modes, Tempering};
use super::options::Options;
use super::outcome::{Calibration, Conflict, Draws, Stop};
use super::scorer::Scorer;
use super::smc::population::{MOST_PRIOR_DRAWS, Population};
use super::smc::region::Search;
use super::smc::warm_start::{Proposals, WarmStart};
use super::smc::{laplace, region};
use super::state::Level;
use super::{best_fit, evidence};

use crate::error::{Error, Result};
use crate::math::random::{key, stream};
use crate::math::stats::evenly;
use crate::model::{Accuracy, Model, accuracy};
use crate::progress::Progress;
use crate::steps::Steps;
use crate::study::{Accept, Likelihood, Priors};

/// Sets on which the engine's refinement is chosen. They outnumber the sets on which it is checked
/// afterwards, since a failed check means sampling again.
const PILOT_SETS: usize = 256;
const CHECKED_SETS: usize = 32;

/// Draws of each tempering level that are kept for the search for modes.
const LEVEL_DRAWS: usize = 1024;

/// The prior draws on which a refit measures the invalid share.
const REFIT_PRIOR_DRAWS: u64 = 512;

pub fn calibrate(
    model: &dyn Model,
    priors: &Priors,
    likelihood: &dyn Likelihood,
    options: &Options,
    warm_start: Option<&WarmStart>,
    progress: &dyn Progress,
    steps: &Steps,
) -> Result<Calibration> {
    options.check(priors)?;
    let job = Job {
        model,
        priors,
        likelihood,
        options,
        warm_start,
        progress,
        counter: EvaluationCounter::new(steps),
    };
    let mut found = if priors.dimension() == 0 { job.score_fixed_set()? } else { job.sample_accurately()? };
    (found.evaluations, found.invalid) = job.counter.counts();
    found.warnings.extend(found.accuracy.warning.clone());
    Ok(found)
}

struct Job<'a> {
    model: &'a dyn Model,
    priors: &'a Priors,
    likelihood: &'a dyn Likelihood,
    options: &'a Options,
    warm_start: Option<&'a WarmStart>,
    progress: &'a dyn Progress,
    counter: EvaluationCounter<'a>,
}

impl Job<'_> {
    fn scorer(&self, refinement: usize, limit: Option<f64>) -> Result<Scorer<'_>> {
        Scorer::new(self.model, self.priors, self.likelihood, &self.counter, refinement, limit)
    }

    fn accuracy(&self, sets: &[Vec<f64>], coarsest: usize) -> Result<Accuracy> {
        self.counter.whole(|| accuracy(self.model, self.likelihood.queries(), sets, coarsest))
    }

    /// Samples again on a finer lattice for as long as the draws show that one is needed.
    fn sample_accurately(&self) -> Result<Calibration> {
        let mut coarsest = self.warm_start.map_or(0, |warm_start| warm_start.refinement);
        loop {
            let mut found = self.sample(coarsest)?;
            let results = [&found.posterior, &found.accepted];
            let sets: Vec<_> =
                results.iter().flat_map(|draws| evenly(&draws.sets, CHECKED_SETS)).cloned().collect();
            let checked = self.accuracy(&sets, found.accuracy.refinement)?;
            if checked.refinement <= found.accuracy.refinement {
                if checked.error_share > found.accuracy.error_share {
                    found.accuracy = Accuracy { refinement: found.accuracy.refinement, ..checked };
                }
                return Ok(found);
            }
            coarsest = checked.refinement;
        }
    }

    /// A population from the posterior, what tempering passed through, and the invalid share of the prior.
    fn temper(&self, scorer: &Scorer) -> Result<(Population, Tempering, f64)> {
        let draw = || Population::from_prior(scorer, key(self.options.seed, &[0]));
        let ((mut population, valid), invalid) = self.counter.invalid_share(draw)?;
        if population.states.is_empty() {
            return Err(self.nothing_valid(scorer));
        }
        let (prior, mut levels) = (population.states.clone(), Vec::new());
        let mut report = |reached: &Population| {
            levels.extend(evenly(&reached.states, LEVEL_DRAWS).cloned());
            let done = reached.level.power.powf(0.25);
            self.progress.update("Finding the posterior", done, "tempering from the prior");
        };
        let mut log_evidence = valid;
        if scorer.likelihood.has_patients() {
            log_evidence += population.temper_for(scorer, laplace::EARLY_LEVELS, &mut report)?;
            if population.level.power < 1.0 {
                log_evidence = laplace::jump_to_posterior(scorer, &mut population)?.unwrap_or(log_evidence);
            }
        }
        log_evidence += population.temper(scorer, report)?;
        Ok((population, Tempering { prior, levels, log_evidence }, invalid))
    }

    /// The invalid share of the prior, for a run that doesn't start from it.
    fn invalid_share(&self, scorer: &Scorer) -> Result<f64> {
        let draw = |index| self.priors.draw(&mut stream(self.options.seed, "invalid share", &[index]));
        Ok(self.counter.invalid_share(|| scorer.score((0..REFIT_PRIOR_DRAWS).map(draw).collect()))?.1)
    }

    fn sample(&self, coarsest: usize) -> Result<Calibration> {
        let seed = self.options.seed;
        let mut scorer = self.scorer(coarsest, None)?;
        let mut warnings = Vec::new();
        let warm = self
            .warm_start
            .map(|warm_start| warm_start.posterior_start(&scorer, key(seed, &[2])))
            .transpose()?;
        if matches!(warm, Some(None)) {
            warnings.push("--from was not used, as the data have moved too far from that run's; sampling started afresh".into());
        }
        let ((mut population, proposal), tempering, invalid) = match warm.flatten() {
            Some(start) => (start, None, self.invalid_share(&scorer)?),
            None => {
                let (population, tempering, invalid) = self.temper(&scorer)?;
                ((population, None), Some(tempering), invalid)
            }
        };
        warnings.extend(warnings::about_invalid(invalid));
        let pilot: Vec<_> =
            evenly(&population.states, PILOT_SETS).map(|state| scorer.set(&state.point)).collect();
        let accuracy = self.accuracy(&pilot, coarsest)?;
        if accuracy.refinement != coarsest {
            scorer = self.scorer(accuracy.refinement, None)?;
            let jumps = population.jumps.take();
            population = Population::new(
                scorer.rescore(&population.states)?,
                Level::POSTERIOR,
                population.next_seed(),
            );
            population.jumps = jumps;
            if population.states.is_empty() {
                return Err(self.nothing_valid(&scorer));
            }
        }
        let search = |tempering: Tempering| {
            self.progress.update("Finding the posterior", 1.0, "looking for other modes");
            self.counter.whole(|| Modes::search(&scorer, &population, &tempering, key(seed, &[4])))
        };
        let modes = tempering.map(search).transpose()?;
        let tempered = modes.as_ref().map(|modes| modes.restore(&scorer, &mut population)).transpose()?;

        let goal = Goal { ess: self.options.ess, sets: None };
        let report = |done, detail: &str| self.progress.update("Sampling the posterior", done, detail);
        let posterior = Sample::of(&scorer, (population, proposal), goal, report)?;
        let (log_evidence, log_evidence_se) = evidence::log_evidence(&scorer, &posterior, seed)?;
        let unvisited =
            modes.as_ref().map_or(Vec::new(), |modes| modes.unvisited(&posterior.states, log_evidence));
        warnings
            .extend(unvisited.iter().map(|&(peak, share)| warnings::about_unvisited(&scorer, peak, share)));
        if scorer.likelihood.queries().is_empty() {
            warnings.push(
                "no target is fitted, so the posterior is the prior; add rows with observed values".into(),
            );
        } else {
            warnings.extend(warnings::about_priors(&scorer, &posterior.states, &posterior.draws.sets, seed)?);
            warnings.extend(warnings::about_mean(&scorer, &posterior.states, &posterior.draws.sets)?);
            warnings.extend(tempered.and_then(|tempered| {
                warnings::about_evidence(log_evidence, tempered, self.priors.dimension())
            }));
        }
        let mut found = Calibration {
            best: self.counter.whole(|| best_fit::best_fit(&scorer, &posterior.states))?,
            posterior: posterior.draws.clone(),
            log_likelihoods: posterior.states.iter().map(|state| state.log_likelihood).collect(),
            guided: [posterior.moves.hmc.is_some(), false],
            proposals: Proposals { posterior: Some(posterior.moves.proposal.clone()), accepted: None },
            log_evidence,
            log_evidence_se,
            accuracy,
            stop: if posterior.converged && unvisited.is_empty() {
                Stop::Converged
            } else {
                Stop::PosteriorBudget
            },
            warnings,
            ..Calibration::default()
        };
        if self.options.accept.sets > 0 {
            self.accept(&posterior, self.warm_start.filter(|_| tempered.is_none()), &mut found)?;
        }
        Ok(found)
    }

    fn accept(
        &self,
        posterior: &Sample,
        warm_start: Option<&WarmStart>,
        found: &mut Calibration,
    ) -> Result<()> {
        let Options { seed, ess, accept } = *self.options;
        let scorer = self.scorer(found.accuracy.refinement, Some(accept.max_deviance))?;
        let goal = Goal { ess, sets: Some(accept.sets) };
        let report = |done, detail: &str| self.progress.update("Sampling accepted sets", done, detail);
        // A tighter limit changes the posterior's shape, so it gets moves of its own.
        let rows = self.likelihood.judged_count();
        let is_loose = Accept::is_credible(accept.max_deviance, Accept::auto_limit(rows));
        let wide = if is_loose {
            region::draws_within_wide_region(&scorer, posterior, key(seed, &[5]))?
        } else {
            None
        };
        let sample = if let Some(within) = wide {
            Sample::with_moves(&scorer, within, posterior.moves.clone(), goal, report)?
        } else {
            let searching = |detail: &str| self.progress.update("Finding the accepted region", 0.0, detail);
            let warm = warm_start
                .map(|warm_start| warm_start.accepted_start(&scorer, key(seed, &[3])))
                .transpose()?;
            let (mut population, proposal) = match warm.flatten() {
                Some(start) => start,
                None => match region::search(&scorer, posterior, key(seed, &[1]), searching)? {
                    Search::Reached(population) => (*population, None),
                    Search::Conflicting { rows, implausibility } => {
                        self.record_conflict(&rows, implausibility, found);
                        return Ok(());
                    }
                },
            };
            population.jumps = posterior.moves.proposal.jumps.clone();
            Sample::of(&scorer, (population, proposal), goal, report)?
        };
        if !sample.converged && found.stop == Stop::Converged {
            found.stop = Stop::AcceptedBudget;
        }
        found.proposals.accepted = Some(sample.moves.proposal);
        found.guided[1] = sample.moves.hmc.is_some();
        record_accepted(&scorer, sample.draws, found)
    }

    /// `rows` are positions among the `acceptance_rows`.
    fn record_conflict(&self, rows: &[usize], implausibility: f64, found: &mut Calibration) {
        let constraining = self.likelihood.acceptance_rows();
        let targets = rows.iter().map(|&row| constraining[row]).collect();
        found.conflict =
            Some(Conflict { targets, threshold: implausibility * self.options.accept.max_deviance });
        found.stop = Stop::Unreachable;
    }

    /// With nothing free, the one set is the posterior and its likelihood the evidence.
    fn score_fixed_set(&self) -> Result<Calibration> {
        let set = self.priors.central();
        let accuracy = self.accuracy(std::slice::from_ref(&set), 0)?;
        let scorer = self.scorer(accuracy.refinement, Some(self.options.accept.max_deviance))?;
        let answers = scorer.answers(std::slice::from_ref(&set))?.concat();
        let log_evidence = scorer.likelihood.log_likelihood(&answers);
        if !log_evidence.is_finite() {
            return Err(self.nothing_valid(&scorer));
        }
        let draws = Draws { chains: 1, sets: vec![set.clone()], diagnostics: Vec::new() };
        let warnings = vec![
            "every parameter is fixed, so one set was scored; give some a prior to calibrate them".into(),
        ];
        let mut found = Calibration {
            posterior: draws.clone(),
            log_likelihoods: vec![log_evidence],
            best: set,
            log_evidence,
            accuracy,
            warnings,
            ..Calibration::default()
        };
        if self.options.accept.sets > 0 {
            let implausibilities = scorer.implausibilities(&answers);
            let missed: Vec<_> =
                (0..implausibilities.len()).filter(|&row| implausibilities[row] > 1.0).collect();
            if missed.is_empty() {
                record_accepted(&scorer, draws, &mut found)?;
            } else {
                self.record_conflict(&missed, implausibilities.into_iter().fold(0.0, f64::max), &mut found);
            }
        }
        Ok(found)
    }

    /// Says why, from one draw, no set has a positive likelihood.
    fn nothing_valid(&self, scorer: &Scorer) -> Error {
        let set = scorer.set(&self.priors.draw(&mut stream(self.options.seed, "invalid", &[])));
        let answers = match scorer.answers(std::slice::from_ref(&set)) {
            Ok(answers) => answers.concat(),
            Err(error) => return error,
        };
        let (place, cause) = scorer.likelihood.explain_impossible(&answers);
        let reason = self.model.explain_invalid(&set).unwrap_or(cause);
        let tried = match self.priors.dimension() {
            0 => "with the fixed parameter values".into(),
            _ => format!("with any of {MOST_PRIOR_DRAWS} sets drawn from the priors; for one of them"),
        };
        Error::input(
            place,
            format!(
                "the model can't give the targets {tried}: {reason}. Change the priors or the model's settings"
            ),
        )
    }
}

fn record_accepted(scorer: &Scorer, draws: Draws, found: &mut Calibration) -> Result<()> {
    let answers = scorer.answers(&draws.sets)?;
    found.max_deviance = answers.iter().map(|answers| scorer.likelihood.max_deviance(answers)).collect();
    found.accepted = draws;
    Ok(())
}
