//! Finds the straight stretches of a characteristic, and chooses the small-signal one.

use std::ops::Range;

use super::points::{Line, Point, median, robust_line, weighted_line};
use crate::analysis::stats::SIGMA_PER_MAD;

/// The search uses at most this many points, evenly spread.
const MAX_SEARCH_POINTS: usize = 300;
/// Each run of this many points is the seed of a stretch.
const SEED_POINTS: usize = 5;
/// A point within this distance of a stretch's line is on it.
const ON_STRETCH_SIGMAS: f64 = 3.0;
/// The lower limit of that distance.
const MIN_ON_STRETCH_DB: f64 = 0.25;
/// This many outliers in a row do not end a stretch.
const MAX_OUTLIER_RUN_POINTS: usize = 2;
/// A stretch is grown and fitted again at most this many times.
const MAX_GROWTH_ROUNDS: usize = 12;
/// A stretch with a smaller slope is a floor or saturation.
const MIN_RISING_SLOPE: f64 = 0.4;
/// A slope counts as a whole number if it is within this share of one.
const WHOLE_SLOPE_SHARE: f64 = 0.06;
/// No steeper product has a straight stretch above the noise. Such a stretch is a receiver's toe.
const MAX_PRODUCT_SLOPE: f64 = 9.0;
/// A stretch this long, as a share of the longest, is a rival to it.
const RIVAL_SHARE: f64 = 0.45;
/// If the longest stretch has no whole slope, a lower stretch with this span of input replaces it.
const MIN_LOWER_SPAN_DB: f64 = 4.0;
/// Data with this many long stretches may be a curve.
const MIN_CURVE_CHORDS: usize = 4;
/// A stretch counts as long if it has this share of the longest one's span.
const CHORD_SHARE: f64 = 0.5;
/// A stretch is straight if the slopes of its parts differ by at most this.
const MAX_STRAIGHT_SLOPE_CHANGE: f64 = 0.08;

/// Longer seeds are tried too. Their length is that of the sweep divided by this.
const LONG_SEEDS_PER_SWEEP: usize = 5;
/// About this many seeds start within the length of one.
const STARTS_PER_SEED: usize = 4;
/// This many thirds of a stretch's points must be on its line. Any line meets a curve somewhere.
const MIN_INLIER_THIRDS: usize = 2;
/// A stretch whose slope is no whole number loses up to its span divided by this.
const FRACTIONAL_SLOPE_DIVISOR: f64 = 3.0;
/// A stretch can be a chord of a curve only if more than this many fit into the sweep.
const SHORT_STRETCHES_PER_SWEEP: f64 = 3.0;
/// The slopes of two parts of a stretch are compared. Each has this many fifths of its points.
const COMPARED_PART_FIFTHS: usize = 2;
/// A stretch rises only if its output changes by this many times the tolerance of a point.
const MIN_RISE_REACHES: f64 = 4.0;

#[derive(Clone)]
pub struct Stretch {
    pub points: Range<usize>,
    pub line: Line,
    /// The range of input, in dB.
    span: f64,
}

impl Stretch {
    fn has_whole_slope(&self) -> bool {
        let slope = self.line.slope.abs();
        let whole = self.line.slope.abs().round();
        (1.0..=MAX_PRODUCT_SLOPE).contains(&whole)
            && (slope - whole).abs() <= WHOLE_SLOPE_SHARE * whole
    }

    /// The span, reduced if the slope is no whole number. A chord across a knee can be long too.
    fn merit(&self) -> f64 {
        let slope = self.line.slope.abs();
        let whole = self.line.slope.abs().round().max(1.0);
        self.span
            * (1.0
                - ((slope - whole).abs() / (WHOLE_SLOPE_SHARE * whole)).min(1.0)
                    / FRACTIONAL_SLOPE_DIVISOR)
    }

    fn shares_most_with(&self, other: &Self) -> bool {
        let shared = self
            .points
            .end
            .min(other.points.end)
            .saturating_sub(self.points.start.max(other.points.start));
        2 * shared > self.points.len().min(other.points.len())
    }
}

pub struct Stretches {
    /// `None` if the data is a curve throughout.
    pub chosen: Option<Stretch>,
    /// The stretches of another slope that are long enough to be an alternative.
    pub rivals: Vec<Stretch>,
}

/// The standard deviation of a point far above the floor. It is estimated from the distance of each
/// point from the line between its neighbours.
fn scatter(points: &[Point]) -> f64 {
    let miss = |three: &[Point]| {
        let [before, middle, after] = [three[0], three[1], three[2]];
        let share = if after.x > before.x {
            (middle.x - before.x) / (after.x - before.x)
        } else {
            0.5
        };
        let between = before.y + share * (after.y - before.y);
        (middle.y - between).abs()
            / middle.spread
            / (1.0 + share.powi(2) + (1.0 - share).powi(2)).sqrt()
    };
    SIGMA_PER_MAD * median(points.windows(3).map(miss)).unwrap_or(0.0)
}

/// The range around `middle` in which the points are on the line, apart from short runs of
/// outliers.
pub fn extent(on: &[bool], middle: usize) -> Range<usize> {
    let reach = |side: &mut dyn Iterator<Item = &bool>| {
        let (mut length, mut outliers) = (0, 0);
        for (count, &is_on) in (1..).zip(side) {
            // Each outlier must be followed by one more point on the line.
            outliers = if is_on {
                usize::saturating_sub(outliers, 1)
            } else {
                outliers + 1
            };
            if outliers > MAX_OUTLIER_RUN_POINTS {
                break;
            } else if outliers == 0 {
                length = count;
            }
        }
        length
    };
    middle - reach(&mut on[..middle].iter().rev())..middle + reach(&mut on[middle..].iter())
}

