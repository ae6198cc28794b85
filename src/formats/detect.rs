//! Tells from its content what a data file is, and reads it.

use std::path::Path;

use super::{
    FormatError, Text, diagram_csv,
    export::{self, Export},
    long_csv, npz, read_bytes,
    touchstone::{self, Network},
    trace_folder::{self, Interferer},
};
use crate::data::{Diagram, Trace};

/// What the user says about a file, over what the file says.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Hints {
    /// The power of ten of a trace's frequencies.
    pub frequency_exponent: Option<i32>,
    pub level_unit: Option<String>,
    /// Which of several traces, from 1.
    pub trace: Option<usize>,
    pub f1: Option<Interferer>,
}

#[derive(Debug)]
pub enum Content {
    Export(Export),
    /// From a NumPy archive.
    Trace(Trace),
    Network(Network),
    /// With the name of its form, and what had to be assumed.
    Diagram(Diagram, &'static str, Vec<String>),
}

impl Content {
    pub fn read(path: &Path, hints: &Hints) -> Result<Self, FormatError> {
        if path.is_dir() {
            let mut assumed = Vec::new();
            return Ok(Self::Diagram(
                trace_folder::read(path, hints, &mut assumed)?,
                "folder of traces",
                assumed,
            ));
        }
        let name = path.display().to_string();
        let content = Self::of_bytes(&name, read_bytes(path)?, hints)?;
        // A correction that has no effect must not seem to have had one.
        let is_hinted = hints.frequency_exponent.is_some()
            || hints.level_unit.is_some()
            || hints.trace.is_some();
        if is_hinted && !matches!(content, Self::Export(_)) {
            let problem = format!(
                "it is {}, and a unit or a trace can be chosen only in an analyzer's export",
                content.noun()
            );
            return Err(FormatError::content(&name, problem));
        }
        Ok(content)
    }

    pub fn of_bytes(name: &str, bytes: Vec<u8>, hints: &Hints) -> Result<Self, FormatError> {
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06") {
            return npz::read(name, &bytes);
        }
        if let Some(kind) = binary_kind(&bytes) {
            return Err(FormatError::content(
                name,
                format!("it is {kind}, which rimlab does not read: save the data as CSV"),
            ));
        }
        let text = Text::decode(name, bytes);
        if diagram_csv::is_matrix(&text) {
            Ok(Self::Diagram(
                diagram_csv::read(&text)?,
                "matrix CSV",
                Vec::new(),
            ))
        } else if let Some(header) = long_csv::Header::find(&text) {
            Ok(Self::Diagram(
                long_csv::read(&text, &header)?,
                "long table",
                Vec::new(),
            ))
        } else if touchstone::is_touchstone(&text) {
            touchstone::read(&text).map(Self::Network)
        } else {
            export::read(&text, hints).map(Self::Export)
        }
    }

    pub fn noun(&self) -> &'static str {
        match self {
            Self::Export(_) | Self::Trace(_) => "a single trace",
            Self::Network(_) => "a Touchstone file",
            Self::Diagram(..) => "a diagram",
        }
    }

    fn is_not(&self, path: &Path, wanted: &str) -> FormatError {
        FormatError::content(
            &path.display().to_string(),
            format!("it is {}, not {wanted}", self.noun()),
        )
    }
}

fn binary_kind(bytes: &[u8]) -> Option<&'static str> {
    let kinds: [(&[u8], &str); 7] = [
        (
            b"\xd0\xcf\x11\xe0",
            "an Excel workbook or another Office file",
        ),
        (b"\x89PNG", "a picture"),
        (b"\xff\xd8\xff", "a picture"),
        (b"%PDF", "a PDF"),
        (b"\x1f\x8b", "compressed with gzip"),
        (b"\x93NUMPY", "a single NumPy array without its axes"),
        (b"MATLAB", "a MATLAB file"),
    ];
    kinds
        .iter()
        .find(|(start, _)| bytes.starts_with(start))
        .map(|(_, kind)| *kind)
}

/// A diagram in any of its forms, and what had to be assumed.
pub fn read_diagram(path: &Path, hints: &Hints) -> Result<(Diagram, Vec<String>), FormatError> {
    const WANTED: &str = "a diagram, which is a table headed `f1_hz\\fr_hz` or `f1_hz,fr_hz,level_dbm`, a .npz, or a folder of traces";
    if hints.f1.is_some() && path.is_file() {
        return Err(FormatError::content(
            &path.display().to_string(),
            "f1 can be given only for a folder of traces",
        ));
    }
    match Content::read(path, hints)? {
        Content::Diagram(diagram, _, assumed) => Ok((diagram, assumed)),
        other => Err(other.is_not(path, WANTED)),
    }
}

/// A trace in dBm, and what had to be assumed.
pub fn read_trace(path: &Path, hints: &Hints) -> Result<(Trace, Vec<String>), FormatError> {
    match Content::of_bytes(&path.display().to_string(), read_bytes(path)?, hints)? {
        Content::Export(export) => Ok((export.to_trace()?, export.assumed)),
        Content::Trace(trace) => Ok((trace, Vec::new())),
        other => Err(other.is_not(path, "a trace")),
    }
}
