//! How a run ended, what it estimates, and what to try if it is not fit to use.

use indexmap::IndexMap;

use super::Table;
use crate::calibrate::Stop;
use crate::readable::{counted, figure, ranged};
use crate::run::{DecisionRecord, FitRow, ParameterRow, Record, Sets};

/// The worst of the values, or `None` if any of them could not be computed.
fn worst(values: impl Iterator<Item = Option<f64>>, worse: fn(f64, f64) -> f64) -> Option<f64> {
    values.collect::<Option<Vec<_>>>()?.into_iter().reduce(worse)
}

/// The largest R-hat and the smallest ESS.
pub fn diagnostics<'a>(rows: impl Iterator<Item = &'a ParameterRow> + Clone) -> [String; 2] {
    let rhat = worst(rows.clone().map(|row| row.rhat), f64::max);
    let ess = worst(rows.flat_map(|row| [row.ess_bulk, row.ess_tail]), f64::min);
    [
        rhat.map_or("-".into(), |rhat| format!("{rhat:.3}")),
        ess.map_or("-".into(), |ess| ess.floor().to_string()),
    ]
}

/// A row each for the posterior and the accepted sets, with their size and diagnostics, and then one for the log
/// evidence.
pub fn checks(record: &Record, parameters: &[ParameterRow]) -> Vec<Vec<String>> {
    let checked = |sets: Sets, size: String| {
        let [rhat, ess] = diagnostics(parameters.iter().filter(|row| row.set == sets));
        vec![sets.to_string(), format!("{size}; largest R-hat {rhat}, smallest ESS {ess}")]
    };
    let mut rows = vec![checked(Sets::Posterior, counted(record.posterior_draws, "draw"))];
    if record.accepted_sets > 0 {
        rows.push(checked(Sets::Accepted, counted(record.accepted_sets, "set")));
    } else if record.accept.sets > 0 {
        rows.push(vec![
            "accepted".into(),
            format!("none of the {} asked for", counted(record.accept.sets, "set")),
        ]);
    }
    if let Some(evidence) = record.log_evidence {
        let error = figure(record.log_evidence_se, 2);
        rows.push(vec!["log evidence".into(), format!("{evidence:.2} (standard error {error})")]);
    }
    rows
}

pub fn estimates(rows: &[ParameterRow]) -> Option<Table> {
    let mut parameters: IndexMap<&str, Vec<&ParameterRow>> = IndexMap::new();
    for row in rows {
        parameters.entry(&row.parameter).or_default().push(row);
    }
    let results: String = parameters.first()?.1.iter().map(|row| format!("{},", row.set)).collect();
    let line = |(name, results): (&&str, &Vec<&ParameterRow>)| {
        let ranges = results.iter().map(|row| ranged(row.median, row.lower, row.upper));
        [name.to_string()].into_iter().chain(ranges).chain(diagnostics(results.iter().copied())).collect()
    };
    let worst = if parameters[0].len() > 1 { "worst " } else { "" };
    let header = format!(",{results}{worst}R-hat,{worst}ESS");
    Some(Table::new("Parameters: median (95% interval)", &header, parameters.iter().map(line).collect()))
}

/// A caution that the accepted sets' ranges may be too narrow, if their deviance limit is tighter than `auto`.
pub fn limit_note(record: &Record) -> Option<String> {
    let limit =
        record.accept.max_deviance.filter(|_| record.accepted_sets > 1 && !record.accept.is_credible())?;
    Some(format!(
        "The accepted sets are cut at a fixed deviance of {limit}, so their 95% ranges can hold the truth less often \
         than that. Quote the posterior's, or set `accept: {{max_deviance: auto}}`."
    ))
}

/// A decision's solver and parameter sets, such as "therapy-duration, over 1,000 accepted sets".
pub fn basis(record: &DecisionRecord) -> String {
    let over = match record.sets {
        Some(Sets::Accepted) => format!(", over {}", counted(record.draws, "accepted set")),
        Some(Sets::Posterior) => format!(", over {}", counted(record.draws, "posterior draw")),
        None if record.draws > 1 => format!(", over {}", counted(record.draws, "draw")),
        None => String::new(),
    };
    format!("{}{over}", record.solver)
}

/// Why a run is not fit to use, and what to try.
pub struct Remedy {
    /// The convergence criteria that were missed, or a sentence that introduces `targets`.
    pub obstacle: String,
    /// Each conflicting target, and where it is in the targets files.
    pub targets: Vec<Vec<String>>,
    /// The smallest deviance threshold that the run reached.
    pub nearest: Option<String>,
    pub steps: Vec<String>,
}

pub fn remedy(record: &Record, rows: &[FitRow]) -> Option<Remedy> {
    record.stopped.flaw()?;
    let mut remedy = Remedy {
        obstacle: format!("Every parameter needs R-hat at most 1.01 and ESS at least {}.", record.ess),
        targets: Vec::new(),
        nearest: None,
        steps: Vec::new(),
    };
    let steps = &mut remedy.steps;
    if let Some(conflict) = &record.conflict {
        remedy.obstacle = match conflict.targets.len() {
            1 => "This target could not be met:".into(),
            _ => "These targets could not be met together:".into(),
        };
        remedy.targets =
            conflict.targets.iter().map(|one| vec![one.target.clone(), one.place.clone()]).collect();
        // A range has no deviance, so no threshold would let it pass.
        let has_value = |row: usize| rows.get(row.wrapping_sub(1)).is_some_and(|row| row.observed.is_some());
        let is_about_deviance = conflict.targets.iter().any(|one| has_value(one.row));
        let fits = record.fit_check().map(|check| check.passed);
        if is_about_deviance && !record.accept.is_credible() && fits != Some(false) {
            let lead = if fits.is_some() { "the posterior fits, and " } else { "" };
            steps.push(format!(
                "set `accept: {{max_deviance: auto}}`: {lead}a tighter limit can refuse the true parameters by chance"
            ));
        }
        let is_of_patients =
            |place: &str| record.inputs.patients.iter().any(|file| place.contains(&file.path));
        if conflict.targets.iter().all(|one| is_of_patients(&one.place)) {
            steps.push("try another `growth` or `death` family, or give more features an effect".into());
        } else {
            steps.push("check those rows for a wrong value, unit or group".to_owned());
            steps.push(
                "add a `tolerance` to rows from a source so large that no model fits it exactly".into(),
            );
            steps.push("mark a row `use: validate`, to show it without fitting it".into());
        }
        steps.push("widen the priors, or let the model differ between the groups".into());
        if let Some(smallest) = conflict.smallest_max_deviance {
            let (smallest, asked) = (figure(smallest, 3), figure(record.accept.max_deviance, 3));
            remedy.nearest = Some(format!(
                "The smallest threshold reached was {smallest}; accept.max_deviance is {asked}."
            ));
            if is_about_deviance {
                steps.push(format!("raise accept.max_deviance above {smallest}, if that fit is good enough"));
            }
        }
    } else {
        steps.push("fix, or give a narrower prior to, the parameters with the worst R-hat and ESS".into());
    }
    if record.stopped != Stop::PosteriorBudget {
        steps.push("set `accept: {sets: 0}` to use the posterior alone".into());
    }
    Some(remedy)
}
