//! `oncocal submit`: a calibration, a decision or simulation-based calibration as jobs on a Slurm cluster.

use std::path::{Path, PathBuf};

use super::calibrate::CalibrateArgs;
use super::closing::close;
use super::common::{EngineName, Output, SetsName, WeightsName};
use super::slurm::SlurmArgs;
use super::status::Status;
use super::{console, sbc};
use crate::app::cluster::{self, ClusterOptions, Submitted, quoted};
use crate::app::{Context, DecideOptions, Request, SbcOptions};
use crate::error::{Error, Result};
use crate::run::LOGS;
use crate::steps::Work;

#[derive(clap::Args)]
#[command(mut_arg("study", |study| study.index(1).help(
    "The study's YAML file; a decision's, with --run; or a folder submitted before, to rerun what it lacks"
)))]
pub struct Args {
    #[command(flatten)]
    calibration: CalibrateArgs,
    /// Solve the decision once for each parameter set of this run; repeat it to average over runs
    #[arg(long, value_name = "RUN", conflicts_with_all = ["targets", "priors", "setting", "growth", "ess", "from"])]
    run: Vec<PathBuf>,
    /// How to weight several runs [default: evidence]
    #[arg(long, value_enum, requires = "run")]
    weights: Option<WeightsName>,
    /// Which of that run's results to use, as for `decide`
    #[arg(long, value_enum, requires = "run")]
    sets: Option<SetsName>,
    /// Run simulation-based calibration of the study, with this many replicates, as `sbc` does
    #[arg(long, value_name = "N", conflicts_with_all = ["run", "ess", "from"], value_parser = clap::value_parser!(u32).range(sbc::REPLICATES))]
    replicates: Option<u32>,
    /// Where the replicates' targets come from, as for `sbc`
    #[arg(long, value_enum, requires = "replicates")]
    engine: Option<EngineName>,
    #[command(flatten)]
    output: Output,
    /// The most tasks in an array; results don't depend on it [default: 8]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=10_000))]
    tasks: Option<u16>,
    /// What arrays compute [default: all, but batches only for an external model]
    #[arg(long, value_enum, value_name = "KINDS", value_delimiter = ',')]
    share: Vec<WorkName>,
    /// After their first step, share chains and batches only if they take this long [default: 30]
    #[arg(long, value_name = "SECONDS")]
    share_above: Option<u32>,
    /// Print the scripts; submit and write nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    resources: SlurmArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum WorkName {
    /// Model evaluations, or the short chains of the search and the warm-up
    Batches,
    /// The chains whose draws are returned
    Chains,
    /// The refits of simulation-based calibration
    Replicates,
    /// The parameter sets that a decision is solved for
    Sets,
}

impl From<WorkName> for Work {
    fn from(name: WorkName) -> Self {
        match name {
            WorkName::Batches => Self::Batches,
            WorkName::Chains => Self::Chains,
            WorkName::Replicates => Self::Replicates,
            WorkName::Sets => Self::Sets,
        }
    }
}

pub fn run(args: &Args, context: &Context) -> Result<Status> {
    let subject = &args.calibration.study.study;
    let here = std::env::current_dir().map_err(Error::io("the working folder"))?;
    let paths = [
        Some(&here),
        Some(subject),
        args.output.out.as_ref(),
        args.calibration.study.priors.as_ref(),
        args.calibration.from.as_ref(),
    ];
    if let Some(path) = paths
        .into_iter()
        .flatten()
        .chain(&args.calibration.study.targets)
        .chain(&args.run)
        .find(|path| path.to_str().is_none())
    {
        return Err(Error::input(
            path.display(),
            "is not valid UTF-8, which a job's script needs; rename it",
        ));
    }
    let options = ClusterOptions {
        tasks: args.tasks.map(usize::from),
        share: args.share.iter().map(|&name| name.into()).collect(),
        share_above: args.share_above.map(f64::from),
        resources: args.resources.clone().into(),
        dry_run: args.dry_run,
    };
    let submitted = if subject.is_dir() {
        args.refuse_changes(subject)?;
        cluster::resubmit(subject, &options, context)?
    } else {
        cluster::submit(args.request(), here, &args.output.destination(), &options, context)?
    };
    match submitted {
        Submitted::Finished(finished) => return close(&finished),
        Submitted::Scripts(text) => {
            console::say(
                "Nothing was submitted or written. Each merge job submits the next round, if there is one.",
            );
            console::print(text.as_bytes())?;
        }
        Submitted::Queued { kind, folder } => {
            console::say(format!(
                "Scripts and logs go to {}, and the work is done when {} appears.\n\
         If the jobs end without it, this says why: oncocal merge {}",
                folder.join(LOGS).display(),
                folder.join(kind.record()).display(),
                quoted(&folder)
            ));
            console::name_folder(&folder)?;
        }
    }
    Ok(Status::Done)
}

impl Args {
    /// A folder that was submitted before goes on as it was begun.
    fn refuse_changes(&self, folder: &Path) -> Result<()> {
        let CalibrateArgs { study, seed, ess, from } = &self.calibration;
        let given = [
            !study.targets.is_empty(),
            seed.is_some(),
            ess.is_some(),
            from.is_some(),
            !self.run.is_empty(),
            !study.files().changes.is_empty(),
        ];
        if given.contains(&true) || self.replicates.is_some() || self.output.out.is_some() {
            let cause =
                "is a folder, which goes on as it was begun; only Slurm's options and the sharing can change";
            return Err(Error::input(folder.display(), cause));
        }
        Ok(())
    }

    fn request(&self) -> Request {
        let calibration = self.calibration.options();
        match self.run.split_first() {
            None if self.replicates.is_some() => Request::Sbc(SbcOptions {
                files: calibration.files,
                replicates: self.replicates,
                microsim: self.engine.map(|engine| engine == EngineName::Microsim),
                seed: calibration.seed,
            }),
            None => Request::Calibrate(calibration),
            Some((run, others)) => Request::Decide(DecideOptions {
                decision: calibration.files.study,
                run: Some(run.clone()),
                other_runs: others.to_vec(),
                weights: self.weights.map(Into::into),
                sets: self.sets.map(Into::into),
                seed: calibration.seed,
            }),
        }
    }
}
