//! Many runs: finding them, counting them, comparing two, and sending them to the lab's servers.

pub mod compare;
mod listing;
pub mod statistics;
pub mod upload;

pub use listing::{Filter, Summary, find, read_all, sealed_at};
