//! Reading `treatment_rules`, and checking that they leave nobody out.

use indexmap::{IndexMap, IndexSet};
use serde_yaml::Value;

use super::allocation::Gap;
use super::care::{Allowed, Eligibility, NO_TREATMENT, Rule};
use super::constants::{MOST_EARLIER, SIZES, STATE_NAMES, Size};
use super::numbers::{Number, Numbers};
use super::routes::Uncovered;
use super::settings::{self, Range};
use super::structure::{Group, Structure};
use crate::error::{Error, Result};
use crate::input::{Formula, Place, unknown};
use crate::study::spell_sex;

const BUILT_IN: [&str; 4] = ["age", "sex", "earlier_treatments", "size"];

/// The names that a rule may use.
pub struct Names<'a> {
    pub phases: &'a IndexSet<String>,
    pub treatments: &'a IndexSet<String>,
    pub features: &'a IndexSet<String>,
}

pub fn position(kind: &str, name: &str, known: &IndexSet<String>, place: &Place) -> Result<usize> {
    known.get_index_of(name).ok_or_else(|| place.error(unknown(kind, name, known)))
}

/// `None` for the name that means no treatment.
pub fn treatment(name: &str, known: &IndexSet<String>, place: &Place) -> Result<Option<usize>> {
    match known.get_index_of(name) {
        None if name != NO_TREATMENT => Err(place.error(unknown(
            "treatment",
            name,
            known.iter().map(String::as_str).chain([NO_TREATMENT]),
        ))),
        found => Ok(found),
    }
}

fn one_or_many<T: serde::de::DeserializeOwned>(place: &Place) -> Result<Vec<T>> {
    let items: Vec<T> = if place.is_list() { place.parse()? } else { vec![place.parse()?] };
    if items.is_empty() { Err(place.error("this list is empty, so nobody could meet it")) } else { Ok(items) }
}

fn allowed(input: &Value, place: &Place, numbers: &Numbers) -> Result<Allowed> {
    if !input.is_mapping() {
        let value = |formula| numbers.fixed(&formula, place).map(|value: f64| (value, value.next_up()));
        return one_or_many::<Formula>(place)?.into_iter().map(value).collect::<Result<_>>().map(Allowed);
    }
    let Range { from, below } = place.parse()?;
    let from = from.map_or(Ok(f64::NEG_INFINITY), |from| numbers.fixed(&from, &place.key("from")))?;
    let below = below.map_or(Ok(f64::INFINITY), |below| numbers.fixed(&below, &place.key("below")))?;
    if from >= below {
        return Err(place.error(format!("nothing is from {from} and below {below}")));
    }
    Ok(Allowed(vec![(from, below)]))
}

fn sizes(place: &Place) -> Result<[bool; SIZES]> {
    let mut sizes = [false; SIZES];
    for name in one_or_many::<String>(place)? {
        let size = STATE_NAMES[1..].iter().position(|known| *known == name);
        sizes[1 + size.ok_or_else(|| place.error(unknown("size", &name, &STATE_NAMES[1..])))?] = true;
    }
    // A test that finds a dormant tumour has found the smallest kind.
    sizes[0] = sizes[1];
    Ok(sizes)
}

/// The rule's schedule is left for the caller.
pub fn read(
    input: &settings::Rule,
    names: &Names,
    place: &Place,
    numbers: &mut Numbers,
) -> Result<(Rule, Eligibility)> {
    let phase = |name: String| position("phase", &name, names.phases, &place.key("phase"));
    let phases = one_or_many(&place.key("phase"))?.into_iter().map(phase).collect::<Result<_>>()?;
    let treatments = treatments(&input.treatment, names.treatments, &place.key("treatment"), numbers)?;
    let mut rule = Rule { phases, age: None, earlier: None, sizes: None, treatments, schedule: None };
    let mut eligibility = Eligibility::default();
    for (name, condition) in &input.when {
        let place = place.key("when").key(name);
        match name.as_str() {
            "sex" => {
                eligibility.sexes =
                    Some(one_or_many::<String>(&place)?.iter().map(|sex| spell_sex(sex)).collect())
            }
            "size" => rule.sizes = Some(sizes(&place)?),
            "age" if !condition.is_mapping() => {
                return Err(place.error("give ages as a range: {from: 18, below: 75}"));
            }
            "age" => (rule.age, eligibility.needs_age) = (Some(allowed(condition, &place, numbers)?), true),
            "earlier_treatments" => {
                let counts = allowed(condition, &place, numbers)?;
                if counts.bounds().any(|bound| bound > MOST_EARLIER as f64) {
                    return Err(
                        place.error(format!("counts of earlier treatments must be below {MOST_EARLIER}"))
                    );
                }
                rule.earlier = Some(counts);
            }
            _ if names.features.contains(name) => {
                eligibility.features.push((name.clone(), allowed(condition, &place, numbers)?));
            }
            _ => {
                let known: IndexSet<_> = names.features.iter().map(String::as_str).chain(BUILT_IN).collect();
                return Err(place.error(unknown("feature", name, known)));
            }
        }
    }
    Ok((rule, eligibility))
}

/// One name, or names with their shares.
pub fn treatments(
    input: &Value,
    known: &IndexSet<String>,
    place: &Place,
    numbers: &mut Numbers,
) -> Result<Vec<(Number, Option<usize>)>> {
    if !input.is_mapping() {
        return Ok(vec![(Number::ONE, treatment(&place.parse::<String>()?, known, place)?)]);
    }
    let (mut chosen, mut sources) = (Vec::new(), Vec::new());
    for (name, share) in place.parse::<IndexMap<String, Formula>>()? {
        let place = place.key(&name);
        chosen.push(treatment(&name, known, &place)?);
        sources.push((numbers.compile(&share, &place)?, place));
    }
    Ok(numbers.shares(sources, place)?.into_iter().zip(chosen).collect())
}

/// For each size, the first that every rule treats alike.
pub fn size_classes(rules: &[Rule]) -> [Size; SIZES] {
    let alike = |one: Size, other: Size| {
        rules.iter().flat_map(|rule| rule.sizes).all(|sizes| sizes[one] == sizes[other])
    };
    std::array::from_fn(|size| (0..size).find(|&other| alike(other, size)).unwrap_or(size))
}

/// The error for a patient whom no rule covers. `place` is the list of rules.
pub fn uncovered_error(
    structure: &Structure,
    group: &Group,
    person: usize,
    uncovered: &Uncovered,
    place: &Place,
) -> Error {
    let (person, Uncovered { arrival, time, gap }) = (&group.people[person], uncovered);
    let (group, phase) = (&group.name, &structure.phases[arrival.phase].name);
    if let Gap::Unknown(rule) = gap {
        let cause = format!("this asks about something that isn't given for all the `people` of `{group}`");
        return place.index(*rule).key("when").error(cause);
    }
    let age = person.age.map(|age| format!("age {}", age + time));
    let features = person.features_given.iter().map(|(name, value)| format!("{name} {value}"));
    let size = arrival.size.filter(|_| structure.rules.iter().any(|rule| rule.sizes.is_some()));
    let traits: Vec<_> = (person.sex.clone().into_iter().chain(age).chain(features))
        .chain([format!("{} earlier treatments", arrival.earlier)])
        .chain(size.map(|size| format!("size {}", STATE_NAMES[size.max(1)])))
        .collect();
    place.error(format!(
        "no rule gives a treatment in phase `{phase}` to some of `{group}` ({}); \
         end with a rule that has no `when`, with `treatment: {NO_TREATMENT}` if need be",
        traits.join(", ")
    ))
}
