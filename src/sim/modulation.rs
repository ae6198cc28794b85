//! Real waveforms on the simulated bench: the transmitter's own, and those that generators play.

mod mixing;
mod shape;

use std::{collections::HashMap, sync::Arc};

pub use mixing::{Mixing, Order};
use serde::Deserialize;
pub use shape::Shape;

use super::amplifier::Amplifier;
use crate::data::waveform::Waveform;

/// So many moments go through the amplifier: a whole loop of the waveforms, within these limits.
const LEAST_SAMPLES: usize = 1 << 15;
const MOST_SAMPLES: usize = 80_000;
/// The sample rate, over the wider signal's width. Up to the seventh order, nothing folds back.
const OVERSAMPLING: f64 = 8.0;
/// The simulated OFDM carrier is LTE's of 5 MHz, scaled in frequency.
const SUBCARRIERS: usize = 300;
const OFDM_SYMBOLS: usize = 14;
/// It is filtered to suit the fullest channel of NR.
const OCCUPIED_SHARE: f64 = 0.985;
/// An envelope whose peak is less than this over its RMS value is constant.
const STEADY_PEAK: f64 = 1.02;
const MOST_CACHED: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Modulation {
    None,
    Ofdm,
    Fm,
    #[serde(rename = "4fsk")]
    Fsk4,
}

impl Modulation {
    pub fn signal(self, occupied_hz: f64) -> Option<Arc<Signal>> {
        Some(Signal::new(match self {
            Self::None => return None,
            Self::Ofdm => Waveform::ofdm(
                SUBCARRIERS,
                occupied_hz / SUBCARRIERS as f64,
                occupied_hz / OCCUPIED_SHARE,
                OFDM_SYMBOLS,
                1,
            ),
            Self::Fm => Waveform::fm(occupied_hz),
            Self::Fsk4 => Waveform::fsk4(occupied_hz, 1),
        }))
    }
}

/// A waveform with its spectrum.
#[derive(Debug)]
pub struct Signal {
    waveform: Waveform,
    pub shape: Arc<Shape>,
    pub width_hz: f64,
}

fn looped(
    waveform: &Waveform,
    count: usize,
) -> impl Iterator<Item = &crate::data::waveform::Complex64> {
    waveform.samples.iter().cycle().take(count)
}

impl Signal {
    pub fn new(waveform: Waveform) -> Arc<Self> {
        let samples: Vec<_> = looped(&waveform, LEAST_SAMPLES).copied().collect();
        let shape = Arc::new(Shape::of(
            &samples,
            waveform.rate_hz,
            waveform.peak() < STEADY_PEAK,
        ));
        Arc::new(Self {
            width_hz: shape.occupied_hz(),
            shape,
            waveform,
        })
    }
}

/// The carrier and the interferer at the same moments.
pub struct Pair {
    rate_hz: f64,
    envelopes: [Vec<f64>; 2],
    phases: [Vec<f64>; 2],
    is_steady: [bool; 2],
    /// Zero for a tone.
    widths_hz: [f64; 2],
}

impl Pair {
    fn new(signals: &Signals) -> Self {
        let widths_hz = signals
            .each_ref()
            .map(|signal| signal.as_ref().map_or(0.0, |signal| signal.width_hz));
        let rate_hz = OVERSAMPLING * widths_hz[0].max(widths_hz[1]);
        let at_rate = |signal: &Arc<Signal>| {
            // Of a far slower signal, only the start is used.
            let needed = ((MOST_SAMPLES as f64 * signal.waveform.rate_hz / rate_hz) as usize)
                .saturating_mul(4)
                .max(2);
            let samples = signal
                .waveform
                .samples
                .iter()
                .copied()
                .take(needed)
                .collect();
            Waveform {
                samples,
                ..signal.waveform
            }
            .resampled(rate_hz)
        };
        let waveforms = signals
            .each_ref()
            .map(|signal| signal.as_ref().map_or(Waveform::tone(rate_hz), at_rate));
        let is_steady = signals
            .each_ref()
            .map(|signal| signal.as_ref().is_none_or(|signal| signal.shape.is_steady));
        let longest = waveforms[0].samples.len().max(waveforms[1].samples.len());
        let count = longest.clamp(LEAST_SAMPLES, MOST_SAMPLES);
        Self {
            rate_hz,
            envelopes: [0, 1].map(|side| {
                looped(&waveforms[side], count)
                    .map(|sample| if is_steady[side] { 1.0 } else { sample.norm() })
                    .collect()
            }),
            phases: waveforms
                .each_ref()
                .map(|waveform| looped(waveform, count).map(|sample| sample.arg()).collect()),
            is_steady,
            widths_hz,
        }
    }
}

/// The carrier's and the interferer's. `None` is a tone.
pub type Signals = [Option<Arc<Signal>>; 2];

/// Keeps what has been computed for the present signals.
#[derive(Default)]
pub struct Mixer {
    pair: Option<(Signals, Arc<Pair>)>,
    cache: HashMap<[u64; 3], Arc<Mixing>>,
}

impl Mixer {
    pub fn mix(
        &mut self,
        amplifier: &Amplifier,
        signals: &Signals,
        levels_dbm: [f64; 2],
    ) -> Arc<Mixing> {
        let identity = |signals: &Signals| {
            signals
                .each_ref()
                .map(|signal| signal.as_ref().map(Arc::as_ptr))
        };
        if self
            .pair
            .take_if(|(known, _)| identity(known) != identity(signals))
            .is_some()
            || self.cache.len() >= MOST_CACHED
        {
            self.cache.clear();
        }
        let (_, pair) = self
            .pair
            .get_or_insert_with(|| (signals.clone(), Arc::new(Pair::new(signals))));
        let key = [levels_dbm[0], levels_dbm[1], amplifier.rail_dbm].map(f64::to_bits);
        self.cache
            .entry(key)
            .or_insert_with(|| Arc::new(Mixing::new(amplifier, pair, levels_dbm)))
            .clone()
    }
}
