//! Locates the carrier and the interferer, tracks the carrier, and reads their products.
//!
//! Frequencies here are those that the analyzer sees. Its reference need not be locked to the others.

use std::sync::{MutexGuard, PoisonError};

use super::{
    Result, Station,
    readings::Aim,
    tolerances::{CARRIER_OFFSET_PPM, REFERENCE_PPM},
};
use crate::{
    bench::{Setup, standard_bandwidth},
    run::Reading,
};

/// Each step of a search has about this many RBW to each side.
const SEARCH_RBW: f64 = 60.0;
/// Where a generator's reference is measured, in ppm from the carrier. No product can be taken for
/// the interferer there. The later ones are tried if a spur is in the way.
const REFERENCE_OFFSETS_PPM: [f64; 3] = [100.0, -100.0, 130.0];

/// A product, as a sum of frequencies that may be negative.
#[derive(Clone, Copy)]
pub struct Product {
    pub sum_hz: f64,
    /// Its coefficient of the carrier, and the carrier's frequency in the sum.
    pub z3: f64,
    pub carrier_hz: f64,
}

/// What is asked of `place_interferer`.
pub struct Placement<'a> {
    pub generator: &'a str,
    pub carrier_hz: f64,
    pub offset_hz: f64,
    pub level_dbm: f64,
    pub rbw_hz: f64,
    /// How far above its setting the analyzer sees the generator, if that has been measured.
    pub shift_hz: Option<f64>,
}

pub struct Placed {
    pub hz: f64,
    pub shift_hz: f64,
    pub is_seen: bool,
}

impl Station {
    fn set_rbw(&self, analyzer: &str, rbw_hz: f64) -> Result<Setup> {
        let setup = Setup {
            rbw_hz: Some(rbw_hz),
            vbw_hz: Some(rbw_hz),
            ..self.bench.setup(analyzer)?
        };
        self.bench.set_setup(analyzer, setup)?;
        Ok(setup)
    }

    /// Closes in on the tone within `search_hz`, until the RBW is `rbw_hz`. The analyzer is left
    /// with that RBW. `None` if no tone stands out.
    pub fn locate(
        &self,
        analyzer: &str,
        mut hz: f64,
        mut search_hz: f64,
        rbw_hz: f64,
    ) -> Result<Option<f64>> {
        let setup = self.set_rbw(analyzer, rbw_hz)?;
        loop {
            let width = standard_bandwidth(search_hz / SEARCH_RBW).max(rbw_hz);
            let step = Setup {
                rbw_hz: Some(width),
                vbw_hz: Some(width),
                ..setup
            };
            let peak = self.reading_with(analyzer, &step, hz, Some(search_hz), Aim::Search)?;
            if peak.level.doubt.upper_bound {
                return Ok(None);
            }
            if width == rbw_hz {
                return Ok(Some(peak.found_hz));
            }
            hz = peak.found_hz;
            search_hz = 3.0 * width;
        }
    }

    /// Reads the carrier within `search_hz` of where it last was. If it is not there, it is
    /// searched for, though not as far as an interferer.
    pub fn track_carrier(&self, analyzer: &str, hz: f64, search_hz: f64) -> Result<Reading> {
        let setup = self.bench.setup(analyzer)?;
        let read = |hz| self.reading_with(analyzer, &setup, hz, Some(search_hz), Aim::Search);
        let reading = read(hz)?;
        if !reading.level.doubt.upper_bound {
            return Ok(reading);
        }
        let interferers = self
            .live_interferers()
            .into_iter()
            .map(|(_, state)| (state.frequency_hz - hz).abs() / 4.0);
        let widest = interferers.fold(CARRIER_OFFSET_PPM * 1e-6 * hz, f64::min);
        let found = self.locate(analyzer, hz, widest, reading.rbw_hz);
        self.bench.set_setup(analyzer, setup)?;
        found?.map_or(Ok(reading), read)
    }

