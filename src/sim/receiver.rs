//! What a swept analyzer makes of a spectrum: Gaussian filter, detector, noise, averaging.

use std::{f64::consts::PI, sync::LazyLock};

use rand::Rng;
use rand_distr::Exp1;

use super::{dialect::Word, model, modulation::Shape, tone::Spectrum};
use crate::units::{to_db, to_power};

/// A Gaussian filter's noise bandwidth over its 3 dB bandwidth.
const NOISE_BANDWIDTH: f64 = 1.0645;
/// Its power response is exp(−SHAPE·x²) at x bandwidths from its centre.
const SHAPE: f64 = 4.0 * std::f64::consts::LN_2;
/// More independent samples than this in one point would not show.
const MAX_SAMPLES: u32 = 512;

/// The highest of more sweeps than this is hardly higher.
const MAX_HELD: u32 = 100;
/// Tones this far under the mixer's overload level add nothing to its load, even in their thousands.
const NO_LOAD_DB: f64 = 80.0;
/// A preamplifier has this gain, and lowers the noise figure by this much, in dB.
const PREAMPLIFIER_GAIN: f64 = 20.0;
const PREAMPLIFIER_NOISE: f64 = 10.0;

/// A computed shape reaches this many of the wider signal's widths to each side.
const SHAPE_REACH: f64 = 4.0;
/// A product is spread no further than this, beyond which `share_below` loses its precision.
const MAX_CARRIERS: u8 = 9;

/// The share of the power below `x` in a flat spectrum of width 1 that is convolved `count` times,
/// about its centre: the distribution of Irwin and Hall.
fn share_below(x: f64, count: u8) -> f64 {
    let (n, mut binomial, mut sum) = (f64::from(count), 1.0, 0.0);
    let from_edge = n / 2.0 - x.abs();
    for k in (0..count).map(f64::from).take_while(|&k| k < from_edge) {
        sum += binomial * (from_edge - k).powi(count.into());
        binomial *= (k - n) / (k + 1.0);
    }
    let tail = sum / (1..=count).map(f64::from).product::<f64>();
    if x < 0.0 { tail } else { 1.0 - tail }
}

static COSINES: LazyLock<[f64; 256]> =
    LazyLock::new(|| std::array::from_fn(|i| ((i as f64 + 0.5) * PI / 256.0).cos()));

#[derive(Clone, Copy, Debug)]
pub struct Sweep {
    pub start: f64,
    pub stop: f64,
    pub points: usize,
    pub rbw: f64,
    pub vbw: f64,
    pub seconds: f64,
    pub attenuation: f64,
    pub detector: Word,
    pub averages: u32,
    pub average_type: Word,
    /// The sweeps in max hold, or 1.
    pub held: u32,
    pub has_preamplifier: bool,
}

impl Sweep {
    /// The analyzer's own noise power in the RBW.
    pub fn noise_dbm(&self, model: &model::Analyzer) -> f64 {
        let noise_figure = model.noise_figure.0
            - if self.has_preamplifier {
                PREAMPLIFIER_NOISE
            } else {
                0.0
            };
        -174.0 + noise_figure.max(0.0) + self.attenuation + to_db(NOISE_BANDWIDTH * self.rbw)
    }

    /// From the connector to the mixer, in dB.
    pub fn input_loss(&self) -> f64 {
        self.attenuation
            - if self.has_preamplifier {
                PREAMPLIFIER_GAIN
            } else {
                0.0
            }
    }

    pub fn overloads(&self, spectrum: &Spectrum, model: &model::Analyzer) -> bool {
        let most_dbm = model.overload.0 + self.input_loss();
        let levels = spectrum.tones.iter().map(|tone| tone.dbm);
        let strong = levels.filter(|&dbm| dbm > most_dbm - NO_LOAD_DB);
        to_db(strong.map(to_power).sum()) > most_dbm
    }

    fn bin(&self) -> f64 {
        (self.stop - self.start) / self.points.saturating_sub(1).max(1) as f64
    }

    /// The share of a tone's power that the detector reports, `distance` from a bin's centre.
    fn response(&self, distance: f64) -> f64 {
        let (x, half) = (distance.abs() / self.rbw, self.bin() / 2.0 / self.rbw);
        let at = |x: f64| (-SHAPE * x * x).exp();
        match self.detector {
            Word::Peak => at((x - half).max(0.0)),
            Word::NegativePeak => at(x + half),
            Word::Rms if half > 1e-3 => {
                let root = SHAPE.sqrt();
                (libm::erfc(root * (x - half)) - libm::erfc(root * (x + half))) * PI.sqrt()
                    / (4.0 * root * half)
            }
            _ => at(x),
        }
    }

