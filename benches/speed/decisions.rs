//! Each solver, as a whole command.

use crate::command::command;
use crate::{Outcome, STUDY};

/// The example's six strategies over its 1,000 accepted sets, without its search, with it, and with a tornado.
pub fn strategies() -> Outcome {
    let folder = tempfile::tempdir()?;
    command("calibrate melanoma, for its sets", folder.path(), &["calibrate", STUDY, "--out", "run"])?;
    let example = include_str!("../../studies/decisions/melanoma-follow-up.yaml");
    let (parameters, analyses) = example.split_once("\nsensitivity:").ok_or("the example varies nothing")?;
    let (_, inputs) = analyses.split_once("\ninputs:").ok_or("the example has no inputs")?;
    let plain = format!("{parameters}\ninputs:{inputs}");
    let whole = plain.as_str();
    // The example's analyses stand between its parameters and its inputs.
    let (parameters, rest) = whole.split_once("\nsensitivity:").ok_or("the example varies nothing")?;
    let (_, inputs) = rest.split_once("\ninputs:").ok_or("the example has no inputs")?;
    let whole = &format!("{parameters}\ninputs:{inputs}")[..];
    let (listed, _) = whole.split_once("\n  search:").ok_or("the example has no search")?;
    let tornado = format!("{whole}\nsensitivity: {{vary: all}}\n");
    for (name, text) in [
        ("1,000 sets × 6 strategies", listed),
        ("the same, with the search", whole),
        ("the same, with a tornado of every input", &tornado),
    ] {
        std::fs::write(folder.path().join("follow-up.yaml"), text)?;
        command(
            name,
            folder.path(),
            &["decide", "follow-up.yaml", "--run", "run", "--out", "out", "--force"],
        )?;
    }
    Ok(())
}

pub fn holiday() -> Outcome {
    let folder = tempfile::tempdir()?;
    let study = concat!(env!("CARGO_MANIFEST_DIR"), "/studies/holiday.yaml");
    command("calibrate holiday, with its decision", folder.path(), &["calibrate", study, "--out", "run"])?;
    let decision = concat!(env!("CARGO_MANIFEST_DIR"), "/studies/decisions/holiday.yaml");
    command(
        "1,000 sets of drug holidays",
        folder.path(),
        &["decide", decision, "--run", "run", "--out", "out"],
    )
}

/// Shen's grid. Its 3,146 patients hold his 6,578 distinct values, as each has both drugs at the same effect.
pub fn chemoprevention() -> Outcome {
    let folder = tempfile::tempdir()?;
    let mut patients = String::from("age,risk,aspirin,statin\n");
    for age in 55..=80 {
        for risk in 0..=10 {
            patients.extend((0..=10).map(|effect| format!("{age},{risk}%,{0}%,{0}%\n", 10 * effect)));
        }
    }
    let decision = "solver: chemoprevention\ninputs: {life_table: life.csv, patients: patients.csv}";
    let life = include_str!("../../targets/us-2011.csv");
    for (name, text) in [("patients.csv", patients.as_str()), ("life.csv", life), ("grid.yaml", decision)] {
        std::fs::write(folder.path().join(name), text)?;
    }
    command("chemoprevention, 6,578 values", folder.path(), &["decide", "grid.yaml", "--out", "out"])
}

/// The therapy study, then its decision over the 1,000 accepted sets, without its map and with it.
pub fn therapy() -> Outcome {
    let folder = tempfile::tempdir()?;
    let study = concat!(env!("CARGO_MANIFEST_DIR"), "/studies/therapy.yaml");
    command("calibrate therapy", folder.path(), &["calibrate", study, "--out", "run"])?;
    let whole = include_str!("../../studies/decisions/therapy-rounds.yaml");
    let (plain, _) = whole.split_once("\n  vary:").ok_or("the example varies nothing")?;
    for (name, text) in [("therapy-duration, 1,000 sets", plain), ("the same, at 90 points", whole)] {
        std::fs::write(folder.path().join("rounds.yaml"), text)?;
        command(name, folder.path(), &["decide", "rounds.yaml", "--run", "run", "--out", "out", "--force"])?;
    }
    Ok(())
}

/// The timing example's decision, over a run's 1,000 accepted sets.
pub fn timing() -> Outcome {
    let (folder, studies) = (tempfile::tempdir()?, concat!(env!("CARGO_MANIFEST_DIR"), "/studies"));
    command(
        "calibrate timing",
        folder.path(),
        &["calibrate", &format!("{studies}/timing.yaml"), "--out", "run"],
    )?;
    let decision = format!("{studies}/decisions/timing.yaml");
    command(
        "treatment-timing, 1,000 sets",
        folder.path(),
        &["decide", &decision, "--run", "run", "--out", "out"],
    )
}

/// A lifetime of cervical screening, 47 ages at a tolerance of 1e-4, on made-up inputs.
pub fn screening() -> Outcome {
    let folder = tempfile::tempdir()?;
    let decision = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/screening.yaml");
    command("screening, 47 ages at 1e-4", folder.path(), &["decide", decision, "--out", "out"])
}
