//! The closing summary and exit code of a finished folder, from the folder alone.

use std::path::Path;

use super::layout::table;
use super::status::Status;
use super::{console, quiet};
use crate::app::Finished;
use crate::calibrate::sbc::Verdict;
use crate::error::{Error, Result};
use crate::readable::{columns, counted, figure};
use crate::report::page::REPORT;
use crate::report::words::{decision, fit, patients, run as words, verdict};
use crate::run::{DecisionRecord, Failure, FitRow, Kind, ParameterRow, Record, Run, SbcSummary};

/// How many choices the closing summary gives both answers to.
const CHOICES_COMPARED: usize = 6;

/// How many of a decision's recommendations the short summary gives.
const RECOMMENDATIONS_SHOWN: usize = 3;

/// The screen that the short summary is meant to fit.
const SCREEN_LINES: usize = 24;
const SCREEN_COLUMNS: usize = 120;

/// The characters kept of a shortened warning, which then takes two lines.
const WARNING_LENGTH: usize = 2 * SCREEN_COLUMNS - 32;

pub fn close(Finished { kind, folder, failures }: &Finished) -> Result<Status> {
    if console::is_quiet() {
        quiet::caveats(*kind, folder)?;
    }
    let status = match kind {
        Kind::Run => close_run(folder)?,
        Kind::Decision => {
            let status = conclude_decision(&DecisionRecord::open(folder)?);
            console::say(format!("\nFiles: {}", folder.display()));
            status
        }
        Kind::Sbc => close_sbc(folder)?,
    };
    match status {
        Status::Done if !failures.is_empty() => {
            Err(Error::failed("finish the folder", Failure::list(failures)))
        }
        status => Ok(status),
    }
}

fn close_sbc(folder: &Path) -> Result<Status> {
    let verdict = SbcSummary::open(folder)?.verdict;
    console::say(format!("\nWritten to {} ({})", folder.display(), format!("{verdict:?}").to_lowercase()));
    console::name_folder(folder)?;
    Ok(if verdict == Verdict::Passed { Status::Done } else { Status::NotFit })
}

fn close_run(folder: &Path) -> Result<Status> {
    let run = Run::open(folder)?;
    console::say(summary(&run));
    console::name_folder(folder)?;
    Ok(match run.record.stopped.flaw() {
        Some(_) => Status::NotFit,
        None if !run.record.errors.is_empty() => Status::Failed,
        None => Status::Done,
    })
}

/// A decision's part of the closing summary.
fn decision_summary(record: &DecisionRecord) -> String {
    let mark = if record.unreliable { ": UNRELIABLE, as its warning says" } else { "" };
    let mut lines = vec![format!("Decision {} ({}){mark}", record.name, words::basis(record))];
    lines.extend(record.advice.iter().chain(&record.rests_on).map(|advice| format!("  {advice}")));
    lines.extend(decision::assumed(record, "decision.json lists them").map(|assumed| format!("  {assumed}")));
    if let Some(posterior) = &record.posterior {
        lines.push(format!("  {}", decision::limit(posterior)));
        if !posterior.answers.is_empty() {
            let answers = table(&decision::answers(posterior, CHOICES_COMPARED));
            lines.extend(answers.lines().map(|line| format!("  {line}")));
        }
    }
    lines.extend(record.warnings.iter().map(|warning| format!("  warning: {warning}")));
    lines.join("\n")
}

pub fn conclude_decision(record: &DecisionRecord) -> Status {
    console::say(decision_summary(record));
    if record.fit_to_use { Status::Done } else { Status::NotFit }
}

/// In full if that was asked for, or if the run or one of its checks failed.
fn summary(run: &Run) -> String {
    let record = &run.record;
    let parameters = run.summary().unwrap_or_default();
    let rows = run.fit().unwrap_or_default();
    let has_failed =
        record.stopped.flaw().is_some() || verdict::failure(record).is_some() || !record.errors.is_empty();
    if console::is_verbose() || has_failed {
        return full_summary(run, &parameters, &rows);
    }
    let verdict = headline(record, &parameters, &rows);
    let whole = short_summary(run, &verdict, str::to_owned);
    let height = |line: &str| line.chars().count().div_ceil(SCREEN_COLUMNS).max(1);
    if whole.lines().map(height).sum::<usize>() <= SCREEN_LINES || !run.folder().join(REPORT).is_file() {
        return whole;
    }
    short_summary(run, &verdict, shortened)
}

/// `warning` gives what to show of each warning. Unreliable advice is shown in full.
fn short_summary(run: &Run, verdict: &str, warning: fn(&str) -> String) -> String {
    let record = &run.record;
    let mut sizes = counted(record.posterior_draws, "posterior draw");
    if record.accepted_sets > 0 {
        sizes += &format!(" and {}", counted(record.accepted_sets, "accepted set"));
    }
    let evaluations = record.evaluations + record.evaluations_after_sampling.unwrap_or(0);
    let (evaluations, seconds) = (counted(evaluations, "evaluation"), figure(record.seconds, 2));
    let work = format!("{sizes}, from {evaluations} in {seconds} s, seed {}", record.seed);
    let mut sections = vec![format!("{verdict}\n  {work}")];
    let cohorts = run.patients().unwrap_or_default();
    if !cohorts.is_empty() {
        sections[0] += &format!(
            "\n  fitted to {}, and checked against their Kaplan–Meier estimates",
            patients::totals(&cohorts)
        );
    }
    sections.extend(words::limit_note(record));
    let decision = |record: &DecisionRecord| match record.unreliable {
        true => decision_summary(record),
        false => short_decision_summary(record, warning),
    };
    sections.push(run.decisions().unwrap_or_default().iter().map(decision).collect::<Vec<_>>().join("\n"));
    let warnings = record.warnings.iter().map(|text| format!("warning: {}", warning(text)));
    sections.push(warnings.collect::<Vec<_>>().join("\n"));
    let mut last = vec![format!("Files: {}", run.folder().display())];
    last.extend(report_line(run));
    last.push("--verbose also prints the fit, the parameters, and all advice and warnings in full.".into());
    sections.push(last.join("\n"));
    sections.retain(|section| !section.is_empty());
    sections.join("\n\n")
}

