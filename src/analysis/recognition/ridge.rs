//! One straight line of a diagram, and the tests that decide whether it is real.

mod centre;
mod flanks;
mod strength;

use std::ops::Range;

pub use strength::{Strength, Width};

use super::{
    stats::{mean, median_of},
    surface::{Cell, Direction, Surface},
};

/// A line needs this many cuts, because two points fit any slope.
pub const MIN_CUTS: usize = 3;
/// A line with this many clear cuts is accepted even if the equation has no name for it.
pub const SURE_CUTS: usize = 5;
/// The detection threshold of a single cut.
const CUT_DETECTION_SIGMAS: f32 = 4.0;
/// The quick check of a candidate reads about this many cuts.
const QUICK_CHECK_CUTS: usize = 16;

/// A candidate fails the quick check if its cuts keep less than this share of their expected score.
const FADED_SHARE: f32 = 0.4;
/// The quick check expects no higher score than this in one cut.
const MAX_EXPECTED_SIGMAS: f32 = 1.5;
/// A candidate needs only this share of the threshold before centring, which can raise its score.
const UNCENTRED_THRESHOLD_SHARE: f32 = 0.85;
/// A cut this far above the median score is left out of the sum: another signal may touch it.
const OUTLIER_CUT_SIGMAS: f32 = 3.0;

/// A cut with a lower score does not show the line.
const EMPTY_CUT_SIGMAS: f32 = 1.5;
/// A strong line is broken if more than one of this many cuts is empty.
const CUTS_PER_EMPTY_CUT: usize = 7;
/// A weaker line of a two-tone diagram counts as broken, so the equation must predict it.
const MIN_TWO_TONE_RISE_DB: f32 = 6.0;
/// The detected cuts of a partial line are at most this far apart, so one may be missing.
const MAX_PARTIAL_STEP_CUTS: usize = 2;
/// Bands are shifted by this, so that a cell exactly on an edge counts on one side only.
const EDGE_SHIFT_WIDTHS: f64 = 1e-6;

/// A line whose sum stands out.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub direction: Direction,
    pub u: f64,
    pub score: f32,
    /// The score that noise reaches at the false-alarm rate.
    pub threshold: f32,
}

#[derive(Clone, Debug)]
pub struct Ridge {
    pub direction: Direction,
    pub u: f64,
    width: f64,
    /// The standard uncertainty of `u`.
    pub sigma: f64,
    /// How far to each side the line raises the level, in u.
    pub reach: [f64; 2],
    /// The mean rise above the floor, in dB.
    pub rise: f32,
    pub level: f32,
    cuts: Range<usize>,
    /// The cuts in which no other line crosses it.
    pub clear_cuts: usize,
    broken: bool,
    bent: bool,
    /// The strength, if it was measured elsewhere and not from whole cuts.
    listed: Option<Strength>,
}

pub enum Examined {
    Whole(Ridge),
    Partial,
    Nothing,
}

impl Ridge {
    pub fn new(surface: &Surface, direction: Direction, u: f64) -> Self {
        let width = surface.width_along(direction);
        Self {
            direction,
            u,
            width,
            sigma: width,
            reach: [-width, width],
            rise: 0.0,
            level: f32::NEG_INFINITY,
            cuts: surface.cuts(direction, u),
            clear_cuts: 0,
            broken: false,
            bent: false,
            listed: None,
        }
    }

    /// A quick check of a long candidate: whether stronger lines have taken most of its score.
    pub fn has_faded(surface: &Surface, candidate: &Candidate) -> bool {
        let ridge = Self::new(surface, candidate.direction, candidate.u);
        let cuts = ridge
            .cuts
            .clone()
            .step_by((ridge.cuts.len() / QUICK_CHECK_CUTS).max(1));
        let scores: Vec<f32> = cuts.filter_map(|cut| ridge.score(surface, cut)).collect();
        let expected = candidate.score / (ridge.cuts.len() as f32).sqrt();
        ridge.cuts.len() >= 2 * QUICK_CHECK_CUTS
            && mean(scores)
                .is_none_or(|usual| usual < FADED_SHARE * expected.min(MAX_EXPECTED_SIGMAS))
    }

