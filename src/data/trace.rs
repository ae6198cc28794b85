//! One spectrum: level against frequency.

use serde::{Deserialize, Serialize};

use super::{DataError, ends, gaps, index_range};
use crate::units::{Doubt, Quantity, Unit, to_db, to_power};

/// How far above the floor a reading must stand to be a signal's and not the noise's, in dB.
/// At 10 dB the noise adds at most 0.4 dB.
const CLEAR_OF_FLOOR: f64 = 10.0;

/// A Gaussian filter's noise bandwidth over its 3 dB bandwidth. Real filters are within 0.05 dB of it.
const NOISE_BANDWIDTH: f64 = 1.0645;

/// Frequencies ascend, and all are equal in zero span. A missing level is NaN.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    frequencies_hz: Vec<f64>,
    #[serde(deserialize_with = "gaps::deserialize")]
    levels_dbm: Vec<f32>,
    pub rbw_hz: Option<f64>,
    /// The noise floor. A slice keeps that of the whole trace, as it may hold nothing but signal.
    pub floor_dbm: Option<f64>,
    pub overload: bool,
    /// The detector can miss a tone that falls between the points, so levels are lower bounds.
    #[serde(default)]
    pub undersampled: bool,
    /// How the detector and the averaging misread the power of a signal that is like noise.
    #[serde(default, skip_serializing_if = "Doubt::is_none")]
    pub power_doubt: Doubt,
}

impl Trace {
    pub fn new(frequencies_hz: Vec<f64>, levels_dbm: Vec<f32>) -> Result<Self, DataError> {
        if frequencies_hz.len() != levels_dbm.len() {
            return Err(DataError::Shape {
                expected: frequencies_hz.len(),
                found: levels_dbm.len(),
            });
        }
        if levels_dbm.is_empty() {
            return Err(DataError::Empty);
        }
        let floor_dbm = median(&levels_dbm);
        let (overload, undersampled, power_doubt) = Default::default();
        Ok(Self {
            frequencies_hz,
            levels_dbm,
            rbw_hz: None,
            floor_dbm,
            overload,
            undersampled,
            power_doubt,
        })
    }

    pub fn frequencies(&self) -> &[f64] {
        &self.frequencies_hz
    }

    pub fn levels(&self) -> &[f32] {
        &self.levels_dbm
    }

    /// A level from this trace, which is only an upper bound when it is near the floor.
    pub fn reading(&self, level: f32) -> Quantity {
        let level = widen(level);
        let upper_bound = self
            .floor_dbm
            .is_some_and(|floor| level < floor + CLEAR_OF_FLOOR);
        Quantity::new(level, Unit::Dbm).with_doubt(Doubt {
            upper_bound,
            lower_bound: self.undersampled,
            suspect: self.overload,
        })
    }

    /// The index of the highest point. A missing point could have been higher, so it wins.
    pub fn peak_index(&self) -> usize {
        let height = |i: usize| {
            if self.levels_dbm[i].is_nan() {
                f32::INFINITY
            } else {
                self.levels_dbm[i]
            }
        };
        (0..self.levels_dbm.len())
            .rev()
            .max_by(|&a, &b| height(a).total_cmp(&height(b)))
            .unwrap_or(0)
    }

    pub fn peak(&self) -> Quantity {
        self.reading(
            self.levels_dbm
                .get(self.peak_index())
                .copied()
                .unwrap_or(f32::NAN),
        )
    }

    /// The frequency of the highest point. That of a peak of noise could be anything.
    pub fn peak_frequency(&self) -> Quantity {
        let index = self.peak_index();
        let Some(&hz) = self.frequencies_hz.get(index) else {
            return Quantity::new(f64::NAN, Unit::Hz);
        };
        let [low, high] = self.bin(index);
        frequency_of(hz, (hz - low).max(high - hz), self.peak())
    }

    /// The frequencies that a point stands for: half way to each neighbour.
    pub fn bin(&self, index: usize) -> [f64; 2] {
        let axis = &self.frequencies_hz;
        [index.wrapping_sub(1), index + 1].map(|other| {
            axis.get(other)
                .map_or(axis[index], |hz| (hz + axis[index]) / 2.0)
        })
    }

