//! Tells whether a reading missed its tone, because the carrier or an interferer is not where the
//! script takes it to be.

use super::{Result, Station, search::Track};
use crate::{
    data::{Displacement, ExpectedTone, Trace, ends},
    measure::tolerances::{CARRIER_OFFSET_PPM, ROW_TO_ROW_DB},
    run::Reading,
    units::{Frequency, trimmed},
};

/// The highest order of the products that are followed, with one interferer and with more.
const MAX_ORDER: [i32; 2] = [9, 5];
const MAX_INTERFERERS: usize = 3;
/// A tone that is no known product, such as a spur's, may move this many times as far as the carrier.
const UNKNOWN_TONE_FACTOR: f64 = 2.0;

/// Where the script has read the carrier.
#[derive(Clone, Copy)]
pub(super) struct Sighting {
    hz: f64,
    resolution_hz: f64,
}

/// The carrier or an interferer.
struct Tone {
    actual_hz: f64,
    resolution_hz: f64,
    assumed_hz: Vec<f64>,
}

/// Every list of `count` coefficients whose sizes add up to at most `order`.
fn coefficients(count: usize, order: i32) -> Vec<Vec<i32>> {
    if count == 0 {
        return vec![Vec::new()];
    }
    let with_first = |z: i32| {
        coefficients(count - 1, order - z.abs())
            .into_iter()
            .map(move |rest| [vec![z], rest].concat())
    };
    (-order..=order).flat_map(with_first).collect()
}

fn product(tones: &[Tone], coefficients: &[i32]) -> ExpectedTone {
    let mut actual = 0.0;
    let mut resolution = 0.0;
    let mut assumed = vec![0.0];
    for (tone, &z) in tones.iter().zip(coefficients).filter(|(_, z)| **z != 0) {
        let z = f64::from(z);
        actual += z * tone.actual_hz;
        resolution += z.abs() * tone.resolution_hz;
        assumed = assumed
            .iter()
            .flat_map(|sum| tone.assumed_hz.iter().map(move |hz| (sum + z * hz).round()))
            .collect();
    }
    ExpectedTone {
        order: coefficients.iter().map(|z| z.unsigned_abs()).sum(),
        actual_hz: [actual - resolution, actual + resolution].map(f64::round),
        assumed_hz: assumed,
    }
}

fn ppm(hz: f64, nominal_hz: f64) -> String {
    format!(
        "{} ({} ppm)",
        Frequency((hz - nominal_hz).abs()),
        trimmed((hz / nominal_hz - 1.0).abs() * 1e6, 1)
    )
}

impl Station {
    fn known_tones(&self) -> Vec<Tone> {
        let nominal = self.nominal_carrier();
        let interferers = self.live_interferers();
        let monitor = self.monitor();
        let carrier = monitor
            .stretch
            .carrier
            .zip(nominal)
            .map(|(track, nominal)| {
                let read = monitor
                    .stretch
                    .script_saw
                    .iter()
                    .flatten()
                    .map(|sighting| sighting.hz);
                let mut assumed_hz: Vec<f64> =
                    [nominal.frequency_hz].into_iter().chain(read).collect();
                assumed_hz.dedup();
                Tone {
                    actual_hz: track.hz,
                    resolution_hz: track.shape.reach_hz(),
                    assumed_hz,
                }
            });
        let interferers = interferers
            .iter()
            .take(MAX_INTERFERERS)
            .filter_map(|(role, state)| {
                let seen = monitor.interferers.get(*role)?.last_seen?;
                let actual_hz = seen.predict(state.frequency_hz);
                Some(Tone {
                    actual_hz,
                    resolution_hz: seen.resolution_hz,
                    assumed_hz: vec![state.frequency_hz, actual_hz],
                })
            });
        carrier.into_iter().chain(interferers).collect()
    }

    /// How far the carrier has surely moved since the script last read it, or since the stretch began.
    fn unnoticed_drift_hz(&self, track: &Track) -> f64 {
        let first = Sighting {
            hz: track.first_hz,
            resolution_hz: 0.0,
        };
        let last = self
            .monitor()
            .stretch
            .script_saw
            .map_or(first, |[_, last]| last);
        ((track.hz - last.hz).abs() - last.resolution_hz - track.shape.reach_hz()).max(0.0)
    }

