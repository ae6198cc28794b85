//! Who measures, and whether their instruments are in calibration.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::BenchFile;
use crate::diagnostic::Diagnostic;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Overdue {
    #[default]
    Warn,
    Refuse,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Lab {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub address: Option<String>,
    /// A PNG, JPEG or SVG file, relative to the bench file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub logo: Option<String>,
    /// The computer's name by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub station: Option<String>,
    pub overdue_calibration: Overdue,
}

impl BenchFile {
    pub fn lab(&self) -> Lab {
        self.keys.lab.clone().unwrap_or_default()
    }

    /// What is wrong with an instrument's calibration on this day. The due date itself is still good.
    pub fn overdue(&self, role: &str, today: Date) -> Option<String> {
        let due = self
            .entry(role)
            .ok()?
            .calibration_due
            .filter(|&due| due < today)?;
        Some(format!("{role}: its calibration was due on {due}"))
    }

    /// Warnings for the report, or a refusal if the lab has chosen that.
    pub fn check_calibration(&self, today: Date) -> Result<Vec<String>, Diagnostic> {
        let mut overdue = self
            .entries()
            .filter_map(|(role, _)| Some((role, self.overdue(role, today)?)))
            .peekable();
        match (self.lab().overdue_calibration, overdue.peek()) {
            (Overdue::Refuse, Some(&(role, _))) => {
                let problems: Vec<String> = overdue.map(|(_, problem)| problem).collect();
                Err(Diagnostic::new(problems.join("; "))
                    .note("this lab's bench file says `overdue_calibration: refuse`")
                    .help(format!(
                        "have it calibrated, and put the new date at {}",
                        self.position(role)
                    )))
            }
            _ => Ok(overdue.map(|(_, problem)| problem).collect()),
        }
    }
}
