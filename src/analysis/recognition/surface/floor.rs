//! The floor of a diagram and its noise, from the cells that no line has taken.

use rayon::prelude::*;

use super::{FREE, HIDDEN, Noise, Surface};
use crate::analysis::stats::{
    MINUS_SIGMA_QUANTILE, PLUS_SIGMA_QUANTILE, mean, median, median_of, quantiles,
};

/// In a diagram with fewer rows, the local floor is always limited by the overall floor.
const FEW_ROWS: usize = 50;
/// A diagram is crowded if lines cover this share of its cells. Its local floor is limited too.
const CROWDED_SHARE: f32 = 0.3;

/// A line this far above the median of its row can be found with a rough floor.
const STRONG_LINE_RISE_DB: f32 = 40.0;
/// The floor is a median over this distance to each side, so that one line cannot raise it.
pub const FLOOR_WINDOW_WIDTHS: f64 = 8.0;
/// The lower limit of that distance.
pub const MIN_FLOOR_WINDOW_BINS: usize = 16;

/// Noise is at most this much wider above its median than below. Any more comes from lines.
const MAX_UPPER_SPREAD_RATIO: f32 = 1.5;
/// The smallest standard deviation that is assumed for the noise.
const MIN_NOISE_SIGMA_DB: f32 = 0.1;
/// Above this, z grows only logarithmically, so that one cell cannot make a line.
const COMPRESSION_START_SIGMAS: f32 = 4.0;
/// The factor of that logarithm.
const COMPRESSION_GAIN: f32 = 0.5;
/// A deeper dip of the noise counts as this.
const LOWEST_Z_SIGMAS: f32 = -2.5;
/// A higher cell is left out of the statistics of the noise.
const MAX_NOISE_SIGMAS: f32 = 4.5;
/// z is divided by its standard deviation, but by no less than this.
const MIN_Z_SPREAD: f32 = 0.9;
/// Fewer cells are not worth a parallel task.
const MIN_TASK_CELLS: usize = 1 << 14;

/// About this many cells give the noise within 1 %.
const SAMPLE_CELLS: usize = 40_000;
/// The sample shifts by one cell after this many, so that it does not stay in the same columns.
const SAMPLE_PHASE_CELLS: usize = 97;
/// The correlation is estimated from about this many groups of neighbouring cells.
const CORRELATION_SAMPLE_GROUPS: usize = 20_000;

/// This quantile stands for the bottom of the noise.
const BOTTOM_QUANTILE: f64 = 0.04;
/// A higher median lies on lines. That of unaveraged noise is within 12 dB of the bottom.
const MAX_MEDIAN_ABOVE_BOTTOM_DB: f32 = 14.0;
/// Each round of trimming removes the values that are this far above the median.
const TRIM_SIGMAS: f32 = 3.0;
/// The lower limit of that distance.
const MIN_TRIM_DB: f32 = 0.5;
/// The upper limit of that distance.
const MAX_TRIM_DB: f32 = 15.0;
/// Trimming ends when a round removes at most one of this many values.
const SETTLED_VALUES_PER_TRIMMED: usize = 50;

/// The cached median of a part of a row. Masking only removes cells, so the median is valid while
/// the number of free cells is the same.
#[derive(Clone, Copy, Default)]
pub(super) struct FloorWindow {
    free: usize,
    median: Option<f32>,
}

