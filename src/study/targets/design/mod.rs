//! Simulates new targets with the sample sizes and follow-up of the fitted rows.
//!
//! The numbers at risk give each cohort's censoring and late entry. Curves and proportions are counted in a new
//! cohort of that design, and other rows are drawn around their predictions.

mod sample;

use indexmap::IndexMap;
use rand::RngExt;
use rand_distr::StandardNormal;

use self::sample::{
    FollowUpInterval, HazardRatios, Sample, count_below, observe_mean, tabulate, with_observation,
};
use super::collection::Targets;
use super::conditional::condition;
use super::curves::Curves;
use super::observation::Observation;
use super::target::{CurveKey, Target, curve_of};
use crate::error::Result;
use crate::math::random::Stream;
use crate::study::Query;
use crate::study::likelihood::{Likelihood, Microsimulate, Simulator, Truth};
use crate::study::patients::{Cohort, with_patients};

/// Patients simulated where a row doesn't say how many there were.
const LARGE_COHORT: u64 = 250_000;

/// More than any study has, and few enough to count exactly in floating point.
const MOST_PATIENTS: f64 = 1e15;

/// A row with a tolerance is simulated as the smaller sample that it is scored as.
#[derive(Default)]
pub struct TargetsDesign {
    queries: Vec<Query>,
    /// Each holds the samples that count the same patients.
    cohorts: Vec<Vec<Sample>>,
    /// Curves that are scored by normal increments.
    relative: Vec<Sample>,
    /// Normal and lognormal rows and rates, each with its query.
    means: Vec<(Target, usize)>,
    /// The `hr_tolerance` of each curve that has one.
    hr_tolerances: IndexMap<CurveKey, f64>,
    curves: Curves,
    is_conservative: bool,
}

impl TargetsDesign {
    pub fn of(targets: &Targets) -> Result<Self> {
        let is_conservative = targets.rows().iter().any(Target::shares_cohort);
        let mut design = Self { curves: targets.curves, is_conservative, ..Self::default() };
        let mut by_curve = IndexMap::<_, Vec<_>>::new();
        for row in targets.rows().iter().filter(|row| row.is_fitted()).cloned() {
            if row.hr_tolerance > 0.0 {
                design.hr_tolerances.insert(row.curve_key(), row.hr_tolerance);
            }
            match (row.observation, curve_of(&row)) {
                (Observation::Normal { .. }, Some(curve)) if row.increments => {
                    by_curve.entry(curve).or_default().push(row);
                }
                (
                    Observation::Normal { .. } | Observation::Lognormal { .. } | Observation::Rate { .. },
                    _,
                ) => {
                    let query = design.ask(&row, row.query.time);
                    design.means.push((row, query));
                }
                (Observation::Proportion { size: 0.0, .. }, _) => {}
                (_, Some(curve)) => by_curve.entry(curve).or_default().push(row),
                (_, None) => {
                    let sample = design.sample_of(vec![row], false);
                    design.cohorts.push(vec![sample]);
                }
            }
        }
        let mut by_patients = IndexMap::<_, Vec<_>>::new();
        for mut rows in by_curve.into_values() {
            rows.sort_by(|a, b| a.query.time.unwrap_or(0.0).total_cmp(&b.query.time.unwrap_or(0.0)));
            // However they are scored, the points of a curve came from one cohort.
            condition(&mut rows.iter_mut().collect::<Vec<_>>())?;
            let Target { query, source, cohort, increments, .. } = rows[0].clone();
            let sample = design.sample_of(rows, true);
            let patients = (query.group, cohort.is_empty().then_some(source), cohort);
            if increments { &mut design.relative } else { by_patients.entry(patients).or_default() }
                .push(sample);
        }
        design.cohorts.extend(by_patients.into_values());
        Ok(design)
    }

    fn shared(&self) -> impl Iterator<Item = &Vec<Sample>> {
        self.cohorts.iter().filter(|cohort| cohort.len() > 1)
    }

    fn ask(&mut self, row: &Target, time: Option<f64>) -> usize {
        let query = Query { time, ..row.query.clone() };
        self.queries.iter().position(|known| *known == query).unwrap_or_else(|| {
            self.queries.push(query);
            self.queries.len() - 1
        })
    }

    /// Reads censoring and late entry from each number at risk over the survival before it.
    fn sample_of(&mut self, rows: Vec<Target>, is_curve: bool) -> Sample {
        let (mut intervals, mut survival) = (Vec::new(), 1.0);
        for row in rows {
            let Some(term) = row.term else { continue };
            let [_, kept, lost] = term.score.numbers();
            let (kept, lost) = if row.incidence { (lost, kept) } else { (kept, lost) };
            let at_risk = if row.increments { 0.0 } else { kept + lost };
            intervals.push(FollowUpInterval {
                start: term.given.map(|time| self.ask(&row, Some(time))),
                end: self.ask(&row, row.query.time),
                followed: if at_risk > 0.0 {
                    (at_risk / survival).min(MOST_PATIENTS).round() as u64
                } else {
                    0
                },
                row,
            });
            // Half a survivor stands for none, in case others enter later.
            survival *= if kept > 0.0 && at_risk > 0.0 { kept / at_risk } else { 0.5 / at_risk.max(0.5) };
        }
        Sample { is_curve, intervals }
    }