    /// The share of a modulated signal's power that the detector reports, `distance` from a bin's centre.
    fn share_of(&self, shape: &Shape, distance: f64) -> f64 {
        // The filter is taken in slices, out to where it is 60 dB down.
        const SLICES: i32 = 11;
        const SLICE_RBW: f64 = 0.2;
        let through = |hz: f64| {
            let edge = |slice: i32| {
                shape.share_below(hz + (f64::from(slice) - 0.5) * SLICE_RBW * self.rbw)
            };
            let mut below = edge(-SLICES);
            let slice = |slice: i32| {
                let lower = std::mem::replace(&mut below, edge(slice + 1));
                (below - lower).max(0.0) * SLICE_RESPONSES[slice.unsigned_abs() as usize]
            };
            (-SLICES..=SLICES).map(slice).sum::<f64>()
        };
        static SLICE_RESPONSES: LazyLock<Vec<f64>> = LazyLock::new(|| {
            (0..=SLICES)
                .map(|slice| (-SHAPE * (f64::from(slice) * SLICE_RBW).powi(2)).exp())
                .collect()
        });
        let looks = (self.bin() / self.rbw * 4.0).ceil().clamp(1.0, 64.0);
        let across = (0..looks as u32)
            .map(|look| through(distance + self.bin() * ((f64::from(look) + 0.5) / looks - 0.5)));
        match self.detector {
            // In a bin far wider than the filter, the highest reading is where the signal is.
            Word::Peak => across.fold(
                through(distance - distance.clamp(-self.bin() / 2.0, self.bin() / 2.0)),
                f64::max,
            ),
            Word::NegativePeak => across.fold(f64::INFINITY, f64::min),
            Word::Rms => across.sum::<f64>() / looks,
            _ => through(distance),
        }
    }

    /// The signal power and the noise power of each point, in milliwatts.
    fn powers(&self, spectrum: &Spectrum, model: &model::Analyzer) -> Vec<(f64, f64)> {
        let floor = to_power(self.noise_dbm(model));
        // In zero span every point is the same.
        let points = if self.stop > self.start {
            self.points
        } else {
            1
        };
        let mut powers = vec![(0.0, floor); points];
        let (bin, (density, corner)) = (self.bin(), spectrum.phase_noise);
        for tone in &spectrum.tones {
            let from_start = tone.hz / (1.0 + model.reference_error_ppm * 1e-6) - self.start;
            let within = |reach: f64| {
                let index = |hz: f64| {
                    if bin > 0.0 {
                        (hz / bin).ceil().clamp(0.0, points as f64) as usize
                    } else {
                        usize::from(hz > 0.0)
                    }
                };
                index(from_start - reach)..index(from_start + reach)
            };
            let power = to_power(tone.dbm);
            let (count, width) = spectrum.flat_parts(tone);
            // A shape takes time to compute, so only those that may be in view are asked for.
            let may_be_seen = count > 0
                && !within(
                    SHAPE_REACH * spectrum.widths_hz[0].max(spectrum.widths_hz[1])
                        + 4.0 * self.rbw
                        + bin,
                )
                .is_empty();
            if let Some(shape) = may_be_seen.then(|| spectrum.shape_of(tone)).flatten() {
                for i in within(shape.reach_hz() + 3.0 * self.rbw + bin) {
                    let share = self.share_of(&shape, i as f64 * bin - from_start);
                    // The part of a constant envelope that the filter passes whole does not fluctuate.
                    let steady = if shape.is_steady {
                        share.powi(2).min(1.0)
                    } else {
                        0.0
                    };
                    powers[i].0 += power * share * steady;
                    powers[i].1 += power * share * (1.0 - steady);
                }
                continue;
            }
            // What is narrower than the filter shows as a tone.
            if count > 0 && width > self.rbw {
                let (count, passband) = (count.min(MAX_CARRIERS), NOISE_BANDWIDTH * self.rbw);
                let seen = if self.detector == Word::Rms {
                    passband.max(bin)
                } else {
                    passband
                };
                for i in within(f64::from(count) * width / 2.0 + seen) {
                    let [low, high] = [-0.5, 0.5].map(|side| {
                        share_below((i as f64 * bin - from_start + side * seen) / width, count)
                    });
                    powers[i].1 += power * (high - low).max(0.0) * passband / seen;
                }
                continue;
            }
            for i in within(4.0 * self.rbw + bin) {
                powers[i].0 += power * self.response(i as f64 * bin - from_start);
            }
            let pedestal = power * density * NOISE_BANDWIDTH * self.rbw;
            if pedestal > 0.003 * floor {
                for i in within(corner * (pedestal / (0.003 * floor)).sqrt()) {
                    let distance = (i as f64 * bin - from_start).abs().max(self.rbw);
                    powers[i].1 += pedestal / (1.0 + (distance / corner).powi(2));
                }
            }
        }
        for ([from, to], density) in &spectrum.noise {
            let root = SHAPE.sqrt() / self.rbw;
            for (i, (_, noise)) in powers.iter_mut().enumerate() {
                let hz = self.start + i as f64 * bin;
                *noise += density
                    * NOISE_BANDWIDTH
                    * self.rbw
                    * (libm::erf(root * (to - hz)) - libm::erf(root * (from - hz)))
                    / 2.0;
            }
        }
        powers.resize(self.points, powers[0]);
        powers
    }

