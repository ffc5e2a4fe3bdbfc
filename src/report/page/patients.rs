//! What the report says of the patients that were fitted.

use maud::{Markup, html};

use super::markup::{join_with_and, table, with_code_spans};
use crate::report::words::patients as words;
use crate::study::Study;

/// Empty without patients.
pub fn section(study: &Study) -> Markup {
    let mut cohorts = study.summaries();
    cohorts.iter_mut().for_each(|cohort| cohort.group = study.labels.group(&cohort.group).into());
    html! {
        @if let Some(counts) = words::table(&cohorts) {
            (table(&counts))
            p { (words::ROLE_OF_ESTIMATES) " Events are counted up to the end of the last interval." }
            @for note in words::notes(&cohorts) { p.faint { (with_code_spans(&note)) } }
        }
    }
}

/// The methods paragraph's sentences about the patients' likelihood.
pub fn methods(study: &Study) -> Vec<String> {
    let cohorts = study.summaries();
    if cohorts.is_empty() {
        return Vec::new();
    }
    let mut sentences = Vec::new();
    if cohorts.len() > 1 {
        let each = cohorts
            .chunks(1)
            .map(|one| format!("{} in {}", words::totals(one), study.labels.group(&one[0].group)));
        sentences.push(format!("There were {}.", join_with_and(&each.collect::<Vec<_>>())));
    }
    let events = match cohorts.iter().filter(|cohort| cohort.recurrences.is_some()).count() {
        0 => "the interval of their death",
        all if all == cohorts.len() => "the intervals of their first recurrence and their death together",
        _ => {
            "the interval of their death, together with that of their first recurrence where this was recorded"
        }
    };
    sentences.push(format!(
        "Times were grouped into intervals, and each patient's likelihood was the probability of {events}, given \
         their own covariates and allowing for censoring."
    ));
    sentences.push(
        "Kaplan–Meier estimates at the intervals' ends were no part of the likelihood, and served only to check the \
         fit and in any acceptance rule."
            .into(),
    );
    sentences
}
