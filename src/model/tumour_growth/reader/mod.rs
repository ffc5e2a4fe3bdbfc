//! From `settings` and the parameters' names to a checked `Structure`.

mod context;
mod groups;
mod phases;
mod treatments;

use indexmap::{IndexMap, IndexSet};

use self::context::Reader;
use super::care::NO_TREATMENT;
use super::constants::*;
use super::lines::Progression;
use super::numbers::{Kind, Number, Numbers};
use super::patients::Patients;
use super::rules::{self, Names};
use super::schedule;
use super::settings::{self, Settings};
use super::structure::*;
use super::terms::Terms;
use crate::error::Result;
use crate::input::{Formula, Place, Scope};
use crate::study::Priors;
use crate::study::patients::Cohort;

/// The most weeks by which a test can notice progression early.
const LONGEST_NOTICE: f64 = 520.0;

/// With `only_group`, the settings are a variant of a study's, which need serve no other group and need
/// not use every parameter.
pub fn read(
    settings: &Settings,
    place: &Place,
    priors: &Priors,
    scope: &Scope,
    cohorts: &[Cohort],
    only_group: Option<&str>,
) -> Result<(Structure, Numbers)> {
    let mut numbers = Numbers::new(priors, scope, &settings.define, place)?;
    let mut terms = Terms::new(priors, scope, &settings.define, place);
    let statuses = terms.statuses(&mut numbers)?;
    let prescribed =
        settings.groups.values().flat_map(|group| &group.enter).flat_map(|entry| &entry.treatment);
    let mut reader = Reader {
        settings,
        place,
        numbers,
        terms,
        test_names: settings.tests.keys().cloned().collect(),
        schedule_names: settings.schedules.keys().cloned().collect(),
        phase_names: settings.phases.keys().cloned().chain([SITE_NAMES[DISTANT].to_owned()]).collect(),
        status_names: statuses.iter().filter_map(|status| status.name.clone()).collect(),
        treatment_names: settings
            .treatments
            .keys()
            .chain(prescribed.filter(|name| *name != NO_TREATMENT))
            .cloned()
            .collect(),
    };
    let mut structure = reader.structure(statuses, cohorts)?;
    treatments::check_lines(&structure, place)?;
    if only_group.is_none() {
        reader.terms.finish()?;
    }
    structure.groups.retain(|group| only_group.is_none_or(|name| name == group.name));
    for index in 0..structure.groups.len() {
        let group = &structure.groups[index];
        structure.groups[index].reach = structure.reach(group).map_err(|(person, uncovered)| {
            rules::uncovered_error(&structure, group, person, &uncovered, &place.key("treatment_rules"))
        })?;
    }
    refuse_finding_dormant(&structure, &place.key("tests"))?;
    for rows in cohorts.iter().filter_map(|cohort| cohort.rows.as_ref()).filter(|_| only_group.is_none()) {
        Patients::new(&structure, &rows.0)?.check(place)?;
    }
    Ok((structure, reader.numbers))
}

/// Under preserved lead time, local or regional symptoms can end a phase while the distant tumour is dormant.
/// Finding it then would change how the phase ends, so such a test is refused.
fn refuse_finding_dormant(structure: &Structure, place: &Place) -> Result<()> {
    let visits = structure.schedules.iter().flat_map(|schedule| &schedule.visits);
    let mut tests = visits.flat_map(|visit| &visit.tests).map(|&test| &structure.tests[test]);
    match tests.find(|test| structure.preserves_lead_time() && test.detection[DISTANT][0] != Number::ZERO) {
        Some(test) => Err(place.key(&test.name).key(SITE_NAMES[DISTANT]).index(0).error(
            "under `lead_time: preserved` a visit can't find a distant tumour that is still dormant; make this chance 0",
        )),
        None => Ok(()),
    }
}

