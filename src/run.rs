//! A run: its folder, its journal, and the verdict that follows from them.

mod call;
mod check;
mod event;
mod folder;
mod follower;
mod journal;
pub mod limit_lines;
pub mod live;
mod monitoring;
mod output;
mod past;
mod record;
pub mod seal;
pub mod selection;
mod superseded;
mod test;
mod verdict;

use std::{
    io,
    path::{Path, PathBuf},
};

pub use call::{Call, worst_check};
pub use check::{Check, Decision, LimitError, LimitSource, Limits, Value};
pub use event::{
    Break, CallHead, DiagramHead, Event, Figure, Header, Item, Letterhead, Param, Reading, Saved,
    Severity, SourceKind, Table,
};
pub use folder::{create_folder, file_name};
pub use follower::{Follower, Seen};
pub use journal::{FILE as JOURNAL, is_running};
pub use monitoring::{BenchTime, Exemption, Monitoring, Problem};
pub use output::Output;
use parking_lot::{Mutex, MutexGuard};
pub use past::{describe, events};
pub use record::{Record, Rows, Step};
pub use test::Test;
pub use verdict::Verdict;

use self::{journal::Journal, past::Past};
use crate::{bench::SafeState, diagnostic::Diagnostic, formats};

/// Of `journal.jsonl` and `result.json`.
pub const FORMAT: u32 = 1;

/// The folder, within a run, of the pictures that its prompts have shown.
pub const PICTURES: &str = "pictures/";

#[derive(Debug, thiserror::Error)]
pub enum RunError {
    #[error("{} already holds something, and a run folder is never overwritten", .0.display())]
    Occupied(PathBuf),
    #[error("{} is still running", .0.display())]
    Running(PathBuf),
    #[error("the script does not do what it did before the break: {0}")]
    Departed(String),
    #[error("cannot write {}: {source}", path.display())]
    Write { path: PathBuf, source: io::Error },
    #[error("cannot read {}: {source}", path.display())]
    Read { path: PathBuf, source: io::Error },
    #[error("{}:{line}: the journal is damaged: {problem}", path.display())]
    Damaged {
        path: PathBuf,
        line: usize,
        problem: String,
    },
    #[error("{} has format {format}, and this rimlab reads up to {FORMAT}", path.display())]
    Newer { path: PathBuf, format: u64 },
    #[error(transparent)]
    File(#[from] formats::FormatError),
}

impl From<RunError> for Diagnostic {
    fn from(error: RunError) -> Self {
        let diagnostic = Self::new(&error);
        match error {
            RunError::Occupied(_) => diagnostic.help("give --out a new folder"),
            RunError::Read { .. } => diagnostic.help("a run folder is one that holds journal.jsonl"),
            RunError::Departed(_) => diagnostic.help("a script that caught an instrument's error, or that goes by the clock or by a file that has changed, has to be run afresh"),
            RunError::Newer { .. } => diagnostic.help("update rimlab"),
            _ => diagnostic,
        }
    }
}

struct State {
    journal: Journal,
    record: Record,
    /// Until a resumed script has caught up.
    past: Option<Past>,
    /// The measurements that the script has come to, recalled or new.
    measured: usize,
    /// The monitor's events that a resumed script has passed, until the monitor takes them.
    monitoring: Vec<Monitoring>,
}

impl State {
    /// If the journal fails the event still counts, and the run cannot pass.
    fn append(&mut self, event: Event) -> Result<(), RunError> {
        let t = self.journal.elapsed();
        let written = self.journal.append(t, &event);
        self.record.apply(t, event);
        written.inspect_err(|error| self.record.lose(error.to_string()))
    }
}

pub struct Run {
    folder: PathBuf,
    state: Mutex<State>,
}

impl Run {
    pub fn start(folder: &Path, header: Header) -> Result<Self, RunError> {
        let state = State {
            journal: Journal::create(folder)?,
            record: Record::default(),
            past: None,
            measured: 0,
            monitoring: Vec::new(),
        };
        let run = Self {
            folder: folder.to_owned(),
            state: Mutex::new(state),
        };
        run.log(Event::Started(header))?;
        Ok(run)
    }

    /// Goes on from the last completed step. The journal's own reason for the break, if it has one, is kept.
    pub fn resume(folder: &Path, interruption: Break) -> Result<Self, RunError> {
        let (journal, entries) = Journal::reopen(folder)?;
        let (past, record) = Past::of(entries, interruption);
        Ok(Self {
            folder: folder.to_owned(),
            state: Mutex::new(State {
                journal,
                record,
                past: Some(past),
                measured: 0,
                monitoring: Vec::new(),
            }),
        })
    }

    /// To be called once the run's files are written.
    pub fn unlock(&self) {
        self.state().journal.unlock();
    }

