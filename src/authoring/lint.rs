//! Finds what is wrong in a procedure without running it: in every branch, and in every module.

mod calls;
mod kinds;

use std::collections::{BTreeMap, BTreeSet};

use rhai::{AST, ASTFlags, ASTNode, Expr, FnAccess, FnCallExpr, Position, Stmt};

use crate::{
    bench::BenchFile,
    diagnostic::{Diagnostic, nearest},
    script::{
        Program, api,
        engine::{self, Arities},
        program::Source,
    },
};

/// Rhai's own, which it lists nowhere, and which take any number of arguments as far as is checked.
const BUILT_IN: [&str; 10] = [
    "print",
    "debug",
    "type_of",
    "Fn",
    "call",
    "curry",
    "is_shared",
    "is_def_var",
    "is_def_fn",
    "contains",
];

/// What other languages and libraries call things.
const FOREIGN: [(&str, &str); 16] = [
    ("True", "true"),
    ("False", "false"),
    ("None", "()"),
    ("pi", "PI()"),
    ("str", "to_string"),
    ("int", "to_int"),
    ("float", "to_float"),
    ("length", "len"),
    ("size", "len"),
    ("assert", "check"),
    ("println", "print"),
    ("input", "ask"),
    ("pow", "x ** y"),
    ("arange", "steps"),
    ("enable", "on"),
    ("disable", "off"),
];

#[derive(Default)]
pub struct Findings {
    /// Names that do not exist, and calls that cannot be made. No run starts with one.
    pub errors: Vec<Diagnostic>,
    /// Wrong units, roles and actions, which would end a run if it came to them, and what only looks wrong.
    pub doubts: Vec<Diagnostic>,
}

/// Visits every node, also what Rhai's own walk leaves out.
fn walk(ast: &AST, visit: &mut dyn FnMut(&[ASTNode])) {
    fn step(path: &[ASTNode], visit: &mut dyn FnMut(&[ASTNode])) -> bool {
        visit(path);
        match path.last() {
            Some(ASTNode::Stmt(Stmt::BreakLoop(Some(value), ..))) => {
                value.walk(&mut Vec::new(), &mut |path: &[ASTNode]| step(path, visit))
            }
            _ => true,
        }
    }
    ast.walk(&mut |path: &[ASTNode]| step(path, visit));
}

fn variable_name(expression: &Expr) -> Option<&str> {
    if let Expr::Variable(variable, ..) = expression {
        variable.2.path.is_empty().then_some(variable.1.as_str())
    } else {
        None
    }
}

fn functions(ast: &AST, only_public: bool) -> Arities {
    let mut found = Arities::new();
    for function in ast.iter_functions().filter(|function| {
        !(function.name.starts_with("anon$") || only_public && function.access == FnAccess::Private)
    }) {
        found
            .entry(function.name.to_owned())
            .or_default()
            .insert(function.params.len());
    }
    found
}

/// The variables of a file's top level that have these flags.
fn top_level(ast: &AST, flags: ASTFlags) -> Vec<String> {
    let named = |statement: &Stmt| match statement {
        Stmt::Var(variable, its, _) if its.contains(flags) => Some(variable.0.name.to_string()),
        Stmt::Export(names, _) if flags == ASTFlags::EXPORTED => Some(
            if names.1.name.is_empty() {
                &names.0
            } else {
                &names.1
            }
            .name
            .to_string(),
        ),
        _ => None,
    };
    ast.statements().iter().filter_map(named).collect()
}

fn with_nearest<S: AsRef<str>>(
    error: Diagnostic,
    name: &str,
    known: impl IntoIterator<Item = S>,
) -> Diagnostic {
    let known: Vec<S> = known.into_iter().collect();
    let foreign = FOREIGN
        .iter()
        .find(|(theirs, _)| *theirs == name)
        .map(|(_, ours)| *ours);
    foreign
        .or_else(|| nearest(name, &known))
        .into_iter()
        .fold(error, |error, near| {
            error.help(format!("did you mean `{near}`?"))
        })
}

fn wrong_count(name: &str, takes: &BTreeSet<usize>, given: usize) -> Diagnostic {
    let counts: Vec<String> = takes.iter().map(usize::to_string).collect();
    let plural = if counts == ["1"] { "" } else { "s" };
    Diagnostic::new(format!(
        "`{name}` takes {} argument{plural}, not {given}",
        counts.join(" or ")
    ))
}

