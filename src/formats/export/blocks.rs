//! Finds the rows of numbers among whatever else an analyzer writes.

use crate::formats::{
    FormatError, Text,
    cells::{self, DELIMITERS, Row, is_blank, is_comment, is_name, may_be_grouped, value},
    symbols::is_unit,
};

/// More than the most traces have, each with its frequencies and units.
const MAX_CELLS_IN_A_ROW: usize = 5 * super::MAX_TRACES;

/// A number, with the unit that stands in or after its cell.
#[derive(Clone, Copy)]
pub struct Value<'a> {
    pub cell: usize,
    pub number: f64,
    pub unit: &'a str,
}

/// Rows that follow each other, by their lines' indices.
pub type Block = std::ops::Range<usize>;

/// The lines of a file that hold something.
pub struct Lines<'a> {
    pub text: &'a Text,
    /// With their numbers from 1.
    pub all: Vec<(usize, &'a str)>,
    pub delimiter: char,
}

/// Anritsu begins each row with `P_` and its number.
fn without_label(line: &str) -> &str {
    let rest = line
        .trim_start_matches(['"', ' '])
        .strip_prefix(['P', 'p'])
        .and_then(|rest| rest.strip_prefix('_'));
    let rest = rest
        .map(|rest| rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == '"' || c == ' '));
    rest.and_then(|rest| rest.strip_prefix([',', ';', '=', '\t', '|']))
        .unwrap_or(line)
}

impl<'a> Lines<'a> {
    /// Takes the delimiter by which most lines are rows of numbers.
    pub fn new(text: &'a Text) -> Self {
        let all: Vec<_> = (1..)
            .zip(text.content.lines())
            .filter(|(_, line)| !is_blank(line))
            .collect();
        let mut lines = Self {
            text,
            all,
            delimiter: ',',
        };
        let sample = || (0..lines.all.len()).step_by(lines.all.len() / 400 + 1);
        let rows = |delimiter: char| {
            sample()
                .filter(|&index| lines.values_by(index, delimiter).is_some())
                .count()
        };
        lines.delimiter = DELIMITERS
            .into_iter()
            .rev()
            .max_by_key(|&delimiter| rows(delimiter))
            .unwrap_or(',');
        lines
    }

