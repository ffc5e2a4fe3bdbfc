//! Patients' flow from phase to phase, in time since entry to the model: a system of renewal equations.
//!
//! An *arrival type* is a phase, a number of earlier treatments and a class of tumour size. The rules divide each
//! type's arrivals among *stays*, each of which follows one course. A stay's entries convolved with its duration
//! are the arrivals of later types, or of the same type again. The equations are solved one bin at a time; those
//! who enter and leave within one cell make a linear system in that cell's moments.

use std::sync::Arc;

use super::bins::Moments;
use super::chance;
use super::convolution::{Block, Convolution, gather};
use super::recurrences::Recurrences;
use crate::math::lanes::{Lanes, in_turn, kernel};
use crate::model::tumour_growth::constants::SITES;
use crate::model::tumour_growth::routes::Chance;
use crate::model::tumour_growth::structure::{Course, Structure, Terms};

/// The arrivals of one type who take one course.
pub struct Stay {
    /// `None` for those who enter the model at time 0.
    pub arrival_type: Option<usize>,
    pub chances: Vec<Chance>,
    /// For each bin, whether the rules on age send its arrivals to this stay.
    pub open: Vec<bool>,
    /// The same, as spans of time.
    pub spans: Vec<(f64, f64)>,
    /// The site of the recurrence that leads here; `None` at entry, and after restaging.
    pub after: Option<usize>,
    pub course: Course,
    pub destination: Destination,
}

pub enum Destination {
    /// `course` is a position in the plan. `onward` is `None` if no question needs the later phases.
    Recurrence {
        course: usize,
        onward: Option<Onward>,
    },
    Death {
        mixture: usize,
    },
}

pub struct Onward {
    pub convolution: Arc<Convolution>,
    /// For each class of size, each site's arrival type.
    pub arrival_types: Vec<[Option<usize>; SITES]>,
}

#[derive(Default)]
pub struct Flow {
    pub arrival_types: usize,
    pub bins: usize,
    pub stays: Vec<Stay>,
    /// The features' terms in the start.
    pub start_terms: Terms,
}

#[derive(Clone)]
pub struct Scratch {
    /// Each stay's share of the arrivals of its type.
    pub chances: Vec<Lanes>,
    /// For each stay in turn, by bin.
    entering: Vec<Moments>,
    leaving: Vec<Moments>,
    /// Under `lead_time: preserved`, the first tumour noticed, by site.
    noticed: Vec<[Moments; SITES]>,
    part: Vec<[Moments; SITES]>,
    /// One bin's arrivals of each type.
    arrivals: Vec<Moments>,
    /// One bin's equations: two rows for each arrival type, each ending in its right-hand side.
    equations: Vec<Lanes>,
}

impl Scratch {
    pub fn new<'a>(flows: impl Iterator<Item = &'a Flow> + Clone) -> Self {
        let most = |size: fn(&Flow) -> usize| flows.clone().map(size).max().unwrap_or(0);
        let (arrival_types, by_bin) = (
            most(|flow| flow.arrival_types),
            vec![Moments::default(); most(|flow| flow.stays.len() * flow.bins)],
        );
        Self {
            chances: vec![Lanes::ZERO; most(|flow| flow.stays.len())],
            noticed: vec![Default::default(); by_bin.len()],
            part: vec![Default::default(); most(|flow| flow.bins)],
            entering: by_bin.clone(),
            leaving: by_bin,
            arrivals: vec![Moments::default(); arrival_types],
            equations: vec![Lanes::ZERO; 2 * arrival_types * (2 * arrival_types + 1)],
        }
    }

    pub fn entering(&self, flow: &Flow, stay: usize) -> &[Moments] {
        &self.entering[stay * flow.bins..][..flow.bins]
    }

    /// The first tumour noticed in a stay, once `finish_noticing` has run.
    pub fn noticed(&self, flow: &Flow, stay: usize) -> &[[Moments; SITES]] {
        &self.noticed[stay * flow.bins..][..flow.bins]
    }

    /// The recurrences that end a stay, once `finish_leaving` has run.
    pub fn leaving(&self, flow: &Flow, stay: usize) -> &[Moments] {
        &self.leaving[stay * flow.bins..][..flow.bins]
    }
}

