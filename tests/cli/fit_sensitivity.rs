//! Power-scaling and leave-one-out, against closed forms and refits.

use polars::prelude::{ParquetReader, SerReader};
use statrs::function::beta::ln_beta;
use statrs::function::factorial::ln_binomial;

use crate::patient_runs::with_patients;
use crate::project::{PRIORS, Project, Row, STUDY, TARGETS, assert_near, number};
use crate::report::{assert_says, section};

fn row(project: &Project, source: &str, quantity: &str) -> Row {
    let mut rows = project.table("run/sensitivity.csv").into_iter();
    rows.find(|row| row["source"] == source && row["quantity"] == quantity).expect(source)
}

fn column(project: &Project, file: &str, name: &str) -> Vec<String> {
    let mut cells: Vec<_> = project.table(file).iter().map(|row| row[name].clone()).collect();
    cells.dedup();
    cells
}

/// Within four Monte Carlo errors, which have to be small.
#[track_caller]
fn assert_estimates(row: &Row, [value, error]: [&str; 2], expected: f64) {
    assert!(number(row, error) < 0.08, "{row:?}");
    assert_near(number(row, value), expected, 4.0 * number(row, error));
}

fn beta_prior(project: &Project, alpha: f64, beta: f64) {
    project.write(PRIORS, &format!("parameters:\n  p: {{beta: {{alpha: {alpha}, beta: {beta}}}}}\n"));
}

/// The mean and standard deviation.
fn beta_moments([alpha, beta]: [f64; 2]) -> [f64; 2] {
    let (total, mean) = (alpha + beta, alpha / (alpha + beta));
    [mean, (mean * (1.0 - mean) / (total + 1.0)).sqrt()]
}

#[test]
fn shifts_match_the_conjugate_posterior_and_show_a_conflict() {
    let project = Project::new();
    beta_prior(&project, 25.0, 20.0);
    project.edit(STUDY, "settings:", "derived: {alive: 1 - p, constant: 2}\nsettings:");
    project.calibrate("--out run --ess 4000", 0);
    for (source, [deaths, survivors]) in [("prior:p", [24.0, 19.0]), ("data:os at 1 y", [30.0, 70.0])] {
        let at = |rise: f64| beta_moments([55.0 + rise * deaths, 90.0 + rise * survivors]);
        let ([mean, sd], [nudged_mean, nudged_sd]) = (at(0.0), at(1e-6));
        let found = row(&project, source, "p");
        assert_estimates(&found, ["shift", "mcse"], (nudged_mean - mean) / sd / 1e-6);
        assert_estimates(&found, ["sd_shift", "sd_shift_mcse"], (nudged_sd / sd).ln() / 1e-6);
        assert_estimates(&found, ["doubled", "doubled_mcse"], (at(1.0)[0] - mean) / sd);
        assert_near(number(&row(&project, source, "alive"), "shift"), -number(&found, "shift"), 1e-9);
    }
    assert_eq!(project.table("run/sensitivity.csv").len(), 4);
    assert_eq!(row(&project, "prior:p", "p")["note"], "conflict");
    let said = ["What the results rest on", "opposite directions on p", "its prior", "os at 1 y"];
    assert_says(&section(&project, "rests-on"), &said);
}

#[test]
fn reweighting_matches_refits_of_a_parameter_and_a_lead() {
    let project = Project::with_decision();
    project.edit(STUDY, "sets: 200", "sets: 0");
    // The mean and standard deviation of `p`, and of the lead.
    let fit = |folder: &str, power: f64, choices: &mut Vec<String>| {
        beta_prior(&project, 1.0 + 12.0 * power, 1.0 + 14.0 * power);
        project.calibrate(&format!("--out {folder} --ess 4000"), 0);
        if choices.is_empty() {
            let mut losses = project.table("run/decisions/rounds/summary.csv");
            losses.retain(|row| row["quantity"] == "expected_loss");
            losses.sort_by(|a, b| number(a, "mean").total_cmp(&number(b, "mean")));
            choices.extend(losses.iter().map(|row| format!("value[{}]", row["key"])));
        }
        let sets = project.table(&format!("{folder}/decisions/rounds/draws.csv"));
        let moments = |value: &dyn Fn(&Row) -> f64| {
            let mean = |power| sets.iter().map(|set| value(set).powi(power)).sum::<f64>() / sets.len() as f64;
            [mean(1), (mean(2) - mean(1).powi(2)).sqrt()]
        };
        [
            moments(&|set| number(set, "p")),
            moments(&|set| number(set, &choices[0]) - number(set, &choices[1])),
        ]
    };
    let mut choices = Vec::new();
    let base = fit("run", 1.0, &mut choices);
    for (change, power) in [("halved", 0.5), ("doubled", 2.0)] {
        let refit = fit(change, power, &mut choices);
        for (at, quantity) in ["p", "lead:rounds"].into_iter().enumerate() {
            let moved = (refit[at][0] - base[at][0]) / base[at][1];
            assert!(moved.abs() > 0.2, "{quantity}: {moved}");
            assert_near(number(&row(&project, "prior:p", quantity), change), moved, 0.08);
        }
    }
    assert_says(&section(&project, "rests-on"), &["What the advice rests on", "lead in rounds"]);
}

