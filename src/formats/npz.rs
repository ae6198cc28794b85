//! Diagrams and traces as NumPy archives. Unlike the CSV, these keep the measuring conditions.

use std::io::{self, Cursor, Read, Seek, Write};

use npyz::{AutoSerialize, NpyFile, Order, WriterBuilder};
use zip::{CompressionMethod, ZipArchive, ZipWriter, result::ZipError, write::SimpleFileOptions};

use super::{Content, FormatError};
use crate::{
    data::{AverageType, Conditions, Diagram, MAX_CELLS, Trace},
    units::is_real,
};

const FORMAT: f64 = 1.0;
/// The longest axis or trace. With the limit on cells, it bounds what a small archive can unpack to.
const MAX_AXIS: usize = 5_000_000;
const MAX_HEADER_BYTES: usize = 1000;

struct Writer<W: Write + Seek>(ZipWriter<W>);

impl<W: Write + Seek> Writer<W> {
    fn new(out: W, rbw_hz: Option<f64>, overload: bool) -> io::Result<Self> {
        let mut writer = Self(ZipWriter::new(out));
        writer.scalar("format", Some(FORMAT))?;
        writer.scalar("rbw_hz", rbw_hz)?;
        writer.scalar("overload", Some(f64::from(overload)))?;
        Ok(writer)
    }

    fn array<T: AutoSerialize + Copy>(
        &mut self,
        name: &str,
        shape: &[usize],
        values: &[T],
    ) -> io::Result<()> {
        let shape: Vec<u64> = shape.iter().map(|&length| length as u64).collect();
        let mut bytes = Vec::new();
        let mut array = npyz::WriteOptions::new()
            .default_dtype()
            .shape(&shape)
            .writer(&mut bytes)
            .begin_nd()?;
        array.extend(values.iter().copied())?;
        array.finish()?;
        // Noise does not compress.
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        self.0.start_file(format!("{name}.npy"), options)?;
        self.0.write_all(&bytes)
    }

    fn scalar(&mut self, name: &str, value: Option<f64>) -> io::Result<()> {
        value.map_or(Ok(()), |value| self.array(name, &[], &[value]))
    }

    fn finish(self) -> io::Result<()> {
        self.0.finish()?.flush()
    }
}

pub fn write_diagram(diagram: &Diagram, out: impl Write + Seek) -> io::Result<()> {
    let (rows, columns, conditions) = (
        diagram.f1().len(),
        diagram.columns().len(),
        diagram.conditions,
    );
    let mut writer = Writer::new(out, conditions.rbw_hz, conditions.overload)?;
    writer.array("f1_hz", &[rows], diagram.f1())?;
    writer.array(
        &format!("{}_hz", diagram.column_name()),
        &[columns],
        diagram.columns(),
    )?;
    writer.array("level_dbm", &[rows, columns], diagram.levels())?;
    writer.scalar("grid_rows", conditions.grid_rows.map(|rows| rows as f64))?;
    writer.scalar("only_peaks", conditions.only_peaks.then_some(1.0))?;
    writer.scalar("tuned_hz", conditions.tuned_hz)?;
    writer.scalar(
        "power_averaged",
        Some(f64::from(conditions.average_type == AverageType::Power)),
    )?;
    writer.finish()
}

pub fn write_trace(trace: &Trace, out: impl Write + Seek) -> io::Result<()> {
    let mut writer = Writer::new(out, trace.rbw_hz, trace.overload)?;
    writer.array("frequency_hz", &[trace.levels().len()], trace.frequencies())?;
    writer.array("level_dbm", &[trace.levels().len()], trace.levels())?;
    writer.finish()
}

/// An array's shape, and its values in row order.
type Array<T> = (Vec<u64>, Vec<T>);

struct Reader<'a>(ZipArchive<Cursor<&'a [u8]>>);

