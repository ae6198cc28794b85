//! Finds the calls of `param` in a procedure's text.

use std::{collections::HashSet, sync::Arc};

use rhai::{AST, ASTNode, Expr};

pub use super::source::{call_in, literal};
use super::{Program, program::Source};

/// A parameter's name, which is `None` if it is computed, and its help.
pub type Declaration = (Option<String>, String);

fn declared_in(ast: &AST) -> Vec<Declaration> {
    let mut found = Vec::new();
    ast.walk(&mut |path: &[ASTNode]| {
        if let Some(call) = path
            .last()
            .and_then(call_in)
            .filter(|call| call.name == "param")
        {
            found.push((
                literal(call.args.first()),
                literal(call.args.get(2)).unwrap_or_default(),
            ));
        }
        true
    });
    found
}

/// Every one, wherever it stands.
pub fn declarations(sources: &[Arc<Source>]) -> Vec<Declaration> {
    sources
        .iter()
        .flat_map(|source| declared_in(&source.ast))
        .collect()
}

/// The names that the procedure can come to. A module's function that nothing calls has no effect.
pub fn reachable_names(program: &Program) -> HashSet<String> {
    let sources = program.with_imports(&program.main);
    // Closures, and functions that may be called as methods, count as called.
    let always = |source: &Arc<Source>| {
        let mut part = source.ast.clone();
        let is_main = Arc::ptr_eq(source, &program.main);
        part.retain_functions(|_, _, name, _| is_main || name.starts_with("anon$"));
        (source.clone(), part)
    };
    let mut due: Vec<(Arc<Source>, AST)> = sources.iter().map(always).collect();
    let mut visited = HashSet::new();
    let mut names = HashSet::new();
    while let Some((source, part)) = due.pop() {
        names.extend(declared_in(&part).into_iter().filter_map(|(name, _)| name));
        for (owner, function) in called_from(program, &sources, &source, &part) {
            if visited.insert((owner.text.name.clone(), function.clone())) {
                let mut body = owner.ast.clone_functions_only();
                body.retain_functions(|_, _, name, _| name == function);
                due.push((owner, body));
            }
        }
    }
    names
}

/// The functions that a part of a file calls, each with a file that may have it.
fn called_from(
    program: &Program,
    all: &[Arc<Source>],
    source: &Arc<Source>,
    part: &AST,
) -> Vec<(Arc<Source>, String)> {
    let imports = source.static_imports();
    let mut called = Vec::new();
    part.walk(&mut |path: &[ASTNode]| {
        if let Some(ASTNode::Expr(Expr::MethodCall(call, _))) = path.last() {
            called.extend(
                all.iter()
                    .map(|owner| (owner.clone(), call.name.to_string())),
            );
        } else if let Some(call) = path.last().and_then(call_in) {
            let owners: Vec<Arc<Source>> = match &call.namespace.path[..] {
                [] => vec![source.clone()],
                [alias] => {
                    let named = imports.iter().filter(|(_, known, _)| *known == alias.name);
                    named
                        .filter_map(|(name, ..)| program.import(source, name).ok())
                        .collect()
                }
                _ => all.to_vec(),
            };
            called.extend(
                owners
                    .into_iter()
                    .map(|owner| (owner, call.name.to_string())),
            );
        }
        true
    });
    called
}
