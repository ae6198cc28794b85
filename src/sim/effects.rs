//! What a plain amplifier does not do: pulling, spurious oscillation, nonlinear noise, and the
//! third-order products of the set-up's own parts.

use super::{
    model::{NoiseBand, Oscillation},
    tone::{Origin, Tone},
};
use crate::units::{Frequency, Level, to_db, to_power};

/// Only this many of the strongest tones mix in a part of the set-up.
const MIXING_TONES: usize = 5;
const PULLING_SIDEBANDS: i32 = 40;

/// The third-order products of a weak nonlinearity with this intercept point.
pub fn third_order(tones: &[Tone], intercept_dbm: f64) -> Vec<Tone> {
    let mut strongest = tones.to_vec();
    if strongest.len() > MIXING_TONES {
        strongest.select_nth_unstable_by(MIXING_TONES, |a, b| b.dbm.total_cmp(&a.dbm));
        strongest.truncate(MIXING_TONES);
    }
    let count = strongest.len();
    let triples =
        (0..count).flat_map(|a| (a..count).flat_map(move |b| (0..count).map(move |c| [a, b, c])));
    let product = |[a, b, c]: [usize; 3]| {
        // a + b − c arises in twice as many ways as 2a − b.
        let ways = if a == b { 0.0 } else { to_db(4.0) };
        let [a, b, c] = [a, b, c].map(|index| strongest[index]);
        Tone {
            hz: (a.hz + b.hz - c.hz).abs(),
            dbm: a.dbm + b.dbm + c.dbm + ways - 2.0 * intercept_dbm,
            carriers: a
                .carriers
                .saturating_add(b.carriers)
                .saturating_add(c.carriers),
            interferers: a
                .interferers
                .saturating_add(b.interferers)
                .saturating_add(c.interferers),
            origin: Origin::Unknown,
        }
    };
    triples
        .filter(|&[a, b, c]| c != a && c != b)
        .map(product)
        .collect()
}

/// An oscillator under an interferer, by Adler's equation.
pub struct Pulled {
    pub hz: f64,
    /// The ratio of each sideband's amplitude to that of the one before.
    ratio: f64,
    interferer_hz: f64,
}

impl Pulled {
    /// `injection_db` is the interferer's level relative to the oscillator's.
    pub fn new(free_hz: f64, q: f64, interferer_hz: f64, injection_db: f64) -> Self {
        let (lock, detuning) = (
            free_hz / (2.0 * q) * to_power(injection_db).sqrt(),
            interferer_hz - free_hz,
        );
        let beat = (detuning * detuning - lock * lock).max(0.0).sqrt();
        let ratio = if beat > 0.0 {
            lock / (detuning.abs() + beat)
        } else {
            0.0
        };
        Self {
            hz: interferer_hz - beat.copysign(detuning),
            ratio,
            interferer_hz,
        }
    }

    /// The share of its amplitude that the oscillator keeps, in dB.
    pub fn kept_db(&self) -> f64 {
        2.0 * to_db(1.0 - self.ratio * self.ratio)
    }

    /// One on the interferer, and a falling comb on the side away from it.
    pub fn sidebands(&self, carrier_dbm: f64) -> impl Iterator<Item = Tone> {
        let (step, per_step) = (self.hz - self.interferer_hz, 2.0 * to_db(self.ratio));
        let comb = (1..PULLING_SIDEBANDS).map(f64::from).map(move |n| {
            Tone::new(
                self.hz + n * step,
                carrier_dbm + self.kept_db() + n * per_step,
            )
        });
        comb.chain([Tone::new(self.interferer_hz, carrier_dbm + per_step)])
            .filter(|tone| tone.dbm.is_finite() && tone.hz > 0.0)
    }
}

/// Where in a band of f1 the first interferer lies that is in it and strong enough, from 0 to 1.
fn excitation(
    interferers: &[Tone],
    [from, to]: [Frequency; 2],
    threshold: Option<Level>,
) -> Option<f64> {
    let strong = interferers
        .iter()
        .filter(|tone| threshold.is_none_or(|least| tone.dbm >= least.0));
    strong
        .map(|tone| (tone.hz - from.0) / (to.0 - from.0))
        .find(|share| (0.0..=1.0).contains(share))
}

impl Oscillation {
    /// At the amplifier's input, so that it mixes like any other tone.
    pub fn tone(&self, interferers: &[Tone], drive_dbm: f64) -> Option<Tone> {
        let (t, [from, to]) = (
            excitation(interferers, self.f1, self.threshold)?,
            self.frequency,
        );
        Some(Tone::new(
            from.0 + (to.0 - from.0) * t + 4.0 * self.bow.0 * t * (1.0 - t),
            drive_dbm + self.level.0,
        ))
    }
}

impl NoiseBand {
    pub fn is_excited(&self, interferers: &[Tone]) -> bool {
        excitation(interferers, self.f1, self.threshold).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pulled_oscillator_beats_as_adler_says_and_keeps_its_power() {
        // Q = 100 at −20 dB gives a half range of 0.5 MHz at 1 GHz, and 1.3² − 0.5² = 1.2².
        let pulled = Pulled::new(1e9, 100.0, 1.0013e9, -20.0);
        assert!((pulled.hz - 1.0001e9).abs() < 1e-3);
        let total = to_power(pulled.kept_db())
            + pulled
                .sidebands(0.0)
                .map(|tone| to_power(tone.dbm))
                .sum::<f64>();
        assert!((total - 1.0).abs() < 1e-9);
        assert_eq!(Pulled::new(1e9, 100.0, 0.9996e9, -20.0).hz, 0.9996e9);
    }

    #[test]
    fn two_tones_at_the_intercept_point_give_products_as_strong_as_themselves() {
        let products = third_order(&[Tone::new(100.0, 7.0), Tone::new(110.0, 7.0)], 7.0);
        assert_eq!(
            products
                .iter()
                .map(|tone| (tone.hz, tone.dbm))
                .collect::<Vec<_>>(),
            [(90.0, 7.0), (120.0, 7.0)]
        );
    }
}