    fn row_by(&self, index: usize, delimiter: char) -> Row<'a> {
        let (number, line) = self.all[index];
        Row::split(self.text, number, without_label(line), delimiter)
    }

    pub fn row(&self, index: usize) -> Row<'a> {
        self.row_by(index, self.delimiter)
    }

    fn values_by(&self, index: usize, delimiter: char) -> Option<Vec<Value<'a>>> {
        let line = self.all[index].1;
        if line.len() > 100 * MAX_CELLS_IN_A_ROW {
            return None;
        }
        let mut values: Vec<Value> = Vec::new();
        for (cell, text) in self
            .row_by(index, delimiter)
            .cells
            .into_iter()
            .enumerate()
            .filter(|(_, c)| !c.is_empty())
        {
            let is_row = values.len() >= 2;
            match (value(text), values.last_mut()) {
                (Some((number, unit)), _) => values.push(Value { cell, number, unit }),
                (None, Some(last)) if last.unit.is_empty() && is_unit(text) => last.unit = text,
                _ if is_row && text.starts_with(char::is_alphabetic) => {}
                _ => return None,
            }
        }
        (2..=MAX_CELLS_IN_A_ROW)
            .contains(&values.len())
            .then_some(values)
    }

    /// The numbers of a line that holds two or more, and before them nothing but their units. Later text is a remark.
    pub fn values(&self, index: usize) -> Option<Vec<Value<'a>>> {
        self.values_by(index, self.delimiter)
    }

    /// Whether a line that is no row of numbers was meant to be one.
    fn is_damaged_row(&self, index: usize, delimiter: char) -> bool {
        let cells = self.row_by(index, delimiter).cells;
        let is_number = |cell: &&str| value(cell).is_some();
        let line = self.all[index].1;
        without_label(line) != line
            || !is_comment(line)
                && cells.first().is_some_and(|first| {
                    is_number(first) || !is_name(first) && cells.iter().skip(1).any(is_number)
                })
    }

    fn damage_by(&self, index: usize, delimiter: char) -> FormatError {
        let row = self.row_by(index, delimiter);
        let wrong = row
            .cells
            .iter()
            .position(|cell| !cell.is_empty() && value(cell).is_none() && !is_unit(cell));
        match wrong.map(|cell| (cell, row.number(cell))) {
            Some((_, Err(error))) => error,
            _ => row.error(
                row.cells.len(),
                "this row needs a frequency and a level".into(),
                None,
            ),
        }
    }

    pub fn damage(&self, index: usize) -> FormatError {
        self.damage_by(index, self.delimiter)
    }

    /// Every run of rows. A broken row beside or within one is an error, as the trace would silently end there.
    pub fn blocks(&self) -> Result<Vec<Block>, FormatError> {
        let mut blocks: Vec<Block> = Vec::new();
        for index in (0..self.all.len()).filter(|&index| self.values(index).is_some()) {
            // A remark between two rows does not end their trace, unless it names the next.
            let is_remark = |between: usize| {
                is_comment(self.all[between].1)
                    && !self.all[between].1.to_lowercase().contains("trace")
            };
            match blocks.last_mut() {
                Some(block) if (block.end..index).all(is_remark) => block.end = index + 1,
                _ => blocks.push(index..index + 1),
            }
        }
        let longest = blocks.iter().map(Block::len).max().unwrap_or(0);
        for block in blocks
            .iter()
            .filter(|block| block.len() > 1 || longest == 1)
        {
            // A title may be a lone number, such as a serial number.
            let before = block
                .start
                .checked_sub(1)
                .filter(|&before| self.all[before].1.contains(self.delimiter));
            let after = Some(block.end).filter(|&after| after < self.all.len());
            if let Some(index) = before
                .into_iter()
                .chain(after)
                .find(|&i| self.is_damaged_row(i, self.delimiter))
            {
                return Err(self.damage(index));
            }
        }
        // Traces have a name or settings between them. One line of anything else is a row.
        for pair in blocks
            .windows(2)
            .filter(|pair| pair[1].start == pair[0].end + 1)
        {
            let cells = self.row(pair[0].end).cells;
            if cells.iter().any(|cell| value(cell).is_some())
                && !cells[0].to_lowercase().starts_with("trace")
            {
                return Err(self.damage(pair[0].end));
            }
        }
        blocks.retain(|block| block.len() > 1);
        if blocks.is_empty() {
            let last = self
                .all
                .len()
                .checked_sub(1)
                .filter(|&last| self.values(last).is_none());
            let delimiter = last.map_or(',', |last| cells::delimiter(self.all[last].1));
            return Err(
                match last.filter(|&last| self.is_damaged_row(last, delimiter)) {
                    Some(last) => self.damage_by(last, delimiter),
                    None => FormatError::content(
                        &self.text.name,
                        "it has no two rows of a frequency and a level",
                    ),
                },
            );
        }
        Ok(blocks)
    }

    /// Refuses a block whose commas or points could be read in two ways. `headings` is the number of its named columns.
    pub fn check_marks(&self, block: &Block, headings: usize) -> Result<(), FormatError> {
        let rows = || {
            block
                .clone()
                .filter(|&index| !is_comment(self.all[index].1))
                .map(|index| self.row(index))
        };
        let has = |mark: char| rows().any(|row| row.cells.iter().any(|cell| cell.contains(mark)));
        let (has_points, has_commas) = (has('.'), has(','));
        let splits = matches!(self.delimiter, ',' | ' ');
        for row in rows() {
            let is_torn_off = |index: usize| {
                let digits = row.cells[index]
                    .bytes()
                    .take_while(u8::is_ascii_digit)
                    .count();
                splits && index > 0 && digits == 3 && row.cells[index].starts_with('0')
            };
            let is_unsure = |index: usize| {
                let cell = row.cells[index];
                is_torn_off(index) || has_points && has_commas && may_be_grouped(cell)
            };
            if let Some(index) = (0..row.cells.len()).find(|&index| is_unsure(index)) {
                return Err(row.grouping_error(index));
            }
        }
        let numbers = self.values(block.start).map_or(0, |values| values.len());
        if self.delimiter == ',' && !has_points && !has_commas && numbers > headings.max(2) {
            let help = "save the table with decimal points, or with semicolons between its columns";
            let problem = "the commas here may be decimal commas, or may part columns".to_owned();
            return Err(self.row(block.start).error(2, problem, Some(help)));
        }
        Ok(())
    }
}
