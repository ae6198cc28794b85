//! The loss from one antenna to another.

use std::collections::HashMap;

use super::{Radio, Site};
use crate::data::PathLoss;

const SPEED_OF_LIGHT: f64 = 299_792_458.0;
/// ITU-R M.2244 advises its formulas from this distance on.
const FAR_FIELD_WAVELENGTHS: f64 = 10.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Antenna {
    /// East, north and height.
    pub position_m: Option<[f64; 3]>,
    /// Towards the other antennas.
    pub gain_dbi: f64,
    /// Its port in the mast's Touchstone file.
    pub port: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Couplings {
    /// By the name of one radio, and then of the other. Each pair is there in both orders.
    pub stated: HashMap<String, HashMap<String, PathLoss>>,
    /// By the port that sends, and the port that receives.
    pub mast: HashMap<[usize; 2], PathLoss>,
    pub default: Option<PathLoss>,
}

/// In the order in which they are preferred.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CouplingSource {
    Stated,
    /// The radios have the same port or position, so only their filters part them.
    SameAntenna,
    Mast,
    Positions,
    Default,
}

/// The isolation of two antennas by ITU-R M.2244. `gains_dbi` is the sum of their gains.
pub fn isolation_db(horizontal_m: f64, vertical_m: f64, gains_dbi: f64, frequency_hz: f64) -> f64 {
    let wavelength_m = SPEED_OF_LIGHT / frequency_hz;
    let side_by_side = 22.0 + 20.0 * (horizontal_m / wavelength_m).log10() - gains_dbi;
    let stacked = 28.0 + 40.0 * (vertical_m / wavelength_m).log10();
    let isolation = if vertical_m == 0.0 {
        side_by_side
    } else if horizontal_m == 0.0 {
        stacked
    } else {
        let slant = vertical_m.atan2(horizontal_m).to_degrees() / 90.0;
        side_by_side + (stacked - side_by_side) * slant
    };
    isolation.max(0.0)
}

/// Horizontal and vertical.
fn distances_m(from: &Antenna, to: &Antenna) -> Option<(f64, f64)> {
    let (a, b) = (from.position_m?, to.position_m?);
    Some(((a[0] - b[0]).hypot(a[1] - b[1]), (a[2] - b[2]).abs()))
}

impl Couplings {
    /// Where the coupling comes from, and its least loss within a band, if that is known.
    pub fn between(
        &self,
        from: &Radio,
        to: &Radio,
        band_hz: [f64; 2],
    ) -> Option<(CouplingSource, Option<f64>)> {
        let stated = self
            .stated
            .get(&from.name)
            .and_then(|others| others.get(&to.name));
        if let Some(loss) = stated {
            return Some((CouplingSource::Stated, loss.least_in(band_hz)));
        }
        if let Some((from_port, to_port)) = from.antenna.port.zip(to.antenna.port) {
            if from_port == to_port {
                return Some((CouplingSource::SameAntenna, Some(0.0)));
            }
            let loss = self.mast.get(&[from_port, to_port]);
            return Some((
                CouplingSource::Mast,
                loss.and_then(|loss| loss.least_in(band_hz)),
            ));
        }
        match distances_m(&from.antenna, &to.antenna) {
            Some((0.0, 0.0)) => Some((CouplingSource::SameAntenna, Some(0.0))),
            Some((horizontal_m, vertical_m)) => {
                let gains_dbi = from.antenna.gain_dbi + to.antenna.gain_dbi;
                let loss = isolation_db(horizontal_m, vertical_m, gains_dbi, band_hz[0]);
                Some((CouplingSource::Positions, Some(loss)))
            }
            None => Some((
                CouplingSource::Default,
                self.default.as_ref()?.least_in(band_hz),
            )),
        }
    }
}

impl Site {
    pub(super) fn near_field_warning(&self) -> Option<String> {
        let mut near_pairs = Vec::new();
        for (index, transmitter) in self.transmitters.iter().enumerate() {
            let from = &transmitter.radio;
            let later = self.transmitters[index + 1..]
                .iter()
                .map(|other| &other.radio);
            for to in later.chain(self.receivers.iter().map(|receiver| &receiver.radio)) {
                let hz = from.frequency_hz.min(to.frequency_hz);
                let source = self
                    .couplings
                    .between(from, to, [hz; 2])
                    .map(|(source, _)| source);
                let is_near = |(horizontal_m, vertical_m): (f64, f64)| {
                    horizontal_m.hypot(vertical_m) < FAR_FIELD_WAVELENGTHS * SPEED_OF_LIGHT / hz
                };
                if source == Some(CouplingSource::Positions)
                    && distances_m(&from.antenna, &to.antenna).is_some_and(is_near)
                {
                    near_pairs.push((&from.name, &to.name));
                }
            }
        }
        let (first, second) = near_pairs.first()?;
        let others = match near_pairs.len() - 1 {
            0 => String::new(),
            count => format!(", as are those of {count} more pairs"),
        };
        Some(format!(
            "the antennas of {first} and {second} are less than {FAR_FIELD_WAVELENGTHS} wavelengths apart{others}. The formulas for isolation are rough there: measure the coupling"
        ))
    }
}
