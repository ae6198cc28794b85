//! SCPI drivers. A family of instruments is a table of commands; the code is the same for all.
//!
//! Levels here are at the instrument's own connector.

mod analyzer;
pub mod exercise;
mod family;
mod generator;
mod identity;
mod power_meter;
pub mod reply;
mod session;

pub use analyzer::{Analyzer, Settings};
pub use family::{Class, Detector, Encoding, Families, Family, Unverified};
pub use generator::{Generator, Playback};
pub use identity::Identity;
pub use power_meter::PowerMeter;
pub use reply::boolean;
pub use session::{Context, LEVEL_UNIT, Session, joined};

use crate::{diagnostic::Diagnostic, link::LinkError};

#[derive(Debug, thiserror::Error)]
#[error("{role}: {problem}")]
pub struct InstrumentError {
    pub role: String,
    pub address: String,
    /// The command or query that was under way.
    pub during: Option<String>,
    pub problem: Problem,
    /// The family's own, for an instrument that does not answer.
    pub advice: Option<String>,
}

impl InstrumentError {
    /// Whether the link or a reply failed, so that trying afresh may work. A refusal is final.
    pub fn is_transient(&self) -> bool {
        match &self.problem {
            Problem::Link(error) => !matches!(
                error,
                LinkError::Unavailable(_)
                    | LinkError::NotAcknowledged { .. }
                    | LinkError::Diverged(_)
                    | LinkError::Cancelled
            ),
            Problem::Reply { .. } | Problem::Trace(_) | Problem::StillBusy(_) => true,
            _ => false,
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error(transparent)]
    Link(#[from] LinkError),
    #[error("the instrument reports {0}")]
    Reported(String),
    #[error("the reply is not {expected}: {reply}")]
    Reply {
        expected: &'static str,
        reply: String,
    },
    #[error("it is still busy after {:.1} s", .0.as_secs_f64())]
    StillBusy(std::time::Duration),
    #[error("the trace is unusable: {0}")]
    Trace(String),
    #[error("{setting} was set to {asked}, but reads back as {actual}")]
    ReadBack {
        setting: &'static str,
        asked: String,
        actual: String,
    },
    #[error("{setting} {asked} is outside its range of {range}")]
    OutOfRange {
        setting: &'static str,
        asked: String,
        range: String,
    },
    #[error(
        "its `{name}` is set to {state}, which changes what it really does, and it refuses to clear that: {refusal}"
    )]
    LeftOver {
        name: String,
        state: String,
        refusal: String,
    },
    #[error("{0}")]
    Unsupported(String),
    #[error("{0}")]
    Tripped(&'static str),
    #[error("a command cannot hold a line break or other control character: {0:?}")]
    ControlCharacter(String),
}

impl From<Box<InstrumentError>> for Diagnostic {
    fn from(error: Box<InstrumentError>) -> Self {
        let diagnostic = Self::new(&error)
            .hardware_dependent()
            .note(match &error.during {
                Some(message) => format!("at {}, during `{message}`", error.address),
                None => format!("at {}", error.address),
            });
        match error.problem {
            Problem::Link(LinkError::Timeout(_)) if error.advice.is_some() => diagnostic.help(error.advice.unwrap_or_default()),
            Problem::Link(LinkError::Connect(_)) => {
                diagnostic.help("check that the instrument is on and cabled, and its address in the bench file")
            }
            Problem::Link(LinkError::Timeout(_)) => diagnostic
                .help("instruments do not answer a query that they do not know; for a slow one, raise `timeout` in the bench file"),
            Problem::ReadBack { .. } => diagnostic.help("the value is probably outside the instrument's range"),
Problem::LeftOver { name, .. } => diagnostic.help(format!("clear it on the front panel; if it is meant, add `keep: {{{name}: … dB}}` to the instrument's entry")),
            _ => diagnostic,
        }
    }
}

pub type Result<T, E = Box<InstrumentError>> = std::result::Result<T, E>;
