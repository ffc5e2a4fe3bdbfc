//! A run's three answers: did the sampler converge, does the model fit, and did it predict the held-out rows?
//!
//! The fit is judged by a posterior predictive check (Gelman, Meng and Stern 1996; the paper was not consulted).
//! For each posterior draw, data are simulated from the model, and their deviance is set against that of the
//! observed data. The p-value is the share of simulations that fit at least as badly. There is one for each curve,
//! and one for the sum over all curves.
//!
//! A `validate` row is set against its posterior predictive distribution: new observations of that row, simulated
//! over the posterior with the data's own noise. Its p-value is two-sided.
//!
//! A p-value from b such simulations among n is (b + 1) / (n + 1). The curves share one level equally (Bonferroni),
//! and so do the `validate` rows.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::math::random::stream;
use crate::math::stats::{Summary, evenly};
use crate::readable::{counted, figure, ranged};
use crate::study::{Query, Target, Targets};

/// The chance of a false alarm that is allowed to the overall check, to all the curves, and to all held-out rows.
pub const LEVEL: f64 = 0.01;

/// Simulations for each check, unless its threshold needs more.
const SIMULATIONS: usize = 4000;

/// A check can fail with fewer than this many simulations as extreme as the data, however small its threshold.
const FEW: usize = 4;

/// Values this close, as a share of their size, are equal: counts often are.
const TIE: f64 = 1e-9;

