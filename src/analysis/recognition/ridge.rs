//! One straight line of a diagram: is it real, and where exactly is it?

mod strength;

use std::ops::Range;

pub use strength::{Strength, Width};

use super::{
    search::Candidate,
    stats::{mean, median_of, winsorized_mean},
    surface::{Cell, Direction, Surface},
};

/// Two points fit any slope.
pub const MIN_CUTS: usize = 3;
/// With this many, a line is one whether it has a name or not.
pub const SURE_CUTS: usize = 5;
/// A cut above this score shows the line by itself.
const LIT: f32 = 4.0;
/// The top of a peak that its centre is taken from, in dB.
const CAP: f32 = 15.0;

#[derive(Clone, Debug)]
pub struct Ridge {
    pub direction: Direction,
    pub u: f64,
    width: f64,
    /// The standard uncertainty of `u`.
    pub sigma: f64,
    /// The distances to either side within which it lifts the level.
    pub reach: [f64; 2],
    /// The mean rise above the floor, in dB.
    pub rise: f32,
    pub level: f32,
    cuts: Range<usize>,
    /// The cuts in which no other line crosses it.
    pub clear_cuts: usize,
    broken: bool,
    bent: bool,
    /// Where there are no whole cuts to measure it in.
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

    /// Whether a glance at some of a long candidate's cuts shows that little of its score is left.
    pub fn has_faded(surface: &Surface, candidate: &Candidate) -> bool {
        const GLANCE: usize = 16;
        let ridge = Self::new(surface, candidate.direction, candidate.u);
        let cuts = ridge
            .cuts
            .clone()
            .step_by((ridge.cuts.len() / GLANCE).max(1));
        let scores: Vec<f32> = cuts.filter_map(|cut| ridge.score(surface, cut)).collect();
        let expected = candidate.score / (ridge.cuts.len() as f32).sqrt();
        ridge.cuts.len() >= 2 * GLANCE
            && mean(scores).is_none_or(|usual| usual < 0.4 * expected.min(1.5))
    }

    pub fn examine(surface: &Surface, candidate: &Candidate) -> Examined {
        let mut ridge = Self::new(surface, candidate.direction, candidate.u);
        let scores = ridge.scores(surface);
        let lit = scores.iter().filter(|(_, score)| *score > LIT).count();
        let otherwise = if lit > MIN_CUTS {
            Examined::Partial
        } else {
            Examined::Nothing
        };
        if !holds(surface, &scores, 0.85 * candidate.threshold) {
            return otherwise;
        }
        ridge.centre(surface);
        let scores = ridge.scores(surface);
        if !holds(surface, &scores, candidate.threshold) || !ridge.is_a_peak(surface) {
            return otherwise;
        }
        let typical = median_of(scores.iter().map(|(_, score)| *score)).unwrap_or(0.0);
        let dark = scores.iter().filter(|(_, score)| *score < 1.5).count();
        // Among a two-tone diagram's many directions, some run along what is left of a strong line's flank.
        ridge.broken = typical > LIT && dark * 7 > scores.len()
            || surface.tuned_hz.is_some() && ridge.rise < 6.0;
        ridge.clear_cuts = scores.len();
        ridge.measure_reach(surface);
        Examined::Whole(ridge)
    }

    /// The longest lit stretch of a candidate, if that is a straight line by itself.
    pub fn partial(surface: &Surface, candidate: &Candidate) -> Option<Self> {
        let mut ridge = Self::new(surface, candidate.direction, candidate.u);
        let scores = ridge.scores(surface);
        let lit: Vec<usize> = (0..scores.len()).filter(|&i| scores[i].1 > LIT).collect();
        let stretch = lit
            .chunk_by(|a, b| b - a <= 2)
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
        // The nudge keeps a cell that lies exactly half a width away from counting on both sides.
        surface.cells(
            self.direction,
            self.u,
            cut,
            widths.map(|w| (w + 1e-6) * self.width),
        )
    }

