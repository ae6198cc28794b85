//! A diagram as a matrix: the corner cell `f1_hz\fr_hz`, the column frequencies, then a row per f1.

use std::io::{self, Write};

use rayon::prelude::*;

use super::{
    FormatError, Text,
    cells::{self, Row},
    symbols,
};
use crate::{
    data::{Conditions, Diagram, MAX_CELLS},
    units::scaled,
};

/// The least count of frequencies by which a line with no corner cell is known for a matrix's header.
const LEAST_COLUMNS: usize = 8;

/// What the corner cell says.
#[derive(Clone, Copy)]
struct Corner {
    two_tone: bool,
    /// The powers of ten of f1 and of the columns.
    exponents: [i32; 2],
}

/// `None` if the line is not the header.
fn corner(line: &str) -> Option<Corner> {
    let cell: String = line
        .chars()
        .take(80)
        .take_while(|c| !",;\t|".contains(*c))
        .collect();
    let cell = cell
        .to_lowercase()
        .replace('/', "\\")
        .replace(['"', '_', ' ', '(', ')', '[', ']'], "");
    let (rows, columns) = cell.split_once('\\')?;
    // Where spaces part the cells, the first frequency follows.
    let unit = |rest: &str| symbols::frequency_exponent(rest.get(..rest.find("hz")? + 2)?);
    let (two_tone, rest) = columns
        .strip_prefix("f2")
        .map(|rest| (true, rest))
        .or(columns.strip_prefix("fr").map(|rest| (false, rest)))?;
    Some(Corner {
        two_tone,
        exponents: [unit(rows.strip_prefix("f1")?)?, unit(rest)?],
    })
}

/// The error for a matrix whose corner cell does not say what its axes are.
pub(super) fn check_corner(text: &Text) -> Result<(), FormatError> {
    let Some((number, line)) = cells::lines(text).next() else {
        return Ok(());
    };
    let row = Row::split(text, number, line, cells::delimiter(line));
    let axis: Result<Vec<f64>, _> = (1..row.cells.len()).map(|cell| row.number(cell)).collect();
    if row.number(0).is_err() && axis.is_ok_and(|axis| axis.len() >= LEAST_COLUMNS && axis[0] > 1.0)
    {
        let help = "write `f1_hz\\fr_hz` there, or the like with kHz, MHz or GHz; two-tone: `f1_hz\\f2_hz`";
        return Err(row.error(
            0,
            "the corner cell of this matrix does not name its axes and their units".into(),
            Some(help),
        ));
    }
    Ok(())
}

pub fn is_matrix(text: &Text) -> bool {
    text.content
        .lines()
        .take(200)
        .any(|line| corner(line).is_some())
}

pub fn read(text: &Text) -> Result<Diagram, FormatError> {
    let mut lines = cells::lines(text);
    let Some((
        number,
        line,
        Corner {
            two_tone,
            exponents,
        },
    )) = lines.find_map(|(number, line)| Some((number, line, corner(line)?)))
    else {
        let help = "a diagram's first cell is `f1_hz\\fr_hz` (two-tone: `f1_hz\\f2_hz`), followed by the column frequencies";
        return Err(text.error(
            1,
            1,
            format!("{} is not a diagram: it has no header row", text.name),
            Some(help),
        ));
    };
    let delimiter = cells::delimiter(line);
    let header = Row::split(text, number, line, delimiter);
    let columns = (1..header.cells.len())
        .map(|i| header.number(i).map(|number| scaled(number, exponents[1])))
        .collect::<Result<Vec<_>, _>>()?;
    let lines: Vec<(usize, &str)> = lines.take(MAX_CELLS / columns.len().max(16) + 1).collect();
    Diagram::check_size(lines.len(), columns.len().max(16))
        .map_err(|error| FormatError::content(&text.name, error))?;
    let read_row = |&(number, line): &(usize, &str)| {
        if let Some(plain) = plain_row(line, delimiter, columns.len()) {
            return Ok(plain);
        }
        let row = Row::split(text, number, line, delimiter);
        row.check_width(header.cells.len())?;
        Ok((
            row.number(0)?,
            (1..header.cells.len())
                .map(|index| row.level(index))
                .collect::<Result<Vec<_>, _>>()?,
        ))
    };
    // Collected whole, so that of several flaws the first is reported.
    let rows: Vec<Result<(f64, Vec<f32>), FormatError>> = lines.par_iter().map(read_row).collect();
    let (f1, rows): (Vec<f64>, Vec<Vec<f32>>) = rows.into_iter().collect::<Result<_, _>>()?;
    let conditions = Conditions {
        two_tone,
        ..Conditions::default()
    };
    let f1 = f1
        .into_iter()
        .map(|number| scaled(number, exponents[0]))
        .collect();
    Diagram::new(f1, columns, rows.concat(), conditions)
        .map_err(|error| FormatError::content(&text.name, error))
}

