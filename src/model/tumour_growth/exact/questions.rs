//! The questions about one group, and the timeline needed to answer them.

use super::bins::{Bins, Resolution, count_until, distinct, edges};
use super::intern::intern;
use crate::model::tumour_growth::constants::SAME_TIME;
use crate::model::tumour_growth::endpoint::{Endpoint, Event, Question};
use crate::model::tumour_growth::structure::{Group, Structure};

pub const ANY_EVENT: [Event; 4] = [Event::Recurrence, Event::Progression, Event::Distant, Event::CancerDeath];
pub const AFTER_FIRST_PHASE: [Event; 2] = [Event::Distant, Event::CancerDeath];

pub struct GroupQuestions<'a> {
    pub group: &'a Group,
    /// The time at which all these questions' patients are free of recurrence.
    pub given: Option<f64>,
    /// The site that all these questions have.
    pub site: Option<usize>,
    /// Each with its position among the answers.
    pub questions: Vec<(usize, Question)>,
    /// How many places after its answer the probability of a question's condition is added, if that is wanted.
    pub conditions: Option<usize>,
    /// The questions that the lattices and the timeline are made for.
    layout: Vec<Question>,
}

impl<'a> GroupQuestions<'a> {
    /// Divides one group's questions by their condition.
    pub fn all(group: &'a Group, questions: &[(usize, Question)], conditions: Option<usize>) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for &(position, question) in questions {
            let Question { given, site, .. } = question;
            let new = || Self { group, given, site, questions: Vec::new(), conditions, layout: Vec::new() };
            let known = intern(&mut all, |known| (known.given, known.site) == (given, site), new);
            all[known].questions.push((position, question));
            all[known].layout.push(question);
        }
        all
    }

    /// The same, for joint probabilities under several conditions, which then share their solutions of the tumours.
    pub fn on_one_lattice(group: &'a Group, questions: &[(usize, Question)]) -> Vec<Self> {
        let layout: Vec<_> = questions.iter().map(|pair| pair.1).collect();
        Self::all(group, questions, None)
            .into_iter()
            .map(|own| Self { layout: layout.clone(), ..own })
            .collect()
    }

    /// The times of the conditions.
    pub fn given_times(&self) -> impl Iterator<Item = f64> {
        self.layout.iter().filter_map(|question| question.given)
    }

    fn about(&self, events: &[Event]) -> impl Iterator<Item = &Question> {
        self.layout
            .iter()
            .filter(|question| question.endpoint.event().is_some_and(|event| events.contains(&event)))
    }

    pub fn curve_times(&self, events: &[Event]) -> Vec<f64> {
        let curves = self.about(events).filter(|question| question.endpoint.has_time());
        distinct(curves.map(|question| question.time).collect())
    }

    pub fn horizon(&self, events: &[Event]) -> Option<f64> {
        self.about(events).map(|question| question.time).reduce(f64::max)
    }

    pub fn any(&self, wanted: fn(Endpoint) -> bool) -> bool {
        self.questions.iter().any(|(_, question)| wanted(question.endpoint))
    }

    /// The bins of time since entry, for people whose treatment can change at `age_breakpoints`.
    pub fn timeline(&self, structure: &Structure, age_breakpoints: &[f64], resolution: Resolution) -> Bins {
        let horizon = self.horizon(&AFTER_FIRST_PHASE).unwrap_or(0.0);
        let mut atoms = distinct([&[0.0], &self.group.reach.first_visits[..]].concat());
        let mut fixed = atoms.clone();
        fixed.dedup_by(|later, kept| *later - *kept < resolution.width(*kept) / 8.0);
        let distant_times = self.curve_times(&[Event::Distant]);
        fixed.extend(distant_times.iter().chain(age_breakpoints.iter().filter(|&&time| time < horizon)));
        fixed.extend(self.given_times());
        let crude = self.layout.iter().filter(|question| question.endpoint == Endpoint::CrudeCancerDeath);
        fixed.extend(crude.map(|question| question.time));
        atoms.truncate(count_until(&atoms, horizon));

        // If two recurrences in turn are found at visits, the curve of distant recurrence jumps at the sum of the
        // visits' times. Such sums are atoms while they are few. Sums of more visits have little mass, and are
        // spread over their cell. If lead time is preserved, no later phase begins at a visit.
        let later_visits = distinct(self.group.reach.later_visits.clone());
        while let Some(&last) = distant_times.last().filter(|_| !structure.preserves_lead_time()) {
            let sums = atoms.iter().flat_map(|atom| later_visits.iter().map(move |visit| atom + visit));
            let longer =
                distinct(sums.filter(|&sum| sum <= last + SAME_TIME).chain(atoms.iter().copied()).collect());
            if longer.len() == atoms.len() || longer.len() as f64 > 150.0 * resolution.factor() {
                break;
            }
            atoms = longer;
        }
        Bins { atoms, edges: edges(&fixed, horizon, resolution) }
    }
}