/// Reads the header ahead, because the parser would allocate whatever length it claims, and recurse as deep as it nests.
fn with_modest_header(mut entry: impl Read) -> io::Result<impl Read> {
    let mut head = Vec::new();
    entry
        .by_ref()
        .take(12 + MAX_HEADER_BYTES as u64)
        .read_to_end(&mut head)?;
    let (start, length) = match head[..] {
        [_, _, _, _, _, _, 1, _, a, b, ..] => (10, u16::from_le_bytes([a, b]).into()),
        [_, _, _, _, _, _, _, _, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        _ => (0, usize::MAX),
    };
    let header = head.get(start..).and_then(|rest| rest.get(..length));
    if header.is_none_or(|header| header.iter().filter(|byte| b"([{".contains(byte)).count() > 2) {
        return Err(io::Error::other("its header is not that of a plain array"));
    }
    Ok(Cursor::new(head).chain(entry))
}

impl Reader<'_> {
    fn array<T: Copy>(
        &mut self,
        name: &str,
        limit: usize,
        keep: fn(f64) -> T,
    ) -> io::Result<Option<Array<T>>> {
        let entry = match self.0.by_name(&format!("{name}.npy")) {
            Err(ZipError::FileNotFound) => return Ok(None),
            entry => entry?,
        };
        let read = || {
            let file = NpyFile::new(io::BufReader::new(with_modest_header(entry)?))?;
            let shape = file.shape().to_vec();
            let count = shape
                .iter()
                .try_fold(1_u64, |count, &length| count.checked_mul(length));
            if count.is_none_or(|count| count > limit as u64) {
                return Err(io::Error::other(format!(
                    "it has more than the limit of {limit} values"
                )));
            }
            let by_columns = file.order() == Order::Fortran;
            let mut values = numbers(file, keep)?;
            if let (true, &[rows, columns]) = (by_columns, &shape[..]) {
                values = (0..rows * columns)
                    .map(|i| values[(i % columns * rows + i / columns) as usize])
                    .collect();
            }
            Ok(Some((shape, values)))
        };
        read().map_err(|error: io::Error| io::Error::other(format!("`{name}`: {error}")))
    }

    fn axis(&mut self, name: &str) -> io::Result<Option<Vec<f64>>> {
        Ok(self
            .array(name, MAX_AXIS, |hz| hz)?
            .map(|(_, values)| values))
    }

    fn scalar(&mut self, name: &str) -> io::Result<Option<f64>> {
        let array = self.array(name, 1, |value| value)?;
        Ok(array
            .and_then(|(_, values)| values.first().copied())
            .filter(|value| value.is_finite()))
    }

    fn content(&mut self) -> io::Result<Content> {
        if let Some(format) = self.scalar("format")?.filter(|&format| format > FORMAT) {
            return Err(io::Error::other(format!(
                "it has format {format}, which needs a newer rimlab"
            )));
        }
        let missing = |name: &str| {
            io::Error::other(format!(
                "it has no array `{name}`: a diagram has f1_hz, fr_hz (or f2_hz) and level_dbm, and a trace frequency_hz and level_dbm"
            ))
        };
        let (f1, f2) = (self.axis("f1_hz")?, self.axis("f2_hz")?);
        let power_averaged = self.scalar("power_averaged")? == Some(1.0);
        let conditions = Conditions {
            two_tone: f2.is_some(),
            tuned_hz: self.scalar("tuned_hz")?,
            rbw_hz: self.scalar("rbw_hz")?.filter(|&hz| hz > 0.0),
            average_type: if power_averaged {
                AverageType::Power
            } else {
                AverageType::Log
            },
            overload: self.scalar("overload")? == Some(1.0),
            grid_rows: self.scalar("grid_rows")?.map(|rows| rows as usize),
            only_peaks: self.scalar("only_peaks")? == Some(1.0),
        };
        let (across, lacking) = if f1.is_some() {
            ("fr_hz", "fr_hz")
        } else {
            ("frequency_hz", "f1_hz")
        };
        let columns = f2.map_or_else(|| self.axis(across)?.ok_or_else(|| missing(lacking)), Ok)?;
        let limit = if f1.is_some() { MAX_CELLS } else { MAX_AXIS };
        let levels = self.array("level_dbm", limit, |level| {
            if is_real(level) {
                level as f32
            } else {
                f32::NAN
            }
        })?;
        let (shape, levels) = levels.ok_or_else(|| missing("level_dbm"))?;
        let expected: Vec<u64> = f1
            .iter()
            .chain([&columns])
            .map(|axis| axis.len() as u64)
            .collect();
        if shape != expected {
            return Err(io::Error::other(format!(
                "level_dbm has the shape {shape:?}, but its axes need {expected:?}"
            )));
        }
        let is_trace = f1.is_none();
        let diagram = Diagram::new(f1.unwrap_or(vec![0.0]), columns, levels, conditions)
            .map_err(io::Error::other)?;
        if is_trace {
            return diagram
                .trace(0)
                .map(Content::Trace)
                .map_err(io::Error::other);
        }
        Ok(Content::Diagram(diagram, "NumPy archive", Vec::new()))
    }
}

fn numbers<R: Read, T>(file: NpyFile<R>, keep: fn(f64) -> T) -> io::Result<Vec<T>> {
    macro_rules! try_types {
        ($file:ident: $($number:ty),*) => {$(
            let $file = match $file.try_data::<$number>() {
                Ok(values) => return values.map(|value| value.map(|value| keep(value as f64))).collect(),
                Err(file) => file,
            };
        )*};
    }
    try_types!(file: f32, f64, i64, i32, i16, i8, u64, u32, u16, u8);
    match file.try_data::<bool>() {
        Ok(values) => values
            .map(|value| value.map(|value| keep(value.into())))
            .collect(),
        Err(file) => Err(io::Error::other(format!(
            "its type {} is not a real number",
            file.dtype().descr()
        ))),
    }
}

pub fn read(name: &str, bytes: &[u8]) -> Result<Content, FormatError> {
    let mut archive =
        ZipArchive::new(Cursor::new(bytes)).map_err(|error| FormatError::content(name, error))?;
    if archive.by_name("xl/workbook.xml").is_ok() || archive.by_name("content.xml").is_ok() {
        return Err(FormatError::content(
            name,
            "it is a workbook, which rimlab does not read: save the sheet as CSV",
        ));
    }
    Reader(archive)
        .content()
        .map_err(|error| FormatError::content(name, error))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_diagram_comes_back_with_its_conditions() {
        let conditions = Conditions {
            two_tone: true,
            tuned_hz: Some(5e6),
            rbw_hz: Some(1e3),
            average_type: AverageType::Power,
            overload: true,
            only_peaks: false,
            grid_rows: Some(7),
        };
        let diagram =
            Diagram::new(vec![1.0, 2.0], vec![3.0], vec![-70.25, -3.0], conditions).unwrap();
        let mut bytes = Cursor::new(Vec::new());
        write_diagram(&diagram, &mut bytes).unwrap();
        assert!(
            matches!(read("d.npz", bytes.get_ref()), Ok(Content::Diagram(again, ..)) if again == diagram)
        );
        assert!(read("d.npz", &bytes.get_ref()[..200]).is_err());
    }
}
