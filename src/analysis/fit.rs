//! Fits to measured levels.

mod amplitude;
mod compression;
mod floor;
mod linear;
pub mod model;
mod points;
mod stretch;

pub use amplitude::{AmplitudeFit, AmplitudeOptions, Linearized, OtherStretch, Use, amplitude};
pub use compression::{CompressionFit, compression};
pub use linear::{LinearFit, least_squares, polynomial};
pub use points::Sample;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum FitError {
    #[error("{points} points cannot determine {unknowns} coefficients")]
    TooFew { points: usize, unknowns: usize },
    #[error("the rows, the values and any weights must be equally many, and the rows equally long")]
    Shape,
    #[error("the data holds a value that is not a finite number, or a weight below zero")]
    NotFinite,
    #[error("the coefficients cannot be told apart: one column is a combination of the others")]
    Singular,
    #[error("a fit has at most {0} coefficients")]
    TooMany(usize),
}
