//! The table of commands that makes the drivers fit one family of instruments.

use std::{collections::HashMap, hash::Hash, sync::Arc};

use serde::Deserialize;

use super::{Detector, Identity};
use crate::{
    data::AverageType,
    diagnostic::Diagnostic,
    formats::{
        Text,
        yaml::{self, FormatOne},
    },
};

macro_rules! embedded {
    ($($name:literal),*) => { [$((concat!($name, ".yaml"), include_str!(concat!("../../families/", $name, ".yaml")))),*] };
}

const EMBEDDED: [(&str, &str); 12] = embedded!(
    "keysight-x-series",
    "rs-fs",
    "siglent-ssa",
    "rigol-dsa",
    "rigol-rsa",
    "keysight-mxg",
    "rs-sm",
    "siglent-ssg",
    "rigol-dsg",
    "anapico",
    "scpi",
    "plain"
);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Analyzer,
    Generator,
    Device,
}

impl Class {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Analyzer => "an analyzer",
            Self::Generator => "a generator",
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
    pub unverified: Vec<String>,
    /// Shown when the instrument does not answer.
    pub advice: Option<String>,
    #[serde(default = "yes")]
    pub identifies: bool,
    /// Whether `COMMAND? MIN` and `COMMAND? MAX` give a setting's range.
    #[serde(default)]
    pub tells_ranges: bool,
    pub errors: Option<String>,
    pub completion: Option<String>,
    #[serde(default)]
    pub setup: Vec<String>,
    /// Commands that some models lack, so that their refusal is no error.
    #[serde(default)]
    pub optional_setup: Vec<String>,
    /// Whether several queries may share a message. That is tried once before it is relied on.
    #[serde(default)]
    pub joins_queries: bool,
    pub display: Option<Display>,
    pub analyzer: Option<Arc<AnalyzerCommands>>,
    pub generator: Option<Arc<GeneratorCommands>>,
}

/// Updates of the screen, which cost time. They are off during a run, on the models that take the command.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Display {
    pub off: String,
    pub on: String,
}

fn yes() -> bool {
    true
}

/// A setting is written as `COMMAND value` and read back as `COMMAND?`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ranged {
    pub command: String,
    pub min: f64,
    pub max: f64,
}

impl Ranged {
    pub fn nearest(&self, value: f64) -> f64 {
        value.max(self.min).min(self.max)
    }
}

/// Without a command, the number of points is fixed.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Points {
    pub command: Option<String>,
    pub min: usize,
    pub max: usize,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Choice<K: Eq + Hash> {
    pub command: String,
    /// The first word is sent, and any may come back.
    pub words: HashMap<K, Vec<String>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TraceMode {
    Single,
    Average,
}

impl TraceMode {
    pub fn for_averages(count: u32) -> Self {
        if count > 1 {
            Self::Average
        } else {
            Self::Single
        }
    }
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Averaging {
    pub count: Ranged,
    pub mode: Choice<TraceMode>,
    #[serde(rename = "type")]
    pub kind: Choice<AverageType>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Encoding {
    Text,
    F32LittleEndian,
    F32BigEndian,
    F64LittleEndian,
    F64BigEndian,
}

/// A status query, and the bits of its reply that mean each kind of trouble.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Status {
    pub query: String,
    /// The same bits as latched since `*CLS`.
    pub latched: Option<String>,
    pub overload: u32,
    pub uncalibrated: u32,
    pub unlevelled: u32,
    pub tripped: u32,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AnalyzerCommands {
    pub start: String,
    pub stop: String,
    pub center: String,
    pub span: String,
    /// In Hz, apart from zero span.
    #[serde(default)]
    pub least_span: f64,
    pub points: Points,
    pub rbw: Ranged,
    pub vbw: Ranged,
    pub attenuation: Ranged,
    pub reference_level: Ranged,
    pub sweep_time: Option<String>,
    pub detector: Choice<Detector>,
    /// Without it, single sweeps are averaged here.
    pub averaging: Option<Averaging>,
    /// The completion query is not trusted to wait for a sweep.
    #[serde(default)]
    pub wait_out_sweep: bool,
    pub trigger: String,
    pub trace: String,
    pub trace_frequencies: Option<String>,
    pub encoding: Encoding,
    pub overload: Option<Status>,
    /// Read along with `overload`, where a sweep that is too fast is flagged in a register of its own.
    pub timing: Option<Status>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GeneratorCommands {
    pub frequency: String,
    pub level: String,
    pub output: String,
    /// For off and for on.
    #[serde(default = "off_and_on")]
    output_words: [String; 2],
    pub level_limit: Option<String>,
    pub status: Option<Status>,
}

fn off_and_on() -> [String; 2] {
    ["OFF".into(), "ON".into()]
}

impl GeneratorCommands {
    pub fn switch(&self, on: bool) -> String {
        format!("{} {}", self.output, self.output_words[usize::from(on)])
    }
}

impl Family {
    pub fn class(&self) -> Class {
        match (&self.generator, &self.analyzer) {
            (Some(_), _) => Class::Generator,
            (_, Some(_)) => Class::Analyzer,
            _ => Class::Device,
        }
    }

    fn problem(&self) -> Option<&'static str> {
        let Some(analyzer) = &self.analyzer else {
            return None;
        };
        let Points { command, min, max } = &analyzer.points;
        let ranges = [
            &analyzer.rbw,
            &analyzer.vbw,
            &analyzer.attenuation,
            &analyzer.reference_level,
        ];
        if self.generator.is_some() {
            Some("a family has `analyzer` or `generator`, not both")
        } else if !(1 <= *min && min <= max && (2..=10_000_000).contains(max))
            || command.is_none() && min != max
        {
            Some(
                "`points` needs a `min` up to a `max` of at least 2, which are equal if it has no `command`",
            )
        } else if !ranges.iter().all(|range| range.min <= range.max) {
            Some("a setting's `min` is above its `max`")
        } else if self.completion.is_none() && !analyzer.wait_out_sweep {
            Some(
                "an analyzer needs `completion` or `wait_out_sweep`, or its trace would be read before it is swept",
            )
        } else {
            None
        }
    }

    fn includes(&self, identity: &Identity) -> bool {
        let begins = |field: &str, starts: &[String]| {
            starts
                .iter()
                .any(|s| field.to_lowercase().starts_with(&s.to_lowercase()))
        };
        begins(&identity.maker, &self.makers) && begins(&identity.model, &self.models)
    }
}

#[derive(Clone, Debug)]
pub struct Families(Vec<Arc<Family>>);

impl Families {
    /// A user's own families come first, so one can take the place of an embedded one.
    pub fn with(own: &[Text]) -> Result<Self, Diagnostic> {
        let embedded = EMBEDDED.map(|(name, content)| Text::new(name, content));
        let parse = |text: &Text| {
            let family: Family = yaml::parse(text)?;
            family.problem().map_or(Ok(Arc::new(family)), |problem| {
                Err(Diagnostic::new(format!("{}: {problem}", text.name)))
            })
        };
        own.iter()
            .chain(&embedded)
            .map(parse)
            .collect::<Result<_, _>>()
            .map(Self)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Arc<Family>> {
        self.0.iter()
    }

    pub fn named(&self, name: &str) -> Option<&Arc<Family>> {
        self.iter()
            .find(|family| family.name.eq_ignore_ascii_case(name))
    }

    pub fn of(&self, identity: &Identity) -> Option<&Arc<Family>> {
        self.iter().find(|family| family.includes(identity))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
            ("Rohde&Schwarz,NRP2,1,1", None),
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
