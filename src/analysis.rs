//! Pure functions of measured data: recognizing the lines of a diagram, and fitting levels.

pub mod fit;
pub mod recognition;
pub mod site;
pub mod spectrum;
mod stats;

pub use fit::model;
pub use recognition::{
    AnalysisError, Known, ORDER_LIMIT, Options, adaptive, difference, name_line, products,
    recognize,
};
