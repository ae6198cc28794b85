//! The options that correct how a data file is read.

use crate::formats::{Hints, Interferer, symbols};

#[derive(clap::Args)]
#[command(next_help_heading = "Reading traces")]
pub struct Corrections {
    /// The unit of the frequencies, such as MHz [default: the file's, or a guess that is made known]
    #[arg(long, value_name = "UNIT", value_parser = symbols::parse_frequency_unit)]
    frequency_unit: Option<i32>,
    /// The unit of the levels, such as dBuV [default: the file's, or dBm]
    #[arg(long, value_name = "UNIT", value_parser = symbols::parse_level_unit)]
    level_unit: Option<String>,
    /// Which of a file's traces, from 1 [default: the first in use]
    #[arg(long, value_name = "N")]
    trace: Option<usize>,
    /// For a folder of traces: F,F,… or FIRST..LAST in the order of their names, or a file that lists f1 [default: from the names]
    #[arg(long, value_name = "LIST")]
    f1: Option<Interferer>,
}

impl Corrections {
    pub fn hints(&self) -> Hints {
        Hints {
            frequency_exponent: self.frequency_unit,
            level_unit: self.level_unit.clone(),
            trace: self.trace,
            f1: self.f1.clone(),
        }
    }
}
