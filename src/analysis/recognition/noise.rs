//! What noise does to the reading of a steady tone, and how to take it out again.

use crate::{
    data::AverageType,
    units::{to_db, to_power},
};

const EULER_GAMMA: f64 = 0.577_215_664_901_532_9;
const DB_PER_NEPER: f64 = 10.0 / std::f64::consts::LN_10;

/// Above this power ratio E1 is negligible, and the series is not needed.
const SERIES_MAX_SNR: f64 = 15.0;
/// The series is summed up to the term before this one.
const SERIES_END: i32 = 70;
/// A smaller rise is taken as this, so that the SNR stays finite.
const MIN_TONE_RISE_DB: f64 = 0.01;
/// The lowest SNR that the bisection can return.
const MIN_SNR_DB: f64 = -30.0;
/// Each step halves the range of the SNR.
const BISECTION_STEPS: usize = 24;

/// The noise power behind a displayed floor. Averaging decibels reads 2.51 dB low.
pub fn power_dbm(floor_dbm: f64, averaging: AverageType) -> f64 {
    match averaging {
        AverageType::Log => floor_dbm + DB_PER_NEPER * EULER_GAMMA,
        AverageType::Power => floor_dbm,
    }
}

/// How far a tone of `snr` (a power ratio) lifts the mean of decibels, in nepers:
/// ln s + E1(s) + γ, which is the series Σ (−1)^(k+1) s^k / (k·k!).
fn log_rise(snr: f64) -> f64 {
    if snr > SERIES_MAX_SNR {
        return snr.ln() + EULER_GAMMA;
    }
    let mut term = -1.0;
    (1..SERIES_END).map(f64::from).fold(0.0, |sum, k| {
        term *= -snr / k;
        sum + term / k
    })
}

/// The signal-to-noise ratio, in dB, of a tone that lifts the display `rise_db` above the floor.
pub fn snr_db(rise_db: f64, averaging: AverageType) -> f64 {
    let rise_db = rise_db.max(MIN_TONE_RISE_DB);
    if averaging == AverageType::Power {
        return to_db(to_power(rise_db) - 1.0);
    }
    let (mut low, mut high) = (MIN_SNR_DB, rise_db);
    for _ in 0..BISECTION_STEPS {
        let middle = (low + high) / 2.0;
        if DB_PER_NEPER * log_rise(to_power(middle)) < rise_db {
            low = middle;
        } else {
            high = middle;
        }
    }
    (low + high) / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_equal_to_the_noise_is_recovered_from_either_kind_of_average() {
        // E1(1) = 0.219384, so the mean of decibels rises by 4.3429 × (0.219384 + 0.577216).
        assert!(snr_db(3.4596, AverageType::Log).abs() < 0.001);
        assert!(snr_db(3.0103, AverageType::Power).abs() < 0.001);
    }

    #[test]
    fn a_strong_tone_reads_true() {
        let level = power_dbm(-74.5, AverageType::Log) + snr_db(-20.0 + 74.5, AverageType::Log);
        assert!((level + 20.0).abs() < 0.001);
    }
}
