//! Keeps two runs on one computer off the same instrument. The locks are the operating
//! system's, so they end with their process, however that ends.

use std::{
    fs::{File, TryLockError},
    io,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use super::{BenchError, BenchFile, Result};
use crate::{link::POLL, platform};

/// Longer than a guardian takes to give up on a dead instrument.
const GUARDIAN_TIMEOUT: Duration = Duration::from_secs(20);

/// Held until dropped.
pub struct Locks(#[expect(dead_code, reason = "closing a file gives up its lock")] Vec<File>);

impl Locks {
    /// Fails at once if a run has an instrument, but waits for the guardian of one that was killed.
    pub fn for_run(file: &BenchFile) -> Result<Self> {
        let locks = Self::take(file, "lock", Duration::ZERO)?;
        Self::for_guardian(file).map(|_| locks)
    }

    pub fn for_guardian(file: &BenchFile) -> Result<Self> {
        Self::take(file, "guard", GUARDIAN_TIMEOUT)
    }

    fn take(file: &BenchFile, kind: &str, timeout: Duration) -> Result<Self> {
        let (began, mut paths, mut files) = (Instant::now(), Vec::new(), Vec::new());
        for (role, entry) in file.entries().filter(|(_, entry)| !entry.is_simulated()) {
            // An adapter talks to one instrument at a time, so a run has all of it.
            let address = entry.adapter.as_ref().unwrap_or(&entry.address);
            let path = lock_path(&address.resource.instrument_key(), kind);
            if paths.contains(&path) {
                continue;
            }
            let failed = |error: io::Error| {
                BenchError::Setting(format!("{role}: cannot lock {}: {error}", path.display()))
            };
            let lock = open(&path).map_err(failed)?;
            loop {
                match lock.try_lock() {
                    Ok(()) => break,
                    Err(TryLockError::WouldBlock) if began.elapsed() < timeout => {
                        std::thread::sleep(POLL)
                    }
                    Err(TryLockError::WouldBlock) => {
                        return Err(BenchError::InUse {
                            role: role.into(),
                            address: address.to_string(),
                        });
                    }
                    Err(TryLockError::Error(error)) => return Err(failed(error)),
                }
            }
            files.push(lock);
            paths.push(path);
        }
        Ok(Self(files))
    }
}

/// The same for every user, whatever their own folder for temporary files.
fn lock_path(key: &str, kind: &str) -> PathBuf {
    let name: String = key
        .chars()
        .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
        .take(200)
        .collect();
    platform::shared_folder().join(format!("rimlab-{name}.{kind}"))
}

/// Another user's file can be locked when it is open for reading. The files stay empty.
fn open(path: &Path) -> io::Result<File> {
    let Ok(file) = File::create_new(path) else {
        return File::open(path);
    };
    platform::let_everyone_read(&file)?;
    Ok(file)
}
