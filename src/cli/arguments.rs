//! The command line: its commands, and the options that all share.

use clap::CommandFactory;

use super::common::StudyArgs;
use super::{
    calibrate, compare, completions, decide, help, init, merge, predict, report, sbc, schema, simulate,
    submit, targets,
};

/// Bayesian calibration of cancer models, with credible ranges for the decisions that depend on them
#[derive(clap::Parser)]
#[command(name = "oncocal", version)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Show no progress or summaries; errors, warnings and a verdict of not fit to use still show
    #[arg(long, short, global = true, display_order = 998)]
    pub quiet: bool,
    /// Show a run's whole closing summary, with the fit, the parameters and all the advice
    #[arg(long, global = true, display_order = 998)]
    pub verbose: bool,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a study to run and to edit: a built-in example, or one that fits a file of patients
    Init(Box<init::Args>),
    /// Validate a study without sampling, and say how each file was read
    Check(StudyArgs),
    /// Predict from a run, with intervals; or set one parameter set's predictions beside a study's targets
    Predict(predict::Args),
    /// Write simulated patients, one row each, as CSV or Parquet
    Simulate(simulate::Args),
    /// Turn patient rows or a registry's export into a targets file
    Targets(Box<targets::Args>),
    /// Sample the posterior, accept parameter sets and solve the study's decisions
    Calibrate(calibrate::Args),
    /// Solve a decision once, or once for each parameter set of a run
    Decide(decide::Args),
    /// Draw a run's report.html and plots again, from its folder alone
    Report(report::Args),
    /// Say what moved between runs in parameters, fit and advice, with Bayes factors
    Compare(compare::Args),
    /// Check by simulation that the credible intervals hold the truth as often as they claim
    Sbc(sbc::Args),
    /// Run `calibrate`, `decide` or `sbc` as job arrays on a Slurm cluster
    Submit(Box<submit::Args>),
    /// Check and merge the shards of a submitted run, and go on with it; its own jobs do this too
    Merge(merge::Args),
    /// Print the JSON Schema that lets an editor complete and check a kind of file
    Schema(schema::Args),
    /// Print the script that lets a shell complete oncocal's commands and options
    Completions(completions::Args),
    /// Compute one shard of a submitted run
    #[command(hide = true)]
    Task(merge::TaskArgs),
}

/// The whole command line, with its help.
pub fn program() -> clap::Command {
    help::with_examples(Arguments::command())
}

impl Command {
    pub fn threads(&self) -> Option<usize> {
        let given = match self {
            Self::Predict(args) => &args.threads,
            Self::Simulate(args) => &args.threads,
            Self::Calibrate(args) => &args.threads,
            Self::Decide(args) => &args.threads,
            Self::Sbc(args) => &args.threads,
            Self::Merge(args) => &args.threads,
            Self::Task(args) => &args.threads,
            _ => return None,
        };
        given.threads.map(usize::from)
    }
}