fn short_decision_summary(record: &DecisionRecord, warning: fn(&str) -> String) -> String {
    let assumed = match record.assumed.len() {
        0 => String::new(),
        count => format!("; {} assumed, not calibrated", counted(count, "input")),
    };
    let mut lines = vec![format!("Decision {} ({}{assumed})", record.name, words::basis(record))];
    lines.extend(decision::recommendations(&record.advice, RECOMMENDATIONS_SHOWN));
    lines.extend(record.warnings.iter().map(|text| format!("warning: {}", warning(text))));
    lines.join("\n  ")
}

/// The first words of a long warning. One about a conflict stays whole.
fn shortened(warning: &str) -> String {
    const MARK: &str = "… (see the report)";
    match warning.char_indices().nth(WARNING_LENGTH) {
        Some((end, _)) if warning[end..].len() > MARK.len() && !warning.contains("conflict") => {
            let kept = &warning[..end];
            format!("{} {MARK}", kept.rsplit_once(' ').map_or(kept, |(words, _)| words))
        }
        _ => warning.into(),
    }
}

fn report_line(run: &Run) -> Option<String> {
    let report = run.folder().join(REPORT);
    report.is_file().then(|| format!("Report: {}", report.display()))
}

/// A table that is missing is left out; `errors` says why.
fn full_summary(run: &Run, parameters: &[ParameterRow], rows: &[FitRow]) -> String {
    let record = &run.record;
    let mut sections = vec![opening(record, parameters, rows)];
    let cohorts = run.patients().unwrap_or_default();
    if let Some(counts) = patients::table(&cohorts) {
        let notes: String = patients::notes(&cohorts).iter().map(|note| format!("\n  {note}")).collect();
        sections.push(format!("{}{notes}\n  {}", table(&counts), patients::ROLE_OF_ESTIMATES));
    }
    let tables = [fit::by_curve(record, rows), words::estimates(parameters)];
    sections.extend(tables.iter().flatten().map(table));
    sections.extend(words::limit_note(record));
    sections.extend(run.decisions().unwrap_or_default().iter().map(decision_summary));
    sections.push(listed("Warnings", &record.warnings));
    sections.push(remedy(record, rows));
    sections.push(listed("INCOMPLETE: the draws are saved, but these parts failed", &record.errors));
    let first = if record.accepted_sets > 0 { "accepted.csv, " } else { "" };
    let folder = run.folder().display();
    sections.push(format!(
        "Files: {folder}\n  {first}posterior.csv, summary.csv, fit.csv, run.json, plots/ and more"
    ));
    sections.extend(report_line(run));
    sections.retain(|section| !section.is_empty());
    sections.join("\n\n")
}

fn listed(title: &str, items: &[impl std::fmt::Display]) -> String {
    let lines: String = items.iter().map(|item| format!("\n  - {item}")).collect();
    if lines.is_empty() { lines } else { format!("{title}{lines}") }
}

/// The verdict, and its three answers.
fn headline(record: &Record, parameters: &[ParameterRow], rows: &[FitRow]) -> String {
    let headline = match (record.stopped.flaw(), verdict::reservation(record)) {
        (None, None) => "converged".into(),
        (None, Some(failure)) => format!("converged, but {}", failure.to_uppercase()),
        (Some(flaw), None) => format!("NOT FIT TO USE: {flaw}"),
        (Some(flaw), Some(failure)) => format!("NOT FIT TO USE: {flaw}; {failure}"),
    };
    let answers = verdict::answers(record, parameters, rows).map(|answer| answer.pair());
    format!("{}: {headline}.\n{}", record.study, columns(&answers))
}

fn opening(record: &Record, parameters: &[ParameterRow], rows: &[FitRow]) -> String {
    let mut sizes = words::checks(record, parameters);
    let (evaluations, seconds) = (counted(record.evaluations, "evaluation"), figure(record.seconds, 2));
    let after = record.evaluations_after_sampling.filter(|&count| count > 0);
    let after = after.map(|count| format!(" to sample and {} to predict,", counted(count, "evaluation")));
    let work = format!("{evaluations}{} in {seconds} s, seed {}", after.unwrap_or_default(), record.seed);
    sizes.push(vec!["work".into(), work]);
    format!("{}\n\n{}", headline(record, parameters, rows), columns(&sizes))
}

fn remedy(record: &Record, rows: &[FitRow]) -> String {
    let Some((flaw, remedy)) = record.stopped.flaw().zip(words::remedy(record, rows)) else {
        return String::new();
    };
    let mut lines = vec![format!("NOT FIT TO USE: {flaw}."), remedy.obstacle, columns(&remedy.targets)];
    lines.extend(remedy.nearest);
    lines.push(listed("What to try:", &remedy.steps));
    lines.retain(|line| !line.is_empty());
    lines.join("\n")
}
