//! Learns a procedure's parameters by running it up to the first thing that needs the bench.

use std::sync::Arc;

use rhai::{AST, ASTNode, Expr, Stmt};

use super::{Program, declarations::declarations, engine, errors, host::Host};
use crate::{bench::BenchFile, diagnostic::Diagnostic, run::Param};

pub struct Preview {
    /// Those that the script had not reached have no value.
    pub params: Vec<Param>,
    /// What stopped the script before it needed the bench.
    pub error: Option<Diagnostic>,
}

/// Refuses a `--set` that names no parameter, or whose value its parameter does not take.
pub fn preview(
    program: &Arc<Program>,
    file: &BenchFile,
    set: &[(String, String)],
) -> Result<Preview, Diagnostic> {
    let host = Host::new(program, file, set, None);
    let (outcome, was_halted) = engine::with_stack(|| {
        let engine = engine::new(&host);
        let outcome = (engine.run_ast(&program.main.ast), host.must_stop(0));
        for call in constant_declarations(program) {
            host.release();
            // What is wrong with the declaration itself is found when the script comes to it.
            let _ = engine.run_ast(&AST::new([call], rhai::Module::new()));
        }
        outcome
    })?;
    let error = outcome.err().filter(|_| !was_halted).filter(|error| {
        !matches!(
            error.unwrap_inner(),
            rhai::EvalAltResult::ErrorTerminated(..)
        )
    });
    let error = error.map(|error| errors::explain(program, None, &error));
    let mut state = host.state();
    state.scope.deferred.clear();
    state.fatal.take().map_or(Ok(()), Err)?;
    let mut params: Vec<Param> = state
        .scope
        .params
        .values()
        .map(|(_, param)| param.clone())
        .collect();
    let mut has_computed_names = false;
    for (name, help) in declarations(&program.with_imports(&program.main)) {
        match name {
            Some(name) if params.iter().all(|param| param.name != name) => params.push(Param {
                name,
                help,
                ..Param::default()
            }),
            Some(_) => {}
            None => has_computed_names = true,
        }
    }
    let unknown = set
        .iter()
        .find(|(name, _)| params.iter().all(|param| param.name != *name));
    if let Some((name, _)) = unknown.filter(|_| !has_computed_names) {
        let error = Diagnostic::new(format!(
            "--set {name}: {} has no such parameter",
            program.name
        ));
        return Err(error.suggest(name, "parameters", params.iter().map(|param| &param.name)));
    }
    Ok(Preview { params, error })
}

/// The procedure's calls of `param` that use no variable, and so can be made without coming to them.
fn constant_declarations(program: &Program) -> Vec<Stmt> {
    let (mut found, all) = (
        Vec::new(),
        declarations(&program.with_imports(&program.main)),
    );
    // A name that is declared in two branches may have two ranges.
    let is_single = |name: &str| {
        all.iter()
            .filter(|(other, _)| other.as_deref() == Some(name))
            .count()
            == 1
    };
    program.main.ast.walk(&mut |path: &[ASTNode]| {
        if let Some(
            ASTNode::Expr(Expr::FnCall(call, position))
            | ASTNode::Stmt(Stmt::FnCall(call, position)),
        ) = path.last()
            && call.name == "param"
        {
            let is_constant = |path: &[ASTNode]| match path.last() {
                Some(ASTNode::Expr(Expr::FnCall(call, _))) => call.namespace.path.is_empty(),
                other => !matches!(
                    other,
                    Some(ASTNode::Expr(Expr::Variable(..)) | ASTNode::Stmt(_))
                ),
            };
            let is_free = call
                .args
                .iter()
                .all(|argument| argument.walk(&mut Vec::new(), &mut { is_constant }));
            if let (true, Some(Expr::StringConstant(name, _))) = (is_free, call.args.first())
                && is_single(name)
            {
                found.push(Stmt::FnCall(call.clone(), *position));
            }
        }
        true
    });
    found
}
