//! Tracks of narrow peaks that no straight line has taken, such as a spurious oscillation.

use rayon::prelude::*;

use super::{
    naming::Solver,
    ridge::Ridge,
    stats::{mean, median_of},
    surface::{Direction, Surface},
};
use crate::data::{Anomaly, AnomalyKind, index_range};

/// The detection threshold of a peak. Noise reaches it in about one cell of 1500.
const PEAK_DETECTION_SIGMAS: f32 = 3.2;
/// Each peak adds its score, less this penalty, to the score of its track.
const PEAK_PENALTY_SIGMAS: f32 = 2.0;
/// The penalty for each row that a track skips.
const SKIP_PENALTY_SIGMAS: f32 = 1.0;
/// A track needs this score to be a curve.
const MIN_TRACK_SCORE_SIGMAS: f32 = 11.0;
/// A track needs this many peaks to be a curve.
const MIN_TRACK_PEAKS: usize = 5;
/// A track may skip this many rows at once, as where it crosses a line.
const MAX_SKIPPED_ROWS: usize = 3;
/// The steepest track, in hertz of the column frequency for each hertz of f1.
const MAX_TRACK_SLOPE: f64 = 12.0;
/// Only this many of the strongest peaks of a row are kept.
const MAX_ROW_PEAKS: usize = 24;

/// A lower cell is not examined as a peak.
const MIN_TOP_SIGMAS: f32 = 2.0;
/// A peak is the highest cell within this distance.
const LOCAL_MAXIMUM_WIDTHS: f64 = 1.1;
/// The score of a peak sums the cells within this distance.
const PEAK_CORE_WIDTHS: f64 = 0.55;
/// An excess of this size over the other rows scores 1.
const EXCESS_UNIT_SIGMAS: f32 = 0.8;
/// The flanks of a peak begin at this distance.
const PEAK_FLANK_START_WIDTHS: f64 = 1.5;
/// The flanks of a peak end at this distance.
const PEAK_FLANK_END_WIDTHS: f64 = 4.0;
/// A peak must be this far above both its flanks.
const PEAK_CONTRAST_SIGMAS: f32 = 2.5;
/// The lower limit of that contrast.
const MIN_PEAK_CONTRAST_DB: f32 = 3.0;
/// The upper limit of that contrast.
const MAX_PEAK_CONTRAST_DB: f32 = 10.0;

/// A stronger peak adds no more to a track's score, so that a few cannot make a track.
const MAX_COUNTED_PEAK_SIGMAS: f32 = 6.0;
/// In an adaptive sweep, a link may span the skipped rows of the full grid and this many more.
const LINK_MARGIN_ROWS: f64 = 1.5;
/// A track may turn sharply between two peaks above this score.
const STRONG_PEAK_SIGMAS: f32 = 5.0;
/// How much the slope may change in one row between strong peaks.
const MAX_STRONG_SLOPE_CHANGE: f64 = 2.5;
/// How much it may change between weak peaks. With more, noise would form tracks.
const MAX_WEAK_SLOPE_CHANGE: f64 = 0.6;
/// A peak may be this far off the track's course, in addition to the change of slope.
const COURSE_TOLERANCE_WIDTHS: f64 = 1.5;

/// A peak within this distance of a line is on that line.
const ON_LINE_WIDTHS: f64 = 0.8;
/// A curve lies on a line if this many quarters of its peaks do.
const ON_LINE_QUARTERS: usize = 3;
/// A curve touches a line if this many of its peaks are on it.
const MIN_TOUCHING_PEAKS: usize = 3;
/// The uncertainty of the position of a straight track.
const PIECE_ERROR_WIDTHS: f64 = 0.15;
/// A peak less than this above a patch of noise belongs to the patch.
const WITHIN_PATCH_DB: f64 = 12.0;
/// A line within this distance of a track can hide it.
const HIDING_WIDTHS: f64 = 3.0;
/// Two pieces are joined across at most this many rows in which nothing hides the track.
const MAX_JOIN_VISIBLE_ROWS: usize = 8;
/// Two pieces are joined across at most this many rows in all.
const MAX_JOIN_ROWS: usize = 50;
/// The second piece may begin this far off the course, plus the length of the gap in f1.
const JOIN_TOLERANCE_WIDTHS: f64 = 3.0;

