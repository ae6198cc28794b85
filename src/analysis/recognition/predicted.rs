//! Recognition in a two-tone diagram of which only a few cuts and single cells were read.
//!
//! There are too few cells for a Hough transform. Instead, the channeling equation lists every
//! product of the known emissions, and the filter's shape predicts its level in each cell. A cell
//! at the floor rules a product out. A product is present if it is detected in three cells that no
//! other product explains.

mod carrier;
mod presence;
mod product;

pub use presence::{INDEPENDENT_CELL_WIDTHS, Presence};
pub use product::{STRONG_MAX_ORDER, given_emissions, possible};

use self::{carrier::carrier_shift, product::PossibleProduct};
use super::{
    AnalysisError, Options, Scene,
    naming::Solver,
    noise,
    ridge::{Ridge, Strength},
    stats::{MINUS_SIGMA_QUANTILE, PLUS_SIGMA_QUANTILE, mean, median_of, quantile, sigmas},
    surface::{NEAREST_CELL_MARGIN_DB, Noise, Surface},
};
use crate::data::Diagram;

/// Products up to this far above the highest order are looked for too. They are reported as
/// unexplained.
const EXTRA_SEARCH_ORDERS: u32 = 2;
/// Products are looked for up to this order in the spurs.
const MAX_SPUR_ORDER: u32 = 2;
/// The detection threshold: a line this far above the floor has to be found.
pub const LINE_DETECTION_DB: f32 = 8.0;

/// Lines that stay this far below the floor at a cell do not disturb its reading.
pub const NEGLIGIBLE_BELOW_FLOOR_DB: f32 = 3.0;
/// A cell holds only noise if all lines stay this far below the floor there.
const NOISE_ONLY_BELOW_FLOOR_DB: f32 = 8.0;
/// The floor is estimated again only if this many cells hold only noise.
const MIN_NOISE_CELLS: usize = 30;
/// A cell this far above the median is left out of the floor.
const NOISE_OUTLIER_SIGMAS: f32 = 3.0;
/// The noise's standard deviation is this share of the range from −1 σ to +1 σ: a little over half.
const SIGMA_PER_QUANTILE_RANGE: f32 = 0.55;
/// It is at most this many times the lower half of that range, which lines cannot widen.
const MAX_SIGMA_PER_LOWER_HALF: f32 = 1.3;
/// The smallest standard deviation that is assumed for a reading.
const MIN_CELL_SIGMA_DB: f32 = 0.3;

/// A stray peak must be this far above the detection threshold.
const STRAY_MARGIN_DB: f32 = 4.0;
/// A stray peak must also be this far above the floor.
const STRAY_MIN_SIGMAS: f32 = 4.0;
/// A stray peak must also be this far above the level that the known lines give its cell.
const STRAY_ABOVE_LINES_DB: f32 = 9.0;
/// A line's highest reading is its peak level only if it is this far above the median.
const PEAK_ABOVE_MEDIAN_DB: f32 = 2.0;
/// The margin for noise that is added to that distance.
const PEAK_ABOVE_MEDIAN_SIGMAS: f32 = 2.0;

/// A cell that was read.
#[derive(Clone, Copy)]
pub struct MeasuredCell {
    pub index: usize,
    pub at: [f64; 2],
    pub level: f32,
}

pub struct Plane<'a> {
    pub surface: Surface<'a>,
    solver: Solver,
    pub readings: Vec<MeasuredCell>,
    pub floor: f32,
    pub lines: Vec<(PossibleProduct, Presence)>,
    /// The score that noise reaches at the false-alarm rate, in standard deviations.
    threshold: f32,
}

impl<'a> Plane<'a> {
    /// `None` for a diagram that is not a two-tone one, or is mostly measured.
    pub fn of_sparse(
        diagram: &'a Diagram,
        options: &Options,
    ) -> Result<Option<Self>, AnalysisError> {
        if !diagram.conditions.two_tone || 2 * diagram.coverage().measured > diagram.levels().len()
        {
            return Ok(None);
        }
        let mut surface = Surface::new(diagram, options)?;
        surface.normalize(1);
        let tuned = surface.tuned_hz.ok_or(AnalysisError::NotTuned)?;
        let width = diagram.columns().len();
        let reading = |(index, &level): (usize, &f32)| MeasuredCell {
            index,
            at: [
                diagram.f1()[index / width],
                diagram.columns()[index % width],
            ],
            level,
        };
        let readings: Vec<MeasuredCell> = diagram
            .levels()
            .iter()
            .enumerate()
            .filter(|(_, level)| level.is_finite())
            .map(reading)
            .collect();
        let floor = surface.floor[0] + surface.noise.bias;
        let shift = carrier_shift(&surface, &readings, floor, options, tuned);
        let solver =
            given_emissions(surface.width, options, shift).ok_or(AnalysisError::NoCarrier)?;
        let mut lines = possible(
            diagram,
            &solver,
            [tuned, surface.rbw],
            options.max_order + EXTRA_SEARCH_ORDERS,
            MAX_SPUR_ORDER,
        );
        for line in &mut lines {
            line.probes = (0..readings.len())
                .filter(|&index| line.is_near(readings[index].at))
                .collect();
        }
        let threshold = sigmas(options.false_alarm / lines.len().max(1) as f64);
        let lines = lines
            .into_iter()
            .map(|line| (line, Presence::Absent))
            .collect();
        let mut plane = Self {
            surface,
            solver,
            readings,
            floor,
            lines,
            threshold,
        };
        plane.judge_all();
        plane.settle_floor();
        plane.judge_all();
        Ok(Some(plane))
    }

