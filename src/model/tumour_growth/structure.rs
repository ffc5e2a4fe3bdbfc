//! The model once it has been checked: what both engines read.

use std::sync::Arc;

use indexmap::IndexMap;

use super::care::{Arrival, Decline, Eligibility, OneOffCost, Rule, Start, Treatment, WorkUp};
use super::constants::{DISTANT, SITES, SIZES, STATES, Size};
use super::lines::{Line, Period, Progression};
use super::numbers::Number;
use crate::math::dwell::Family;
use crate::math::lanes::Lanes;
use crate::model::LeadTime;
use crate::study::{LifeTable, Lifetime};

/// The terms of a linear predictor, as (coefficient, value).
pub type Terms = Vec<(Number, f64)>;

/// A waiting time's distribution: the parts that the times to growth and to cancer death both have.
pub struct Law {
    pub family: Family,
    pub shape: Number,
    pub constant: Number,
    /// One coefficient for each of the model's features.
    pub features: Vec<Number>,
}

pub struct Growth {
    pub law: Law,
    /// For the step out of each state.
    pub steps: [Number; STATES],
    pub sites: [Number; SITES],
}

pub struct Status {
    pub name: Option<String>,
    pub share: Number,
    pub term: Number,
}

pub struct Test {
    pub name: String,
    /// The chance of detection, by site and state.
    pub detection: [[Number; STATES]; SITES],
    pub progression: Option<Progression>,
    pub false_positive: Number,
    pub one_off: OneOffCost,
    pub false_positive_one_off: OneOffCost,
}

pub struct Visit {
    /// Years from the start of the phase.
    pub time: f64,
    pub tests: Vec<usize>,
}

pub struct Schedule {
    /// In order of time, with one visit for each time.
    pub visits: Vec<Visit>,
}

pub struct Phase {
    pub name: String,
    pub sites: [bool; SITES],
    pub schedule: Option<usize>,
    pub term: Number,
    pub start: Start,
    pub work_up: Option<WorkUp>,
    pub decline: Option<Decline>,
    pub utility: Number,
    pub annual_cost: Number,
    pub one_off: OneOffCost,
}

/// One way of going through a phase.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Course {
    pub phase: usize,
    pub schedule: Option<usize>,
    pub treatment: Option<usize>,
    /// Those who decline have no work-up, and don't count as having been treated.
    pub declined: bool,
}

#[derive(Clone)]
pub struct Entry {
    pub share: Number,
    pub arrival: Arrival,
}

#[derive(Clone)]
pub struct Person {
    pub share: Number,
    /// The value of `share` if that is fixed, and otherwise an equal part of the group.
    pub usual_share: f64,
    pub sex: Option<String>,
    pub age: Option<f64>,
    /// The year of diagnosis.
    pub diagnosed: Option<f64>,
    /// One value for each feature that has a term.
    pub features: Vec<f64>,
    /// Every feature that the study gives, except age.
    pub features_given: IndexMap<String, f64>,
    /// For each rule, whether the person's sex and features meet it; `None` where that isn't known.
    pub eligible: Vec<Option<bool>>,
    /// Known when the person has an age and the group a life table.
    pub lifetime: Option<Lifetime>,
}

#[derive(Clone)]
pub struct Group {
    pub name: String,
    pub entries: Vec<Entry>,
    /// Never empty: a group without `people` has one person of whom nothing is known.
    pub people: Vec<Person>,
    /// Whether its people are a study's `patients`.
    pub is_of_patients: bool,
    pub life_table: Option<Arc<LifeTable>>,
    pub reach: Reach,
}

/// What can happen to a group.
#[derive(Clone, Default)]
pub struct Reach {
    /// A site that can recur though the study has no phase for it.
    pub lacking_phase: Option<usize>,
    /// Whether some enter the model in the distant phase on a treatment with a `control`.
    pub enters_on_line: bool,
    /// The times of the visits of first courses, and of later ones.
    pub first_visits: Vec<f64>,
    pub later_visits: Vec<f64>,
}

