//! A diagram as a long table, `f1_hz,fr_hz,level_dbm`, of every point or only of the peaks.

use super::{
    FormatError, Text,
    cells::{self, Row},
    symbols,
};
use crate::{
    data::{Conditions, Diagram, MAX_CELLS, Peak},
    units::scaled,
};

/// A row with fewer points is no trace.
const LEAST_IN_A_TRACE: usize = 16;

/// Where the three columns stand, and the powers of ten of the two frequencies.
pub struct Header {
    line: usize,
    delimiter: char,
    cells: [usize; 3],
    width: usize,
    exponents: [i32; 2],
    two_tone: bool,
}

impl Header {
    /// The columns may stand in any order among others, and be written like `f1 (MHz)`.
    pub fn find(text: &Text) -> Option<Self> {
        let lines = (1..)
            .zip(text.content.lines())
            .take(200)
            .filter(|(_, line)| line.len() < 2000);
        lines.into_iter().find_map(|(number, line)| {
            let (line, delimiter) = (line.trim_start_matches(['#', ' ']), cells::delimiter(line));
            let names: Vec<String> = Row::split(text, number, line, delimiter)
                .cells
                .iter()
                .map(|name| name.to_lowercase())
                .collect();
            let frequency = |wanted: &str| {
                let exponent = |name: &String| {
                    symbols::heading_exponent(name.replacen("f_", "f", 1).strip_prefix(wanted)?)
                };
                names
                    .iter()
                    .enumerate()
                    .find_map(|(index, name)| Some((index, exponent(name)?)))
            };
            let level = names.iter().position(|name| {
                symbols::heading_level(name).is_some_and(|unit| unit == "dBm")
                    && name.starts_with("level")
            })?;
            let (f1, second) = (frequency("f1")?, frequency("f2"));
            let across = second.or(frequency("fr"))?;
            Some(Self {
                line: number,
                delimiter,
                cells: [f1.0, across.0, level],
                width: names.len(),
                exponents: [f1.1, across.1],
                two_tone: second.is_some(),
            })
        })
    }
}

pub fn read(text: &Text, header: &Header) -> Result<Diagram, FormatError> {
    text.check_lines(MAX_CELLS)?;
    let mut points: Vec<(Peak, usize)> = Vec::new();
    let lines = cells::lines(text).filter(|(number, _)| *number > header.line);
    // A second header may repeat the units.
    for (number, line) in lines.skip_while(|(_, line)| !line.contains(char::is_numeric)) {
        let row = Row::split(text, number, line, header.delimiter);
        row.check_width(header.width)?;
        let [f1_hz, fr_hz] = [0, 1].map(|axis| {
            match scaled(row.number(header.cells[axis])?, header.exponents[axis]) {
                hz @ 0.0..1e15 => Ok(hz),
                hz => Err(row.error(
                    header.cells[axis],
                    format!("{hz} Hz cannot be a frequency"),
                    None,
                )),
            }
        });
        points.push((
            Peak {
                f1_hz: f1_hz?,
                fr_hz: fr_hz?,
                dbm: row.level(header.cells[2])?,
            },
            number,
        ));
    }
    points.sort_by(|a, b| {
        a.0.f1_hz
            .total_cmp(&b.0.f1_hz)
            .then(a.0.fr_hz.total_cmp(&b.0.fr_hz))
    });
    let conditions = Conditions {
        two_tone: header.two_tone,
        ..Conditions::default()
    };
    let rows: Vec<&[(Peak, usize)]> = points.chunk_by(|a, b| a.0.f1_hz == b.0.f1_hz).collect();
    let diagram = if header.two_tone || are_traces(&rows) {
        let repeated = points
            .windows(2)
            .find(|pair| (pair[0].0.f1_hz, pair[0].0.fr_hz) == (pair[1].0.f1_hz, pair[1].0.fr_hz));
        if let Some([(_, first), (_, again)]) = repeated {
            return Err(text.error(
                *again,
                1,
                format!("this point is also in line {first}"),
                None,
            ));
        }
        let trace = |row: &&[(Peak, usize)]| {
            (
                row[0].0.f1_hz,
                row.iter().map(|(point, _)| point.fr_hz).collect(),
                row.iter().map(|(point, _)| point.dbm).collect(),
            )
        };
        Diagram::of_rows(rows.iter().map(trace).collect(), conditions)
    } else {
        Diagram::of_peaks(points.iter().map(|(peak, _)| *peak).collect())
    };
    diagram.map_err(|error| FormatError::content(&text.name, error))
}

/// Whether the rows are whole traces: long ones that share their frequencies, or step evenly through their own.
fn are_traces(rows: &[&[(Peak, usize)]]) -> bool {
    let mut columns: Vec<f64> = rows
        .iter()
        .flat_map(|row| row.iter().map(|(point, _)| point.fr_hz))
        .collect();
    let points = columns.len();
    columns.sort_by(f64::total_cmp);
    columns.dedup();
    let is_even = |row: &[(Peak, usize)]| {
        let usual = (row[row.len() - 1].0.fr_hz - row[0].0.fr_hz) / (row.len() - 1) as f64;
        row.len() >= 4 * LEAST_IN_A_TRACE
            && row
                .windows(2)
                .all(|pair| pair[1].0.fr_hz - pair[0].0.fr_hz < 1.5 * usual)
    };
    columns.len() >= LEAST_IN_A_TRACE && 2 * points >= rows.len() * columns.len()
        || 2 * rows.iter().filter(|row| is_even(row)).count() > rows.len()
}
