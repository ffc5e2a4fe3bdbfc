//! Builds the plan: it follows each cohort through every phase that it can reach, and shares equal lattices, courses
//! and convolutions.

use std::sync::Arc;

use super::bins::{Bins, Passed, Resolution, edges};
use super::control::LinePlan;
use super::convolution::{Convolution, Entries};
use super::course::CoursePlan;
use super::death::{self, Mixture, OutputTimes};
use super::flow::{Destination, Flow, Onward, Stay};
use super::integrals::Pieces;
use super::intern::intern;
use super::lead_time::transfers;
use super::plan::{CohortPlan, Plan};
use super::preserved::{Detail, Split};
use super::questions::{AFTER_FIRST_PHASE, ANY_EVENT, GroupQuestions};
use super::reading::readings;
use super::sequences::{ReachableLine, in_order};
use super::stratum::Cohort;
use super::tumour::Lattice;
use crate::model::tumour_growth::care::Arrival;
use crate::model::tumour_growth::constants::{DISTANT, SAME_TIME};
use crate::model::tumour_growth::endpoint::{Endpoint, Event};
use crate::model::tumour_growth::numbers::Number;
use crate::model::tumour_growth::routes::{Chance, Route};
use crate::model::tumour_growth::structure::{Course, Structure, Terms};

struct Planner<'a> {
    structure: &'a Structure,
    resolution: Resolution,
    /// How long any group is followed beyond its first phase. Later courses are solved that far, so that groups can
    /// share them.
    later_horizon: f64,
    /// How far lines of treatment are followed, and the times at which progression is asked for.
    line_times: (f64, Vec<f64>),
    /// `None` if lead time is lost.
    detail: Option<Detail>,
    plan: Plan,
    lattices: Vec<(Option<usize>, Arc<Lattice>)>,
    convolutions: Vec<(ConvolutionKey, Arc<Convolution>)>,
    output_times: Vec<(Bins, Vec<f64>, Arc<OutputTimes>)>,
}

/// The timeline, the durations, and when there are entries.
type ConvolutionKey = (Bins, Bins, Entries);

/// When arrivals are of an age to take a route: by bin, and as spans of time.
type Ages = (Vec<bool>, Vec<(f64, f64)>);

/// One cohort of one group, while its flow is being planned.
struct Layout<'a> {
    group_questions: &'a GroupQuestions<'a>,
    cohort: &'a Cohort<'a>,
    timeline: &'a Bins,
    arrival_types: Vec<Arrival>,
}

impl Plan {
    /// Each part is one group's questions and its cohorts. Their readings add to `width` answers.
    pub fn new(
        structure: &Structure,
        parts: &[(Vec<GroupQuestions>, Vec<Cohort>)],
        width: usize,
        resolution: Resolution,
    ) -> Self {
        let groups: Vec<_> = parts.iter().flat_map(|part| &part.0).collect();
        let furthest = |events: &[Event]| {
            groups.iter().filter_map(|group_questions| group_questions.horizon(events)).fold(0.0, f64::max)
        };
        // The last cell may run past the horizon by its own width.
        let reach = |events: &[Event]| furthest(events) + 2.0 * resolution.width(furthest(events)) + 0.5;
        let asks = |event| groups.iter().any(|own| own.horizon(&[event]).is_some());
        let has_lines = structure.treatments.iter().any(|treatment| treatment.line.is_some());
        let has_totals = groups.iter().any(|own| own.any(|endpoint| matches!(endpoint, Endpoint::Total(_))));
        let plan = Self {
            width,
            growth_pieces: Pieces::new(reach(&ANY_EVENT), resolution),
            deaths: death::Plan::new(
                reach(&[Event::CancerDeath]),
                has_lines && asks(Event::CancerDeath),
                resolution,
            ),
            courses: Vec::new(),
            lines: Vec::new(),
            cohorts: Vec::new(),
        };
        let later_horizon = furthest(&AFTER_FIRST_PHASE);
        let line_times = (
            if has_totals { furthest(&ANY_EVENT) } else { furthest(&[Event::Progression]) },
            groups
                .iter()
                .flat_map(|group_questions| group_questions.curve_times(&[Event::Progression]))
                .collect(),
        );
        let detail = structure.preserves_lead_time().then(|| {
            let rules = || {
                structure.rules.iter().filter(|readout| readout.phases.contains(&structure.distant_phase()))
            };
            let has_visits = rules().any(|readout| readout.schedule.is_some())
                || structure.phases[structure.distant_phase()].schedule.is_some();
            let by_visit = rules().any(|readout| readout.age.is_some()) && asks(Event::CancerDeath)
                || has_visits && has_totals;
            Detail { has_arrivals: by_visit || has_totals || asks(Event::Distant), by_visit, has_totals }
        });
        let mut planner = Planner {
            structure,
            resolution,
            later_horizon,
            line_times,
            detail,
            plan,
            lattices: vec![],
            convolutions: vec![],
            output_times: vec![],
        };
        for (questions, cohorts) in parts {
            for (group_questions, cohort) in
                questions.iter().flat_map(|own| cohorts.iter().map(move |cohort| (own, cohort)))
            {
                let timeline = group_questions.timeline(structure, &cohort.age_breakpoints, resolution);
                let output_times = planner.output_times(group_questions, &timeline);
                let layout =
                    Layout { group_questions, cohort, timeline: &timeline, arrival_types: Vec::new() };
                let plan = planner.cohort(layout, output_times);
                planner.plan.cohorts.push(plan);
            }
        }
        planner.plan
    }
}

