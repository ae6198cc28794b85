//! A path's loss against frequency, from a table or a network analyzer's export.

use serde::{Deserialize, Serialize};

use super::{
    FormatError, Text, symbols,
    table::{Column, Measure, Table, heading, names},
};

/// A passive path may read a gain up to this, in dB, within a network analyzer's accuracy.
const GAIN_ALLOWANCE: f64 = 0.3;
const REFLECTION_WORDS: [&str; 10] = [
    "return*", "rl", "s11", "s22", "vswr", "swr", "refl*", "match*", "rückfl*", "mismatch",
];
const OTHER_WORDS: [&str; 8] = [
    "uncert*",
    "tol*",
    "std*",
    "isolation",
    "directivity",
    "limit",
    "re",
    "im",
];
/// A column with one of these words may be the loss, whatever another is called.
const RIVAL_WORDS: [&str; 7] = [
    "total*", "sum", "coupl*", "meas*", "actual", "s21", "gesamt*",
];
const LOSS_WORDS: [&str; 7] = [
    "loss*",
    "atten*",
    "att",
    "il",
    "insertion*",
    "dämpf*",
    "verlust*",
];
const GAIN_WORDS: [&str; 4] = ["s21", "s12", "gain", "transmission"];

/// A column by its heading, or by its number from 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(untagged, expecting = "expected a column's heading, or its number")]
pub enum ColumnName {
    Number(usize),
    Heading(String),
}

impl ColumnName {
    fn find<'t>(&self, table: &'t Table) -> Result<&'t Column, FormatError> {
        match self {
            Self::Number(number) => table.column(&number.to_string()),
            Self::Heading(heading) => table.column(heading),
        }
    }
}

/// What the bench file says of a table, over what the table says.
#[derive(Clone, Debug, Default, PartialEq, Serialize, schemars::JsonSchema)]
pub struct Choice {
    /// The losses, in dB.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub column: Option<ColumnName>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequency_column: Option<ColumnName>,
    /// Hz, kHz, MHz or GHz.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequency_unit: Option<String>,
    /// A workbook's sheet, or a section such as `[Tx]`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sheet: Option<String>,
    /// Whether a loss is written as a negative figure, as S21 is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub negative: Option<bool>,
}

/// How to give a key, for a message.
fn how(text: &Text, key: &str) -> String {
    format!("write `path_loss: {{table: {}, {key}}}`", text.name)
}

fn frequency_column<'t>(text: &Text, table: &'t Table) -> Result<&'t Column, FormatError> {
    let numeric = table.numeric();
    let varies = |column: &Column| {
        table
            .texts(column)
            .windows(2)
            .any(|pair| pair[0] != pair[1])
    };
    let named: Vec<&Column> = numeric
        .iter()
        .copied()
        .filter(|column| column.measure == Measure::Frequency && varies(column))
        .collect();
    match named[..] {
        [only] => Ok(only),
        [] => numeric
            .first()
            .copied()
            .ok_or_else(|| table.refuse("it has no column of frequencies")),
        _ => Err(table.refuse(format!(
            "several columns could be the frequency ({}): {}",
            names(named),
            how(text, "frequency_column: NAME")
        ))),
    }
}

fn loss_column<'t>(
    text: &Text,
    table: &'t Table,
    frequency: &Column,
) -> Result<&'t Column, FormatError> {
    let mut others = table.numeric();
    others.retain(|column| {
        *column != frequency && [Measure::Level, Measure::Unknown].contains(&column.measure)
    });
    let with = |words: &[&str]| -> Vec<&Column> {
        let is_path = |column: &&Column| {
            !column.has_word(&REFLECTION_WORDS) && !column.has_word(&OTHER_WORDS)
        };
        others
            .iter()
            .copied()
            .filter(is_path)
            .filter(|column| column.has_word(words) || words.is_empty())
            .collect()
    };
    let [forward, back] = ["s21", "s12"].map(|word| with(&[word]));
    let mut found = [with(&LOSS_WORDS), with(&GAIN_WORDS), with(&[])]
        .into_iter()
        .find(|found| !found.is_empty())
        .unwrap_or_default();
    let rivals = with(&RIVAL_WORDS)
        .into_iter()
        .filter(|column| !found.contains(column));
    // A column headed just so is meant, whatever stands beside it.
    if !matches!(found[..], [only] if heading::without_unit(&only.heading).eq_ignore_ascii_case("loss"))
    {
        found = found.iter().copied().chain(rivals).collect();
    }
    // As from a Touchstone file.
    found.retain(|column| forward.is_empty() || !back.contains(column));
    match found[..] {
        [only] => Ok(only),
        [] => Err(table.refuse(format!(
            "none of its columns ({}) is a path's loss in dB: save S21 in dB or as a Touchstone file, or {}",
            names(&table.columns),
            how(text, "column: NAME")
        ))),
        _ => Err(table.refuse(format!(
            "several columns could be the loss ({}): {}", names(found), how(text, "column: NAME OR NUMBER")
        ))),
    }
}

