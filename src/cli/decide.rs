//! `oncocal decide`: one decision, on its own or over a run.

use std::path::PathBuf;

use super::closing::{close, conclude_decision};
use super::common::{Output, SetsName, Threads, WeightsName};
use super::console;
use super::status::Status;
use crate::app::{self, Context, DecideOptions, Request};
use crate::error::Result;
use crate::output::csv;
use crate::run::summary_sheet;

#[derive(clap::Args)]
#[command(
    mut_arg("out", |out| out.help("The folder to write [default: print summary.csv]")),
    mut_arg("resume", |resume| resume.requires("out"))
)]
pub struct Args {
    /// The decision's YAML file
    decision: PathBuf,
    /// Solve once for each parameter set of this run; repeat it to average over runs
    #[arg(long, value_name = "RUN")]
    run: Vec<PathBuf>,
    /// How to weight several runs [default: evidence]
    #[arg(long, value_enum, requires = "run")]
    weights: Option<WeightsName>,
    /// Which of the run's results to use [default: accepted, or posterior if the study asked for no sets]
    #[arg(long, value_enum, requires = "run")]
    sets: Option<SetsName>,
    /// The seed for the decision's own `parameters` [default: the run's, or 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    pub threads: Threads,
}

pub fn run(args: &Args, context: &Context) -> Result<Status> {
    let options = DecideOptions {
        decision: args.decision.clone(),
        run: args.run.first().cloned(),
        other_runs: args.run.iter().skip(1).cloned().collect(),
        weights: args.weights.map(Into::into),
        sets: args.sets.map(Into::into),
        seed: args.seed,
    };
    if args.output.out.is_some() {
        return close(&app::write_folder(Request::Decide(options), &args.output.destination(), context)?);
    }
    let solved = app::decide(&options, context)?;
    console::print(&csv::to_bytes(&summary_sheet(&solved.outcome))?)?;
    if console::is_quiet() {
        console::warn(&solved.record.warnings);
    }
    Ok(conclude_decision(&solved.record))
}
