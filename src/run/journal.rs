//! `journal.jsonl`: one event a line, appended as it happens.

use std::{
    fs::{File, TryLockError},
    io::{BufRead, BufReader, ErrorKind, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
    sync::mpsc,
    time::{Duration, Instant},
};

use serde::{Deserialize, Serialize};

use super::{Event, FORMAT, RunError};
use crate::platform;

pub const FILE: &str = "journal.jsonl";
/// Locked while the journal is written. On Windows and on file shares, a lock on the journal itself
/// would keep everyone from reading it.
pub const LOCK: &str = "journal.lock";
/// The most that a power cut can lose.
const SYNC_INTERVAL: Duration = Duration::from_millis(250);

const LOCK_TRIES: usize = 10;
const LOCK_PAUSE: Duration = Duration::from_millis(10);

#[derive(Serialize, Deserialize)]
struct Line<E> {
    /// Seconds since the start.
    t: f64,
    #[serde(flatten)]
    event: E,
}

/// An event with its number in the file and its time.
pub type Entry = (usize, f64, Event);

pub struct Journal {
    path: PathBuf,
    file: File,
    lock: Option<File>,
    length: u64,
    /// The file has been opened again, and what follows its last whole event has yet to be cut off.
    is_ragged: bool,
    /// The run's time when the file was opened, and that moment.
    began: (f64, Instant),
    unsynced: mpsc::SyncSender<()>,
}

impl Journal {
    pub fn create(folder: &Path) -> Result<Self, RunError> {
        Self::open(folder, true)
    }

    /// For going on with a journal, which is left as it is until the first new event.
    pub fn reopen(folder: &Path) -> Result<(Self, Vec<Entry>), RunError> {
        let mut journal = Self::open(folder, false)?;
        let mut entries = Vec::new();
        journal.length = read(folder, |t, event| entries.push((entries.len(), t, event)))?;
        journal.is_ragged = true;
        journal.began = (entries.last().map_or(0.0, |(_, t, _)| *t), Instant::now());
        Ok((journal, entries))
    }

    fn open(folder: &Path, is_new: bool) -> Result<Self, RunError> {
        let path = folder.join(FILE);
        let open = || {
            // Not for appending: Windows cannot cut a torn line off such a file.
            let file = File::options().write(true).create_new(is_new).open(&path)?;
            let lock = File::options()
                .write(true)
                .create(true)
                .truncate(false)
                .open(folder.join(LOCK))?;
            // A file system without locks is no reason not to run.
            let is_held = || matches!(lock.try_lock(), Err(TryLockError::WouldBlock));
            // `is_running` in another process holds it for a moment.
            let is_still_held = |_| {
                std::thread::sleep(LOCK_PAUSE);
                is_held()
            };
            if is_held() && (0..LOCK_TRIES).all(is_still_held) {
                return Err(ErrorKind::WouldBlock.into());
            }
            // Syncing on another thread keeps the disk off the instruments' time.
            let (unsynced, requests) = mpsc::sync_channel(1);
            let handle = file.try_clone()?;
            std::thread::Builder::new().spawn(move || {
                for () in requests {
                    let _ = platform::sync(&handle);
                    std::thread::sleep(SYNC_INTERVAL);
                }
            })?;
            Ok(Self {
                path: path.clone(),
                file,
                lock: Some(lock),
                length: 0,
                is_ragged: false,
                began: (0.0, Instant::now()),
                unsynced,
            })
        };
        open().map_err(|source: std::io::Error| match source.kind() {
            ErrorKind::AlreadyExists => RunError::Occupied(folder.to_owned()),
            ErrorKind::WouldBlock => RunError::Running(folder.to_owned()),
            _ => RunError::Write {
                path: path.clone(),
                source,
            },
        })
    }

    /// The run has ended, and another process may take the journal.
    pub fn unlock(&mut self) {
        if self.lock.take().is_some() {
            let _ = std::fs::remove_file(self.path.with_file_name(LOCK));
        }
    }

    pub fn elapsed(&self) -> f64 {
        ((self.began.0 + self.began.1.elapsed().as_secs_f64()) * 1e3).round() / 1e3
    }

    /// The line goes to the operating system at once, so killing the process cannot lose it.
    pub fn append(&mut self, t: f64, event: &Event) -> Result<(), RunError> {
        let mut write = || {
            let mut line = Vec::with_capacity(256);
            if self.is_ragged {
                self.file.set_len(self.length)?;
                line.push(b'\n');
            }
            serde_json::to_writer(&mut line, &Line { t, event })?;
            line.push(b'\n');
            self.file.seek(SeekFrom::Start(self.length))?;
            // Half a line left by a full disk would spoil the next one too.
            self.file
                .write_all(&line)
                .inspect_err(|_| drop(self.file.set_len(self.length)))?;
            (self.length, self.is_ragged) = (self.length + line.len() as u64, false);
            let _ = self.unsynced.try_send(());
            if matches!(event, Event::Ended { .. } | Event::Safe(_)) {
                platform::sync(&self.file)
            } else {
                Ok(())
            }
        };
        write().map_err(|source| RunError::Write {
            path: self.path.clone(),
            source,
        })
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        self.unlock();
    }
}

/// Gives each event to `apply`. A torn last line is left out; damage elsewhere is an error.
/// Returns the length of the file up to the end of its last event.
pub fn read(folder: &Path, mut apply: impl FnMut(f64, Event)) -> Result<u64, RunError> {
    let path = folder.join(FILE);
    let unreadable = |source| RunError::Read {
        path: path.clone(),
        source,
    };
    let damaged = |line, problem| RunError::Damaged {
        path: path.clone(),
        line,
        problem,
    };
    let mut pending = None;
    let (mut started, mut position, mut length) = (false, 0, 0);
    for (number, line) in
        (1..).zip(BufReader::new(File::open(&path).map_err(unreadable)?).split(b'\n'))
    {
        let line = line.map_err(unreadable)?;
        position += line.len() as u64 + 1;
        // A power cut can leave the end of a file as zeros.
        if line
            .iter()
            .all(|byte| *byte == 0 || byte.is_ascii_whitespace())
        {
            continue;
        }
        pending.take().map_or(Ok(()), Err)?;
        let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line);
        if !started {
            let header: serde_json::Value = serde_json::from_slice(line).unwrap_or_default();
            match header["format"].as_u64() {
                Some(format) if format > FORMAT.into() => {
                    return Err(RunError::Newer { path, format });
                }
                Some(_) => started = true,
                None => break,
            }
        }
        match serde_json::from_slice::<Line<Event>>(line) {
            Ok(Line { t, event }) => {
                apply(t, event);
                length = position - 1;
            }
            Err(error) => pending = Some(damaged(number, error.to_string())),
        }
    }
    if started {
        Ok(length)
    } else {
        Err(damaged(
            1,
            "it does not begin with the start of a run".into(),
        ))
    }
}

/// One line, with its time.
pub(super) fn parse(line: &[u8]) -> Option<(f64, Event)> {
    serde_json::from_slice(line)
        .ok()
        .map(|Line { t, event }| (t, event))
}

/// Whether a process is writing this journal.
pub fn is_running(folder: &Path) -> bool {
    File::open(folder.join(LOCK))
        .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
}
