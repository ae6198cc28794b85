//! Rows of numbers in delimited text, in the dialects that spreadsheets write.

use super::{FormatError, Text, symbols};
use crate::units::{is_real, parse_number};

/// In the order in which they win a tie.
pub const DELIMITERS: [char; 5] = [';', '\t', '|', ',', ' '];
pub const SPLIT_NUMBERS: &str =
    "a decimal comma also parts columns: save the table with decimal points, or with semicolons";
/// No analyzer reads outside this range, in dBm: such a cell is not a level.
pub const PLAUSIBLE: std::ops::RangeInclusive<f64> = -400.0..=150.0;
/// More cells than a row of any table has. The rest of a longer line is left in its last cell.
const MAX_CELLS_IN_A_ROW: usize = 5_000_000;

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
        let mut quotes_left = line.bytes().filter(|&byte| byte == b'"').count();
        let (mut quoted, mut previous) = (false, delimiter);
        let ends_cell = |c: char| {
            if c == '"' {
                quotes_left -= 1;
                // An inch mark opens no cell, and neither does a quote that nothing closes.
                quoted = !quoted && quotes_left > 0 && !previous.is_alphanumeric();
            }
            previous = c;
            !quoted && (c == delimiter || delimiter == ' ' && c == '\t')
        };
        let cells = line
            .splitn(MAX_CELLS_IN_A_ROW, ends_cell)
            .map(|cell| cell.trim().trim_matches('"').trim());
        let mut cells: Vec<&str> = cells
            .filter(|cell| delimiter != ' ' || !cell.is_empty())
            .collect();
        while cells.last() == Some(&"") {
            cells.pop();
        }
        Self {
            text,
            line,
            number,
            delimiter,
            cells,
        }
    }

    /// The number in a cell. A comma inside it is a decimal comma, unless it could be grouping.
    pub fn number(&self, index: usize) -> Result<f64, FormatError> {
        let cell = self.cells.get(index).copied().unwrap_or_default();
        if let Some(value) = parse_number(cell) {
            return Ok(value);
        }
        let decimal = parse_number(&cell.replacen(',', ".", 1));
        let maybe_grouped = self.delimiter == ','
            && cell
                .split_once(',')
                .is_some_and(|(_, tail)| tail.len() == 3);
        decimal.filter(|_| !maybe_grouped).ok_or_else(|| {
            let is_grouped =
                parse_number(&cell.replace([',', '.', ' ', '\'', '\u{a0}', '\u{202f}'], ""))
                    .is_some();
            let help = is_grouped.then_some("write numbers without thousands separators");
            let problem = if cell.is_empty() {
                "a number is missing".into()
            } else {
                format!("`{cell}` is not a number")
            };
            self.error(index, problem, help)
        })
    }

    /// NaN for an empty cell, a word for a missing value, or one of SCPI's markers.
    pub fn number_or_gap(&self, index: usize) -> Result<f64, FormatError> {
        let cell = self.cells.get(index).copied().unwrap_or_default();
        if ["", "nan", "-inf", "na", "n/a", "#n/a"]
            .iter()
            .any(|gap| cell.eq_ignore_ascii_case(gap))
        {
            return Ok(f64::NAN);
        }
        self.number(index)
            .map(|value| if is_real(value) { value } else { f64::NAN })
    }

    pub fn level(&self, index: usize) -> Result<f32, FormatError> {
        match self.number_or_gap(index)? {
            value if value.is_nan() || PLAUSIBLE.contains(&value) => Ok(value as f32),
            value => Err(self.error(index, format!("{value} cannot be a level in dBm"), None)),
        }
    }

    /// Empty cells at the end of a full row are missing values. A row cut short is damage.
    pub fn check_width(&self, width: usize) -> Result<(), FormatError> {
        let count = match self.cells.len() {
            count if count < width => {
                (self.line.matches(self.delimiter).count() + 1).clamp(count, width)
            }
            count => count,
        };
        if count == width {
            return Ok(());
        }
        let help = (count > width && self.delimiter == ',').then_some(SPLIT_NUMBERS);
        Err(self.error(
            count.min(width),
            format!("this row has {count} cells, but the header has {width}"),
            help,
        ))
    }

    pub fn grouping_error(&self, index: usize) -> FormatError {
        let problem = format!(
            "`{}` may be part of a number with thousands separators",
            self.cells[index]
        );
        self.error(
            index,
            problem,
            Some("save the numbers without thousands separators"),
        )
    }

    pub fn error(&self, index: usize, problem: String, help: Option<&str>) -> FormatError {
        let offset = self.cells.get(index).map_or(self.line.len(), |cell| {
            cell.as_ptr().addr() - self.line.as_ptr().addr()
        });
        self.text.error(
            self.number,
            self.line[..offset].chars().count() + 1,
            problem,
            help,
        )
    }
}

