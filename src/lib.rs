//! RF test procedures as Rhai scripts, on real or simulated instruments, with logged reports.
//!
//! The product is the command line, the script API and the files. What is public here is there
//! for the binary, the tests and the benchmarks. docs/architecture.md has the layers.

pub mod analysis;
mod archive;
mod authoring;
mod bench;
mod cli;
pub mod data;
mod diagnostic;
pub mod formats;
#[doc(hidden)]
pub mod fuzzing;
mod http;
mod instruments;
mod library;
mod link;
mod measure;
mod platform;
mod plot;
mod report;
mod run;
mod script;
mod serve;
mod sim;
pub mod units;

pub use cli::main;
