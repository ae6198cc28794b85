//! Reads the lines, with their power and bandwidth, out of the fitted model.

use std::ops::Range;

use super::{
    decibels, humps,
    model::{self, PowerModel, SlopeProfile, scatter},
    sizes::Sizes,
};
use crate::{
    analysis::{
        recognition::{
            noise,
            ridge::{Strength, Width},
        },
        stats::{mean, median_of},
    },
    data::{ends, index_range},
    units::{to_db, to_power},
};

/// The floor under an upright line is the lowest level within this distance.
const FLOOR_REACH_CARRIER_WIDTHS: f64 = 5.0;
/// The floor is assumed to scatter by at least this when a line is compared with it.
const MIN_FLOOR_SIGMA_DB: f32 = 0.05;
/// A line with less than this share of the floor's scatter is not like noise.
const TONE_SCATTER_SHARE: f32 = 0.3;
/// A line with this much more of the floor's scatter is fully like noise.
const NOISE_LIKE_RAMP_SHARE: f32 = 0.5;
/// The highest level of a line is a median of this many neighbouring rows.
const PEAK_MEDIAN_ROWS: usize = 7;
/// A variation of less than this, plus half a standard deviation, may be noise.
const MIN_WIDE_VARIATION_DB: f32 = 2.0;
/// For a line's mean, residuals are clipped at this, plus the margin for noise.
const RESIDUAL_CLIP_DB: f32 = 3.0;
/// That margin for noise.
const RESIDUAL_CLIP_SIGMAS: f32 = 4.0;

/// A slanting line must stand this many standard errors above the dip beside it.
const SLANTING_PROMINENCE_SIGMAS: f32 = 7.0;
/// An upright line must stand this many standard errors above the dip beside it.
const UPRIGHT_PROMINENCE_SIGMAS: f32 = 8.0;
/// The top of a slanting line is the steps within this factor of its highest power.
const SLANTING_TOP_POWER_RATIO: f32 = 4.0;
/// The top of an upright line is the columns within this of its highest level.
const UPRIGHT_TOP_DB: f32 = 6.0;
/// A column near an upright line belongs to it if it is this far above the floor.
const UPRIGHT_PEAK_RISE_DB: f32 = 4.0;
/// Beyond those columns, the line ends this near to the floor, plus a margin for noise.
const UPRIGHT_END_RISE_DB: f32 = 1.0;

/// A line before it is named.
pub struct WideLine {
    pub z1: i32,
    /// The offsets that it covers.
    pub extent_hz: [f64; 2],
    pub center_hz: f64,
    pub rows: Range<usize>,
    pub count: usize,
    pub strength: Strength,
}

/// For each step, the rows that show it, with their level above the model in dB.
type Residuals = Vec<Vec<(usize, f32)>>;

pub struct Reader<'a> {
    pub model: &'a PowerModel<'a>,
    pub sizes: Sizes,
}

