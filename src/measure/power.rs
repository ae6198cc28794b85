//! Readings of a power meter.

use super::{Result, Station, monitor::Measurement, tolerances::ABSENT_CARRIER_DB};
use crate::{
    bench::Keying,
    run::{Event, Reading},
    units::{Doubt, Level, Quantity, Unit},
};

/// About what a settled reading takes, in seconds.
const READING_S: f64 = 0.2;
/// No sensor measures less than this, in dBm.
const SENSOR_FLOOR_DBM: f64 = -100.0;

impl Station {
    /// All the power at the transmitter's port, taken to be at this frequency.
    pub fn power(&self, role: &str, hz: f64) -> Result<Quantity> {
        let reading = match self.recall_reading(role, hz, None)? {
            Some(reading) => reading,
            None => self.watched_power(role, hz)?,
        };
        self.run.log(Event::Reading(reading.clone()))?;
        Ok(reading.level)
    }

    fn watched_power(&self, role: &str, hz: f64) -> Result<Reading> {
        if self.bench.setup("analyzer").is_ok() {
            self.watch("analyzer", READING_S, Measurement::Wide)?;
            return self.read_meter(role, hz);
        }
        // Without an analyzer, the meter is all that can see the carrier.
        self.end_forced_rest()?;
        self.make_room(READING_S)?;
        let reading = self.read_meter(role, hz)?;
        let carrier = self
            .bench
            .carrier()
            .filter(|_| self.bench.keying() == Keying::On);
        if carrier
            .is_some_and(|carrier| reading.level.value < carrier.power_dbm - ABSENT_CARRIER_DB)
        {
            let reason = format!(
                "the transmitter is keyed, and {role} reads only {}",
                Level(reading.level.value)
            );
            self.report_problem("carrier", "carrier is there".into(), reason)?;
        }
        Ok(reading)
    }

    pub(super) fn read_meter(&self, role: &str, hz: f64) -> Result<Reading> {
        let loss_db = self.bench.file.loss_at(role, hz)?;
        let dbm = self.bench.read_sensor(role, hz)?;
        let at_port = ((dbm.max(SENSOR_FLOOR_DBM) + loss_db) * 1e3).round() / 1e3;
        let doubt = Doubt {
            upper_bound: dbm <= SENSOR_FLOOR_DBM,
            ..Doubt::default()
        };
        Ok(Reading {
            role: role.to_owned(),
            asked_hz: hz,
            found_hz: hz,
            resolution_hz: 0.0,
            level: Quantity::new(at_port, Unit::Dbm).with_doubt(doubt),
            floor_dbm: None,
            rbw_hz: 0.0,
            remark: None,
        })
    }
}
