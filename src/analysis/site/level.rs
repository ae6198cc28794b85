//! The level of one product, from the interferers' antennas to the receiver's input.

use super::{Envelope, Product, Radio, Site, Term, Transmitter};
use crate::{
    analysis::model::{Model, Survey},
    units::to_db,
};

/// A carrier within this share of the model's is on the channel that was surveyed.
const SAME_CHANNEL: f64 = 20e-6;
/// A model serves carriers within this share of its own. The VHF band of 136 to 174 MHz needs 0.28.
const SAME_BAND: f64 = 0.3;

/// What a transmitter's figure rests on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Basis {
    Measured,
    Extrapolated,
    Assumed,
}

impl Basis {
    pub fn name(self) -> &'static str {
        match self {
            Self::Measured => "measured",
            Self::Extrapolated => "extrapolated",
            Self::Assumed => "assumed",
        }
    }
}

/// Why a level is missing, or cannot clear a receiver. A number is a place in the list of transmitters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Caveat {
    NoThirdOrderFigure,
    NoOtherFigure,
    NoHarmonicFigure,
    InvalidSurvey,
    AboveMeasuredLevels,
    OtherOffset,
    NearerOffset,
    OtherPower,
    OtherBand,
    /// A coupling or a filter between this interferer and the transmitter is not known.
    NoPathFrom(u16),
    NoPathToReceiver,
}

/// A product at the port of the transmitter in which it arises.
#[derive(Clone, Copy)]
pub(super) struct Generated {
    pub level_dbm: f64,
    pub basis: Basis,
    pub caveat: Option<Caveat>,
}

/// An interferer at the port of the transmitter that it leaks into.
#[derive(Clone, Copy)]
pub(super) struct Leak {
    pub term: Term,
    pub level_dbm: f64,
}

fn factorial(count: u32) -> f64 {
    (1..=count).map(f64::from).product()
}

/// How far the transmitter is from the channel that was surveyed, as a share of that frequency.
fn retuning(model: &Model, own: &Transmitter) -> f64 {
    (own.radio.frequency_hz / model.carrier_hz - 1.0).abs()
}

fn from_model(
    survey: &Survey,
    own: &Transmitter,
    own_multiple: i8,
    leak: Leak,
    interferer_hz: f64,
) -> Option<Generated> {
    let model = &survey.model;
    let carrier_hz = own.radio.frequency_hz;
    let same_offset_hz = model.carrier_hz + (interferer_hz - carrier_hz);
    let product = model.product(
        leak.term.multiple.into(),
        own_multiple.into(),
        own.power_dbm,
    )?;
    let estimate = model.estimate(product, same_offset_hz, leak.level_dbm, own.power_dbm);
    let retuning = retuning(model, own);
    let caveats = [
        (!survey.is_valid, Caveat::InvalidSurvey),
        (retuning > SAME_BAND, Caveat::OtherBand),
        (estimate.is_above_levels, Caveat::AboveMeasuredLevels),
        (estimate.is_other_frequency, Caveat::OtherOffset),
        (estimate.is_nearer_than_measured, Caveat::NearerOffset),
        (estimate.is_other_power, Caveat::OtherPower),
    ];
    let caveat = caveats
        .into_iter()
        .find_map(|(holds, caveat)| holds.then_some(caveat));
    let is_measured = caveat.is_none() && !estimate.is_below_levels && retuning <= SAME_CHANNEL;
    Some(Generated {
        level_dbm: estimate.level_dbm,
        basis: if is_measured {
            Basis::Measured
        } else {
            Basis::Extrapolated
        },
        caveat,
    })
}

/// Each time that an interferer takes part, the product falls by that interferer's ratio to the carrier.
/// For 2·carrier − interferer this is the definition of the turn-around loss. For the other
/// third-order products it is what a cubic amplifier gives.
fn from_loss(loss_db: f64, own: &Transmitter, leaks: &[Leak]) -> Generated {
    let mut level_dbm = own.power_dbm - loss_db;
    // Different interferers can take part in several orders: A + B − C is 6 dB over 2·A − C.
    let mut orders = factorial(leaks.iter().map(|leak| leak.term.count()).sum());
    for leak in leaks {
        level_dbm += f64::from(leak.term.count()) * (leak.level_dbm - own.power_dbm);
        orders /= factorial(leak.term.count());
    }
    Generated {
        level_dbm: level_dbm + 2.0 * to_db(orders),
        basis: Basis::Assumed,
        caveat: None,
    }
}

impl Site {
    /// From one radio's port to another's, with their isolators, filters and feeders.
    /// Each part counts with its least loss within the band.
    pub fn path_loss_db(&self, from: &Radio, to: &Radio, band_hz: [f64; 2]) -> Option<f64> {
        let (_, coupling_db) = self.couplings.between(from, to, band_hz)?;
        Some(
            from.outward_loss.least_in(band_hz)?
                + coupling_db?
                + to.inward_loss.least_in(band_hz)?,
        )
    }

    pub(super) fn transmitter(&self, place: u16) -> &Transmitter {
        &self.transmitters[usize::from(place)]
    }

