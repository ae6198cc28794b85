//! Solves the channeling equation: offset = z3·f_t + Σ z_k·f_sk, for the least order.

use std::collections::BTreeSet;

use nalgebra::{DMatrix, DVector};

use super::{ridge::Ridge, surface::Surface};
use crate::data::Coefficients;

/// The most sums of spurs that are tried: enough for 9 terms from 4 spurs, or 2 terms from 100.
const MAX_MIXES: usize = 25_000;
/// The level that is assumed for a spur that was not measured.
const ASSUMED_SPUR_DBC: f64 = -25.0;
/// A line may be this much stronger than the levels of its emissions predict.
const LEVEL_MARGIN_DB: f64 = 20.0;
/// A sum of several spurs is rejected if a random line would fit one with a higher chance.
const MAX_COINCIDENCE_SHARE: f64 = 1.0 / 3.0;

/// Between coinciding products, each spur counts as this many more orders, because spurs are weak.
pub const SPUR_ORDER_PENALTY: u32 = 2;
/// That chance is estimated from this many slots around the line, each twice the tolerance wide.
const COINCIDENCE_SLOTS: f64 = 25.0;
/// A product fits a line within this many standard uncertainties, plus the fixed tolerance.
const TOLERANCE_SIGMAS: f64 = 4.0;
/// The part of the tolerance that does not depend on the coefficients.
const FIXED_TOLERANCE_WIDTHS: f64 = 0.15;
/// The assumed uncertainty of the analyzer's frequency axis.
pub const AXIS_ERROR_WIDTHS: f64 = 0.15;
/// A narrower product of a two-tone diagram may show in one cell only.
const UNRESOLVED_CELLS: f64 = 1.2;
/// The position of such a product is at least this uncertain.
const UNRESOLVED_ERROR_CELLS: f64 = 0.2;

/// A line read as `z1·f1 + z2·f2 + offset = f_r`.
#[derive(Clone, Copy, Debug)]
pub struct Sighting {
    pub z1: i32,
    pub z2: i32,
    /// (z1, z2) over the line's direction.
    pub scale: i32,
    pub offset: f64,
    pub sigma: f64,
}

impl Sighting {
    /// The ways to read a line. A spectrogram has one. A two-tone diagram shows only the ratio z1 :
    /// z2, so it has one for each sign and multiple.
    pub fn all(surface: &Surface, ridge: &Ridge, max_order: u32) -> Vec<Self> {
        let (p, q) = (ridge.direction.p, ridge.direction.q);
        let Some(tuned) = surface.tuned_hz else {
            return vec![Self {
                z1: -p,
                z2: 0,
                scale: 1,
                offset: ridge.u - surface.detuning(-p, 0),
                sigma: ridge.sigma,
            }];
        };
        let scales = (1..=(max_order as i32 / (p.abs() + q)).max(1)).flat_map(|k| [k, -k]);
        // A product that moves k times as fast is k times as narrow.
        let cell = surface.cell(ridge.direction);
        let sigma = |k: f64| {
            k * if surface.rbw < UNRESOLVED_CELLS * k * cell {
                ridge.sigma.max(UNRESOLVED_ERROR_CELLS * cell)
            } else {
                ridge.sigma
            }
        };
        scales
            .map(|k| Self {
                z1: k * p,
                z2: k * q,
                scale: k,
                offset: tuned - f64::from(k) * ridge.u - surface.detuning(k * p, k * q),
                sigma: sigma(k.abs().into()),
            })
            .collect()
    }

    /// The interferers' part of the order.
    pub fn weight(&self) -> u32 {
        self.z1.unsigned_abs() + self.z2.unsigned_abs()
    }
}

#[derive(Clone, Debug)]
pub struct Name {
    pub sighting: Sighting,
    pub coefficients: Coefficients,
    pub alternatives: Vec<Coefficients>,
}

impl Name {
    pub fn order(&self) -> u32 {
        self.sighting.weight() + self.coefficients.weight()
    }

