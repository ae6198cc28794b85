//! Single traces, and the level at one frequency.

use super::{MeasureError, Result, Station};
use crate::{
    bench::Setup,
    data::Trace,
    instruments::Detector,
    run::{Event, Reading},
    units::{Doubt, Frequency, Quantity},
};

/// For a reading when the script has set none. It resolves products 12.5 kHz from a carrier.
const READING_RBW: f64 = 1e3;
/// How far apart unlocked references put a tone, as a share of its frequency.
const REFERENCE_ERROR: f64 = 2e-6;
/// A ninth-order product moves this many times as far as the carrier does.
const PRODUCT_ERROR: f64 = 5.0;

impl Station {
    /// One trace, once the generators are seen to have stayed on through it.
    pub(super) fn sweep(&self, role: &str, setup: &Setup) -> Result<Trace> {
        let sweep = || {
            self.bench
                .sweep(role, setup, || self.bench.confirm_sources(None))
        };
        Ok(self.bench.persevere(&self.roles_measuring(role), sweep)?)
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
        let trace = recalled.map_or_else(|| self.sweep(role, &self.bench.setup(role)?), Ok)?;
        self.run.log(Event::Trace {
            role: role.to_owned(),
            trace: trace.clone(),
        })?;
        Ok(trace)
    }

    /// The highest level within `search` of a frequency. The sweep is wider than that, so that
    /// it shows the floor too. The analyzer's own range is kept for its next trace.
    pub fn reading(&self, role: &str, hz: f64, search: Option<f64>) -> Result<Reading> {
        if !(hz > 0.0 && hz.is_finite())
            || search.is_some_and(|search| !(search >= 0.0 && search.is_finite()))
        {
            return Err(MeasureError::Sweep(format!(
                "{role}: cannot read a level at {}",
                Frequency(hz)
            )));
        }
        let pick = |event: &Event| match event {
            Event::Reading(reading) if reading.role == role && reading.asked_hz == hz => {
                Some(reading.clone())
            }
            _ => None,
        };
        let reading = self
            .recall(&format!("a reading at {hz} Hz"), pick)?
            .map_or_else(|| self.read(role, hz, search), Ok)?;
        self.run.log(Event::Reading(reading.clone()))?;
        Ok(reading)
    }

    fn read(&self, role: &str, hz: f64, search: Option<f64>) -> Result<Reading> {
        let setup = self.bench.setup(role)?;
        let rbw = setup.rbw_hz.unwrap_or(READING_RBW);
        let (near, far) = search.map_or(
            (REFERENCE_ERROR * hz, PRODUCT_ERROR * REFERENCE_ERROR * hz),
            |search| (search, search),
        );
        let near = near.max(rbw);
        let half_span = (2.0 * near)
            .max(far.max(near) + 10.0 * rbw)
            .max(50.0)
            .ceil();
        let setup = Setup {
            start_hz: (hz - half_span).max(0.0),
            stop_hz: hz + half_span,
            points: 201,
            rbw_hz: Some(rbw),
            vbw_hz: setup.vbw_hz.or(Some(rbw / 10.0)),
            detector: Detector::Peak,
            ..setup
        };
        let trace = self.sweep(role, &setup)?;
        let rbw_hz = trace.rbw_hz.unwrap_or(rbw);
        let within = trace.slice(hz - near, hz + near)?;
        let (found_hz, mut level) = (within.peak_frequency().value, within.peak());
        // Still rising at the edge of the search, it is the skirt of a neighbour, or a tone that has drifted.
        if trace
            .slice(found_hz - rbw_hz, found_hz + rbw_hz)?
            .peak()
            .value
            > level.value + 1.0
            && !level.doubt.upper_bound
        {
            (level.doubt.upper_bound, level.doubt.lower_bound) = (true, true);
        }
        if level.doubt.upper_bound && far > near {
            level = self.stray(
                &trace.slice(hz - far, hz + far)?,
                near + 4.0 * rbw_hz,
                level,
            );
        }
        let resolution_hz = trace.peak_frequency().resolution;
        Ok(Reading {
            role: role.to_owned(),
            asked_hz: hz,
            found_hz,
            resolution_hz,
            level,
            floor_dbm: trace.floor_dbm,
            rbw_hz,
        })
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
            .chain(
                self.bench
                    .file
                    .transmitter()
                    .ok()
                    .map(|transmitter| transmitter.frequency.0),
            )
            .collect();
        let points = around
            .frequencies()
            .iter()
            .zip(around.levels())
            .filter(|(hz, _)| sources.iter().all(|source| (*hz - source).abs() > reach));
        let highest = points
            .map(|(_, &dbm)| around.reading(dbm))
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
