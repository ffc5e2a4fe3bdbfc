//! One proposed study, checked, and its expected value of sample information (EVSI) at each size.
//!
//! The study is simulated from each set (`sampling`), and each alternative's lead is regressed on its summaries
//! (`information`).

use rayon::prelude::*;

use super::design::{Cost, Design};
use super::observation::Observation;
use super::sampling::varies;
use crate::decide::basis::Basis;
use crate::decide::comparison::Assessment;
use crate::decide::information::{SETS_PER_PREDICTOR, value_of_learning};
use crate::decide::precision::Estimate;
use crate::error::Result;
use crate::input::{Place, Scope};
use crate::math::random::stream;
use crate::math::regression::Smoother;
use crate::model::Model;
use crate::readable::grouped;

const LARGEST_SIZE: f64 = 1e7;
const MOST_SIZES: usize = 30;
const MOST_OBSERVATIONS: usize = 12;

/// Each set's study is repeated until there are about this many in all, up to `MOST_REPEATS` times.
const STUDIES_WANTED: usize = 5000;
const MOST_REPEATS: usize = 10;

/// Below this many sets, even one summary's regression deserves a warning.
const SETS_ADVISED: usize = 500;

pub struct Proposal {
    pub name: String,
    /// In rising order.
    pub sizes: Vec<u64>,
    pub cost: Option<Cost>,
    observations: Vec<Observation>,
    place: Place,
}

impl Proposal {
    /// `model` is the run's, or else why there is none.
    pub fn read(
        name: &str,
        design: &Design,
        place: Place,
        scope: &Scope,
        model: Result<&dyn Model, &str>,
    ) -> Result<Self> {
        let lists =
            [("sizes", design.sizes.len(), MOST_SIZES), ("observe", design.observe.len(), MOST_OBSERVATIONS)];
        for (key, count, most) in lists {
            if !(1..=most).contains(&count) {
                return Err(place
                    .key(key)
                    .error(format!("has {count} items; it must have from 1 to {most}")));
            }
        }
        let mut sizes = Vec::new();
        for (index, &size) in design.sizes.iter().enumerate() {
            let place = place.key("sizes").index(index);
            if size.fract() != 0.0 || !(1.0..=LARGEST_SIZE).contains(&size) {
                let largest = grouped(&LARGEST_SIZE.to_string());
                let cause = format!("is {size}; a study's size must be a whole number from 1 to {largest}");
                return Err(place.error(cause));
            }
            if sizes.contains(&(size as u64)) {
                return Err(place.error(format!("the size {size} is repeated; keep one")));
            }
            sizes.push(size as u64);
        }
        sizes.sort_unstable();
        for (key, amount) in design.cost.iter().flat_map(|cost| [("fixed", cost.fixed), ("each", cost.each)])
        {
            if !(0.0..f64::INFINITY).contains(&amount) {
                let cause = format!("is {amount}; a cost must be a finite number, 0 or more");
                return Err(place.key("cost").key(key).error(cause));
            }
        }
        let observations = (design.observe.iter().enumerate())
            .map(|(index, item)| Observation::read(item, &place.key("observe").index(index), scope, model))
            .collect::<Result<_>>()?;
        Ok(Self { name: name.into(), sizes, cost: design.cost, observations, place })
    }

    /// For one person, by choice and then size.
    pub fn evsi(
        &self,
        basis: &Basis,
        assessments: &[Assessment],
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Vec<Estimate>>> {
        let sets = basis.rows.len();
        let repeats = (STUDIES_WANTED / sets).clamp(1, MOST_REPEATS);
        let mut summaries = vec![Vec::new(); self.sizes.len()];
        for (index, observation) in self.observations.iter().enumerate() {
            let distributions = observation.distributions(basis)?;
            if !distributions.differ_between_sets() {
                let place = self.place.key("observe").index(index);
                warnings
                    .push(format!("{place}: this is the same in every set, so seeing it teaches nothing"));
                continue;
            }
            let mut stream = stream(basis.options.seed, "research", &[index as u64]);
            for (all, own) in
                summaries.iter_mut().zip(distributions.simulate(&self.sizes, repeats, &mut stream))
            {
                all.extend(own.into_iter().filter(|summary| varies(summary)));
            }
        }
        let predictors = summaries.iter().map(Vec::len).max().unwrap_or(0);
        let needed = SETS_ADVISED.max(SETS_PER_PREDICTOR * predictors);
        if sets < needed {
            warnings.push(format!(
                "with only {sets} sets the EVSI of `{}` is rough, and may be too high; use {needed} or more",
                self.name
            ));
        }
        if predictors > Smoother::MOST_INTERACTING {
            warnings.push(format!(
                "the EVSI of `{}` leaves out interactions, as its data have over {} summaries; it may be too low",
                self.name,
                Smoother::MOST_INTERACTING
            ));
        }
        let mut by_choice = vec![Vec::<Estimate>::new(); assessments.len()];
        for summaries in &summaries {
            let smoother =
                Smoother::new(&summaries.iter().map(Vec::as_slice).collect::<Vec<_>>()).repeating(repeats);
            by_choice.par_iter_mut().zip(assessments).for_each(|(estimates, assessment)| {
                let own = value_of_learning(&smoother, &assessment.comparison);
                // A larger study could ignore its added patients, so it is worth no less.
                let smaller = estimates.last().copied().filter(|smaller| smaller.value > own.value);
                estimates.push(smaller.unwrap_or(own));
            });
        }
        Ok(by_choice)
    }
}
