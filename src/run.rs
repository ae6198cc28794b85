//! A run: its folder, its journal, and the verdict that follows from them.

mod check;
mod event;
mod folder;
mod journal;
mod record;
mod verdict;

use std::{
    io,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};

pub use check::{Check, LimitError, Limits, Value};
pub use event::{DiagramHead, Event, Figure, Header, Item, Param, Reading, Saved, Severity, SourceKind, Table};
pub use folder::{create_folder, file_name};
pub use record::{Record, Rows};
pub use verdict::Verdict;

use self::journal::Journal;
use crate::{diagnostic::Diagnostic, formats};

/// Of `journal.jsonl` and `result.json`.
pub const FORMAT: u32 = 1;

#[derive(Debug, thiserror::Error)]
pub enum RunError {
    #[error("{} already holds something, and a run folder is never overwritten", .0.display())]
    Occupied(PathBuf),
    #[error("cannot write {}: {source}", path.display())]
    Write { path: PathBuf, source: io::Error },
    #[error("cannot read {}: {source}", path.display())]
    Read { path: PathBuf, source: io::Error },
    #[error("{}:{line}: the journal is damaged: {problem}", path.display())]
    Damaged { path: PathBuf, line: usize, problem: String },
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
            RunError::Newer { .. } => diagnostic.help("update rimlab"),
            _ => diagnostic,
        }
    }
}

pub struct Run {
    folder: PathBuf,
    state: Mutex<(Journal, Record)>,
}

impl Run {
    pub fn start(folder: &Path, header: Header) -> Result<Self, RunError> {
        let run = Self { folder: folder.to_owned(), state: Mutex::new((Journal::create(folder)?, Record::default())) };
        run.log(Event::Started(header))?;
        Ok(run)
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    fn state(&self) -> MutexGuard<'_, (Journal, Record)> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Appends to the journal. If that fails the event still counts, and the run cannot pass.
    pub fn log(&self, event: Event) -> Result<(), RunError> {
        let (journal, record) = &mut *self.state();
        if record.is_finished() {
            return Ok(());
        }
        let t = journal.elapsed();
        let written = journal.append(t, &event);
        record.apply(t, event);
        written.inspect_err(|error| record.lose(error.to_string()))
    }

    /// Journals a script or bench file, and puts a copy in the folder.
    pub fn keep_source(&self, kind: SourceKind, text: &formats::Text) -> Result<(), RunError> {
        let copy = self.inspect(|record| folder::copy_path(kind, &text.name, record));
        self.log(Event::Source { kind, name: text.name.clone(), copy: copy.clone(), text: text.content.clone() })?;
        Ok(formats::write_bytes(&self.folder.join(copy), &text.content)?)
    }

    /// Looks at the run so far. `look` must not log.
    pub fn inspect<T>(&self, look: impl FnOnce(&Record) -> T) -> T {
        look(&self.state().1)
    }
}
