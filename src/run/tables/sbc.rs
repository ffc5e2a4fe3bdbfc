//! The output of simulation-based calibration.

use serde::{Deserialize, Serialize};

use crate::calibrate::sbc::{Assessment, Coverage, DRAWS, Family, LEVELS, Plan, Replicate, Verdict};
use crate::error::Result;
use crate::output::csv::{number, sheet, text};
use crate::output::{Cell, Sheet};
use crate::run::folder::draft::PROGRAM;
use crate::run::folder::draft::{FORMAT, VERSION};
use crate::run::{Draft, Inputs, Kind, Source};
use crate::study::Study;

/// `sbc.json`. It holds no times, so that the same command writes the same bytes.
#[derive(Serialize)]
struct SbcRecord<'a> {
    format: u64,
    program: &'a str,
    version: &'a str,
    study: &'a str,
    seed: u64,
    engine: &'a str,
    ess: usize,
    /// The largest rank.
    draws: usize,
    #[serde(flatten)]
    assessment: &'a Assessment,
    warnings: Vec<String>,
    inputs: &'a Inputs,
}

/// What is read back from `sbc.json`.
#[derive(Deserialize)]
pub struct SbcSummary {
    pub version: String,
    pub seed: u64,
    pub engine: String,
    pub replicates: usize,
    pub verdict: Verdict,
    pub inputs: Inputs,
}

impl SbcSummary {
    pub fn open(folder: &std::path::Path) -> Result<Self> {
        crate::run::folder::open::read_json(&folder.join(Kind::Sbc.record()))
    }
}

/// Writes all but the plots.
pub fn save_sbc(
    draft: &Draft,
    source: &Source,
    inputs: &Inputs,
    plan: &Plan,
    replicates: &[Replicate],
    assessment: &Assessment,
) -> Result<()> {
    let study = &source.problem.study;
    draft.write_csv("ranks.csv", &ranks_sheet(replicates, assessment))?;
    draft.write_csv("replicates.csv", &replicates_sheet(study, replicates))?;
    draft.write_csv("coverage.csv", &coverage_sheet(assessment))?;
    draft.write_csv("intervals.csv", &intervals_sheet(assessment))?;
    inputs.save(source, draft)?;
    let record = SbcRecord {
        format: FORMAT,
        program: PROGRAM,
        version: VERSION,
        study: &study.name,
        seed: plan.seed,
        engine: if plan.microsim { "microsim" } else { "exact" },
        ess: plan.ess,
        draws: DRAWS,
        assessment,
        warnings: source.warnings(),
        inputs,
    };
    draft.write_json(Kind::Sbc.record(), &record)
}

fn count(value: usize) -> Cell {
    number(value as f64)
}

fn ranks_sheet(replicates: &[Replicate], assessment: &Assessment) -> Sheet {
    let mut rows = Vec::new();
    for replicate in replicates {
        let Ok(refit) = &replicate.refit else { continue };
        for (quantity, placing) in assessment.quantities.iter().zip(&refit.quantities) {
            let mut row = vec![count(replicate.index + 1), text(&quantity.name), count(placing.rank)];
            row.extend([placing.truth, placing.mean, placing.sd].map(number));
            row.extend((0..LEVELS.len()).map(|at| number(placing.covered.map(|all| f64::from(all[at])))));
            row.push(count(refit.converged.into()));
            rows.push(row);
        }
    }
    let columns = "replicate,quantity,rank,truth,mean,sd".split(',').map(String::from);
    sheet(columns.chain(LEVELS.map(|level| format!("covered_{level}"))).chain(["converged".into()]), rows)
}

/// The dots keep its own columns apart from the parameters'.
fn replicates_sheet(study: &Study, replicates: &[Replicate]) -> Sheet {
    let priors = &study.priors;
    let row = |replicate: &Replicate| {
        let (status, evaluations, cause) = match &replicate.refit {
            Ok(refit) if refit.converged => ("converged", Some(refit.evaluations as f64), ""),
            Ok(refit) => ("not_converged", Some(refit.evaluations as f64), ""),
            Err(cause) => ("failed", None, cause.as_str()),
        };
        let (label, redrawn) = (count(replicate.index + 1), count(replicate.redrawn));
        let refit = replicate.refit.as_ref().ok().filter(|_| study.accept.sets > 0);
        let accepted = number(refit.map(|refit| refit.published.sets as f64));
        let own = [label, text(status), redrawn, number(evaluations), text(cause), accepted];
        own.into_iter().chain(replicate.truth.iter().copied().map(number)).collect()
    };
    let names = priors.free().iter().map(|&index| priors.names()[index].as_str());
    sheet(
        ".replicate,.status,.redrawn,.evaluations,.cause,.accepted".split(',').chain(names),
        replicates.iter().map(row),
    )
}

const COVERAGE: &str = "level,replicates,covered,share,lower,upper,p_value";

fn coverage_row(labels: &[&str], replicates: usize, found: &Coverage) -> Vec<Cell> {
    let counts = [number(found.level), count(replicates), count(found.covered)];
    let shares = [found.share, found.lower, found.upper, found.p_value].map(number);
    labels.iter().map(text).chain(counts).chain(shares).collect()
}

fn coverage_sheet(assessment: &Assessment) -> Sheet {
    let rows = assessment.quantities.iter().flat_map(|quantity| {
        quantity.coverage.iter().map(|found| coverage_row(&[&quantity.name], assessment.ranked, found))
    });
    sheet(["parameter"].into_iter().chain(COVERAGE.split(',')), rows)
}

fn intervals_sheet(assessment: &Assessment) -> Sheet {
    let rows = assessment.published.intervals.iter().flat_map(|own| {
        let set = if own.family.is_accepted() { "accepted" } else { "posterior" };
        let kind = if own.family == Family::AcceptedParameters { "parameter" } else { "prediction" };
        own.coverage.iter().map(move |found| coverage_row(&[set, kind, &own.name], own.replicates, found))
    });
    sheet(["set", "kind", "quantity"].into_iter().chain(COVERAGE.split(',')), rows)
}