impl Planner<'_> {
    /// The curves' times and then, for anything that weighs deaths by the life table, the timeline's edges.
    fn output_times(&mut self, group_questions: &GroupQuestions, timeline: &Bins) -> Arc<OutputTimes> {
        let mut times = group_questions.curve_times(&[Event::CancerDeath]);
        let has_years = group_questions.any(|endpoint| {
            endpoint.event() == Some(Event::CancerDeath) && !matches!(endpoint, Endpoint::Curve { .. })
        });
        if has_years {
            times.extend(&timeline.edges);
        }
        let new = || {
            let mut output_times = OutputTimes::new(timeline, &times, &self.plan.deaths.pieces);
            output_times.has_years = has_years;
            (timeline.clone(), times.clone(), Arc::new(output_times))
        };
        let known = intern(
            &mut self.output_times,
            |known| (&known.0, &known.1, known.2.has_years) == (timeline, &times, has_years),
            new,
        );
        self.output_times[known].2.clone()
    }

    /// Plans a course for a cohort with these features' `terms`. `first` has the questions, if it begins at entry.
    fn course(&mut self, course: Course, terms: &[Terms; 3], first: Option<&GroupQuestions>) -> usize {
        let structure = self.structure;
        let visits: Vec<_> = structure.visits(&course).iter().map(|visit| visit.time).collect();
        let mut fixed = visits.clone();
        fixed.extend(structure.periods(&course).iter().map(|period| period.start));
        if let Some(first) = first {
            fixed.extend(first.curve_times(&[Event::Recurrence, Event::Progression, Event::Distant]));
            fixed.extend(first.given_times());
        }
        let horizon = first.and_then(|first| first.horizon(&ANY_EVENT)).unwrap_or(self.later_horizon);
        let edges = edges(&fixed, horizon, self.resolution);
        let lattice = intern(
            &mut self.lattices,
            |(schedule, lattice)| *schedule == course.schedule && lattice.bins.edges == edges,
            || (course.schedule, Arc::new(Lattice::new(&visits, edges.clone(), &self.plan.growth_pieces))),
        );
        let lattice = self.lattices[lattice].1.clone();
        let given =
            first.and_then(|first| first.given).map(|time| lattice.bins.passed(time)).unwrap_or_default();
        let source = CoursePlan {
            course,
            terms: structure.growth_terms(&course, &terms[0]),
            start_terms: Vec::new(),
            lattice,
            // If lead time is lost, the condition changes nothing about the tumours that meet it.
            given: if structure.preserves_lead_time() { given } else { Passed::default() },
            site: None,
            source: None,
            needs_first: false,
            split: None,
        };
        let (index, site) = (self.intern_course(&source), first.and_then(|first| first.site));
        if structure.start_treatment(&course) == Number::ZERO
            && terms[1].is_empty()
            && (given, site) == (source.given, None)
        {
            return index;
        }
        self.intern_course(&CoursePlan {
            start_terms: terms[1].clone(),
            given,
            site,
            source: Some(index),
            ..source
        })
    }

    fn intern_course(&mut self, wanted: &CoursePlan) -> usize {
        let is_same = |plan: &CoursePlan| {
            (plan.course, plan.given, plan.site, plan.source)
                == (wanted.course, wanted.given, wanted.site, wanted.source)
                && (&plan.terms, &plan.start_terms) == (&wanted.terms, &wanted.start_terms)
                && Arc::ptr_eq(&plan.lattice, &wanted.lattice)
        };
        intern(&mut self.plan.courses, is_same, || wanted.clone())
    }

    fn convolution(&mut self, timeline: &Bins, durations: Bins, entries: Entries) -> Arc<Convolution> {
        let convolution = intern(
            &mut self.convolutions,
            |(key, _)| (&key.0, &key.1, key.2) == (timeline, &durations, entries),
            || {
                (
                    (timeline.clone(), durations.clone(), entries),
                    Arc::new(Convolution::new(timeline, &durations, entries)),
                )
            },
        );
        self.convolutions[convolution].1.clone()
    }

    /// The position in the plan of a treatment with a `control`.
    fn line(&mut self, treatment: usize) -> Option<usize> {
        let (line, (horizon, times)) = (self.structure.line(Some(treatment))?, &self.line_times);
        let new = || LinePlan::new(self.structure, treatment, line, times, *horizon, self.resolution);
        Some(intern(&mut self.plan.lines, |known| known.treatment == treatment, new))
    }

    /// Adds the arrival types that a route's recurrences lead to, if they are new.
    fn onward(&mut self, route: &Route, course: usize, from_start: bool, layout: &mut Layout) -> Onward {
        let (structure, durations) = (self.structure, self.plan.courses[course].lattice.bins.clone());
        let passed =
            layout.group_questions.given.map(|given| layout.timeline.passed(given)).unwrap_or_default();
        let entries = if from_start { Entries::AtStart } else { Entries::After(passed) };
        let convolution = self.convolution(layout.timeline, durations, entries);
        let mut arrival_type = |site: usize, size| {
            let can_recur = structure.phases[route.course.phase].sites[site];
            let arrival = structure.after(&route.course, route.earlier, site, size).filter(|_| can_recur)?;
            Some(intern(&mut layout.arrival_types, |arrival_type| *arrival_type == arrival, || arrival))
        };
        let arrival_types = structure
            .distinct_sizes()
            .map(|size| std::array::from_fn(|site| arrival_type(site, size)))
            .collect();
        Onward { convolution, arrival_types }
    }

    fn mixture(&mut self, route: &Route, features: &[(Number, f64)]) -> usize {
        let Structure { death, statuses, treatments, .. } = self.structure;
        let treatment = route.course.treatment.map_or(Number::ZERO, |treatment| treatments[treatment].death);
        let terms = |term| death.as_ref().map_or(Vec::new(), |law| law.terms(&[term, treatment], features));
        let statuses = match route.status {
            Some(status) => vec![(Number::ONE, terms(statuses[status].term))],
            None => statuses.iter().map(|status| (status.share, terms(status.term))).collect(),
        };
        self.plan.deaths.mixture(self.structure, route.course.treatment, &Mixture::Statuses(statuses))
    }

    fn stay(
        &mut self,
        route: Route,
        arrival_type: Option<usize>,
        (open, spans): Ages,
        layout: &mut Layout,
    ) -> Stay {
        let (group_questions, terms) = (layout.group_questions, &layout.cohort.terms);
        let destination = if self.structure.is_distant(&route.course) {
            Destination::Death { mixture: self.mixture(&route, &terms[2]) }
        } else {
            let is_first = arrival_type.is_none();
            let course = self.course(route.course, terms, is_first.then_some(group_questions));
            let onward = group_questions
                .horizon(&AFTER_FIRST_PHASE)
                .map(|_| self.onward(&route, course, is_first, layout));
            let needs_first = self.detail.is_none_or(|detail| detail.has_totals)
                || is_first
                    && (group_questions.given.is_some()
                        || group_questions.horizon(&[Event::Recurrence, Event::Progression]).is_some());
            for course in self.plan.courses[course].source.into_iter().chain([course]) {
                let plan = &mut self.plan.courses[course];
                plan.needs_first |= needs_first;
                if let Some(detail) = self.detail.filter(|_| onward.is_some() && plan.split.is_none()) {
                    plan.split = Some(Split::new(self.structure, &plan.course, &plan.lattice, detail));
                }
            }
            Destination::Recurrence { course, onward }
        };
        let recurrence = arrival_type
            .filter(|_| !route.is_restaged())
            .map(|arrival_type| layout.arrival_types[arrival_type].phase);
        let after =
            self.structure.recurrence_phases.iter().position(|&phase| phase.is_some() && phase == recurrence);
        Stay { arrival_type, chances: route.chances, open, spans, after, course: route.course, destination }
    }

    fn cohort(&mut self, mut layout: Layout, output_times: Arc<OutputTimes>) -> CohortPlan {
        let (structure, Layout { group_questions, cohort, timeline, .. }) = (self.structure, &layout);
        let (group_questions, cohort, timeline) = (*group_questions, *cohort, *timeline);
        // The rules were found to cover everybody when they were read.
        let routes = |arrival: &Arrival, time| {
            structure.routes(arrival, cohort.representative, time).unwrap_or_default()
        };
        let mut flow =
            Flow { bins: timeline.count(), start_terms: cohort.terms[1].clone(), ..Flow::default() };
        let mut first_lines = Vec::new();
        for entry in &group_questions.group.entries {
            for mut route in routes(&entry.arrival, 0.0) {
                // Restaging to the distant phase counts as a recurrence at time 0.
                let is_left_out = group_questions.given.is_some()
                    || group_questions.site.is_some_and(|site| site != DISTANT);
                if is_left_out && structure.is_distant(&route.course) {
                    continue;
                }
                route.chances.push(Chance::Of(entry.share));
                let is_asked =
                    !route.is_restaged() && group_questions.horizon(&[Event::Progression]).is_some();
                let line =
                    route.course.treatment.filter(|_| is_asked).and_then(|treatment| self.line(treatment));
                first_lines.extend(line.map(|line| (flow.stays.len(), line)));
                flow.stays.push(self.stay(route, None, Ages::default(), &mut layout));
            }
        }
        let course = |(index, stay): (usize, &Stay)| match stay.destination {
            Destination::Recurrence { course, .. } => Some((index, course)),
            Destination::Death { .. } => None,
        };
        let first = flow.stays.iter().enumerate().filter_map(course).collect();
        let band = |bin| {
            let (start, end) = timeline.span(bin);
            cohort.age_breakpoints.partition_point(|&time| time <= (start + end) / 2.0 + SAME_TIME) - 1
        };
        while let Some(&arrival) = layout.arrival_types.get(flow.arrival_types) {
            // A route that is the same at several ages is one stay.
            let mut ways: Vec<(Route, Ages)> = Vec::new();
            for (index, &time) in cohort.age_breakpoints.iter().enumerate() {
                for route in routes(&arrival, time) {
                    let new = || (route.clone(), (vec![false; flow.bins], Vec::new()));
                    let way = intern(&mut ways, |way| way.0 == route, new);
                    let (open, spans) = &mut ways[way].1;
                    open.iter_mut().enumerate().for_each(|(bin, open)| *open |= band(bin) == index);
                    spans.push((
                        time,
                        cohort.age_breakpoints.get(index + 1).copied().unwrap_or(f64::INFINITY),
                    ));
                }
            }
            for (route, ages) in ways.into_iter().filter(|(_, (open, _))| open.contains(&true)) {
                flow.stays.push(self.stay(route, Some(flow.arrival_types), ages, &mut layout));
            }
            flow.arrival_types += 1;
        }
        let has_totals = group_questions.any(|endpoint| matches!(endpoint, Endpoint::Total(_)));
        let treatments = flow.stays.iter().filter_map(|stay| stay.course.treatment).filter(|_| has_totals);
        let reachable = |treatment| {
            let line = self.line(treatment)?;
            let convolution = self.convolution(
                timeline,
                self.plan.lines[line].on.bins.clone(),
                Entries::After(Passed::default()),
            );
            Some(ReachableLine { treatment, line, convolution })
        };
        let lines = in_order(structure, treatments).into_iter().filter_map(reachable).collect();
        let has_lead_times = self.detail.is_some_and(|detail| detail.has_arrivals)
            && group_questions.horizon(&[Event::CancerDeath]).is_some();
        let transfers = match has_lead_times {
            true => transfers(
                structure,
                &flow,
                &self.plan.courses,
                has_totals.then_some(&self.plan.deaths.pieces),
            ),
            false => Vec::new(),
        };
        let mut plan = CohortPlan {
            flow,
            first,
            first_lines,
            lines,
            transfers,
            timeline: timeline.clone(),
            empty_cells: group_questions.given.map_or(0, |given| timeline.passed(given).cells),
            output_times,
            readings: Vec::new(),
            has_totals,
            is_conditional: group_questions.given.is_some(),
        };
        plan.readings = cohort
            .strata
            .iter()
            .flat_map(|stratum| readings(structure, &self.plan, group_questions, &plan, stratum))
            .collect();
        plan
    }
}