    /// New fitted rows, scored as if they had been read from a file; `None` if the truth is invalid.
    pub fn simulate_targets(&self, truth: Truth, stream: &mut Stream) -> Result<Option<Targets>> {
        let mut draw = |sd: f64| (sd * stream.sample::<f64, _>(StandardNormal)).exp();
        let ratios = &HazardRatios(self.hr_tolerances.iter().map(|(curve, &sd)| (curve, draw(sd))).collect());
        let mut observed = Vec::new();
        for cohort in &self.cohorts {
            let Some(counts) = self.count(cohort, truth, ratios, stream)? else { return Ok(None) };
            observed
                .extend(cohort.iter().zip(counts).map(|(sample, counts)| (sample, sample.observe(&counts))));
        }
        let answers = self.expected(truth, self.relative.iter().flat_map(Sample::asked), stream)?;
        for sample in &self.relative {
            let Some(own) = sample.observe_increments(&answers, ratios, stream) else { return Ok(None) };
            observed.push((sample, own));
        }
        let mut rows = Vec::new();
        for (sample, mut own) in observed {
            if sample.is_curve && self.curves == Curves::Conditional {
                condition(&mut own.iter_mut().collect::<Vec<_>>())?;
            }
            rows.extend(own);
        }
        let answers = self.expected(truth, self.means.iter().map(|mean| mean.1), stream)?;
        for (row, query) in &self.means {
            let Some(observation) = observe_mean(row, ratios.apply(row, answers[*query]), stream) else {
                return Ok(None);
            };
            rows.push(with_observation(row, observation, 1.0));
        }
        Ok(Some(Targets::index(rows, self.curves)))
    }

    /// One answer for each of the design's queries, of which only those `asked` need be known.
    fn expected(
        &self,
        truth: Truth,
        asked: impl Iterator<Item = usize>,
        stream: &mut Stream,
    ) -> Result<Vec<f64>> {
        match truth {
            Truth::Expected(answers) | Truth::Both(answers, _) => Ok(answers.to_vec()),
            Truth::Patients(simulate) => self.among_patients(LARGE_COHORT, simulate, asked, stream),
        }
    }

    /// The answers to the `asked` queries among new patients, and NaN for the others.
    fn among_patients(
        &self,
        patients: u64,
        simulate: Microsimulate,
        asked: impl Iterator<Item = usize>,
        stream: &mut Stream,
    ) -> Result<Vec<f64>> {
        let (places, queries): (Vec<_>, Vec<_>) = asked.map(|at| (at, self.queries[at].clone())).unzip();
        let mut answers = vec![f64::NAN; self.queries.len()];
        if !queries.is_empty() {
            for (at, answer) in places.into_iter().zip(simulate(&queries, patients, stream.random())?) {
                answers[at] = answer;
            }
        }
        Ok(answers)
    }

    /// For each interval of each sample of a new cohort, the number at risk and the survivors.
    fn count(
        &self,
        cohort: &[Sample],
        truth: Truth,
        ratios: &HazardRatios,
        stream: &mut Stream,
    ) -> Result<Option<Vec<Vec<[u64; 2]>>>> {
        let intervals = || cohort.iter().flat_map(|sample| &sample.intervals);
        let simulate = match truth {
            Truth::Patients(simulate) => Some(simulate),
            Truth::Both(_, simulate) if cohort.len() > 1 => Some(simulate),
            _ => None,
        };
        if let Some(simulate) = simulate.filter(|_| cohort.iter().all(Sample::is_countable)) {
            return tabulate(cohort, |patients| {
                let shares =
                    self.among_patients(patients, simulate, intervals().map(|part| part.end), stream)?;
                let shares = cohort.iter().flat_map(|sample| {
                    [1.0].into_iter().chain(sample.intervals.iter().map(|part| shares[part.end]))
                });
                let count = |share: f64| (share * patients as f64).round() as u64;
                Ok(shares.map(|share| (0.0..=1.0).contains(&share).then(|| count(share))).collect())
            });
        }
        let answers = self.expected(truth, cohort.iter().flat_map(Sample::asked), stream)?;
        let chances: Option<Vec<_>> = cohort.iter().map(|sample| sample.chances(&answers, ratios)).collect();
        let Some(chances) = chances.map(|chances| chances.concat()) else { return Ok(None) };
        tabulate(cohort, |patients| Ok(count_below(&chances, patients, stream)))
    }
}

impl Simulator for TargetsDesign {
    fn queries(&self) -> &[Query] {
        &self.queries
    }

    fn simulate(
        &self,
        truth: Truth,
        cohorts: &[Cohort],
        stream: &mut Stream,
    ) -> Result<Option<Box<dyn Likelihood>>> {
        let Some(targets) = self.simulate_targets(truth, stream)? else { return Ok(None) };
        let summaries = cohorts.iter().map(|cohort| (&cohort.summary, cohort.summary.group.as_str()));
        Ok(Some(with_patients(Box::new(targets.with_estimates(summaries)?), cohorts)))
    }

    fn shares_patients(&self) -> bool {
        self.shared().next().is_some()
    }

    fn counts_patients_twice(&self) -> bool {
        self.shared().any(|cohort| cohort[0].intervals.iter().any(|part| !part.row.shares_cohort()))
    }

    fn is_conservative(&self) -> bool {
        self.is_conservative
    }
}
