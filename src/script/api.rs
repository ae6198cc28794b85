//! The functions that scripts call. The bindings are thin, and their doc comments are the reference.

mod analyzer;
mod bench;
mod checks;
mod data;
mod fitting;
mod flow;
mod limit_lines;
mod limits;
mod operators;
mod quantities;
mod recognition;
mod reference;
mod report;

pub use checks::register_syntax;
pub use quantities::UNITS;
pub use reference::reference;
use rhai::{Engine, Module, exported_module};

/// The chapters of the reference.
fn topics() -> Vec<(&'static str, Module)> {
    vec![
        ("Parameters, steps and the operator", exported_module!(flow::api)),
        ("Checks and outputs", exported_module!(checks::api)),
        ("Quantities", exported_module!(quantities::api)),
        ("The bench and its generators", exported_module!(bench::api)),
        ("Analyzers and sweeps", exported_module!(analyzer::api)),
        ("Traces and diagrams", exported_module!(data::api)),
        ("Recognition", exported_module!(recognition::api)),
        ("Fitting", exported_module!(fitting::api)),
        ("The report and data files", exported_module!(report::api)),
    ]
}

pub fn register(engine: &mut Engine) {
    for (_, module) in topics() {
        engine.register_global_module(module.into());
    }
    engine.register_type_with_name::<crate::diagnostic::Diagnostic>("Error");
    quantities::register_units(engine);
    operators::register(engine);
    data::register_iterators(engine);
}

pub fn function_names() -> Vec<String> {
    reference::entries().into_iter().flat_map(|(_, entries)| entries).map(|entry| entry.name).collect()
}
