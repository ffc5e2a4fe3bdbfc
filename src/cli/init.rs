//! `oncocal init`: a study to run and to edit, from a built-in example or a file of patients.

use std::path::PathBuf;

use super::console;
use super::status::Status;
use crate::app::cluster::quoted;
use crate::app::{self, Context, EXAMPLES, EventColumns, Initialised, RowsOptions};
use crate::error::Result;
use crate::readable::{columns, counted};

#[derive(clap::Args)]
pub struct Args {
    /// The example to write; without one, they are listed. With --from, give only DIR
    example: Option<String>,
    /// The folder to write it in, made if need be [default: the working folder]
    dir: Option<PathBuf>,
    /// Write a study that fits this file, which has one row for each patient
    #[arg(long, value_name = "FILE", conflicts_with = "dir", requires_all = ["event", "age"])]
    from: Option<PathBuf>,
    #[command(flatten)]
    rows: RowArgs,
}

#[derive(clap::Args, Clone)]
#[group(requires = "from")]
#[command(next_help_heading = "With --from")]
struct RowArgs {
    /// The column of times to death or last contact; repeat if the dead and the living have one each
    #[arg(long, value_name = "COL", conflicts_with = "from_date")]
    time: Vec<String>,
    /// The column of dates on which follow-up starts
    #[arg(long, value_name = "COL", requires = "to_date", conflicts_with_all = ["unit", "completed"])]
    from_date: Option<String>,
    /// The column of dates of death or last contact, in place of --time
    #[arg(long, value_name = "COL", requires = "from_date")]
    to_date: Vec<String>,
    /// The column that says who died, of any cause
    #[arg(long, value_name = "COL")]
    event: Option<String>,
    /// A value of --event that is a death; may be repeated [default: 1 or TRUE]
    #[arg(long, value_name = "V", allow_negative_numbers = true)]
    event_value: Vec<String>,
    /// The column of times to the first recurrence, or of its dates with --from-date
    #[arg(long, value_name = "COL", requires = "recurrence_event")]
    recurrence_time: Vec<String>,
    /// The column that says who had a recurrence
    #[arg(long, value_name = "COL", requires = "recurrence_time")]
    recurrence_event: Option<String>,
    /// A value of --recurrence-event that is a recurrence; may be repeated [default: 1 or TRUE]
    #[arg(long, value_name = "V", requires = "recurrence_event", allow_negative_numbers = true)]
    recurrence_value: Vec<String>,
    /// --recurrence-event counts a death as an event too
    #[arg(long, requires = "recurrence_event")]
    recurrence_includes_death: bool,
    /// The unit of the file's times: days, weeks, months or years [default: as its header says]
    #[arg(long, value_name = "UNIT")]
    unit: Option<String>,
    /// A column whose values are the groups; may be repeated
    #[arg(long, value_name = "COL")]
    by: Vec<String>,
    /// A column that is a covariate, of numbers or of levels in words; may be repeated
    #[arg(long, value_name = "COL")]
    feature: Vec<String>,
    /// A covariate whose numbers are codes for levels; may be repeated
    #[arg(long, value_name = "COL")]
    categorical: Vec<String>,
    /// The column of ages at diagnosis, in years; or everybody's age
    #[arg(long, value_name = "COL")]
    age: Option<String>,
    /// The column of sexes; or female or male for everybody
    #[arg(long, value_name = "COL")]
    sex: Option<String>,
    /// The code for male in --sex
    #[arg(long, value_name = "V", requires = "sex")]
    male: Option<String>,
    /// The code for female in --sex
    #[arg(long, value_name = "V", requires = "sex")]
    female: Option<String>,
    /// The column of dates or decimal years of diagnosis [default: --from-date]
    #[arg(long, value_name = "COL")]
    diagnosed: Option<String>,
    /// The population's mortality, by age, sex and perhaps year [default: the United States in 2011]
    #[arg(long, value_name = "FILE")]
    life_table: Option<PathBuf>,
    /// The code for male in the life table
    #[arg(long, value_name = "V", requires = "life_table")]
    life_table_male: Option<String>,
    /// The code for female in the life table
    #[arg(long, value_name = "V", requires = "life_table")]
    life_table_female: Option<String>,
    /// The ends of the intervals, in years unless a unit is written: 6mo,1,5 [default: to suit the follow-up]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    times: Vec<String>,
    /// Keep the rows that meet a condition, such as 'age>=65' or 'stage=I|II'; may be repeated
    #[arg(long = "where", value_name = "CONDITION")]
    filters: Vec<String>,
    /// A code for unknown, such as 9999, as V or COL=V; may be repeated
    #[arg(long, value_name = "V", allow_negative_numbers = true)]
    missing: Vec<String>,
    /// The column of times, or dates, at which patients came under observation
    #[arg(long, value_name = "COL")]
    entry: Option<String>,
    /// How to read 03/04/2020 [default: as the file's other dates prove]
    #[arg(long, value_name = "ORDER", value_parser = ["dmy", "mdy"])]
    date_order: Option<String>,
    /// The times are rounded down to whole units, as SEER's survival months are
    #[arg(long)]
    completed: bool,
    /// The column that identifies a patient, who is then counted once; may be repeated
    #[arg(long, value_name = "COL")]
    id: Vec<String>,
    /// With --id, use each patient's first row even if their others disagree
    #[arg(long, requires = "id")]
    keep_first: bool,
    /// Every row is a different patient, even where an identifier repeats
    #[arg(long, conflicts_with = "id")]
    no_id: bool,
}

