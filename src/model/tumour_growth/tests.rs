//! The engines against closed forms and against each other.

use rand::RngExt;

use super::constants::WEEK;
use crate::error::Result;
use crate::input::{Place, Scope};
use crate::math::random::{Stream, stream};
use crate::model::{Engine, Model, accuracy, predict_all};
use crate::study::patients::Cohort;
use crate::study::{Priors, Query};

pub struct Fixture {
    pub model: Box<dyn Model>,
    pub priors: Priors,
}

impl Fixture {
    /// `text` holds `parameters` and `settings`; `LIFE` in it stands for the US life table.
    pub fn read(text: &str) -> Result<Self> {
        Self::with_patients(text, &[])
    }

    pub fn with_patients(text: &str, cohorts: &[Cohort]) -> Result<Self> {
        let life = concat!(env!("CARGO_MANIFEST_DIR"), "/targets/us-2011.csv");
        let root = Place::from_text("study.yaml", &text.replace("LIFE", &format!("{life:?}")))?;
        let priors = Priors::read(&root)?;
        let model = super::read(&root.key("settings"), &priors, &Scope::new(priors.names()), cohorts)?;
        Ok(Self { model, priors })
    }

    pub fn answers(&self, queries: &[Query], engine: Engine) -> Vec<f64> {
        let predictor = self.model.predictor(queries, engine).unwrap();
        predict_all(predictor.as_ref(), &[self.priors.central()], queries.len()).unwrap().remove(0)
    }

    /// At the refinement that the engine picks for itself.
    pub fn exact(&self, queries: &[Query]) -> Vec<f64> {
        let found = accuracy(self.model.as_ref(), queries, &[self.priors.central()], 0).unwrap();
        assert_eq!(found.warning, None);
        self.answers(queries, Engine::Exact { refinement: found.refinement })
    }
}

pub fn query(endpoint: &str, group: &str, time: Option<f64>) -> Query {
    Query::new(endpoint, group, time)
}

/// Five exponential steps at rate 2 to a distant recurrence, and a sixth to death.
pub const ERLANG: &str = "
parameters:
  growth.shape: 1
  growth.constant: 0.6931471805599453
  start.I: {shares: {absent: 0.25, dormant: 0.75}}
  death.shape: 1
  death.constant: 0.6931471805599453
settings:
  growth: weibull
  death: weibull
  tests: {scan: {distant: [0, 1, 1, 1, 1]}}
  schedules: {once: [{weeks: [40], tests: [scan]}]}
  phases: {I: {sites: [distant]}}
  groups:
    unseen: {enter: [{phase: I}]}
    scanned: {enter: [{phase: I, schedule: once}]}
";

pub fn erlang_survival(steps: i32, rate: f64, time: f64) -> f64 {
    let term = |k| (rate * time).powi(k) / (1..=k).map(f64::from).product::<f64>();
    (0..steps).map(term).sum::<f64>() * (-rate * time).exp()
}

#[test]
fn exponential_steps_give_erlang_curves() {
    let fixture = Fixture::read(ERLANG).unwrap();
    let visit = 40.0 * WEEK;
    let mut cases = vec![
        (query("median_dormancy", "unseen", None), 2f64.ln() / 2.0),
        (query("rfi", "unseen", Some(0.0)), 1.0),
        // A visit at a target's time has happened by then.
        (query("rfi", "scanned", Some(visit)), 0.25 + 0.75 * (-2.0 * visit).exp()),
        (query("rfi", "scanned", Some(visit - 1e-4)), 0.25 + 0.75 * erlang_survival(5, 2.0, visit)),
    ];
    for time in [0.3, 1.0, 2.7, 6.0] {
        cases.push((query("rfi", "unseen", Some(time)), 0.25 + 0.75 * erlang_survival(5, 2.0, time)));
        cases.push((query("dss", "unseen", Some(time)), 0.25 + 0.75 * erlang_survival(6, 2.0, time)));
    }
    let queries: Vec<_> = cases.iter().map(|case| case.0.clone()).collect();
    let finest = fixture.answers(&queries, Engine::Exact { refinement: 6 });
    let simulated = fixture.answers(&queries, Engine::Microsim { patients: 400_000, seed: 1 });
    for (index, (exact, (query, truth))) in fixture.exact(&queries).into_iter().zip(cases).enumerate() {
        assert!((exact - truth).abs() < 5e-4, "{query}: {exact} for {truth}");
        assert!((finest[index] - truth).abs() < 1e-5, "{query}: {} for {truth}", finest[index]);
        assert!((simulated[index] - truth).abs() < 4e-3, "{query}: {} for {truth}", simulated[index]);
    }
}

