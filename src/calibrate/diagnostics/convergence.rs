//! Rank-normalised split R-hat, and bulk and tail effective sample sizes (Vehtari et al. 2021), as in R's
//! `posterior`.
//!
//! Each chain is split in half, and the draws are replaced by the normal scores of their ranks. R-hat is the larger
//! of its values for those scores and for the scores of the distances from the median. The tail ESS is the smaller
//! of those of the indicators of being below the 5% and the 95% quantile.

use std::cell::RefCell;
use std::f64::consts::SQRT_2;

use statrs::function::erf::erfc_inv;

use crate::math::autocovariance::LagSums;
use crate::math::stats::{mean, quantile, variance};

/// Half a chain must have this many draws for an autocorrelation to be estimated.
const MIN_HALF: usize = 3;

/// NaN where there is nothing to measure, as when all draws are equal; NaN never passes.
#[derive(Clone, Copy, Debug)]
pub struct Diagnostics {
    pub rhat: f64,
    pub ess_bulk: f64,
    pub ess_tail: f64,
    /// Some chain never moves. That fails whatever the figures say: one stuck at the median has a high ESS.
    stuck: bool,
}

impl Diagnostics {
    /// Like `of`, but the first chains may be one draw longer than the last. That draw is left out.
    pub fn of_uneven(values: &[f64], chains: usize) -> Self {
        let length = values.len().checked_div(chains).unwrap_or(0);
        let longer = values.len() - length * chains;
        let even = (0..chains).flat_map(|chain| &values[chain * length + chain.min(longer)..][..length]);
        Self::of(&even.copied().collect::<Vec<_>>(), chains)
    }

    /// `values` holds `chains` chains of equal length, end to end.
    pub fn of(values: &[f64], chains: usize) -> Self {
        let length = values.len().checked_div(chains).unwrap_or(0);
        let (values, half) = (&values[..length * chains], length / 2);
        let is_constant = |chain: &[f64]| chain.iter().all(|&x| x == chain[0]);
        if half < MIN_HALF || !values.iter().all(|x| x.is_finite()) || is_constant(values) {
            return Self { rhat: f64::NAN, ess_bulk: f64::NAN, ess_tail: f64::NAN, stuck: true };
        }
        let halves = values.chunks(length).flat_map(|chain| [&chain[..half], &chain[length - half..]]);
        let split = halves.collect::<Vec<_>>().concat();
        let mut ranked: Vec<_> = split.iter().copied().zip(0..).collect();
        ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));

        // Splitting drops the middle draw of an odd chain, but quantiles count it.
        let mut sorted: Vec<_> = ranked.iter().map(|draw| draw.0).collect();
        if length % 2 == 1 {
            sorted.extend(values.chunks(length).map(|chain| chain[half]));
            sorted.sort_by(f64::total_cmp);
        }
        let median = sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2]);
        let bulk = SplitChains::new(normal_scores(&ranked), half);
        let folded = SplitChains::new(normal_scores(&fold(ranked, median)), half);
        let [low, high] = [0.05, 0.95].map(|probability| {
            let limit = quantile(&sorted, probability);
            // Where the quantile is the largest draw, as when draws round to a bound, every draw is at or below
            // it and `posterior` gives NA. Being below it is then the event that varies.
            let is_largest = limit == sorted[sorted.len() - 1];
            let is_below = |x: f64| x < limit || (x == limit && !is_largest);
            SplitChains::new(split.iter().map(|&x| f64::from(is_below(x))).collect(), half).ess()
        });
        Self {
            rhat: worse(bulk.rhat(), folded.rhat(), f64::max),
            ess_bulk: bulk.ess(),
            ess_tail: worse(low, high, f64::min),
            stuck: values.chunks(length).any(is_constant),
        }
    }

    pub fn passes(&self, ess: usize) -> bool {
        !self.stuck && self.rhat <= 1.01 && self.ess_bulk >= ess as f64 && self.ess_tail >= ess as f64
    }
}

/// The effective sample size of the mean as a share of the draws, from whole chains of this `length`, as R's `loo`
/// finds it. It is 1 where there is nothing to measure.
pub fn relative_efficiency(values: Vec<f64>, length: usize) -> f64 {
    if length < 2 * MIN_HALF {
        return 1.0;
    }
    let count = values.len() as f64;
    let share = SplitChains::new(values, length).ess() / count;
    if share > 0.0 { share } else { 1.0 }
}

/// `f64::max` and `f64::min` would hide a NaN.
fn worse(a: f64, b: f64, pick: fn(f64, f64) -> f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { pick(a, b) }
}