pub struct Structure {
    pub growth: Growth,
    pub death: Option<Law>,
    /// The names of the features that have a term.
    pub features: Vec<String>,
    /// For each of them, its coefficient in the log odds that any tumour is left.
    pub start_features: Vec<Number>,
    pub lead_time: LeadTime,
    pub statuses: Vec<Status>,
    pub tests: Vec<Test>,
    pub schedules: Vec<Schedule>,
    pub phases: Vec<Phase>,
    /// The phase entered after a recurrence at each site. There is always a distant one.
    pub recurrence_phases: [Option<usize>; SITES],
    pub treatments: Vec<Treatment>,
    pub rules: Vec<Rule>,
    /// One for each rule.
    pub eligibility: Vec<Eligibility>,
    /// For each size, the smallest size that the rules treat in the same way. It stands for their class.
    pub size_classes: [Size; SIZES],
    /// Care is the same for every number of earlier treatments from this one up.
    pub most_earlier: usize,
    /// Yearly rates.
    pub cost_discount: f64,
    pub effect_discount: f64,
    pub groups: Vec<Group>,
    /// For each cohort of patients, the name of the group whose people are just those patients.
    pub cohort_groups: Vec<String>,
}

impl Structure {
    pub fn line(&self, treatment: Option<usize>) -> Option<&Line> {
        self.treatments[treatment?].line.as_ref()
    }

    /// The periods of a course whose treatment wanes; none otherwise.
    pub fn periods(&self, course: &Course) -> &[Period] {
        course.treatment.map_or(&[], |treatment| &self.treatments[treatment].periods)
    }

    pub fn visits(&self, course: &Course) -> &[Visit] {
        self.schedule(course.schedule)
    }

    pub fn schedule(&self, schedule: Option<usize>) -> &[Visit] {
        schedule.map_or(&[], |schedule| &self.schedules[schedule].visits)
    }

    pub fn preserves_lead_time(&self) -> bool {
        self.lead_time == LeadTime::Preserved
    }

    pub fn distant_phase(&self) -> usize {
        self.recurrence_phases[DISTANT].unwrap_or_default()
    }

    pub fn is_distant(&self, course: &Course) -> bool {
        course.phase == self.distant_phase()
    }

    /// One size from each class.
    pub fn distinct_sizes(&self) -> impl Iterator<Item = Size> {
        (0..SIZES).filter(|&size| self.size_classes[size] == size)
    }

    /// The position of a size's class among `distinct_sizes`.
    pub fn size_class(&self, size: Size) -> usize {
        self.distinct_sizes().take_while(|&first| first < self.size_classes[size]).count()
    }

    /// The features' coefficients in each of their sums: on growth, on the start and on death.
    pub fn coefficients(&self) -> [&[Number]; 3] {
        [
            &self.growth.law.features,
            &self.start_features,
            self.death.as_ref().map_or(&[], |law| &law.features),
        ]
    }

    /// The terms of those three sums that aren't zero.
    pub fn feature_terms(&self, features: &[f64]) -> [Terms; 3] {
        self.coefficients().map(|coefficients| {
            let all = coefficients.iter().copied().zip(features.iter().copied());
            all.filter(|&(coefficient, value)| coefficient != Number::ZERO && value != 0.0).collect()
        })
    }

    /// The terms of η that are the same for every site and step of a course, ending with those of the `features`.
    pub fn growth_terms(&self, course: &Course, features: &[(Number, f64)]) -> Terms {
        let treatment = course.treatment.map_or(Number::ZERO, |treatment| self.treatments[treatment].growth);
        self.growth.law.terms(&[self.phases[course.phase].term, treatment], features)
    }

    /// What a course's treatment adds to the log odds that any tumour is left.
    pub fn start_treatment(&self, course: &Course) -> Number {
        course.treatment.map_or(Number::ZERO, |treatment| self.treatments[treatment].start)
    }
}

impl Law {
    /// The terms of η that aren't zero, ending with those of the `features`.
    pub fn terms(&self, others: &[Number], features: &[(Number, f64)]) -> Terms {
        let plain =
            [self.constant].into_iter().chain(others.iter().copied()).filter(|&term| term != Number::ZERO);
        plain.map(|term| (term, 1.0)).chain(features.iter().copied()).collect()
    }
}

/// η from its (coefficient, value) terms.
#[inline(always)]
pub fn linear_predictor(terms: &[(Number, f64)], values: &[Lanes]) -> Lanes {
    let mut sum = Lanes::ZERO;
    for &(coefficient, value) in terms {
        sum = values[coefficient].mul_add(value, sum);
    }
    sum
}
