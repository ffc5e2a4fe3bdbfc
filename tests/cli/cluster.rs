//! `submit` and `merge`, with an `sbatch` that only takes notes. The tests run the jobs that it is given.
#![cfg(unix)]

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::patient_runs::{ROWS, holds_rows, with_patients};
use crate::project::{DECISION, Project, STUDY, Said, TARGETS};

const SBATCH: &str = r#"#!/bin/sh
queue=${0%/*}/../queue
id=1; while [ -e "$queue/$id" ]; do id=$((id + 1)); done
if [ -e "$queue/refuse-$id" ]; then echo 'sbatch: error: invalid partition' >&2; exit 1; fi
printf '%s\0' "$@" > "$queue/$id"
echo "$id;cluster"
"#;

struct Cluster {
    project: Project,
    /// The last job that was taken from the queue.
    last: std::cell::Cell<usize>,
}

/// The arguments that `sbatch` was given.
struct Job(Vec<String>);

impl Cluster {
    fn new(project: Project) -> Self {
        let scancel = "#!/bin/sh\necho \"$@\" > \"${0%/*}/../queue/cancelled\"\n";
        project.write("queue/cancelled", "");
        for (name, text) in [("bin/sbatch", SBATCH), ("bin/scancel", scancel)] {
            // Written by a child, as a file that any process has open for writing can't be run.
            fs::create_dir_all(project.path("bin")).unwrap();
            let mut shell = Command::new("sh");
            shell.args(["-c", "printf %s \"$0\" > \"$1\"", text]).arg(project.path(name)).status().unwrap();
            fs::set_permissions(project.path(name), fs::Permissions::from_mode(0o755)).unwrap();
        }
        Self { project, last: 0.into() }
    }

    fn next(&self) -> Option<Job> {
        let text = fs::read_to_string(self.project.path(&format!("queue/{}", self.last.get() + 1))).ok()?;
        self.last.set(self.last.get() + 1);
        Some(Job(text.split_terminator('\0').map(String::from).collect()))
    }

    #[track_caller]
    fn run(&self, job: &Job, task: usize, code: i32) -> Said {
        let mut shell = Command::new("sh");
        shell.arg(job.0.last().unwrap()).current_dir(job.option("--chdir").unwrap());
        shell.env("PATH", self.project.search_path()).env("SLURM_ARRAY_TASK_ID", task.to_string());
        Said::by(&mut shell, code)
    }

    /// Runs every job, and those that they submit. Returns what the tasks said.
    fn drain(&self) -> String {
        let mut said = String::new();
        while let Some(job) = self.next() {
            // Tasks come in any order.
            job.tasks().into_iter().rev().for_each(|task| said += &self.run(&job, task, 0).err);
        }
        said
    }

    /// Submits the study, and runs the first round's tasks but for those `lost`. Returns the jobs left to run.
    fn first_round(&self, options: &str, lost: &[usize]) -> [Job; 2] {
        self.project.run(&format!("submit {STUDY} --tasks 4 {options}"), 0);
        let [start, array, merge] = [(); 3].map(|()| self.next().unwrap());
        self.run(&start, 0, 0);
        array
            .tasks()
            .iter()
            .filter(|task| !lost.contains(task))
            .for_each(|&task| drop(self.run(&array, task, 0)));
        [array, merge]
    }

    /// Compares all but the scripts and logs.
    #[track_caller]
    fn assert_same_run(&self, submitted: &str, local: &str) {
        fs::remove_dir_all(self.project.path(submitted).join("slurm")).unwrap();
        self.project.assert_same_run(submitted, local);
    }
}

impl Job {
    fn option(&self, name: &str) -> Option<&str> {
        self.0.iter().find_map(|argument| argument.strip_prefix(name)?.strip_prefix('='))
    }

    fn tasks(&self) -> Vec<usize> {
        let range = |text: &str| {
            let (first, last) = text.split_once('-').unwrap_or((text, text));
            first.parse::<usize>().unwrap()..=last.parse().unwrap()
        };
        self.option("--array").unwrap_or("0").split(',').flat_map(range).collect()
    }
}

#[test]
fn chains_and_decisions_in_arrays_give_a_local_runs_bytes_whatever_becomes_of_the_inputs() {
    let cluster = Cluster::new(Project::with_decision());
    let project = &cluster.project;
    project.calibrate("--out local --seed 3", 0);
    let said = project.run(&format!("submit {STUDY} --out run --seed 3 --tasks 3 --share-above 0"), 0);
    assert_eq!(said.out, "run\n");
    project.run("merge run", 2).mentions(&["start job", "oncocal submit run"]);
    project.write(TARGETS, "spoilt");
    let said = cluster.drain();
    assert!(said.contains("chains") && said.contains("Task 3 of 3, for 200 sets") && !said.contains("batch"));
    project.run("merge run", 0).mentions(&["converged"]);
    cluster.assert_same_run("run", "local");
}

#[test]
fn an_external_models_batches_are_shared_and_a_changed_program_is_refused() {
    let cluster = Cluster::new(Project::external());
    let project = &cluster.project;
    project.calibrate("--out local", 0);
    let [array, merge] = cluster.first_round("--out run", &[1]);
    let program = project.read("studies/model.sh");
    project.write("studies/model.sh", "exit");
    cluster.run(&array, 1, 2).mentions(&["model.sh has changed"]);
    project.write("studies/model.sh", &program);
    project.write("studies/trap", "0 echo broken >&2; exit 9\n");
    cluster.run(&array, 1, 1).mentions(&["broken"]);
    fs::remove_file(project.path("studies/trap")).unwrap();
    cluster.run(&array, 1, 0).mentions(&["a batch of"]);
    cluster.run(&merge, 0, 0);
    cluster.drain();
    cluster.assert_same_run("run", "local");
}

#[test]
fn a_decision_over_a_run_is_shared_with_the_sets_that_fail() {
    let cluster = Cluster::new(Project::new());
    let project = &cluster.project;
    project.calibrate("--out run", 0);
    project.edit(DECISION, "-log(survival)", "0.72 - survival");
    project.run(&format!("decide {DECISION} --run run --out local"), 0).mentions(&["could not be solved"]);
    project.run(&format!("submit {DECISION} --run run --out shared --share sets,batches"), 0);
    assert!(cluster.drain().contains("Task 8 of 8"));
    fs::remove_dir_all(project.path("shared/slurm")).unwrap();
    assert!(project.snapshot("shared") == project.snapshot("local"));
}

#[test]
fn replicates_are_shared_and_can_be_resumed() {
    let cluster = Cluster::new(Project::new());
    let project = &cluster.project;
    project.run(&format!("sbc {STUDY} --replicates 3 --seed 2 --out local"), 0);
    project.run(&format!("submit {STUDY} --replicates 3 --seed 2 --out shared"), 0);
    assert!(cluster.drain().contains("Task 3 of 3, for 3 replicates"));
    project.run(&format!("submit {STUDY} --replicates 3 --seed 2 --out resumed"), 0);
    project.run(&format!("sbc {STUDY} --replicates 4 --out resumed --resume"), 2).mentions(&["was 3"]);
    for folder in ["resumed", "shared"] {
        project.run(&format!("sbc {STUDY} --out {folder} --resume"), 0);
        fs::remove_dir_all(project.path(folder).join("slurm")).unwrap();
        assert!(project.snapshot(folder) == project.snapshot("local"));
    }
}

#[test]
fn merge_names_each_bad_shard_and_only_those_are_rerun() {
    let cluster = Cluster::new(Project::new());
    let project = &cluster.project;
    project.calibrate("--out local", 0);
    cluster.first_round("--out other --seed 2", &[]);
    let [array, merge] = cluster.first_round("--out run --time 5 --partition short", &[2]);
    cluster.run(&merge, 0, 2).mentions(&["2.shard is missing", "only task 2 of 4"]);
    cluster.run(&array, 2, 0);
    cluster.run(&array, 2, 0).mentions(&["Nothing is left"]);

    let shard = |run: &str, name: &str| project.path(&format!("{run}/checkpoints/shards-1/{name}.shard"));
    fs::copy(shard("run", "2"), shard("run", "copy")).unwrap();
    project.run("merge run", 2).mentions(&["copy.shard is repeated", "rm "]);
    fs::rename(shard("run", "copy"), shard("run", "1")).unwrap();
    fs::copy(shard("other", "3"), shard("run", "3")).unwrap();
    fs::write(shard("run", "4"), &fs::read(shard("run", "4")).unwrap()[..99]).unwrap();
    let said = project.run("merge run", 2);
    said.mentions(&["1.shard is repeated", "3.shard is foreign", "4.shard is damaged", "tasks 1,3-4 of 4"]);

    let advised = said.err.lines().last().unwrap().trim().strip_prefix("oncocal ").unwrap();
    project.run(&format!("{advised} --time 10"), 0);
    let [array, again] = [(); 2].map(|()| cluster.next().unwrap());
    let options = ["--array", "--time", "--partition"].map(|name| array.option(name).unwrap());
    assert_eq!(options, ["1,3-4", "10", "short"]);
    array.tasks().into_iter().for_each(|task| drop(cluster.run(&array, task, 0)));
    cluster.run(&again, 0, 0);
    // Stragglers and requeued jobs find nothing to do.
    for job in [&array, &merge, &again] {
        cluster.run(job, 1, 0).mentions(&["Nothing is left"]);
    }
    cluster.drain();
    cluster.assert_same_run("run", "local");
}

#[test]
fn a_shard_of_another_step_is_foreign_and_a_failed_submission_is_made_up_for() {
    let cluster = Cluster::new(Project::with_decision());
    let project = &cluster.project;
    project.calibrate("--out local", 0);
    let [_, merge] = cluster.first_round("--out run", &[]);
    let earlier = fs::read(project.path("run/checkpoints/shards-1/1.shard")).unwrap();
    project.write("queue/refuse-4", "");
    cluster.run(&merge, 0, 1).mentions(&["invalid partition", "oncocal submit"]);
    fs::remove_file(project.path("queue/refuse-4")).unwrap();
    cluster.run(&merge, 0, 0).mentions(&["Submitted 2-tasks"]);
    fs::write(project.path("run/checkpoints/shards-2/1.shard"), earlier).unwrap();
    project.run("merge run", 2).mentions(&["1.shard is foreign: it is from another step"]);
    // What a cluster began, one machine can finish.
    project.calibrate("--out run --resume", 0);
    cluster.assert_same_run("run", "local");
}

#[test]
fn options_pass_through_and_odd_names_stay_text() {
    let cluster = Cluster::new(Project::new());
    let project = &cluster.project;
    let (out, account) = ("a b'c\"$(touch hit)`touch hit`%j\\#é\n#SBATCH 試", "my \"lab\" #1\\");
    let submit = |last: &[&str]| {
        let mut command = project.command();
        command.args(["submit", STUDY, "--out", out, "--account", account, "--partition", "long"]);
        Said::by(command.args(["--time", "1-12", "--memory", "4G", "--cpus-per-task", "2"]).args(last), 0)
    };
    let before = project.snapshot("");
    let printed = submit(&["--dry-run", "--", "--qos=high"]).out;
    assert!(project.snapshot("") == before && !project.path(out).exists());
    let lines =
        ["--partition=long", "--time=1-12", "--mem=4G", "--cpus-per-task=2", "--qos=high", "--requeue"];
    for line in lines.into_iter().chain([r#"--account="my \"lab\" #1\\""#]) {
        assert_eq!(printed.matches(&format!("\n#SBATCH {line}\n")).count(), 3, "{line}\n{printed}");
    }
    assert!(printed.contains("#SBATCH --array=1-8") && printed.contains("#SBATCH --dependency=afterany:"));

    submit(&[]);
    let jobs = [(); 3].map(|()| cluster.next().unwrap());
    assert_eq!(
        jobs.each_ref().map(|job| job.option("--dependency")),
        [None, Some("afterok:1"), Some("afterany:2")]
    );
    assert!(jobs.iter().all(|job| job.option("--account") == Some(account)));
    cluster.last.set(0);
    cluster.drain();
    assert!(project.path(out).join("run.json").exists());
    assert!(project.snapshot("").keys().all(|name| !name.ends_with("hit")));
}

#[test]
fn nothing_is_left_of_a_submission_that_is_refused() {
    let cluster = Cluster::new(Project::new());
    let project = &cluster.project;
    let submit = format!("submit {STUDY} --out run");
    for bad in [
        "--time soon",
        "--mem lots",
        "--tasks 0",
        "--targets lost.csv",
        "-- --array=1-2",
        "-- qos",
        "--run lost",
    ] {
        project.run(&format!("{submit} {bad}"), 2);
    }
    project.run("merge studies", 2).mentions(&["studies"]);
    assert!(cluster.next().is_none());

    Said::by(project.command().env("PATH", "").args(submit.split(' ')), 1)
        .mentions(&["`sbatch` is not on PATH"]);
    project.write("queue/refuse-3", "");
    project.run(&submit, 1).mentions(&["invalid partition"]);
    assert_eq!(project.read("queue/cancelled"), "1 2\n");
    assert!(!project.path("run").exists());
}

#[test]
fn jobs_read_patients_where_they_are_and_refuse_changed_rows() {
    let cluster = Cluster::new(with_patients());
    let project = &cluster.project;
    project.calibrate("--out local", 0);
    project.run(&format!("submit {STUDY} --out run --tasks 2 --share-above 0"), 0);
    let (start, rows) = (cluster.next().unwrap(), project.read(ROWS));
    project.edit(ROWS, "0.4", "0.5");
    cluster.run(&start, 0, 2).mentions(&["rows.csv has changed"]);
    project.write(ROWS, &rows);
    cluster.run(&start, 0, 0);
    assert!(!holds_rows(project, "run"));
    cluster.drain();
    cluster.assert_same_run("run", "local");
}
