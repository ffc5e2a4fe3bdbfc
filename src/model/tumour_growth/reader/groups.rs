//! Reads the groups, with their people and entries.

use std::sync::Arc;

use indexmap::IndexSet;

use super::context::Reader;
use crate::error::{Error, Result};
use crate::input::{Place, unknown};
use crate::model::tumour_growth::care::{Arrival, Eligibility};
use crate::model::tumour_growth::constants::{DISTANT, SITE_NAMES};
use crate::model::tumour_growth::numbers::Number;
use crate::model::tumour_growth::people::{self, PersonInput};
use crate::model::tumour_growth::rules::position;
use crate::model::tumour_growth::settings;
use crate::model::tumour_growth::structure::{Entry, Group};
use crate::study::LifeTable;
use crate::study::patients::Cohort;

/// A group whose people have been read.
pub struct Described<'a> {
    name: String,
    /// The position of the study's group that says how they enter.
    written: usize,
    pub people: Vec<PersonInput>,
    /// Those whose patients they are.
    cohorts: Vec<&'a Cohort>,
}

impl Reader<'_> {
    /// The study's groups, and then one for each cohort that is not all of its group's people. The names are those of
    /// each cohort's group.
    pub(super) fn describe_groups<'a>(
        &mut self,
        cohorts: &'a [Cohort],
    ) -> Result<(Vec<Described<'a>>, Vec<String>)> {
        let (written, mut groups, mut names) = (&self.settings.groups, Vec::new(), Vec::new());
        for (index, (name, group)) in written.iter().enumerate() {
            let place = self.place.key("groups").key(name);
            let is_own = |cohort: &&Cohort| cohort.summary.group == *name && group.people.is_none();
            let cohorts: Vec<_> = cohorts.iter().filter(is_own).collect();
            let people = match cohorts.is_empty() {
                true => people::read(group.people.as_ref(), &place.key("people"), &mut self.numbers)?,
                false => people::of_patients(&cohorts, &place, &mut self.numbers)?,
            };
            groups.push(Described { name: name.clone(), written: index, people, cohorts });
        }
        for cohort in cohorts {
            let (own, file) = (&cohort.summary.group, &cohort.summary.file);
            let index = (written.get_index_of(own))
                .ok_or_else(|| Error::input(&cohort.place, unknown("group", own, written.keys())))?;
            if groups[index].cohorts.len() == 1 {
                names.push(own.clone());
                continue;
            }
            let mut name = format!("{own} ({})", file.rsplit(['/', '\\']).next().unwrap_or(file));
            if groups.iter().any(|group| group.name == name) {
                name = format!("{own} (patients {})", cohort.summary.index + 1);
            }
            let people =
                people::of_patients(&[cohort], &self.place.key("groups").key(own), &mut self.numbers)?;
            names.push(name.clone());
            groups.push(Described { name, written: index, people, cohorts: vec![cohort] });
        }
        Ok((groups, names))
    }

    /// Those of the features given that some parameter refers to.
    pub(super) fn features(&self, given: IndexSet<String>, rules: &[Eligibility]) -> Vec<String> {
        let has_term = |name: &String| {
            ["growth", "start", "death"].iter().any(|sum| self.terms.has(&format!("{sum}.feature.{name}")))
        };
        let in_rule =
            |name: &String| rules.iter().flat_map(|rule| &rule.features).any(|(used, _)| used == name);
        let is_for_life_table = |name: &String| name == "age" || name == "diagnosed";
        for name in given.iter().filter(|name| !is_for_life_table(name) && !has_term(name) && !in_rule(name))
        {
            self.place.key("groups").warn(format!("no parameter or rule uses the feature `{name}`"));
        }
        given.into_iter().filter(has_term).collect()
    }

    pub(super) fn groups(
        &mut self,
        described: &[Described],
        (features, rules): (&[String], &[Eligibility]),
        most_earlier: usize,
    ) -> Result<Vec<Group>> {
        let settings = self.settings;
        let open = |owner: &Place| LifeTable::open(&owner.key("life_table")).map(Arc::new);
        let (mut common, mut groups) = (None, Vec::<Group>::new());
        for Described { name, written, people, cohorts } in described {
            let Some((written_name, group)) = settings.groups.get_index(*written) else { continue };
            let place = self.place.key("groups").key(written_name);
            let (entries, life_table) = match groups.get(*written) {
                Some(same) => (same.entries.clone(), same.life_table.clone()),
                None => {
                    if group.life_table.is_none() && common.is_none() {
                        common = settings.life_table.map(|_| open(self.place)).transpose()?;
                    }
                    let own = group.life_table.map(|_| open(&place)).transpose()?;
                    (self.entries(group, most_earlier, &place.key("enter"))?, own.or(common.clone()))
                }
            };
            for name in features
                .iter()
                .filter(|&name| people.iter().any(|person| !person.features.contains_key(name)))
            {
                place.warn(format!("some of this group have no `{name}`, which is taken as 0 for them"));
            }
            let person = |person: &PersonInput| {
                let usual_share = self.numbers.constant(person.share).unwrap_or(1.0 / people.len() as f64);
                person.person(features, rules, life_table.as_deref(), usual_share)
            };
            let people = people.iter().map(person).collect::<Result<_>>();
            let people =
                people.map_err(|error| row_to_blame(cohorts, life_table.as_deref()).unwrap_or(error))?;
            let is_of_patients = !cohorts.is_empty();
            groups.push(Group {
                name: name.clone(),
                entries,
                people,
                is_of_patients,
                life_table,
                reach: Default::default(),
            });
        }
        Ok(groups)
    }

    fn entries(&mut self, group: &settings::Group, most_earlier: usize, list: &Place) -> Result<Vec<Entry>> {
        let shares: Vec<_> = group.enter.iter().map(|entry| entry.share.as_ref()).collect();
        let shares = self.numbers.list_shares(&shares, list)?;
        let entry = |(index, (entry, share)): (usize, (&settings::Entry, Number))| {
            let place = list.index(index);
            if entry.status.is_some() && entry.phase != SITE_NAMES[DISTANT] {
                return Err(place.key("status").error("only an entry into the `distant` phase has a status"));
            }
            let status = |name: &String| position("status", name, &self.status_names, &place.key("status"));
            let arrival = Arrival {
                phase: position("phase", &entry.phase, &self.phase_names, &place.key("phase"))?,
                earlier: entry.earlier_treatments.min(most_earlier),
                size: None,
                schedule: self.schedule_named(entry.schedule.as_ref(), &place)?,
                treatment: entry.treatment.as_ref().map(|name| self.treatment_names.get_index_of(name)),
                status: entry.status.as_ref().map(status).transpose()?,
            };
            Ok(Entry { share, arrival })
        };
        group.enter.iter().zip(shares).enumerate().map(entry).collect()
    }
}

/// The error of the first patient whom the life table doesn't cover.
fn row_to_blame(cohorts: &[&Cohort], life_table: Option<&LifeTable>) -> Option<Error> {
    let mut all = cohorts.iter().filter_map(|cohort| cohort.rows.as_ref());
    all.find_map(|rows| {
        rows.0.patients.iter().find_map(|patient| rows.0.lifetime(patient, life_table?, f64::INFINITY).err())
    })
}
