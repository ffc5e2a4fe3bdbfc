//! A decision's `sensitivity` and `scenarios`, against closed forms and against solving with constants.

use crate::project::{DECISION, PRIORS, Project, STUDY, Said, assert_near, number};
use crate::strategies::{COMPARISON, SEARCH, calibrated};

/// Therapy is worth 7.5 less its cost, and none 5, so therapy leads by 2.5 − cost.
fn priced(cost: &str, rest: &str) -> String {
    format!(
        "solver: therapy-duration
inputs:
  discount: 0.1
  cost: {cost}
  rates: {{cure: 0.2, response: 0, progression: 0, death_treated: 0.1, death_untreated: 0.1, relapse: 1}}
  max_rounds: 1
{rest}
"
    )
}

const TWO: &str = "parameters: {a: {uniform: {min: 0.5, max: 1.5}}, b: {uniform: {min: 0.5, max: 1.5}}}\n";

#[track_caller]
fn decide(project: &Project, text: &str, options: &str, code: i32) -> Said {
    project.write(DECISION, text);
    project.run(&format!("decide {DECISION} --out out --force {options}"), code)
}

fn cell(project: &Project, file: &str, wanted: &[(&str, &str)], column: &str) -> Option<f64> {
    let rows = project.table(&format!("out/{file}"));
    let row = rows.iter().find(|row| wanted.iter().all(|(column, text)| row[*column] == *text))?;
    Some(number(row, column))
}

fn summary(project: &Project, quantity: &str, key: &str, column: &str) -> Option<f64> {
    cell(project, "summary.csv", &[("quantity", quantity), ("key", key)], column)
}

fn tornado(project: &Project, input: &str, column: &str) -> f64 {
    cell(project, "tornado.csv", &[("input", input)], column).unwrap()
}

fn mean_draw(project: &Project, name: &str) -> f64 {
    let draws = project.table("out/draws.csv");
    draws.iter().map(|row| number(row, name)).sum::<f64>() / draws.len() as f64
}

#[test]
fn the_tornado_and_switch_point_match_the_closed_form() {
    let project = Project::new();
    let rest = format!("{TWO}draws: 400\nsensitivity: {{vary: {{a: [0, 4], b: null}}}}");
    decide(&project, &priced("a^2 * b", &rest), "", 0);
    let b = mean_draw(&project, "b");
    assert_near(tornado(&project, "a", "lead_at_low"), 2.5, 1e-9);
    assert_near(tornado(&project, "a", "lead_at_high"), 2.5 - 16.0 * b, 1e-9);
    assert_near(summary(&project, "switch_point", "a", "mean").unwrap(), (2.5 / b).sqrt(), 1e-5);
    // By the delta method, with sd(b) = 1 / √12.
    let error = 0.5 * 2.5f64.sqrt() / (12.0f64 * 400.0).sqrt();
    assert_near(summary(&project, "switch_point", "a", "mcse").unwrap(), error, 0.4 * error);
    assert_near(tornado(&project, "b", "low"), 0.525, 0.03);
    assert_eq!(summary(&project, "switch_point", "b", "mean"), None);
}

#[test]
fn a_subsample_agrees_with_all_the_sets_within_its_error() {
    let project = Project::new();
    let rest = format!("{TWO}draws: 2000\nsensitivity: {{vary: {{a: [0, 4]}}, sets: 50}}");
    decide(&project, &priced("a / 10 + 2 * b", &rest), "", 0);
    let error = tornado(&project, "a", "mcse_at_high");
    assert_near(tornado(&project, "a", "lead_at_high"), 2.1 - 2.0 * mean_draw(&project, "b"), error);
    // The plain mean of 50 sets would have an error of 0.08.
    assert!((0.01..0.025).contains(&error), "{error}");
}

#[test]
fn the_nearest_switch_is_found_and_a_single_solution_uses_the_priors_range() {
    let project = Project::new();
    let rest = "parameters: {a: {normal: {mean: 1.2, sd: 1}}}\nsensitivity: {vary: all}";
    decide(&project, &priced("(a - 1)^2", rest), "", 0).mentions(&["above 2.58"]);
    assert_near(tornado(&project, "a", "high"), 1.2 + 1.96, 0.06);
    assert_near(tornado(&project, "a", "switch_point"), 1.0 + 2.5f64.sqrt(), 1e-5);
    let rest = "parameters: {a: 1}\nsensitivity: {vary: {a: [0, 2]}}";
    decide(&project, &priced("a", rest), "", 0).mentions(&["No input that was varied changes"]);
    assert_near(tornado(&project, "a", "swing"), 2.0, 1e-9);
}

#[test]
fn a_map_and_scenarios_match_the_closed_form() {
    let project = Project::new();
    let rest = format!(
        "{TWO}draws: 200\nsensitivity: {{pairs: [[a, b]]}}\nscenarios: {{dear: {{a: 1.9}}, free: {{a: 0, b: 0}}}}"
    );
    decide(&project, &priced("a + b", &rest), "", 0).mentions(&["1 of 2 scenarios"]);
    let map = project.table("out/two-way.csv");
    assert_eq!(map.len(), 121);
    for row in &map {
        let lead = 2.5 - number(row, "x") - number(row, "y");
        assert_near(number(row, "lead"), lead, 1e-9);
        assert_eq!(row["recommended"] == map[0]["recommended"], lead > 0.0);
    }
    let value = |quantity, key| summary(&project, quantity, key, "mean").unwrap();
    let dear = project.table("out/draws.csv").iter().filter(|row| number(row, "b") > 0.6).count();
    assert_near(value("scenario_probability_optimal", "dear/0"), dear as f64 / 200.0, 1e-12);
    assert_near(value("scenario_lead", "dear"), mean_draw(&project, "b") - 0.6, 1e-9);
    assert_near(value("scenario_lead", "free"), 2.5, 1e-9);
    assert_near(value("scenario_recommended", "free/1"), 1.0, 0.0);
}

