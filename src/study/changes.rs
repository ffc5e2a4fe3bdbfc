//! Changes to a study that are given as options, and laid over its file when it is read.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_yaml::{Mapping, Value};

use crate::error::{Error, Result};
use crate::input::{Files, Place};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StudyChanges {
    /// Each is `KEY=VALUE`: a key of `settings`, with dots between its levels, and a value in YAML.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub settings: Vec<String>,
    /// A priors file in place of the study's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub priors: Option<PathBuf>,
}

impl StudyChanges {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The settings on one line, in an order that doesn't depend on how they were given.
    pub fn describe_settings(&self) -> Option<String> {
        let mut settings = self.settings.clone();
        settings.sort();
        (!settings.is_empty()).then(|| settings.join("; "))
    }

    /// `root` is the whole study file.
    pub(super) fn apply(&self, mut root: Place, files: &Files) -> Result<Place> {
        let mut seen: Vec<Vec<&str>> = Vec::new();
        for setting in &self.settings {
            let option = format!("--setting {setting}");
            let refuse = |cause: &str| Error::input(&option, cause);
            let (key, value) = setting.split_once('=').unwrap_or_default();
            let keys: Vec<_> = ["settings"].into_iter().chain(key.split('.').map(str::trim)).collect();
            if keys.contains(&"") || value.trim().is_empty() {
                return Err(refuse("expected KEY=VALUE, such as growth=gompertz"));
            }
            if seen.iter().any(|other| other.starts_with(&keys) || keys.starts_with(other)) {
                return Err(refuse("another option changes this setting too; keep one"));
            }
            root = with_value(
                &root,
                &option,
                &keys,
                Place::from_text(&option, value)?.parse::<Option<Value>>()?,
            )?;
            seen.push(keys);
        }
        let Some(path) = &self.priors else { return Ok(root) };
        // Reading it here makes an error name the path as it was given.
        files.read_text(path)?;
        let path = files.absolute(path).map_err(Error::io(Path::new("the working folder")))?;
        with_value(&root, "--priors", &["priors"], Some(path.to_string_lossy().as_ref().into()))
    }
}

/// `None` removes the key.
fn with_value(root: &Place, option: &str, keys: &[&str], value: Option<Value>) -> Result<Place> {
    let nest = |inner, key: &&str| Value::Mapping(Mapping::from_iter([(Value::from(*key), inner)]));
    let nested = keys.iter().rfold(value.unwrap_or(Value::Null), nest);
    let text = serde_json::to_string(&nested).map_err(|cause| Error::input(option, cause))?;
    Ok(root.overlaid(&root.beside(option, &text)?))
}
