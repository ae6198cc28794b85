//! The values that the simulator can work with. Each range is far wider than any real bench needs.

use std::ops::RangeInclusive;

use super::Model;
use crate::units::Frequency;

type Range = RangeInclusive<f64>;

const FREQUENCY_HZ: Range = 1.0..=1e12;
const TIME_S: Range = 1e-3..=1e9;
const POWER_DBM: Range = -200.0..=100.0;
const UNDER_CARRIER_DB: Range = -200.0..=0.0;
const REJECTION_DB: Range = 0.0..=200.0;

#[derive(Debug, thiserror::Error)]
pub enum ModelError {
    #[error("{name} is {value}, but must be from {} to {}", range.start(), range.end())]
    OutOfRange {
        name: &'static str,
        value: f64,
        range: Range,
    },
    #[error("each row of a true path_loss needs its own frequency")]
    RepeatedFrequency,
}

/// A key that is left out is in range.
fn within(
    name: &'static str,
    value: impl Into<Option<f64>>,
    range: Range,
) -> Result<(), ModelError> {
    match value.into() {
        Some(value) if !range.contains(&value) => {
            Err(ModelError::OutOfRange { name, value, range })
        }
        _ => Ok(()),
    }
}

fn hertz(frequency: Option<Frequency>) -> Option<f64> {
    frequency.map(|frequency| frequency.0)
}

fn width_hz([from, to]: [Frequency; 2]) -> f64 {
    to.0 - from.0
}

impl Model {
    /// Names the first value that the model cannot work with.
    pub fn check(&self) -> Result<(), ModelError> {
        self.check_amplifier()?;
        self.check_emissions()?;
        self.check_set_up()
    }

    fn check_amplifier(&self) -> Result<(), ModelError> {
        let tx = &self.transmitter;
        within("transmitter.knee", tx.knee, 1.0..=40.0)?;
        within("transmitter.bias", tx.bias, -1.0..=1.0)?;
        within("transmitter.frequency", hertz(tx.frequency), FREQUENCY_HZ)?;
        within("transmitter.drive", tx.drive.map(|dbm| dbm.0), POWER_DBM)?;
        within("transmitter.gain", tx.gain.map(|db| db.0), -100.0..=150.0)?;
        within("transmitter.rail", tx.rail.map(|dbm| dbm.0), -100.0..=100.0)?;
        let coupling_db = tx.reverse_coupling.0;
        within("transmitter.reverse_coupling", coupling_db, -200.0..=40.0)?;
        within("transmitter.bandwidth", hertz(tx.bandwidth), FREQUENCY_HZ)?;
        within("transmitter.time_out", tx.time_out.map(|s| s.0), TIME_S)?;
        let warm_up_s = tx.warm_up.as_ref().map(|warm_up| warm_up.time_constant.0);
        within("transmitter.warm_up.time_constant", warm_up_s, TIME_S)?;
        within("transmitter.pulling_q", tx.pulling_q, 1.0..=1e9)
    }

    fn check_emissions(&self) -> Result<(), ModelError> {
        let tx = &self.transmitter;
        let occupied_hz = hertz(tx.modulation_bandwidth);
        within(
            "transmitter.modulation_bandwidth",
            occupied_hz,
            FREQUENCY_HZ,
        )?;
        within("transmitter.phase_noise", tx.phase_noise.0, -300.0..=-20.0)?;
        let corner_hz = tx.phase_noise_corner.0;
        within("transmitter.phase_noise_corner", corner_hz, FREQUENCY_HZ)?;
        let count = tx.spurs.len() as f64;
        within("the number of transmitter.spurs", count, 0.0..=16.0)?;
        for spur in &tx.spurs {
            within("a spur's frequency", spur.frequency.0, FREQUENCY_HZ)?;
            within("a spur's level", spur.level.0, UNDER_CARRIER_DB)?;
        }
        let count = tx.oscillations.len() as f64;
        within("the number of transmitter.oscillations", count, 0.0..=8.0)?;
        for oscillation in &tx.oscillations {
            let (hz, db) = (width_hz(oscillation.f1), oscillation.level.0);
            within("the width of an oscillation's band of f1", hz, FREQUENCY_HZ)?;
            within("an oscillation's level", db, UNDER_CARRIER_DB)?;
        }
        for band in &tx.noise_bands {
            for edges in [band.f1, band.frequency] {
                within("the width of a noise band", width_hz(edges), FREQUENCY_HZ)?;
            }
            within("a noise band's power", band.power.0, POWER_DBM)?;
        }
        Ok(())
    }

    fn check_set_up(&self) -> Result<(), ModelError> {
        let (circulator, analyzer) = (&self.circulator, &self.analyzer);
        within("circulator.isolation", circulator.isolation.0, REJECTION_DB)?;
        let noise_figure_db = analyzer.noise_figure.0;
        within("analyzer.noise_figure", noise_figure_db, 0.0..=120.0)?;
        let error_ppm = analyzer.reference_error_ppm;
        within("analyzer.reference_error_ppm", error_ppm, -1e3..=1e3)?;
        if let Some(coupler) = &self.coupler {
            within("coupler.directivity", coupler.directivity.0, REJECTION_DB)?;
        }
        if let Some(notch) = &self.notch {
            within("notch.depth", notch.depth.0, REJECTION_DB)?;
            within("notch.bandwidth", notch.bandwidth.0, FREQUENCY_HZ)?;
        }
        let intercepts = [
            circulator.intercept,
            self.generator.intercept,
            Some(analyzer.intercept),
        ];
        for intercept in intercepts.into_iter().flatten() {
            within("an intercept", intercept.0, -100.0..=200.0)?;
        }
        for truth in self.instruments.values() {
            if !truth.path_loss.is_empty() && truth.path_loss().is_none() {
                return Err(ModelError::RepeatedFrequency);
            }
            for (_, loss) in &truth.path_loss {
                within("a true path loss", loss.0, -100.0..=200.0)?;
            }
        }
        Ok(())
    }
}
