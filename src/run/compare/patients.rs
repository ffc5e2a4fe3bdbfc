//! Whether two runs fitted the same patients in the same way.

use serde_yaml::{Mapping, Value};

use crate::error::Result;
use crate::input::Place;
use crate::run::Record;
use crate::run::folder::inputs::SavedFile;
use crate::study::Study;

/// One item of a study's `patients`.
pub(super) struct FittedFile {
    name: String,
    sha256: String,
    keys: Mapping,
}

pub(super) fn fitted_files(record: &Record, study: &Study) -> Result<Vec<FittedFile>> {
    let fitted = |(item, file): (&Place, &SavedFile)| {
        let mut keys: Mapping = item.parse()?;
        // The file is known by its hash, and its name matters only if it chooses a sheet.
        let name: String = item.key("file").parse()?;
        keys.insert("file".into(), item.resolve_table(&name).2.unwrap_or_default().into());
        keys.remove("keep_rows");
        Ok(FittedFile { name: file.path.clone(), sha256: file.sha256.clone(), keys })
    };
    study.patient_files()?.iter().zip(&record.inputs.patients).map(fitted).collect()
}

/// The error says what differs. The order of the files doesn't matter.
pub(super) fn same_likelihood([before, after]: [&[FittedFile]; 2]) -> Result<(), String> {
    let mut unpaired: Vec<_> = before.iter().collect();
    let differ = |cause: String| Err(format!("the fitted patients differ: {cause}"));
    for new in after {
        if let Some(at) = unpaired.iter().position(|old| old.sha256 == new.sha256 && old.keys == new.keys) {
            unpaired.remove(at);
            continue;
        }
        let Some(old) = unpaired.iter().find(|old| old.sha256 == new.sha256) else {
            return differ(format!("the rows of {} are new or have changed", new.name));
        };
        let key = old.keys.keys().chain(new.keys.keys()).find(|key| old.keys.get(key) != new.keys.get(key));
        return differ(format!(
            "`{}` of {} has changed",
            key.and_then(Value::as_str).unwrap_or(""),
            new.name
        ));
    }
    unpaired.first().map_or(Ok(()), |old| differ(format!("{} is fitted in only one run", old.name)))
}
