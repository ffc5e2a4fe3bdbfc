//! Decision files from text to outcome, on problems with closed forms.

use super::{Decision, Options, Outcome, limit};
use crate::error::{Error, Result};
use crate::input::Place;
use crate::math::stats::Summary;
use crate::output::{Cell, Figure};
use crate::progress::Silent;

/// Stopping is worth 5, and one round 7.5 less its cost.
const INPUTS: &str = "
inputs:
  discount: 0.1
  cost: COST
  rates: {cure: 0.2, response: 0, progression: 0, death_treated: 0.1, death_untreated: 0.1, relapse: 1 / i}
  max_rounds: 1
";

fn file(header: &str, cost: &str) -> String {
    format!("solver: therapy-duration\n{header}{}", INPUTS.replace("COST", cost))
}

fn read(text: &str) -> Result<Decision> {
    Decision::read(&Place::from_text("decision.yaml", text)?, "test", None)
}

fn solve(text: &str) -> Result<Outcome> {
    read(text)?.solve(
        None,
        &Options { seed: 1, refinement: 0, explains: true, repeats: false },
        &Silent,
        &Default::default(),
    )
}

fn row(outcome: &Outcome, quantity: &str, key: &str) -> Summary {
    outcome.summary.iter().find(|row| row.quantity == quantity && row.key == key).unwrap().summary
}

const UNCERTAIN: &str = "draws: 20000\nparameters: {price: {uniform: {min: 0, max: 4}}}";

fn solve_seeded(decision: &Decision, seed: u64) -> Outcome {
    let options = Options { seed, refinement: 0, explains: true, repeats: false };
    decision.solve(None, &options, &Silent, &Default::default()).unwrap()
}

#[test]
fn probabilities_and_losses_match_the_closed_form() {
    let outcome = solve(&file(UNCERTAIN, "price")).unwrap();
    let near = |found: f64, wanted: f64| assert!((found - wanted).abs() < 0.02, "{found} is not {wanted}");
    near(row(&outcome, "probability_optimal", "1").mean, 2.5 / 4.0);
    near(row(&outcome, "expected_loss", "0").mean, 2.5 * 2.5 / 8.0);
    near(row(&outcome, "evpi", "").mean, 1.5 * 1.5 / 8.0);
    near(row(&outcome, "value", "1").lower, 7.5 - 3.9);
    assert_eq!(row(&outcome, "recommended", "1").mean, 1.0);
    assert_eq!(outcome.draws.columns[..4], [".draw", "price", "value[0]", "value[1]"]);
    let saved = serde_json::to_string(&outcome.figures).unwrap();
    assert_eq!(serde_json::from_str::<Vec<Figure>>(&saved).unwrap(), outcome.figures);
}

#[test]
fn the_best_mean_is_recommended_even_when_it_is_seldom_best() {
    // The cost is under 2.5 in 63% of sets, but averages 3.2.
    let outcome = solve(&file(UNCERTAIN, "16 * (price / 4)^4")).unwrap();
    assert!(row(&outcome, "probability_optimal", "1").mean > 0.55);
    assert!(outcome.advice[0].starts_with("Recommended: no therapy"), "{:?}", outcome.advice);
}

#[test]
fn a_lead_within_monte_carlo_error_is_pointed_out() {
    let is_close =
        |cost| solve(&file(UNCERTAIN, cost)).unwrap().advice.concat().contains("within Monte Carlo");
    assert!(is_close("price + 0.5") && !is_close("price"));
}

#[test]
fn monte_carlo_errors_match_the_closed_form() {
    // An estimated error has noise of its own, so four are averaged.
    let decision = read(&file(UNCERTAIN, "price")).unwrap();
    let outcomes = [1, 2, 3, 4].map(|seed| solve_seeded(&decision, seed));
    let outcome = &outcomes[0];
    // The loss is 0 with chance 5/8, and otherwise uniform from 0 to 1.5.
    let variances = [("probability_optimal", "1", 15.0 / 64.0), ("evpi", "", 9.0 / 32.0 - 81.0 / 1024.0_f64)];
    for (quantity, key, variance) in variances {
        let rows = outcomes.iter().flat_map(|outcome| &outcome.summary);
        let found: f64 =
            rows.filter(|row| row.quantity == quantity && row.key == key).map(|row| row.mcse / 4.0).sum();
        assert!((found / (variance / 20000.0).sqrt() - 1.0).abs() < 0.05, "{quantity}: {found}");
    }
    assert_eq!(outcome.advice[1].matches("(Monte Carlo error 0.").count(), 2, "{}", outcome.advice[1]);
}

#[test]
fn the_assumed_inputs_are_the_parameters_in_use_and_the_numbers_written() {
    let header = "parameters: {price: {uniform: {min: 0, max: 4}}, idle: 1, kept: 0.5}";
    let text =
        file(header, "price").replace("cure: 0.2", "cure: 0.2 * kept^i").replace("1 / i", "(1 - kept) / i");
    let assumed = read(&text).unwrap().assumptions(None);
    let found: Vec<_> = assumed.iter().map(|one| format!("{} = {}", one.name, one.value)).collect();
    let wanted = [
        "price = {uniform: {min: 0, max: 4}}",
        "kept = 0.5",
        "discount = 0.1",
        "rates.cure = 0.2 * kept^i",
        "rates.response = 0",
        "rates.progression = 0",
        "rates.death_treated = 0.1",
        "rates.death_untreated = 0.1",
    ];
    assert_eq!(found, wanted);
}

