//! SCPI drivers. A family of instruments is a table of commands; the code is the same for all.
//!
//! Levels here are at the instrument's own connector.

mod analyzer;
mod family;
mod generator;
mod identity;
pub mod reply;
mod session;

pub use analyzer::{Analyzer, Detector, Settings};
pub use family::{Class, Encoding, Families, Family};
pub use generator::Generator;
pub use identity::Identity;
pub use reply::boolean;
pub use session::{Context, Session, joined};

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
                LinkError::Unavailable(_) | LinkError::Diverged(_) | LinkError::Cancelled
            ),
            Problem::Reply { .. } | Problem::Trace(_) => true,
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
    #[error("the trace is unusable: {0}")]
    Trace(String),
    #[error("{setting} was set to {asked}, but reads back as {actual}")]
    ReadBack {
        setting: &'static str,
        asked: String,
        actual: String,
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
            .circumstantial()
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
            _ => diagnostic,
        }
    }
}

pub type Result<T, E = Box<InstrumentError>> = std::result::Result<T, E>;
