//! The Rhai host: loading a procedure, the functions that it can call, and running it to a safe end.

pub mod api;
pub mod budget;
pub mod bundled;
mod call;
pub mod declarations;
pub mod engine;
pub mod errors;
pub mod host;
mod params;
mod preview;
pub mod program;
mod source;
pub mod supervisor;
pub mod syntax;
pub mod values;

pub use bundled::procedures;
pub use preview::{Preview, preview};
pub use program::Program;
pub use supervisor::execute;
