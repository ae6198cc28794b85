//! The options that correct how a data file is read.

use crate::{
    formats::{Hints, Interferer, symbols},
    units::{self, Frequency, LOWEST_RADIO_HZ},
};

#[derive(Debug, thiserror::Error)]
pub enum FrequencyError {
    #[error("a bare number is in hertz: add the unit, as in `{0}MHz`")]
    Bare(String),
    #[error(transparent)]
    Malformed(#[from] units::ParseError),
}

/// A transmitter's frequency. A bare number that no radio has was meant in another unit.
pub fn radio_frequency(text: &str) -> Result<Frequency, FrequencyError> {
    match units::parse_number(text) {
        Some(hz) if hz < LOWEST_RADIO_HZ => Err(FrequencyError::Bare(text.into())),
        _ => Ok(text.parse()?),
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading traces")]
pub struct Corrections {
    /// The unit of the frequencies, such as MHz [default: the file's, or a guess that is made known]
    #[arg(long, value_name = "UNIT", value_parser = symbols::parse_frequency_unit)]
    frequency_unit: Option<i32>,
    /// The unit of the levels, such as dBuV [default: the file's, or dBm]
    #[arg(long, value_name = "UNIT", value_parser = symbols::parse_level_unit)]
    level_unit: Option<String>,
    /// Which of a file's traces or sweeps, from 1 [default: the first in use]
    #[arg(long, value_name = "N")]
    trace: Option<usize>,
    /// For a folder of traces: F,F,… or FIRST..LAST in the order of their names, or a file that lists f1 [default: from the names]
    #[arg(long, value_name = "LIST")]
    f1: Option<Interferer>,
    /// For a long table: its three columns, by heading or by number from 1 [default: f1, fr and the level]
    #[arg(long, value_name = "F1,FR,LEVEL", value_parser = three_names)]
    columns: Option<[String; 3]>,
}

fn three_names(text: &str) -> Result<[String; 3], &'static str> {
    let names: Vec<String> = text.split(',').map(String::from).collect();
    names
        .try_into()
        .map_err(|_| "name three columns, with commas between them")
}

impl Corrections {
    pub fn hints(&self) -> Hints {
        Hints {
            frequency_exponent: self.frequency_unit,
            level_unit: self.level_unit.clone(),
            trace: self.trace,
            f1: self.f1.clone(),
            columns: self.columns.clone(),
        }
    }
}
