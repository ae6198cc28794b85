//! Finds the floor of a characteristic in its own points.

use super::points::{Point, Sample, median, robust_line, smoothed};

/// A level stretch at the low end of data that then rises: its level and its scatter.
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
    // Up to where the data leaves the bottom for good.
    let length = |bottom: f64| {
        let low = levels.iter().rposition(|&y| y < bottom + 3.0)? + 1;
        let rises = sorted[low..].iter().any(|sample| sample.y > bottom + 6.0);
        let tilt = (0.15 * slope(&sorted[low..]).unwrap_or(0.0)).clamp(0.25, 0.6);
        let is_level =
            |count: &usize| slope(&sorted[..*count]).is_some_and(|slope| slope.abs() < tilt);
        [low, low * 3 / 4, low / 2]
            .into_iter()
            .filter(|&count| count >= 3 && rises)
            .find(is_level)
    };
    // Unaveraged noise dips far, so the first few points may all lie under a long floor.
    let bottoms = [1, sorted.len() / 4, sorted.len() / 2]
        .map(|count| median(levels.iter().copied().take(count)));
    let flat = &sorted[..bottoms.into_iter().flatten().filter_map(length).max()?];
    let lower = &flat[..(flat.len() / 2).max(3)];
    let scatter = median(flat.windows(2).map(|pair| (pair[1].y - pair[0].y).abs()))? * 1.05;
    Some((median(lower.iter().map(|sample| sample.y))?, scatter))
}
