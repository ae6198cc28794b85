//! Sweeps for mean powers: in channels, along a mask, and of a modulated product.

use super::{MeasureError, Result, Station};
use crate::{
    analysis::spectrum::{Channel, Segment, Spectrum},
    bench::{BenchError, Setup, standard_bandwidth},
    data::{AverageType, Trace},
    instruments::{Detector, Problem},
    units::{Frequency, Quantity},
};

/// A second sweep with this much more attenuation, in dB, tells the analyzer's noise.
const NOISE_STEP_DB: f64 = 10.0;
/// A sweep goes this many RBW beyond what is summed.
const MARGIN_RBW: f64 = 2.0;
/// With this, the RBW is at most a fifth of the gap between two channels.
const WIDTH_OVER_GUARD: f64 = 12.0;
const LEAST_POINTS: usize = 101;

/// How finely and how often a kind of measurement sweeps.
#[derive(Clone, Copy)]
struct Method {
    /// The RBW is at most the width that is measured over this.
    width_over_rbw: f64,
    points_per_rbw: f64,
    averages: u32,
}

/// A channel's power repeats within 0.05 dB, and the filter's flank stays within a guard band of 5 %.
const CHANNEL: Method = Method {
    width_over_rbw: 60.0,
    points_per_rbw: 2.0,
    averages: 80,
};
const OCCUPIED: Method = Method {
    averages: 20,
    ..CHANNEL
};
/// A signal like noise repeats within 0.4 dB in each measurement bandwidth.
const MASK: Method = Method {
    width_over_rbw: 10.0,
    points_per_rbw: 2.0,
    averages: 5,
};
/// The RBW is the measurement bandwidth. A tone between two points reads 0.25 dB low at most.
const SEARCH: Method = Method {
    width_over_rbw: 1.0,
    points_per_rbw: 4.0,
    averages: 10,
};
const PRODUCT: Method = Method {
    width_over_rbw: 8.0,
    points_per_rbw: 3.0,
    averages: 16,
};
/// A product's sweep is this many times as wide as the product, so that it shows the floor beside it.
const PRODUCT_SPAN: f64 = 2.0;

/// The most of 1, 3, 10, … Hz that is no more than `hz`.
fn bandwidth_under(hz: f64) -> f64 {
    let above = standard_bandwidth(hz);
    if above > hz {
        standard_bandwidth(above / 3.5)
    } else {
        above
    }
}

#[derive(Clone, Copy)]
struct Sweep {
    range_hz: [f64; 2],
    width_hz: f64,
    method: Method,
}

/// A modulated product, or the carrier.
pub struct Band {
    pub center_hz: f64,
    pub level: Quantity,
    pub floor_dbm: f64,
}

pub struct MeasuredSegment {
    /// Of the segment that it is a part of.
    pub index: usize,
    pub segment: Segment,
    pub points: Vec<(f64, Quantity)>,
}

impl Station {
    /// The RMS detector, or samples on an analyzer that has none. The script's own attenuation holds.
    fn power_setup(
        &self,
        role: &str,
        Sweep {
            range_hz: [low, high],
            width_hz,
            method,
        }: Sweep,
    ) -> Result<Setup> {
        if !(width_hz > 0.0 && 0.0 <= low && low <= high) {
            let (low, high, width) = (Frequency(low), Frequency(high), Frequency(width_hz));
            return Err(MeasureError::Sweep(format!(
                "{role}: cannot measure in {width} from {low} to {high}"
            )));
        }
        let own = self.bench.setup(role)?;
        let rbw_hz = if method.width_over_rbw > 1.0 {
            bandwidth_under(width_hz / method.width_over_rbw)
        } else {
            width_hz
        };
        // Only what is measured needs a known path loss, and not the margins.
        self.bench
            .file
            .loss_at(role, low)
            .and(self.bench.file.loss_at(role, high))?;
        let margin_hz = if method.width_over_rbw > 1.0 {
            MARGIN_RBW * rbw_hz
        } else {
            0.0
        };
        let [start_hz, stop_hz] = [
            (low - margin_hz).max(0.0).floor(),
            (high + margin_hz).max(low + rbw_hz).ceil(),
        ];
        let setup = Setup {
            start_hz,
            stop_hz,
            points: (((stop_hz - start_hz) / rbw_hz * method.points_per_rbw)
                .ceil()
                .min(1e9) as usize
                + 1)
            .max(LEAST_POINTS),
            rbw_hz: Some(rbw_hz),
            vbw_hz: Some(standard_bandwidth(3.0 * rbw_hz).min(1e6_f64.max(rbw_hz))),
            detector: Detector::Rms,
            averages: method.averages,
            average_type: AverageType::Power,
            attenuation_db: own
                .attenuation_db
                .or(self.bench.least_attenuation_db(role, &own)?),
            max_hold: 1,
            sweep_time_s: None,
            rbw_is_users: false,
            needs_path_loss: false,
            ..own
        };
        if self.takes_setup(role, &setup)? {
            return Ok(setup);
        }
        Ok(Setup {
            detector: Detector::Sample,
            averages: 2 * method.averages,
            ..setup
        })
    }

    pub fn takes_setup(&self, role: &str, setup: &Setup) -> Result<bool> {
        match self.bench.apply(role, setup) {
            Err(BenchError::Instrument(error))
                if matches!(
                    error.problem,
                    Problem::Unsupported(_) | Problem::Reported(_) | Problem::ReadBack { .. }
                ) =>
            {
                Ok(false)
            }
            outcome => Ok(outcome.map(|_| true)?),
        }
    }

