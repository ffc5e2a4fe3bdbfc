//! Net survival by the estimators of Pohar Perme and Ederer II, allowing for delayed entry.
//!
//! Patient i has the population's cumulative hazard Λᵢ(t) since diagnosis, and a weight wᵢ(t): exp Λᵢ(t) for Pohar
//! Perme, and 1 for Ederer II. With W(t) the total weight of those at risk and D(t) that of those who die at t,
//!
//! ```text
//! S(t) = Π (1 − D/W) · exp ∫ Σ wᵢ dΛᵢ / W        se(t) = S(t) √(Σ (Σ wᵢ² of the dead) / W²)
//! ```
//!
//! While nobody enters or leaves, the integral is the rise in ln W for Pohar Perme, and the rise in Σ Λᵢ over the
//! number at risk for Ederer II. So one sum over the risk set is enough: of the weights, or of the cumulative hazards.
//! Each patient's term in it is exact at their entry, at their exit and at the edges of a monthly grid, and linear in
//! between. The work is thus the patients' months of follow-up, plus sorting.
//!
//! The method is that of Pohar Perme, Stare and Estève (2012), and is tested against `rs.surv` of R's relsurv.

use crate::registry::patients::TIED;

const CELLS_A_YEAR: f64 = 12.0;

/// Above this weight, rounding in the sums would hide the other patients.
const LARGEST_WEIGHT: f64 = 1e9;

/// A patient dominates the risk set with at least this weight, and this share of its total.
const DOMINANT: (f64, f64) = (10.0, 0.05);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    PoharPerme,
    Ederer2,
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Self::PoharPerme => "Pohar Perme",
            Self::Ederer2 => "Ederer II",
        }
    }
}

#[derive(Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    pub se: f64,
    pub at_risk: usize,
}

/// A patient whose weight is much of the risk set's.
pub struct Dominant {
    pub row: usize,
    pub time: f64,
    pub weight: f64,
    pub share: f64,
}

/// The summed terms of some patients at one time, and how fast they rise.
#[derive(Clone, Copy, Default)]
struct Sum {
    patients: usize,
    level: f64,
    slope: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Entry,
    Censoring,
    Death,
}

/// One patient who joins or leaves the risk set, with their term then.
struct Change {
    time: f64,
    kind: Kind,
    level: f64,
    slope: f64,
}

/// The time after `start`, up to and including `end`.
#[derive(Default)]
struct Cell {
    start: f64,
    end: f64,
    /// Of those at risk from the start.
    first: Sum,
    /// The largest term among those, and its row.
    largest: (f64, usize),
    changes: Vec<Change>,
}

/// One group's patients, summed over the cells of the grid.
pub struct RiskSets<'a> {
    method: Method,
    times: &'a [f64],
    /// The first holds time 0 alone.
    cells: Vec<Cell>,
}

impl<'a> RiskSets<'a> {
    /// `times` rise, and `longest` is the longest follow-up.
    pub fn new(method: Method, times: &'a [f64], longest: f64) -> Self {
        let mut ends: Vec<_> = times.iter().copied().filter(|&time| time <= longest + TIED).collect();
        let months = (ends.last().unwrap_or(&0.0) * CELLS_A_YEAR) as usize;
        ends.extend((0..=months).map(|month| month as f64 / CELLS_A_YEAR));
        ends.sort_by(f64::total_cmp);
        ends.dedup_by(|later, earlier| *later - *earlier <= TIED / 2.0);
        let starts = [0.0].into_iter().chain(ends.iter().copied());
        let cells = starts.zip(&ends).map(|(start, &end)| Cell { start, end, ..Cell::default() }).collect();
        Self { method, times, cells }
    }

