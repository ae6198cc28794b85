//! The Rhai host: loading and checking a procedure, the functions that it can call, and running it to a safe end.

mod api;
mod bundled;
mod engine;
mod errors;
mod host;
mod lint;
mod live;
mod params;
mod preview;
mod program;
pub mod reference;
mod rehearsal;
mod supervisor;
mod syntax;
mod values;

pub use bundled::procedures;
pub use lint::lint;
pub use live::{Console, Input, converse, is_unfinished};
pub use preview::preview;
pub use program::Program;
pub use rehearsal::{Rehearsal, rehearse};
pub use supervisor::execute;
