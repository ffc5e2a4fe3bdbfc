//! Runs that fit `patients`, and what they keep of them.

use std::fs;

use crate::project::{PRIORS, Project, STUDY, TARGETS, assert_near, number};

pub const ROWS: &str = "studies/rows.csv";

/// In every row, and nowhere else.
const MARK: &str = "confidential-id";

/// Death is exponential, at the rate exp(`death.constant`), and nobody dies of other causes.
const STUDY_TEXT: &str = "model: tumour-growth
priors: ../priors/priors.yaml
accept: {sets: 200, max_deviance: auto}
patients:
  - file: rows.csv
    group: late
    unit: years
    death: {time: years, event: dead}
    age: age
    sex: sex
    times: [1, 2, 3]
settings:
  growth: weibull
  death: weibull
  life_table: life.csv
  phases:
    II: {sites: [distant]}
  groups:
    late: {enter: [{phase: distant}]}
";

const PRIORS_TEXT: &str = "parameters:
  growth.shape: 1
  growth.constant: -1
  status: {shares: {M1: 1}}
  start.II: {shares: {absent: 0.4, dormant: 0.6}}
  death.shape: 1
  death.constant: {normal: {mean: -1, sd: 0.5}}
";

/// Each outcome's time, whether it is a death, and how many of 20 patients have it. They make 11 deaths, and 27
/// intervals that were survived.
const OUTCOMES: [(f64, u8, usize); 5] = [(0.4, 1, 6), (1.7, 1, 3), (2.5, 1, 2), (1.0, 0, 3), (2.0, 0, 1)];
const SURVIVORS: (f64, u8, usize) = (4.0, 0, 5);

fn write_rows(project: &Project, twenties: usize) {
    let outcomes = OUTCOMES.into_iter().chain([SURVIVORS]);
    let outcomes = outcomes.flat_map(|(years, dead, count)| vec![(years, dead); count * twenties]);
    let row = |(at, (years, dead))| format!("{MARK}-{at},{},female,{years},{dead}\n", 50 + at % 7);
    project.write(
        ROWS,
        &format!("id,age,sex,years,dead\n{}", outcomes.enumerate().map(row).collect::<String>()),
    );
}

/// With 200 patients.
pub fn with_patients() -> Project {
    let project = Project::new();
    project.write(STUDY, STUDY_TEXT);
    project.write(PRIORS, PRIORS_TEXT);
    let ages: String = (0..110).map(|age| format!("{age},0.0000001\n")).collect();
    project.write("studies/life.csv", &format!("age,qx\n{ages}110,1\n"));
    write_rows(&project, 10);
    project
}

pub fn holds_rows(project: &Project, folder: &str) -> bool {
    project.snapshot(folder).values().any(|bytes| String::from_utf8_lossy(bytes).contains(MARK))
}

/// Compares the posterior's mean and sd, and the log evidence, with sums over a grid.
#[track_caller]
fn assert_posterior(project: &Project, run: &str, twenties: f64) {
    let density = |eta: f64| {
        let log_likelihood = twenties * (11.0 * (-(-eta.exp()).exp_m1()).ln() - 27.0 * eta.exp());
        (log_likelihood - 2.0 * (eta + 1.0).powi(2)).exp() / (0.5 * std::f64::consts::TAU.sqrt())
    };
    let grid = (0..3000).map(|at| -2.5 + f64::from(at) / 1000.0);
    let moment = |power| grid.clone().map(|eta| eta.powi(power) * density(eta) / 1000.0).sum::<f64>();
    let mean = moment(1) / moment(0);
    let sd = (moment(2) / moment(0) - mean * mean).sqrt();
    let found = &project.table(&format!("{run}/summary.csv"))[0];
    assert_near(number(found, "mean"), mean, 0.15 * sd);
    assert_near(number(found, "sd"), sd, 0.1 * sd);
    assert_near(
        project.json(&format!("{run}/run.json"))["log_evidence"].as_f64().unwrap(),
        moment(0).ln(),
        0.1,
    );
}

#[test]
fn patients_count_once_and_their_run_works_without_them() {
    let project = with_patients();
    assert!(project.run(&format!("check {STUDY}"), 0).out.contains("0 fitted, 3 Kaplan–Meier estimates"));
    project.calibrate("--out run", 0).mentions(&["200 patients (110 deaths)"]);
    assert_posterior(&project, "run", 10.0);
    let fit = project.table("run/fit.csv");
    assert_eq!((fit.len(), &*fit[0]["endpoint"], &*fit[0]["group"]), (3, "os", "late"));
    assert_near(number(&fit[0], "observed"), 0.7, 1e-9);
    assert_eq!(project.json("run/run.json")["verdict"]["fit"]["passed"], true);
    project.calibrate("--prior-only --out prior", 0);
    assert!(!holds_rows(&project, "run") && !holds_rows(&project, "prior"));

    project.calibrate("--out run --resume", 0).mentions(&["finished already"]);
    project.edit(ROWS, MARK, "another");
    project.calibrate("--out run --resume", 2).mentions(&["rows.csv has changed"]);

    fs::remove_file(project.path(ROWS)).unwrap();
    let before = project.results("run");
    project.run("report run", 0);
    assert!(
        project.results("run") == before && project.read("run/report.html").contains("Put rows.csv back")
    );
    let said = project.run("predict run --endpoint os --group late --times 1", 0);
    assert_eq!(said.err.matches("averaged profiles").count(), 1, "{}", said.err);

    project.edit("run/patients.json", "200", "201");
    project.run("report run", 2).mentions(&["patients.json", "changed"]);
}

