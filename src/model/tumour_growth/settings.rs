//! The model's `settings`, as they are written.

use indexmap::IndexMap;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;

use super::constants::{MOST_EARLIER, STATE_NAMES, STATES, Site};
use crate::input::Formula;
use crate::input::schema::{self, Either, OneOrMany};
use crate::math::dwell::Family;
use crate::model::LeadTime;
use crate::study::LifeTable;

/// Hidden tumours that grow, are found, are treated and recur.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// The family of the time that a tumour spends at each size.
    pub growth: Family,
    /// The family of the time from a distant recurrence to cancer death. Needed for `dss`, `os` and
    /// `life_years`.
    pub death: Option<Family>,
    /// Whether finding a recurrence sooner brings forward what follows it. Default: `lost`.
    #[serde(default)]
    pub lead_time: LeadTime,
    /// Death from other causes: the path of a life table, or a mapping with `file`.
    #[schemars(with = "Option<LifeTable>")]
    pub life_table: Option<serde::de::IgnoredAny>,
    /// Names for expressions. They may supply the model's own terms, such as `growth.phase.local`.
    #[serde(default)]
    pub define: IndexMap<String, Formula>,
    /// The tests that can find a tumour, by name.
    #[serde(default)]
    pub tests: IndexMap<String, Test>,
    /// Follow-up schedules, by name. Each is a list of weeks with their tests.
    #[serde(default)]
    pub schedules: IndexMap<String, Vec<Visits>>,
    /// By name: the stages at diagnosis, and `local`, `regional` and `distant`, which follow a recurrence.
    pub phases: IndexMap<String, Phase>,
    /// Treatments by name, with what they cost. Their effects are parameters, such as
    /// `growth.treatment.NAME`.
    #[serde(default)]
    pub treatments: IndexMap<String, Treatment>,
    /// Who gets which treatment on entering a phase. The first rule that fits applies.
    #[serde(default)]
    pub treatment_rules: Vec<Rule>,
    /// Yearly discount rates, for `costs` and `qalys`.
    #[serde(default)]
    pub discount: Discount,
    /// The groups of patients that targets name.
    pub groups: IndexMap<String, Group>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Test {
    /// The chance of finding a local tumour that is dormant, micro, small, medium and large. Default: all 0.
    #[schemars(length(equal = STATES))]
    pub local: Option<Vec<Formula>>,
    /// The chance of finding a regional tumour that is dormant, micro, small, medium and large. Default: all
    /// 0.
    #[schemars(length(equal = STATES))]
    pub regional: Option<Vec<Formula>>,
    /// The chance of finding a distant tumour that is dormant, micro, small, medium and large. Default: all
    /// 0.
    #[schemars(length(equal = STATES))]
    pub distant: Option<Vec<Formula>>,
    /// In the schedule of a line of treatment: how early this test can notice progression. Default: it can't.
    pub progression: Option<Progression>,
    /// The cost of one test. Default: 0.
    pub cost: Option<Formula>,
    /// The QALYs lost to one test. Default: 0.
    pub disutility: Option<Formula>,
    /// The chance of a false alarm when no tumour is found. Default: 0.
    pub false_positive: Option<Formula>,
    /// The cost of a false alarm. Default: 0.
    pub false_positive_cost: Option<Formula>,
    /// The QALYs lost to a false alarm. Default: 0.
    pub false_positive_disutility: Option<Formula>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Progression {
    /// It can be noticed at a visit less than this many weeks before control ends.
    pub weeks: Formula,
    /// The chance that it is, at each such visit.
    pub chance: Formula,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Visits {
    /// The times of the visits, in weeks from the start of the phase.
    pub weeks: Vec<Formula>,
    /// The tests done at each of these visits.
    pub tests: Vec<String>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Phase {
    /// Where a tumour can recur. Every phase but `distant` needs it.
    pub sites: Option<Vec<Site>>,
    /// The name of the follow-up schedule. Default: no visits.
    pub schedule: Option<String>,
    /// Tests on entering the phase, which may restage the patient.
    pub work_up: Option<WorkUp>,
    /// Those who decline treatment on entering the phase.
    pub decline: Option<Decline>,
    /// The QALYs of a year alive in the phase. Default: 1.
    pub utility: Option<Formula>,
    /// The cost of a year alive in the phase. Default: 0.
    pub annual_cost: Option<Formula>,
    /// The cost of entering the phase. Default: 0.
    pub cost: Option<Formula>,
    /// The QALYs lost on entering the phase. Default: 0.
    pub disutility: Option<Formula>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct WorkUp {
    /// The names of the tests.
    pub tests: Vec<String>,
    /// The share who have them. Default: 1.
    pub uptake: Option<Formula>,
    /// The phase that a patient enters instead if a tumour is found.
    pub restage: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Decline {
    /// The share who decline with no earlier treatment, with one, and so on. The last holds for any more.
    #[schemars(length(min = 1, max = MOST_EARLIER))]
    pub shares: Vec<Formula>,
    /// The phase that they enter, untreated. Default: the same one.
    pub phase: Option<String>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Treatment {
    /// The cost of an average course, paid when it begins. Default: 0.
    pub cost: Option<Formula>,
    /// The QALYs lost to a course. Default: 0.
    pub disutility: Option<Formula>,
    /// Steps by which `growth.treatment.NAME` ends or wanes, in order of time. Default: it lasts the whole phase.
    #[serde(default)]
    pub waning: Vec<Waning>,
    /// In the distant phase: how long the treatment holds the disease. Default: no time.
    pub control: Option<Control>,
    /// With `control`: the name of a schedule of visits, from the line's start until progression is noticed.
    pub schedule: Option<String>,
    /// With `control`: the cost of a year on the treatment. Default: 0.
    pub annual_cost: Option<Formula>,
    /// With `control`: the QALYs lost in a year on the treatment. Default: 0.
    pub annual_disutility: Option<Formula>,
    /// With `control`: the treatment stops after this many years, though control goes on. Default: no limit.
    pub max_years: Option<Formula>,
    /// With `control`: the next treatment's name, `none`, or names with shares that sum to 1. Default: `none`.
    #[schemars(with = "Option<Either<String, IndexMap<String, Formula>>>")]
    pub then: Option<serde_yaml::Value>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Waning {
    /// From this many years after the phase begins.
    pub years: Formula,
    /// The share of the growth term that is left, from 0 to 1.
    pub share: Formula,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Control {
    /// The family of the time until progression.
    pub family: Family,
    /// That family's shape, above 0.
    pub shape: Formula,
    /// Its linear predictor η: a larger one is faster.
    pub log_hazard: Formula,
    /// The share who never progress, and never die of the cancer. Default: 0.
    pub durable: Option<Formula>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    /// The phase that the rule is for, or a list of phases.
    #[schemars(with = "OneOrMany<String>")]
    pub phase: serde_yaml::Value,
    /// Conditions that must all hold. Any feature of `people` may have one. Default: everyone.
    #[serde(default)]
    #[schemars(schema_with = "conditions")]
    pub when: IndexMap<String, serde_yaml::Value>,
    /// A treatment's name, `none`, or names with shares that sum to 1.
    #[schemars(with = "Either<String, IndexMap<String, Formula>>")]
    pub treatment: serde_yaml::Value,
    /// The name of a schedule to follow in place of the phase's.
    pub schedule: Option<String>,
}

/// What `rules::read` takes under `when`.
fn conditions(_: &mut SchemaGenerator) -> Schema {
    let described = |mut schema: Schema, description: &str| {
        schema.insert("description".into(), description.into());
        schema
    };
    let numbers = schema::of::<Either<OneOrMany<Formula>, Range>>;
    let size = json_schema!({"enum": &STATE_NAMES[1..]});
    let sizes = json_schema!({"anyOf": [size, {"type": "array", "items": size}]});
    json_schema!({
        "type": "object",
        "properties": {
            "age": described(schema::of::<Range>(), "The age on entering the phase, in years: a range."),
            "sex": described(schema::of::<OneOrMany<String>>(), "As in `people`: a value or a list."),
            "earlier_treatments": described(numbers(), "How many came before: a number, a list or a range."),
            "size": described(sizes, "The size at which the recurrence was noticed, or a list of sizes."),
        },
        "additionalProperties": described(numbers(), "A feature's value: a number, a list or a range."),
    })
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Range {
    /// The lowest value that fits. Default: no limit.
    pub from: Option<Formula>,
    /// Only values below this fit. Default: no limit.
    pub below: Option<Formula>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Discount {
    /// The yearly rate for costs, such as 0.03. Default: 0.
    pub costs: Option<Formula>,
    /// The yearly rate for QALYs, such as 0.03. Default: 0.
    pub effects: Option<Formula>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Group {
    /// The phases that the group starts in.
    pub enter: Vec<Entry>,
    /// Who they are: a list, or the path of a table with `sex`, `age`, `diagnosed`, `share` or `count`, and features.
    #[schemars(with = "Option<Either<Vec<Person>, String>>")]
    pub people: Option<serde_yaml::Value>,
    /// This group's own life table: a path, or a mapping with `file`.
    #[schemars(with = "Option<LifeTable>")]
    pub life_table: Option<serde::de::IgnoredAny>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    /// The name of the phase.
    pub phase: String,
    /// The share of the group who enter this way. Default: equal shares.
    pub share: Option<Formula>,
    /// The name of a schedule for this first phase, in place of its own.
    pub schedule: Option<String>,
    /// The treatment in this first phase, or `none`, in place of the rules.
    pub treatment: Option<String>,
    /// For an entry into `distant`: a member of the parameter `status`. Default: drawn from it.
    pub status: Option<String>,
    /// How many treatments came before entry. Default: 0.
    #[serde(default)]
    pub earlier_treatments: usize,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Person {
    /// As in the life table, such as `female` or `male`.
    pub sex: Option<String>,
    /// The age at entry, in years.
    pub age: Option<Formula>,
    /// The time of entry as a decimal year, such as 2015.5, for a life table by calendar year.
    pub diagnosed: Option<Formula>,
    /// Numbers for rules, and for terms such as `growth.feature.NAME`.
    #[serde(default)]
    pub features: IndexMap<String, Formula>,
    /// The share of the group who are like this. Default: equal shares.
    pub share: Option<Formula>,
}
