//! Locates the carrier, the interferer and other tones.
//!
//! Frequencies here are those that the analyzer sees. Its reference need not be locked to the others.

use super::{Result, Station, tolerances::REFERENCE_PPM, window::Aim};
use crate::bench::{Setup, standard_bandwidth};

/// The first step of a search has about this many RBW to each side.
const SEARCH_RBW: f64 = 60.0;
/// Each later step searches this many of the last step's RBW, in an RBW this many times narrower.
const NEXT_SEARCH_RBW: f64 = 1.5;
const NARROWING: f64 = 3.5;
/// Where a generator's reference is measured, in ppm from the carrier. No product can be taken for
/// the interferer there. The later ones are tried if a spur is in the way.
const REFERENCE_OFFSETS_PPM: [f64; 3] = [100.0, -100.0, 130.0];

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
        let mut width = standard_bandwidth(search_hz / SEARCH_RBW).max(rbw_hz);
        loop {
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
            search_hz = NEXT_SEARCH_RBW * width;
            let next = standard_bandwidth(width / NARROWING);
            width = if next > 2.0 * rbw_hz && next < width {
                next
            } else {
                rbw_hz
            };
        }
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
            self.exempt_search_for(generator);
            self.switch(generator, false)?;
            let Some(seen) = seen else { continue };
            let setup = self.bench.setup(analyzer)?;
            let without =
                self.reading_with(analyzer, &setup, seen, Some(3.0 * rbw_hz), Aim::Glance)?;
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
