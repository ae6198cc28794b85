//! The Rhai host: loading a procedure, the functions that it can call, and running it to a safe end.

mod api;
mod bundled;
mod engine;
mod errors;
mod host;
mod params;
mod preview;
mod program;
mod supervisor;
mod values;

pub use bundled::procedures;
pub use engine::reference;
pub use preview::preview;
pub use program::Program;
pub use supervisor::execute;
