//! Reads tones whose frequencies are known, each with no more effort than its level needs.
//!
//! A sweep of a few RBW takes a time that is proportional to averages / RBW, and the scatter of the
//! reading falls with the root of that same figure. docs/bench-time.md has the rules.

use std::collections::HashMap;

use parking_lot::MutexGuard;

use super::{
    Result, Station,
    readings::check_place,
    tolerances::CARRIER_OFFSET_PPM,
    window::Aim,
    window::{Found, Window},
};
use crate::{
    bench::{Setup, standard_bandwidth},
    run::Reading,
    units::to_db,
};

/// With this much over the floor in one sweep, or its like in several, a reading scatters by 0.15 dB.
const ENOUGH_DB: f64 = 32.0;
/// A product is expected to be this much weaker than it last was, in dB.
const EXPECTED_FALL_DB: f64 = 2.0;
/// An RBW that the host chooses is at most this share of the distance to the carrier or an interferer.
const RBW_OVER_DISTANCE: f64 = 0.1;
/// A peak that is further than this many RBW from its place may have a neighbour in the filter.
const OFF_CENTRE_RBW: f64 = 0.08;
/// The carrier is searched for this many times as widely as a product.
const CARRIER_SEARCH: f64 = 4.0;
/// The RBW for a script that has set none.
const USUAL_RBW_HZ: f64 = 1e3;
/// The levels of more products than this are not kept.
const MOST_REMEMBERED: usize = 1000;

/// A product, as a sum of frequencies that may be negative.
#[derive(Clone, Copy)]
pub struct Product {
    pub sum_hz: f64,
    /// Its coefficient of the carrier.
    pub z3: f64,
}

/// How a script follows its tones.
#[derive(Clone, Copy)]
pub struct Tracking {
    /// The carrier's frequency in the products' sums.
    pub carrier_hz: f64,
    pub search_hz: f64,
    /// Whether a strong tone may be read in a wider RBW than the analyzer is set to.
    pub rbw_is_auto: bool,
}

#[derive(Default)]
pub(super) struct Memory {
    /// The carrier's frequency as a script has it, and where it has since been found.
    correction: Option<[f64; 2]>,
    /// How far each product last stood over the noise in 1 Hz, in dB.
    over_noise_db: HashMap<Key, f64>,
}

impl Memory {
    fn remember(&mut self, key: Key, over_noise_db: f64) {
        if self.over_noise_db.len() >= MOST_REMEMBERED {
            self.over_noise_db.clear();
        }
        // What is at the floor now may be back at any level.
        if over_noise_db.is_finite() {
            self.over_noise_db.insert(key, over_noise_db);
        }
    }
}

/// A product's coefficient of the carrier, and the rest of its sum, which a drift leaves alone.
type Key = (i64, i64);

struct Target {
    key: Key,
    hz: f64,
    search_hz: f64,
    aim: Aim,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Effort {
    rbw_hz: f64,
    averages: u32,
}

impl Effort {
    fn is_enough(self, over_noise_db: f64) -> bool {
        over_noise_db + to_db(f64::from(self.averages) / self.rbw_hz) >= ENOUGH_DB
    }

    /// From the least to the most, which is `most`. The RBW narrows before the averages rise.
    fn ladder(widest_rbw_hz: f64, most: Self) -> Vec<Self> {
        let narrower = |&rbw: &f64| Some(standard_bandwidth(rbw / 3.5)).filter(|next| *next < rbw);
        let wide = std::iter::successors(Some(widest_rbw_hz), narrower)
            .take_while(|&rbw| rbw >= 2.0 * most.rbw_hz)
            .map(|rbw_hz| Self {
                rbw_hz,
                averages: 1,
            });
        let averaged = std::iter::successors(Some(1u32), |count| count.checked_mul(2))
            .take_while(|&count| count < most.averages)
            .map(|averages| Self { averages, ..most });
        wide.chain(averaged).chain([most]).collect()
    }
}

impl Station {
    fn products(&self) -> MutexGuard<'_, Memory> {
        self.products.lock()
    }

