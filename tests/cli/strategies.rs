//! The `strategies` solver, through `oncocal decide`.

use crate::project::{DECISION, PRIORS, Project, STUDY, Said, TARGETS, assert_near, number};

const MODEL: &str = "model: tumour-growth
priors: ../priors/priors.yaml
targets: [../targets/targets.csv]
accept: {sets: 24}
settings:
  growth: weibull
  death: weibull
  life_table: ../life.csv
  tests:
    scan: {distant: [0, 0.5, 0.8, 0.9, 1]}
  schedules:
    routine: [{weeks: [52, 104], tests: [scan]}]
  phases:
    early: {schedule: routine, sites: [distant]}
  groups:
    all:
      enter: [{phase: early}]
      people: [{sex: female, age: 60}]
    cured:
      enter: [{phase: early, treatment: cure}]
      people: [{sex: female, age: 60}]
";

const PARAMETERS: &str = "parameters:
  growth.shape: 1
  growth.constant: {normal: {mean: 0, sd: 0.3}}
  growth.step.small: 1
  growth.step.medium: 1.5
  growth.step.large: 2
  growth.step.symptomatic: 2
  start.early: {shares: {absent: 0.4, dormant: 0.4, distant: 0.2}}
  start.early.cure: {shares: {absent: 1, dormant: 0}}
  death.shape: 1
  death.constant: 0
";

pub const COMPARISON: &str = "solver: strategies
parameters:
  price: {uniform: {min: 100, max: 300}}
inputs:
  group: all
  thresholds: [30000]
  settings:
    define: {death.treatment.drug: -1.5}
    tests: {scan: {cost: price}}
    treatments: {drug: {cost: 2000}}
    treatment_rules:
      - {phase: distant, when: {size: [micro, small]}, treatment: drug}
      - {phase: distant, treatment: none}
  strategies:
    usual: {}
    'never: \"none\"': {schedules: {routine: []}}
";

pub const SEARCH: &str =
    "  search: {schedule: routine, tests: [scan], visits: 2, weeks: {from: 13, to: 104, every: 13}}\n";

/// People die of other causes at 70 exactly.
pub fn calibrated() -> Project {
    let project = Project::new();
    project.write(STUDY, MODEL);
    project.write(PRIORS, PARAMETERS);
    project.write(TARGETS, "endpoint,group,time,value,n\nrfi,all,2,0.6,100\n");
    let ages: String = (60..=70).map(|age| format!("{age},female,{}\n", u8::from(age == 70))).collect();
    project.write("life.csv", &format!("age,sex,qx\n{ages}"));
    project.calibrate("--out run", 0);
    project
}

#[track_caller]
fn decide(project: &Project, text: &str, code: i32) -> Said {
    project.write(DECISION, text);
    project.run(&format!("decide {DECISION} --run run --out out --force"), code)
}

fn mean(project: &Project, quantity: &str, key: &str) -> f64 {
    let summary = project.table("out/summary.csv");
    number(summary.iter().find(|row| row["quantity"] == quantity && row["key"] == key).unwrap(), "mean")
}

#[test]
fn the_cured_match_the_closed_form_set_by_set() {
    let project = calibrated();
    let text = COMPARISON.replace("group: all", "group: cured");
    let settings = "  settings:\n    discount: {costs: 0.05, effects: 0.02}\n";
    decide(&project, &text.replace("  settings:\n", settings), 0);
    let draws = project.table("out/draws.csv");
    assert_eq!(draws.len(), 24);
    for row in &draws {
        let cost = number(row, "price")
            * [52.0, 104.0].map(|week: f64| 1.05f64.powf(-week * 7.0 / 365.25)).iter().sum::<f64>();
        assert_near(number(row, "costs[usual]"), cost, 1e-3 * cost);
        assert_near(number(row, "incremental_costs[never: \"none\"]"), -cost, 1e-3 * cost);
        assert_near(number(row, "life_years[usual]"), 10.0, 0.02);
        assert_near(number(row, "qalys[usual]"), (1.0 - 1.02f64.powi(-10)) / 1.02f64.ln(), 2e-3);
        assert_near(number(row, "visits[usual]"), 2.0, 1e-3);
    }
}

#[test]
fn schedules_are_compared_reliably_only_if_lead_time_is_preserved() {
    let project = calibrated();
    // Without the drug, nothing treats an earlier finding differently.
    let comparison = COMPARISON.replace("death.treatment.drug: -1.5", "death.treatment.drug: 0");
    project.write(DECISION, &format!("{comparison}{SEARCH}"));
    project.edit(STUDY, "settings:\n", &format!("decisions: [../{DECISION}]\nsettings:\n"));
    let gain = |run: &str| {
        let name = project.json(&format!("{run}/run.json"))["decisions"][0].as_str().unwrap().to_owned();
        let summary = project.table(&format!("{run}/decisions/{name}/summary.csv"));
        let gains = summary.iter().filter(|row| row["quantity"] == "incremental_life_years");
        gains.map(|row| number(row, "mean").abs()).fold(0.0, f64::max)
    };
    project.calibrate("--out lost", 0).mentions(&["IS UNRELIABLE", "`lead_time: preserved`"]);
    assert_eq!(
        project.json("lost/run.json")["unreliable_decisions"],
        project.json("lost/run.json")["decisions"]
    );
    assert!(gain("lost") > 0.05 && project.read("lost/report.html").contains("is unreliable"));

    project.edit(STUDY, "settings:\n", "settings:\n  lead_time: preserved\n");
    project.calibrate("--out preserved", 0).mentions(&["no evidence against the visits"]);
    assert!(
        gain("preserved") < 2e-3
            && !project.read("preserved/report.html").to_lowercase().contains("unreliable")
    );

    let changed = comparison.replace("  settings:\n", "  settings:\n    lead_time: preserved\n");
    decide(&project, &changed, 0)
        .mentions(&["UNRELIABLE", "not the one that the parameters were calibrated with"]);
}