#[derive(Clone, Copy, Debug)]
pub struct RowPeak {
    pub row: usize,
    pub x: f64,
    pub level: f32,
    pub score: f32,
}

/// Its peaks, by ascending row.
pub struct Curve(pub Vec<RowPeak>);

pub fn peaks_of_row(surface: &Surface, excess: &[f32], row: usize) -> Vec<RowPeak> {
    let columns = surface.diagram.columns();
    let levels = surface.diagram.row(row);
    let start = row * columns.len();
    let width = surface.width;
    let sigma = surface.noise.sigma;
    let peak = |column: usize| {
        let band = |from: f64, to: f64| {
            index_range(
                columns,
                columns[column] + from * width,
                columns[column] + to * width,
            )
        };
        let is_top = band(-LOCAL_MAXIMUM_WIDTHS, LOCAL_MAXIMUM_WIDTHS).all(|i| {
            if i < column {
                levels[i] < levels[column]
            } else {
                levels[i] <= levels[column]
            }
        });
        if !is_top {
            return None;
        }
        // A peak must be above the floor of its row, and above the other rows in its column.
        let z =
            |i: usize| surface.z[start + i].min(excess[start + i] / (EXCESS_UNIT_SIGMAS * sigma));
        let core =
            band(-PEAK_CORE_WIDTHS, PEAK_CORE_WIDTHS).filter(|&i| !excess[start + i].is_nan());
        let (sum, cells) = core.fold((0.0, 0.0), |(sum, cells), i| (sum + z(i), cells + 1.0));
        let score = z(column).max(sum / (cells * surface.noise.correlation).sqrt());
        // A bump within a patch of noise, or on a skirt, does not fall away on both sides.
        let falls_to = |flank: std::ops::Range<usize>| {
            let level = mean(
                flank
                    .clone()
                    .filter(|&i| surface.is_free(start + i))
                    .map(|i| levels[i]),
            );
            !flank.is_empty()
                && level.is_none_or(|level| {
                    levels[column] - level
                        > (PEAK_CONTRAST_SIGMAS * sigma)
                            .clamp(MIN_PEAK_CONTRAST_DB, MAX_PEAK_CONTRAST_DB)
                })
        };
        (score > PEAK_DETECTION_SIGMAS
            && falls_to(band(-PEAK_FLANK_END_WIDTHS, -PEAK_FLANK_START_WIDTHS))
            && falls_to(band(PEAK_FLANK_START_WIDTHS, PEAK_FLANK_END_WIDTHS)))
        .then_some(RowPeak {
            row,
            x: columns[column],
            level: levels[column],
            score,
        })
    };
    let likely = (0..columns.len()).filter(|&column| {
        surface.z[start + column] > MIN_TOP_SIGMAS && excess[start + column] > 0.0
    });
    let mut peaks: Vec<RowPeak> = likely.filter_map(peak).collect();
    peaks.sort_by(|a, b| b.score.total_cmp(&a.score));
    peaks.truncate(MAX_ROW_PEAKS);
    peaks
}

/// A link between two peaks, with the score of the best track that ends in it.
struct Link {
    from: usize,
    to: usize,
    slope: f64,
    score: f32,
    previous: Option<usize>,
}

