//! Checks against the source paper's tables, and against simulated patients.

use rand::RngExt;

use super::course::{Course, Stage};
use super::{cohort, conditions};
use crate::decide::{Decision, Options, Outcome};
use crate::error::Result;
use crate::input::Place;
use crate::math::random::{Stream, stream};
use crate::math::stats::{mean, variance};
use crate::model::therapy::Round;
use crate::output::Cell;
use crate::progress::Silent;

/// The paper's Example 2.5.
fn example(discount: f64, max_rounds: i32) -> Course {
    Course::new(&example_stages(max_rounds), discount)
}

fn example_stages(max_rounds: i32) -> Vec<Stage> {
    let stage = |taken: i32| Stage {
        rates: Round {
            cure: 0.4_f64.powi(taken + 1),
            response: 0.15,
            progression: 0.12,
            death_treated: 0.13,
            death_untreated: 0.13,
            relapse: 0.15,
        },
        cost: 3.0,
        utility_undetectable: 1.0,
        utility_detectable: 1.0,
    };
    (0..=max_rounds).map(stage).collect()
}

fn assert_percentages(found: &[f64], whole: f64, printed: &[f64]) {
    for (found, printed) in found.iter().zip(printed) {
        assert!((100.0 * found / whole - printed).abs() < 0.011, "{found} of {whole} is not {printed}%");
    }
}

#[test]
fn reproduces_the_papers_tables_2_and_3() {
    let course = example(0.05, 7);
    assert_percentages(&course.values(), 20.0, &[27.78, 49.95, 52.24, 52.17, 51.91, 51.74, 51.64, 51.59]);
    assert_percentages(&course.overtreatment_losses()[2..], 20.0, &[6.29, 12.27, 14.01]);
    assert_percentages(&course.cured(), 1.0, &[0.0, 50.0, 59.64, 61.89, 62.46, 62.61]);
    assert_eq!((course.optimal_rounds(), course.myopic_rounds()), (2, 2));
    let stages = example_stages(7);
    let later: [&[f64]; 7] = [
        &[27.78, 36.16, 35.88, 34.95, 34.31, 33.96, 33.77],
        &[27.78, 27.04, 24.59, 22.93, 21.99, 21.49],
        &[27.78, 22.36, 18.69, 16.62, 15.51],
        &[27.78, 20.27, 16.03, 13.77],
        &[27.78, 19.39, 14.92],
        &[27.78, 19.04],
        &[27.78],
    ];
    for (index, printed) in later.iter().enumerate() {
        assert_percentages(&Course::new(&stages[index + 1..], 0.05).values(), 20.0, printed);
    }
    let printed = [
        [50.00, 28.57, 13.79, 6.02, 2.50, 1.01],
        [16.25, 23.21, 28.02, 30.55, 31.69, 32.17],
        [33.75, 48.21, 58.19, 63.44, 65.82, 66.82],
        [100.00, 33.75, 16.27, 9.47, 6.01, 3.95],
        [0.00, 50.00, 59.64, 61.89, 62.46, 62.61],
        [0.00, 16.25, 24.08, 28.64, 31.54, 33.44],
    ];
    for (index, printed) in printed.iter().enumerate() {
        let found: Vec<_> = cohort::trace(&stages).iter().map(|row| row[index + 1]).collect();
        assert_percentages(&found, 1.0, printed);
    }
    assert_eq!(conditions::check(&stages, 0.05), [true, true, false, true, true]);
}

#[test]
fn reproduces_the_papers_table_4() {
    let discounts =
        [[0.097, 0.072], [0.071, 0.048], [0.047, 0.031], [0.030, 0.018], [0.017, 0.011], [0.010, 0.006]];
    for (row, outcomes) in discounts.iter().enumerate() {
        assert_eq!(outcomes.map(|discount| example(discount, 12).optimal_rounds()), [row + 1; 2]);
    }
}

fn random_stages(stream: &mut Stream) -> Vec<Stage> {
    let mut up_to = |most: f64| most * stream.random::<f64>();
    let stage = |_| Stage {
        rates: Round {
            cure: up_to(0.2),
            response: up_to(1.0),
            progression: up_to(1.0),
            death_treated: up_to(0.5),
            death_untreated: 0.05 + up_to(0.5),
            relapse: 0.05 + up_to(1.0),
        },
        cost: up_to(1.5),
        utility_undetectable: up_to(1.0),
        utility_detectable: up_to(1.0),
    };
    (0..=5).map(stage).collect()
}

