//! The bench file: its keys, and what follows from them.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{
    BenchError, Entry, Result,
    entry::{Commands, one_or_many, present},
    lab::Lab,
};
use crate::{
    data::uncertainty::Budget,
    diagnostic::Diagnostic,
    formats::{
        Text, loss_path,
        yaml::{self, FormatOne, Spanned},
    },
    instruments::{Class, Families, Family},
    sim::Model,
    units::{Frequency, Level, Time},
};

const PAPER: &str = include_str!("../../examples/paper.yaml");

#[derive(Clone, Debug, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Transmitter {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    pub frequency: Frequency,
    pub power: Level,
    /// The occupied bandwidth of a modulated carrier.
    #[serde(
        default,
        deserialize_with = "present",
        skip_serializing_if = "Option::is_none"
    )]
    pub bandwidth: Option<Frequency>,
    #[serde(
        default,
        deserialize_with = "present",
        skip_serializing_if = "Option::is_none"
    )]
    #[schemars(with = "Option<Level>")]
    pub max_reverse_power: Option<Spanned<Level>>,
    /// The longest that it may be keyed without a rest.
    #[serde(
        default,
        deserialize_with = "present",
        skip_serializing_if = "Option::is_none"
    )]
    pub max_key_down: Option<Time>,
    /// How long it then stays unkeyed. By default as long as `max_key_down`.
    #[serde(
        default,
        deserialize_with = "present",
        skip_serializing_if = "Option::is_none"
    )]
    pub rest: Option<Time>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Action {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub instrument: Option<String>,
    #[serde(
        deserialize_with = "one_or_many",
        skip_serializing_if = "Vec::is_empty"
    )]
    #[schemars(with = "Commands")]
    pub send: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prompt: Option<String>,
    /// For what the instrument does not count as part of the operation, such as a warm-up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub settle: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Keys {
    #[serde(default, rename = "format", skip_serializing)]
    #[schemars(with = "Option<u8>", range(min = 1, max = 1))]
    _format: FormatOne,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(default)]
    pub simulated: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Transmitter>")]
    pub transmitter: Option<Spanned<Transmitter>>,
    /// Files of the user's own families, relative to the bench file.
    #[serde(default, skip_serializing)]
    families: Vec<String>,
    #[schemars(with = "IndexMap<String, Entry>")]
    pub instruments: IndexMap<String, Spanned<Entry>>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    #[schemars(with = "IndexMap<String, Action>")]
    pub actions: IndexMap<String, Spanned<Action>>,
    #[serde(default, skip_serializing)]
    #[schemars(with = "Option<Model>")]
    pub simulator: Option<Spanned<Model>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lab: Option<Lab>,
    #[serde(
        default,
        deserialize_with = "present",
        skip_serializing_if = "Option::is_none"
    )]
    #[schemars(with = "Option<Budget>")]
    pub uncertainty: Option<Spanned<Budget>>,
}

#[derive(Clone, Debug)]
pub struct BenchFile {
    pub text: Text,
    pub families: Families,
    /// The user's own, each named as the bench file names it.
    pub family_files: Vec<Text>,
    /// Those of its paths, likewise.
    pub loss_files: Vec<Text>,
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

