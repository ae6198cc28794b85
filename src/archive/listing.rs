//! Finds run folders, and reads how each run came out.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::upload::Uploads;
use crate::{
    diagnostic::Diagnostic,
    formats, report,
    run::{JOURNAL, Record, seal},
};

/// Enough for folders by year, month, day and station.
const MAX_DEPTH: usize = 6;

/// The run folders in and below a folder.
pub fn find(folder: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    fn look(folder: &Path, depth: usize, found: &mut Vec<PathBuf>) {
        if folder.join(JOURNAL).is_file() {
            found.push(folder.to_owned());
        } else if depth < MAX_DEPTH {
            let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
            entries
                .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()))
                .for_each(|entry| look(&entry.path(), depth + 1, found));
        }
    }
    if !folder.is_dir() && folder != Path::new("runs") {
        return Err(Diagnostic::new(format!(
            "there is no folder {}",
            folder.display()
        )));
    }
    let mut found = Vec::new();
    look(folder, 0, &mut found);
    found.sort();
    Ok(found)
}

/// From the result where the run is sealed, since that is far shorter than the journal.
pub fn summarize(folder: &Path) -> Result<Value, Diagnostic> {
    let mut summary = report::summary(&Record::default());
    let stored = formats::read_json::<Value>(&folder.join(report::RESULT)).ok();
    match stored.filter(|stored| stored["verdict"].is_string() && folder.join(seal::FILE).exists())
    {
        Some(stored) => summary
            .as_object_mut()
            .into_iter()
            .flatten()
            .for_each(|(key, value)| *value = stored[key].clone()),
        None => summary = report::summary(&Record::read(folder)?),
    }
    // The result of an earlier rimlab does not have this field.
    summary["partial"] = (summary["partial"] == true).into();
    summary["folder"] = folder.display().to_string().into();
    summary["upload"] = Uploads::read(folder).state().into();
    Ok(summary)
}

pub fn is_measured(summary: &Value) -> bool {
    summary["simulated"] == false && summary["replay"] == false
}
