//! A modulated carrier and one interferer in the amplifier.
//!
//! At each moment the two are tones of amplitudes a and b. The output is then a Fourier series in their
//! two phases, whose term (m, n) is the product m·f_t + n·f1. That term, followed through the waveforms, is
//! the product's own waveform. It does not depend on f1, so a whole sweep needs it only once.

use std::{
    collections::HashMap,
    f64::consts::TAU,
    sync::{Arc, OnceLock},
};

use rustfft::FftPlanner;

use super::{Pair, Shape};
use crate::{data::waveform::Complex64, sim::amplifier::Amplifier, units::to_db};

/// The highest multiples of the carrier and of the interferer.
const MOST: [usize; 2] = [10, 7];
/// The steps of each phase, and of each amplitude that is modulated.
const PHASES: [usize; 2] = [64, 32];
const AMPLITUDES: [usize; 2] = [96, 9];
/// Every so many samples are enough for a product's power.
const POWER_STRIDE: usize = 5;

/// A product's multiples of the carrier and of the interferer.
pub type Order = [i8; 2];

pub struct Mixing {
    pair: Arc<Pair>,
    /// For each (m, |n|), its amplitude over b^|n| at each step of a, and within that of b.
    terms: Vec<Vec<f64>>,
    /// The steps of each envelope, as factors of its RMS value.
    steps: [Vec<f64>; 2],
    /// The products, with their levels.
    pub products: Vec<(Order, f64)>,
    shapes: HashMap<Order, OnceLock<Arc<Shape>>>,
}

/// The amplitude of each (m, n) for two tones.
fn series(amplifier: &Amplifier, [a, b]: [f64; 2], planner: &mut FftPlanner<f64>) -> Vec<f64> {
    let cosines = PHASES.map(|count| {
        (0..count)
            .map(|step| (TAU * step as f64 / count as f64).cos())
            .collect::<Vec<f64>>()
    });
    let mut terms = vec![0.0; (MOST[0] + 1) * (MOST[1] + 1)];
    let fft = planner.plan_fft_forward(PHASES[0]);
    // The output is even in each phase, so half of the interferer's steps are enough.
    for step in 0..=PHASES[1] / 2 {
        let output =
            |cosine: &f64| Complex64::from(amplifier.transfer(a * cosine + b * cosines[1][step]));
        let mut row: Vec<Complex64> = cosines[0].iter().map(output).collect();
        fft.process(&mut row);
        let weight = if step % (PHASES[1] / 2) == 0 {
            2.0
        } else {
            4.0
        } / (PHASES[0] * PHASES[1]) as f64;
        for (index, term) in terms.iter_mut().enumerate() {
            let (m, n) = (index / (MOST[1] + 1), index % (MOST[1] + 1));
            *term += weight * row[m].re * cosines[1][n * step % PHASES[1]];
        }
    }
    terms
}

/// The step under a value, and how far it is on the way to the next.
fn between(steps: &[f64], value: f64) -> (usize, usize, f64) {
    let [first, second, ..] = steps[..] else {
        return (0, 0, 0.0);
    };
    let place = ((value - first) / (second - first)).max(0.0);
    let index = (place as usize).min(steps.len() - 2);
    (index, index + 1, place - index as f64)
}

impl Mixing {
    /// Each level is that at the output of a linear amplifier.
    pub fn new(amplifier: &Amplifier, pair: &Arc<Pair>, levels_dbm: [f64; 2]) -> Self {
        let rms = levels_dbm.map(|dbm| 10_f64.powf((dbm - amplifier.rail_dbm).min(50.0) / 20.0));
        let steps = [0, 1].map(|side| {
            let (count, peak) = (
                AMPLITUDES[side],
                pair.envelopes[side].iter().copied().fold(0.0, f64::max),
            );
            // The interferer's first step is not zero, since its terms are divided by it.
            let first = side as f64 / 2.0;
            let step = |index: usize| peak * (index as f64 + first) / ((count - 1) as f64 + first);
            if pair.is_steady[side] {
                vec![1.0]
            } else {
                (0..count).map(step).collect()
            }
        });
        let (mut planner, mut terms) = (
            FftPlanner::new(),
            vec![Vec::new(); (MOST[0] + 1) * (MOST[1] + 1)],
        );
        for (a, b) in steps[0]
            .iter()
            .flat_map(|&a| steps[1].iter().map(move |&b| (a, b)))
        {
            for (index, amplitude) in series(amplifier, [a * rms[0], b * rms[1]], &mut planner)
                .into_iter()
                .enumerate()
            {
                terms[index].push(amplitude / b.powi((index % (MOST[1] + 1)) as i32));
            }
        }
        let mut mixing = Self {
            pair: pair.clone(),
            terms,
            steps,
            products: Vec::new(),
            shapes: HashMap::new(),
        };
        for [m, n] in (0..=MOST[0] as i8)
            .flat_map(|m| (0..=MOST[1] as i8).map(move |n| [m, n]))
            .skip(1)
        {
            let moments = (0..pair.envelopes[0].len()).step_by(if pair.is_steady == [true; 2] {
                usize::MAX
            } else {
                POWER_STRIDE
            });
            let power = moments
                .clone()
                .map(|at| mixing.amplitude([m, n], at).powi(2))
                .sum::<f64>()
                / moments.count() as f64;
            // A product and its negative are the same.
            for n in [n, -n]
                .into_iter()
                .take(if m == 0 || n == 0 { 1 } else { 2 })
            {
                mixing
                    .products
                    .push(([m, n], amplifier.rail_dbm + to_db(power)));
                mixing.shapes.insert([m, n], OnceLock::new());
            }
        }
        mixing
    }

    fn amplitude(&self, [m, n]: Order, at: usize) -> f64 {
        let n = usize::from(n.unsigned_abs());
        let term = &self.terms[usize::from(m.unsigned_abs()) * (MOST[1] + 1) + n];
        let [a, b] = [0, 1].map(|side| self.pair.envelopes[side][at]);
        let ((a_low, a_high, a_share), (b_low, b_high, b_share)) =
            (between(&self.steps[0], a), between(&self.steps[1], b));
        let along_b = |a: usize| {
            let row = &term[a * self.steps[1].len()..];
            row[b_low] + b_share * (row[b_high] - row[b_low])
        };
        (along_b(a_low) + a_share * (along_b(a_high) - along_b(a_low))) * b.powi(n as i32)
    }

    /// `None` if the product is a tone.
    pub fn shape(&self, order: Order) -> Option<Arc<Shape>> {
        let pair = &self.pair;
        let is_steady = pair.is_steady == [true; 2];
        if is_steady
            && [0, 1]
                .into_iter()
                .all(|side| order[side] == 0 || pair.widths_hz[side] == 0.0)
        {
            return None;
        }
        let compute = || {
            let phase = |at: usize| {
                f64::from(order[0]) * pair.phases[0][at] + f64::from(order[1]) * pair.phases[1][at]
            };
            let samples: Vec<Complex64> = (0..pair.phases[0].len())
                .map(|at| Complex64::from_polar(self.amplitude(order, at), phase(at)))
                .collect();
            // A tone that passes with a little of the other's modulation is still nearly a tone.
            let is_like_tone = [0, 1]
                .into_iter()
                .all(|side| order[side] == 0 || pair.is_steady[side]);
            Arc::new(Shape::of(&samples, pair.rate_hz, is_like_tone))
        };
        Some(self.shapes.get(&order)?.get_or_init(compute).clone())
    }
}
