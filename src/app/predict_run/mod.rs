//! Predictions over the parameter sets of a run, or of an average of runs, with their credible intervals.

mod answers;
mod files;
mod questions;
mod summary;

use std::path::PathBuf;

use self::answers::Answers;
use self::files::Outputs;
use self::questions::Questions;
pub use self::questions::{Asked, questions_schema};
use super::average::{are_fit_to_use, in_run, open_runs, reservations};
use super::context::Context;
use crate::error::{Error, Result};
use crate::input::{Files, Yaml};
use crate::output::Sheet;
use crate::output::csv::{number, sheet, text};
use crate::readable::counted;
use crate::report::Prediction;
use crate::report::words::patients;
use crate::run::compare::average;
use crate::run::{Run, Sets, Weighting};

pub struct PredictRunOptions {
    /// At least one. Several are averaged, by default with the weights of their evidence.
    pub runs: Vec<PathBuf>,
    pub weights: Option<Weighting>,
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
    /// False when a run isn't.
    pub fit_to_use: bool,
}

pub fn predict_run(options: &PredictRunOptions, context: &Context) -> Result<Predicted> {
    let (runs, files) = (open_runs(&options.runs, options.weights)?, Files::new());
    let file = options.questions.as_ref().map(|path| Yaml::open(&files, path)).transpose()?;
    let read = |run| {
        Questions::read(run, file.as_ref(), options.asked.as_ref()).map_err(|error| in_run(error, run, &runs))
    };
    let mut questions = runs.iter().map(read).collect::<Result<Vec<_>>>()?;
    context.warn(files.warnings());
    context.warn(patients::profiles_note(questions.iter().flat_map(Questions::cohorts_asked_about)));
    let sets = chosen_sets(options.sets, &runs)?;
    let averaged =
        (runs.len() > 1).then(|| average(&runs, options.weights.unwrap_or_default(), sets)).transpose()?;
    questions::align(&mut questions, &runs)?;
    let (mut taken, mut draws) = (Vec::<Vec<usize>>::new(), Vec::<Vec<_>>::new());
    for (index, (run, questions)) in runs.iter().zip(&questions).enumerate() {
        let all = run.sets(sets, &questions.problem.study.priors)?;
        taken.push(match &averaged {
            Some((average, _)) => average.runs[index].taken.clone(),
            None => (0..all.len()).collect(),
        });
        draws.push(taken[index].iter().map(|&set| all[set].clone()).collect());
    }
    let outputs =
        Outputs::claim(options.draws.as_deref(), options.plot.as_deref(), options.force, &runs, &files)?;

    let noun = if sets == Sets::Accepted { "accepted set" } else { "posterior draw" };
    let mut basis = counted(draws.iter().map(Vec::len).sum::<usize>(), noun);
    basis.extend(
        averaged
            .iter()
            .map(|(average, _)| format!(" of {} runs, with {} weights", runs.len(), average.weights.name())),
    );
    context.note(format!("Predicting over {basis}."));
    let reservations = reservations(&runs);
    context.warn(&reservations);
    if let Some((average, warnings)) = &averaged {
        context.note(average.sentence());
        context.warn(warnings);
    }

    let rows = &questions[0].rows;
    let mut answers = Answers { columns: vec![Vec::new(); rows.len()], ..Answers::default() };
    for ((run, questions), draws) in
        runs.iter().zip(&questions).zip(&draws).filter(|(_, draws)| !draws.is_empty())
    {
        answers.append(answers::answer(questions, draws, run.record.refinement, context)?);
    }
    let (summaries, warnings) = summary::summarise(rows, &answers);
    context.warn(warnings);
    let predictions: Vec<_> = (rows.iter().zip(summaries))
        .map(|(row, summary)| Prediction { subject: row.subject.clone(), summary })
        .collect();
    outputs.write_draws(&runs, sets, &taken, rows, &answers.columns)?;
    outputs.publish(&predictions, &basis, &reservations)?;
    Ok(Predicted { sheet: table(&predictions), fit_to_use: are_fit_to_use(&runs) })
}

fn chosen_sets(wanted: Option<Sets>, runs: &[Run]) -> Result<Sets> {
    match (wanted, runs.iter().find(|run| run.record.accepted_sets == 0)) {
        (Some(Sets::Accepted), Some(run)) => Err(Error::input(
            run.folder().display(),
            "has no accepted sets; `--sets posterior` predicts over its posterior",
        )),
        (Some(sets), _) => Ok(sets),
        (None, Some(_)) => Ok(Sets::Posterior),
        (None, None) => Ok(Sets::Accepted),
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
