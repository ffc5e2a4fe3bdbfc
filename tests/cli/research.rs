//! Variance shares and the value of studies, against closed forms and exact enumerations.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use statrs::distribution::{ContinuousCDF, Normal};
use statrs::function::factorial::{ln_binomial, multinomial};
use statrs::function::gamma::ln_gamma;

use crate::project::{PRIORS, Project, STUDY, TARGETS, assert_near, number};

const DECIDE: &str = "decide value.yaml --out out --force";

/// `a` and `b` are standard normal with correlation 0.6, and `c` and `idle` are independent of all the others.
/// The lead of `new` is a + b + c² − 0.5 at a threshold of 1, so its mean is 0.5 and its variance 3.2 + 2.
fn tables(sets: usize, research: &str) -> Project {
    let mut stream = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let mut texts = ["old,new\n", "old,new\n", "a,b,c,idle\n"].map(String::from);
    for _ in 0..sets {
        let [a, own, c, idle] = [(); 4].map(|_| stream.sample::<f64, _>(StandardNormal));
        let b = 0.6 * a + 0.8 * own;
        texts[0] += "0,0.5\n";
        texts[1] += &format!("0,{}\n", a + b + c * c);
        texts[2] += &format!("{a},{b},{c},{idle}\n");
    }
    let project = Project::new();
    ["c.csv", "e.csv", "p.csv"].iter().zip(&texts).for_each(|(name, text)| project.write(name, text));
    let inputs =
        "cost: c.csv, effect: e.csv, parameters: p.csv, thresholds: 1, parameter_groups: {both: [a, b]}";
    project.write("value.yaml", &format!("solver: cost-effectiveness\ninputs: {{{inputs}}}\n{research}"));
    project
}

/// Stopping is worth 5, and one round 7.5 less its `cost`.
fn write_rounds(project: &Project, cost: &str, keys: &str) {
    let rates =
        "cure: 0.2, response: 0, progression: 0, death_treated: 0.1, death_untreated: 0.1, relapse: 1";
    let inputs = format!("discount: 0.1, cost: {cost}, max_rounds: 1, rates: {{{rates}}}");
    project.write("value.yaml", &format!("solver: therapy-duration\ninputs: {{{inputs}}}\n{keys}"));
}

/// A row's mean and Monte Carlo error.
fn found(project: &Project, quantity: &str, key: &str) -> (f64, f64) {
    let summary = project.table("out/summary.csv");
    let row = summary.iter().find(|row| row["quantity"] == quantity && row["key"] == key);
    let row = row.unwrap_or_else(|| panic!("no {quantity} for {key}"));
    (number(row, "mean"), number(row, "mcse"))
}

/// Within three of its own Monte Carlo errors, which must be under `largest_error`.
#[track_caller]
fn assert_estimates((value, error): (f64, f64), wanted: f64, largest_error: f64) {
    assert!(error > 0.0 && error < largest_error, "the error is {error}");
    assert_near(value, wanted, 3.0 * error);
}

#[test]
fn shares_of_correlated_normal_inputs_match_their_closed_form() {
    let project = tables(10_000, "");
    project.run(DECIDE, 0).mentions(&["turns most on", "by share of its variance"]);
    // E(lead | a) has the slope 1.6. `c` has no correlation with the lead.
    for (input, variance) in [("a", 2.56), ("b", 2.56), ("c", 2.0), ("idle", 0.0), ("both", 3.2)] {
        assert_estimates(found(&project, "variance_share", &format!("1/{input}")), variance / 5.2, 0.015);
    }
    let drivers = project.table("out/drivers.csv");
    assert_eq!([&drivers[0]["parameter"], &drivers[0]["correlation_with_lead"]], ["both", ""]);
    assert_eq!(number(&drivers[0], "variance_share"), found(&project, "variance_share", "1/both").0);
}

