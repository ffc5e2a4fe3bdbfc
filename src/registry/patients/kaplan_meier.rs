//! The Kaplan–Meier estimate of survival with Greenwood's standard error, allowing for delayed entry.
//!
//! With dᵢ events among nᵢ at risk at each event time up to t, S(t) = Π (1 − dᵢ/nᵢ), and its standard error is
//! S(t) √(Σ dᵢ/(nᵢ (nᵢ − dᵢ))). A patient censored at an event time is still at risk at that time.

use crate::registry::at_risk::ProductLimit;
use crate::study::patients::Patient;

/// Times this close, in years, are tied: they differ only by rounding.
pub const TIED: f64 = 1e-9;

/// A risk set this small is too few to stand for three times as many who enter later.
const FEW_AT_RISK: usize = 4;

/// One group's times, in years. A patient is at risk at t when entry < t ≤ exit.
#[derive(Default)]
pub struct Sample {
    pub events: Vec<f64>,
    pub censored: Vec<f64>,
    /// Empty without delayed entry, when everyone is at risk at time 0.
    pub entries: Vec<f64>,
}

pub struct Point {
    pub value: f64,
    pub se: f64,
    /// The number at risk. Once the curve is 0, the number that its last step implies for a whole cohort.
    pub size: f64,
    /// The effective number at risk since the point before. Without events, the mean of the numbers at the two ends.
    pub at_risk: f64,
    /// How far the curve falls at this very time.
    pub fall: f64,
}

/// An event time with few patients at risk, before others enter.
pub struct EarlyStep {
    pub time: f64,
    pub events: usize,
    pub at_risk: usize,
    pub entering_later: usize,
}

impl Sample {
    /// With its lists sorted.
    pub fn of<'a>(patients: impl IntoIterator<Item = &'a Patient>) -> Self {
        let mut sample = Self::default();
        for Patient { follow_up, .. } in patients {
            let exits = if follow_up.death.is_event { &mut sample.events } else { &mut sample.censored };
            exits.push(follow_up.death.time);
            sample.entries.extend((follow_up.entry > 0.0).then_some(follow_up.entry));
        }
        sample.sort();
        sample
    }

    pub fn patients(&self) -> usize {
        self.events.len() + self.censored.len()
    }

    fn sort(&mut self) {
        for list in [&mut self.events, &mut self.censored, &mut self.entries] {
            list.sort_unstable_by(f64::total_cmp);
        }
    }

    /// The estimates at increasing `times` after `start`; `None` where nobody is at risk and the curve hasn't reached 0.
    pub fn estimate(&mut self, start: f64, times: &[f64]) -> Vec<Option<Point>> {
        self.sort();
        let from_origin = self.patients() - self.entries.len();
        let mut passed = [0; 3];
        let mut at_risk = |time: f64| {
            for (list, passed) in [&self.entries, &self.events, &self.censored].iter().zip(&mut passed) {
                *passed += list[*passed..].iter().take_while(|&&other| other < time - TIED).count();
            }
            (from_origin + passed[0]).saturating_sub(passed[1] + passed[2]) as f64
        };
        let (mut value, mut greenwood, mut last_size) = (1.0, 0.0_f64, 0.0);
        let mut ties = self.events.chunk_by(|earlier, later| later - earlier <= TIED).peekable();
        let (mut interval, mut entering) = (ProductLimit::START, self.at_risk_after(start));
        let point = |&time: &f64| {
            let mut fall = 0.0;
            while let Some(tie) = ties.next_if(|tie| tie[0] <= time + TIED) {
                let (events, exposed) = (tie.len() as f64, at_risk(tie[0]));
                if value > 0.0 {
                    interval.add(events, exposed);
                    last_size = exposed / value;
                    if tie[0] >= time - TIED {
                        fall = value * events / exposed.max(events);
                    }
                    value *= 1.0 - events / exposed.max(events);
                    greenwood += events / (exposed * (exposed - events));
                }
            }
            let exposed = Some(at_risk(time)).filter(|&exposed| exposed > 0.0 || value == 0.0)?;
            // Once the curve is 0, it says nothing of those who enter later.
            let at_risk =
                interval.at_risk().unwrap_or(if value > 0.0 { entering.midpoint(exposed) } else { 0.0 });
            (interval, entering) = (ProductLimit::START, self.at_risk_after(time));
            Some(match value > 0.0 {
                true => Point { value, se: value * greenwood.sqrt(), size: exposed, at_risk, fall },
                false => Point { value, se: 0.0, size: last_size, at_risk, fall },
            })
        };
        times.iter().map(point).collect()
    }

    /// The step up to `last` that takes the curve to 0 before others enter, or else the last that rests on a few
    /// patients before many do. The lists must be sorted.
    pub fn step_before_entries(&self, last: f64) -> Option<EarlyStep> {
        let last_entry = *self.entries.last()?;
        let from = |list: &[f64], time: f64| list.len() - list.partition_point(|&other| other < time - TIED);
        let ties = self.events.chunk_by(|earlier, later| later - earlier <= TIED);
        let mut found = None;
        for tie in ties.take_while(|tie| tie[0] <= last.min(last_entry) + TIED) {
            let (time, entering_later) = (tie[0], from(&self.entries, tie[0]));
            let at_risk =
                (from(&self.events, time) + from(&self.censored, time)).saturating_sub(entering_later);
            let step = EarlyStep { time, events: tie.len(), at_risk, entering_later };
            if step.events >= at_risk {
                return Some(step);
            } else if at_risk <= FEW_AT_RISK && entering_later >= 3 * at_risk {
                found = Some(step);
            }
        }
        found
    }

    /// The years before `last` in which nobody is at risk, though some enter later. The lists must be sorted.
    pub fn years_unobserved(&self, last: f64) -> f64 {
        let last_exit_by = |list: &[f64], time: f64| {
            list[..list.partition_point(|&exit| exit <= time)].last().copied().unwrap_or(0.0)
        };
        let entries = self.entries.chunk_by(|earlier, later| later - earlier <= TIED).map(|tie| tie[0]);
        entries
            .take_while(|&entry| entry <= last)
            .filter(|&entry| self.at_risk_at(entry) == 0.0)
            .map(|entry| entry - last_exit_by(&self.events, entry).max(last_exit_by(&self.censored, entry)))
            .sum()
    }

    /// The lists must be sorted.
    pub fn at_risk_at(&self, time: f64) -> f64 {
        self.at_risk_after(time - 2.0 * TIED)
    }

    /// The number at risk just after `time`. The lists must be sorted.
    pub fn at_risk_after(&self, time: f64) -> f64 {
        let later = |list: &[f64]| list.len() - list.partition_point(|&other| other <= time + TIED);
        (later(&self.events) + later(&self.censored)).saturating_sub(later(&self.entries)) as f64
    }
}