#[test]
fn only_differences_that_matter_and_exceed_their_errors_are_reported() {
    let over = |seed, draws, [min, max]: [f64; 2]| {
        let header =
            format!("draws: {draws}\nparameters: {{price: {{uniform: {{min: {min}, max: {max}}}}}}}");
        let decision = read(&file(&header, "price")).unwrap();
        solve_seeded(&decision, seed)
    };
    let found = limit::differences(&over(1, 1000, [2.0, 2.6]), &over(2, 1000, [1.0, 5.0]));
    for (difference, words) in found.iter().zip(["recommends no therapy", "as wide", "EVPI"]) {
        assert!(difference.contains(words), "{difference}");
    }
    assert_eq!(found.len(), 3);
    // At a tie, half of all pairs of samples recommend differently by chance.
    let alarms = (0..100).filter(|&seed| {
        !limit::differences(&over(seed, 200, [1.0, 4.0]), &over(seed + 100, 200, [1.0, 4.0])).is_empty()
    });
    assert!(alarms.count() <= 8);
}

#[test]
fn ties_are_shared_and_the_shorter_plan_is_recommended() {
    let outcome = solve(&file("", "2.5")).unwrap();
    assert_eq!(row(&outcome, "probability_optimal", "1").mean, 0.5);
    assert_eq!(row(&outcome, "recommended", "0").mean, 1.0);
}

#[test]
fn without_draws_the_medians_are_solved_once() {
    let outcome = solve(&file("parameters: {price: {uniform: {min: 0, max: 4}}}", "price")).unwrap();
    assert!((row(&outcome, "value", "1").mean - 5.5).abs() < 1e-9);
    assert_eq!(outcome.draws.rows.len(), 1);
    assert!(outcome.warnings[0].contains("draws"));
}

#[test]
fn failed_sets_are_counted_and_keep_their_rows() {
    let outcome = solve(&file(UNCERTAIN, "price - 1")).unwrap();
    let mut failed = 0;
    for row in &outcome.draws.rows {
        let below = matches!(row[1], Cell::Number(price) if price < 1.0);
        assert_eq!(matches!(row.last(), Some(Cell::Text(reason)) if reason.contains("cost")), below);
        assert_eq!(row[2] == Cell::Empty, below);
        failed += usize::from(below);
    }
    assert_eq!(outcome.draws.rows.len(), 20000);
    assert!(outcome.warnings[0].starts_with(&format!("{failed} of 20000 sets")));
}

#[test]
fn bad_input_is_refused_when_the_file_is_read() {
    let good = file(UNCERTAIN, "price");
    let changes = [
        ("death_untreated: 0.1", "death_untreated: 0.1 - i", "-0.9 at i = 1"),
        ("cure: 0.2", "cure: 1 / i", "rates.cure"),
        ("discount: 0.1", "discount: 0", "above 0"),
        ("discount: 0.1", "discount: 0.1 + i", "every round"),
        ("max_rounds: 1", "max_rounds: 1.5", "whole number"),
        ("max_rounds: 1", "max_rounds: 1\n  utility: {detectable: 1.2}", "from 0 to 1"),
        ("cost: price", "cost: prise", "`price`"),
        ("therapy-duration", "therapy-duraton", "`therapy-duration`"),
        ("draws: 20000", "derived: {alive: {endpoint: os, time: 1}}", "--run"),
    ];
    for (from, to, wanted) in changes {
        let error = read(&good.replace(from, to)).err().unwrap();
        assert!(matches!(error, Error::Input { .. }) && error.to_string().contains(wanted), "{to}: {error}");
    }
}

#[test]
fn input_that_is_bad_in_every_set_is_an_input_error() {
    assert!(matches!(solve(&file(UNCERTAIN, "price - 5")), Err(Error::Input { .. })));
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| solve(&file(UNCERTAIN, "price")).unwrap())
    });
    assert!(one.summary == three.summary && one.draws == three.draws);
}

#[test]
fn the_input_that_decides_is_named_and_an_idle_one_is_not() {
    let header =
        "draws: 500\nparameters: {price: {uniform: {min: 0, max: 4}}, idle: {uniform: {min: 0, max: 1}}}";
    let outcome = solve(&file(header, "price + 0 * idle")).unwrap();
    let rows = &outcome.sheets.iter().find(|sheet| sheet.0 == "drivers.csv").unwrap().1.rows;
    assert_eq!(rows[0][1], Cell::Text("price".into()));
    assert!(matches!(rows[0][3], Cell::Number(correlation) if (correlation + 1.0).abs() < 1e-12));
    let sentence = outcome.advice.iter().find(|line| line.contains("turns most on")).unwrap();
    assert!(sentence.contains("price (100%)") && !sentence.contains("idle"), "{sentence}");
}

#[test]
fn timing_inputs_out_of_range_are_named_with_their_period() {
    let timing = "solver: treatment-timing
inputs: {periods: 20, cure_treated: 0.5, cure_untreated: 0.2, treatment_cost: 1, illness_cost: 1}";
    assert_eq!(row(&solve(timing).unwrap(), "optimum_is", "now").mean, 1.0);
    for (right, wrong, words) in [
        ("treated: 0.5", "treated: 0.25 * t", ["cure_treated", "t = 5"]),
        ("illness_cost: 1", "illness_cost: 1 / (t - 1)", ["illness_cost", "t = 1"]),
        ("periods: 20", "periods: 1e6", ["periods", "from 1 to 5000"]),
    ] {
        let error = solve(&timing.replace(right, wrong)).unwrap_err();
        assert!(
            matches!(error, Error::Input { .. }) && words.iter().all(|word| error.to_string().contains(word)),
            "{error}"
        );
    }
}