    pub fn spur_weight(&self) -> u32 {
        self.coefficients.weight() - self.coefficients.z3.unsigned_abs()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Emission {
    /// The frequency before the lines are fitted. `sigma` is its uncertainty.
    pub prior_hz: f64,
    pub sigma: f64,
    pub dbm: Option<f64>,
}

/// A sum of spurs.
struct Mix {
    z: Vec<i32>,
    weight: u32,
}

/// A sum of spurs, with the z3 that brings it nearest to a line.
struct Trial<'a> {
    mix: &'a Mix,
    z3: i32,
    miss_hz: f64,
}

/// Coefficients that put a product within its tolerance of a line.
struct Match {
    coefficients: Coefficients,
    spur_weight: u32,
    tolerance_hz: f64,
}

/// The best estimates of the emissions, with the carrier first. It names lines by them.
pub struct Solver {
    pub emissions: Vec<Emission>,
    pub hz: Vec<f64>,
    /// The error of the analyzer's frequency axis, which shifts every line alike.
    pub axis_error: f64,
    axis_sigma: f64,
    /// The covariance of the axis error and the emissions' frequencies, in that order.
    covariance: DMatrix<f64>,
    mixes: Vec<Mix>,
    pub max_order: u32,
    slack: f64,
}

impl Solver {
    /// `width` is that of a line.
    pub fn new(width: f64, max_order: u32) -> Self {
        let mut solver = Self {
            emissions: Vec::new(),
            hz: Vec::new(),
            axis_error: 0.0,
            axis_sigma: AXIS_ERROR_WIDTHS * width,
            covariance: DMatrix::zeros(1, 1),
            mixes: mixes(0, 0),
            max_order,
            slack: FIXED_TOLERANCE_WIDTHS * width,
        };
        solver.fit(&[]);
        solver
    }

    /// The frequencies fall back to their priors until the next [`Self::fit`].
    pub fn add(&mut self, emission: Emission) {
        self.emissions.push(emission);
        self.mixes = mixes(self.emissions.len() - 1, self.max_order);
        self.fit(&[]);
    }

    /// The derivatives of an offset by the axis error and by each emission.
    fn gradient(&self, coefficients: &Coefficients) -> DVector<f64> {
        let terms = [1, coefficients.z3]
            .into_iter()
            .chain(coefficients.z_spurs.iter().copied())
            .chain(std::iter::repeat(0));
        DVector::from_vec(
            terms
                .take(self.emissions.len() + 1)
                .map(f64::from)
                .collect(),
        )
    }

    /// Refines every frequency by least squares over the named lines. A line with z3 = 5 gives the
    /// carrier five times as precisely as the carrier's own line.
    pub fn fit(&mut self, names: &[Name]) {
        let count = self.emissions.len() + 1;
        let priors = DVector::from_iterator(
            count,
            [0.0]
                .into_iter()
                .chain(self.emissions.iter().map(|e| e.prior_hz)),
        );
        let sigmas = [self.axis_sigma]
            .into_iter()
            .chain(self.emissions.iter().map(|emission| emission.sigma));
        let mut information = DMatrix::from_diagonal(&DVector::from_iterator(
            count,
            sigmas.map(|sigma| sigma.powi(-2)),
        ));
        let mut pull = DVector::zeros(count);
        for name in names {
            let gradient = self.gradient(&name.coefficients);
            let weight = name.sighting.sigma.powi(-2);
            information += weight * &gradient * gradient.transpose();
            pull += weight * (name.sighting.offset - gradient.dot(&priors)) * gradient;
        }
        self.covariance = information
            .try_inverse()
            .unwrap_or_else(|| DMatrix::zeros(count, count));
        let estimate = priors + &self.covariance * pull;
        self.axis_error = estimate[0];
        self.hz = estimate.iter().skip(1).copied().collect();
    }

    pub fn offset(&self, coefficients: &Coefficients) -> f64 {
        [&coefficients.z3]
            .into_iter()
            .chain(&coefficients.z_spurs)
            .zip(&self.hz)
            .map(|(&z, hz)| f64::from(z) * hz)
            .sum()
    }

