//! Many runs: finding them, comparing two, and sending them to the lab's servers.

pub mod compare;
mod listing;
pub mod upload;

pub use listing::{find, is_measured, summarize};
