//! `oncocal targets` for net survival, period analysis and cumulative incidence. Every row and rate is made up.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::project::{Project, Row, STUDY, TARGETS, assert_near, number, rows};

const NET: &str = "--endpoint net --life-table life.csv --age age --sex sex";
const STORED: &str = "--event status --event-value cancer --event-value other --by arm";

/// The population's death rates in `cohort`.
const MALE: f64 = 0.2;
const FEMALE: f64 = 0.01;

/// The patients and life table of the stored output.
fn stored() -> Project {
    let project = Project::new();
    project.write("p.csv", include_str!("../fixtures/net-survival/made-up-patients.csv"));
    project.write("life.csv", include_str!("../fixtures/net-survival/made-up-life-table.csv"));
    project
}

fn life_table(male: f64, female: f64) -> String {
    let lines = (0..110).map(|age| format!("{age},male,{male}\n{age},female,{female}\n"));
    format!("age,sex,rate\n{}", lines.collect::<String>())
}

/// Men have an excess hazard of 0.3 and women of 0.05. Follow-up ends at random between the two `ends`.
fn cohort(count: usize, ends: [f64; 2]) -> Project {
    let mut stream = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut text = "sex,age,dx,entry,years,dead\n".to_owned();
    for at in 0..count {
        let (sex, hazard) = [("male", MALE + 0.3), ("female", FEMALE + 0.05)][at % 2];
        let [death, end, age, dx, entry]: [f64; 5] = std::array::from_fn(|_| stream.random());
        let (death, end) = (-death.ln() / hazard, ends[0] + end * (ends[1] - ends[0]));
        let (age, dx, entry) = (20.0 + 70.0 * age, 2000.0 + 10.0 * dx, (4.0 * entry - 2.0).max(0.0));
        text += &format!("{sex},{age},{dx},{entry},{},{}\n", death.min(end), u8::from(death < end));
    }
    let project = Project::new();
    project.write("p.csv", &text);
    project.write("life.csv", &life_table(MALE, FEMALE));
    project
}

#[track_caller]
fn estimates(project: &Project, options: &str) -> Vec<Row> {
    rows(&project.run(&format!("targets p.csv --time years --event dead {options}"), 0).out)
}

#[track_caller]
fn assert_same(found: &[Row], expected: &[Row], columns: &[&str]) {
    assert!(!found.is_empty() && found.len() == expected.len());
    for (found, expected) in found.iter().zip(expected) {
        columns.iter().for_each(|column| assert_near(number(found, column), number(expected, column), 1e-5));
    }
}

#[test]
fn estimates_agree_with_relsurv_and_cmprsk() {
    let (project, expected) = (stored(), rows(include_str!("../fixtures/net-survival/expected.csv")));
    for curve in expected.chunk_by(|one, other| one["method"] == other["method"]) {
        // relsurv takes the population's hazard in steps, from one exit to the next.
        let (options, tolerance) = match curve[0]["method"].as_str() {
            "cuminc" => ("--time weeks --endpoint crude_cancer_death --cause cancer".into(), 1e-12),
            method => (format!("--time days {NET} --diagnosed dx --method {method}"), 5e-4),
        };
        let times = curve.iter().map(|row| row["time"].as_str()).collect::<Vec<_>>().join(",");
        let said = project.run(&format!("targets p.csv {STORED} {options} --times {times}"), 0);
        let found: Vec<_> =
            rows(&said.out).into_iter().filter(|row| row["group"] == curve[0]["arm"]).collect();
        assert_eq!(found.len(), 4);
        for (found, expected) in found.iter().zip(curve) {
            assert_near(number(found, "value"), number(expected, "value"), tolerance);
            assert_near(number(found, "se"), number(expected, "se"), tolerance / 5.0);
        }
    }
}

#[test]
fn without_population_mortality_net_survival_is_kaplan_meier() {
    let project = cohort(300, [0.0, 9.0]);
    project.write("life.csv", &life_table(0.0, 0.0));
    for options in ["--times 0,0.3,1,5,99", "--times 0.3,1,5 --entry entry"] {
        let expected = estimates(&project, &format!("--endpoint os {options}"));
        for method in ["pohar-perme", "ederer2"] {
            let found = estimates(&project, &format!("{NET} --method {method} {options}"));
            assert_same(&found, &expected, &["time", "value", "n"]);
        }
    }
}

