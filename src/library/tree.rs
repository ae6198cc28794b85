//! A library's files, in memory, and their hash.

use std::{collections::BTreeMap, fs, path::Path};

use super::{LOCK, Result};
use crate::{
    diagnostic::Diagnostic,
    formats::{self, digest},
};

pub const MAX_BYTES: u64 = 128 << 20;
pub const MAX_FILES: usize = 10_000;
/// What working in a library's folder leaves there.
const LEFT_OUT: [&str; 3] = ["runs", super::VENDOR, LOCK];

fn is_kept(name: &str) -> bool {
    !name.starts_with('.') && !LEFT_OUT.contains(&name)
}

/// Whether the file at this path within a library's folder belongs to the library.
pub fn is_part(path: &str) -> bool {
    path.split('/').all(is_kept)
}

/// Why a file cannot be a part of a library.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("it is over the limit of {} MiB or {MAX_FILES} files", MAX_BYTES >> 20)]
    TooLarge,
    #[error("{0:?} reaches outside its folder")]
    Outside(String),
    #[error("{0:?} is a link or a device, which could reach outside its folder")]
    NotAFile(String),
    #[error("{0:?} is in it twice")]
    Twice(String),
}

#[derive(Clone, Default)]
pub struct Tree {
    files: BTreeMap<String, Vec<u8>>,
    bytes: u64,
}

impl Tree {
    /// How many more bytes it may take.
    pub fn room(&self) -> u64 {
        MAX_BYTES.saturating_sub(self.bytes)
    }

    pub fn add(&mut self, path: &str, bytes: Vec<u8>) -> std::result::Result<(), Refusal> {
        self.bytes += bytes.len() as u64;
        if self.bytes > MAX_BYTES || self.files.len() >= MAX_FILES {
            return Err(Refusal::TooLarge);
        }
        if !formats::stays_inside(path) {
            return Err(Refusal::Outside(path.into()));
        }
        self.files
            .insert(path.to_owned(), bytes)
            .map_or(Ok(()), |_| Err(Refusal::Twice(path.into())))
    }

    pub fn read(folder: &Path) -> Result<Self> {
        let mut tree = Self::default();
        for file in formats::files_below(folder, is_kept)?
            .into_iter()
            .filter(|file| is_part(file))
        {
            let path = folder.join(&file);
            let added = match path.symlink_metadata() {
                Ok(kind) if kind.is_file() => tree.add(&file, formats::read_bytes(&path)?),
                _ => Err(Refusal::NotAFile(file)),
            };
            added.map_err(|problem| {
                Diagnostic::new(format!(
                    "{} cannot be a library: {problem}",
                    folder.display()
                ))
            })?;
        }
        Ok(tree)
    }

    pub fn get(&self, path: &str) -> Option<&[u8]> {
        self.files.get(path).map(Vec::as_slice)
    }

    pub fn has_scripts(&self) -> bool {
        self.files.keys().any(|path| path.ends_with(".rhai"))
    }

    /// The library's own files below a prefix, which is empty or ends in `/`.
    pub fn below(&self, prefix: &str) -> Self {
        let inner = self.files.iter().filter_map(|(path, bytes)| {
            Some((
                path.strip_prefix(prefix)
                    .filter(|path| is_part(path))?
                    .to_owned(),
                bytes.clone(),
            ))
        });
        Self {
            files: inner.collect(),
            bytes: self.bytes,
        }
    }

    /// Without the one folder that an archive usually has around everything.
    pub fn unwrapped(&self) -> Self {
        let mut tops = self
            .files
            .keys()
            .filter(|path| is_part(path) && !path.starts_with("__MACOSX/"))
            .map(|path| path.split_inclusive('/').next().unwrap_or_default());
        self.below(
            tops.next()
                .filter(|&top| top.ends_with('/') && tops.all(|other| other == top))
                .unwrap_or_default(),
        )
    }

    /// The SHA-256 of a line `HASH  PATH` for each file, in order. CRLF counts as LF in text, since
    /// git on Windows changes one into the other.
    pub fn sha256(&self) -> String {
        let line = |(path, bytes): (&String, &Vec<u8>)| {
            let is_dropped = |index: usize| bytes[index..].starts_with(b"\r\n");
            let is_text = !bytes.contains(&0);
            let content: Vec<u8> = (0..bytes.len())
                .filter(|&index| !(is_text && is_dropped(index)))
                .map(|index| bytes[index])
                .collect();
            format!("{}  {path}\n", digest::of_bytes(content))
        };
        digest::of_bytes(self.files.iter().map(line).collect::<String>())
    }

    /// Takes the place of what is at `folder`, once it is whole.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let [partial, old] = ["part", "old"].map(|suffix| folder.with_extension(suffix));
        let failed = |error| Diagnostic::new(format!("cannot write {}: {error}", folder.display()));
        for leftover in [&partial, &old] {
            let _ = fs::remove_dir_all(leftover);
        }
        self.files
            .iter()
            .try_for_each(|(path, bytes)| formats::write_bytes(&partial.join(path), bytes))?;
        if folder.exists() {
            fs::rename(folder, &old).map_err(failed)?;
        }
        fs::rename(&partial, folder).map_err(failed)?;
        let _ = fs::remove_dir_all(old);
        Ok(())
    }
}
