//! Shared libraries of scripts: a project's manifest, its lock file, and where their files are.
//!
//! A run only reads and checks what is there. Fetching is for `rimlab lib` alone.

mod archive;
mod fetch;
mod manifest;
mod resolve;
mod tree;

use std::path::{Component, Path, PathBuf};

pub use manifest::{Lock, MANIFEST, Manifest, Origin, check_name};
pub use resolve::Renew;
use serde::{Deserialize, Serialize};

use self::tree::Tree;
use crate::diagnostic::Diagnostic;

const LOCK: &str = "rimlab.lock";

type Result<T> = std::result::Result<T, Diagnostic>;

/// Copies that are committed with the project, and so work with the sources gone.
const VENDOR: &str = "vendor";
/// Fetched copies, which are not.
const STORE: &str = ".rimlab/libraries";

/// A library that a run has used.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Used {
    pub name: String,
    pub version: Option<String>,
    pub source: String,
    pub sha256: String,
    pub folder: PathBuf,
    /// The libraries that it may import.
    pub needs: Vec<String>,
}

impl Used {
    /// Where a path that one of its files gives leads, if that is to a file that its hash covers.
    pub fn confine(&self, path: &Path) -> Result<PathBuf> {
        let mut parts = Vec::new();
        let stays = path.strip_prefix(&self.folder).is_ok_and(|inner| {
            inner.components().all(|part| match part {
                Component::Normal(name) => {
                    parts.push(name.to_string_lossy());
                    true
                }
                Component::ParentDir => parts.pop().is_some(),
                other => other == Component::CurDir,
            })
        });
        if stays && tree::is_part(&parts.join("/")) {
            return Ok(parts
                .iter()
                .fold(self.folder.clone(), |path, part| path.join(&**part)));
        }
        Err(Diagnostic::new(format!(
            "{} reaches outside the library `{}`",
            path.display(),
            self.name
        ))
        .help(
            "a library uses its own files, the standard modules, and the libraries in its manifest",
        ))
    }
}

pub struct Project {
    pub folder: PathBuf,
    pub manifest: Manifest,
    pub lock: Lock,
}

impl Project {
    /// The nearest one at or above a folder.
    pub fn find(start: &Path) -> Result<Option<Self>> {
        let here = std::env::current_dir()
            .and_then(|here| here.canonicalize())
            .unwrap_or_default();
        let Ok(start) = Path::new(".").join(start).canonicalize() else {
            return Ok(None);
        };
        let found = start
            .ancestors()
            .find(|folder| folder.join(MANIFEST).is_file());
        found
            .map(|folder| Self::open(folder.strip_prefix(&here).unwrap_or(folder)))
            .transpose()
    }

    pub fn open(folder: &Path) -> Result<Self> {
        Ok(Self {
            folder: folder.to_owned(),
            manifest: Manifest::read(folder)?,
            lock: Lock::read(folder)?,
        })
    }

    fn copy(&self, place: &str, name: &str) -> PathBuf {
        self.folder.join(place).join(name)
    }

    pub fn is_vendored(&self, name: &str) -> bool {
        self.copy(VENDOR, name).is_dir()
    }

    /// A library, if its files are there and are the locked ones.
    pub fn installed(&self, name: &str) -> Result<Used> {
        let sync = |problem: String| Diagnostic::new(problem).help("run `rimlab lib sync`");
        let locked = self
            .lock
            .libraries
            .get(name)
            .ok_or_else(|| sync(format!("the library `{name}` is not in the lock file")))?;
        if self
            .manifest
            .libraries
            .get(name)
            .is_some_and(|origin| *origin != locked.origin)
        {
            return Err(sync(format!(
                "the manifest and the lock file name different sources for `{name}`"
            )));
        }
        let (folder, help) = match &locked.origin.path {
            _ if self.is_vendored(name) => (
                self.copy(VENDOR, name),
                "`rimlab lib vendor` restores it".to_owned(),
            ),
            Some(path) if locked.inside.is_none() => (
                self.folder.join(path),
                format!("if the change is meant, run `rimlab lib update {name}`"),
            ),
            _ => (
                self.copy(STORE, name),
                "`rimlab lib sync` restores it".to_owned(),
            ),
        };
        if !folder.is_dir() {
            return Err(sync(format!(
                "the library `{name}` is not at {}, and a run never fetches it",
                folder.display()
            )));
        }
        let folder = folder
            .components()
            .filter(|part| *part != Component::CurDir)
            .collect::<PathBuf>();
        locked
            .check(name, &Tree::read(&folder)?)
            .map_err(|error| error.note(format!("in {}", folder.display())).help(help))?;
        Ok(Used {
            name: name.to_owned(),
            version: locked.version.clone(),
            source: locked.source(),
            sha256: locked.sha256.clone(),
            folder,
            needs: locked.needs.clone(),
        })
    }
}