    fn cause_of_displacement(&self, tones: &[Tone]) -> String {
        let track = self.monitor().stretch.carrier;
        let offset = |tone: &Tone| (tone.actual_hz - tone.assumed_hz[0]).abs();
        let furthest = tones
            .iter()
            .enumerate()
            .max_by(|a, b| offset(a.1).total_cmp(&offset(b.1)));
        match (track, furthest) {
            (Some(track), Some((_, tone)))
                if self.unnoticed_drift_hz(&track) > offset(tone) / 2.0 =>
            {
                format!(
                    "the carrier has drifted by {}, so the tone is outside the range that was searched: let the transmitter warm up, or widen `search`",
                    Frequency(self.unnoticed_drift_hz(&track).round())
                )
            }
            (_, Some((index, tone))) => format!(
                "the analyzer sees the {} {} off, so the tone is outside the range that was searched: the frequency references differ; lock them, or widen `search`",
                if index == 0 && track.is_some() {
                    "carrier"
                } else {
                    "interferer"
                },
                ppm(tone.actual_hz.round(), tone.assumed_hz[0])
            ),
            _ => String::new(),
        }
    }

    /// Tells a trace where the tones in and around it are. With `empty_at_hz`, it is a reading that
    /// has found nothing at that frequency.
    fn displace(&self, trace: &mut Trace, empty_at_hz: Option<f64>) {
        let tones = self.known_tones();
        let [low, high] = ends(trace.frequencies());
        let rbw = trace.rbw_hz.unwrap_or(0.0);
        let is_near = |hz: &f64| (low - rbw..=high + rbw).contains(hz);
        let mut expected: Vec<ExpectedTone> =
            coefficients(tones.len(), MAX_ORDER[usize::from(tones.len() > 2)])
                .iter()
                .map(|coefficients| product(&tones, coefficients))
                .filter(|tone| {
                    tone.order > 0
                        && (tone.assumed_hz.iter().any(is_near)
                            || tone.actual_hz[0] <= high + rbw && tone.actual_hz[1] >= low - rbw)
                })
                .collect();
        let track = self.monitor().stretch.carrier;
        if let Some((hz, track)) = empty_at_hz.zip(track) {
            let moved_hz = hz + UNKNOWN_TONE_FACTOR * self.unnoticed_drift_hz(&track);
            let is_known = expected.iter().any(|tone| {
                tone.assumed_hz
                    .iter()
                    .any(|assumed| (assumed - hz).abs() < rbw)
            });
            if !is_known {
                expected.push(ExpectedTone {
                    order: u32::MAX,
                    actual_hz: [moved_hz; 2],
                    assumed_hz: vec![hz],
                });
            }
        }
        let is_moved = |tone: &ExpectedTone| {
            tone.assumed_hz
                .iter()
                .any(|&hz| hz < tone.actual_hz[0] - rbw / 4.0 || hz > tone.actual_hz[1] + rbw / 4.0)
        };
        let cause = expected
            .iter()
            .any(is_moved)
            .then(|| self.cause_of_displacement(&tones));
        trace.set_displacement(cause.map(|cause| Displacement {
            tones: expected,
            cause,
        }));
    }

    /// For a trace of the script's own, which may be searched anywhere later.
    pub(in crate::measure) fn locate_tones_in(&self, trace: &mut Trace) -> Result<()> {
        self.confirm_carrier_once()?;
        self.displace(trace, None);
        let signals: Vec<f64> = self
            .known_tones()
            .iter()
            .map(|tone| tone.actual_hz)
            .collect();
        trace.doubt_ends_near(&signals);
        Ok(())
    }

    /// Why a reading that searched `range` around `hz` has missed its tone, if it has.
    /// The carrier is looked at first if the reading found nothing, or seems to have missed.
    pub(in crate::measure) fn cause_of_miss(
        &self,
        trace: &mut Trace,
        hz: f64,
        range: [f64; 2],
        is_empty: bool,
    ) -> Result<Option<String>> {
        self.displace(trace, None);
        if !is_empty && trace.cause_of_missing(range).is_none() {
            return Ok(None);
        }
        self.confirm_carrier_once()?;
        self.displace(trace, is_empty.then_some(hz));
        Ok(trace.cause_of_missing(range).map(String::from))
    }

    /// A script that has read the carrier may work out its products' frequencies from that.
    pub(in crate::measure) fn note_reading(&self, reading: &Reading) {
        let track = self.monitor().stretch.carrier;
        let is_carrier = |track: Track| {
            (reading.found_hz - track.hz).abs() <= CARRIER_OFFSET_PPM * 1e-6 * track.hz
                && (reading.level.value - track.dbm).abs() <= ROW_TO_ROW_DB
        };
        if !reading.level.doubt.upper_bound && track.is_some_and(is_carrier) {
            let now = Sighting {
                hz: reading.found_hz,
                resolution_hz: reading.resolution_hz + reading.rbw_hz / 10.0,
            };
            let saw = &mut self.monitor().stretch.script_saw;
            *saw = Some([saw.map_or(now, |[first, _]| first), now]);
        }
    }
}
