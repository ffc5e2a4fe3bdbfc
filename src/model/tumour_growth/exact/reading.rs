//! Each answer as a weighted sum over a cohort's solved courses, flow and deaths: its weights, and the sum.

use super::bins::{Bins, Moments, Passed, count_until, find};
use super::chance;
use super::death::CumulativeDeaths;
use super::flow::Destination;
use super::plan::{CohortPlan, Plan, Reading, Readout};
use super::questions::GroupQuestions;
use super::solved::Solved;
use super::stratum::{Stratum, Weights, weigh};
use super::totals::{self, TotalWeights};
use crate::math::lanes::{Lanes, kernel};
use crate::model::tumour_growth::constants::{DISTANT, SITES};
use crate::model::tumour_growth::endpoint::{Endpoint, Event, Found, Question};
use crate::model::tumour_growth::structure::Structure;

/// How to read each of a stratum's answers.
pub fn readings(
    structure: &Structure,
    plan: &Plan,
    group_questions: &GroupQuestions,
    cohort: &CohortPlan,
    stratum: &Stratum,
) -> Vec<Reading> {
    let timeline = &cohort.timeline;
    let lattices = || cohort.first.iter().map(|&(_, course)| &plan.courses[course].lattice.bins);
    let death_times = group_questions.curve_times(&[Event::CancerDeath]);
    let reading = |&(question, Question { endpoint, time, given, .. }): &(usize, Question)| {
        let passed = |bins: &Bins| bins.passed(time);
        let (whole, readout) = match endpoint {
            Endpoint::MedianDormancy => return None,
            Endpoint::Curve { event, alive } => {
                let readout = match event {
                    Event::Recurrence | Event::Progression => Readout::RecurrenceFree {
                        edges: lattices().map(|bins| passed(bins).cells).collect(),
                        lines: cohort
                            .first_lines
                            .iter()
                            .map(|first| passed(&plan.lines[first.1].on.bins))
                            .collect(),
                    },
                    Event::Distant => Readout::NotDistant {
                        atoms: 0..count_until(&timeline.atoms, time),
                        cells: timeline.atoms.len()
                            ..timeline.atoms.len() + count_until(&timeline.edges, time) - 1,
                    },
                    Event::CancerDeath => Readout::NotDead { output_time: find(&death_times, time)? },
                };
                (if alive { stratum.alive(time) } else { stratum.size() }, readout)
            }
            Endpoint::FirstRecurrence(found) => {
                (stratum.size(), Readout::FirstRecurrence { found, passed: lattices().map(passed).collect() })
            }
            Endpoint::Cure => {
                let weights =
                    lattices().map(|bins| stratum.event_weights(bins, bins.count(), 0.0, 0.0)).collect();
                (stratum.size(), Readout::Cure { weights })
            }
            Endpoint::LifeYears => {
                let weights = stratum.year_weights(timeline, 0.0);
                let years = given.map_or(weights[0][0], |given| stratum.years((given, timeline.end())));
                (years, Readout::LifeYears { weights })
            }
            Endpoint::LifeYearsLost => {
                (0.0, Readout::Deaths { weights: stratum.year_weights(timeline, 0.0) })
            }
            Endpoint::CrudeCancerDeath => {
                let mut weights =
                    stratum.event_weights(timeline, timeline.atoms.len() + passed(timeline).cells, 0.0, 0.0);
                weights.resize(timeline.count(), [0.0; 2]);
                (0.0, Readout::Deaths { weights })
            }
            Endpoint::Cured => (stratum.size(), Readout::Cured),
            Endpoint::Total(measure) => (
                0.0,
                Readout::Total(TotalWeights::new(
                    measure,
                    structure,
                    (&cohort.flow, &cohort.lines),
                    stratum,
                    timeline,
                )),
            ),
        };
        Some(Reading { question: stratum.offset + question, share: stratum.share, whole, readout })
    };
    let condition = |&(question, Question { endpoint, given, .. }): &(usize, Question)| {
        let given = given?;
        let whole = if endpoint.is_censored() { stratum.size() } else { stratum.alive(given) };
        Some(Reading {
            question: stratum.offset + group_questions.conditions? + question,
            share: stratum.share,
            whole,
            readout: Readout::Condition,
        })
    };
    let questions = || group_questions.questions.iter();
    questions().filter_map(reading).chain(questions().filter_map(condition)).collect()
}

