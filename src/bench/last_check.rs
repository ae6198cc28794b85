//! The outcome of the last `bench_check`, which is kept beside the bench file.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{BenchFile, Connected};
use crate::{
    formats::{self, FormatError, digest},
    instruments::Identity,
    units::Frequency,
};

const FORMAT: u32 = 1;
/// A check holds for carriers within this share of the frequency at which it was made.
const FREQUENCY_REACH: f64 = 0.15;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CheckOutcome {
    Passed,
    /// The interferer's level at the port is not what the bench file makes it. Only a new check lifts this.
    WrongLevel,
    /// Another part of the check has failed, was inconclusive or was left out.
    Failed,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BenchCheck {
    pub format: u32,
    pub outcome: CheckOutcome,
    /// When its run began: RFC 3339, with the local offset.
    pub time: String,
    /// That run's id.
    pub run: String,
    pub frequency_hz: f64,
    /// By how much the interferer was too strong at the port.
    #[serde(default)]
    pub level_error_db: Option<f64>,
    /// The hash of the bench file's instruments, limits and paths.
    pub bench_sha256: String,
    pub instruments: Vec<Identity>,
    /// The hash is no longer that of the bench file.
    #[serde(default)]
    pub bench_has_changed: bool,
}

impl BenchCheck {
    /// What a report says of the interferer's level, and whether that is verified.
    pub fn status(
        check: Option<&Self>,
        instruments: &[Connected],
        carriers_hz: &[f64],
    ) -> (bool, String) {
        let Some(check) = check else {
            return (
                false,
                "unverified: bench_check has not passed on this bench".into(),
            );
        };
        let when = check
            .time
            .get(..16)
            .unwrap_or(&check.time)
            .replacen('T', " ", 1);
        let at = Frequency(check.frequency_hz);
        let error = check
            .level_error_db
            .map(|db| format!(", with an error of {db:+.1} dB"))
            .unwrap_or_default();
        let is_near = |hz: &f64| (hz / check.frequency_hz - 1.0).abs() <= FREQUENCY_REACH;
        let doubt = if check.outcome == CheckOutcome::WrongLevel {
            format!("the bench_check of {when} found it wrong{error}")
        } else if check.bench_has_changed {
            format!("the bench file has changed since the bench_check of {when}")
        } else if check.outcome == CheckOutcome::Failed {
            format!("the bench_check of {when} did not pass")
        } else if !instruments
            .iter()
            .all(|now| check.instruments.contains(&now.identity))
        {
            format!("an instrument has changed since the bench_check of {when}")
        } else if !carriers_hz.iter().all(is_near) {
            format!("the bench_check of {when} was only at {at}")
        } else {
            return (
                true,
                format!("verified: bench_check last passed on {when}, at {at}{error}"),
            );
        };
        (false, format!("unverified: {doubt}"))
    }
}

impl BenchFile {
    fn check_file(&self) -> PathBuf {
        Path::new(&self.text.name).with_extension("check.json")
    }

    /// Another unit under test, or another way to reach an instrument, is still the same bench.
    fn sha256(&self) -> String {
        let entries: Vec<_> = self
            .entries()
            .map(|(role, entry)| (role, entry.without_link_keys()))
            .collect();
        let losses: Vec<_> = self.loss_files.iter().map(|file| &file.content).collect();
        digest::of_bytes(serde_json::json!([entries, losses]).to_string())
    }

    pub fn new_check(
        &self,
        outcome: CheckOutcome,
        frequency_hz: f64,
        instruments: &[Connected],
    ) -> BenchCheck {
        BenchCheck {
            format: FORMAT,
            outcome,
            time: String::new(),
            run: String::new(),
            frequency_hz,
            level_error_db: None,
            bench_sha256: self.sha256(),
            instruments: instruments
                .iter()
                .map(|connected| connected.identity.clone())
                .collect(),
            bench_has_changed: false,
        }
    }

    /// `None` if there has been none.
    pub fn last_check(&self) -> Result<Option<BenchCheck>, FormatError> {
        let path = self.check_file();
        if !path.exists() {
            return Ok(None);
        }
        let mut check: BenchCheck = formats::read_json(&path)?;
        if check.format != FORMAT {
            let problem = format!(
                "it has format {}, and this rimlab reads format {FORMAT}",
                check.format
            );
            return Err(FormatError::Content {
                file: path.display().to_string(),
                problem,
            });
        }
        check.bench_has_changed = check.bench_sha256 != self.sha256();
        Ok(Some(check))
    }

    pub fn keep_check(&self, check: &BenchCheck) -> Result<(), FormatError> {
        formats::write_json(&self.check_file(), check)
    }
}
