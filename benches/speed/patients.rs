//! Fitting rows of patients, and groups of many kinds of people. All the data are made up, by `oncocal simulate`.

use std::fmt::Write;
use std::path::Path;

use crate::Outcome;
use crate::command::command;

/// Each parameter's true value, and the standard deviation of its normal prior, which is centred on 0.
type Free<'a> = &'a [(&'a str, f64, f64)];

const FIXED: &str = "parameters:
  growth.step.small: 2
  growth.step.medium: 3
  growth.step.large: 3
  growth.step.symptomatic: 3
";

const ONE_SITE: &str = "settings:
  growth: weibull
  death: weibull
  life_table: life.csv
  phases: {II: {sites: [distant]}}
  groups: {all: {enter: [{phase: II}]PEOPLE}}
";

const THREE_SITES: &str = "settings:
  growth: weibull
  death: weibull
  lead_time: preserved
  life_table: life.csv
  tests: {exam: {local: [0, 0.2, 0.5, 0.7, 1], regional: [0, 0, 0.1, 0.3, 0.8]}}
  schedules: {exams: [{weeks: [26, 52, 104, 156], tests: [exam]}]}
  define: {start.local.absent: 0.5, start.local.dormant: 0.5, start.regional.absent: 0.3, start.regional.dormant: 0.7}
  phases:
    II: {sites: [local, regional, distant], schedule: exams}
    local: {sites: [regional, distant], schedule: exams}
    regional: {sites: [distant], schedule: exams}
  groups: {all: {enter: [{phase: II}]PEOPLE}}
";

const TRIAL: Free = &[
    ("growth.constant", -1.0, 1.0),
    ("death.constant", -0.5, 1.0),
    ("growth.feature.a", 0.3, 0.5),
    ("growth.feature.b", 0.2, 0.5),
    ("growth.feature.c", 0.3, 0.5),
    ("growth.feature.d", 0.0, 0.5),
    ("start.feature.a", 0.5, 0.5),
    ("start.feature.b", 0.3, 0.5),
    ("start.feature.c", 0.4, 0.5),
    ("start.feature.d", -0.3, 0.5),
    ("death.feature.a", 0.2, 0.5),
    ("death.feature.b", 0.1, 0.5),
    ("death.feature.c", 0.2, 0.5),
    ("death.feature.d", 0.0, 0.5),
];

/// `a` is age, `b` the year of diagnosis, `c` sex and `d` stage.
const REGISTRY: Free = &[
    ("growth.constant", -0.5, 1.0),
    ("start.feature.a", 0.3, 0.5),
    ("start.feature.b", -0.3, 0.5),
    ("start.feature.c", 0.4, 0.5),
    ("start.feature.d", 1.2, 1.0),
    ("growth.feature.a", 0.1, 0.5),
    ("growth.feature.b", -0.1, 0.5),
    ("growth.feature.c", 0.1, 0.5),
    ("growth.feature.d", 0.6, 1.0),
];

/// Evenly spread from 0 to 1, and unrelated between primes.
fn uniform(index: usize, prime: f64) -> f64 {
    ((index + 1) as f64 * prime.sqrt()).fract()
}

/// Two continuous features, the first of which follows age, and two binary ones.
fn people(count: usize) -> String {
    let mut text = String::from("sex,age,a,b,c,d\n");
    for index in 0..count {
        let bell =
            |primes: [f64; 3]| primes.map(|prime| 2.0 * uniform(index, prime) - 1.0).iter().sum::<f64>();
        let (a, b) = (bell([2.0, 3.0, 5.0]), bell([7.0, 11.0, 13.0]));
        let [c, d] = [17.0, 19.0].map(|prime| u8::from(uniform(index, prime) < 0.4));
        text +=
            &format!("{},{:.2},{a:.3},{b:.3},{c},{d}\n", ["female", "male"][usize::from(c)], 63.0 + 10.0 * a);
    }
    text
}

/// Writes `truth.yaml`, a study of `count` people, and `priors.yaml`.
fn write_truth(folder: &Path, settings: &str, free: Free, count: usize) -> Outcome {
    let write = |name: &str, text: &str| std::fs::write(folder.join(name), text);
    let (mut truth, mut priors) = (FIXED.to_owned(), FIXED.to_owned());
    for (name, value, sd) in free {
        writeln!(truth, "  {name}: {value}")?;
        writeln!(priors, "  {name}: {{normal: {{mean: 0, sd: {sd}}}}}")?;
    }
    truth += "  start.II: {shares: {absent: 0.5, dormant: 0.5}}\n  growth.shape: 1\n  death.shape: 1\n";
    priors += "  start.II: {dirichlet: {absent: 2, dormant: 2}}\n  growth.shape: {lognormal: {median: 1, sigma: 0.3}}\n";
    let has_death = free.iter().any(|parameter| parameter.0 == "death.constant");
    priors += if has_death {
        "  death.shape: {lognormal: {median: 1, sigma: 0.3}}\n"
    } else {
        "  death.shape: 1\n"
    };
    write("true-values.yaml", &truth)?;
    write("priors.yaml", &priors)?;
    write("life.csv", include_str!("../../targets/us-2011.csv"))?;
    write("people.csv", &people(count))?;
    write("blank.csv", "endpoint,group,time\nos,all,1\n")?;
    let head = "model: tumour-growth\npriors: true-values.yaml\ntargets: blank.csv\n";
    Ok(write("truth.yaml", &format!("{head}{}", settings.replace("PEOPLE", ", people: people.csv")))?)
}

/// Simulates `count` rows, censors them between 2 and 12 years, and fits them.
fn fit(name: &str, folder: &Path, (settings, free): (&str, Free), count: usize, recurrence: &str) -> Outcome {
    write_truth(folder, settings, free, count)?;
    let simulate =
        ["simulate", "truth.yaml", "--patients", &count.to_string(), "--out", "all.csv", "--force"];
    command("  simulating", folder, &simulate)?;
    let all = std::fs::read_to_string(folder.join("all.csv"))?;
    let header: Vec<_> = all.lines().next().unwrap_or_default().split(',').collect();
    let mut rows = String::from("sex,age,a,b,c,d,rtime,recur,dtime,dead\n");
    for (index, line) in all.lines().skip(1).enumerate() {
        let cells: Vec<_> = line.split(',').collect();
        let cell = |name| header.iter().position(|known| *known == name).map_or("", |column| cells[column]);
        rows += &["sex", "age", "a", "b", "c", "d"].map(cell).join(",");
        let until = 2.0 + 10.0 * uniform(index, 23.0);
        for (time, event) in [("recurrence_time", "recurrence"), ("death_time", "death")] {
            let time: f64 = cell(time).parse()?;
            write!(rows, ",{:.4},{}", time.min(until), u8::from(time <= until && cell(event) == "1"))?;
        }
        rows.push('\n');
    }
    std::fs::write(folder.join("rows.csv"), rows)?;
    let study = format!(
        "model: tumour-growth\npriors: priors.yaml\naccept: {{max_deviance: auto}}\npatients:\n  - {{file: rows.csv, \
         group: all, age: age, sex: sex, features: [a, b, c, d], times: [0.5, 1, 2, 3, 5, 7, 10],\n     {recurrence}\
         death: {{time: dtime, event: dead}}}}\n{}",
        settings.replace("PEOPLE", "")
    );
    std::fs::write(folder.join("study.yaml"), study)?;
    command(name, folder, &["calibrate", "study.yaml", "--out", "run", "--force"])
}

pub fn trial(folder: &Path) -> Outcome {
    let recurrence = "recurrence: {time: rtime, event: recur}, ";
    fit("3,000 patients, one site", folder, (ONE_SITE, TRIAL), 3000, recurrence)?;
    fit("3,000 patients, three sites and visits", folder, (THREE_SITES, TRIAL), 3000, recurrence)
}

pub fn registry(folder: &Path) -> Outcome {
    fit("10,000 registry rows", folder, (ONE_SITE, REGISTRY), 10_000, "")?;
    fit("100,000 registry rows", folder, (ONE_SITE, REGISTRY), 100_000, "")
}

/// The same curves, fitted with one person and with 2,000 distinct ones.
pub fn many_people(folder: &Path) -> Outcome {
    let mut targets = String::from("endpoint,group,time,value,se\n");
    for (time, free, alive) in
        [(1, 0.8, 0.96), (2, 0.62, 0.89), (3, 0.52, 0.8), (5, 0.43, 0.66), (10, 0.33, 0.45)]
    {
        writeln!(targets, "rfs,all,{time},{free},0.03\nos,all,{time},{alive},0.03")?;
    }
    for count in [1, 2000] {
        write_truth(folder, THREE_SITES, TRIAL, count)?;
        let truth = std::fs::read_to_string(folder.join("truth.yaml"))?;
        let mut priors = std::fs::read_to_string(folder.join("priors.yaml"))?;
        // Curves can't tell the features' effects, so those are fixed.
        for (name, value, sd) in &TRIAL[2..] {
            priors = priors
                .replace(&format!("{name}: {{normal: {{mean: 0, sd: {sd}}}}}"), &format!("{name}: {value}"));
        }
        std::fs::write(folder.join("true-values.yaml"), priors)?;
        std::fs::write(folder.join("study.yaml"), format!("accept: {{sets: 0}}\n{truth}"))?;
        std::fs::write(folder.join("blank.csv"), &targets)?;
        let arguments = ["calibrate", "study.yaml", "--ess", "20000", "--out", "run", "--force"];
        command(&format!("{count} people"), folder, &arguments)?;
    }
    Ok(())
}