#[test]
fn a_normal_study_matches_its_closed_form() {
    let research = "population: 1000\nresearch:\n  trial:\n    sizes: [400, 1, 16]\n    \
                    observe: [{normal: {mean: a, sd: 2}}]\n    cost: {fixed: 10, each: 1}\n";
    let project = tables(10_000, research);
    project.run(DECIDE, 0).mentions(&["is best with 16 patients"]);
    for size in [1.0_f64, 16.0, 400.0] {
        // The standard deviation of the lead's posterior mean, and the unit normal loss.
        let sd = 1.6 * (size / (size + 4.0)).sqrt();
        let z = 0.5 / sd;
        let wanted = sd * (-z * z / 2.0).exp() / TAU.sqrt() - 0.5 * Normal::standard().cdf(-z);
        let key = format!("1/trial/{size}");
        let evsi = found(&project, "evsi", &key);
        assert_estimates(evsi, wanted, 0.02);
        assert_near(found(&project, "net_gain", &key).0, 1000.0 * evsi.0 - 10.0 - size, 1e-6);
    }
    assert_eq!(found(&project, "best_size", "1/trial").0, 16.0);
    assert_near(found(&project, "population_evpi", "1").0, 1000.0 * found(&project, "evpi", "1").0, 1e-6);
    assert_eq!(project.table("out/research.csv").len(), 3);
    assert!(project.read("out/net-gain.svg").contains("trial"));

    project.edit("value.yaml", "each: 1", "each: 0");
    project.run(DECIDE, 0).mentions(&["the largest size tried"]);
    project.edit("value.yaml", "fixed: 10", "fixed: 1000");
    project.run(DECIDE, 0).mentions(&["repays its cost at none of its sizes"]);
    assert_eq!(found(&project, "best_size", "1/trial").0, 0.0);
}

#[test]
fn a_binomial_study_matches_the_beta_binomial_sum() {
    let project = Project::new();
    let keys = "draws: 10000\nparameters: {harm: {beta: {alpha: 2, beta: 7}}}\npopulation: 100\n\
                research: {trial: {sizes: [1, 10, 200], observe: [{binomial: harm}], cost: {each: 0.1}}}";
    write_rounds(&project, "10 * harm", keys);
    project.run(DECIDE, 0).mentions(&["`cost` is taken to be in discounted QALYs"]);
    let ln_beta = |a: f64, b: f64| ln_gamma(a) + ln_gamma(b) - ln_gamma(a + b);
    for size in [1, 10, 200] {
        let gain = |events: u64| {
            let (a, b) = (2.0 + events as f64, 7.0 + (size - events) as f64);
            let chance = (ln_binomial(size, events) + ln_beta(a, b) - ln_beta(2.0, 7.0)).exp();
            chance * (10.0 * a / (a + b) - 2.5).max(0.0)
        };
        assert_estimates(found(&project, "evsi", &format!("trial/{size}")), (0..=size).map(gain).sum(), 0.01);
    }
    assert_near(found(&project, "variance_share", "harm").0, 1.0, 1e-6);
}

/// Sums over every outcome of `size` patients in four cells, weighting each set by its likelihood.
fn enumerated_evsi(size: u64, cells: &[[f64; 4]], leads: &[f64]) -> f64 {
    let mut total = 0.0;
    for first in 0..=size {
        for second in 0..=size - first {
            for third in 0..=size - first - second {
                let counts = [first, second, third, size - first - second - third];
                let weighted = |(cells, lead): (&[f64; 4], &f64)| {
                    lead * cells
                        .iter()
                        .zip(counts)
                        .map(|(cell, count)| cell.powi(count as i32))
                        .product::<f64>()
                };
                total +=
                    multinomial(size, &counts) * cells.iter().zip(leads).map(weighted).sum::<f64>().max(0.0);
            }
        }
    }
    (total - leads.iter().sum::<f64>().max(0.0)) / leads.len() as f64
}

