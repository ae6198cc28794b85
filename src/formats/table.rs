//! A table as people keep it: headings with units, and columns of text among the numbers.
//!
//! This is the one reader behind level sweeps, path losses, long tables and `load_table`.

pub mod heading;
mod layout;
mod numbers;

pub use self::heading::Measure;
use self::layout::{Layout, Line};
pub(super) use self::numbers::OHMS;
use super::{
    FormatError, Text,
    cells::{Row, value},
    export::Preamble,
    symbols,
};
use crate::data::MAX_CELLS;

const MAX_COLUMNS: usize = 10_000;
const INDEX_WORDS: [&str; 11] = [
    "index", "idx", "no", "nr", "n", "i", "point", "row", "sample", "step", "unnamed",
];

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
}