/// Chains peaks into smooth tracks by dynamic programming, and takes the best first.
pub fn follow(surface: &Surface, excess: &[f32]) -> Vec<Curve> {
    let f1 = surface.diagram.f1();
    let peaks: Vec<RowPeak> = (0..f1.len())
        .into_par_iter()
        .flat_map_iter(|row| peaks_of_row(surface, excess, row))
        .collect();
    let net_score = |peak: &RowPeak| peak.score.min(MAX_COUNTED_PEAK_SIGMAS) - PEAK_PENALTY_SIGMAS;
    // Across a wide gap between measured rows, any two peaks could be linked.
    let fine_step = surface.diagram.fine_step();
    let longest_link = fine_step.map_or(f64::INFINITY, |hz| {
        (MAX_SKIPPED_ROWS as f64 + LINK_MARGIN_ROWS) * hz.max(surface.width)
    });
    let mut links: Vec<Link> = Vec::new();
    let mut arriving: Vec<std::ops::Range<usize>> = Vec::new();
    for (to, here) in peaks.iter().enumerate() {
        let first = links.len();
        for from in (0..to)
            .rev()
            .take_while(|&from| here.row - peaks[from].row <= MAX_SKIPPED_ROWS + 1)
        {
            let there = &peaks[from];
            let rise = f1[here.row] - f1[there.row];
            if rise <= 0.0
                || rise > longest_link
                || (here.x - there.x).abs() > MAX_TRACK_SLOPE * rise + surface.width
            {
                continue;
            }
            let slope = (here.x - there.x) / rise;
            let turn = if here.score.min(there.score) > STRONG_PEAK_SIGMAS {
                MAX_STRONG_SLOPE_CHANGE
            } else {
                MAX_WEAK_SLOPE_CHANGE
            };
            let smooth = arriving[from].clone().filter(|&link| {
                (links[link].slope - slope).abs() * rise
                    <= COURSE_TOLERANCE_WIDTHS * surface.width
                        + turn * fine_step.unwrap_or(surface.row_step)
            });
            let previous = smooth
                .max_by(|&a, &b| links[a].score.total_cmp(&links[b].score))
                .filter(|&link| links[link].score > net_score(there));
            let score = previous.map_or(net_score(there), |link| links[link].score)
                + net_score(here)
                - SKIP_PENALTY_SIGMAS * (here.row - there.row - 1) as f32;
            links.push(Link {
                from,
                to,
                slope,
                score,
                previous,
            });
        }
        arriving.push(first..links.len());
    }
    let mut ends: Vec<&Link> = links
        .iter()
        .filter(|link| link.score >= MIN_TRACK_SCORE_SIGMAS)
        .collect();
    ends.sort_by(|a, b| b.score.total_cmp(&a.score));
    let mut taken = vec![false; peaks.len()];
    let mut curves = Vec::new();
    for end in ends {
        let back = std::iter::successors(Some(end), |link| {
            link.previous.map(|previous| &links[previous])
        })
        .map(|link| link.from);
        let chain: Vec<usize> = [end.to]
            .into_iter()
            .chain(back)
            .take_while(|&peak| !taken[peak])
            .collect();
        if chain.len() >= MIN_TRACK_PEAKS
            && chain
                .iter()
                .map(|&peak| net_score(&peaks[peak]))
                .sum::<f32>()
                >= MIN_TRACK_SCORE_SIGMAS
        {
            chain.iter().for_each(|&peak| taken[peak] = true);
            curves.push(Curve(
                chain.into_iter().rev().map(|peak| peaks[peak]).collect(),
            ));
        }
    }
    curves
}

impl Curve {
    fn peaks_on(&self, surface: &Surface, ridge: &Ridge) -> usize {
        let miss = |peak: &RowPeak| {
            ridge.direction.u(surface.diagram.f1()[peak.row], peak.x)
                - surface.displacement(ridge.direction, peak.row)
                - ridge.u
        };
        self.0
            .iter()
            .filter(|peak| miss(peak).abs() <= ON_LINE_WIDTHS * surface.width)
            .count()
    }

    pub fn lies_on(&self, surface: &Surface, ridge: &Ridge) -> bool {
        self.peaks_on(surface, ridge) * 4 >= self.0.len() * ON_LINE_QUARTERS
    }

    /// Whether the curve is a straight piece of a product. A stronger neighbour or a tuned output
    /// can hide the rest of that product.
    pub fn is_piece_of_product(&self, surface: &Surface, solver: &Solver) -> bool {
        let is_along = |direction: Direction| {
            let mut places: Vec<f64> = self
                .0
                .iter()
                .map(|peak| direction.u(surface.diagram.f1()[peak.row], peak.x))
                .collect();
            places.sort_by(f64::total_cmp);
            let mut ridge = Ridge::new(surface, direction, places[places.len() / 2]);
            ridge.sigma = PIECE_ERROR_WIDTHS * surface.width;
            self.lies_on(surface, &ridge)
                && solver
                    .explain_within(surface, &ridge, solver.max_order, 1)
                    .is_some()
        };
        surface.pulling.is_none()
            && surface
                .directions(solver.max_order)
                .into_iter()
                .any(is_along)
    }

