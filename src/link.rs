//! Carries messages to and from an instrument. What they mean is the drivers' business.

mod address;
pub mod block;
mod clock;
mod connect;
mod endpoint;
pub mod hislip;
mod line;
mod prologix;
mod replay;
pub mod rpc;
mod serial;
mod socket;
mod stream;
mod traffic;
pub mod transcript;
mod transfers;
mod usbtmc;
mod visa;
pub mod vxi11;

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

pub use address::{Address, Resource};
pub use clock::Clock;
pub use endpoint::{Adapters, Endpoint};
pub use line::{LineFormat, LineLink, USUAL_REPLY_GAP};
pub use replay::Replay;
pub use serial::SerialSettings;
pub use stream::{Buffered, Pieces, StreamLink};
pub use traffic::{Flow, Traffic};

/// 100 001 points as text take 2 MB.
pub const MAX_REPLY_BYTES: usize = 64 << 20;
/// How often a wait looks up to see whether it was cancelled.
pub const POLL: Duration = Duration::from_millis(20);

/// A connection to one instrument. After any error it is not used for another query, so that a
/// late reply can never be taken for the answer to a later one.
pub trait Link: Send {
    /// Comes before a message that asks for a reply.
    fn prepare_query(&mut self) -> Result<(), LinkError> {
        Ok(())
    }
    /// Comes after a message that asks for none.
    fn finish_command(&mut self, _wait: &Wait) -> Result<(), LinkError> {
        Ok(())
    }
    /// Sends one message, adding the terminator.
    fn send(&mut self, message: &[u8]) -> Result<(), LinkError>;
    /// Sends on a link that has been given up, if that cannot block and the message could
    /// otherwise overtake ones that the instrument has not yet taken.
    fn send_behind(&mut self, _message: &[u8]) {}
    /// Receives one whole reply, without its terminator.
    fn receive(&mut self, wait: &Wait) -> Result<Vec<u8>, LinkError>;
}

/// Opens a fresh link to the same instrument each time that it is called.
pub type Connector = Box<dyn Fn(&Wait) -> Result<Box<dyn Link>, LinkError> + Send>;

#[derive(Debug, thiserror::Error)]
pub enum LinkError {
    #[error("cannot connect: {0}")]
    Connect(io::Error),
    #[error("no reply within {:.1} s", .0.as_secs_f64())]
    Timeout(Duration),
    #[error("the instrument closed the connection")]
    Closed,
    #[error("the connection failed: {0}")]
    Io(#[from] io::Error),
    #[error("the reply is malformed: {0}")]
    Framing(String),
    #[error("the device answers {answer:?}, and not {expected:?}")]
    NotAcknowledged { expected: String, answer: String },
    /// This computer cannot make such a link, so trying again is of no use.
    #[error("{0}")]
    Unavailable(String),
    #[error("{0}")]
    Diverged(String),
    #[error("the run was stopped")]
    Cancelled,
}

impl LinkError {
    fn too_long() -> Self {
        Self::Framing(format!("it has not ended after {MAX_REPLY_BYTES} bytes"))
    }
}

/// Set by a signal, and seen by every wait.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub fn set(&self, cancelled: bool) {
        self.0.store(cancelled, Ordering::SeqCst);
    }

    /// For a signal handler to set.
    pub fn flag(&self) -> Arc<AtomicBool> {
        self.0.clone()
    }

    pub fn is_set(&self) -> bool {
        self.0.load(Ordering::SeqCst)
    }
}

/// The bounds of one wait for an instrument.
#[derive(Clone, Debug)]
pub struct Wait {
    began: Instant,
    pub limit: Duration,
    cancel: Cancel,
}

impl Wait {
    /// A prompt reply is awaited even after a cancel, which leaves the link fit to switch RF off.
    const GRACE: Duration = Duration::from_millis(150);

    pub fn new(limit: Duration, cancel: &Cancel) -> Self {
        Self {
            began: Instant::now(),
            limit,
            cancel: cancel.clone(),
        }
    }

    /// The same limit from now on, for one more step on a link. A link can outlive a cancel, so this has none.
    pub fn again(&self) -> Self {
        Self::new(self.limit, &Cancel::default())
    }

    /// This wait, but ending after `time` at the latest.
    pub fn for_at_most(&self, time: Duration) -> Self {
        Self {
            limit: self.limit.min(self.began.elapsed() + time),
            ..self.clone()
        }
    }

    /// The time left, or why there is none.
    pub fn remaining(&self) -> Result<Duration, LinkError> {
        let waited = self.began.elapsed();
        if self.cancel.is_set() && waited > Self::GRACE {
            return Err(LinkError::Cancelled);
        }
        self.limit
            .checked_sub(waited)
            .filter(|left| !left.is_zero())
            .ok_or(LinkError::Timeout(self.limit))
    }
}
