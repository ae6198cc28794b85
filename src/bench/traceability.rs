//! Who measures, and whether their instruments are in calibration.

use jiff::civil::Date;

use super::{BenchFile, lab::*};
use crate::diagnostic::Diagnostic;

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
