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

/// A displacement of the carrier is visible if it is more than this.
const VISIBLE_SHIFT_WIDTHS: f64 = 0.5;
/// Near capture, the carrier loses up to this much of its power to sidebands.
const MAX_WEAKENING_DB: f32 = 12.0;

/// A visible displacement must also be more than this.
const VISIBLE_SHIFT_BINS: f64 = 0.8;
/// The frequency of a peak is the centroid of the cells within this of its top.
const PEAK_TOP_DB: f32 = 12.0;
/// The carrier is not looked for within this distance of the interferer.
const INTERFERER_GUARD_WIDTHS: f64 = 3.0;
/// The usual frequency of the carrier is taken from about this many rows.
const CARRIER_SAMPLE_ROWS: usize = 21;
/// A carrier that is nearer to the floor is not examined for pulling.
const MIN_CARRIER_RISE_DB: f32 = 25.0;
/// The strongest peak is no carrier if its quartiles are further apart than this share of the
/// sweep.
const MAX_CARRIER_SPREAD_SHARE: f64 = 0.15;
/// The highest harmonic zone in which pulling is looked for.
const MAX_ZONE: f64 = 9.0;
/// In each row, the carrier is first looked for within this distance of its usual frequency.
const AT_REST_WIDTHS: f64 = 1.5;
/// A peak there is the carrier if it is within this of the usual level.
const AT_REST_LOSS_DB: f32 = 3.0;
/// Otherwise the search runs from the carrier to the interferer, with this margin at both ends.
const TRACK_MARGIN_WIDTHS: f64 = 2.0;

/// A pulled carrier has moved by more than this share of its distance from the interferer.
const MIN_PULL_SHARE: f64 = 0.04;
/// A row can show pulling if the interferer is this many visible displacements from the carrier.
const MIN_DETUNING_SHIFTS: f64 = 1.5;
/// This many of the nearest such rows are tested on each side of the carrier.
const TESTED_ROWS_PER_SIDE: usize = 2;
/// The carrier is pulled if this many of the tested rows show it.
const MIN_PULLED_ROWS: usize = 2;
/// The carrier follows Adler's equation if the RMS misfit is less than this.
const MAX_ADLER_MISFIT_WIDTHS: f64 = 0.4;
/// No line is followed within this many times the capture range.
const CAPTURE_MARGIN_FACTOR: f64 = 1.2;
/// If the equation does not fit, a row is unusable from this share of a visible displacement.
const UNUSABLE_SHIFTS: f64 = 0.4;

/// The fit counts no larger miss than this, because the edge of capture is too steep to fit.
const MAX_COUNTED_MISS_WIDTHS: f64 = 2.0;
/// The fit searches a grid this many times, and halves its steps each time.
const FIT_ROUNDS: usize = 8;
/// The first step of L, as a share of its first estimate.
const FIRST_LOCK_STEP_SHARE: f64 = 0.1;
/// The first step of the carrier's frequency at rest.
const FIRST_REST_STEP_WIDTHS: f64 = 0.5;
/// The steps of L to each side.
const LOCK_STEPS: i32 = 6;
/// The steps of the frequency at rest to each side.
const REST_STEPS: i32 = 3;
/// The misfit is measured from this detuning, in units of L.
const BEND_START_LOCKS: f64 = 1.1;
/// The misfit is measured up to this detuning, in units of L.
const BEND_END_LOCKS: f64 = 6.0;

pub struct Pulling {
    /// The displacement of the carrier in each row, by Adler's equation. All are zero if it does
    /// not fit.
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
    let columns = surface.diagram.columns();
    let levels = surface.diagram.row(row);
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
                f64::from((levels[i] - levels[top] + PEAK_TOP_DB).clamp(0.0, PEAK_TOP_DB)),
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
        let diagram = surface.diagram;
        let width = surface.width;
        let f1 = diagram.f1();
        if surface.tuned_hz.is_some() {
            return None;
        }
        // Apart from the interferer, the strongest peak of most rows is the carrier or its
        // harmonic.
        let strongest = |row: usize| {
            let sides = [
                (0.0, f1[row] - INTERFERER_GUARD_WIDTHS * width),
                (f1[row] + INTERFERER_GUARD_WIDTHS * width, f64::MAX),
            ];
            sides
                .into_iter()
                .filter_map(|(low, high)| peak(surface, row, low, high))
                .max_by(|a, b| a.1.total_cmp(&b.1))
        };
        let mut peaks: Vec<(f64, f32)> = (0..f1.len())
            .step_by((f1.len() / CARRIER_SAMPLE_ROWS).max(1))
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
        if level < floor + MIN_CARRIER_RISE_DB
            || high - low > MAX_CARRIER_SPREAD_SHARE * (last - first)
        {
            return None;
        }
        let zone = (usual / ((first + last) / 2.0))
            .round()
            .clamp(1.0, MAX_ZONE);
        let near = |row: usize, reach: f64| peak(surface, row, usual - reach, usual + reach);