#[test]
fn pinning_a_share_rescales_the_others() {
    let project = Project::new();
    let rest = "parameters: {mix: {dirichlet: {x: 2, y: 3, z: 5}}}
scenarios: {most: {mix.x: 0.6}, both: {mix.x: 0.6, mix.z: 0.3}, over: {mix.x: 0.6, mix.z: 0.6}}";
    decide(&project, &priced("mix.y", rest), "", 0).mentions(&["`over`", "can't sum to 1"]);
    assert_near(summary(&project, "scenario_lead", "most", "mean").unwrap(), 2.5 - 0.4 * 3.0 / 8.0, 1e-9);
    assert_near(summary(&project, "scenario_lead", "both", "mean").unwrap(), 2.4, 1e-9);
    assert_eq!(summary(&project, "scenario_lead", "over", "mean"), None);
}

#[test]
fn a_value_that_cannot_be_solved_is_reported() {
    let project = Project::new();
    let rest = format!("{TWO}draws: 20\nsensitivity: {{vary: {{a: [-3, 9]}}}}");
    decide(&project, &priced("sqrt(a) + 0 * b", &rest), "", 0)
        .mentions(&["`a` pinned at -3", "20 of 20 sets"]);
    let row = &project.table("out/tornado.csv")[0];
    assert!(row["lead_at_low"].is_empty() && !row["failure"].is_empty());
    assert_near(number(row, "switch_point"), 6.25, 1e-4);
}

#[test]
fn a_calibrated_input_is_pinned_in_the_model_and_a_fixed_one_is_refused() {
    let project = Project::new();
    project.edit(PRIORS, "parameters:\n", "parameters:\n  scale: 1\n");
    project.edit(STUDY, "dead: p}", "dead: p * scale}");
    project.calibrate("--out run", 0);
    let with = |rest: &str| {
        priced("10 * (1 - alive)", &format!("derived: {{alive: {{endpoint: os, time: 1}}}}\n{rest}"))
    };
    decide(&project, &with("sensitivity: {vary: all}"), "--run run", 0)
        .mentions(&["ignores its correlations"]);
    assert_near(summary(&project, "switch_point", "p", "mean").unwrap(), 0.25, 1e-9);
    assert_eq!(project.table("out/tornado.csv").len(), 1);
    decide(&project, &with("scenarios: {x: {scale: 2}}"), "--run run", 2).mentions(&["built into the model"]);
    decide(&project, &with("scenarios: {x: {alive: 1}}"), "--run run", 2).mentions(&["a derived value"]);
}

#[test]
fn pinned_strategies_match_those_solved_with_a_constant() {
    let project = calibrated();
    let rest = "sensitivity: {vary: {price: [50, 90000]}}\nscenarios: {cheap: {price: 50}}\n";
    decide(&project, &format!("{COMPARISON}{rest}"), "--run run", 0);
    let lead = summary(&project, "scenario_lead", "30000/cheap", "mean").unwrap();
    assert_near(tornado(&project, "price", "lead_at_low").abs(), lead, 1e-6);
    let switch = summary(&project, "switch_point", "30000/price", "mean").unwrap();
    let gap_at = |price: f64| {
        decide(&project, &COMPARISON.replace("cost: price", &format!("cost: {price}")), "--run run", 0);
        let increment = |measure| summary(&project, measure, "never: \"none\"", "mean").unwrap();
        (30000.0 * increment("incremental_qalys") - increment("incremental_costs")).abs()
    };
    assert_near(gap_at(50.0), lead, 1e-6);
    assert_near(gap_at(switch), 0.0, 1e-6);

    // The search's result is still among the strategies.
    decide(&project, &format!("{COMPARISON}{SEARCH}scenarios: {{dear: {{price: 90000}}}}\n"), "--run run", 0);
    assert_near(
        summary(&project, "scenario_probability_optimal", "30000/dear/best_2_visits", "mean").unwrap(),
        0.0,
        0.0,
    );
}

#[test]
fn what_cannot_be_varied_is_refused_with_its_place() {
    let project = Project::new();
    let pairs = format!("sensitivity: {{pairs: [{}]}}", ["[a, k]"; 11].join(", "));
    for (rest, words) in [
        ("sensitivity: {vary: [aa]}", ["sensitivity.vary", "unknown input `aa`"]),
        ("sensitivity: {vary: [b]}", ["sensitivity.vary", "doesn't use it"]),
        ("sensitivity: {vary: [k]}", ["sensitivity.vary", "needs a range"]),
        ("sensitivity: {vary: {a: [2, 1]}}", ["sensitivity.vary.a", "the lower first"]),
        ("sensitivity: {pairs: [[a, a]]}", ["sensitivity.pairs", "two different"]),
        (pairs.as_str(), ["sensitivity.pairs", "the limit is 10"]),
        ("scenarios: {x: {c: 1}}", ["scenarios.x.c", "unknown input `c`"]),
    ] {
        let parameters = TWO.replace("{a:", "{k: 1, a:");
        decide(&project, &priced("a * k", &format!("{parameters}{rest}")), "", 2).mentions(&words);
    }
    project.write("studies/c.csv", "x,y\n1.5,2\n3,7\n");
    project.write("studies/p.csv", "q\n0.3\n0.4\n");
    let tables = "solver: cost-effectiveness
inputs: {cost: c.csv, effect: c.csv, parameters: p.csv, thresholds: 1}
sensitivity: {vary: [q]}";
    decide(&project, tables, "", 2).mentions(&["sensitivity.vary", "column of a table"]);
}
