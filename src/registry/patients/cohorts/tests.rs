//! A study's `patients`, on made-up rows.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::cohorts_of;
use super::profiles::profiles;
use crate::input::{Files, Yaml};
use crate::math::random::stream;
use crate::registry::patients::{Options, records};
use crate::study::patients::{Cause, Cohort, Covariates, Ending, FollowUp, Patient};

const DEATH: &str = "group: all, death: {time: dt, event: dead}, age: 60, times: [1, 2, 5]";
const BOTH: &str = "group: all, death: {time: dt, event: dead}, recurrence: {time: rt, event: rec}, age: 60, times: [1, 2, 5]";

/// The cohorts and the warnings, or the error.
fn read(keys: &str, rows: &str) -> Result<(Vec<Cohort>, String), String> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("p.csv"), rows).unwrap();
    std::fs::write(folder.path().join("study.yaml"), format!("patients: {{file: p.csv, {keys}}}")).unwrap();
    let files = Files::new().relative_to(folder.path());
    let item = Yaml::open(&files, "study.yaml".as_ref()).unwrap().key("patients");
    let cohorts = cohorts_of(&item, 0).map_err(|error| error.to_string())?;
    Ok((cohorts, files.warnings().join("\n")))
}

fn patients(cohort: &Cohort) -> &[Patient] {
    &cohort.rows.as_ref().unwrap().0.patients
}

fn follow_ups(keys: &str, rows: &str) -> Vec<FollowUp> {
    patients(&read(keys, rows).unwrap().0[0]).iter().map(|patient| patient.follow_up).collect()
}

fn table(header: &str, count: usize, mut row: impl FnMut(usize) -> String) -> String {
    (0..count).fold(format!("{header}\n"), |text, at| text + &row(at) + "\n")
}

fn event(time: f64) -> Ending {
    Ending { time, is_event: true }
}

fn censored(time: f64) -> Ending {
    Ending { time, is_event: false }
}

#[test]
fn recurrence_and_death_are_made_to_agree() {
    let rows = "rt,rec,dt,dead\n1,1,3,1\n9,0,4,1\n1,0,2,1\n3,1,2,0\n0,1,0,1\nNA,0,6,0\n";
    let found: Vec<_> =
        follow_ups(BOTH, rows).iter().map(|row| (row.recurrence.unwrap(), row.death)).collect();
    let expected = [
        (event(1.0), event(3.0)),
        (censored(4.0), event(4.0)),
        (censored(1.0), event(2.0)),
        (event(3.0), censored(3.0)),
        (event(0.0), event(0.0)),
        (censored(6.0), censored(6.0)),
    ];
    assert_eq!(found, expected);

    let summary = |keys: &str| read(keys, rows).unwrap().0.remove(0).summary;
    assert_eq!((summary(BOTH).recurrences, summary(BOTH).deaths), (Some(3), 4));
    // By hand. Censoring the third row at 1 year leaves 3 at risk at 3 years.
    let os = [5.0 / 6.0, 4.0 / 6.0, 4.0 / 6.0 * 0.75 * 0.5];
    for (keys, rfs) in [
        (BOTH.to_owned(), [4.0 / 6.0, 3.0 / 6.0, 1.0 / 6.0]),
        (format!("{BOTH}, censor_gaps: true"), [4.0 / 6.0, 4.0 / 6.0, 4.0 / 18.0]),
    ] {
        let points = summary(&keys).points;
        assert_eq!(points.len(), 6);
        for (point, expected) in points.iter().zip(os.iter().chain(&rfs)) {
            assert!((point.value - expected).abs() < 1e-12, "{point:?}");
        }
    }
}

#[test]
fn one_status_column_may_give_both_events_with_their_site_and_cause() {
    let keys = "group: all, age: 60, times: [1], \
        recurrence: {time: rt, event: state, values: [relapsed, cancer], site: {column: site, local: L, distant: [D, 3]}}, \
        death: {time: dt, event: state, values: [cancer, heart, unknown], cause: {cancer: cancer}}";
    let rows = "rt,dt,state,site\n1,2,cancer,D\n1,2,relapsed,L\n2,2,heart,L\n2,2,unknown,\n1,2,cancer,x\n1,3,relapsed,3\n";
    let found: Vec<_> = follow_ups(keys, rows).iter().map(|row| (row.site, row.cause)).collect();
    let (cancer, other) = (Some(Cause::Cancer), Some(Cause::Other));
    assert_eq!(
        found,
        [(Some(2), cancer), (Some(0), None), (None, other), (None, None), (None, cancer), (Some(2), None)]
    );
}