    pub fn only_touches(&self, surface: &Surface, ridge: &Ridge) -> bool {
        self.peaks_on(surface, ridge) >= MIN_TOUCHING_PEAKS && !self.lies_on(surface, ridge)
    }
}

/// The bounding boxes of the curves. Pieces that a crossing line separates are joined. A curve
/// within a patch of noise or on a pulled line is left out, because that anomaly covers it.
pub fn outline(surface: &Surface, curves: &[Curve], areas: &[Anomaly]) -> Vec<Anomaly> {
    let (f1, columns) = (surface.diagram.f1(), surface.diagram.columns());
    let within = |range: [f64; 2], value: f64| (range[0]..=range[1]).contains(&value);
    let is_explained = |peak: &&RowPeak| {
        let pulled = surface
            .pulling
            .as_ref()
            .is_some_and(|pulling| within(pulling.anomaly.f1_hz, f1[peak.row]));
        let in_noise = |area: &Anomaly| {
            within(area.f1_hz, f1[peak.row])
                && within(area.fr_hz, peak.x)
                && f64::from(peak.level) < area.level_dbm + WITHIN_PATCH_DB
        };
        pulled || areas.iter().any(in_noise)
    };
    let mut pieces: Vec<&Vec<RowPeak>> = curves
        .iter()
        .map(|curve| &curve.0)
        .filter(|peaks| peaks.iter().filter(is_explained).count() * 2 <= peaks.len())
        .collect();
    pieces.sort_by_key(|peaks| peaks[0].row);
    let mut joined: Vec<Vec<RowPeak>> = Vec::new();
    for piece in pieces {
        let miss = |before: &Vec<RowPeak>| {
            let last = before[before.len() - 1];
            let next = piece[0];
            let slope = |a: RowPeak, b: RowPeak| (b.x - a.x) / (f1[b.row] - f1[a.row]);
            let heading = (slope(before[before.len() - 3], last) + slope(next, piece[2])) / 2.0;
            let rise = f1[next.row] - f1[last.row];
            let miss = (next.x - last.x - heading * rise).abs();
            let hidden = |row: &usize| {
                let x = last.x + (next.x - last.x) * (f1[*row] - f1[last.row]) / rise;
                let near = index_range(
                    columns,
                    x - HIDING_WIDTHS * surface.width,
                    x + HIDING_WIDTHS * surface.width,
                );
                near.into_iter()
                    .any(|column| !surface.is_free(row * columns.len() + column))
            };
            let open_rows = (last.row + 1..next.row).filter(|row| !hidden(row)).count();
            (rise > 0.0
                && open_rows <= MAX_JOIN_VISIBLE_ROWS
                && next.row - last.row <= MAX_JOIN_ROWS
                && miss <= JOIN_TOLERANCE_WIDTHS * surface.width + rise)
                .then_some(miss)
        };
        match joined
            .iter_mut()
            .filter_map(|before| Some((miss(before)?, before)))
            .min_by(|a, b| a.0.total_cmp(&b.0))
        {
            Some((_, before)) => before.extend(piece),
            None => joined.push(piece.clone()),
        }
    }
    let outline = |peaks: Vec<RowPeak>| {
        let xs = || peaks.iter().map(|peak| peak.x);
        Anomaly {
            kind: AnomalyKind::Curve,
            f1_hz: [f1[peaks[0].row], f1[peaks[peaks.len() - 1].row]],
            fr_hz: [xs().fold(f64::INFINITY, f64::min), xs().fold(0.0, f64::max)],
            level_dbm: median_of(peaks.iter().map(|peak| peak.level))
                .unwrap_or(0.0)
                .into(),
            capture_hz: None,
            comes_and_goes: false,
        }
    };
    let mut anomalies: Vec<Anomaly> = joined.into_iter().map(outline).collect();
    anomalies.sort_by(|a, b| b.level_dbm.total_cmp(&a.level_dbm));
    anomalies
}