impl Reader<'_> {
    /// How much too low the line reads. An average of decibels reads a noise-like signal 2.5 dB
    /// low. The line's scatter, relative to that of the floor, shows how noise-like it is.
    fn shortfall_db(&self, residuals: &Residuals) -> f64 {
        let from_row_to_row = residuals
            .iter()
            .flat_map(|step| step.windows(2).map(|pair| pair[1].1 - pair[0].1));
        let own = scatter(from_row_to_row.collect()).unwrap_or(0.0) / 2_f32.sqrt();
        let share = f64::from(
            (own / self.model.sigma.max(MIN_FLOOR_SIGMA_DB) - TONE_SCATTER_SHARE)
                / NOISE_LIKE_RAMP_SHARE,
        )
        .clamp(0.0, 1.0);
        share * noise::power_dbm(0.0, self.model.diagram.conditions.average_type)
    }

    /// `powers` begin at `first_hz`. `residuals` are those of the line's top.
    fn line(
        &self,
        z1: i32,
        first_hz: f64,
        powers: &[f64],
        residuals: &Residuals,
    ) -> Option<WideLine> {
        let Sizes {
            bin, rbw, smear, ..
        } = self.sizes;
        let diagram = self.model.diagram;
        let measured = humps::measure(powers, rbw / bin, smear);
        let mut by_row: Vec<(usize, f32)> = residuals.iter().flatten().copied().collect();
        by_row.sort_by_key(|(row, _)| *row);
        let rows: Vec<f32> = by_row
            .chunk_by(|a, b| a.0 == b.0)
            .filter_map(|row| median_of(row.iter().map(|(_, db)| *db)))
            .collect();
        let highest_db = rows
            .windows(PEAK_MEDIAN_ROWS)
            .filter_map(|few| median_of(few.iter().copied()))
            .fold(0.0, f32::max);
        let variation_db = if highest_db > MIN_WIDE_VARIATION_DB + self.model.sigma / 2.0 {
            highest_db.into()
        } else {
            0.0
        };
        // The profile is a median, which lies a little over the mean of the decibels.
        let near: Vec<f32> = by_row
            .iter()
            .map(|(_, db)| {
                db.clamp(
                    -RESIDUAL_CLIP_DB - RESIDUAL_CLIP_SIGMAS * self.model.sigma,
                    RESIDUAL_CLIP_DB + RESIDUAL_CLIP_SIGMAS * self.model.sigma,
                )
            })
            .collect();
        let to_mean_db = if measured.width.is_some() {
            mean(near)?.into()
        } else {
            0.0
        };
        let level_dbm = to_db(measured.power)
            + to_mean_db
            + measured.width.map_or(0.0, |_| self.shortfall_db(residuals));
        let center_hz = first_hz + measured.center * bin;
        let noise_dbm = noise::power_dbm(
            to_db(self.model.floor().into()),
            diagram.conditions.average_type,
        );
        let strength = Strength {
            level_dbm,
            peak_dbm: to_db(measured.highest) + variation_db,
            snr_db: Some(level_dbm - noise_dbm - to_db(measured.power / measured.highest)),
            may_be_higher: false,
            width: measured.width.map(|steps| Width {
                hz: steps * bin,
                highest_dbm: level_dbm + variation_db,
            }),
        };
        let [low, high] = ends(diagram.columns()).map(|hz| (hz - center_hz) / f64::from(z1));
        let rows_in_view = if z1 == 0 {
            0..diagram.f1().len()
        } else {
            index_range(diagram.f1(), low.min(high), low.max(high))
        };
        let extent_hz = [first_hz, first_hz + powers.len() as f64 * bin];
        (level_dbm.is_finite() && center_hz.is_finite()).then_some(WideLine {
            z1,
            extent_hz,
            center_hz,
            rows: rows_in_view,
            count: rows.len(),
            strength,
        })
    }

    fn split(&self, levels_db: &[f32], offset_hz: f64, min_prominence_db: f32) -> Vec<humps::Hump> {
        let Sizes {
            bin,
            carrier,
            carrier_width,
            ..
        } = self.sizes;
        let carriers = (offset_hz / carrier).abs().round().max(1.0);
        humps::split(
            levels_db,
            carriers * carrier_width / bin,
            carrier_width / bin,
            min_prominence_db,
        )
    }

    pub fn slanting(&self, slope_profile: &SlopeProfile) -> Vec<WideLine> {
        let mut lines = Vec::new();
        for run in model::runs(&slope_profile.steps) {
            let steps = &slope_profile.steps[run.clone()];
            let offset_hz = |step: usize| {
                slope_profile.first_offset + (run.start + step) as f64 * self.sizes.bin
            };
            let levels_db: Vec<f32> = steps
                .iter()
                .map(|step| decibels(step.power + step.rest.min(self.model.floor())))
                .collect();
            let rows = steps.iter().map(|step| step.rows).max().unwrap_or(1);
            for hump in self.split(
                &levels_db,
                offset_hz(0),
                SLANTING_PROMINENCE_SIGMAS * self.model.sigma / (rows as f32).sqrt(),
            ) {
                let cells = self.model.cells_along(
                    slope_profile,
                    run.start + hump.steps.start..run.start + hump.steps.end,
                );
                let top = steps[hump.steps.clone()]
                    .iter()
                    .zip(cells)
                    .filter(|(step, _)| {
                        SLANTING_TOP_POWER_RATIO * step.power >= steps[hump.top].power
                    });
                let residuals = top
                    .map(|(step, cells)| {
                        cells
                            .iter()
                            .map(|cell| (cell.row, decibels(cell.power / (cell.rest + step.power))))
                            .collect()
                    })
                    .collect();
                let powers: Vec<f64> = steps[hump.steps.clone()]
                    .iter()
                    .map(|step| step.power.into())
                    .collect();
                lines.extend(
                    self.line(
                        slope_profile.z1,
                        offset_hz(hump.steps.start),
                        &powers,
                        &residuals,
                    )
                    .filter(|_| steps[hump.top].strength >= 1.0),
                );
            }
        }
        lines
    }

    pub fn upright(&self) -> Vec<WideLine> {
        let background = &self.model.background;
        let axis = self.model.diagram.columns();
        let levels_db: Vec<f32> = background
            .iter()
            .map(|&power| {
                decibels(if power > 0.0 {
                    power
                } else {
                    self.model.floor()
                })
            })
            .collect();
        let min_prominence_db = UPRIGHT_PROMINENCE_SIGMAS * self.model.sigma
            / (self.model.diagram.f1().len() as f32).sqrt();
        let reach =
            (FLOOR_REACH_CARRIER_WIDTHS * self.sizes.carrier_width / self.sizes.bin) as usize;
        let line = |hump: humps::Hump| {
            let sides = [
                hump.steps.start.max(hump.top.saturating_sub(reach))..hump.top + 1,
                hump.top..hump.steps.end.min(hump.top + reach),
            ];
            let [below, above] = sides.map(|side| {
                levels_db[side]
                    .iter()
                    .copied()
                    .fold(f32::INFINITY, f32::min)
            });
            let floor_db = below.max(above).min(levels_db[hump.top]);
            let is_on = |index: &usize| {
                levels_db[*index]
                    > floor_db
                        + (UPRIGHT_END_RISE_DB + min_prominence_db / 2.0)
                            .min((levels_db[hump.top] - floor_db) / 2.0)
            };
            let near = || {
                hump.steps.clone().filter(|index| {
                    index.abs_diff(hump.top) <= reach
                        && levels_db[*index]
                            >= (floor_db + UPRIGHT_PEAK_RISE_DB).min(levels_db[hump.top])
                })
            };
            let first = (hump.steps.start..=near().next()?)
                .rev()
                .take_while(is_on)
                .last()?;
            let last = (near().next_back()?..hump.steps.end)
                .take_while(is_on)
                .last()?;
            let powers: Vec<f64> = levels_db[first..=last]
                .iter()
                .map(|&db| (to_power(db.into()) - to_power(floor_db.into())).max(0.0))
                .collect();
            let top = (first..=last)
                .filter(|&column| levels_db[column] >= levels_db[hump.top] - UPRIGHT_TOP_DB);
            let residuals = top
                .map(|column| {
                    self.model
                        .column(column)
                        .map(|(cell, lines)| decibels(cell / (lines + background[column])))
                        .enumerate()
                        .collect()
                })
                .collect();
            self.line(0, axis[first], &powers, &residuals)
        };
        self.split(&levels_db, self.sizes.carrier, min_prominence_db)
            .into_iter()
            .filter_map(line)
            .collect()
    }
}
