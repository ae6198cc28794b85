//! A table in a file as an array of maps.

use rhai::{Array, Dynamic, Map};

use crate::{
    formats::{
        FormatError, symbols,
        table::{Column, Measure, Table, heading},
    },
    script::values,
    units::Unit,
};

/// What a script says of a table's columns: the unit of each that it names.
pub type Units = Vec<(String, String)>;

fn quantities(
    table: &Table,
    column: &Column,
    unit: &str,
) -> Result<Option<(Vec<f64>, Unit)>, FormatError> {
    let in_dbm = |unit: &str| symbols::to_dbm(unit, 50.0).is_some();
    Ok(
        match (
            symbols::frequency_exponent(unit),
            symbols::level_unit(unit).as_deref(),
        ) {
            (Some(exponent), _) => Some((table.hertz(column, Some(exponent), "")?, Unit::Hz)),
            // A voltage is more often a supply's than a signal's.
            (_, Some("V" | "mV")) => None,
            (_, Some(unit)) if in_dbm(unit) => {
                Some((table.decibels(column, Some(unit), "")?, Unit::Dbm))
            }
            (_, Some(unit @ ("dB" | "dBc"))) => {
                Some((table.decibels(column, Some(unit), "")?, Unit::Db))
            }
            _ if symbols::is_time(unit) => Some((table.seconds(column, unit)?, Unit::Second)),
            _ => None,
        },
    )
}

/// Quantities where the unit is one of rimlab's, other numbers as numbers, and the rest as text. An empty cell is `()`.
fn cells(table: &Table, column: &Column, named_unit: Option<&str>) -> Result<Array, FormatError> {
    let texts = table.texts(column);
    let unit = named_unit.or(column.unit.as_deref());
    let or_gap = |number: f64, value: Dynamic| {
        if number.is_nan() {
            Dynamic::UNIT
        } else {
            value
        }
    };
    // As a number, a serial number such as 007 would lose its zeros.
    let is_code = |text: &&str| {
        text.len() > 1 && text.starts_with('0') && text.bytes().all(|byte| byte.is_ascii_digit())
    };
    let is_text = unit.is_none() && (column.measure == Measure::Text || texts.iter().any(is_code));
    if is_text || named_unit == Some("text") {
        return Ok(texts
            .into_iter()
            .map(|text| {
                if text.is_empty() {
                    Dynamic::UNIT
                } else {
                    // CSV writes a quote within a cell twice.
                    text.replace("\"\"", "\"").into()
                }
            })
            .collect());
    }
    match unit
        .map(|unit| quantities(table, column, unit))
        .transpose()?
        .flatten()
    {
        Some((numbers, unit)) => Ok(numbers
            .into_iter()
            .map(|number| or_gap(number, values::dynamic(number, unit)))
            .collect()),
        None if named_unit.is_some() => Err(table.refuse(format!(
            "`{}` is no unit of a frequency, a power, a ratio or a time",
            named_unit.unwrap_or_default()
        ))),
        None => Ok(table
            .numbers(column)?
            .into_iter()
            .map(|number| or_gap(number, number.into()))
            .collect()),
    }
}

/// A heading without its unit, unless another column would then have the same key.
fn keys(table: &Table) -> Result<Vec<String>, FormatError> {
    let short = |column: &Column| heading::without_unit(&column.name()).to_owned();
    let is_shared = |column: &Column| {
        table
            .columns
            .iter()
            .filter(|other| short(other) == short(column))
            .count()
            > 1
    };
    let keys: Vec<String> = table
        .columns
        .iter()
        .map(|column| {
            if is_shared(column) {
                column.name()
            } else {
                short(column)
            }
        })
        .collect();
    match (0..keys.len()).find(|&index| keys[..index].contains(&keys[index])) {
        Some(index) => Err(table.refuse(format!("two columns are headed `{}`", keys[index]))),
        None => Ok(keys),
    }
}

pub fn rows(table: &Table, units: &Units) -> Result<Array, FormatError> {
    let named: Vec<(&Column, &str)> = units
        .iter()
        .map(|(name, unit)| Ok((table.column(name)?, unit.as_str())))
        .collect::<Result<_, FormatError>>()?;
    let mut rows = vec![Map::new(); table.len()];
    for (column, key) in table.columns.iter().zip(keys(table)?) {
        let unit = named
            .iter()
            .find(|(other, _)| *other == column)
            .map(|(_, unit)| *unit);
        for (row, cell) in rows.iter_mut().zip(cells(table, column, unit)?) {
            row.insert(key.as_str().into(), cell);
        }
    }
    Ok(rows.into_iter().map(Dynamic::from).collect())
}
