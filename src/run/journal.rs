//! `journal.jsonl`: one event a line, appended as it happens.

use std::{
    fs::File,
    io::{BufRead, BufReader, ErrorKind, Write},
    path::{Path, PathBuf},
    sync::mpsc,
    time::{Duration, Instant},
};

use serde::{Deserialize, Serialize};

use super::{Event, FORMAT, RunError};

pub const FILE: &str = "journal.jsonl";
/// The most that a power cut can lose.
const SYNC_INTERVAL: Duration = Duration::from_millis(250);

#[derive(Serialize, Deserialize)]
struct Line<E> {
    /// Seconds since the start.
    t: f64,
    #[serde(flatten)]
    event: E,
}

pub struct Journal {
    path: PathBuf,
    file: File,
    length: u64,
    began: Instant,
    unsynced: mpsc::SyncSender<()>,
}

impl Journal {
    pub fn create(folder: &Path) -> Result<Self, RunError> {
        let path = folder.join(FILE);
        let open = || {
            let file = File::options().append(true).create_new(true).open(&path)?;
            // Syncing on another thread keeps the disk off the instruments' time.
            let (unsynced, requests) = mpsc::sync_channel(1);
            let handle = file.try_clone()?;
            std::thread::Builder::new().spawn(move || {
                for () in requests {
                    let _ = handle.sync_data();
                    std::thread::sleep(SYNC_INTERVAL);
                }
            })?;
            Ok(Self { path: path.clone(), file, length: 0, began: Instant::now(), unsynced })
        };
        open().map_err(|source: std::io::Error| match source.kind() {
            ErrorKind::AlreadyExists => RunError::Occupied(folder.to_owned()),
            _ => RunError::Write { path: path.clone(), source },
        })
    }

    pub fn elapsed(&self) -> f64 {
        self.began.elapsed().as_millis() as f64 / 1e3
    }

    /// The line goes to the operating system at once, so killing the process cannot lose it.
    pub fn append(&mut self, t: f64, event: &Event) -> Result<(), RunError> {
        let mut write = || {
            let mut line = serde_json::to_vec(&Line { t, event })?;
            line.push(b'\n');
            // Half a line left by a full disk would spoil the next one too.
            self.file.write_all(&line).inspect_err(|_| drop(self.file.set_len(self.length)))?;
            self.length += line.len() as u64;
            let _ = self.unsynced.try_send(());
            if matches!(event, Event::Ended { .. }) { self.file.sync_data() } else { Ok(()) }
        };
        write().map_err(|source| RunError::Write { path: self.path.clone(), source })
    }
}

/// Gives each event to `apply`. A torn last line is left out; damage elsewhere is an error.
pub fn read(folder: &Path, mut apply: impl FnMut(f64, Event)) -> Result<(), RunError> {
    let path = folder.join(FILE);
    let unreadable = |source| RunError::Read { path: path.clone(), source };
    let damaged = |line, problem| RunError::Damaged { path: path.clone(), line, problem };
    let mut pending = None;
    let mut started = false;
    for (number, line) in (1..).zip(BufReader::new(File::open(&path).map_err(unreadable)?).split(b'\n')) {
        let line = line.map_err(unreadable)?;
        // A power cut can leave the end of a file as zeros.
        if line.iter().all(|byte| *byte == 0 || byte.is_ascii_whitespace()) {
            continue;
        }
        pending.take().map_or(Ok(()), Err)?;
        let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line);
        if !started {
            let header: serde_json::Value = serde_json::from_slice(line).unwrap_or_default();
            match header["format"].as_u64() {
                Some(format) if format > FORMAT.into() => return Err(RunError::Newer { path, format }),
                Some(_) => started = true,
                None => break,
            }
        }
        match serde_json::from_slice::<Line<Event>>(line) {
            Ok(Line { t, event }) => apply(t, event),
            Err(error) => pending = Some(damaged(number, error.to_string())),
        }
    }
    if started { Ok(()) } else { Err(damaged(1, "it does not begin with the start of a run".into())) }
}
