//! Self-contained HTML pages: a run's report, and a comparison of runs. They run no script and load no other file.

mod calibration;
mod comparison;
mod decision;
mod derived;
mod markup;
mod methods;
mod model_structure;
mod patients;
mod rests_on;
mod run_results;
mod table_files;
mod verdict;
mod warnings;

use std::path::{Path, PathBuf};

pub use comparison::of_comparison;
use markup::Section;
use run_results::{RunResults, SavedDecision};

use crate::error::Result;
use crate::output::Figure;
use crate::report::figures;
use crate::report::plot::render::svg_files;
use crate::run::Run;

pub const REPORT: &str = "report.html";
const PLOTS: &str = "plots";

/// Each plot, each table and then the report, as a path within the run folder and its text. They don't depend on when the run
/// was made, on its threads or on where the folder is.
pub fn of_run(run: &Run) -> Result<Vec<(PathBuf, String)>> {
    let record = &run.record;
    let decisions = record.decisions.iter().zip(run.decisions()?);
    let decisions = decisions
        .map(|(folder, record)| Ok(SavedDecision { folder, record, quantities: run.quantities(folder)? }));
    let problem = run.problem()?;
    let (fit, parameters, prior) = (run.fit()?, run.summary()?, run.prior()?);
    let figures = figures::of_run(run, &problem, &fit, &parameters, &prior)?;
    let results = RunResults {
        record,
        lead_time: problem.model.follow_up().map(|follow_up| follow_up.lead_time()),
        study: problem.study,
        parameters,
        fit,
        decisions: decisions.collect::<Result<_>>()?,
    };

    let (sections, tables) = table_files::collect(|| {
        // The findings come first, and then what they rest on.
        let mut numbering = markup::FigureNumbering::default();
        let mut sections =
            vec![Section::new("survival", "Survival", numbering.place_named(&figures, &["survival"])?)];
        sections.push(derived::section(run, &results.study)?);
        for (index, decision) in results.decisions.iter().enumerate() {
            let draw = || decision::section(index, decision, &mut numbering);
            sections.push(table_files::with_prefix(decision.folder, draw)?);
        }
        sections.push(rests_on::section(run, &results, &mut numbering)?);
        sections.push(Section::new("patients", "Patients", patients::section(&results.study)));
        sections.extend(calibration::sections(&results, &prior, &figures, &mut numbering)?);
        sections.push(Section::new("warnings", "Warnings", warnings::list(&results)));
        sections.push(Section::new("methods", "Methods", methods::section(&results)));
        Ok(sections)
    })?;
    let title = format!("Calibration of {}", record.study);
    let subtitle = format!("The {} model, with seed {}", record.model, record.seed);
    let page = markup::document(&title, &subtitle, verdict::opening(&results), &sections);

    let mut files = plots("", &figures)?;
    for SavedDecision { folder, record, .. } in &results.decisions {
        files.extend(plots(&format!("{folder}-"), &record.figures)?);
    }
    files.extend(tables);
    files.push((REPORT.into(), page));
    Ok(files)
}

fn plots(prefix: &str, figures: &[Figure]) -> Result<Vec<(PathBuf, String)>> {
    let placed = |(name, svg)| (Path::new(PLOTS).join(format!("{prefix}{name}")), svg);
    Ok(svg_files(figures)?.into_iter().map(placed).collect())
}
