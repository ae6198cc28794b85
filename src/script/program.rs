//! A procedure with everything that it imports, parsed before any instrument is touched.

mod loading;

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use indexmap::IndexMap;
use parking_lot::{Mutex, MutexGuard};

use super::bundled;
pub use super::source::Source;
use crate::{
    diagnostic::Diagnostic,
    formats::Text,
    library::{Project, Used},
};

/// Imports nested deeper than this are running away.
pub const MAX_IMPORT_DEPTH: usize = 32;

pub const MAX_CALL_DEPTH: usize = 128;

/// Takes a file, its path, and the library that it belongs to.
type Compile = fn(Text, Option<PathBuf>, Option<Used>) -> Result<Arc<Source>, Diagnostic>;

enum ImportError {
    /// There is no file of that name.
    Missing(Diagnostic),
    Other(Diagnostic),
}

impl<E: Into<Diagnostic>> From<E> for ImportError {
    fn from(error: E) -> Self {
        Self::Other(error.into())
    }
}

pub struct Program {
    /// Without folder or extension.
    pub name: String,
    pub main: Arc<Source>,
    /// By canonical path, or by name inside the binary. It grows if an import is computed at run time.
    sources: Mutex<IndexMap<PathBuf, Arc<Source>>>,
    /// A run's copies of its imports, which take the place of the files.
    copies: Vec<Text>,
    /// Those that have been checked, or that a run has kept.
    libraries: Mutex<Vec<Used>>,
    compile: Compile,
}

impl Program {
    pub fn is_bundled(&self) -> bool {
        self.main.path.is_none()
    }

    /// A bundled procedure, or one in a file or a library, which is named as an import is.
    pub fn procedure(&self, from: &Source, name: &str) -> Result<Arc<Source>, Diagnostic> {
        if bundled::procedure(name).is_some() {
            return self.import(from, &format!("std/{}{name}", bundled::PROCEDURE_FOLDER));
        }
        self.load_module(from, name).map_err(|error| match error {
            ImportError::Missing(error) => {
                let missing = Diagnostic {
                    message: format!("there is no procedure `{name}`"),
                    ..error
                };
                match crate::diagnostic::nearest(name, &bundled::procedures().collect::<Vec<_>>()) {
                    Some(near) => missing.help(format!("did you mean `{near}`?")),
                    None => missing,
                }
            }
            ImportError::Other(error) => error,
        })
    }

    /// A file, and all that it imports by a name in quotes.
    pub fn with_imports(&self, source: &Arc<Source>) -> Vec<Arc<Source>> {
        let mut all = vec![source.clone()];
        for index in 0.. {
            let Some(source) = all.get(index).cloned() else {
                break;
            };
            for imported in source
                .static_imports()
                .iter()
                .filter_map(|(name, ..)| self.import(&source, name).ok())
            {
                if !all.iter().any(|known| Arc::ptr_eq(known, &imported)) {
                    all.push(imported);
                }
            }
        }
        all
    }

