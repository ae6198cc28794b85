//! Finds the carrier and reads its whole power, whatever its modulation.

use super::{
    Result, Station,
    look::{HALF_SPAN_RBW, bin_hz, centroid_hz, quantile_dbm, window},
};
use crate::{
    bench::{Carrier, Setup, standard_bandwidth},
    data::{AverageType, Trace, center_of_power},
    instruments::Detector,
    measure::tolerances::{CARRIER_JUMP_PPM, CARRIER_OFFSET_PPM},
    units::{Frequency, to_power},
};

/// The carrier stands this far over the lowest fifth of a trace, in dB. Noise does not.
/// Its width is measured this far under its top.
const STANDS_OUT_DB: f64 = 20.0;
const FLOOR_SHARE: f64 = 0.2;
/// The search goes to this share of the nominal frequency, on each side.
const WIDEST_SEARCH: f64 = 0.1;
/// The narrowest RBW in which the width is measured, and the RBW in which a tone is then read.
const FINEST_RBW_HZ: f64 = 1e3;
pub(super) const TONE_RBW_HZ: f64 = 3e3;
/// A carrier that needs more RBW than this is read as the power in its channel.
const WIDEST_RBW_HZ: f64 = 1e6;
/// A carrier that is stated to be this wide is read so too, since it is likely to be OFDM.
const LEAST_CHANNEL_HZ: f64 = 100e3;
/// How much wider than its occupied bandwidth a carrier may be, 20 dB under its top. FM has the softer edges.
const WIDER_CHANNEL: f64 = 1.3;
const WIDER_NARROWBAND: f64 = 1.5;
/// With these, the power of a carrier that is like noise repeats within about 0.2 dB.
const CHANNEL_AVERAGES: u32 = 16;

/// How the whole of the carrier's power is read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    Tone,
    Modulated { rbw_hz: f64 },
    Channel { width_hz: f64 },
}

impl Shape {
    /// Nothing else can be told apart from the carrier within this distance of it.
    pub fn reach_hz(self) -> f64 {
        match self {
            Self::Tone => 0.0,
            Self::Modulated { rbw_hz } => rbw_hz / 2.0,
            Self::Channel { width_hz } => 0.6 * width_hz,
        }
    }

    /// The sweep that reads it, if it is within `search_hz` of `center_hz`.
    pub fn setup(self, center_hz: f64, search_hz: f64) -> Setup {
        let peak = |rbw: f64| window(center_hz, search_hz.max(HALF_SPAN_RBW * rbw), rbw);
        match self {
            Self::Tone => peak(TONE_RBW_HZ),
            Self::Modulated { rbw_hz } => Setup {
                vbw_hz: Some(standard_bandwidth(rbw_hz / 30.0)),
                ..peak(rbw_hz)
            },
            Self::Channel { width_hz } => Setup {
                detector: Detector::Sample,
                average_type: AverageType::Power,
                averages: CHANNEL_AVERAGES,
                ..window(center_hz, width_hz, standard_bandwidth(width_hz / 45.0))
            },
        }
    }
}

/// One reading of the carrier.
#[derive(Clone, Copy, Debug)]
pub(super) struct Track {
    pub shape: Shape,
    pub hz: f64,
    pub dbm: f64,
    /// How far the noise may have moved the level, in dB.
    pub scatter_db: f64,
    /// Where it was when it was last read with no interferer, which might pull it.
    pub free_hz: f64,
    /// Where it was at the start of the stretch.
    pub first_hz: f64,
}

impl Track {
    pub fn in_trace(trace: &Trace, shape: Shape, center_hz: f64) -> Option<Self> {
        let top = trace.peak_index();
        let (hz, dbm) = match shape {
            Shape::Channel { width_hz } => {
                let power =
                    trace.channel_power(center_hz - 0.6 * width_hz, center_hz + 0.6 * width_hz);
                (center_of_power_hz(trace), power.ok()?.value)
            }
            _ => (centroid_hz(trace, top), trace.peak().value),
        };
        let over_floor = trace.peak().value - quantile_dbm(trace, FLOOR_SHARE);
        // The noise voltage adds to the carrier's. Its peaks are about 10 dB over this floor.
        let scatter_db = 20.0 * (1.0 + to_power(10.0 - over_floor).sqrt()).log10();
        (over_floor >= STANDS_OUT_DB).then_some(Self {
            shape,
            hz,
            dbm,
            scatter_db,
            free_hz: hz,
            first_hz: hz,
        })
    }

    pub fn holds_level(&self, reference_dbm: f64, tolerance_db: f64) -> bool {
        (self.dbm - reference_dbm).abs() <= tolerance_db.max(self.scatter_db)
    }

    pub fn is_near(&self, hz: f64) -> bool {
        let resolution = (TONE_RBW_HZ / 3.0).max(self.shape.reach_hz() / 3.0);
        (self.hz - hz).abs() <= resolution.max(CARRIER_JUMP_PPM * 1e-6 * hz)
    }
}

/// Unlike the middle of its ends, this hardly moves when an interferer is in the next channel.
fn center_of_power_hz(trace: &Trace) -> f64 {
    let points = trace.frequencies().iter().zip(trace.levels());
    let points = points
        .filter(|(_, dbm)| dbm.is_finite())
        .map(|(&hz, &dbm)| (hz, to_power(dbm.into())));
    center_of_power(0.0, points).map_or(f64::NAN, f64::round)
}

