//! How to read a file of patient rows.

use super::dates::DateOrder;
use crate::input::fold;
use crate::registry::group_names::splits;

/// Columns are named by their headers.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The columns of follow-up times: one for each of `events`, or several for the only one.
    pub durations: Vec<String>,
    /// The column of dates on which follow-up starts. With it, `to_dates` replaces `durations`.
    pub from_date: Option<String>,
    /// The columns of dates on which follow-up ends, paired with `events` as `durations` are.
    pub to_dates: Vec<String>,
    /// `None` takes the order that the file's dates prove.
    pub date_order: Option<DateOrder>,
    /// The status columns. With several, a patient's event is the first of them.
    pub events: Vec<String>,
    /// The statuses that are events, as `VALUE` or `COLUMN=VALUE`. If empty, 1 and TRUE are.
    pub event_values: Vec<String>,
    /// For records: the statuses that are the cause of interest, among the events, as `VALUE` or `COLUMN=VALUE`.
    pub cause_values: Vec<String>,
    /// For records: the column of dates or decimal years of diagnosis. By default, `from_date`.
    pub diagnosed: Option<String>,
    /// With several events, censor where follow-up for any ends, even if another comes later.
    pub censor_gaps: bool,
    /// The column of times, or dates, of delayed entry.
    pub entry: Option<String>,
    /// Conditions that a row must meet, such as `age>=65`.
    pub filters: Vec<String>,
    /// The column of ages in years. With `sex`, it has the patients counted by sex and age. Records may have either.
    pub age: Option<String>,
    pub sex: Option<String>,
    /// The code for female in the `sex` column.
    pub female: Option<String>,
    /// The code for male in the `sex` column.
    pub male: Option<String>,
    /// The unit of the file's times, such as `days`. `None` takes it from the header.
    pub unit: Option<String>,
    /// The columns whose values are the groups.
    pub by: Vec<String>,
    /// Labels that differ only by case are different groups.
    pub keep_case: bool,
    /// The times are completed units: they were rounded down.
    pub completed: bool,
    /// In years. Survival is estimated from this time on, among those who reach it.
    pub landmark: Option<f64>,
    /// Codes for an unknown value, as `VALUE` or `COLUMN=VALUE`.
    pub missing: Vec<String>,
    /// A missing status means that there was no event.
    pub censor_missing: bool,
    /// The columns that identify a patient, who is then counted once.
    pub ids: Vec<String>,
    /// With `ids`, use each patient's first row even if the others disagree.
    pub keep_first: bool,
    /// Every row is a different patient, so no identifier is looked for.
    pub no_id: bool,
}

impl Options {
    /// Each of `statuses`, with its column among `events` if it was written as `COLUMN=VALUE`.
    pub(super) fn qualified<'a>(
        &'a self,
        statuses: &'a [String],
    ) -> impl Iterator<Item = (Option<&'a String>, &'a str)> {
        statuses.iter().map(|text| {
            let qualified = splits(text).find_map(|(column, value)| {
                Some((Some(self.events.iter().find(|name| fold(name) == fold(column))?), value))
            });
            qualified.unwrap_or((None, text))
        })
    }

    /// Those of `statuses` that apply to one of `events`.
    pub(super) fn values_of(&self, event: &String, statuses: &[String]) -> Vec<String> {
        let values = self.qualified(statuses).filter(|(only, _)| only.is_none_or(|only| only == event));
        values.map(|(_, value)| value.to_owned()).collect()
    }
}

/// What a study asks of each row, beyond `Options`, whose events are then deaths.
#[derive(Default)]
pub struct Details {
    /// Only the choices of times and statuses are used.
    pub recurrence: Option<Options>,
    /// The events of `recurrence` include deaths, so one at the time of death is no recurrence.
    pub recurrence_includes_death: bool,
    /// The values for death from the cancer, and for other causes.
    pub cause: Option<Classes>,
    /// The values for a local, a regional and a distant recurrence.
    pub site: Option<Classes>,
    pub features: Vec<Feature>,
    /// Everybody's age, where no column gives it.
    pub age: Option<f64>,
    /// The decimal years between which follow-up counts.
    pub period: Option<[f64; 2]>,
    /// Notes and warnings are to quote no patient's values.
    pub is_confidential: bool,
}

/// A column, and its values for each of several classes.
pub struct Classes {
    pub column: String,
    pub values: Vec<Vec<String>>,
    /// The class of any other known value.
    pub rest: Option<usize>,
}

/// A column that gives a feature, or one for each of its levels.
#[derive(Default, serde::Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Feature {
    /// The column.
    pub column: String,
    /// The feature's name in the priors. By default, the column's.
    pub name: Option<String>,
    /// Whether the values are levels, each with a 0/1 feature named NAME.LEVEL. By default, they are if they are text.
    pub categorical: Option<bool>,
    /// The level that gets no feature. By default, the commonest.
    pub reference: Option<String>,
    /// Take the natural logarithm, after adding `shift`.
    #[serde(default)]
    pub log: bool,
    /// Added before the logarithm is taken, such as 1 for a count that may be 0.
    pub shift: Option<f64>,
    /// Subtracted from the value, or from its logarithm.
    pub centre: Option<f64>,
    /// What the centred value is divided by.
    pub scale: Option<f64>,
}

impl Feature {
    pub fn name(&self) -> &str {
        self.name.as_ref().unwrap_or(&self.column)
    }

    pub fn is_transformed(&self) -> bool {
        self.log || self.centre.or(self.scale).or(self.shift).is_some()
    }
}
