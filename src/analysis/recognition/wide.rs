//! Recognition where the carrier is modulated, and so its lines are wider than the RBW.
//!
//! `model` finds the profile across the lines of each slope. `humps` splits a profile into lines
//! and sums the power of each. They are named like any other lines. Anomalies are looked for beside
//! them.

mod humps;
mod model;

use std::ops::Range;

use self::model::{PowerModel, SlopeProfile, scatter};
use super::{
    Options, Scene, emissions, noise,
    ridge::{Ridge, Strength, Width},
    stats::{median_of, median_step},
    surface::{MIN_COLUMNS, SHAPE_10_DB, Surface},
};
use crate::{
    data::{AverageType, Diagram, ends, index_range, nearest_index},
    units::{to_db, to_power},
};

/// The width of a line can be measured if the line is this far above the floor.
const MEASURABLE_RISE_DB: f32 = 18.0;
/// A line is wide if it has more than this many times the width of a tone.
const MIN_WIDE_TONES: f64 = 1.2;
/// A wide line must also be wider than this.
const MIN_WIDE_BINS: f64 = 2.9;
/// If the stated bandwidth is more than this, the carrier's products are wider than the RBW.
const MIN_STATED_RBWS: f64 = 0.3;
/// The floor under an upright line is the lowest level within this distance.
const FLOOR_REACH_CARRIER_WIDTHS: f64 = 5.0;
/// A line without a name is accepted only if this share of the rows shows it.
const UNNAMED_ROWS_SHARE: f64 = 0.25;
/// A wide line's centre is known to this share of its width.
const CENTER_ERROR_SHARE: f64 = 0.05;

/// A first profile is the median of at most this many rows.
const PROFILE_SAMPLE_ROWS: usize = 24;
/// A span with more bins than this for each column is too uneven for the model.
const MAX_BINS_PER_COLUMN: f64 = 1.5;
/// This quantile of the upright profile is taken as the floor.
const PROFILE_FLOOR_QUANTILE: f64 = 0.25;
/// For its width, a line ends where it is this near to the floor.
const LINE_END_ABOVE_FLOOR_DB: f32 = 6.0;
/// It also ends this far below its top.
const LINE_END_BELOW_TOP_DB: f32 = 60.0;
/// The carrier reaches to each side by at most the span divided by this.
const CARRIER_REACHES_PER_SPAN: usize = 5;
/// The interferer reaches to each side by at most the span divided by this.
const INTERFERER_REACHES_PER_SPAN: usize = 16;
/// The upper limit of the interferer's reach.
const MAX_INTERFERER_REACH_BINS: usize = 100;
/// The lower limit of an RBW that is estimated from the interferer's line.
const MIN_ESTIMATED_RBW_BINS: f64 = 0.5;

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

/// Anomalies are not looked for within this distance of a line.
const MASK_MARGIN_RBWS: f64 = 2.0;
/// That distance grows by this share of the line's extent.
const MASK_MARGIN_SHARE: f64 = 0.15;
/// For naming, the width of a line is the carrier's width divided by this.
const NAMING_WIDTHS_PER_CARRIER: f64 = 4.0;
/// A line without a name also needs this SNR.
const MIN_UNNAMED_SNR_DB: f64 = 3.0;

/// In hertz.
#[derive(Clone, Copy)]
struct Sizes {
    bin: f64,
    rbw: f64,
    /// By how many bins the detector widens a line: a peak detector by one, and the others not at
    /// all.
    smear: f64,
    carrier: f64,
    carrier_width: f64,
}

fn decibels(power: f32) -> f32 {
    to_db(power.into()) as f32
}

/// The median over some rows, at each bin from the frequency that `origin` gives for the row's f1.
fn profile(diagram: &Diagram, bin: f64, bins: Range<i64>, origin: impl Fn(f64) -> f64) -> Vec<f32> {
    let f1 = diagram.f1();
    let axis = diagram.columns();
    let [low, high] = ends(diagram.columns());
    let at = |step: i64| {
        let cell = |row: usize| {
            Some(origin(f1[row]) + step as f64 * bin)
                .filter(|hz| (low..=high).contains(hz))
                .map(|hz| diagram.row(row)[nearest_index(axis, hz)])
        };
        median_of(
            (0..f1.len())
                .step_by(f1.len() / PROFILE_SAMPLE_ROWS + 1)
                .filter_map(cell)
                .filter(|dbm| dbm.is_finite()),
        )
        .unwrap_or(f32::NEG_INFINITY)
    };
    bins.map(at).collect()
}