    /// A wider RBW than this would take in more than the search does, or reach a strong neighbour.
    fn widest_rbw_hz(&self, hz: f64, tracking: Tracking) -> f64 {
        let interferers = self
            .live_interferers()
            .into_iter()
            .map(|(_, state)| state.frequency_hz);
        let nearest = interferers
            .chain([tracking.carrier_hz])
            .map(|other| (other - hz).abs())
            // One that is nearer is the tone itself.
            .filter(|&distance| distance > CARRIER_SEARCH * tracking.search_hz)
            .fold(f64::INFINITY, f64::min);
        standard_bandwidth(tracking.search_hz.min(RBW_OVER_DISTANCE * nearest / 3.0))
    }

    fn find_target<'a>(
        &self,
        role: &'a str,
        target: &Target,
        tracking: Tracking,
        confirms: bool,
    ) -> Result<(Window<'a>, Found)> {
        let setup = self.bench.setup(role)?;
        let most = Effort {
            rbw_hz: setup.rbw_hz.unwrap_or(USUAL_RBW_HZ),
            averages: setup.averages,
        };
        let widest = if tracking.rbw_is_auto {
            self.widest_rbw_hz(target.hz, tracking)
        } else {
            most.rbw_hz
        };
        let ladder = Effort::ladder(widest, most);
        let first_enough = |from: usize, over_noise_db: f64| {
            let is_enough =
                |&step: &usize| ladder[step].is_enough(over_noise_db - EXPECTED_FALL_DB);
            (from..ladder.len())
                .find(is_enough)
                .unwrap_or(ladder.len() - 1)
        };
        let expected = self.products().over_noise_db.remove(&target.key);
        let mut step = expected.map_or(0, |db| first_enough(0, db));
        let (window, found, over_noise_db) = loop {
            let Effort { rbw_hz, averages } = ladder[step];
            let is_most = rbw_hz == most.rbw_hz;
            let window = Window {
                role,
                hz: target.hz,
                search_hz: target.search_hz.max(most.rbw_hz),
                rbw_hz,
            };
            let setup = Setup {
                averages,
                vbw_hz: setup.vbw_hz.filter(|_| is_most),
                rbw_is_users: setup.rbw_is_users && is_most,
                ..setup
            };
            let mut found = self.sweep_narrowly(&window, setup, confirms)?;
            let over_noise_db = found.over_floor_db() + to_db(found.rbw_hz);
            let used = Effort {
                rbw_hz: found.rbw_hz,
                averages,
            };
            let is_carrier = target.aim == Aim::Search;
            found.refine(is_carrier);
            let is_alone = is_most
                || is_carrier
                || (found.hz - target.hz).abs() <= OFF_CENTRE_RBW * found.rbw_hz;
            if step + 1 == ladder.len() || is_alone && used.is_enough(over_noise_db) {
                break (window, found, over_noise_db);
            }
            step = first_enough(step + 1, over_noise_db);
        };
        self.products().remember(target.key, over_noise_db);
        Ok((window, found))
    }

    /// The generators are confirmed once, after all the readings. If a link has failed meanwhile,
    /// a generator may have been off for any of them, so they are taken again one by one.
    fn read_together(
        &self,
        role: &str,
        targets: &[Target],
        tracking: Tracking,
    ) -> Result<Vec<Reading>> {
        let find_all = |confirms: bool| {
            let all = targets
                .iter()
                .map(|target| self.find_target(role, target, tracking, confirms));
            all.collect::<Result<Vec<_>>>()
        };
        let failures = self.bench.link_failures();
        let mut all = find_all(false)?;
        // A carrier that is found where it should be shows that its generator is on.
        let is_carrier = |(target, (_, found)): (&Target, &(Window, Found))| {
            target.aim == Aim::Search && found.level.doubt.is_none()
        };
        if !targets.iter().zip(&all).all(is_carrier) {
            self.bench.with_retries(&self.roles_measuring(role), || {
                self.bench.confirm_sources(None)
            })?;
        }
        if self.bench.link_failures() != failures {
            all = find_all(true)?;
        }
        let conclude = |(target, (window, found)): (&Target, (Window, Found))| {
            self.conclude_reading(&window, found, target.aim)
        };
        targets.iter().zip(all).map(conclude).collect()
    }

    fn read_targets(
        &self,
        role: &str,
        targets: &[Target],
        tracking: Tracking,
    ) -> Result<Vec<Reading>> {
        targets
            .iter()
            .try_for_each(|target| check_place(role, target.hz, Some(target.search_hz)))?;
        let mut readings = Vec::new();
        while let Some(next) = targets.get(readings.len()) {
            let taken = match self.recall_reading(role, next.hz, Some(next.search_hz))? {
                Some(reading) => vec![reading],
                None => self.read_together(role, &targets[readings.len()..], tracking)?,
            };
            for reading in taken {
                readings.push(self.log_reading(reading)?);
            }
        }
        Ok(readings)
    }

    /// Reads the carrier near where it last was. If it is not there, it is searched for, though not
    /// as far as an interferer.
    pub fn track_carrier(&self, analyzer: &str, tracking: Tracking) -> Result<Reading> {
        let read = |hz: f64| -> Result<Reading> {
            let target = Target {
                key: (1, 0),
                hz,
                search_hz: CARRIER_SEARCH * tracking.search_hz,
                aim: Aim::Search,
            };
            Ok(self.read_targets(analyzer, &[target], tracking)?.remove(0))
        };
        let hz = tracking.carrier_hz;
        let reading = read(hz)?;
        if !reading.level.doubt.upper_bound {
            return Ok(reading);
        }
        let interferers = self
            .live_interferers()
            .into_iter()
            .map(|(_, state)| (state.frequency_hz - hz).abs() / 4.0);
        let widest = interferers.fold(CARRIER_OFFSET_PPM * 1e-6 * hz, f64::min);
        let setup = self.bench.setup(analyzer)?;
        let found = self.locate(analyzer, hz, widest, reading.rbw_hz);
        self.bench.set_setup(analyzer, setup)?;
        found?.map_or(Ok(reading), read)
    }

    /// If the carrier has drifted and taken a product along, it is tracked and the products read again.
    pub fn read_products(
        &self,
        analyzer: &str,
        products: &[Product],
        tracking: Tracking,
    ) -> Result<Vec<Reading>> {
        let given_hz = tracking.carrier_hz;
        let read = |carrier_hz: f64| {
            let target = |product: &Product| {
                let rest_hz = product.sum_hz - product.z3 * given_hz;
                Target {
                    key: (product.z3 as i64, rest_hz.round() as i64),
                    hz: (product.sum_hz + product.z3 * (carrier_hz - given_hz)).abs(),
                    search_hz: tracking.search_hz,
                    aim: Aim::Level,
                }
            };
            self.read_targets(
                analyzer,
                &products.iter().map(target).collect::<Vec<_>>(),
                tracking,
            )
        };
        let correction = self
            .products()
            .correction
            .filter(|[given, _]| *given == given_hz);
        let carrier_hz = correction.map_or(given_hz, |[_, found]| found);
        let readings = read(carrier_hz)?;
        if readings.iter().all(|reading| reading.remark.is_none()) {
            return Ok(readings);
        }
        let carrier = self.track_carrier(
            analyzer,
            Tracking {
                carrier_hz,
                ..tracking
            },
        )?;
        if carrier.level.doubt.upper_bound {
            return Ok(readings);
        }
        self.products().correction = Some([given_hz, carrier.found_hz]);
        read(carrier.found_hz)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rbw_narrows_before_the_averages_rise_and_neither_goes_beyond_the_scripts() {
        let steps = |widest: f64, rbw_hz: f64, averages: u32| {
            let ladder = Effort::ladder(widest, Effort { rbw_hz, averages });
            ladder
                .iter()
                .map(|step| (step.rbw_hz, step.averages))
                .collect::<Vec<_>>()
        };
        assert_eq!(
            steps(3e3, 200.0, 3),
            [(3e3, 1), (1e3, 1), (200.0, 1), (200.0, 2), (200.0, 3)]
        );
        assert_eq!(steps(200.0, 200.0, 1), [(200.0, 1)]);
        assert_eq!(steps(1.0, 0.1, 1), [(1.0, 1), (0.1, 1)]);
    }
}
