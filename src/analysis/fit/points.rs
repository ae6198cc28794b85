//! The points of a characteristic, and lines through them.

use super::{LinearFit, polynomial};
use crate::{analysis::stats::median_of, units::Doubt};

/// The robust slope uses at most this many points, because it compares every pair.
const MAX_ROBUST_POINTS: usize = 200;

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub x: f64,
    pub y: f64,
    pub doubt: Doubt,
}

/// A point above the floor, with the noise taken out.
#[derive(Clone, Copy)]
pub struct Point {
    pub index: usize,
    pub x: f64,
    pub y: f64,
    /// Its scatter, relative to that of a point far above the floor.
    pub spread: f64,
}

#[derive(Clone, Copy)]
pub struct Line {
    pub constant: f64,
    pub slope: f64,
}

impl Line {
    pub fn of(fit: &LinearFit) -> Self {
        Self {
            constant: fit.coefficients[0],
            slope: fit.coefficients[1],
        }
    }

    pub fn miss(self, point: &Point) -> f64 {
        point.y - self.constant - self.slope * point.x
    }
}

pub fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    median_of(values.map(|value| value as f32)).map(f64::from)
}

/// Siegel's repeated median, which tolerates outliers in up to half the points.
pub fn robust_line(points: &[Point]) -> Option<Line> {
    let few: Vec<&Point> = points
        .iter()
        .step_by(points.len() / MAX_ROBUST_POINTS + 1)
        .collect();
    let slope_at = |a: &&Point| {
        median(
            few.iter()
                .filter(|b| b.x != a.x)
                .map(|b| (b.y - a.y) / (b.x - a.x)),
        )
    };
    let slope = median(few.iter().filter_map(slope_at))?;
    Some(Line {
        constant: median(points.iter().map(|point| point.y - slope * point.x))?,
        slope,
    })
}

/// Replaces each value by the median of itself and its neighbours, which removes a single outlier.
pub fn smoothed(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let values: Vec<f64> = values.collect();
    let three = |i: usize| {
        values
            .iter()
            .copied()
            .skip(i.saturating_sub(1).min(values.len().saturating_sub(3)))
            .take(3)
    };
    (0..values.len())
        .map(|i| median(three(i)).unwrap_or(values[i]))
        .collect()
}

pub fn weighted_line(points: &[Point]) -> Option<LinearFit> {
    let column = |part: fn(&Point) -> f64| points.iter().map(part).collect::<Vec<f64>>();
    polynomial(
        &column(|point| point.x),
        &column(|point| point.y),
        1,
        Some(&column(|point| point.spread.powi(-2))),
    )
    .ok()
}