#[test]
fn each_declaration_is_one_source_and_a_weak_likelihood_is_told_from_a_flat_prior() {
    let project = Project::with_decision();
    let more = "  fixed: 2
  mix: {dirichlet: {a: 3, b: 9}}
  pair: {multivariate_normal: {mean: {x: 0, y: 5}, sd: [1, 2], correlation: [[1], [0.8, 1]]}}
  low: {normal: {mean: 0, sd: 1}}
  high: {normal: {mean: 0, sd: 1}}
constraints: [{increasing: [low, high]}]\n";
    project.write(PRIORS, &(project.read(PRIORS) + more));
    project.calibrate("--out run --ess 4000", 0);
    let sources = ["prior:p", "prior:mix", "prior:pair", "prior:low", "prior:high", "data:os at 1 y"];
    assert_eq!(column(&project, "run/sensitivity.csv", "source"), [sources, sources].concat());
    assert_eq!(row(&project, "prior:p", "lead:rounds")["set"], "accepted");

    let flat = row(&project, "prior:p", "p");
    assert_eq!([&flat["shift"], &flat["note"]], ["0", "flat"]);
    // At a power α, the share is Beta(1 + 2α, 1 + 8α), and the pair's covariance is divided by α.
    let expected = (2.0 * 12.0 - 3.0 * 10.0) / 144.0 / beta_moments([3.0, 9.0])[1];
    assert_estimates(&row(&project, "prior:mix", "mix.a"), ["shift", "mcse"], expected);
    let joint = row(&project, "prior:pair", "pair.y");
    assert_estimates(&joint, ["sd_shift", "sd_shift_mcse"], -0.5);
    assert_eq!(joint["note"], "weak_likelihood");
    // Scaling both ordered priors shrinks the larger value's mean, 1/√π, by 1/√α. Its variance is 1 − 1/π.
    let both: f64 = ["prior:low", "prior:high"]
        .map(|source| number(&row(&project, source, "high"), "shift"))
        .iter()
        .sum();
    assert_near(both, -0.5 / (std::f64::consts::PI - 1.0).sqrt(), 0.1);
}

#[test]
fn leave_one_out_matches_the_beta_binomial_for_a_curve_and_lone_targets() {
    let project = Project::new();
    project.write(
        TARGETS,
        "endpoint,group,time,value,n,source\nos,a,1,0.7,100,\nos,a,2,0.51,100,\nos,a,3,0.33,100,\n\
         os,b,1,0.75,80,north\nos,b,1,0.65,60,south\nos,c,1,0.68,50,\n",
    );
    project.calibrate("--out run --ess 4000", 0);
    let counts = [(30, 70), (19, 51), (18, 33), (20, 60), (21, 39), (16, 34)];
    let [deaths, survivors] = counts.iter().fold([1.0; 2], |[a, b], &(x, y)| [a + x as f64, b + y as f64]);
    let exact = counts.map(|(died, lived): (u64, u64)| {
        ln_binomial(died + lived, died) + ln_beta(deaths, survivors)
            - ln_beta(deaths - died as f64, survivors - lived as f64)
    });
    let terms = project.table("run/loo.csv");
    assert_eq!(terms.len(), exact.len());
    terms.iter().zip(exact).for_each(|(term, exact)| assert_estimates(term, ["elpd_loo", "mcse"], exact));
    let (record, total) = (project.json("run/run.json"), exact.iter().sum::<f64>());
    let variance = exact.iter().map(|one| (one - total / 6.0).powi(2)).sum::<f64>() / 5.0;
    assert_near(record["elpd_loo"].as_f64().unwrap(), total, 0.05);
    assert_near(record["elpd_loo_se"].as_f64().unwrap(), (6.0 * variance).sqrt(), 0.03);
    assert!(record["elpd_loo_reliable"] == true && record["loo_high_pareto_k"] == 0);

    let sources = ["prior:p", "data:os of a", "data:os of b at 1 y (north)", "data:os of b at 1 y (south)"];
    assert_eq!(column(&project, "run/sensitivity.csv", "source")[..4], sources);
    let file = std::fs::File::open(project.path("run/log_likelihood.parquet")).unwrap();
    let pointwise = ParquetReader::new(file).finish().unwrap();
    let names: Vec<_> = pointwise.get_column_names().iter().map(|name| name.to_string()).collect();
    assert_eq!(names[3..], column(&project, "run/loo.csv", "term"));
    let p = number(project.table("run/posterior.csv").last().unwrap(), "p");
    let last = pointwise.column("os of a at 2 y").unwrap().f64().unwrap().last().unwrap();
    assert_near(last, ln_binomial(70, 19) + 19.0 * p.ln() + 51.0 * (1.0 - p).ln(), 1e-6);
}

#[test]
fn a_term_that_decides_the_fit_is_unreliable_without_a_warning() {
    let project = Project::new();
    project.write(TARGETS, "endpoint,time,value,n,hr_tolerance\nos,1,0.7,100,0.05\nos,2,0.5,100,0.05\n");
    project.calibrate("--out run --ess 4000", 0);
    assert_eq!(column(&project, "run/loo.csv", "term"), ["os"]);
    let record = project.json("run/run.json");
    assert!(record["elpd_loo_reliable"] == false && record["elpd_loo_mcse"].is_null(), "{record}");
    assert!(!record["warnings"].to_string().contains("Pareto"));
    assert_says(&section(&project, "rests-on"), &["cross-validation is unreliable"]);
}

#[test]
fn a_cohort_of_patients_is_one_source_that_balances_the_prior() {
    let project = with_patients();
    project.calibrate("--out run", 0);
    assert_eq!(column(&project, "run/loo.csv", "term"), ["patients of late"]);
    // The posterior is nearly normal, so scaling both factors leaves its mean and divides its variance by α.
    let rows = ["prior:death.constant", "data:patients of late"]
        .map(|source| row(&project, source, "death.constant"));
    let total = |name| rows.iter().map(|row| number(row, name)).sum::<f64>();
    assert_near(total("shift"), 0.0, 0.2);
    assert_near(total("sd_shift"), -0.5, 0.2);
    assert!(number(&rows[0], "sd_shift").abs() < 0.05);
}
