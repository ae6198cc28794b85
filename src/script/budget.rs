//! How much memory a script may take, so that a runaway one ends with an error and a report.
//!
//! Rhai's own limits walk through an array at each change of it, which makes filling one very slow.
//! So the memory of the process is watched instead, which also covers maps, closures and results.

use std::{
    sync::atomic::{AtomicUsize, Ordering},
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use rhai::{Array, Blob, Dynamic, Engine, ImmutableString};

use super::errors::{Outcome, refuse};
use crate::{diagnostic::Diagnostic, platform};

/// Many times what the longest plan checks. A report of so many is still written in seconds.
pub const MAX_CHECKS: usize = 100_000;
const MAX_BYTES: usize = 1 << 30;
/// Of a cap on the process's memory, a script gets this part. One step may double what it has, and copy that.
const PART_OF_CAP: usize = 8;
/// The journal, the recognition and the plots of a diagram take up to this for each of its points.
const BYTES_PER_DIAGRAM_POINT: usize = 64;
/// Asking the system takes microseconds, and a step that takes much memory takes longer than this.
const LOOK_INTERVAL: Duration = Duration::from_millis(2);
/// Of what one call makes: an array's items, and the bytes of a string or a BLOB.
const MAX_ITEMS: usize = 10_000_000;
const MAX_TEXT_BYTES: usize = 100_000_000;

static LARGEST_DIAGRAM: AtomicUsize = AtomicUsize::new(0);

/// Diagrams have a limit of their own, so their memory is not the script's.
pub fn allow_for_diagram(points: usize) {
    LARGEST_DIAGRAM.fetch_max(points, Ordering::Relaxed);
}

fn bytes_in_use() -> usize {
    memory_stats::memory_stats().map_or(0, |memory| memory.physical_mem)
}

pub struct Budget {
    limit: usize,
    /// The time of the last look, and the bytes in use before the script.
    state: Mutex<(Instant, usize)>,
}

impl Budget {
    pub fn new() -> Self {
        let limit =
            platform::memory_cap().map_or(MAX_BYTES, |cap| MAX_BYTES.min(cap / PART_OF_CAP));
        Self {
            limit,
            state: Mutex::new((Instant::now(), bytes_in_use())),
        }
    }

    /// Fails once. What runs after that, such as deferred work, has a new budget.
    pub fn check(&self) -> Result<(), Diagnostic> {
        let (looked, before) = &mut *self.state.lock();
        if looked.elapsed() < LOOK_INTERVAL {
            return Ok(());
        }
        *looked = Instant::now();
        let (now, diagrams) = (
            bytes_in_use(),
            BYTES_PER_DIAGRAM_POINT * LARGEST_DIAGRAM.load(Ordering::Relaxed),
        );
        if now <= *before + self.limit + diagrams {
            return Ok(());
        }
        *before = now;
        let problem = format!(
            "the script's strings, arrays and results have passed the size limit of {} MiB",
            self.limit >> 20
        );
        Err(Diagnostic::new(problem).help("a loop that makes one grow probably has no end"))
    }
}

fn within(size: i64, limit: usize, what: &str) -> Outcome<usize> {
    match usize::try_from(size).unwrap_or(0) {
        size if size > limit => refuse(format!(
            "{size} {what} are more than the size limit of {limit}"
        )),
        size => Ok(size),
    }
}

fn pad_text(text: &mut ImmutableString, length: i64, padding: &str) -> Outcome<()> {
    let missing =
        within(length, MAX_TEXT_BYTES, "characters")?.saturating_sub(text.chars().count());
    text.make_mut()
        .extend(padding.chars().cycle().take(missing));
    Ok(())
}

fn replace(text: &mut ImmutableString, old: &str, new: &str) -> Outcome<()> {
    if !text.is_empty() {
        let added = text
            .matches(old)
            .count()
            .saturating_mul(new.len().saturating_sub(old.len()));
        within(
            added.try_into().unwrap_or(i64::MAX),
            MAX_TEXT_BYTES,
            "bytes of text",
        )?;
        *text = text.replace(old, new).into();
    }
    Ok(())
}

/// Replaces those of Rhai's functions that could take all the memory in one step.
pub fn register(engine: &mut Engine) {
    let blob = |length: i64, byte: i64| -> Outcome<Blob> {
        Ok(vec![byte as u8; within(length, MAX_TEXT_BYTES, "bytes")?])
    };
    engine
        .register_fn(
            "pad",
            |array: &mut Array, length: i64, item: Dynamic| -> Outcome<()> {
                let length = within(length, MAX_ITEMS, "items")?.max(array.len());
                let inner = item.read_lock::<Array>().map_or(0, |inner| inner.len());
                within(
                    (length - array.len())
                        .saturating_mul(inner)
                        .try_into()
                        .unwrap_or(i64::MAX),
                    MAX_ITEMS,
                    "items",
                )?;
                array.resize(length, item);
                Ok(())
            },
        )
        .register_fn(
            "pad",
            move |bytes: &mut Blob, length: i64, byte: i64| -> Outcome<()> {
                bytes.extend(blob(length.saturating_sub(bytes.len() as i64), byte)?);
                Ok(())
            },
        )
        .register_fn("pad", pad_text)
        .register_fn(
            "pad",
            |text: &mut ImmutableString, length: i64, padding: char| {
                pad_text(text, length, &padding.to_string())
            },
        )
        .register_fn("replace", replace)
        .register_fn("blob", blob)
        .register_fn("blob", move |length: i64| blob(length, 0));
}
