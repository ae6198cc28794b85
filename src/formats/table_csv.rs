//! Tables with named columns, as CSV.

use std::io::{self, Write};

use super::{
    FormatError, Text,
    cells::{self, Row},
};
use crate::{data::Trace, units::parse_number};

/// The columns of a table of numbers.
#[derive(Debug, PartialEq)]
pub struct Columns {
    /// From the header, or else their numbers from 1.
    pub names: Vec<String>,
    pub values: Vec<Vec<f64>>,
}

/// Reads numbers, under an optional header and title. After the first row of numbers, every row must be one.
pub fn read(text: &Text) -> Result<Columns, FormatError> {
    let lines: Vec<(usize, &str)> = cells::lines(text).collect();
    let is_numbers = |row: &Row| {
        row.cells.len() >= 2 && (0..row.cells.len()).all(|index| row.number(index).is_ok())
    };
    let first = lines
        .iter()
        .enumerate()
        .find_map(|(index, &(number, line))| {
            // In `1,5 2,5` the commas are decimal ones.
            let delimiters = [cells::delimiter(line), ' '].into_iter();
            delimiters
                .into_iter()
                .find(|&delimiter| is_numbers(&Row::split(text, number, line, delimiter)))
                .map(|delimiter| (index, delimiter))
        });
    let Some((first, delimiter)) = first else {
        return Err(text.error(
            1,
            1,
            format!("{} has no row of two or more numbers", text.name),
            None,
        ));
    };
    let rows: Vec<Row> = lines
        .iter()
        .map(|&(number, line)| Row::split(text, number, line, delimiter))
        .collect();
    let width = rows[first].cells.len();
    // A row above that begins with a number is no header, but a row of data with a flaw. So is
    // one just above that has any, unless it is a setting: a name and then its value.
    let is_flawed = |(index, row): (usize, &Row)| {
        let is_last_of_data = index + 1 == first && (1..width).any(|cell| row.number(cell).is_ok());
        row.cells.len() >= 2
            && (row.number(0).is_ok() || is_last_of_data && !cells::is_name(row.cells[0]))
    };
    let first = rows[..first]
        .iter()
        .enumerate()
        .position(is_flawed)
        .unwrap_or(first);
    let header = first
        .checked_sub(1)
        .map(|index| &rows[index].cells)
        .filter(|header| header.len() == width);
    let names = (0..width)
        .map(|i| header.map_or_else(|| (i + 1).to_string(), |header| header[i].to_owned()))
        .collect();
    let mut values = vec![Vec::new(); width];
    for row in &rows[first..] {
        if row.cells.len() > width {
            return Err(row.error(
                width,
                format!(
                    "this row has {} cells, but the first has {width}",
                    row.cells.len()
                ),
                None,
            ));
        }
        for (index, column) in values.iter_mut().enumerate() {
            column.push(row.number_or_gap(index)?);
        }
    }
    Ok(Columns { names, values })
}

/// Writes the rows. Text that a spreadsheet would run as a formula gets a leading apostrophe.
pub fn write<R: IntoIterator<Item: AsRef<str>>>(
    rows: impl IntoIterator<Item = R>,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(out);
    for row in rows {
        for cell in row {
            let cell = cell.as_ref();
            let formula =
                cell.trim_start().starts_with(['=', '+', '-', '@']) && parse_number(cell).is_none();
            if formula || cell.starts_with(['\t', '\r']) {
                writer.write_field(format!("'{cell}"))
            } else {
                writer.write_field(cell)
            }?;
        }
        writer.write_record(None::<&[u8]>)?;
    }
    writer.flush()
}

pub fn write_trace(trace: &Trace, out: &mut impl Write) -> io::Result<()> {
    let points = trace
        .frequencies()
        .iter()
        .zip(trace.levels())
        .map(|(hz, dbm)| [hz.to_string(), dbm.to_string()]);
    write(
        [["frequency_hz", "level_dbm"].map(String::from)]
            .into_iter()
            .chain(points),
        out,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_with_or_without_a_header_in_any_dialect() {
        let saved = [
            "-1.5\t2\n3\t4\n",
            "Unit 7\nin;out\n-1,5;2\n\n3;4",
            "# note\n  -1,5   2\n 3 4",
            "in,out\r\n-1.5,2\r\n3,4,",
        ];
        for content in saved {
            assert_eq!(
                read(&Text::new("t", content)).unwrap().values,
                [[-1.5, 3.0], [2.0, 4.0]],
                "{content}"
            );
        }
        assert_eq!(
            read(&Text::new("t", saved[1])).unwrap().names,
            ["in", "out"]
        );
        assert!(
            ["1,2\n3,x", "1,x\n3,4", "1,2\n3,4,5", "a,b"]
                .iter()
                .all(|content| read(&Text::new("t", content)).is_err())
        );
    }

    #[test]
    fn text_never_becomes_a_formula_and_numbers_stay_numbers() {
        let mut bytes = Vec::new();
        write([["=1+1", "-3.5", "a,\"b\""].map(String::from)], &mut bytes).unwrap();
        assert_eq!(
            String::from_utf8(bytes).unwrap(),
            "'=1+1,-3.5,\"a,\"\"b\"\"\"\n"
        );
    }
}
