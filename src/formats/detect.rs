//! Tells from its content what a data file is, and reads it.

use std::path::Path;

use super::{
    Content, FormatError, Hints, Text, diagram_csv, export, long_csv, npz, read_bytes, touchstone,
    trace_folder, workbook,
};
use crate::data::{Diagram, Trace};

impl Content {
    pub fn read(path: &Path, hints: &Hints) -> Result<Self, FormatError> {
        if path.is_dir() {
            let mut assumed = Vec::new();
            return Ok(Self::Diagram(
                trace_folder::read(path, hints, read_trace, &mut assumed)?,
                "folder of traces",
                assumed,
            ));
        }
        Self::of_bytes(&path.display().to_string(), read_bytes(path)?, hints)
    }

    pub fn of_bytes(name: &str, bytes: Vec<u8>, hints: &Hints) -> Result<Self, FormatError> {
        Self::detect(name, bytes, hints, false)
    }

    /// Where a diagram is wanted, a table that is no other kind of file is taken for a long one.
    fn detect(
        name: &str,
        bytes: Vec<u8>,
        hints: &Hints,
        wants_diagram: bool,
    ) -> Result<Self, FormatError> {
        let is_archive = bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06");
        if is_archive && !workbook::is_workbook(&bytes) {
            return npz::read(name, &bytes)?.unless_hinted(name, hints);
        }
        let text = Text::of_table(name, bytes)?;
        let long_table = || {
            let mut assumed = Vec::new();
            let content = Self::Diagram(
                long_csv::read(&text, hints, &mut assumed)?,
                "long table",
                assumed,
            );
            content.unless_hinted(
                name,
                &Hints {
                    trace: hints.trace,
                    ..Hints::default()
                },
            )
        };
        if diagram_csv::is_matrix(&text) {
            Self::Diagram(diagram_csv::read(&text)?, "matrix CSV", Vec::new())
                .unless_hinted(name, hints)
        } else if hints.columns.is_some() || long_csv::is_long_table(&text) {
            long_table()
        } else if touchstone::is_touchstone(&text) {
            Self::Network(touchstone::read(&text)?).unless_hinted(name, hints)
        } else if wants_diagram {
            diagram_csv::check_corner(&text)?;
            export::read(&text, hints)
                .map(Self::Export)
                .or_else(|_| long_table())
        } else {
            export::read(&text, hints)
                .map(Self::Export)
                .or_else(|error| diagram_csv::check_corner(&text).and(Err(error)))
        }
    }

    /// A correction that has no effect must not seem to have had one.
    fn unless_hinted(self, name: &str, hints: &Hints) -> Result<Self, FormatError> {
        let Hints {
            frequency_exponent,
            level_unit,
            trace,
            columns,
            ..
        } = hints;
        if frequency_exponent.is_none()
            && level_unit.is_none()
            && trace.is_none()
            && columns.is_none()
        {
            return Ok(self);
        }
        let problem = format!(
            "it is {}, and a unit or a trace can be chosen only in an analyzer's export, or a unit and columns in a long table",
            self.noun()
        );
        Err(FormatError::content(name, problem))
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

/// A diagram in any of its forms, and what had to be assumed.
pub fn read_diagram(path: &Path, hints: &Hints) -> Result<(Diagram, Vec<String>), FormatError> {
    const WANTED: &str = "a diagram, which is a table headed `f1_hz\\fr_hz` or `f1_hz,fr_hz,level_dbm`, a .npz, or a folder of traces; --columns names other headings";
    if hints.f1.is_some() && path.is_file() {
        return Err(FormatError::content(
            &path.display().to_string(),
            "f1 can be given only for a folder of traces",
        ));
    }
    let content = if path.is_dir() {
        Content::read(path, hints)
    } else {
        Content::detect(&path.display().to_string(), read_bytes(path)?, hints, true)
    };
    match content? {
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
