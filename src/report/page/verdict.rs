//! The report's opening: whether the run is fit to use, what it advises, and how sure that is.

use maud::{Markup, html};

use super::markup::{self, Reliability, definition_list, with_code_spans};
use super::run_results::RunResults;
use super::{decision, warnings};
use crate::calibrate::SOUND_ESS;
use crate::readable::counted;
use crate::report::words::verdict::{self, Answer};
use crate::report::words::{fit, run as words};
use crate::run::{CUTS_POSTERIOR, Sets};

pub fn opening(results: &RunResults) -> Markup {
    let record = results.record;
    let made_up = record.warnings.iter().find(|warning| warnings::is_about_made_up_targets(warning));
    let missing: Vec<_> = record.missing_results().collect();
    let answers = verdict::answers(record, &results.parameters, &results.fit);
    let (reliability, headline) = headline(results, &answers, made_up.is_some());
    let count = warnings::count(results);
    let body = html! {
        @if let Some(flaw) = record.stopped.flaw() {
            p { strong { "Don't quote these results: " (flaw) "." } " They are shown so that you can see why." }
        }
        (definition_list(&answers.map(|answer| answer.pair())))
        @if record.stopped.flaw().is_some() { (remedy(results)) } @else { p { (sampling(results)) } }
        @if let Some(warning) = made_up { p { strong { (warning) "." } } }
        @if !missing.is_empty() {
            p { strong { "The draws are saved, but these parts failed and are missing here:" } }
            ul { @for gap in missing { li { (gap) } } }
        }
        @for (index, decision) in results.decisions.iter().enumerate() { (decision::brief(index, decision)) }
        h3 { "How sure this is" }
        p {
            @match words::limit_note(record) {
                Some(note) => { (with_code_spans(&note)) " All ranges" }
                None => "Ranges are 95% credible ranges. They",
            }
            " allow for uncertainty in the parameters, and take the model, its priors and the targets as right."
            @if let Some(failure) = verdict::failure(record) { " As " (failure) ", that is in doubt here." }
            @if count > 0 {
                " Read " a href="#warnings" { @if count == 1 { "the warning" } @else { "the " (count) " warnings" } } " before quoting a number."
            }
        }
    };
    markup::verdict(reliability, &headline, body)
}

fn headline(results: &RunResults, answers: &[Answer], is_made_up: bool) -> (Reliability, String) {
    let record = results.record;
    let failure = verdict::reservation(record);
    if record.stopped.flaw().is_some() {
        return (
            Reliability::Unfit,
            failure.map_or("Not fit to use".into(), |why| format!("Not fit to use: {why}")),
        );
    }
    let text = if let Some(failure) = failure {
        let lead =
            if results.parameters.is_empty() { "Nothing was calibrated, and" } else { "Converged, but" };
        &format!("{lead} {failure}{}", if is_made_up { " (a demonstration only)" } else { "" })
    } else if record.missing_results().next().is_some() {
        "The draws are fit to use, but the run is incomplete"
    } else if is_made_up {
        "Fit to use as a demonstration only"
    } else if record.ess < SOUND_ESS as usize {
        "Fit to use as a trial only"
    } else if results.parameters.is_empty() {
        "Nothing was calibrated"
    } else if !results.study.fits_anything() {
        "Fit to use, but these are the priors: no target was fitted"
    } else if answers.iter().any(Answer::is_unchecked) {
        "Converged, but the predictions were not checked against the data"
    } else if fit::misses_a_range(&results.fit) {
        "Fit to use, but the mean prediction misses a range"
    } else if record.warnings.iter().any(|warning| warning.contains(CUTS_POSTERIOR)) {
        "The posterior is fit to use, but the accepted sets' ranges are too narrow"
    } else {
        return (Reliability::Sound, "Fit to use".into());
    };
    (Reliability::Doubtful, text.into())
}

/// The numbers of draws and accepted sets, for a run that converged.
fn sampling(results: &RunResults) -> String {
    let record = results.record;
    if results.parameters.is_empty() {
        return "Every parameter is fixed, so one set was scored and the results have no ranges.".into();
    }
    let free = results.parameters.iter().filter(|row| row.set == Sets::Posterior).count();
    let draws = counted(record.posterior_draws, "posterior draw");
    let mut text = format!("The run kept {draws} of {}", counted(free, "free parameter"));
    if record.accepted_sets > 0 {
        text += &format!(", and accepted {}", counted(record.accepted_sets, "parameter set"));
    }
    if record.ess < SOUND_ESS as usize {
        text += &format!(
            ". An ESS of only {} was asked for; ranges to be published need {SOUND_ESS}",
            record.ess
        );
    }
    text + "."
}

fn remedy(results: &RunResults) -> Markup {
    html! {
        @if let Some(remedy) = words::remedy(results.record, &results.fit) {
            p { (remedy.obstacle) }
            @if !remedy.targets.is_empty() { (definition_list(&remedy.targets)) }
            @if let Some(nearest) = &remedy.nearest { p { (nearest) } }
            h3 { "What to try" }
            ul { @for step in &remedy.steps { li { (with_code_spans(step)) } } }
        }
    }
}
