//! A test of a run, with its checks.

use serde::Serialize;

use super::{Check, Verdict};

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Test {
    /// That of a nested test is `outer / inner`.
    pub name: String,
    pub verdict: Verdict,
    pub checks: Vec<Check>,
    /// Why it did not run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub skipped: Option<String>,
    /// What `rimlab test` expects. It changes no verdict.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expected: Option<Verdict>,
}

impl Test {
    /// Its name, and why it did not run.
    pub fn title(&self) -> String {
        self.skipped.as_ref().map_or_else(
            || self.name.clone(),
            |reason| format!("{} ({reason})", self.name),
        )
    }
}