/// How many failing curves a warning names.
const NAMED: usize = 3;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Verdict {
    pub converged: bool,
    /// `None` if no row was fitted, or the predictions failed.
    pub fit: Option<FitCheck>,
    /// `None` if no `validate` row could be judged.
    pub validation: Option<Validation>,
    /// How many patients have outcomes that most posterior draws rule out. `None` in a run without patients.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub impossible_patients: Option<usize>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FitCheck {
    /// Whether the overall check and every curve's passed.
    pub passed: bool,
    /// Of all curves together.
    pub p_value: f64,
    /// A curve fails at this p-value or below.
    pub curve_threshold: f64,
    pub curves: Vec<CurveCheck>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CurveCheck {
    pub endpoint: String,
    pub group: String,
    pub source: String,
    pub passed: bool,
    pub p_value: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Validation {
    /// Whether no row was clearly missed.
    pub passed: bool,
    /// How many rows were judged, lie within their 95% predictive interval, and were clearly missed.
    pub rows: usize,
    pub within: usize,
    pub missed: usize,
    /// A row is clearly missed at this p-value or below.
    pub threshold: f64,
}

/// A `validate` row's 95% predictive interval, and the p-value of its observation or range.
#[derive(Clone, Copy)]
pub(super) struct Predictive {
    pub summary: Summary,
    pub p_value: f64,
}

/// How many simulations were at least as extreme as the data, and how many there were.
#[derive(Clone, Copy, Default)]
struct Tally {
    extreme: usize,
    all: usize,
}

impl Tally {
    /// Counts `high ≥ low` as extreme, and leaves out a simulation that has no value.
    fn of(high: f64, low: f64) -> Self {
        let is_extreme = high >= low || low - high <= TIE * high.abs().max(TIE);
        Self { extreme: is_extreme.into(), all: (!high.is_nan() && !low.is_nan()).into() }
    }

    fn plus(self, other: Self) -> Self {
        Self { extreme: self.extreme + other.extreme, all: self.all + other.all }
    }

    fn p_value(self) -> f64 {
        (self.extreme + 1) as f64 / (self.all + 1) as f64
    }

    /// A larger number of simulations, if these are too few to tell on which side of `threshold` the p-value is.
    fn needs(self, threshold: f64) -> Option<usize> {
        let needed = (FEW as f64 / threshold).ceil() as usize;
        (self.extreme < FEW && needed > SIMULATIONS).then_some(needed)
    }
}

/// "p = 0.43"
pub fn p_text(p_value: f64) -> String {
    if p_value < 0.001 { "p < 0.001".into() } else { format!("p = {}", figure(p_value, 2)) }
}

impl FitCheck {
    /// `answers` are the model's, for each posterior draw.
    pub(super) fn of(targets: &Targets, answers: &[Vec<f64>], seed: u64) -> Option<Self> {
        let names = targets.curve_names();
        if names.is_empty() || answers.is_empty() {
            return None;
        }
        let answers: Vec<_> = evenly(answers, SIMULATIONS).cloned().collect();
        let mut tallies = simulate_curves(targets, &answers, SIMULATIONS, seed);
        let overall = tallies.pop().filter(|tally| tally.all > 0)?;
        let curve_threshold = LEVEL / names.len() as f64;
        let curves = names.into_iter().zip(tallies).map(|(name, mut tally)| {
            if let Some(count) = tally.needs(curve_threshold) {
                let (alone, answers) = only(targets, &name.rows, &answers);
                tally = simulate_curves(&alone, &answers, count, seed)[0];
            }
            let (p_value, passed) = (tally.p_value(), tally.p_value() > curve_threshold);
            CurveCheck { endpoint: name.endpoint, group: name.group, source: name.source, passed, p_value }
        });
        let curves: Vec<_> = curves.collect();
        let passed = overall.p_value() > LEVEL && curves.iter().all(|curve| curve.passed);
        Some(Self { passed, p_value: overall.p_value(), curve_threshold, curves })
    }

    /// "posterior predictive p = 0.003 over all 6 curves, and os of north fails"
    pub fn evidence(&self) -> String {
        let overall = format!("posterior predictive {}", p_text(self.p_value));
        let mut failed: Vec<_> = self.curves.iter().filter(|curve| !curve.passed).collect();
        failed.sort_by(|one, other| one.p_value.total_cmp(&other.p_value));
        let named: Vec<_> = failed.iter().take(NAMED).map(|curve| self.name(curve)).collect();
        let all = match self.curves.len() {
            2 => "both curves".into(),
            count => format!("all {}", counted(count, "curve")),
        };
        match failed.len() {
            _ if self.curves.len() == 1 => overall,
            0 => format!("{overall} over {all}, and none fails alone"),
            1 => format!("{overall} over {all}, and {} fails", named[0]),
            count if count <= NAMED => {
                format!("{overall} over {all}, and these fail: {}", named.join(", "))
            }
            count => format!("{overall} over {all}, and {count} fail, such as {}", named.join(", ")),
        }
    }

    /// With its source, where another curve has the same endpoint and group.
    fn name(&self, curve: &CurveCheck) -> String {
        let is_alike =
            |other: &&CurveCheck| (&other.endpoint, &other.group) == (&curve.endpoint, &curve.group);
        let query = Query::new(&curve.endpoint, &curve.group, None);
        match self.curves.iter().filter(is_alike).count() > 1 && !curve.source.is_empty() {
            true => format!("{query} ({})", curve.source),
            false => query.to_string(),
        }
    }

    pub(super) fn warning(&self) -> Option<String> {
        (!self.passed).then(|| {
            format!(
                "the model does not fit its targets ({}), so its ranges may be too narrow or in the wrong place; \
                 check those rows, let the model follow them, or give a very large source a `tolerance`",
                self.evidence()
            )
        })
    }
}

/// A tally for each curve, and then one for their sum.
fn simulate_curves(targets: &Targets, answers: &[Vec<f64>], count: usize, seed: u64) -> Vec<Tally> {
    let simulate = |index: usize| {
        let mut stream = stream(seed, "fit check", &[count as u64, index as u64]);
        let mut pairs = targets.discrepancies(&answers[index % answers.len()], &mut stream);
        pairs.push([0, 1].map(|side| pairs.iter().map(|pair| pair[side]).sum()));
        pairs.into_iter().map(|[observed, simulated]| Tally::of(simulated, observed)).collect::<Vec<_>>()
    };
    let sum =
        |one: Vec<Tally>, other: Vec<Tally>| one.into_iter().zip(other).map(|(a, b)| a.plus(b)).collect();
    (0..count).into_par_iter().map(simulate).reduce_with(sum).unwrap_or_default()
}

/// Some rows of the targets, and the answers to their queries alone.
fn only(targets: &Targets, rows: &[usize], answers: &[Vec<f64>]) -> (Targets, Vec<Vec<f64>>) {
    let alone = targets.select(|row| rows.iter().any(|&at| std::ptr::eq(row, &targets.rows()[at])));
    let place = |query| targets.queries().iter().position(|other| other == query);
    let places: Vec<_> = alone.queries().iter().filter_map(place).collect();
    let answers = answers.iter().map(|all| places.iter().map(|&at| all[at]).collect()).collect();
    (alone, answers)
}

/// What a `validate` row holds: its range, or its observation as both ends.
fn held_out(target: &Target) -> Option<(f64, f64)> {
    let ends = target.observed().map(|value| (value, value)).or(target.interval());
    ends.filter(|_| target.validate)
}

fn row_threshold(targets: &Targets) -> f64 {
    LEVEL / targets.rows().iter().filter_map(held_out).count() as f64
}

/// For each row; `None` unless it is held out, and every draw predicts it.
pub(super) fn predictives(targets: &Targets, answers: &[Vec<f64>], seed: u64) -> Vec<Option<Predictive>> {
    let answers: Vec<_> = evenly(answers, SIMULATIONS).collect();
    let threshold = row_threshold(targets);
    let judge = |(row, target): (usize, &Target)| {
        let (lower, upper) = held_out(target).filter(|_| !answers.is_empty())?;
        let simulate = |count: usize| {
            let mut stream = stream(seed, "validation", &[row as u64]);
            // A range has no sampling noise.
            let draw = |answers: &&Vec<f64>| match target.is_range() {
                true => Some(targets.predicted(row, answers)),
                false => targets.replicate(row, answers, &mut stream),
            };
            let values = answers.iter().cycle().take(count).map(draw);
            values.map(|value| value.filter(|value| value.is_finite())).collect::<Option<Vec<_>>>()
        };
        let smaller_tail = |values: &[f64]| {
            let above =
                values.iter().map(|&value| Tally::of(value, lower)).fold(Tally::default(), Tally::plus);
            let below =
                values.iter().map(|&value| Tally::of(upper, value)).fold(Tally::default(), Tally::plus);
            if above.extreme < below.extreme { above } else { below }
        };
        let values = simulate(SIMULATIONS)?;
        let (summary, mut tail) = (Summary::of(&values), smaller_tail(&values));
        if let Some(count) = tail.needs(threshold / 2.0) {
            tail = smaller_tail(&simulate(count)?);
        }
        let p_value = (2.0 * tail.p_value()).min(1.0);
        Some(Predictive { summary, p_value })
    };
    targets.rows().par_iter().enumerate().map(judge).collect()
}

/// Whether a row with this p-value lies within its 95% predictive interval.
pub fn is_within(p_value: f64) -> bool {
    p_value > 0.05
}

impl Validation {
    /// With a warning if a row was clearly missed.
    pub(super) fn of(targets: &Targets, rows: &[Option<Predictive>]) -> (Option<Self>, Option<String>) {
        let threshold = row_threshold(targets);
        let judged: Vec<_> =
            targets.rows().iter().zip(rows).filter_map(|(row, found)| Some((row, (*found)?))).collect();
        let missed: Vec<_> = judged.iter().filter(|(_, found)| found.p_value <= threshold).collect();
        let validation = Self {
            passed: missed.is_empty(),
            rows: judged.len(),
            within: judged.iter().filter(|(_, found)| is_within(found.p_value)).count(),
            missed: missed.len(),
            threshold,
        };
        // The smallest p-values are all equal, so the worst row is the one most standard deviations away.
        let distance = |(target, found): &(&Target, Predictive)| {
            let (lower, upper) = held_out(target).unwrap_or_default();
            (lower - found.summary.mean).max(found.summary.mean - upper) / found.summary.sd
        };
        let worst = missed.iter().max_by(|one, other| distance(one).total_cmp(&distance(other)));
        let warning = worst.map(|(target, Predictive { summary, .. })| {
            let (lower, upper) = held_out(target).unwrap_or_default();
            let observed = match target.is_range() {
                true => format!("{} to {}", figure(lower, 3), figure(upper, 3)),
                false => figure(lower, 3),
            };
            format!(
                "the model fails validation: it clearly misses {} of {}, at worst {} ({}), which is {observed} \
                 against a predicted {}; find out why before relying on predictions beyond the fitted data",
                validation.missed,
                counted(validation.rows, "held-out target"),
                target.query,
                target.place,
                ranged(summary.mean, summary.lower, summary.upper),
            )
        });
        ((validation.rows > 0).then_some(validation), warning)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use statrs::distribution::{ChiSquared, ContinuousCDF, Normal};

    use super::*;
    use crate::input::Table;
    use crate::study::Curves;

    /// One normal row with a standard error of 1 for each value, each in a group of its own.
    fn normal_rows(values: &[f64], role: &str) -> Targets {
        let rows = values.iter().enumerate().map(|(at, value)| format!("x,g{at},{value},1,normal,{role}\n"));
        let text = format!("endpoint,group,value,se,likelihood,use\n{}", rows.collect::<String>());
        Targets::read(&[Table::from_text("t.csv", &text).unwrap()], Curves::Conditional).unwrap()
    }

    #[test]
    fn at_known_parameters_the_p_values_are_chi_squared_tails() {
        let check = FitCheck::of(&normal_rows(&[1.0, -2.0, 0.5], "fit"), &[vec![0.0; 3]], 1).unwrap();
        let tail = |degrees, deviance| ChiSquared::new(degrees).unwrap().sf(deviance);
        assert!((check.p_value - tail(3.0, 5.25)).abs() < 0.02, "{check:?}");
        for (curve, deviance) in check.curves.iter().zip([1.0, 4.0, 0.25]) {
            assert!((curve.p_value - tail(1.0, deviance)).abs() < 0.025, "{check:?}");
        }
        assert!(check.passed && check.warning().is_none());
    }

    #[test]
    fn one_bad_curve_among_many_is_named_and_a_chance_miss_is_not() {
        let mut values = [0.5; 100];
        // Two-sided tails of 0.001 and 0.0000006, against a threshold of 0.0001.
        (values[7], values[42]) = (3.3, -5.0);
        let check = FitCheck::of(&normal_rows(&values, "fit"), &[vec![0.0; 100]], 1).unwrap();
        assert!(!check.passed && check.p_value > 0.5);
        assert!(check.warning().unwrap().contains("and x of g42 fails"), "{:?}", check.warning());
    }

    #[test]
    fn a_true_model_is_seldom_flagged() {
        let normal = Normal::standard();
        let flagged = (0..100).filter(|&seed| {
            let mut stream = stream(seed, "data", &[]);
            let values: Vec<_> = (0..20).map(|_| normal.inverse_cdf(stream.random())).collect();
            !FitCheck::of(&normal_rows(&values, "fit"), &[vec![0.0; 20]], seed).unwrap().passed
        });
        // At most 2% are expected, and 7 or more of 100 then has a chance of 0.004.
        assert!(flagged.count() < 7);
    }

    #[test]
    fn the_predictive_interval_adds_the_noise_of_the_data_to_the_posterior() {
        let normal = Normal::standard();
        let answers: Vec<_> =
            (0..4000).map(|at| vec![normal.inverse_cdf((at as f64 + 0.5) / 4000.0); 3]).collect();
        // The predictive distribution is normal with variance 2.
        let targets = normal_rows(&[2.5, -3.2, 7.0], "validate");
        let rows = predictives(&targets, &answers, 1);
        let first = rows[0].unwrap();
        assert!((first.summary.upper - 2.772).abs() < 0.15 && (first.p_value - 0.077).abs() < 0.02);
        let (validation, warning) = Validation::of(&targets, &rows);
        let Validation { passed, rows, within, missed, .. } = validation.unwrap();
        assert_eq!((passed, rows, within, missed), (false, 3, 1, 1));
        assert!(warning.unwrap().contains("x of g2"));
    }

    #[test]
    fn counts_that_equal_the_data_and_ranges_within_the_posterior_are_no_miss() {
        let text = "endpoint,value,n,lower,upper,use\na,0,50,,,validate\nb,,,0.499,0.501,validate\nc,,,2,3,validate\n";
        let targets =
            Targets::read(&[Table::from_text("t.csv", text).unwrap()], Curves::Conditional).unwrap();
        let answers: Vec<_> = (0..100).map(|at| vec![1e-5, f64::from(at) / 99.0, 1.0]).collect();
        let found: Vec<_> =
            predictives(&targets, &answers, 1).iter().map(|row| row.unwrap().p_value).collect();
        assert!(found[0] > 0.99 && found[1] > 0.99 && found[2] < 0.001, "{found:?}");
    }
}
