//! One instrument's entry in the bench file.

use std::{sync::Once, time::Duration};

use indexmap::IndexMap;
use jiff::civil::Date;
use serde::{Deserialize, Deserializer, Serialize, de};

use crate::{
    data::PathLoss,
    formats::{loss_path, yaml::Spanned},
    instruments::{Class, Family},
    link::{Address, Endpoint, LineFormat, Resource, SerialSettings, USUAL_REPLY_GAP},
    units::{Frequency, Level, Ratio, Time},
};

/// The keys that only say how an instrument is reached.
const LINK_KEYS: [&str; 5] = ["address", "adapter", "serial", "retries", "timeout"];
const LINE_KEYS: [&str; 6] = [
    "terminator",
    "reply_terminator",
    "echo",
    "prompt",
    "acknowledgement",
    "reply_gap",
];

/// A key that is written but left empty is a mistake, above all when it is a limit.
pub(super) fn present<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}

/// Only the form that cannot be misread: 01/02/2027 is in January or in February.
fn date<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Date>, D::Error> {
    let text = String::deserialize(deserializer)?;
    text.trim()
        .parse()
        .map(Some)
        .map_err(|_| de::Error::custom(format!("`{text}` is not a date: write it like 2027-03-31")))
}

#[derive(Deserialize, schemars::JsonSchema)]
#[serde(
    untagged,
    expecting = "expected a command in quotes, or a list of them"
)]
pub(super) enum Commands {
    One(String),
    Many(Vec<String>),
}

pub(super) fn one_or_many<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Vec<String>, D::Error> {
    let commands = match Commands::deserialize(deserializer)? {
        Commands::One(command) => vec![command],
        Commands::Many(commands) => commands,
    };
    if commands
        .iter()
        .any(|command| command.ends_with('\r') || command.ends_with("\r\n"))
    {
        static TOLD: Once = Once::new();
        TOLD.call_once(|| tracing::warn!("a CR at the end of a command is not sent: give the instrument `terminator: \"\\r\"` or `\"\\r\\n\"`"));
    }
    let commands: Vec<String> = commands
        .iter()
        .map(|command| command.trim().to_owned())
        .collect();
    match commands
        .iter()
        .find(|command| command.is_empty() || command.contains(char::is_control))
    {
        Some(bad) => Err(de::Error::custom(format!(
            "{bad:?} is not one command on one line: write several as a list"
        ))),
        None => Ok(commands),
    }
}

/// The characters themselves, or their usual names.
fn line_end<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    let text = String::deserialize(deserializer)?;
    let end = match text.to_ascii_uppercase().replace([' ', '+'], "").as_str() {
        "CR" => "\r",
        "LF" => "\n",
        "CRLF" => "\r\n",
        "NONE" => "",
        _ if text.contains('\\') => {
            return Err(de::Error::custom(format!(
                "`{text}` has a plain backslash: write it in double quotes, as in \"\\r\\n\""
            )));
        }
        _ => &text,
    };
    Ok(Some(end.to_owned()))
}

#[derive(Clone, Debug, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    /// A VISA resource string, or SIM.
    #[schemars(with = "String")]
    pub address: Address,
    /// The Prologix adapter that a GPIB address is behind.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<String>")]
    pub adapter: Option<Address>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub serial: Option<SerialSettings>,
    /// What ends each message to it: "\n" by default.
    #[serde(
        default,
        deserialize_with = "line_end",
        skip_serializing_if = "Option::is_none"
    )]
    terminator: Option<String>,
    /// What ends a line from it, besides CR and LF: the terminator by default.
    #[serde(
        default,
        deserialize_with = "line_end",
        skip_serializing_if = "Option::is_none"
    )]
    reply_terminator: Option<String>,
    /// It sends each message back.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    echo: bool,
    /// What it sends when it is ready for the next message.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    prompt: Option<String>,
    /// How its answer to each command begins.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    acknowledgement: Option<String>,
    /// The pause that ends a reply of several lines.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    reply_gap: Option<Time>,
    /// What it has to be. Needed only for a simulated instrument whose role does not tell.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kind: Option<Class>,
    /// Front-panel settings that are not cleared, each with the most by which it raises a generator's output.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub keep: IndexMap<String, Ratio>,
    /// How often a step is repeated after its link has failed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retries: Option<u8>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub driver: Option<String>,
    #[serde(
        default,
        deserialize_with = "present",
        skip_serializing_if = "Option::is_none"
    )]
    #[schemars(with = "Option<Level>")]
    /// The highest level at a generator's connector. Every generator needs it.
    pub max_level: Option<Spanned<Level>>,
    #[serde(
        default,
        deserialize_with = "present",
        skip_serializing_if = "Option::is_none"
    )]
    #[schemars(with = "Option<Level>")]
    /// The most that may reach an analyzer's connector.
    pub max_input: Option<Spanned<Level>>,
    #[serde(
        default,
        deserialize_with = "present",
        skip_serializing_if = "Option::is_none"
    )]
    pub(super) path_loss: Option<loss_path::Path>,
    #[serde(skip)]
    pub(super) loss: PathLoss,
    #[serde(
        default,
        deserialize_with = "present",
        skip_serializing_if = "Option::is_none"
    )]
    pub(super) path_gain: Option<Ratio>,
    /// A generator's frequency at the start of a run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub frequency: Option<Frequency>,
    /// A generator's level at the start of a run, at the unit's port.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub level: Option<Level>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub allow_raw: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) timeout: Option<Time>,
    #[serde(
        default,
        deserialize_with = "one_or_many",
        skip_serializing_if = "Vec::is_empty"
    )]
    #[schemars(with = "Commands")]
    pub setup: Vec<String>,
    #[serde(
        default,
        deserialize_with = "date",
        skip_serializing_if = "Option::is_none"
    )]
    #[schemars(with = "Option<String>", pattern(r"^\d{4}-\d\d-\d\d$"))]
    pub calibration_due: Option<Date>,
    /// The number of the calibration certificate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub certificate: Option<String>,
}

