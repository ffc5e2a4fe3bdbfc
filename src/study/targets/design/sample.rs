//! New observations of one curve or row, and the counts of patients behind them.
//!
//! A cohort's patients are numbered from the longest followed to the shortest, so each interval of a curve is
//! observed in the first so many. Curves of the same patients thus share both their fates and their censoring.
//! Fates come from the model's microsimulation, or else from one uniform number u for each patient, who is free
//! of each curve's event for as long as that curve is above u (the comonotone coupling).

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rand::RngExt;
use rand_distr::{Binomial, Poisson, StandardNormal};

use super::super::observation::Observation;
use super::super::series::Ratio;
use super::super::target::{CurveKey, RawCells, Target, Term};
use crate::error::Result;
use crate::math::random::Stream;

/// How far a model's numerical error may take a chance outside 0 to 1, or a rate below 0.
const ROUNDING: f64 = 1e-6;

/// By how much the hazard behind each curve's data differs from the model's, where it does.
pub struct HazardRatios<'a>(pub IndexMap<&'a CurveKey, f64>);

impl HazardRatios<'_> {
    /// Survival in the row's data, from the model's.
    pub fn apply(&self, row: &Target, survival: f64) -> f64 {
        let ratio = self.0.get(&row.curve_key()).filter(|_| survival > 0.0);
        ratio.map_or(survival, |&ratio| survival.powf(ratio))
    }
}

/// One survival curve, or one proportion.
pub struct Sample {
    pub is_curve: bool,
    pub intervals: Vec<FollowUpInterval>,
}

/// The time from one row of a sample to the next.
pub struct FollowUpInterval {
    pub row: Target,
    /// Positions in the design's queries.
    pub start: Option<usize>,
    pub end: usize,
    /// How many of the cohort would be at risk had there been no events before.
    pub followed: u64,
}

/// Of new patients, how many are event-free at the origin and after each interval, sample after sample.
type Counts = Option<Vec<u64>>;

/// The numbers at risk and surviving in each interval. Patients are added to the cohort until each interval has its
/// `followed` number.
pub fn tabulate(
    cohort: &[Sample],
    mut count: impl FnMut(u64) -> Result<Counts>,
) -> Result<Option<Vec<Vec<[u64; 2]>>>> {
    let mut tables: Vec<_> = cohort.iter().map(|sample| vec![[0; 2]; sample.intervals.len()]).collect();
    let sizes: BTreeSet<_> =
        cohort.iter().flat_map(|sample| &sample.intervals).map(|part| part.followed).collect();
    let (mut free, mut drawn) = (vec![0; tables.iter().map(|table| table.len() + 1).sum()], 0);
    for size in sizes.into_iter().filter(|&size| size > 0) {
        let Some(added) = count(size - drawn)? else { return Ok(None) };
        free.iter_mut().zip(added).for_each(|(total, added)| *total += added);
        drawn = size;
        let mut rest = &free[..];
        for (sample, table) in cohort.iter().zip(&mut tables) {
            for (at, _) in sample.intervals.iter().enumerate().filter(|(_, part)| part.followed == size) {
                table[at] = [rest[at], rest[at + 1].min(rest[at])];
            }
            rest = &rest[table.len() + 1..];
        }
    }
    Ok(Some(tables))
}

/// Of one uniform number for each patient, how many fall below each of `chances`.
pub fn count_below(chances: &[f64], patients: u64, stream: &mut Stream) -> Counts {
    let mut order: Vec<_> = (0..chances.len()).collect();
    order.sort_by(|&a, &b| chances[b].total_cmp(&chances[a]));
    let (mut counts, mut below, mut above) = (vec![0; chances.len()], patients, 1.0);
    for at in order.into_iter().filter(|&at| chances[at] > 0.0) {
        below = binomial(below, chances[at] / above, stream)?;
        (counts[at], above) = (below, chances[at]);
    }
    Some(counts)
}

impl FollowUpInterval {
    fn survival(&self, answers: &[f64]) -> f64 {
        let ratio = Ratio { answer: self.end, given: self.start, incidence: self.row.incidence };
        self.row.as_survival(ratio.of(answers))
    }
}

impl Sample {
    pub fn asked(&self) -> impl Iterator<Item = usize> {
        self.intervals.iter().flat_map(|part| part.start.into_iter().chain([part.end]))
    }

    /// Relative or net survival: each interval's is normal, with the variance that it has in the study.
    pub fn observe_increments(
        &self,
        answers: &[f64],
        ratios: &HazardRatios,
        stream: &mut Stream,
    ) -> Option<Vec<Target>> {
        let (mut value, mut se) = (1.0_f64, 0.0_f64);
        // A precision of 0 marks a point after the curve has reached 0.
        let precisions =
            self.intervals.iter().filter_map(|part| Some((part, part.row.term?.score.numbers()[2])));
        let observe = |(interval, precision): (&FollowUpInterval, f64)| {
            let sd = precision.sqrt().recip();
            let expected = ratios.apply(&interval.row, interval.survival(answers));
            let kept = expected + sd * stream.sample::<f64, _>(StandardNormal);
            (value, se) = (value * kept, (kept * se).hypot(value * sd));
            kept.is_finite().then(|| with_observation(&interval.row, Observation::Normal { value, se }, 1.0))
        };
        precisions.filter(|&(_, precision)| precision > 0.0).map(observe).collect()
    }

