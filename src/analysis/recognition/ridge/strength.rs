//! How strong a line is: from the cells along it, or from a list of its peaks.

use super::Ridge;
use crate::{
    analysis::recognition::{
        noise,
        stats::{mean, median, median_of, winsorized_mean},
        surface::{Cell, Direction, GAUSSIAN_LOSS_DB, NEAREST_CELL_MARGIN_DB, Surface},
    },
    data::{Peak, index_range},
    units::linspace,
};

/// A line this far above the floor is strong: its highest cell is signal, not noise.
const STRONG_LINE_SIGMAS: f32 = 6.0;
/// A strong line's highest cell is looked for within this many uncertainties of its position.
const PEAK_SEARCH_SIGMAS: f64 = 2.0;
/// That search assumes no larger uncertainty than this.
const MAX_POSITION_ERROR_BINS: f64 = 0.25;
/// The largest correction for a cell that lies beside the line.
const MAX_FILTER_CORRECTION_DB: f64 = 24.0;
/// For the mean of a strong line, levels are clipped at this distance from the median.
const STRONG_CLIP_DB: f32 = 6.0;
/// For the mean of a weak line, levels are clipped at this distance from the median.
const WEAK_CLIP_SIGMAS: f32 = 4.0;

/// A line whose level varies by less than this is taken as constant.
const MIN_VARIATION_DB: f32 = 2.0;
/// Noise changes a level very little this far above the floor.
const NOISE_FREE_RISE_DB: f32 = 20.0;
/// The range of levels that noise explains on a line that comes nearer to the floor.
const NOISY_RANGE_SIGMAS: f32 = 3.5;
/// The range of levels that noise explains on any other line.
const NOISE_FREE_RANGE_SIGMAS: f32 = 0.5;
/// A variation counts only if its highest level is this far above the floor.
const MIN_PEAK_RISE_DB: f64 = 10.0;
/// The margin for noise that is added to that rise.
const PEAK_MARGIN_SIGMAS: f64 = 2.0;
/// The peak level is a median of this many cuts, so that two crossing lines cannot raise it.
const PEAK_MEDIAN_CUTS: usize = 5;
/// The levels of an adaptive sweep are interpolated to this many even rows.
const RESAMPLED_ROWS: usize = 200;

/// This much noise, scaled down by the cell's SNR, is taken off the highest cell.
const SUMMIT_NOISE_SIGMAS: f32 = 5.0;
/// The highest cell counts only if a neighbouring cut is within this of its level.
const SUMMIT_NEIGHBOUR_DB: f32 = 6.0;
/// A top is sharp if a neighbouring cut is lower by more than this.
const SHARP_DROP_DB: f32 = 1.0;
/// A sharp top this far above the line's mean makes the peak level a lower bound.
const SHARP_MIN_HEIGHT_DB: f64 = 3.0;

/// A table of peaks has no floor. Its weakest peak is assumed to be this far above one.
const WEAKEST_PEAK_RISE_DB: f32 = 6.0;
/// The uncertainty of the position of a line that the equation predicted.
const PREDICTED_ERROR_WIDTHS: f64 = 0.03;

/// A line's strength, with the noise's share taken out.
#[derive(Clone, Copy, Debug)]
pub struct Strength {
    pub level_dbm: f64,
    pub peak_dbm: f64,
    pub snr_db: Option<f64>,
    /// Its level varies, and it may be higher where it was not measured.
    pub may_be_higher: bool,
    pub width: Option<Width>,
}

/// The bandwidth and total power of a line that is wider than the RBW.
#[derive(Clone, Copy, Debug)]
pub struct Width {
    pub hz: f64,
    /// Its whole power where it is strongest.
    pub highest_dbm: f64,
}

impl Ridge {
    /// A line through listed peaks, at an offset with its uncertainty. `weakest` is the lowest
    /// level of the list.
    pub fn of_peaks(
        surface: &Surface,
        z1: i32,
        (u, sigma): (f64, f64),
        peaks: &[Peak],
        weakest: f32,
    ) -> Self {
        let mut levels: Vec<f32> = peaks.iter().map(|peak| peak.dbm).collect();
        let highest = highest_median(&levels);
        let level = winsorized_mean(&mut levels, STRONG_CLIP_DB).unwrap_or(weakest);
        let peak = if highest > level + MIN_VARIATION_DB {
            highest
        } else {
            level
        };
        let [first, last] =
            [peaks.first(), peaks.last()].map(|peak| peak.map_or(0.0, |peak| peak.f1_hz));
        Self {
            sigma,
            rise: level - weakest + WEAKEST_PEAK_RISE_DB,
            level,
            cuts: index_range(surface.diagram.f1(), first, last),
            clear_cuts: peaks.len(),
            listed: Some(Strength {
                level_dbm: level.into(),
                peak_dbm: peak.into(),
                snr_db: None,
                may_be_higher: false,
                width: None,
            }),
            ..Self::new(
                surface,
                Direction {
                    p: -z1,
                    q: 1,
                    pull: 0,
                },
                u,
            )
        }
    }

