//! Tables with named columns, as CSV.

use std::io::{self, Write};

use super::{
    FormatError, Text,
    table::{Column, Measure, Table},
};
use crate::{data::Trace, units::parse_number};

/// The columns of a table of numbers.
#[derive(Debug, PartialEq)]
pub struct Columns {
    /// From the header, or else their numbers from 1.
    pub names: Vec<String>,
    pub values: Vec<Vec<f64>>,
}

/// The columns of numbers, as they are written. [`Table`] knows their units too.
pub fn read(text: &Text) -> Result<Columns, FormatError> {
    let table = Table::read(text, None, 2, "keep each in a file of its own")?;
    let columns = || {
        table
            .columns
            .iter()
            .filter(|column| column.measure != Measure::Text)
    };
    Ok(Columns {
        names: columns().map(Column::name).collect(),
        values: columns()
            .map(|column| table.numbers(column))
            .collect::<Result<_, _>>()?,
    })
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