impl Flow {
    /// The stays that lead to a later phase, each with its position and its recurrences.
    #[inline(always)]
    fn onward<'a>(
        &'a self,
        courses: &'a [Recurrences],
    ) -> impl Iterator<Item = (usize, &'a Stay, &'a Onward, &'a Recurrences)> {
        self.stays.iter().enumerate().filter_map(|(index, stay)| match &stay.destination {
            Destination::Recurrence { course, onward: Some(onward) } => {
                Some((index, stay, onward, &courses[*course]))
            }
            _ => None,
        })
    }
}

/// Convolves a stay's entries with its durations over `blocks`, adds the result to `arrivals`, and returns its sum.
#[inline(always)]
fn add_arrivals(
    blocks: &[Block],
    entering: &[Moments],
    onward: &Onward,
    course: &Recurrences,
    arrivals: &mut [Moments],
) -> Moments {
    let mut sum = Moments::default();
    for (arrival_types, durations) in onward.arrival_types.iter().zip(course.by_size()) {
        let leaving = match arrival_types {
            [Some(_), ..] => gather::<3, SITES>(blocks, entering, durations),
            [None, ..] => gather::<2, SITES>(blocks, entering, durations),
        };
        for (arrival_type, leaving) in arrival_types.iter().zip(leaving) {
            if let Some(arrival_type) = *arrival_type {
                arrivals[arrival_type].add(leaving);
                sum.add(leaving);
            }
        }
    }
    sum
}

kernel! {
    /// Finds each stay's entries. A bin's arrivals come only from that bin and earlier ones, so one pass is enough.
    pub fn solve(
        flow: &Flow,
        structure: &Structure,
        courses: &[Recurrences],
        values: &[Lanes],
        scratch: &mut Scratch,
    ) {
        let (Scratch { chances, entering, leaving, arrivals, equations, .. }, bins) = (scratch, flow.bins);
        let arrivals = &mut arrivals[..flow.arrival_types];
        for (index, stay) in flow.stays.iter().enumerate() {
            chances[index] = chance::product(&stay.chances, structure, &flow.start_terms, values);
            entering[index * bins..][..bins].fill(Moments::default());
            if stay.arrival_type.is_none() {
                entering[index * bins].mass = chances[index];
            }
        }
        for bin in 0..if flow.arrival_types > 0 { bins } else { 0 } {
            arrivals.fill(Moments::default());
            let mut feeds_itself = false;
            for (index, _, onward, course) in flow.onward(courses) {
                let blocks = &onward.convolution.earlier[bin];
                leaving[index * bins + bin] =
                    add_arrivals(blocks, &entering[index * bins..][..bins], onward, course, arrivals);
                feeds_itself |= !onward.convolution.own[bin].is_empty();
            }
            if feeds_itself {
                solve_renewal(flow, bin, courses, chances, equations, arrivals);
            }
            for (index, stay) in flow.stays.iter().enumerate() {
                if let Some(arrival_type) = stay.arrival_type.filter(|_| stay.open[bin]) {
                    let Moments { mass, first_moment } = arrivals[arrival_type];
                    entering[index * bins + bin] =
                        Moments { mass: mass * chances[index], first_moment: first_moment * chances[index] };
                }
            }
        }
    }
}

kernel! {
    /// Adds those who leave a stay in the bin in which they entered it.
    pub fn finish_leaving(flow: &Flow, courses: &[Recurrences], scratch: &mut Scratch) {
        let (Scratch { entering, leaving, arrivals, .. }, bins) = (scratch, flow.bins);
        for (index, _, onward, course) in flow.onward(courses) {
            for (bin, blocks) in onward.convolution.own.iter().enumerate() {
                let sum = add_arrivals(blocks, &entering[index * bins..][..bins], onward, course, arrivals);
                leaving[index * bins + bin].add(sum);
            }
        }
    }
}