impl Reader<'_> {
    fn structure(&mut self, statuses: Vec<Status>, cohorts: &[Cohort]) -> Result<Structure> {
        let (settings, place) = (self.settings, self.place);
        let tests = self.each("tests", &settings.tests, Self::test)?;
        let schedules = self.each("schedules", &settings.schedules, |reader, _, lines, place| {
            Ok(Schedule { visits: schedule::read(lines, &reader.test_names, place, &reader.numbers)? })
        })?;
        let mut phases = self.each("phases", &settings.phases, Self::phase)?;
        if phases.len() < self.phase_names.len() {
            phases.push(self.phase(SITE_NAMES[DISTANT], &settings::Phase::default(), place)?);
        }
        phases::refuse_endless_restaging(&phases, &place.key("phases"))?;
        let treatments = self.treatment_names.clone().into_iter().map(|name| self.treatment(name, &phases));
        let treatments = treatments.collect::<Result<_>>()?;

        let (described, cohort_groups) = self.describe_groups(cohorts)?;
        let people = described.iter().flat_map(|group| &group.people);
        let given: IndexSet<_> = people.flat_map(|person| person.features.keys().cloned()).collect();
        let (mut rules, mut eligibility) = (Vec::new(), Vec::new());
        for (index, input) in settings.treatment_rules.iter().enumerate() {
            let place = place.key("treatment_rules").index(index);
            let names =
                Names { phases: &self.phase_names, treatments: &self.treatment_names, features: &given };
            let (mut rule, conditions) = rules::read(input, &names, &place, &mut self.numbers)?;
            rule.schedule = self.schedule_named(input.schedule.as_ref(), &place)?;
            rules.push(rule);
            eligibility.push(conditions);
        }
        let features = self.features(given, &eligibility);
        let declines = phases.iter().flat_map(|phase| &phase.decline).map(|decline| decline.shares.len() - 1);
        let counts = rules.iter().flat_map(|rule| &rule.earlier).flat_map(|counts| counts.bounds());
        let most_earlier = counts.map(|bound| bound.ceil() as usize).chain(declines).max().unwrap_or(0);
        let groups = self.groups(&described, (&features, &eligibility), most_earlier)?;

        let death = match settings.death {
            Some(family) => {
                Some(self.terms.law("death", family, &features, &place.key("death"), &mut self.numbers)?)
            }
            None if self.terms.suffixes("death.").is_empty() => None,
            None => {
                return Err(place.error("the priors have `death.` parameters, so `death` must name a family"));
            }
        };
        Ok(Structure {
            growth: self.growth(&features)?,
            death,
            start_features: self.terms.coefficients("start", &features, &mut self.numbers)?,
            features,
            lead_time: settings.lead_time,
            statuses,
            tests,
            schedules,
            phases,
            recurrence_phases: SITE_NAMES.map(|name| self.phase_names.get_index_of(name)),
            treatments,
            size_classes: rules::size_classes(&rules),
            rules,
            eligibility,
            most_earlier,
            cost_discount: self.discount(settings.discount.costs.as_ref(), "costs")?,
            effect_discount: self.discount(settings.discount.effects.as_ref(), "effects")?,
            groups,
            cohort_groups,
        })
    }

    fn each<T, U>(
        &mut self,
        key: &str,
        items: &IndexMap<String, T>,
        mut read: impl FnMut(&mut Self, &str, &T, &Place) -> Result<U>,
    ) -> Result<Vec<U>> {
        let place = self.place.key(key);
        items.iter().map(|(name, item)| read(self, name, item, &place.key(name))).collect()
    }

    fn growth(&mut self, features: &[String]) -> Result<Growth> {
        let Self { terms, numbers, .. } = self;
        let law = terms.law("growth", self.settings.growth, features, &self.place.key("growth"), numbers)?;
        let mut growth = Growth { law, steps: [Number::ZERO; STATES], sites: [Number::ZERO; SITES] };
        for state in 1..STATES {
            growth.steps[state] = terms.term(format!("growth.step.{}", STATE_NAMES[state + 1]), numbers)?;
        }
        for (term, name) in growth.sites.iter_mut().zip(SITE_NAMES) {
            *term = terms.term(format!("growth.site.{name}"), numbers)?;
        }
        Ok(growth)
    }

    fn discount(&self, rate: Option<&Formula>, key: &str) -> Result<f64> {
        let place = self.place.key("discount").key(key);
        match rate.map_or(Ok(0.0), |rate| self.numbers.fixed(rate, &place))? {
            rate if (0.0..1.0).contains(&rate) => Ok(rate),
            rate => {
                Err(place.error(format!("{rate} isn't a yearly rate from 0 to below 1; write 3% as 0.03")))
            }
        }
    }

    fn test(&mut self, name: &str, test: &settings::Test, place: &Place) -> Result<Test> {
        let mut detection = [[Number::ZERO; STATES]; SITES];
        for (site, chances) in [&test.local, &test.regional, &test.distant].into_iter().enumerate() {
            let (Some(chances), place) = (chances, place.key(SITE_NAMES[site])) else { continue };
            detection[site] = self.probabilities(chances, &place)?.try_into().map_err(|_| {
                let states = STATE_NAMES[..STATES].join(", ");
                place.error(format!("found {} chances; give one each for {states}", chances.len()))
            })?;
        }
        Ok(Test {
            name: name.to_owned(),
            detection,
            progression: test
                .progression
                .as_ref()
                .map(|input| self.progression(input, &place.key("progression")))
                .transpose()?,
            false_positive: self.optional(
                &test.false_positive,
                place.key("false_positive"),
                Kind::Probability,
                Number::ZERO,
            )?,
            one_off: self.one_off([&test.cost, &test.disutility], place, "")?,
            false_positive_one_off: self.one_off(
                [&test.false_positive_cost, &test.false_positive_disutility],
                place,
                "false_positive_",
            )?,
        })
    }

    fn progression(&mut self, input: &settings::Progression, place: &Place) -> Result<Progression> {
        let weeks = self.numbers.fixed(&input.weeks, &place.key("weeks"))?;
        if !(0.0..=LONGEST_NOTICE).contains(&weeks) {
            return Err(place.key("weeks").error(format!("{weeks} isn't between 0 and {LONGEST_NOTICE}")));
        }
        let chance = self.numbers.read(&input.chance, Kind::Probability, &place.key("chance"))?;
        Ok(Progression { years: weeks * WEEK, chance })
    }
}
