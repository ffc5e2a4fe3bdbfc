//! The distribution of the sum of two independent times: when a phase is entered, and how long it lasts.
//!
//! The sum's moments are bilinear in the moments of the two times. The coefficients depend only on the bins, and
//! are found once, by Gauss quadrature.

use super::bins::{Bins, Moments, Passed};
use crate::math::lanes::Lanes;
use crate::math::quadrature::{GAUSS_2, GAUSS_3, points};

/// The contribution of one bin of entry times and one bin of durations to one bin of their sum.
pub struct Block {
    entry: u32,
    pub duration: u32,
    /// By the moment (mass, first moment) of the sum, of the duration, and of the entry.
    pub weights: [[[f64; 2]; 2]; 2],
}

/// For each bin of the sum, its blocks. These depend on the bins alone, so they are worked out once.
pub struct Convolution {
    /// From earlier bins.
    pub earlier: Vec<Vec<Block>>,
    /// From the bin itself: a phase may be entered and left within one cell.
    pub own: Vec<Vec<Block>>,
}

/// The bins that can hold entries.
#[derive(Clone, Copy, PartialEq)]
pub enum Entries {
    /// Only the first atom, at time 0.
    AtStart,
    After(Passed),
}

impl Convolution {
    /// The distribution of the sum for each kind of duration, once all `entries` are known.
    #[inline(always)]
    pub fn apply<const KINDS: usize>(
        &self,
        entries: &[Moments],
        durations: &[[Moments; KINDS]],
        sums: &mut [[Moments; KINDS]],
    ) {
        for ((earlier, own), sum) in self.earlier.iter().zip(&self.own).zip(sums) {
            *sum = gather::<KINDS, KINDS>(earlier, entries, durations);
            for (sum, own) in sum.iter_mut().zip(gather::<KINDS, KINDS>(own, entries, durations)) {
                sum.add(own);
            }
        }
    }

    /// Entry times and their sums with `durations` are both held on `timeline`.
    pub fn new(timeline: &Bins, durations: &Bins, entries: Entries) -> Self {
        let (atoms, feeds_back) = (timeline.atoms.len(), entries != Entries::AtStart);
        let entries = match entries {
            Entries::AtStart => (0..1).chain(0..0),
            Entries::After(passed) => (passed.atoms..atoms).chain(atoms + passed.cells..timeline.count()),
        };
        let empty = || (0..timeline.count()).map(|_| Vec::new()).collect();
        let mut built = Self { earlier: empty(), own: empty() };
        for entry in entries {
            for duration in 0..durations.count() {
                let (x, y) = (timeline.span(entry), durations.span(duration));
                let sums = if x.0 == x.1 && y.0 == y.1 {
                    timeline.holding(x.0 + y.0).map_or(0..0, |bin| bin..bin + 1)
                } else {
                    timeline.cells_over(x.0 + y.0, x.1 + y.1)
                };
                for sum in sums {
                    let weights = weights(x, y, timeline.span(sum));
                    let list = if feeds_back && sum == entry { &mut built.own } else { &mut built.earlier };
                    list[sum].push(Block { entry: entry as u32, duration: duration as u32, weights });
                }
            }
        }
        built
    }
}

/// The moments of the bin that `blocks` contribute to, for each of the last `N` kinds of duration.
#[inline(always)]
pub fn gather<const N: usize, const KINDS: usize>(
    blocks: &[Block],
    entries: &[Moments],
    durations: &[[Moments; KINDS]],
) -> [Moments; KINDS] {
    let mut totals = [Moments::default(); KINDS];
    for block in blocks {
        let Moments { mass, first_moment } = entries[block.entry as usize];
        let mut shares = [[Lanes::ZERO; 2]; 2];
        for (shares, weights) in shares.iter_mut().zip(&block.weights) {
            for (share, weights) in shares.iter_mut().zip(weights) {
                *share = mass.mul_add(weights[0], first_moment * weights[1]);
            }
        }
        let durations = &durations[block.duration as usize];
        for kind in KINDS - N..KINDS {
            let (total, Moments { mass, first_moment }) = (&mut totals[kind], durations[kind]);
            total.mass = mass.mul_add(shares[0][0], first_moment.mul_add(shares[0][1], total.mass));
            total.first_moment =
                mass.mul_add(shares[1][0], first_moment.mul_add(shares[1][1], total.first_moment));
        }
    }
    totals
}

type Span = (f64, f64);

/// From −1 to 1 across a cell, and 0 at an atom.
pub fn local_coordinate(span: Span, time: f64) -> f64 {
    if span.0 == span.1 { 0.0 } else { (2.0 * time - span.0 - span.1) / (span.1 - span.0) }
}

/// Integrates over the entries in `x` and the durations in `y` whose sum is in `sum`.
fn weights(x: Span, y: Span, sum: Span) -> [[[f64; 2]; 2]; 2] {
    let mut weights = [[[0.0; 2]; 2]; 2];
    let mut add = |entry: f64, duration: f64, share: f64| {
        let factors = [
            3.0 * local_coordinate(x, entry),
            3.0 * local_coordinate(y, duration),
            local_coordinate(sum, entry + duration),
        ];
        for (weights, of_sum) in weights.iter_mut().zip([1.0, factors[2]]) {
            for (weights, of_duration) in weights.iter_mut().zip([1.0, factors[1]]) {
                weights[0] += share * of_sum * of_duration;
                weights[1] += share * of_sum * of_duration * factors[0];
            }
        }
    };
    let mut over_durations = |entry: f64, share: f64| {
        let (start, end) = (y.0.max(sum.0 - entry), y.1.min(sum.1 - entry));
        if y.0 == y.1 {
            add(entry, y.0, share);
        } else if start < end {
            for (duration, width) in points(GAUSS_2, start, end) {
                add(entry, duration, share * width / (y.1 - y.0));
            }
        }
    };
    if x.0 == x.1 {
        over_durations(x.0, 1.0);
    } else {
        // Between these entry times, the limits on the duration are straight lines.
        let mut corners =
            [sum.0 - y.1, sum.0 - y.0, sum.1 - y.1, sum.1 - y.0].map(|time| time.clamp(x.0, x.1));
        corners.sort_by(f64::total_cmp);
        for ends in corners.windows(2).filter(|ends| ends[0] < ends[1]) {
            for (entry, width) in points(GAUSS_3, ends[0], ends[1]) {
                over_durations(entry, width / (x.1 - x.0));
            }
        }
    }
    weights
}
