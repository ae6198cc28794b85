//! Tables with named columns, as CSV.

use std::io::{self, Write};

use crate::{data::Trace, units::parse_number};

/// Writes the rows. Text that a spreadsheet would run as a formula gets a leading apostrophe.
pub fn write<R: IntoIterator<Item = String>>(
    rows: impl IntoIterator<Item = R>,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(out);
    for row in rows {
        writer.write_record(row.into_iter().map(|cell| {
            let formula = cell.trim_start().starts_with(['=', '+', '-', '@']) && parse_number(&cell).is_none();
            if formula || cell.starts_with(['\t', '\r']) { format!("'{cell}") } else { cell }
        }))?;
    }
    writer.flush()
}

pub fn write_trace(trace: &Trace, out: &mut impl Write) -> io::Result<()> {
    let points = trace.frequencies().iter().zip(trace.levels()).map(|(hz, dbm)| [hz.to_string(), dbm.to_string()]);
    write([["frequency_hz", "level_dbm"].map(String::from)].into_iter().chain(points), out)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_never_becomes_a_formula_and_numbers_stay_numbers() {
        let mut bytes = Vec::new();
        write([["=1+1", "-3.5", "a,\"b\""].map(String::from)], &mut bytes).unwrap();
        assert_eq!(String::from_utf8(bytes).unwrap(), "'=1+1,-3.5,\"a,\"\"b\"\"\"\n");
    }
}
