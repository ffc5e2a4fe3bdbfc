//! Checks against the source paper's tables, simulated patients and other policies.

use rand::RngExt;

use super::layout::{FORMS, Form};
use super::policy::{Course, RoundGain, Rule, Stage};
use crate::decide::{Decision, Options, Outcome};
use crate::error::Result;
use crate::input::Place;
use crate::math::random::{Stream, stream};
use crate::math::stats::{mean, variance};
use crate::model::therapy::Round;
use crate::progress::Silent;

/// The paper's Example 3.4.
const EXAMPLE: &str = "
solver: drug-holiday
inputs:
  discount: 0.05
  rates: {cure: 0.67^(i + 1), response: 0.1, progression: 0.2, death_treated: 0.3, death_untreated: 0.2, relapse: 0.1}
  toxicity: {dose: 0.5, decay: 0.03}
  max_rounds: 6
  patients:
    one: {rounds: 0, toxicity: 0}
";

fn solve(text: &str) -> Result<Outcome> {
    let decision = Decision::read(&Place::from_text("decision.yaml", text)?, "test", None)?;
    decision.solve(
        None,
        &Options { seed: 1, refinement: 0, explains: true, repeats: false },
        &Silent,
        &Default::default(),
    )
}

fn found(outcome: &Outcome, quantity: &str, key: &str) -> f64 {
    outcome.summary.iter().find(|row| row.quantity == quantity && row.key == key).unwrap().summary.mean
}

#[test]
fn reproduces_the_papers_table_7() {
    let outcome = solve(EXAMPLE).unwrap();
    // The first two are misprinted as 0.87 and 0.76.
    for (round, printed) in ["1", "2", "3", "4", "5"].into_iter().zip([0.842, 0.767, 0.65, 0.48, 0.22]) {
        assert!((found(&outcome, "myopic_threshold", round) - printed).abs() < 0.005, "round {round}");
    }
    assert_eq!(found(&outcome, "myopic_never_taken", "6"), 1.0);
    assert!(found(&outcome, "threshold", "6").is_nan());
    assert!(outcome.advice.contains(&"Round 6 is never taken.".into()));
}

#[test]
fn reproduces_the_papers_table_8() {
    let table = [
        (0, 0.0, 42.70, 0.0),
        (1, 0.32, 24.12, 0.0),
        (1, 0.40, 21.16, 0.0),
        (1, 0.48, 18.28, 0.0),
        (2, 0.60, 11.09, 0.0),
        (2, 0.68, 8.62, 1.44),
        (2, 0.76, 6.73, 5.14),
        (2, 0.84, 5.13, 8.48),
        (2, 0.92, 3.63, 11.51),
    ];
    for (rounds, toxicity, payoff, delay) in table {
        let patient = format!("rounds: {rounds}, toxicity: {toxicity}");
        let outcome = solve(&EXAMPLE.replace("rounds: 0, toxicity: 0", &patient)).unwrap();
        // The printed payoffs are an approximation, up to 0.25 points high.
        let excess = payoff - found(&outcome, "value", "one") * 5.0;
        assert!((-0.01..0.255).contains(&excess), "{patient}: {excess}");
        assert!((found(&outcome, "delay", "one") - delay).abs() < 0.02, "{patient}");
    }
}

#[test]
fn bad_inputs_are_named() {
    for (good, bad, wanted) in [
        ("dose: 0.5", "dose: 0.5 - 0.2 * i", "at i = 3"),
        ("dose: 0.5", "dose: 101", "at most 100"),
        ("decay: 0.03", "decay: 0.03 * i", "same in every round"),
        ("max_rounds: 6", "max_rounds: 101", "from 1 to 100"),
        ("max_rounds: 6", "max_rounds: 6\n  delays: [1, -1]", "entry 2"),
        ("rounds: 0", "rounds: 7", "at most 6"),
        ("toxicity: 0}", "toxicity: -1}", "one.toxicity"),
    ] {
        let message = solve(&EXAMPLE.replace(good, bad)).unwrap_err().to_string();
        assert!(message.contains(wanted), "{message}");
    }
}

/// Every rate changes freely by round, and every fourth course has no decay.
fn random_course(seed: u64) -> (Course, f64) {
    let mut random = stream(seed, "course", &[]);
    let mut up_to = |most: f64| most * random.random::<f64>().powi(2);
    let stage = |_| Stage {
        rates: Round {
            cure: up_to(0.6),
            response: up_to(1.0),
            progression: up_to(2.0),
            death_treated: up_to(1.0),
            death_untreated: up_to(0.8),
            relapse: up_to(1.0),
        },
        cost: up_to(0.5),
        dose: up_to(1.0),
    };
    let stages = (0..5).map(stage).collect();
    let decay = if seed.is_multiple_of(4) { 0.0 } else { up_to(1.0) };
    (Course { stages, discount: 0.03 + up_to(0.1), decay }, up_to(2.5))
}

fn value(course: &Course, plan: &[(RoundGain, Rule)], toxicity: f64) -> f64 {
    course.stopping(0, toxicity) + plan[0].0.gain(&plan[0].1, toxicity)
}

