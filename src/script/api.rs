//! The functions that scripts call. The bindings are thin, and their doc comments are the reference.

mod analyzer;
mod bench;
mod calibration;
mod checks;
mod data;
mod files;
mod fitting;
mod flow;
mod limit_lines;
mod limits;
mod operators;
mod prompts;
mod quantities;
mod recognition;
mod report;
mod site;
mod spectrum;
mod sweeps;
mod tables;
mod tones;
mod usage;

pub use analyzer::{AnalyzerRole, SETTINGS};
pub use bench::GeneratorRole;
pub use checks::register_syntax;
pub use quantities::UNITS;
use rhai::{Engine, Module, exported_module};
pub use usage::{Binding, documented, usage_of};

/// The chapters of the reference.
pub fn topics() -> Vec<(&'static str, Module)> {
    vec![
        ("Parameters and steps", exported_module!(flow::api)),
        ("The operator", exported_module!(prompts::api)),
        ("Checks and outputs", exported_module!(checks::api)),
        ("Quantities", exported_module!(quantities::api)),
        ("The bench and its generators", exported_module!(bench::api)),
        ("Analyzers", exported_module!(analyzer::api)),
        (
            "The monitor, and finding tones",
            exported_module!(tones::api),
        ),
        (
            "Power meters and calibration",
            exported_module!(calibration::api),
        ),
        ("Modulated signals", exported_module!(spectrum::api)),
        ("Sweeps", exported_module!(sweeps::api)),
        ("Traces and diagrams", exported_module!(data::api)),
        ("Files from elsewhere", exported_module!(files::api)),
        ("Recognition", exported_module!(recognition::api)),
        ("Fitting", exported_module!(fitting::api)),
        ("A shared site", exported_module!(site::api)),
        ("The report and data files", exported_module!(report::api)),
    ]
}

/// What is not in the topics' modules.
pub fn register(engine: &mut Engine) {
    engine.register_type_with_name::<crate::diagnostic::Diagnostic>("Error");
    quantities::register_units(engine);
    super::budget::register(engine);
    operators::register(engine);
    data::register_iterators(engine);
    flow::register_timestamps(engine);
}
