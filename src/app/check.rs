//! Everything about a study that can be found out without sampling.

use super::job::StudyFiles;
use crate::error::Result;
use crate::input::Files;
use crate::model::{Engine, Problem, predict_all};
use crate::readable::{counted, two_decimals};
use crate::run::Source;
use crate::study::{Study, Target};

/// A fixed limit gets a warning if the true parameters pass it less often than this.
const ENOUGH_CHANCE: f64 = 0.9;

/// A study that is valid.
pub struct Checked {
    pub source: Source,
    pub warnings: Vec<String>,
}

pub fn check(files: &StudyFiles) -> Result<Checked> {
    let source = files.load(&Files::new())?;
    let (central, limit) = (central_warning(&source.problem)?, limit_warning(&source.problem.study));
    let warnings = source.warnings().into_iter().chain(central).chain(limit).collect();
    Ok(Checked { source, warnings })
}

fn limit_warning(study: &Study) -> Option<String> {
    let rows = study.targets.judged_count();
    let chance = study.accept.chance_of_truth(rows);
    (study.accept.sets > 0 && chance < ENOUGH_CHANCE).then(|| {
        let chance = if chance < 0.01 { "under 1%".into() } else { format!("{:.0}%", 100.0 * chance) };
        format!(
            "even a true model would meet a `max_deviance` of {} at all of {} only {chance} of the time, if they are \
             independent. So the accepted sets' ranges will be too narrow, or no sets will be found; write \
             `accept: {{max_deviance: auto}}`, which is {} here",
            two_decimals(study.accept.max_deviance),
            counted(rows, "fitted target"),
            two_decimals(study.targets.auto_max_deviance())
        )
    })
}

/// Sampling may still work where the prior's centre doesn't, so this is no error.
fn central_warning(problem: &Problem) -> Result<Option<String>> {
    let likelihood = problem.study.likelihood();
    let (set, queries) = (problem.study.priors.central(), likelihood.queries());
    let predictor = problem.model.predictor(queries, Engine::Exact { refinement: 0 })?;
    let answers = predict_all(predictor.as_ref(), std::slice::from_ref(&set), queries.len())?.concat();
    let cause = problem.model.explain_invalid(&set).or_else(|| {
        if let Some(at) = answers.iter().position(|answer| !answer.is_finite()) {
            return Some(format!("it gives no value of {}", queries[at]));
        }
        let targets = &problem.study.targets;
        let impossible = |&(row, target): &(usize, &Target)| {
            target.is_fitted()
                && target.deviance(targets.predicted(row, &answers)).is_some_and(|d| !d.is_finite())
        };
        let (row, target) = targets.rows().iter().enumerate().find(impossible)?;
        let predicted = targets.predicted(row, &answers);
        Some(format!(
            "it predicts {predicted} for {}, which can't give the data in {}",
            target.query, target.place
        ))
    });
    Ok(cause.map(|cause| format!("the model fails at the fixed values and prior medians: {cause}")))
}
