//! One radio, as a site file or a row of a table gives it.

use std::{
    path::{Path, PathBuf},
    rc::Rc,
};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{
    analysis::site::Envelope,
    diagnostic::{Diagnostic, Place, nearest},
    formats::{
        Text, cells, loss_path,
        table::{Column, Measure, Table, heading},
    },
    units::{Frequency, Level, Ratio},
};

pub const RADIO_KEYS: [&str; 8] = [
    "name",
    "bandwidth",
    "isolator",
    "filters",
    "feeder",
    "position_m",
    "gain_dbi",
    "port",
];
pub const TRANSMITTER_KEYS: [&str; 8] = [
    "power",
    "envelope",
    "model",
    "turn_around_loss",
    "attenuation",
    "attenuation_coupling",
    "other_products_loss",
    "harmonic_suppression",
];
/// The columns of a table that make up `position_m`.
const POSITION_COLUMNS: [&str; 3] = ["x_m", "y_m", "height_m"];
/// Leaving one of these out can clear a receiver. A merged cell or a formula with no value looks empty too.
const NEVER_EMPTY_KEYS: [&str; 7] = [
    "bandwidth",
    "envelope",
    "gain_dbi",
    "port",
    "x_m",
    "y_m",
    "height_m",
];
/// A cell that says that the radio has no such key.
const NONE: [&str; 3] = ["-", "–", "none"];
/// A column with one of these words in its heading is not passed over.
const WEIGHTY_WORDS: [&str; 8] = [
    "gain",
    "isolator",
    "filter*",
    "feeder",
    "bandwidth",
    "height",
    "x",
    "y",
];
const TEXT_KEYS: [&str; 3] = ["name", "model", "envelope"];
const NUMBER_KEYS: [&str; 5] = ["gain_dbi", "port", "x_m", "y_m", "height_m"];

/// The keys of every kind of radio. Which of them a kind takes is checked afterwards.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    pub name: Option<String>,
    pub frequency: Option<Frequency>,
    pub bandwidth: Option<Frequency>,
    pub isolator: Option<loss_path::Path>,
    pub filters: Option<loss_path::Path>,
    pub feeder: Option<loss_path::Path>,
    pub position_m: Option<[f64; 3]>,
    pub gain_dbi: Option<f64>,
    pub port: Option<usize>,
    pub power: Option<Level>,
    pub envelope: Option<Envelope>,
    pub model: Option<String>,
    pub turn_around_loss: Option<Ratio>,
    pub attenuation: Option<Ratio>,
    pub attenuation_coupling: Option<Ratio>,
    pub other_products_loss: Option<Ratio>,
    pub harmonic_suppression: Option<Ratio>,
    pub threshold: Option<Level>,
    pub from: Option<Frequency>,
    pub to: Option<Frequency>,
    pub step: Option<Frequency>,
}

/// A place in a file, from which the line of a key can be found.
#[derive(Clone)]
pub struct Origin {
    pub text: Rc<Text>,
    pub line: usize,
    pub column: usize,
    /// The keys of a row are in the table's header.
    pub is_row: bool,
}

impl Origin {
    pub fn place(&self) -> Place {
        self.text.place(self.line, self.column)
    }

    /// Of the first such key from here on.
    pub fn place_of(&self, key: &str) -> Place {
        let lines = (1..)
            .zip(self.text.content.lines())
            .skip(self.line.saturating_sub(1));
        let pattern = format!("{key}:");
        let find = |(number, line): (usize, &str)| {
            let starts_a_word =
                |at: &usize| !line[..*at].ends_with(|c: char| c.is_alphanumeric() || c == '_');
            let at = line
                .match_indices(&pattern)
                .map(|(at, _)| at)
                .find(starts_a_word)?;
            Some(self.text.place(number, line[..at].chars().count() + 1))
        };
        lines
            .filter(|_| !self.is_row)
            .find_map(find)
            .unwrap_or_else(|| self.place())
    }

    pub fn error(&self, key: &str, problem: impl std::fmt::Display) -> Diagnostic {
        Diagnostic::new(problem).at(self.place_of(key))
    }

    /// A file is named from the folder of the file that names it.
    pub fn beside(&self, name: &str) -> PathBuf {
        Path::new(&self.text.name).with_file_name("").join(name)
    }
}

pub struct Listed {
    pub entry: Entry,
    pub origin: Origin,
}

impl Listed {
    /// `kind` is a word such as "a receiver".
    pub fn allow_only(&self, kind: &str, keys: &[&[&str]]) -> Result<(), Diagnostic> {
        let Ok(Value::Object(given)) = serde_json::to_value(&self.entry) else {
            return Ok(());
        };
        let keys = keys.concat();
        match given
            .iter()
            .find(|(key, value)| !value.is_null() && !keys.contains(&key.as_str()))
        {
            Some((key, _)) => Err(self
                .origin
                .error(key, format!("{kind} has no `{key}`"))
                .help(format!("its keys are: {}", keys.join(", ")))),
            None => Ok(()),
        }
    }

    pub fn required<T: Clone>(&self, key: &str, value: &Option<T>) -> Result<T, Diagnostic> {
        let name = self.entry.name.as_deref().unwrap_or("this radio");
        let missing = || Diagnostic::new(format!("{name} needs a `{key}`")).at(self.origin.place());
        value.clone().ok_or_else(missing)
    }
}

