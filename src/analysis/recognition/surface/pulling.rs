//! A carrier that is pulled towards the interferer, and captured by it.
//!
//! By Adler's equation, an oscillator whose interferer lies Δ away beats with it at √(Δ² − L²),
//! where L is half the capture range. Every line then bends towards the crossing, and far from
//! it is still off its straight course by z3·L²/2Δ. Knowing L lets the search follow the bends.

use std::ops::Range;

use super::Surface;
use crate::{
    analysis::stats::median_of,
    data::{Anomaly, AnomalyKind, ends, index_range},
};

/// A displacement counts from this share of a line's width.
const VISIBLE: f64 = 0.5;
/// Near capture the carrier gives up to this much of its power to sidebands, in dB.
const WEAKENING: f32 = 12.0;

pub struct Pulling {
    /// Of the carrier in each row, by Adler's equation. All zero if that does not fit.
    pub displacements: Vec<f64>,
    /// The rows in which no line can be followed.
    pub unusable: Range<usize>,
    pub anomaly: Anomaly,
    zone: Option<i32>,
}

fn adler(detuning: f64, lock: f64) -> f64 {
    detuning
        - (detuning * detuning - lock * lock)
            .max(0.0)
            .sqrt()
            .copysign(detuning)
}

/// The frequency and level of the highest peak of a row between two frequencies.
fn peak(surface: &Surface, row: usize, low: f64, high: f64) -> Option<(f64, f32)> {
    let (columns, levels) = (surface.diagram.columns(), surface.diagram.row(row));
    let top = index_range(columns, low, high)
        .filter(|&i| levels[i].is_finite())
        .max_by(|&a, &b| levels[a].total_cmp(&levels[b]))?;
    let near = index_range(
        columns,
        columns[top] - surface.width,
        columns[top] + surface.width,
    );
    let weights = near
        .map(|i| {
            (
                columns[i],
                f64::from((levels[i] - levels[top] + 12.0).clamp(0.0, 12.0)),
            )
        })
        .filter(|(_, weight)| *weight > 0.0);
    let (moment, weight) = weights.fold((0.0, 0.0), |(moment, sum), (hz, weight)| {
        (moment + hz * weight, sum + weight)
    });
    Some((moment / weight, levels[top]))
}

impl Pulling {
    /// The harmonic zone of the diagram, if the lines' bends are known.
    pub fn followed_zone(&self) -> Option<i32> {
        self.zone
    }