    /// Every sum of at most this many spurs.
    pub fn sums(&self, max_spurs: u32) -> impl Iterator<Item = &[i32]> {
        self.mixes
            .iter()
            .take_while(move |mix| mix.weight <= max_spurs)
            .map(|mix| &mix.z[..])
    }

    /// The value of u at which the equation puts a named line.
    pub fn locus(&self, surface: &Surface, name: &Name) -> f64 {
        let offset = self.offset(&name.coefficients)
            + self.axis_error
            + surface.detuning(name.sighting.z1, name.sighting.z2);
        surface.tuned_hz.map_or(offset, |tuned| {
            (tuned - offset) / f64::from(name.sighting.scale)
        })
    }

    /// Σ|z_k| × the spur's dBc: how far under the carrier a product of these spurs should be.
    pub fn expected_dbc(&self, z_spurs: &[i32]) -> f64 {
        let carrier = self.emissions.first().and_then(|carrier| carrier.dbm);
        let dbc = |spur: &Emission| {
            spur.dbm
                .zip(carrier)
                .map_or(ASSUMED_SPUR_DBC, |(spur, carrier)| {
                    (spur - carrier).min(0.0)
                })
        };
        z_spurs
            .iter()
            .zip(self.emissions.iter().skip(1))
            .map(|(z, spur)| f64::from(z.abs()) * dbc(spur))
            .sum()
    }

    /// Whether a line at `level` is not too strong to come from these spurs.
    pub fn is_plausible(&self, z_spurs: &[i32], level: f32, margin: f64) -> bool {
        let carrier = self.emissions.first().and_then(|carrier| carrier.dbm);
        carrier
            .is_none_or(|carrier| f64::from(level) <= carrier + self.expected_dbc(z_spurs) + margin)
    }

    pub fn explain(&self, surface: &Surface, ridge: &Ridge) -> Option<Name> {
        self.explain_within(surface, ridge, self.max_order, u32::MAX)
    }

    pub fn explain_within(
        &self,
        surface: &Surface,
        ridge: &Ridge,
        max_order: u32,
        max_spurs: u32,
    ) -> Option<Name> {
        let sightings = Sighting::all(surface, ridge, max_order).into_iter();
        let names = sightings
            .filter_map(|sighting| self.solve(sighting, ridge.level, max_order, max_spurs));
        // Several products may coincide here. One that involves a spur is far weaker.
        names.min_by_key(|name| {
            (
                name.order() + SPUR_ORDER_PENALTY * name.spur_weight(),
                name.spur_weight(),
            )
        })
    }

