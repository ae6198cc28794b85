//! Diagrams and traces as NumPy archives. Unlike the CSV, these keep the measuring conditions.

use std::io::{self, Cursor, Read, Seek, Write};

use npyz::{AutoSerialize, NpyFile, Order, WriterBuilder};
use zip::{CompressionMethod, ZipArchive, ZipWriter, result::ZipError, write::SimpleFileOptions};

use super::FormatError;
use crate::{
    data::{AverageType, Conditions, Diagram, MAX_CELLS, Trace},
    units::is_real,
};

const FORMAT: f64 = 1.0;

struct Writer<W: Write + Seek>(ZipWriter<W>);

impl<W: Write + Seek> Writer<W> {
    fn new(out: W, rbw_hz: Option<f64>, overload: bool) -> io::Result<Self> {
        let mut writer = Self(ZipWriter::new(out));
        writer.scalar("format", Some(FORMAT))?;
        writer.scalar("rbw_hz", rbw_hz)?;
        writer.scalar("overload", Some(f64::from(overload)))?;
        Ok(writer)
    }

    fn array<T: AutoSerialize + Copy>(&mut self, name: &str, shape: &[usize], values: &[T]) -> io::Result<()> {
        let shape: Vec<u64> = shape.iter().map(|&length| length as u64).collect();
        let mut bytes = Vec::new();
        let mut array = npyz::WriteOptions::new().default_dtype().shape(&shape).writer(&mut bytes).begin_nd()?;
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
    let (rows, columns, conditions) = (diagram.f1().len(), diagram.columns().len(), diagram.conditions);
    let mut writer = Writer::new(out, conditions.rbw_hz, conditions.overload)?;
    writer.array("f1_hz", &[rows], diagram.f1())?;
    writer.array(&format!("{}_hz", diagram.column_name()), &[columns], diagram.columns())?;
    writer.array("level_dbm", &[rows, columns], diagram.levels())?;
    writer.scalar("tuned_hz", conditions.tuned_hz)?;
    writer.scalar("power_averaged", Some(f64::from(conditions.average_type == AverageType::Power)))?;
    writer.finish()
}

pub fn write_trace(trace: &Trace, out: impl Write + Seek) -> io::Result<()> {
    let mut writer = Writer::new(out, trace.rbw_hz, trace.overload)?;
    writer.array("frequency_hz", &[trace.levels().len()], trace.frequencies())?;
    writer.array("level_dbm", &[trace.levels().len()], trace.levels())?;
    writer.finish()
}

/// An array's shape, and its values in row order.
type Array = (Vec<u64>, Vec<f64>);

struct Reader<'a>(ZipArchive<Cursor<&'a [u8]>>);

impl Reader<'_> {
    fn array(&mut self, name: &str) -> io::Result<Option<Array>> {
        let file = match self.0.by_name(&format!("{name}.npy")) {
            Err(ZipError::FileNotFound) => return Ok(None),
            file => NpyFile::new(io::BufReader::new(file?))?,
        };
        let shape = file.shape().to_vec();
        let count = shape.iter().try_fold(1_u64, |count, &length| count.checked_mul(length));
        if count.is_none_or(|count| count > MAX_CELLS as u64) {
            return Err(io::Error::other(format!("`{name}` has more than the limit of {MAX_CELLS} values")));
        }
        let by_columns = file.order() == Order::Fortran;
        let mut values = numbers(file).map_err(|error| io::Error::other(format!("`{name}`: {error}")))?;
        if let (true, &[rows, columns]) = (by_columns, &shape[..]) {
            values = (0..rows * columns).map(|i| values[(i % columns * rows + i / columns) as usize]).collect();
        }
        Ok(Some((shape, values)))
    }

    fn required(&mut self, name: &str) -> io::Result<Array> {
        let missing = format!("it has no array `{name}`: a diagram needs f1_hz, fr_hz (or f2_hz) and level_dbm");
        self.array(name)?.ok_or_else(|| io::Error::other(missing))
    }

    fn scalar(&mut self, name: &str) -> io::Result<Option<f64>> {
        Ok(self.array(name)?.and_then(|(_, values)| values.first().copied()).filter(|value| value.is_finite()))
    }

    fn diagram(&mut self) -> io::Result<Diagram> {
        if let Some(format) = self.scalar("format")?.filter(|&format| format > FORMAT) {
            return Err(io::Error::other(format!("it has format {format}, which needs a newer rimlab")));
        }
        let f1 = self.required("f1_hz")?.1;
        let f2 = self.array("f2_hz")?;
        let power_averaged = self.scalar("power_averaged")? == Some(1.0);
        let conditions = Conditions {
            two_tone: f2.is_some(),
            tuned_hz: self.scalar("tuned_hz")?,
            rbw_hz: self.scalar("rbw_hz")?.filter(|&hz| hz > 0.0),
            average_type: if power_averaged { AverageType::Power } else { AverageType::Log },
            overload: self.scalar("overload")? == Some(1.0),
        };
        let columns = f2.map_or_else(|| self.required("fr_hz"), Ok)?.1;
        let (shape, levels) = self.required("level_dbm")?;
        if shape != [f1.len() as u64, columns.len() as u64] {
            let expected = [f1.len(), columns.len()];
            return Err(io::Error::other(format!("level_dbm has the shape {shape:?}, but its axes need {expected:?}")));
        }
        let levels = levels.into_iter().map(|level| if is_real(level) { level as f32 } else { f32::NAN }).collect();
        Diagram::new(f1, columns, levels, conditions).map_err(io::Error::other)
    }
}

fn numbers<R: Read>(file: NpyFile<R>) -> io::Result<Vec<f64>> {
    macro_rules! try_types {
        ($file:ident: $($number:ty),*) => {$(
            let $file = match $file.try_data::<$number>() {
                Ok(values) => return values.map(|value| value.map(|value| value as f64)).collect(),
                Err(file) => file,
            };
        )*};
    }
    try_types!(file: f32, f64, i64, i32, i16, u64, u32);
    Err(io::Error::other(format!("its type {} is not a real number", file.dtype().descr())))
}

pub fn read_diagram(name: &str, bytes: &[u8]) -> Result<Diagram, FormatError> {
    let read = || Reader(ZipArchive::new(Cursor::new(bytes))?).diagram();
    read().map_err(|error| FormatError::Content { file: name.to_owned(), problem: error.to_string() })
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
        };
        let diagram = Diagram::new(vec![1.0, 2.0], vec![3.0], vec![-70.25, -3.0], conditions).unwrap();
        let mut bytes = Cursor::new(Vec::new());
        write_diagram(&diagram, &mut bytes).unwrap();
        assert_eq!(read_diagram("d.npz", bytes.get_ref()).unwrap(), diagram);
        assert!(read_diagram("d.npz", &bytes.get_ref()[..200]).is_err());
    }
}
