//! Averages of runs in `predict`, `decide` and `compare`, and studies that are changed by options.

use statrs::function::beta::ln_beta;

use crate::project::{CONFLICTING, DECISION, Project, Row, STUDY, TARGETS, assert_near, number, rows};

const SURVIVAL: &str = "--endpoint os --times 1";

/// In `a`, `p` has the posterior Beta(31, 71). In `b`, the chance of death is `q`, with the posterior Beta(50, 90).
fn two_models() -> Project {
    let project = Project::new();
    project.write("other.yaml", "parameters:\n  spare: 3\n  q: {beta: {alpha: 20, beta: 20}}\n");
    project.calibrate("--out a --ess 2000", 0);
    project.calibrate("--out b --ess 2000 --priors other.yaml --setting transitions.alive.dead=q", 0);
    project
}

fn weight_of_a() -> f64 {
    1.0 / (1.0 + (ln_beta(50.0, 90.0) - ln_beta(20.0, 20.0) - ln_beta(31.0, 71.0)).exp())
}

#[track_caller]
fn mean_of(summary: &[Row], quantity: &str, key: &str) -> f64 {
    number(summary.iter().find(|row| row["quantity"] == quantity && row["key"] == key).unwrap(), "mean")
}

#[test]
fn predictions_have_the_moments_of_the_mixture() {
    let project = two_models();
    for (kind, weight) in [("evidence", weight_of_a()), ("equal", 0.5)] {
        let line = format!("predict a b {SURVIVAL} --sets posterior --weights {kind} --draws {kind}.csv");
        let said = project.run(&line, 0);
        assert_eq!(said.err.contains("how wide the priors are"), kind == "evidence");
        let mean = weight * 71.0 / 102.0 + (1.0 - weight) * 90.0 / 140.0;
        let square = weight * 71.0 * 72.0 / (102.0 * 103.0) + (1.0 - weight) * 90.0 * 91.0 / (140.0 * 141.0);
        let found = &rows(&said.out)[0];
        assert_near(number(found, "mean"), mean, 0.004);
        assert_near(number(found, "sd"), (square - mean * mean).sqrt(), 0.003);
        let draws = project.table(&format!("{kind}.csv"));
        let from_a = draws.iter().filter(|row| row[".run"] == "1" && row[".folder"] == "a").count();
        assert_near(from_a as f64 / draws.len() as f64, weight, 0.02);
    }
    let compared = rows(&project.run("compare a b", 0).out);
    let row = compared.iter().find(|row| row["section"] == "weight" && row["name"] == "evidence").unwrap();
    assert_near(number(row, "after"), weight_of_a(), 4.0 * number(row, "se"));
}

#[test]
fn a_pooled_decision_is_the_two_solved_apart() {
    let project = two_models();
    // A made-up cost, under which the runs favour different plans.
    project.edit(DECISION, "cost: 0.5", "cost: 400000 * (survival - 0.7)^4");
    for (runs, out) in [("a", "one"), ("b", "other"), ("a --run b --weights equal", "both")] {
        project.run(&format!("decide {DECISION} --run {runs} --out {out}"), 0);
    }
    let [one, other, both] = ["one", "other", "both"].map(|out| project.table(&format!("{out}/summary.csv")));
    for quantity in ["value", "probability_optimal", "expected_loss"] {
        for key in ["0", "1", "2", "3", "4"] {
            let apart = (mean_of(&one, quantity, key) + mean_of(&other, quantity, key)) / 2.0;
            assert_near(mean_of(&both, quantity, key), apart, 1e-9);
        }
    }
    let evpi = [&one, &other, &both].map(|summary| mean_of(summary, "evpi", ""));
    assert_near(mean_of(&both, "model_evppi", ""), evpi[2] - (evpi[0] + evpi[1]) / 2.0, 1e-9);
    assert!(mean_of(&both, "model_evppi", "") > 0.0);
    for row in project.table("both/draws.csv") {
        let (own, absent) = if row[".folder"] == "a" { ("p", "q") } else { ("q", "p") };
        assert_near(number(&row, "survival"), 1.0 - number(&row, own), 1e-9);
        assert_eq!(row[absent], "");
    }
    let average = &project.json("both/decision.json")["average"];
    assert_eq!((&average["weights"], &average["runs"][1]["weight"]), (&"equal".into(), &0.5.into()));

    let again = format!("decide {DECISION} --out both --resume --run a");
    project.run(&format!("{again} --run b"), 0);
    project.run(&format!("{again} --run b --weights evidence"), 2).mentions(&["--weights was equal"]);
    project.run(&again, 2).mentions(&["--run was"]);
}

#[test]
fn stacking_one_term_picks_the_run_that_predicts_it_best() {
    let project = two_models();
    let said = project.run(&format!("predict a b {SURVIVAL} --weights stacking"), 0);
    said.mentions(&["rest on only 1 term", "too little weight"]);
    let score = |run: &str| number(&project.table(&format!("{run}/loo.csv"))[0], "elpd_loo");
    let best = if score("a") > score("b") { "a" } else { "b" };
    assert_eq!(said.out, project.run(&format!("predict {best} {SURVIVAL}"), 0).out);
}

#[test]
fn what_cannot_be_averaged_is_refused() {
    let project = two_models();
    project.run(&format!("predict a ./a {SURVIVAL}"), 2).mentions(&["the same run"]);
    project.run(&format!("predict a {SURVIVAL} --weights equal"), 2).mentions(&["two runs"]);
    project.edit(DECISION, "-log(survival)", "p");
    project.run(&format!("decide {DECISION} --run a --run b"), 2).mentions(&["`p`", "with the run b"]);
    project.edit(TARGETS, "0.7", "0.6");
    project.calibrate("--out c", 0);
    project.run(&format!("predict a c {SURVIVAL}"), 2).mentions(&["can't be averaged", "another value"]);
}

#[test]
fn an_unfit_run_makes_the_average_unfit() {
    let project = Project::new();
    project.write(TARGETS, CONFLICTING);
    project.calibrate("--out a", 3);
    project.calibrate("--out b --seed 2", 3);
    let said = project.run(&format!("predict a b {SURVIVAL}"), 3);
    said.mentions(&["NOT FIT TO USE: this rests on b", "counts twice"]);
    project.run(&format!("decide {DECISION} --run a --run b --sets posterior"), 3);
}

#[test]
fn a_run_keeps_the_changes_to_its_study() {
    let project = two_models();
    let record = project.json("b/run.json");
    assert_eq!((&record["format"], &project.json("a/run.json")["format"]), (&2.into(), &1.into()));
    let repeat = "inputs/studies/study.yaml --setting 'transitions.alive.dead=q' --priors inputs/other.yaml";
    assert!(project.read("b/report.html").contains(repeat));
    project
        .calibrate("--out b --resume --priors other.yaml --setting transitions.alive.dead=q/2", 2)
        .mentions(&["--setting was"]);
    std::fs::remove_file(project.path("other.yaml")).unwrap();
    let said = project.run(&format!("predict b {SURVIVAL} --sets posterior"), 0);
    assert_near(number(&rows(&said.out)[0], "mean"), 90.0 / 140.0, 0.004);
    for (options, cause) in [
        ("--setting cycle", "KEY=VALUE"),
        ("--setting cycle=1 --setting cycle=2", "keep one"),
        ("--growth gompertz", "growth"),
        ("--priors other.yaml", "no such file"),
    ] {
        project.run(&format!("check {STUDY} {options}"), 2).mentions(&[cause]);
    }
}
