//! The exact values against closed forms and simulated lives, and the refusal of bad inputs.

use crate::decide::{Decision, Options, Outcome};
use crate::error::Result;
use crate::input::{Files, Yaml};
use crate::output::Cell;
use crate::progress::Silent;

/// A tenth die each year from 40 to 89, and the rest at 90.
fn solve(inputs: &str, patients: &str) -> Result<Outcome> {
    let folder = tempfile::tempdir().unwrap();
    let rows: String = (40..90).map(|age| format!("{age},0.1\n")).collect();
    let decision =
        format!("solver: chemoprevention\ninputs: {{life_table: life.csv, patients: people.csv, {inputs}}}");
    let (life, people) =
        (format!("age,qx\n{rows}90,1\n"), format!("id,age,risk,aspirin,statin\n{patients}\n"));
    for (name, text) in [("life.csv", life), ("people.csv", people), ("decision.yaml", decision)] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let place = Yaml::open(&Files::new(), &folder.path().join("decision.yaml"))?;
    Decision::read(&place, "test", None)?.solve(
        None,
        &Options { seed: 1, refinement: 0, explains: true, repeats: false },
        &Silent,
        &Default::default(),
    )
}

fn value(outcome: &Outcome, quantity: &str, key: &str) -> f64 {
    outcome.summary.iter().find(|row| row.quantity == quantity && row.key == key).unwrap().summary.mean
}

#[test]
fn without_risk_the_value_is_life_expectancy() {
    let outcome = solve("statin: {complication: 0}", "a,60,0,0.5,0.5").unwrap();
    let expectancy = 0.5 + 9.0 * (1.0 - 0.9_f64.powi(30));
    for key in ["a/none", "a/statin"] {
        assert!((value(&outcome, "qaly", key) - expectancy).abs() < 1e-11);
    }
    assert!(value(&outcome, "qaly_gain", "a/aspirin") < 0.0);
    assert_eq!(value(&outcome, "recommended", "a/none"), 1.0);

    let six_months = (1.0 - 1.05_f64.powf(-0.5)) / (1.0 - 1.05_f64.powf(-1.0 / 12.0)) / 12.0;
    let outcome = solve("discount: 0.05", "a,90,0,0,0").unwrap();
    assert!((value(&outcome, "qaly", "a/none") - six_months).abs() < 1e-12);
}

#[test]
fn simulated_lives_agree_with_the_expectation() {
    let harsh = "discount: 0.03, aspirin: {complication: 0.3, survival: 0.8, stroke: 0.5}, \
                 cancer: {resectable: 1 - age / 120}, utility: {on_drug: 0.9}";
    for inputs in [harsh.into(), format!("{harsh}, unresectable: cured")] {
        let outcome =
            solve(&format!("simulate: 40000, {inputs}"), "a,55,20%,0.3,0.9\nb,84,0.6,1,1/4").unwrap();
        for key in ["a/none", "a/aspirin", "a/statin", "b/none", "b/aspirin", "b/statin"] {
            let [exact, simulated, error] = ["qaly", "simulated_qaly", "simulated_qaly_se"]
                .map(|quantity| value(&outcome, quantity, key));
            assert!(
                (exact - simulated).abs() < 4.0 * error && error < 0.05,
                "{key}: {exact} against {simulated}"
            );
        }
    }
}

#[test]
fn the_map_agrees_with_a_patient_on_it() {
    let map = "map: {ages: [70, 50], risks: [0.05], aspirin: [0.9], statin: [0.1]}";
    let outcome = solve(map, "a,70,0.05,0.9,0.1").unwrap();
    let row = &outcome.sheets.iter().find(|sheet| sheet.0 == "map.csv").unwrap().1.rows[1];
    assert_eq!(row[4], Cell::Text("aspirin".into()));
    assert_eq!(
        row[7..],
        ["a/none", "a/aspirin", "a/statin"].map(|key| Cell::Number(value(&outcome, "qaly", key)))
    );
}

#[test]
fn bad_inputs_are_named() {
    for (inputs, patients, expected) in [
        ("", "a,44,0.1,0,0", "resectable"),
        ("", "a,60.5,0.1,0,0", "line 2: found age 60.5"),
        ("", "a,39,0.1,0,0", "covers ages 40 to 90"),
        ("", "a,60,0.1,1.2,0", "line 2 (column aspirin): is 1.2"),
        ("", "a,60,1,0,0", "must sum to at most 1"),
        ("", "a,60,0,0,0\na,61,0,0,0", "`a` is already at"),
        ("cancer: {surgery_death: 0.9}", "a,60,0,0,0", "their sum must be at most 1"),
        ("aspirin: {survival: 0.01}", "a,60,0,0,0", "at most `survival`"),
        ("utility: {strok: 1}", "a,60,0,0,0", "did you mean `stroke`"),
    ] {
        let error = solve(inputs, patients).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
