//! Single traces, and the level at one frequency.

use super::{
    MeasureError, Result, Station,
    monitor::Measurement,
    window::{Aim, Window},
};
use crate::{
    bench::Setup,
    data::Trace,
    run::{Event, Reading},
    units::{Doubt, Frequency, Quantity},
};

/// For a reading when the script has set none. It resolves products 12.5 kHz from a carrier.
const READING_RBW: f64 = 1e3;
/// How far apart unlocked references put a tone, as a share of its frequency.
const REFERENCE_ERROR: f64 = 2e-6;
/// A ninth-order product moves this many times as far as the carrier does.
const PRODUCT_ERROR: f64 = 5.0;

/// A quick sweep is enough for a level if the tone is this far over the floor, in dB. Noise then
/// moves it by less than 0.1 dB.
const CLEAR_FOR_LEVEL_DB: f64 = 40.0;
/// And for finding a tone.
const CLEAR_FOR_SEARCH_DB: f64 = 20.0;

pub(super) fn check_place(role: &str, hz: f64, search: Option<f64>) -> Result<()> {
    let is_sane = |search: f64| search >= 0.0 && search.is_finite();
    if hz > 0.0 && hz.is_finite() && search.is_none_or(is_sane) {
        return Ok(());
    }
    Err(MeasureError::Sweep(format!(
        "{role}: cannot read a level at {}",
        Frequency(hz)
    )))
}

impl Station {
    /// One trace. With `confirms`, the generators are seen to have stayed on through it.
    pub(super) fn sweep(
        &self,
        role: &str,
        setup: &Setup,
        kind: Measurement,
        confirms: bool,
    ) -> Result<Trace> {
        self.watch(role, self.bench.sweep_seconds(role, setup)?, kind)?;
        self.sweep_unwatched(role, setup, confirms)
    }

    pub(super) fn sweep_unwatched(
        &self,
        role: &str,
        setup: &Setup,
        confirms: bool,
    ) -> Result<Trace> {
        let confirm = || {
            if confirms {
                self.bench.confirm_sources(None)
            } else {
                Ok(())
            }
        };
        let sweep = || self.bench.sweep(role, setup, confirm);
        let trace = self
            .bench
            .with_retries(&self.roles_measuring(role), sweep)?;
        self.note_own_sweep(role, None);
        Ok(trace)
    }

    /// After a sweep for the script. `trace` is its setup, if the script asked for that very trace.
    pub(super) fn note_own_sweep(&self, role: &str, trace: Option<Setup>) {
        self.note_analyzer_returned(role);
        *self.last_trace.lock() = trace.map(|setup| (role.to_owned(), setup));
    }

    /// A raw command may put a marker on the script's last trace, which the monitor has since replaced.
    pub(super) fn show_last_trace_again(&self, role: &str) -> Result<()> {
        let last = self.last_trace.lock().clone();
        let returned = self.return_analyzer();
        if let Some((_, setup)) =
            last.filter(|(known, _)| known == role && returned.as_deref() == Some(role))
        {
            self.make_room(self.bench.sweep_seconds(role, &setup)?)?;
            self.sweep_unwatched(role, &setup, true)?;
            self.note_own_sweep(role, Some(setup));
        }
        Ok(())
    }

    /// The instruments that a measurement on this analyzer depends on.
    pub(super) fn roles_measuring<'a>(&'a self, analyzer: &'a str) -> Vec<&'a str> {
        self.bench
            .live_sources()
            .into_iter()
            .map(|(role, _)| role)
            .chain([analyzer])
            .collect()
    }

    pub fn trace(&self, role: &str) -> Result<Trace> {
        let recalled = self.recall("a trace", |event| {
            if let Event::Trace { trace, .. } = event {
                Some(trace.clone())
            } else {
                None
            }
        })?;
        let trace = recalled.map_or_else(|| self.take_trace(role), Ok)?;
        self.run.log(Event::Trace {
            role: role.to_owned(),
            trace: trace.clone(),
        })?;
        Ok(trace)
    }

    fn take_trace(&self, role: &str) -> Result<Trace> {
        let setup = self.bench.setup(role)?;
        let mut trace = self.sweep(role, &setup, Measurement::Wide, true)?;
        self.note_own_sweep(role, Some(setup));
        self.locate_tones_in(&mut trace)?;
        Ok(trace)
    }

