//! Reads a decision's `sensitivity` and `scenarios`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::de::IgnoredAny;

use super::input::{Catalogue, Input};
use crate::error::Result;
use crate::input::Place;
use crate::input::schema::{Either, OneOrMany};

const MOST_INPUTS: usize = 500;
const MOST_PAIRS: usize = 10;
const MOST_SCENARIOS: usize = 50;

/// Fewer sets give no usable Monte Carlo error.
const FEWEST_SETS: usize = 8;

type Ranges = IndexMap<String, Option<[f64; 2]>>;

/// Inputs to pin at other values, one or two at a time.
#[derive(serde::Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Sensitivity")]
pub struct Settings {
    /// The inputs of a tornado: `all`, a list of names, or names with their ranges. Default range: the 95% range.
    #[schemars(with = "Option<Either<OneOrMany<String>, Ranges>>")]
    vary: Option<IgnoredAny>,
    /// Pairs of inputs to map the recommendation over, with their ranges from `vary`.
    #[schemars(with = "Option<Vec<[String; 2]>>")]
    pairs: Option<Vec<Vec<String>>>,
    /// How many of the sets to solve at each value. Default: as many as a fixed amount of work allows.
    #[schemars(range(min = FEWEST_SETS))]
    sets: Option<usize>,
}

/// A value for each input that is pinned.
pub type Scenario = IndexMap<String, f64>;

pub type Pins = Vec<(Input, f64)>;

#[derive(Default)]
pub struct Sensitivity {
    pub vary: Vec<Input>,
    pub pairs: Vec<[Input; 2]>,
    pub sets: Option<usize>,
}

impl Sensitivity {
    pub fn read(place: &Place, catalogue: &Catalogue) -> Result<Self> {
        let Some(Settings { vary, pairs, sets }) = place.parse()? else { return Ok(Self::default()) };
        let pairs = pairs.unwrap_or_default();
        if vary.is_none() && pairs.is_empty() {
            return Err(place.error("needs `vary` or `pairs`; `vary: all` varies every uncertain input"));
        }
        if let Some(sets) = sets.filter(|&sets| sets < FEWEST_SETS) {
            return Err(place.key("sets").error(format!("is {sets}; it must be at least {FEWEST_SETS}")));
        }
        let vary = vary.map(|_| varied(&place.key("vary"), catalogue)).transpose()?.unwrap_or_default();
        check_count(pairs.len(), MOST_PAIRS, "pairs", &place.key("pairs"))?;
        let pair = |(index, names): (usize, &Vec<String>)| {
            let place = place.key("pairs").index(index);
            if names.len() != 2 || names[0] == names[1] {
                return Err(place.error("must name two different inputs"));
            }
            let find = |side: usize| match vary.iter().find(|input| input.name == names[side]) {
                Some(input) => Ok(input.clone()),
                None => with_range(&names[side], None, &place.index(side), catalogue),
            };
            Ok([find(0)?, find(1)?])
        };
        let pairs = pairs.iter().enumerate().map(pair).collect::<Result<_>>()?;
        Ok(Self { vary, pairs, sets })
    }
}

fn varied(place: &Place, catalogue: &Catalogue) -> Result<Vec<Input>> {
    let mut inputs = Vec::new();
    if place.is_list() {
        let names: Vec<String> = place.parse()?;
        check_count(names.len(), MOST_INPUTS, "inputs", place)?;
        for (index, name) in names.iter().enumerate() {
            if names[..index].contains(name) {
                return Err(place.index(index).error(format!("`{name}` is repeated; keep one")));
            }
            inputs.push(with_range(name, None, &place.index(index), catalogue)?);
        }
    } else if let Ok(word) = place.parse::<String>() {
        inputs = match word.as_str() {
            "all" => catalogue.uncertain(),
            name => vec![with_range(name, None, place, catalogue)?],
        };
    } else {
        for (name, range) in place.parse::<IndexMap<String, Option<Vec<f64>>>>()? {
            inputs.push(with_range(&name, range, &place.key(&name), catalogue)?);
        }
    }
    if inputs.is_empty() {
        return Err(place.error("has no inputs to vary; name uncertain `parameters` that the decision uses"));
    }
    check_count(inputs.len(), MOST_INPUTS, "inputs", place)?;
    Ok(inputs)
}

fn with_range(name: &str, range: Option<Vec<f64>>, place: &Place, catalogue: &Catalogue) -> Result<Input> {
    let mut input = catalogue.find(name, place)?;
    range.iter().flatten().try_for_each(|&end| input.check(end, place))?;
    input.range = match range.as_deref() {
        Some(&[low, high]) if low < high && (high - low).is_finite() => Some([low, high]),
        Some(_) => return Err(place.error("must be a range of two numbers, the lower first")),
        None if input.is_fixed => {
            let cause = format!("`{name}` is fixed, so it needs a range: `vary: {{{name}: [LOW, HIGH]}}`");
            return Err(place.error(cause));
        }
        None => None,
    };
    Ok(input)
}

pub fn scenarios(place: &Place, catalogue: &Catalogue) -> Result<Vec<(String, Pins)>> {
    let written = place.parse::<Option<IndexMap<String, Scenario>>>()?.unwrap_or_default();
    check_count(written.len(), MOST_SCENARIOS, "scenarios", place)?;
    let scenario = |(name, values): (String, Scenario)| {
        let place = place.key(&name);
        if name.trim().is_empty() || values.is_empty() {
            return Err(place.error("a scenario needs a name, and a value for at least one input"));
        }
        let mut pins = Pins::new();
        for (name, value) in values {
            let input = catalogue.find(&name, &place.key(&name))?;
            input.check(value, &place.key(&name))?;
            pins.push((input, value));
        }
        Ok((name, pins))
    };
    written.into_iter().map(scenario).collect()
}

fn check_count(count: usize, most: usize, things: &str, place: &Place) -> Result<()> {
    if count > most { Err(place.error(format!("has {count} {things}; the limit is {most}"))) } else { Ok(()) }
}
