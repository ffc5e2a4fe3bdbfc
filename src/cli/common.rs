//! Arguments that several commands share.

use std::path::PathBuf;

use crate::app::{Destination, StudyFiles};
use crate::run::{Sets, Weighting};
use crate::study::StudyChanges;

/// Where folders go without `--out`.
const RUNS: &str = "runs";

#[derive(clap::Args)]
pub struct Threads {
    /// How many threads to use; results don't depend on it [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[derive(clap::Args)]
pub struct StudyArgs {
    /// The study's YAML file
    pub study: PathBuf,
    /// Use this targets file in place of the study's own; may be repeated
    #[arg(long, value_name = "FILE")]
    pub targets: Vec<PathBuf>,
    /// Use this priors file in place of the study's own
    #[arg(long, value_name = "FILE")]
    pub priors: Option<PathBuf>,
    /// Change one of the study's `settings`, such as death=gompertz; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub setting: Vec<String>,
    /// Short for --setting growth=FAMILY
    #[arg(long, value_name = "FAMILY")]
    pub growth: Option<String>,
}

impl StudyArgs {
    pub fn files(&self) -> StudyFiles {
        let growth = self.growth.iter().map(|family| format!("growth={family}"));
        let changes = StudyChanges {
            settings: growth.chain(self.setting.clone()).collect(),
            priors: self.priors.clone(),
        };
        StudyFiles { study: self.study.clone(), targets: self.targets.clone(), changes }
    }
}

#[derive(clap::Args)]
pub struct Output {
    /// The folder to write [default: runs/NAME-DATE-TIME]
    #[arg(long, value_name = "FOLDER")]
    pub out: Option<PathBuf>,
    /// Replace what oncocal wrote to --out before; a finished output stays until the new one is complete
    #[arg(long, requires = "out")]
    pub force: bool,
    /// Go on from where the same command was interrupted; the result is the same, byte for byte
    #[arg(long)]
    pub resume: bool,
}

impl Output {
    pub fn destination(&self) -> Destination {
        Destination { folder: self.out.clone(), parent: RUNS.into(), force: self.force, resume: self.resume }
    }
}

#[derive(clap::Args)]
pub struct SetArgs {
    /// A CSV whose first row is the parameter set, such as a run's best.csv [default: the fixed values and prior medians]
    #[arg(long, value_name = "FILE")]
    pub set: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum EngineName {
    /// Without sampling
    Exact,
    /// By simulating patients
    Microsim,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum SetsName {
    /// The sets that meet every target
    Accepted,
    /// The draws from the whole posterior
    Posterior,
}

impl From<SetsName> for Sets {
    fn from(name: SetsName) -> Self {
        match name {
            SetsName::Accepted => Self::Accepted,
            SetsName::Posterior => Self::Posterior,
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum WeightsName {
    /// By each model's marginal likelihood
    Evidence,
    /// So that the average best predicts data that are left out
    Stacking,
    /// The same for every run
    Equal,
}

impl From<WeightsName> for Weighting {
    fn from(name: WeightsName) -> Self {
        match name {
            WeightsName::Evidence => Self::Evidence,
            WeightsName::Stacking => Self::Stacking,
            WeightsName::Equal => Self::Equal,
        }
    }
}
