//! Life tables with calendar years, codes for the sexes, and ages that people outlive.

use crate::project::{PRIORS, Project, STUDY, Said, TARGETS, assert_near, number, rows};

/// Nobody has cancer, so overall survival at two years is the life table's.
const NO_CANCER: &str = "parameters: {growth.shape: 1, growth.constant: -30, growth.step.small: 0, \
    growth.step.medium: 0, growth.step.large: 0, growth.step.symptomatic: 0, status: {shares: {M1: 1}}, \
    death.shape: 1, death.constant: -1, start.II: {shares: {absent: 0.5, dormant: 0.5}}}";

/// Men are 1 and women 2. The rate is 0.2 for men and 0.1 for women in 2000, and half that in 2001.
fn popmort() -> String {
    let mut text = String::from("sex,_year,_age,rate\n");
    for (sex, year, rate) in [(1, 2000, 0.2), (1, 2001, 0.1), (2, 2000, 0.1), (2, 2001, 0.05)] {
        text.extend((50..106).map(|age| format!("{sex},{year},{age},{rate}\n")));
    }
    text
}

#[track_caller]
fn predict(table: &str, selection: &str, age: f64, code: i32) -> Said {
    let project = Project::new();
    project.write("studies/life.csv", table);
    project.write(PRIORS, NO_CANCER);
    project.write(TARGETS, "endpoint,group,time\nos,all,2\n");
    let study = format!(
        "model: tumour-growth\npriors: ../{PRIORS}\ntargets: ../{TARGETS}\nsettings:\n  growth: weibull\n  \
         death: weibull\n  life_table: {{file: life.csv, {selection}}}\n  phases: {{II: {{sites: [distant]}}}}\n  \
         groups: {{all: {{enter: [{{phase: II}}], people: [{{sex: female, age: {age}}}]}}}}\n"
    );
    project.write(STUDY, &study);
    project.run(&format!("predict {STUDY}"), code)
}

#[track_caller]
fn assert_rate(table: &str, selection: &str, age: f64, rate: f64) {
    let said = predict(table, selection, age, 0);
    assert_near(number(&rows(&said.out)[0], "predicted"), (-2.0 * rate).exp(), 1e-6);
}

#[test]
fn people_without_a_year_need_one_to_be_chosen() {
    let said = predict(&popmort(), "male: 1, female: 2", 60.0, 2);
    said.mentions(&["study.yaml", "life.csv", "from 2000 to 2001", "where: {_year: 2001}"]);
    assert_rate(&popmort(), "male: 1, female: 2, where: {_year: 2001}", 60.0, 0.05);
}

#[test]
fn codes_for_the_sexes_are_asked_for_and_checked() {
    let with =
        |codes: &str, code| predict(&popmort(), &format!("where: {{_year: 2000}}, {codes}"), 60.0, code);
    with("", 2).mentions(&["male: 1, female: 2"]);
    with("male: 1, female: 0", 2).mentions(&["code `0`", "female"]);
    with("male: 2, female: 1", 0).mentions(&["women die sooner", "swapped"]);
}

#[test]
fn periods_may_be_columns() {
    let table = "name,age,1990-1995,1995-2000\nHere,55,0.1,0.2\nHere,60,0.3,0.4\nHere,65,1,1\nHere,70+,1,1\n";
    predict(table, "", 60.0, 2).mentions(&["a column for each year", "holds: mx"]);
    predict(table, "holds: mx", 60.0, 2).mentions(&["column: '1995-2000'"]);
    assert_rate(table, "holds: mx, column: 1995-2000", 60.0, 0.4);
}

#[test]
fn the_last_finite_rate_holds_for_those_who_enter_past_the_table() {
    assert_rate(&popmort(), "female: 2, where: {_year: 2000}", 107.5, 0.1);
    for age in [100.0, 103.0] {
        assert_rate("age,qx\n98,0.3\n99,0.5\n100,1\n", "", age, 2.0_f64.ln());
    }
    predict(&popmort(), "female: 2, where: {_year: 2000}", 999.0, 2).mentions(&["age 999", "50 to 105"]);
}

#[test]
fn a_survivors_net_survival_follows_the_attained_year() {
    let project = Project::new();
    project.write("life.csv", &popmort());
    let net = |diagnosed: f64, code| {
        let row = format!("3,0,104.5,female,{diagnosed}\n");
        project.write("rows.csv", &format!("years,dead,age,sex,dx\n0.000001,1,60,female,2000\n{row}"));
        let line = "targets rows.csv --endpoint net --time years --unit years --event dead --age age --sex sex \
                    --diagnosed dx --life-table life.csv --life-table-male 1 --life-table-female 2 --times 2";
        project.run(line, code)
    };
    // One of two dies at once. The other spends half a year in 2000, and outlives the table's years and ages.
    let expected = 0.5 * (0.5 * 0.1 + 1.5 * 0.05_f64).exp();
    assert_near(number(&rows(&net(2000.5, 0).out)[0], "value"), expected, 1e-4);
    net(1999.5, 2).mentions(&["line 3", "1999", "begins in 2000"]);
}
