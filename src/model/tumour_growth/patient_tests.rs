//! Covariates and the likelihood of patients: closed forms, each person solved alone, and the other engine.

use std::sync::Arc;

use rand::RngExt;

use super::lead_tests::preserved;
use super::tests::{ERLANG, FAMILIES, Fixture, erlang_survival, query, random_study};
use crate::math::random::{Stream, stream};
use crate::model::{Engine, History, predict_all};
use crate::study::patients::{
    Cause, Cohort, Covariates, Ending, FollowUp, Patient, Rows, SharedRows, Summary,
};
use crate::study::{PatientTotal, Query};

const EDGES: [f64; 3] = [1.0, 2.0, 5.0];

/// Three sites, repeated recurrences, a work-up, visits, a rule on age, and `x` and `y` in every sum.
const FULL: &str = "
parameters:
  growth.shape: 0.9
  growth.constant: -0.6
  growth.phase.regional: 0.5
  growth.step.small: 1.6
  growth.step.medium: 2.4
  growth.step.large: 2.8
  growth.step.symptomatic: 2
  growth.feature.x: {normal: {mean: 0.4, sd: 0.5}}
  start.feature.x: 0.8
  start.feature.y: -0.5
  start.treatment.drug: -0.7
  start.II: {shares: {absent: 0.25, dormant: 0.3, local: 0.1, regional: 0.25, distant: 0.1}}
  start.local: {shares: {absent: 0.3, dormant: 0.6, regional: 0.05, distant: 0.05}}
  start.regional: {shares: {absent: 0.15, dormant: 0.6, regional: 0.15, distant: 0.1}}
  death.shape: 1.2
  death.constant: -1.2
  death.feature.y: 0.3
  death.feature.age: 0.01
  death.treatment.late: -0.5
settings:
  growth: weibull
  death: weibull
  life_table: LIFE
  tests:
    exam: {local: [0, 0.2, 0.5, 0.7, 1], regional: [0, 0, 0.1, 0.3, 0.8], cost: 50, false_positive: 0.1}
    scan: {distant: [0, 0.3, 0.5, 0.7, 1], cost: 400}
  schedules: {exams: [{weeks: [26, 60, 104], tests: [exam, scan]}]}
  treatments: {drug: {cost: 1000}, late: {}}
  treatment_rules:
    - {phase: regional, treatment: drug}
    - {phase: distant, when: {y: {from: 0.5}}, treatment: late}
    - {phase: distant, treatment: none}
  phases:
    II: {sites: [local, regional, distant], schedule: exams, work_up: {tests: [scan], restage: distant}}
    local: {sites: [regional, distant], schedule: exams}
    regional: {sites: [regional, distant], schedule: exams}
  groups:
    all: {enter: [{phase: II, treatment: drug}]}
";

fn covariates(random: &mut Stream) -> Covariates {
    let x = (0..3).map(|_| random.random_range(-1.0..1.0)).sum();
    let features = vec![x, f64::from(random.random_bool(0.4))];
    let age = random.random_range(40..90).into();
    Covariates { age, is_female: Some(random.random()), diagnosed: None, features }
}

fn cohort(group: &str, patients: impl IntoIterator<Item = (Covariates, FollowUp)>) -> Cohort {
    let patient = |(row, (covariates, follow_up))| Patient { covariates, follow_up, row };
    let (group, feature_names) = (group.to_owned(), vec!["x".to_owned(), "y".to_owned()]);
    let summary =
        Summary { group: group.clone(), feature_names: feature_names.clone(), ..Summary::default() };
    let patients = patients.into_iter().enumerate().map(patient).collect();
    let rows = Rows { group, feature_names, edges: EDGES.into(), patients, ..Rows::default() };
    Cohort { summary, rows: Some(SharedRows(Arc::new(rows))), place: "rows".into() }
}

fn total(cohort: &Cohort) -> Query {
    Query::of_patients(cohort.rows.as_ref().unwrap(), PatientTotal::LogLikelihood)
}

fn ending(time: f64, is_event: bool) -> Ending {
    Ending { time, is_event }
}

/// What is seen of a history up to `until`.
fn seen(history: History, until: f64, has_site: bool) -> FollowUp {
    let last = history.death.0.min(until);
    let recurrence = history.recurrence.filter(|first| first.0 <= last);
    FollowUp {
        entry: 0.0,
        recurrence: Some(ending(recurrence.map_or(last, |first| first.0), recurrence.is_some())),
        site: recurrence.map(|first| first.1).filter(|_| has_site),
        death: ending(last, history.death.0 <= until),
        cause: (history.death.0 <= until).then_some(history.death.1),
    }
}

