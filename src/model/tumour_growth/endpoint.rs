//! What the model can be asked, and of which groups.

use super::constants::{DISTANT, SAME_TIME, SITE_NAMES, Site};
use super::measures::Measure;
use super::structure::{Group, Structure};
use crate::input::unknown;
use crate::study::Query;

pub const LAST_TIME: f64 = 120.0;

/// A life table may end early if at most this share of a group survives to its end.
const MAX_SURVIVAL_PAST_TABLE: f64 = 0.05;

/// The event that ends a survival curve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    Recurrence,
    /// For those who enter in the distant phase, progression on the first line is noticed. For others, a recurrence.
    Progression,
    Distant,
    CancerDeath,
}

/// A kind of first recurrence.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Found {
    AtSite(usize),
    BySymptoms,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Endpoint {
    /// The event hasn't happened yet and, with `alive`, nor has death from other causes.
    Curve {
        event: Event,
        alive: bool,
    },
    /// A first recurrence of this kind has happened, with death from other causes censored.
    FirstRecurrence(Found),
    /// Cancer death has happened, before death from other causes.
    CrudeCancerDeath,
    /// No recurrence before death from other causes.
    Cure,
    /// No recurrence ever. Every growth step ends in a finite time, so these are the patients with no tumour.
    Cured,
    LifeYears,
    /// The life table's expectation of life, less `LifeYears`.
    LifeYearsLost,
    MedianDormancy,
    Total(Measure),
}

pub const ENDPOINTS: [(&str, Endpoint); 22] = [
    ("rfi", Endpoint::Curve { event: Event::Recurrence, alive: false }),
    ("rfs", Endpoint::Curve { event: Event::Recurrence, alive: true }),
    ("pfs", Endpoint::Curve { event: Event::Progression, alive: true }),
    ("drfs", Endpoint::Curve { event: Event::Distant, alive: true }),
    ("dss", Endpoint::Curve { event: Event::CancerDeath, alive: false }),
    ("os", Endpoint::Curve { event: Event::CancerDeath, alive: true }),
    ("net", Endpoint::Curve { event: Event::CancerDeath, alive: false }),
    ("crude_cancer_death", Endpoint::CrudeCancerDeath),
    ("local_recurrence", Endpoint::FirstRecurrence(Found::AtSite(Site::Local as usize))),
    ("regional_recurrence", Endpoint::FirstRecurrence(Found::AtSite(Site::Regional as usize))),
    ("distant_recurrence", Endpoint::FirstRecurrence(Found::AtSite(DISTANT))),
    ("symptomatic_recurrence", Endpoint::FirstRecurrence(Found::BySymptoms)),
    ("cure", Endpoint::Cure),
    ("cured", Endpoint::Cured),
    ("life_years", Endpoint::LifeYears),
    ("life_years_lost", Endpoint::LifeYearsLost),
    ("median_dormancy", Endpoint::MedianDormancy),
    ("qalys", Endpoint::Total(Measure::Qalys)),
    ("costs", Endpoint::Total(Measure::Costs)),
    ("visits", Endpoint::Total(Measure::Visits)),
    ("recurrences", Endpoint::Total(Measure::Recurrences)),
    ("false_positives", Endpoint::Total(Measure::FalsePositives)),
];

/// A query that the model can answer.
#[derive(Clone, Copy, Debug)]
pub struct Question {
    pub endpoint: Endpoint,
    pub group: usize,
    /// How far the disease has to be followed: a curve's time, or the longest lifetime.
    pub time: f64,
    /// Only those with no recurrence by this time count and, unless the endpoint is censored, only those alive then.
    pub given: Option<f64>,
    /// Only the deaths that follow a first recurrence at this site count. No query asks this; patients' rows do.
    pub site: Option<usize>,
}

impl Endpoint {
    pub fn named(name: &str) -> Option<Self> {
        ENDPOINTS.iter().find(|known| known.0 == name).map(|known| known.1)
    }

