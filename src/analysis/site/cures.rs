//! The isolation that a failing pair of transmitters misses, and where to add it.

use indexmap::IndexMap;

use super::{Exposure, Hit, Outcome, Site};
use crate::units::{to_db, to_power};

/// Two stages of about 30 dB each are the most that is usually fitted.
const MOST_ISOLATOR_DB: f64 = 60.0;
/// A cavity rejects little within this share of its frequency: 300 kHz at 150 MHz. A rule of thumb.
const LEAST_CAVITY_OFFSET: f64 = 0.002;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Remedy {
    Isolator,
    Cavity,
    Spacing,
    LowPassFilter,
}

/// Each figure alone clears every hit that is counted for the pair.
#[derive(Clone, Debug, PartialEq)]
pub struct Cure {
    pub generated_in: u16,
    /// `None` for the transmitter's own harmonics.
    pub interferer: Option<u16>,
    /// Between the two antennas, or for harmonics on the way to the receiver.
    pub missing_db: f64,
    /// More isolator at the transmitter. That lowers all interferers of a product.
    pub isolator_db: Option<f64>,
    /// A cavity's rejection, at the interferers and at the product. `None` where one is too near the carrier.
    pub cavity_db: Option<f64>,
    pub best: Remedy,
    pub receivers: Vec<u16>,
}

/// The level to which the strongest hits have to fall for the sum to be at the threshold.
/// The levels come with the strongest first.
fn ceiling_dbm(levels_dbm: &[f64], threshold_dbm: f64) -> f64 {
    let mut budget = to_power(threshold_dbm);
    for (index, &dbm) in levels_dbm.iter().enumerate().rev() {
        let equal_share = budget / (index + 1) as f64;
        if to_power(dbm) > equal_share {
            return to_db(equal_share);
        }
        budget -= to_power(dbm);
    }
    threshold_dbm
}

impl Site {
    /// For a hit that is `excess_db` too strong. A product of three is counted for its stronger interferer.
    fn cure_of(&self, hit: &Hit, excess_db: f64) -> Cure {
        let leaks = self
            .leaks(&hit.product, hit.generated_in)
            .unwrap_or_default();
        let strongest = leaks
            .iter()
            .max_by(|a, b| a.level_dbm.total_cmp(&b.level_dbm));
        let passes_in: f64 = leaks.iter().map(|leak| f64::from(leak.term.count())).sum();
        let carrier_hz = self.transmitter(hit.generated_in).radio.frequency_hz;
        let is_far = |hz: f64| (hz / carrier_hz - 1.0).abs() >= LEAST_CAVITY_OFFSET;
        let suits_a_cavity = is_far(hit.product.frequency_hz)
            && leaks
                .iter()
                .all(|leak| is_far(self.transmitter(leak.term.transmitter).radio.frequency_hz));
        Cure {
            generated_in: hit.generated_in,
            interferer: strongest.map(|leak| leak.term.transmitter),
            missing_db: excess_db / strongest.map_or(1.0, |leak| leak.term.count().into()),
            isolator_db: strongest.map(|_| excess_db / passes_in),
            cavity_db: (strongest.is_some() && suits_a_cavity)
                .then(|| excess_db / (passes_in + 1.0)),
            best: Remedy::Spacing,
            receivers: vec![hit.receiver],
        }
    }

    /// An isolator works at any offset and against every neighbour, so it is the first choice.
    fn best_remedy(&self, cure: &Cure) -> Remedy {
        let fitted_db = self.transmitter(cure.generated_in).isolator_db;
        match (cure.isolator_db, cure.cavity_db) {
            (None, _) => Remedy::LowPassFilter,
            (Some(more_db), _) if fitted_db + more_db <= MOST_ISOLATOR_DB => Remedy::Isolator,
            (_, Some(_)) => Remedy::Cavity,
            _ => Remedy::Spacing,
        }
    }

    /// The hits come by margin.
    pub(super) fn cures(&self, hits: &[Hit], exposures: &[Exposure]) -> Vec<Cure> {
        let mut levels_dbm = vec![Vec::new(); self.receivers.len()];
        for hit in hits {
            levels_dbm[usize::from(hit.receiver)].extend(hit.supported_dbm());
        }
        let ceiling_of = |place: usize| {
            let threshold_dbm = self.receivers[place].threshold_dbm;
            let is_interfered = exposures[place].outcome(threshold_dbm) == Outcome::Interfered;
            is_interfered.then(|| ceiling_dbm(&levels_dbm[place], threshold_dbm))
        };
        let ceilings_dbm: Vec<Option<f64>> = (0..self.receivers.len()).map(ceiling_of).collect();

        let mut by_pair: IndexMap<(u16, Option<u16>), Cure> = IndexMap::new();
        for hit in hits {
            let levels = hit
                .supported_dbm()
                .zip(ceilings_dbm[usize::from(hit.receiver)]);
            let Some((dbm, ceiling_dbm)) = levels.filter(|(dbm, ceiling_dbm)| dbm > ceiling_dbm)
            else {
                continue;
            };
            let needed = self.cure_of(hit, dbm - ceiling_dbm);
            let cure = by_pair
                .entry((needed.generated_in, needed.interferer))
                .or_insert(needed.clone());
            let larger = |a: Option<f64>, b: Option<f64>| Some(a?.max(b?));
            cure.missing_db = cure.missing_db.max(needed.missing_db);
            cure.isolator_db = larger(cure.isolator_db, needed.isolator_db);
            cure.cavity_db = larger(cure.cavity_db, needed.cavity_db);
            if !cure.receivers.contains(&hit.receiver) {
                cure.receivers.push(hit.receiver);
            }
        }
        let mut cures: Vec<Cure> = by_pair.into_values().collect();
        for cure in &mut cures {
            cure.best = self.best_remedy(cure);
        }
        cures.sort_by(|a, b| b.missing_db.total_cmp(&a.missing_db));
        cures
    }
}