#[test]
fn a_column_of_recurrence_or_death_is_noticed() {
    let rows = table("rt,rec,dt,dead", 12, |at| if at < 4 { "2.5,1,2.5,1" } else { "6,0,6,0" }.into());
    assert!(read(BOTH, &rows).unwrap().1.contains("includes_death: true"));
    let keys = BOTH.replace("event: rec", "event: rec, includes_death: true");
    assert_eq!(follow_ups(&keys, &rows)[0].recurrence, Some(censored(2.5)));
    assert_eq!(read(&keys, &rows).unwrap().1, "");
}

#[test]
fn a_period_delays_entry_and_censors() {
    let keys = format!("{BOTH}, diagnosed: dx, period: [2010, 2011]");
    let rows = "dx,rt,rec,dt,dead\n2008.5,3,1,9,1\n2011-01-01,4,1,5,1\n2005.0,1,1,2,1\n2012.5,1,0,1,0\n2009.0,0.5,0,2,1\n";
    let found: Vec<_> =
        follow_ups(&keys, rows).iter().map(|row| (row.entry, row.recurrence.unwrap(), row.death)).collect();
    let expected = [
        (1.5, event(3.0), censored(3.5)),
        (0.0, censored(1.0), censored(1.0)),
        (1.0, censored(1.0), event(2.0)),
    ];
    assert_eq!(found, expected);
    let is_free = |rows: &str| read(&keys, rows).unwrap().0[0].rows.as_ref().unwrap().0.enter_recurrence_free;
    assert!(is_free(rows) && !is_free(&rows.replace("2008.5,3", "2008.5,1.5")));
}

#[test]
fn every_form_of_diagnosis_gives_a_decimal_year() {
    for (values, expected) in [
        (["1984", "1990"], [1984.5, 1990.5]),
        (["1984", "1990.25"], [1984.0, 1990.25]),
        (["1983-01-01", "1984-07-02"], [1983.0, 1984.5]),
        (["02/07/1984", "31/12/1999"], [1984.5, 2000.0 - 1.0 / 365.0]),
        (["1984-03", "19900101"], [1984.0 + 2.5 / 12.0, 1990.0]),
    ] {
        let rows = table("dx,dt,dead", 2, |at| format!("{},3,{at}", values[at]));
        let (cohorts, _) = read(&format!("{DEATH}, diagnosed: dx"), &rows).unwrap();
        for (patient, expected) in patients(&cohorts[0]).iter().zip(expected) {
            assert!((patient.covariates.diagnosed.unwrap() - expected).abs() < 1e-9, "{values:?}");
        }
    }
}

#[test]
fn levels_become_features_that_every_group_shares() {
    let keys = "group: {column: arm, names: {0: control, 1: treated}}, death: {time: dt, event: dead}, age: years, \
        sex: female, diagnosed: dx, times: [6mo, 2], features: [age, size, {column: grade, reference: 2}, \
        {column: age, name: decade, centre: 60, scale: 10}, {column: nodes, log: true, shift: 1}, \
        {column: dx, name: year, centre: 2000}]";
    let rows = table("arm,years,dx,size,grade,nodes,dt,dead", 60, |at| {
        let size = ["<=20", "20-50", "<=20", "Head  and Neck", "<=20", "head and neck"][at % 6];
        let nodes = if at == 59 { "Unknown".into() } else { at.to_string() };
        format!(
            "{},{} years,{},{size},{},{nodes},3,{}",
            at % 2,
            40 + at,
            2000 + at % 5,
            2 + at / 30,
            at / 2 % 2
        )
    });
    let (cohorts, warnings) = read(keys, &rows).unwrap();
    assert_eq!(
        warnings,
        "p.csv: left out 1 of 60 rows for a missing value: `nodes` (1); the results describe the complete rows"
    );
    for (cohort, group) in cohorts.iter().zip(["control", "treated"]) {
        assert_eq!(cohort.summary.group, group);
        let names = ["size.20-50", "size.Head and Neck", "grade.3", "decade", "nodes", "year"];
        assert_eq!(cohort.summary.feature_names, names);
    }
    assert_eq!(cohorts[1].place, "p.csv, line 3 (column arm)");
    assert!(cohorts[0].summary.notes.join(" ").contains("reference level `<=20`, the commonest"));
    let Patient { covariates, row, .. } = &patients(&cohorts[1])[17];
    let features = vec![0.0, 1.0, 1.0, 1.5, 36_f64.ln(), 0.5];
    let expected = Covariates { age: 75.0, is_female: Some(true), diagnosed: Some(2000.5), features };
    assert_eq!((covariates, *row), (&expected, 37));
}