    /// Whether the model's own patients give it: it is survival from the origin without a gap, at the model's hazard.
    pub fn is_countable(&self) -> bool {
        let ends = [None].into_iter().chain(self.intervals.iter().map(|part| Some(part.end)));
        self.intervals
            .iter()
            .zip(ends)
            .all(|(part, end)| part.start == end && part.row.hr_tolerance == 0.0 && !part.row.incidence)
    }

    /// The chance of no event by the origin, then by the end of each interval. Events in a gap don't count.
    pub fn chances(&self, answers: &[f64], ratios: &HazardRatios) -> Option<Vec<f64>> {
        let mut chances = vec![1.0];
        for interval in &self.intervals {
            let chance = interval.survival(answers);
            if !(-ROUNDING..=1.0 + ROUNDING).contains(&chance) {
                return None;
            }
            chances.push(chances[chances.len() - 1] * ratios.apply(&interval.row, chance.clamp(0.0, 1.0)));
        }
        Some(chances)
    }

    /// Life-table counts, or Kaplan–Meier estimates with Greenwood's errors.
    pub fn observe(&self, counts: &[[u64; 2]]) -> Vec<Target> {
        let (mut left, mut value, mut greenwood) = (u64::MAX, 1.0, 0.0);
        let observe = |(interval, &[at_risk, survivors]): (&FollowUpInterval, &[u64; 2])| {
            let at_risk = if value == 0.0 && !interval.row.is_interval() { 0 } else { at_risk };
            let has_entrants = at_risk > std::mem::replace(&mut left, survivors);
            let (exposed, earlier) = (at_risk as f64, value);
            let kept = if at_risk > 0 { survivors as f64 / exposed } else { 1.0 };
            value *= kept;
            greenwood += if kept < 1.0 { (1.0 - kept) / survivors as f64 } else { 0.0 };
            let Observation::Proportion { at_risk: written, .. } = interval.row.observation else {
                return with_observation(
                    &interval.row,
                    Observation::Interval { value: kept, at_risk: exposed },
                    1.0,
                );
            };
            // At 0 and 1 the error implies no size, so it is the `n` that `oncocal targets` writes.
            let size = match value > 0.0 && value < 1.0 {
                true => (1.0 - value) / (value * greenwood),
                false if at_risk > 0 => exposed / earlier,
                false => 1.0,
            };
            let is_told = written.is_some() || at_risk == 0 || has_entrants;
            let point = Observation::Proportion {
                value: interval.row.as_survival(value),
                size,
                at_risk: is_told.then_some(exposed),
            };
            // A row with nobody at risk stays, without weight, so that the same sets are invalid.
            with_observation(&interval.row, point, f64::from(at_risk > 0))
        };
        self.intervals.iter().zip(counts).map(observe).collect()
    }
}

fn binomial(trials: u64, chance: f64, stream: &mut Stream) -> Option<u64> {
    Binomial::new(trials, chance).ok().map(|counts| stream.sample(counts))
}

/// A normal or lognormal row or a rate, observed around `expected`.
pub fn observe_mean(row: &Target, expected: f64, stream: &mut Stream) -> Option<Observation> {
    match row.observation {
        _ if !expected.is_finite() => None,
        Observation::Normal { se, .. } => {
            let se = se / row.weight.sqrt();
            Some(Observation::Normal { value: expected + se * stream.sample::<f64, _>(StandardNormal), se })
        }
        Observation::Lognormal { sigma, .. } if expected > 0.0 => {
            let sigma = sigma / row.weight.sqrt();
            let value = expected * (sigma * stream.sample::<f64, _>(StandardNormal)).exp();
            Some(Observation::Lognormal { value, sigma })
        }
        Observation::Rate { person_years, .. } if expected >= -ROUNDING => {
            let person_years = person_years * row.weight;
            let value = match expected * person_years {
                mean if mean > 0.0 => stream.sample(Poisson::new(mean).ok()?) / person_years,
                _ => 0.0,
            };
            Some(Observation::Rate { value, person_years })
        }
        _ => None,
    }
}

pub fn with_observation(row: &Target, observation: Observation, weight: f64) -> Target {
    let pointwise = observation.score(weight);
    let term = pointwise.map(|score| Term { given: row.start, score });
    // Nothing simulated is rounded.
    let written = RawCells { se: None, ..row.written };
    Target { observation, written, interval: None, weight, pointwise, term, ..row.clone() }
}
