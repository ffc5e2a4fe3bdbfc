//! `oncocal init --from`, on made-up patients.

use std::f64::consts::TAU;

use crate::project::{Project, Said, number};

const COLUMNS: &str = "--from data/rows.csv --time years --unit years --event dead --age age --sex sex";
const RECURRENCE: &str = "--recurrence-time rtime --recurrence-event recur";
const CURED: [f64; 2] = [0.7, 0.3];

/// Two arms with these shares cured. The rest recur after a lognormal time with median 1 and sigma 0.7, and die `wait`
/// times another such time later. Others die at 0.02 a year, and follow-up ends at 12 years. `size` has no effect.
fn project(arms: [&str; 2], patients: usize, wait: f64) -> Project {
    let mut state = 17_u64;
    let mut uniform = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        ((state >> 11) as f64 + 0.5) / (1_u64 << 53) as f64
    };
    let mut text = String::from("arm,age,sex,dx,size,site,rtime,recur,years,dead\n");
    for row in 0..patients {
        let mut time = || (0.7 * (-2.0 * uniform().ln()).sqrt() * (TAU * uniform()).cos()).exp();
        let (first, second) = (time(), time());
        let recurs = if uniform() < CURED[row % 2] { f64::INFINITY } else { first };
        let end = (recurs + wait * second).min(-uniform().ln() / 0.02).min(12.0);
        let (size, site) = (500.0 + 100.0 * uniform(), ["head & neck", "a: \"\"b\"\"", "trunk"][row % 3]);
        let (recur, dead) = (u8::from(recurs < end), u8::from(end < 12.0));
        let (arm, age, rtime) = (arms[row % 2].replace('"', "\"\""), 50 + row % 7, recurs.min(end));
        text +=
            &format!("\"{arm}\",{age},f,1999.5,{size:.1},\"{site}\",{rtime:.4},{recur},{end:.4},{dead}\n");
    }
    let project = Project::new();
    project.write("data/rows.csv", &text);
    project.write("data/life.csv", &life_table(1990));
    project
}

fn life_table(first_year: u32) -> String {
    let rows = (40..111).flat_map(|age| [first_year, 2010].map(|year| format!("2,{year},{age},0.02\n")));
    format!("sex,year,age,rate\n{}", rows.collect::<String>())
}

const TABLE: &str = "--life-table data/life.csv --life-table-female 2 --diagnosed dx";

/// Runs the command that `init` prints, and compares derived values with their true ones.
#[track_caller]
fn assert_recovers(project: &Project, flags: &str, truths: &[(&str, f64)]) {
    let said = project.run(&format!("init fit {COLUMNS} {TABLE} --by arm {flags}"), 0);
    said.mentions(&["life-years lost are left out"]);
    assert_eq!(said.out, "oncocal calibrate fit/study.yaml\n");
    project.run("calibrate fit/study.yaml --out run", 0);
    let derived = project.table("run/summary.csv");
    for (name, truth) in truths {
        let row = derived.iter().find(|row| row["parameter"] == *name).expect(name);
        let (lower, upper) = (number(row, "lower"), number(row, "upper"));
        assert!(
            upper - lower < 0.15 && ((lower + upper) / 2.0 - truth).abs() < 0.75 * (upper - lower),
            "{row:?}"
        );
    }
}

#[test]
fn deaths_alone_give_cure_and_net_survival() {
    // Φ(ln 5 / 0.7) = 0.989 of those who aren't cured have died of the cancer by five years.
    let truths = [("cured.arm_le20", 0.7), ("cured.arm_20_50", 0.3), ("net_survival_5y.arm_20_50", 0.308)];
    assert_recovers(&project(["<=20", "20-50"], 1000, 0.0), "", &truths);
}

#[test]
fn recurrences_give_cure() {
    let truths = [("cured.arm_local", 0.7), ("cured.arm_distant", 0.3)];
    assert_recovers(&project(["local", "distant"], 600, 1.0), RECURRENCE, &truths);
}

#[test]
fn any_names_give_a_valid_study_that_points_at_the_rows() {
    for arms in [["it's \"x\": [1], #2", "true"], ["0", "1.50"], ["Ⅱ\\", "Ⅲ*"], ["a b", "a-b"]] {
        let project = project(arms, 120, 1.0);
        let features = "--feature size --feature site --feature age";
        let said =
            project.run(&format!("init new/../deep/fit {COLUMNS} {RECURRENCE} --by arm {features}"), 0);
        said.mentions(&["United States in 2011", "120 patients in 2 groups"]);
        project.run("check deep/fit/study.yaml", 0);
        let (study, priors) = (project.read("deep/fit/study.yaml"), project.read("deep/fit/priors.yaml"));
        assert!(
            study.contains("file: \"../../data/rows.csv\"") && study.contains("{column: size, centre: 550}")
        );
        assert!(
            study.contains("name: age_centred, centre: 53")
                && study.contains("times: [0.5, 1, 2, 3, 5, 7, 10]")
        );
        assert!(priors.contains("start.feature.age_centred: {normal: {mean: 0, sd: 0.5}}"), "{priors}");
        assert_eq!(project.snapshot("deep/fit").len(), 3);
    }
}

#[test]
fn nothing_is_replaced() {
    let project = project(["a", "b"], 120, 1.0);
    project.write("fit/priors.yaml", "mine");
    project.run(&format!("init fit {COLUMNS}"), 2).mentions(&["fit/priors.yaml: exists and differs"]);
    assert_eq!((project.snapshot("fit").len(), project.read("fit/priors.yaml").as_str()), (1, "mine"));
}

#[test]
fn mistakes_are_named_by_flag_or_row_and_write_nothing() {
    let project = project(["a", "b"], 120, 1.0);
    project.write("late.csv", &life_table(2005));
    let init = |flags: &str| -> Said { project.run(&format!("init fit {flags}"), 2) };
    let with = |flags: &str| init(&format!("{COLUMNS} {flags}"));
    with("--feature sise").mentions(&["rows.csv", "`size`"]);
    with("--by size").mentions(&["--by", "at most 20"]);
    with("--by arm --feature arm").mentions(&["`arm`", "--by"]);
    with("--feature dx").mentions(&["`dx`", "doesn't vary"]);
    with("--times 2,1").mentions(&["--times", "later"]);
    with("--life-table data/life.csv").mentions(&["--diagnosed"]);
    with(&TABLE.replace("data/life", "late")).mentions(&["rows.csv, line 2", "1999", "2005"]);
    init(&COLUMNS.replace(" --sex sex", "")).mentions(&["--sex"]);
    init(&COLUMNS.replace("data/rows", "none")).mentions(&["--from", "none.csv"]);
    init("--time years").mentions(&["--from"]);
    assert!(!project.path("fit").exists());
}
