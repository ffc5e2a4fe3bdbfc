//! `--help` and `oncocal completions`.

use std::path::Path;
use std::process::Command;

use crate::project::{Project, Said};

/// As a terminal of 80 columns would show it, but with no colour, as this is a pipe.
fn help(project: &Project, line: &str) -> String {
    let mut command = project.command();
    command.args(line.split(' ')).env("COLUMNS", "80").env_remove("CLICOLOR_FORCE");
    let help = Said::by(&mut command, 0).out;
    assert!(!help.contains('\x1b') && help.contains("--quiet"), "{help}");
    help
}

#[test]
fn every_command_has_examples_that_parse_and_name_only_shipped_studies() {
    let (project, empty) = (Project::new(), tempfile::tempdir().unwrap());
    let overview = help(&project, "--help");
    let listed = overview.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let names = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    let names: Vec<_> = names.filter(|name| !["", "help"].contains(name)).collect();
    assert!(names.contains(&"calibrate") && !names.contains(&"task"), "{overview}");
    for name in names {
        let help = help(&project, &format!("{name} --help")).replace("\\\n", "");
        let (_, examples) = help.rsplit_once("\nExample").expect("src/cli/help.rs needs an example");
        for example in examples.split("  # ").skip(1) {
            let [_, call] = example.trim().lines().collect::<Vec<_>>()[..] else {
                panic!("broken: {example}")
            };
            let words = shlex::split(call[call.find("oncocal").unwrap()..].split(['>', ')']).next().unwrap());
            let words = words.unwrap();
            assert_eq!(words[1], name);
            for study in words.iter().filter(|word| word.starts_with("studies/")) {
                assert!(Path::new(env!("CARGO_MANIFEST_DIR")).join(study).is_file(), "{study}");
            }
            // With no input there, a command stops at its first file; only a bad argument points to the help.
            let said = project.command().args(&words[1..]).current_dir(&empty).output().unwrap().stderr;
            let said = String::from_utf8(said).unwrap();
            assert!(!said.contains("'--help'"), "{call}\n{said}");
        }
    }
    project.run("calibrate study.yaml --misspelt", 2).mentions(&["'--help'"]);
}

#[test]
fn no_color_wins_where_there_would_be_colour() {
    let project = Project::new();
    for (argument, code) in [("--help", 0), ("--misspelt", 2)] {
        let is_coloured = |no_color| {
            let variables = [("CLICOLOR_FORCE", "1"), ("NO_COLOR", no_color)];
            let Said { out, err } = Said::by(project.command().arg(argument).envs(variables), code);
            (out + &err).contains('\x1b')
        };
        assert!(is_coloured("") && !is_coloured("1"), "{argument}");
    }
}

#[test]
fn bash_completes_commands_options_and_examples() {
    let project = Project::new();
    project.write("oncocal.bash", &project.run("completions bash", 0).out);
    let script = r#"source oncocal.bash; COMP_WORDS=(oncocal "$@"); COMP_CWORD=$#
        _oncocal oncocal "${COMP_WORDS[$#]}" "${COMP_WORDS[$# - 1]}"; echo "${COMPREPLY[@]}""#;
    for (typed, offered) in [
        ("cal", "calibrate"),
        ("ta", "targets"),
        ("init mel", "melanoma melanoma-gompertz melanoma-modern"),
        ("calibrate --q", "--quiet"),
        ("predict --engine m", "microsim"),
        ("merge --r", ""),
    ] {
        let mut bash = Command::new("bash");
        bash.args(["-c", script, "bash"]).args(typed.split(' ')).current_dir(project.path(""));
        assert_eq!(Said::by(&mut bash, 0).out.trim(), offered, "{typed}");
    }
}

#[test]
fn the_other_shells_get_a_script() {
    let project = Project::new();
    for shell in ["zsh", "fish", "powershell", "elvish"] {
        let script = project.run(&format!("completions {shell}"), 0).out;
        assert!(script.contains("calibrate") && !script.contains("Compute one shard"), "{shell}");
    }
    project.run("completions bsh", 2).mentions(&["bash"]);
}
