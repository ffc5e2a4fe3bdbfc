//! `oncocal predict`: predictions over a run's sets, or one parameter set's beside a study's targets.

use std::path::PathBuf;

use super::common::{EngineName, SetArgs, SetsName, Threads, WeightsName};
use super::console;
use super::status::Status;
use crate::app::{self, Asked, Context, PredictOptions, PredictRunOptions, StudyFiles};
use crate::calibrate::DEFAULT_SEED;
use crate::error::{Error, Result};
use crate::input::units;
use crate::model::{Question, Statistic};
use crate::output::csv::to_bytes;

#[derive(clap::Args)]
pub struct Args {
    /// A folder that `calibrate` wrote, or a study's YAML file
    #[arg(value_name = "RUN|STUDY")]
    source: PathBuf,
    /// For a run: other runs to average with it; then a YAML file of `derived` values to predict, and `settings` to lay over the run's
    #[arg(value_name = "RUN|QUESTIONS")]
    rest: Vec<PathBuf>,
    #[command(flatten)]
    pub threads: Threads,
    #[command(flatten)]
    run: OfRun,
    #[command(flatten)]
    study: OfStudy,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Options for a run")]
struct OfRun {
    /// What to predict, such as `os` [default: the study's own derived values]
    #[arg(long, value_name = "NAME")]
    endpoint: Option<String>,
    /// For whom; may be repeated [default: every group that the run's targets have]
    #[arg(long, value_name = "NAME", requires = "endpoint")]
    group: Vec<String>,
    /// When, in years or with units, such as 6mo,1,5
    #[arg(long, value_name = "TIMES", value_delimiter = ',', value_parser = time, requires = "endpoint", allow_negative_numbers = true)]
    times: Vec<f64>,
    /// Condition the curve on lasting to this time
    #[arg(long, value_name = "TIME", value_parser = time, requires = "endpoint")]
    given: Option<f64>,
    /// Condition on being alive and free of recurrence at this time
    #[arg(long, value_name = "TIME", value_parser = time, requires = "endpoint")]
    given_recurrence_free: Option<f64>,
    /// Give the area under the curve, up to each of --times
    #[arg(long, requires_all = ["endpoint", "times"], group = "statistic")]
    restricted_mean: bool,
    /// Give the time by which half have had the event
    #[arg(long, requires = "endpoint", group = "statistic")]
    median: bool,
    /// Give the time by which this share has had the event
    #[arg(long, value_name = "P", requires = "endpoint", group = "statistic")]
    quantile: Option<f64>,
    /// Add each group's difference from this one, and its ratio to it, set by set
    #[arg(long, value_name = "GROUP", requires = "endpoint")]
    versus: Option<String>,
    /// Which of the run's results to use [default: accepted, or posterior if there are none]
    #[arg(long, value_enum)]
    sets: Option<SetsName>,
    /// How to weight several runs [default: evidence]
    #[arg(long, value_enum)]
    weights: Option<WeightsName>,
    /// Write each set's values to this .csv or .parquet file
    #[arg(long, value_name = "FILE")]
    draws: Option<PathBuf>,
    /// Draw the predictions in this .svg file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Replace the files of --draws and --plot if they exist
    #[arg(long)]
    force: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Options for a study")]
struct OfStudy {
    /// Use this targets file in place of the study's own; may be repeated
    #[arg(long, value_name = "FILE")]
    targets: Vec<PathBuf>,
    #[command(flatten)]
    set: SetArgs,
    /// How predictions are computed [default: exact]
    #[arg(long, value_enum)]
    engine: Option<EngineName>,
    /// Patients simulated in each group, with `--engine microsim` [default: 250000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=1_000_000_000_000))]
    patients: Option<u64>,
    /// The seed of the simulation [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

fn time(text: &str) -> Result<f64, &'static str> {
    units::years(text.trim())
        .filter(|years| *years >= 0.0)
        .ok_or("give a time of 0 or more, such as 5 (years) or 18mo")
}

pub fn run(args: &Args, context: &Context) -> Result<Status> {
    let Args { source, rest, run, study, .. } = args;
    // The other options for a run require --endpoint.
    let for_run = first_given([
        ("--endpoint", run.endpoint.is_some()),
        ("--sets", run.sets.is_some()),
        ("--draws", run.draws.is_some()),
        ("--plot", run.plot.is_some()),
        ("--force", run.force),
        ("--weights", run.weights.is_some()),
        ("the file of questions", rest.last().is_some_and(|last| !last.is_dir())),
        ("averaging", !rest.is_empty()),
    ]);
    let for_study = first_given([
        ("--targets", !study.targets.is_empty()),
        ("--set", study.set.set.is_some()),
        ("--engine", study.engine.is_some()),
        ("--patients", study.patients.is_some()),
        ("--seed", study.seed.is_some()),
    ]);
    let shown = source.display();
    match (source.is_dir(), for_run, for_study) {
        (true, _, None) => of_run(args, context),
        (true, _, Some(option)) => {
            Err(Error::input(option, format!("is for a study's file, and {shown} is a folder")))
        }
        (false, None, _) => of_study(args, context),
        (false, Some(option), _) => Err(Error::input(
            option,
            format!("is for a run, and {shown} is not a folder; give a folder that `calibrate` wrote"),
        )),
    }
}

fn first_given<const N: usize>(options: [(&'static str, bool); N]) -> Option<&'static str> {
    options.into_iter().find_map(|(option, is_given)| is_given.then_some(option))
}

fn of_run(Args { source, rest, run, .. }: &Args, context: &Context) -> Result<Status> {
    let mut runs: Vec<_> = [source].into_iter().chain(rest).cloned().collect();
    let questions = runs.pop_if(|last| !last.is_dir());
    let statistic = run.restricted_mean.then_some(Statistic::RestrictedMean);
    let asked = run.endpoint.clone().map(|endpoint| Asked {
        question: Question {
            endpoint,
            given: run.given,
            given_recurrence_free: run.given_recurrence_free,
            statistic: statistic.or(run.median.then_some(Statistic::Median)),
            quantile: run.quantile,
            ..Question::default()
        },
        groups: run.group.clone(),
        times: run.times.clone(),
        versus: run.versus.clone(),
    });
    let options = PredictRunOptions {
        runs,
        weights: run.weights.map(Into::into),
        questions,
        asked,
        sets: run.sets.map(Into::into),
        draws: run.draws.clone(),
        plot: run.plot.clone(),
        force: run.force,
    };
    let predicted = app::predict_run(&options, context)?;
    console::print(&to_bytes(&predicted.sheet)?)?;
    Ok(if predicted.fit_to_use { Status::Done } else { Status::NotFit })
}

fn of_study(Args { source, study, .. }: &Args, context: &Context) -> Result<Status> {
    let options = PredictOptions {
        files: StudyFiles {
            study: source.clone(),
            targets: study.targets.clone(),
            changes: Default::default(),
        },
        set: study.set.set.clone(),
        microsim: study.engine == Some(EngineName::Microsim),
        patients: study.patients,
        seed: study.seed.unwrap_or(DEFAULT_SEED),
    };
    console::print(&to_bytes(&app::predict(&options, context)?)?)?;
    Ok(Status::Done)
}
