//! Text files in the encodings that editors and spreadsheets save.

use std::path::Path;

use encoding_rs::WINDOWS_1252;

use super::{FormatError, binary, broken_cells, read_at_most, workbook};
use crate::diagnostic::Place;

/// For whatever is not measured data: a script, YAML, JSON or a small table.
const MAX_TEXT_BYTES: u64 = 32 << 20;

/// A decoded file whose lines end in LF, and the name to show for it.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Text {
    pub name: String,
    pub content: String,
}

impl Text {
    pub fn new(name: &str, content: &str) -> Self {
        Self::decode(name, content.into())
    }

    pub fn read(path: &Path) -> Result<Self, FormatError> {
        let (name, bytes) = (
            path.display().to_string(),
            read_at_most(path, MAX_TEXT_BYTES)?,
        );
        binary::refuse(&name, &bytes, "and text is needed here")?;
        Ok(Self::decode(&name, bytes))
    }

    /// A table, as text or in a workbook.
    pub fn read_table(path: &Path) -> Result<Self, FormatError> {
        Self::of_table(
            &path.display().to_string(),
            read_at_most(path, MAX_TEXT_BYTES)?,
        )
    }

    pub fn of_table(name: &str, bytes: Vec<u8>) -> Result<Self, FormatError> {
        if workbook::is_workbook(&bytes) {
            let damaged = |error| {
                FormatError::content(name, format!("this workbook cannot be read: {error}"))
            };
            return Ok(Self::new(
                name,
                &workbook::to_text(&bytes).map_err(damaged)?,
            ));
        }
        binary::refuse(
            name,
            &bytes,
            "which rimlab does not read: save the data as CSV or .xlsx",
        )?;
        let mut text = Self::decode(name, bytes);
        // Chinese and Japanese keyboards give these brackets around a unit.
        for (wide, plain) in [('（', "("), ('）', ")"), ('［', "["), ('］', "]")] {
            if text.content.contains(wide) {
                text.content = text.content.replace(wide, plain);
            }
        }
        let joined = broken_cells::joined(&text.content).map_err(|cell| {
            let help = "remove the line breaks from this cell, or remove the stray quote";
            text.error(cell.line, cell.column, cell.to_string(), Some(help))
        })?;
        if let Some(joined) = joined {
            text.content = joined;
        }
        Ok(text)
    }

    /// Follows a byte-order mark; without one takes UTF-16 or UTF-8 if the bytes are that, and
    /// otherwise Windows-1252. Code pages agree on digits and units, so only prose can suffer.
    pub fn decode(name: &str, bytes: Vec<u8>) -> Self {
        let mut content = match binary::marked_encoding(&bytes) {
            Some(encoding) => encoding.decode(&bytes).0.into_owned(),
            None => String::from_utf8(bytes).unwrap_or_else(|error| not_utf8(name, &error)),
        };
        if content.contains('\r') {
            content = content
                .replace("\r\r\n", "\n")
                .replace("\r\n", "\n")
                .replace('\r', "\n");
        }
        // A repeated mark, the end-of-file byte of DOS, and the padding that instruments leave.
        content.truncate(content.trim_end_matches(['\0', '\x1a']).len());
        content.drain(..content.len() - content.trim_start_matches('\u{feff}').len());
        Self {
            name: name.to_owned(),
            content,
        }
    }

    pub(super) fn check_lines(&self, limit: usize) -> Result<(), FormatError> {
        if self.content.len() > limit
            && self.content.bytes().filter(|&byte| byte == b'\n').count() > limit
        {
            return Err(FormatError::content(
                &self.name,
                format!("it has more than the limit of {limit} lines"),
            ));
        }
        Ok(())
    }

    pub fn place(&self, line: usize, column: usize) -> Place {
        Place::new(&self.name, &self.content, line, column)
    }

    pub fn error(
        &self,
        line: usize,
        column: usize,
        problem: String,
        help: Option<&str>,
    ) -> FormatError {
        FormatError::At {
            place: Box::new(self.place(line, column)),
            problem,
            help: help.map(str::to_owned),
        }
    }
}

/// A code page cannot be told from the bytes, so the guess is made known.
fn not_utf8(name: &str, error: &std::string::FromUtf8Error) -> String {
    let bytes = error.as_bytes();
    let line = 1 + bytes[..error.utf8_error().valid_up_to()]
        .iter()
        .filter(|&&byte| byte == b'\n')
        .count();
    let lossy = String::from_utf8_lossy(bytes);
    let damaged = lossy.matches('\u{fffd}').count();
    let mostly_utf8 = lossy.chars().filter(|c| !c.is_ascii()).count() > 3 * damaged;
    let taken = if mostly_utf8 {
        "a stray byte is replaced"
    } else {
        "it is read as Windows-1252"
    };
    tracing::warn!(
        "{name}:{line}: this is not UTF-8, so {taken}; if a name looks wrong, save the file as UTF-8"
    );
    if mostly_utf8 {
        lossy.into_owned()
    } else {
        // The five bytes that this code page leaves unused are letters in others, and would be control characters here.
        WINDOWS_1252
            .decode(bytes)
            .0
            .replace(|c| ('\u{80}'..'\u{a0}').contains(&c), "\u{fffd}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        let utf16 = |text: &str| {
            text.encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect::<Vec<u8>>()
        };
        let saved = [
            "\u{feff}dwell: 5 µs\r\n".as_bytes().to_vec(),
            utf16("\u{feff}dwell: 5 µs\n"),
            utf16("dwell: 5 µs\n"),
            b"dwell: 5 \xb5s\r\x1a".to_vec(),
        ];
        for bytes in saved {
            assert_eq!(Text::decode("f", bytes).content, "dwell: 5 µs\n");
        }
    }
}