    /// Most of the readings lie on lines, so the floor is taken again from those that do not.
    fn settle_floor(&mut self) {
        let is_noise = |reading: &&MeasuredCell| {
            self.explained(reading.at, usize::MAX) < self.floor - NOISE_ONLY_BELOW_FLOOR_DB
        };
        let mut noise_levels: Vec<f32> = self
            .readings
            .iter()
            .filter(is_noise)
            .map(|reading| reading.level)
            .collect();
        if noise_levels.len() >= MIN_NOISE_CELLS {
            let [low, middle, high] = [MINUS_SIGMA_QUANTILE, 0.5, PLUS_SIGMA_QUANTILE]
                .map(|share| quantile(&mut noise_levels, share).unwrap_or(self.floor));
            noise_levels.retain(|&level| level < middle + NOISE_OUTLIER_SIGMAS * (middle - low));
            self.floor = mean(noise_levels).unwrap_or(middle);
            self.surface.floor.fill(self.floor);
            self.surface.noise = Noise {
                sigma: (SIGMA_PER_QUANTILE_RANGE * (high - low))
                    .min(MAX_SIGMA_PER_LOWER_HALF * (middle - low))
                    .max(MIN_CELL_SIGMA_DB),
                bias: 0.0,
                ..self.surface.noise
            };
        }
    }

    /// The highest level that any present line, except number `but`, can give a cell.
    pub fn explained(&self, at: [f64; 2], but: usize) -> f32 {
        let given =
            |(index, (line, presence)): (usize, &(PossibleProduct, Presence))| match *presence {
                Presence::Present(level) if index != but => line.gives(level, at),
                _ => f32::NEG_INFINITY,
            };
        self.lines
            .iter()
            .enumerate()
            .map(given)
            .fold(f32::NEG_INFINITY, f32::max)
    }

    /// The peaks that no line accounts for.
    pub fn strays(&self) -> Vec<MeasuredCell> {
        let levels = self.surface.diagram.levels();
        let width = self.surface.diagram.columns().len();
        let least = self.floor
            + (LINE_DETECTION_DB + STRAY_MARGIN_DB)
                .max(STRAY_MIN_SIGMAS * self.surface.noise.sigma);
        let is_top = |reading: &MeasuredCell| {
            let beside = [
                reading.index.wrapping_sub(1),
                reading.index + 1,
                reading.index.wrapping_sub(width),
                reading.index + width,
            ];
            beside.into_iter().all(|index| {
                levels
                    .get(index)
                    .is_none_or(|&level| level.is_nan() || level <= reading.level)
            })
        };
        let is_stray = |reading: &&MeasuredCell| {
            reading.level > least
                && is_top(reading)
                && reading.level > self.explained(reading.at, usize::MAX) + STRAY_ABOVE_LINES_DB
        };
        self.readings.iter().filter(is_stray).copied().collect()
    }

    pub fn scene(self) -> Scene<'a> {
        let averaging = self.surface.diagram.conditions.average_type;
        let noise_dbm = noise::power_dbm(self.floor.into(), averaging);
        let ridge = |(index, (line, _)): (usize, &(PossibleProduct, Presence))| {
            let clear = self.clear_probes(index);
            let least = clear
                .iter()
                .map(|reading| line.loss(reading.at, 0.0))
                .fold(f32::INFINITY, f32::min);
            let nearest = clear.iter().filter(|reading| {
                line.loss(reading.at, 0.0) <= least + NEAREST_CELL_MARGIN_DB as f32
            });
            let snr = |reading: &MeasuredCell| {
                noise::snr_db((reading.level - self.floor).into(), averaging) as f32
                    + line.loss(reading.at, 0.0)
            };
            let snrs: Vec<f32> = nearest.map(snr).collect();
            let usual = median_of(snrs.iter().copied()).unwrap_or(0.0);
            let highest = snrs.iter().copied().fold(0.0, f32::max);
            let peak = if highest
                > usual + PEAK_ABOVE_MEDIAN_DB + PEAK_ABOVE_MEDIAN_SIGMAS * self.surface.noise.sigma
            {
                highest
            } else {
                usual
            };
            let [level_dbm, peak_dbm] = [usual, peak].map(|db| noise_dbm + f64::from(db));
            let (direction, u) = line.direction();
            Ridge::of_cells(
                &self.surface,
                direction,
                u,
                Strength {
                    width: None,
                    level_dbm,
                    peak_dbm,
                    snr_db: Some(usual.into()),
                    may_be_higher: peak > usual,
                },
            )
        };
        let present = self
            .lines
            .iter()
            .enumerate()
            .filter(|(_, (_, presence))| matches!(presence, Presence::Present(_)));
        let ridges = present.map(ridge).collect();
        let stray_peaks = Some(self.strays().len());
        Scene {
            surface: self.surface,
            ridges,
            solver: self.solver,
            anomalies: Vec::new(),
            spots: Vec::new(),
            stray_peaks,
        }
    }
}