/// A row of nothing but plain levels, as nearly all are, without the work that any other needs.
fn plain_row(line: &str, delimiter: char, columns: usize) -> Option<(f64, Vec<f32>)> {
    let (f1, rest) = line.split_once(delimiter)?;
    let (mut levels, mut rest) = (Vec::with_capacity(columns), rest.as_bytes());
    loop {
        let (level, after) = plain_level(rest)?;
        levels.push(level);
        match after.split_first() {
            Some((&byte, next)) if char::from(byte) == delimiter => rest = next,
            Some(_) => return None,
            None => break,
        }
    }
    (levels.len() == columns)
        .then_some((f1.parse().ok().filter(|hz: &f64| hz.is_finite())?, levels))
}

/// The level at the start, and what follows it. Up to 15 digits over a power of ten round just as parsing them would.
fn plain_level(bytes: &[u8]) -> Option<(f32, &[u8])> {
    let (sign, mut rest) = bytes
        .strip_prefix(b"-")
        .map_or((1.0, bytes), |digits| (-1.0, digits));
    let (mut whole, mut divisor, mut digits) = (0_i64, 0_i64, 0);
    while let Some((&byte, next)) = rest.split_first() {
        match byte {
            b'0'..=b'9' if digits < 15 => {
                (whole, divisor, digits) = (
                    10 * whole + i64::from(byte - b'0'),
                    10 * divisor,
                    digits + 1,
                )
            }
            b'.' if divisor == 0 => divisor = 1,
            _ => break,
        }
        rest = next;
    }
    let dbm = sign * whole as f64 / divisor.max(1) as f64;
    (digits > 0 && cells::PLAUSIBLE.contains(&dbm)).then_some((dbm as f32, rest))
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
    fn the_quick_way_gives_what_parsing_does_or_nothing() {
        for cell in ["-72.125", "0.1", "-.5", "17.", "-99.99999999999", "-0"] {
            assert_eq!(
                plain_row(&format!("5,{cell}"), ',', 1),
                Some((5.0, vec![cell.parse::<f64>().unwrap() as f32]))
            );
        }
        assert!(
            ["", "-", ".", "1.2.3", "1e1", "999"]
                .iter()
                .all(|cell| plain_row(&format!("5,{cell}"), ',', 1).is_none())
        );
    }

    #[test]
    fn gaps_and_scpi_markers_are_missing_levels() {
        let diagram = parse("f1_hz\\fr_hz,10,20,30\n1,9.91E37,NaN,\n").unwrap();
        assert!(diagram.levels().iter().all(|level| level.is_nan()));
    }

    #[test]
    fn damage_is_reported_with_its_place() {
        assert!(
            parse("f1_hz\\fr_hz,10,20\n1,-1,oops\n")
                .unwrap_err()
                .contains("d.csv:2:6")
        );
        assert!(
            parse("f1_hz\\fr_hz,10,20\n1,-1\n")
                .unwrap_err()
                .contains("2 cells, but the header has 3")
        );
        assert!(
            parse("f1_hz\\fr_hz,10,10\n1,-1,-2\n")
                .unwrap_err()
                .contains("stands twice")
        );
        assert!(parse("").unwrap_err().contains("no header row"));
    }
}
