//! Reads a saved model, and how the run that measured it came out.

use std::path::Path;

use serde::Deserialize;

use super::{FormatError, read_json};
use crate::analysis::model::{Model, Survey};

/// The bundled procedures that save a model.
const MEASURING_PROCEDURES: [&str; 2] = ["survey", "amplitude"];
const VALID_VERDICTS: [&str; 2] = ["pass", "done"];

/// What is needed of a run's `result.json`, and of each procedure that the run called.
#[derive(Deserialize)]
struct RunResult {
    procedure: String,
    verdict: String,
    #[serde(default)]
    calls: Vec<RunResult>,
}

impl RunResult {
    /// In a plan, a test that fails beside the survey says nothing against the model.
    fn supports_model(&self) -> bool {
        let is_valid = |result: &Self| VALID_VERDICTS.contains(&result.verdict.as_str());
        let mut surveys = self
            .calls
            .iter()
            .filter(|call| MEASURING_PROCEDURES.contains(&call.procedure.as_str()))
            .peekable();
        if surveys.peek().is_some() {
            surveys.all(is_valid)
        } else {
            is_valid(self)
        }
    }
}

/// `path` is that of a model, or of the run that has saved one.
/// A model that was copied out of its run folder counts as valid, with a warning.
pub fn read(path: &Path) -> Result<Survey, FormatError> {
    let file = Model::file_in(path);
    let model = read_json(&file)?;
    let result = file
        .parent()
        .filter(|folder| folder.ends_with("data"))
        .map(|folder| folder.with_file_name("result.json"))
        .filter(|result| result.is_file());
    let is_valid = match result {
        Some(result) => read_json::<RunResult>(&result)?.supports_model(),
        None => {
            tracing::warn!(
                "{} is not in the folder of a finished run, so it is not known whether its \
                     survey passed: name the run's folder",
                file.display()
            );
            true
        }
    };
    if !is_valid {
        tracing::warn!(
            "the run that measured {} did not pass, so no pass can rest on this model: \
                 its report says why",
            file.display()
        );
    }
    Ok(Survey { model, is_valid })
}