    /// `None` if the order is too high or zero, or if the line is too strong for these spurs.
    fn trial<'m>(
        &self,
        mix: &'m Mix,
        sighting: Sighting,
        level: f32,
        budget: u32,
    ) -> Option<Trial<'m>> {
        let terms = mix.z.iter().zip(self.hz.iter().skip(1));
        let spurs_hz: f64 = terms.map(|(&z, hz)| f64::from(z) * hz).sum();
        let rest = sighting.offset - self.axis_error - spurs_hz;
        let (z3, miss_hz) = self.hz.first().map_or((0.0, rest), |carrier| {
            let z3 = (rest / carrier).round();
            (z3, rest - z3 * carrier)
        });
        let order = f64::from(mix.weight) + z3.abs();
        let is_possible = order <= f64::from(budget) && order + f64::from(sighting.weight()) > 0.0;
        let is_plausible = || mix.weight < 2 || self.is_plausible(&mix.z, level, LEVEL_MARGIN_DB);
        (is_possible && is_plausible()).then_some(Trial {
            mix,
            z3: z3 as i32,
            miss_hz,
        })
    }

    /// `sigma` is the uncertainty of the line's offset.
    fn matching(&self, trial: &Trial, sigma: f64) -> Option<Match> {
        let coefficients = Coefficients {
            z3: trial.z3,
            z_spurs: trial.mix.z.clone(),
        };
        let gradient = self.gradient(&coefficients);
        let variance = gradient.dot(&(&self.covariance * &gradient)).max(0.0) + sigma.powi(2);
        let tolerance_hz = TOLERANCE_SIGMAS * variance.sqrt() + self.slack;
        (trial.miss_hz.abs() <= tolerance_hz).then_some(Match {
            coefficients,
            spur_weight: trial.mix.weight,
            tolerance_hz,
        })
    }

    fn solve(
        &self,
        sighting: Sighting,
        level: f32,
        max_order: u32,
        max_spurs: u32,
    ) -> Option<Name> {
        let budget = max_order.checked_sub(sighting.weight())?;
        let trials: Vec<Trial> = self
            .mixes
            .iter()
            .take_while(|mix| mix.weight <= budget.min(max_spurs))
            .filter_map(|mix| self.trial(mix, sighting, level, budget))
            .collect();
        let worst_sigma = self.covariance.diagonal().max().sqrt();
        let loosest =
            TOLERANCE_SIGMAS * (sighting.sigma + f64::from(budget + 1) * worst_sigma) + self.slack;
        let mut matches: Vec<Match> = trials
            .iter()
            .filter(|trial| trial.miss_hz.abs() <= loosest)
            .filter_map(|trial| self.matching(trial, sighting.sigma))
            .collect();
        let least = matches
            .iter()
            .map(|found| found.coefficients.weight())
            .min()?;
        matches.retain(|found| found.coefficients.weight() == least);
        // Among products of equal order, the one that should be stronger comes first.
        let dbc = |found: &Match| self.expected_dbc(&found.coefficients.z_spurs);
        matches.sort_by(|a, b| {
            dbc(b)
                .total_cmp(&dbc(a))
                .then(a.spur_weight.cmp(&b.spur_weight))
        });
        if matches.first()?.may_be_coincidence(&trials) {
            return None;
        }
        let mut all = matches.into_iter().map(|found| found.coefficients);
        Some(Name {
            sighting,
            coefficients: all.next()?,
            alternatives: all.collect(),
        })
    }
}

impl Match {
    /// Whether it is a sum of several spurs, and such sums lie so close that any line would fit
    /// one.
    fn may_be_coincidence(&self, trials: &[Trial]) -> bool {
        if self.spur_weight < 2 {
            return false;
        }
        let is_rival = |trial: &&Trial| {
            trial.mix.weight <= self.spur_weight
                && trial.mix.weight + trial.z3.unsigned_abs() <= self.coefficients.weight()
        };
        let taken: BTreeSet<i32> = trials
            .iter()
            .filter(is_rival)
            .map(|trial| (trial.miss_hz / (2.0 * self.tolerance_hz)).round())
            .filter(|slot| slot.abs() <= COINCIDENCE_SLOTS / 2.0)
            .map(|slot| slot as i32)
            .collect();
        taken.len() as f64 > MAX_COINCIDENCE_SHARE * COINCIDENCE_SLOTS
    }
}

/// Every sum of `spurs` spurs, by ascending weight. A weight that would exceed `MAX_MIXES` is left
/// out as a whole, with all higher ones.
fn mixes(spurs: usize, max_weight: u32) -> Vec<Mix> {
    let mut all = vec![Mix {
        z: vec![0; spurs],
        weight: 0,
    }];
    let mut tier = 0..1;
    for weight in 1..=max_weight {
        for parent in tier.clone() {
            // Terms are added only at or after the last one used, so each sum is made once.
            let last = all[parent].z.iter().rposition(|&z| z != 0).unwrap_or(0);
            for (k, sign) in (last..spurs).flat_map(|k| [(k, 1), (k, -1)]) {
                if all[parent].z[k] * sign >= 0 {
                    let mut z = all[parent].z.clone();
                    z[k] += sign;
                    all.push(Mix { z, weight });
                }
            }
            if all.len() > MAX_MIXES && weight > 1 {
                all.truncate(tier.end);
                return all;
            }
        }
        tier = tier.end..all.len();
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_sum_of_spurs_is_listed_once() {
        // The lattice points within distance 3 in three dimensions: 1 + 6 + 18 + 38.
        let sums: BTreeSet<Vec<i32>> = mixes(3, 3).into_iter().map(|mix| mix.z).collect();
        assert_eq!((sums.len(), mixes(3, 3).len()), (63, 63));
    }
}