    pub fn find(surface: &Surface) -> Option<Self> {
        let (diagram, width) = (surface.diagram, surface.width);
        let f1 = diagram.f1();
        if surface.tuned_hz.is_some() {
            return None;
        }
        // The strongest peak of most rows, the interferer's aside, is the carrier or its harmonic.
        let strongest = |row: usize| {
            let sides = [
                (0.0, f1[row] - 3.0 * width),
                (f1[row] + 3.0 * width, f64::MAX),
            ];
            sides
                .into_iter()
                .filter_map(|(low, high)| peak(surface, row, low, high))
                .max_by(|a, b| a.1.total_cmp(&b.1))
        };
        let mut peaks: Vec<(f64, f32)> = (0..f1.len())
            .step_by((f1.len() / 21).max(1))
            .filter_map(strongest)
            .collect();
        peaks.sort_by(|a, b| a.0.total_cmp(&b.0));
        let [low, usual, high] = [
            peaks.get(peaks.len() / 4)?,
            &peaks[peaks.len() / 2],
            &peaks[peaks.len() * 3 / 4],
        ]
        .map(|peak| peak.0);
        let level = median_of(peaks.iter().map(|peak| peak.1))?;
        let [first, last] = ends(f1);
        let floor = median_of(
            diagram
                .row(0)
                .iter()
                .copied()
                .filter(|level| level.is_finite()),
        )?;
        if level < floor + 25.0 || high - low > 0.15 * (last - first) {
            return None;
        }
        let zone = (usual / ((first + last) / 2.0)).round().clamp(1.0, 9.0);
        let near = |row: usize, reach: f64| peak(surface, row, usual - reach, usual + reach);

        // Where it is in each row. It can only have gone towards the interferer.
        let track = (0..f1.len()).map(|row| {
            let toward = zone * f1[row];
            let moved = || {
                peak(
                    surface,
                    row,
                    low.min(toward) - 2.0 * width,
                    high.max(toward) + 2.0 * width,
                )
            };
            let found = near(row, 1.5 * width)
                .filter(|(_, here)| *here > level - 3.0)
                .or_else(moved);
            found
                .filter(|(_, here)| *here > level - WEAKENING)
                .map(|(hz, _)| hz / zone)
        });
        let track: Vec<Option<f64>> = track.collect();
        let rest = usual / zone;
        let rest = rest
            + f64::from(median_of(
                track.iter().flatten().map(|hz| (hz - rest) as f32),
            )?);
        let visible = (VISIBLE * width).max(0.8 * surface.bin.min(width)) / zone;
        // A carrier that drifts with time also moves, but not most where the interferer is nearest.
        let is_pulled = |row: usize| {
            track[row].is_some_and(|hz| {
                (hz - rest).abs() > visible && (hz - rest) / (f1[row] - rest) > 0.04
            })
        };
        let crossing = f1.partition_point(|&hz| hz < rest);
        let innermost = |rows: &mut dyn Iterator<Item = usize>| {
            rows.filter(|&row| (f1[row] - rest).abs() > 1.5 * visible)
                .take(2)
                .collect::<Vec<_>>()
        };
        let sides = [
            innermost(&mut (0..crossing).rev()),
            innermost(&mut (crossing..f1.len())),
        ];
        if sides
            .iter()
            .flatten()
            .filter(|&&row| is_pulled(row))
            .count()
            < 2
        {
            return None;
        }

        let points: Vec<(f64, f64)> = f1
            .iter()
            .zip(&track)
            .filter_map(|(&f1, hz)| Some((f1, (*hz)?)))
            .collect();
        let (rest, lock, misfit) = fit_adler(&points, rest, width / zone);
        let follows_adler = misfit < 0.4 * width / zone;
        let shift = |row: usize| {
            if follows_adler {
                adler(f1[row] - rest, lock)
            } else {
                track[row].map_or(f64::INFINITY, |hz| hz - rest)
            }
        };
        let captured = index_range(f1, rest - 1.2 * lock, rest + 1.2 * lock);
        let while_moved_by = |least: f64| {
            let below = (0..captured.start)
                .rev()
                .take_while(|&row| shift(row).abs() > least)
                .count();
            captured.start - below
                ..captured.end
                    + (captured.end..f1.len())
                        .take_while(|&row| shift(row).abs() > least)
                        .count()
        };
        let seen = Some(while_moved_by(visible)).filter(|rows| !rows.is_empty())?;
        let positions = || track[seen.clone()].iter().flatten().map(|hz| hz * zone);
        let anomaly = Anomaly {
            comes_and_goes: false,
            kind: AnomalyKind::Pulling,
            f1_hz: [f1[seen.start], f1[seen.end - 1]],
            fr_hz: [
                positions().fold(rest * zone, f64::min),
                positions().fold(rest * zone, f64::max),
            ],
            level_dbm: level.into(),
            capture_hz: Some([rest - lock, rest + lock]),
        };
        Some(Self {
            displacements: (0..f1.len())
                .map(|row| if follows_adler { shift(row) } else { 0.0 })
                .collect(),
            unusable: if follows_adler {
                captured.clone()
            } else {
                while_moved_by(0.4 * visible)
            },
            anomaly,
            zone: follows_adler.then_some(zone as i32),
        })
    }
}

/// The carrier at rest and the half range of capture that best fit (f1, carrier) points, and
/// the root-mean-square misfit near the crossing.
fn fit_adler(points: &[(f64, f64)], mut rest: f64, width: f64) -> (f64, f64, f64) {
    let misses = |rest: f64, lock: f64| {
        points
            .iter()
            .map(move |&(f1, hz)| (f1 - rest, hz - rest - adler(f1 - rest, lock)))
    };
    // The edge of capture is too steep to fit, so no single row may count for much.
    let cost = |rest: f64, lock: f64| {
        misses(rest, lock)
            .map(|(_, miss)| miss.abs().min(2.0 * width).powi(2))
            .sum::<f64>()
    };
    // Each point gives L² = δ(2Δ − δ), and the most displaced one gives it best.
    let furthest = points
        .iter()
        .map(|&(f1, hz)| (f1 - rest, hz - rest))
        .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
    let mut lock = furthest.map_or(0.0, |(detuning, shift)| {
        (shift * (2.0 * detuning - shift)).abs().sqrt()
    });
    let (mut lock_step, mut rest_step) = (0.1 * lock, 0.5 * width);
    for _ in 0..8 {
        let grid = (-6..=6).flat_map(|i| {
            (-3..=3).map(move |j| {
                (
                    rest + f64::from(j) * rest_step,
                    (lock + f64::from(i) * lock_step).abs(),
                )
            })
        });
        (_, rest, lock) = grid
            .map(|(rest, lock)| (cost(rest, lock), rest, lock))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or((0.0, rest, lock));
        (lock_step, rest_step) = (lock_step / 2.0, rest_step / 2.0);
    }
    let bend: Vec<f64> = misses(rest, lock)
        .filter(|(detuning, _)| (1.1 * lock..6.0 * lock).contains(&detuning.abs()))
        .map(|(_, miss)| miss * miss)
        .collect();
    (
        rest,
        lock,
        (bend.iter().sum::<f64>() / bend.len().max(1) as f64).sqrt(),
    )
}
