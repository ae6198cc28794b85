//! An amplifier's single-tone characteristic: gain, 1 dB compression and saturation.

use serde::Serialize;

use super::{
    Sample, Use,
    amplitude::{AmplitudeOptions, amplitude},
    points::{median, smoothed},
};

/// The output has saturated when it grows by less than this, in dB for each dB.
const SATURATED_SLOPE: f64 = 0.15;
/// The gain is constant within this on its plateau.
const PLATEAU_TOLERANCE_DB: f64 = 0.15;
/// A plateau covers at least this range of input.
const MIN_PLATEAU_SPAN_DB: f64 = 4.0;
/// A gain this far from that of its neighbours is an outlier.
const OUTLIER_GAIN_DB: f64 = 1.5;

/// Saturation is judged from points whose input is at least this far from that of the top.
const SATURATION_STEP_DB: f64 = 0.9;
/// A plateau has at least this many points.
const MIN_PLATEAU_POINTS: usize = 3;
/// The points of a plateau are at most this far apart, so one may be missing.
const MAX_PLATEAU_STEP_POINTS: usize = 2;
/// At most this many gains are tried as the plateau.
const MAX_TRIED_GAINS: usize = 200;
/// Compression has begun where the gain is this far below the plateau.
const COMPRESSION_ONSET_DB: f64 = 2.0 * PLATEAU_TOLERANCE_DB;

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
    let mut fit = CompressionFit {
        uses: amplitude(samples, &AmplitudeOptions::default()).uses,
        ..CompressionFit::default()
    };
    // Real amplifiers expand before they compress, so only the floor is taken from the straight
    // line.
    let mut order: Vec<usize> = (0..samples.len())
        .filter(|&i| matches!(fit.uses[i], Use::Used | Use::Compressed | Use::Outlier))
        .collect();
    order.sort_by(|&a, &b| samples[a].x.total_cmp(&samples[b].x));
    let usual = smoothed(order.iter().map(|&i| samples[i].y - samples[i].x));
    let last = order.len().saturating_sub(1);
    for (place, (&i, usual)) in order.iter().zip(usual).enumerate() {
        // At the top the gain may fall fast, but not rise.
        let excess = samples[i].y - samples[i].x - usual;
        fit.uses[i] = if excess > OUTLIER_GAIN_DB || excess < -OUTLIER_GAIN_DB && place < last {
            Use::Outlier
        } else {
            Use::Used
        };
    }
    order.retain(|&i| fit.uses[i] == Use::Used);
    let points: Vec<(f64, f64)> = order
        .iter()
        .map(|&i| (samples[i].x, samples[i].y))
        .collect();
    let Some(&(top_x, top_y)) = points.iter().max_by(|a, b| a.1.total_cmp(&b.1)) else {
        return fit;
    };
    fit.saturation_dbm = Some(top_y);
    let before_top = points
        .iter()
        .rfind(|(x, _)| *x <= top_x - SATURATION_STEP_DB);
    let falls_after = points.iter().any(|(x, _)| *x >= top_x + SATURATION_STEP_DB);
    fit.saturated =
        falls_after || before_top.is_some_and(|(x, y)| (top_y - y) / (top_x - x) < SATURATED_SLOPE);

    // The plateau is the gain that holds over the widest range of input.
    let gains: Vec<f64> = points.iter().map(|(x, y)| y - x).collect();
    let steady = smoothed(gains.iter().copied());
    let near = |gain: f64| -> Vec<usize> {
        (0..steady.len())
            .filter(|&i| (steady[i] - gain).abs() <= PLATEAU_TOLERANCE_DB)
            .collect()
    };
    let span = |members: &Vec<usize>| {
        members
            .windows(2)
            .filter(|pair| pair[1] - pair[0] <= MAX_PLATEAU_STEP_POINTS)
            .map(|pair| points[pair[1]].0 - points[pair[0]].0)
            .sum::<f64>()
    };
    let candidates = steady
        .iter()
        .step_by(steady.len() / MAX_TRIED_GAINS + 1)
        .map(|&gain| near(gain));
    let plateau = candidates
        .max_by(|a, b| span(a).total_cmp(&span(b)))
        .filter(|plateau| {
            plateau.len() >= MIN_PLATEAU_POINTS && span(plateau) >= MIN_PLATEAU_SPAN_DB
        });
    let Some(plateau) = plateau else { return fit };
    // The gain is taken from the lower half of the plateau, where compression has not begun.
    let Some(gain) = median(
        plateau
            .iter()
            .take(plateau.len().div_ceil(2).max(MIN_PLATEAU_POINTS))
            .map(|&i| gains[i]),
    ) else {
        return fit;
    };
    let gain = (gain * 1e4).round() / 1e4;
    fit.gain_db = Some(gain);
    let sagging = gains
        .iter()
        .rposition(|found| gain - found < COMPRESSION_ONSET_DB)
        .map_or(0, |last| last + 1);
    order[sagging..]
        .iter()
        .for_each(|&i| fit.uses[i] = Use::Compressed);
    let sag = |&(x, y): &(f64, f64)| gain - (y - x);
    let knee = points
        .iter()
        .rposition(|point| sag(point) < 1.0)
        .and_then(|last| Some((points[last], *points.get(last + 1)?)));
    if let Some((before, after)) = knee {
        // At a soft knee, compression grows about as the cube of the input's step. The output at
        // the knee cannot exceed that of the next point.
        let share = |shape: fn(f64) -> f64| {
            (1.0 - shape(sag(&before))) / (shape(sag(&after)) - shape(sag(&before)))
        };
        let [straight, soft] = [share(|sag| sag), share(f64::cbrt)]
            .map(|share| before.0 + (after.0 - before.0) * share);
        let is_soft = sag(&before) > COMPRESSION_ONSET_DB;
        let input = if is_soft {
            soft.min(after.1 - gain + 1.0).max(straight)
        } else {
            straight
        };
        fit.p1db_input_dbm = Some(input);
        fit.p1db_dbm = Some(input + gain - 1.0);
    }
    fit
}
