//! The monitor's own sweeps. They are in the traffic, but not in the journal.

use super::{MeasureError, Result, Station};
use crate::{
    bench::{BenchError, Setup},
    data::{Trace, center_of_power},
    instruments::Problem,
    units::to_power,
};

const POINTS: usize = 201;
/// A look at a tone goes this many RBW to each side.
pub(super) const HALF_SPAN_RBW: f64 = 4.0;
/// A peak's frequency is the centre of the power within this many dB of its top.
const CENTROID_DB: f32 = 10.0;

/// A sweep of `center_hz` ± `half_span_hz`. The attenuator is set for the transmitter's power.
pub(super) fn window(center_hz: f64, half_span_hz: f64, rbw_hz: f64) -> Setup {
    Setup {
        start_hz: (center_hz - half_span_hz).round().max(0.0),
        stop_hz: (center_hz + half_span_hz).round(),
        points: POINTS,
        rbw_hz: Some(rbw_hz),
        needs_path_loss: false,
        ..Setup::initial(None)
    }
}

/// The level under which this share of the points lies.
pub(super) fn quantile_dbm(trace: &Trace, share: f64) -> f64 {
    let mut levels: Vec<f32> = trace
        .levels()
        .iter()
        .copied()
        .filter(|dbm| dbm.is_finite())
        .collect();
    levels.sort_by(f32::total_cmp);
    levels
        .get((share * levels.len() as f64) as usize)
        .map_or(f64::NAN, |&dbm| dbm.into())
}

pub(in crate::measure) fn bin_hz(trace: &Trace) -> f64 {
    let [first, last] = crate::data::ends(trace.frequencies());
    (last - first) / (trace.frequencies().len().max(2) - 1) as f64
}

/// The highest level from `low` to `high`, with the next point on each side.
pub(super) fn highest_dbm(trace: &Trace, low_hz: f64, high_hz: f64) -> f64 {
    let bin = bin_hz(trace);
    let range = crate::data::index_range(trace.frequencies(), low_hz - bin, high_hz + bin);
    trace.levels()[range]
        .iter()
        .copied()
        .fold(f32::NEG_INFINITY, f32::max)
        .into()
}

/// The frequency of the peak whose top is at `top`.
pub(in crate::measure) fn centroid_hz(trace: &Trace, top: usize) -> f64 {
    let (levels, frequencies) = (trace.levels(), trace.frequencies());
    let is_near_top = |index: &usize| levels[*index] >= levels[top] - CENTROID_DB;
    let below = (0..top).rev().take_while(is_near_top);
    let above = (top..levels.len()).take_while(is_near_top);
    let power = |index: usize| to_power(f64::from(levels[index] - levels[top]));
    let points = below
        .chain(above)
        .map(|index| (frequencies[index], power(index)));
    center_of_power(frequencies[top], points).map_or(frequencies[top], f64::round)
}

impl Station {
    /// One sweep, after a rest if the key-down time requires one. `None` if the analyzer refuses
    /// it, as it does outside its frequency range.
    pub(super) fn look(&self, analyzer: &str, setup: &Setup) -> Result<Option<Trace>> {
        if self.bench.file.duty_cycle().is_some() {
            self.monitor().borrowed = Some(analyzer.to_owned());
            let seconds = self
                .bench
                .sweep_seconds(analyzer, setup)
                .map_err(MeasureError::from);
            let Some(seconds) = unless_refused(analyzer, seconds)? else {
                return Ok(None);
            };
            self.rest_if_needed(seconds)?;
        }
        self.look_now(analyzer, setup)
    }

    /// As `look`, with no rest before it: a rest would hide that the transmitter has timed out.
    pub(super) fn look_now(&self, analyzer: &str, setup: &Setup) -> Result<Option<Trace>> {
        self.monitor().borrowed = Some(analyzer.to_owned());
        let sweep = || self.bench.sweep(analyzer, setup, || Ok(()));
        let trace = self
            .bench
            .with_retries(&self.roles_measuring(analyzer), sweep);
        unless_refused(analyzer, trace.map_err(MeasureError::from))
    }

    /// Does `work` while these generators are off. After an error they stay off.
    pub(super) fn without<T>(&self, roles: &[&str], work: impl FnOnce() -> Result<T>) -> Result<T> {
        if roles.is_empty() {
            return work();
        }
        // Switching a generator on again may reset a trip, which has to be seen first.
        let confirm = || {
            self.bench
                .confirm_some_sources(|role| roles.contains(&role), None)
        };
        self.bench.with_retries(roles, confirm)?;
        roles
            .iter()
            .try_for_each(|role| self.bench.switch(role, false))?;
        let outcome = work()?;
        roles
            .iter()
            .try_for_each(|role| self.bench.switch(role, true))?;
        Ok(outcome)
    }

    /// Gives the analyzer the script's settings again, for a person or a raw command to find there.
    /// Returns its role if the monitor had used it.
    pub fn return_analyzer(&self) -> Option<String> {
        let role = self.monitor().borrowed.take()?;
        // A setting that is wrong is reported when the script measures with it.
        let _ = self.bench.analyzer_settings(&role);
        Some(role)
    }

    pub(in crate::measure) fn note_analyzer_returned(&self, role: &str) {
        self.monitor().borrowed.take_if(|borrowed| borrowed == role);
    }
}

fn unless_refused<T>(analyzer: &str, outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(MeasureError::Bench(BenchError::Instrument(error)))
            if error.role == analyzer
                && matches!(
                    error.problem,
                    Problem::Reported(_) | Problem::ReadBack { .. }
                ) =>
        {
            tracing::debug!("the monitor's sweep was refused: {error}");
            Ok(None)
        }
        outcome => outcome.map(Some),
    }
}