/// The cancer deaths in each of the timeline's cells, whose edges are the last output times.
#[inline(always)]
fn weigh_deaths(cohort: &CohortPlan, dead: &[CumulativeDeaths], weights: &Weights) -> Lanes {
    let (cells, mut sum) = (&cohort.output_times.cells, Lanes::ZERO);
    let edges = &dead[cohort.output_times.count() - cells.len() - 1..];
    for ((ends, cell), &weights) in edges.windows(2).zip(cells).zip(&weights[weights.len() - cells.len()..]) {
        let mean = (ends[1].years - ends[0].years) * cell.per_year;
        let first_moment = (ends[0].share + ends[1].share - mean * 2.0) * cell.first_moment_factor;
        sum += weigh(Moments { mass: ends[1].share - ends[0].share, first_moment }, weights);
    }
    sum
}

kernel! {
    pub fn add(plan: &Plan, cohort: &CohortPlan, all: &Solved, answers: &mut [Lanes]) {
        let (Solved { courses, flow: solved, dead, values, .. }, flow) = (*all, &cohort.flow);
        // The share of the cohort that the flow holds.
        let mut included = Lanes::ONE;
        if cohort.is_conditional {
            included = Lanes::ZERO;
            for &(stay, course) in &cohort.first {
                let edge = plan.courses[course].given.cells;
                included += courses[course].recurrence_free[edge] * solved.chances[stay];
            }
        }
        for reading in &cohort.readings {
            let (whole, mut part) = (reading.whole, Lanes::ZERO);
            match &reading.readout {
                Readout::RecurrenceFree { edges, lines } => {
                    for (&(stay, course), &edge) in cohort.first.iter().zip(edges) {
                        part += courses[course].recurrence_free[edge] * solved.chances[stay] * whole;
                    }
                    for (&(stay, line), &Passed { atoms, cells }) in cohort.first_lines.iter().zip(lines) {
                        let noticed = all.lines[line].noticed(&plan.lines[line].on.bins, atoms, cells);
                        part += (Lanes::ONE - noticed) * solved.chances[stay] * whole;
                    }
                }
                Readout::FirstRecurrence { found, passed } => {
                    for (&(stay, course), &Passed { atoms, cells }) in cohort.first.iter().zip(passed) {
                        let (sites, atoms) = match *found {
                            Found::AtSite(site) => (site..site + 1, atoms),
                            Found::BySymptoms => (0..SITES, 0),
                        };
                        let first_cell = plan.courses[course].lattice.bins.atoms.len();
                        for class in courses[course].first.chunks(courses[course].bins) {
                            for bin in (0..atoms).chain(first_cell..first_cell + cells) {
                                for moments in &class[bin][sites.clone()] {
                                    part += moments.mass * solved.chances[stay] * whole;
                                }
                            }
                        }
                    }
                    // Restaging to the distant phase ends `rfi` at once.
                    for (index, stay) in
                        flow.stays.iter().enumerate().filter(|_| *found == Found::AtSite(DISTANT))
                    {
                        if stay.arrival_type.is_none()
                            && matches!(stay.destination, Destination::Death { .. })
                        {
                            part += solved.chances[index] * whole;
                        }
                    }
                }
                Readout::NotDistant { atoms, cells } => {
                    part = whole.into();
                    for stay in (0..flow.stays.len())
                        .filter(|&stay| matches!(flow.stays[stay].destination, Destination::Death { .. }))
                    {
                        for bin in atoms.clone().chain(cells.clone()) {
                            part -= solved.entering(flow, stay)[bin].mass * whole;
                        }
                    }
                }
                Readout::NotDead { output_time } => part = (included - dead[*output_time].share) * whole,
                Readout::Cure { weights } => {
                    for (&(stay, course), weights) in cohort.first.iter().zip(weights) {
                        let mut cured = courses[course].not_restaged * whole;
                        for (&[local, regional, distant], &weights) in
                            courses[course].first.iter().zip(weights.iter().cycle())
                        {
                            cured -=
                                weigh(local, weights) + weigh(regional, weights) + weigh(distant, weights);
                        }
                        part += cured * solved.chances[stay];
                    }
                }
                Readout::LifeYears { weights } => part = -weigh_deaths(cohort, dead, weights) + included * whole,
                Readout::Deaths { weights } => part = weigh_deaths(cohort, dead, weights),
                Readout::Cured => {
                    for &(stay, course) in &cohort.first {
                        let own = &plan.courses[course].course;
                        let cured = match all.structure.phases[own.phase].sites.contains(&true) {
                            true => {
                                let factor = chance::tumour_factor(all.structure, own, &flow.start_terms, values);
                                (values[all.structure.start(own).absent] - 1.0).mul_add(factor, 1.0)
                            }
                            false => courses[course].not_restaged,
                        };
                        part += cured * solved.chances[stay] * whole;
                    }
                }
                Readout::Condition => part = included * whole,
                Readout::Total(total_weights) => {
                    let years_dead = weigh_deaths(cohort, dead, &total_weights.years);
                    part = totals::total(total_weights, (flow, &cohort.lines), all, years_dead);
                }
            }
            answers[reading.question] += part * values[reading.share];
        }
    }
}