/// Sorted draws, each with its position, turned into sorted distances from the median.
fn fold(mut ranked: Vec<(f64, usize)>, median: f64) -> Vec<(f64, usize)> {
    let below = ranked.partition_point(|draw| draw.0 < median);
    ranked[..below].reverse();
    ranked.iter_mut().for_each(|draw| draw.0 = (draw.0 - median).abs());
    // The stable sort finds the two rising runs and only merges them.
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    ranked
}

/// The normal score of each draw's rank, in the draws' own order. Ties share their mean rank.
fn normal_scores(ranked: &[(f64, usize)]) -> Vec<f64> {
    thread_local! {
        /// The score of every whole and half rank; all of a run's parameters need the same ones.
        static SCORES: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
    }
    let count = ranked.len();
    SCORES.with_borrow_mut(|table| {
        if table.len() != 2 * count - 1 {
            let score = |step: usize| -SQRT_2 * erfc_inv((step as f64 + 1.25) / (count as f64 + 0.25));
            *table = (0..count).map(score).collect();
            table.extend((0..count - 1).rev().map(|step| -table[step]).collect::<Vec<_>>());
        }
        let (mut scores, mut first) = (vec![0.0; count], 0);
        for ties in ranked.chunk_by(|a, b| a.0 == b.0) {
            let score = table[2 * first + ties.len() - 1];
            ties.iter().for_each(|&(_, position)| scores[position] = score);
            first += ties.len();
        }
        scores
    })
}

/// Half chains, each less its own mean.
struct SplitChains {
    centred: Vec<f64>,
    length: usize,
    /// The mean of their variances.
    within: f64,
    /// The estimate of the variance that they would have once mixed.
    pooled: f64,
}

impl SplitChains {
    fn new(mut values: Vec<f64>, length: usize) -> Self {
        let means: Vec<_> = values.chunks(length).map(mean).collect();
        for (chain, centre) in values.chunks_mut(length).zip(&means) {
            chain.iter_mut().for_each(|x| *x -= centre);
        }
        let spread = LagSums::new(&values, length).at(0) / values.len() as f64;
        let within = spread * length as f64 / (length - 1) as f64;
        Self { centred: values, length, within, pooled: spread + variance(&means) }
    }

    fn rhat(&self) -> f64 {
        (self.pooled / self.within).sqrt()
    }

    /// The effective sample size, by Geyer's initial monotone sequence: pairs of lags are summed while they stay
    /// positive.
    fn ess(&self) -> f64 {
        if self.pooled == 0.0 {
            return f64::NAN;
        }
        let (draws, mut sums) = (self.centred.len() as f64, LagSums::new(&self.centred, self.length));
        let mut autocorrelation = |lag| 1.0 - (self.within - sums.at(lag) / draws) / self.pooled;
        let (mut lag, mut even, mut pair) = (0, 1.0, 1.0 + autocorrelation(1));
        let (mut sum, mut smallest) = (0.0, f64::INFINITY);
        while lag + 5 < self.length && pair > 0.0 {
            smallest = smallest.min(pair);
            sum += smallest;
            lag += 2;
            even = autocorrelation(lag);
            pair = even + autocorrelation(lag + 1);
        }
        let last = if pair >= 0.0 || even > 0.0 { even } else { 0.0 };
        // Where no pair could be summed, `posterior` counts lag 0 in its place.
        let time = 2.0 * if lag == 0 { 1.0 } else { sum } - 1.0 + last;
        draws / time.max(draws.log10().recip())
    }
}

#[cfg(test)]
mod tests {
    use super::Diagnostics;

    /// Draws, chains, autoregression, the first chain's shift, and steps per unit (0 for no rounding).
    type Recipe = (usize, usize, f64, f64, f64);

    /// Driven by Lehmer's generator, which R reproduces exactly.
    fn chains((draws, chains, carry, shift, steps): Recipe) -> Vec<f64> {
        let (mut state, mut values) = (1_u64, Vec::new());
        for chain in 0..chains {
            let mut x = 0.0;
            for _ in 0..draws {
                state = state * 16_807 % 2_147_483_647;
                x = carry * x + (state as f64 / 2_147_483_647.0 - 0.5);
                let value = x + if chain == 0 { shift } else { 0.0 };
                values.push(if steps > 0.0 { (value * steps).floor() } else { value });
            }
        }
        values
    }

