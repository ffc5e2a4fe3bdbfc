//! `make bench`: the figures in docs/methods/performance.md. Words given after `--` pick benchmarks by name.

mod calibration;
mod command;
mod data;
mod decisions;
mod engines;
mod patients;
mod predict;
mod report;
mod research;

type Outcome = Result<(), Box<dyn std::error::Error>>;

const STUDY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/studies/melanoma.yaml");

type Benchmark = (&'static str, fn() -> Outcome);

const BENCHMARKS: &[Benchmark] = &[
    ("exact", engines::exact),
    ("microsim", engines::microsim),
    ("simulate", data::simulate),
    ("targets", data::targets),
    ("strategies", decisions::strategies),
    ("evsi", research::evsi),
    ("holiday", decisions::holiday),
    ("calibrate", calibration::calibrate),
    ("threads", calibration::threads),
    ("scaling", calibration::scaling),
    ("trial", || patients::trial(tempfile::tempdir()?.path())),
    ("registry", || patients::registry(tempfile::tempdir()?.path())),
    ("people", || patients::many_people(tempfile::tempdir()?.path())),
    ("chemoprevention", decisions::chemoprevention),
    ("therapy", decisions::therapy),
    ("timing", decisions::timing),
    ("screening", decisions::screening),
    ("predict", predict::predict),
    ("report", report::report),
];

fn main() -> Outcome {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (name, run) in BENCHMARKS {
        if wanted.is_empty() || wanted.iter().any(|word| name.contains(word.as_str())) {
            run()?;
        }
    }
    Ok(())
}
