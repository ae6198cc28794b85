//! How a signal's power is spread around its centre frequency.

use std::f64::consts::TAU;

use rustfft::FftPlanner;

use crate::data::waveform::Complex64;

/// The lengths of a stretch whose spectra are averaged.
const SEGMENTS: [usize; 2] = [2048, 16384];
/// Within those, a step is at most this wide, so that a wide carrier's edge stays in its guard band.
const WIDEST_STEP_HZ: f64 = 50e3;
/// Blackman and Harris's window, whose side lobes are 92 dB down.
const WINDOW: [f64; 4] = [0.35875, -0.48829, 0.14128, -0.01168];

#[derive(Debug)]
pub struct Shape {
    step_hz: f64,
    /// The share of the power below each step's lower edge, and at the end one.
    shares: Vec<f64>,
    /// Its envelope is constant, so in a filter that passes all of it, it reads like a tone.
    pub is_steady: bool,
}

impl Shape {
    /// By Welch's method.
    pub fn of(samples: &[Complex64], rate_hz: f64, is_steady: bool) -> Self {
        let length = ((rate_hz / WIDEST_STEP_HZ) as usize)
            .clamp(SEGMENTS[0], SEGMENTS[1])
            .next_power_of_two();
        let weight = |index: usize| {
            (0..)
                .zip(WINDOW)
                .map(|(k, term): (u8, _)| {
                    term * (TAU * f64::from(k) * index as f64 / length as f64).cos()
                })
                .sum()
        };
        let window: Vec<f64> = (0..length).map(weight).collect();
        let (fft, mut powers) = (
            FftPlanner::new().plan_fft_forward(length),
            vec![0.0; length],
        );
        for segment in samples.windows(length).step_by(length / 3) {
            let mut bins: Vec<Complex64> = segment
                .iter()
                .zip(&window)
                .map(|(sample, weight)| sample * weight)
                .collect();
            fft.process(&mut bins);
            powers
                .iter_mut()
                .zip(bins)
                .for_each(|(power, bin)| *power += bin.norm_sqr());
        }
        powers.rotate_left(length / 2);
        let total = powers.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let sums = powers.iter().scan(0.0, |sum, power| {
            *sum += power / total;
            Some(*sum)
        });
        Self {
            step_hz: rate_hz / length as f64,
            shares: [0.0].into_iter().chain(sums).collect(),
            is_steady,
        }
    }

    fn steps(&self) -> usize {
        self.shares.len() - 1
    }

    /// No power lies further from the centre.
    pub fn reach_hz(&self) -> f64 {
        self.step_hz * self.steps() as f64 / 2.0
    }

    pub fn share_below(&self, offset_hz: f64) -> f64 {
        let place = (offset_hz / self.step_hz + (self.steps() / 2) as f64 + 0.5)
            .clamp(0.0, self.steps() as f64);
        let index = (place as usize).min(self.steps() - 1);
        self.shares[index] + (place - index as f64) * (self.shares[index + 1] - self.shares[index])
    }

    /// The width that holds 99 % of the power.
    pub fn occupied_hz(&self) -> f64 {
        self.step_hz
            * self
                .shares
                .iter()
                .filter(|share| (0.005..0.995).contains(*share))
                .count()
                .max(1) as f64
    }
}