#[test]
fn without_censoring_pohar_perme_is_the_survivors_mean_weight() {
    let project = cohort(200, [9.0, 9.0]);
    for found in estimates(&project, &format!("{NET} --times 0.4,2,7.77")) {
        let time = number(&found, "time");
        let alive = project.table("p.csv").into_iter().filter(|row| number(row, "years") > time);
        let weights = alive.map(|row| (time * if row["sex"] == "male" { MALE } else { FEMALE }).exp());
        assert_near(number(&found, "value"), weights.sum::<f64>() / 200.0, 1e-5);
    }
}

#[test]
fn pohar_perme_recovers_net_survival_where_ederer_is_biased() {
    let project = cohort(20_000, [2.0, 12.0]);
    let truth = (-0.3_f64 * 6.0).exp().midpoint((-0.05_f64 * 6.0).exp());
    let error = |options: &str| {
        let found = &estimates(&project, &format!("{NET} --times 6 {options}"))[0];
        (number(found, "value") - truth) / number(found, "se")
    };
    for options in ["", "--entry entry", "--diagnosed dx --period 2007,2009"] {
        assert_near(error(options), 0.0, 3.0);
    }
    assert!(error("--method ederer2") > 6.0);
}

#[test]
fn a_period_is_delayed_entry_and_censoring() {
    let (project, by_hand) = (cohort(600, [2.0, 12.0]), cohort(0, [0.0; 2]));
    let mut text = by_hand.read("p.csv");
    for row in project.table("p.csv") {
        let [dx, years, dead] = ["dx", "years", "dead"].map(|column| number(&row, column));
        let (entry, end) = ((2005.0 - dx).max(0.0), 2008.0 - dx);
        let dead = if years <= end { dead } else { 0.0 };
        if end > 0.0 {
            text += &format!("{},{},{dx},{entry},{},{dead}\n", row["sex"], row["age"], years.min(end));
        }
    }
    by_hand.write("p.csv", &text);
    for options in [NET, "--endpoint os"] {
        let found = estimates(&project, &format!("{options} --times 1,5 --diagnosed dx --period 2005,2007"));
        let expected = estimates(&by_hand, &format!("{options} --times 1,5 --entry entry"));
        assert_same(&found, &expected, &["value", "se", "n"]);
    }
    let late =
        "targets p.csv --time years --event dead --endpoint os --times 5 --diagnosed dx --period 2012,2014";
    project.run(late, 0).mentions(&["warning:", "nobody is at risk for"]);
}

#[test]
fn standardisation_weights_the_age_groups_and_never_drops_one() {
    let project = cohort(500, [2.0, 12.0]);
    let parts = [(15, 45), (45, 55), (55, 65), (65, 75), (75, 200)].map(|(from, to)| {
        estimates(&project, &format!("{NET} --times 3 --where age>={from} --where age<{to}")).remove(0)
    });
    for (name, weights) in
        [("icss1", [7, 12, 23, 29, 29]), ("icss2", [28, 17, 21, 20, 14]), ("icss3", [60, 10, 10, 10, 10])]
    {
        let found = &estimates(&project, &format!("{NET} --times 3 --standardise {name}"))[0];
        let terms = |column| {
            parts
                .iter()
                .zip(weights)
                .map(move |(row, weight)| number(row, column) * f64::from(weight) / 100.0)
        };
        assert_near(number(found, "value"), terms("value").sum(), 1e-12);
        assert_near(number(found, "se"), terms("se").fold(0.0, f64::hypot), 1e-12);
    }
    let line = format!("targets p.csv --time years --event dead {NET} --standardise icss1 --times 1,3");
    project.run(&format!("{line} --where age>=45"), 2).mentions(&["nobody aged 15–44"]);
    let people = "5,f,4,0\n30,f,4,0\n50,f,4,0\n60,f,4,0\n70,f,4,0\n80,f,2,0\n";
    project.write("p.csv", &format!("age,sex,years,dead\n{people}"));
    let said = project.run(&line, 0);
    said.mentions(&["warning:", "aged 75 and over", "under 15"]);
    assert_eq!(rows(&said.out).len(), 1);
}

#[test]
fn the_incidence_of_the_only_cause_is_one_minus_kaplan_meier() {
    let project = cohort(300, [0.0, 9.0]);
    for options in ["--times 0.01,1,5", "--times 1,1.001,5 --entry entry"] {
        let mut expected = estimates(&project, &format!("--endpoint os {options}"));
        for row in &mut expected {
            row.insert("value".into(), (1.0 - number(row, "value")).to_string());
        }
        let found = estimates(&project, &format!("--endpoint died --event-value 1 --cause 1 {options}"));
        assert_same(&found, &expected, &["value", "n", "at_risk"]);
    }
}

