//! Two files by which other processes see and steer a run while it goes on. Both are removed at its end.

use std::{
    fs::{self, File},
    io::{self, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

use crate::{bench::RfState, formats, units::Unit};

/// Written by the run, and replaced whole.
pub const STATUS: &str = "status.json";
/// Appended to by others, with one request in each line.
pub const REQUESTS: &str = "requests.jsonl";

/// The kind of answer that a question takes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", content = "unit", rename_all = "snake_case")]
pub enum Wanted {
    /// The operator confirms that an instruction has been carried out.
    Done,
    YesOrNo,
    Text,
    Quantity(Unit),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Question {
    pub text: String,
    pub wanted: Wanted,
    /// Its path within the run folder.
    pub picture: Option<String>,
    /// Why the last answer was not taken.
    pub problem: Option<String>,
}

impl Question {
    pub fn new(text: &str, wanted: Wanted) -> Self {
        Self {
            text: text.to_owned(),
            wanted,
            picture: None,
            problem: None,
        }
    }

    /// As a terminal shows it, up to the cursor.
    pub fn line(&self) -> String {
        let text = &self.text;
        match self.wanted {
            Wanted::Done => format!("{text}\nPress Enter when done: "),
            Wanted::YesOrNo => format!("{text} [y/n] "),
            Wanted::Text => format!("{text} "),
            Wanted::Quantity(unit) => format!("{text} [{}] ", unit.symbol()),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    #[default]
    Running,
    /// A pause has been asked for, and the present reading is being finished.
    Pausing,
    Paused,
    Stopping,
}

/// Of the innermost sweep.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SweepProgress {
    pub title: String,
    pub done: usize,
    pub steps: usize,
    pub seconds_left: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Status {
    pub format: u32,
    pub process: u32,
    pub computer: Option<String>,
    pub phase: Phase,
    pub rf: RfState,
    /// RF is off for now, and comes back by itself.
    pub is_resting: bool,
    /// The test before which the run is paused.
    pub next_test: Option<String>,
    /// With its number. An answer names that, so that a late one cannot confirm the next question.
    pub question: Option<(u64, Question)>,
    /// What the operator was last told.
    pub notice: Option<String>,
    pub sweep: Option<SweepProgress>,
    /// These are rounded to whole seconds, so the file changes about once a second.
    pub seconds: f64,
    pub seconds_left: Option<f64>,
    pub key_down_seconds: f64,
    /// Until the transmitter has to rest.
    pub key_down_left_seconds: Option<f64>,
}

impl Status {
    pub fn read(folder: &Path) -> Option<Self> {
        formats::read_json(&folder.join(STATUS)).ok()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "request", rename_all = "snake_case")]
pub enum Request {
    Stop,
    Pause,
    Continue,
    /// Continue, and pause again before the next test.
    Step,
    Answer {
        question: u64,
        text: String,
    },
}

impl Request {
    pub fn send(&self, folder: &Path) -> io::Result<()> {
        let line = format!("{}\n", serde_json::to_string(self)?);
        let mut file = File::options()
            .append(true)
            .create(true)
            .open(folder.join(REQUESTS))?;
        file.write_all(line.as_bytes())
    }
}

/// The run's own end of both files.
pub struct Inbox {
    folder: PathBuf,
    read_bytes: u64,
}

impl Inbox {
    /// What an earlier part of the run has left is dropped.
    pub fn open(folder: &Path) -> Self {
        let inbox = Self {
            folder: folder.to_owned(),
            read_bytes: 0,
        };
        inbox.remove_files();
        inbox
    }

    pub fn take_requests(&mut self) -> Vec<Request> {
        let lines = whole_lines(&self.folder.join(REQUESTS), self.read_bytes).unwrap_or_default();
        self.read_bytes += lines.len() as u64;
        let parse = |line| serde_json::from_slice(line).ok();
        lines
            .split(|&byte| byte == b'\n')
            .filter_map(parse)
            .collect()
    }

    /// Returns whether it was written. A status that cannot be written is no reason to stop a run.
    pub fn publish(&self, status: &Status) -> bool {
        formats::write_json(&self.folder.join(STATUS), status).is_ok()
    }

    pub fn remove_files(&self) {
        for name in [STATUS, REQUESTS] {
            let _ = fs::remove_file(self.folder.join(name));
        }
    }
}

/// What a growing file holds from `offset` to the end of its last whole line.
pub(super) fn whole_lines(path: &Path, offset: u64) -> io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    file.seek(SeekFrom::Start(offset))?;
    file.read_to_end(&mut bytes)?;
    let end = bytes.iter().rposition(|&byte| byte == b'\n');
    bytes.truncate(end.map_or(0, |end| end + 1));
    Ok(bytes)
}
