//! Under `lead_time: preserved`, the start of the time to cancer death for those who enter the distant phase.
//!
//! It starts at the *onset*, when symptoms would have come: the entry to the earlier phase convolved with the time
//! from then to the onset. Patients found before their onset spend longer in the distant phase, so this also finds
//! the extra share who are alive at each of its visits.

use super::bins::{Bins, Moments};
use super::course::CoursePlan;
use super::death::{self, CumulativeDeaths, OutputTimes};
use super::flow::{self, Destination, Flow};
use super::integrals::Pieces;
use super::recurrences::Recurrences;
use crate::math::lanes::{Lanes, in_turn, kernel};
use crate::model::tumour_growth::constants::{DISTANT, SAME_TIME};
use crate::model::tumour_growth::structure::Structure;

/// Distant tumours of one kind, from one stay, that go on to one stay in the distant phase.
pub struct Transfer {
    from: usize,
    to: usize,
    /// Positions in the plan's courses, and in that course's onsets.
    course: usize,
    onset: usize,
    /// For tumours found at a visit, if the distant phase's visits are counted: the times of those visits, from the
    /// start of the earlier phase.
    output_times: Option<OutputTimes>,
}

/// `pieces` are those of the time to death, and are given if the distant phase's visits are counted.
pub fn transfers(
    structure: &Structure,
    flow: &Flow,
    courses: &[CoursePlan],
    pieces: Option<&Pieces>,
) -> Vec<Transfer> {
    let mut transfers = Vec::new();
    for (from, stay) in flow.stays.iter().enumerate() {
        let Destination::Recurrence { course, onward: Some(ref onward) } = stay.destination else { continue };
        let (Some(split), bins) = (&courses[course].split, &courses[course].lattice.bins) else { continue };
        for (onset, kind) in split.onsets.iter().enumerate() {
            let arrival_type = onward.arrival_types[kind.class][DISTANT];
            for (to, distant) in flow
                .stays
                .iter()
                .enumerate()
                .filter(|(_, to)| arrival_type.is_some() && to.arrival_type == arrival_type)
            {
                let output_times = kind.visit.zip(pieces).map(|(visit, pieces)| {
                    let times =
                        structure.visits(&distant.course).iter().map(|later| bins.atoms[visit] + later.time);
                    OutputTimes::new(
                        bins,
                        &Vec::from_iter(times.take_while(|&time| time <= bins.end())),
                        pieces,
                    )
                });
                transfers.push(Transfer {
                    from,
                    to,
                    course,
                    onset,
                    output_times: output_times.filter(|output_times| output_times.count() > 0),
                });
            }
        }
    }
    transfers
}

impl Transfer {
    pub fn output_times(&self) -> Option<&OutputTimes> {
        self.output_times.as_ref()
    }
}

#[derive(Clone)]
pub struct Scratch {
    /// By stay and bin: when symptoms would have come.
    pub onsets: Vec<Vec<Moments>>,
    /// By stay, visit and bin of arrival: those who are alive at the visit only because their time to death started
    /// later than their arrival.
    pub alive_by_lead_time: Vec<Vec<Vec<Moments>>>,
    entering: Vec<Moments>,
    sums: Vec<[Moments; 1]>,
    /// A course's bins, empty between uses.
    durations: Vec<[Moments; 1]>,
    dead: Vec<CumulativeDeaths>,
}

impl Scratch {
    pub fn new<'a>(
        cohorts: impl Iterator<Item = (&'a Flow, &'a [Transfer])>,
        courses: &[CoursePlan],
    ) -> Self {
        let (mut stays, mut bins, mut visits) = (0, 0, 0);
        for (flow, transfers) in cohorts.filter(|cohort| !cohort.1.is_empty()) {
            (stays, bins) = (flow.stays.len().max(stays), flow.bins.max(bins));
            visits = transfers
                .iter()
                .filter_map(Transfer::output_times)
                .map(OutputTimes::count)
                .fold(visits, usize::max);
        }
        let (by_bin, durations) =
            (vec![Moments::default(); bins], courses.iter().map(|plan| plan.lattice.bins.count()));
        Self {
            onsets: vec![by_bin.clone(); stays],
            alive_by_lead_time: vec![vec![by_bin.clone(); visits]; stays],
            entering: by_bin,
            sums: vec![Default::default(); bins],
            durations: vec![Default::default(); durations.max().unwrap_or(0)],
            dead: vec![CumulativeDeaths::default(); visits],
        }
    }
}