/// The posterior's mean and standard deviation of `p`, once the study's endpoint is `endpoint`.
fn fit(project: &Project, endpoint: &str, options: &str) -> [f64; 2] {
    project.edit(STUDY, "os: alive", endpoint);
    project.run(&format!("targets p.csv --time years --times 1,2,3 {options} --out {TARGETS} --force"), 0);
    let said = project.calibrate("--out run", 0);
    assert!(!said.err.contains("warning:"), "{}", said.err);
    let summary = &project.table("run/summary.csv")[0];
    ["mean", "sd"].map(|column| number(summary, column))
}

#[test]
fn an_incidence_is_fitted_with_each_patient_counted_once() {
    // Without censoring the likelihood is multinomial, and a flat prior gives Beta(1 + 66, 1 + 70 + 49 + 34).
    let project = Project::new();
    let counts =
        [("0.5,cancer", 30), ("0.7,other", 10), ("1.5,cancer", 21), ("2.5,cancer", 15), ("4,alive", 24)];
    let lines = counts.map(|(line, count)| format!("{line}\n").repeat(count));
    project.write("p.csv", &format!("years,status\n{}", lines.concat()));
    let options = "--endpoint crude_cancer_death --event status --event-value cancer --event-value other --cause cancer";
    let [mean, sd] = fit(&project, "crude_cancer_death: dead", options);
    assert_near(mean, 67.0 / 221.0, 0.004);
    assert_near(sd, (67.0 * 154.0 / 222.0_f64).sqrt() / 221.0, 0.003);

    project
        .write(TARGETS, "endpoint,time,value,n\ncrude_cancer_death,1,0.3,90\ncrude_cancer_death,2,0.2,90\n");
    project.run(&format!("check {STUDY}"), 2).mentions(&["can't fall"]);
}

#[test]
fn net_survival_is_fitted_by_its_increments() {
    let project = cohort(4000, [2.0, 12.0]);
    let [mean, sd] = fit(&project, "net: alive", &format!("{NET} --event dead --where sex=male"));
    assert!(project.table(TARGETS).iter().all(|row| row["likelihood"] == "increments"));
    assert!(sd < 0.015);
    assert_near(mean, 1.0 - (-0.3_f64).exp(), 3.0 * sd);
}

#[test]
fn options_that_would_mislabel_an_estimate_are_refused() {
    let project = stored();
    project.write(
        "early.csv",
        "arm,sex,age,dx,days,status\na,male,60,2001-01-01,9,other\na,male,60,1999-05-01,9,cancer\n",
    );
    let run = |file: &str, options: &str| {
        project.run(&format!("targets {file} --time days {STORED} --times 1 {options}"), 2)
    };
    for (options, word) in [
        ("--endpoint net", "--life-table"),
        ("--endpoint os --life-table life.csv --age age --sex sex", "--endpoint net"),
        ("--endpoint crude_cancer_death", "--cause"),
        ("--endpoint dss --cause cancer", "crude_cancer_death"),
        ("--endpoint crude_cancer_death --cause alive", "alive"),
        ("--endpoint os --period 2001,2002", "--diagnosed"),
        ("--endpoint os --diagnosed dx --period 2003,2002", "--period"),
        ("--endpoint os --diagnosed dx --period 1980,1981", "--period"),
        (NET, "--diagnosed"),
        (&format!("{NET} --diagnosed dx --out life.csv --force"), "one of the inputs"),
    ] {
        run("p.csv", options).mentions(&[word]);
    }
    run("early.csv", &format!("{NET} --diagnosed dx")).mentions(&[
        "early.csv, line 3",
        "1999",
        "begins in 2000",
    ]);
}

#[test]
fn the_known_traps_of_pohar_perme_get_warnings() {
    let project = stored();
    let line = format!("targets p.csv --time days {STORED} {NET} --diagnosed dx --times 1,8");
    let said = project.run(&line, 0);
    assert!(!said.err.contains("warning:"), "{}", said.err);
    project.write("p.csv", &(project.read("p.csv") + "a,male,98,2004-01-01,3000,429,alive\n"));
    project.run(&line, 0).mentions(&["line 402", "unstable", "last age", "last year"]);
    let late = format!("targets p.csv --time years --event dead {NET} --times 1 --entry entry");
    cohort(100, [2.0, 12.0]).run(&late, 0).mentions(&["warning:", "count from diagnosis"]);
}