        // The carrier's frequency in each row. It can only have moved towards the interferer.
        let track = (0..f1.len()).map(|row| {
            let toward = zone * f1[row];
            let moved = || {
                peak(
                    surface,
                    row,
                    low.min(toward) - TRACK_MARGIN_WIDTHS * width,
                    high.max(toward) + TRACK_MARGIN_WIDTHS * width,
                )
            };
            let found = near(row, AT_REST_WIDTHS * width)
                .filter(|(_, here)| *here > level - AT_REST_LOSS_DB)
                .or_else(moved);
            found
                .filter(|(_, here)| *here > level - MAX_WEAKENING_DB)
                .map(|(hz, _)| hz / zone)
        });
        let track: Vec<Option<f64>> = track.collect();
        let rest = usual / zone;
        let rest = rest
            + f64::from(median_of(
                track.iter().flatten().map(|hz| (hz - rest) as f32),
            )?);
        let visible =
            (VISIBLE_SHIFT_WIDTHS * width).max(VISIBLE_SHIFT_BINS * surface.bin.min(width)) / zone;
        // A carrier that drifts with time also moves, but not most where the interferer is nearest.
        let is_pulled = |row: usize| {
            track[row].is_some_and(|hz| {
                (hz - rest).abs() > visible && (hz - rest) / (f1[row] - rest) > MIN_PULL_SHARE
            })
        };
        let crossing = f1.partition_point(|&hz| hz < rest);
        let innermost = |rows: &mut dyn Iterator<Item = usize>| {
            rows.filter(|&row| (f1[row] - rest).abs() > MIN_DETUNING_SHIFTS * visible)
                .take(TESTED_ROWS_PER_SIDE)
                .collect::<Vec<_>>()
        };
        let sides = [
            innermost(&mut (0..crossing).rev()),
            innermost(&mut (crossing..f1.len())),
        ];
        let pulled_rows = sides.iter().flatten().filter(|&&row| is_pulled(row));
        if pulled_rows.count() < MIN_PULLED_ROWS {
            return None;
        }

        let points: Vec<(f64, f64)> = f1
            .iter()
            .zip(&track)
            .filter_map(|(&f1, hz)| Some((f1, (*hz)?)))
            .collect();
        let AdlerFit { rest, lock, misfit } = fit_adler(&points, rest, width / zone);
        let follows_adler = misfit < MAX_ADLER_MISFIT_WIDTHS * width / zone;
        let shift = |row: usize| {
            if follows_adler {
                adler(f1[row] - rest, lock)
            } else {
                track[row].map_or(f64::INFINITY, |hz| hz - rest)
            }
        };
        let captured = index_range(
            f1,
            rest - CAPTURE_MARGIN_FACTOR * lock,
            rest + CAPTURE_MARGIN_FACTOR * lock,
        );
        let while_moved_by = |least: f64| {
            let below = (0..captured.start)
                .rev()
                .take_while(|&row| shift(row).abs() > least)
                .count();
            let above = (captured.end..f1.len())
                .take_while(|&row| shift(row).abs() > least)
                .count();
            captured.start - below..captured.end + above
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
                while_moved_by(UNUSABLE_SHIFTS * visible)
            },
            anomaly,
            zone: follows_adler.then_some(zone as i32),
        })
    }
}

/// All in hertz.
struct AdlerFit {
    /// The frequency of the carrier when it is not pulled.
    rest: f64,
    /// Half the capture range, L.
    lock: f64,
    /// The RMS distance of the points near the crossing from the fit.
    misfit: f64,
}

/// Fits Adler's equation to points of (f1, carrier frequency).
fn fit_adler(points: &[(f64, f64)], mut rest: f64, width: f64) -> AdlerFit {
    let misses = |rest: f64, lock: f64| {
        points
            .iter()
            .map(move |&(f1, hz)| (f1 - rest, hz - rest - adler(f1 - rest, lock)))
    };
    let cost = |rest: f64, lock: f64| {
        misses(rest, lock)
            .map(|(_, miss)| miss.abs().min(MAX_COUNTED_MISS_WIDTHS * width).powi(2))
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
    let mut lock_step = FIRST_LOCK_STEP_SHARE * lock;
    let mut rest_step = FIRST_REST_STEP_WIDTHS * width;
    for _ in 0..FIT_ROUNDS {
        let grid = (-LOCK_STEPS..=LOCK_STEPS).flat_map(|i| {
            (-REST_STEPS..=REST_STEPS).map(move |j| {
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
        lock_step /= 2.0;
        rest_step /= 2.0;
    }
    let bend: Vec<f64> = misses(rest, lock)
        .filter(|(detuning, _)| {
            (BEND_START_LOCKS * lock..BEND_END_LOCKS * lock).contains(&detuning.abs())
        })
        .map(|(_, miss)| miss * miss)
        .collect();
    let misfit = (bend.iter().sum::<f64>() / bend.len().max(1) as f64).sqrt();
    AdlerFit { rest, lock, misfit }
}
