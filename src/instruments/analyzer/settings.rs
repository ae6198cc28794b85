//! An analyzer's settings, with nothing left to choose.

use crate::{
    data::AverageType,
    instruments::Detector,
    units::{Level, Ratio},
};

/// The most that may reach a preamplifier, in dBm. Above it, it compresses long before it is harmed.
const PREAMPLIFIER_MAX_DBM: f64 = -20.0;

#[derive(Debug, thiserror::Error)]
#[error(
    "with {input} at its input and {attenuation} of attenuation, the preamplifier would get more than {}: \
     raise the attenuation; a filter that keeps the carrier out belongs in the path_loss",
    Level(PREAMPLIFIER_MAX_DBM)
)]
pub struct PreamplifierOverload {
    input: Level,
    attenuation: Ratio,
}

/// Equal `start_hz` and `stop_hz` mean zero span.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub start_hz: f64,
    pub stop_hz: f64,
    pub points: usize,
    pub rbw_hz: f64,
    pub vbw_hz: f64,
    pub detector: Detector,
    pub averages: u32,
    pub average_type: AverageType,
    pub attenuation_db: f64,
    pub reference_level_dbm: f64,
    pub preamplifier: bool,
    /// A trace is the maximum of this many sweeps, if that is more than one. `averages` is then 1.
    pub max_hold: u32,
    /// Of one sweep. It is never less than the analyzer needs.
    pub sweep_time_s: Option<f64>,
}

impl Settings {
    /// How many go into a trace.
    pub fn sweeps(&self) -> u32 {
        self.averages.max(self.max_hold)
    }

    /// By the usual rule for a Gaussian filter, for an instrument that does not say.
    pub fn usual_sweep_seconds(&self) -> f64 {
        let least =
            2.5 * (self.stop_hz - self.start_hz) / (self.rbw_hz * self.rbw_hz.min(self.vbw_hz));
        least.max(self.sweep_time_s.unwrap_or(0.0))
    }

    /// `input_dbm` is at the analyzer's connector.
    pub fn check_preamplifier(&self, input_dbm: f64) -> Result<(), PreamplifierOverload> {
        if !self.preamplifier || input_dbm - self.attenuation_db <= PREAMPLIFIER_MAX_DBM {
            return Ok(());
        }
        Err(PreamplifierOverload {
            input: Level(input_dbm),
            attenuation: Ratio(self.attenuation_db),
        })
    }
}
