//! Patches in which the noise stands above the floor of the other rows: nonlinear noise.

use std::ops::Range;

use rayon::prelude::*;

use super::{
    curves::Curve,
    residue,
    ridge::Ridge,
    stats::{MEDIAN_ERROR_RATIO, median, quantile},
    surface::Surface,
};
use crate::data::{Anomaly, AnomalyKind, index_range};

/// The height of a tile. Patches are found tile by tile.
const TILE_ROWS: usize = 3;
/// A patch is at least this far above the floor.
const MIN_PATCH_RISE_DB: f32 = 2.5;
/// A patch has at least this many raised tiles.
const MIN_PATCH_TILES: usize = 4;

/// The width of a tile.
const TILE_WIDTHS: f64 = 4.0;
/// The lower limit of that width.
const MIN_TILE_COLUMNS: usize = 10;
/// The median of a raised tile is also this many standard errors above the floor.
const TILE_RISE_SIGMAS: f32 = 4.0;
/// A tile is judged only if at least one of this many cells is free.
const MAX_CELLS_PER_FREE_CELL: usize = 3;
/// Tiles this far apart belong to one patch, because a line may run between them.
const TOUCHING_TILES: usize = 2;
/// The cells within this distance of a curve are left out.
const CURVE_MASK_WIDTHS: f64 = 3.0;
/// A patch with this share of the largest one's area is left out of the floor in the second pass.
const LARGE_PATCH_SHARE: f64 = 0.2;
/// This quantile of a row or column decides whether it belongs to the patch.
const EDGE_QUANTILE: f64 = 0.6;
/// A patch ends where its rise has fallen by this, or to half if that comes first.
const EDGE_DROP_DB: f32 = 6.0;

/// Two patches are joined only if they have this share of the shorter one's f1 range in common.
const JOIN_OVERLAP_SHARE: f64 = 0.6;
/// This quantile of the cells between two patches is the level of the gap.
const JOIN_GAP_QUANTILE: f64 = 0.25;
/// The gap may be this far below the weaker patch, plus one standard deviation.
const JOIN_GAP_DROP_DB: f32 = 3.0;

/// Sidebands of a pulled carrier reach this share of the capture range beyond each end of it.
const SIDEBAND_REACH_CAPTURES: f64 = 0.5;

/// `excess` is that of [`residue::excess`].
pub fn find(
    surface: &Surface,
    ridges: &[Ridge],
    curves: &[Curve],
    excess: Vec<f32>,
) -> Vec<Anomaly> {
    let mut areas = patches(surface, curves, excess);
    if !areas.is_empty() {
        // A large patch raises the floor that it is measured against, so it is measured again.
        let size =
            |area: &Anomaly| (area.f1_hz[1] - area.f1_hz[0]) * (area.fr_hz[1] - area.fr_hz[0]);
        let largest = areas.iter().map(size).fold(0.0, f64::max);
        areas.retain(|area| size(area) >= LARGE_PATCH_SHARE * largest);
        areas = patches(surface, curves, residue::excess(surface, ridges, &areas));
    }
    // Near capture, sidebands crowd around the carrier.
    let sidebands = |area: &Anomaly, [low, high]: [f64; 2]| {
        let widened = |end: f64, other: f64| {
            (1.0 + SIDEBAND_REACH_CAPTURES) * end - SIDEBAND_REACH_CAPTURES * other
        };
        widened(low, high) <= area.f1_hz[0] && area.f1_hz[1] <= widened(high, low)
    };
    let capture = surface
        .pulling
        .as_ref()
        .and_then(|pulling| pulling.anomaly.capture_hz);
    areas.retain(|area| !capture.is_some_and(|capture| sidebands(area, capture)));
    join(surface, areas)
}

/// The length that two ranges have in common, negative if they are apart.
fn shared(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[1].min(b[1]) - a[0].max(b[0])
}

/// Joins two patches if only a carrier and its skirts separate them.
fn join(surface: &Surface, mut areas: Vec<Anomaly>) -> Vec<Anomaly> {
    areas.sort_by(|a, b| a.fr_hz[0].total_cmp(&b.fr_hz[0]));
    let mut joined: Vec<Anomaly> = Vec::new();
    for area in areas {
        let continues = |left: &&mut Anomaly| {
            let rows = index_range(
                surface.diagram.f1(),
                left.f1_hz[0].max(area.f1_hz[0]),
                left.f1_hz[1].min(area.f1_hz[1]),
            );
            let gap = index_range(surface.diagram.columns(), left.fr_hz[1], area.fr_hz[0]);
            let mut between: Vec<f32> = rows
                .flat_map(|row| surface.diagram.row(row)[gap.clone()].iter().copied())
                .collect();
            let least =
                left.level_dbm.min(area.level_dbm) as f32 - JOIN_GAP_DROP_DB - surface.noise.sigma;
            let shorter = (left.f1_hz[1] - left.f1_hz[0]).min(area.f1_hz[1] - area.f1_hz[0]);
            shared(left.f1_hz, area.f1_hz) >= JOIN_OVERLAP_SHARE * shorter
                && quantile(&mut between, JOIN_GAP_QUANTILE).is_none_or(|level| level > least)
        };
        match joined.iter_mut().find(continues) {
            Some(left) => {
                left.f1_hz = [
                    left.f1_hz[0].min(area.f1_hz[0]),
                    left.f1_hz[1].max(area.f1_hz[1]),
                ];
                left.fr_hz[1] = left.fr_hz[1].max(area.fr_hz[1]);
                left.level_dbm = left.level_dbm.max(area.level_dbm);
            }
            None => joined.push(area),
        }
    }
    joined
}