/// What holds for the whole procedure.
struct Whole<'a> {
    program: &'a Program,
    bench: &'a BenchFile,
    natives: Arities,
    /// Every script function, as it could be called as a method.
    methods: Arities,
    /// Every name that some map may have as a key.
    keys: BTreeSet<String>,
    /// The headings of a table are keys too, and only a run finds them.
    loads_a_table: bool,
}

struct File<'a> {
    whole: &'a Whole<'a>,
    source: &'a Source,
    own: Arities,
    /// By alias. `None` where it cannot be told which module that is.
    modules: BTreeMap<String, Option<std::sync::Arc<Source>>>,
    declared: BTreeSet<String>,
    /// Functions that are called with `!`, and so see their caller's variables.
    sharing: BTreeSet<String>,
}

impl<'a> File<'a> {
    fn new(whole: &'a Whole, source: &'a Source) -> Self {
        let (mut modules, mut declared, mut sharing) =
            (BTreeMap::new(), BTreeSet::new(), BTreeSet::new());
        walk(&source.ast, &mut |path| match path.last() {
            Some(ASTNode::Stmt(Stmt::Import(import, _))) => {
                let module = if let Expr::StringConstant(name, _) = &import.0 {
                    whole.program.import(source, name).ok()
                } else {
                    None
                };
                modules
                    .entry(import.1.name.to_string())
                    .and_modify(|known| *known = None)
                    .or_insert(module);
            }
            Some(ASTNode::Stmt(Stmt::Var(variable, ..))) => {
                declared.insert(variable.0.name.to_string());
            }
            Some(ASTNode::Stmt(Stmt::For(each, _))) => {
                declared.insert(each.0.name.to_string());
            }
            Some(ASTNode::Expr(Expr::FnCall(call, _)) | ASTNode::Stmt(Stmt::FnCall(call, _)))
                if call.capture_parent_scope =>
            {
                sharing.insert(call.name.to_string());
            }
            _ => {}
        });
        Self {
            whole,
            source,
            own: functions(&source.ast, false),
            modules,
            declared,
            sharing,
        }
    }

    fn module(&self, alias: &str) -> Result<Option<&Source>, Diagnostic> {
        self.modules
            .get(alias)
            .map(Option::as_deref)
            .ok_or_else(|| {
                let error = Diagnostic::new(format!("no module is imported as `{alias}`")).help(
                    format!("import one first, as in `import \"std/{alias}\" as {alias};`"),
                );
                with_nearest(error, alias, self.modules.keys())
            })
    }

    /// `function` is the one that it stands in, with its parameters.
    fn variable(
        &self,
        alias: Option<&str>,
        name: &str,
        function: Option<(&str, &[&str])>,
    ) -> Result<(), Diagnostic> {
        let known = match alias {
            Some("global") => top_level(&self.source.ast, ASTFlags::CONSTANT),
            Some(alias) => match self.module(alias)? {
                Some(module) => top_level(&module.ast, ASTFlags::EXPORTED),
                None => return Ok(()),
            },
            None if self.own.contains_key(name)
                || function.is_some_and(|(function, params)| {
                    params.contains(&name) || self.sharing.contains(function)
                }) =>
            {
                return Ok(());
            }
            None => return Err(self.unknown_variable(name, function)),
        };
        match known.iter().any(|known| known == name) {
            true => Ok(()),
            false => Err(Diagnostic::new(format!(
                "there is no constant `{}::{name}`",
                alias.unwrap_or_default()
            ))
            .suggest(name, "constants", known)),
        }
    }

    fn unknown_variable(&self, name: &str, function: Option<(&str, &[&str])>) -> Diagnostic {
        let error = Diagnostic::new(format!("there is no variable `{name}`"));
        let is_outer = |flags| {
            function.is_some()
                && top_level(&self.source.ast, flags)
                    .iter()
                    .any(|outer| outer == name)
        };
        let params = function
            .iter()
            .flat_map(|(_, params)| params.iter().copied());
        match name {
            _ if is_outer(ASTFlags::CONSTANT) => {
                error.help(format!("a function sees no variable outside it: write `global::{name}`"))
            }
            _ if is_outer(ASTFlags::empty()) => {
                error.help("a function sees no variable outside it: pass it as an argument")
            }
            _ if self.modules.contains_key(name) => {
                error.help(format!("`{name}` is a module: write `{name}::` before its functions"))
            }
            _ if self.declared.contains(name) => error.help(
                "a variable lasts from its `let` to the end of that block: declare it earlier, or outside the block",
            ),
            _ if api::UNITS.iter().any(|(symbol, ..)| *symbol == name) => {
                error.help(format!("a unit follows a number and a dot, as in `2.{name}`"))
            }
            _ if self.whole.bench.entry(name).is_ok() => error.help(format!(
                "a role is named in quotes, as in `{}(\"{name}\")`",
                if name == "analyzer" { name } else { "generator" }
            )),
            _ if self.whole.natives.get(name).is_some_and(|takes| takes.contains(&0)) => {
                error.help(format!("it is a function: write `{name}()`"))
            }
            _ => with_nearest(
                error.help(format!("declare it first, with `let {name} = …;`")),
                name,
                self.declared.iter().map(String::as_str).chain(params),
            ),
        }
    }