    /// The carrier's frequency as a script has it, and where it has since been found.
    fn carrier_correction(&self) -> MutexGuard<'_, Option<[f64; 2]>> {
        self.carrier_correction
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// If the carrier has drifted and taken the product along, it is tracked and the product read again.
    pub fn read_product(
        &self,
        analyzer: &str,
        product: Product,
        search_hz: f64,
    ) -> Result<Reading> {
        let read = |carrier_hz: f64| {
            let hz = (product.sum_hz + product.z3 * (carrier_hz - product.carrier_hz)).abs();
            self.reading(analyzer, hz, Some(search_hz))
        };
        let correction = self
            .carrier_correction()
            .filter(|[given, _]| *given == product.carrier_hz);
        let carrier_hz = correction.map_or(product.carrier_hz, |[_, found]| found);
        let reading = read(carrier_hz)?;
        if reading.remark.is_none() {
            return Ok(reading);
        }
        let carrier = self.track_carrier(analyzer, carrier_hz, 4.0 * search_hz)?;
        if carrier.level.doubt.upper_bound {
            return Ok(reading);
        }
        *self.carrier_correction() = Some([product.carrier_hz, carrier.found_hz]);
        read(carrier.found_hz)
    }

    /// Where the analyzer sees the generator, in a search around `hz` that widens through
    /// `searches_ppm`. A tone that stays when the generator is switched off is not the generator's.
    fn find_generator(
        &self,
        analyzer: &str,
        placement: &Placement,
        hz: f64,
        searches_ppm: &[f64],
    ) -> Result<Option<f64>> {
        let &Placement {
            generator,
            carrier_hz,
            rbw_hz,
            ..
        } = placement;
        for ppm in searches_ppm {
            self.switch(generator, true)?;
            let search_hz = (ppm * 1e-6 * hz).min((hz - carrier_hz).abs() / 4.0);
            let seen = self.locate(analyzer, hz, search_hz, rbw_hz)?;
            self.switch(generator, false)?;
            let Some(seen) = seen else { continue };
            let setup = self.bench.setup(analyzer)?;
            let without =
                self.reading_with(analyzer, &setup, seen, Some(3.0 * rbw_hz), Aim::Search)?;
            if !without.level.doubt.is_none() {
                return Ok(Some(seen));
            }
        }
        Ok(None)
    }

    fn measure_shift(&self, analyzer: &str, placement: &Placement) -> Result<f64> {
        if placement.offset_hz.abs() >= REFERENCE_OFFSETS_PPM[0] * 1e-6 * placement.carrier_hz {
            return Ok(0.0);
        }
        for ppm in REFERENCE_OFFSETS_PPM {
            let hz = (placement.carrier_hz * (1.0 + 1e-6 * ppm)).round();
            self.set_frequency(placement.generator, hz)?;
            self.set_level(placement.generator, placement.level_dbm)?;
            if let Some(seen) =
                self.find_generator(analyzer, placement, hz, &[2.0, REFERENCE_PPM])?
            {
                return Ok(seen - hz);
            }
        }
        Ok(0.0)
    }

    /// Puts the interferer at its offset from the carrier as the analyzer sees both, and leaves it off.
    pub fn place_interferer(&self, analyzer: &str, placement: &Placement) -> Result<Placed> {
        let generator = placement.generator;
        self.switch(generator, false)?;
        let wanted = placement.carrier_hz + placement.offset_hz;
        let shift_hz = placement
            .shift_hz
            .map_or_else(|| self.measure_shift(analyzer, placement), Ok)?;
        self.set_frequency(generator, wanted - shift_hz)?;
        self.set_level(generator, placement.level_dbm)?;
        match self.find_generator(analyzer, placement, wanted, &[0.5, 2.0, 6.0, 20.0])? {
            Some(seen) if (seen - wanted).abs() > placement.rbw_hz => {
                let shift_hz = shift_hz + seen - wanted;
                self.set_frequency(generator, wanted - shift_hz)?;
                Ok(Placed {
                    hz: wanted,
                    shift_hz,
                    is_seen: true,
                })
            }
            seen => Ok(Placed {
                hz: seen.unwrap_or(wanted),
                shift_hz,
                is_seen: seen.is_some(),
            }),
        }
    }
}