/// The losses as positive figures.
fn losses(
    text: &Text,
    table: &Table,
    column: &Column,
    choice: &Choice,
) -> Result<Vec<f64>, FormatError> {
    let name = column.name();
    let unit = column.unit.as_deref().unwrap_or("dB");
    if unit != "dB" {
        return Err(table.refuse(format!(
            "the column `{name}` is in {unit}, and a loss is in dB"
        )));
    }
    if column.measure == Measure::Other || column.has_word(&["per", "pro"]) {
        return Err(table.refuse(format!(
            "the column `{name}` is not the loss of the whole path in dB"
        )));
    }
    let written = table.decibels(column, Some("dB"), "")?;
    let is_gain = column.has_word(&GAIN_WORDS) && !column.has_word(&LOSS_WORDS);
    let is_negative = choice.negative.unwrap_or(is_gain);
    let losses: Vec<f64> = written
        .iter()
        .map(|&db| if is_negative { 0.0 - db } else { db })
        .collect();
    // Without a unit, a small positive S21 may be a linear magnitude.
    let is_linear = column.unit.is_none() && written.iter().all(|&db| db > 0.0);
    let least = if is_negative && !is_linear {
        -GAIN_ALLOWANCE
    } else {
        0.0
    };
    let Some(row) = losses
        .iter()
        .position(|loss| loss.is_nan() || *loss < least)
    else {
        return Ok(losses.into_iter().map(|loss| loss.max(0.0)).collect());
    };
    let (problem, help) = match (losses[row].is_nan(), is_negative) {
        (true, _) => ("a loss is missing".into(), None),
        (_, true) => (
            format!("by the column `{name}` these are gains, not losses"),
            Some(format!(
                "for an amplifier give a Touchstone file or `path_gain`; if they are losses, {}",
                how(text, "negative: false")
            )),
        ),
        _ => (
            "a loss is written as a positive figure".into(),
            Some(format!(
                "if this table writes its losses as negative figures, {}",
                how(text, "negative: true")
            )),
        ),
    };
    Err(table.error(row, column, problem, help.as_deref()))
}

fn rows(text: &Text, table: &Table, choice: &Choice) -> Result<Vec<(f64, f64)>, FormatError> {
    let frequency = choice
        .frequency_column
        .as_ref()
        .map_or_else(|| frequency_column(text, table), |name| name.find(table))?;
    let exponent = choice
        .frequency_unit
        .as_deref()
        .map(symbols::parse_frequency_unit)
        .transpose()
        .map_err(|problem| table.refuse(problem))?;
    let keys = if table.numeric().len() > 2 && choice.column.is_none() {
        "frequency_unit: MHz, column: NAME"
    } else {
        "frequency_unit: MHz"
    };
    let frequencies = table.hertz(frequency, exponent, &how(text, keys))?;
    if let Some(row) = frequencies.iter().position(|hz| hz.is_nan()) {
        return Err(table.error(row, frequency, "a frequency is missing".into(), None));
    }
    let column = choice.column.as_ref().map_or_else(
        || loss_column(text, table, frequency),
        |name| name.find(table),
    )?;
    if column == frequency {
        return Err(table.refuse(format!(
            "the column `{}` holds the frequencies, and not the losses",
            column.name()
        )));
    }
    let mut rows: Vec<(f64, f64)> = frequencies
        .into_iter()
        .zip(losses(text, table, column, choice)?)
        .collect();
    // Two segments of a sweep may share their end.
    rows.dedup();
    Ok(rows)
}

/// Each frequency in hertz, with its loss in dB. Several sheets or sections have to agree.
pub fn read(text: &Text, choice: &Choice) -> Result<Vec<(f64, f64)>, FormatError> {
    let tables = Table::read_all(text, choice.sheet.as_deref(), 2)?;
    let mut all: Vec<_> = tables
        .iter()
        .map(|table| rows(text, table, choice))
        .collect();
    if all
        .windows(2)
        .any(|pair| pair[0].as_ref().ok() != pair[1].as_ref().ok())
    {
        return Err(Table::rivals(&tables, &how(text, "sheet: NAME")));
    }
    all.swap_remove(0)
}