    pub fn trace(
        &self,
        spectrum: &Spectrum,
        model: &model::Analyzer,
        random: &mut impl Rng,
    ) -> Vec<f64> {
        // The video filter averages about this many independent values of the noise.
        let smoothing = (0.3 * self.rbw / self.vbw).round().max(1.0);
        // And the detector sees this many values of the video signal in each point.
        let looks = (self.seconds / self.points as f64 * self.rbw.min(self.vbw)).max(1.0);
        let extreme = looks.ln() / smoothing.sqrt();
        let samples = (f64::from(self.averages) * smoothing).min(MAX_SAMPLES.into()) as u32;
        let cosines = &*COSINES;
        let mut point = |(signal, noise): (f64, f64)| {
            let snr = signal / noise;
            // |√snr + n|², relative to its mean so that products of many stay in range.
            let deviation = (1.0 + 2.0 * snr).sqrt() / (snr + 1.0);
            let mut sample = || {
                let n: f64 = random.sample(Exp1);
                let cosine = if snr > 1e-6 {
                    cosines[usize::from(random.random::<u8>())]
                } else {
                    0.0
                };
                let power = ((snr + n + 2.0 * (snr * n).sqrt() * cosine) / (snr + 1.0)).max(1e-12);
                // The highest of many looks lies about ln(looks) deviations above one of them.
                match self.detector {
                    Word::Peak => power + extreme * deviation,
                    Word::NegativePeak => power * (-extreme * deviation).exp(),
                    Word::Rms => 1.0 + (power - 1.0) / looks.sqrt(),
                    _ => power,
                }
            };
            let relative = if self.average_type == Word::Power {
                to_db((0..samples).map(|_| sample()).sum::<f64>() / f64::from(samples))
            } else {
                let groups = (0..samples)
                    .step_by(16)
                    .map(|first| (first..samples.min(first + 16)).map(|_| sample()).product());
                groups.map(to_db).sum::<f64>() / f64::from(samples)
            };
            to_db(signal + noise) + relative
        };
        self.powers(spectrum, model)
            .into_iter()
            .map(|powers| {
                (0..self.held.min(MAX_HELD))
                    .map(|_| point(powers))
                    .fold(f64::NEG_INFINITY, f64::max)
            })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::sim::tone::Tone;

    const SWEEP: Sweep = Sweep {
        start: 1e9,
        stop: 2e9,
        points: 20_001,
        rbw: 1e6,
        vbw: 1e6,
        seconds: 0.001,
        attenuation: 10.0,
        detector: Word::Sample,
        averages: 1,
        average_type: Word::Log,
        held: 1,
        has_preamplifier: false,
    };

    fn trace(sweep: Sweep, tones: Vec<Tone>) -> Vec<f64> {
        let spectrum = Spectrum {
            tones,
            ..Spectrum::default()
        };
        sweep.trace(
            &spectrum,
            &model::Analyzer::default(),
            &mut rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1),
        )
    }

    fn mean_and_deviation(sweep: Sweep) -> (f64, f64) {
        let levels = trace(sweep, Vec::new());
        let mean = levels.iter().sum::<f64>() / levels.len() as f64;
        (
            mean,
            (levels
                .iter()
                .map(|level| (level - mean).powi(2))
                .sum::<f64>()
                / levels.len() as f64)
                .sqrt(),
        )
    }

    #[test]
    fn noise_has_the_textbook_mean_and_scatter() {
        let power = -174.0 + 14.0 + 10.0 + 60.27;
        let (mean, deviation) = mean_and_deviation(SWEEP);
        assert!(
            (mean - (power - 2.51)).abs() < 0.1 && (deviation - 5.57).abs() < 0.15,
            "{mean} {deviation}"
        );
        let (mean, deviation) = mean_and_deviation(Sweep {
            averages: 100,
            average_type: Word::Power,
            ..SWEEP
        });
        assert!(
            (mean - power).abs() < 0.05 && (deviation - 0.434).abs() < 0.02,
            "{mean} {deviation}"
        );
        assert!(mean_and_deviation(Sweep { vbw: 10e3, ..SWEEP }).1 < 1.2);
    }

    #[test]
    fn a_tone_is_3_db_down_half_an_rbw_away_and_only_the_peak_detector_sees_it_between_bins() {
        let levels = trace(SWEEP, vec![Tone::new(1.5e9, 0.0)]);
        assert!(levels[10_000].abs() < 0.01 && (levels[10_010] + 3.01).abs() < 0.01);
        let coarse = |detector| {
            trace(
                Sweep {
                    points: 11,
                    detector,
                    ..SWEEP
                },
                vec![Tone::new(1.53e9, 0.0)],
            )[5]
        };
        assert!(coarse(Word::Peak).abs() < 0.01 && coarse(Word::Sample) < -70.0);
        assert!((coarse(Word::Rms) - to_db(1.0645 / 100.0)).abs() < 0.05);
    }
}
