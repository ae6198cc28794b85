//! Finds the floor of a characteristic in its own points.

use super::points::{Point, Sample, median, robust_line, smoothed};

/// The floor ends at the last point within this of the bottom.
const FLOOR_BAND_DB: f64 = 3.0;
/// There is a floor only if the data later rises this far above the bottom.
const MIN_RISE_AFTER_FLOOR_DB: f64 = 6.0;
/// A floor has at least this many points.
const MIN_FLOOR_POINTS: usize = 3;
/// The slope of a floor must be less than this share of the slope after it.
const TILT_SHARE: f64 = 0.15;
/// The lower bound of that limit, in dB for each dB.
const MIN_TILT_LIMIT: f64 = 0.25;
/// The upper bound of that limit, in dB for each dB.
const MAX_TILT_LIMIT: f64 = 0.6;
/// The standard deviation of normal noise, divided by the median step between its values.
const SIGMA_PER_MEDIAN_STEP: f64 = 1.05;

/// The level and the scatter of a flat stretch at the low end, if the data rises after it.
pub fn flat_start(sorted: &[Sample]) -> Option<(f64, f64)> {
    let levels = smoothed(sorted.iter().map(|sample| sample.y));
    let slope = |part: &[Sample]| {
        let points: Vec<Point> = part
            .iter()
            .map(|s| Point {
                index: 0,
                x: s.x,
                y: s.y,
                spread: 1.0,
            })
            .collect();
        robust_line(&points).map(|line| line.slope)
    };
    // The floor runs up to where the data leaves the bottom for the last time.
    let length = |bottom: f64| {
        let low = levels.iter().rposition(|&y| y < bottom + FLOOR_BAND_DB)? + 1;
        let rises = sorted[low..]
            .iter()
            .any(|sample| sample.y > bottom + MIN_RISE_AFTER_FLOOR_DB);
        let tilt = (TILT_SHARE * slope(&sorted[low..]).unwrap_or(0.0))
            .clamp(MIN_TILT_LIMIT, MAX_TILT_LIMIT);
        let is_level =
            |count: &usize| slope(&sorted[..*count]).is_some_and(|slope| slope.abs() < tilt);
        [low, low * 3 / 4, low / 2]
            .into_iter()
            .filter(|&count| count >= MIN_FLOOR_POINTS && rises)
            .find(is_level)
    };
    // Unaveraged noise dips far, so the first few points may all lie under a long floor.
    let bottoms = [1, sorted.len() / 4, sorted.len() / 2]
        .map(|count| median(levels.iter().copied().take(count)));
    let flat = &sorted[..bottoms.into_iter().flatten().filter_map(length).max()?];
    let lower = &flat[..(flat.len() / 2).max(MIN_FLOOR_POINTS)];
    let scatter =
        median(flat.windows(2).map(|pair| (pair[1].y - pair[0].y).abs()))? * SIGMA_PER_MEDIAN_STEP;
    Some((median(lower.iter().map(|sample| sample.y))?, scatter))
}
