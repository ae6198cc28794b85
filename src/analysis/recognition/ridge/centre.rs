//! Finds the exact position of a line, and whether it is straight.

use super::Ridge;
use crate::analysis::{
    recognition::surface::{Cell, Surface},
    stats::{mean, median_of},
};

/// The top of a peak that its centre is taken from, in dB.
const CAP: f32 = 15.0;

/// One cut's contribution to the centroid.
struct Moment {
    weight: f64,
    moment: f64,
    rise: f32,
    peak: f32,
}

impl Ridge {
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
