//! The command line: it parses arguments, calls `app`, and prints. It computes nothing.

mod arguments;
mod calibrate;
mod check;
mod closing;
mod common;
mod compare;
mod completions;
mod console;
mod decide;
mod help;
mod init;
mod layout;
mod merge;
mod predict;
mod prior_check;
mod progress;
mod quiet;
mod report;
mod sbc;
mod schema;
mod simulate;
mod slurm;
mod status;
mod submit;
mod targets;

use std::process::ExitCode;
use std::sync::{Arc, Mutex};

use clap::FromArgMatches;

use self::arguments::{Arguments, Command, program};
use self::progress::Terminal;
use self::status::Status;
use crate::app::Context;
use crate::error::{Error, Result};

/// Where in the source the last panic was. The error that `app` makes of a panic has only its message.
static PANIC_LOCATION: Mutex<Option<String>> = Mutex::new(None);

/// Runs the command line.
pub fn main() -> ExitCode {
    let parsed = Arguments::from_arg_matches(&program().get_matches());
    let Arguments { command, quiet, verbose } = parsed.unwrap_or_else(|error| error.exit());
    console::set_quiet(quiet);
    console::set_verbose(verbose);
    std::panic::set_hook(Box::new(|panic| {
        if let Ok(mut last) = PANIC_LOCATION.lock() {
            *last = panic.location().map(ToString::to_string);
        }
    }));
    let terminal = Terminal::default();
    let on_event = Arc::new(move |event: crate::app::Event| terminal.show(event));
    let context = Context { threads: command.threads(), on_event, ..Context::default() };
    let status = context.run(|context| run(&command, context)).unwrap_or_else(|error| {
        console::alert(format!("error: {error}"));
        if matches!(error, Error::Input { .. }) { Status::BadInput } else { Status::Failed }
    });
    // A library's panic on a damaged file has been reported as that file's fault.
    let location = PANIC_LOCATION.lock().ok().and_then(|last| last.clone());
    if let Some(location) = location.filter(|_| !matches!(status, Status::BadInput)) {
        console::alert(format!("The bug is at {location}."));
    }
    ExitCode::from(status as u8)
}

fn run(command: &Command, context: &Context) -> Result<Status> {
    match command {
        Command::Init(args) => init::run(args, context),
        Command::Check(args) => check::run(args, context),
        Command::Predict(args) => predict::run(args, context),
        Command::Simulate(args) => simulate::run(args, context),
        Command::Targets(args) => targets::run(args, context),
        Command::Calibrate(args) => calibrate::run(args, context),
        Command::Decide(args) => decide::run(args, context),
        Command::Report(args) => report::run(args),
        Command::Compare(args) => compare::run(args),
        Command::Sbc(args) => sbc::run(args, context),
        Command::Submit(args) => submit::run(args, context),
        Command::Merge(args) => merge::run(args, context),
        Command::Schema(args) => schema::run(args),
        Command::Completions(args) => completions::run(args, &program()),
        Command::Task(args) => merge::task(args, context),
    }
}
