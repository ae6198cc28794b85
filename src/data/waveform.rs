//! Modulated signals in complex baseband. Each is a loop whose end joins its start.

use std::f64::consts::{PI, TAU};

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rustfft::FftPlanner;
pub use rustfft::num_complex::Complex64;

use crate::units::to_db;

/// LTE's normal cyclic prefix, as a share of the symbol.
const PREFIX_SHARE: f64 = 144.0 / 2048.0;
/// DMR has 4800 symbols a second, the outer ones 1944 Hz off, and then occupies 7.5 kHz.
const DMR_BAUD: f64 = 4800.0;
const DMR_DEVIATION_HZ: f64 = 1944.0;
const DMR_OCCUPIED_HZ: f64 = 7500.0;
const DMR_ROLL_OFF: f64 = 0.2;
/// Of a signal with a constant envelope.
const SYMBOLS: usize = 2048;
const SAMPLES_PER_SYMBOL: usize = 16;

/// Its mean power is one.
#[derive(Clone, Debug, PartialEq)]
pub struct Waveform {
    pub rate_hz: f64,
    pub samples: Vec<Complex64>,
}

/// One up to `flat`, and falling along a cosine to zero at `end`.
pub fn raised_cosine(distance: f64, flat: f64, end: f64) -> f64 {
    match distance.abs() {
        distance if distance <= flat => 1.0,
        distance if distance >= end => 0.0,
        distance => 0.5 + 0.5 * (PI * (distance - flat) / (end - flat)).cos(),
    }
}

/// An FFT's bin, counted from zero frequency to either side.
pub fn signed_bin(index: usize, length: usize) -> f64 {
    if 2 * index < length {
        index as f64
    } else {
        index as f64 - length as f64
    }
}

impl Waveform {
    /// Scales the samples. `None` if they are all zero.
    pub fn new(rate_hz: f64, mut samples: Vec<Complex64>) -> Option<Self> {
        let rms =
            (samples.iter().map(Complex64::norm_sqr).sum::<f64>() / samples.len() as f64).sqrt();
        samples.iter_mut().for_each(|sample| *sample /= rms);
        (rms > 0.0 && rate_hz > 0.0).then_some(Self { rate_hz, samples })
    }

    fn of(rate_hz: f64, samples: Vec<Complex64>) -> Self {
        Self::new(rate_hz, samples).unwrap_or_else(|| Self::tone(rate_hz))
    }

    pub fn tone(rate_hz: f64) -> Self {
        Self {
            rate_hz,
            samples: vec![Complex64::ONE],
        }
    }

    /// Random QPSK on each subcarrier. The steps between symbols alone would leak -35 dB into the next
    /// channel, so the spectrum is tapered from the last subcarrier to the edge of `channel_hz`.
    pub fn ofdm(
        subcarriers: usize,
        spacing_hz: f64,
        channel_hz: f64,
        symbols: usize,
        seed: u64,
    ) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let length = (3 * subcarriers).next_power_of_two();
        let prefix = (PREFIX_SHARE * length as f64).round() as usize;
        let inverse = FftPlanner::new().plan_fft_inverse(length);
        let mut samples = Vec::new();
        for _ in 0..symbols {
            let mut symbol = vec![Complex64::ZERO; length];
            // The centre stays empty, as in LTE.
            for bin in (1..=subcarriers / 2).flat_map(|k| [k, length - k]) {
                symbol[bin] =
                    Complex64::cis(PI / 4.0 + PI / 2.0 * f64::from(random.random_range(0..4)));
            }
            inverse.process(&mut symbol);
            samples.extend(symbol[length - prefix..].iter().chain(&symbol));
        }
        let edge_hz = (subcarriers + 1) as f64 * spacing_hz / 2.0;
        Self::of(length as f64 * spacing_hz, samples)
            .filtered(|hz| raised_cosine(hz, edge_hz, channel_hz / 2.0))
    }

    /// By one tone, with a deviation of 1.5 times its frequency. `occupied_hz` is by Carson's rule.
    pub fn fm(occupied_hz: f64) -> Self {
        const STEPS: usize = 64;
        let phase = |step: usize| 1.5 * (TAU * step as f64 / STEPS as f64).sin();
        Self::of(
            occupied_hz / 5.0 * STEPS as f64,
            (0..STEPS).map(|step| Complex64::cis(phase(step))).collect(),
        )
    }

    /// DMR's modulation with random symbols, scaled in time to this width.
    pub fn fsk4(occupied_hz: f64, seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut pulses = vec![Complex64::ZERO; SYMBOLS * SAMPLES_PER_SYMBOL];
        for pulse in pulses.iter_mut().step_by(SAMPLES_PER_SYMBOL) {
            pulse.re = SAMPLES_PER_SYMBOL as f64
                * (2.0 * f64::from(random.random_range(0..4)) - 3.0)
                / 3.0;
        }
        let rate_hz = DMR_BAUD * SAMPLES_PER_SYMBOL as f64;
        let [flat, end] = [-1.0, 1.0].map(|side| DMR_BAUD / 2.0 * (1.0 + side * DMR_ROLL_OFF));
        // With no mean deviation, the phase comes back to its start.
        let shape = |hz: f64| {
            if hz == 0.0 {
                0.0
            } else {
                raised_cosine(hz, flat, end).sqrt()
            }
        };
        let phases = filter(pulses, rate_hz, shape)
            .into_iter()
            .scan(0.0, |phase, symbol| {
                *phase += TAU * DMR_DEVIATION_HZ * symbol.re / rate_hz;
                Some(Complex64::cis(*phase))
            });
        Self::of(rate_hz * occupied_hz / DMR_OCCUPIED_HZ, phases.collect())
    }

    fn filtered(self, gain: impl Fn(f64) -> f64) -> Self {
        Self::of(self.rate_hz, filter(self.samples, self.rate_hz, gain))
    }

    /// The same loop at about this rate. What lies beyond half of it is lost.
    pub fn resampled(&self, rate_hz: f64) -> Self {
        let old = self.samples.len();
        let new = ((old as f64 * rate_hz / self.rate_hz).round() as usize).max(1);
        let (mut planner, mut spectrum) = (FftPlanner::new(), self.samples.clone());
        planner.plan_fft_forward(old).process(&mut spectrum);
        let mut samples = vec![Complex64::ZERO; new];
        samples[0] = spectrum[0];
        for bin in 1..old.min(new).div_ceil(2) {
            (samples[bin], samples[new - bin]) = (spectrum[bin], spectrum[old - bin]);
        }
        planner.plan_fft_inverse(new).process(&mut samples);
        Self::of(rate_hz, samples)
    }

    /// The highest envelope, as a factor of the RMS one.
    pub fn peak(&self) -> f64 {
        self.samples
            .iter()
            .map(|sample| sample.norm())
            .fold(0.0, f64::max)
    }

    /// The peak envelope power over the mean power. It allows for the peaks between the samples.
    pub fn crest_db(&self) -> f64 {
        to_db(self.resampled(4.0 * self.rate_hz).peak().powi(2))
    }
}

fn filter(mut samples: Vec<Complex64>, rate_hz: f64, gain: impl Fn(f64) -> f64) -> Vec<Complex64> {
    let (mut planner, length) = (FftPlanner::new(), samples.len());
    planner.plan_fft_forward(length).process(&mut samples);
    for (index, bin) in samples.iter_mut().enumerate() {
        *bin *= gain(signed_bin(index, length) * rate_hz / length as f64) / length as f64;
    }
    planner.plan_fft_inverse(length).process(&mut samples);
    samples
}
