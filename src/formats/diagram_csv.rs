//! A diagram as a matrix: the corner cell `f1_hz\fr_hz`, the column frequencies, then a row per f1.

use std::io::{self, Write};

use super::{
    FormatError, Text,
    cells::{self, Row},
};
use crate::data::{Conditions, Diagram};

/// No analyzer reads outside this range, in dBm: such a cell is not a level.
const PLAUSIBLE: std::ops::RangeInclusive<f64> = -400.0..=150.0;

/// Whether the line is the header, and if so whether of a two-tone diagram.
fn header_kind(line: &str) -> Option<bool> {
    let start: String = line.chars().filter(|c| !c.is_whitespace() && *c != '"').take(11).collect();
    match start.to_lowercase().replace('/', "\\").as_str() {
        "f1_hz\\fr_hz" => Some(false),
        "f1_hz\\f2_hz" => Some(true),
        _ => None,
    }
}

pub fn read(text: &Text) -> Result<Diagram, FormatError> {
    let mut lines = cells::lines(text);
    let Some((number, line, two_tone)) = lines.find_map(|(number, line)| Some((number, line, header_kind(line)?)))
    else {
        let help =
            "a diagram's first cell is `f1_hz\\fr_hz` (two-tone: `f1_hz\\f2_hz`), followed by the column frequencies";
        return Err(text.error(1, 1, format!("{} is not a diagram: it has no header row", text.name), Some(help)));
    };
    let delimiter = cells::delimiter(line);
    let header = Row::split(text, number, line, delimiter);
    let columns = (1..header.cells.len()).map(|i| header.number(i)).collect::<Result<Vec<_>, _>>()?;
    let (mut f1, mut levels) = (Vec::new(), Vec::new());
    for (number, line) in lines {
        let row = Row::split(text, number, line, delimiter);
        // Empty cells at the end of a full row are missing levels. A row cut short is damage.
        let count = row.cells.len().max(line.matches(delimiter).count().saturating_add(1).min(header.cells.len()));
        if count != header.cells.len() {
            let problem = format!("this row has {} levels, but the header has {} columns", count - 1, columns.len());
            return Err(row.error(count.min(header.cells.len()), problem, None));
        }
        f1.push(row.number(0)?);
        Diagram::check_size(f1.len(), columns.len()).map_err(|error| FormatError::data(&text.name, error))?;
        for index in 1..count {
            levels.push(level(&row, index)?);
        }
    }
    let conditions = Conditions { two_tone, ..Conditions::default() };
    Diagram::new(f1, columns, levels, conditions).map_err(|error| FormatError::data(&text.name, error))
}

fn level(row: &Row, index: usize) -> Result<f32, FormatError> {
    match row.number_or_gap(index)? {
        value if value.is_nan() || PLAUSIBLE.contains(&value) => Ok(value as f32),
        value => Err(row.error(index, format!("{value} cannot be a level in dBm"), None)),
    }
}

pub fn write(diagram: &Diagram, out: &mut impl Write) -> io::Result<()> {
    write!(out, "f1_hz\\{}_hz", diagram.column_name())?;
    for column in diagram.columns() {
        write!(out, ",{column}")?;
    }
    for (index, f1) in diagram.f1().iter().enumerate() {
        write!(out, "\n{f1}")?;
        for level in diagram.row(index) {
            write!(out, ",{level}")?;
        }
    }
    writeln!(out)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::Diagnostic;

    const CLEAN: &str = "f1_hz\\fr_hz,10,20\n1,-1.5,-2\n2,-3,-4.25\n";

    fn parse(content: &str) -> Result<Diagram, String> {
        read(&Text::new("d.csv", content)).map_err(|error| Diagnostic::from(error).to_string())
    }

    #[test]
    fn what_is_written_reads_back() {
        let mut bytes = Vec::new();
        write(&parse(CLEAN).unwrap(), &mut bytes).unwrap();
        assert_eq!(String::from_utf8(bytes).unwrap(), CLEAN);
    }

    #[test]
    fn a_trip_through_a_spreadsheet_changes_nothing() {
        let saved = [
            "sep=;\nUnit 7;;\n;;\nF1_HZ\\FR_HZ;10;20\n1;−1,5;-2\n\n2;-3;-4,25\n",
            "\"f1_hz\\fr_hz\",\"2E1\",\"1E1\",\n\"2\",\"-4,25\",\"-3\",\n\"1\",\"-2\",\"-1.5\",\n",
            "f1_hz\\fr_hz\t10\t20\r\n1\t-1.5\t-2\r\n2\t-3\t-4.25",
        ];
        for content in saved {
            assert_eq!(parse(content), parse(CLEAN), "{content}");
        }
    }

    #[test]
    fn gaps_and_scpi_markers_are_missing_levels() {
        let diagram = parse("f1_hz\\fr_hz,10,20,30\n1,9.91E37,NaN,\n").unwrap();
        assert!(diagram.levels().iter().all(|level| level.is_nan()));
    }

    #[test]
    fn damage_is_reported_with_its_place() {
        assert!(parse("f1_hz\\fr_hz,10,20\n1,-1,oops\n").unwrap_err().contains("d.csv:2:6"));
        assert!(parse("f1_hz\\fr_hz,10,20\n1,-1\n").unwrap_err().contains("1 levels, but the header has 2"));
        assert!(parse("f1_hz\\fr_hz,10,10\n1,-1,-2\n").unwrap_err().contains("stands twice"));
        assert!(parse("").unwrap_err().contains("no header row"));
    }
}