#[test]
fn the_engines_agree_and_threads_change_nothing() {
    let project = calibrated();
    decide(&project, &format!("{COMPARISON}{SEARCH}"), 0).mentions(&["UNRELIABLE", "shortens life"]);
    project.run(&format!("decide {DECISION} --run run --out alone --threads 1"), 0);
    assert_eq!(project.snapshot("out"), project.snapshot("alone"));
    let gain = || mean(&project, "incremental_qalys", "never: \"none\"");
    let exact = gain();
    decide(&project, &format!("{COMPARISON}  engine: microsim\n  patients: 50000\n"), 0);
    assert!(exact < -0.2);
    assert_near(gain(), exact, 0.03);
}

#[test]
fn both_searches_find_the_best_of_every_schedule_listed_by_hand() {
    let project = calibrated();
    let pairs: Vec<_> =
        (1..=8).flat_map(|first| (first + 1..=8).map(move |second| [13 * first, 13 * second])).collect();
    let listed = |pair: &[u32; 2]| {
        format!("    '{pair:?}': {{schedules: {{routine: [{{weeks: {pair:?}, tests: [scan]}}]}}}}\n")
    };
    decide(&project, &format!("{COMPARISON}{}", pairs.iter().map(listed).collect::<String>()), 0);
    let benefit = |key: &str| 30000.0 * mean(&project, "qalys", key) - mean(&project, "costs", key);
    let scored = pairs.iter().map(|pair| (pair, benefit(&format!("{pair:?}"))));
    let (best, most) = scored.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
    for (method, said) in [("auto", "all 28 schedules"), ("local", "a local search")] {
        let search = SEARCH.replace("visits:", &format!("method: {method}, visits:"));
        decide(&project, &format!("{COMPARISON}{search}"), 0).mentions(&[said]);
        let weeks: Vec<_> =
            project.table("out/visits.csv").iter().map(|row| number(row, "week") as u32).collect();
        assert_eq!(weeks, best);
        assert_near(benefit("best_2_visits"), most, 30000.0 * 2e-3);
    }
}

#[test]
fn changes_that_do_nothing_and_sets_that_fail_are_pointed_out() {
    let project = calibrated();
    decide(&project, &COMPARISON.replace("{routine: []}", "{rutine: []}"), 0)
        .mentions(&["same results as `usual`"]);
    decide(&project, &COMPARISON.replace("cost: price", "cost: price - 200"), 0)
        .mentions(&["could not be solved"]);
    let overruled = "    own: {groups: {all: {enter: [{phase: early, schedule: routine}]}}, \
                     schedules: {other: []}, phases: {early: {schedule: other}}}\n";
    let search = SEARCH.replace("schedule: routine", "strategy: own, schedule: other");
    decide(&project, &format!("{COMPARISON}{overruled}{search}"), 0).mentions(&["overrules", "mean nothing"]);
}

#[test]
fn bad_input_names_its_place_and_cause() {
    let project = calibrated();
    let good = format!("{COMPARISON}{SEARCH}");
    let changes = [
        ("group: all", "group: al", ["inputs.group", "`all`"]),
        ("group: all", "group: all\n  reference: usal", ["inputs.reference", "`usual`"]),
        ("group: all", "group: all\n  patients: 10", ["inputs.patients", "microsim"]),
        ("treatment: drug", "treatment: drugg", ["treatment_rules[0]", "`drug`"]),
        ("usual: {}", "usual: {schedule: {}}", ["inputs.strategies.usual", "`schedules`"]),
        ("schedule: routine", "schedule: rutine", ["search.schedule", "`routine`"]),
        ("tests: [scan]", "tests: [scn]", ["search.tests", "`scan`"]),
        ("visits: 2", "visits: 9", ["search.visits", "from 1 to 8"]),
        ("visits: 2", "visits: 2, keep_visits: true", ["inputs.search", "already done in week 52"]),
        ("every: 13", "every: 0", ["search.weeks", "above 0"]),
    ];
    for (from, to, words) in changes {
        decide(&project, &good.replace(from, to), 2).mentions(&words);
    }
    project.write(DECISION, &good);
    project.run(&format!("decide {DECISION}"), 2).mentions(&["--run"]);
}

#[test]
fn the_simulations_error_matches_its_spread_over_seeds_and_hides_a_small_difference() {
    let project = calibrated();
    let later = "    later: {schedules: {routine: [{weeks: [52, 104.1], tests: [scan]}]}}\n";
    project.write(DECISION, &format!("{COMPARISON}{later}  engine: microsim\n  patients: 1000\n"));
    let (mut gains, mut errors, mut dominated) = (Vec::new(), 0.0, 0);
    for seed in 1..=20 {
        project.run(&format!("decide {DECISION} --run run --seed {seed} --out out --force"), 0);
        let summary = project.table("out/summary.csv");
        let row = summary
            .iter()
            .find(|row| row["quantity"] == "incremental_qalys" && row["key"].starts_with("never"));
        gains.push(number(row.unwrap(), "mean"));
        errors += number(row.unwrap(), "engine_error") / 20.0;
        dominated += summary.iter().filter(|row| row["quantity"] == "dominated").count();
    }
    let centre = gains.iter().sum::<f64>() / 20.0;
    let sd = (gains.iter().map(|gain| (gain - centre).powi(2)).sum::<f64>() / 19.0).sqrt();
    assert_near(errors / (2.0 * sd), 1.0, 0.45);
    assert!(dominated <= 2, "{dominated}");
}
