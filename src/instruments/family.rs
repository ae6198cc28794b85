//! The table of commands that makes the drivers fit one family of instruments.

mod commands;
mod setting;

use std::sync::{Arc, OnceLock};

pub use commands::*;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
pub use setting::Setting;

use super::Identity;
use crate::{
    diagnostic::Diagnostic,
    formats::{
        Text,
        yaml::{self, FormatOne},
    },
};

macro_rules! embedded {
    ($($name:literal),*) => { &[$((concat!($name, ".yaml"), include_str!(concat!("../../families/", $name, ".yaml")))),*] };
}

/// Each file's name and content. A search parses them in this order, until it finds its family.
/// The simulator's usual two come first, since parsing all takes longer than a small run does.
const EMBEDDED: &[(&str, &str)] = embedded!(
    "keysight-x-series",
    "keysight-mxg",
    "keysight-psa",
    "keysight-esa",
    "keysight-fieldfox",
    "hp-856x",
    "hp-859x",
    "rs-fs",
    "rs-fsp",
    "rs-fpc",
    "rs-fph",
    "anritsu-master",
    "siglent-ssa",
    "rigol-dsa",
    "rigol-rsa",
    "keysight-esg",
    "rs-sm",
    "rs-sml",
    "siglent-ssg",
    "rigol-dsg",
    "anapico",
    "anritsu-mg369",
    "keysight-power-meter",
    "rs-nrp",
    "scpi",
    "plain"
);

/// A test shows that each of these files parses.
fn embedded<'a>(index: usize) -> Option<&'a Arc<Family>> {
    static PARSED: [OnceLock<Option<Arc<Family>>>; EMBEDDED.len()] =
        [const { OnceLock::new() }; EMBEDDED.len()];
    let (name, content) = EMBEDDED.get(index)?;
    let parse = || Family::parse(&Text::new(name, content)).ok();
    PARSED[index].get_or_init(parse).as_ref()
}

/// The kinds of instrument.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, schemars::JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Class {
    Analyzer,
    Generator,
    PowerMeter,
    Device,
}

impl Class {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Analyzer => "an analyzer",
            Self::Generator => "a generator",
            Self::PowerMeter => "a power meter",
            Self::Device => "a general device",
        }
    }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Family {
    #[serde(default, rename = "format")]
    _format: FormatOne,
    pub name: String,
    pub title: String,
    /// The beginnings of the maker and model fields of `*IDN?`, in any letter case.
    #[serde(default)]
    makers: Vec<String>,
    #[serde(default)]
    models: Vec<String>,
    /// What the driver relies on without a source that confirms it.
    #[serde(default)]
    pub unverified: Vec<Unverified>,
    /// Shown when the instrument does not answer.
    pub advice: Option<String>,
    /// What it cannot tell, for the report.
    pub caveat: Option<String>,
    #[serde(default = "yes")]
    pub identifies: bool,
    /// In place of `*IDN?`.
    pub identity: Option<IdentityQueries>,
    /// In seconds: it takes no message for this long after a device clear.
    #[serde(default)]
    pub pause_after_clear: f64,
    /// Whether `COMMAND? MIN` and `COMMAND? MAX` give a setting's range.
    #[serde(default)]
    pub tells_ranges: bool,
    pub errors: Option<String>,
    /// The first and the last code of the entries in the error queue that are only notices.
    pub notice_codes: Option<[i32; 2]>,
    pub completion: Option<String>,
    #[serde(default)]
    pub setup: Vec<String>,
    /// Commands that some models lack, so that their refusal is no error.
    #[serde(default)]
    pub optional_setup: Vec<String>,
    /// By name, the commands that undo whatever would change the true level or frequency.
    #[serde(default)]
    pub clear: IndexMap<String, String>,
    /// Whether several queries may share a message. That is tried once before it is relied on.
    #[serde(default)]
    pub joins_queries: bool,
    /// Updates of the screen, which cost time.
    display: Option<Switch>,
    /// By name, what else is off during a run.
    #[serde(default)]
    suspend: IndexMap<String, Switch>,
    pub analyzer: Option<Arc<AnalyzerCommands>>,
    pub generator: Option<Arc<GeneratorCommands>>,
    pub power_meter: Option<Arc<PowerMeterCommands>>,
    /// Keys that differ for some `models`, perhaps only with an `option`.
    #[serde(default)]
    by_model: Vec<Map<String, Value>>,
    #[serde(skip)]
    variants: Vec<Variant>,
    /// Its file, for saying which line to change.
    #[serde(skip)]
    pub source: Option<Text>,
}

#[derive(Debug)]
struct Variant {
    option: Option<String>,
    family: Arc<Family>,
}

