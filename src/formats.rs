//! The files that rimlab reads and writes.

mod binary;
mod broken_cells;
mod cells;
mod content;
mod detect;
pub mod diagram_csv;
pub mod digest;
pub mod export;
mod hints;
pub mod iq;
pub mod level_table;
mod long_csv;
pub(crate) mod loss_path;
pub mod loss_table;
pub mod npz;
pub(crate) mod saved_model;
pub(crate) mod site;
pub mod symbols;
pub mod table;
pub mod table_csv;
mod text;
pub mod touchstone;
mod trace_folder;
mod workbook;
pub mod yaml;

use std::{
    fs,
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

pub use content::Content;
pub use detect::{read_diagram, read_trace};
pub use hints::{Hints, Interferer};
pub use text::Text;

use crate::diagnostic::{Diagnostic, Place};

/// Far above a diagram of [`crate::data::MAX_CELLS`] points as CSV.
const MAX_FILE_BYTES: u64 = 1 << 30;

#[derive(Debug, thiserror::Error)]
pub enum FormatError {
    #[error("cannot read {}: {source}", path.display())]
    Read { path: PathBuf, source: io::Error },
    #[error("cannot write {}: {source}", path.display())]
    Write { path: PathBuf, source: io::Error },
    #[error("{file}: {problem}")]
    Content { file: String, problem: String },
    #[error("{problem}")]
    At {
        place: Box<Place>,
        problem: String,
        help: Option<String>,
    },
}

impl FormatError {
    fn content(file: &str, error: impl ToString) -> Self {
        Self::Content {
            file: file.to_owned(),
            problem: error.to_string(),
        }
    }
}

impl From<FormatError> for Diagnostic {
    fn from(error: FormatError) -> Self {
        match error {
            FormatError::At {
                place,
                problem,
                help,
            } => Self {
                help,
                ..Self::new(problem).at(*place)
            },
            other => Self::new(other),
        }
    }
}

pub fn read_bytes(path: &Path) -> Result<Vec<u8>, FormatError> {
    read_at_most(path, MAX_FILE_BYTES)
}

fn read_at_most(path: &Path, limit: u64) -> Result<Vec<u8>, FormatError> {
    let read = || {
        let too_large = || {
            io::Error::other(format!(
                "it is larger than the limit of {} MiB",
                limit >> 20
            ))
        };
        let file = fs::File::open(path)?;
        let size = file.metadata()?.len();
        if size > limit {
            return Err(too_large());
        }
        let mut bytes = Vec::with_capacity(size as usize);
        let length = file.take(limit + 1).read_to_end(&mut bytes)?;
        if length as u64 > limit {
            Err(too_large())
        } else {
            Ok(bytes)
        }
    };
    read().map_err(|source| FormatError::Read {
        path: path.to_owned(),
        source,
    })
}

/// Writes beside `path` and renames, so that no reader ever sees half a file.
pub fn write_file(
    path: &Path,
    fill: impl FnOnce(&mut io::BufWriter<fs::File>) -> io::Result<()>,
) -> Result<(), FormatError> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(".part");
    let write = || {
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder)?;
        }
        let mut file = io::BufWriter::new(fs::File::create(&partial)?);
        fill(&mut file)?;
        file.flush()?;
        drop(file);
        fs::rename(&partial, path)
    };
    write().map_err(|source| {
        let _ = fs::remove_file(&partial);
        FormatError::Write {
            path: path.to_owned(),
            source,
        }
    })
}

pub fn write_bytes(path: &Path, bytes: impl AsRef<[u8]>) -> Result<(), FormatError> {
    write_file(path, |file| file.write_all(bytes.as_ref()))
}

pub fn write_json(path: &Path, value: &impl serde::Serialize) -> Result<(), FormatError> {
    write_file(path, |file| {
        serde_json::to_writer_pretty(&mut *file, value)
            .map_err(io::Error::from)
            .and_then(|()| writeln!(file))
    })
}

/// Every entry in and below a folder that is not itself a folder, as sorted relative paths with `/`.
/// Links are listed, not followed. `enters` says by its name whether a folder is looked into.
pub fn files_below(
    folder: &Path,
    enters: impl Fn(&str) -> bool,
) -> Result<Vec<String>, FormatError> {
    let is_listed = |entry: &walkdir::DirEntry| {
        let name = entry.file_name().to_string_lossy();
        !crate::platform::is_system_file(&name) && (!entry.file_type().is_dir() || enters(&name))
    };
    let unreadable = |path: &Path, source| FormatError::Read {
        path: path.to_owned(),
        source,
    };
    // An empty path is the working folder, and a file is no folder.
    let root = Path::new(".").join(folder);
    fs::read_dir(&root).map_err(|source| unreadable(folder, source))?;
    let mut files = Vec::new();
    for entry in walkdir::WalkDir::new(&root)
        .min_depth(1)
        .into_iter()
        .filter_entry(is_listed)
    {
        let entry = entry.map_err(|error| unreadable(folder, error.into()))?;
        if !entry.file_type().is_dir() {
            let below = entry.path().strip_prefix(&root).unwrap_or(entry.path());
            files.push(
                below
                    .to_string_lossy()
                    .replace(std::path::MAIN_SEPARATOR, "/"),
            );
        }
    }
    files.sort();
    Ok(files)
}

/// Whether a relative path with `/` stays in its folder on every system.
pub fn stays_inside(path: &str) -> bool {
    !path.contains(|c: char| c.is_control() || matches!(c, '\\' | ':'))
        && path.split('/').all(|part| !["", ".", ".."].contains(&part))
}

pub fn read_json<T: serde::de::DeserializeOwned>(path: &Path) -> Result<T, FormatError> {
    let text = Text::read(path)?;
    serde_json::from_str(&text.content).map_err(|error| {
        let problem = error.to_string();
        let problem = problem
            .rsplit_once(" at line ")
            .map_or(problem.as_str(), |(problem, _)| problem);
        text.error(error.line(), error.column(), problem.to_owned(), None)
    })
}
