//! The amplitude characteristic of a product: a straight line in dB between a floor and
//! compression.

use std::ops::Range;

use serde::Serialize;

use super::{
    floor::flat_start,
    points::{Line, Point, Sample, median, robust_line, smoothed, weighted_line},
    stretch::{self, Stretch},
};
use crate::{
    analysis::stats::SIGMA_PER_MAD,
    units::{Doubt, is_real, to_db, to_power},
};

/// Fewer points give no confidence interval.
const MIN_FIT_POINTS: usize = 3;
/// Fewer points are taken as one stretch, because noise would set the slope of a part of them.
const MIN_STRETCH_SEARCH_POINTS: usize = 10;
/// A point this close to the line is on it, however small the scatter is.
const ON_LINE_DB: f64 = 0.5;
/// An analyzer's reading counts from this far above its floor, in dB.
const CLEAR_OF_FLOOR_DB: f64 = 10.0;

/// A point counts from this far above a floor that was found in the data.
const FOUND_FLOOR_MARGIN_SIGMAS: f64 = 5.0;
/// The lower limit of that margin.
const MIN_FLOOR_MARGIN_DB: f64 = 1.0;
/// The scatter of a floor that was given, not found.
const ASSUMED_FLOOR_SCATTER_DB: f64 = 2.0;
/// A point's relative variance grows by this times the floor's variance, divided by its SNR.
const NOISE_VARIANCE_FACTOR: f64 = 50.0;
/// How far the linearized model may be off and still hold, if the options do not say.
const DEFAULT_TOLERANCE_DB: f64 = 1.0;
/// That tolerance grows by this for each unit of a point's `spread` above 1.
const NOISY_TOLERANCE_DB: f64 = 0.3;

/// The first line leaves out the lowest eighth of a stretch, which the floor may bend.
const CORE_LOW_TRIM_DIVISOR: usize = 8;
/// It also leaves out the highest third, which compression may bend.
const CORE_HIGH_TRIM_DIVISOR: usize = 3;
/// A point within this distance of the line is used.
const INLIER_SIGMAS: f64 = 3.5;
/// The lower limit of that distance.
const MIN_INLIER_DB: f64 = 0.15;
/// A run of points at an end is a bend if they all miss on one side by more than this.
const MIN_BEND_DB: f64 = 0.2;
/// The line is fitted again to its inliers this many times.
const REFIT_ROUNDS: usize = 2;
/// Points above the line at its upper end are expansion if there are this many.
const MIN_EXPANSION_POINTS: usize = 2;
/// A part of the points is still bent a little, so its change of slope counts this many times.
const BEND_SAFETY_FACTOR: f64 = 2.0;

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
    /// The slope of the linearized model, |z1|. Without it, the whole number nearest to the free
    /// slope.
    pub slope: Option<f64>,
    /// The analyzer's floor under readings that know their own bounds. Without it, one is looked
    /// for in the data.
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
    /// The lowest and the highest x of the points that are used.
    pub straight_range: Option<[f64; 2]>,
    /// There are enough points, but they lie on a curve, so there is no slope.
    pub is_curved: bool,
    /// Straight stretches of another slope that are long enough to be an alternative.
    pub other_stretches: Vec<OtherStretch>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct OtherStretch {
    pub slope: f64,
    pub range: [f64; 2],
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

    let found = if options.floor.is_none() {
        let sorted: Vec<Sample> = order.iter().map(|&index| samples[index]).collect();
        flat_start(&sorted)
    } else {
        None
    };
    // `least` is the lowest level that counts. `noise` is the power to subtract from each point.
    let (least, noise) = match (options.floor, found) {
        (Some(floor), _) => (floor + CLEAR_OF_FLOOR_DB, 0.0),
        (_, Some((floor, scatter))) => (
            floor
                + (FOUND_FLOOR_MARGIN_SIGMAS * scatter)
                    .clamp(MIN_FLOOR_MARGIN_DB, CLEAR_OF_FLOOR_DB),
            to_power(floor),
        ),
        _ => (f64::NEG_INFINITY, 0.0),
    };
    fit.floor = fit.floor.or(found.map(|(floor, _)| floor));
    let point = |index: usize| {
        let Sample { x, y, .. } = samples[index];
        let clean = if noise > 0.0 {
            to_db(to_power(y) - noise)
        } else {
            y
        };
        let snr = fit.floor.map_or(f64::INFINITY, |floor| to_power(y - floor));
        // Noise beats with the tone, and taking the floor out magnifies what scatter there is.
        let scatter = found.map_or(ASSUMED_FLOOR_SCATTER_DB, |(_, scatter)| scatter);
        Point {
            index,
            x,
            y: clean,
            spread: (1.0 + NOISE_VARIANCE_FACTOR * scatter * scatter / snr).sqrt()
                * to_power(y - clean),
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
    let stretches = (within.len() >= MIN_STRETCH_SEARCH_POINTS).then(|| stretch::find(within));
    let other = |stretch: &Stretch| OtherStretch {
        slope: stretch.line.slope,
        range: [stretch.points.start, stretch.points.end - 1].map(|end| within[end].x),
    };
    fit.other_stretches = stretches
        .iter()
        .flat_map(|found| &found.rivals)
        .map(other)
        .collect();
    let core = stretches.map_or(Some(0..within.len()), |found| {
        found.chosen.map(|chosen| chosen.points)
    });
    if core.is_none() {
        fit.is_curved = true;
        used.drain(..)
            .for_each(|point| fit.uses[point.index] = Use::Outlier);
    } else if let Some((line, inliers)) =
        core.and_then(|core| straight_part(within, core, fit.floor.is_some()))
    {
        // The line's level decides, not the point's. A point that only noise has lifted above the
        // limit would flatten the slope.
        let buried = |point: &Point| noise == 0.0 && point.y - line.miss(point) < least;
        let first = inliers.iter().position(|&on| on).unwrap_or(0);
        let last = inliers.iter().rposition(|&on| on).unwrap_or(0);
        for (i, point) in within.iter().enumerate() {
            fit.uses[point.index] = match inliers[i] {
                _ if buried(point) => Use::Floor,
                true => Use::Used,
                false
                    if i > last
                        && (line.miss(point) < 0.0
                            || last + MIN_EXPANSION_POINTS < within.len()) =>
                {
                    Use::Compressed
                }
                false if i < first && line.miss(point) > 0.0 && line.slope > 0.0 => Use::Floor,
                false if i < first && line.miss(point) < 0.0 && line.slope < 0.0 => Use::Compressed,
                false => Use::Outlier,
            };
        }
        used.retain(|point| fit.uses[point.index] == Use::Used);
    }
    fit.points_used = used.len();
    fit.straight_range = used
        .first()
        .zip(used.last())
        .map(|(first, last)| [first.x, last.x]);
    if let Some(free) = weighted_line(&used).filter(|_| used.len() >= MIN_FIT_POINTS) {
        fit.constant_db = Some(free.coefficients[0]);
        fit.slope = Some(free.coefficients[1]);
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
            options.tolerance.unwrap_or(DEFAULT_TOLERANCE_DB),
        )
    });
    fit
}