/// The ends of the signal around the highest point. A modulated one has gaps of a few points.
fn occupied_hz(trace: &Trace) -> [f64; 2] {
    const LONGEST_GAP: usize = 4;
    let (levels, top) = (trace.levels(), trace.peak_index());
    let least = levels[top] - STANDS_OUT_DB as f32;
    let end = |outwards: &mut dyn Iterator<Item = usize>| {
        let mut end = top;
        for index in outwards.filter(|&index| levels[index] >= least) {
            if index.abs_diff(end) > LONGEST_GAP + 1 {
                break;
            }
            end = index;
        }
        trace.frequencies()[end]
    };
    [end(&mut (0..top).rev()), end(&mut (top..levels.len()))]
}

/// What a search found.
#[derive(Clone, Copy)]
pub(super) struct Found {
    pub track: Track,
    /// The level in the search's first sweep.
    pub first_dbm: f64,
}

impl Found {
    /// A tone may have fallen during the search. A modulated carrier's first level is only a peak.
    pub fn highest_dbm(self) -> f64 {
        match self.track.shape {
            Shape::Tone => self.first_dbm.max(self.track.dbm),
            _ => self.track.dbm,
        }
    }
}

impl Station {
    /// The first sweep that shows a signal, in a span that widens around the nominal frequency.
    /// A weak one is the carrier behind a notch filter, unless a wider span has one at full power.
    fn search_wide(&self, analyzer: &str, nominal: Carrier) -> Result<Option<Trace>> {
        let mut half_span = (1.25 * CARRIER_OFFSET_PPM * 1e-6 * nominal.frequency_hz).max(10e3);
        let widest = WIDEST_SEARCH * nominal.frequency_hz;
        let mut weak = None;
        loop {
            let setup = window(
                nominal.frequency_hz,
                half_span,
                standard_bandwidth(half_span / 30.0),
            );
            let Some(trace) = self.look(analyzer, &setup)? else {
                return Ok(weak);
            };
            let peak_dbm = trace.peak().value;
            if peak_dbm - quantile_dbm(&trace, FLOOR_SHARE) >= STANDS_OUT_DB {
                if peak_dbm >= nominal.power_dbm - STANDS_OUT_DB {
                    return Ok(Some(trace));
                }
                weak = weak.or(Some(trace));
            }
            if half_span >= widest {
                return Ok(weak);
            }
            half_span = widest.min(8.0 * half_span);
        }
    }

    /// The interferers must be off.
    pub(super) fn search_carrier(&self, analyzer: &str, nominal: Carrier) -> Result<Option<Found>> {
        let Some(mut trace) = self.search_wide(analyzer, nominal)? else {
            return Ok(None);
        };
        let first_dbm = trace.peak().value;
        let mut asked_rbw = f64::INFINITY;
        // The RBW is narrowed until the width is the signal's own, and not the filter's.
        let (center_hz, width_hz) = loop {
            let [low, high] = occupied_hz(&trace);
            let (center, width) = ((low + high) / 2.0, high - low);
            let rbw = trace.rbw_hz.unwrap_or(FINEST_RBW_HZ);
            asked_rbw = asked_rbw.min(rbw);
            if width >= 5.0 * rbw || asked_rbw <= FINEST_RBW_HZ {
                break (center, width - rbw);
            }
            asked_rbw = standard_bandwidth(asked_rbw / 10.0).max(FINEST_RBW_HZ);
            let setup = window(
                center,
                (0.6 * width + bin_hz(&trace)).max(10.0 * asked_rbw),
                asked_rbw,
            );
            let Some(narrower) = self.look(analyzer, &setup)? else {
                return Ok(None);
            };
            trace = narrower;
        };
        let stated_hz = self.bench.file.bandwidth_hz();
        let is_like_noise = stated_hz.is_some_and(|hz| hz >= LEAST_CHANNEL_HZ);
        if let Some(stated_hz) = stated_hz.filter(|hz| {
            width_hz
                > hz * if is_like_noise {
                    WIDER_CHANNEL
                } else {
                    WIDER_NARROWBAND
                } + 2.0 * FINEST_RBW_HZ
        }) {
            let reason = format!(
                "the carrier is about {} wide, and the bench file's `bandwidth` is {}: correct that, or switch the modulation to suit",
                Frequency((width_hz / 100.0).round() * 100.0),
                Frequency(stated_hz)
            );
            self.report_problem(
                super::CARRIER,
                "carrier is within its bandwidth".into(),
                reason,
            )?;
        }
        // The sidebands of FM by a tone lie far apart, and one of them may have passed for the whole carrier.
        let (center_hz, width_hz) = match stated_hz.filter(|hz| !is_like_noise && *hz > width_hz) {
            Some(stated_hz) => (center_of_power_hz(&trace), stated_hz),
            None => (center_hz, width_hz),
        };
        // The margin allows for a width that was read too narrow.
        let shape = match standard_bandwidth(1.3 * width_hz) {
            ..=TONE_RBW_HZ => Shape::Tone,
            rbw_hz @ ..=WIDEST_RBW_HZ if !is_like_noise => Shape::Modulated { rbw_hz },
            _ => Shape::Channel { width_hz },
        };
        let track = self.read_carrier(analyzer, shape, center_hz, 0.0)?;
        Ok(track.map(|track| Found { track, first_dbm }))
    }

    pub(super) fn read_carrier(
        &self,
        analyzer: &str,
        shape: Shape,
        hz: f64,
        search_hz: f64,
    ) -> Result<Option<Track>> {
        let trace = self.look(analyzer, &shape.setup(hz, search_hz))?;
        Ok(trace.and_then(|trace| Track::in_trace(&trace, shape, hz)))
    }
}
