//! A path as a bench file or a site file gives it: a loss, a table, a file, or several of these in cascade.

use serde::{Deserialize, Deserializer, Serialize, de};

use crate::{
    data::PathLoss,
    diagnostic::Diagnostic,
    formats::{
        Text,
        loss_table::{self, Choice, ColumnName},
        touchstone,
    },
    units::{Frequency, Ratio},
};

const MAX_LOSS: f64 = 200.0;

#[derive(Clone, Debug, PartialEq, Serialize, schemars::JsonSchema)]
#[serde(untagged)]
pub enum Rows {
    Written(Vec<(Frequency, Ratio)>),
    /// A table in a text file or a workbook.
    File(String),
}

#[derive(Clone, Debug, PartialEq, Serialize, schemars::JsonSchema)]
#[serde(untagged, deny_unknown_fields)]
pub enum Path {
    Constant(Ratio),
    /// A Touchstone file of two ports, or a table.
    File(#[schemars(pattern(r"\.[A-Za-z][A-Za-z0-9]*$"))] String),
    Table {
        table: Rows,
        #[serde(flatten)]
        choice: Choice,
    },
    Touchstone {
        touchstone: String,
        /// From, then to.
        #[serde(skip_serializing_if = "Option::is_none")]
        ports: Option<[usize; 2]>,
    },
    Cascade(Vec<Path>),
}

/// A figure that someone typed may have the wrong sign, which would make the level at the port too high or too low.
fn as_typed(loss: PathLoss) -> Result<PathLoss, Diagnostic> {
    if loss
        .extremes()
        .iter()
        .all(|db| (0.0..=MAX_LOSS).contains(db))
    {
        return Ok(loss);
    }
    Err(Diagnostic::new(format!("a path's loss or gain must be from 0 to {MAX_LOSS} dB"))
        .help("write a loss as a positive figure; in a bench file, an amplifier or an antenna in the path is a `path_gain`"))
}

fn table_file(text: &Text, choice: &Choice) -> Result<PathLoss, Diagnostic> {
    let rows = loss_table::read(text, choice)?
        .into_iter()
        .map(|(hz, db)| (Frequency(hz), Ratio(db)));
    as_typed(
        PathLoss::table(rows.collect())
            .map_err(|problem| Diagnostic::new(format!("{}: {problem}", text.name)))?,
    )
}

impl Path {
    /// Those that it names, in order.
    pub fn files(&self) -> Vec<&str> {
        match self {
            Self::File(name)
            | Self::Table {
                table: Rows::File(name),
                ..
            }
            | Self::Touchstone {
                touchstone: name, ..
            } => {
                vec![name]
            }
            Self::Cascade(parts) => parts.iter().flat_map(Self::files).collect(),
            _ => Vec::new(),
        }
    }

    pub fn rename_files(&mut self, rename: &impl Fn(&str) -> String) {
        match self {
            Self::File(name)
            | Self::Table {
                table: Rows::File(name),
                ..
            }
            | Self::Touchstone {
                touchstone: name, ..
            } => *name = rename(name),
            Self::Cascade(parts) => parts.iter_mut().for_each(|part| part.rename_files(rename)),
            _ => {}
        }
    }

    fn loss(&self, files: &[Text]) -> Result<PathLoss, Diagnostic> {
        let text = |name: &str| {
            files
                .iter()
                .find(|file| file.name == name)
                .ok_or_else(|| Diagnostic::new(format!("{name} has not been read")))
        };
        match self {
            Self::Constant(loss) => as_typed(PathLoss::Constant(*loss)),
            Self::Table {
                table: Rows::Written(rows),
                ..
            } => as_typed(PathLoss::table(rows.clone()).map_err(Diagnostic::new)?),
            Self::File(name) if touchstone::is_touchstone(text(name)?) => {
                Ok(touchstone::read(text(name)?)?.loss(None)?)
            }
            Self::File(name) => table_file(text(name)?, &Choice::default()),
            Self::Table {
                table: Rows::File(name),
                choice,
            } => table_file(text(name)?, choice),
            Self::Touchstone { touchstone, ports } => {
                Ok(touchstone::read(text(touchstone)?)?.loss(*ports)?)
            }
            Self::Cascade(parts) => {
                let parts = parts
                    .iter()
                    .map(|part| part.loss(files))
                    .collect::<Result<Vec<_>, _>>()?;
                PathLoss::cascade(&parts).map_err(Diagnostic::new)
            }
        }
    }
}

/// The loss of a path less a gain. `files` has those that the path names.
pub fn net_loss(
    path: Option<&Path>,
    gain: Option<Ratio>,
    files: &[Text],
) -> Result<PathLoss, Diagnostic> {
    let gain = gain.unwrap_or_default();
    as_typed(PathLoss::Constant(gain))?;
    let loss = path
        .map(|path| path.loss(files))
        .transpose()?
        .unwrap_or_default();
    PathLoss::cascade(&[loss, PathLoss::Constant(Ratio(-gain.0))]).map_err(Diagnostic::new)
}

impl<'de> Deserialize<'de> for Path {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyForm)
    }
}

