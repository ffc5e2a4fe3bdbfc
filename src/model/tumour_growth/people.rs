//! A group's `people`: written inline or in a table, or else its patients.

use indexmap::IndexMap;

use super::care::Eligibility;
use super::numbers::{Number, Numbers, Source};
use super::settings;
use super::structure::Person;
use crate::error::{Error, Result};
use crate::input::{Expr, Place, Table};
use crate::study::LifeTable;
use crate::study::patients::{Cohort, Covariates};

/// A person as the study describes them.
pub struct PersonInput {
    pub share: Number,
    sex: Option<String>,
    diagnosed: Option<f64>,
    /// Includes `age`, when that is given.
    pub features: IndexMap<String, f64>,
    place: Origin,
}

enum Origin {
    Inline(Place),
    Row(String),
}

impl PersonInput {
    /// `features` lists the model's; one that this person lacks is 0.
    pub fn person(
        &self,
        features: &[String],
        rules: &[Eligibility],
        life_table: Option<&LifeTable>,
        usual_share: f64,
    ) -> Result<Person> {
        let lifetime = life_table.zip(self.features.get("age")).map(|(table, &age)| {
            let lifetime =
                table.lifetime(self.sex.as_deref().unwrap_or_default(), age, self.diagnosed, f64::INFINITY);
            lifetime.map_err(|cause| match &self.place {
                Origin::Inline(place) => place.error(cause),
                Origin::Row(row) => Error::input(row, cause),
            })
        });
        let features = features.iter().map(|name| self.features.get(name).copied().unwrap_or(0.0)).collect();
        let mut features_given = self.features.clone();
        let age = features_given.shift_remove("age");
        let (share, sex, lifetime) = (self.share, self.sex.clone(), lifetime.transpose()?);
        let feature = |name: &str| self.features.get(name).copied();
        let eligible = rules.iter().map(|rule| rule.of(sex.as_deref(), feature)).collect();
        let diagnosed = self.diagnosed;
        Ok(Person { share, usual_share, sex, age, diagnosed, features, features_given, eligible, lifetime })
    }
}

pub fn read(
    input: Option<&serde_yaml::Value>,
    place: &Place,
    numbers: &mut Numbers,
) -> Result<Vec<PersonInput>> {
    match input {
        None => {
            let place = Origin::Inline(place.clone());
            Ok(vec![PersonInput {
                share: Number::ONE,
                sex: None,
                diagnosed: None,
                features: IndexMap::new(),
                place,
            }])
        }
        Some(serde_yaml::Value::String(path)) => from_table(&place.open_table(path)?, place, numbers),
        Some(_) => inline(place, numbers),
    }
}

fn inline(list: &Place, numbers: &mut Numbers) -> Result<Vec<PersonInput>> {
    let people: Vec<settings::Person> = list.parse()?;
    let shares =
        numbers.list_shares(&people.iter().map(|person| person.share.as_ref()).collect::<Vec<_>>(), list)?;
    let describe = |(index, (person, share)): (usize, (settings::Person, Number))| {
        let place = list.index(index);
        let mut features = IndexMap::new();
        for (name, formula) in &person.features {
            let place = place.key("features").key(name);
            if name == "age" {
                return Err(place.error("`age` is a feature already: write it beside `sex`"));
            }
            features.insert(name.clone(), numbers.fixed(formula, &place)?);
        }
        if let Some(age) = &person.age {
            features.insert("age".to_owned(), numbers.fixed(age, &place.key("age"))?);
        }
        let diagnosed =
            person.diagnosed.as_ref().map(|year| numbers.fixed(year, &place.key("diagnosed"))).transpose()?;
        Ok(PersonInput { share, sex: person.sex, diagnosed, features, place: Origin::Inline(place) })
    };
    people.into_iter().zip(shares).enumerate().map(describe).collect()
}

/// Every column but `sex`, `share` and `count` is a feature.
fn from_table(table: &Table, place: &Place, numbers: &mut Numbers) -> Result<Vec<PersonInput>> {
    let [sex, age, share, count] = ["sex", "age", "share", "count"].map(|name| table.column(name));
    if share.is_some() && count.is_some() {
        return Err(table.error("has both `share` and `count`; keep one"));
    }
    let weight = |row| match share.or(count) {
        None => Ok(1.0),
        Some(column) => match table.required_number(row, column)? {
            weight if weight < 0.0 => Err(table.cell_error(row, column, format!("{weight} is negative"))),
            weight => Ok(weight),
        },
    };
    let weights = (0..table.rows()).map(weight).collect::<Result<Vec<_>>>()?;
    let total: f64 = weights.iter().sum();
    if total <= 0.0 {
        return Err(table.error("holds nobody"));
    }
    if share.is_some() && (total - 1.0).abs() > 0.01 {
        return Err(
            table.error(format!("the shares add up to {total}, not 1; call the column `count` for counts"))
        );
    }
    let shares = shares_of(&weights, place, numbers)?;
    let describe = |(row, weight)| {
        let mut features = IndexMap::new();
        for (column, name) in table.headers().iter().enumerate() {
            if ![sex, share, count].contains(&Some(column)) {
                let name = if Some(column) == age { "age" } else { name };
                features.insert(name.to_owned(), table.required_number(row, column)?);
            }
        }
        let sex = sex.and_then(|column| table.text(row, column)).map(str::to_owned);
        let diagnosed =
            table.column("diagnosed").map(|column| table.required_number(row, column)).transpose()?;
        Ok(PersonInput { share: weight, sex, diagnosed, features, place: Origin::Row(table.place(row)) })
    };
    shares.into_iter().enumerate().map(describe).collect()
}

/// The patients of some cohorts together. `place` is their group's.
pub fn of_patients(cohorts: &[&Cohort], place: &Place, numbers: &mut Numbers) -> Result<Vec<PersonInput>> {
    let all =
        cohorts.iter().flat_map(|cohort| cohort.people().into_iter().map(move |person| (cohort, person)));
    let (counts, people): (Vec<_>, Vec<_>) =
        all.map(|(cohort, (count, known))| (count as f64, (*cohort, known))).unzip();
    let describe = |((cohort, known), share): ((&Cohort, &Covariates), Number)| {
        let features = cohort.summary.feature_names.iter().cloned().zip(known.features.iter().copied());
        PersonInput {
            share,
            sex: known.sex().map(str::to_owned),
            diagnosed: known.diagnosed,
            features: features.chain([("age".to_owned(), known.age)]).collect(),
            place: Origin::Row(cohort.place.clone()),
        }
    };
    Ok(people.into_iter().zip(shares_of(&counts, place, numbers)?).map(describe).collect())
}

/// Fixed shares in proportion to `weights`.
fn shares_of(weights: &[f64], place: &Place, numbers: &mut Numbers) -> Result<Vec<Number>> {
    let total: f64 = weights.iter().sum();
    let sources = weights.iter().map(|weight| (Source::Expr(Expr::constant(weight / total)), place.clone()));
    numbers.shares(sources.collect(), place)
}