fn table_keys() -> Vec<&'static str> {
    let others = ["frequency", "threshold"];
    let mut keys = [
        &RADIO_KEYS[..],
        &TRANSMITTER_KEYS,
        &POSITION_COLUMNS,
        &others,
    ]
    .concat();
    keys.retain(|&key| key != "position_m");
    keys
}

/// `Turn-around loss (dB)` may be `turn_around_loss_db` or `turn_around_loss`.
fn spellings(column: &Column) -> [String; 2] {
    let plain = |heading: &str| {
        let words = heading
            .split(|c: char| !c.is_alphanumeric())
            .filter(|word| !word.is_empty());
        words.collect::<Vec<_>>().join("_").to_lowercase()
    };
    [
        plain(&column.heading),
        plain(heading::without_unit(&column.heading)),
    ]
}

/// A bare number gets its column's unit.
fn cell_value(key: &str, cell: &str, column: &Column) -> Value {
    match cells::value(cell).filter(|(number, _)| !TEXT_KEYS.contains(&key) && !number.is_nan()) {
        Some((number, "")) if key == "port" && number.fract() == 0.0 => (number as i64).into(),
        Some((number, "")) if NUMBER_KEYS.contains(&key) => number.into(),
        Some((number, "")) => {
            let of_heading = heading::unit(&column.heading).map(|(_, unit)| unit);
            format!("{number} {}", of_heading.unwrap_or_default())
                .trim()
                .into()
        }
        Some((number, unit)) => format!("{number} {unit}").into(),
        None => cell.into(),
    }
}

fn known_columns<'t>(
    table: &'t Table,
    warnings: &mut Vec<String>,
    file: &str,
) -> Result<Vec<(&'static str, &'t Column)>, Diagnostic> {
    let mut known: Vec<(&str, &Column)> = Vec::new();
    for column in table
        .columns
        .iter()
        .filter(|column| !column.heading.is_empty())
    {
        let heading = &column.heading;
        let (keys, spellings) = (table_keys(), spellings(column));
        let problem = match keys
            .iter()
            .find(|key| spellings.iter().any(|spelling| spelling == *key))
        {
            Some(key) if known.iter().any(|(earlier, _)| earlier == key) => {
                format!("two of its columns are `{key}`")
            }
            Some(key) => {
                known.push((key, column));
                continue;
            }
            None if column.has_word(&WEIGHTY_WORDS) => format!(
                "its column `{heading}` is not known. The columns are: {}. Losses are in dB, and positions in metres",
                keys.join(", ")
            ),
            None => match nearest(&spellings[1], &keys) {
                Some(key) => format!("its column `{heading}` is not known: did you mean `{key}`?"),
                None => {
                    warnings.push(format!("{file}: the column `{heading}` is not used"));
                    continue;
                }
            },
        };
        return Err(table.refuse(problem).into());
    }
    if !known.iter().any(|(key, _)| *key == "name") {
        return Err(table
            .refuse("it needs a header with a column `name`, and a row for each radio")
            .into());
    }
    Ok(known)
}

/// The radios of a table that has one in each row. Its headings are the keys of a site file.
pub fn read_table(
    text: &Rc<Text>,
    sheet: Option<&str>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Listed>, Diagnostic> {
    let table = Table::read(text, sheet, 0, "write `{table: FILE, sheet: NAME}`")?;
    let mut rows = vec![Map::new(); table.len()];
    for (key, column) in known_columns(&table, warnings, &text.name)? {
        let cells = table.texts(column);
        let is_number = |cell: &&str| cell.is_empty() || cells::value(cell).is_some();
        if column.measure != Measure::Text
            && !TEXT_KEYS.contains(&key)
            && cells.iter().all(is_number)
        {
            // This finds rows that a decimal comma has split, and thousands separators.
            table.numbers(column)?;
        }
        let has_values = cells.iter().any(|cell| !cell.is_empty());
        for (row, cell) in cells.into_iter().enumerate() {
            if cell.is_empty() && has_values && NEVER_EMPTY_KEYS.contains(&key) {
                let problem = format!("`{key}` is empty here, but not in other rows");
                return Err(table
                    .error(
                        row,
                        column,
                        problem,
                        Some("write its value in each row, or `-` for none"),
                    )
                    .into());
            }
            if cell.is_empty() || key != "name" && NONE.contains(&cell) {
                continue;
            }
            let value = cell_value(key, cell, column);
            let checked = if POSITION_COLUMNS.contains(&key) {
                f64::deserialize(&value)
                    .map(drop)
                    .map_err(|_| serde::de::Error::custom("this has to be a number of metres"))
            } else {
                Entry::deserialize(serde_json::json!({ key: value })).map(drop)
            };
            checked.map_err(|error| table.error(row, column, format!("{key}: {error}"), None))?;
            rows[row].insert(key.to_owned(), value);
        }
    }
    let listed = |(row, mut keys): (usize, Map<String, Value>)| {
        let origin = Origin {
            text: text.clone(),
            line: table.line(row),
            column: 1,
            is_row: true,
        };
        let position: Vec<Value> = POSITION_COLUMNS
            .iter()
            .filter_map(|key| keys.remove(*key))
            .collect();
        match position.len() {
            0 => {}
            3 => drop(keys.insert("position_m".into(), position.into())),
            _ => return Err(origin.error("", "a position needs all of x_m, y_m and height_m")),
        }
        let entry =
            Entry::deserialize(Value::Object(keys)).map_err(|error| origin.error("", error))?;
        Ok(Listed { entry, origin })
    };
    rows.into_iter().enumerate().map(listed).collect()
}
