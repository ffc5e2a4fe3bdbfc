//! `oncocal check`: says how each file was read, and what the study holds.

use indexmap::IndexSet;

use super::common::StudyArgs;
use super::console;
use super::layout::table;
use super::prior_check::describe_invalid;
use super::status::Status;
use crate::app::{self, Checked, Context};
use crate::error::Result;
use crate::readable::{columns, counted, two_decimals};
use crate::report::words::patients;
use crate::run::Source;
use crate::study::Target;

const OF_PATIENTS: &str = "Kaplan–Meier estimates of the patients for checking and acceptance";

pub fn run(args: &StudyArgs, context: &Context) -> Result<Status> {
    let Checked { source, mut warnings } = app::check(&args.files())?;
    let here = std::env::current_dir().unwrap_or_default();
    let files = source.files.read_so_far().into_iter().map(|file| {
        vec![file.path.strip_prefix(&here).unwrap_or(&file.path).display().to_string(), file.reading]
    });
    let withheld: IndexSet<_> = source.files.withheld().into_iter().map(|file| file.name).collect();
    let files = files.chain(withheld.into_iter().map(|name| vec![name, "rows of patients".into()]));
    let mut report =
        format!("Files\n{}\nStudy\n{}\n", columns(&files.collect::<Vec<_>>()), contents(&source));
    let cohorts = source.problem.study.summaries();
    if let Some(counts) = patients::table(&cohorts) {
        report += &format!("{}\n", table(&counts));
        report.extend(patients::notes(&cohorts).iter().map(|note| format!("  {note}\n")));
    }
    console::print(console::printable(&report).as_bytes())?;

    match app::invalid_share(&source.problem, context) {
        Ok(share) => {
            console::print(console::printable(&format!("Prior\n{}\n", describe_invalid(&share))).as_bytes())?
        }
        Err(error) => warnings.push(format!("the model fails on draws from the priors: {error}")),
    }
    console::warn(&warnings);
    let but = if warnings.is_empty() {
        String::new()
    } else {
        format!(", with {}", counted(warnings.len(), "warning"))
    };
    console::say(format!("{} is valid{but}.", args.study.display()));
    Ok(Status::Done)
}

fn contents(source: &Source) -> String {
    let study = &source.problem.study;
    let (all, free) = (study.priors.names().len(), study.priors.free().len());
    let role = |target: &Target| match target {
        _ if target.is_of_patients => OF_PATIENTS,
        _ if target.observed().is_none() && !target.is_range() => "only predicted",
        _ if target.validate => "for validation",
        _ if target.is_range() => "with a range to meet",
        _ => "fitted",
    };
    let roles = ["fitted", OF_PATIENTS, "with a range to meet", "for validation", "only predicted"]
        .into_iter()
        .filter_map(|name| {
            let count = study.targets.rows().iter().filter(|target| role(target) == name).count();
            (count > 0 || name == "fitted").then(|| format!("{count} {name}"))
        });
    let accept = match study.accept.sets {
        0 => "no sets".into(),
        sets => format!(
            "{} with every deviance at most {}",
            counted(sets, "set"),
            two_decimals(study.accept.max_deviance)
        ),
    };
    let mut rows = vec![
        vec!["model".into(), study.model.clone()],
        vec!["parameters".into(), format!("{free} free, {} fixed", all - free)],
        vec!["targets".into(), roles.collect::<Vec<_>>().join(", ")],
        vec!["accept".into(), accept],
    ];
    for named in &source.decisions {
        rows.push(vec!["decision".into(), format!("{} ({})", named.decision.name, named.solver)]);
    }
    columns(&rows)
}