/// One patient's discounted QALYs, event by event.
fn simulate(course: &Course, plan: &[(RoundGain, Rule)], toxicity: f64, random: &mut Stream) -> f64 {
    let (discount, fading) = (course.discount, course.discount + course.decay);
    let live = |[total, weight, toxicity]: [f64; 3], years: f64| {
        let earned =
            -(-discount * years).exp_m1() / discount + toxicity * (-fading * years).exp_m1() / fading;
        [
            total + weight * earned,
            weight * (-discount * years).exp(),
            toxicity * (-course.decay * years).exp(),
        ]
    };
    let mut wait = |rate: f64| -(1.0 - random.random::<f64>()).ln() / rate;
    let mut state = [0.0, 1.0, toxicity];
    for (taken, &Stage { rates, cost, dose }) in course.stages.iter().enumerate() {
        let delay = plan.get(taken).and_then(|(_, rule)| rule.delay(state[2], course.decay));
        let death = wait(rates.death_untreated);
        let Some(delay) = delay.filter(|&delay| delay < death) else { return live(state, death)[0] };
        let [total, weight, toxicity] = live(state, delay);
        let times = [rates.cure, rates.death_treated, rates.response, rates.progression].map(&mut wait);
        let end = times.into_iter().fold(f64::INFINITY, f64::min);
        state = live([total - weight * cost, weight, toxicity + dose], end);
        match times.iter().position(|&time| time == end) {
            Some(0) => return live(state, f64::INFINITY)[0],
            Some(1) => break,
            Some(2) => state = live(state, wait(course.stages[taken + 1].rates.relapse)),
            _ => {}
        }
    }
    state[0]
}

#[test]
fn values_match_simulated_patients() {
    for seed in 0..24 {
        let (course, toxicity) = random_course(seed);
        for plan in
            [course.plan(RoundGain::best_rule), course.plan(|round_gain| Ok(round_gain.myopic_rule()))]
        {
            let (plan, mut random) = (plan.unwrap(), stream(seed, "patients", &[]));
            let lives: Vec<_> =
                (0..30_000).map(|_| simulate(&course, &plan, toxicity, &mut random)).collect();
            let error = (mean(&lives) - value(&course, &plan, toxicity)).abs();
            assert!(error < 4.0 * (variance(&lives) / lives.len() as f64).sqrt(), "course {seed}: {error}");
        }
    }
}

#[test]
fn no_other_delay_in_any_round_does_better() {
    let (mut forms, mut myopic_forms, mut most_lost) = (Vec::new(), Vec::new(), 0.0_f64);
    for seed in 0..150 {
        let (course, start) = random_course(seed);
        let best = course.plan(RoundGain::best_rule).unwrap();
        let myopic = course.plan(|round_gain| Ok(round_gain.myopic_rule())).unwrap();
        for (round_gain, rule) in &best {
            for toxicity in (0..25).map(|step| 0.01 * f64::from(step * step)) {
                let delays = (0..100).map(|step| 0.005 * f64::from(step * step));
                let searched = delays.map(|delay| round_gain.after(delay, toxicity)).fold(0.0, f64::max);
                assert!(
                    round_gain.gain(rule, toxicity) > searched - 2e-5,
                    "course {seed} at {toxicity}: {rule:?}"
                );
            }
        }
        let lost = value(&course, &best, start) - value(&course, &myopic, start);
        assert!(lost > -2e-5, "course {seed}: {lost}");
        most_lost = most_lost.max(lost);
        forms.extend(best.iter().map(|(_, rule)| Form::of(rule)));
        myopic_forms.extend(myopic.iter().map(|(_, rule)| Form::of(rule)));
    }
    assert!(most_lost > 0.5 && FORMS.iter().all(|form| forms.contains(form)));
    assert!(FORMS[..4].iter().all(|form| myopic_forms.contains(form)));
}

#[test]
fn without_decay_the_optimum_is_the_best_number_of_rounds() {
    for seed in (0..100).step_by(4) {
        let (course, start) = random_course(seed);
        let fixed = |rounds: usize| {
            let utility = |taken: usize| {
                1.0 - start - course.stages[..taken].iter().map(|stage| stage.dose).sum::<f64>()
            };
            let stopping = utility(rounds) / (course.stages[rounds].rates.death_untreated + course.discount);
            (0..rounds).rev().fold(stopping, |next, taken| {
                let (Stage { rates, cost, .. }, utility) = (course.stages[taken], utility(taken + 1));
                let relapse = course.stages[taken + 1].rates.relapse;
                let remission = (utility + relapse * next) / (relapse + course.discount);
                let cured = rates.cure * utility / course.discount;
                (utility + cured + rates.response * remission + rates.progression * next)
                    / (rates.exit() + course.discount)
                    - cost
            })
        };
        let wanted = (0..course.stages.len()).map(fixed).fold(f64::NAN, f64::max);
        let found = value(&course, &course.plan(RoundGain::best_rule).unwrap(), start);
        assert!((found - wanted).abs() < 2e-5, "course {seed}: {found} is not {wanted}");
    }
}
