//! Tools for people who write procedures: the linter, the dry run, the REPL and the API reference.

mod dry_run;
mod lint;
pub mod reference;
mod repl;

pub use dry_run::{DryRun, check_first_sweep, dry_run};
pub use lint::lint;
pub use repl::{Console, Input, converse, is_unfinished};
