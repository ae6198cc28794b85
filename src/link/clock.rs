//! The time that instruments take: real, or virtual for a simulator that need not be waited for.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, Instant},
};

use super::{Cancel, LinkError, POLL};

#[derive(Clone, Debug)]
pub enum Clock {
    Real(Instant),
    /// Nanoseconds, which pass only when somebody waits.
    Virtual(Arc<AtomicU64>),
}

impl Clock {
    pub fn real() -> Self {
        Self::Real(Instant::now())
    }

    pub fn simulated() -> Self {
        Self::Virtual(Arc::default())
    }

    /// The time since the clock was made.
    pub fn now(&self) -> Duration {
        match self {
            Self::Real(start) => start.elapsed(),
            Self::Virtual(nanoseconds) => Duration::from_nanos(nanoseconds.load(Ordering::SeqCst)),
        }
    }

    pub fn wait_until(&self, time: Duration, cancel: &Cancel) -> Result<(), LinkError> {
        if let Self::Virtual(nanoseconds) = self {
            nanoseconds.fetch_max(
                u64::try_from(time.as_nanos()).unwrap_or(u64::MAX),
                Ordering::SeqCst,
            );
            return Ok(());
        }
        while let Some(left) = time.checked_sub(self.now()).filter(|left| !left.is_zero()) {
            if cancel.is_set() {
                return Err(LinkError::Cancelled);
            }
            std::thread::sleep(left.min(POLL));
        }
        Ok(())
    }

    pub fn wait(&self, time: Duration, cancel: &Cancel) -> Result<(), LinkError> {
        self.wait_until(self.now() + time, cancel)
    }
}
