//! Each patient's factor of the likelihood, in terms of the disease's own probabilities and the life table.
//!
//! Times are grouped into intervals, and a patient's *cell* is the interval of the first event with the interval of
//! death. Let R be the time of the first recurrence and C that of cancer death, if nobody died of anything else. Death
//! from other causes is independent, with survival o(t). With Q(t) = P(a < R ≤ b, C > t), the chance of a recurrence
//! in (a, b] and death in a later interval (c, d] is o(c) Q(c) − o(d) Q(d). Every other cell has the same form.
//!
//! The disease is needed only at the *points*: 0, the edges and the intervals' middles. Censoring and delayed entry
//! count at the patient's own time, by taking ln Q as linear between two points.

use super::rows::{Cause, FollowUp, Rows};

/// Times this close, in years, are one time written in two units.
const SAME_TIME: f64 = 1e-9;

/// An event of the disease alone. Its times are positions among the points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DiseaseEvent {
    /// No recurrence by then. The first point stands for no condition, as a recurrence at time 0 is in the first interval.
    pub after: usize,
    /// A first recurrence by then.
    pub by: Option<usize>,
    /// The site of that recurrence.
    pub site: Option<u8>,
    /// No cancer death by then. It is no earlier than `after` and `by`.
    pub alive: usize,
}

pub struct Cells<'a> {
    rows: &'a Rows,
    /// In years. The edges are at the even positions.
    pub points: Vec<f64>,
}

impl<'a> Cells<'a> {
    pub fn new(rows: &'a Rows) -> Self {
        let mut points = vec![0.0];
        for &edge in &rows.edges {
            points.extend([(points[points.len() - 1] + edge) / 2.0, edge]);
        }
        Self { rows, points }
    }

    /// The end of follow-up.
    pub fn end(&self) -> f64 {
        self.points[self.points.len() - 1]
    }

    /// The ends of the interval that holds an event.
    fn interval(&self, time: f64) -> (usize, usize) {
        let index = self.rows.edges.partition_point(|&edge| edge < time - SAME_TIME);
        (2 * index, 2 * index + 2)
    }

    /// The points on either side of a time, with their weights; only one if the time is a point.
    fn around(&self, time: f64) -> impl Iterator<Item = (usize, f64)> {
        let before = self.points.partition_point(|&point| point <= time + SAME_TIME) - 1;
        let past = time - self.points[before];
        let share =
            if past > SAME_TIME { past / (self.points[before + 1] - self.points[before]) } else { 0.0 };
        [(before, 1.0 - share), (before + 1, share)].into_iter().filter(|point| point.1 > 0.0)
    }

    fn nearest(&self, time: f64) -> usize {
        self.around(time).find(|point| point.1 >= 0.5).map_or(0, |point| point.0)
    }

    /// The patient's log likelihood is the result plus, for each call of `factor`, its power times the logarithm of the
    /// sum of its events' chances, each times its coefficient. `hazard` is the cumulative one of other-cause death.
    pub fn factors(
        &self,
        follow_up: &FollowUp,
        hazard: impl Fn(f64) -> f64,
        mut factor: impl FnMut(f64, &[(DiseaseEvent, f64)]),
    ) -> f64 {
        let FollowUp { entry, recurrence, death, site, cause } = *follow_up;
        if entry >= self.end() - SAME_TIME {
            return 0.0;
        }
        let last = death.time.min(self.end());
        let died = (death.is_event && death.time <= last + SAME_TIME).then(|| self.interval(last));
        let recurred = recurrence
            .filter(|ending| ending.is_event && ending.time <= last + SAME_TIME)
            .map(|ending| self.interval(ending.time.min(last)));

        // A cell that holds the entry begins at the point nearest to it.
        let enters_free = self.rows.enter_recurrence_free && recurrence.is_some();
        let entered_in = recurred.filter(|_| enters_free).or(died).filter(|cell| self.points[cell.0] < entry);
        let entry_point = entered_in.map(|cell| self.nearest(entry).min(cell.1 - 1));
        let free_from = if enters_free { entry_point.unwrap_or_else(|| self.nearest(entry)) } else { 0 };
        let entry = entry_point.map_or(entry, |point| self.points[point]);
        for (point, weight) in self.around(entry).filter(|point| point.0 > 0) {
            let after = if enters_free { point } else { 0 };
            factor(-weight, &[(DiseaseEvent { after, by: None, site: None, alive: point }, 1.0)]);
        }

        let free_until = match recurrence {
            None => 0,
            Some(ending) if ending.is_event || ending.time >= last - SAME_TIME => usize::MAX,
            Some(ending) => self.nearest(ending.time).max(free_from),
        };
        let event = |recurred: Option<(usize, usize)>, free_until: usize, alive| match recurred {
            Some((start, end)) => DiseaseEvent { after: start.max(free_from), by: Some(end), site, alive },
            None => DiseaseEvent { after: free_until.min(alive), by: None, site: None, alive },
        };
        let Some((start, end)) = died else {
            match recurred {
                // Censored in the interval of the recurrence.
                Some((start, end)) if last < self.points[end] - SAME_TIME => {
                    let end = self.nearest(last).max(start.max(free_from) + 1);
                    factor(1.0, &[(event(Some((start, end)), 0, end), 1.0)]);
                }
                _ => {
                    for (point, weight) in self.around(last).filter(|point| point.0 > 0) {
                        factor(weight, &[(event(recurred, free_until, point), 1.0)]);
                    }
                }
            }
            return hazard(entry) - hazard(last);
        };

        // A recurrence in the interval of death is not told apart from none.
        let free_until = free_until.min(start).max(free_from);
        let recurred = recurred.filter(|cell| cell.1 <= start);
        let start = start.max(entry_point.unwrap_or(0));
        let before = hazard(self.points[start]);
        let others_alive = |point: usize| (before - hazard(self.points[point])).exp();
        let mut parts = [(event(recurred, free_until, start), 0.0); 3];
        let parts = &mut parts[..=end - start];
        for (part, point) in parts.iter_mut().zip(start..) {
            part.0 = event(recurred, free_until, point);
        }
        if cause != Some(Cause::Cancer) {
            parts[0].1 += 1.0;
            parts[end - start].1 -= others_alive(end);
        }
        if let Some(cause) = cause {
            // Cancer deaths in each half of the interval, among those whom other causes spare until its middle.
            let sign = if cause == Cause::Cancer { 1.0 } else { -1.0 };
            for half in 0..end - start {
                let spared = sign * (others_alive(start + half) * others_alive(start + half + 1)).sqrt();
                parts[half].1 += spared;
                parts[half + 1].1 -= spared;
            }
            factor(1.0, parts);
        } else {
            factor(1.0, &[parts[0], parts[end - start]]);
        }
        hazard(entry) - before
    }
}
