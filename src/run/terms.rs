//! The pointwise log likelihood of a run's sets, from which leave-one-out and power-scaling start.

use rayon::prelude::*;

use super::tables::draws::chain_length;
use super::tables::fit::Predicting;
use crate::calibrate::Draws;
use crate::error::Result;
use crate::math::linear::transpose;
use crate::study::{DataNames, Labels, PatientTotal, Query};

/// Chains are thinned to at most this many draws, and this many draws × terms.
const MOST_DRAWS: usize = 40_000;
const MOST_VALUES: usize = 4_000_000;

/// Patients' terms need further runs of the model, so they are found for one draw in this many.
const PATIENTS_STEP: usize = 4;

/// None of those limits is set lower than this.
const FEWEST_DRAWS: usize = 1000;

pub struct Terms {
    pub names: DataNames,
    /// The positions of the sets that were scored, rising: the same iterations of every chain.
    pub draws: Vec<usize>,
    /// How many of them each chain has.
    pub length: usize,
    /// By term, then draw.
    pub logs: Vec<Vec<f64>>,
}

impl Terms {
    /// `answers` are those to the targets' queries, for each of the sets.
    pub(super) fn of(model: &mut Predicting, sets: &Draws, answers: &[Vec<f64>]) -> Result<Self> {
        let study = &model.problem.study;
        let (names, count) = (DataNames::of(study, &Labels::default()), sets.sets.len());
        let mut most = MOST_DRAWS.min(MOST_VALUES / names.terms.len().max(1));
        if !study.cohorts.is_empty() {
            most = most.min(count / PATIENTS_STEP);
        }
        let step = count.div_ceil(most.max(FEWEST_DRAWS)).max(1);
        let length = chain_length(count, sets.chains).max(1);
        let draws: Vec<_> = (0..count).filter(|draw| (draw % length).is_multiple_of(step)).collect();

        let rows = study.cohorts.iter().filter_map(|cohort| cohort.rows.as_ref());
        let queries: Vec<_> =
            rows.map(|rows| Query::of_patients(rows, PatientTotal::LogLikelihood)).collect();
        let scored: Vec<_> = draws.iter().map(|&draw| sets.sets[draw].clone()).collect();
        let patients = model.answers(&queries, &scored)?;
        let of_draw = |(&draw, patients): (&usize, Vec<f64>)| {
            [study.targets.pointwise(&answers[draw]), patients].concat()
        };
        let by_draw: Vec<_> = draws.par_iter().zip(patients).map(of_draw).collect();
        Ok(Self { names, draws, length: length.div_ceil(step), logs: transpose(&by_draw) })
    }

    /// The name of each source of data, and the sum of its terms in each of the `draws`.
    pub fn by_source(&self) -> Vec<(String, Vec<f64>)> {
        let mut terms = self.logs.iter();
        let summed = |(name, count): &(String, usize)| {
            let mut sums = vec![0.0; self.draws.len()];
            for logs in terms.by_ref().take(*count) {
                sums.iter_mut().zip(logs).for_each(|(sum, log)| *sum += log);
            }
            (name.clone(), sums)
        };
        self.names.sources.iter().map(summed).collect()
    }
}