#[test]
fn successive_intervals_are_one_patient() {
    let keys = format!("{DEATH}, entry: from, features: [x]");
    let rows = "id,from,dt,dead,x\na,1,3,1,0\nb,0,6,0,1\na,0,1,0,0\nc,2,4,0,1\nc,4,5,0,1\n";
    for keys in [keys.clone(), format!("{keys}, id: id")] {
        let found: Vec<_> = follow_ups(&keys, rows).iter().map(|row| (row.entry, row.death)).collect();
        assert_eq!(found, [(0.0, censored(6.0)), (0.0, event(3.0)), (2.0, censored(5.0))]);
    }
    assert!(
        read(&keys, &rows.replace("5,0,1", "5,0,2")).unwrap_err().starts_with("p.csv, line 6: this interval")
    );
}

#[test]
fn errors_name_the_row_or_the_key_and_never_a_flag() {
    let rows = |last: &str| {
        table("rt,rec,dt,dead,x,sex,name", 30, |at| format!("1,0,2,{},{at},M,n{at}x", at % 2)) + last
    };
    let with = |more: &str| format!("{BOTH}, {more}");
    for (keys, last, expected) in [
        (
            BOTH.into(),
            "3,1,2,1,0,M,a",
            "p.csv, line 32 (column dt): the death, at 2.000 years, is before the recurrence",
        ),
        (BOTH.into(), "-1,1,2,1,0,M,a", "line 32 (column rt): found `-1`; expected a time of 0 or more"),
        (BOTH.into(), "1,2,2,1,0,M,a", "say which are events with `values`"),
        (BOTH.into(), "1,0,999,1,0,M,a", "give `missing: 'dt=999'`"),
        (with("features: [x]"), "1,0,2,1,many,M,a", "line 32 (column x): found `many`; expected a number"),
        (with("features: [name]"), "", "(column name): has 30 levels"),
        (with("features: [{column: x, log: true}]"), "", "line 2 (column x): found `0`"),
        (with("features: [{column: sex, reference: F}]"), "", "unknown reference level `F`"),
        (with("features: [{column: x, scal: 2}]"), "", "(patients.features[0].scal): unknown key `scal`"),
        (with("features: [x, x]"), "", "(patients.features[1]): an earlier feature has this name"),
        (with("features: [{column: x, name: age}]"), "", "`age` is a feature already"),
        (with("sex: sex"), "1,0,2,1,0,9,a", "name codes with `sex.male` and `sex.female`"),
        (
            with("diagnosed: x"),
            "",
            "line 2 (column x): found `0`; expected a date such as 2020-04-03, or a year",
        ),
        (with("period: [2000, 2005]"), "", "(patients.period): needs `diagnosed`"),
        (with("unit: hours"), "", "(patients.unit): found `hours`"),
        (with("where: x"), "", "(patients.where): in 'x': expected a column"),
        (with("from_date: x"), "", "(patients.death.time): with `from_date`, give `to_date`"),
        (
            BOTH.replace("all", "{column: sex, names: {W: w}}"),
            "",
            "(patients.group.names): unknown value `W`",
        ),
        (
            BOTH.replace("[1, 2, 5]", "[1, 12mo]"),
            "",
            "(patients.times[1]): found `12mo`; expected a later time",
        ),
        (BOTH.replace("[1, 2, 5]", "[0, 1]"), "", "expected a time above 0"),
        (BOTH.replace("event: dead", "event: dead, cause: {cancer: 2}"), "", "unknown cause `2`"),
    ] {
        let error = read(&keys, &rows(last)).unwrap_err();
        assert!(error.contains(expected) && !error.contains("--"), "{error}");
    }
}

#[test]
fn notes_and_warnings_quote_no_patient() {
    let rows = table("dt,dead", 200, |at| match at {
        0 => "4321,C43.9".into(),
        1 => "9999,alive".into(),
        _ => format!("{},{}", 100 + at, ["alive", "dead"][at % 2]),
    });
    let keys = DEATH.replace("event: dead", "event: dead, values: [dead]") + ", unit: days";
    let (cohorts, warnings) = read(&keys, &rows).unwrap();
    let said = cohorts[0].summary.notes.join("\n") + &warnings;
    assert!(
        said.contains("`dt` is 9999 in 1 row") && said.contains("`alive` (100), rare values (1)"),
        "{said}"
    );
    assert!(!said.contains("4321") && !said.contains("C43") && !said.contains("--"), "{said}");
}

