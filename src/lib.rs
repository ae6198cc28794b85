pub mod analysis;
pub mod data;
pub mod diagnostic;
pub mod formats;
pub mod instruments;
pub mod link;
pub mod sim;
pub mod units;