#[test]
fn a_shift_in_the_start_acts_on_its_log_odds() {
    let study = ERLANG
        .replace("  death.shape", "  start.feature.x: 0.5\n  start.treatment.drug: -2\n  death.shape")
        + "    treated: {enter: [{phase: I, treatment: drug}], people: [{features: {x: 2}}]}\n";
    let left = 1.0 / (1.0 + 1f64.exp() / 3.0);
    let queries = [query("cured", "treated", None), query("net", "treated", Some(2.0))];
    let truths = [1.0 - left, 1.0 - left + left * erlang_survival(6, 2.0, 2.0)];
    let fixture = Fixture::read(&study).unwrap();
    let simulated = fixture.answers(&queries, Engine::Microsim { patients: 100_000, seed: 1 });
    for ((exact, simulated), truth) in fixture.exact(&queries).into_iter().zip(simulated).zip(truths) {
        assert!(
            (exact - truth).abs() < 3e-4 && (simulated - truth).abs() < 6e-3,
            "{exact}, {simulated} for {truth}"
        );
    }
}

#[test]
fn interpolated_people_match_each_solved_alone_and_the_microsimulation() {
    let mut random = stream(1, "people", &[]);
    let people: Vec<_> = (0..60).map(|_| (covariates(&mut random), FollowUp::default())).collect();
    let mut queries =
        ["cure", "cured", "life_years_lost", "qalys", "costs"].map(|name| query(name, "all", None)).to_vec();
    queries.extend(["rfi", "os", "drfs", "crude_cancer_death"].map(|name| query(name, "all", Some(4.0))));
    for study in [FULL.to_owned(), preserved(FULL)] {
        let fixture = Fixture::with_patients(&study, &[cohort("all", people.clone())]).unwrap();
        let engine = Engine::Exact { refinement: 1 };
        let mut means = vec![0.0; queries.len()];
        for few in people.chunks(10) {
            let few = Fixture::with_patients(&study, &[cohort("all", few.to_vec())]).unwrap();
            means
                .iter_mut()
                .zip(few.answers(&queries, engine))
                .for_each(|(mean, answer)| *mean += answer / 6.0);
        }
        let simulated = fixture.answers(&queries, Engine::Microsim { patients: 100_000, seed: 1 });
        for (index, found) in fixture.answers(&queries, engine).into_iter().enumerate() {
            let (query, mean) = (&queries[index], means[index]);
            let tolerance = fixture.model.tolerance(query, mean).unwrap();
            assert!((found - mean).abs() < tolerance / 2.0, "{query}: {found} for {mean}");
            assert!(
                (found - simulated[index]).abs() < 0.007 + 0.015 * mean.max(1.0).ln() * mean,
                "{query}: {found}"
            );
        }
    }
}

#[test]
fn cells_of_an_illness_death_model_have_their_closed_forms() {
    let life = tempfile::NamedTempFile::new().unwrap();
    let qx = 1.0 - (-0.1f64).exp();
    let ages: String = (0..=110).map(|age| format!("{age},{qx}\n")).collect();
    std::fs::write(life.path(), format!("age,qx\n{ages}")).unwrap();
    let study = ERLANG.replace("settings:\n", &format!("settings:\n  life_table: {:?}\n", life.path()));
    // No first event by s, and alive at t. The number of steps taken by s is Poisson, and under five.
    let joint = |s: f64, t: f64| {
        let taken = |steps| erlang_survival(steps + 1, 2.0, s) - erlang_survival(steps, 2.0, s);
        let alive: f64 = (0..5).map(|steps| taken(steps) * erlang_survival(6 - steps, 2.0, t - s)).sum();
        (0.25 + 0.75 * alive) * (-0.1 * t).exp()
    };
    let row = |entry, recurrence: Option<(f64, bool)>, (time, died)| FollowUp {
        entry,
        recurrence: recurrence.map(|(time, is_event)| ending(time, is_event)),
        death: ending(time, died),
        ..FollowUp::default()
    };
    let cases = [
        (
            row(0.0, Some((1.0, true)), (3.0, true)),
            joint(0.0, 2.0) - joint(1.0, 2.0) - joint(0.0, 5.0) + joint(1.0, 5.0),
            2e-3,
        ),
        (row(0.0, Some((1.2, true)), (2.0, true)), joint(1.0, 1.0) - joint(1.0, 2.0), 1e-3),
        (row(0.0, Some((1.7, false)), (1.7, true)), joint(1.0, 1.0) - joint(1.0, 2.0), 1e-3),
        (row(0.0, Some((1.5, true)), (2.0, false)), joint(1.0, 2.0) - joint(2.0, 2.0), 1e-3),
        (row(0.0, Some((1.0, false)), (4.0, true)), joint(1.0, 2.0) - joint(1.0, 5.0), 1e-3),
        (row(0.0, Some((7.0, true)), (8.0, true)), joint(5.0, 5.0), 1e-3),
        (row(0.0, None, (0.0, true)), 1.0 - joint(0.0, 1.0), 1e-3),
        (row(1.0, None, (3.5, false)), joint(0.0, 3.5) / joint(0.0, 1.0), 1e-3),
        (row(1.5, None, (1.9, true)), 1.0 - joint(0.0, 2.0) / joint(0.0, 1.5), 1e-3),
        // Between two points, the hazard is taken as constant.
        (row(0.0, Some((1.2, false)), (1.2, false)), joint(1.2, 1.2), 1.5e-2),
    ];
    for (follow_up, truth, tolerance) in cases {
        let one = cohort(
            "unseen",
            [(Covariates { age: 60.0, features: vec![0.0; 2], ..Default::default() }, follow_up)],
        );
        let fixture = Fixture::with_patients(&study, std::slice::from_ref(&one)).unwrap();
        let found = fixture.answers(&[total(&one)], Engine::Exact { refinement: 4 })[0];
        assert!((found - truth.ln()).abs() < tolerance, "{follow_up:?}: {found} for {}", truth.ln());
    }
}

