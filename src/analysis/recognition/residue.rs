//! What is left of a diagram once its lines, their skirts and its floor are accounted for.

use rayon::prelude::*;

use super::{ridge::Ridge, stats::median_of, surface::Surface};
use crate::data::{Anomaly, AnomalyKind, Spot, index_range};

/// A line this far above the floor may have skirts of phase noise.
const SKIRT_LINE_RISE_DB: f32 = 25.0;
/// A cell this far above the lines that cover it shows another signal.
const ABOVE_LINE_DB: f32 = 9.0;
/// The detection threshold of a single cell, above the background.
const SPOT_DETECTION_DB: f32 = 10.0;

/// The margin for noise that is added to the threshold of a spot.
const SPOT_MARGIN_SIGMAS: f32 = 2.0;
/// The floor of a column and the skirts of a line are taken from about this many rows.
const BACKGROUND_SAMPLE_ROWS: usize = 64;
/// The drift of the floor is taken from one of this many columns.
const DRIFT_STRIDE_COLUMNS: usize = 4;
/// A skirt is followed no further from its line than this.
const MAX_SKIRT_WIDTHS: f64 = 400.0;
/// Each band of a skirt is as wide as this share of its distance from the line.
const SKIRT_BAND_SHARE: f64 = 0.2;
/// A skirt ends at the first band that is less than this above the floor.
const MIN_SKIRT_RISE_DB: f32 = 0.4;
/// Under a line, the noise is assumed to reach this far above the floor.
const NOISE_TOP_SIGMAS: f32 = 2.0;
/// At the end of its reach, a line is assumed to have lost this share of its height in dB.
const FLANK_FALL_SHARE: f32 = 0.7;

/// Frequencies within this distance count as the same when bursts are joined.
const STEADY_FREQUENCY_WIDTHS: f64 = 2.0;
/// The edges of two bursts may also differ by this share of their width.
const BURST_EDGE_SHARE: f64 = 0.25;

/// Each cell's level above the background, or NaN where a line hides it. The cells within `ignored`
/// are left out of the background.
pub fn excess(surface: &Surface, ridges: &[Ridge], ignored: &[Anomaly]) -> Vec<f32> {
    let f1 = surface.diagram.f1();
    let columns = surface.diagram.columns();
    let levels = surface.diagram.levels();
    let mut excess = uncovered(surface, ridges);
    let mut counts: Vec<bool> = (0..levels.len())
        .map(|index| surface.is_free(index))
        .collect();
    for anomaly in ignored {
        let across = index_range(columns, anomaly.fr_hz[0], anomaly.fr_hz[1]);
        index_range(f1, anomaly.f1_hz[0], anomaly.f1_hz[1])
            .for_each(|row| counts[row * columns.len()..][across.clone()].fill(false));
    }
    let usual = |excess: &[f32], indices: &mut dyn Iterator<Item = usize>| {
        median_of(indices.filter(|&i| counts[i]).map(|i| excess[i]))
    };

    // The floor of each column, which holds the upright lines' skirts.
    let stride = (f1.len() / BACKGROUND_SAMPLE_ROWS).max(1);
    let floors: Vec<Option<f32>> = (0..columns.len())
        .into_par_iter()
        .map(|c| {
            usual(
                &excess,
                &mut (c..levels.len()).step_by(stride * columns.len()),
            )
        })
        .collect();
    for ((cell, floor), local) in excess
        .iter_mut()
        .zip(floors.iter().cycle())
        .zip(&surface.floor)
    {
        *cell -= floor.unwrap_or(*local);
    }
    // The skirts that move with a slanting line, in bands that widen with distance.
    for ridge in ridges
        .iter()
        .filter(|ridge| ridge.direction.p != 0 && ridge.rise > SKIRT_LINE_RISE_DB)
    {
        let cuts = surface.all_cuts(ridge.direction);
        for side in ridge.reach {
            let mut inner = side;
            while inner.abs() < MAX_SKIRT_WIDTHS * surface.width {
                let outer = inner
                    + (SKIRT_BAND_SHARE * inner.abs())
                        .max(surface.width / 2.0)
                        .copysign(side);
                let band = |cut| {
                    surface
                        .indices(ridge.direction, ridge.u, cut, [inner * (1.0 + 1e-9), outer])
                        .map(|(index, _)| index)
                };
                let rise = usual(&excess, &mut cuts.clone().step_by(stride).flat_map(band));
                if rise.is_some_and(|rise| rise < MIN_SKIRT_RISE_DB) {
                    break;
                }
                cuts.clone()
                    .flat_map(band)
                    .for_each(|index| excess[index] -= rise.unwrap_or(0.0));
                inner = outer;
            }
        }
    }
    // A steady drift of the floor during the sweep is background too.
    let row = |row: usize| {
        usual(
            &excess,
            &mut (row * columns.len()..(row + 1) * columns.len()).step_by(DRIFT_STRIDE_COLUMNS),
        )
    };
    let rows: Vec<Option<f32>> = (0..f1.len()).into_par_iter().map(row).collect();
    let half = rows.len() / 2;
    let slope =
        median_of((0..half).filter_map(|row| Some((rows[row + half]? - rows[row]?) / half as f32)))
            .unwrap_or(0.0);
    let level = median_of(
        rows.iter()
            .enumerate()
            .filter_map(|(row, db)| Some((*db)? - slope * row as f32)),
    )
    .unwrap_or(0.0);
    for (row, cells) in excess.chunks_mut(columns.len()).enumerate() {
        cells
            .iter_mut()
            .for_each(|cell| *cell -= level + slope * row as f32);
    }
    excess
}