#[derive(Debug, Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "expected a sentence, or `{fact: …, tested_by: …}`"
)]
pub enum Unverified {
    Fact(String),
    /// With the step of `rimlab doctor --exercise` that decides it.
    Testable {
        fact: String,
        tested_by: String,
    },
}

impl Unverified {
    pub fn fact(&self) -> &str {
        match self {
            Self::Fact(fact) | Self::Testable { fact, .. } => fact,
        }
    }
}

/// For an instrument that is older than IEEE 488.2.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct IdentityQueries {
    /// The name itself, which the instrument does not give.
    pub maker: String,
    pub model: String,
    pub serial: Option<String>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Switch {
    pub off: String,
    pub on: String,
}

fn yes() -> bool {
    true
}

/// A null takes a key out.
fn overlay(base: &mut Map<String, Value>, changes: &Map<String, Value>) {
    for (key, change) in changes {
        match (base.get_mut(key), change) {
            (_, Value::Null) => drop(base.shift_remove(key)),
            (Some(Value::Object(inner)), Value::Object(changes)) => overlay(inner, changes),
            _ => drop(base.insert(key.clone(), change.clone())),
        }
    }
}

fn begins_with_one(field: &str, starts: &[String]) -> bool {
    starts
        .iter()
        .any(|start| field.to_lowercase().starts_with(&start.to_lowercase()))
}

impl Family {
    fn parse(text: &Text) -> Result<Arc<Self>, Diagnostic> {
        let refuse =
            |problem: &dyn std::fmt::Display| Diagnostic::new(format!("{}: {problem}", text.name));
        let finish = |mut family: Self| {
            family.source = Some(text.clone());
            family
                .problem()
                .map_or(Ok(Arc::new(family)), |problem| Err(refuse(&problem)))
        };
        let mut family: Self = yaml::parse(text)?;
        if family.by_model.is_empty() {
            return finish(family);
        }
        let base: Map<String, Value> = yaml::parse(text)?;
        for mut changes in std::mem::take(&mut family.by_model) {
            let option = changes
                .shift_remove("option")
                .map(|option| option.to_string().replace('"', ""));
            let mut keys = base.clone();
            overlay(&mut keys, &changes);
            let variant: Self = serde_json::from_value(keys.into())
                .map_err(|error| refuse(&format!("in `by_model`: {error}")))?;
            if !changes.contains_key("models") || variant.class() != family.class() {
                return Err(refuse(
                    &"an entry of `by_model` needs `models`, and is of the family's kind",
                ));
            }
            family.variants.push(Variant {
                option,
                family: finish(variant)?,
            });
        }
        finish(family)
    }

    /// Whether its file is one of rimlab's, unchanged.
    pub fn is_embedded(&self) -> bool {
        let content = self.source.as_ref().map(|source| source.content.as_str());
        EMBEDDED.iter().any(|(_, known)| Some(*known) == content)
    }

    pub fn class(&self) -> Class {
        match (&self.generator, &self.analyzer, &self.power_meter) {
            (Some(_), ..) => Class::Generator,
            (_, Some(_), _) => Class::Analyzer,
            (.., Some(_)) => Class::PowerMeter,
            _ => Class::Device,
        }
    }

