//! `oncocal init`.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::project::{Project, Said};

const SOURCE: &str = env!("CARGO_MANIFEST_DIR");

/// For people and their editors; no study reads them.
const BESIDES: [&str; 4] =
    ["targets/SOURCES.md", "schemas/study.json", "schemas/priors.json", "schemas/decision.json"];

fn listed(project: &Project) -> Vec<String> {
    let lines = project.run("init", 0).out;
    lines.lines().map(|line| line.split_whitespace().next().unwrap().to_owned()).collect()
}

#[test]
fn every_shipped_file_is_offered_as_it_is_and_the_examples_share_a_folder() {
    let project = Project::new();
    for name in listed(&project) {
        project.run(&format!("init {name} all"), 0);
    }
    for folder in ["studies", "priors", "targets", "schemas", "examples/external"] {
        let shipped = project.snapshot(&format!("{SOURCE}/{folder}"));
        let written = project.snapshot(&format!("all/{folder}"));
        let [offered, all] = [&written, &shipped].map(|files| files.keys().collect::<Vec<_>>());
        assert_eq!(offered, all, "src/app/examples.rs must offer all of {folder}/");
        assert!(written == shipped, "a file of {folder}/ differs");
    }
}

#[test]
fn each_study_gets_exactly_the_files_that_check_reads() {
    let project = Project::new();
    let studies = fs::read_dir(Path::new(SOURCE).join("studies")).unwrap().map(|entry| entry.unwrap().path());
    for study in studies.filter(|path| path.is_file()) {
        let name = study.file_stem().unwrap().to_str().unwrap();
        let next = project.run(&format!("init {name} {name}"), 0).out;
        assert_eq!(next, format!("oncocal calibrate {name}/studies/{name}.yaml\n"));

        let Said { out: checked, err } = project.run(&format!("check {name}/studies/{name}.yaml"), 0);
        let mut warnings = err.lines().filter(|line| line.starts_with("warning"));
        let expected = match name {
            // It accepts no sets, and shares targets that have ranges.
            "melanoma-gompertz" => "range has no effect",
            "registry" => "for a missing value: `stage`",
            _ => "made up",
        };
        assert!(warnings.all(|warning| warning.contains(expected)), "{name}: {err}");
        let is_auto = fs::read_to_string(&study).unwrap().contains("max_deviance: auto}\n");
        assert_eq!(is_auto, name != "maicare", "{name}");
        // A file of patients is named as the study names it.
        let words = checked
            .split_whitespace()
            .filter_map(|word| word.strip_prefix(&format!("{name}/")).or(word.strip_prefix("../")))
            .map(|path| path.trim_end_matches(':'));
        // A larger set of targets, to be given with --targets.
        let spare = (name == "recovery").then_some("targets/recovery-50.csv");
        let needed: BTreeSet<_> = words.chain(BESIDES).chain(spare).map(PathBuf::from).collect();
        assert_eq!(project.snapshot(name).into_keys().collect::<BTreeSet<_>>(), needed);
    }
}

#[test]
fn an_external_example_gets_its_program() {
    let project = Project::new();
    for (name, program) in [("python", "model.py"), ("r", "model.R")] {
        let next = project.run(&format!("init external-{name} {name}"), 0).out;
        let study = project.read(next.split_whitespace().last().unwrap());
        let files = project.snapshot(&format!("{name}/examples/external"));
        assert_eq!(files.len(), 4);
        for needed in [program, "priors.yaml", "targets.csv"] {
            assert!(study.contains(needed) && files.contains_key(Path::new(needed)), "{name}: {needed}");
        }
    }
}

#[test]
fn a_shell_runs_the_next_command_whatever_the_folder_is_called() {
    let project = Project::new();
    for folder in ["it's $HOME & \"më\"", "-x", "~"] {
        let next = Said::by(project.command().args(["init", "--", "timing", folder]), 0).out;
        let script = format!("oncocal() {{ [ $# = 2 ] && \"$0\" check \"$2\"; }}; {next}");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_oncocal")]).current_dir(project.path(""));
        Said::by(&mut shell, 0).mentions(&[folder, "is valid"]);
    }
}

#[test]
fn the_working_folder_is_the_default_and_a_second_time_changes_nothing() {
    let project = Project::new();
    assert_eq!(project.run("init timing", 0).out, "oncocal calibrate studies/timing.yaml\n");
    let before = project.snapshot("");
    project.run("init timing", 0).mentions(&["there already"]);
    assert!(project.snapshot("") == before);
}

#[test]
fn nothing_is_written_if_anything_is_in_the_way() {
    let project = Project::new();
    project.write("edited/targets/timing.csv", "mine");
    project.write("folder/priors/timing.yaml/inside", "mine");
    project.write("file/targets", "mine");
    let before = project.snapshot("");
    project.run("init timing edited", 2).mentions(&["edited/targets/timing.csv: exists and differs"]);
    project.run("init timing folder", 2).mentions(&["folder/priors/timing.yaml: exists and differs"]);
    project.run("init timing file", 2).mentions(&["file/targets: is not a folder"]);
    project.run("init melanomma", 2).mentions(&["did you mean `melanoma`?"]);
    assert!(project.snapshot("") == before);
}