impl Surface<'_> {
    /// Whether it is a long spectrogram with lines so strong that a rough floor will do to find
    /// them.
    pub fn has_strong_lines(&self) -> bool {
        let levels = || {
            self.diagram
                .row(0)
                .iter()
                .copied()
                .filter(|level| level.is_finite())
        };
        let range = median_of(levels()).map(|floor| levels().fold(floor, f32::max) - floor);
        self.tuned_hz.is_none()
            && self.diagram.f1().len() >= 2 * FEW_ROWS
            && range.is_some_and(|db| db > STRONG_LINE_RISE_DB)
    }

    /// Estimates the floor and the noise from the cells that no line has taken, or from one in
    /// `thinning` of them.
    pub fn normalize(&mut self, thinning: usize) {
        if self.tuned_hz.is_some() {
            // The analyzer stays on one frequency, so the floor is flat.
            let [_, floor, _] = noise_quantiles(
                &mut self
                    .sample()
                    .map(|index| self.diagram.levels()[index])
                    .collect(),
            );
            self.floor.fill(floor);
        } else {
            let mut floor = std::mem::take(&mut self.floor);
            let width = self.diagram.columns().len();
            let mut floor_windows = std::mem::take(&mut self.floor_windows);
            floor_windows.resize(self.diagram.f1().len(), Vec::new());
            let bands = floor
                .par_chunks_mut(thinning * width)
                .zip(floor_windows.par_chunks_mut(thinning));
            bands
                .enumerate()
                .for_each(|(band, (floors, floor_windows))| {
                    let (first, rest) = floors.split_at_mut(width);
                    self.follow_floor(band * thinning, first, &mut floor_windows[0]);
                    rest.chunks_mut(width)
                        .for_each(|floor| floor.copy_from_slice(first));
                });
            self.floor = floor;
            self.floor_windows = floor_windows;
            // Before any line is masked, the medians of a crowded row may lie on lines.
            if self
                .owners
                .iter()
                .all(|&owner| owner == FREE || owner == HIDDEN)
            {
                let mut levels: Vec<f32> = self
                    .sample()
                    .step_by(thinning)
                    .map(|index| self.diagram.levels()[index])
                    .collect();
                let count = levels.len();
                let [low, floor, _] = noise_quantiles(&mut levels);
                if self.diagram.f1().len() < FEW_ROWS
                    || (levels.len() as f32) < (1.0 - CROWDED_SHARE) * count as f32
                {
                    self.floor
                        .iter_mut()
                        .for_each(|local| *local = local.min(2.0 * floor - low));
                }
            }
        }
        let levels = self.diagram.levels();
        let mut residuals: Vec<f32> = self
            .sample()
            .step_by(thinning)
            .map(|index| levels[index] - self.floor[index])
            .collect();
        let [low, middle, high] = noise_quantiles(&mut residuals.clone());
        let scale = (high - middle)
            .min(MAX_UPPER_SPREAD_RATIO * (middle - low))
            .max(MIN_NOISE_SIGMA_DB);
        let standard = |residual: f32| match (residual - middle) / scale {
            z @ COMPRESSION_START_SIGMAS.. => {
                COMPRESSION_START_SIGMAS
                    + COMPRESSION_GAIN * (z - (COMPRESSION_START_SIGMAS - 1.0)).ln()
            }
            z => z.max(LOWEST_Z_SIGMAS),
        };
        residuals.retain(|residual| residual - middle < MAX_NOISE_SIGMAS * scale);
        let standards: Vec<f32> = residuals
            .iter()
            .map(|&residual| standard(residual))
            .collect();
        let centre = mean(standards.iter().copied()).unwrap_or(0.0);
        let spread = mean(standards.iter().map(|z| (z - centre) * (z - centre)))
            .unwrap_or(0.0)
            .sqrt()
            .max(MIN_Z_SPREAD);
        let skew =
            mean(standards.iter().map(|z| (z - centre).powi(3))).unwrap_or(0.0) / spread.powi(3);
        let cells = self
            .z
            .par_iter_mut()
            .zip(levels)
            .zip(&self.floor)
            .with_min_len(MIN_TASK_CELLS);
        cells.for_each(|((z, level), floor)| *z = (standard(level - floor) - centre) / spread);
        let bias = mean(residuals.iter().copied()).unwrap_or(0.0);
        let sigma = mean(residuals.iter().map(|r| (r - bias).powi(2)))
            .unwrap_or(0.0)
            .sqrt()
            .max(MIN_NOISE_SIGMA_DB);
        self.noise = Noise {
            sigma,
            bias,
            correlation: self.correlation(),
            skew,
        };
    }

    /// A sample of the free cells from all over the diagram.
    pub fn sample(&self) -> impl Iterator<Item = usize> {
        let stride = (self.owners.len() / SAMPLE_CELLS).max(1);
        (0..self.owners.len() / stride)
            .map(move |i| i * stride + i / SAMPLE_PHASE_CELLS % stride)
            .filter(|&index| self.is_free(index))
    }

    /// Interpolates between the medians of overlapping windows of a row.
    fn follow_floor(&self, row: usize, floor: &mut [f32], known: &mut Vec<FloorWindow>) {
        let levels = self.diagram.row(row);
        let count = levels.len();
        let start = row * levels.len();
        let half = ((FLOOR_WINDOW_WIDTHS * self.width / self.bin) as usize)
            .clamp(MIN_FLOOR_WINDOW_BINS, count);
        let centres = (0..count + half)
            .step_by(half)
            .map(|centre| centre.min(count - 1));
        known.resize(centres.len(), FloorWindow::default());
        let mut knots = Vec::with_capacity(known.len());
        let mut cells = Vec::new();
        for (centre, window) in centres.zip(known) {
            let around = centre.saturating_sub(half)..(centre + half).min(count);
            let owners = &self.owners[start..][around.clone()];
            let free = owners.iter().filter(|&&owner| owner == FREE).count();
            if free != window.free {
                cells.clear();
                cells.extend_from_slice(&levels[around]);
                if free < owners.len() {
                    let mut owners = owners.iter();
                    cells.retain(|_| owners.next() == Some(&FREE));
                }
                *window = FloorWindow {
                    free,
                    median: median(&mut cells).filter(|_| free >= half / 2),
                };
            }
            knots.extend(window.median.map(|level| (centre, level)));
        }
        let (Some(first), Some(last)) = (knots.first(), knots.last()) else {
            return floor.fill(
                median_of(levels.iter().copied().filter(|level| level.is_finite())).unwrap_or(0.0),
            );
        };
        floor[..first.0].fill(first.1);
        floor[last.0..].fill(last.1);
        for pair in knots.windows(2) {
            let [(from, left), (to, right)] = [pair[0], pair[1]];
            for (i, cell) in floor[from..to].iter_mut().enumerate() {
                *cell = left + (right - left) * i as f32 / (to - from) as f32;
            }
        }
    }

    /// Neighbouring bins of a sweep share their noise when the RBW is wider than a bin.
    fn correlation(&self) -> f32 {
        if self.tuned_hz.is_some() {
            return 1.0;
        }
        let cells = ((self.width / self.bin).ceil() as usize).max(1);
        let stride = (self.z.len() / cells / CORRELATION_SAMPLE_GROUPS).max(1);
        let groups = self
            .z
            .chunks_exact(cells)
            .zip(self.owners.chunks_exact(cells))
            .step_by(stride);
        let quiet = groups.filter(|(z, owners)| {
            owners.iter().all(|&o| o == FREE) && z.iter().all(|&z| z < COMPRESSION_START_SIGMAS)
        });
        mean(quiet.map(|(z, _)| z.iter().sum::<f32>().powi(2) / cells as f32))
            .unwrap_or(1.0)
            .max(1.0)
    }
}

/// The median of the noise among `values`, and one standard deviation to each side of it. Lines can
/// cover most of a diagram, so the values far above the rest are trimmed first.
fn noise_quantiles(values: &mut Vec<f32>) -> [f32; 3] {
    let mut is_first = true;
    loop {
        let [bottom, low, middle, high] = quantiles(
            values,
            [
                BOTTOM_QUANTILE,
                MINUS_SIGMA_QUANTILE,
                0.5,
                PLUS_SIGMA_QUANTILE,
            ],
        )
        .unwrap_or_default();
        if std::mem::take(&mut is_first) && middle - bottom > MAX_MEDIAN_ABOVE_BOTTOM_DB {
            values.retain(|&value| value <= bottom + MAX_MEDIAN_ABOVE_BOTTOM_DB);
            continue;
        }
        let count = values.len();
        values.retain(|&value| {
            value <= middle + (TRIM_SIGMAS * (middle - low)).clamp(MIN_TRIM_DB, MAX_TRIM_DB)
        });
        if values.len() * SETTLED_VALUES_PER_TRIMMED >= count * (SETTLED_VALUES_PER_TRIMMED - 1) {
            return [low, middle, high];
        }
    }
}
