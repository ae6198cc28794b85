//! A procedure with everything that it imports, parsed before any instrument is touched.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use indexmap::IndexMap;

pub use super::source::Source;
use super::{bundled, engine, syntax};
use crate::{
    diagnostic::Diagnostic,
    formats::Text,
    library::{Project, Used},
};

/// Imports nested deeper than this are running away.
pub const MAX_IMPORT_DEPTH: usize = 32;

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
}

impl Program {
    /// `procedure` is a file, or the name of a bundled procedure.
    pub fn load(procedure: &str) -> Result<Self, Diagnostic> {
        Self::load_with(procedure, Vec::new())
    }

    /// Likewise, with a run's copies of the standard modules in place of this rimlab's.
    pub fn load_with(procedure: &str, copies: Vec<Text>) -> Result<Self, Diagnostic> {
        if let Some(text) = bundled::procedure(procedure) {
            return Self::assemble(text, None, copies, Vec::new());
        }
        let candidates = [
            PathBuf::from(procedure),
            PathBuf::from(format!("{procedure}.rhai")),
        ];
        match candidates
            .into_iter()
            .find(|path| path.exists() && !path.is_dir())
        {
            Some(path) => Self::assemble(Text::read(&path)?, Some(path), copies, Vec::new()),
            None if procedure.contains(['.', '/', '\\']) => {
                let name = format!("{}.rhai", procedure.trim_end_matches(".rhai"));
                let (library, rest) = name.split_once('/').unwrap_or_default();
                let project = Project::find(Path::new(""))?
                    .filter(|project| project.manifest.libraries.contains_key(library));
                let library = project
                    .ok_or_else(|| Diagnostic::new(format!("there is no file {procedure}")))?
                    .installed(library)?;
                let path = library.confine(&library.folder.join(rest))?;
                Self::assemble(Text::read(&path)?, Some(path), copies, vec![library])
            }
            None => Err(Diagnostic::new(format!(
                "`{procedure}` is neither a file nor a bundled procedure"
            ))
            .suggest(procedure, "bundled procedures", bundled::procedures())),
        }
    }

    pub fn from_text(text: Text, path: Option<PathBuf>) -> Result<Self, Diagnostic> {
        Self::assemble(text, path, Vec::new(), Vec::new())
    }

    /// The procedure as a run has kept it.
    pub fn from_copies(
        text: Text,
        imports: Vec<Text>,
        libraries: Vec<Used>,
    ) -> Result<Self, Diagnostic> {
        let path = PathBuf::from(&text.name);
        Self::assemble(text, Some(path), imports, libraries)
    }

    pub fn is_bundled(&self) -> bool {
        self.main.path.is_none()
    }

    fn assemble(
        text: Text,
        path: Option<PathBuf>,
        copies: Vec<Text>,
        libraries: Vec<Used>,
    ) -> Result<Self, Diagnostic> {
        let name = Path::new(&text.name)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let key = path
            .as_ref()
            .and_then(|path| path.canonicalize().ok())
            .unwrap_or_else(|| text.name.clone().into());
        engine::with_stack(|| {
            let library = libraries
                .iter()
                .find(|library| {
                    path.as_ref()
                        .is_some_and(|path| library.confine(path).is_ok())
                })
                .cloned();
            let main = compile(text, path, library)?;
            let program = Self {
                name,
                main: main.clone(),
                sources: Mutex::new([(key, main.clone())].into()),
                copies,
                libraries: Mutex::new(libraries),
            };
            program.load_imports(&mut vec![main], &mut Vec::new())?;
            program.load_calls()?;
            Ok(program)
        })?
    }

    /// Follows the imports of the last file in `chain`.
    fn load_imports(
        &self,
        chain: &mut Vec<Arc<Source>>,
        done: &mut Vec<String>,
    ) -> Result<(), Diagnostic> {
        let Some(source) = chain.last().cloned() else {
            return Ok(());
        };
        for (name, _, position) in source.static_imports() {
            let imported = self
                .import(&source, &name)
                .map_err(|error| source.error_at(position, error))?;
            let names: Vec<String> = chain
                .iter()
                .map(|source| source.text.name.clone())
                .collect();
            check_chain(&names, &imported.text.name)
                .map_err(|error| source.error_at(position, error))?;
            if !done.contains(&imported.text.name) {
                chain.push(imported);
                self.load_imports(chain, done)?;
                done.extend(chain.pop().map(|source| source.text.name.clone()));
            }
        }
        Ok(())
    }

    /// Loads the procedures that any file calls by a name in quotes, and theirs in turn.
    fn load_calls(&self) -> Result<(), Diagnostic> {
        for index in 0.. {
            let Some(source) = self.all().get(index).cloned() else {
                break;
            };
            for (name, params, position) in source.static_calls() {
                let load = || {
                    let called = self.procedure(&source, &name)?;
                    self.load_imports(&mut vec![called.clone()], &mut Vec::new())?;
                    super::call::check_names(self, &called, params.iter().map(String::as_str))
                };
                load().map_err(|error| source.error_at(position, error))?;
            }
        }
        Ok(())
    }

    /// A bundled procedure, or one in a file or a library, which is named as an import is.
    pub fn procedure(&self, from: &Source, name: &str) -> Result<Arc<Source>, Diagnostic> {
        if bundled::procedure(name).is_some() {
            return self.import(from, &format!("std/{}{name}", bundled::PROCEDURE_FOLDER));
        }
        self.import(from, name).map_err(|error| {
            if error.place.is_some() || !error.message.starts_with("there is no module") {
                return error;
            }
            let missing = Diagnostic {
                message: format!("there is no procedure `{name}`"),
                ..error
            };
            match crate::diagnostic::nearest(name, &bundled::procedures().collect::<Vec<_>>()) {
                Some(near) => missing.help(format!("did you mean `{near}`?")),
                None => missing,
            }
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
        self.sources.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The library that a file means by this name. A library being written means itself by its own name, and is
    /// then only its folder.
    fn library(
        &self,
        from: &Source,
        name: &str,
    ) -> Result<Option<(PathBuf, Option<Used>)>, Diagnostic> {
        let mut known = self
            .libraries
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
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
                    missing().suggest(name, "standard modules", bundled::modules())
                })?;
                (PathBuf::from(&text.name), None, Some(text))
            }
            _ => {
                let key = path.canonicalize().map_err(|error| {
                    missing()
                        .note(format!("{}: {error}", path.display()))
                        .help(advice(name, &path))
                })?;
                (key, Some(path), None)
            }
        };
        if let Some(known) = self.sources().get(&key) {
            return Ok(known.clone());
        }
        let text = embedded.map_or_else(|| Text::read(path.as_deref().unwrap_or(&key)), Ok)?;
        let source = compile(text, path, library)?;
        self.sources().insert(key, source.clone());
        Ok(source)
    }

    /// A piece that is typed while the procedure runs.
    pub fn extend(&self, text: Text) -> Result<Arc<Source>, Diagnostic> {
        let source = compile(text, None, None)?;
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

fn compile(
    text: Text,
    path: Option<PathBuf>,
    library: Option<Used>,
) -> Result<Arc<Source>, Diagnostic> {
    let mut ast = engine::parser()
        .compile(syntax::as_typed(&text.content))
        .map_err(|error| syntax::explain(&text, &error))?;
    ast.set_source(text.name.as_str());
    Ok(Arc::new(Source {
        text,
        ast,
        path,
        library,
    }))
}
