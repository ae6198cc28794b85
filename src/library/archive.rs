//! Reads a zip, tar or tar.gz archive into memory. Nothing in it names a place on the disk until it has been checked.

use std::io::{self, Cursor, Read};

use super::tree::{MAX_BYTES, MAX_FILES, Refusal, Tree};

fn add(tree: &mut Tree, path: &str, is_file: bool, content: impl Read) -> io::Result<()> {
    if !is_file {
        return Err(io::Error::other(Refusal::NotAFile(path.into())));
    }
    let mut bytes = Vec::new();
    content.take(tree.room() + 1).read_to_end(&mut bytes)?;
    tree.add(path.trim_start_matches("./"), bytes)
        .map_err(io::Error::other)
}

fn from_tar(stream: impl Read) -> io::Result<Tree> {
    // Also bounds what is not kept, such as the headers.
    let (mut tree, mut archive) = (
        Tree::default(),
        tar::Archive::new(stream.take(MAX_BYTES + 4096 * MAX_FILES as u64)),
    );
    for entry in archive.entries()? {
        let entry = entry?;
        let (kind, path) = (
            entry.header().entry_type(),
            String::from_utf8_lossy(&entry.path_bytes()).into_owned(),
        );
        if !kind.is_dir() && !kind.is_pax_global_extensions() {
            add(&mut tree, &path, kind.is_file(), entry)?;
        }
    }
    Ok(tree)
}

fn from_zip(bytes: &[u8]) -> io::Result<Tree> {
    let (mut tree, mut archive) = (Tree::default(), zip::ZipArchive::new(Cursor::new(bytes))?);
    for index in 0..archive.len() {
        let entry = archive.by_index(index)?;
        // Some programs on Windows write backslashes.
        let path = String::from_utf8_lossy(entry.name_raw()).replace('\\', "/");
        if !path.ends_with('/') {
            add(&mut tree, &path, !entry.is_symlink(), entry)?;
        }
    }
    Ok(tree)
}

pub fn unpack(bytes: &[u8]) -> io::Result<Tree> {
    match bytes {
        [b'P', b'K', ..] => from_zip(bytes),
        [0x1f, 0x8b, ..] => from_tar(flate2::read::MultiGzDecoder::new(bytes)),
        _ if bytes.get(257..262) == Some(b"ustar") => from_tar(bytes),
        _ => Err(io::Error::other("it is not a zip, tar or tar.gz archive")),
    }
}
