//! What can go wrong on a bench, and the way out of each.

use crate::{
    diagnostic::Diagnostic,
    instruments::{Class, InstrumentError},
    units::Level,
};

#[derive(Debug, thiserror::Error)]
pub enum BenchError {
    #[error(transparent)]
    Instrument(#[from] Box<InstrumentError>),
    #[error("the bench has no instrument in the role `{role}`")]
    UnknownRole { role: String, known: Vec<String> },
    #[error("`{role}` is not {}", wanted.noun())]
    WrongRole { role: String, wanted: Class },
    #[error("{0}: its output reads back as on")]
    StillOn(String),
    #[error("{0} is not connected")]
    NotConnected(String),
    #[error("{role}: no driver is known for \"{identity}\"")]
    NoDriver {
        role: String,
        identity: String,
        known: Vec<String>,
    },
    #[error("{role}: \"{identity}\" is {}, which does not fit its entry in the bench file", class.noun())]
    WrongInstrument {
        role: String,
        identity: String,
        class: Class,
    },
    #[error("{role}: the instrument is now \"{now}\", where it was \"{before}\"")]
    Replaced {
        role: String,
        before: String,
        now: String,
    },
    #[error("{role}: {address} is in use by another rimlab on this computer")]
    InUse { role: String, address: String },
    #[error("{subject} {level} is above its limit of {limit}")]
    OverLimit {
        subject: String,
        level: Level,
        limit: Level,
        key: &'static str,
        at: String,
        why: String,
    },
    #[error("{role}: raw commands to a generator are not allowed")]
    RawRefused { role: String, at: String },
    #[error("`{0}` asks for a reply, which `write` would leave unread")]
    QueryWritten(String),
    #[error("{0} stays off, because the run is ending")]
    LockedOut(String),
    #[error("{0}")]
    Setting(String),
    #[error("the bench file does not describe a transmitter")]
    NoTransmitter,
    #[error("the action `{action}`: {problem}")]
    Argument {
        action: String,
        problem: String,
        at: Option<String>,
    },
    #[error("the bench has no action `{name}`")]
    UnknownAction { name: String, known: Vec<String> },
}

impl From<BenchError> for Diagnostic {
    fn from(error: BenchError) -> Self {
        let diagnostic = Self::new(&error);
        match error {
            BenchError::Instrument(error) => error.into(),
            BenchError::UnknownRole { role, known } => diagnostic.suggest(&role, "roles", known),
            BenchError::UnknownAction { name, known } => diagnostic.suggest(&name, "actions", known),
            BenchError::NoDriver { known, .. } => {
                diagnostic.help(format!("name a driver that it is compatible with, as in `driver: scpi`; there are {}", known.join(", ")))
            }
            BenchError::WrongInstrument { .. } => diagnostic
                .help("check the address; a generator needs `max_level` and a generator's driver, and nothing else may have them"),
            BenchError::OverLimit { key: "max_input", at, why, .. } => diagnostic.note(why).help(format!("put a pad before the analyzer and add it to path_loss, or lower the level, or raise max_input at {at}")),
            BenchError::OverLimit { key, at, why, .. } => diagnostic.note(why).help(format!("lower the level, or raise {key} at {at}")),
            BenchError::RawRefused { at, .. } => diagnostic
                .note("they could get round the level limits")
                .help(format!("if they are needed, add `allow_raw: true` to the generator at {at}")),
            BenchError::Replaced { .. } => diagnostic.help("one run is measured with one set of instruments: connect the same one, or start a new run"),
            BenchError::Argument { at: Some(at), .. } => diagnostic.note(format!("the action is at {at}")),
            BenchError::WrongRole { wanted: Class::PowerMeter, .. } => diagnostic.help("on a simulated bench, and in a dry run, a power meter needs a role that begins with `power_meter`, or `kind: power_meter`"),
            BenchError::InUse { .. } => diagnostic.help("wait for that run to end, or stop it"),
            BenchError::QueryWritten(_) => diagnostic.help("use `query`"),
            BenchError::NoTransmitter => diagnostic.help("add a line such as `transmitter: {frequency: 935.2 MHz, power: 17 dBm}`"),
            _ => diagnostic,
        }
    }
}