struct AnyForm;

impl<'de> de::Visitor<'de> for AnyForm {
    type Value = Path;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a loss such as `1.5 dB`, a file such as `cable.s2p`, `{table: [[1 GHz, 1.2 dB], [3 GHz, 2 dB]]}`, or a list of these")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Path, E> {
        let has_extension = text
            .rsplit_once('.')
            .is_some_and(|(_, end)| end.starts_with(char::is_alphabetic));
        text.parse().map(Path::Constant).or_else(|error| {
            if has_extension {
                Ok(Path::File(text.into()))
            } else {
                Err(E::custom(error))
            }
        })
    }

    fn visit_f64<E: de::Error>(self, db: f64) -> Result<Path, E> {
        self.visit_str(&db.to_string())
    }

    fn visit_u64<E: de::Error>(self, db: u64) -> Result<Path, E> {
        self.visit_f64(db as f64)
    }

    fn visit_i64<E: de::Error>(self, db: i64) -> Result<Path, E> {
        self.visit_f64(db as f64)
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut items: A) -> Result<Path, A::Error> {
        let mut parts = Vec::new();
        while let Some(Part(part)) = items.next_element()? {
            parts.push(part);
        }
        if parts.is_empty() {
            Err(de::Error::custom("the list of a path's parts is empty"))
        } else {
            Ok(Path::Cascade(parts))
        }
    }

    fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Path, A::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Keys {
            table: Option<WrittenOrFile>,
            #[serde(alias = "file")]
            touchstone: Option<String>,
            ports: Option<[usize; 2]>,
            column: Option<ColumnName>,
            frequency_column: Option<ColumnName>,
            frequency_unit: Option<String>,
            sheet: Option<String>,
            negative: Option<bool>,
        }
        let Keys {
            table,
            touchstone,
            ports,
            column,
            frequency_column,
            frequency_unit,
            sheet,
            negative,
        } = Keys::deserialize(de::value::MapAccessDeserializer::new(map))?;
        let choice = Choice {
            column,
            frequency_column,
            frequency_unit,
            sheet,
            negative,
        };
        let is_plain = choice == Choice::default();
        match (table, touchstone, ports) {
            (Some(WrittenOrFile(table)), None, None)
                if is_plain || matches!(table, Rows::File(_)) =>
            {
                Ok(Path::Table { table, choice })
            }
            (None, Some(touchstone), ports) if is_plain => {
                Ok(Path::Touchstone { touchstone, ports })
            }
            _ => Err(de::Error::custom(
                "give either `table`, or `touchstone` with its `ports`; keys such as `column` go with a `table` in a file",
            )),
        }
    }
}

/// A part of a cascade. In a list, `1,5 dB` and `[1e9, 2]` would be two parts, so each has to name its unit.
struct Part(Path);

impl<'de> Deserialize<'de> for Part {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Named;
        impl<'de> de::Visitor<'de> for Named {
            type Value = Path;

            fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("a loss with its unit, a file, or a `table`, as a part of the path")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Path, E> {
                AnyForm.visit_str(text)
            }

            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Path, A::Error> {
                AnyForm.visit_map(map)
            }
        }
        deserializer.deserialize_any(Named).map(Self)
    }
}

/// [`Rows`], with the error of a wrong row and not that of an untagged enum.
struct WrittenOrFile(Rows);

impl<'de> Deserialize<'de> for WrittenOrFile {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either;
        impl<'de> de::Visitor<'de> for Either {
            type Value = Rows;

            fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(
                    "rows such as `[[1 GHz, 1.2 dB], [3 GHz, 2 dB]]`, or the name of a file",
                )
            }

            fn visit_str<E: de::Error>(self, name: &str) -> Result<Rows, E> {
                Ok(Rows::File(name.into()))
            }

            fn visit_seq<A: de::SeqAccess<'de>>(self, rows: A) -> Result<Rows, A::Error> {
                Vec::deserialize(de::value::SeqAccessDeserializer::new(rows)).map(Rows::Written)
            }
        }
        deserializer.deserialize_any(Either).map(Self)
    }
}