#[test]
fn rows_are_kept_on_request_and_a_bayes_factor_needs_the_same_intervals() {
    let project = with_patients();
    project.calibrate("--out withheld", 0);
    project.edit(STUDY, "    times:", "    keep_rows: true\n    times:");
    project.calibrate("--out kept", 0);
    assert!(holds_rows(&project, "kept"));
    assert!(!project.run("predict kept --endpoint os --group late --times 1", 0).err.contains("profiles"));
    project.run("calibrate kept/inputs/studies/study.yaml --out again", 0);
    assert_eq!(project.read("again/posterior.csv"), project.read("withheld/posterior.csv"));

    assert!(!project.run("compare withheld kept", 0).out.contains("not_comparable"));
    project.edit(STUDY, "[1, 2, 3]", "[1, 2]");
    project.calibrate("--out shorter", 0);
    assert!(project.run("compare kept shorter", 0).out.contains("`times` of rows.csv has changed"));
}

#[test]
fn a_refit_to_more_patients_needs_none_of_the_earlier_rows() {
    let project = with_patients();
    project.calibrate("--out first", 0);
    write_rows(&project, 12);
    assert!(!project.calibrate("--from first --out warm", 0).err.contains("--from"));
    assert_posterior(&project, "warm", 12.0);
    assert!(project.run("compare first warm", 0).out.contains("rows of rows.csv are new or have changed"));

    fs::remove_file(project.path("first/log-likelihood.csv")).unwrap();
    project.calibrate("--from first --out cold", 0).mentions(&["--from was not used", "log-likelihood.csv"]);
}

#[test]
fn targets_of_the_same_group_get_a_warning_and_other_models_refuse_patients() {
    let project = with_patients();
    project.write(TARGETS, "endpoint,group,time,value,n\nos,late,1,0.7,100\n");
    project.run(&format!("check {STUDY} --targets {TARGETS}"), 0).mentions(&["count twice", "rows.csv"]);

    let markov = Project::new();
    write_rows(&markov, 1);
    let patients = &STUDY_TEXT[STUDY_TEXT.find("patients:").unwrap()..STUDY_TEXT.find("settings:").unwrap()];
    markov.edit(STUDY, "settings:", &format!("{patients}settings:"));
    markov.run(&format!("check {STUDY}"), 2).mentions(&["(patients)", "`markov` model can't fit patients"]);
}

#[test]
fn patients_whom_the_model_rules_out_are_counted_in_the_verdict() {
    let project = with_patients();
    project.edit(STUDY, "sets: 200", "sets: 0");
    project.edit(STUDY, "{phase: distant}", "{phase: II}");
    project.edit(STUDY, "    age: age", "    recurrence: {time: until, event: recurred}\n    age: age");
    // Nobody can recur.
    project.edit(PRIORS, "{absent: 0.4, dormant: 0.6}", "{absent: 1}");
    let row = |recurred| format!("60,female,{},{recurred},3,0\n", 3 - 2 * recurred);
    project.write(
        ROWS,
        &format!("age,sex,until,recurred,years,dead\n{}{}", row(0).repeat(30), row(1).repeat(2)),
    );
    project
        .calibrate("--out run", 0)
        .mentions(&["rows.csv: the model rules out the outcomes of 2 of the 32"]);
    assert_eq!(project.json("run/run.json")["verdict"]["impossible_patients"], 2);
}

#[test]
fn simulated_patients_with_late_entry_are_calibrated() {
    let project = with_patients();
    project.edit(STUDY, "    age: age", "    entry: since\n    age: age");
    project.edit(STUDY, "sets: 200", "sets: 0");
    let row =
        |at: usize| format!("{MARK},60,female,{},{},{}\n", at % 2, 1.1 + (at % 23) as f64 / 10.0, at % 3 / 2);
    project.write(ROWS, &format!("id,age,sex,since,years,dead\n{}", (0..150).map(row).collect::<String>()));
    project.run(&format!("sbc {STUDY} --replicates 30 --out sbc"), 0).mentions(&["PASSED"]);
    let ranks = project.table("sbc/ranks.csv");
    let own: Vec<_> = ranks.iter().filter(|row| row["quantity"] == "death.constant").collect();
    let error = |row: &&crate::project::Row| (number(row, "mean") - number(row, "truth")) / number(row, "sd");
    // The mean of 30 standard normal errors has an sd of 0.18. The prior's sd is 0.5.
    assert_near(own.iter().map(error).sum::<f64>() / 30.0, 0.0, 0.55);
    assert!(own.iter().all(|row| number(row, "sd") < 0.25) && !holds_rows(&project, "sbc"));
}
