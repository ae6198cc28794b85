//! One sweep around a frequency, and the tone that it shows there.

use super::{
    Result, Station,
    monitor::{Measurement, bin_hz, centroid_hz},
};
use crate::{
    bench::Setup,
    data::{Trace, index_range},
    instruments::Detector,
    run::Reading,
    units::{Quantity, to_power},
};

/// Why a reading is taken.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Aim {
    /// For its level. If the tone that is meant has moved away, the level is marked as uncertain.
    Level,
    /// As a step of a search, which may well find nothing.
    Search,
    /// Only to see whether a tone that was strong is still there.
    Glance,
}

const POINTS: usize = 201;
const LEAST_HALF_SPAN_HZ: f64 = 50.0;
/// A narrow sweep goes at least this many RBW to each side, and one RBW beyond the search.
const LEAST_HALF_SPAN_RBW: f64 = 4.0;
/// Its floor is taken further than this many RBW from the tone, where the filter is 48 dB down.
const FILTER_REACH_RBW: f64 = 2.0;
/// The filter's top is flat within 0.12 dB over this many RBW to each side.
const FLAT_TOP_RBW: f64 = 0.1;
/// The top is looked for in the mean over this many RBW to each side.
const SMOOTHING_RBW: f64 = 0.4;
/// Less than this over the floor, in dB, noise matters more than the filter's exact shape. The level
/// is then taken from all of that mean.
const WEAK_DB: f64 = 30.0;
/// A Gaussian filter falls by this times x² at x RBW from its centre.
const FILTER_FALL_DB: f64 = 12.04;

/// Where a tone is looked for.
pub(super) struct Window<'a> {
    pub role: &'a str,
    pub hz: f64,
    pub search_hz: f64,
    pub rbw_hz: f64,
}

/// The highest point within the search.
pub(super) struct Found {
    pub trace: Trace,
    pub hz: f64,
    pub level: Quantity,
    /// As the analyzer has it.
    pub rbw_hz: f64,
}

impl Window<'_> {
    fn range_hz(&self) -> [f64; 2] {
        [self.hz - self.search_hz, self.hz + self.search_hz]
    }

    pub fn find_in(&self, trace: Trace) -> Result<Found> {
        let rbw_hz = trace.rbw_hz.unwrap_or(self.rbw_hz);
        let [low, high] = self.range_hz();
        let within = trace.slice(low, high)?;
        let hz = within.peak_frequency().value;
        let mut level = within.point(within.peak_index());
        // Still rising at the edge of the search, it is the skirt of a neighbour, or a tone that has drifted.
        let is_rising = trace.slice(hz - rbw_hz, hz + rbw_hz)?.peak().value > level.value + 1.0;
        if is_rising && !level.doubt.upper_bound {
            (level.doubt.upper_bound, level.doubt.lower_bound) = (true, true);
        }
        Ok(Found {
            trace,
            hz,
            level,
            rbw_hz,
        })
    }
}

impl Found {
    /// Minus infinity if no tone stands out.
    pub fn over_floor_db(&self) -> f64 {
        let floor = self
            .trace
            .floor_dbm
            .filter(|_| !self.level.doubt.upper_bound);
        floor.map_or(f64::NEG_INFINITY, |floor| self.level.value - floor)
    }

    /// The highest point of a weak tone is the one that noise has lifted most. The mean of the
    /// filter's top has no such bias. A product that does not have the filter's shape keeps its peak,
    /// and a carrier its mean: either lowers the attenuation.
    pub fn refine(&mut self, is_carrier: bool) {
        let (axis, levels, rbw) = (self.trace.frequencies(), self.trace.levels(), self.rbw_hz);
        if self.level.doubt.upper_bound || bin_hz(&self.trace) > FLAT_TOP_RBW * rbw {
            return;
        }
        let around = |hz: f64, reach: f64| index_range(axis, hz - reach * rbw, hz + reach * rbw);
        let mean = |index: usize, reach: f64| {
            let part = &levels[around(axis[index], reach)];
            part.iter().map(|&dbm| f64::from(dbm)).sum::<f64>() / part.len() as f64
        };
        let smoothed = around(self.hz, 1.0).map(|index| (index, mean(index, SMOOTHING_RBW)));
        let Some((top, _)) = smoothed.max_by(|a, b| a.1.total_cmp(&b.1)) else {
            return;
        };
        let is_weak = self.over_floor_db() < WEAK_DB;
        let points = around(
            axis[top],
            if is_weak { SMOOTHING_RBW } else { FLAT_TOP_RBW },
        );
        let half_bin = bin_hz(&self.trace) / 2.0;
        let corrected = points.clone().map(|index| {
            let distance = ((axis[index] - axis[top]).abs() - half_bin).max(0.0) / rbw;
            f64::from(levels[index]) + FILTER_FALL_DB * distance.powi(2)
        });
        let dbm = corrected.sum::<f64>() / points.len() as f64;
        // Noise beats with the tone: 4.34·√2 dB at equal powers.
        let scatter_db = 6.14 / to_power(self.over_floor_db()).sqrt();
        if is_carrier || self.level.value - dbm <= 0.1 + 4.0 * scatter_db {
            self.level.value = (dbm.min(self.level.value) * 1e3).round() / 1e3;
            self.hz = centroid_hz(&self.trace, top);
        }
    }
}

impl Station {
    pub(super) fn sweep_window(
        &self,
        window: &Window,
        half_span_hz: f64,
        setup: Setup,
        confirms: bool,
    ) -> Result<Trace> {
        // Only the reading itself needs a known path loss, and not the margins of its sweep.
        self.bench.file.loss_at(window.role, window.hz)?;
        let half_span = half_span_hz.max(LEAST_HALF_SPAN_HZ).ceil();
        let setup = Setup {
            start_hz: (window.hz - half_span).max(0.0),
            stop_hz: window.hz + half_span,
            points: POINTS,
            rbw_hz: Some(window.rbw_hz),
            detector: Detector::Peak,
            needs_path_loss: false,
            ..setup
        };
        self.sweep(window.role, &setup, Measurement::Narrow, confirms)
    }

    /// The narrowest sweep that shows the search and some floor beside it.
    pub(super) fn sweep_narrowly(
        &self,
        window: &Window,
        setup: Setup,
        confirms: bool,
    ) -> Result<Found> {
        let half_span = (window.search_hz + window.rbw_hz).max(LEAST_HALF_SPAN_RBW * window.rbw_hz);
        let first = window.find_in(self.sweep_window(window, half_span, setup, confirms)?)?;
        let mut trace = first.trace;
        trace.take_floor_beside(first.hz, FILTER_REACH_RBW * first.rbw_hz);
        window.find_in(trace)
    }

    pub(super) fn conclude_reading(
        &self,
        window: &Window,
        mut found: Found,
        aim: Aim,
    ) -> Result<Reading> {
        let is_empty = found.level.doubt.upper_bound;
        let remark = match aim {
            Aim::Level => {
                self.cause_of_miss(&mut found.trace, window.hz, window.range_hz(), is_empty)?
            }
            Aim::Search | Aim::Glance => None,
        };
        if remark.is_some() {
            found.level.doubt.upper_bound = true;
            found.level.doubt.lower_bound = true;
        }
        Ok(Reading {
            role: window.role.to_owned(),
            asked_hz: window.hz,
            found_hz: found.hz,
            resolution_hz: found.trace.peak_frequency().resolution,
            level: found.level,
            floor_dbm: found.trace.floor_dbm,
            rbw_hz: found.rbw_hz,
            remark,
        })
    }
}
