//! Faults that people have met on real benches, for trying a procedure against them.

use serde::Deserialize;

use crate::units::{Frequency, Ratio, Time};

#[derive(Clone, Debug, PartialEq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Effect {
    /// The connection closes before the message is carried out.
    Drop,
    /// It closes half way through the reply.
    Cut,
    /// It closes, and the instrument comes back in its preset state.
    PowerCycle,
    /// The message is lost.
    Ignore,
    /// So is every later one, on any connection.
    Hang,
    /// The reply comes this much later.
    Late(Time),
    /// The reply to an earlier query comes first. On a raw socket nothing marks it as such, so there it does not.
    StaleReply,
    /// The reply comes a byte at a time, or in odd pieces where the link has messages.
    Dribble,
    NoTerminator,
    LateTerminator,
    /// A NUL follows the terminator.
    Nul,
    /// A block's header states this multiple of its true length.
    BlockLength(f64),
    /// A block's header has Rohde & Schwarz's long form.
    LongHeader,
    /// This text is the reply.
    Reply(String),
    /// A generator's reverse-power protection trips.
    Trip,
    /// A generator's RF cable comes off, which no status bit shows.
    Unplug,
    /// The transmitter's output falls by this much.
    Sag(Ratio),
    /// Its carrier moves by this much.
    Drift(Frequency),
}

#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Fault {
    pub role: String,
    /// It strikes messages that hold this text.
    #[serde(default)]
    pub on: String,
    /// After letting this many of them pass,
    #[serde(default)]
    pub after: usize,
    /// and then this many times; always, if not given.
    pub times: Option<usize>,
    pub effect: Effect,
}

/// The faults of a bench, with how many messages have matched each.
pub struct Faults(Vec<(Fault, usize)>);

impl Faults {
    pub fn new(faults: &[Fault]) -> Self {
        Self(faults.iter().map(|fault| (fault.clone(), 0)).collect())
    }

    pub fn strike(&mut self, role: &str, message: &str) -> Option<Fault> {
        let mut striking = None;
        for (fault, seen) in self.0.iter_mut().filter(|(fault, _)| fault.role == role) {
            let matches = message.contains(&fault.on);
            *seen += usize::from(matches);
            let due =
                *seen > fault.after && fault.times.is_none_or(|times| *seen - fault.after <= times);
            if matches && due || fault.effect == Effect::Hang && *seen > fault.after {
                striking = striking.or(Some(fault.clone()));
            }
        }
        striking
    }
}

impl Effect {
    /// The reply as this fault leaves it.
    pub fn spoil(&self, reply: Vec<u8>) -> Vec<u8> {
        let payload = crate::link::block::payload(&reply).ok().flatten();
        let with_header =
            |header: String| [header.as_bytes(), payload.unwrap_or_default()].concat();
        match (self, payload) {
            (Self::Reply(text), _) => text.clone().into_bytes(),
            (Self::LongHeader, Some(payload)) => with_header(format!("#({})", payload.len())),
            (Self::BlockLength(factor), Some(payload)) => {
                with_header(format!("#({})", (payload.len() as f64 * factor) as u64))
            }
            _ => reply,
        }
    }
}