    /// With a correction in dB added at each frequency, and rounded to the 0.001 dB that is kept.
    pub fn corrected(mut self, correction: impl Fn(f64) -> f64) -> Self {
        for (level, &hz) in self.levels_dbm.iter_mut().zip(&self.frequencies_hz) {
            *level = (((f64::from(*level) + correction(hz)) * 1e3).round() / 1e3) as f32;
        }
        Self {
            floor_dbm: median(&self.levels_dbm),
            ..self
        }
    }

    /// The power through a rectangular filter. It is an upper bound if the mean level in it is near the floor.
    pub fn channel_power(&self, low_hz: f64, high_hz: f64) -> Result<Quantity, DataError> {
        let (axis, [first, last]) = (&self.frequencies_hz, ends(&self.frequencies_hz));
        let rbw = self
            .rbw_hz
            .ok_or(DataError::Channel("the trace does not state its RBW"))?;
        let bin = (last - first) / (axis.len() - 1) as f64;
        if !(first - bin <= low_hz && low_hz < high_hz && high_hz <= last + bin) {
            return Err(DataError::Channel("it is not all within the trace"));
        }
        let middle = |a: usize, b: usize| axis.get(a).zip(axis.get(b)).map(|(a, b)| (a + b) / 2.0);
        let share = |i: usize| {
            let from = middle(i.wrapping_sub(1), i).map_or(low_hz, |hz| hz.max(low_hz));
            let width = middle(i, i + 1).map_or(high_hz, |hz| hz.min(high_hz)) - from;
            (width > 0.0).then(|| width * to_power(self.levels_dbm[i].into()))
        };
        let total: f64 = (0..axis.len()).filter_map(share).sum();
        let mean = self.reading(to_db(total / (high_hz - low_hz)) as f32);
        let value = (to_db(total / (NOISE_BANDWIDTH * rbw)) * 1e3).round() / 1e3;
        Ok(Quantity {
            value,
            doubt: mean.doubt.and(self.power_doubt),
            ..mean
        })
    }

    pub fn slice(&self, low_hz: f64, high_hz: f64) -> Result<Self, DataError> {
        let range = index_range(&self.frequencies_hz, low_hz, high_hz);
        let part = Self::new(
            self.frequencies_hz[range.clone()].to_vec(),
            self.levels_dbm[range].to_vec(),
        )?;
        Ok(Self {
            frequencies_hz: part.frequencies_hz,
            levels_dbm: part.levels_dbm,
            ..*self
        })
    }
}

/// The frequency at which `level` was found, which is only as sure as it is that a tone is there.
pub fn frequency_of(hz: f64, resolution: f64, level: Quantity) -> Quantity {
    let unknown = level.doubt.upper_bound || level.value.is_nan();
    let doubt = Doubt {
        upper_bound: unknown,
        lower_bound: unknown,
        ..level.doubt
    };
    Quantity {
        resolution,
        doubt,
        ..Quantity::new(hz, Unit::Hz)
    }
}

/// A level to the 0.001 dB that is kept, without the stray digits of widening an `f32`.
fn widen(level: f32) -> f64 {
    (f64::from(level) * 1e3).round() / 1e3
}

fn median(levels: &[f32]) -> Option<f64> {
    let mut known: Vec<f32> = levels
        .iter()
        .copied()
        .filter(|level| level.is_finite())
        .collect();
    let middle = known.len().checked_sub(1)? / 2;
    Some(widen(
        *known.select_nth_unstable_by(middle, f32::total_cmp).1,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trace(levels: &[f32]) -> Trace {
        Trace::new(
            (0..levels.len()).map(|i| i as f64).collect(),
            levels.to_vec(),
        )
        .unwrap()
    }

    #[test]
    fn a_slice_around_a_signal_still_knows_the_floor() {
        let whole = trace(&[-90.0, -91.0, -20.0, -89.0, -90.0]);
        assert_eq!(whole.slice(2.0, 2.0).unwrap().peak().to_string(), "-20 dBm");
        assert_eq!(
            whole.slice(3.0, 4.0).unwrap().peak().to_string(),
            "≤ -89 dBm"
        );
    }

    #[test]
    fn a_gap_makes_the_peak_unknown() {
        assert!(trace(&[-90.0, f32::NAN, -20.0]).peak().value.is_nan());
    }
}
