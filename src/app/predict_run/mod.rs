//! Predictions over a run's parameter sets, with their credible intervals.

mod answers;
mod files;
mod questions;
mod summary;

use std::path::PathBuf;

use self::files::Outputs;
use self::questions::Questions;
pub use self::questions::{Asked, questions_schema};
use super::context::Context;
use crate::error::{Error, Result};
use crate::input::{Files, Yaml};
use crate::output::Sheet;
use crate::output::csv::{number, sheet, text};
use crate::readable::counted;
use crate::report::Prediction;
use crate::report::words::{patients, verdict};
use crate::run::{Run, Sets};

pub struct PredictRunOptions {
    pub run: PathBuf,
    /// A file of `settings` and `derived`.
    pub questions: Option<PathBuf>,
    /// Answered after the file's questions, and under its settings.
    pub asked: Option<Asked>,
    /// By default the accepted sets, or the posterior if there are none.
    pub sets: Option<Sets>,
    /// A new .csv or .parquet file, and a new .svg file.
    pub draws: Option<PathBuf>,
    pub plot: Option<PathBuf>,
    /// Replace them if they exist.
    pub force: bool,
}

pub struct Predicted {
    /// One row for each prediction.
    pub sheet: Sheet,
    /// False when the run isn't.
    pub fit_to_use: bool,
}

pub fn predict_run(options: &PredictRunOptions, context: &Context) -> Result<Predicted> {
    let (run, files) = (Run::open_verified(&options.run)?, Files::new());
    let file = options.questions.as_ref().map(|path| Yaml::open(&files, path)).transpose()?;
    let questions = Questions::read(&run, file.as_ref(), options.asked.as_ref())?;
    context.warn(files.warnings());
    context.warn(patients::profiles_note(questions.cohorts_asked_about()));
    let sets = chosen_sets(options.sets, &run)?;
    let draws = run.sets(sets, &questions.problem.study.priors)?;
    let outputs =
        Outputs::claim(options.draws.as_deref(), options.plot.as_deref(), options.force, &run, &files)?;

    let noun = if sets == Sets::Accepted { "accepted set" } else { "posterior draw" };
    let basis = counted(draws.len(), noun);
    context.note(format!("Predicting over {basis}."));
    let flaw = run.record.stopped.flaw();
    let reservations: Vec<_> = (flaw
        .map(|flaw| format!("NOT FIT TO USE: this rests on a run in which {flaw}"))
        .into_iter())
    .chain(verdict::failure(&run.record).map(|failure| format!("this rests on a run in which {failure}")))
    .collect();
    context.warn(&reservations);

    let answers = answers::answer(&questions, &draws, run.record.refinement, context)?;
    let (summaries, warnings) = summary::summarise(&questions.rows, &answers);
    context.warn(warnings);
    let predictions: Vec<_> = (questions.rows.iter().zip(summaries))
        .map(|(row, summary)| Prediction { subject: row.subject.clone(), summary })
        .collect();
    outputs.write_draws(&run, sets, &questions.rows, &answers.columns)?;
    outputs.publish(&predictions, &basis, &reservations)?;
    Ok(Predicted { sheet: table(&predictions), fit_to_use: flaw.is_none() })
}

fn chosen_sets(wanted: Option<Sets>, run: &Run) -> Result<Sets> {
    match (wanted, run.record.accepted_sets) {
        (Some(Sets::Accepted), 0) => Err(Error::input(
            run.folder().display(),
            "has no accepted sets; `--sets posterior` predicts over its posterior",
        )),
        (Some(sets), _) => Ok(sets),
        (None, 0) => Ok(Sets::Posterior),
        (None, _) => Ok(Sets::Accepted),
    }
}

fn table(predictions: &[Prediction]) -> Sheet {
    let rows = predictions.iter().map(|Prediction { subject, summary }| {
        let words = [&subject.name, &subject.endpoint, &subject.group].map(text);
        let numbers = [summary.mean, summary.sd, summary.lower, summary.median, summary.upper].map(number);
        words.into_iter().chain([number(subject.time)]).chain(numbers).collect()
    });
    sheet("name,endpoint,group,time,mean,sd,lower,median,upper".split(','), rows)
}