fn grow(points: &[Point], seed: Range<usize>, reach: f64) -> Option<Stretch> {
    let mut line = robust_line(&points[seed.clone()])?;
    let mut range = 0..0;
    for _ in 0..MAX_GROWTH_ROUNDS {
        let on: Vec<bool> = points
            .iter()
            .map(|point| line.miss(point).abs() <= reach * point.spread)
            .collect();
        let grown = extent(&on, seed.start + seed.len() / 2);
        let inliers: Vec<Point> = grown
            .clone()
            .filter(|&index| on[index])
            .map(|index| points[index])
            .collect();
        if inliers.len() + 1 < SEED_POINTS.min(points.len())
            || 3 * inliers.len() < MIN_INLIER_THIRDS * grown.len()
        {
            return None;
        } else if grown == range {
            break;
        }
        line = Line::of(&weighted_line(&inliers)?);
        range = grown;
    }
    Some(Stretch {
        span: points[range.end - 1].x - points[range.start].x,
        points: range,
        line,
    })
}

/// Whether the points are a curve throughout. A curve has many chords of about the same length.
fn is_curve(points: &[Point], stretches: &[Stretch], chosen: &Stretch) -> bool {
    let longest = stretches
        .iter()
        .map(|stretch| stretch.span)
        .fold(0.0, f64::max);
    let chords = stretches
        .iter()
        .filter(|stretch| stretch.span >= CHORD_SHARE * longest)
        .count();
    // The upper end of a straight stretch may have begun to compress.
    let own = &points[chosen.points.clone()];
    let part = (COMPARED_PART_FIFTHS * own.len() / 5).max(2);
    let [lower, middle] = [0, part].map(|start| own.get(start..start + part).and_then(robust_line));
    let is_straight = lower.zip(middle).is_some_and(|(lower, middle)| {
        (lower.slope - middle.slope).abs() <= MAX_STRAIGHT_SLOPE_CHANGE
    });
    let is_first = stretches
        .iter()
        .all(|other| other.points.start >= chosen.points.start);
    let is_small =
        SHORT_STRETCHES_PER_SWEEP * chosen.span < points[points.len() - 1].x - points[0].x;
    is_small
        && (chords >= MIN_CURVE_CHORDS || own.len() <= SEED_POINTS)
        && !(is_straight && is_first && chosen.has_whole_slope())
}

/// The longest stretch that rises, unless one under it has a product's slope and is long enough.
fn small_signal(rising: &[Stretch]) -> Option<&Stretch> {
    let longest = rising.first()?;
    let least = if longest.has_whole_slope() {
        RIVAL_SHARE * longest.span
    } else {
        MIN_LOWER_SPAN_DB.min(RIVAL_SHARE * longest.span)
    };
    let earlier = rising.iter().filter(|stretch| {
        stretch.points.start < longest.points.start
            && stretch.has_whole_slope()
            && stretch.span >= least
            && stretch.line.slope.round() != longest.line.slope.round()
    });
    earlier
        .min_by_key(|stretch| stretch.points.start)
        .or(Some(longest))
}

/// `all` is sorted by input.
pub fn find(all: &[Point]) -> Stretches {
    let step = all.len() / MAX_SEARCH_POINTS + 1;
    let points: Vec<Point> = all.iter().copied().step_by(step).collect();
    let reach = (ON_STRETCH_SIGMAS * scatter(&points)).max(MIN_ON_STRETCH_DB);
    let seed_lengths = [
        SEED_POINTS.min(points.len()),
        (points.len() / LONG_SEEDS_PER_SWEEP)
            .max(SEED_POINTS)
            .min(points.len()),
    ];
    let seeds = seed_lengths.into_iter().flat_map(|length| {
        (0..=points.len() - length)
            .step_by(length / STARTS_PER_SEED + 1)
            .map(move |start| start..start + length)
    });
    let mut grown: Vec<Stretch> = seeds
        .filter_map(|seed| grow(&points, seed, reach))
        .collect();
    grown.sort_by(|a, b| b.merit().total_cmp(&a.merit()));
    let mut distinct: Vec<Stretch> = Vec::new();
    for stretch in grown {
        if !distinct
            .iter()
            .any(|longer| longer.shares_most_with(&stretch))
        {
            distinct.push(stretch);
        }
    }
    // A flat characteristic, as of a product with z1 = 0, has no rising stretch. Then all are kept.
    let rises = |stretch: &Stretch| {
        stretch.line.slope.abs() >= MIN_RISING_SLOPE
            && stretch.line.slope.abs() * stretch.span > MIN_RISE_REACHES * reach
    };
    if distinct.iter().any(rises) {
        distinct.retain(rises);
    }
    let chosen = small_signal(&distinct).filter(|stretch| !is_curve(&points, &distinct, stretch));
    let is_rival = |other: &&Stretch| {
        chosen.is_some_and(|chosen| {
            other.span >= RIVAL_SHARE * chosen.span
                && other.has_whole_slope()
                && other.line.slope.round() != chosen.line.slope.round()
        })
    };
    let among_all = |stretch: &Stretch| Stretch {
        points: stretch.points.start * step..(stretch.points.end - 1) * step + 1,
        ..*stretch
    };
    Stretches {
        chosen: chosen.map(among_all),
        rivals: distinct.iter().filter(is_rival).map(among_all).collect(),
    }
}