impl RowArgs {
    fn options(self, file: PathBuf) -> RowsOptions {
        RowsOptions {
            file,
            death: EventColumns {
                ends: [self.time, self.to_date].concat(),
                event: self.event.unwrap_or_default(),
                values: self.event_value,
            },
            recurrence: self.recurrence_event.map(|event| EventColumns {
                ends: self.recurrence_time,
                event,
                values: self.recurrence_value,
            }),
            recurrence_includes_death: self.recurrence_includes_death,
            from_date: self.from_date,
            unit: self.unit,
            by: self.by,
            features: self.feature,
            categorical: self.categorical,
            age: self.age.unwrap_or_default(),
            sex: self.sex,
            sex_codes: [self.male, self.female],
            diagnosed: self.diagnosed,
            life_table: self.life_table,
            life_table_codes: [self.life_table_male, self.life_table_female],
            times: self.times,
            filters: self.filters,
            missing: self.missing,
            entry: self.entry,
            date_order: self.date_order,
            completed: self.completed,
            ids: self.id,
            keep_first: self.keep_first,
            no_id: self.no_id,
        }
    }
}

pub fn run(args: &Args, context: &Context) -> Result<Status> {
    let Initialised { study, written } = match (&args.from, &args.example) {
        (Some(file), folder) => {
            let folder = PathBuf::from(folder.as_deref().unwrap_or_default());
            app::init_from_rows(&args.rows.clone().options(file.clone()), &folder, context)?
        }
        (None, Some(name)) => app::init(name, &args.dir.clone().unwrap_or_default())?,
        (None, None) => return list(),
    };
    let paths: Vec<_> = written.iter().map(|path| vec![path.display().to_string()]).collect();
    console::say(match paths.len() {
        0 => "The files are there already.".into(),
        count => format!("Wrote {}:\n{}", counted(count, "file"), columns(&paths)),
    });
    console::say("\nNext, run:");
    // A name that starts with a dash would pass for an option.
    let start = if study.to_string_lossy().starts_with('-') { "./" } else { "" };
    console::print(format!("oncocal calibrate {start}{}\n", quoted(&study)).as_bytes())?;
    Ok(Status::Done)
}

fn list() -> Result<Status> {
    let rows: Vec<_> =
        EXAMPLES.iter().map(|example| vec![example.name.into(), example.about.into()]).collect();
    console::print(format!("{}\n", columns(&rows)).as_bytes())?;
    console::say("\nWrite one with: oncocal init EXAMPLE [DIR]");
    console::say(
        "Or start from your own patients: oncocal init [DIR] --from FILE (see `oncocal init --help`)",
    );
    Ok(Status::Done)
}