#[test]
fn a_survival_study_matches_an_enumeration_of_its_outcomes() {
    let project = Project::new();
    for (old, new) in [
        ("[alive, dead]", "[alive, sick, dead]"),
        ("alive: {dead: p}", "alive: {sick: q}\n    sick: {dead: p}"),
        ("os: alive", "os: 1 - dead\n    deaths: dead\n    ill: sick"),
        ("sets: 200", "sets: 1000, max_deviance: auto"),
    ] {
        project.edit(STUDY, old, new);
    }
    project.write(
        PRIORS,
        "parameters: {p: {uniform: {min: 0.2, max: 0.9}}, q: {uniform: {min: 0.05, max: 0.5}}}",
    );
    project.write(TARGETS, "endpoint,time,value,n\nos,3,0.7,10\n");
    project.calibrate("--out run", 0);
    let research = "research:\n  \
        whole: {sizes: [4, 20], observe: [{endpoint: os, times: [2, 4, 8]}]}\n  \
        incidence: {sizes: [4, 20], observe: [{endpoint: deaths, times: [2, 4, 8]}]}\n  \
        later: {sizes: [4, 20], observe: [{endpoint: os, given: 3, times: [4, 5, 7]}]}\n";
    write_rounds(&project, "9 * q", research);
    let decide = format!("{DECIDE} --run run");
    project.run(&decide, 0);
    let draws = project.table("out/draws.csv");
    let leads: Vec<_> = draws.iter().map(|row| 2.5 - 9.0 * number(row, "q")).collect();
    for (study, times) in [("whole", [0, 2, 4, 8]), ("incidence", [0, 2, 4, 8]), ("later", [3, 4, 5, 7])] {
        let cells = |(p, q): (f64, f64)| {
            let step = |(well, sick): (f64, f64), _| (well * (1.0 - q), well * q + sick * (1.0 - p));
            let [start, a, b, c] =
                times.map(|time| (0..time).fold((1.0, 0.0), step)).map(|(well, sick)| well + sick);
            [start - a, a - b, b - c, c].map(|cell| cell / start)
        };
        let cells: Vec<_> = draws.iter().map(|row| cells((number(row, "p"), number(row, "q")))).collect();
        for size in [4, 20] {
            let wanted = enumerated_evsi(size, &cells, &leads);
            assert_estimates(found(&project, "evsi", &format!("{study}/{size}")), wanted, 0.03);
        }
    }
    project.edit("value.yaml", "endpoint: deaths, times: [2,", "endpoint: ill, times: [1, 2,");
    project.run(&decide, 2).mentions(&["research.incidence.observe[0]", "both rises and falls"]);
    project.edit("value.yaml", "[4, 5, 7]", "[3, 5, 7]");
    project.run(&decide, 2).mentions(&["research.later.observe[0].times[0]", "after 3"]);
}

#[test]
fn few_sets_and_an_idle_observation_get_warnings() {
    let research = "research: {trial: {sizes: [10], observe: [{normal: {mean: a, sd: 1}}, {binomial: 0.5}]}}";
    tables(100, research).run(DECIDE, 0).mentions(&["with only 100 sets the EVSI", "teaches nothing"]);
    tables(40, research).run(DECIDE, 0).mentions(&["EVSI is left out"]);
}

#[test]
fn bad_research_is_named_with_its_place() {
    let research =
        "population: 10\nresearch: {trial: {sizes: [5, 20], observe: [{normal: {mean: a, sd: 2}}]}}";
    let normal = "normal: {mean: a, sd: 2}";
    for (old, new, words) in [
        ("20]", "0]", ["sizes[1]", "from 1 to 10,000,000"]),
        ("20]", "2.5]", ["sizes[1]", "whole number"]),
        ("20]", "1e8]", ["sizes[1]", "from 1 to 10,000,000"]),
        ("20]", "5]", ["sizes[1]", "repeated"]),
        ("population: 10", "population: -1", ["population", "from 1"]),
        ("mean: a", "mean: idel", ["normal.mean", "did you mean `idle`"]),
        ("sd: 2", "sd: 0", ["normal.sd", "above 0"]),
        ("sd: 2}", "sd: 2}, binomial: 0.5", ["observe[0]", "exactly one"]),
        (normal, "binomial: a", ["observe[0].binomial", "from 0 to 1"]),
        (normal, "endpoint: os, times: [1]", ["observe[0]", "needs a run"]),
    ] {
        let project = tables(60, research);
        project.edit("value.yaml", old, new);
        project.run(DECIDE, 2).mentions(&words);
    }
    let project = Project::new();
    write_rounds(&project, "1", "research: {trial: {sizes: [5], observe: [{binomial: 0.5}]}}");
    project.run(DECIDE, 2).mentions(&["(research)", "solved only once"]);
}

#[test]
fn a_runner_up_that_never_wins_does_not_hide_the_real_doubt() {
    let project = tables(200, "");
    let mut texts = ["old,twin,new\n"; 2].map(String::from);
    for row in project.table("p.csv") {
        texts[0] += &format!("0,{},0.5\n", 0.01 * number(&row, "c").exp());
        texts[1] += &format!("0,0,{}\n", row["a"]);
    }
    project.write("c.csv", &texts[0]);
    project.write("e.csv", &texts[1]);
    project.run(DECIDE, 0).mentions(&["lead over twin", "The lead over new turns most on a ("]);
}