impl Entry {
    pub fn is_generator(&self) -> bool {
        self.max_level.is_some()
    }

    /// Between the instrument's connector and the unit's port, in dB.
    pub fn loss(&self) -> PathLoss {
        self.loss.clone()
    }

    pub fn has_path(&self) -> bool {
        self.path_loss.is_some() || self.path_gain.is_some()
    }

    pub fn gain_db(&self) -> f64 {
        self.path_gain.unwrap_or_default().0
    }

    /// The most by which the kept settings raise a generator's output above its level, in dB.
    pub fn kept_db(&self) -> f64 {
        self.keep.values().map(|most| most.0).sum::<f64>() + 0.0
    }

    pub(super) fn loss_files(&self) -> Vec<&str> {
        self.path_loss
            .iter()
            .flat_map(loss_path::Path::files)
            .collect()
    }

    pub fn describe_loss(&self) -> String {
        match self.loss_files().join(", ") {
            files if files.is_empty() => self.loss.to_string(),
            files => format!("{} ({files})", self.loss),
        }
    }

    pub fn is_simulated(&self) -> bool {
        self.address.resource == Resource::Simulated
    }

    /// Without the keys that only say how the instrument is reached.
    pub(super) fn without_link_keys(&self) -> serde_json::Value {
        let mut keys = serde_json::to_value(self).unwrap_or_default();
        if let Some(keys) = keys.as_object_mut() {
            keys.retain(|key, _| {
                !LINK_KEYS.contains(&key.as_str()) && !LINE_KEYS.contains(&key.as_str())
            });
        }
        keys
    }

    /// For a simulated instrument in its place, which talks plain SCPI.
    pub(super) fn move_to(&mut self, address: &Address) {
        (self.address, self.adapter, self.serial) = (address.clone(), None, None);
        (self.terminator, self.reply_terminator, self.prompt) = (None, None, None);
        (self.echo, self.acknowledgement, self.reply_gap) = (false, None, None);
    }

    /// `family` is the one that the entry names.
    pub(super) fn endpoint(&self, family: Option<&Family>) -> Endpoint {
        let may_say_more = self.acknowledgement.is_some()
            || self.reply_terminator.as_deref() == Some("")
            || family.is_some_and(|family| !family.identifies && family.class() == Class::Device);
        let format = LineFormat {
            terminator: self.terminator.clone().unwrap_or_else(|| "\n".into()),
            reply_terminator: self.reply_terminator.clone(),
            echo: self.echo,
            prompt: self.prompt.clone(),
            acknowledgement: self.acknowledgement.clone(),
            reply_gap: self
                .reply_gap
                .map(Time::duration)
                .or(may_say_more.then_some(USUAL_REPLY_GAP)),
        };
        Endpoint {
            address: self.address.clone(),
            adapter: self.adapter.clone(),
            serial: self.serial,
            format,
        }
    }

    /// What is wrong with the keys for its link's lines.
    pub(super) fn line_problem(&self) -> Option<&'static str> {
        let is_terminal_like = self.echo
            || self.prompt.is_some()
            || self.acknowledgement.is_some()
            || self.reply_gap.is_some()
            || self.reply_terminator.is_some();
        if is_terminal_like && !self.address.resource.is_byte_stream() && !self.is_simulated() {
            Some(
                "`echo`, `prompt`, `acknowledgement`, `reply_gap` and `reply_terminator` are for serial ports and raw sockets",
            )
        } else if self
            .prompt
            .as_ref()
            .is_some_and(|prompt| prompt.trim().is_empty())
        {
            Some("the `prompt` is empty")
        } else if self
            .reply_gap
            .is_some_and(|gap| gap.0 < 0.0 || gap.duration() >= self.timeout())
        {
            Some("the `reply_gap` must be shorter than the `timeout`")
        } else {
            None
        }
    }

    pub fn timeout(&self) -> Duration {
        self.timeout.unwrap_or(Time(5.0)).duration()
    }
}