    /// The JSON Schema of the keys, for editors. The rules between keys are not in it.
    pub fn schema() -> schemars::Schema {
        let mut schema = schemars::generate::SchemaSettings::draft07()
            .into_generator()
            .into_root_schema_for::<Keys>();
        schema.insert("title".into(), "rimlab bench file".into());
        schema
    }

    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let read = |name: &str| {
            Ok(Text {
                name: name.into(),
                ..Text::read_table(&path.with_file_name("").join(name))?
            })
        };
        Self::parse_with(Text::read(path)?, read)
    }

    pub fn parse(text: Text) -> Result<Self, Diagnostic> {
        Self::from_copies(text, &[])
    }

    /// A bench of one simulated instrument with this driver.
    pub fn of_one(role: &str, driver: &str, own_families: &[Text]) -> Result<Self, Diagnostic> {
        let mut entry = serde_json::json!({ "address": "SIM", "driver": driver });
        let class = Families::with(own_families)?
            .named(driver)
            .map(|family| family.class());
        let unknown = || {
            Diagnostic::new(format!("there is no driver `{driver}`"))
                .help("give `--bench` with a file that lists its family file")
        };
        if class.ok_or_else(unknown)? == Class::Generator {
            entry["max_level"] = "0 dBm".into();
        }
        let names: Vec<&String> = own_families.iter().map(|text| &text.name).collect();
        let keys = serde_json::json!({ "families": names, "instruments": { role: entry } });
        Self::from_copies(
            Text::new("the transcript's bench", &keys.to_string()),
            own_families,
        )
    }

    /// A bench file as it was kept, with the files that it names.
    pub fn from_copies(text: Text, named: &[Text]) -> Result<Self, Diagnostic> {
        let find = |name: &str| named.iter().rfind(|file| file.name == name).cloned();
        Self::parse_with(text, |name| {
            find(name).ok_or_else(|| Diagnostic::new(format!("there is no copy of {name}")))
        })
    }

    fn parse_with(
        text: Text,
        read: impl Fn(&str) -> Result<Text, Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let mut keys: Keys = yaml::parse(&text)?;
        let family_files = keys
            .families
            .iter()
            .map(|name| read(name))
            .collect::<Result<Vec<_>, _>>()?;
        let mut loss_files: Vec<Text> = Vec::new();
        for (role, entry) in &mut keys.instruments {
            let (place, entry) = (yaml::place(&text, entry), &mut entry.value);
            let mut load = || {
                for name in entry.loss_files() {
                    if loss_files.iter().all(|file| file.name != name) {
                        loss_files.push(read(name)?);
                    }
                }
                loss_path::net_loss(entry.path_loss.as_ref(), entry.path_gain, &loss_files)
            };
            entry.loss = load().map_err(|error| match error.place {
                Some(_) => error.note(format!("it is in the path of {role}, at {place}")),
                None => Diagnostic {
                    message: format!("{role}: {}", error.message),
                    ..error
                }
                .at(place),
            })?;
        }
        let mut file = Self {
            keys,
            families: Families::with(&family_files)?,
            family_files,
            loss_files,
            text,
        };
        file.check()?;
        if file.is_in_process() {
            file.automate_fixtures()?;
        }
        Ok(file)
    }

    /// Whether two files would measure alike, however their instruments are reached.
    pub fn is_same_bench(&self, other: &Self) -> bool {
        let essence = |file: &Self| {
            let entries: Vec<_> = file
                .entries()
                .map(|(role, entry)| (role, entry.without_link_keys()))
                .collect();
            serde_json::json!([
                file.keys.transmitter,
                file.keys.actions,
                file.keys.uncertainty,
                entries
            ])
        };
        essence(self) == essence(other)
            && self.family_files == other.family_files
            && self.loss_files == other.loss_files
    }

    /// The path's loss at a frequency, in dB.
    pub fn loss_at(&self, role: &str, hz: f64) -> Result<f64> {
        let loss = self.entry(role)?.loss();
        let [low, high] = loss.range().map(Frequency);
        loss.at(hz).ok_or_else(|| {
            BenchError::Setting(format!(
                "{role}: the path loss at {} is unknown: its data at {} cover {low} to {high}",
                Frequency(hz),
                self.position(role)
            ))
        })
    }

    pub fn name(&self) -> &str {
        self.keys.name.as_deref().unwrap_or(&self.text.name)
    }

    pub fn transmitter(&self) -> Result<&Transmitter> {
        self.keys
            .transmitter
            .as_ref()
            .map(|transmitter| &transmitter.value)
            .ok_or(BenchError::NoTransmitter)
    }

    pub fn budget(&self) -> Option<&Budget> {
        self.keys.uncertainty.as_ref().map(|budget| &budget.value)
    }

    /// A path that the file gives, which is relative to the file.
    pub fn beside(&self, relative: &str) -> PathBuf {
        Path::new(&self.text.name).with_file_name("").join(relative)
    }

    pub fn entries(&self) -> impl Iterator<Item = (&str, &Entry)> {
        self.keys
            .instruments
            .iter()
            .map(|(role, entry)| (role.as_str(), &entry.value))
    }

    pub fn generators(&self) -> impl Iterator<Item = (&str, &Entry)> {
        self.entries().filter(|(_, entry)| entry.is_generator())
    }

    pub fn entry(&self, role: &str) -> Result<&Entry> {
        self.keys
            .instruments
            .get(role)
            .map(|entry| &entry.value)
            .ok_or_else(|| self.unknown_role(role))
    }

    /// The entry of a role, unless the file shows that it is another class of instrument.
    pub fn entry_of(&self, role: &str, class: Class) -> Result<&Entry> {
        let entry = self.entry(role)?;
        let fits = entry.is_generator() == (class == Class::Generator)
            && self.stated_kind(role).is_none_or(|stated| stated == class);
        if fits {
            Ok(entry)
        } else {
            Err(BenchError::WrongRole {
                role: role.into(),
                wanted: class,
            })
        }
    }

    /// The kind of instrument that a role's entry gives, by any of its keys.
    pub fn stated_kind(&self, role: &str) -> Option<Class> {
        let entry = self.entry(role).ok()?;
        let of_driver = self.family_of(role).map(|family| family.class());
        entry
            .is_generator()
            .then_some(Class::Generator)
            .or(entry.kind)
            .or(of_driver)
    }

    /// The family that a role's entry names, if it names one.
    pub fn family_of(&self, role: &str) -> Option<&Arc<Family>> {
        self.families
            .named(self.keys.instruments.get(role)?.value.driver.as_ref()?)
    }

    pub fn unknown_role(&self, role: &str) -> BenchError {
        BenchError::UnknownRole {
            role: role.into(),
            known: self.keys.instruments.keys().cloned().collect(),
        }
    }

    /// What a generator is tuned to at the start of a run.
    pub fn first_frequency(&self, role: &str) -> Option<f64> {
        let nominal = self
            .transmitter()
            .ok()
            .filter(|_| role == "carrier")
            .map(|transmitter| transmitter.frequency);
        self.entry(role)
            .ok()?
            .frequency
            .or(nominal)
            .map(|frequency| frequency.0)
    }

    pub fn driver_names(&self) -> Vec<String> {
        self.families
            .iter()
            .map(|family| family.name.clone())
            .collect()
    }

    pub fn is_in_process(&self) -> bool {
        self.entries().any(|(_, entry)| entry.is_simulated())
    }

    pub fn is_simulated(&self) -> bool {
        self.keys.simulated || self.is_in_process()
    }

    /// `file:line` of a role's entry.
    pub fn position(&self, role: &str) -> String {
        self.keys
            .instruments
            .get(role)
            .map_or_else(|| self.text.name.clone(), |entry| self.line_of(entry))
    }

    pub fn line_of<T>(&self, value: &Spanned<T>) -> String {
        format!("{}:{}", self.text.name, yaml::place(&self.text, value).line)
    }
}