    /// How many standard deviations the line stands out in a cut, if it is free there.
    fn score(&self, surface: &Surface, cut: usize) -> Option<f32> {
        let mut core = surface.indices(
            self.direction,
            self.u,
            cut,
            [-0.5, 0.5].map(|w| (w + 1e-6) * self.width),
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

    /// Moves to the centroid of the tops of its peaks, and notes how sure and how straight that is.
    pub fn centre(&mut self, surface: &Surface) {
        for _ in 0..3 {
            let cuts = self.moments(surface);
            let weight: f64 = cuts.iter().map(|cut| cut.weight).sum();
            if weight <= 0.0 {
                return;
            }
            let shift = cuts.iter().map(|cut| cut.moment).sum::<f64>() / weight;
            self.u += shift.clamp(-0.5 * self.width, 0.5 * self.width);
            let scatter = cuts
                .iter()
                .map(|cut| (cut.moment - shift * cut.weight).powi(2))
                .sum::<f64>()
                .sqrt()
                / weight;
            // A line as narrow as a cell may lie anywhere within it.
            let cell = surface.bin.min(self.width);
            let grid = cell * if self.width < 1.6 * cell { 0.25 } else { 0.06 };
            self.sigma = (1.5 * scatter).hypot(grid).min(0.5 * self.width);
            self.rise = mean(cuts.iter().map(|cut| cut.rise)).unwrap_or(0.0);
            self.level = median_of(cuts.iter().map(|cut| cut.peak)).unwrap_or(self.level);
            self.bent = bends(&cuts, shift, surface);
            if shift.abs() < 0.03 * self.width {
                break;
            }
        }
    }

    fn moments(&self, surface: &Surface) -> Vec<Moment> {
        let mut cells: Vec<Cell> = Vec::new();
        let mut moments = Vec::new();
        for cut in self.cuts.clone() {
            cells.clear();
            cells.extend(self.band(surface, cut, [-1.3, 1.3]));
            let core = cells
                .iter()
                .filter(|cell| cell.delta.abs() <= 0.6 * self.width);
            let Some(top) = core.max_by(|a, b| a.level.total_cmp(&b.level)) else {
                continue;
            };
            if cells.iter().any(|cell| cell.crossed) {
                continue;
            }
            let floor = top.floor + surface.noise.bias;
            let rise = top.level - floor;
            let mut moment = Moment {
                weight: 0.0,
                moment: 0.0,
                rise,
                peak: top.level,
            };
            if let Some(vertex) = self.vertex(surface, cut, top) {
                moments.push(Moment {
                    weight: f64::from(CAP),
                    moment: f64::from(CAP) * vertex,
                    ..moment
                });
                continue;
            }
            for cell in &cells {
                // A weak line's cells count with their sign, so that the noise cancels.
                let weight = if rise > CAP {
                    (cell.level - top.level + CAP).clamp(0.0, CAP)
                } else {
                    (cell.level - floor).clamp(-2.0 * surface.noise.sigma, CAP)
                };
                // Full weight within 0.9 widths, fading to none at 1.3.
                let weight = f64::from(weight)
                    * ((1.3 - cell.delta.abs() / self.width) / 0.4).clamp(0.0, 1.0);
                moment.weight += weight;
                moment.moment += weight * cell.delta;
            }
            moments.push(moment);
        }
        moments
    }

    /// In zero span a line has the filter's own shape, which in decibels is a parabola. Three cells
    /// clear of the noise give its top exactly, however wide it is.
    fn vertex(&self, surface: &Surface, cut: usize, top: &Cell) -> Option<f64> {
        let step = surface.tuned_hz.and(Some(surface.cell(self.direction)))?;
        let beside = |side: f64| {
            let mut cells = surface.cells(
                self.direction,
                self.u,
                cut,
                [0.5, 1.5].map(|steps| top.delta + side * steps * step),
            );
            cells.next().filter(|cell| {
                !cell.crossed && cell.level > cell.floor + 5.0 + 2.0 * surface.noise.sigma
            })
        };
        let [before, after] =
            [beside(-1.0)?, beside(1.0)?].map(|cell| f64::from(top.level - cell.level));
        (before + after > 1.0).then(|| {
            top.delta + step * ((before - after) / (2.0 * (before + after))).clamp(-1.0, 1.0)
        })
    }

    /// A line stands above both its flanks. A skirt, a step in the floor or a crest of ripple does not.
    fn is_a_peak(&self, surface: &Surface) -> bool {
        let stands_above = |band: [f64; 2], side: f64, only_free: bool, needed: f32| {
            let band = if side < 0.0 {
                [-band[1], -band[0]]
            } else {
                band
            };
            self.contrast(surface, band, only_free)
                .is_some_and(|(db, score)| score >= needed && db >= 0.2 * self.rise.min(10.0))
        };
        // Beside a stronger parallel line there is no quiet flank, only a dip.
        let dips = [[0.55, 1.05], [0.8, 1.8], [1.3, 2.3]];
        // A faint line has ended one width from its centre, where a crest of ripple has hardly begun to fall.
        let fall = |[from, to]: [f64; 2]| {
            [[from, to], [-to, -from]]
                .map(|band| self.contrast(surface, band, true))
                .into_iter()
                .map(|side| Some(side?.0))
                .sum::<Option<f32>>()
        };
        let is_broad = self.rise < 6.0
            && surface.tuned_hz.is_none()
            && fall([0.7, 1.7])
                .zip(fall([2.0, 5.0]))
                .is_some_and(|(near, far)| near < 0.4 * far);
        !is_broad
            && [-1.0, 1.0].into_iter().all(|side| {
                stands_above([1.2, 4.2], side, true, 4.2)
                    || dips
                        .into_iter()
                        .any(|dip| stands_above(dip, side, false, 5.5))
            })
    }

    /// How far the line's core stands above a band beside it, in dB and in standard deviations.
    fn contrast(&self, surface: &Surface, band: [f64; 2], only_free: bool) -> Option<(f32, f32)> {
        let sigma = surface.noise.sigma;
        let (mut differences, mut variance) = (Vec::new(), 0.0);
        let (mut core, mut flank) = (Vec::new(), Vec::new());
        for cut in self.cuts.clone() {
            core.clear();
            flank.clear();
            core.extend(
                self.band(surface, cut, [-0.5, 0.5])
                    .filter(|cell| !cell.crossed)
                    .map(|cell| cell.level),
            );
            let usable = |cell: &Cell| if only_free { cell.free } else { !cell.crossed };
            flank.extend(
                self.band(surface, cut, band)
                    .filter(usable)
                    .map(|cell| cell.level),
            );
            if let (Some(inside), Some(outside)) =
                (mean(core.iter().copied()), mean(flank.iter().copied()))
            {
                differences.push(inside - outside);
                variance += sigma
                    * sigma
                    * surface.noise.correlation
                    * (1.0 / core.len() as f32 + 1.0 / flank.len() as f32);
            }
        }
        let cuts = differences.len() as f32;
        let db = winsorized_mean(&mut differences, 2.5 * (variance / cuts).sqrt())?;
        (cuts >= 2.0).then(|| (db, db * cuts / variance.sqrt()))
    }

    /// Walks down each flank until it levels off, on the floor or against a neighbour.
    fn measure_reach(&mut self, surface: &Surface) {
        let step = (0.4_f64).max(surface.bin.min(self.width) / self.width);
        let stride = (self.cuts.len() / 48).max(1);
        let level_at = |widths: f64| {
            let band = [widths - step / 2.0, widths + step / 2.0];
            let cells = self
                .cuts
                .clone()
                .step_by(stride)
                .flat_map(|cut| self.band(surface, cut, band));
            median_of(cells.filter(|cell| !cell.crossed).map(|cell| cell.level))
        };
        self.reach = [-1.0, 1.0].map(|side| {
            let mut widths = (0.6 * surface.width / self.width).max(1.0);
            let mut level = level_at(side * widths);
            while widths < 12.0 {
                let next = level_at(side * (widths + step));
                match (level, next) {
                    (Some(level), Some(next)) if level - next > 1.5 => widths += step,
                    _ => break,
                }
                level = next;
            }
            side * (widths + 0.1) * self.width
        });
    }
}

/// One cut's contribution to the centroid.
struct Moment {
    weight: f64,
    moment: f64,
    rise: f32,
    peak: f32,
}

/// Whether the line stands out even without its best cuts, where something else may touch it.
fn holds(surface: &Surface, scores: &[(usize, f32)], threshold: f32) -> bool {
    let mut scores: Vec<f32> = scores.iter().map(|(_, score)| *score).collect();
    let Some(middle) = scores.len().checked_sub(1) else {
        return false;
    };
    let typical = *scores.select_nth_unstable_by(middle / 2, f32::total_cmp).1;
    scores.retain(|&score| score <= typical + 3.0);
    let cuts = scores.len() as f32;
    // The Cornish-Fisher correction for a skewed sum.
    let threshold = threshold
        + surface.noise.skew.max(0.0) * (threshold * threshold - 1.0) / (6.0 * cuts.sqrt());
    scores.len() >= MIN_CUTS && scores.iter().sum::<f32>() / cuts.sqrt() >= threshold
}

/// Whether the peaks of clearly lit cuts stray from the line, as on a curve that only touches it.
fn bends(cuts: &[Moment], shift: f64, surface: &Surface) -> bool {
    let lit = cuts
        .iter()
        .filter(|cut| cut.rise > 6.0 + 2.0 * surface.noise.sigma && cut.weight > 0.0);
    let strays: Vec<f64> = lit.map(|cut| cut.moment / cut.weight - shift).collect();
    let rms =
        (strays.iter().map(|stray| stray * stray).sum::<f64>() / strays.len().max(1) as f64).sqrt();
    strays.len() * 2 > cuts.len()
        && rms > (0.2 * surface.width).max(0.4 * surface.bin.min(surface.width))
}
