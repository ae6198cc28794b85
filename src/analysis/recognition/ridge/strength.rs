//! How strong a line is: from the cells along it, or from a list of its peaks.

use super::Ridge;
use crate::{
    analysis::recognition::{
        noise,
        stats::{mean, median, median_of, winsorized_mean},
        surface::{Cell, Direction, Surface},
    },
    data::{Peak, index_range},
    units::linspace,
};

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

/// Of a line that is wider than the RBW.
#[derive(Clone, Copy, Debug)]
pub struct Width {
    pub hz: f64,
    /// Its whole power where it is strongest.
    pub highest_dbm: f64,
}

impl Ridge {
    /// A line through listed peaks, at an offset with its uncertainty. `weakest` is the lowest level of the list.
    pub fn of_peaks(
        surface: &Surface,
        z1: i32,
        (u, sigma): (f64, f64),
        peaks: &[Peak],
        weakest: f32,
    ) -> Self {
        let mut levels: Vec<f32> = peaks.iter().map(|peak| peak.dbm).collect();
        let highest = highest_median(&levels);
        let level = winsorized_mean(&mut levels, 6.0).unwrap_or(weakest);
        let peak = if highest > level + 2.0 {
            highest
        } else {
            level
        };
        let [first, last] =
            [peaks.first(), peaks.last()].map(|peak| peak.map_or(0.0, |peak| peak.f1_hz));
        Self {
            sigma,
            rise: level - weakest + 6.0,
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
        let (sigma, level) = (0.03 * surface.width, strength.level_dbm as f32);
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
        let strong = self.rise > 6.0 * surface.noise.sigma;
        // Where the line is strong, the highest cell near it is the line. Where it is weak,
        // picking the highest would pick noise.
        let slack = if strong && !two_tone {
            2.0 * self.sigma.min(0.25 * surface.bin)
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
        let detuning =
            |cell: &Cell| (12.04 * (f64::from(scale) * cell.delta / surface.rbw).powi(2)).min(24.0);
        if two_tone {
            let least = tops.iter().map(detuning).fold(f64::INFINITY, f64::min);
            tops.retain(|cell| detuning(cell) <= least + 1.5);
        }
        let detuned = if two_tone {
            mean(tops.iter().map(|cell| detuning(cell) as f32)).unwrap_or(0.0)
        } else {
            0.0
        };

        // A floor raised by a strong line's skirts would stand for the whole line's in a mean.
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
        let scatter = surface.noise.sigma * if least < floor + 20.0 { 3.5 } else { 0.5 };
        let summit = if two_tone {
            None
        } else {
            summit(&tops, surface.noise.sigma)
        };
        let may_be_higher =
            !two_tone && most - least > 2.0 + scatter && surface.diagram.fine_step().is_some();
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
            6.0
        } else {
            4.0 * surface.noise.sigma
        };
        let snr_db = snr(winsorized_mean(&mut levels.clone(), spread).unwrap_or(0.0));
        let highest = if may_be_higher {
            most
        } else {
            highest_median(&levels)
        };
        let varies = f64::from(highest) > floor + 10.0 + 2.0 * f64::from(surface.noise.sigma)
            && snr(highest) > snr_db + 2.0;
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
            may_be_higher: may_be_higher && f64::from(most) > floor + 10.0
                || summit.is_some_and(|(_, is_sharp)| is_sharp && peak_db > snr_db + 3.0),
        }
    }
}

/// The highest level that noise cannot account for, among cells well above the floor, and whether the line
/// falls away so fast beside it that its true top may lie between two cuts. A lone high cell is something else's.
fn summit(tops: &[Cell], sigma: f32) -> Option<(f32, bool)> {
    let scatter = |cell: &Cell| 5.0 * sigma * 10_f32.powf((cell.floor - cell.level) / 20.0);
    let beside = |k: usize| {
        [k.wrapping_sub(1), k + 1]
            .into_iter()
            .filter_map(|k| tops.get(k))
    };
    let is_sure = |&k: &usize| {
        tops[k].level > tops[k].floor + 20.0
            && beside(k).any(|other| other.level > tops[k].level - 6.0)
    };
    let k = (0..tops.len())
        .filter(is_sure)
        .max_by(|&a, &b| tops[a].level.total_cmp(&tops[b].level))?;
    let level = tops[k].level - scatter(&tops[k]);
    Some((
        level,
        beside(k).any(|other| other.level + scatter(other) < level - 1.0),
    ))
}

/// Levels at uneven values of f1, as a full sweep would have had them. Otherwise the rows near the carrier would weigh most.
fn evenly_spaced([first, last]: [f64; 2], f1: &[f64], levels: &[f32]) -> Vec<f32> {
    let at = |hz: f64| {
        let above = f1.partition_point(|&row| row < hz).clamp(1, f1.len() - 1);
        let share =
            ((hz - f1[above - 1]) / (f1[above] - f1[above - 1]).max(1e-9)).clamp(0.0, 1.0) as f32;
        levels[above - 1] + share * (levels[above] - levels[above - 1])
    };
    linspace(first, last, 200).into_iter().map(at).collect()
}

/// The highest median of five levels in a row, which a crossing line or two do not lift.
fn highest_median(levels: &[f32]) -> f32 {
    levels
        .array_windows::<5>()
        .filter_map(|five| median(&mut { *five }))
        .fold(f32::NEG_INFINITY, f32::max)
}