    /// A line that was measured across its width, at an offset with its uncertainty.
    pub fn of_profile(
        surface: &Surface,
        z1: i32,
        (u, sigma): (f64, f64),
        rows: std::ops::Range<usize>,
        strength: Strength,
    ) -> Self {
        Self {
            sigma,
            rise: strength.snr_db.unwrap_or(0.0) as f32,
            level: strength.level_dbm as f32,
            clear_cuts: rows.len(),
            cuts: rows,
            listed: Some(strength),
            ..Self::new(
                surface,
                Direction {
                    p: -z1,
                    q: 1,
                    pull: 0,
                },
                u,
            )
        }
    }

    /// A line whose strength is known from single cells.
    pub fn of_cells(surface: &Surface, direction: Direction, u: f64, strength: Strength) -> Self {
        let sigma = PREDICTED_ERROR_WIDTHS * surface.width;
        let level = strength.level_dbm as f32;
        Self {
            sigma,
            level,
            listed: Some(strength),
            ..Self::new(surface, direction, u)
        }
    }

    /// `scale` is how many times faster than u the product's frequency moves.
    pub fn strength(&self, surface: &Surface, scale: i32) -> Strength {
        if let Some(listed) = self.listed {
            return listed;
        }
        let averaging = surface.diagram.conditions.average_type;
        let two_tone = surface.tuned_hz.is_some();
        let strong = self.rise > STRONG_LINE_SIGMAS * surface.noise.sigma;
        // The highest nearby cell gives the level of a strong line. For a weak line it would be
        // noise, so the nearest cell is used.
        let slack = if strong && !two_tone {
            PEAK_SEARCH_SIGMAS * self.sigma.min(MAX_POSITION_ERROR_BINS * surface.bin)
        } else {
            0.0
        };
        let reach = if two_tone {
            0.5 * self.width.max(surface.cell(self.direction))
        } else {
            0.5 * surface.bin + slack
        } * (1.0 + 1e-6);
        let tops = |clear: bool| -> (Vec<usize>, Vec<Cell>) {
            let top = |cut| {
                let cells = surface
                    .cells(self.direction, self.u, cut, [-reach, reach])
                    .filter(|cell| cell.level.is_finite());
                let rank = |cell: &Cell| {
                    if slack > 0.0 {
                        f64::from(cell.level)
                    } else {
                        -cell.delta.abs()
                    }
                };
                cells
                    .max_by(|a, b| rank(a).total_cmp(&rank(b)))
                    .filter(|cell| !(clear && cell.crossed))
                    .map(|cell| (cut, cell))
            };
            self.cuts.clone().filter_map(top).unzip()
        };
        let (cuts, mut tops) = Some(tops(true))
            .filter(|(cuts, _)| !cuts.is_empty())
            .unwrap_or_else(|| tops(false));
        // In zero span a cell beside the line reads low by the Gaussian filter's response.
        let detuning = |cell: &Cell| {
            (GAUSSIAN_LOSS_DB * (f64::from(scale) * cell.delta / surface.rbw).powi(2))
                .min(MAX_FILTER_CORRECTION_DB)
        };
        if two_tone {
            let least = tops.iter().map(detuning).fold(f64::INFINITY, f64::min);
            tops.retain(|cell| detuning(cell) <= least + NEAREST_CELL_MARGIN_DB);
        }
        let detuned = if two_tone {
            mean(tops.iter().map(|cell| detuning(cell) as f32)).unwrap_or(0.0)
        } else {
            0.0
        };

        // The median is used because the skirts of a strong line would raise a mean.
        let floor = median_of(tops.iter().map(|cell| cell.floor)).unwrap_or(0.0);
        let level_of = |cell: &Cell| {
            if strong {
                cell.level
            } else {
                cell.level - cell.floor + floor
            }
        };
        let mut levels: Vec<f32> = tops.iter().map(level_of).collect();
        let [least, most] =
            [f32::min, f32::max].map(|pick| levels.iter().copied().reduce(pick).unwrap_or(floor));
        let scatter = surface.noise.sigma
            * if least < floor + NOISE_FREE_RISE_DB {
                NOISY_RANGE_SIGMAS
            } else {
                NOISE_FREE_RANGE_SIGMAS
            };
        let summit = if two_tone {
            None
        } else {
            summit(&tops, surface.noise.sigma)
        };
        let may_be_higher = !two_tone
            && most - least > MIN_VARIATION_DB + scatter
            && surface.diagram.fine_step().is_some();
        if may_be_higher {
            levels = evenly_spaced(
                surface.f1_in_view(self.direction, self.u),
                &cuts
                    .iter()
                    .map(|&cut| surface.diagram.f1()[cut])
                    .collect::<Vec<_>>(),
                &levels,
            );
        }
        let floor = f64::from(floor + surface.noise.bias);
        let noise_dbm = noise::power_dbm(floor, averaging);
        let snr =
            |level: f32| noise::snr_db(f64::from(level) - floor, averaging) + f64::from(detuned);
        let spread = if strong {
            STRONG_CLIP_DB
        } else {
            WEAK_CLIP_SIGMAS * surface.noise.sigma
        };
        let snr_db = snr(winsorized_mean(&mut levels.clone(), spread).unwrap_or(0.0));
        let highest = if may_be_higher {
            most
        } else {
            highest_median(&levels)
        };
        let varies = f64::from(highest)
            > floor + MIN_PEAK_RISE_DB + PEAK_MARGIN_SIGMAS * f64::from(surface.noise.sigma)
            && snr(highest) > snr_db + f64::from(MIN_VARIATION_DB);
        let peak_db = summit
            .iter()
            .fold(if varies { snr(highest) } else { snr_db }, |db, top| {
                db.max(snr(top.0))
            });
        Strength {
            level_dbm: noise_dbm + snr_db,
            peak_dbm: noise_dbm + peak_db,
            snr_db: Some(snr_db),
            width: None,
            may_be_higher: may_be_higher && f64::from(most) > floor + MIN_PEAK_RISE_DB
                || summit.is_some_and(|(_, is_sharp)| {
                    is_sharp && peak_db > snr_db + SHARP_MIN_HEIGHT_DB
                }),
        }
    }
}

