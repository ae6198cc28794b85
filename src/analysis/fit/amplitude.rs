//! The amplitude characteristic of a product: a straight line in dB between a floor and compression.

use serde::Serialize;

use super::linear::polynomial;
use crate::{
    analysis::stats::median_of,
    units::{Doubt, is_real, to_db, to_power},
};

/// Fewer points give no confidence interval.
const LEAST_POINTS: usize = 3;
/// A point this close to the line, in dB, is on it however small the scatter is.
const ON_THE_LINE: f64 = 0.5;
/// An analyzer's reading counts from this far above its floor, in dB.
const CLEAR_OF_FLOOR: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub x: f64,
    pub y: f64,
    pub doubt: Doubt,
}

/// What became of a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Use {
    Used,
    Floor,
    /// Beyond the straight part, or above the range that was asked for.
    Compressed,
    Outlier,
    Overload,
    Missing,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct AmplitudeOptions {
    /// The slope of the linearized model, |z1|. Without it, the whole number nearest to the free slope.
    pub slope: Option<f64>,
    /// The analyzer's floor under readings that know their own bounds. Without it, one is looked for in the data.
    pub floor: Option<f64>,
    /// Points above this x stay out of the fits.
    pub max_x: Option<f64>,
    /// How far the linearized model may be off and still hold, in dB: 1 by default.
    pub tolerance: Option<f64>,
}

/// y = slope·x + constant, with the slope fixed.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Linearized {
    pub slope: f64,
    pub constant_db: f64,
    pub rms_db: f64,
    /// The range of x in which it holds.
    pub range: Option<[f64; 2]>,
    /// For each point that is above the floor.
    pub residuals_db: Vec<Option<f64>>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct AmplitudeFit {
    /// Of the free fit; none with too few points.
    pub slope: Option<f64>,
    /// At 95 %, for scatter and for a bend at either end.
    pub slope_interval: Option<[f64; 2]>,
    pub constant_db: Option<f64>,
    pub rms_db: Option<f64>,
    pub floor: Option<f64>,
    pub linearized: Option<Linearized>,
    pub points_used: usize,
    /// For each point, in the order given.
    pub uses: Vec<Use>,
}

/// A point above the floor, with the noise taken out.
#[derive(Clone, Copy)]
struct Point {
    index: usize,
    x: f64,
    y: f64,
    /// Its scatter, relative to that of a point far above the floor.
    spread: f64,
}

#[derive(Clone, Copy)]
struct Line {
    constant: f64,
    slope: f64,
}

impl Line {
    fn miss(self, point: &Point) -> f64 {
        point.y - self.constant - self.slope * point.x
    }
}

pub(super) fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    median_of(values.map(|value| value as f32)).map(f64::from)
}

