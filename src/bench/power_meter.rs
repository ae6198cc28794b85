//! Power meters on the bench.

use super::{Bench, BenchError, Driver, Result};
use crate::instruments::Class;

impl Bench {
    /// All the power at the sensor, in dBm, corrected for its response at this frequency.
    pub fn read_sensor(&self, role: &str, hz: f64) -> Result<f64> {
        let read = || match self.slot(role)?.as_mut() {
            Some(Driver::Meter(meter)) => {
                Ok(meter.set_frequency(hz).and_then(|()| meter.read())?)
            }
            _ => Err(BenchError::WrongRole {
                role: role.into(),
                wanted: Class::PowerMeter,
            }),
        };
        self.with_retries(&[role], || {
            let dbm = read()?;
            self.confirm_sources(None).map(|()| dbm)
        })
    }
}