    pub fn examine(surface: &Surface, candidate: &Candidate) -> Examined {
        let mut ridge = Self::new(surface, candidate.direction, candidate.u);
        let scores = ridge.scores(surface);
        let detected = scores
            .iter()
            .filter(|(_, score)| *score > CUT_DETECTION_SIGMAS)
            .count();
        let otherwise = if detected > MIN_CUTS {
            Examined::Partial
        } else {
            Examined::Nothing
        };
        if !reaches_threshold(
            surface,
            &scores,
            UNCENTRED_THRESHOLD_SHARE * candidate.threshold,
        ) {
            return otherwise;
        }
        ridge.centre(surface);
        let scores = ridge.scores(surface);
        if !reaches_threshold(surface, &scores, candidate.threshold) || !ridge.is_a_peak(surface) {
            return otherwise;
        }
        let typical = median_of(scores.iter().map(|(_, score)| *score)).unwrap_or(0.0);
        let empty = scores
            .iter()
            .filter(|(_, score)| *score < EMPTY_CUT_SIGMAS)
            .count();
        // A two-tone diagram has many directions, and some run along the flank of a strong line.
        ridge.broken = typical > CUT_DETECTION_SIGMAS && empty * CUTS_PER_EMPTY_CUT > scores.len()
            || surface.tuned_hz.is_some() && ridge.rise < MIN_TWO_TONE_RISE_DB;
        ridge.clear_cuts = scores.len();
        ridge.measure_reach(surface);
        Examined::Whole(ridge)
    }

    /// The longest detected part of a candidate, if that part is a straight line.
    pub fn partial(surface: &Surface, candidate: &Candidate) -> Option<Self> {
        let mut ridge = Self::new(surface, candidate.direction, candidate.u);
        let scores = ridge.scores(surface);
        let detected: Vec<usize> = (0..scores.len())
            .filter(|&i| scores[i].1 > CUT_DETECTION_SIGMAS)
            .collect();
        let stretch = detected
            .chunk_by(|a, b| b - a <= MAX_PARTIAL_STEP_CUTS)
            .max_by_key(|stretch| stretch.len())?;
        ridge.cuts = scores[stretch[0]].0..scores[stretch[stretch.len() - 1]].0 + 1;
        ridge.centre(surface);
        ridge.broken = true;
        ridge.measure_reach(surface);
        (stretch.len() > MIN_CUTS && !ridge.bent && ridge.is_a_peak(surface)).then_some(ridge)
    }

    /// Whether it is surely a line even if the channeling equation has no name for it.
    pub fn stands_alone(&self) -> bool {
        !self.broken && !self.bent && self.clear_cuts >= SURE_CUTS
    }

    pub fn f1_range(&self, surface: &Surface) -> [f64; 2] {
        let [first, last] = [self.cuts.start, self.cuts.end.saturating_sub(1)]
            .map(|cut| surface.f1_at(self.direction, self.u, cut));
        [first.min(last), first.max(last)]
    }

    /// Marks its cells as taken.
    pub fn mask(&self, surface: &mut Surface) {
        surface.mask(self.direction, self.u, self.reach);
    }

    pub fn is_in_view(&self) -> bool {
        !self.cuts.is_empty()
    }

    /// The cells of a cut between two distances, given in line widths.
    fn band<'s>(
        &self,
        surface: &'s Surface,
        cut: usize,
        widths: [f64; 2],
    ) -> impl Iterator<Item = Cell> + use<'s> {
        surface.cells(
            self.direction,
            self.u,
            cut,
            widths.map(|w| (w + EDGE_SHIFT_WIDTHS) * self.width),
        )
    }

    /// The score of one cut, in standard deviations. `None` if another line has taken a cell.
    fn score(&self, surface: &Surface, cut: usize) -> Option<f32> {
        let mut core = surface.indices(
            self.direction,
            self.u,
            cut,
            [-0.5, 0.5].map(|w| (w + EDGE_SHIFT_WIDTHS) * self.width),
        );
        let (sum, cells) = core.try_fold((0.0, 0.0), |(sum, n), (index, _)| {
            surface
                .is_free(index)
                .then(|| (sum + surface.z[index], n + 1.0))
        })?;
        (cells > 0.0).then(|| sum / (cells * surface.noise.correlation).sqrt())
    }

    fn scores(&self, surface: &Surface) -> Vec<(usize, f32)> {
        self.cuts
            .clone()
            .filter_map(|cut| Some((cut, self.score(surface, cut)?)))
            .collect()
    }
}

/// Whether the line reaches the threshold without its outlying cuts.
fn reaches_threshold(surface: &Surface, scores: &[(usize, f32)], threshold: f32) -> bool {
    let mut scores: Vec<f32> = scores.iter().map(|(_, score)| *score).collect();
    let Some(middle) = scores.len().checked_sub(1) else {
        return false;
    };
    let typical = *scores.select_nth_unstable_by(middle / 2, f32::total_cmp).1;
    scores.retain(|&score| score <= typical + OUTLIER_CUT_SIGMAS);
    let cuts = scores.len() as f32;
    // The Cornish-Fisher correction for a skewed sum.
    let threshold = threshold
        + surface.noise.skew.max(0.0) * (threshold * threshold - 1.0) / (6.0 * cuts.sqrt());
    scores.len() >= MIN_CUTS && scores.iter().sum::<f32>() / cuts.sqrt() >= threshold
}