    /// The last event that matters.
    pub fn event(self) -> Option<Event> {
        match self {
            Self::Curve { event, .. } => Some(event),
            Self::Cure | Self::Cured | Self::FirstRecurrence(_) => Some(Event::Recurrence),
            Self::CrudeCancerDeath | Self::LifeYears | Self::LifeYearsLost | Self::Total(_) => {
                Some(Event::CancerDeath)
            }
            Self::MedianDormancy => None,
        }
    }

    /// Whether it is asked at a time.
    pub fn has_time(self) -> bool {
        matches!(self, Self::Curve { .. } | Self::FirstRecurrence(_) | Self::CrudeCancerDeath)
    }

    /// Whether it is asked at a time, as if nobody died of other causes.
    pub fn is_censored(self) -> bool {
        matches!(self, Self::Curve { alive: false, .. } | Self::FirstRecurrence(_))
    }

    pub fn needs_life_table(self) -> bool {
        !self.is_censored() && !matches!(self, Self::MedianDormancy | Self::Cured)
    }

    /// The smallest and the largest possible answer.
    pub fn limits(self) -> (f64, f64) {
        match self {
            _ if self.has_time() => (0.0, 1.0),
            Self::Cure | Self::Cured => (0.0, 1.0),
            Self::Total(Measure::Qalys) => (f64::NEG_INFINITY, f64::INFINITY),
            _ => (0.0, f64::INFINITY),
        }
    }

    /// The numerical error allowed in the exact engine.
    pub fn tolerance(self, answer: f64) -> f64 {
        match self {
            Self::Curve { .. } | Self::FirstRecurrence(_) | Self::CrudeCancerDeath => 5e-4,
            Self::Cure | Self::Cured | Self::MedianDormancy => 1e-3,
            Self::LifeYears | Self::LifeYearsLost => 0.02,
            // Pathways are compared by small differences in these.
            Self::Total(Measure::Qalys) => 2e-3,
            Self::Total(_) => 1e-3 * answer.abs().max(1.0),
        }
    }
}

impl Question {
    pub fn new(structure: &Structure, query: &Query) -> Result<Self, String> {
        let name = query.endpoint.as_str();
        let endpoint =
            Endpoint::named(name).ok_or_else(|| unknown("endpoint", name, ENDPOINTS.map(|known| known.0)))?;
        let index = group_index(structure, &query.group)?;
        let group = &structure.groups[index];
        check_disease(structure, group, endpoint.event())
            .map_err(|cause| format!("`{name}` of `{}` can't be predicted: {cause}", group.name))?;
        let time = match (endpoint, query.time) {
            (_, None) if endpoint.has_time() => return Err(format!("`{name}` needs a `time`")),
            (_, Some(time)) if endpoint.has_time() && time > LAST_TIME => {
                return Err(format!("{time} years is past the limit of {LAST_TIME}; is the unit missing?"));
            }
            (_, Some(time)) if endpoint.has_time() => time,
            (_, Some(_)) => return Err(format!("`{name}` has no `time`: leave that empty")),
            (Endpoint::MedianDormancy | Endpoint::Cured, None) => 0.0,
            (_, None) => {
                let ends = group.people.iter().filter_map(|person| Some(person.lifetime.as_ref()?.end()));
                ends.fold(0.0, f64::max)
            }
        };
        if endpoint.needs_life_table() {
            check_lifetimes(group, query.time)
                .map_err(|cause| format!("`{name}` of `{}` {cause}", group.name))?;
        }
        let question = Self { endpoint, group: index, time, given: query.given_recurrence_free, site: None };
        question.check_condition(structure).map_err(|cause| {
            format!("`{name}` of `{}` can't be conditioned on being free of recurrence: {cause}", group.name)
        })?;
        Ok(question)
    }