/// A study with awkward visit weeks, several kinds of people, and local recurrences that can repeat.
pub fn random_study(random: &mut Stream, family: &str) -> String {
    let mut between = |low: f64, high: f64| (random.random_range(low..high) * 1000.0).round() / 1000.0;
    let shapes = match family {
        "weibull" => (0.4, 2.2),
        "gompertz" => (0.02, 0.6),
        "lognormal" => (0.4, 2.0),
        _ => (0.6, 3.0),
    };
    let mut text = String::from("parameters:\n");
    for (name, (low, high)) in [
        ("growth.shape", shapes),
        ("growth.constant", (-2.8, -0.8)),
        ("growth.phase.local", (-0.3, 1.0)),
        ("growth.phase.regional", (0.0, 1.8)),
        ("growth.step.small", (0.5, 3.0)),
        ("growth.step.medium", (2.0, 5.0)),
        ("growth.step.large", (3.0, 6.0)),
        ("growth.step.symptomatic", (0.0, 4.0)),
        ("growth.site.distant", (-0.7, 0.3)),
        ("growth.treatment.drug", (-1.0, 0.0)),
        ("growth.feature.ulcer", (0.0, 0.8)),
        ("death.shape", shapes),
        ("death.constant", (-2.0, 0.0)),
        ("death.status.late", (0.0, 2.0)),
        ("death.feature.ulcer", (-0.5, 0.5)),
    ] {
        text += &format!("  {name}: {}\n", between(low, high));
    }
    let mut weeks = |count: usize| {
        let (first, gap) = (between(0.0, 20.0).floor(), (between(4.0, 40.0) * 2.0).round() / 2.0);
        format!("{:?}", (0..count).map(|visit| first + gap * visit as f64).collect::<Vec<_>>())
    };
    let (exams, scans, later) = (weeks(9), weeks(4), weeks(6));
    text + &format!(
        "  start.I: {{shares: {{absent: 0.3, dormant: 0.35, local: 0.1, regional: 0.15, distant: 0.1}}}}
  start.local: {{shares: {{absent: 0.2, dormant: 0.5, local: 0.2, regional: 0.1}}}}
  start.regional: {{shares: {{absent: 0.1, dormant: 0.4, regional: 0.3, distant: 0.2}}}}
  status: {{shares: {{early: 0.4, late: 0.6}}}}
settings:
  growth: {family}
  death: {family}
  life_table: LIFE
  tests:
    exam: {{local: [0, 0.2, 0.5, 0.7, 1], regional: [0, 0, 0.1, 0.3, 0.8]}}
    scan: {{regional: [0.01, 0.3, 0.6, 0.7, 0.9], distant: [0, 0.4, 0.6, 0.8, 1]}}
  schedules:
    first: [{{weeks: {exams}, tests: [exam]}}, {{weeks: {scans}, tests: [scan]}}]
    later: [{{weeks: {later}, tests: [exam, scan]}}]
  phases:
    I: {{sites: [local, regional, distant], schedule: first}}
    local: {{sites: [local, regional, distant]}}
    regional: {{sites: [regional, distant], schedule: later}}
  groups:
    mixed:
      enter: [{{phase: I, share: 0.7}}, {{phase: regional, share: 0.3, treatment: drug, schedule: first}}]
      people:
        - {{sex: female, age: {}, features: {{ulcer: 0}}, share: 0.6}}
        - {{sex: male, age: {}, features: {{ulcer: 1}}, share: 0.4}}
    advanced:
      enter: [{{phase: distant, status: late}}, {{phase: distant}}, {{phase: regional}}]
      people: [{{sex: male, age: 93.5, features: {{ulcer: 1}}}}]
",
        between(30.0, 60.0),
        between(60.0, 90.0)
    )
}

fn every_kind_of_query(random: &mut Stream) -> Vec<Query> {
    let mut queries =
        ["cure", "life_years", "median_dormancy"].map(|name| query(name, "mixed", None)).to_vec();
    queries.push(query("life_years", "advanced", None));
    for time in [random.random_range(0.05..0.5), 0.5, 1.0, random.random_range(1.0..4.0), 12.0] {
        queries.extend(["rfi", "rfs", "drfs", "dss", "os"].map(|name| query(name, "mixed", Some(time))));
        queries.extend(["dss", "os"].map(|name| query(name, "advanced", Some(time))));
    }
    queries
}

pub const FAMILIES: [&str; 4] = ["weibull", "gompertz", "lognormal", "loglogistic"];

