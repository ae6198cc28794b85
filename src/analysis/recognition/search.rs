//! Finds candidate lines by a Hough transform: each cell votes for every line through it.
//!
//! The votes are weighted by the cells' scores. This finds steep lines, which are dotted, and faint
//! lines, which no single trace shows.

use std::ops::Range;

use rayon::prelude::*;

use super::{
    Options,
    ridge::{Candidate, Examined, MIN_CUTS, Ridge},
    stats::{median, sigmas},
    surface::{Direction, Surface},
};
use crate::data::ends;

/// The most passes of the search. Each has a better floor, because the lines found so far are left
/// out.
const MAX_PASSES: usize = 5;
/// The most offsets for one direction. This bounds the memory when the axes are very uneven.
const MAX_OFFSETS: f64 = 4e6;

/// The detection threshold of a rough pass, for the mean score of a line's cuts.
const ROUGH_DETECTION_SIGMAS: f32 = 2.5;
/// The accumulator has this many steps of u in the width of a line.
const STEPS_PER_WIDTH: usize = 3;
/// The most directions that are summed together.
const BATCH_DIRECTIONS: usize = 20;

/// The false-alarm rate counts this many independent lines in each line width.
const TRIALS_PER_WIDTH: f64 = 2.0;
/// A rough pass estimates the floor in one of this many rows.
const ROUGH_THINNING_ROWS: usize = 4;
/// A score of this many times the threshold shows that the diagram has strong lines.
const STRONG_LINE_THRESHOLDS: f32 = 3.0;
/// The first pass then takes only the candidates above this many times the threshold.
const FIRST_PASS_THRESHOLDS: f32 = 1.5;
/// A candidate needs this share of the threshold. Centring can win back what the steps of u lose.
const CANDIDATE_THRESHOLD_SHARE: f32 = 0.9;
/// A row is not binned into more steps than this for each column: nearly all would be empty.
const MAX_STEPS_PER_COLUMN: usize = 16;

/// The median absolute value of standard normal noise.
const MAD_PER_SIGMA: f32 = 0.6745;
/// Fewer negative scores than this cannot show a fixed pattern.
const MIN_PATTERN_SAMPLES: usize = 30;
/// The threshold for slanting lines is raised only if their scores scatter by more than this.
const MIN_SLANTING_PATTERN_SIGMAS: f32 = 1.3;
/// A fixed pattern raises the threshold by at most this factor.
const MAX_PATTERN_FACTOR: f32 = 3.0;

/// One bin of the accumulator: a sum of z, and the number of its cells.
type Vote = [f32; 2];

pub struct Found {
    /// Lines that show along most of their way through the diagram.
    pub whole: Vec<Ridge>,
    /// Candidates that show in only a part of their length.
    pub partial: Vec<Candidate>,
}

pub fn search(surface: &mut Surface, options: &Options) -> Found {
    let directions: Vec<Direction> = surface.directions(options.max_order);
    let trials: f64 = directions
        .iter()
        .map(|&direction| TRIALS_PER_WIDTH * extent(surface, direction).1 / surface.width)
        .sum();
    let threshold = sigmas(options.false_alarm / trials.max(1.0));
    let offsets: Vec<Offsets> = directions
        .iter()
        .map(|&direction| Offsets::new(surface, direction))
        .collect();
    let alike = offsets.chunk_by(|a, b| (a.direction.q, a.step) == (b.direction.q, b.step));
    let batches: Vec<&[Offsets]> = alike
        .flat_map(|alike| alike.chunks(BATCH_DIRECTIONS))
        .collect();
    let mut found = Found {
        whole: Vec::new(),
        partial: Vec::new(),
    };
    for pass in 0..MAX_PASSES {
        let is_rough = pass == 0 && surface.has_strong_lines();
        surface.normalize(if is_rough { ROUGH_THINNING_ROWS } else { 1 });
        let mut candidates: Vec<Candidate> = batches
            .par_iter()
            .flat_map(|batch| {
                let rows = surface.diagram.f1().len();
                let half = rows / 2;
                let sum = |rows| hough_transform(surface, batch, rows);
                let (lower, upper) = rayon::join(|| sum(0..half), || sum(half..rows));
                (*batch, lower, upper).into_par_iter().flat_map_iter(
                    |(offsets, mut sums, upper)| {
                        add(sums.as_flattened_mut(), upper.as_flattened());
                        propose(surface, offsets, &sums, threshold)
                    },
                )
            })
            .collect();
        // Until the strong lines are out of the way, the floor beside them is not to be trusted.
        let best = candidates
            .iter()
            .fold(0.0, |best, candidate| candidate.score.max(best));
        let deferred = if is_rough || pass == 0 && best > STRONG_LINE_THRESHOLDS * threshold {
            FIRST_PASS_THRESHOLDS * threshold
        } else {
            0.0
        };
        candidates.retain(|candidate| {
            let cuts = || surface.cuts(candidate.direction, candidate.u).len() as f32;
            candidate.score >= deferred
                && (!is_rough || candidate.score >= ROUGH_DETECTION_SIGMAS * cuts().sqrt())
        });
        candidates.sort_by(|a, b| b.score.total_cmp(&a.score));
        let known = found.whole.len();
        found.partial.clear();
        for candidate in candidates {
            // Most candidates score only where they cross strong lines. A real line that is skipped
            // here is found in the next pass.
            if deferred > 0.0 && surface.tuned_hz.is_none() && Ridge::has_faded(surface, &candidate)
            {
                continue;
            }
            match Ridge::examine(surface, &candidate) {
                Examined::Whole(ridge) => {
                    let ridge = best_bend(surface, &directions, &candidate, ridge);
                    ridge.mask(surface);
                    found.whole.push(ridge);
                }
                Examined::Partial => found.partial.push(candidate),
                Examined::Nothing => {}
            }
        }
        if found.whole.len() == known && deferred == 0.0 {
            break;
        }
    }
    found
        .whole
        .par_iter_mut()
        .for_each(|ridge| ridge.centre(surface));
    found
}

