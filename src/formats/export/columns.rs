//! The columns of one block of rows: which is the frequency, and which are traces.

use super::blocks::{Block, Lines};
use crate::{
    formats::{
        FormatError,
        cells::{Row, is_comment},
        symbols,
        table::{Measure, heading},
    },
    units::{parse_number, scaled},
};

pub struct Column<'a> {
    cell: usize,
    /// The cells above it, joined.
    pub heading: String,
    /// The unit in its first row.
    pub unit: &'a str,
    /// In hertz where each row names a frequency unit.
    pub numbers: Vec<f64>,
    /// The first line in which its cell is empty.
    pub hole: Option<usize>,
}

pub struct Table<'a> {
    /// The index of each row's line.
    pub rows: Vec<usize>,
    pub columns: Vec<Column<'a>>,
    /// The header as a whole, for one whose cells do not line up with the columns.
    pub header: String,
    /// The numbers of the lines that surely are its header, and so hold no settings.
    pub header_lines: Vec<usize>,
}

impl Column<'_> {
    pub fn is_in_hertz(&self) -> bool {
        symbols::cell_exponent(self.unit).is_some()
    }

    fn is_named_frequency(&self) -> bool {
        let heading = self.heading.to_lowercase();
        let by_heading = heading.contains("freq") || symbols::heading_exponent(&heading).is_some();
        self.is_in_hertz() || by_heading && self.level_unit().is_none()
    }

    pub fn is_time(&self) -> bool {
        symbols::is_time(self.unit) || heading::measure(&self.heading) == Measure::Time
    }

    /// What its heading has in brackets, if that is no unit of frequency. In another language it may be a time's.
    pub fn foreign_unit(&self) -> Option<&str> {
        let says_frequency =
            self.is_named_frequency() || heading::measure(&self.heading) == Measure::Frequency;
        heading::bracketed(&self.heading).filter(|_| !says_frequency)
    }

    pub fn level_unit(&self) -> Option<String> {
        symbols::level_unit(self.unit).or_else(|| symbols::heading_level(&self.heading))
    }

    /// 2 if it says that it is a level, 0 if it says that it is something else, and otherwise 1.
    pub fn likeness_to_a_level(&self) -> u8 {
        let has = |words: &[&str]| {
            words
                .iter()
                .any(|word| self.heading.to_lowercase().contains(word))
        };
        if has(&["limit", "margin", "mask", "temp", "time", "phase"]) {
            return 0;
        }
        1 + u8::from(
            self.level_unit().is_some() || has(&["level", "ampl", "power", "magn", "trace"]),
        )
    }

    /// An analyzer fills the traces that it does not use with one number.
    pub fn is_constant(&self) -> bool {
        self.numbers
            .iter()
            .all(|number| number.to_bits() == self.numbers[0].to_bits())
    }

    fn runs_one_way(&self) -> bool {
        !self.is_constant() && (self.numbers.is_sorted() || self.numbers.iter().rev().is_sorted())
    }

    fn is_row_number(&self) -> bool {
        self.numbers[0].abs() <= 1.0 && self.numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
    }

    pub fn highest(&self) -> f64 {
        self.numbers
            .iter()
            .copied()
            .fold(f64::NEG_INFINITY, f64::max)
    }
}

/// The lines just above a block that name its columns, the upper first.
fn header<'a>(lines: &Lines<'a>, block: &Block) -> Vec<Row<'a>> {
    let above = (0..block.start).rev().take(5).map(|index| lines.all[index]);
    // FieldFox names its columns in a comment, a few lines up.
    let commented = above.clone().find_map(|(number, line)| {
        Some((
            number,
            line.trim_start_matches('"')
                .strip_prefix("! DATA ")
                .filter(|rest| !rest.starts_with("UNIT"))?,
        ))
    });
    let split = |(number, line): (usize, &'a str)| {
        Row::split(
            lines.text,
            number,
            line.trim_start_matches(['#', '!', '%']),
            lines.delimiter,
        )
    };
    let names_columns = |&(number, line): &(usize, &'a str)| {
        let cells = split((number, line)).cells;
        let is_setting = cells
            .first()
            .is_some_and(|name| name.to_lowercase().contains("unit") || name.ends_with(':'));
        let has_number = cells
            .iter()
            .any(|cell| parse_number(&cell.replace([',', ':'], "")).is_some());
        let has_units = cells
            .iter()
            .any(|cell| symbols::heading_exponent(cell).is_some());
        !is_setting && (!has_number || lines.delimiter == ' ') && (cells.len() > 1 || has_units)
    };
    let mut rows: Vec<Row> = commented
        .into_iter()
        .chain(above.take(2).take_while(names_columns))
        .map(split)
        .collect();
    rows.reverse();
    rows
}

