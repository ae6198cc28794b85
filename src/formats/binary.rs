//! Names a binary file for what it is, so that nobody looks for a mistake in its "text".

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use super::{FormatError, workbook};

/// Text has hardly any control characters. Random bytes have one in nine.
const MOST_CONTROL_SHARE: f64 = 0.03;
const HEAD_BYTES: usize = 2048;

/// How each kind of file begins.
const KINDS: [(&[u8], &str); 17] = [
    (
        b"\xd0\xcf\x11\xe0",
        "an old Office file, or a workbook with a password",
    ),
    (b"PK\x03\x04", "a zip archive"),
    (b"PK\x05\x06", "a zip archive"),
    (b"\x89PNG", "a picture"),
    (b"\xff\xd8\xff", "a picture"),
    (b"GIF8", "a picture"),
    (b"II*\0", "a picture"),
    (b"%PDF", "a PDF"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"7z\xbc\xaf", "a 7-Zip archive"),
    (b"\x93NUMPY", "a single NumPy array without its axes"),
    (b"MATLAB 5", "a MATLAB file"),
    (b"MATLAB 7", "a MATLAB file"),
    (b"\x89HDF", "an HDF5 file"),
    (b"TDSm", "a LabVIEW TDMS file"),
    (b"SQLite format", "an SQLite database"),
    (b"\x7fELF", "a program"),
];

fn kind(bytes: &[u8]) -> Option<&'static str> {
    if workbook::is_workbook(bytes) {
        return Some("a workbook");
    }
    if let Some((_, kind)) = KINDS.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Some(kind);
    }
    let head = &bytes[..bytes.len().min(HEAD_BYTES)];
    // Instruments pad their text with NULs, and terminals add escapes.
    let is_odd = |byte: &&u8| byte.is_ascii_control() && !b"\0\t\n\x0c\r\x1a\x1b".contains(byte);
    let odd = head.iter().filter(is_odd).count();
    let is_binary = odd > 3 && odd as f64 > MOST_CONTROL_SHARE * head.len() as f64;
    (is_binary && marked_encoding(bytes).is_none()).then_some("a binary file")
}

/// `way_out` ends the message.
pub fn refuse(name: &str, bytes: &[u8], way_out: &str) -> Result<(), FormatError> {
    kind(bytes).map_or(Ok(()), |kind| {
        Err(FormatError::content(
            name,
            format!("it is {kind}, {way_out}"),
        ))
    })
}

pub(super) fn marked_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    Encoding::for_bom(bytes)
        .map(|(encoding, _)| encoding)
        .or_else(|| unmarked_utf16(bytes))
}

/// Mostly ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(256)];
    let zeros = |first: usize| {
        head.iter()
            .skip(first)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    match (zeros(0), zeros(1)) {
        (0, odd) if odd > head.len() / 4 => Some(UTF_16LE),
        (even, 0) if even > head.len() / 4 => Some(UTF_16BE),
        _ => None,
    }
}