    /// The highest level within `search` of a frequency. The sweep is wider than that, so that
    /// it shows the floor too. The analyzer's own range is kept for its next trace.
    pub fn reading(&self, role: &str, hz: f64, search: Option<f64>) -> Result<Reading> {
        self.reading_with(role, &self.bench.setup(role)?, hz, search, Aim::Level)
    }

    pub(super) fn reading_with(
        &self,
        role: &str,
        setup: &Setup,
        hz: f64,
        search: Option<f64>,
        aim: Aim,
    ) -> Result<Reading> {
        let recalled = self.recall_reading(role, hz, search)?;
        let reading = recalled.map_or_else(|| self.read(role, *setup, hz, search, aim), Ok)?;
        self.log_reading(reading)
    }

    /// Checks what is asked for, and returns the reading if it was taken before a break.
    pub(super) fn recall_reading(
        &self,
        role: &str,
        hz: f64,
        search: Option<f64>,
    ) -> Result<Option<Reading>> {
        let pick = |event: &Event| match event {
            Event::Reading(reading) if reading.role == role && reading.asked_hz == hz => {
                Some(reading.clone())
            }
            _ => None,
        };
        let within = search
            .map(|search| format!(" ± {search} Hz"))
            .unwrap_or_default();
        check_place(role, hz, search)?;
        self.recall(&format!("a reading at {hz} Hz{within}"), pick)
    }

    pub(super) fn log_reading(&self, reading: Reading) -> Result<Reading> {
        self.note_reading(&reading);
        self.run.log(Event::Reading(reading.clone()))?;
        Ok(reading)
    }

    /// A quick sweep first. Only if the tone is weak there, a wider and smoother one follows.
    fn read(
        &self,
        role: &str,
        setup: Setup,
        hz: f64,
        search: Option<f64>,
        aim: Aim,
    ) -> Result<Reading> {
        let rbw = setup.rbw_hz.unwrap_or(READING_RBW);
        let (near, far) = search.map_or(
            (REFERENCE_ERROR * hz, PRODUCT_ERROR * REFERENCE_ERROR * hz),
            |search| (search, search),
        );
        let window = Window {
            role,
            hz,
            search_hz: near.max(rbw),
            rbw_hz: rbw,
        };
        let (averages, clear_db) = match aim {
            Aim::Level => (setup.averages, CLEAR_FOR_LEVEL_DB),
            Aim::Search => (1, CLEAR_FOR_SEARCH_DB),
            Aim::Glance => (1, f64::NEG_INFINITY),
        };
        let quick = Setup { averages, ..setup };
        let mut found = self.sweep_narrowly(&window, quick, true)?;
        // The peak of a signal that is like noise needs the video filter, however strong it is.
        if found.over_floor_db() < clear_db || aim == Aim::Level && self.is_carrier_modulated() {
            let near = window.search_hz;
            let half_span = (2.0 * near).max(far.max(near) + 10.0 * rbw);
            let smooth = Setup {
                vbw_hz: setup.vbw_hz.or(Some(rbw / 10.0)),
                ..setup
            };
            found = window.find_in(self.sweep_window(&window, half_span, smooth, true)?)?;
            if found.level.doubt.upper_bound && far > near {
                let around = found.trace.slice(hz - far, hz + far)?;
                found.level = self.stray(&around, near + 4.0 * found.rbw_hz, found.level);
            }
        }
        self.conclude_reading(&window, found, aim)
    }

    /// With nothing where a product should be, a tone nearby may be that product, moved by a carrier
    /// that is a little off. Unless it is within `reach` of a source, it is then the upper bound.
    fn stray(&self, around: &Trace, reach: f64, level: Quantity) -> Quantity {
        let generators = self
            .bench
            .live_sources()
            .into_iter()
            .map(|(_, state)| state.frequency_hz);
        let sources: Vec<f64> = generators
            .chain(self.bench.carrier().map(|carrier| carrier.frequency_hz))
            .collect();
        let points = around
            .frequencies()
            .iter()
            .enumerate()
            .filter(|(_, hz)| sources.iter().all(|source| (*hz - source).abs() > reach));
        let highest = points
            .map(|(index, _)| around.point(index))
            .max_by(|a, b| a.value.total_cmp(&b.value));
        let stray = highest
            .filter(|highest| !highest.doubt.upper_bound && highest.value > level.value + 1.0);
        stray.map_or(level, |stray| {
            stray.with_doubt(Doubt {
                upper_bound: true,
                ..stray.doubt
            })
        })
    }
}