/// The part of a bin's entrants who are within `spans` of time once `delay` has passed.
#[inline(always)]
fn within(entering: Moments, (start, end): (f64, f64), spans: &[(f64, f64)], delay: f64) -> Moments {
    let mut part = Moments::default();
    for &(from, until) in spans {
        if start == end {
            if (from..until).contains(&(start + delay + SAME_TIME)) {
                part = entering;
            }
            continue;
        }
        let [low, high] =
            [from, until].map(|time| ((2.0 * (time - delay) - start - end) / (end - start)).clamp(-1.0, 1.0));
        let [one, two, three] = [1, 2, 3].map(|power| high.powi(power) - low.powi(power));
        part.mass += entering.mass * (one / 2.0) + entering.first_moment * (0.75 * two);
        part.first_moment += entering.mass * (two / 4.0) + entering.first_moment * (three / 2.0);
    }
    part
}

kernel! {
    pub fn solve(
        (structure, flow, timeline, transfers): (&Structure, &Flow, &Bins, &[Transfer]),
        (plans, courses): (&[CoursePlan], &[Recurrences]),
        solved: &flow::Scratch,
        (deaths, death_scratch): (&death::Plan, &mut death::Scratch),
        values: &[Lanes],
        scratch: &mut Scratch,
    ) {
        let Scratch { onsets, alive_by_lead_time, entering, sums, durations, dead } = scratch;
        onsets
            .iter_mut()
            .chain(alive_by_lead_time.iter_mut().flatten())
            .for_each(|bins| bins.fill(Moments::default()));
        let mut convolved = None;
        for transfer in transfers {
            let (plan, course, to) =
                (&plans[transfer.course], &courses[transfer.course], &flow.stays[transfer.to]);
            let (
                Destination::Recurrence { onward: Some(onward), .. },
                Destination::Death { mixture },
                Some(split),
            ) = (&flow.stays[transfer.from].destination, &to.destination, &plan.split)
            else {
                continue;
            };
            let (kind, chance) = (split.onsets[transfer.onset], solved.chances[transfer.to]);
            let (source, onset) = (
                solved.entering(flow, transfer.from),
                &course.onsets[transfer.onset * course.bins..][..course.bins],
            );
            // A rule on age applies when the tumour is noticed: at its visit, or else at its onset.
            let limited = kind.visit.filter(|_| to.open.contains(&false));
            if let Some(visit) = limited {
                for (bin, part) in entering[..flow.bins].iter_mut().enumerate() {
                    *part =
                        within(source[bin], timeline.span(bin), &to.spans, plan.lattice.bins.atoms[visit]);
                }
                onward.convolution.apply(entering, onset, sums);
                convolved = None;
            } else if convolved.replace((transfer.from, transfer.onset))
                != Some((transfer.from, transfer.onset))
            {
                onward.convolution.apply(source, onset, sums);
            }
            for (bin, (total, &[sum])) in
                in_turn(onsets[transfer.to].iter_mut().zip(&sums[..flow.bins]).enumerate())
            {
                if limited.is_some() || to.open[bin] {
                    total.add(sum.times(chance));
                }
            }

            let Some((visit, output_times)) = kind.visit.zip(transfer.output_times.as_ref()) else {
                continue;
            };
            durations[visit][0].mass = chance;
            onward.convolution.apply(source, durations, sums);
            (durations[visit][0].mass, convolved) = (Lanes::ZERO, None);
            dead.fill(CumulativeDeaths::default());
            death::add(output_times, *mixture, (onset.as_flattened(), 0), death_scratch, dead);
            let found = course.exits[kind.class * course.bins + visit][DISTANT].mass;
            for ((later, dead), alive_by_lead_time) in structure
                .visits(&to.course)
                .iter()
                .zip(&dead[..output_times.count()])
                .zip(&mut alive_by_lead_time[transfer.to])
            {
                let without_lead_time = Lanes::ONE
                    - death::surviving((structure, deaths), *mixture, later.time, values, death_scratch);
                let share = found * without_lead_time - dead.share;
                for ((total, &[arriving]), _) in
                    in_turn(alive_by_lead_time.iter_mut().zip(&*sums).zip(&to.open).filter(|pair| *pair.1))
                {
                    total.add(arriving.times(share));
                }
            }
        }
    }
}
