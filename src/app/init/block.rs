//! The columns that a user names, as a study's `patients`.

use std::path::{Path, PathBuf};

use super::yaml::{entries, mapping, names, scalar, switch, with_sex_codes};
use crate::input::number;

/// The group of every patient, when no column gives groups.
const ALL: &str = "all";

/// Unless said otherwise, a field is the key of `patients` with the same name.
pub struct RowsOptions {
    pub file: PathBuf,
    pub death: EventColumns,
    pub recurrence: Option<EventColumns>,
    pub recurrence_includes_death: bool,
    pub from_date: Option<String>,
    pub unit: Option<String>,
    /// The columns whose values are the groups.
    pub by: Vec<String>,
    pub features: Vec<String>,
    /// Features whose numbers are codes for levels.
    pub categorical: Vec<String>,
    pub age: String,
    pub sex: Option<String>,
    /// For male and female.
    pub sex_codes: [Option<String>; 2],
    pub diagnosed: Option<String>,
    pub life_table: Option<PathBuf>,
    /// For male and female.
    pub life_table_codes: [Option<String>; 2],
    /// If empty, they are chosen to suit the follow-up.
    pub times: Vec<String>,
    /// The key `where`.
    pub filters: Vec<String>,
    pub missing: Vec<String>,
    pub entry: Option<String>,
    pub date_order: Option<String>,
    pub completed: bool,
    pub ids: Vec<String>,
    pub keep_first: bool,
    pub no_id: bool,
}

pub struct EventColumns {
    /// The columns of times, or of dates if follow-up starts on a date.
    pub ends: Vec<String>,
    pub event: String,
    pub values: Vec<String>,
}

/// An item of `features`.
pub struct FeatureColumn {
    pub column: String,
    pub is_categorical: bool,
    pub centre: Option<f64>,
    pub comment: Option<&'static str>,
}

impl FeatureColumn {
    pub fn new(column: &str, is_categorical: bool) -> Self {
        Self { column: column.into(), is_categorical, centre: None, comment: None }
    }

    /// The model has a feature `age` already, which can't be centred.
    pub fn name(&self) -> &str {
        if self.column == "age" && !self.is_categorical { "age_centred" } else { &self.column }
    }

    fn line(&self) -> String {
        let keys = [
            ("column", Some(scalar(&self.column))),
            ("name", (self.name() != self.column).then(|| self.name().into())),
            ("categorical", switch(self.is_categorical)),
            ("centre", self.centre.map(|centre| centre.to_string())),
        ];
        let comment = self.comment.map_or(String::new(), |comment| format!("  # {comment}"));
        format!("  - {}{comment}", mapping(keys))
    }
}

impl RowsOptions {
    /// The `patients` key, with the rows at `file`.
    pub(super) fn block(&self, file: &Path, features: &[FeatureColumn], times: &[String]) -> String {
        let text = |value: &Option<String>| value.as_deref().map(scalar);
        let event = |columns: &EventColumns, includes_death| {
            mapping([
                (if self.from_date.is_some() { "to_date" } else { "time" }, names(&columns.ends)),
                ("event", Some(scalar(&columns.event))),
                ("values", names(&columns.values)),
                ("includes_death", switch(includes_death)),
            ])
        };
        let time =
            |time: &String| number(time, false).map_or_else(|| scalar(time), |years| years.to_string());
        let times: Vec<_> = times.iter().map(time).collect();
        let mut lines = entries([
            ("file", Some(scalar(&file.to_string_lossy()))),
            ("where", names(&self.filters)),
            ("group", Some(names(&self.by).map_or(ALL.into(), |by| mapping([("column", Some(by))])))),
            ("unit", text(&self.unit)),
            ("from_date", text(&self.from_date)),
            ("date_order", text(&self.date_order)),
            ("entry", text(&self.entry)),
            ("completed", switch(self.completed)),
            (
                "recurrence",
                self.recurrence.as_ref().map(|columns| event(columns, self.recurrence_includes_death)),
            ),
            ("death", Some(event(&self.death, false) + "  # of any cause")),
            ("age", Some(scalar(&self.age))),
            ("sex", self.sex.as_ref().map(|sex| with_sex_codes("column", sex, &self.sex_codes))),
            ("diagnosed", text(&self.diagnosed)),
            ("missing", names(&self.missing)),
            ("id", names(&self.ids)),
            ("keep_first", switch(self.keep_first)),
            ("no_id", switch(self.no_id)),
            (
                "times",
                Some(format!("[{}]  # the intervals' ends; follow-up stops at the last", times.join(", "))),
            ),
        ]);
        lines.extend((!features.is_empty()).then(|| "features:".into()));
        lines.extend(features.iter().map(FeatureColumn::line));
        format!("patients:\n  - {}\n", lines.join("\n    "))
    }
}