/// `None` if the carrier and the interferer are both tones.
fn sizes(diagram: &Diagram, options: &Options) -> Option<Sizes> {
    let axis = diagram.columns();
    let bin = median_step(diagram.columns())?;
    let bins = ((ends(axis)[1] - axis[0]) / bin).round();
    let is_even = bins < MAX_BINS_PER_COLUMN * axis.len() as f64;
    if diagram.conditions.two_tone
        || diagram.is_sparse()
        || !is_even
        || diagram.f1().len() < 2 * model::MIN_STEP_ROWS
        || axis.len() < MIN_COLUMNS
    {
        return None;
    }
    let upright = profile(diagram, bin, 0..bins as i64 + 1, |_| axis[0]);
    let floor = super::stats::quantile(&mut upright.clone(), PROFILE_FLOOR_QUANTILE)?;
    let width = |levels: &[f32], reach: usize| {
        let top = (0..levels.len())
            .max_by(|&a, &b| levels[a].total_cmp(&levels[b]))
            .filter(|&top| levels[top] > floor + MEASURABLE_RISE_DB)?;
        // A spur may be nearly as high as the carrier, but the level falls to the floor between
        // them.
        let length = |side: &mut dyn Iterator<Item = &f32>| {
            side.take_while(|&&db| {
                db > (floor + LINE_END_ABOVE_FLOOR_DB).max(levels[top] - LINE_END_BELOW_TOP_DB)
            })
            .count()
        };
        let reach = length(&mut levels[..top].iter().rev())
            .max(length(&mut levels[top..].iter()))
            .min(reach);
        Some((top, humps::width_at_top(levels, top, reach)? * bin))
    };
    let (top, seen) = width(&upright, axis.len() / CARRIER_REACHES_PER_SPAN)?;
    let reach = (axis.len() / INTERFERER_REACHES_PER_SPAN).min(MAX_INTERFERER_REACH_BINS) as i64;
    let interferer = width(
        &profile(diagram, bin, -reach..reach + 1, |f1| f1),
        reach as usize,
    )
    .map(|(_, hz)| hz);
    let by_rbw = diagram.conditions.rbw_hz.map(|rbw| SHAPE_10_DB * rbw + bin);
    let tone = by_rbw.into_iter().chain(interferer).reduce(f64::min)?;
    // Without a stated RBW, the interferer's line stands for the filter and the detector together.
    let rbw = diagram
        .conditions
        .rbw_hz
        .unwrap_or((tone / SHAPE_10_DB).max(MIN_ESTIMATED_RBW_BINS * bin));
    let smear = match diagram.conditions.average_type {
        AverageType::Log => ((tone - SHAPE_10_DB * rbw) / bin).clamp(0.0, 1.0),
        AverageType::Power => 0.0,
    };
    let is_wide =
        |hz: f64| hz > MIN_WIDE_TONES * tone.max(SHAPE_10_DB * rbw) && hz > MIN_WIDE_BINS * bin;
    let stated = options
        .bandwidth_hz
        .filter(|hz| *hz > MIN_STATED_RBWS * rbw);
    let sizes = Sizes {
        bin,
        rbw,
        smear,
        carrier: axis[0] + top as f64 * bin,
        carrier_width: seen.max(interferer.unwrap_or(0.0)),
    };
    (stated.is_some() || is_wide(seen) || interferer.is_some_and(is_wide)).then_some(sizes)
}

/// A line before it is named.
struct WideLine {
    z1: i32,
    /// The offsets that it covers.
    extent_hz: [f64; 2],
    center_hz: f64,
    rows: Range<usize>,
    count: usize,
    strength: Strength,
}

/// For each step, the rows that show it, with their level above the model in dB.
type Residuals = Vec<Vec<(usize, f32)>>;

struct Reader<'a> {
    model: &'a PowerModel<'a>,
    sizes: Sizes,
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
            super::stats::mean(near)?.into()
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

    fn slanting(&self, slope_profile: &SlopeProfile) -> Vec<WideLine> {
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

    fn upright(&self) -> Vec<WideLine> {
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

/// The diagram with these lines and a margin around them taken out.
fn without(diagram: &Diagram, lines: &[WideLine], rbw: f64) -> Diagram {
    let mut rest = diagram.clone();
    rest.conditions.rbw_hz = Some(rbw);
    for (line, (row, &f1)) in lines
        .iter()
        .flat_map(|line| diagram.f1().iter().enumerate().map(move |row| (line, row)))
    {
        let margin =
            MASK_MARGIN_RBWS * rbw + MASK_MARGIN_SHARE * (line.extent_hz[1] - line.extent_hz[0]);
        let [low, high] = line.extent_hz.map(|hz| f64::from(line.z1) * f1 + hz);
        index_range(diagram.columns(), low - margin, high + margin)
            .for_each(|column| rest.set((row, column), f32::NAN));
    }
    rest
}

/// `None` if the diagram's lines are tones.
pub fn scene<'a>(diagram: &'a Diagram, options: &Options) -> Option<Scene<'a>> {
    let sizes = sizes(diagram, options)?;
    let mut model = PowerModel::new(diagram, sizes.bin, options.max_order);
    model.fit();
    let reader = Reader {
        model: &model,
        sizes,
    };
    let mut lines = reader.upright();
    lines.extend(
        model
            .profiles
            .iter()
            .flat_map(|slope_profile| reader.slanting(slope_profile)),
    );
    let mut surface = Surface::of_peaks(
        diagram,
        sizes
            .rbw
            .max(sizes.carrier_width / NAMING_WIDTHS_PER_CARRIER),
    );
    let ridge = |line: &WideLine| {
        let sigma = (CENTER_ERROR_SHARE * line.strength.width.map_or(0.0, |width| width.hz))
            .max(sizes.bin / 2.0);
        Ridge::of_profile(
            &surface,
            line.z1,
            (line.center_hz, sigma),
            line.rows.clone(),
            line.strength,
        )
    };
    let solver = emissions::identify(
        &surface,
        &lines.iter().map(ridge).collect::<Vec<_>>(),
        options,
    );
    // A patch of noise in a corner of the diagram also lies along some line.
    let is_long = |line: &WideLine| {
        line.count as f64
            >= UNNAMED_ROWS_SHARE * diagram.f1().len().min(model::MAX_MODEL_ROWS) as f64
            && line.strength.snr_db > Some(MIN_UNNAMED_SNR_DB)
    };
    lines.retain(|line| solver.explain(&surface, &ridge(line)).is_some() || is_long(line));
    let ridges = lines.iter().map(ridge).collect();
    let rest = without(diagram, &lines, sizes.rbw);
    let (anomalies, spots) = Scene::of_tones(&rest, options)
        .map(|scene| (scene.anomalies, scene.spots))
        .unwrap_or_default();
    surface.plain_floor_dbm = Some(decibels(model.floor()));
    Some(Scene {
        surface,
        ridges,
        solver,
        anomalies,
        spots,
        stray_peaks: None,
    })
}