/// The 95 % interval of the slope. The floor may still bend the lower end, and compression the
/// upper. So the interval also covers the fits without the lowest third and without the highest
/// third.
fn slope_interval(points: &[Point], whole: &super::LinearFit) -> [f64; 2] {
    let slope = whole.coefficients[1];
    let third = points.len() / 3;
    let parts = [&points[third..], &points[..points.len() - third]];
    let fits = parts
        .into_iter()
        .filter(|part| part.len() > MIN_FIT_POINTS)
        .filter_map(weighted_line);
    let reach = |fit: &super::LinearFit| {
        let own = fit.coefficients[1];
        BEND_SAFETY_FACTOR * (own - slope).abs() + (fit.intervals[1][1] - own)
    };
    let half = fits.map(|fit| reach(&fit)).fold(reach(whole), f64::max);
    [slope - half, slope + half]
}

/// The line of the stretch `straight`, and which points are on it.
fn straight_part(
    points: &[Point],
    straight: Range<usize>,
    floor_is_known: bool,
) -> Option<(Line, Vec<bool>)> {
    let length = straight.len();
    let core = if length < MIN_STRETCH_SEARCH_POINTS {
        straight
    } else {
        straight.start + length / CORE_LOW_TRIM_DIVISOR
            ..straight.end - length / CORE_HIGH_TRIM_DIVISOR
    };
    let middle = core.start + core.len() / 2;
    let core = &points[core];
    let mut line = robust_line(core).filter(|_| points.len() > MIN_FIT_POINTS)?;
    let scatter = SIGMA_PER_MAD
        * median(
            core.iter()
                .map(|point| line.miss(point).abs() / point.spread),
        )?;
    let is_on = |line: Line| {
        let near = |point: &Point| {
            line.miss(point).abs()
                <= (INLIER_SIGMAS * scatter).max(MIN_INLIER_DB) * point.spread + ON_LINE_DB
        };
        let mut on: Vec<bool> = points.iter().map(near).collect();
        // A curve may cross the line again, far from the stretch.
        let Range { start, end } = stretch::extent(&on, middle);
        // A floor, expansion or compression sets in gradually: first as a run of small misses on
        // one side.
        let leaning = smoothed(points.iter().map(|point| line.miss(point) / point.spread));
        let leaning = &leaning[start..end];
        let limit = scatter.max(MIN_BEND_DB);
        let floored = leaning
            .iter()
            .take_while(|&&miss| miss > limit && !floor_is_known)
            .count();
        let bent = |side: f64| {
            leaning
                .iter()
                .rev()
                .take_while(|&&miss| side * miss > limit)
                .count()
        };
        on[..start + floored].fill(false);
        on[end - bent(1.0).max(bent(-1.0))..].fill(false);
        on
    };
    for _ in 0..REFIT_ROUNDS {
        let inliers: Vec<Point> = points
            .iter()
            .zip(is_on(line))
            .filter_map(|(point, on)| on.then_some(*point))
            .collect();
        line = weighted_line(&inliers).map_or(line, |fit| Line::of(&fit));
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
    let stretches = judged.split(|point| {
        line.miss(point).abs() > tolerance + NOISY_TOLERANCE_DB * (point.spread - 1.0)
    });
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