/// The highest level of a strong line, less what noise may add, and whether that top is sharp. The
/// true top of a sharp one may lie between two cuts. A single high cell belongs to another signal,
/// and is ignored.
fn summit(tops: &[Cell], sigma: f32) -> Option<(f32, bool)> {
    let scatter =
        |cell: &Cell| SUMMIT_NOISE_SIGMAS * sigma * 10_f32.powf((cell.floor - cell.level) / 20.0);
    let beside = |k: usize| {
        [k.wrapping_sub(1), k + 1]
            .into_iter()
            .filter_map(|k| tops.get(k))
    };
    let is_sure = |&k: &usize| {
        tops[k].level > tops[k].floor + NOISE_FREE_RISE_DB
            && beside(k).any(|other| other.level > tops[k].level - SUMMIT_NEIGHBOUR_DB)
    };
    let k = (0..tops.len())
        .filter(is_sure)
        .max_by(|&a, &b| tops[a].level.total_cmp(&tops[b].level))?;
    let level = tops[k].level - scatter(&tops[k]);
    Some((
        level,
        beside(k).any(|other| other.level + scatter(other) < level - SHARP_DROP_DB),
    ))
}

/// Interpolates the levels to even steps of f1. Otherwise the dense rows near the carrier would
/// dominate the mean.
fn evenly_spaced([first, last]: [f64; 2], f1: &[f64], levels: &[f32]) -> Vec<f32> {
    let at = |hz: f64| {
        let above = f1.partition_point(|&row| row < hz).clamp(1, f1.len() - 1);
        let share =
            ((hz - f1[above - 1]) / (f1[above] - f1[above - 1]).max(1e-9)).clamp(0.0, 1.0) as f32;
        levels[above - 1] + share * (levels[above] - levels[above - 1])
    };
    linspace(first, last, RESAMPLED_ROWS)
        .into_iter()
        .map(at)
        .collect()
}

/// The highest running median of the levels.
fn highest_median(levels: &[f32]) -> f32 {
    levels
        .array_windows::<PEAK_MEDIAN_CUTS>()
        .filter_map(|window| median(&mut { *window }))
        .fold(f32::NEG_INFINITY, f32::max)
}