/// One patient's discounted QALYs, and 1 if cured.
fn simulate(stages: &[Stage], discount: f64, planned: usize, stream: &mut Stream) -> [f64; 2] {
    let (mut weight, mut total) = (1.0, 0.0);
    let live = |weight: &mut f64, utility: f64, rate: f64, stream: &mut Stream| {
        let years = -(1.0 - stream.random::<f64>()).ln() / rate;
        let before = std::mem::replace(weight, *weight * (-discount * years).exp());
        utility * (before - *weight) / discount
    };
    for (stage, next) in stages.iter().zip(&stages[1..]).take(planned) {
        let rates = stage.rates;
        total -= weight * stage.cost;
        total += live(&mut weight, stage.utility_detectable, rates.exit(), stream);
        let end = stream.random::<f64>() * rates.exit();
        if end < rates.cure {
            return [total + weight / discount, 1.0];
        } else if end < rates.cure + rates.death_treated {
            return [total, 0.0];
        } else if end < rates.cure + rates.death_treated + rates.response {
            total += live(&mut weight, next.utility_undetectable, next.rates.relapse, stream);
        }
    }
    let last = stages[planned];
    [total + live(&mut weight, last.utility_detectable, last.rates.death_untreated, stream), 0.0]
}

#[test]
fn agrees_with_simulated_patients() {
    for case in 0..12 {
        let mut stream = stream(1, "simulated course", &[case]);
        let (stages, planned) = (random_stages(&mut stream), case as usize % 6);
        let course = Course::new(&stages, 0.06);
        let patients: Vec<_> = (0..50_000).map(|_| simulate(&stages, 0.06, planned, &mut stream)).collect();
        for (column, exact) in [course.values()[planned], course.cured()[planned]].into_iter().enumerate() {
            let sample: Vec<_> = patients.iter().map(|patient| patient[column]).collect();
            let error = (variance(&sample) / sample.len() as f64).sqrt();
            assert!((mean(&sample) - exact).abs() <= 4.0 * error, "case {case}, column {column}");
        }
    }
}

#[test]
fn the_optimum_matches_enumeration_where_the_myopic_rule_does_not() {
    let mut myopic_misses = 0;
    for case in 0..500 {
        let course = Course::new(&random_stages(&mut stream(2, "enumerated course", &[case])), 0.06);
        let (values, optimal) = (course.values(), course.optimal_rounds());
        assert!(values.iter().all(|&value| value <= values[optimal]));
        for (value, beside) in values.iter().zip(course.values_relative_to(optimal)) {
            assert!((value - values[optimal] - beside).abs() < 1e-12);
        }
        assert!((course.overtreatment_losses()[0] - (values[optimal] - values[5])).abs() < 1e-12);
        assert_eq!(course.myopic_rounds(), values.windows(2).take_while(|pair| pair[1] > pair[0]).count());
        myopic_misses += usize::from(course.myopic_rounds() != optimal);
    }
    assert!(myopic_misses > 20);
}

#[test]
fn a_free_therapy_that_changes_nothing_is_not_taken() {
    let rates = Round { progression: 0.7, death_treated: 0.3, death_untreated: 0.3, ..Round::default() };
    let stage = Stage { rates, cost: 0.0, utility_undetectable: 1.0, utility_detectable: 0.7 };
    for percent in 1..20 {
        assert_eq!(Course::new(&[stage; 4], f64::from(percent) / 100.0).optimal_rounds(), 0);
    }
}

#[test]
fn reproduces_the_papers_table_6() {
    let costs = [
        [8.23, 20.0],
        [6.66, 8.22],
        [5.21, 6.65],
        [3.95, 5.20],
        [2.93, 3.94],
        [2.14, 2.92],
        [1.56, 2.13],
        [1.14, 1.55],
        [0.84, 1.13],
    ];
    let payoffs = [
        [20.0, 20.0],
        [27.81, 20.01],
        [36.52, 27.87],
        [44.40, 36.58],
        [50.85, 44.47],
        [55.87, 50.92],
        [59.55, 55.93],
        [62.22, 59.61],
        [64.13, 62.28],
    ];
    let cured = [0.0, 52.76, 62.87, 65.12, 65.69, 65.84, 65.89, 65.90, 65.90];
    let rates = Round {
        cure: 0.0,
        response: 0.1,
        progression: 0.2,
        death_treated: 0.3,
        death_untreated: 0.2,
        relapse: 0.1,
    };
    for (rounds, outcomes) in costs.into_iter().enumerate() {
        for (cost, payoff) in outcomes.into_iter().zip(payoffs[rounds]) {
            let stage = |(stage, power)| Stage {
                rates: Round { cure: 0.67_f64.powi(power), ..rates },
                cost,
                ..stage
            };
            let course =
                Course::new(&example_stages(20).into_iter().zip(1..).map(stage).collect::<Vec<_>>(), 0.05);
            assert_eq!(course.optimal_rounds(), rounds);
            assert_percentages(
                &[course.values()[rounds] / 20.0, course.cured()[rounds]],
                1.0,
                &[payoff, cured[rounds]],
            );
        }
    }
}