kernel! {
    /// Finds when each stay's first tumour is noticed, where the stay can outlast that.
    pub fn finish_noticing(flow: &Flow, courses: &[Recurrences], scratch: &mut Scratch) {
        let (Scratch { entering, noticed, part, .. }, bins) = (scratch, flow.bins);
        for (index, _, onward, course) in flow.onward(courses) {
            let noticed = noticed[index * bins..][..bins].as_flattened_mut();
            noticed.fill(Moments::default());
            for first in course.first.chunks(course.bins) {
                onward.convolution.apply(&entering[index * bins..][..bins], first, part);
                for (sum, &part) in in_turn(noticed.iter_mut().zip(part.as_flattened())) {
                    sum.add(part);
                }
            }
        }
    }
}

/// Solves: arrivals = what earlier bins sent + what this bin's own arrivals send.
#[inline(always)]
fn solve_renewal(
    flow: &Flow,
    bin: usize,
    courses: &[Recurrences],
    chances: &[Lanes],
    equations: &mut [Lanes],
    arrivals: &mut [Moments],
) {
    let (rows, width) = (2 * flow.arrival_types, 2 * flow.arrival_types + 1);
    equations[..rows * width].fill(Lanes::ZERO);
    for (row, equation) in equations.chunks_exact_mut(width).take(rows).enumerate() {
        let Moments { mass, first_moment } = arrivals[row / 2];
        (equation[row], equation[rows]) = (Lanes::ONE, if row % 2 == 0 { mass } else { first_moment });
    }
    for (index, stay, onward, course) in flow.onward(courses) {
        let Some(from) = stay.arrival_type.filter(|_| stay.open[bin]) else { continue };
        for (arrival_types, durations) in onward.arrival_types.iter().zip(course.by_size()) {
            for block in &onward.convolution.own[bin] {
                for (to, duration) in arrival_types.iter().zip(&durations[block.duration as usize]) {
                    let Some(to) = to else { continue };
                    let (mass, first_moment) =
                        (duration.mass * chances[index], duration.first_moment * chances[index]);
                    for (moment, [by_mass, by_first_moment]) in block.weights.iter().enumerate() {
                        let factors = &mut equations[(2 * to + moment) * width + 2 * from..][..2];
                        factors[0] -= mass.mul_add(by_mass[0], first_moment * by_first_moment[0]);
                        factors[1] -= mass.mul_add(by_mass[1], first_moment * by_first_moment[1]);
                    }
                }
            }
        }
    }
    eliminate(equations, rows);
    for (arrival_type, arriving) in in_turn(arrivals.iter_mut().enumerate()) {
        *arriving = Moments {
            mass: equations[2 * arrival_type * width + rows],
            first_moment: equations[(2 * arrival_type + 1) * width + rows],
        };
    }
}

/// Gauss–Jordan, leaving the solution in the last column. No pivoting is needed, since less than all of a
/// bin's arrivals come back within it.
#[inline(always)]
fn eliminate(equations: &mut [Lanes], rows: usize) {
    let width = rows + 1;
    for pivot in 0..rows {
        if equations[pivot * width + pivot] != Lanes::ONE {
            let scale = Lanes::ONE / equations[pivot * width + pivot];
            for term in in_turn(&mut equations[pivot * width + pivot + 1..(pivot + 1) * width]) {
                *term *= scale;
            }
        }
        for row in (0..rows).filter(|&row| row != pivot) {
            let factor = -equations[row * width + pivot];
            if !factor.is_zero() {
                for column in in_turn(pivot + 1..width) {
                    let term = equations[pivot * width + column];
                    equations[row * width + column] = term.mul_add(factor, equations[row * width + column]);
                }
            }
        }
    }
}
