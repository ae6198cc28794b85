//! A Rhai engine with rimlab's language, limits, functions and imports.

use std::{
    any::TypeId,
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, OnceLock},
    thread,
};

use parking_lot::{Mutex, MutexGuard};
use rhai::{
    Dynamic, Engine, EvalAltResult, GlobalRuntimeState, Module, ModuleResolver, OptimizationLevel,
    Position, Scope,
    packages::{Package, StandardPackage},
};

use super::{
    api,
    errors::{Outcome, fail},
    host::Host,
    program::check_chain,
};
use crate::diagnostic::Diagnostic;

const MAX_EXPRESSION_DEPTH: usize = 256;
/// Enough for the deepest calls with the deepest expressions. Only the part in use takes memory.
const STACK_BYTES: usize = 512 << 20;

pub fn script_thread() -> thread::Builder {
    thread::Builder::new()
        .name("script".into())
        .stack_size(STACK_BYTES)
}

/// Runs `work` where Rhai's limits are reached before the end of the stack is.
pub fn with_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, Diagnostic> {
    thread::scope(|scope| {
        let thread = script_thread()
            .spawn_scoped(scope, work)
            .map_err(|error| Diagnostic::new(format!("cannot start a thread: {error}")))?;
        thread
            .join()
            .map_err(|_| Diagnostic::new("rimlab failed while reading the script"))
    })
}

/// Enough to parse a script, not to run one.
pub fn parser() -> Engine {
    let mut engine = Engine::new_raw();
    engine
        // The optimizer would turn a misspelt key of a constant map into `()`.
        .set_optimization_level(OptimizationLevel::None)
        .set_fail_on_invalid_map_property(true)
        .set_max_call_levels(super::program::MAX_CALL_DEPTH)
        .set_max_expr_depths(MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_DEPTH)
        .disable_symbol("eval");
    api::register_syntax(&mut engine);
    engine
}

pub fn new(host: &Arc<Host>) -> Engine {
    let mut engine = with_api();
    let [watcher, printer] = [host.clone(), host.clone()];
    engine
        .set_default_tag(Dynamic::from(host.clone()))
        .set_module_resolver(Imports {
            host: host.clone(),
            in_progress: Mutex::default(),
        })
        .on_progress(move |operations| watcher.reason_to_stop(operations))
        .on_print(move |text| printer.print(text))
        .on_debug(|text, source, position| {
            tracing::debug!("{}, {position}: {text}", source.unwrap_or_default())
        });
    engine
}

/// With every function, and no host to call them on.
pub fn with_api() -> Engine {
    static MODULES: OnceLock<Vec<Arc<Module>>> = OnceLock::new();
    let mut engine = parser();
    let standard = || {
        [StandardPackage::new().as_shared_module()]
            .into_iter()
            .chain(api::topics().into_iter().map(|(_, module)| module.into()))
            .collect()
    };
    for module in MODULES.get_or_init(standard) {
        engine.register_global_module(module.clone());
    }
    api::register(&mut engine);
    engine
}

/// Each name with the numbers of arguments that it takes.
pub type Arities = BTreeMap<String, BTreeSet<usize>>;

/// Every function that is not a script's, with properties as `get$name`.
pub fn natives() -> Arities {
    let mut all = Arities::new();
    for (name, count) in with_api().collect_fn_metadata(
        None,
        |info| Some((info.metadata.name.to_string(), info.metadata.num_params)),
        true,
    ) {
        all.entry(name).or_default().insert(count);
    }
    all
}

/// The functions that can be called as methods of this type: those that take it first, and those that take anything.
pub fn methods_of(kind: TypeId) -> [BTreeSet<String>; 2] {
    let engine = with_api();
    [kind, TypeId::of::<Dynamic>()].map(|first| {
        let name = |info: rhai::FuncInfo| {
            (info.metadata.param_types.first() == Some(&first))
                .then(|| info.metadata.name.to_string())
        };
        engine
            .collect_fn_metadata(None, name, true)
            .into_iter()
            .collect()
    })
}

struct Imports {
    host: Arc<Host>,
    /// The modules whose top level is running. Rhai itself would follow a cycle until the process died.
    in_progress: Mutex<Vec<String>>,
}

impl Imports {
    fn in_progress(&self) -> MutexGuard<'_, Vec<String>> {
        self.in_progress.lock()
    }
}

impl ModuleResolver for Imports {
    fn resolve(
        &self,
        engine: &Engine,
        source: Option<&str>,
        path: &str,
        position: Position,
    ) -> Outcome<Arc<Module>> {
        let mut global = engine.new_global_runtime_state();
        global.source = source.map(Into::into);
        self.resolve_raw(engine, &mut global, &mut Scope::new(), path, position)
    }

    fn resolve_raw(
        &self,
        engine: &Engine,
        global: &mut GlobalRuntimeState,
        _: &mut Scope,
        path: &str,
        position: Position,
    ) -> Outcome<Arc<Module>> {
        let program = &self.host.program;
        let located = |error: Diagnostic| {
            let mut error = fail(error);
            error.set_position(position);
            error
        };
        let source = program
            .import(&program.source(global.source()), path)
            .map_err(located)?;
        let name = &source.text.name;
        if let Some(module) = self.host.state().scope.modules.get(name) {
            return Ok(module.clone());
        }
        check_chain(
            &[
                std::slice::from_ref(&program.main.text.name),
                &self.in_progress(),
            ]
            .concat(),
            name,
        )
        .map_err(located)?;
        self.host.keep_import(&source).map_err(located)?;
        self.in_progress().push(name.clone());
        // Rhai makes constants global only outside any block, and an import may stand in a test or a loop.
        let scope_level = std::mem::take(&mut global.scope_level);
        let module = Module::eval_ast_as_new_raw(engine, &mut Scope::new(), global, &source.ast);
        global.scope_level = scope_level;
        self.in_progress().pop();
        let module = Arc::new(
            module.map_err(|error| EvalAltResult::ErrorInModule(name.clone(), error, position))?,
        );
        self.host
            .state()
            .scope
            .modules
            .insert(name.clone(), module.clone());
        Ok(module)
    }
}
