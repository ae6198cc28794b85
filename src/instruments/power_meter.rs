//! The driver of an average power meter, or of a sensor that is its own meter.

use std::{sync::Arc, time::Duration};

use super::{Problem, Result, Session, family::PowerMeterCommands, reply};
use crate::units::Frequency;

/// A meter averages for this long near the bottom of its sensor's range.
const LONGEST_READING: Duration = Duration::from_secs(30);
/// Meters keep the frequency to a few digits, which is enough for the sensor's correction.
const FREQUENCY_TOLERANCE: f64 = 1e-3;
/// A value outside this range, in dBm, is a meter's marker for "no reading".
const PLAUSIBLE: std::ops::RangeInclusive<f64> = -250.0..=70.0;

pub struct PowerMeter {
    pub session: Session,
    commands: Arc<PowerMeterCommands>,
}

impl PowerMeter {
    pub fn new(session: Session, commands: Arc<PowerMeterCommands>) -> Self {
        Self { session, commands }
    }

    pub fn set_frequency(&mut self, hz: f64) -> Result<()> {
        let setting = &self.commands.frequency;
        let command = setting.with_number(hz, 0);
        self.session.set(setting, &command)?;
        let actual = self.session.read(setting)?;
        if (actual - hz).abs() <= FREQUENCY_TOLERANCE * hz {
            return Ok(());
        }
        let problem = Problem::ReadBack {
            setting: "the frequency",
            asked: Frequency(hz).to_string(),
            actual: Frequency(actual).to_string(),
        };
        Err(self.session.error(Some(&command), problem))
    }

    /// All the power at the sensor, in dBm. Minus infinity if it is too little to be measured.
    pub fn read(&mut self) -> Result<f64> {
        if let Some(trigger) = &self.commands.trigger {
            self.session.command_before(trigger, &[], LONGEST_READING)?;
        }
        let query = &self.commands.reading;
        let dbm = self.session.ask_bytes(query, LONGEST_READING, |bytes| {
            let text = String::from_utf8_lossy(bytes);
            let first = text.split(',').next().unwrap_or_default();
            let value = crate::units::parse_number(first);
            value.ok_or_else(|| reply::unexpected("a power", &text))
        })?;
        self.session.check_errors(query)?;
        // Noise can make the power negative. Its logarithm then comes as "not a number".
        if dbm < *PLAUSIBLE.start() || dbm == reply::NOT_A_NUMBER {
            Ok(f64::NEG_INFINITY)
        } else if PLAUSIBLE.contains(&dbm) {
            Ok(dbm)
        } else {
            let trouble = "its sensor is overloaded: put an attenuator before it, and add that to its path_loss";
            Err(self.session.error(Some(query), Problem::Tripped(trouble)))
        }
    }
}
