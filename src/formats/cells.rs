//! Rows of numbers in delimited text, in the dialects that spreadsheets write.

use super::{FormatError, Text};
use crate::units::{is_real, parse_number};

/// One line of a table. Quotes are dropped, and so are empty cells at its end.
pub struct Row<'a> {
    text: &'a Text,
    line: &'a str,
    pub number: usize,
    delimiter: char,
    pub cells: Vec<&'a str>,
}

impl<'a> Row<'a> {
    /// A space as `delimiter` stands for any run of white space.
    pub fn split(text: &'a Text, number: usize, line: &'a str, delimiter: char) -> Self {
        let mut quoted = false;
        let ends_cell = |c: char| {
            quoted ^= c == '"';
            !quoted && (c == delimiter || delimiter == ' ' && c == '\t')
        };
        let cells = line.split(ends_cell).map(|cell| cell.trim().trim_matches('"').trim());
        let mut cells: Vec<&str> = cells.filter(|cell| delimiter != ' ' || !cell.is_empty()).collect();
        while cells.last() == Some(&"") {
            cells.pop();
        }
        Self { text, line, number, delimiter, cells }
    }

    /// The number in a cell. A comma inside it is a decimal comma, unless it could be grouping.
    pub fn number(&self, index: usize) -> Result<f64, FormatError> {
        let cell = self.cells.get(index).copied().unwrap_or_default();
        if let Some(value) = parse_number(cell) {
            return Ok(value);
        }
        let decimal = parse_number(&cell.replacen(',', ".", 1));
        let maybe_grouped = self.delimiter == ',' && cell.split_once(',').is_some_and(|(_, tail)| tail.len() == 3);
        decimal.filter(|_| !maybe_grouped).ok_or_else(|| {
            let help = cell.contains([',', ' ', '\'']).then_some("write numbers without thousands separators");
            let problem =
                if cell.is_empty() { "a number is missing".into() } else { format!("`{cell}` is not a number") };
            self.error(index, problem, help)
        })
    }

    /// NaN for an empty cell, a word for a missing value, or one of SCPI's markers.
    pub fn number_or_gap(&self, index: usize) -> Result<f64, FormatError> {
        let cell = self.cells.get(index).copied().unwrap_or_default();
        if ["", "nan", "-inf", "na", "n/a", "#n/a"].iter().any(|gap| cell.eq_ignore_ascii_case(gap)) {
            return Ok(f64::NAN);
        }
        self.number(index).map(|value| if is_real(value) { value } else { f64::NAN })
    }

    pub fn error(&self, index: usize, problem: String, help: Option<&str>) -> FormatError {
        let offset =
            self.cells.get(index).map_or(self.line.len(), |cell| cell.as_ptr().addr() - self.line.as_ptr().addr());
        self.text.error(self.number, self.line[..offset].chars().count() + 1, problem, help)
    }
}

/// The lines that hold something other than a `#` comment, numbered from 1.
pub fn lines(text: &Text) -> impl Iterator<Item = (usize, &str)> {
    let blank = |line: &str| line.chars().all(|c| c.is_whitespace() || matches!(c, ',' | ';' | '"' | '|'));
    (1..).zip(text.content.lines()).filter(move |(_, line)| !blank(line) && !line.trim_start().starts_with('#'))
}

/// The delimiter of a line of numbers or headings. A comma is one only when nothing else is,
/// because it may be a decimal comma.
pub fn delimiter(line: &str) -> char {
    [';', '\t', '|', ','].into_iter().find(|&c| line.trim().contains(c)).unwrap_or(' ')
}
