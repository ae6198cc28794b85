//! The bench file: its keys, and the rules between them.

use std::{path::Path, time::Duration};

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize, de};

use super::{BenchError, Result};
use crate::{
    diagnostic::{Diagnostic, nearest},
    formats::{
        Text,
        yaml::{self, FormatOne, Spanned},
    },
    instruments::{Class, Families},
    link::Address,
    sim::Model,
    units::{Frequency, Level, Ratio, Time},
};

const PAPER: &str = include_str!("../../examples/paper.yaml");

/// A key that is written but left empty is a mistake, above all when it is a limit.
fn present<'de, D: Deserializer<'de>, T: Deserialize<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}

fn one_or_many<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a command in quotes, or a list of them")]
    enum Commands {
        One(String),
        Many(Vec<String>),
    }
    let commands = match Commands::deserialize(deserializer)? {
        Commands::One(command) => vec![command],
        Commands::Many(commands) => commands,
    };
    let commands: Vec<String> = commands.iter().map(|command| command.trim().to_owned()).collect();
    match commands.iter().find(|command| command.is_empty() || command.contains(char::is_control)) {
        Some(bad) => Err(de::Error::custom(format!("{bad:?} is not one command on one line: write several as a list"))),
        None => Ok(commands),
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Transmitter {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    pub frequency: Frequency,
    pub power: Level,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub max_reverse_power: Option<Spanned<Level>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    pub address: Address,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub driver: Option<String>,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub max_level: Option<Spanned<Level>>,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    pub max_input: Option<Spanned<Level>>,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    path_loss: Option<Ratio>,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    path_gain: Option<Ratio>,
    /// A generator's frequency at the start of a run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub frequency: Option<Frequency>,
    /// A generator's level at the start of a run, at the unit's port.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub level: Option<Level>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub allow_raw: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    timeout: Option<Time>,
    #[serde(default, deserialize_with = "one_or_many", skip_serializing_if = "Vec::is_empty")]
    pub setup: Vec<String>,
}

impl Entry {
    pub fn is_generator(&self) -> bool {
        self.max_level.is_some()
    }

    /// Between the instrument's connector and the unit's port, in dB.
    pub fn loss(&self) -> f64 {
        self.path_loss.unwrap_or_default().0 - self.path_gain.unwrap_or_default().0
    }

    pub fn describe_loss(&self) -> String {
        Ratio(self.loss()).to_string()
    }

    pub fn timeout(&self) -> Duration {
        self.timeout.unwrap_or(Time(5.0)).duration()
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Action {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub instrument: Option<String>,
    #[serde(deserialize_with = "one_or_many", skip_serializing_if = "Vec::is_empty")]
    pub send: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prompt: Option<String>,
    /// For what the instrument does not count as part of the operation, such as a warm-up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub settle: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Keys {
    #[serde(default, rename = "format", skip_serializing)]
    _format: FormatOne,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(default)]
    pub simulated: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub transmitter: Option<Spanned<Transmitter>>,
    pub instruments: IndexMap<String, Spanned<Entry>>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub actions: IndexMap<String, Spanned<Action>>,
    #[serde(default, skip_serializing)]
    pub simulator: Option<Spanned<Model>>,
}

#[derive(Clone, Debug)]
pub struct BenchFile {
    pub text: Text,
    pub families: Families,
    pub(super) keys: Keys,
}

/// Whether a role's generator feeds the input of an amplifier under test, and not its output.
pub fn is_drive(role: &str) -> bool {
    role == "carrier" || role.starts_with("spur")
}

impl BenchFile {
    /// The simulated bench of the paper.
    pub fn paper() -> Result<Self, Diagnostic> {
        Self::parse(Text::new("paper.yaml", PAPER))
    }

    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        Self::parse(Text::read(path)?)
    }

    pub fn parse(text: Text) -> Result<Self, Diagnostic> {
        let file = Self { keys: yaml::parse(&text)?, families: Families::embedded()?, text };
        file.check()?;
        Ok(file)
    }

    pub fn name(&self) -> &str {
        self.keys.name.as_deref().unwrap_or(&self.text.name)
    }

    pub fn transmitter(&self) -> Result<&Transmitter> {
        self.keys.transmitter.as_ref().map(|transmitter| &transmitter.value).ok_or(BenchError::NoTransmitter)
    }

    pub fn entries(&self) -> impl Iterator<Item = (&str, &Entry)> {
        self.keys.instruments.iter().map(|(role, entry)| (role.as_str(), &entry.value))
    }

    pub fn generators(&self) -> impl Iterator<Item = (&str, &Entry)> {
        self.entries().filter(|(_, entry)| entry.is_generator())
    }

    pub fn entry(&self, role: &str) -> Result<&Entry> {
        self.keys.instruments.get(role).map(|entry| &entry.value).ok_or_else(|| self.unknown_role(role))
    }

    /// The entry of a role, unless the file shows that it is another class of instrument.
    pub fn entry_of(&self, role: &str, class: Class) -> Result<&Entry> {
        let entry = self.entry(role)?;
        let named = entry.driver.as_ref().and_then(|name| self.families.named(name)).map(|family| family.class());
        let fits = entry.is_generator() == (class == Class::Generator) && named.is_none_or(|named| named == class);
        if fits { Ok(entry) } else { Err(BenchError::WrongRole { role: role.into(), wanted: class }) }
    }

    pub fn unknown_role(&self, role: &str) -> BenchError {
        BenchError::UnknownRole { role: role.into(), known: self.keys.instruments.keys().cloned().collect() }
    }

    pub fn driver_names(&self) -> Vec<String> {
        self.families.iter().map(|family| family.name.clone()).collect()
    }

    pub fn is_in_process(&self) -> bool {
        self.entries().any(|(_, entry)| entry.address == Address::Simulated)
    }

    pub fn is_simulated(&self) -> bool {
        self.keys.simulated || self.is_in_process()
    }

    /// `file:line` of a role's entry.
    pub fn position(&self, role: &str) -> String {
        self.keys.instruments.get(role).map_or_else(|| self.text.name.clone(), |entry| self.line_of(entry))
    }

    pub fn line_of<T>(&self, value: &Spanned<T>) -> String {
        format!("{}:{}", self.text.name, yaml::place(&self.text, value).line)
    }

    fn check(&self) -> Result<(), Diagnostic> {
        let Keys { transmitter, instruments, actions, simulator, .. } = &self.keys;
        if let Some(transmitter) = transmitter.as_ref().filter(|transmitter| transmitter.value.frequency.0 <= 0.0) {
            return Err(Diagnostic::new("the transmitter's frequency must be above zero")
                .at(yaml::place(&self.text, transmitter)));
        }
        for (role, entry) in instruments {
            self.check_entry(role, &entry.value).map_err(|error| error.at(yaml::place(&self.text, entry)))?;
        }
        for (name, action) in actions {
            self.check_action(name, &action.value).map_err(|error| error.at(yaml::place(&self.text, action)))?;
        }
        if let Some(model) = simulator {
            model.value.check().map_err(|problem| Diagnostic::new(problem).at(yaml::place(&self.text, model)))?;
        }
        // What the transmitter alone, and each generator's first level, would do.
        self.check_limits(&[])?;
        let presets = self.generators().filter_map(|(role, entry)| Some((role, entry.level?.0)));
        Ok(presets.into_iter().try_for_each(|preset| self.check_limits(&[preset]))?)
    }

    fn check_entry(&self, role: &str, entry: &Entry) -> Result<(), Diagnostic> {
        let fail = |problem: String, help: &str| Err(Diagnostic::new(format!("{role}: {problem}")).help(help));
        let class = match &entry.driver {
            Some(name) => Some(self.families.named(name).map(|family| family.class()).ok_or_else(|| {
                Diagnostic::new(format!("{role}: there is no driver `{name}`")).suggest(
                    name,
                    "drivers",
                    self.driver_names(),
                )
            })?),
            None => None,
        };
        let generator_role = is_drive(role) || role.starts_with("interferer");
        if !entry.is_generator() && (generator_role || class == Some(Class::Generator)) {
            return fail(
                "a generator needs `max_level`".into(),
                "add the highest safe level at its connector, as in `max_level: 13 dBm`",
            );
        }
        if let Some(class) = class.filter(|&class| entry.is_generator() && class != Class::Generator) {
            return fail(
                format!("a generator cannot have the driver of {}", class.noun()),
                "name a generator's driver, or none",
            );
        }
        if !entry.is_generator() && (entry.level.is_some() || entry.frequency.is_some()) {
            return fail(
                "`level` and `frequency` are for generators".into(),
                "a generator is an instrument with `max_level`",
            );
        }
        if entry.is_generator() && (entry.max_input.is_some() || role.starts_with("analyzer")) {
            return fail(
                "`max_level` is for generators, and `max_input` for analyzers".into(),
                "use the one that fits",
            );
        }
        if [entry.path_loss, entry.path_gain].iter().flatten().any(|ratio| !(0.0..=200.0).contains(&ratio.0)) {
            return fail(
                "a path's loss or gain must be from 0 to 200 dB".into(),
                "write a loss as a positive figure; for an amplifier in the path use `path_gain`",
            );
        }
        if entry.timeout.is_some_and(|timeout| !(0.01..=3600.0).contains(&timeout.0)) {
            return fail(
                "the timeout must be from 10 ms to 3600 s".into(),
                "the time of a sweep is allowed on top of it",
            );
        }
        if self.is_in_process() && entry.address != Address::Simulated {
            return fail(
                "a real instrument cannot share a bench with simulated ones".into(),
                "give every instrument the address SIM, or none",
            );
        }
        let twin =
            self.entries().take_while(|(other, _)| *other != role).find(|(_, other)| other.address == entry.address);
        match twin.filter(|_| entry.address != Address::Simulated) {
            Some((other, _)) => fail(format!("its address is also that of {other}"), "give each instrument one role"),
            None => Ok(()),
        }
    }

    fn check_action(&self, name: &str, action: &Action) -> Result<(), Diagnostic> {
        // A misspelt transmitter_off would leave the transmitter on.
        let squeezed = |name: &str| name.replace(['_', '-', ' '], "").to_lowercase();
        let meant = nearest(name, &["transmitter_on", "transmitter_off"])
            .filter(|meant| *meant != name && !self.keys.actions.contains_key(*meant))
            .filter(|meant| strsim::damerau_levenshtein(&squeezed(meant), &squeezed(name)) <= 1);
        if let Some(meant) = meant {
            return Err(
                Diagnostic::new(format!("the action `{name}` looks misspelt")).help(format!("did you mean `{meant}`?"))
            );
        }
        match (&action.instrument, action.send.is_empty(), &action.prompt) {
            (Some(role), false, None) if action.send.iter().any(|command| command.contains('?')) => {
                Err(Diagnostic::new(format!("{name}: an action sends commands, not queries, to {role}")))
            }
            (Some(role), false, None) => self.entry(role).map(drop).map_err(Diagnostic::from),
            (None, true, Some(_)) => Ok(()),
            _ => Err(Diagnostic::new(format!("{name}: an action has either `instrument` and `send`, or `prompt`"))),
        }
    }
}
