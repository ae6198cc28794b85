//! `SHA256SUMS`: the hash of every file that a run has left, in the form that `sha256sum -c` reads.

use std::{collections::BTreeMap, fs, io::ErrorKind, path::Path};

use rayon::prelude::*;

use super::{JOURNAL, RunError};
use crate::formats::{self, FormatError, Text, digest};

pub const FILE: &str = "SHA256SUMS";
/// Which servers have the run.
pub const UPLOADS: &str = "uploads.json";
const FIRST_LINE: &str = "# rimlab seal, format 1";
/// These go on changing after the run.
const UNSEALED: [&str; 6] = [
    FILE,
    UPLOADS,
    super::journal::LOCK,
    super::live::STATUS,
    super::live::REQUESTS,
    "rimlab.log",
];

/// Hashes by path within the run folder.
#[derive(Default)]
pub struct Seal(BTreeMap<String, String>);

/// How a folder differs from its seal.
#[derive(Default)]
pub struct Findings {
    pub changed: Vec<String>,
    pub missing: Vec<String>,
    /// Among the run's own data, plots and scripts, where they could pass for the run's.
    pub added: Vec<String>,
    /// Added elsewhere, as a signed copy or a note would be.
    pub other: Vec<String>,
}

impl Findings {
    pub fn faults(&self) -> Vec<String> {
        let kinds = [
            ("changed", &self.changed),
            ("missing", &self.missing),
            ("added", &self.added),
        ];
        kinds
            .iter()
            .flat_map(|(kind, files)| files.iter().map(move |file| format!("{kind}: {file}")))
            .collect()
    }
}

fn present(folder: &Path) -> Result<impl Iterator<Item = String>, FormatError> {
    Ok(formats::files_below(folder, |_| true)?
        .into_iter()
        .filter(|file| !UNSEALED.contains(&file.as_str())))
}

/// Release 48af4e3 wrote the commands that switch an analyzer's display on again after it had sealed
/// the traffic. Whether the file is the sealed one, followed by nothing but such commands.
fn has_late_display_commands(path: &Path, sealed: &str) -> bool {
    /// One for each analyzer of a bench.
    const MAX_LINES: usize = 8;
    let is_traffic = path
        .file_name()
        .is_some_and(|name| name.to_string_lossy().starts_with("traffic"));
    let Some(text) = is_traffic.then(|| fs::read_to_string(path).ok()).flatten() else {
        return false;
    };
    let mut rest = text.as_str();
    for _ in 0..MAX_LINES {
        let Some(end) = rest.trim_end_matches('\n').rfind('\n') else {
            break;
        };
        let entry: serde_json::Value = serde_json::from_str(&rest[end + 1..]).unwrap_or_default();
        let command = entry["text"].as_str().unwrap_or_default();
        if entry["safety"] != true || !command.contains("DISP") || command.contains(';') {
            break;
        }
        rest = &rest[..=end];
        if digest::of_bytes(rest) == sealed {
            return true;
        }
    }
    false
}

/// For a run that goes on, and is sealed again when it ends.
pub(super) fn remove(folder: &Path) -> Result<(), RunError> {
    match fs::remove_file(folder.join(FILE)) {
        Err(source) if source.kind() != ErrorKind::NotFound => Err(RunError::Write {
            path: folder.join(FILE),
            source,
        }),
        _ => Ok(()),
    }
}

impl Seal {
    /// Seals all that the folder holds.
    pub fn create(folder: &Path) -> Result<(), FormatError> {
        let is_plain = |file: &String| formats::stays_inside(file) && folder.join(file).is_file();
        Self::default().renew(folder, present(folder)?.filter(is_plain))
    }

    /// Takes these files as they now are, and leaves the other entries alone.
    pub fn renew(
        mut self,
        folder: &Path,
        files: impl IntoIterator<Item = String>,
    ) -> Result<(), FormatError> {
        let hash = |file: String| digest::of_file(&folder.join(&file)).map(|hash| (file, hash));
        self.0.extend(
            Vec::from_iter(files)
                .into_par_iter()
                .map(hash)
                .collect::<Result<Vec<_>, _>>()?,
        );
        let lines: String = self
            .0
            .iter()
            .map(|(file, hash)| format!("{hash}  {file}\n"))
            .collect();
        formats::write_bytes(&folder.join(FILE), format!("{FIRST_LINE}\n{lines}"))
    }

    /// `None` if the run has none.
    pub fn read(folder: &Path) -> Result<Option<Self>, FormatError> {
        if !folder.join(FILE).exists() {
            return Ok(None);
        }
        let text = Text::read(&folder.join(FILE))?;
        let damaged = |line, problem: &str| {
            text.error(line, 1, format!("the seal is damaged: {problem}"), None)
        };
        let mut lines = (1..)
            .zip(text.content.lines())
            .filter(|(_, line)| !line.trim().is_empty());
        if lines.next().map(|(_, line)| line.trim()) != Some(FIRST_LINE) {
            return Err(damaged(1, "it is not of format 1"));
        }
        let entry = |(number, line): (usize, &str)| match line.trim().split_once("  ") {
            Some((hash, file)) if hash.len() == 64 && formats::stays_inside(file) => {
                Ok((file.to_owned(), hash.to_owned()))
            }
            _ => Err(damaged(number, "this is not a hash and a file of the run")),
        };
        let seal = Self(lines.map(entry).collect::<Result<_, _>>()?);
        if seal.0.contains_key(JOURNAL) {
            Ok(Some(seal))
        } else {
            Err(damaged(1, "it does not list the journal"))
        }
    }

    pub fn files(&self) -> impl Iterator<Item = &String> {
        self.0.keys()
    }

    pub fn journal(&self) -> &str {
        self.0.get(JOURNAL).map_or("", String::as_str)
    }

    pub fn verify(&self, folder: &Path) -> Result<Findings, FormatError> {
        let mut found = Findings::default();
        for (file, hash) in &self.0 {
            let path = folder.join(file);
            match path.symlink_metadata() {
                Err(_) => found.missing.push(file.clone()),
                Ok(kind)
                    if !kind.is_file()
                        || digest::of_file(&path)? != *hash
                            && !has_late_display_commands(&path, hash) =>
                {
                    found.changed.push(file.clone())
                }
                Ok(_) => {}
            }
        }
        let is_own = |file: &String| {
            ["data/", "plots/", "scripts/", "report.", "result."]
                .iter()
                .any(|start| file.starts_with(start))
                && [
                    ".csv",
                    ".npz",
                    ".json",
                    ".svg",
                    ".png",
                    ".rhai",
                    ".html",
                    "report.pdf",
                ]
                .iter()
                .any(|end| file.ends_with(end))
        };
        (found.added, found.other) = present(folder)?
            .filter(|file| !self.0.contains_key(file))
            .partition(is_own);
        Ok(found)
    }
}