/// Chooses the bend of a line by its level, where the carrier is pulled. The score cannot choose,
/// because a strong line scores about the same with any bend.
fn best_bend(
    surface: &Surface,
    directions: &[Direction],
    candidate: &Candidate,
    ridge: Ridge,
) -> Ridge {
    let Direction { p, q, pull } = ridge.direction;
    let u = ridge.u;
    let others = directions
        .iter()
        .filter(|other| (other.p, other.q) == (p, q) && other.pull != pull);
    others.fold(ridge, |best, &direction| {
        match Ridge::examine(
            surface,
            &Candidate {
                direction,
                u,
                ..*candidate
            },
        ) {
            Examined::Whole(other) if other.rise > best.rise => other,
            _ => best,
        }
    })
}

/// The least u in the diagram, and the range of u.
fn extent(surface: &Surface, direction: Direction) -> (f64, f64) {
    let [f1_low, f1_high] = ends(surface.diagram.f1());
    let [x_low, x_high] = ends(surface.diagram.columns());
    let low = direction.u(f1_low, x_low).min(direction.u(f1_high, x_low));
    let high = direction
        .u(f1_low, x_high)
        .max(direction.u(f1_high, x_high));
    (low, high - low)
}

/// The values of u at which lines of one direction are tried.
struct Offsets {
    direction: Direction,
    low: f64,
    step: f64,
    count: usize,
}

impl Offsets {
    fn new(surface: &Surface, direction: Direction) -> Self {
        let (low, range) = extent(surface, direction);
        let step =
            (surface.width_along(direction) / STEPS_PER_WIDTH as f64).max(range / MAX_OFFSETS);
        Self {
            direction,
            low,
            step,
            count: (range / step) as usize + STEPS_PER_WIDTH + 2,
        }
    }
}

/// Adds a row's free cells to the votes at their places.
fn cast_votes(
    surface: &Surface,
    row: usize,
    places: impl Iterator<Item = u32>,
    votes: &mut [Vote],
) {
    let start = row * surface.diagram.columns().len();
    let z = &surface.z[..];
    places.fold(start, |index, place| {
        if surface.is_free(index) && (place as usize) < votes.len() {
            let vote = &mut votes[place as usize];
            *vote = [vote[0] + z[index], vote[1] + 1.0];
        }
        index + 1
    });
}

/// Adds element by element, up to the shorter length. With iterators, the checks of a debug build
/// would make the tests three times as slow.
fn add(sums: &mut [f32], votes: &[f32]) {
    let mut index = 0;
    let count = sums.len().min(votes.len());
    let (sums, votes) = (&mut sums[..count], &votes[..count]);
    while index < count {
        sums[index] += votes[index];
        index += 1;
    }
}