    /// Adds to the journal of a run that was killed what became of its bench.
    pub fn record_guardian(folder: &Path, safe: &SafeState) -> Result<(), RunError> {
        let (mut journal, entries) = Journal::reopen(folder)?;
        if matches!(entries.last(), Some((.., Event::Ended { .. }))) {
            return Ok(());
        }
        let outcome = if safe.unconfirmed.is_empty() {
            "made the bench safe"
        } else {
            "could not confirm the safe state"
        };
        let message = Event::Message {
            severity: Severity::Warning,
            text: format!("rimlab was killed, and its guardian {outcome}"),
        };
        [message, Event::Safe(safe.clone())]
            .iter()
            .try_for_each(|event| journal.append(journal.elapsed(), event))
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock()
    }

    /// Appends to the journal, or, while catching up, passes the same event in it.
    pub fn log(&self, event: Event) -> Result<(), RunError> {
        let mut state = self.state();
        state.measured += usize::from(event.is_measurement());
        let State {
            record,
            past,
            monitoring,
            ..
        } = &mut *state;
        match (past, event) {
            _ if record.is_finished() => Ok(()),
            (None, event) => state.append(event),
            (_, Event::Message { text, .. })
                if record.log.iter().any(|(.., known)| *known == text) =>
            {
                Ok(())
            }
            (_, Event::Instrument(instrument))
                if record
                    .instruments
                    .iter()
                    .any(|known| known.role == instrument.role) =>
            {
                Ok(())
            }
            (Some(past), event) if event.is_lasting() => {
                past.unwritten.push(event);
                Ok(())
            }
            // The journal has those from before the break.
            (_, Event::Monitor(_)) => Ok(()),
            (_, event @ (Event::Safe(_) | Event::Ended { .. })) => {
                record.apply(record.seconds, event);
                Ok(())
            }
            (Some(past), event) => {
                past.pass(&event)?;
                monitoring.extend(past.pass_monitoring());
                drop(state);
                self.go_on_if_caught_up()
            }
        }
    }

    /// Journals the break, once nothing from before it is left to pass.
    pub fn go_on_if_caught_up(&self) -> Result<(), RunError> {
        let state = &mut *self.state();
        state
            .monitoring
            .extend(state.past.iter_mut().flat_map(Past::pass_monitoring));
        let Some(past) = state.past.take_if(|past| matches!(past.next(), Ok(None))) else {
            return Ok(());
        };
        seal::remove(&self.folder)?;
        past.unwritten.into_iter().try_for_each(|event| {
            if let Event::Source { copy, text, .. } = &event {
                formats::write_bytes(&self.folder.join(copy), text)?;
            }
            state.append(event)
        })
    }

    /// The breaks before the script's latest measurement. A later resumption gets the same count at the same place.
    pub fn breaks_so_far(&self) -> usize {
        let state = self.state();
        state
            .record
            .breaks
            .iter()
            .filter(|earlier| earlier.measured < state.measured)
            .count()
    }

    /// What the monitor had found up to the place that a resumed script has come to.
    pub fn take_monitoring(&self) -> Vec<Monitoring> {
        std::mem::take(&mut self.state().monitoring)
    }

    /// As `recall`, for an event that the journal of an earlier rimlab does not have.
    pub fn peek<T>(&self, pick: impl FnOnce(&Event) -> Option<T>) -> Option<T> {
        self.state().past.as_ref()?.next().ok()?.and_then(pick)
    }

    pub fn is_catching_up(&self) -> bool {
        self.state().past.is_some()
    }

    /// Why a resumed script will never catch up, even if it has caught that error.
    pub fn departure(&self) -> Option<RunError> {
        self.state().past.as_ref()?.next().err()
    }

    /// What `pick` takes from the next event before the break, which has to be `what`. `None` once caught up.
    pub fn recall<T>(
        &self,
        what: &str,
        pick: impl FnOnce(&Event) -> Option<T>,
    ) -> Result<Option<T>, RunError> {
        let Some(past) = &mut self.state().past else {
            return Ok(None);
        };
        past.next()?
            .and_then(pick)
            .map(Some)
            .ok_or_else(|| past.depart(what))
    }

    /// Journals a file that the run depends on and that is not yet kept, and puts a copy in the folder.
    pub fn keep_source(&self, kind: SourceKind, text: &formats::Text) -> Result<(), RunError> {
        if self.inspect(|record| record.copies(kind).contains(text)) {
            return Ok(());
        }
        let copy = self.inspect(|record| folder::copy_path(kind, &text.name, record));
        self.log(Event::Source {
            kind,
            name: text.name.clone(),
            copy: copy.clone(),
            text: text.content.clone(),
        })?;
        if self.is_catching_up() {
            Ok(())
        } else {
            Ok(formats::write_bytes(
                &self.folder.join(copy),
                &text.content,
            )?)
        }
    }

    /// Returns the copy's path within the folder.
    pub fn keep_picture(&self, bytes: &[u8], extension: &str) -> Result<String, RunError> {
        let copy = format!(
            "{PICTURES}{:.12}.{extension}",
            formats::digest::of_bytes(bytes)
        );
        formats::write_bytes(&self.folder.join(&copy), bytes)?;
        Ok(copy)
    }

    /// Looks at the run so far. `look` must not log.
    pub fn inspect<T>(&self, look: impl FnOnce(&Record) -> T) -> T {
        look(&self.state().record)
    }
}
