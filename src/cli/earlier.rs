//! The procedure and the bench of an earlier run, from its journal.

use std::path::{Path, PathBuf};

use crate::{
    bench::BenchFile,
    diagnostic::Diagnostic,
    formats::Text,
    run::{Record, SourceKind},
    script::Program,
};

fn last_copy(record: &Record, kind: SourceKind) -> Result<Text, Diagnostic> {
    record.copies(kind).pop().ok_or_else(|| {
        Diagnostic::new("the run ended before it had begun to measure").help("run it afresh")
    })
}

pub fn bench(record: &Record) -> Result<BenchFile, Diagnostic> {
    let named = [SourceKind::Family, SourceKind::Loss]
        .map(|kind| record.copies(kind))
        .concat();
    BenchFile::from_copies(last_copy(record, SourceKind::Bench)?, &named)
}

pub fn program(record: &Record) -> Result<Program, Diagnostic> {
    Program::from_copies(
        last_copy(record, SourceKind::Script)?,
        record.copies(SourceKind::Import),
        record.libraries.clone(),
    )
}

/// A script or import that is no longer what the run kept, with the name of its copy.
pub fn changed_script(record: &Record) -> Option<(PathBuf, &str)> {
    let header = &record.header;
    let is_file = |kind, name: &str| {
        kind == SourceKind::Script && !header.bundled
            || kind == SourceKind::Import && !name.starts_with("std/")
    };
    record
        .sources
        .iter()
        .filter(|source| is_file(source.kind, &source.name))
        .find_map(|source| {
            let path = Path::new(header.directory.as_deref()?).join(&source.name);
            (Text::read(&path).ok()?.content != source.text).then_some((path, source.copy.as_str()))
        })
}

/// Goes to the folder that the run was started in, if it is still there, so that the script finds
/// its data files. Returns `path` as it is reached from there.
pub fn enter_directory(record: &Record, path: &Path) -> PathBuf {
    let (Some(directory), Ok(here)) = (&record.header.directory, std::env::current_dir()) else {
        return path.to_owned();
    };
    if here != Path::new(directory) && std::env::set_current_dir(directory).is_ok() {
        here.join(path)
    } else {
        path.to_owned()
    }
}