    fn node(
        &self,
        path: &[ASTNode],
        function: Option<(&str, &[&str])>,
    ) -> Result<(), (Position, Diagnostic)> {
        let (position, outcome) = match path {
            [
                ..,
                ASTNode::Expr(Expr::FnCall(call, position))
                | ASTNode::Stmt(Stmt::FnCall(call, position)),
            ] => (position, self.call(call)),
            [outer @ .., ASTNode::Expr(Expr::MethodCall(call, position))] => {
                let receiver = if let Some(ASTNode::Expr(Expr::Dot(dot, ..))) = outer.last() {
                    variable_name(&dot.lhs)
                } else {
                    None
                };
                (position, self.method(call, receiver))
            }
            // The parser has given every variable that it knows an index.
            [.., ASTNode::Expr(Expr::Variable(variable, _, position))] => {
                match (&variable.2.path[..], variable.0) {
                    ([], None) => (position, self.variable(None, &variable.1, function)),
                    ([alias], _) => (
                        position,
                        self.variable(Some(&alias.name), &variable.1, function),
                    ),
                    _ => return Ok(()),
                }
            }
            _ => return Ok(()),
        };
        outcome.map_err(|error| (*position, error))
    }

    fn errors(&self) -> Vec<Diagnostic> {
        let (ast, mut found) = (&self.source.ast, Vec::new());
        let mut search = |part: &AST, function: Option<(&str, &[&str])>| {
            walk(part, &mut |path| {
                found.extend(self.node(path, function).err())
            })
        };
        search(&ast.clone_statements_only(), None);
        for function in ast.iter_functions() {
            let mut body = ast.clone_functions_only();
            body.retain_functions(|_, _, name, count| {
                (name, count) == (function.name, function.params.len())
            });
            search(&body, Some((function.name, &function.params)));
        }
        placed(self.source, found)
    }
}

fn placed(source: &Source, mut found: Vec<(Position, Diagnostic)>) -> Vec<Diagnostic> {
    found.sort_by_key(|(position, _)| (position.line(), position.position()));
    found.dedup();
    found
        .into_iter()
        .map(|(position, error)| source.error_at(position, error))
        .collect()
}

/// The standard modules are checked by rimlab's own tests, and so only `with_standard`.
pub fn lint(
    program: &Program,
    bench: &BenchFile,
    with_standard: bool,
) -> Result<Findings, Diagnostic> {
    engine::with_stack(|| {
        let sources = program.all();
        let mut whole = Whole {
            program,
            bench,
            natives: engine::natives(),
            methods: Arities::new(),
            keys: BTreeSet::new(),
            loads_a_table: sources
                .iter()
                .any(|source| source.text.content.contains("load_table(")),
        };
        for source in &sources {
            functions(&source.ast, false)
                .into_iter()
                .for_each(|(name, takes)| whole.methods.entry(name).or_default().extend(takes));
            walk(&source.ast, &mut |path| match path.last() {
                Some(ASTNode::Expr(Expr::Map(map, _))) => whole
                    .keys
                    .extend(map.0.iter().map(|(key, _)| key.name.to_string())),
                Some(ASTNode::Expr(Expr::StringConstant(text, _))) => {
                    whole.keys.insert(text.to_string());
                }
                Some(ASTNode::Stmt(Stmt::Assignment(assignment))) => whole
                    .keys
                    .extend(kinds::last_property(&assignment.1.lhs).map(String::from)),
                _ => {}
            });
        }
        let mut findings = Findings::default();
        for source in sources
            .iter()
            .filter(|source| with_standard || !source.text.name.starts_with("std/"))
        {
            findings.errors.extend(File::new(&whole, source).errors());
            let (errors, doubts) = kinds::examine(&whole, source);
            findings.errors.extend(placed(source, errors));
            findings.doubts.extend(placed(source, doubts));
        }
        findings.errors.dedup_by(|a, b| a.place == b.place);
        findings
    })
}
