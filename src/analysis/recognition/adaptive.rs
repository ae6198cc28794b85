//! Chooses what to measure next, so that a part of the grid gives the same result as the whole.
//!
//! Each function looks only at what has been measured, and returns nothing once all is explained.
//! So a resumed run comes to the same choices, and the worst case is the full grid.

mod cells;
mod rows;

pub use cells::next_cells;
pub use rows::next_rows;
