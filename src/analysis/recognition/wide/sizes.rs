//! Decides whether the lines of a diagram are wide, and measures the carrier and the filter.

use std::ops::Range;

use super::{humps, model};
use crate::{
    analysis::{
        recognition::{
            Options,
            surface::{MIN_COLUMNS, SHAPE_10_DB},
        },
        stats::{median_of, median_step, quantile},
    },
    data::{AverageType, Diagram, center_of_power, ends, index_range, nearest_index},
    units::to_power,
};

/// The width of a line can be measured if the line is this far above the floor.
const MEASURABLE_RISE_DB: f32 = 18.0;
/// A line is wide if it has more than this many times the width of a tone.
const MIN_WIDE_TONES: f64 = 1.2;
/// A wide line must also be wider than this.
const MIN_WIDE_BINS: f64 = 2.9;
/// If the stated bandwidth is more than this, the carrier's products are wider than the RBW.
const MIN_STATED_RBWS: f64 = 0.3;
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
/// A pulled carrier is followed from row to row within this many of its apparent widths.
const FOLLOWED_WIDTHS: f64 = 3.0;
/// The lower limit of an RBW that is estimated from the interferer's line.
const MIN_ESTIMATED_RBW_BINS: f64 = 0.5;

/// The widths that describe a diagram of wide lines, in hertz.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub bin: f64,
    pub rbw: f64,
    /// By how many bins the detector widens a line: a peak detector by one, and the others not at
    /// all.
    pub smear: f64,
    pub carrier: f64,
    pub carrier_width: f64,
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

/// The centre of the power within `reach_hz` of `hz`, in the row of this f1.
fn centroid_hz(diagram: &Diagram, f1: f64, hz: f64, reach_hz: f64) -> f64 {
    let axis = diagram.columns();
    let row = diagram.row(nearest_index(diagram.f1(), f1));
    let points = index_range(axis, hz - reach_hz, hz + reach_hz)
        .filter(|&column| row[column].is_finite())
        .map(|column| (axis[column], to_power(row[column].into())));
    center_of_power(hz, points).unwrap_or(hz)
}

/// `None` if the carrier and the interferer are both tones.
pub fn sizes(diagram: &Diagram, options: &Options) -> Option<Sizes> {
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
    let floor = quantile(&mut upright.clone(), PROFILE_FLOOR_QUANTILE)?;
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
    // A tone that the interferer pulls about looks wide too, until the rows are lined up on it.
    let is_wide_in_each_row = || {
        let reach_hz = FOLLOWED_WIDTHS * seen;
        let bins = (reach_hz / bin).ceil() as i64;
        let centre = |f1| centroid_hz(diagram, f1, sizes.carrier, reach_hz);
        let lined_up = profile(diagram, bin, -bins..bins + 1, centre);
        width(&lined_up, bins as usize).is_none_or(|(_, hz)| is_wide(hz))
    };
    let is_modulated = is_wide(seen) && is_wide_in_each_row();
    (stated.is_some() || is_modulated || interferer.is_some_and(is_wide)).then_some(sizes)
}
