//! `oncocal compare`: what moved between runs.

use std::path::PathBuf;

use super::console;
use super::layout::table;
use super::status::Status;
use crate::app::{self, CompareOptions, Compared};
use crate::error::Result;
use crate::readable::columns;
use crate::report::words::{Table, comparison as words};
use crate::run::compare::Comparison;

/// Rows of a long table that the terminal shows; the CSV has them all.
const SHOWN: usize = 15;

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("files").args(["out", "page"]).multiple(true)))]
pub struct Args {
    /// Run folders; each later one is set against the first
    #[arg(value_name = "RUN", num_args = 2.., required = true)]
    runs: Vec<PathBuf>,
    /// Write the table to this new .csv file, not to standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Also write the comparison, with figures, as a page in this new .html file
    #[arg(long, value_name = "FILE")]
    page: Option<PathBuf>,
    /// Replace those files if they exist
    #[arg(long, requires = "files")]
    force: bool,
}

pub fn run(args: &Args) -> Result<Status> {
    let options = CompareOptions {
        runs: args.runs.clone(),
        out: args.out.clone(),
        page: args.page.clone(),
        force: args.force,
    };
    app::compare(&options, |compared| show(compared, args))
}

fn show(Compared { sides, comparisons, weights, table: csv }: Compared, args: &Args) -> Result<Status> {
    csv.iter().try_for_each(|csv| console::print(csv))?;
    let alarms = words::alarms(sides).join("\n");
    let mut sections = vec![alarms.clone(), table(&words::runs(sides))];
    sections.extend(comparisons.iter().flat_map(described));
    if let Some((weights, notes)) = words::weights(sides, weights) {
        sections.extend([table(&weights), notes.join("\n")]);
    }
    sections.extend(args.page.iter().map(|path| format!("Page: {}", path.display())));
    sections.push(alarms.clone());
    sections.retain(|section| !section.is_empty());
    if console::is_quiet() && !alarms.is_empty() {
        console::alert(&alarms);
    }
    console::say(sections.join("\n\n"));
    console::warn(words::gaps(sides));
    Ok(if alarms.is_empty() { Status::Done } else { Status::NotFit })
}

fn described(comparison: &Comparison) -> Vec<String> {
    let Table { title, rows, .. } = words::inputs(comparison);
    let inputs = format!("{title}\n{}", columns(&rows));
    let mut sections = vec![words::heading(comparison), inputs.trim_end().to_owned()];
    sections.extend(words::parameters(comparison, SHOWN).iter().map(table));
    sections.push(words::assumptions(comparison).join("\n"));
    sections.push(table(&words::targets(comparison, SHOWN)));
    sections.extend(words::fit(comparison).iter().map(table));
    for words::Advice { sentences, mut options, .. } in words::decisions(comparison, SHOWN) {
        options.title.extend(sentences.iter().map(|sentence| format!("\n  {sentence}")));
        sections.push(table(&options));
    }
    sections.push(words::evidence(comparison).join("\n  "));
    sections
}
