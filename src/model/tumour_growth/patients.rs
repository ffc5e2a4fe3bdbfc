//! Rows of patients as the model sees them: their features, their life tables, and the classes that the rules tell apart.

use indexmap::IndexMap;

use super::compiled::TumourGrowth;
use super::endpoint::{Event, LAST_TIME, check_disease, group_index};
use super::numbers::Number;
use super::structure::{Group, Person, Structure};
use super::{microsim, rules};
use crate::error::{Error, Result};
use crate::input::Place;
use crate::model::{FitsPatients, History};
use crate::study::patients::{Patient, Rows};
use crate::study::{LifeTable, Lifetime};

/// Rows, with the group that they belong to.
pub struct Patients<'a> {
    pub structure: &'a Structure,
    pub rows: &'a Rows,
    pub group: &'a Group,
    life_table: &'a LifeTable,
}

impl<'a> Patients<'a> {
    pub fn new(structure: &'a Structure, rows: &'a Rows) -> Result<Self> {
        let place = rows.patients.first().map_or(rows.place.clone(), |patient| rows.place_of(patient));
        let refuse = |cause| Error::input(&place, format!("the patients of `{}` {cause}", rows.group));
        let index = group_index(structure, &rows.group).map_err(|cause| Error::input(&place, cause))?;
        let group = &structure.groups[index];
        let life_table = (group.life_table.as_deref())
            .ok_or_else(|| refuse("can die of other causes, so the settings need a `life_table`".into()))?;
        let patients = Self { structure, rows, group, life_table };
        if patients.end() > LAST_TIME {
            return Err(refuse(format!(
                "have `times` past the limit of {LAST_TIME} years; is the unit missing?"
            )));
        }
        let has_site = rows.patients.iter().any(|patient| patient.follow_up.site.is_some());
        if has_site && structure.preserves_lead_time() {
            let cause =
                "have a `site`, which can be fitted only under `lead_time: lost`; leave out one of the two";
            return Err(refuse(cause.into()));
        }
        Ok(patients)
    }

    /// The end of follow-up.
    pub fn end(&self) -> f64 {
        self.rows.edges.last().copied().unwrap_or(0.0)
    }

    /// Right for a little longer than follow-up.
    pub fn lifetime(&self, patient: &Patient) -> Result<Lifetime> {
        self.rows.lifetime(patient, self.life_table, self.end() + 0.1)
    }

    fn feature(&self, patient: &Patient, name: &str) -> Option<f64> {
        let position = self.rows.feature_names.iter().position(|known| known == name);
        position
            .map(|at| patient.covariates.features[at])
            .or((name == "age").then_some(patient.covariates.age))
    }

    /// One for each of the model's features.
    pub fn features(&self, patient: &Patient) -> Vec<f64> {
        self.structure.features.iter().map(|name| self.feature(patient, name).unwrap_or(0.0)).collect()
    }

    /// Without a lifetime.
    pub fn person(&self, patient: &Patient) -> Person {
        let (sex, feature) = (patient.covariates.sex(), |name: &str| self.feature(patient, name));
        Person {
            share: Number::ONE,
            usual_share: 1.0,
            sex: None,
            age: Some(patient.covariates.age),
            diagnosed: patient.covariates.diagnosed,
            features: self.features(patient),
            features_given: IndexMap::new(),
            eligible: self.structure.eligibility.iter().map(|rule| rule.of(sex, feature)).collect(),
            lifetime: None,
        }
    }

    /// A person of their mean age for each class of patients whom the rules treat alike, and each patient's class.
    /// The times at which the rules on age change are told apart to the nearest `step` of years.
    pub fn classes(&self, step: f64) -> (Vec<Person>, Vec<usize>) {
        let mut classes: IndexMap<_, (Person, f64, f64)> = IndexMap::new();
        let class_of = |patient: &Patient| {
            let person = self.person(patient);
            let breakpoints = self.structure.age_breakpoints(&person, self.end());
            let steps: Vec<_> = breakpoints.iter().map(|time| (time / step).round() as u64).collect();
            let entry = classes.entry((person.eligible.clone(), self.structure.of_age(&person), steps));
            let class = entry.index();
            let (_, ages, count) = entry.or_insert((person, 0.0, 0.0));
            (*ages, *count) = (*ages + patient.covariates.age, *count + 1.0);
            class
        };
        let of_patients = self.rows.patients.iter().map(class_of).collect();
        let aged = |(person, ages, count): (Person, f64, f64)| Person { age: Some(ages / count), ..person };
        (classes.into_values().map(aged).collect(), of_patients)
    }

    /// The group with other people.
    pub fn group_of(&self, people: Vec<Person>) -> Group {
        let Group { name, entries, life_table, reach, .. } = self.group;
        let (name, entries, life_table, reach) =
            (name.clone(), entries.clone(), life_table.clone(), reach.clone());
        let mut group = Group { name, entries, people, life_table, reach, is_of_patients: true };
        group.reach = self.structure.reach(&group).unwrap_or_else(|_| self.group.reach.clone());
        group
    }

    /// Refuses patients whom the model can't follow, and warns if many outlive the life table. `settings` are the model's.
    pub fn check(&self, settings: &Place) -> Result<()> {
        let group = self.group_of(self.classes(1.0).0);
        self.structure.reach(&group).map_err(|(person, uncovered)| {
            rules::uncovered_error(
                self.structure,
                &group,
                person,
                &uncovered,
                &settings.key("treatment_rules"),
            )
        })?;
        let has_recurrences = self.rows.patients.iter().any(|patient| patient.follow_up.recurrence.is_some());
        for event in [Event::CancerDeath].into_iter().chain(has_recurrences.then_some(Event::Recurrence)) {
            check_disease(self.structure, &group, Some(event)).map_err(|cause| {
                let place = settings.key("groups").key(&group.name);
                place.error(format!("the patients of `{}` can't be fitted: {cause}", group.name))
            })?;
        }
        let mut beyond = 0;
        for patient in &self.rows.patients {
            beyond +=
                usize::from(patient.follow_up.death.time.min(self.end()) > self.lifetime(patient)?.table_end);
        }
        if beyond * 20 > self.rows.patients.len() {
            settings.key("life_table").warn(format!(
                "{beyond} of the {} patients of `{}` are followed past the table's last age, whose death rate \
                 then holds; if it is too low for them, their deaths are put down to the cancer, so add older ages",
                self.rows.patients.len(),
                group.name
            ));
        }
        Ok(())
    }
}

impl FitsPatients for TumourGrowth {
    fn group_of(&self, cohort: usize) -> &str {
        &self.structure.cohort_groups[cohort]
    }

    fn simulate(&self, rows: &Rows, set: &[f64], seed: u64) -> Result<Option<Vec<History>>> {
        let (patients, mut resolved) = (Patients::new(&self.structure, rows)?, self.numbers.scratch());
        if self.numbers.resolve(set, &mut resolved).is_err() {
            return Ok(None);
        }
        let person =
            |patient| Ok(Person { lifetime: Some(patients.lifetime(patient)?), ..patients.person(patient) });
        let people = rows.patients.iter().map(person).collect::<Result<Vec<_>>>()?;
        Ok(microsim::histories(&self.structure, patients.group, &people, &resolved.values, seed))
    }
}