/// A cell's number, and the unit after it. A word for a missing value gives NaN.
pub fn value(cell: &str) -> Option<(f64, &str)> {
    if ["nan", "-inf", "#n/a", "n/a", "--", "---"]
        .iter()
        .any(|gap| cell.eq_ignore_ascii_case(gap))
    {
        return Some((f64::NAN, ""));
    }
    let digits =
        cell.trim_end_matches(|c: char| c.is_alphabetic() || matches!(c, '/' | '\u{fffd}'));
    let unit = &cell[digits.len()..];
    let number = parse_number(digits).or_else(|| parse_number(&digits.replacen(',', ".", 1)))?;
    let is_known =
        unit.is_empty() || symbols::cell_exponent(unit).is_some() || symbols::is_unit(unit);
    is_known.then_some((if is_real(number) { number } else { f64::NAN }, unit))
}

/// Whether a point or a comma in it stands where a thousands separator would.
pub fn may_be_grouped(cell: &str) -> bool {
    cell.split_once(['.', ',']).is_some_and(|(head, tail)| {
        (1..=3).contains(&head.len())
            && tail.len() == 3
            && tail.bytes().all(|byte| byte.is_ascii_digit())
    })
}

/// Whether a line holds nothing but what parts or wraps cells, or a rule under a header.
pub fn is_blank(line: &str) -> bool {
    let is_frame = |c: char| c.is_whitespace() || matches!(c, ',' | ';' | '"' | '|' | '`');
    let is_rule =
        || line.chars().all(|c| is_frame(c) || "-=+:_─".contains(c)) && !line.contains([',', ';']);
    line.chars().all(is_frame) || is_rule()
}

/// A row that begins with a spreadsheet's error, such as `#DIV/0!`, is no comment.
pub fn is_comment(line: &str) -> bool {
    let line = line.trim_start_matches([' ', '\t', '"']);
    let is_error = || {
        [
            "#DIV/0", "#N/A", "#NAME?", "#NUM!", "#REF!", "#VALUE!", "#NULL!",
        ]
        .iter()
        .any(|error| line.starts_with(error))
    };
    line.starts_with(['#', '!', '%']) && !is_error()
}

/// Whether a cell could be the name of a setting: words, perhaps with a small number, as in `Trace 1`.
pub fn is_name(cell: &str) -> bool {
    cell.starts_with(char::is_alphabetic)
        && cell.chars().filter(|c| c.is_numeric()).count() < 3
        && !["inf", "infinity", "nan", "na", "n/a"].contains(&cell.to_lowercase().as_str())
}

/// The lines that hold something other than a comment, numbered from 1.
pub fn lines(text: &Text) -> impl Iterator<Item = (usize, &str)> {
    (1..)
        .zip(text.content.lines())
        .filter(|(_, line)| !is_blank(line) && !is_comment(line))
}

/// The delimiter of a line of numbers or headings. A comma is one only when nothing else is,
/// because it may be a decimal comma.
pub fn delimiter(line: &str) -> char {
    [';', '\t', '|', ',']
        .into_iter()
        .find(|&c| line.trim().contains(c))
        .unwrap_or(' ')
}
