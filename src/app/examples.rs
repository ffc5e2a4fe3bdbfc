//! The examples that are built into the binary.

/// A study and every file that it needs.
pub struct Example {
    pub name: &'static str,
    pub about: &'static str,
    /// The study comes first.
    files: &'static [File],
}

/// It keeps its path in the source tree, so that the manual's commands work as they are written.
pub struct File {
    pub path: &'static str,
    pub text: &'static str,
}

macro_rules! files {
    ($($path:literal),+ $(,)?) => {
        &[$(File { path: $path, text: include_str!(concat!("../../", $path)) }),+]
    };
}

static SCHEMAS: &[File] = files!["schemas/study.json", "schemas/priors.json", "schemas/decision.json"];

impl Example {
    /// With the schemas, if a file's first line points an editor to them.
    pub fn files(&self) -> impl Iterator<Item = &'static File> {
        let has_schema = self.files.iter().any(|file| file.text.starts_with("# yaml-language-server:"));
        self.files.iter().chain(if has_schema { SCHEMAS } else { &[] })
    }
}

pub static EXAMPLES: &[Example] = &[
    Example {
        name: "melanoma",
        about: "Tumour growth fitted to a registry and two trials; therapy and follow-up",
        files: files![
            "studies/melanoma.yaml",
            "studies/decisions/melanoma-therapy.yaml",
            "studies/decisions/melanoma-follow-up.yaml",
            "priors/melanoma.yaml",
            "targets/melanoma.csv",
            "targets/us-2011.csv",
            "targets/SOURCES.md",
        ],
    },
    Example {
        name: "melanoma-gompertz",
        about: "The same targets with Gompertz times, to compare two models",
        files: files![
            "studies/melanoma-gompertz.yaml",
            "priors/melanoma-gompertz.yaml",
            "targets/melanoma.csv",
            "targets/us-2011.csv",
            "targets/SOURCES.md",
        ],
    },
    Example {
        name: "melanoma-modern",
        about: "Melanoma with today's drugs; adjuvant therapy, imaging and when to scan",
        files: files![
            "studies/melanoma-modern.yaml",
            "studies/decisions/melanoma-modern-stage-iii.yaml",
            "studies/decisions/melanoma-modern-treatment-scans.yaml",
            "priors/melanoma-modern.yaml",
            "targets/melanoma-modern.csv",
            "targets/us-2011.csv",
            "targets/SOURCES.md",
        ],
    },
    Example {
        name: "breast",
        about: "Tumour growth after surgery for breast cancer, in the Rotterdam cohort",
        files: files![
            "studies/breast.yaml",
            "priors/breast.yaml",
            "targets/breast.csv",
            "targets/us-2011.csv",
            "targets/SOURCES.md",
        ],
    },
    Example {
        name: "registry",
        about: "Cure and years lost, from patient rows with no cause of death (made up)",
        files: files![
            "studies/registry.yaml",
            "priors/registry.yaml",
            "targets/registry-export.csv",
            "targets/registry-life-table.csv",
            "targets/registry-standard.csv",
            "targets/SOURCES.md",
        ],
    },
    Example {
        name: "maicare",
        about: "A melanoma care pathway, with visits, tests and assumed costs",
        files: files![
            "studies/maicare.yaml",
            "priors/maicare.yaml",
            "targets/maicare.csv",
            "targets/us-2011.csv",
            "targets/SOURCES.md",
        ],
    },
    Example {
        name: "cervical",
        about: "A Markov model of HPV and cervical cancer in Colombia; when to screen",
        files: files![
            "studies/cervical.yaml",
            "studies/decisions/cervical-screening.yaml",
            "priors/cervical.yaml",
            "targets/cervical.csv",
            "targets/colombia-women.csv",
            "targets/SOURCES.md",
        ],
    },
    Example {
        name: "barretts",
        about: "A Markov model of Barrett's oesophagus; whether to give aspirin or a statin",
        files: files![
            "studies/barretts.yaml",
            "studies/decisions/barretts-chemoprevention.yaml",
            "priors/barretts.yaml",
            "targets/barretts.csv",
            "targets/us-2011.csv",
            "targets/SOURCES.md",
        ],
    },
    Example {
        name: "therapy",
        about: "Rounds of therapy for melanoma, and how many to give (partly made up)",
        files: files![
            "studies/therapy.yaml",
            "studies/decisions/therapy-rounds.yaml",
            "priors/therapy.yaml",
            "targets/therapy.csv",
            "targets/SOURCES.md",
        ],
    },
    Example {
        name: "holiday",
        about: "When to pause a therapy whose toxicity builds up (made up)",
        files: files![
            "studies/holiday.yaml",
            "studies/decisions/holiday.yaml",
            "priors/holiday.yaml",
            "targets/holiday.csv",
            "targets/SOURCES.md",
        ],
    },
    Example {
        name: "timing",
        about: "When to treat a lesion that may regress by itself (made up)",
        files: files![
            "studies/timing.yaml",
            "studies/decisions/timing.yaml",
            "priors/timing.yaml",
            "targets/timing.csv",
            "targets/SOURCES.md",
        ],
    },
    Example {
        name: "recovery",
        about: "A small tumour-growth study, to try `oncocal sbc` on (made up)",
        files: files![
            "studies/recovery.yaml",
            "priors/recovery.yaml",
            "targets/recovery.csv",
            "targets/recovery-50.csv",
            "targets/us-2011.csv",
            "targets/SOURCES.md",
        ],
    },
    Example {
        name: "external-python",
        about: "A model of your own as a Python program; needs python3 (made up)",
        files: files![
            "examples/external/study-python.yaml",
            "examples/external/model.py",
            "examples/external/priors.yaml",
            "examples/external/targets.csv",
        ],
    },
    Example {
        name: "external-r",
        about: "The same model as an R program; needs Rscript (made up)",
        files: files![
            "examples/external/study-r.yaml",
            "examples/external/model.R",
            "examples/external/priors.yaml",
            "examples/external/targets.csv",
        ],
    },
];
