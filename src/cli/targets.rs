//! `oncocal targets`: registry data as a targets file.

use std::path::PathBuf;

use super::console;
use super::status::Status;
use crate::app::{self, Context, RegistryData, TargetsOptions};
use crate::error::Result;
use crate::input::units;
use crate::output::csv::to_bytes;
use crate::registry::estimators::{self, Estimator, NetOptions};
use crate::registry::{exports, patients};

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("uses_ages").args(["people", "life_table"]).multiple(true)))]
#[command(group(clap::ArgGroup::new("uses_dates").args(["period", "life_table"]).multiple(true)))]
pub struct Args {
    /// Patient rows (CSV, TSV, xlsx, Parquet, Stata, SPSS, SAS or gzip), or a registry's or a program's survival table
    file: PathBuf,
    /// The sheet to read, if the file is a workbook [default: the first that holds a table]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// What the survival is of, such as os, dss, rfs, rfi or net
    #[arg(long, value_name = "E", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    endpoint: String,
    /// The times to report, in years unless a unit is written: 6mo,1,5
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = time)]
    times: Vec<f64>,
    /// The name of the group, if the file has only one
    #[arg(long, value_name = "NAME", conflicts_with = "by")]
    group: Option<String>,
    /// Names the patients, so that their several curves don't count them twice [default: the file's name]
    #[arg(long, value_name = "NAME")]
    cohort: Option<String>,
    /// Give a group another name; may be repeated. Patient rows of groups renamed alike are pooled
    #[arg(long = "rename", value_name = "OLD=NEW")]
    renames: Vec<String>,
    /// Where the data come from, for the source column [default: the file's name]
    #[arg(long, value_name = "TEXT", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    source: Option<String>,
    /// An allowance for model error in each row, as a standard deviation: 0.02 or 2%
    #[arg(long, value_name = "SD", value_parser = fraction, allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// Write the targets to this CSV file [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Also write the patients' mix of sexes and ages to this CSV file; with {group} in its name, one for each group
    #[arg(long, value_name = "FILE", requires_all = ["age", "sex", "events"])]
    people: Option<PathBuf>,
    /// Replace those files if they exist
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    patients: PatientArgs,
    #[command(flatten)]
    estimator: EstimatorArgs,
    #[command(flatten)]
    exports: ExportArgs,
}

#[derive(clap::Args, Clone)]
#[group(skip)]
#[command(next_help_heading = "Patient rows")]
struct PatientArgs {
    /// The column of follow-up times; repeat if the dead and the living have one each, or with --event to take the first of several events
    #[arg(long = "time", value_name = "COL", conflicts_with = "from_date")]
    durations: Vec<String>,
    /// The column of dates on which follow-up starts
    #[arg(long, value_name = "COL", requires = "to_dates", conflicts_with = "unit")]
    from_date: Option<String>,
    /// The column of dates on which it ends, in place of --time
    #[arg(long = "to-date", value_name = "COL", requires = "from_date", conflicts_with = "durations")]
    to_dates: Vec<String>,
    /// How to read 03/04/2020 [default: as the file's other dates prove]
    #[arg(long, value_name = "ORDER", requires = "events", ignore_case = true)]
    date_order: Option<DateOrder>,
    /// The column that says how follow-up ended
    #[arg(long = "event", value_name = "COL")]
    events: Vec<String>,
    /// A status that is an event, as V or COL=V; may be repeated [default: 1 or TRUE]
    #[arg(long = "event-value", value_name = "V", requires = "events", allow_negative_numbers = true)]
    event_values: Vec<String>,
    /// With several events, censor where follow-up for any ends, even if another comes later
    #[arg(long, requires = "events")]
    censor_gaps: bool,
    /// The column of times, or dates, at which patients came under observation
    #[arg(long, value_name = "COL", requires = "events")]
    entry: Option<String>,
    /// Keep the rows that meet a condition, such as 'age>=65' or 'stage=I|II'; may be repeated
    #[arg(long = "where", value_name = "CONDITION", requires = "events")]
    filters: Vec<String>,
    /// The times are rounded down to whole units, as SEER's survival months are
    #[arg(long, requires = "events", conflicts_with = "from_date")]
    completed: bool,
    /// Start the curves at this time, among those who reach it, and write life-table intervals
    #[arg(long, value_name = "TIME", requires = "events", value_parser = time)]
    landmark: Option<f64>,
    /// A code for unknown, such as 9999, as V or COL=V; may be repeated
    #[arg(long, value_name = "V", requires = "events", allow_negative_numbers = true)]
    missing: Vec<String>,
    /// Censor the rows without a status, which are otherwise left out
    #[arg(long, requires = "events")]
    censor_missing: bool,
    /// The column that identifies a patient, who is then counted once; may be repeated
    #[arg(long = "id", value_name = "COL", requires = "events")]
    ids: Vec<String>,
    /// With --id, use each patient's first row even if their others disagree
    #[arg(long, requires = "ids")]
    keep_first: bool,
    /// Every row is a different patient, even where an identifier repeats
    #[arg(long, requires = "events", conflicts_with = "ids")]
    no_id: bool,
    /// Keep apart the groups whose labels differ only by case
    #[arg(long, requires_all = ["events", "by"])]
    keep_case: bool,
    /// The column of ages in years, for --people or --life-table
    #[arg(long, value_name = "COL", requires = "uses_ages")]
    age: Option<String>,
    /// The column of sexes, for --people or --life-table
    #[arg(long, value_name = "COL", requires = "uses_ages")]
    sex: Option<String>,
    /// The code for female in --sex
    #[arg(long, value_name = "V", requires = "sex")]
    female: Option<String>,
    /// The code for male in --sex
    #[arg(long, value_name = "V", requires = "sex")]
    male: Option<String>,
    /// The unit of the file's times: days, weeks, months or years [default: as its header says]
    #[arg(long, value_name = "UNIT", help_heading = None)]
    unit: Option<String>,
    /// A column whose values are the groups; may be repeated
    #[arg(long, value_name = "COL", help_heading = None)]
    by: Vec<String>,
}

