//! The value of proposed studies, as a whole command.

use serde_yaml::Mapping;

use crate::command::command;
use crate::{Outcome, STUDY};

/// The melanoma follow-up decision over its 1,000 accepted sets, without its two studies and with them.
pub fn evsi() -> Outcome {
    let folder = tempfile::tempdir()?;
    command("calibrate melanoma, for its sets", folder.path(), &["calibrate", STUDY, "--out", "run"])?;
    let whole: Mapping =
        serde_yaml::from_str(include_str!("../../studies/decisions/melanoma-follow-up.yaml"))?;
    for (name, left_out) in [
        ("follow-up, with no study", &["sensitivity", "scenarios", "research"][..]),
        ("the same, with the EVSI of two studies at five sizes", &["sensitivity", "scenarios"]),
    ] {
        let mut decision = whole.clone();
        decision.retain(|key, _| !key.as_str().is_some_and(|key| left_out.contains(&key)));
        std::fs::write(folder.path().join("follow-up.yaml"), serde_yaml::to_string(&decision)?)?;
        command(
            name,
            folder.path(),
            &["decide", "follow-up.yaml", "--run", "run", "--out", "out", "--force"],
        )?;
    }
    Ok(())
}
