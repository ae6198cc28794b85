//! The run folder, and the names of the files in it.

use std::{
    fs,
    io::ErrorKind,
    path::{Path, PathBuf},
};

use super::{Record, RunError, SourceKind};

/// Makes `out`, which may exist if it is empty, or else a new `runs/<time>-<procedure>`.
pub fn create_folder(
    out: Option<&Path>,
    procedure: &str,
    time: &jiff::Zoned,
) -> Result<PathBuf, RunError> {
    let failed = |path: &Path, source| RunError::Write {
        path: path.to_owned(),
        source,
    };
    if let Some(out) = out {
        if out.is_file() || fs::read_dir(out).is_ok_and(|mut entries| entries.next().is_some()) {
            return Err(RunError::Occupied(out.to_owned()));
        }
        return fs::create_dir_all(out)
            .map(|()| out.to_owned())
            .map_err(|source| failed(out, source));
    }
    let runs = Path::new("runs");
    fs::create_dir_all(runs).map_err(|source| failed(runs, source))?;
    let stem = format!("{}-{procedure}", time.strftime("%Y%m%d-%H%M%S"));
    let mut taken = Vec::new();
    loop {
        let name = file_name(&stem, |name| taken.iter().any(|taken| taken == name));
        let path = runs.join(&name);
        match fs::create_dir(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => taken.push(name),
            outcome => {
                return outcome
                    .map(|()| path.clone())
                    .map_err(|source| failed(&path, source));
            }
        }
    }
}

/// A name made of any text that is safe on every file system, cannot leave its folder, and is not taken.
pub fn file_name(text: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let words = text
        .split(|c: char| !c.is_alphanumeric() && c != '_')
        .filter(|word| !word.is_empty());
    let mut stem: String = words
        .collect::<Vec<_>>()
        .join("-")
        .to_lowercase()
        .chars()
        .take(60)
        .collect();
    let is_device = ["con", "prn", "aux", "nul", "com", "lpt"]
        .contains(&stem.trim_end_matches(|c: char| c.is_ascii_digit()));
    if stem.is_empty() || is_device {
        stem.push_str("data");
    }
    let numbered = (2..).map(|number| format!("{stem}-{number}"));
    [stem.clone()]
        .into_iter()
        .chain(numbered)
        .find(|name| !is_taken(name))
        .unwrap_or(stem)
}

/// Where the copy of a source goes, within the folder.
pub(super) fn copy_path(kind: SourceKind, name: &str, record: &Record) -> String {
    let own_extension = Path::new(name).extension().map_or("txt".into(), |end| {
        file_name(&end.to_string_lossy(), |_| false)
    });
    let (folder, name, extension) = match kind {
        SourceKind::Loss => ("losses/", name, own_extension.as_str()),
        SourceKind::Bench => ("", "bench", "yaml"),
        SourceKind::Family => ("families/", name, "yaml"),
        _ => (
            if name.starts_with("std/") {
                "scripts/std/"
            } else {
                "scripts/"
            },
            name,
            "rhai",
        ),
    };
    let path = |stem: &str| format!("{folder}{stem}.{extension}");
    let stem = Path::new(name)
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy();
    path(&file_name(&stem, |stem| {
        record
            .sources
            .iter()
            .any(|source| source.copy == path(stem))
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_text_can_steer_a_path() {
        assert_eq!(file_name("../../etc/passwd", |_| false), "etc-passwd");
        assert_eq!(
            file_name("C:\\..\\Trace 1", |name| name == "c-trace-1"),
            "c-trace-1-2"
        );
        assert_eq!(file_name("..", |_| false), "data");
        assert_eq!(file_name("COM1", |_| false), "com1data");
    }
}