    fn sources(&self) -> MutexGuard<'_, IndexMap<PathBuf, Arc<Source>>> {
        self.sources.lock()
    }

    /// The library that a file means by this name. A library being written means itself by its own name, and is
    /// then only its folder.
    fn library(
        &self,
        from: &Source,
        name: &str,
    ) -> Result<Option<(PathBuf, Option<Used>)>, Diagnostic> {
        let mut known = self.libraries.lock();
        if from
            .library
            .as_ref()
            .is_some_and(|own| own.name != name && !own.needs.iter().any(|needed| needed == name))
        {
            return Ok(None);
        }
        let kept = known.iter().find(|library| library.name == name).cloned();
        if let Some(library) = kept
            .clone()
            .filter(|_| from.library.is_some() || !self.copies.is_empty())
        {
            return Ok(Some((library.folder.clone(), Some(library))));
        }
        // A library's own procedure is run from the project that has it.
        let start = self
            .main
            .path
            .as_deref()
            .and_then(Path::parent)
            .filter(|_| self.main.library.is_none());
        match Project::find(start.unwrap_or(Path::new("")))? {
            Some(project) if project.manifest.name.as_deref() == Some(name) => {
                Ok(Some((project.folder, None)))
            }
            Some(project)
                if from.library.is_some() || project.manifest.libraries.contains_key(name) =>
            {
                let library = kept.map_or_else(
                    || {
                        project
                            .installed(name)
                            .inspect(|library| known.push(library.clone()))
                    },
                    Ok,
                )?;
                Ok(Some((library.folder.clone(), Some(library))))
            }
            _ => Ok(None),
        }
    }

    pub fn import(&self, from: &Source, name: &str) -> Result<Arc<Source>, Diagnostic> {
        self.load_module(from, name).map_err(|error| match error {
            ImportError::Missing(error) | ImportError::Other(error) => error,
        })
    }

    fn load_module(&self, from: &Source, name: &str) -> Result<Arc<Source>, ImportError> {
        let name = name.strip_suffix(".rhai").unwrap_or(name);
        let (file, missing) = (format!("{name}.rhai"), || {
            Diagnostic::new(format!("there is no module `{name}`"))
        });
        let (first, rest) = file.split_once('/').unwrap_or_default();
        let shared = if first == "std" || crate::library::check_name(first).is_err() {
            None
        } else {
            self.library(from, first)?
        };
        let (path, library) = match shared {
            _ if first == "std" => (PathBuf::from(&file), None),
            Some((folder, Some(library))) => (library.confine(&folder.join(rest))?, Some(library)),
            Some((folder, None)) => (folder.join(rest), None),
            None => (from.beside(&file)?, from.library.clone()),
        };
        let copy = self
            .copies
            .iter()
            .find(|copy| Path::new(&copy.name) == path);
        let (key, path, embedded) = match (copy, name.strip_prefix("std/")) {
            (Some(copy), _) => (
                path.canonicalize().unwrap_or(path.clone()),
                Some(path),
                Some(copy.clone()),
            ),
            (_, Some(module)) => {
                let text = bundled::module(module).ok_or_else(|| {
                    ImportError::Missing(missing().suggest(
                        name,
                        "standard modules",
                        bundled::modules(),
                    ))
                })?;
                (PathBuf::from(&text.name), None, Some(text))
            }
            _ => {
                let key = path.canonicalize().map_err(|error| {
                    let cause = format!("{}: {error}", path.display());
                    ImportError::Missing(missing().note(cause).help(advice(name, &path)))
                })?;
                (key, Some(path), None)
            }
        };
        if let Some(known) = self.sources().get(&key) {
            return Ok(known.clone());
        }
        let text = embedded.map_or_else(|| Text::read(path.as_deref().unwrap_or(&key)), Ok)?;
        let source = (self.compile)(text, path, library)?;
        self.sources().insert(key, source.clone());
        Ok(source)
    }

    /// A piece that is typed while the procedure runs.
    pub fn extend(&self, text: Text) -> Result<Arc<Source>, Diagnostic> {
        let source = (self.compile)(text, None, None)?;
        self.sources()
            .insert(source.text.name.clone().into(), source.clone());
        Ok(source)
    }

    /// The file that Rhai knows by this name, or else the procedure itself.
    pub fn source(&self, name: Option<&str>) -> Arc<Source> {
        self.sources()
            .values()
            .find(|source| Some(source.text.name.as_str()) == name)
            .unwrap_or(&self.main)
            .clone()
    }

    /// The procedure first.
    pub fn all(&self) -> Vec<Arc<Source>> {
        self.sources().values().cloned().collect()
    }

    /// Whether it only defines functions and constants, for others to import.
    pub fn is_only_a_module(&self) -> bool {
        use rhai::{ASTFlags, Stmt};
        self.main
            .ast
            .statements()
            .iter()
            .all(|statement| match statement {
                Stmt::Var(_, flags, _) => flags.intersects(ASTFlags::CONSTANT | ASTFlags::EXPORTED),
                other => matches!(other, Stmt::Import(..) | Stmt::Export(..) | Stmt::Noop(_)),
            })
    }

    /// The first line of the script's `//!` comment, and the rest of it.
    pub fn title_and_description(&self) -> (String, String) {
        let mut lines = self
            .main
            .ast
            .doc()
            .lines()
            .map(|line| line.trim_start_matches("//!").trim());
        let title = lines
            .next()
            .filter(|line| !line.is_empty())
            .unwrap_or(&self.name)
            .trim_end_matches('.');
        (
            title.to_owned(),
            lines
                .filter(|line| !line.is_empty())
                .collect::<Vec<_>>()
                .join(" "),
        )
    }
}

/// Refuses to import `next` from the end of `chain` if that would never end.
pub fn check_chain(chain: &[String], next: &str) -> Result<(), Diagnostic> {
    if let Some(start) = chain.iter().position(|name| name == next) {
        let cycle = Diagnostic::new(format!(
            "the imports form a cycle: {} → {next}",
            chain[start..].join(" → ")
        ));
        return Err(cycle.help("move what they share into a module of its own"));
    }
    if chain.len() > MAX_IMPORT_DEPTH {
        return Err(Diagnostic::new(format!(
            "imports are nested more than {MAX_IMPORT_DEPTH} deep"
        )));
    }
    Ok(())
}

/// For a module that is not at `path`.
fn advice(name: &str, path: &Path) -> String {
    let (prefix, last) = name.split_at(name.rfind('/').map_or(0, |slash| slash + 1));
    let siblings = std::fs::read_dir(Path::new(".").join(path.with_file_name(""))).map(|entries| {
        let names = entries
            .flatten()
            .map(|entry| entry.file_name().to_string_lossy().into_owned());
        names
            .filter_map(|name| Some(name.strip_suffix(".rhai")?.to_owned()))
            .collect::<Vec<_>>()
    });
    match siblings
        .as_deref()
        .map(|siblings| crate::diagnostic::nearest(last, siblings))
    {
        Ok(Some(near)) => format!("did you mean `{prefix}{near}`?"),
        _ if bundled::module(last).is_some() => format!("did you mean `std/{last}`?"),
        Ok(None) => {
            "a module is a .rhai file, named from the importing file, or `library/module`".into()
        }
        Err(_) => {
            format!(
                "if `{}` is a library, add it with `rimlab lib add`",
                name.split('/').next().unwrap_or_default()
            )
        }
    }
}