/// Siegel's repeated median, which up to half the points cannot lead astray.
fn robust_line(points: &[Point]) -> Option<Line> {
    let few: Vec<&Point> = points.iter().step_by(points.len() / 200 + 1).collect();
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

/// Each value as the median of itself and its neighbours, which hides a single wild one.
pub(super) fn smoothed(values: impl Iterator<Item = f64>) -> Vec<f64> {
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

/// A level stretch at the low end of data that then rises: its level and its scatter.
fn flat_start(sorted: &[Sample]) -> Option<(f64, f64)> {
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

pub fn amplitude(samples: &[Sample], options: &AmplitudeOptions) -> AmplitudeFit {
    let first_use = |sample: &Sample| match sample.doubt {
        _ if !(is_real(sample.x) && is_real(sample.y)) => Use::Missing,
        Doubt { suspect: true, .. } => Use::Overload,
        Doubt {
            upper_bound: true, ..
        } => Use::Floor,
        _ => Use::Used,
    };
    let mut fit = AmplitudeFit {
        uses: samples.iter().map(first_use).collect(),
        floor: options.floor,
        ..AmplitudeFit::default()
    };
    let mut order: Vec<usize> = (0..samples.len())
        .filter(|&index| fit.uses[index] == Use::Used)
        .collect();
    order.sort_by(|&a, &b| samples[a].x.total_cmp(&samples[b].x));

    // The level from which a point counts, and the noise to take out of it.
    let found = options
        .floor
        .is_none()
        .then(|| {
            flat_start(
                &order
                    .iter()
                    .map(|&index| samples[index])
                    .collect::<Vec<_>>(),
            )
        })
        .flatten();
    let (least, noise) = match (options.floor, found) {
        (Some(floor), _) => (floor + CLEAR_OF_FLOOR, 0.0),
        (_, Some((floor, scatter))) => (
            floor + (5.0 * scatter).clamp(1.0, CLEAR_OF_FLOOR),
            to_power(floor),
        ),
        _ => (f64::NEG_INFINITY, 0.0),
    };
    fit.floor = fit.floor.or(found.map(|(floor, _)| floor));
    let point = |index: usize| {
        let Sample { x, y, .. } = samples[index];
        let (clean, snr) = (
            if noise > 0.0 {
                to_db(to_power(y) - noise)
            } else {
                y
            },
            fit.floor.map_or(f64::INFINITY, |floor| to_power(y - floor)),
        );
        // Noise beats with the tone, and taking the floor out magnifies what scatter there is.
        let scatter = found.map_or(2.0, |(_, scatter)| scatter);
        Point {
            index,
            x,
            y: clean,
            spread: (1.0 + 50.0 * scatter * scatter / snr).sqrt() * to_power(y - clean),
        }
    };
    let points: Vec<Point> = order
        .iter()
        .copied()
        .filter(|&index| samples[index].y >= least)
        .map(point)
        .collect();
    order
        .iter()
        .filter(|&&index| samples[index].y < least)
        .for_each(|&index| fit.uses[index] = Use::Floor);
    let (within, beyond) = points.split_at(
        points.partition_point(|point| options.max_x.is_none_or(|max| point.x <= max + 1e-9)),
    );
    beyond
        .iter()
        .for_each(|point| fit.uses[point.index] = Use::Compressed);

    let mut used = within.to_vec();
    if let Some((line, inliers)) = straight_part(within, fit.floor.is_some()) {
        // Judged by the line: a point that only noise has lifted over the limit would flatten the slope.
        let buried = |point: &Point| noise == 0.0 && point.y - line.miss(point) < least;
        let (first, last) = (
            inliers.iter().position(|&on| on).unwrap_or(0),
            inliers.iter().rposition(|&on| on).unwrap_or(0),
        );
        for (i, point) in within.iter().enumerate() {
            fit.uses[point.index] = match inliers[i] {
                _ if buried(point) => Use::Floor,
                true => Use::Used,
                false if i > last && (line.miss(point) < 0.0 || last + 2 < within.len()) => {
                    Use::Compressed
                }
                false if i < first && line.miss(point) > 0.0 => Use::Floor,
                false => Use::Outlier,
            };
        }
        used.retain(|point| fit.uses[point.index] == Use::Used);
    }
    fit.points_used = used.len();
    if let Some(free) = weighted_line(&used).filter(|_| used.len() >= LEAST_POINTS) {
        (fit.constant_db, fit.slope) = (Some(free.coefficients[0]), Some(free.coefficients[1]));
        fit.slope_interval = Some(slope_interval(&used, &free));
        fit.rms_db = Some(free.rms);
    }
    let slope = options
        .slope
        .or(fit.slope.map(f64::round))
        .filter(|_| !used.is_empty());
    fit.linearized = slope.map(|slope| {
        linearize(
            slope,
            &used,
            &points,
            &fit.uses,
            options.tolerance.unwrap_or(1.0),
        )
    });
    fit
}

fn weighted_line(points: &[Point]) -> Option<super::LinearFit> {
    let column = |part: fn(&Point) -> f64| points.iter().map(part).collect::<Vec<f64>>();
    polynomial(
        &column(|point| point.x),
        &column(|point| point.y),
        1,
        Some(&column(|point| point.spread.powi(-2))),
    )
    .ok()
}

/// Scatter alone would give too narrow an interval: the floor may still bend the lower end, and
/// compression the upper. So it also covers the intervals without the lowest third and without the highest.
fn slope_interval(points: &[Point], whole: &super::LinearFit) -> [f64; 2] {
    let (slope, third) = (whole.coefficients[1], points.len() / 3);
    let parts = [&points[third..], &points[..points.len() - third]];
    let fits = parts
        .into_iter()
        .filter(|part| part.len() > LEAST_POINTS)
        .filter_map(weighted_line);
    // A part is still bent a little itself, so its difference counts twice.
    let reach = |fit: &super::LinearFit| {
        let own = fit.coefficients[1];
        2.0 * (own - slope).abs() + (fit.intervals[1][1] - own)
    };
    let half = fits.map(|fit| reach(&fit)).fold(reach(whole), f64::max);
    [slope - half, slope + half]
}

/// The line of the small-signal part, and which points are on it.
fn straight_part(points: &[Point], floor_is_known: bool) -> Option<(Line, Vec<bool>)> {
    // Saturation can hold most of the points, but not most of the rise.
    let levels = smoothed(points.iter().map(|point| point.y));
    let (low, high) = (
        *levels.first()?,
        levels.iter().copied().fold(f64::NEG_INFINITY, f64::max),
    );
    let reaches = |share: f64| {
        levels
            .iter()
            .position(|&y| y >= low + share * (high - low))
            .unwrap_or(0)
    };
    let core = &points[reaches(0.15)..];
    let core = &core[..(reaches(0.65) + 1 - reaches(0.15)).max(5).min(core.len())];
    // A few points close together would set the line by their own chance tilt.
    let core = if core.len() < 5 || points.len() < 10 {
        points
    } else {
        core
    };
    let mut line = robust_line(core).filter(|_| points.len() > LEAST_POINTS)?;
    let scatter = 1.48
        * median(
            core.iter()
                .map(|point| line.miss(point).abs() / point.spread),
        )?;
    let is_on = |line: Line| {
        let near = |point: &Point| {
            line.miss(point).abs() <= (3.5 * scatter).max(0.15) * point.spread + ON_THE_LINE
        };
        let mut on: Vec<bool> = points.iter().map(near).collect();
        // A floor or compression sets in gradually: first as a run of small misses on one side.
        let leaning = smoothed(points.iter().map(|point| line.miss(point) / point.spread));
        let limit = scatter.max(0.2);
        let floored = leaning
            .iter()
            .take_while(|&&miss| miss > limit && !floor_is_known)
            .count();
        let sagging = leaning
            .iter()
            .rev()
            .take_while(|&&miss| miss < -limit)
            .count();
        on[..floored].fill(false);
        on[points.len() - sagging..].fill(false);
        on
    };
    for _ in 0..2 {
        let inliers: Vec<Point> = points
            .iter()
            .zip(is_on(line))
            .filter_map(|(point, on)| on.then_some(*point))
            .collect();
        line = weighted_line(&inliers).map_or(line, |fit| Line {
            constant: fit.coefficients[0],
            slope: fit.coefficients[1],
        });
    }
    Some((line, is_on(line)))
}

fn linearize(
    slope: f64,
    used: &[Point],
    above_floor: &[Point],
    uses: &[Use],
    tolerance: f64,
) -> Linearized {
    let weight: f64 = used.iter().map(|point| point.spread.powi(-2)).sum();
    let line = Line {
        constant: used
            .iter()
            .map(|point| (point.y - slope * point.x) * point.spread.powi(-2))
            .sum::<f64>()
            / weight,
        slope,
    };
    let mut residuals_db = vec![None; uses.len()];
    let judged: Vec<&Point> = above_floor
        .iter()
        .filter(|point| uses[point.index] != Use::Floor)
        .collect();
    judged
        .iter()
        .for_each(|point| residuals_db[point.index] = Some(line.miss(point)));
    // The longest stretch within the tolerance. A single point that is far out does not end it.
    let judged: Vec<&Point> = judged
        .into_iter()
        .filter(|point| uses[point.index] != Use::Outlier)
        .collect();
    let stretches =
        judged.split(|point| line.miss(point).abs() > tolerance + 0.3 * (point.spread - 1.0));
    let range = stretches
        .max_by_key(|stretch| stretch.len())
        .and_then(|stretch| Some([stretch.first()?.x, stretch.last()?.x]));
    let rms_db = (used
        .iter()
        .map(|point| line.miss(point).powi(2))
        .sum::<f64>()
        / used.len() as f64)
        .sqrt();
    Linearized {
        slope,
        constant_db: line.constant,
        rms_db,
        range,
        residuals_db,
    }
}
