//! One spectrum: level against frequency.

use serde::{Deserialize, Serialize};

use super::{DataError, Displacement, ends, gaps, index_range, nearest_index};
use crate::units::{Doubt, Frequency, Quantity, Unit, to_db, to_power};

/// How far above the floor a reading must stand to be a signal's and not the noise's, in dB.
/// At 10 dB the noise adds at most 0.4 dB.
const CLEAR_OF_FLOOR: f64 = 10.0;

/// The accepted chance that a peak of noise in one trace is taken for a signal.
const FALSE_ALARM: f64 = 1e-4;

/// A tone that is this many RBW from a point reads less than 1 dB low there.
const FILTER_REACH: f64 = 0.25;

/// A Gaussian filter's noise bandwidth over its 3 dB bandwidth. Real filters are within 0.05 dB of it.
pub const NOISE_BANDWIDTH: f64 = 1.0645;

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
    /// How far over the floor the highest peak of noise may stand, in dB.
    #[serde(default)]
    noise_peaks_db: f64,
    /// The floor at each point, where a path loss that varies with frequency has tilted it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    floors_dbm: Vec<f32>,
    /// Why a higher level than any point's may belong to the range that was asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    incomplete: Option<String>,
    /// The frequencies of end points that may show a signal from beyond the span.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    doubtful_ends_hz: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    displacement: Option<Displacement>,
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
        let quartiles = quartiles(&levels_dbm);
        Ok(Self {
            floor_dbm: quartiles.map(|[_, median]| median),
            noise_peaks_db: quartiles.map_or(0.0, |[lower, median]| {
                noise_peaks_db(median - lower, levels_dbm.len())
            }),
            frequencies_hz,
            levels_dbm,
            rbw_hz: None,
            overload: false,
            undersampled: false,
            power_doubt: Doubt::default(),
            floors_dbm: Vec::new(),
            incomplete: None,
            doubtful_ends_hz: Vec::new(),
            displacement: None,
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
        self.over_floor(level, self.floor_dbm, CLEAR_OF_FLOOR)
    }

    fn over_floor(&self, level: f32, floor_dbm: Option<f64>, margin_db: f64) -> Quantity {
        let level = widen(level);
        Quantity::new(level, Unit::Dbm).with_doubt(Doubt {
            upper_bound: floor_dbm.is_some_and(|floor| level < floor + margin_db),
            lower_bound: self.undersampled,
            suspect: self.overload,
        })
    }

    /// For a sweep so narrow that its tone fills much of it: the floor is taken from the points
    /// that are further than `reach_hz` from the tone.
    pub fn take_floor_beside(&mut self, hz: f64, reach_hz: f64) {
        let points = self.frequencies_hz.iter().zip(&self.levels_dbm);
        let beside: Vec<f32> = points
            .filter(|(at, _)| (*at - hz).abs() > reach_hz)
            .map(|(_, dbm)| *dbm)
            .collect();
        if let Some([lower, median]) = quartiles(&beside) {
            self.floor_dbm = Some(median);
            self.floors_dbm.clear();
            self.noise_peaks_db = self
                .noise_peaks_db
                .min(noise_peaks_db(median - lower, beside.len()));
        }
    }

    /// For a trace whose points are each the average of this many values of the noise.
    pub fn set_averaging(&mut self, values: f64) {
        // Then no peak of noise reaches `CLEAR_OF_FLOOR`.
        if values >= 3.0 {
            self.noise_peaks_db = 0.0;
        }
    }

    /// The level of a point. It is only an upper bound if it may be a peak of noise, or a signal
    /// from beyond the span.
    pub fn point(&self, index: usize) -> Quantity {
        let level = self.levels_dbm.get(index).copied().unwrap_or(f32::NAN);
        let floor = self
            .floors_dbm
            .get(index)
            .map(|&floor| widen(floor))
            .or(self.floor_dbm);
        let mut point = self.over_floor(level, floor, self.noise_peaks_db.max(CLEAR_OF_FLOOR));
        point.doubt.upper_bound |= self
            .frequencies_hz
            .get(index)
            .is_some_and(|hz| self.doubtful_ends_hz.contains(hz));
        point
    }

    /// As `point`, for a level that stands for the whole range, as in a search for the highest.
    pub fn point_of_range(&self, index: usize) -> Quantity {
        let mut point = self.point(index);
        point.doubt.lower_bound |= self.incomplete.is_some();
        point
    }

    /// The level of the point nearest to a frequency, with the reason if the tone that is meant
    /// may not be at that point.
    pub fn level_at(&self, hz: f64) -> (Quantity, Option<&str>) {
        let index = nearest_index(&self.frequencies_hz, hz);
        let mut point = self.point(index);
        let [low, high] = if index < self.frequencies_hz.len() {
            self.bin(index)
        } else {
            [hz; 2]
        };
        let cause = self.cause_of_missing([low.min(hz), high.max(hz)]);
        point.doubt.lower_bound |= cause.is_some();
        (point, cause)
    }

    /// Why a search of this range misses its tone, if it does.
    pub fn cause_of_missing(&self, range: [f64; 2]) -> Option<&str> {
        let displacement = self.displacement.as_ref()?;
        let reach = FILTER_REACH * self.rbw_hz.unwrap_or(0.0);
        displacement
            .is_missed(range, reach)
            .then_some(&displacement.cause)
    }

    /// Tells the trace where the tones really are, so that a part of it knows if it misses one.
    pub fn set_displacement(&mut self, displacement: Option<Displacement>) {
        self.displacement = displacement;
        self.incomplete = self
            .cause_of_missing(ends(&self.frequencies_hz))
            .map(String::from);
    }

    /// On Keysight's X-Series the first and last point take in half a bin beyond the span. This
    /// marks an end point that may thus show one of these strong signals.
    pub fn doubt_ends_near(&mut self, signals_hz: &[f64]) {
        let [first, last] = ends(&self.frequencies_hz);
        let half_bin = (last - first) / (2 * self.frequencies_hz.len().max(2) - 2) as f64;
        let rbw = self.rbw_hz.unwrap_or(0.0);
        for (end, outwards) in [(first, -1.0), (last, 1.0)] {
            // A signal within an RBW of the end belongs to the span, and one 4 RBW away is filtered out.
            let leaks_in =
                |hz: &f64| (rbw..half_bin + 4.0 * rbw).contains(&(outwards * (hz - end)));
            if half_bin > rbw / 2.0 && signals_hz.iter().any(leaks_in) {
                self.doubtful_ends_hz.push(end);
            }
        }
    }

    /// Why its highest level is doubtful, where the noise floor is not the reason.
    pub fn remark(&self) -> Option<String> {
        let peak_hz = self.frequencies_hz.get(self.peak_index());
        let end = peak_hz.filter(|hz| self.doubtful_ends_hz.contains(hz)).map(|&hz| {
            format!(
                "the point at {} takes in half a bin beyond the span, where the carrier or an interferer is: use more points",
                Frequency(hz)
            )
        });
        self.incomplete.clone().or(end)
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
        self.point_of_range(self.peak_index())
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
        let corrections: Vec<f64> = self
            .frequencies_hz
            .iter()
            .map(|&hz| correction(hz))
            .collect();
        let is_tilted = corrections.windows(2).any(|pair| pair[0] != pair[1]);
        let corrected = |dbm: f64, db: f64| (((dbm + db) * 1e3).round() / 1e3) as f32;
        if let Some(floor) = self.floor_dbm.filter(|_| is_tilted) {
            self.floors_dbm = corrections.iter().map(|&db| corrected(floor, db)).collect();
        }
        for (level, &db) in self.levels_dbm.iter_mut().zip(&corrections) {
            *level = corrected(f64::from(*level), db);
        }
        Self {
            floor_dbm: quartiles(&self.levels_dbm).map(|[_, median]| median),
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

    /// The part between two frequencies. If they are not both within the trace, or a tone has
    /// moved out from between them, the highest level of the part is only a lower bound.
    pub fn slice(&self, low_hz: f64, high_hz: f64) -> Result<Self, DataError> {
        let range = index_range(&self.frequencies_hz, low_hz, high_hz);
        if range.is_empty() {
            return Err(DataError::Empty);
        }
        let [first, last] = ends(&self.frequencies_hz);
        // The first and the last point may be the centres of their bins.
        let bin = (last - first) / (self.frequencies_hz.len().max(2) - 1) as f64 + 1e-3;
        let cut = (low_hz < first - bin || high_hz > last + bin).then(|| {
            let [low, high, first, last] = [low_hz, high_hz, first, last].map(Frequency);
            format!("the slice from {low} to {high} is not within the trace, which goes from {first} to {last}")
        });
        Ok(Self {
            frequencies_hz: self.frequencies_hz[range.clone()].to_vec(),
            levels_dbm: self.levels_dbm[range.clone()].to_vec(),
            floors_dbm: self.floors_dbm.get(range).unwrap_or_default().to_vec(),
            incomplete: cut.or_else(|| self.cause_of_missing([low_hz, high_hz]).map(String::from)),
            doubtful_ends_hz: self.doubtful_ends_hz.clone(),
            displacement: self.displacement.clone(),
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

/// The lower quartile and the median.
fn quartiles(levels: &[f32]) -> Option<[f64; 2]> {
    let mut known: Vec<f32> = levels
        .iter()
        .copied()
        .filter(|level| level.is_finite())
        .collect();
    let middle = known.len().checked_sub(1)? / 2;
    let median = *known.select_nth_unstable_by(middle, f32::total_cmp).1;
    let lower = *known[..=middle]
        .select_nth_unstable_by(middle / 2, f32::total_cmp)
        .1;
    Some([lower, median].map(widen))
}

/// How far the highest of many points of noise may stand over their median, in dB.
///
/// Noise power has an exponential tail, with any detector. The tail's scale follows from how far the
/// lower quartile lies under the median, since signals leave that part of a trace alone.
fn noise_peaks_db(spread_db: f64, points: usize) -> f64 {
    use std::f64::consts::LN_2;
    // As shares of the median. Pure noise has the widest spread, and its scale is 1 / ln 2.
    let scale = ((1.0 - to_power(-spread_db)) / 1.5_f64.ln()).min(1.0 / LN_2);
    let db = to_db(1.0 + scale * ((points as f64 / FALSE_ALARM).ln() - LN_2));
    (db * 1e3).round() / 1e3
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
    fn a_slice_that_reaches_beyond_the_trace_has_only_a_lower_bound_for_its_peak() {
        let whole = trace(&[-90.0, -91.0, -20.0, -89.0, -90.0]);
        assert_eq!(whole.slice(0.0, 4.0).unwrap().peak().to_string(), "-20 dBm");
        assert_eq!(
            whole.slice(1.0, 40.0).unwrap().peak().to_string(),
            "≥ -20 dBm"
        );
    }

    #[test]
    fn noise_stays_a_bound_where_the_path_loss_lifts_it() {
        let tilted = trace(&[-90.0; 9]).corrected(|hz| 5.0 * hz);
        assert_eq!(tilted.peak().to_string(), "≤ -50 dBm");
    }

    #[test]
    fn a_gap_makes_the_peak_unknown() {
        assert!(trace(&[-90.0, f32::NAN, -20.0]).peak().value.is_nan());
    }
}