    /// `rhat`, `ess_bulk` and `ess_tail` of posterior 1.4.0. It gives no tail ESS for the last, which has two
    /// values; there, either tail's indicator is a linear function of the draws, and so has the bulk ESS.
    const PRINTED: [(Recipe, [f64; 3]); 12] = [
        ((1000, 4, 0.000, 0.0, 0.0), [1.0003944493, 4009.4982274, 3929.7644403]),
        ((1000, 4, 0.900, 0.0, 0.0), [1.0201324818, 206.51456065, 418.50678702]),
        ((1001, 4, 0.700, 0.0, 0.0), [1.0059416534, 709.41413727, 1408.9806183]),
        ((333, 3, 0.500, 0.0, 0.0), [1.001657358, 344.89524197, 586.73814441]),
        ((1000, 4, -0.900, 0.0, 0.0), [1.0068622392, 14408.239965, 1257.3849124]),
        ((1000, 4, 0.500, 0.0, 4.0), [1.0025911082, 1457.1419196, 2320.8230842]),
        ((1001, 4, 0.500, 5.0, 0.0), [1.5327208383, 7.28555318, 32.919525541]),
        ((4000, 4, 0.999, 0.0, 0.0), [1.36133586, 10.273570123, 31.50809643]),
        ((500, 1, 0.300, 0.0, 0.0), [1.0101055076, 244.0483083, 307.510466]),
        ((7, 4, 0.000, 0.0, 0.0), [1.0757106384, 12.0, 12.0]),
        ((13, 4, 0.200, 0.0, 0.0), [1.0822834779, 33.394050453, 66.337078652]),
        ((200, 4, 0.000, 0.0, 1.0), [0.99851397507, 776.4822494, 776.4822494]),
    ];

    #[test]
    fn agrees_with_r_on_slow_odd_antithetic_tied_stuck_and_short_chains() {
        for (recipe, expected) in PRINTED {
            let found = Diagnostics::of(&chains(recipe), recipe.1);
            for (found, expected) in [found.rhat, found.ess_bulk, found.ess_tail].into_iter().zip(expected) {
                assert!((found / expected - 1.0).abs() < 1e-8, "{recipe:?}: {found}, not {expected}");
            }
        }
    }

    /// `stored/make.R` wrote both files, with posterior 1.4.0.
    #[test]
    fn agrees_with_r_on_stored_chains_that_mix_drift_stick_or_are_constant() {
        let cells = |text: &'static str| text.lines().map(|line| line.split(',').collect()).collect();
        let [draws, expected]: [Vec<Vec<&str>>; 2] =
            [include_str!("stored/chains.csv"), include_str!("stored/expected.csv")].map(cells);
        assert_eq!(expected.len(), 13);
        for (column, case) in expected[1..].iter().enumerate() {
            assert_eq!(case[0], draws[0][column]);
            let values: Vec<f64> = draws[1..].iter().map(|row| row[column].parse().unwrap()).collect();
            let found = Diagnostics::of(&values, 4);
            assert_eq!(found.passes(400), ["mixed", "heavy_tailed"].contains(&case[0]), "{case:?}");
            for (found, expected) in [found.rhat, found.ess_bulk, found.ess_tail].into_iter().zip(&case[1..])
            {
                let agrees = match expected.parse::<f64>().unwrap() {
                    // The highest of these chains is the 95% quantile, so R has no tail ESS.
                    expected if expected.is_nan() && case[0] == "all_stuck_apart" => found < 5.0,
                    expected if expected.is_nan() => found.is_nan(),
                    // Where no chain moves, R-hat is infinite but for rounding.
                    1e12.. => found > 1e12,
                    expected => (found / expected - 1.0).abs() < 1e-8,
                };
                assert!(agrees, "{case:?}: found {found}");
            }
        }
    }

    #[test]
    fn draws_that_round_to_a_bound_pass_if_they_mix() {
        for bound in [0.4, 0.0, -0.46] {
            for sign in [1.0, -1.0] {
                let cut = |carry| {
                    let values: Vec<_> =
                        chains((1000, 4, carry, 0.0, 0.0)).iter().map(|x| sign * x.min(bound)).collect();
                    Diagnostics::of(&values, 4)
                };
                assert!(cut(0.0).passes(3000) && !cut(0.99).passes(400), "{:?}", cut(0.0));
            }
        }
    }

    #[test]
    fn a_constant_chain_or_a_missing_draw_never_passes() {
        let good = chains((1000, 4, 0.0, 0.0, 0.0));
        assert!(Diagnostics::of(&good, 4).passes(400));
        for (range, value) in [(0..4000, 0.1), (5..6, f64::NAN), (5..6, f64::INFINITY)] {
            let mut bad = good.clone();
            bad[range].fill(value);
            assert!(Diagnostics::of(&bad, 4).ess_bulk.is_nan() && !Diagnostics::of(&bad, 4).passes(0));
        }
        // Among this many chains, R-hat misses one that is stuck at the upper quartile.
        let mut many = chains((200, 400, 0.0, 0.0, 0.0));
        many[..200].fill(0.25);
        let found = Diagnostics::of(&many, 400);
        assert!(found.rhat < 1.01 && found.ess_bulk > 400.0 && !found.passes(0));
        for (draws, chains) in [(0, 0), (0, 4), (8, 4)] {
            assert!(!Diagnostics::of(&good[..draws], chains).passes(0));
        }
    }
}