    /// The other transmitters of a product, as they arrive at the one in which it arises.
    pub(super) fn leaks(&self, product: &Product, generated_in: u16) -> Result<Vec<Leak>, Caveat> {
        let own = &self.transmitter(generated_in).radio;
        let leak = |&term: &Term| {
            let Transmitter {
                radio, power_dbm, ..
            } = self.transmitter(term.transmitter);
            let loss_db = self.path_loss_db(radio, own, radio.band_hz());
            let loss_db = loss_db.ok_or(Caveat::NoPathFrom(term.transmitter))?;
            Ok(Leak {
                term,
                level_dbm: power_dbm - loss_db,
            })
        };
        let others = product
            .terms()
            .iter()
            .filter(|term| term.transmitter != generated_in);
        others.map(leak).collect()
    }

    fn interferer_hz(&self, leak: Leak) -> f64 {
        self.transmitter(leak.term.transmitter).radio.frequency_hz
    }

    /// A third-order product that the model lacks, from the model's least turn-around loss.
    /// That loss holds only where the model holds for 2·carrier − interferer, for every interferer.
    fn by_least_loss(&self, own: &Transmitter, leaks: &[Leak]) -> Option<Generated> {
        let survey = own.survey.as_ref()?;
        let loss_db = survey.model.least_turn_around_loss_db(own.power_dbm)?;
        let caveat = leaks.iter().find_map(|&(mut leak)| {
            leak.term.multiple = -1;
            from_model(survey, own, 2, leak, self.interferer_hz(leak))?.caveat
        });
        let assumed = from_loss(loss_db, own, leaks);
        Some(Generated {
            basis: caveat.map_or(assumed.basis, |_| Basis::Extrapolated),
            caveat,
            ..assumed
        })
    }

    /// The level that the site file's losses give. A model gives a turn-around loss too.
    fn assumed(
        &self,
        product: &Product,
        own: &Transmitter,
        leaks: &[Leak],
        is_in_model: bool,
    ) -> Result<Generated, Caveat> {
        let stated = |loss_db: Option<f64>| loss_db.map(|loss_db| from_loss(loss_db, own, leaks));
        if product.order() != 3 || !product.is_in_band() {
            return stated(own.other_products_loss_db).ok_or(Caveat::NoOtherFigure);
        }
        let mut generated = stated(own.turn_around_loss_db);
        if generated.is_none() && !is_in_model {
            generated = self.by_least_loss(own, leaks);
        }
        generated.ok_or(Caveat::NoThirdOrderFigure)
    }

    /// With bare carriers.
    fn generated_by_tones(&self, product: &Product, own_term: Term) -> Result<Generated, Caveat> {
        let own = self.transmitter(own_term.transmitter);
        let leaks = self.leaks(product, own_term.transmitter)?;
        let modelled = match (&leaks[..], &own.survey) {
            ([], _) => {
                let suppression_db = own
                    .harmonic_suppression_db
                    .ok_or(Caveat::NoHarmonicFigure)?;
                let level_dbm = own.power_dbm - suppression_db;
                return Ok(Generated {
                    level_dbm,
                    basis: Basis::Assumed,
                    caveat: None,
                });
            }
            (&[leak], Some(survey)) => from_model(
                survey,
                own,
                own_term.multiple,
                leak,
                self.interferer_hz(leak),
            ),
            _ => None,
        };
        let assumed = self.assumed(product, own, &leaks, modelled.is_some());
        match (modelled, assumed) {
            (None, assumed) => assumed,
            // Where the model does not hold, a stated loss takes over, but never to give less.
            (Some(modelled), Ok(assumed)) if modelled.caveat.is_some() => Ok(Generated {
                level_dbm: assumed.level_dbm.max(modelled.level_dbm),
                ..assumed
            }),
            (Some(modelled), _) => Ok(modelled),
        }
    }

    /// The product's whole power at the port of the transmitter of `own_term`.
    pub(super) fn generated(&self, product: &Product, own_term: Term) -> Result<Generated, Caveat> {
        let mut generated = self.generated_by_tones(product, own_term)?;
        // A harmonic's suppression is stated for the signal as it is.
        if product.terms().len() > 1 {
            for term in product.terms() {
                if self.transmitter(term.transmitter).envelope == Some(Envelope::Noise) {
                    generated.level_dbm += to_db(factorial(term.count()));
                }
            }
        }
        Ok(generated)
    }

    /// The flat spectra whose convolution is the product's.
    pub(super) fn widths_hz(&self, product: &Product) -> Vec<f64> {
        let mut widths_hz = Vec::new();
        for term in product.terms() {
            let Transmitter {
                radio, envelope, ..
            } = self.transmitter(term.transmitter);
            if *envelope == Some(Envelope::Constant) {
                // A multiple of an FM signal has that multiple of its deviation.
                widths_hz.push(f64::from(term.count()) * radio.bandwidth_hz);
            } else {
                widths_hz.extend((0..term.count()).map(|_| radio.bandwidth_hz));
            }
        }
        widths_hz
    }

    pub fn full_width_hz(&self, product: &Product) -> f64 {
        let width_hz = |term: &Term| {
            f64::from(term.count()) * self.transmitter(term.transmitter).radio.bandwidth_hz
        };
        product.terms().iter().map(width_hz).sum()
    }
}
