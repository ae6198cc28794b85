//! Finds a procedure, and compiles it with everything that it imports and calls.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use parking_lot::Mutex;

use super::{Program, Source, check_chain};
use crate::{
    diagnostic::Diagnostic,
    formats::Text,
    library::{Project, Used},
    script::{bundled, call, engine, syntax},
};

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
                compile,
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
                    call::check_names(self, &called, params.iter().map(String::as_str))
                };
                load().map_err(|error| source.error_at(position, error))?;
            }
        }
        Ok(())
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
