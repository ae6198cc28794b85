//! The signals on the simulated bench, each a frequency and a whole power.

use std::sync::Arc;

use super::{
    Place,
    modulation::{Mixing, Order, Shape, Signal},
};

/// Where a signal's shape is known from.
#[derive(Clone, Copy, Debug)]
pub enum Origin {
    Unknown,
    /// The modulated interferer as it is played.
    Generator,
    Amplifier(Order),
}

#[derive(Clone, Copy, Debug)]
pub struct Tone {
    pub hz: f64,
    pub dbm: f64,
    /// How many times the carrier is in it, each of which widens it by the carrier's modulation.
    pub carriers: u8,
    /// Likewise for a modulated interferer.
    pub interferers: u8,
    pub origin: Origin,
}

impl Tone {
    pub fn new(hz: f64, dbm: f64) -> Self {
        Self {
            hz,
            dbm,
            carriers: 0,
            interferers: 0,
            origin: Origin::Unknown,
        }
    }

    pub fn less(self, db: f64) -> Self {
        Self {
            dbm: self.dbm - db,
            ..self
        }
    }
}

/// A generator that is on, with its level at the unit's port.
#[derive(Clone, Debug)]
pub struct Source {
    pub place: Place,
    pub tone: Tone,
    pub path_loss: f64,
    /// What it plays.
    pub signal: Option<Arc<Signal>>,
}

/// What arrives at the analyzer's connector.
#[derive(Clone, Default)]
pub struct Spectrum {
    pub tones: Vec<Tone>,
    /// Bands of noise: their ends, and milliwatts per hertz.
    pub noise: Vec<([f64; 2], f64)>,
    /// Of every tone: per hertz relative to it, and the offset where it begins to fall.
    pub phase_noise: (f64, f64),
    /// Of the carrier and of the modulated interferer, or zero.
    pub widths_hz: [f64; 2],
    pub interferer: Option<Arc<Signal>>,
    pub mixing: Option<Arc<Mixing>>,
}

impl Spectrum {
    /// The shape of a signal that is known from its waveform.
    pub fn shape_of(&self, tone: &Tone) -> Option<Arc<Shape>> {
        match tone.origin {
            Origin::Unknown => None,
            Origin::Generator => self.interferer.as_ref().map(|signal| signal.shape.clone()),
            Origin::Amplifier(order) => self.mixing.as_ref()?.shape(order),
        }
    }

    /// Any other is spread as if its modulated parts were flat: so many, each of this width.
    pub fn flat_parts(&self, tone: &Tone) -> (u8, f64) {
        let parts = [tone.carriers, tone.interferers]
            .into_iter()
            .zip(self.widths_hz)
            .filter(|(_, hz)| *hz > 0.0);
        let (count, variance) = parts.fold((0_u8, 0.0), |(all, sum), (count, hz)| {
            (all.saturating_add(count), sum + f64::from(count) * hz * hz)
        });
        (count, (variance / f64::from(count.max(1))).sqrt())
    }
}