    /// The trace, and the attenuation that it was taken with. The script's settings come back.
    fn trace_with(&self, role: &str, setup: Setup) -> Result<(Trace, f64)> {
        let own = self.bench.setup(role)?;
        self.bench.set_setup(role, setup)?;
        let outcome = self
            .bench
            .analyzer_settings(role)
            .map_err(MeasureError::from)
            .and_then(|settings| Ok((self.trace(role)?, settings.attenuation_db)));
        self.bench.set_setup(role, own)?;
        outcome
    }

    /// The attenuator wears, so it is switched once for all the sweeps.
    fn spectra(&self, role: &str, sweeps: &[Sweep]) -> Result<Vec<Spectrum>> {
        let mut firsts = Vec::new();
        for &sweep in sweeps {
            let setup = self.power_setup(role, sweep)?;
            firsts.push((setup, self.trace_with(role, setup)?));
        }
        let spectrum = |(setup, (trace, attenuation_db)): (Setup, (Trace, f64))| {
            let wanted_db = attenuation_db + NOISE_STEP_DB;
            if wanted_db > self.bench.most_attenuation_db(role)? {
                return Ok(Spectrum::new(trace, None));
            }
            let more = Setup {
                attenuation_db: Some(wanted_db),
                averages: setup.averages.div_ceil(5),
                ..setup
            };
            let (attenuated, actual_db) = self.trace_with(role, more)?;
            let step_db = actual_db - attenuation_db;
            Ok(Spectrum::new(
                trace,
                Some((&attenuated, step_db)).filter(|_| step_db >= NOISE_STEP_DB / 2.0),
            ))
        };
        firsts.into_iter().map(spectrum).collect()
    }

    fn spectrum(&self, role: &str, sweep: Sweep) -> Result<Spectrum> {
        Ok(self.spectra(role, &[sweep])?.remove(0))
    }

    /// One spectrum that covers all these channels. The first is the carrier's.
    pub fn channels(&self, role: &str, channels: &[Channel]) -> Result<Spectrum> {
        let least = |of: fn(&Channel) -> f64| channels.iter().map(of).fold(f64::INFINITY, f64::min);
        let range_hz = [
            least(|channel| channel.edges_hz()[0]),
            -least(|channel| -channel.edges_hz()[1]),
        ];
        // NR's guard bands are narrow, and the RBW's flank has to stay within them.
        let width_hz = least(|channel| channel.width_hz);
        let gap = |channel: &Channel| {
            (channel.center_hz - channels[0].center_hz).abs()
                - (channel.width_hz + channels[0].width_hz) / 2.0
        };
        let guard_hz = channels
            .iter()
            .map(gap)
            .filter(|hz| *hz > 0.0)
            .fold(f64::INFINITY, f64::min);
        self.spectrum(
            role,
            Sweep {
                range_hz,
                width_hz: (WIDTH_OVER_GUARD * guard_hz)
                    .max(width_hz / 10.0)
                    .min(width_hz),
                method: CHANNEL,
            },
        )
    }

    /// For a signal that occupies from a fifth to half of the span.
    pub fn occupied_spectrum(&self, role: &str, span: Channel) -> Result<Spectrum> {
        self.spectrum(
            role,
            Sweep {
                range_hz: span.edges_hz(),
                width_hz: span.width_hz / 3.0,
                method: OCCUPIED,
            },
        )
    }

    /// With `is_summed`, each measurement bandwidth is summed from a narrower RBW, as is needed beside a carrier.
    pub fn segments(
        &self,
        role: &str,
        parts: Vec<(usize, Segment)>,
        is_summed: bool,
    ) -> Result<Vec<MeasuredSegment>> {
        let sweep = |(
            _,
            Segment {
                range_hz: [low, high],
                width_hz,
                ..
            },
        ): &(usize, Segment)| {
            // Few analyzers have an RBW other than these.
            let is_summed = is_summed || standard_bandwidth(*width_hz) != *width_hz;
            let half = if is_summed { width_hz / 2.0 } else { 0.0 };
            Sweep {
                range_hz: [low - half, high + half],
                width_hz: *width_hz,
                method: if is_summed { MASK } else { SEARCH },
            }
        };
        let spectra = self.spectra(role, &parts.iter().map(sweep).collect::<Vec<_>>())?;
        let measured =
            |((index, segment), spectrum): ((usize, Segment), Spectrum)| MeasuredSegment {
                index,
                segment,
                points: spectrum.along(segment.range_hz, segment.width_hz),
            };
        Ok(parts.into_iter().zip(spectra).map(measured).collect())
    }

    /// The whole power in a band, from one sweep. The floor is what lies beside the band.
    pub fn band(&self, role: &str, band: Channel) -> Result<Band> {
        let around = Channel::new(band.center_hz, PRODUCT_SPAN * band.width_hz);
        let setup = self.power_setup(
            role,
            Sweep {
                range_hz: around.edges_hz(),
                width_hz: band.width_hz,
                method: PRODUCT,
            },
        )?;
        let (trace, _) = self.trace_with(role, setup)?;
        // The filter spreads the band's edges by about an RBW.
        let band = Channel::new(
            band.center_hz,
            band.width_hz + 2.0 * trace.rbw_hz.unwrap_or(0.0),
        );
        let spectrum = Spectrum::new(trace, None);
        let level = spectrum.power(band);
        let center_hz = if level.doubt.upper_bound {
            band.center_hz
        } else {
            spectrum.centroid_hz(band)
        };
        Ok(Band {
            center_hz,
            level,
            floor_dbm: spectrum.noise_dbm(band),
        })
    }
}
