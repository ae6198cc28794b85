//! Examines the flanks of a line: whether the level falls on both sides, and how far out.

use super::Ridge;
use crate::analysis::{
    recognition::surface::{Cell, Surface},
    stats::{mean, median_of, winsorized_mean},
};

impl Ridge {
    /// A line stands above both its flanks. A skirt, a step in the floor or a crest of ripple does not.
    pub(super) fn is_a_peak(&self, surface: &Surface) -> bool {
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
    pub(super) fn measure_reach(&mut self, surface: &Surface) {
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
