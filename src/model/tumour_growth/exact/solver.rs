//! Runs a plan's stages in order, at each node of a grid of the covariates' sums.
//!
//! Each stage is repeated only for the sums that it depends on. The tumours depend on the growth sum alone, the
//! flow between phases also on the start's, and only the deaths on all three.

use std::ops::Range;
use std::sync::Arc;

use super::control::LineDurations;
use super::death::CumulativeDeaths;
use super::flow::Destination;
use super::plan::{CohortPlan, Plan};
use super::recurrences::Recurrences;
use super::sequences::LineFlow;
use super::solved::Solved;
use super::{control, course, death, flow, lead_time, reading, sequences};
use crate::math::lanes::Lanes;
use crate::model::tumour_growth::constants::DISTANT;
use crate::model::tumour_growth::numbers::Number;
use crate::model::tumour_growth::structure::Structure;

/// A plan, with its scratch space.
#[derive(Clone)]
pub struct Solver {
    pub plan: Arc<Plan>,
    courses: Vec<Recurrences>,
    course_scratch: course::Scratch,
    lines: Vec<LineDurations>,
    control_scratch: control::Scratch,
    line_flows: Vec<LineFlow>,
    flow_scratch: flow::Scratch,
    lead_time_scratch: lead_time::Scratch,
    /// For each node of the death sum; never empty.
    deaths: Vec<death::Scratch>,
    dead: Vec<CumulativeDeaths>,
}

impl Solver {
    /// `has_grid` if it will be solved at several nodes.
    pub fn new(structure: &Structure, plan: Plan, has_grid: bool) -> Self {
        let classes = structure.distinct_sizes().count();
        let output_times = || plan.cohorts.iter().map(|cohort| &*cohort.output_times);
        let transfers = || plan.cohorts.iter().map(|cohort| (&cohort.flow, cohort.transfers.as_slice()));
        let visit_output_times =
            transfers().flat_map(|cohort| cohort.1).filter_map(lead_time::Transfer::output_times);
        let line_cells =
            plan.lines.iter().map(|line| &line.on).chain(plan.deaths.lines.iter().map(|lines| &lines.0));
        let bins = plan.cohorts.iter().map(|cohort| cohort.flow.bins).max().unwrap_or(0);
        Self {
            courses: plan.courses.iter().map(|course| course.allocate_results(classes)).collect(),
            course_scratch: course::Scratch::new(&plan.courses, structure, &plan.growth_pieces),
            lines: plan.lines.iter().map(LineDurations::new).collect(),
            control_scratch: control::Scratch::new(line_cells),
            line_flows: vec![LineFlow::new(bins); plan.lines.len()],
            lead_time_scratch: lead_time::Scratch::new(transfers(), &plan.courses),
            flow_scratch: flow::Scratch::new(plan.cohorts.iter().map(|cohort| &cohort.flow)),
            deaths: vec![death::Scratch::new(
                &plan.deaths,
                output_times().chain(visit_output_times),
                has_grid,
            )],
            dead: vec![
                CumulativeDeaths::default();
                output_times().map(|output_times| output_times.count()).max().unwrap_or(0)
            ],
            plan: Arc::new(plan),
        }
    }

