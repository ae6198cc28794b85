//! A column's cells as numbers: as they are written, or in hertz, decibels or seconds.

use rayon::prelude::*;

use super::{Column, Measure, Table};
use crate::{
    formats::{
        FormatError,
        cells::{self, Row, value},
        symbols,
    },
    units::{self, ParseError, Unit, scaled},
};

/// Frequencies without a unit are in hertz if they reach this. In kilohertz it would be 200 GHz.
const SURELY_HERTZ: f64 = 2e8;
/// A voltage is taken across this, in ohms.
pub const OHMS: f64 = 50.0;

/// Why a cell's number is not what its column should hold.
#[derive(Debug, thiserror::Error)]
enum CellError {
    #[error("`{0}` is no unit of frequency")]
    FrequencyUnit(String),
    #[error("{0} Hz cannot be a frequency")]
    Frequency(f64),
    #[error("`{0}` is no unit of a level")]
    LevelUnit(String),
    #[error("the unit changes here, from {from} to {to}")]
    UnitChanges { from: String, to: String },
    #[error("{number} {unit} is below zero")]
    NegativePower { number: f64, unit: String },
    #[error(transparent)]
    Time(#[from] ParseError),
}

impl Table<'_> {
    /// Each cell's number as `convert` makes it, which gets the cell's own unit, if any. A gap is NaN.
    fn convert(
        &self,
        column: &Column,
        convert: impl Fn(f64, Option<&str>) -> Result<f64, CellError> + Sync,
    ) -> Result<Vec<f64>, FormatError> {
        let at = column.number - 1;
        let has = |mark: char| {
            let has_mark = |cell: &&str| cell.contains(mark) && value(cell).is_some();
            let may_have = |&index: &usize| {
                self.rows[index].1.contains(mark)
                    && (mark != self.delimiter || self.rows[index].1.contains('"'))
            };
            (0..self.len())
                .filter(may_have)
                .any(|index| self.row(index).cells.iter().any(has_mark))
        };
        let has_both_marks = has(',') && has('.');
        let read = |index: usize| {
            let row = self.row(index);
            self.check_row(&row)?;
            let cell = row.cells.get(at).copied().unwrap_or_default();
            if has_both_marks && cells::may_be_grouped(cell) {
                return Err(row.grouping_error(at));
            }
            let (number, unit) = match value(cell) {
                Some((number, unit)) if !unit.is_empty() || number.is_nan() => (number, Some(unit)),
                _ => (
                    row.number_or_gap(at)?,
                    row.cells
                        .get(at + 1)
                        .copied()
                        .filter(|_| column.has_unit_beside),
                ),
            };
            if number.is_nan() {
                return Ok(number);
            }
            convert(number, unit).map_err(|problem| row.error(at, problem.to_string(), None))
        };
        // Collected whole, so that of several flaws the first is reported.
        let numbers: Vec<Option<f64>> = (0..self.len())
            .into_par_iter()
            .map(|index| read(index).ok())
            .collect();
        numbers
            .into_iter()
            .enumerate()
            .map(|(index, number)| number.map_or_else(|| read(index), Ok))
            .collect()
    }

    /// A number too many means that the row's cells are not in their columns.
    fn check_row(&self, row: &Row) -> Result<(), FormatError> {
        let Some(extra) = (self.width..row.cells.len()).find(|&at| value(row.cells[at]).is_some())
        else {
            return Ok(());
        };
        let problem = format!(
            "this row has {} cells, but the first has {}",
            row.cells.len(),
            self.width
        );
        Err(row.error(
            extra,
            problem,
            (self.delimiter == ',').then_some(cells::SPLIT_NUMBERS),
        ))
    }

    /// Empty cells at the end of a full row are missing values. A row without them is damage.
    pub fn check_not_cut_short(&self, row: usize) -> Result<(), FormatError> {
        // A workbook's empty cells leave no trace at the end of a row.
        if self.delimiter == '\t' {
            Ok(())
        } else {
            self.row(row).check_width(self.width)
        }
    }

    /// As they are written, whatever their unit.
    pub fn numbers(&self, column: &Column) -> Result<Vec<f64>, FormatError> {
        self.convert(column, |number, _| Ok(number))
    }

    /// `exponent` is the user's word for the unit, and `how` says how to give that.
    pub fn hertz(
        &self,
        column: &Column,
        exponent: Option<i32>,
        how: &str,
    ) -> Result<Vec<f64>, FormatError> {
        let name = column.name();
        if exponent.is_none()
            && [Measure::Time, Measure::Level, Measure::Other].contains(&column.measure)
        {
            let what = if column.measure == Measure::Time {
                "times"
            } else {
                "no frequencies"
            };
            return Err(self.refuse(format!(
                "the column `{name}` holds {what}, and frequencies are needed"
            )));
        }
        let stated = exponent.or(column.unit.as_deref().and_then(symbols::frequency_exponent));
        let hz = self.convert(column, |number, unit| {
            let own = unit.map(|unit| {
                symbols::cell_exponent(unit).ok_or_else(|| CellError::FrequencyUnit(unit.into()))
            });
            match scaled(number, own.transpose()?.or(stated).unwrap_or(0)) {
                hz @ 0.0..1e15 => Ok(hz),
                hz => Err(CellError::Frequency(hz)),
            }
        })?;
        if stated.is_none() && !hz.iter().any(|&hz| hz >= SURELY_HERTZ) {
            return Err(self.refuse(format!("the frequencies in the column `{name}` have no unit: head it like `frequency_mhz`, or {how}")));
        }
        Ok(hz)
    }

    /// Powers and voltages in dBm, and other decibels as they are. `unit` is the user's word, and `how` says how to give that.
    pub fn decibels(
        &self,
        column: &Column,
        unit: Option<&str>,
        how: &str,
    ) -> Result<Vec<f64>, FormatError> {
        if unit.is_none()
            && [Measure::Frequency, Measure::Time, Measure::Other].contains(&column.measure)
        {
            return Err(self.refuse(format!(
                "the column `{}` holds no levels: if it does, {how}",
                column.name()
            )));
        }
        let stated = unit.or(column.unit.as_deref());
        let is_absolute = |unit: &str| symbols::to_dbm(unit, OHMS).is_some();
        self.convert(column, |number, own| {
            let own = own
                .map(|own| symbols::level_unit(own).ok_or_else(|| CellError::LevelUnit(own.into())))
                .transpose()?;
            match (own.as_deref(), stated) {
                (Some(own), Some(stated))
                    if own != stated && !(is_absolute(own) && is_absolute(stated)) =>
                {
                    Err(CellError::UnitChanges {
                        from: stated.into(),
                        to: own.into(),
                    })
                }
                (own, stated) => match own
                    .or(stated)
                    .and_then(|unit| symbols::to_dbm(unit, OHMS))
                    .map(|to_dbm| to_dbm(number))
                {
                    Some(dbm) if dbm.is_nan() => Err(CellError::NegativePower {
                        number,
                        unit: own.or(stated).unwrap_or_default().into(),
                    }),
                    // A meter shows zero for a power that is too low to read.
                    Some(dbm) => Ok(if dbm.is_finite() { dbm } else { f64::NAN }),
                    None => Ok(number),
                },
            }
        })
    }

    /// `unit` is that of the cells which have none.
    pub fn seconds(&self, column: &Column, unit: &str) -> Result<Vec<f64>, FormatError> {
        self.convert(column, |number, own| {
            let unit = own.unwrap_or(unit);
            Ok(units::parse(&format!("{number} {unit}"), Unit::Second)?)
        })
    }
}