#[test]
fn each_cell_is_as_frequent_among_simulated_patients_as_its_likelihood_says() {
    let known = Covariates { age: 80.0, is_female: Some(false), diagnosed: None, features: vec![0.7, 1.0] };
    let count = 100_000;
    for (study, has_site) in [(FULL.to_owned(), true), (preserved(FULL), false)] {
        let one = |follow_up| cohort("all", [(known.clone(), follow_up)]);
        let fixture = Fixture::with_patients(&study, &[one(FollowUp::default())]).unwrap();
        let many = cohort("all", vec![(known.clone(), FollowUp::default()); count]).rows.unwrap();
        let histories =
            fixture.model.fits_patients().unwrap().simulate(&many.0, &fixture.priors.central(), 1);
        let mut cells = indexmap::IndexMap::new();
        for history in histories.unwrap().unwrap() {
            let row = seen(history, 5.0, has_site);
            let interval = |end: Ending| end.is_event.then(|| EDGES.partition_point(|&edge| edge < end.time));
            let first = interval(row.recurrence.unwrap()).filter(|&first| Some(first) != interval(row.death));
            let key = (
                first,
                first.and(row.site),
                interval(row.death),
                row.cause.map(|cause| cause == Cause::Cancer),
            );
            cells.entry(key).or_insert((row, 0.0)).1 += 1.0 / count as f64;
        }
        let queries: Vec<_> = cells.values().map(|cell| total(&one(cell.0))).collect();
        let found = fixture.answers(&queries, Engine::Exact { refinement: 3 });
        for (found, (key, (_, share))) in found.iter().zip(&cells) {
            let allowed = 4.0 * (share / count as f64).sqrt() + 0.01 * share;
            assert!((found.exp() - share).abs() < allowed, "{key:?}: {} for {share}", found.exp());
        }
        assert!((found.iter().map(|found| found.exp()).sum::<f64>() - 1.0).abs() < 1e-3);
    }
}

#[test]
fn the_interpolated_likelihood_matches_each_patient_solved_alone_whatever_the_batch() {
    let by_age = FULL.replace("when: {y: {from: 0.5}}", "when: {age: {below: 70}}");
    for (seed, study) in [FULL.to_owned(), preserved(FULL), by_age].into_iter().enumerate() {
        let mut random = stream(seed as u64, "patients", &[]);
        let blank = cohort("all", (0..200).map(|_| (covariates(&mut random), FollowUp::default())));
        let fixture = Fixture::with_patients(&study, std::slice::from_ref(&blank)).unwrap();
        let (rows, set) = (blank.rows.unwrap().0, fixture.priors.central());
        let histories = fixture.model.fits_patients().unwrap().simulate(&rows, &set, 1).unwrap().unwrap();
        let observe = |(patient, history): (&Patient, History)| {
            (patient.covariates.clone(), seen(history, random.random_range(1.0..8.0), false))
        };
        let patients: Vec<_> = rows.patients.iter().zip(histories).map(observe).collect();
        let engine = Engine::Exact { refinement: 2 };
        let alone: Vec<_> = patients.iter().map(|patient| total(&cohort("all", [patient.clone()]))).collect();
        let alone: f64 = fixture.answers(&alone, engine).iter().sum();
        let all = [total(&cohort("all", patients)), query("os", "all", Some(3.0))];
        let together = fixture.answers(&all, engine);
        assert!((together[0] - alone).abs() < 0.05, "{} for {alone}", together[0]);

        let mut steep = set.clone();
        steep[fixture.priors.free()[0]] = 2.0;
        let predictor = fixture.model.predictor(&all, engine).unwrap();
        assert_eq!(predict_all(predictor.as_ref(), &[steep, set], 2).unwrap()[1], together);
    }
}

#[test]
fn engines_agree_on_the_crude_probability_of_cancer_death() {
    for (seed, family) in FAMILIES.into_iter().enumerate() {
        let fixture = Fixture::read(&random_study(&mut stream(seed as u64, "crude", &[]), family)).unwrap();
        let queries = [0.7, 3.3, 12.0].map(|time| query("crude_cancer_death", "mixed", Some(time)));
        let simulated = fixture.answers(&queries, Engine::Microsim { patients: 100_000, seed: 1 });
        for (exact, simulated) in fixture.exact(&queries).into_iter().zip(simulated) {
            assert!((exact - simulated).abs() < 6e-3, "{family}: {exact} for {simulated}");
        }
    }
}