    /// Makes `answers` the plan's `width` of them for each combination of nodes. `rows` are as in `Combinations`.
    pub fn solve(
        &mut self,
        structure: &Structure,
        values: &mut [Lanes],
        [growth_sums, start_sums, death_sums]: [&[Lanes]; 3],
        rows: &[Range<usize>],
        answers: &mut Vec<Lanes>,
    ) {
        let plan = &*self.plan.clone();
        let [growth_sum, start_sum, death_sum] = Number::SUMS;
        answers.clear();
        answers.resize(rows.last().map_or(0, |row| row.end) * plan.width, Lanes::ZERO);
        if plan.cohorts.is_empty() {
            return;
        }
        self.course_scratch.steps.begin(structure, &plan.growth_pieces, values);
        for (line, solved) in plan.lines.iter().zip(&mut self.lines) {
            control::solve(line, structure, values, &mut self.control_scratch, solved);
        }
        while self.deaths.len() < death_sums.len() {
            self.deaths.push(self.deaths[0].clone());
        }
        if let Some(law) = &structure.death {
            for (&sum, scratch) in death_sums.iter().zip(&mut self.deaths) {
                values[death_sum] = sum;
                death::fit((structure, law), &plan.deaths, values, &mut self.control_scratch, scratch);
            }
        }
        for (&sum, rows) in growth_sums.iter().zip(rows.chunks(start_sums.len())) {
            values[growth_sum] = sum;
            for (course, out) in
                plan.courses.iter().zip(&mut self.courses).filter(|pair| pair.0.source.is_none())
            {
                course::solve(course, structure, &plan.growth_pieces, values, &mut self.course_scratch, out);
            }
            for (&sum, row) in start_sums.iter().zip(rows).filter(|pair| !pair.1.is_empty()) {
                let row = &mut answers[row.start * plan.width..row.end * plan.width];
                values[start_sum] = sum;
                course::adapt_all(&plan.courses, structure, values, &mut self.courses);
                for cohort in &plan.cohorts {
                    self.solve_flow(structure, cohort, values);
                    for (node, (&sum, answers)) in
                        death_sums.iter().zip(row.chunks_mut(plan.width)).enumerate()
                    {
                        values[death_sum] = sum;
                        self.add_answers(structure, (plan, cohort), node, values, answers);
                    }
                }
            }
        }
    }

    fn solve_flow(&mut self, structure: &Structure, cohort: &CohortPlan, values: &[Lanes]) {
        let flow = &cohort.flow;
        flow::solve(flow, structure, &self.courses, values, &mut self.flow_scratch);
        if cohort.has_totals {
            flow::finish_leaving(flow, &self.courses, &mut self.flow_scratch);
            if structure.preserves_lead_time() {
                flow::finish_noticing(flow, &self.courses, &mut self.flow_scratch);
            }
            let of = (structure, flow, &cohort.lines[..]);
            sequences::solve(of, &self.flow_scratch, &self.lines, values, &mut self.line_flows);
        }
    }

    /// At one node of the death sum, once the cohort's flow is solved.
    fn add_answers(
        &mut self,
        structure: &Structure,
        (plan, cohort): (&Plan, &CohortPlan),
        node: usize,
        values: &[Lanes],
        answers: &mut [Lanes],
    ) {
        let (flow, death_scratch) = (&cohort.flow, &mut self.deaths[node]);
        let has_lead_times = !cohort.transfers.is_empty();
        // Only the totals' part of it depends on the time to death.
        if has_lead_times && (node == 0 || cohort.has_totals) {
            lead_time::solve(
                (structure, flow, &cohort.timeline, &cohort.transfers),
                (&plan.courses, &self.courses),
                &self.flow_scratch,
                (&plan.deaths, death_scratch),
                values,
                &mut self.lead_time_scratch,
            );
        }
        self.dead.fill(CumulativeDeaths::default());
        for (index, stay) in flow.stays.iter().enumerate() {
            if let Destination::Death { mixture } = stay.destination {
                let onsets = match has_lead_times && stay.after == Some(DISTANT) {
                    true => &self.lead_time_scratch.onsets[index][..flow.bins],
                    false => self.flow_scratch.entering(flow, index),
                };
                death::add(
                    &cohort.output_times,
                    mixture,
                    (onsets, cohort.empty_cells),
                    death_scratch,
                    &mut self.dead,
                );
            }
        }
        let solved = Solved {
            structure,
            values,
            courses: &self.courses,
            lines: &self.lines,
            flow: &self.flow_scratch,
            line_flows: &self.line_flows,
            lead_time: has_lead_times.then_some(&self.lead_time_scratch),
            death: (&plan.deaths, death_scratch),
            dead: &self.dead,
        };
        reading::add(plan, cohort, &solved, answers);
    }
}
