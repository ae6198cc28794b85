//! Finds the exact position of a line, and whether it is straight.

use super::Ridge;
use crate::analysis::{
    recognition::surface::{Cell, Surface},
    stats::{mean, median_of},
};

/// The centroid of a peak uses the cells within this of its top.
const CENTROID_TOP_DB: f32 = 15.0;

/// The centre is moved at most this many times.
const MAX_CENTRING_ROUNDS: usize = 3;
/// Centring stops when the line moves by less than this.
const SETTLED_WIDTHS: f64 = 0.03;
/// The highest cell of a cut is looked for within this distance of the line.
const TOP_REACH_WIDTHS: f64 = 0.6;
/// The centroid uses the cells within this distance of the line.
const CENTROID_REACH_WIDTHS: f64 = 1.3;
/// The weight of a cell falls to zero over this last part of that distance.
const CENTROID_TAPER_WIDTHS: f64 = 0.4;
/// A cell below the floor has a negative weight of at most this.
const MAX_NEGATIVE_WEIGHT_SIGMAS: f32 = 2.0;

/// A narrower line can lie anywhere within its cell.
const NARROW_LINE_CELLS: f64 = 1.6;
/// The uncertainty that the grid adds to the position of a narrow line.
const NARROW_GRID_ERROR_CELLS: f64 = 0.25;
/// The uncertainty that the grid adds to the position of any other line.
const WIDE_GRID_ERROR_CELLS: f64 = 0.06;
/// The uncertainty of the position is this many times what the scatter of the cuts gives.
const SCATTER_SAFETY_FACTOR: f64 = 1.5;

/// A cell of the parabola must be this far above the floor, plus the noise margin.
const VERTEX_MIN_RISE_DB: f32 = 5.0;
/// The margin for noise that is added to a minimum rise.
const NOISE_MARGIN_SIGMAS: f32 = 2.0;
/// The two outer cells must together be this far below the top, or the parabola is too flat.
const VERTEX_MIN_DROP_DB: f64 = 1.0;

/// The test for a bend uses the cuts that are this far above the floor, plus the noise margin.
const BEND_MIN_RISE_DB: f32 = 6.0;
/// A line is bent if the RMS distance of its peaks from it is more than this.
const BENT_RMS_WIDTHS: f64 = 0.2;
/// That distance must also be more than this, because the grid scatters the peaks too.
const BENT_RMS_BINS: f64 = 0.4;

/// One cut's contribution to the centroid.
struct Moment {
    weight: f64,
    moment: f64,
    rise: f32,
    peak: f32,
}

impl Ridge {
    /// Moves the line to the centroid of its peaks. Also sets its uncertainty, level and bend.
    pub fn centre(&mut self, surface: &Surface) {
        for _ in 0..MAX_CENTRING_ROUNDS {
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
            let cell = surface.bin.min(self.width);
            let grid = cell
                * if self.width < NARROW_LINE_CELLS * cell {
                    NARROW_GRID_ERROR_CELLS
                } else {
                    WIDE_GRID_ERROR_CELLS
                };
            self.sigma = (SCATTER_SAFETY_FACTOR * scatter)
                .hypot(grid)
                .min(0.5 * self.width);
            self.rise = mean(cuts.iter().map(|cut| cut.rise)).unwrap_or(0.0);
            self.level = median_of(cuts.iter().map(|cut| cut.peak)).unwrap_or(self.level);
            self.bent = bends(&cuts, shift, surface);
            if shift.abs() < SETTLED_WIDTHS * self.width {
                break;
            }
        }
    }

    fn moments(&self, surface: &Surface) -> Vec<Moment> {
        let mut cells: Vec<Cell> = Vec::new();
        let mut moments = Vec::new();
        for cut in self.cuts.clone() {
            cells.clear();
            cells.extend(self.band(
                surface,
                cut,
                [-CENTROID_REACH_WIDTHS, CENTROID_REACH_WIDTHS],
            ));
            let core = cells
                .iter()
                .filter(|cell| cell.delta.abs() <= TOP_REACH_WIDTHS * self.width);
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
                    weight: f64::from(CENTROID_TOP_DB),
                    moment: f64::from(CENTROID_TOP_DB) * vertex,
                    ..moment
                });
                continue;
            }
            for cell in &cells {
                // A weak line's cells count with their sign, so that the noise cancels.
                let weight = if rise > CENTROID_TOP_DB {
                    (cell.level - top.level + CENTROID_TOP_DB).clamp(0.0, CENTROID_TOP_DB)
                } else {
                    (cell.level - floor).clamp(
                        -MAX_NEGATIVE_WEIGHT_SIGMAS * surface.noise.sigma,
                        CENTROID_TOP_DB,
                    )
                };
                let weight = f64::from(weight)
                    * ((CENTROID_REACH_WIDTHS - cell.delta.abs() / self.width)
                        / CENTROID_TAPER_WIDTHS)
                        .clamp(0.0, 1.0);
                moment.weight += weight;
                moment.moment += weight * cell.delta;
            }
            moments.push(moment);
        }
        moments
    }

    /// The top of a parabola through three cells. In zero span a line has the shape of the filter,
    /// which is a parabola in decibels, so this is exact for any width.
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
                !cell.crossed
                    && cell.level
                        > cell.floor
                            + VERTEX_MIN_RISE_DB
                            + NOISE_MARGIN_SIGMAS * surface.noise.sigma
            })
        };
        let [before, after] =
            [beside(-1.0)?, beside(1.0)?].map(|cell| f64::from(top.level - cell.level));
        (before + after > VERTEX_MIN_DROP_DB).then(|| {
            top.delta + step * ((before - after) / (2.0 * (before + after))).clamp(-1.0, 1.0)
        })
    }
}

/// Whether the peaks of the strong cuts lie off the line, as those of a curve do.
fn bends(cuts: &[Moment], shift: f64, surface: &Surface) -> bool {
    let strong = cuts.iter().filter(|cut| {
        cut.rise > BEND_MIN_RISE_DB + NOISE_MARGIN_SIGMAS * surface.noise.sigma && cut.weight > 0.0
    });
    let strays: Vec<f64> = strong.map(|cut| cut.moment / cut.weight - shift).collect();
    let rms =
        (strays.iter().map(|stray| stray * stray).sum::<f64>() / strays.len().max(1) as f64).sqrt();
    strays.len() * 2 > cuts.len()
        && rms
            > (BENT_RMS_WIDTHS * surface.width).max(BENT_RMS_BINS * surface.bin.min(surface.width))
}
