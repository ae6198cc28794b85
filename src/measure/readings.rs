//! Single traces, and the level at one frequency.

use super::{MeasureError, Result, Station};
use crate::{
    bench::Setup,
    data::Trace,
    instruments::Detector,
    run::{Event, Reading},
    units::Frequency,
};

/// For a reading when the script has set none. It resolves products 12.5 kHz from a carrier.
const READING_RBW: f64 = 1e3;
/// How far apart unlocked references put a tone, as a share of its frequency.
const REFERENCE_ERROR: f64 = 2e-6;

impl Station {
    pub fn trace(&self, role: &str) -> Result<Trace> {
        let trace = self.bench.sweep(role, &self.bench.setup(role)?)?;
        self.run.log(Event::Trace { role: role.to_owned(), trace: trace.clone() })?;
        Ok(trace)
    }

    /// The highest level within `search` of a frequency. The sweep is wider than that, so that
    /// it shows the floor too. The analyzer's own range is kept for its next trace.
    pub fn reading(&self, role: &str, hz: f64, search: Option<f64>) -> Result<Reading> {
        if !(hz > 0.0 && hz.is_finite()) || search.is_some_and(|search| !(search >= 0.0 && search.is_finite())) {
            return Err(MeasureError::Sweep(format!("{role}: cannot read a level at {}", Frequency(hz))));
        }
        let setup = self.bench.setup(role)?;
        let rbw = setup.rbw_hz.unwrap_or(READING_RBW);
        let search = search.unwrap_or(REFERENCE_ERROR * hz).max(rbw);
        let half_span = (2.0 * search).max(search + 10.0 * rbw).max(50.0).ceil();
        let setup = Setup {
            start_hz: (hz - half_span).max(0.0),
            stop_hz: hz + half_span,
            points: 201,
            rbw_hz: Some(rbw),
            vbw_hz: setup.vbw_hz.or(Some(rbw / 10.0)),
            detector: Detector::Peak,
            ..setup
        };
        let trace = self.bench.sweep(role, &setup)?;
        let near = trace.slice(hz - search, hz + search)?;
        let (top, mut level) = (near.peak_index(), near.peak());
        // Still rising at the edge of the search, it is the skirt of a neighbour, or a tone that has drifted.
        let (rbw_hz, found_hz) = (trace.rbw_hz.unwrap_or(rbw), near.frequencies()[top]);
        if trace.slice(found_hz - rbw_hz, found_hz + rbw_hz)?.peak().value > level.value + 1.0
            && !level.doubt.upper_bound
        {
            (level.doubt.upper_bound, level.doubt.lower_bound) = (true, true);
        }
        let reading =
            Reading { role: role.to_owned(), asked_hz: hz, found_hz, level, floor_dbm: trace.floor_dbm, rbw_hz };
        self.run.log(Event::Reading(reading.clone()))?;
        Ok(reading)
    }
}
