//! The three answers about a run: did it converge, does it fit, and did it predict the held-out rows?

use super::run::diagnostics;
use crate::calibrate::Stop;
use crate::readable::counted;
use crate::run::{CHECK_LEVEL, FitRow, ParameterRow, Part, Record, Role, Sets};

pub struct Answer {
    pub question: &'static str,
    /// "yes", "NO", "not checked" or the like.
    pub word: &'static str,
    pub evidence: String,
}

const NO: &str = "NO";
const NOT_CHECKED: &str = "not checked";

impl Answer {
    pub fn is_no(&self) -> bool {
        self.word == NO
    }

    /// Whether there was something to check, and the run has no record of it.
    pub fn is_unchecked(&self) -> bool {
        self.word == NOT_CHECKED
    }

    /// The question, and the answer with its evidence.
    pub fn pair(&self) -> Vec<String> {
        vec![self.question.into(), format!("{}: {}", self.word, self.evidence)]
    }
}

pub fn answers(record: &Record, parameters: &[ParameterRow], rows: &[FitRow]) -> [Answer; 3] {
    let answer = |question, (word, evidence)| Answer { question, word, evidence };
    let mut answers = [
        answer("Did the sampler converge?", convergence(record, parameters)),
        answer("Does the model fit?", fit(record, rows)),
        answer("Did it predict held-out data?", validation(record, rows)),
    ];
    if !has_posterior_converged(record, parameters) {
        for answer in answers[1..].iter_mut().filter(|answer| ["yes", NO].contains(&answer.word)) {
            answer.evidence += " (from draws that have not converged)";
        }
    }
    answers
}

/// A clause that says which failed, of the checks of the fit and the validation. `None` if none did.
pub fn failure(record: &Record) -> Option<&'static str> {
    let misfit = record.fit_check().is_some_and(|check| !check.passed);
    match (misfit, record.validation().is_some_and(|validation| !validation.passed)) {
        (true, true) => Some("the model does not fit its targets, and fails validation"),
        (true, false) => Some("the model does not fit its targets"),
        (false, true) => Some("the model fails validation"),
        (false, false) if record.impossible_patients() > 0 => {
            Some("the model rules out some of its patients")
        }
        (false, false) => None,
    }
}

/// A clause for the headline, which gives any `failure` and names the decisions whose advice is unreliable.
pub fn reservation(record: &Record) -> Option<String> {
    let names = record.unreliable_decisions.join(" and ");
    let advice = (!names.is_empty()).then(|| format!("the advice of {names} is unreliable"));
    let parts: Vec<_> = failure(record).map(String::from).into_iter().chain(advice).collect();
    (!parts.is_empty()).then(|| parts.join(", and "))
}

/// `record.stopped` holds only one reason. If that concerns the accepted sets, the posterior may or may not have
/// converged, so its verdict or its diagnostics decide.
pub fn has_posterior_converged(record: &Record, parameters: &[ParameterRow]) -> bool {
    let min_ess = Some(record.ess as f64);
    let passes = |row: &ParameterRow| {
        row.rhat.is_some_and(|rhat| rhat <= 1.01) && row.ess_bulk >= min_ess && row.ess_tail >= min_ess
    };
    match (record.stopped, &record.verdict) {
        (Stop::Converged, _) => true,
        (Stop::Unreachable, Some(verdict)) => verdict.converged,
        (Stop::Unreachable | Stop::AcceptedBudget, _) => {
            parameters.iter().filter(|row| row.set == Sets::Posterior).all(passes)
        }
        _ => false,
    }
}

fn convergence(record: &Record, parameters: &[ParameterRow]) -> (&'static str, String) {
    if parameters.is_empty() {
        return ("nothing to sample", "no parameter is free".into());
    }
    let [rhat, ess] = diagnostics(parameters.iter());
    let evidence = format!("largest R-hat {rhat}, smallest ESS {ess}");
    match record.stopped {
        Stop::Converged => ("yes", evidence),
        Stop::Unreachable if has_posterior_converged(record, parameters) => {
            ("yes", format!("{evidence}, for the posterior alone"))
        }
        _ => (NO, evidence),
    }
}

fn unchecked(record: &Record) -> (&'static str, String) {
    let why = match record.verdict {
        Some(_) if record.lacks(Part::Predictions) => "the predictions failed",
        Some(_) => "the model gives no value for some draws",
        None => "this run is from before the check; calibrate again to have it",
    };
    (NOT_CHECKED, why.into())
}

fn fit(record: &Record, rows: &[FitRow]) -> (&'static str, String) {
    let is_fitted = |row: &FitRow| row.role == Role::Fit && row.observed.is_some();
    if record.impossible_patients() > 0 {
        let curves = record.fit_check().map(|check| format!("; {}", check.evidence())).unwrap_or_default();
        return (
            NO,
            format!(
                "it rules out the outcomes of {}{curves}",
                counted(record.impossible_patients(), "patient")
            ),
        );
    }
    match record.fit_check() {
        Some(check) if check.passed => {
            ("yes", format!("{} (p up to {CHECK_LEVEL} would fail)", check.evidence()))
        }
        Some(check) => (NO, check.evidence()),
        None if record.lacks(Part::Predictions) || rows.iter().any(is_fitted) => unchecked(record),
        None => ("nothing to fit", "no target has a value to fit".into()),
    }
}

fn validation(record: &Record, rows: &[FitRow]) -> (&'static str, String) {
    let held_out = rows.iter().filter(|row| row.role == Role::Validate && row.is_judged()).count();
    let Some(validation) = record.validation() else {
        return match held_out > 0 || record.lacks(Part::Predictions) {
            true => unchecked(record),
            false => ("not tested", "no target was held out".into()),
        };
    };
    let all = counted(validation.rows, "held-out target");
    let mut evidence = format!("{} of {all} within the 95% predictive interval", validation.within);
    if validation.missed > 0 {
        evidence += &format!(", {} clearly missed", validation.missed);
    }
    if held_out > validation.rows {
        evidence += &format!(", and {} more without a prediction", held_out - validation.rows);
    }
    let word = match validation.passed {
        false => NO,
        true if validation.within == held_out => "yes",
        true => "no clear miss",
    };
    (word, evidence)
}
