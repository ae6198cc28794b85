//! A table as people keep it: headings with units, and columns of text among the numbers.
//!
//! This is the one reader behind level sweeps, path losses, long tables and `load_table`.

pub mod heading;
mod layout;

use rayon::prelude::*;

pub use self::heading::Measure;
use self::layout::{Layout, Line};
use super::{
    FormatError, Text,
    cells::{self, Row, value},
    export::Preamble,
    symbols,
};
use crate::{
    data::MAX_CELLS,
    units::{self, ParseError, Unit, scaled},
};

/// Frequencies without a unit are in hertz if they reach this. In kilohertz it would be 200 GHz.
const SURELY_HERTZ: f64 = 2e8;
/// A voltage is taken across this, in ohms.
pub(super) const OHMS: f64 = 50.0;
const MAX_COLUMNS: usize = 10_000;
const INDEX_WORDS: [&str; 11] = [
    "index", "idx", "no", "nr", "n", "i", "point", "row", "sample", "step", "unnamed",
];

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

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    /// Empty if it has none.
    pub heading: String,
    /// From 1.
    pub number: usize,
    pub measure: Measure,
    /// From its heading, a row of units, the settings above, or its first cell.
    pub unit: Option<String>,
    /// Each row has the unit in the next cell.
    has_unit_beside: bool,
}

impl Column {
    /// Its heading, or else its number.
    pub fn name(&self) -> String {
        if self.heading.is_empty() {
            self.number.to_string()
        } else {
            self.heading.clone()
        }
    }

    pub fn has_word(&self, words: &[&str]) -> bool {
        heading::has_word(&self.heading, words)
    }
}

/// The names of columns, for a message.
pub fn names<'a>(columns: impl IntoIterator<Item = &'a Column>) -> String {
    columns
        .into_iter()
        .map(Column::name)
        .collect::<Vec<_>>()
        .join(", ")
}

pub struct Table<'a> {
    text: &'a Text,
    /// The name of its sheet or section, if the file has several.
    pub sheet: String,
    pub columns: Vec<Column>,
    pub has_header: bool,
    delimiter: char,
    rows: Vec<Line<'a>>,
    /// No row has a number in this cell or beyond.
    width: usize,
}

impl<'a> Table<'a> {
    /// Each table of a file that has at least this many columns of numbers. There is one or more.
    /// `sheet` chooses by name.
    pub fn read_all(
        text: &'a Text,
        sheet: Option<&str>,
        least_numeric: usize,
    ) -> Result<Vec<Self>, FormatError> {
        text.check_lines(MAX_CELLS)?;
        let sections = layout::sections(text);
        let is_chosen = |name: &str| sheet.is_none_or(|sheet| sheet.eq_ignore_ascii_case(name));
        if !sections.iter().any(|(name, _)| is_chosen(name)) {
            let names: Vec<&str> = sections.iter().skip(1).map(|(name, _)| *name).collect();
            let known = if names.is_empty() {
                "only one".into()
            } else {
                names.join(", ")
            };
            let problem = format!(
                "it has no sheet `{}`: it has {known}",
                sheet.unwrap_or_default()
            );
            return Err(FormatError::content(&text.name, problem));
        }
        let mut tables = Vec::new();
        for (name, lines) in sections.iter().filter(|(name, _)| is_chosen(name)) {
            if let Some(layout) = Layout::find(text, lines, least_numeric)? {
                tables.push(Self::new(text, name, layout)?);
            }
        }
        if tables.is_empty() {
            let problem = if least_numeric < 2 {
                "it holds no table"
            } else {
                "it has no row of two or more numbers"
            };
            return Err(FormatError::content(&text.name, problem));
        }
        Ok(tables)
    }

    /// The one table of a file. `how` says how a sheet is chosen.
    pub fn read(
        text: &'a Text,
        sheet: Option<&str>,
        least_numeric: usize,
        how: &str,
    ) -> Result<Self, FormatError> {
        let mut tables = Self::read_all(text, sheet, least_numeric)?;
        if tables.len() > 1 {
            return Err(Self::rivals(&tables, how));
        }
        Ok(tables.remove(0))
    }

    pub(super) fn rivals(tables: &[Self], how: &str) -> FormatError {
        let names: Vec<String> = tables
            .iter()
            .map(|table| format!("`{}`", table.sheet))
            .collect();
        let file = tables.first().map_or("", |table| &table.text.name);
        FormatError::content(
            file,
            format!("it has several tables, in {}: {how}", names.join(" and ")),
        )
    }

