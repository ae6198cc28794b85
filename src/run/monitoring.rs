//! What the monitor and the duty cycle put into the journal, and what that adds up to.

use serde::{Deserialize, Serialize};

/// Why readings cannot be trusted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Problem {
    /// `carrier`, or the role of an interferer.
    pub subject: String,
    /// What could not be confirmed, as the name of a check: `carrier is steady`.
    pub check: String,
    pub reason: String,
}

/// A script's `skip_monitor`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Exemption {
    /// `carrier`, the role of an interferer, or `all`.
    pub subject: String,
    pub reason: String,
}

/// These events are not the script's own, so a resumed or replayed script does not make them again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Monitoring {
    /// The measurements that follow are not yet confirmed.
    Unconfirmed,
    /// The monitor has looked. If it found a problem, that event came just before.
    Confirmed,
    /// The level that the carrier has to hold, with the drive generators as `drive` describes them.
    Reference {
        drive: String,
        frequency_hz: f64,
        level_dbm: f64,
    },
    Problem(Problem),
    Skipped(Exemption),
    /// The host unkeyed the transmitter for a rest.
    Rest,
}

/// The time on the bench's clock. A resumed run has one for each part that came to an end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BenchTime {
    pub bench_seconds: f64,
    pub key_down_seconds: f64,
    pub longest_key_down_seconds: f64,
}

impl BenchTime {
    pub fn add(&mut self, part: Self) {
        self.bench_seconds += part.bench_seconds;
        self.key_down_seconds += part.key_down_seconds;
        self.longest_key_down_seconds = self
            .longest_key_down_seconds
            .max(part.longest_key_down_seconds);
    }
}

/// The field `monitor` of the result.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct MonitorSummary {
    pub confirmations: usize,
    pub problems: Vec<Problem>,
    pub skipped: Vec<Exemption>,
    pub rests: usize,
}

impl MonitorSummary {
    pub(super) fn apply(&mut self, event: Monitoring) {
        match event {
            Monitoring::Confirmed => self.confirmations += 1,
            Monitoring::Problem(problem) => self.problems.push(problem),
            Monitoring::Skipped(exemption) if !self.skipped.contains(&exemption) => {
                self.skipped.push(exemption)
            }
            Monitoring::Rest => self.rests += 1,
            Monitoring::Unconfirmed | Monitoring::Reference { .. } | Monitoring::Skipped(_) => {}
        }
    }
}
