//! Examines the flanks of a line: whether the level falls on both sides, and how far out.

use super::Ridge;
use crate::analysis::{
    recognition::surface::{Cell, Surface},
    stats::{mean, median_of, winsorized_mean},
};

/// The band on each side of a line that the line must stand above.
const FLANK_WIDTHS: [f64; 2] = [1.2, 4.2];
/// How far the line must stand above that band.
const FLANK_CONTRAST_SIGMAS: f32 = 4.2;
/// The bands in which a dip is looked for, if a parallel line covers the flank.
const DIP_WIDTHS: [[f64; 2]; 3] = [[0.55, 1.05], [0.8, 1.8], [1.3, 2.3]];
/// How far the line must stand above such a dip.
const DIP_CONTRAST_SIGMAS: f32 = 5.5;
/// The contrast in dB must also be this share of the line's rise above the floor.
const MIN_CONTRAST_SHARE: f32 = 0.2;
/// That rule counts no more of the rise than this.
const MAX_COUNTED_RISE_DB: f32 = 10.0;
/// The contrast of one cut is clipped at this distance from the median.
const CONTRAST_CLIP_SIGMAS: f32 = 2.5;
/// Fewer cuts give no contrast.
const MIN_CONTRAST_CUTS: f32 = 2.0;

/// A weaker line could be a crest of ripple, so its shape is checked.
const RIPPLE_MAX_RISE_DB: f32 = 6.0;
/// The near band of the ripple check.
const RIPPLE_NEAR_WIDTHS: [f64; 2] = [0.7, 1.7];
/// The far band of the ripple check.
const RIPPLE_FAR_WIDTHS: [f64; 2] = [2.0, 5.0];
/// A crest is ripple if its fall to the near band is less than this share of that to the far band.
const RIPPLE_FALL_SHARE: f32 = 0.4;

/// The smallest step in which a flank is followed outwards.
const REACH_STEP_WIDTHS: f64 = 0.4;
/// A flank is measured in about this many cuts.
const REACH_SAMPLE_CUTS: usize = 48;
/// A line reaches at least this far, in the usual line widths of the diagram.
const MIN_REACH_WIDTHS: f64 = 0.6;
/// A flank is followed no further than this.
const MAX_REACH_WIDTHS: f64 = 12.0;
/// A flank ends where one step lowers the level by no more than this.
const FLANK_MIN_DROP_DB: f32 = 1.5;
/// The reach extends this far beyond the end of the flank.
const REACH_MARGIN_WIDTHS: f64 = 0.1;

impl Ridge {
    /// Whether the line stands above both its flanks. A skirt, a step in the floor or a crest of
    /// ripple does not.
    pub(super) fn is_a_peak(&self, surface: &Surface) -> bool {
        let stands_above = |band: [f64; 2], side: f64, only_free: bool, needed: f32| {
            let band = if side < 0.0 {
                [-band[1], -band[0]]
            } else {
                band
            };
            self.contrast(surface, band, only_free)
                .is_some_and(|(db, score)| {
                    score >= needed && db >= MIN_CONTRAST_SHARE * self.rise.min(MAX_COUNTED_RISE_DB)
                })
        };
        // One width from its centre, a faint line has reached the floor. A crest of ripple has not.
        let fall = |[from, to]: [f64; 2]| {
            [[from, to], [-to, -from]]
                .map(|band| self.contrast(surface, band, true))
                .into_iter()
                .map(|side| Some(side?.0))
                .sum::<Option<f32>>()
        };
        let is_broad = self.rise < RIPPLE_MAX_RISE_DB
            && surface.tuned_hz.is_none()
            && fall(RIPPLE_NEAR_WIDTHS)
                .zip(fall(RIPPLE_FAR_WIDTHS))
                .is_some_and(|(near, far)| near < RIPPLE_FALL_SHARE * far);
        !is_broad
            && [-1.0, 1.0].into_iter().all(|side| {
                stands_above(FLANK_WIDTHS, side, true, FLANK_CONTRAST_SIGMAS)
                    || DIP_WIDTHS
                        .into_iter()
                        .any(|dip| stands_above(dip, side, false, DIP_CONTRAST_SIGMAS))
            })
    }

    /// How far the line's core stands above a band beside it, in dB and in standard deviations.
    fn contrast(&self, surface: &Surface, band: [f64; 2], only_free: bool) -> Option<(f32, f32)> {
        let sigma = surface.noise.sigma;
        let mut differences = Vec::new();
        let mut variance = 0.0;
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
        let db = winsorized_mean(
            &mut differences,
            CONTRAST_CLIP_SIGMAS * (variance / cuts).sqrt(),
        )?;
        (cuts >= MIN_CONTRAST_CUTS).then(|| (db, db * cuts / variance.sqrt()))
    }

    /// Follows each flank outwards until it meets the floor or a neighbouring line.
    pub(super) fn measure_reach(&mut self, surface: &Surface) {
        let step = REACH_STEP_WIDTHS.max(surface.bin.min(self.width) / self.width);
        let stride = (self.cuts.len() / REACH_SAMPLE_CUTS).max(1);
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
            let mut widths = (MIN_REACH_WIDTHS * surface.width / self.width).max(1.0);
            let mut level = level_at(side * widths);
            while widths < MAX_REACH_WIDTHS {
                let next = level_at(side * (widths + step));
                match (level, next) {
                    (Some(level), Some(next)) if level - next > FLANK_MIN_DROP_DB => widths += step,
                    _ => break,
                }
                level = next;
            }
            side * (widths + REACH_MARGIN_WIDTHS) * self.width
        });
    }
}