    /// Adds a patient who is at risk after `entry`, up to `exit`. `hazard_by` is their Λ. An error is a time at which
    /// the life table gives them next to no chance of being alive.
    pub fn add(
        &mut self,
        row: usize,
        [entry, exit]: [f64; 2],
        is_death: bool,
        hazard_by: impl Fn(f64) -> f64,
    ) -> Result<(), f64> {
        let is_weighted = self.method == Method::PoharPerme;
        let term = |time: f64| {
            let term = if is_weighted { hazard_by(time).exp() } else { hazard_by(time) };
            if term <= LARGEST_WEIGHT { Ok(term) } else { Err(time) }
        };
        let first =
            if entry > TIED { self.cells.partition_point(|cell| cell.end <= entry + TIED) } else { 0 };
        if first == self.cells.len() {
            return Ok(());
        }
        let (mut from, mut level) = (entry, term(entry)?);
        for cell in &mut self.cells[first..] {
            let to = exit.min(cell.end);
            let next = term(to)?;
            let slope = if to > from { (next - level) / (to - from) } else { 0.0 };
            if from > cell.start + TIED {
                cell.changes.push(Change { time: from, kind: Kind::Entry, level, slope });
            } else {
                cell.first.add(level, slope);
                if level > cell.largest.0 {
                    cell.largest = (level, row);
                }
            }
            if exit <= cell.end + TIED {
                let kind = if is_death { Kind::Death } else { Kind::Censoring };
                cell.changes.push(Change { time: to, kind, level: next, slope });
                break;
            }
            (from, level) = (to, next);
        }
        Ok(())
    }

    /// The first patient to dominate a risk set before `last`.
    pub fn dominant(&self, last: f64) -> Option<Dominant> {
        let cells = self.cells.iter().filter(|cell| self.method == Method::PoharPerme && cell.start < last);
        cells
            .map(|Cell { start, first, largest: (weight, row), .. }| Dominant {
                row: *row,
                time: *start,
                weight: *weight,
                share: weight / first.level,
            })
            .find(|found| found.weight >= DOMINANT.0 && found.share >= DOMINANT.1)
    }

    /// One for each time; `None` where nobody is at risk.
    pub fn estimate(&mut self) -> Vec<Option<Estimate>> {
        let mut curve = Curve { method: self.method, value: 1.0, variance: 0.0 };
        let mut estimates = Vec::new();
        for cell in &mut self.cells {
            cell.changes.sort_by(|one, other| one.time.total_cmp(&other.time));
            let (mut now, mut sum, mut at_end) = (cell.start, cell.first, None);
            for tie in cell.changes.chunk_by(|earlier, later| later.time - earlier.time <= TIED) {
                curve.advance(&mut sum, tie[0].time - now);
                now = tie[0].time;
                curve.fall(sum, tie);
                if now >= cell.end - TIED {
                    at_end.get_or_insert(sum.patients);
                }
                tie.iter().for_each(|change| sum.apply(change));
            }
            curve.advance(&mut sum, cell.end - now);
            let (value, at_risk) = (curve.value, at_end.unwrap_or(sum.patients));
            let estimate = Estimate { value, se: value * curve.variance.sqrt(), at_risk };
            let reached = self.times.partition_point(|&time| time <= cell.end + TIED / 2.0);
            estimates.resize(reached, (at_risk > 0).then_some(estimate));
        }
        estimates.resize(self.times.len(), None);
        estimates
    }
}

impl Sum {
    fn add(&mut self, level: f64, slope: f64) {
        *self = Self { patients: self.patients + 1, level: self.level + level, slope: self.slope + slope };
    }

    fn apply(&mut self, &Change { kind, level, slope, .. }: &Change) {
        match (kind, self.patients) {
            (Kind::Entry, _) => self.add(level, slope),
            (_, 0 | 1) => *self = Self::default(),
            (_, patients) => {
                *self = Self { patients: patients - 1, level: self.level - level, slope: self.slope - slope };
            }
        }
    }
}

/// The estimate so far, and the variance of its logarithm.
struct Curve {
    method: Method,
    value: f64,
    variance: f64,
}

impl Curve {
    /// Over `years` in which the risk set stays the same.
    fn advance(&mut self, sum: &mut Sum, years: f64) {
        if sum.patients > 0 {
            let rise = sum.slope * years;
            self.value *= match self.method {
                Method::PoharPerme => 1.0 + rise / sum.level,
                Method::Ederer2 => (rise / sum.patients as f64).exp(),
            };
            sum.level += rise;
        }
    }

    /// By the deaths among the changes at one time.
    fn fall(&mut self, sum: Sum, tie: &[Change]) {
        let deaths = tie.iter().filter(|change| change.kind == Kind::Death);
        let shares = deaths.map(|death| match self.method {
            Method::PoharPerme => death.level / sum.level,
            Method::Ederer2 => 1.0 / sum.patients as f64,
        });
        let (count, lost, squares) = shares.fold((0, 0.0, 0.0), |(count, lost, squares), share| {
            (count + 1, lost + share, squares + share * share)
        });
        if count > 0 {
            self.value *= if count < sum.patients { 1.0 - lost } else { 0.0 };
            self.variance += squares;
        }
    }
}
