//! One parsed script file, and what its text shows that it imports and calls.

use std::path::{Component, Path, PathBuf};

use rhai::{AST, ASTNode, Expr, FnCallExpr, Position, Stmt};

use crate::{diagnostic::Diagnostic, formats::Text, library::Used};

pub struct Source {
    pub text: Text,
    pub ast: AST,
    /// `None` for what is inside the binary.
    pub path: Option<PathBuf>,
    /// The library that it is a file of.
    pub library: Option<Used>,
}

impl Source {
    pub fn error_at(&self, position: Position, error: Diagnostic) -> Diagnostic {
        match position.line() {
            Some(line) if error.place.is_none() => {
                error.at(self.text.place(line, position.position().unwrap_or(1)))
            }
            _ => error,
        }
    }

    /// A path that the script gives, which is relative to the script. A library's stays within it.
    pub fn beside(&self, relative: &str) -> Result<PathBuf, Diagnostic> {
        let joined = self
            .path
            .as_deref()
            .and_then(Path::parent)
            .unwrap_or(Path::new(""))
            .join(relative);
        let path: PathBuf = joined
            .components()
            .filter(|part| *part != Component::CurDir)
            .collect();
        self.library
            .as_ref()
            .map_or(Ok(path.clone()), |library| library.confine(&path))
    }

    /// Without folder or extension.
    pub fn procedure_name(&self) -> String {
        Path::new(&self.text.name)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }

    /// Whether it is one of rimlab's own procedures or modules, or a run's copy of a module.
    pub fn is_standard(&self) -> bool {
        self.text.name.starts_with("std/")
            || self.path.is_none() && self.text.name.ends_with(".rhai")
    }

    /// The procedures that it calls by a name in quotes, each with the parameters that it names.
    pub fn static_calls(&self) -> Vec<(String, Vec<String>, Position)> {
        let mut calls = Vec::new();
        if self
            .ast
            .iter_functions()
            .any(|function| function.name == "run_procedure")
        {
            return calls;
        }
        self.ast.walk(&mut |path: &[ASTNode]| {
            if let Some(call) = path.last().and_then(call_in)
                && call.name == "run_procedure"
                && call.namespace.path.is_empty()
                && let Some(name) = literal(call.args.first())
            {
                let params = match call.args.get(1) {
                    Some(Expr::Map(map, _)) => {
                        map.0.iter().map(|(key, _)| key.name.to_string()).collect()
                    }
                    _ => Vec::new(),
                };
                calls.push((name, params, call.args[0].position()));
            }
            true
        });
        calls
    }

    /// Each with its alias.
    pub fn static_imports(&self) -> Vec<(String, String, Position)> {
        let mut imports = Vec::new();
        self.ast.walk(&mut |path: &[ASTNode]| {
            if let Some(ASTNode::Stmt(Stmt::Import(import, _))) = path.last()
                && let Expr::StringConstant(name, position) = &import.0
            {
                imports.push((name.to_string(), import.1.name.to_string(), *position));
            }
            true
        });
        imports
    }
}

pub fn call_in<'a>(node: &ASTNode<'a>) -> Option<&'a FnCallExpr> {
    match node {
        ASTNode::Expr(Expr::FnCall(call, _)) | ASTNode::Stmt(Stmt::FnCall(call, _)) => Some(call),
        _ => None,
    }
}

pub fn literal(argument: Option<&Expr>) -> Option<String> {
    if let Some(Expr::StringConstant(text, _)) = argument {
        Some(text.to_string())
    } else {
        None
    }
}