    fn new(text: &'a Text, sheet: &str, layout: Layout<'a>) -> Result<Self, FormatError> {
        let Layout {
            delimiter,
            above,
            headings,
            is_numeric,
            rows,
        } = layout;
        let mut table = Self {
            text,
            sheet: sheet.to_owned(),
            columns: Vec::new(),
            has_header: !headings.is_empty(),
            delimiter,
            rows,
            width: 0,
        };
        let first = if table.is_empty() {
            Vec::new()
        } else {
            table.row(0).cells
        };
        table.width = if table.has_header {
            headings.len().max(first.len())
        } else {
            first.len()
        };
        if table.width > MAX_COLUMNS {
            return Err(table.refuse(format!(
                "it has more than the limit of {MAX_COLUMNS} columns"
            )));
        }
        let mut preamble = Preamble::default();
        above
            .iter()
            .for_each(|(_, line)| preamble.read_line(text, line, delimiter));
        let mut stated_x = preamble.x_unit().map(str::to_owned);
        for cell in 0..table.width {
            let heading = headings.get(cell).cloned().unwrap_or_default();
            let mut column = Column {
                heading,
                number: cell + 1,
                measure: Measure::Text,
                unit: None,
                has_unit_beside: false,
            };
            // Under such a unit, a cell that is no number is a flaw.
            let has_unit = heading::unit(&column.heading).is_some_and(|(measure, _)| {
                [Measure::Frequency, Measure::Level].contains(&measure)
            });
            if has_unit || is_numeric.get(cell) == Some(&true) {
                let own = first
                    .get(cell)
                    .and_then(|cell| value(cell))
                    .map(|(_, unit)| unit)
                    .filter(|unit| !unit.is_empty());
                let beside = first
                    .get(cell + 1)
                    .copied()
                    .filter(|cell| own.is_none() && symbols::is_unit(cell));
                let stated = stated_x.take().or_else(|| preamble.level_unit(None, 0));
                let of_word = |word: &str| heading::unit(&format!("({word})"));
                let unit = own
                    .or(beside)
                    .and_then(of_word)
                    .or_else(|| heading::unit(&column.heading));
                let by_words = heading::measure(&column.heading);
                let by_settings = stated
                    .as_deref()
                    .and_then(of_word)
                    .filter(|(measure, _)| [*measure, Measure::Unknown].contains(&by_words));
                let unit = unit.or(by_settings);
                column.measure = unit.as_ref().map_or(by_words, |(measure, _)| *measure);
                (column.unit, column.has_unit_beside) =
                    (unit.map(|(_, unit)| unit), beside.is_some());
            }
            table.columns.push(column);
        }
        Ok(table)
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    fn row(&self, index: usize) -> Row<'a> {
        let (number, line) = self.rows[index];
        Row::split(self.text, number, line, self.delimiter)
    }

    /// The number of a row's line in the file.
    pub fn line(&self, row: usize) -> usize {
        self.rows[row].0
    }

    pub fn refuse(&self, problem: impl ToString) -> FormatError {
        FormatError::content(&self.text.name, problem)
    }

    pub fn error(
        &self,
        row: usize,
        column: &Column,
        problem: String,
        help: Option<&str>,
    ) -> FormatError {
        self.row(row).error(column.number - 1, problem, help)
    }

    /// The columns of numbers, but for one that only counts the rows.
    pub fn numeric(&self) -> Vec<&Column> {
        let all = || {
            self.columns
                .iter()
                .filter(|column| column.measure != Measure::Text)
        };
        all()
            .filter(|column| all().count() < 3 || !self.is_index(column))
            .collect()
    }

    fn is_index(&self, column: &Column) -> bool {
        let is_nameless = self.has_header && !column.heading.contains(char::is_alphanumeric);
        let counts = |numbers: Vec<f64>| {
            numbers
                .iter()
                .all(|number| number.fract() == 0.0 && *number >= 0.0)
        };
        column.unit.is_none()
            && (is_nameless || column.has_word(&INDEX_WORDS))
            && self.numbers(column).is_ok_and(counts)
    }

    /// By its heading, with or without the unit, or else by its number from 1.
    pub fn column(&self, name: &str) -> Result<&Column, FormatError> {
        let name = name.trim();
        let by = |part: fn(&str) -> &str| -> Vec<&Column> {
            self.columns
                .iter()
                .filter(|column| part(&column.heading).to_lowercase() == name.to_lowercase())
                .collect()
        };
        let by_number = self
            .columns
            .iter()
            .filter(|column| name.parse() == Ok(column.number))
            .collect();
        let found = [by(|whole| whole), by(heading::without_unit), by_number]
            .into_iter()
            .find(|found| !found.is_empty());
        match found.as_deref() {
            Some([only]) => Ok(only),
            Some(rivals) => {
                let numbers: Vec<String> = rivals
                    .iter()
                    .map(|column| column.number.to_string())
                    .collect();
                Err(self.refuse(format!(
                    "the columns {} are all named `{name}`: give the number",
                    numbers.join(" and ")
                )))
            }
            None => Err(self.refuse(format!(
                "it has no column `{name}`: it has {}",
                names(&self.columns)
            ))),
        }
    }

    pub fn texts(&self, column: &Column) -> Vec<&'a str> {
        let cell = |index| {
            self.row(index)
                .cells
                .get(column.number - 1)
                .copied()
                .unwrap_or_default()
        };
        (0..self.len()).map(cell).collect()
    }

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