#[test]
fn censoring_that_depends_on_a_feature_is_told_from_a_feature_that_kills() {
    let mut random = stream(1, "censoring", &[]);
    let rows = table("risk,year,start,dt,dead", 4000, |_| {
        let [risk, year, chance, start]: [f64; 4] = random.random();
        let (death, end) = (-2.0 * chance.ln() * (2.0 - 4.0 * risk).exp(), 1.0 + 6.0 * year);
        format!("{risk:.3},{year:.3},{start:.3},{:.3},{}", death.min(end), u8::from(death < end))
    });
    let warnings = |more: &str| read(&format!("{DEATH}, {more}"), &rows).unwrap().1;
    assert_eq!(warnings("features: [risk]"), "");
    assert!(warnings("features: [risk, year]").contains("depends on `year`, so"));
    assert!(warnings("features: [risk, start], entry: start").contains("depends on `start`, so"));
}

#[test]
fn records_give_the_cause_of_the_first_event() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("p.csv");
    std::fs::write(&path, "t,status,age\n1,1,50\n2,2,60\n3,0,70\n4,1,\n").unwrap();
    let list = |names: &[&str]| names.iter().map(|name| name.to_string()).collect();
    let options = Options {
        durations: list(&["t"]),
        events: list(&["status"]),
        event_values: list(&["1", "2"]),
        cause_values: list(&["2"]),
        age: Some("age".into()),
        ..Options::default()
    };
    let records = records(&Files::new(), &path, &options, &[]).unwrap();
    let found: Vec<_> =
        records.groups[0].1.iter().map(|one| (one.covariates.age, one.follow_up.cause)).collect();
    assert_eq!(found, [(50.0, Some(Cause::Other)), (60.0, Some(Cause::Cancer)), (70.0, None)]);
}

/// Features that are normal, skewed, correlated with the first, and binary, in turn.
fn simulated(count: usize, features: usize, seed: u64) -> Vec<Patient> {
    let mut random = stream(seed, "profiles", &[count as u64]);
    let patient = |_| {
        let z: [f64; 7] = std::array::from_fn(|_| random.sample(StandardNormal));
        let all = [z[0], (0.6 * z[1]).exp() - 1.2, 0.5 * z[0] + 0.87 * z[2], f64::from(z[3] > 0.5)];
        let covariates = Covariates {
            age: (62.0 + 12.0 * z[4]).clamp(18.0, 99.0),
            is_female: Some(z[5] > 0.0),
            diagnosed: Some(2005.0 + 3.0 * z[6]),
            features: all[..features].into(),
        };
        Patient { covariates, ..Patient::default() }
    };
    (0..count).map(patient).collect()
}

#[test]
fn profiles_give_the_mean_survival_of_their_patients() {
    // The largest error over five cohorts, and over survival from about 10% to 85%.
    for (count, limit) in [(300, 0.02), (3000, 0.01), (100_000, 0.01)] {
        for features in [1, 4] {
            let mut worst = 0.0_f64;
            for seed in 0..5 {
                let patients = simulated(count, features, seed);
                let profiles = profiles(&patients);
                assert!(profiles.len() <= 1000 && profiles.iter().all(|profile| profile.count >= 10));
                assert_eq!(profiles.iter().map(|profile| profile.count).sum::<usize>(), count);
                for constant in [-2.0, -0.5, 1.0] {
                    let survival = |one: &Covariates| {
                        let sum: f64 =
                            one.features.iter().zip([0.7, 0.5, -0.4, 0.6]).map(|(x, beta)| x * beta).sum();
                        (-(constant + sum + 0.03 * (one.age - 62.0)).exp()).exp() / count as f64
                    };
                    let exact: f64 = patients.iter().map(|patient| survival(&patient.covariates)).sum();
                    let found: f64 =
                        profiles.iter().map(|one| one.count as f64 * survival(&one.covariates)).sum();
                    worst = worst.max((found - exact).abs());
                }
            }
            println!("{count} rows, {features} features: {worst:.4}");
            assert!(worst < limit, "{count} rows, {features} features: {worst}");
        }
    }
}

#[test]
fn no_profile_holds_a_patients_values() {
    for count in [1, 2, 9, 19, 20, 45, 500] {
        let mut patients = simulated(count, 4, 9);
        patients[0].covariates.age = 104.3;
        let profiles = profiles(&patients);
        assert_eq!(profiles.len() == 1, count < 20);
        for profile in profiles.iter().map(|profile| &profile.covariates) {
            assert!((profile.age - 104.3).abs() > 0.5, "{count}");
            let is_near = |patient: &Patient| {
                let one = &patient.covariates;
                let gaps = one.features.iter().zip(&profile.features).map(|(one, other)| (one - other).abs());
                (one.age - profile.age).abs() + gaps.sum::<f64>() < 0.02
            };
            assert!(!patients.iter().any(is_near), "{count}");
        }
    }
}
