//! One person's time to death from other causes: a piecewise exponential distribution, whose hazard is
//! −ln(1 − `qx`) of their attained age and calendar year. It changes at birthdays and on 1 January.

use super::life_table_years::Period;
use super::mortality::OLDEST;

/// Times closer than this, in years, are the same time.
const SAME_TIME: f64 = 1e-7;

/// Nobody is followed for more years than this.
const LONGEST: f64 = 200.0;

#[derive(Clone, Debug)]
pub struct Lifetime {
    /// (time, cumulative hazard) at entry and wherever the hazard may change; nobody outlives the last.
    knots: Vec<(f64, f64)>,
    /// When the life table itself runs out; for a whole life that starts past it, the end of that life.
    pub table_end: f64,
}

/// A stretch of constant hazard.
pub struct Year {
    pub start: f64,
    pub end: f64,
    /// The cumulative hazard at `start`.
    before: f64,
    hazard: f64,
}

impl Year {
    pub fn hazard_by(&self, time: f64) -> f64 {
        self.before + self.hazard * (time - self.start)
    }
}

impl Lifetime {
    /// `periods` starts with the one that holds `year`, the calendar time of entry. `None` if one has no hazard for
    /// an age that is reached in it.
    ///
    /// A whole life, with `until` infinite, ends on reaching a `qx` of 1, or else at 120. For someone who enters at
    /// such a `qx`, and whenever `until` is finite, the last finite hazard holds instead.
    pub(super) fn new(mut periods: &[Period], age: f64, year: f64, until: f64) -> Option<Self> {
        let (first, last) = (&periods.first()?.mortality, &periods.last()?.mortality);
        let (whole_age, past_birthday) = (age.floor(), age.fract());
        let is_whole_life = until == f64::INFINITY;
        let closes = is_whole_life && first.qx[first.position(age)?] < 1.0;
        let end = match is_whole_life {
            true => (last.end().max(f64::from(OLDEST)) - whole_age).max(1.0) - past_birthday,
            false => until.clamp(0.0, LONGEST) + 10.0 * SAME_TIME,
        };
        let mut knots = Vec::with_capacity((end as usize + 2) * periods.len().min(2));
        let (mut time, mut cumulative, mut birthdays) = (0.0, 0.0, 0.0);
        knots.push((time, cumulative));
        while time < end {
            let mortality = &periods[0].mortality;
            let position = mortality.position(whole_age + birthdays)?;
            if closes && mortality.qx[position] >= 1.0 {
                break;
            }
            let birthday = birthdays + 1.0 - past_birthday;
            let new_period = periods.get(1).map_or(f64::INFINITY, |next| next.from - year);
            let next = if new_period < birthday - SAME_TIME { new_period } else { birthday };
            cumulative += mortality.hazards[position] * (next - time);
            time = next;
            knots.push((time, cumulative));
            if next == birthday {
                birthdays += 1.0;
            }
            if new_period <= next + SAME_TIME {
                periods = &periods[1..];
            }
        }
        let table_end = match is_whole_life && (!closes || age >= last.end()) {
            true => time,
            false => (last.end() - whole_age - past_birthday).max(0.0),
        };
        cumulative.is_finite().then_some(Self { knots, table_end })
    }

    /// The end of life; or, if the lifetime was asked for only until some time, a moment after that.
    pub fn end(&self) -> f64 {
        self.knots[self.knots.len() - 1].0
    }

    /// The parts of a span of time that someone could live through, cut where the hazard may change.
    pub fn years_within(&self, (start, end): (f64, f64)) -> impl Iterator<Item = Year> {
        let first = self.knots.partition_point(|knot| knot.0 <= start).saturating_sub(1);
        self.knots[first..].windows(2).take_while(move |knots| knots[0].0 < end).map(move |knots| {
            let ((since, before), (next, after)) = (knots[0], knots[1]);
            let (start, hazard) = (start.max(since), (after - before) / (next - since));
            Year { start, end: end.min(next), before: before + hazard * (start - since), hazard }
        })
    }

    /// The cumulative hazard from entry; infinite from `end` on.
    pub fn hazard_by(&self, time: f64) -> f64 {
        if time + SAME_TIME >= self.end() {
            return f64::INFINITY;
        }
        self.years_within((time, f64::INFINITY)).next().map_or(f64::INFINITY, |year| year.before)
    }

    pub fn alive(&self, time: f64) -> f64 {
        (-self.hazard_by(time)).exp()
    }

    /// The time at which the chance of being alive falls to `alive`, which is below 1.
    pub fn time_at(&self, alive: f64) -> f64 {
        let hazard = -alive.ln();
        let next = self.knots.partition_point(|knot| knot.1 < hazard);
        let Some(&(end, after)) = self.knots.get(next) else { return self.end() };
        let (start, before) = self.knots[next - 1];
        start + (end - start) * (hazard - before) / (after - before)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::mortality::Mortality;

    fn lifetime(age: f64, qx: &[f64], until: f64) -> Lifetime {
        let period = Period { from: f64::NEG_INFINITY, mortality: Mortality::new(age.floor(), qx.into()) };
        Lifetime::new(&[period], age, 0.0, until).unwrap()
    }

    #[test]
    fn a_patient_outlives_a_closed_table_at_its_last_finite_hazard() {
        let life = lifetime(99.0, &[0.5, 1.0], 3.0);
        assert!((life.alive(3.0) - 0.125).abs() < 1e-12);
        assert!((life.hazard_by(2.5) - 2.5 * 2.0_f64.ln()).abs() < 1e-12);
    }

    #[test]
    fn hazard_is_constant_within_a_year_of_age_and_certain_death_comes_on_the_birthday() {
        let life = lifetime(97.5, &[0.19, 0.36, 0.5, 1.0], f64::INFINITY);
        assert!((life.alive(0.5) - 0.9).abs() < 1e-12);
        assert!((life.alive(1.0) - 0.72).abs() < 1e-12);
        assert!((life.time_at(0.72) - 1.0).abs() < 1e-12);
        assert_eq!((life.end(), life.alive(2.5), life.time_at(0.01)), (2.5, 0.0, 2.5));
    }

    #[test]
    fn an_open_table_keeps_its_last_hazard() {
        let life = lifetime(99.0, &[0.2, 0.5], f64::INFINITY);
        assert!((life.alive(3.0) - 0.2).abs() < 1e-12);
        assert_eq!((life.table_end, life.end()), (2.0, 21.0));
    }
}
