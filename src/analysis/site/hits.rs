//! Finds every product that overlaps a receiver, with its level there.

use super::{Basis, Caveat, MAX_HITS, Product, Site, SiteError, products::Patterns, share_db};
use crate::units::{to_db, to_power};

/// From the best to the worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    #[default]
    Clear,
    Inconclusive,
    Interfered,
}

/// A product that overlaps a receiver, as one of its transmitters generates it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hit {
    /// These two are places in the site's lists.
    pub receiver: u16,
    pub generated_in: u16,
    pub product: Product,
    /// At the receiver's input, and within its bandwidth.
    pub level_dbm: Option<f64>,
    /// The share of the product's power that is within that bandwidth.
    pub share_db: f32,
    pub basis: Option<Basis>,
    pub caveat: Option<Caveat>,
}

impl Hit {
    /// Its level, if a verdict can rest on it.
    pub fn supported_dbm(&self) -> Option<f64> {
        self.level_dbm.filter(|_| self.caveat.is_none())
    }
}

/// What one receiver gets with every transmitter on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Exposure {
    pub hits: usize,
    /// Those with no level that a verdict can rest on.
    pub unsupported_hits: usize,
    /// The sum of the others.
    pub milliwatts: f64,
}

impl Exposure {
    pub fn add(&mut self, hit: &Hit) {
        self.hits += 1;
        match hit.supported_dbm() {
            Some(dbm) => self.milliwatts += to_power(dbm),
            None => self.unsupported_hits += 1,
        }
    }

    /// `None` if no hit has a supported level.
    pub fn level_dbm(&self) -> Option<f64> {
        (self.milliwatts > 0.0).then(|| to_db(self.milliwatts))
    }

    pub fn outcome(&self, threshold_dbm: f64) -> Outcome {
        // The sum goes from decibels to a power and back, which is not exact.
        const ROUNDING_DB: f64 = 1e-9;
        if self
            .level_dbm()
            .is_some_and(|dbm| dbm > threshold_dbm + ROUNDING_DB)
        {
            Outcome::Interfered
        } else if self.unsupported_hits > 0 {
            Outcome::Inconclusive
        } else {
            Outcome::Clear
        }
    }
}

/// The receivers by ascending frequency, so that those near a product are found quickly.
pub(super) struct Dial {
    centres_hz: Vec<f64>,
    receivers: Vec<u16>,
    widest_hz: f64,
}

impl Dial {
    pub fn of(site: &Site) -> Self {
        let radio = |place: u16| &site.receivers[usize::from(place)].radio;
        let mut receivers: Vec<u16> = (0..site.receivers.len() as u16).collect();
        receivers.sort_by(|&a, &b| radio(a).frequency_hz.total_cmp(&radio(b).frequency_hz));
        Self {
            centres_hz: receivers
                .iter()
                .map(|&place| radio(place).frequency_hz)
                .collect(),
            widest_hz: receivers
                .iter()
                .map(|&place| radio(place).bandwidth_hz)
                .fold(0.0, f64::max),
            receivers,
        }
    }

    /// The receivers that a product overlaps. A bare carrier on the edge of a channel is in it.
    pub fn overlapped(&self, site: &Site, product: &Product) -> impl Iterator<Item = u16> {
        let (hz, width_hz) = (product.frequency_hz, site.full_width_hz(product));
        let reach_hz = (width_hz + self.widest_hz) / 2.0;
        let first = self
            .centres_hz
            .partition_point(|&centre| centre < hz - reach_hz);
        let near =
            (first..self.receivers.len()).take_while(move |&k| self.centres_hz[k] <= hz + reach_hz);
        near.map(|k| self.receivers[k]).filter(move |&place| {
            let radio = &site.receivers[usize::from(place)].radio;
            let overlap_hz =
                (width_hz + radio.bandwidth_hz) / 2.0 - (radio.frequency_hz - hz).abs();
            overlap_hz > 0.0 || overlap_hz == 0.0 && width_hz == 0.0
        })
    }
}

impl Site {
    /// One hit for each transmitter of the product, since each generates it.
    pub(super) fn hits_of(&self, product: Product, receiver: u16) -> Vec<Hit> {
        let radio = &self.receivers[usize::from(receiver)].radio;
        let offset_hz = radio.frequency_hz - product.frequency_hz;
        let share_db = share_db(&self.widths_hz(&product), offset_hz, radio.bandwidth_hz);
        // Of a wide product, the part that counts is the one in the receiver's channel.
        let [low_hz, high_hz] = radio.band_hz();
        let half_hz = self.full_width_hz(&product) / 2.0;
        let band_hz = [
            (product.frequency_hz - half_hz).max(low_hz),
            (product.frequency_hz + half_hz).min(high_hz),
        ];
        let mut hits = Vec::new();
        for &term in product.terms() {
            let mut hit = Hit {
                receiver,
                generated_in: term.transmitter,
                product,
                level_dbm: None,
                share_db: share_db as f32,
                basis: None,
                caveat: None,
            };
            let own = &self.transmitter(term.transmitter).radio;
            match (
                self.generated(&product, term),
                self.path_loss_db(own, radio, band_hz),
            ) {
                (Ok(generated), Some(loss_db)) => {
                    hit.level_dbm = Some(generated.level_dbm - loss_db + share_db);
                    hit.basis = Some(generated.basis);
                    hit.caveat = generated.caveat;
                }
                (Ok(_), None) => hit.caveat = Some(Caveat::NoPathToReceiver),
                (Err(caveat), _) => hit.caveat = Some(caveat),
            }
            hits.push(hit);
        }
        hits
    }

    pub fn margin_db(&self, hit: &Hit) -> Option<f64> {
        Some(self.receivers[usize::from(hit.receiver)].threshold_dbm - hit.level_dbm?)
    }

    pub(super) fn frequencies_hz(&self) -> Vec<f64> {
        self.transmitters
            .iter()
            .map(|transmitter| transmitter.radio.frequency_hz)
            .collect()
    }

    /// Visits each product with each receiver that it overlaps, for as long as `visit` returns true.
    fn visit_overlaps(&self, patterns: &Patterns, mut visit: impl FnMut(Product, u16) -> bool) {
        let (dial, frequencies_hz) = (Dial::of(self), self.frequencies_hz());
        let mut goes_on = true;
        for count in 1..=frequencies_hz.len() {
            patterns.visit_with_last(&frequencies_hz[..count], |product| {
                goes_on = goes_on
                    && dial
                        .overlapped(self, &product)
                        .all(|receiver| visit(product, receiver));
            });
        }
    }

    pub(super) fn all_hits(&self, patterns: &Patterns) -> Result<Vec<Hit>, SiteError> {
        // They are counted first, so that a site that is too large is refused quickly.
        let mut count = 0;
        self.visit_overlaps(patterns, |product, _| {
            count += product.terms().len();
            count <= MAX_HITS
        });
        if count > MAX_HITS {
            return Err(SiteError::TooManyHits);
        }
        let mut hits = Vec::with_capacity(count);
        self.visit_overlaps(patterns, |product, receiver| {
            hits.extend(self.hits_of(product, receiver));
            true
        });
        let margin_db = |hit: &Hit| self.margin_db(hit).unwrap_or(f64::INFINITY);
        hits.sort_unstable_by(|a, b| {
            let rest = |hit: &Hit| (hit.product.order(), hit.receiver, hit.generated_in);
            margin_db(a)
                .total_cmp(&margin_db(b))
                .then_with(|| rest(a).cmp(&rest(b)))
        });
        Ok(hits)
    }
}
