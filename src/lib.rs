pub mod analysis;
pub mod data;
pub mod diagnostic;
pub mod formats;
pub mod units;