#[test]
fn the_conditions_guarantee_what_the_paper_proves() {
    let mut met = [0, 0];
    for case in 0..2000 {
        let mut stages = random_stages(&mut stream(3, "conditions", &[case]));
        stages.truncate(4);
        assert_eq!(conditions::check(&stages, 0.06)[..2], [false, false]);
        let Stage { rates: Round { relapse, death_untreated, .. }, cost, .. } = stages[0];
        for stage in &mut stages {
            let rates = Round { relapse, death_untreated, ..stage.rates };
            *stage = Stage { rates, cost, utility_undetectable: 1.0, utility_detectable: 1.0 };
        }
        let course = Course::new(&stages, 0.06);
        match conditions::check(&stages, 0.06) {
            [true, true, true, _, true] => {
                met[0] += 1;
                assert!([0, 3].contains(&course.optimal_rounds()));
            }
            [true, true, _, true, true] => {
                met[1] += 1;
                assert_eq!(course.optimal_rounds(), course.myopic_rounds());
            }
            other => assert_eq!(other, [true, true, false, false, true]),
        }
    }
    assert!(met[0] > 100 && met[1] > 100);
}

fn decide(cure: &str, vary: &str) -> Result<Outcome> {
    let text = format!(
"solver: therapy-duration
parameters: {{price: 3, idle: 1}}
inputs:
  discount: 0.05
  cost: price
  define: {{first: 0.4}}
  rates: {{cure: {cure}, response: 0.15, progression: 0.12, death_treated: 0.13, death_untreated: 0.13, relapse: 0.15}}
  max_rounds: 12
  {vary}"
);
    let decision = Decision::read(&Place::from_text("d.yaml", &text)?, "test", None)?;
    decision.solve(
        None,
        &Options { seed: 1, refinement: 0, explains: true, repeats: false },
        &Silent,
        &Default::default(),
    )
}

#[test]
fn the_myopic_rule_misses_a_cure_that_needs_a_first_round() {
    let outcome = decide("0.9 * i", "").unwrap();
    let row = |name: &str, key: &str| {
        outcome.summary.iter().find(|row| row.quantity == name && row.key == key).unwrap().summary.mean
    };
    assert_eq!((row("myopic_rounds", ""), row("optimal_rounds", "")), (0.0, 12.0));
    assert!((row("myopic_loss", "") - (row("value", "12") - row("value", "0"))).abs() < 1e-12);
}

#[test]
fn inputs_definitions_and_parameters_can_vary() {
    let optima = |vary: &str| {
        let outcome = decide("first^(i + 1)", &format!("vary: {vary}")).unwrap();
        let (_, sheet) = outcome.sheets.iter().find(|(name, _)| name == "optimum.csv").unwrap();
        let column = sheet.columns.iter().position(|name| name == "recommended_rounds").unwrap();
        sheet.rows.iter().map(|row| row[column].clone()).collect::<Vec<_>>()
    };
    assert_eq!(optima("{discount: {from: 0.04, to: 0.1, steps: 4}}"), [3.0, 2.0, 1.0, 0.0].map(Cell::Number));
    for cost in ["cost", "price"] {
        assert_eq!(
            optima(&format!("{{{cost}: [3, 50], first: [0, 0.4]}}")),
            [0.0, 2.0, 0.0, 0.0].map(Cell::Number)
        );
    }
    assert_eq!(optima("{rates.cure: [0, 5]}"), [0.0, 12.0].map(Cell::Number));
}

#[test]
fn a_bad_vary_is_named() {
    for (vary, wanted) in [
        ("{cots: [1, 2]}", "`cost`"),
        ("{cost: [-1, 2]}", "not negative"),
        ("{first: [-1, 2]}", "rates.cure"),
        ("{cost: [1, 1]}", "different"),
        ("{cost: {from: 1, to: 2, steps: 1000000000000}}", "from 2 to 200"),
        ("{idle: [1, 2]}", "no input uses"),
        ("{cost: [1, 2], price: [1, 2]}", "no input uses"),
        ("{cost: [1, 2], first: [1, 2], discount: [1, 2]}", "one or two"),
    ] {
        let error = decide("first^(i + 1)", &format!("vary: {vary}")).unwrap_err().to_string();
        assert!(error.contains(wanted) && error.contains("vary"), "{error}");
    }
}