#[test]
fn engines_agree_on_random_studies() {
    let patients = 500_000;
    for seed in 0..8 {
        let mut random = stream(seed, "study", &[]);
        let fixture = Fixture::read(&random_study(&mut random, FAMILIES[seed as usize % 4])).unwrap();
        let queries = every_kind_of_query(&mut random);
        let simulated = fixture.answers(&queries, Engine::Microsim { patients, seed });
        for ((query, exact), simulated) in queries.iter().zip(fixture.exact(&queries)).zip(simulated) {
            let spread = match query.endpoint.as_str() {
                "life_years" => 1.5 * exact,
                "median_dormancy" => 6.0 * exact,
                _ => (exact * (1.0 - exact)).sqrt(),
            };
            let allowed =
                4.0 * spread / (patients as f64).sqrt() + fixture.model.tolerance(query, 0.0).unwrap();
            assert!((exact - simulated).abs() < allowed, "seed {seed}, {query}: {exact} and {simulated}");
        }
    }
}

#[test]
fn the_refinement_that_the_engine_picks_is_accurate_enough() {
    for seed in 100..124 {
        let mut random = stream(seed, "study", &[]);
        let fixture = Fixture::read(&random_study(&mut random, FAMILIES[seed as usize % 4])).unwrap();
        let queries = every_kind_of_query(&mut random);
        let fine = fixture.answers(&queries, Engine::Exact { refinement: 6 });
        for ((query, picked), fine) in queries.iter().zip(fixture.exact(&queries)).zip(fine) {
            let allowed = fixture.model.tolerance(query, 0.0).unwrap();
            assert!((picked - fine).abs() < allowed, "seed {seed}, {query}: {picked} for {fine}");
        }
    }
}

#[test]
fn a_set_is_unmoved_by_its_neighbours_and_an_invalid_one_gets_nan() {
    let fixture =
        Fixture::read(&ERLANG.replace("growth.shape: 1", "growth.shape: {normal: {mean: 1, sd: 1}}"))
            .unwrap();
    let queries = [query("dss", "scanned", Some(2.0))];
    let with_shape = |shape| [&[shape], &fixture.priors.central()[1..]].concat();
    let sets: Vec<_> = (-2..19).map(|step| with_shape(f64::from(step) / 8.0)).collect();
    let predictor = fixture.model.predictor(&queries, Engine::Exact { refinement: 1 }).unwrap();
    for (set, together) in sets.iter().zip(predict_all(predictor.as_ref(), &sets, 1).unwrap()) {
        let alone = predict_all(predictor.as_ref(), std::slice::from_ref(set), 1).unwrap()[0][0];
        assert_eq!(alone.to_bits(), together[0].to_bits());
        assert_eq!(alone.is_nan(), set[0] <= 0.0);
        assert_eq!(fixture.model.explain_invalid(set).is_some(), set[0] <= 0.0);
    }
}

#[test]
fn mistakes_are_named() {
    for (right, wrong, message) in [
        ("growth.constant", "growth.constnat", "did you mean `growth.constant`"),
        ("dormant: 0.75", "dormat: 0.75", "did you mean `start.I.dormant`"),
        ("dormant: 0.75", "local: 0.75", "isn't among that phase's `sites`"),
        ("growth.shape: 1", "growth.shape: -1", "must be above 0"),
        ("[0, 1, 1, 1, 1]", "[0, 1, 1, 1]", "found 4 chances"),
        ("[0, 1, 1, 1, 1]", "[0, 1, 1, 80, 1]", "must be a probability"),
        ("tests: [scan]", "tests: [scna]", "unknown test `scna`"),
        ("weeks: [40]", "weeks: [40, 40]", "already done in week 40"),
        ("weeks: [40]", "weeks: [-1]", "week -1"),
        ("{enter: [{phase: I}]}", "{enter: [{phase: I, share: 0.9}]}", "add up to 0.9"),
        ("{enter: [{phase: I}]}", "{enter: [{phase: II}]}", "unknown phase `II`"),
    ] {
        let error = Fixture::read(&ERLANG.replace(right, wrong)).err().expect(wrong).to_string();
        assert!(error.starts_with("study.yaml, line") && error.contains(message), "{error}");
    }
    let model = Fixture::read(ERLANG).unwrap().model;
    for (query, message) in [
        (query("os", "unseen", Some(1.0)), "needs other-cause death"),
        (query("rfi", "unsen", Some(1.0)), "did you mean `unseen`"),
        (query("rfi", "unseen", None), "needs a `time`"),
        (query("cure", "unseen", Some(1.0)), "has no `time`"),
    ] {
        assert!(model.check(&query).unwrap_err().contains(message), "{query}");
    }
}