    fn problem(&self) -> Option<&'static str> {
        let sections = [
            self.generator.is_some(),
            self.analyzer.is_some(),
            self.power_meter.is_some(),
        ];
        if sections.into_iter().filter(|&is_given| is_given).count() > 1 {
            return Some("a family has only one of `analyzer`, `generator` and `power_meter`");
        }
        match (&self.generator, &self.power_meter) {
            (Some(generator), _) => generator.problem(),
            (_, Some(meter)) => meter.problem(),
            _ => self.analyzer.as_ref()?.problem(self.completion.is_some()),
        }
    }

    /// What is switched off for a run, by name.
    pub fn suspended(&self) -> impl Iterator<Item = (&str, &Switch)> {
        let display = self.display.iter().map(|switch| ("display", switch));
        display.chain(
            self.suspend
                .iter()
                .map(|(name, switch)| (name.as_str(), switch)),
        )
    }

    /// The family as it is for one model. `has_option` is asked only where that matters.
    pub fn for_model<E>(
        self: &Arc<Self>,
        model: &str,
        mut has_option: impl FnMut(&str) -> Result<bool, E>,
    ) -> Result<Arc<Self>, E> {
        for Variant { option, family } in &self.variants {
            if begins_with_one(model, &family.models)
                && option.as_deref().map_or(Ok(true), &mut has_option)?
            {
                return Ok(family.clone());
            }
        }
        Ok(self.clone())
    }

    fn includes(&self, identity: &Identity) -> bool {
        begins_with_one(&identity.maker, &self.makers)
            && begins_with_one(&identity.model, &self.models)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Families {
    own: Vec<Arc<Family>>,
}

impl Families {
    /// A user's own families come first, so one can take the place of an embedded one.
    pub fn with(own: &[Text]) -> Result<Self, Diagnostic> {
        let own = own.iter().map(Family::parse).collect::<Result<_, _>>()?;
        Ok(Self { own })
    }

    pub fn iter(&self) -> impl Iterator<Item = &Arc<Family>> {
        let bundled = (0..EMBEDDED.len()).filter_map(embedded);
        self.own.iter().chain(bundled)
    }

    pub fn named(&self, name: &str) -> Option<&Arc<Family>> {
        let mut own = self.own.iter();
        own.find(|family| family.name.eq_ignore_ascii_case(name))
            .or_else(|| {
                let file_name = format!("{name}.yaml");
                let is_it = |(file, _): &(&str, &str)| file.eq_ignore_ascii_case(&file_name);
                embedded(EMBEDDED.iter().position(is_it)?)
            })
    }

    pub fn of(&self, identity: &Identity) -> Option<&Arc<Family>> {
        self.iter().find(|family| family.includes(identity))
    }

    /// The names of all that some family clears or suspends, and a bench file may keep.
    pub fn keepable(&self) -> Vec<&str> {
        let variants = self
            .iter()
            .flat_map(|family| &family.variants)
            .map(|variant| &variant.family);
        let mut names = Vec::new();
        for family in self.iter().chain(variants) {
            names.extend(family.clear.keys().map(String::as_str));
            names.extend(family.suspended().map(|(name, _)| name));
        }
        names.sort_unstable();
        names.dedup();
        names
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_embedded_file_parses_and_has_its_familys_name() {
        for (name, content) in EMBEDDED {
            let family = Family::parse(&Text::new(name, content)).unwrap();
            assert_eq!(format!("{}.yaml", family.name), *name);
        }
    }

    #[test]
    fn identities_seen_on_real_instruments_find_their_family() {
        let families = Families::with(&[]).unwrap();
        for (reply, name) in [
            (
                "Agilent Technologies,N9020A,MY00000001,A.13.15",
                Some("keysight-x-series"),
            ),
            (
                "Agilent Technologies, N5182A, US00000001, A.01.86",
                Some("keysight-mxg"),
            ),
            (
                "KEYSIGHT TECHNOLOGIES,e8257d,US1,C.06",
                Some("keysight-mxg"),
            ),
            (
                "Rohde&Schwarz,FSVA3044,1330.5000K44/100001,1.50SP1",
                Some("rs-fs"),
            ),
            (
                "Rohde&Schwarz,SMB100A,1406.6000k03/100001,4.20.028.58",
                Some("rs-sm"),
            ),
            (
                "Siglent Technologies,SSA3032X,SSA3X00000001,1.2.8.5a",
                Some("siglent-ssa"),
            ),
            (
                "Rigol Technologies,DSA815,DSA8A000000001,00.01.19.00.02",
                Some("rigol-dsa"),
            ),
            (
                "Rigol Technologies,DSG815,DSG8A000000001,00.01.06",
                Some("rigol-dsg"),
            ),
            (
                "Hewlett-Packard, E4401B, US00000001, A.14.01",
                Some("keysight-esa"),
            ),
            (
                "Agilent Technologies, E4440A, MY00000001, A.11.13",
                Some("keysight-psa"),
            ),
            (
                "Hewlett-Packard, ESG-D4000B, GB00000001, B.03.86",
                Some("keysight-esg"),
            ),
            (
                "HEWLETT-PACKARD,E4418B,GB00000001,A1.09",
                Some("keysight-power-meter"),
            ),
            (
                "Agilent Technologies,N9918A,MY00000001,A.07.50,2014-05-14.13:27",
                Some("keysight-fieldfox"),
            ),
            ("Rohde&Schwarz,FSQ-26,200001/026,4.75", Some("rs-fsp")),
            ("ROHDE&SCHWARZ,SML01,1,1", Some("rs-sml")),
            ("ROHDE&SCHWARZ,NRP40T,100001,03.50", Some("rs-nrp")),
            (
                "\"Anritsu,MS2721A/25/27,500001,1.71\"",
                Some("anritsu-master"),
            ),
            ("Agilent Technologies,E4406A,1,1", None),
            ("Rohde&Schwarz,ZNB8,1,1", None),
            ("", None),
        ] {
            assert_eq!(
                families
                    .of(&Identity::parse(reply))
                    .map(|family| family.name.as_str()),
                name,
                "{reply}"
            );
        }
    }
}
