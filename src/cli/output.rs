//! The output streams. While RF may be on, a reader that has stopped holds nothing up.
//!
//! Each stream then has a thread that writes. Ctrl-S or a full pipe stops only that thread.

use std::{
    collections::VecDeque,
    io::{self, Write},
    sync::{
        Condvar, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use crate::{link::POLL, platform};

/// A write is awaited this long, which keeps the lines of different streams in order.
const WRITE_TIMEOUT: Duration = Duration::from_millis(50);
/// At the end of the process, a reader that takes nothing for this long loses the rest.
const END_TIMEOUT: Duration = Duration::from_secs(10);
const END_TIMEOUT_AFTER_SIGNAL: Duration = Duration::from_millis(500);
/// Beyond this, the oldest text that waits is dropped.
const MAX_WAITING_BYTES: usize = 16 << 20;
const PIECE_BYTES: usize = 4096;

static IS_QUEUED: AtomicBool = AtomicBool::new(false);

pub static STDOUT: Stream = Stream::new(|bytes| {
    let mut stdout = io::stdout();
    stdout.write_all(bytes).and_then(|()| stdout.flush())
});
pub static STDERR: Stream = Stream::new(|bytes| io::stderr().write_all(bytes));
pub static TERMINAL: Stream = Stream::new(|bytes| {
    let mut terminal = std::fs::File::options()
        .write(true)
        .open(platform::TERMINAL)?;
    terminal.write_all(bytes)
});

struct Queue {
    waiting: VecDeque<u8>,
    /// The thread has taken a piece, and has not written it yet.
    is_writing: bool,
    has_thread: bool,
    has_dropped: bool,
    /// When the reader last took something.
    last_progress: Option<Instant>,
    failure: Option<io::Error>,
}

impl Queue {
    fn is_behind(&self) -> bool {
        self.is_writing || !self.waiting.is_empty()
    }
}

pub struct Stream {
    sink: fn(&[u8]) -> io::Result<()>,
    queue: Mutex<Queue>,
    changed: Condvar,
}

impl Stream {
    const fn new(sink: fn(&[u8]) -> io::Result<()>) -> Self {
        let queue = Queue {
            waiting: VecDeque::new(),
            is_writing: false,
            has_thread: false,
            has_dropped: false,
            last_progress: None,
            failure: None,
        };
        Self {
            sink,
            queue: Mutex::new(queue),
            changed: Condvar::new(),
        }
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_behind(&self) -> bool {
        self.queue().is_behind()
    }

    pub fn write(&'static self, text: &str) {
        if !IS_QUEUED.load(Ordering::SeqCst) {
            return self.write_now(text.as_bytes());
        }
        let mut queue = self.queue();
        if !queue.has_thread {
            queue.has_thread = std::thread::Builder::new().spawn(|| self.pump()).is_ok();
        }
        let was_behind = queue.is_behind();
        queue.waiting.extend(text.as_bytes());
        if let Some(excess @ 1..) = queue.waiting.len().checked_sub(MAX_WAITING_BYTES) {
            queue.waiting.drain(..excess);
            queue.has_dropped = true;
        }
        self.changed.notify_all();
        if !was_behind {
            drop(
                self.changed
                    .wait_timeout_while(queue, WRITE_TIMEOUT, |queue| queue.is_behind()),
            );
        }
    }

    fn write_now(&self, bytes: &[u8]) {
        if let Err(error) = (self.sink)(bytes) {
            self.queue().failure.get_or_insert(error);
        }
    }

    fn pump(&self) {
        loop {
            let waited = self
                .changed
                .wait_while(self.queue(), |queue| queue.waiting.is_empty());
            let mut queue = waited.unwrap_or_else(PoisonError::into_inner);
            let count = queue.waiting.len().min(PIECE_BYTES);
            let piece: Vec<u8> = queue.waiting.drain(..count).collect();
            queue.is_writing = true;
            drop(queue);
            self.write_now(&piece);
            let mut queue = self.queue();
            queue.is_writing = false;
            queue.last_progress = Some(Instant::now());
            self.changed.notify_all();
        }
    }

    /// Waits for a reader for as long as it goes on reading. Returns whether it has got everything.
    pub fn finish(&self, was_signalled: fn() -> bool) -> bool {
        let began = Instant::now();
        loop {
            let queue = self.queue();
            let idle = queue
                .last_progress
                .map_or(began, |last| last.max(began))
                .elapsed();
            let patience = if was_signalled() {
                END_TIMEOUT_AFTER_SIGNAL
            } else {
                END_TIMEOUT
            };
            if !queue.is_behind() || idle > patience {
                return !queue.is_behind() && !queue.has_dropped;
            }
            drop(self.changed.wait_timeout(queue, POLL));
        }
    }

    /// The first write that failed. A reader that has left, as `head` does, is no failure.
    pub fn take_failure(&self) -> Option<io::Error> {
        let failure = self.queue().failure.take();
        failure.filter(|error| error.kind() != io::ErrorKind::BrokenPipe)
    }
}

pub fn stop_waiting_for_readers() {
    IS_QUEUED.store(true, Ordering::SeqCst);
}
