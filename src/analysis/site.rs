//! Transmitter intermodulation at a shared site: which products hit which receiver, and the cures.

mod coupling;
mod cures;
mod free_channels;
mod hits;
mod level;
mod products;
mod study;
mod width;

use std::sync::Arc;

pub use coupling::{Antenna, CouplingSource, Couplings, isolation_db};
pub use cures::{Cure, Remedy};
pub use free_channels::FreeChannels;
pub use hits::{Exposure, Hit, Outcome};
pub use level::{Basis, Caveat};
pub use products::{Product, Term, products};
pub use study::Study;
pub use width::share_db;

use super::model::Survey;
use crate::{
    data::PathLoss,
    units::{Frequency, Ratio},
};

/// Above this order, the share of a product in a channel is no longer computed accurately.
pub const MAX_ORDER: u32 = 9;
/// This many products take about a second to list.
pub const MAX_PRODUCTS: u64 = 50_000_000;
/// This many hits take about 150 MB.
pub const MAX_HITS: usize = 2_000_000;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum SiteError {
    #[error("the highest order is {0}, and it has to be from 2 to {MAX_ORDER}")]
    Order(u32),
    #[error(
        "there are {0} products to look at, and the limit is {MAX_PRODUCTS}: lower max_order, or leave out far transmitters"
    )]
    TooManyProducts(u64),
    #[error(
        "more than {MAX_HITS} products hit a receiver: lower max_order, or study fewer receivers at a time"
    )]
    TooManyHits,
    #[error(
        "the search for free channels has {0} products to look at, and the limit is {MAX_PRODUCTS}: narrow its range, or lower max_order"
    )]
    SearchTooLarge(u64),
}

/// What transmitters and receivers have in common.
#[derive(Clone, Debug, Default)]
pub struct Radio {
    /// No two radios of a site have the same name.
    pub name: String,
    pub frequency_hz: f64,
    /// Zero for a bare carrier.
    pub bandwidth_hz: f64,
    /// Its isolator, filters and feeder, from the antenna to the radio.
    pub inward_loss: PathLoss,
    /// The same parts, from the radio to the antenna.
    pub outward_loss: PathLoss,
    pub antenna: Antenna,
}

#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Envelope {
    /// FM and FSK.
    Constant,
    /// OFDM and CDMA.
    Noise,
}

#[derive(Clone, Debug, Default)]
pub struct Transmitter {
    pub radio: Radio,
    pub power_dbm: f64,
    pub envelope: Option<Envelope>,
    /// At the transmitter's own frequency. It is a part of the radio's inward loss.
    pub isolator_db: f64,
    pub survey: Option<Arc<Survey>>,
    /// The interferer's level less that of 2·carrier − interferer, both at the transmitter's port.
    pub turn_around_loss_db: Option<f64>,
    /// Stands for the turn-around loss in the products for which nothing else gives a level.
    pub other_products_loss_db: Option<f64>,
    /// How far each harmonic lies under the carrier.
    pub harmonic_suppression_db: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Receiver {
    pub radio: Radio,
    /// The highest harmless level of interference, within its bandwidth.
    pub threshold_dbm: f64,
}

/// A transmitter that is not there yet, and the channels that it may get.
#[derive(Clone, Debug)]
pub struct NewTransmitter {
    pub transmitter: Transmitter,
    pub first_hz: f64,
    pub step_hz: f64,
    pub channels: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Site {
    pub name: String,
    pub max_order: u32,
    pub transmitters: Vec<Transmitter>,
    pub receivers: Vec<Receiver>,
    pub couplings: Couplings,
    pub new_transmitter: Option<NewTransmitter>,
}

/// No filter or feeder should lose more at its transmitter's own frequency.
const MOST_OWN_LOSS_DB: f64 = 15.0;
/// From this bandwidth up, a signal is more likely OFDM than FM.
const WIDEBAND_HZ: f64 = 1e6;

impl Radio {
    pub fn band_hz(&self) -> [f64; 2] {
        let half_hz = self.bandwidth_hz / 2.0;
        [
            (self.frequency_hz - half_hz).max(0.0),
            self.frequency_hz + half_hz,
        ]
    }

    fn shares_a_channel_with(&self, other: &Self) -> bool {
        let distance_hz = (self.frequency_hz - other.frequency_hz).abs();
        distance_hz == 0.0 || distance_hz < (self.bandwidth_hz + other.bandwidth_hz) / 2.0
    }
}

impl Site {
    /// Whether a level may come from a simulated survey.
    pub fn is_simulated(&self) -> bool {
        let new = self.new_transmitter.iter().map(|new| &new.transmitter);
        let mut surveys = self
            .transmitters
            .iter()
            .chain(new)
            .flat_map(|one| &one.survey);
        surveys.any(|survey| survey.model.simulated)
    }

    /// What a reader has to know beside the figures.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for Transmitter {
            radio, envelope, ..
        } in &self.transmitters
        {
            if envelope.is_none() && radio.bandwidth_hz >= WIDEBAND_HZ {
                warnings.push(format!(
                    "{} is {} wide and has no `envelope`. If it sends OFDM or CDMA, write `envelope: noise`: its products are then 3 dB or more stronger",
                    radio.name,
                    Frequency(radio.bandwidth_hz)
                ));
            }
            let own_loss_db = radio.outward_loss.nearest(radio.frequency_hz);
            if own_loss_db > MOST_OWN_LOSS_DB {
                warnings.push(format!("the filters and the feeder of {} take {} from its own carrier. Give a cavity as a table against frequency", radio.name, Ratio(own_loss_db)));
            }
            for receiver in &self.receivers {
                if radio.shares_a_channel_with(&receiver.radio) {
                    warnings.push(format!(
                        "{} sends on the channel of {}. The carrier itself is not counted as interference",
                        radio.name, receiver.radio.name
                    ));
                }
            }
        }
        warnings.extend(self.near_field_warning());
        warnings
    }
}