/// The cells that stand far above the background, even in one row. They may be a signal too short
/// for a curve, or the top of a curve.
pub fn spots(surface: &Surface, excess: &[f32]) -> Vec<Spot> {
    let f1 = surface.diagram.f1();
    let columns = surface.diagram.columns();
    let levels = surface.diagram.levels();
    let least = SPOT_DETECTION_DB + SPOT_MARGIN_SIGMAS * surface.noise.sigma;
    let mut tops: Vec<Option<usize>> = vec![None; columns.len()];
    for index in (0..excess.len()).filter(|&index| excess[index] > least) {
        let top = &mut tops[index % columns.len()];
        *top = top
            .filter(|&top| levels[top] >= levels[index])
            .or(Some(index));
    }
    let spot = |run: &[Option<usize>]| {
        let top = run
            .iter()
            .flatten()
            .copied()
            .max_by(|&a, &b| levels[a].total_cmp(&levels[b]))?;
        let fr_hz = [(*run.first()?)?, (*run.last()?)?].map(|index| columns[index % columns.len()]);
        Some(Spot {
            f1_hz: f1[top / columns.len()],
            fr_hz,
            level_dbm: (f64::from(levels[top]) * 10.0).round() / 10.0,
        })
    };
    tops.chunk_by(|a, b| a.is_some() == b.is_some())
        .filter_map(spot)
        .collect()
}

/// A signal from outside keeps its frequency whatever f1 is, but may come and go. Its bursts are
/// one anomaly.
pub fn join_bursts(surface: &Surface, anomalies: Vec<Anomaly>) -> Vec<Anomaly> {
    let width = |anomaly: &Anomaly| anomaly.fr_hz[1] - anomaly.fr_hz[0];
    let mut joined: Vec<Anomaly> = Vec::new();
    for next in anomalies {
        let slack = STEADY_FREQUENCY_WIDTHS * surface.width + BURST_EDGE_SHARE * width(&next);
        let is_steady = match next.kind {
            AnomalyKind::Curve => width(&next) <= STEADY_FREQUENCY_WIDTHS * surface.width,
            kind => kind == AnomalyKind::Noise,
        };
        let is_same = |known: &&mut Anomaly| {
            is_steady
                && known.kind == next.kind
                && (0..2).all(|end| (known.fr_hz[end] - next.fr_hz[end]).abs() <= slack)
        };
        let Some(known) = joined.iter_mut().find(is_same) else {
            joined.push(next);
            continue;
        };
        let hull = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        known.f1_hz = hull(known.f1_hz, next.f1_hz);
        known.fr_hz = hull(known.fr_hz, next.fr_hz);
        known.level_dbm = known.level_dbm.max(next.level_dbm);
        known.comes_and_goes = true;
    }
    joined
}

/// The levels of the cells that are free, or far stronger than the lines that have taken them.
fn uncovered(surface: &Surface, ridges: &[Ridge]) -> Vec<f32> {
    let levels = surface.diagram.levels();
    let mut ceilings = vec![f32::NAN; levels.len()];
    let peaks: Vec<f32> = ridges
        .par_iter()
        .map(|ridge| ridge.level.max(ridge.strength(surface, 1).peak_dbm as f32))
        .collect();
    for (ridge, peak) in ridges.iter().zip(peaks) {
        for (index, delta) in surface
            .all_cuts(ridge.direction)
            .flat_map(|cut| surface.indices(ridge.direction, ridge.u, cut, ridge.reach))
        {
            // An upper bound of the line's flank. It falls with the square of the distance.
            let reach = ridge.reach[usize::from(delta > 0.0)].abs();
            let share = ((delta.abs() - surface.width).max(0.0) / (reach - surface.width).max(1e-9))
                .min(1.0)
                .powi(2) as f32;
            let floor = surface.floor[index] + NOISE_TOP_SIGMAS * surface.noise.sigma;
            ceilings[index] = ceilings[index].max(
                floor + (peak - floor).max(0.0) * (1.0 - FLANK_FALL_SHARE * share) + ABOVE_LINE_DB,
            );
        }
    }
    let shown = |(index, (&level, ceiling)): (usize, (&f32, f32))| {
        if surface.is_free(index) || level > ceiling {
            level
        } else {
            f32::NAN
        }
    };
    levels.iter().zip(ceilings).enumerate().map(shown).collect()
}
