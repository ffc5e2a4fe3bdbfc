//! Lists the routes that a patient can take on arriving in a phase, and finds all the phases that a group can
//! reach.

use super::allocation::Gap;
use super::care::Arrival;
use super::constants::{SAME_TIME, SITES, SIZES};
use super::numbers::Number;
use super::structure::{Course, Group, Person, Reach, Structure};

/// A factor in the chance of a route.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Chance {
    Of(Number),
    Not(Number),
    /// That the work-up for this course is done, and finds a tumour.
    Restaged(Course),
}

/// A course assigned to a patient, with its probability. The course's work-up may still restage the patient, which
/// is another route.
#[derive(Clone, PartialEq)]
pub struct Route {
    pub chances: Vec<Chance>,
    pub course: Course,
    pub earlier: usize,
    pub status: Option<usize>,
}

impl Route {
    pub fn is_restaged(&self) -> bool {
        self.chances.iter().any(|chance| matches!(chance, Chance::Restaged(_)))
    }
}

/// A patient whom the rules leave without a treatment.
pub struct Uncovered {
    pub arrival: Arrival,
    pub time: f64,
    pub gap: Gap,
}

impl Structure {
    /// The routes of a person who arrives `time` years after entry.
    pub fn routes(&self, arrival: &Arrival, person: &Person, time: f64) -> Result<Vec<Route>, Uncovered> {
        let Arrival { earlier, status, .. } = *arrival;
        let (mut routes, mut accepting) = (Vec::new(), Vec::new());
        let rule = match arrival.treatment {
            Some(_) => None,
            None => {
                self.rule(arrival, person, time).map_err(|gap| Uncovered { arrival: *arrival, time, gap })?
            }
        };
        let decline = self.phases[arrival.phase].decline.as_ref().filter(|_| arrival.treatment.is_none());
        if let Some(decline) = decline.filter(|decline| decline.share(earlier) != Number::ZERO) {
            let (share, course) = (decline.share(earlier), self.declined_course(decline));
            routes.push(Route { chances: vec![Chance::Of(share)], course, earlier, status });
            accepting.push(Chance::Not(share));
        }
        let prescribed = [(Number::ONE, arrival.treatment.flatten())];
        for &(share, treatment) in rule.map_or(&prescribed[..], |rule| &rule.treatments) {
            let course = self.course(arrival, rule, treatment);
            let chances = [&accepting[..], &[Chance::Of(share)]].concat();
            if let Some(work_up) = self.work_up(&course) {
                for mut route in self.routes(&arrival.sent_to(work_up.restage), person, time)? {
                    route.chances.extend(chances.iter().copied().chain([Chance::Restaged(course)]));
                    routes.push(route);
                }
            }
            routes.push(Route { chances, course, earlier, status });
        }
        Ok(routes)
    }

    /// From 0, the times after entry, up to `horizon`, at which a person's age can change the rule that fits.
    pub fn age_breakpoints(&self, person: &Person, horizon: f64) -> Vec<f64> {
        let open = self.rules.iter().zip(&person.eligible).filter(|(_, eligible)| **eligible == Some(true));
        let ages = open.flat_map(|(rule, _)| &rule.age).flat_map(|ages| ages.bounds());
        let mut times: Vec<_> = ages
            .filter_map(|age| Some(age - person.age?))
            .filter(|&time| time > 0.0 && time <= horizon + SAME_TIME)
            .collect();
        times.push(0.0);
        times.sort_by(f64::total_cmp);
        times.dedup();
        times
    }

    /// Which of the rules on age a person meets at entry.
    pub fn of_age(&self, person: &Person) -> Vec<bool> {
        let ages = self.rules.iter().flat_map(|rule| &rule.age);
        ages.map(|ages| person.age.is_some_and(|age| ages.holds(age))).collect()
    }

    /// Searches all the arrivals that the group's people can reach. The error has the position of a person whom no
    /// rule covers.
    pub fn reach(&self, group: &Group) -> Result<Reach, (usize, Uncovered)> {
        let (mut reach, mut followed) = (Reach::default(), Vec::new());
        for (index, person) in group.people.iter().enumerate() {
            let times = self.age_breakpoints(person, f64::INFINITY);
            if followed.contains(&(&person.eligible, times.clone())) {
                continue;
            }
            let mut arrivals: Vec<_> = group.entries.iter().map(|entry| entry.arrival).collect();
            let mut next = 0;
            while let Some(&arrival) = arrivals.get(next) {
                let is_entry = next < group.entries.len();
                for &time in if is_entry { &times[..1] } else { &times[..] } {
                    for route in
                        self.routes(&arrival, person, time).map_err(|uncovered| (index, uncovered))?
                    {
                        reach.enters_on_line |=
                            is_entry && !route.is_restaged() && self.line(route.course.treatment).is_some();
                        let visits = if is_entry { &mut reach.first_visits } else { &mut reach.later_visits };
                        if !self.is_distant(&route.course) {
                            visits.extend(self.visits(&route.course).iter().map(|visit| visit.time));
                        }
                        let sites = (0..SITES).filter(|&site| self.phases[route.course.phase].sites[site]);
                        for (site, size) in sites.flat_map(|site| (0..SIZES).map(move |size| (site, size))) {
                            match self.after(&route.course, route.earlier, site, size) {
                                None => reach.lacking_phase = Some(site),
                                Some(arrival) if !arrivals.contains(&arrival) => arrivals.push(arrival),
                                Some(_) => {}
                            }
                        }
                    }
                }
                next += 1;
            }
            followed.push((&person.eligible, times));
        }
        Ok(reach)
    }
}
