//! What a data file may hold.

use super::{export::Export, touchstone::Network};
use crate::data::{Diagram, Trace};

#[derive(Debug)]
pub enum Content {
    Export(Export),
    /// From a NumPy archive.
    Trace(Trace),
    Network(Network),
    /// With the name of its form, and what had to be assumed.
    Diagram(Diagram, &'static str, Vec<String>),
}
