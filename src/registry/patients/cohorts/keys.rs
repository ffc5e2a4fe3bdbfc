//! The keys of an item of a study's `patients`. The doc comments are the editors' help.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::shorthand::{NameOr, Names};
use crate::registry::patients::dates::DateOrder;
use crate::registry::patients::options::Feature;

/// A file with one row for each patient, to which the model is fitted.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PatientFile {
    /// The file, relative to the study: CSV, xlsx, Parquet, Stata, SPSS, SAS or gzip.
    pub file: String,
    /// Copy the file into the run folder. Otherwise a run keeps only its hash and summaries.
    #[serde(default)]
    pub keep_rows: bool,
    /// The study's group that the patients are in, or the column whose values name their groups.
    pub(super) group: NameOr<GroupColumn>,
    /// The unit of the file's times: days, weeks, months or years. By default, as the headers say.
    pub(super) unit: Option<String>,
    /// The first recurrence.
    pub(super) recurrence: Option<Recurrence>,
    /// Death from any cause.
    pub(super) death: Death,
    /// The column of ages at diagnosis, in years, or a number that is everybody's age.
    pub(super) age: String,
    /// The column of sexes, or `female` or `male` for everybody.
    pub(super) sex: Option<NameOr<SexColumn>>,
    /// The column of dates or decimal years of diagnosis. By default, `from_date`.
    pub(super) diagnosed: Option<String>,
    /// The columns that are features of each patient.
    #[serde(default)]
    pub(super) features: Vec<NameOr<Feature>>,
    /// The ends of the intervals, rising, in years or with a unit, as in 6mo. Follow-up ends at the last.
    pub(super) times: Vec<String>,
    /// Use only the follow-up between two dates or years. Whole years are both included.
    pub(super) period: Option<[String; 2]>,
    /// The column of dates on which follow-up starts. With it, `to_date` replaces `time`.
    pub(super) from_date: Option<String>,
    /// How to read 03/04/2020. By default, as the file's other dates prove.
    pub(super) date_order: Option<DateOrder>,
    /// The column of times, or dates, at which patients came under observation.
    pub(super) entry: Option<String>,
    /// Conditions that a row must meet, such as age>=65 or stage=I|II.
    #[serde(default, rename = "where")]
    pub(super) filters: Names,
    /// Codes for an unknown value, each as VALUE or COLUMN=VALUE.
    #[serde(default)]
    pub(super) missing: Names,
    /// The times are rounded down to whole units, as SEER's survival months are.
    #[serde(default)]
    pub(super) completed: bool,
    /// Among several events, censor where follow-up for any ends, even if another comes later.
    #[serde(default)]
    pub(super) censor_gaps: bool,
    /// The columns that identify a patient, who is then counted once.
    #[serde(default)]
    pub(super) id: Names,
    /// With `id`, use each patient's first row even if their others disagree.
    #[serde(default)]
    pub(super) keep_first: bool,
    /// Every row is a different patient, even where an identifier repeats.
    #[serde(default)]
    pub(super) no_id: bool,
    /// Keep apart the groups whose labels differ only by case.
    #[serde(default)]
    pub(super) keep_case: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct GroupColumn {
    /// The column. The values of several are joined, as in "male, II".
    pub column: Names,
    /// The study's group for each value that isn't its name. Values given the same group are pooled.
    #[serde(default)]
    pub names: IndexMap<String, String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SexColumn {
    /// The column.
    pub column: String,
    /// Its code for male.
    pub male: Option<String>,
    /// Its code for female.
    pub female: Option<String>,
}

/// Declares the keys that recurrence and death share. `#[serde(flatten)]` would let unknown keys through.
macro_rules! event_keys {
    ($name:ident { $($own:tt)* }) => {
        #[derive(Deserialize, JsonSchema)]
        #[serde(deny_unknown_fields)]
        pub struct $name {
            /// The column of times from diagnosis. Give two if the events and the censored have one each.
            #[serde(default)]
            time: Names,
            /// The column of dates, in place of `time`. It needs `from_date`.
            #[serde(default)]
            to_date: Names,
            /// The column that says whether the event occurred. Of several, each with its time, the first event counts.
            event: Names,
            /// The values of `event` that are events. By default, 1 and TRUE.
            #[serde(default)]
            values: Names,
            /// Codes for an unknown value in these columns.
            #[serde(default)]
            missing: Names,
            /// A missing `event` means that there was none. Otherwise the row is left out.
            #[serde(default)]
            censor_missing: bool,
            $($own)*
        }

        impl $name {
            pub fn columns(&self) -> EventColumns<'_> {
                EventColumns {
                    time: &self.time.0,
                    to_date: &self.to_date.0,
                    event: &self.event.0,
                    values: &self.values.0,
                    missing: &self.missing.0,
                    censor_missing: self.censor_missing,
                }
            }
        }
    };
}

pub struct EventColumns<'a> {
    pub time: &'a [String],
    pub to_date: &'a [String],
    pub event: &'a [String],
    pub values: &'a [String],
    pub missing: &'a [String],
    pub censor_missing: bool,
}

event_keys!(Recurrence {
    /// The site of the recurrence, where it is known.
    pub site: Option<SiteColumn>,
    /// The column counts a death as an event too, so an event at the time of death is no recurrence.
    #[serde(default)]
    pub includes_death: bool,
});

event_keys!(Death {
    /// The cause of death, where it is known.
    pub cause: Option<CauseColumn>,
});

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SiteColumn {
    /// The column. By default, that of `event`.
    pub column: Option<String>,
    /// Its values for a local recurrence.
    #[serde(default)]
    pub local: Names,
    /// Its values for a regional recurrence.
    #[serde(default)]
    pub regional: Names,
    /// Its values for a distant recurrence.
    #[serde(default)]
    pub distant: Names,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CauseColumn {
    /// The column. By default, that of `event`.
    pub column: Option<String>,
    /// Its values for death from the cancer.
    pub cancer: Names,
    /// Its values for other causes, if any value not listed is an unknown cause. By default, all the other values.
    #[serde(default)]
    pub other: Names,
}