fn patches(surface: &Surface, curves: &[Curve], mut excess: Vec<f32>) -> Vec<Anomaly> {
    let (f1, columns) = (surface.diagram.f1(), surface.diagram.columns());
    for peak in curves.iter().flat_map(|curve| &curve.0) {
        let taken = index_range(
            columns,
            peak.x - CURVE_MASK_WIDTHS * surface.width,
            peak.x + CURVE_MASK_WIDTHS * surface.width,
        );
        excess[peak.row * columns.len()..][taken].fill(f32::NAN);
    }
    let gather = |values: &[f32], rows: Range<usize>, across: Range<usize>| -> Vec<f32> {
        let mut cells = Vec::with_capacity(rows.len() * across.len());
        let indices = rows.flat_map(|row| {
            across
                .clone()
                .map(move |column| row * columns.len() + column)
        });
        cells.extend(
            indices
                .filter(|&index| !excess[index].is_nan())
                .map(|index| values[index]),
        );
        cells
    };
    let tile_columns = ((TILE_WIDTHS * surface.width / surface.bin) as usize).max(MIN_TILE_COLUMNS);
    let high = f1.len().div_ceil(TILE_ROWS);
    let wide = columns.len().div_ceil(tile_columns);
    let cells_of = |tile: usize| {
        let (row, column) = (tile / wide * TILE_ROWS, tile % wide * tile_columns);
        (
            row..(row + TILE_ROWS).min(f1.len()),
            column..(column + tile_columns).min(columns.len()),
        )
    };
    // `None` for a tile that lines have mostly taken.
    let is_raised = |tile: usize| {
        let (rows, across) = cells_of(tile);
        let count = |holds: &dyn Fn(f32) -> bool| -> usize {
            let of_row = |row: usize| {
                excess[row * columns.len()..][across.clone()]
                    .iter()
                    .filter(|db| holds(**db))
                    .count()
            };
            rows.clone().map(of_row).sum()
        };
        let cells = count(&|db| !db.is_nan());
        let noise = TILE_RISE_SIGMAS
            * MEDIAN_ERROR_RATIO
            * surface.noise.sigma
            * (surface.noise.correlation / cells as f32).sqrt();
        let least = MIN_PATCH_RISE_DB.max(noise);
        (cells * MAX_CELLS_PER_FREE_CELL >= TILE_ROWS * tile_columns)
            .then(|| 2 * count(&|db| db > least) >= cells)
    };
    let mut tiles: Vec<Option<bool>> = (0..high * wide).into_par_iter().map(is_raised).collect();

    let mut areas = Vec::new();
    for seed in 0..tiles.len() {
        let mut patch = Vec::new();
        let mut next = 0;
        patch.extend(tiles[seed].take_if(|raised| *raised).map(|_| seed));
        while let Some(&tile) = patch.get(next) {
            let (row, column) = (tile / wide, tile % wide);
            let near = |at: usize, count: usize| {
                at.saturating_sub(TOUCHING_TILES)..(at + TOUCHING_TILES + 1).min(count)
            };
            let neighbours = near(row, high)
                .flat_map(|row| near(column, wide).map(move |column| row * wide + column));
            patch.extend(
                neighbours
                    .filter(|&neighbour| tiles[neighbour].take_if(|raised| *raised).is_some()),
            );
            next += 1;
        }
        if patch.len() < MIN_PATCH_TILES {
            continue;
        }
        let parts: Vec<(Range<usize>, Range<usize>)> = patch.into_iter().map(cells_of).collect();
        let inside = |values: &[f32]| {
            parts
                .iter()
                .flat_map(|(rows, across)| gather(values, rows.clone(), across.clone()))
                .collect::<Vec<f32>>()
        };
        let rise = median(&mut inside(&excess)).unwrap_or(0.0);
        let level = median(&mut inside(surface.diagram.levels())).unwrap_or(0.0);
        let hull = |a: Range<usize>, b: Range<usize>| a.start.min(b.start)..a.end.max(b.end);
        let (rows, across) = parts
            .iter()
            .cloned()
            .reduce(|a, b| (hull(a.0, b.0), hull(a.1, b.1)))
            .unwrap_or_default();
        // Tiles give the edges only roughly, so each edge is refined by single rows or columns.
        let holds = |mut cells: Vec<f32>| {
            quantile(&mut cells, EDGE_QUANTILE)
                .is_some_and(|db| db > (rise / 2.0).max(rise - EDGE_DROP_DB))
        };
        let trim =
            |range: &Range<usize>, slack: usize, count: usize, holds: &dyn Fn(usize) -> bool| {
                let mut held = (range.start.saturating_sub(slack)..(range.end + slack).min(count))
                    .filter(|&index| holds(index));
                let first = held.next().unwrap_or(range.start);
                first..held.next_back().unwrap_or(range.end - 1).max(first) + 1
            };
        let rows = trim(&rows, TILE_ROWS - 1, f1.len(), &|row| {
            holds(gather(&excess, row..row + 1, across.clone()))
        });
        let across = trim(&across, tile_columns, columns.len(), &|column| {
            holds(gather(
                &excess,
                rows.clone(),
                column.saturating_sub(1)..(column + 2).min(columns.len()),
            ))
        });
        if rows.len() < TILE_ROWS {
            continue;
        }
        let f1_hz = [f1[rows.start], f1[rows.end - 1]];
        let fr_hz = [columns[across.start], columns[across.end - 1]];
        areas.push(Anomaly {
            kind: AnomalyKind::Noise,
            f1_hz,
            fr_hz,
            level_dbm: level.into(),
            capture_hz: None,
            comes_and_goes: false,
        });
    }
    areas
}