/// The Hough accumulators of directions that share their q and their step. Each row of a
/// spectrogram is binned once, at two phases, and is then only shifted for each direction.
fn hough_transform(surface: &Surface, batch: &[Offsets], rows: Range<usize>) -> Vec<Vec<Vote>> {
    let columns = surface.diagram.columns();
    let Offsets {
        direction, step, ..
    } = &batch[0];
    let along: Vec<f64> = columns
        .iter()
        .map(|&x| f64::from(direction.q) * (x - columns[0]) / step)
        .collect();
    let steps = Some(ends(&along)[1] as usize + 2).filter(|&steps| {
        surface.tuned_hz.is_none() && steps < MAX_STEPS_PER_COLUMN * columns.len()
    });
    let places = [0.25, 0.75].map(|phase| {
        along
            .iter()
            .map(|x| (x + phase) as u32)
            .collect::<Vec<u32>>()
    });
    let mut binned = steps.map(|steps| [(); 2].map(|()| vec![[0.0; 2]; steps]));
    let mut sums: Vec<Vec<Vote>> = batch
        .iter()
        .map(|offsets| vec![[0.0; 2]; offsets.count])
        .collect();
    for (row, &f1) in rows.clone().zip(&surface.diagram.f1()[rows]) {
        for (votes, places) in binned.iter_mut().flatten().zip(&places) {
            votes.fill([0.0; 2]);
            cast_votes(surface, row, places.iter().copied(), votes);
        }
        for (offsets, sums) in batch.iter().zip(&mut sums) {
            let direction = offsets.direction;
            let first_u = direction.u(f1, columns[0]) - surface.displacement(direction, row);
            let shift = (first_u - offsets.low) / offsets.step + STEPS_PER_WIDTH as f64 / 2.0;
            let Some(binned) = &binned else {
                cast_votes(surface, row, along.iter().map(|x| (shift + x) as u32), sums);
                continue;
            };
            let phase = usize::from(shift - shift.floor() >= 0.5);
            let shift = shift.floor();
            let votes = binned[phase]
                .get(-shift as usize..)
                .unwrap_or_default()
                .as_flattened();
            add(
                sums.get_mut(shift as usize..)
                    .unwrap_or_default()
                    .as_flattened_mut(),
                votes,
            );
        }
    }
    sums
}

fn propose(surface: &Surface, offsets: &Offsets, sums: &[Vote], threshold: f32) -> Vec<Candidate> {
    let Offsets {
        direction,
        low,
        step,
        ..
    } = *offsets;
    let scores: Vec<f32> = (sums.windows(STEPS_PER_WIDTH))
        .map(|window| {
            let (sum, cells) = window
                .iter()
                .fold((0.0, 0.0), |all, part| (all.0 + part[0], all.1 + part[1]));
            if cells >= MIN_CUTS as f32 {
                sum / (cells * surface.noise.correlation).sqrt()
            } else {
                f32::NEG_INFINITY
            }
        })
        .collect();
    // In zero span the analyzer stays on one frequency, so there is no fixed pattern.
    let threshold = threshold
        * if surface.tuned_hz.is_some() {
            1.0
        } else {
            fixed_pattern(&scores, direction)
        };
    let is_peak = |i: usize| {
        let before = &scores[i.saturating_sub(STEPS_PER_WIDTH)..i];
        let after = &scores[i..(i + STEPS_PER_WIDTH + 1).min(scores.len())];
        before.iter().all(|&score| score < scores[i])
            && after.iter().all(|&score| score <= scores[i])
    };
    let peaks = (0..scores.len())
        .filter(|&i| scores[i] >= CANDIDATE_THRESHOLD_SHARE * threshold && is_peak(i));
    peaks
        .map(|i| Candidate {
            direction,
            u: low + i as f64 * step,
            score: scores[i],
            threshold,
        })
        .collect()
}

/// How much wider the sums scatter than the noise of their cells explains. Ripple that is the
/// same in every trace does not average out along an upright line.
fn fixed_pattern(scores: &[f32], direction: Direction) -> f32 {
    let mut dips: Vec<f32> = scores
        .iter()
        .step_by(STEPS_PER_WIDTH)
        .filter(|s| s.is_finite() && **s < 0.0)
        .map(|s| -s)
        .collect();
    let spread = median(&mut dips).map_or(1.0, |dip| dip / MAD_PER_SIGMA);
    let tolerated = if direction.p == 0 {
        1.0
    } else {
        MIN_SLANTING_PATTERN_SIGMAS
    };
    if dips.len() >= MIN_PATTERN_SAMPLES && spread > tolerated {
        spread.min(MAX_PATTERN_FACTOR)
    } else {
        1.0
    }
}
