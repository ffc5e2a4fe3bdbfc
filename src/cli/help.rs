//! What `--help` says after the options: a worked example of each command.

const START: &str = "\
Start with:
  oncocal init melanoma example
  oncocal calibrate example/studies/melanoma.yaml

`oncocal COMMAND --help` gives a command's options, with examples.

Exit codes: 0 done; 2 bad input; 3 finished but not fit to use; 1 anything else.";

/// A command, what the example does, and the example. Lines fit in 80 columns, or the help would break them.
const EXAMPLES: &[(&str, &str, &str)] = &[
    ("init", "List the examples", "oncocal init"),
    ("init", "Write one into the folder `example`", "oncocal init melanoma example"),
    (
        "init",
        "Write a study that fits your patients into the folder `fit`",
        "oncocal init fit --from rows.csv --time months --event dead \\\n    --age age --sex sex --by stage",
    ),
    ("check", "Check a study with its priors, targets and decisions", "oncocal check studies/melanoma.yaml"),
    (
        "check",
        "See how a new targets file is read",
        "oncocal check studies/melanoma.yaml --targets extract.csv",
    ),
    (
        "predict",
        "Ask a run for survival at three times, with 95% intervals",
        "oncocal predict runs/first --endpoint os --group \"stage III\" --times 5,10,15",
    ),
    (
        "predict",
        "Answer a file of questions, and save each set's answers",
        "oncocal predict runs/first questions.yaml --draws draws.csv",
    ),
    (
        "predict",
        "Average two models of the same targets",
        "oncocal predict runs/first runs/gompertz --endpoint os --times 5,15",
    ),
    (
        "predict",
        "Set a run's best fit beside the targets",
        "oncocal predict studies/melanoma.yaml --set runs/first/best.csv",
    ),
    (
        "predict",
        "Predict at the prior medians, by simulating patients",
        "oncocal predict studies/melanoma.yaml --engine microsim --patients 100000",
    ),
    (
        "simulate",
        "Simulate 1,000 patients from a run's best fit",
        "oncocal simulate studies/melanoma.yaml --group \"stage III\" \\\n    \
         --set runs/first/best.csv --patients 1000 --out patients.csv",
    ),
    (
        "targets",
        "Survival by stage at 1, 3 and 5 years, from one row a patient",
        "oncocal targets registry.csv --endpoint os --time months --event dead \\\n    \
         --by stage --times 1,3,5 --out extract.csv",
    ),
    ("targets", "Convert a SEER*Stat export", "oncocal targets by_stage.txt --endpoint dss"),
    (
        "calibrate",
        "Calibrate a study, and write runs/first/report.html",
        "oncocal calibrate studies/melanoma.yaml --out runs/first",
    ),
    (
        "calibrate",
        "Refit to other targets, starting from that run",
        "oncocal calibrate studies/melanoma.yaml --targets extract.csv \\\n    \
         --from runs/first --out runs/second",
    ),
    (
        "calibrate",
        "Fit another family of growth times, with priors that suit it",
        "oncocal calibrate studies/melanoma.yaml --growth gompertz \\\n    --setting death=gompertz --priors priors/melanoma-gompertz.yaml",
    ),
    (
        "decide",
        "Solve for each accepted set of a run, and write the folder `advice`",
        "oncocal decide studies/decisions/melanoma-therapy.yaml \\\n    --run runs/first --out advice",
    ),
    ("report", "Draw runs/first/report.html and the plots again", "oncocal report runs/first"),
    (
        "compare",
        "Say what a refit moved, and save the table and a page",
        "oncocal compare runs/first runs/second --out moved.csv --page moved.html",
    ),
    (
        "sbc",
        "Refit 200 data sets that the microsimulation makes from known truths",
        "oncocal sbc studies/recovery.yaml --engine microsim --replicates 200",
    ),
    (
        "submit",
        "Print the scripts of a calibration, and submit nothing",
        "oncocal submit studies/melanoma.yaml --out runs/big --dry-run",
    ),
    (
        "submit",
        "Submit it, with four hours for each job",
        "oncocal submit studies/melanoma.yaml --out runs/big --time 4:00:00",
    ),
    ("submit", "Rerun only what failed, with more memory", "oncocal submit runs/big --mem 8G"),
    ("merge", "Finish a submitted run, or learn which of its tasks to rerun", "oncocal merge runs/big"),
    ("schema", "Save the schema of study files for an editor", "oncocal schema study > study.json"),
    ("completions", "In bash, now; in ~/.bashrc, from now on", "source <(oncocal completions bash)"),
    (
        "completions",
        "In fish, from now on",
        "oncocal completions fish > ~/.config/fish/completions/oncocal.fish",
    ),
];

pub fn with_examples(program: clap::Command) -> clap::Command {
    program.after_help(START).mut_subcommands(|command| {
        let own = EXAMPLES.iter().filter(|(name, ..)| *name == command.get_name());
        let shown: Vec<_> = own.map(|(_, purpose, example)| format!("  # {purpose}\n  {example}")).collect();
        match shown.len() {
            0 => command,
            1 => command.after_help(format!("Example:\n{}", shown[0])),
            _ => command.after_help(format!("Examples:\n{}", shown.join("\n\n"))),
        }
    })
}
