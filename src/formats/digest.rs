//! SHA-256, as lower-case hexadecimal.

use std::{fs::File, io::Read, path::Path};

use ring::digest::{Context, SHA256};

use super::FormatError;

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn of_bytes(bytes: impl AsRef<[u8]>) -> String {
    hex(ring::digest::digest(&SHA256, bytes.as_ref()).as_ref())
}

pub fn of_file(path: &Path) -> Result<String, FormatError> {
    let read = || {
        let (mut file, mut context, mut buffer) =
            (File::open(path)?, Context::new(&SHA256), vec![0; 1 << 16]);
        loop {
            match file.read(&mut buffer)? {
                0 => return Ok(hex(context.finish().as_ref())),
                count => context.update(&buffer[..count]),
            }
        }
    };
    read().map_err(|source| FormatError::Read {
        path: path.to_owned(),
        source,
    })
}
