//! Simulates one patient, phase by phase, from entry until cancer death or the end of follow-up.

use super::episode::{CareStep, Episode, InitialState, NEVER, Noticed, Outcome};
use super::population::Population;
use super::rng::{PatientRng, address, waits};
use crate::math::lanes::Lanes;
use crate::model::tumour_growth::care::{Arrival, WorkUp};
use crate::model::tumour_growth::constants::{DISTANT, SITES, STATES};
use crate::model::tumour_growth::structure::{Course, Person};

/// More recurrences than this in one life mean that no time passes between them.
const MAX_PHASES: u64 = 100_000;

impl<'a> Population<'a> {
    /// Calls `observer` with each step of care, and the time of death from other causes. `None` if recurrences
    /// never end.
    pub fn patient(&self, rng: PatientRng, observer: impl FnMut(CareStep, f64)) -> Option<Outcome<'a>> {
        let drawn = rng.uniform(address::PERSON);
        let person =
            &self.group.people[self.people.partition_point(|&sum| sum <= drawn).min(self.people.len() - 1)];
        self.follow(person, rng, observer)
    }

    /// The same, for a person who is given and not drawn.
    #[inline(always)]
    pub fn follow(
        &self,
        person: &'a Person,
        rng: PatientRng,
        mut observer: impl FnMut(CareStep, f64),
    ) -> Option<Outcome<'a>> {
        let Self { structure, group, values, .. } = *self;
        let other_death =
            person.lifetime.as_ref().map(|life| life.time_at(rng.uniform(address::OTHER_DEATH)));
        let horizon = self.censored_horizon.max(other_death.unwrap_or(0.0));
        let other_death = other_death.unwrap_or(NEVER);
        let mut outcome = Outcome {
            person,
            recurrence: None,
            cured: false,
            progression: None,
            distant: NEVER,
            cancer_death: NEVER,
            other_death,
            dormancy: None,
        };
        let mut observer = |step: CareStep| observer(step, other_death);

        let entry = rng.pick(address::ENTRY, group.entries.iter().map(|entry| values[entry.share]));
        let (mut arrival, mut now) = (group.entries[entry].arrival, 0.0);
        // When the time to cancer death would start, if the next phase were the distant one.
        let mut onset = 0.0;
        for phase in 0..MAX_PHASES {
            let mut episode =
                self.admit(arrival, person, now, rng.skip(phase * address::PER_PHASE), &mut observer)?;
            if structure.is_distant(&episode.course) {
                let lines = || self.lines(episode.course.treatment, now, rng.branch(address::LINES));
                let (status, time_to_death) =
                    self.time_to_death(&episode.course, arrival.status, person, rng);
                let survival_time = lines().map(|line| line.control).sum::<f64>() + time_to_death;
                (episode.status, episode.length) = (status, onset - now + survival_time);
                observer(CareStep::Episode(&episode));
                lines().for_each(|line| observer(CareStep::Line(line)));
                if phase == 0 && arrival.phase == episode.course.phase {
                    outcome.progression = lines().next().map(|line| line.length);
                }
                outcome.recurrence.get_or_insert(Noticed { time: now, site: DISTANT, size: None });
                (outcome.distant, outcome.cancer_death) = (now, onset + survival_time);
                return Some(outcome);
            }
            self.grow(&mut episode, person, horizon - now);
            observer(CareStep::Episode(&episode));
            if phase == 0 {
                outcome.recurrence = episode.first;
                outcome.cured = episode.initial_state == InitialState::Absent
                    || !structure.phases[episode.course.phase].sites.contains(&true);
                if episode.initial_state == InitialState::Dormant {
                    outcome.dormancy =
                        Some(episode.exits.iter().fold(NEVER, |first, exits| first.min(exits[0])));
                }
            }
            let Some((site, size)) = episode.exit else { return Some(outcome) };
            onset = now
                + if structure.preserves_lead_time() {
                    episode.exits[site][STATES - 1]
                } else {
                    episode.length
                };
            now += episode.length;
            let Some(next) = structure.after(&episode.course, arrival.earlier, site, size) else {
                return Some(outcome);
            };
            arrival = next;
        }
        None
    }

    /// Draws whether the patient declines, the treatment, the tumours' initial state and the work-up's result, and
    /// repeats this after restaging. It returns the episode that begins.
    #[inline]
    fn admit(
        &self,
        mut arrival: Arrival,
        person: &Person,
        now: f64,
        mut rng: PatientRng,
        observer: &mut impl FnMut(CareStep),
    ) -> Option<Episode> {
        let Self { structure, values, .. } = *self;
        // A local or regional phase was paid for when its recurrence was noticed.
        let mut pays_on_entry = !structure.preserves_lead_time()
            || arrival.size.is_none()
            || arrival.phase == structure.distant_phase();
        loop {
            let declined = structure.phases[arrival.phase].decline.as_ref().filter(|decline| {
                arrival.treatment.is_none()
                    && rng.uniform(address::DECLINE) < values[decline.share(arrival.earlier)]
            });
            let course = match (declined, arrival.treatment) {
                (Some(decline), _) => structure.declined_course(decline),
                (None, Some(treatment)) => structure.course(&arrival, None, treatment),
                (None, None) => {
                    let rule = structure.rule(&arrival, person, now).ok()?;
                    let treatment = rule.and_then(|rule| {
                        let shares = rule.treatments.iter().map(|&(share, _)| values[share]);
                        rule.treatments[rng.pick(address::TREATMENT, shares)].1
                    });
                    structure.course(&arrival, rule, treatment)
                }
            };
            let start = structure.start(&course);
            let mut shares = [start.absent, start.dormant, start.micro[0], start.micro[1], start.micro[2]]
                .map(|share| values[share]);
            let shift = values[structure.start_treatment(&course)]
                + self.feature_terms(&structure.start_features, person);
            if shift != 0.0 {
                let odds_ratio = shift.clamp(-200.0, 200.0).exp();
                shares[1..].iter_mut().for_each(|share| *share *= odds_ratio);
                let total: f64 = shares.iter().sum();
                shares.iter_mut().for_each(|share| *share /= total);
            }
            let initial_state = match rng.pick(address::START, shares.iter().copied()) {
                0 => InitialState::Absent,
                1 => InitialState::Dormant,
                later => InitialState::Micro(later - 2),
            };
            let taken_up = |work_up: &&WorkUp| rng.uniform(address::UPTAKE) < values[work_up.uptake];
            if let Some(work_up) = structure.work_up(&course).filter(taken_up) {
                let sites = (0..SITES).filter(|&site| {
                    initial_state != InitialState::Absent && structure.phases[course.phase].sites[site]
                });
                let missed = |site| {
                    self.missed(&work_up.tests, site, usize::from(initial_state == InitialState::Micro(site)))
                };
                let positive = sites.map(missed).product::<f64>() < rng.uniform(address::WORK_UP);
                observer(CareStep::WorkUp { work_up, phase: course.phase, time: now, positive, rng });
                if positive {
                    (arrival, rng) = (arrival.sent_to(work_up.restage), rng.branch(address::RESTAGED));
                    pays_on_entry = true;
                    continue;
                }
            }
            let exits = [[NEVER; STATES]; SITES];
            return Some(Episode {
                course,
                began: now,
                length: NEVER,
                exit: None,
                first: None,
                noticed: [NEVER; SITES],
                pays_on_entry,
                status: None,
                initial_state,
                exits,
                rng,
            });
        }
    }

    /// The status, and the time drawn from `death`. `rng` is the patient's own, so these are the same however many
    /// phases came before.
    fn time_to_death(
        &self,
        course: &Course,
        status: Option<usize>,
        person: &Person,
        rng: PatientRng,
    ) -> (Option<usize>, f64) {
        let Self { structure, values, .. } = *self;
        let Some(law) = &structure.death else { return (None, NEVER) };
        let shares = structure.statuses.iter().map(|status| values[status.share]);
        let status = status.unwrap_or_else(|| rng.pick(address::STATUS, shares));
        let treatment =
            course.treatment.map_or(0.0, |treatment| values[structure.treatments[treatment].death]);
        let predictor = values[law.constant]
            + values[structure.statuses[status].term]
            + treatment
            + self.feature_terms(&law.features, person);
        let [times] =
            waits(law.family, values[law.shape], predictor, &[Lanes::ZERO], rng.skip(address::CANCER_DEATH));
        (Some(status), times.0[0])
    }
}