impl PatientArgs {
    /// Whether the file is said to hold patient rows.
    fn are_given(&self) -> bool {
        !self.durations.is_empty() || !self.events.is_empty() || self.from_date.is_some()
    }

    fn options(&self) -> patients::Options {
        let Self {
            durations,
            from_date,
            to_dates,
            date_order,
            events,
            event_values,
            censor_gaps,
            entry,
            filters,
            age,
            sex,
            female,
            male,
            unit,
            by,
            completed,
            landmark,
            missing,
            censor_missing,
            ids,
            keep_first,
            no_id,
            keep_case,
        } = self.clone();
        let date_order = date_order.map(|order| match order {
            DateOrder::Dmy => patients::DateOrder::Dmy,
            DateOrder::Mdy => patients::DateOrder::Mdy,
        });
        patients::Options {
            durations,
            from_date,
            to_dates,
            date_order,
            events,
            event_values,
            censor_gaps,
            entry,
            filters,
            age,
            sex,
            female,
            male,
            unit,
            by,
            completed,
            landmark,
            missing,
            censor_missing,
            ids,
            keep_first,
            no_id,
            keep_case,
            ..Default::default()
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum DateOrder {
    /// Day first
    Dmy,
    /// Month first
    Mdy,
}

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Net survival, cumulative incidence and period analysis")]
struct EstimatorArgs {
    /// The population's mortality by age, sex and year, for --endpoint net
    #[arg(long, value_name = "FILE", requires = "events")]
    life_table: Option<PathBuf>,
    /// The code for male in the life table
    #[arg(long, value_name = "V", requires = "life_table")]
    life_table_male: Option<String>,
    /// The code for female in the life table
    #[arg(long, value_name = "V", requires = "life_table")]
    life_table_female: Option<String>,
    /// The column of dates, or decimal years, of diagnosis [default: --from-date]
    #[arg(long, value_name = "COL", requires = "uses_dates")]
    diagnosed: Option<String>,
    /// The estimator of net survival [default: pohar-perme]
    #[arg(long, requires = "life_table", ignore_case = true)]
    method: Option<Method>,
    /// Standardise net survival by age, with an International Cancer Survival Standard
    #[arg(long, alias = "standardize", value_name = "STANDARD", requires = "life_table", ignore_case = true)]
    standardise: Option<Standard>,
    /// Use only the follow-up between two years or dates, both included: 2018,2022
    #[arg(long, value_name = "FROM,TO", requires = "events", conflicts_with = "people", value_parser = patients::read_period)]
    period: Option<[f64; 2]>,
    /// Estimate the cumulative incidence of this --event-value, while the others compete; may be repeated
    #[arg(
        long = "cause",
        value_name = "V",
        requires = "events",
        conflicts_with = "life_table",
        allow_negative_numbers = true
    )]
    causes: Vec<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Method {
    /// Weights each patient by the inverse of their expected survival
    PoharPerme,
    /// Unweighted: steadier, but biased where age affects both kinds of death
    Ederer2,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Standard {
    /// Cancers that get commoner with age, as most do
    Icss1,
    /// Cancers about as common at every age, such as melanoma
    Icss2,
    /// Cancers of young adults
    Icss3,
}

impl EstimatorArgs {
    fn estimator(&self) -> Estimator {
        let Some(life_table) = self.life_table.clone() else {
            return if self.causes.is_empty() { Estimator::KaplanMeier } else { Estimator::AalenJohansen };
        };
        Estimator::Net(NetOptions {
            life_table,
            male: self.life_table_male.clone(),
            female: self.life_table_female.clone(),
            method: match self.method {
                None | Some(Method::PoharPerme) => estimators::Method::PoharPerme,
                Some(Method::Ederer2) => estimators::Method::Ederer2,
            },
            standard: self.standardise.map(|standard| match standard {
                Standard::Icss1 => estimators::Standard::Icss1,
                Standard::Icss2 => estimators::Standard::Icss2,
                Standard::Icss3 => estimators::Standard::Icss3,
            }),
        })
    }
}

#[derive(clap::Args)]
#[group(id = "summarised", args = ["at_risk", "scale", "measure", "format"])]
#[group(conflicts_with_all = ["durations", "events", "from_date"])]
#[command(next_help_heading = "Exports, listings and digitised curves")]
struct ExportArgs {
    /// The numbers at risk that go with a digitised curve
    #[arg(long, value_name = "FILE")]
    at_risk: Option<PathBuf>,
    /// How survival is written: percent or proportion [default: as the file shows]
    #[arg(long)]
    scale: Option<String>,
    /// SEER*Stat's observed, cause-specific, net or relative survival [default: by --endpoint]; incidence for a
    /// digitised curve that rises
    #[arg(long)]
    measure: Option<String>,
    /// seerstat, listing (R or Stata), intervals or digitised [default: recognised]
    #[arg(long)]
    format: Option<String>,
}

impl ExportArgs {
    /// `--unit` and `--by` apply to exports too.
    fn options(&self, shared: &PatientArgs) -> Result<exports::Options> {
        Ok(exports::Options {
            format: self.format.as_deref().map(str::parse).transpose()?,
            at_risk: self.at_risk.clone(),
            scale: self.scale.as_deref().map(str::parse).transpose()?,
            measure: self.measure.as_deref().map(str::parse).transpose()?,
            unit: shared.unit.clone(),
            by: shared.by.clone(),
        })
    }
}

fn time(written: &str) -> Result<f64, &'static str> {
    let years = units::years(written.trim()).filter(|&years| years >= 0.0);
    years.ok_or("expected a time of 0 or more, such as 5, 18mo or 90d")
}

fn fraction(written: &str) -> Result<f64, &'static str> {
    units::fraction(written.trim()).ok_or("expected a number such as 0.02 or 2%")
}

pub fn run(args: &Args, context: &Context) -> Result<Status> {
    let data = if args.patients.are_given() {
        let columns = patients::Options {
            diagnosed: args.estimator.diagnosed.clone(),
            cause_values: args.estimator.causes.clone(),
            ..args.patients.options()
        };
        RegistryData::Patients {
            columns: Box::new(columns),
            estimator: args.estimator.estimator(),
            period: args.estimator.period,
            people: args.people.clone(),
        }
    } else {
        RegistryData::Summarised(args.exports.options(&args.patients)?)
    };
    let options = TargetsOptions {
        file: args.file.clone(),
        sheet: args.sheet.clone(),
        data,
        endpoint: args.endpoint.clone(),
        times: args.times.clone(),
        group: args.group.clone(),
        cohort: args.cohort.clone(),
        renames: args.renames.clone(),
        source: args.source.clone(),
        tolerance: args.tolerance,
        out: args.out.clone(),
        force: args.force,
    };
    let targets = app::targets(&options, context)?;
    if args.out.is_none() {
        console::print(&to_bytes(&targets)?)?;
    }
    Ok(Status::Done)
}
