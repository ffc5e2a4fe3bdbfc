//! What `report`, `decide` and `compare` make of a run folder that is not as it was written.

use std::fs;

use crate::project::{DECISION, Project};

type Damage = fn(&[u8]) -> Option<Vec<u8>>;

const GROSS: [(&str, Damage); 4] = [
    ("missing", |_| None),
    ("emptied", |_| Some(Vec::new())),
    ("cut short", |bytes| Some(bytes[..bytes.len() - 3].into())),
    ("garbled", |bytes| Some(bytes.iter().map(|byte| byte ^ 0x95).collect())),
];

/// These leave a table that still reads.
const SUBTLE: [(&str, Damage); 3] = [
    ("a row short", |bytes| Some(bytes[..last_line(bytes)].into())),
    ("a row too long", |bytes| Some([bytes, &bytes[last_line(bytes)..]].concat())),
    ("wrong in a digit", |bytes| {
        let point = last_line(bytes) + bytes[last_line(bytes)..].iter().position(|&byte| byte == b'.')?;
        let mut changed = bytes.to_vec();
        changed[point + 1] = if bytes[point + 1] == b'7' { b'1' } else { b'7' };
        Some(changed)
    }),
];

fn last_line(bytes: &[u8]) -> usize {
    bytes[..bytes.len() - 1].iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1)
}

/// A project with the run `run`, a copy of it in `whole`, and the names of its inputs and results.
fn calibrated() -> (Project, Vec<String>) {
    let project = Project::with_decision();
    project.calibrate("--out run", 0);
    let mut names = Vec::new();
    for (name, bytes) in project.snapshot("run") {
        let name = name.to_str().unwrap().to_owned();
        project.write(&format!("whole/{name}"), "");
        fs::write(project.path(&format!("whole/{name}")), bytes).unwrap();
        names.push(name);
    }
    names.retain(|name| {
        !name.ends_with(".svg")
            && !name.starts_with("tables")
            && !["report.html", "proposals.json", ".gitattributes"].contains(&name.as_str())
    });
    assert!(names.len() >= 17, "{names:?}");
    project.write("run/report.html", "earlier");
    (project, names)
}

#[track_caller]
fn assert_refused(project: &Project, name: &str, (how, damage): (&str, Damage), words: &[&str]) {
    let path = project.path(&format!("run/{name}"));
    let whole = fs::read(&path).unwrap();
    match damage(&whole) {
        Some(bytes) => fs::write(&path, bytes).unwrap(),
        None => fs::remove_file(&path).unwrap(),
    }
    println!("{name} is {how}");
    for command in
        ["report run", &format!("decide {DECISION} --run run"), "compare whole run --page page.html"]
    {
        let said = project.run(command, 2);
        said.mentions(words);
        assert_eq!(said.out, "");
    }
    assert_eq!(project.read("run/report.html"), "earlier");
    assert!(!project.path("page.html").exists());
    fs::write(&path, whole).unwrap();
}

#[test]
fn any_damage_to_any_file_is_named() {
    let (project, names) = calibrated();
    for name in &names {
        let subtle = SUBTLE.into_iter().filter(|_| name.ends_with(".csv"));
        GROSS.into_iter().chain(subtle).for_each(|damage| assert_refused(&project, name, damage, &[name]));
    }
    project.run("report run", 0);
}

#[test]
fn a_run_that_recorded_no_hashes_is_checked_against_itself() {
    let (project, names) = calibrated();
    project.edit("run/run.json", "\"outputs\"", "\"unknown\"");
    // A solver's further tables are not listed anywhere else, and nothing reads them.
    let is_listed = |name: &&String| {
        !name.starts_with("decisions")
            || ["/summary.csv", "draws.csv", ".json"].iter().any(|end| name.ends_with(end))
    };
    // Runs without hashes are older than these files.
    let is_old =
        |name: &&String| !["sensitivity.csv", "loo.csv", "log_likelihood.parquet"].contains(&name.as_str());
    for name in names.iter().filter(is_listed).filter(is_old) {
        GROSS.into_iter().for_each(|damage| assert_refused(&project, name, damage, &[name]));
    }
    for name in ["posterior.csv", "accepted.csv", "summary.csv", "fit.csv"] {
        SUBTLE.into_iter().for_each(|damage| assert_refused(&project, name, damage, &[name, "damaged"]));
    }
    for name in ["prior.csv", "best.csv", "curves.csv", "decisions/rounds/draws.csv"] {
        assert_refused(&project, name, SUBTLE[0], &[name, "damaged"]);
    }
    project.run("report run", 0);
}

#[test]
fn a_newer_format_asks_for_a_newer_program() {
    let (project, _) = calibrated();
    for name in ["run.json", "decisions/rounds/decision.json"] {
        assert_refused(
            &project,
            name,
            ("newer", |_| Some(b"{\"format\": 2}".into())),
            &[name, "newer oncocal"],
        );
    }
}

#[test]
fn what_can_be_made_again_may_be_deleted_or_replaced() {
    let (project, _) = calibrated();
    fs::remove_file(project.path("run/proposals.json")).unwrap();
    fs::remove_dir_all(project.path("run/plots")).unwrap();
    project
        .run(&format!("decide {DECISION} --run run --sets posterior --out run/decisions/rounds --force"), 0);
    project.run("report run", 0);
    assert!(project.read("run/report.html").contains("solved after the run"));
}

#[test]
fn a_run_is_read_whichever_line_ends_git_gave_it() {
    let project = Project::with_decision();
    project.write(DECISION, &project.read(DECISION).replace('\n', "\r\n"));
    project.write("run/.DS_Store", "\0");
    project.calibrate("--out run", 0);
    assert!(project.read("run/.gitattributes").ends_with("* -text\n"));
    let decide = format!("decide {DECISION} --run run");
    let (advice, report) = (project.run(&decide, 0).out, project.read("run/report.html"));

    for line_end in ["\n", "\r\n"] {
        for (name, bytes) in project.snapshot("run") {
            if let Ok(text) = String::from_utf8(bytes) {
                let name = format!("run/{}", name.display());
                project.write(&name, &text.replace("\r\n", "\n").replace('\n', line_end));
            }
        }
        assert_eq!(project.run(&decide, 0).out, advice);
        project.run("report run", 0);
        assert_eq!(project.read("run/report.html"), report);
    }
}
