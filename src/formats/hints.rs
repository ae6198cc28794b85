//! What the user says about a file.

use std::path::PathBuf;

/// What the user says about a file, over what the file says.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Hints {
    /// The power of ten of a trace's frequencies.
    pub frequency_exponent: Option<i32>,
    pub level_unit: Option<String>,
    /// Which of several traces, from 1.
    pub trace: Option<usize>,
    pub f1: Option<Interferer>,
    /// A long table's columns of f1, of f_r and of the level, by heading or by number from 1.
    pub columns: Option<[String; 3]>,
}

/// The interferer's frequencies, where the files' names do not give them.
#[derive(Clone, Debug, PartialEq)]
pub enum Interferer {
    /// One for each file, in the order of their names.
    List(Vec<f64>),
    /// Of the first file and the last, with even steps between.
    Range([f64; 2]),
    /// A file with a frequency on each line, perhaps beside a file's name.
    File(PathBuf),
}
