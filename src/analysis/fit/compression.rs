//! An amplifier's single-tone characteristic: gain, 1 dB compression and saturation.

use serde::Serialize;

use super::{
    Sample, Use,
    amplitude::{AmplitudeOptions, amplitude, median},
};

/// The output has saturated when it grows by less than this, in dB for each dB.
const SATURATED_SLOPE: f64 = 0.15;
/// The gain is taken where it is within this of its plateau, in dB.
const PLATEAU: f64 = 0.3;

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct CompressionFit {
    /// None if the data has no part in which the output follows the input.
    pub gain_db: Option<f64>,
    /// At the output; none if the gain never falls by 1 dB.
    pub p1db_dbm: Option<f64>,
    pub p1db_input_dbm: Option<f64>,
    /// The highest output.
    pub saturation_dbm: Option<f64>,
    /// Whether the output had stopped growing. If not, `saturation_dbm` is a lower bound.
    pub saturated: bool,
    pub uses: Vec<Use>,
}

/// The samples are output against input, in any order and at any spacing.
pub fn compression(samples: &[Sample]) -> CompressionFit {
    let line = amplitude(samples, &AmplitudeOptions::default());
    let mut fit = CompressionFit { uses: line.uses.clone(), ..CompressionFit::default() };
    let with_use = |wanted: &[Use]| {
        let mut points: Vec<(f64, f64)> =
            samples.iter().zip(&line.uses).filter(|(_, used)| wanted.contains(used)).map(|(s, _)| (s.x, s.y)).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points
    };
    let (linear, points) = (with_use(&[Use::Used]), with_use(&[Use::Used, Use::Compressed]));
    let Some(&(top_x, top_y)) = points.iter().max_by(|a, b| a.1.total_cmp(&b.1)) else { return fit };
    fit.saturation_dbm = Some(top_y);
    let before_top = points.iter().rfind(|(x, _)| *x <= top_x - 0.9);
    let falls_after = points.iter().any(|(x, _)| *x >= top_x + 0.9);
    fit.saturated = falls_after || before_top.is_some_and(|(x, y)| (top_y - y) / (top_x - x) < SATURATED_SLOPE);
    if !line.slope.is_some_and(|slope| (0.85..1.15).contains(&slope)) {
        return fit;
    }

    // The median is that of the plateau, whether the gain expands before it or sags after it.
    let Some(usual) = median(linear.iter().map(|(x, y)| y - x)) else { return fit };
    let plateau: Vec<f64> = linear.iter().map(|(x, y)| y - x).filter(|gain| (gain - usual).abs() <= PLATEAU).collect();
    let gain = median(plateau.iter().copied().take(plateau.len().div_ceil(2).max(3))).unwrap_or(usual);
    let gain = (gain * 1e4).round() / 1e4;
    fit.gain_db = Some(gain);
    let sag = |&(x, y): &(f64, f64)| gain - (y - x);
    let knee =
        points.iter().rposition(|point| sag(point) < 1.0).and_then(|last| Some((points[last], *points.get(last + 1)?)));
    if let Some((before, after)) = knee {
        let input = before.0 + (after.0 - before.0) * (1.0 - sag(&before)) / (sag(&after) - sag(&before));
        (fit.p1db_input_dbm, fit.p1db_dbm) = (Some(input), Some(input + gain - 1.0));
    }
    fit
}
