//! Finds run folders, and reads how each run came out.

use std::{
    path::{Path, PathBuf},
    time::SystemTime,
};

use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{
    diagnostic::Diagnostic,
    formats, report,
    run::{self, JOURNAL, Record, Verdict, seal},
    units::{Doubt, Unit},
};

/// Enough for folders by year, month, day and station.
const MAX_DEPTH: usize = 6;
const RUNNING: &str = "running";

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

/// The part of a check that statistics need.
#[derive(Clone, Deserialize)]
pub struct CheckResult {
    pub name: String,
    pub verdict: Verdict,
    #[serde(default)]
    pub value: Value,
    pub unit: Option<Unit>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    #[serde(default)]
    pub doubt: Doubt,
}

#[derive(Clone, Deserialize)]
pub struct TestResult {
    pub name: String,
    pub checks: Vec<CheckResult>,
}

#[derive(Clone, Deserialize)]
pub struct SourceName {
    pub name: String,
}

/// Which run it is and how it came out, with the fields of `result.json`.
#[derive(Clone, Deserialize, Serialize)]
pub struct Summary {
    pub format: u32,
    pub verdict: Verdict,
    pub simulated: bool,
    pub replay: bool,
    #[serde(default)]
    pub partial: bool,
    pub finished: bool,
    pub id: String,
    pub procedure: String,
    pub started: String,
    pub seconds: f64,
    pub bench: String,
    pub station: Option<String>,
    pub unit: Option<String>,
    pub serial: Option<String>,
    pub operator: Option<String>,
    #[serde(skip_serializing)]
    pub tests: Vec<TestResult>,
    /// The script comes first.
    #[serde(default, skip_serializing)]
    pub sources: Vec<SourceName>,
    #[serde(skip_deserializing)]
    pub running: bool,
    #[serde(skip)]
    pub folder: PathBuf,
    #[serde(skip)]
    pub sealed: Option<SystemTime>,
}

/// When a run was sealed, if it is.
pub fn sealed_at(folder: &Path) -> Option<SystemTime> {
    folder.join(seal::FILE).metadata().ok()?.modified().ok()
}

impl Summary {
    /// From the result where the run is sealed, since that is far shorter than the journal.
    pub fn read(folder: &Path) -> Result<Self, Diagnostic> {
        let sealed = sealed_at(folder);
        let stored = || {
            serde_json::from_slice::<Self>(&formats::read_bytes(&folder.join(report::RESULT)).ok()?)
                .ok()
        };
        let summary = match sealed.and_then(|_| stored()) {
            Some(summary) => summary,
            None => {
                let running = run::is_running(folder);
                let record = Record::read(folder)?;
                let mut fields = report::summary(&record);
                fields["tests"] = json!(record.tests());
                fields["sources"] = json!(record.sources);
                let running = running && !record.is_finished();
                Self {
                    running,
                    ..serde_json::from_value(fields).map_err(Diagnostic::new)?
                }
            }
        };
        Ok(Self {
            folder: folder.to_owned(),
            sealed,
            ..summary
        })
    }

    /// Tells two procedures of one name apart. An absolute path says nothing, since projects are moved.
    pub fn script_folder(&self) -> &str {
        let name = self.sources.first().map_or("", |script| &script.name);
        let folder = Path::new(name.trim_start_matches("./"))
            .parent()
            .filter(|folder| folder.is_relative());
        folder.and_then(Path::to_str).unwrap_or_default()
    }

    pub fn is_measured(&self) -> bool {
        !self.simulated && !self.replay
    }

    /// The verdict, or that it has none yet.
    pub fn state(&self) -> &'static str {
        if self.running {
            RUNNING
        } else {
            self.verdict.name()
        }
    }

    /// What must stand beside the verdict.
    pub fn marks(&self) -> Vec<&'static str> {
        let marks = [
            (self.simulated, "SIMULATED"),
            (self.replay, "REPLAY"),
            (self.partial, "PARTIAL"),
            (!self.finished && !self.running, "unfinished"),
        ];
        marks
            .into_iter()
            .filter_map(|(holds, mark)| holds.then_some(mark))
            .collect()
    }

    pub fn json(&self) -> Value {
        let mut json = json!(self);
        json["verdict"] = self.state().into();
        json["folder"] = self.folder.display().to_string().into();
        json
    }

    /// Runs that began in the same second are in the order in which they ended.
    pub fn place_in_time(&self) -> impl Ord + use<> {
        (
            self.started.parse::<jiff::Timestamp>().ok(),
            self.sealed.is_none(),
            self.sealed,
        )
    }
}

/// A text matches a part of the field, in any letter case.
#[derive(Default, clap::Args, Deserialize)]
#[serde(default)]
pub struct Filter {
    /// Only runs of this procedure
    #[arg(long, value_name = "TEXT")]
    procedure: Option<String>,
    /// Only runs on this unit
    #[arg(long, value_name = "TEXT")]
    unit: Option<String>,
    /// Only runs with this serial number
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    serial: Option<String>,
    /// Only runs by this operator
    #[arg(long, value_name = "TEXT")]
    operator: Option<String>,
    /// Only runs on this station
    #[arg(long, value_name = "TEXT")]
    station: Option<String>,
    /// Only runs from this day on, as in 2027-03-31
    #[arg(long, value_name = "DATE")]
    since: Option<Date>,
    /// Only runs up to and including this day
    #[arg(long, value_name = "DATE")]
    until: Option<Date>,
}

impl Filter {
    pub fn takes(&self, run: &Summary) -> bool {
        let texts = [
            (&self.procedure, Some(&run.procedure)),
            (&self.unit, run.unit.as_ref()),
            (&self.serial, run.serial.as_ref()),
            (&self.operator, run.operator.as_ref()),
            (&self.station, run.station.as_ref()),
        ];
        let matches = |(wanted, text): (&Option<String>, Option<&String>)| {
            let text = || text.map_or_else(String::new, |text| text.to_lowercase());
            wanted
                .as_ref()
                .is_none_or(|wanted| text().contains(&wanted.to_lowercase()))
        };
        let day = run
            .started
            .get(..10)
            .and_then(|day| day.parse::<Date>().ok());
        texts.into_iter().all(matches)
            && self.since.is_none_or(|since| day >= Some(since))
            && self.until.is_none_or(|until| day <= Some(until))
    }
}

/// Every run in and below a folder, the earliest first. One that cannot be read is a warning.
pub fn read_all(folder: &Path) -> Result<Vec<Summary>, Diagnostic> {
    use rayon::prelude::*;
    let read = |folder: &PathBuf| {
        Summary::read(folder)
            .inspect_err(|error| tracing::warn!("{}", error.message))
            .ok()
    };
    let mut runs: Vec<Summary> = find(folder)?.par_iter().filter_map(read).collect();
    runs.sort_by_cached_key(Summary::place_in_time);
    Ok(runs)
}
