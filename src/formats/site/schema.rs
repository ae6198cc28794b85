//! The keys of a site file.

use serde::{Deserialize, Deserializer, de};

use super::entry::Entry;
use crate::formats::{
    loss_path::Path,
    yaml::{FormatOne, Spanned},
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SiteFile {
    #[serde(default, rename = "format")]
    _format: FormatOne,
    pub name: Option<String>,
    pub max_order: Option<u32>,
    pub default_coupling: Option<Path>,
    /// A Touchstone file with a port for each antenna.
    pub mast: Option<String>,
    pub transmitters: Radios,
    pub receivers: Radios,
    #[serde(default)]
    pub couplings: Vec<Spanned<Coupling>>,
    pub new_transmitter: Option<Spanned<Entry>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Coupling {
    pub between: [String; 2],
    pub loss: Path,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TableFile {
    pub table: String,
    pub sheet: Option<String>,
}

pub enum Radios {
    Written(Vec<Spanned<Entry>>),
    InTable(TableFile),
}

struct AnyForm;

impl<'de> de::Visitor<'de> for AnyForm {
    type Value = Radios;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a list of radios, or the name of a table")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<Radios, E> {
        Ok(Radios::InTable(TableFile {
            table: name.into(),
            sheet: None,
        }))
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, entries: A) -> Result<Radios, A::Error> {
        Vec::deserialize(de::value::SeqAccessDeserializer::new(entries)).map(Radios::Written)
    }

    fn visit_map<A: de::MapAccess<'de>>(self, keys: A) -> Result<Radios, A::Error> {
        TableFile::deserialize(de::value::MapAccessDeserializer::new(keys)).map(Radios::InTable)
    }
}

impl<'de> Deserialize<'de> for Radios {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyForm)
    }
}