impl<'a> Table<'a> {
    pub fn read(lines: &Lines<'a>, block: &Block) -> Result<Self, FormatError> {
        let first = lines.values(block.start).unwrap_or_default();
        let (header, width) = (header(lines, block), lines.row(block.start).cells.len());
        let lines_up = |row: &&Row| lines.delimiter != ' ' || row.cells.len() == width;
        let column = |value: &super::blocks::Value<'a>| {
            let cells = header
                .iter()
                .filter(lines_up)
                .filter_map(|row| row.cells.get(value.cell).copied());
            let heading = cells
                .filter(|cell| !cell.is_empty())
                .collect::<Vec<_>>()
                .join(", ");
            Column {
                cell: value.cell,
                heading,
                unit: value.unit,
                numbers: Vec::with_capacity(block.len()),
                hole: None,
            }
        };
        let mut columns: Vec<Column> = first.iter().map(column).collect();
        lines.check_marks(
            block,
            columns
                .iter()
                .filter(|column| !column.heading.is_empty())
                .count(),
        )?;

        if (0..).zip(&first).all(|(index, value): (u8, _)| {
            lines.row(block.start).cells[value.cell] == index.to_string()
        }) {
            let help = "if they are, replace them with names such as `frequency_hz,level_dbm`; if not, write 0.0 for 0";
            return Err(lines.row(block.start).error(
                0,
                "these may be the columns' numbers, or a point".into(),
                Some(help),
            ));
        }

        let rows: Vec<usize> = block
            .clone()
            .filter(|&index| !is_comment(lines.all[index].1))
            .collect();
        for &index in &rows {
            let mut values = lines
                .values(index)
                .unwrap_or_default()
                .into_iter()
                .peekable();
            for column in &mut columns {
                let Some(value) = values.next_if(|value| value.cell == column.cell) else {
                    column.hole.get_or_insert(index);
                    column.numbers.push(f64::NAN);
                    continue;
                };
                let exponent = symbols::cell_exponent(value.unit);
                // Small analyzers write 900k, then 1.2M, and under a kilohertz nothing.
                let may_be_bare = column.unit.len() < 2 && value.unit.len() < 2;
                if value.unit != column.unit
                    && !may_be_bare
                    && !(exponent.is_some() && column.is_in_hertz())
                {
                    let problem = format!(
                        "the unit changes here, from `{}` to `{}`",
                        column.unit, value.unit
                    );
                    return Err(lines.row(index).error(value.cell, problem, None));
                }
                column.unit = if column.unit.is_empty() {
                    value.unit
                } else {
                    column.unit
                };
                column
                    .numbers
                    .push(scaled(value.number, exponent.unwrap_or(0)));
            }
            if let Some(extra) = values.next() {
                let problem = format!(
                    "this row has a number where line {} has none",
                    lines.all[block.start].0
                );
                let help =
                    "a comma within a number also parts columns: save the numbers without commas";
                return Err(lines.row(index).error(
                    extra.cell,
                    problem,
                    (lines.delimiter == ',').then_some(help),
                ));
            }
        }
        let is_sure = columns
            .iter()
            .any(|column| !column.heading.is_empty() && column.is_named_frequency());
        let header_lines = header
            .iter()
            .filter(|_| is_sure)
            .map(|row| row.number)
            .collect();
        let header = header
            .iter()
            .flat_map(|row| &row.cells)
            .copied()
            .collect::<Vec<_>>()
            .join(" ");
        Ok(Self {
            rows,
            columns,
            header,
            header_lines,
        })
    }

    pub fn error(
        &self,
        lines: &Lines,
        row: usize,
        column: &Column,
        problem: String,
        help: Option<&str>,
    ) -> FormatError {
        lines.row(self.rows[row]).error(column.cell, problem, help)
    }

    /// The column that says it is a frequency, or else the one that behaves like one.
    fn frequency(&self) -> Option<usize> {
        let indices = || 0..self.columns.len();
        let is_index =
            |index: usize| index == 0 && self.columns.len() > 2 && self.columns[0].is_row_number();
        let possible = |&index: &usize| {
            let column = &self.columns[index];
            !is_index(index)
                && column.level_unit().is_none()
                && !column.numbers.iter().any(|&number| number < 0.0)
        };
        // Further right, small numbers could be the thousands of a first column that commas have split.
        let is_placed = |&index: &usize| {
            index
                < if self.columns.len() == 2 || is_index(0) {
                    2
                } else {
                    1
                }
                || self.columns[index]
                    .numbers
                    .iter()
                    .all(|&number| number >= 1e3)
        };
        let candidates = || indices().filter(is_placed).filter(possible);
        let highest = |a: &usize, b: &usize| {
            let size = |index: usize| self.columns[index].highest() > 1e3;
            size(*a).cmp(&size(*b)).then(b.cmp(a))
        };
        (indices().find(|&index| self.columns[index].is_named_frequency()))
            .or_else(|| {
                candidates()
                    .filter(|&index| self.columns[index].runs_one_way())
                    .max_by(highest)
            })
            .or_else(|| candidates().max_by(highest))
    }

    /// Each trace as the columns of its frequencies and its levels.
    pub fn traces(&self) -> Option<Vec<(usize, usize)>> {
        let mut frequency = self.frequency()?;
        let mut traces = Vec::new();
        for (index, column) in self.columns.iter().enumerate() {
            if column.is_named_frequency() {
                // A constant one is a setting, such as the RBW.
                frequency = if column.is_constant() {
                    frequency
                } else {
                    index
                };
            } else if index != frequency
                && !(index == 0 && self.columns.len() > 2 && column.is_row_number())
            {
                traces.push((frequency, index));
            }
        }
        (!traces.is_empty()).then_some(traces)
    }
}
