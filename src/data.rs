//! What a measurement yields: traces, diagrams, and the components found in them.

mod coverage;
mod diagram;
mod expected_tone;
mod limit_line;
mod path_loss;
mod recognition;
mod trace;
pub mod uncertainty;
pub mod waveform;

pub use coverage::Coverage;
pub use diagram::{Conditions, Diagram, MAX_CELLS, Peak};
pub use expected_tone::{Displacement, ExpectedTone};
pub use limit_line::LimitLine;
pub use path_loss::PathLoss;
pub use recognition::{
    Anomaly, AnomalyKind, Branch, Coefficients, Component, Kind, Recognition, Spot,
};
use serde::{Deserialize, Serialize};
pub use trace::{NOISE_BANDWIDTH, Trace, frequency_of};

/// How an analyzer averages: it decides how noise adds to a weak signal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AverageType {
    /// The mean of the decibel values, as analyzers do by default. Noise reads 2.5 dB low.
    #[default]
    Log,
    Power,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum DataError {
    #[error("{found} levels for {expected} points")]
    Shape { expected: usize, found: usize },
    #[error("there are no points")]
    Empty,
    #[error("{0} is not a usable frequency")]
    Frequency(f64),
    #[error("the column frequency {0} Hz stands twice")]
    RepeatedColumn(f64),
    #[error("{rows} × {columns} points is more than the limit of {MAX_CELLS}")]
    TooLarge { rows: usize, columns: usize },
    #[error("the channel's power is unknown: {0}")]
    Channel(&'static str),
}

/// The index of the value nearest to `x` on an ascending axis.
pub fn nearest_index(axis: &[f64], x: f64) -> usize {
    let above = axis.partition_point(|&value| value < x);
    match (above.checked_sub(1), axis.get(above)) {
        (Some(below), Some(next)) if x - axis[below] <= next - x => below,
        (Some(below), None) => below,
        _ => above,
    }
}

/// How many values of an ascending axis are `before` x. Most axes are even, so the place is guessed first.
#[inline]
fn count_before(axis: &[f64], x: f64, before: impl Fn(f64) -> bool) -> usize {
    let [first, last] = ends(axis);
    let guess = (((x - first) / (last - first) * (axis.len() as i64 - 1) as f64 + 1.0) as u32
        as usize)
        .min(axis.len());
    let is_right = (guess == 0 || before(axis[guess - 1]))
        && axis.get(guess).is_none_or(|&next| !before(next));
    if is_right {
        guess
    } else {
        axis.partition_point(|&value| before(value))
    }
}

/// The indices from `low` to `high` inclusive on an ascending axis.
#[inline]
pub fn index_range(axis: &[f64], low: f64, high: f64) -> std::ops::Range<usize> {
    let start = count_before(axis, low, |value| value < low);
    start..count_before(axis, high, |value| value <= high).max(start)
}

/// The mean frequency of these points, each a frequency and a linear power. `None` if they have no power.
/// The sums are taken from `near_hz`, which keeps their digits.
pub(crate) fn center_of_power(
    near_hz: f64,
    points: impl Iterator<Item = (f64, f64)>,
) -> Option<f64> {
    let (mut total, mut moment) = (0.0, 0.0);
    for (hz, power) in points {
        total += power;
        moment += power * (hz - near_hz);
    }
    (total > 0.0).then(|| near_hz + moment / total)
}

/// The first and last value of an axis.
#[inline]
pub fn ends(axis: &[f64]) -> [f64; 2] {
    [axis.first(), axis.last()].map(|end| end.copied().unwrap_or(f64::NAN))
}

/// Lists of numbers in JSON, where a missing one (NaN) is `null`.
pub mod gaps {
    use serde::{Deserialize, Deserializer};

    pub fn deserialize<'de, D, T>(deserializer: D) -> Result<Vec<T>, D::Error>
    where
        D: Deserializer<'de>,
        T: Deserialize<'de> + From<f32>,
    {
        let values = Vec::<Option<T>>::deserialize(deserializer)?;
        Ok(values
            .into_iter()
            .map(|value| value.unwrap_or_else(|| f32::NAN.into()))
            .collect())
    }
}

/// Whether a frequency is so far under those of some data that its unit must have been left out.
pub fn is_far_under(hz: f64, highest_hz: f64) -> bool {
    /// A left-out MHz is a factor of a million. No product has an order of a thousand.
    const FACTOR: f64 = 900.0;
    hz * FACTOR < highest_hz
}