    fn check_condition(&self, structure: &Structure) -> Result<(), String> {
        let (Some(given), group) = (self.given, &structure.groups[self.group]) else { return Ok(()) };
        if self.endpoint.event() != Some(Event::CancerDeath) || matches!(self.endpoint, Endpoint::Total(_)) {
            return Err(
                "only `os`, `dss`, `net`, `crude_cancer_death`, `life_years` and `life_years_lost` can"
                    .to_owned(),
            );
        }
        check_disease(structure, group, Some(Event::Recurrence))?;
        if !(0.0..=LAST_TIME).contains(&given) {
            return Err(format!("{given} years is not between 0 and {LAST_TIME}"));
        }
        if self.endpoint.has_time() && self.time + SAME_TIME < given {
            return Err(format!(
                "its time, {} years, is before the condition's, {given}; both count from entry",
                self.time
            ));
        }
        let mut lifetimes = group.people.iter().filter_map(|person| person.lifetime.as_ref());
        if !self.endpoint.is_censored() && lifetimes.all(|lifetime| lifetime.alive(given) == 0.0) {
            return Err(format!("by the life table, none of the group is alive at {given} years"));
        }
        Ok(())
    }
}

pub fn group_index(structure: &Structure, name: &str) -> Result<usize, String> {
    let names = || structure.groups.iter().map(|group| group.name.as_str());
    match names().position(|known| known == name) {
        Some(index) => Ok(index),
        None if name.is_empty() && structure.groups.len() == 1 => Ok(0),
        None if name.is_empty() => Err(format!("name a group: {}", names().collect::<Vec<_>>().join(", "))),
        None => Err(unknown("group", name, names())),
    }
}

pub fn check_disease(structure: &Structure, group: &Group, event: Option<Event>) -> Result<(), String> {
    if event == Some(Event::CancerDeath) {
        if structure.death.is_none() {
            return Err("the settings name no `death` family".to_owned());
        }
    } else if group.entries.iter().any(|entry| entry.arrival.phase == structure.distant_phase()) {
        return match event {
            Some(Event::Progression) if group.reach.enters_on_line => Ok(()),
            Some(Event::Progression) => {
                Err("it enters the distant phase with no treatment that has a `control`".to_owned())
            }
            _ => {
                Err("it enters the distant phase, after which only progression and death are modelled"
                    .to_owned())
            }
        };
    }
    match (event, group.reach.lacking_phase.map(|site| SITE_NAMES[site])) {
        (Some(Event::Distant | Event::CancerDeath), Some(site)) => {
            Err(format!("it can have a {site} recurrence, but there is no phase called `{site}`"))
        }
        _ => Ok(()),
    }
}

/// Whether the group's patients can be followed until they die.
pub fn check_whole_life(structure: &Structure, group: &Group) -> Result<(), String> {
    let name = &group.name;
    check_disease(structure, group, Some(Event::CancerDeath))
        .map_err(|cause| format!("`{name}` can't be followed: {cause}"))?;
    if group.people.iter().all(|person| person.lifetime.is_none()) {
        return Ok(());
    }
    check_lifetimes(group, None).map_err(|cause| format!("following `{name}` {cause}"))
}

/// Without a `time`, for the whole of life.
fn check_lifetimes(group: &Group, time: Option<f64>) -> Result<(), String> {
    let mut left = 0.0;
    for person in &group.people {
        let lifetime = (person.lifetime.as_ref())
            .ok_or("needs other-cause death: give the group `people` with ages, and a `life_table`")?;
        if time.is_none_or(|time| time > lifetime.table_end) {
            left += person.usual_share * lifetime.alive(lifetime.table_end.max(0.0));
        }
    }
    // For the curves of patients the last rate holds, as it does in their likelihood, which warns of it.
    if left > MAX_SURVIVAL_PAST_TABLE && !(group.is_of_patients && time.is_some()) {
        return Err(format!(
            "runs past the end of the life table, where {:.0}% of the group are still alive; \
             add older ages, or end the table with qx = 1",
            left * 100.0
        ));
    }
    Ok(())
}
