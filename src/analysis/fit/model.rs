//! The linearized behavioural model of a transmitter, which predicts what a neighbour will cause.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::{
    data::Coefficients,
    units::{Frequency, Level},
};

/// A carrier power this close to a measured one, in dB, counts as measured.
const SAME_POWER_DB: f64 = 0.5;
/// The ends of the measured levels are rounded to this.
const SAME_LEVEL_DB: f64 = 0.01;
/// An offset within this share of the measured one counts as measured, even with no response.
const SAME_OFFSET: f64 = 0.05;
/// No amplifier gives a product with such a coefficient.
const ABSURD_COEFFICIENT: u32 = 100;

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Model {
    pub format: u32,
    #[serde(default)]
    pub simulated: bool,
    pub carrier_hz: f64,
    #[serde(default)]
    pub spurs_hz: Vec<f64>,
    /// Where the amplitudes were measured.
    pub f1_hz: f64,
    pub products: Vec<Product>,
}

/// One product at one carrier power: its level is |z1| times the interferer's, plus a constant.
#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Product {
    pub z1: i32,
    #[serde(flatten)]
    pub coefficients: Coefficients,
    pub carrier_dbm: f64,
    pub constant_db: f64,
    /// The interferer levels at which the model was seen to hold.
    pub level_range_dbm: [f64; 2],
    /// The product's level against f1, as (f1, dBm), by ascending f1. Only its shape is used.
    #[serde(default)]
    pub response: Vec<[f64; 2]>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Prediction {
    pub formula: String,
    pub z1: i32,
    #[serde(flatten)]
    pub coefficients: Coefficients,
    pub frequency_hz: f64,
    pub level_dbm: f64,
    /// Whether the question lies outside what was measured, and in which ways.
    pub extrapolated: bool,
    /// Whether a pass may rest on it. Under the measured levels it may, since the slope |z1| holds there.
    pub may_pass: bool,
    pub reasons: Vec<String>,
}

/// A product's level, and the ways in which the question lies outside what was measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub level_dbm: f64,
    pub is_below_levels: bool,
    pub is_above_levels: bool,
    pub is_other_frequency: bool,
    /// Close to the carrier, the response is only a straight line from one side to the other.
    pub is_nearer_than_measured: bool,
    pub is_other_power: bool,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ModelError {
    #[error("the model has format {0}, and this rimlab reads format 1")]
    Format(u32),
    #[error("a product of the model has coefficients that do not fit its spurs, or are absurd")]
    Coefficients,
}

impl Product {
    /// The response at a frequency, held level beyond its ends, and whether it was measured there.
    fn response_at(&self, f1: f64) -> (f64, bool) {
        match (
            self.response
                .windows(2)
                .find(|pair| pair[0][0] <= f1 && f1 <= pair[1][0] && pair[0][0] < pair[1][0]),
            &self.response[..],
        ) {
            (Some(&[[x0, y0], [x1, y1]]), _) => (y0 + (y1 - y0) * (f1 - x0) / (x1 - x0), true),
            (_, [first, .., last]) => (if f1 < first[0] { first[1] } else { last[1] }, false),
            _ => (0.0, false),
        }
    }
}

impl Model {
    /// `path` is that of a model, or of the run that has saved one.
    pub fn file_in(path: &Path) -> PathBuf {
        if path.is_dir() {
            path.join("data/model.json")
        } else {
            path.to_owned()
        }
    }

    pub fn check(&self) -> Result<(), ModelError> {
        if self.format != 1 {
            return Err(ModelError::Format(self.format));
        }
        let is_valid = |p: &Product| {
            p.coefficients.z_spurs.len() == self.spurs_hz.len()
                && [p.z1, p.coefficients.z3]
                    .iter()
                    .chain(&p.coefficients.z_spurs)
                    .all(|z| z.unsigned_abs() < ABSURD_COEFFICIENT)
        };
        if !self.products.iter().all(is_valid) {
            return Err(ModelError::Coefficients);
        }
        Ok(())
    }

    /// The product z1·f1 + z3·ft, or its negative, at the measured carrier power nearest to this one.
    pub fn product(&self, z1: i32, z3: i32, power_dbm: f64) -> Option<&Product> {
        let is_it = |product: &&Product| {
            let own = (product.z1, product.coefficients.z3);
            [(z1, z3), (-z1, -z3)].contains(&own)
                && product.coefficients.z_spurs.iter().all(|&z| z == 0)
        };
        let distance_db = |product: &Product| (product.carrier_dbm - power_dbm).abs();
        self.products
            .iter()
            .filter(is_it)
            .min_by(|a, b| distance_db(a).total_cmp(&distance_db(b)))
    }

    /// Of 2·ft − f1, at the offset where that is strongest. `None` if it was not measured at this power.
    pub fn least_turn_around_loss_db(&self, power_dbm: f64) -> Option<f64> {
        let product = self.product(-1, 2, power_dbm)?;
        let (measured_dbm, _) = product.response_at(self.f1_hz);
        let highest_dbm = product
            .response
            .iter()
            .map(|[_, dbm]| *dbm)
            .fold(measured_dbm, f64::max);
        let is_measured = (product.carrier_dbm - power_dbm).abs() <= SAME_POWER_DB;
        is_measured.then_some(-product.constant_db - (highest_dbm - measured_dbm))
    }

    /// For an interferer at `f1_hz` and `level_dbm`, and a carrier of `power_dbm`.
    pub fn estimate(
        &self,
        product: &Product,
        f1_hz: f64,
        level_dbm: f64,
        power_dbm: f64,
    ) -> Estimate {
        let (there_dbm, is_seen_there) = product.response_at(f1_hz);
        let (here_dbm, is_seen_here) = product.response_at(self.f1_hz);
        let is_near =
            (f1_hz - self.f1_hz).abs() <= SAME_OFFSET * (self.f1_hz - self.carrier_hz).abs();
        let offset_hz = |hz: f64| (hz - self.carrier_hz).abs();
        let [lowest_dbm, highest_dbm] = product.level_range_dbm;
        Estimate {
            level_dbm: f64::from(product.z1.abs()) * level_dbm + product.constant_db + there_dbm
                - here_dbm,
            is_below_levels: level_dbm < lowest_dbm - SAME_LEVEL_DB,
            is_above_levels: level_dbm > highest_dbm + SAME_LEVEL_DB,
            is_other_frequency: !(is_near || is_seen_there && is_seen_here),
            is_nearer_than_measured: !is_near
                && product
                    .response
                    .iter()
                    .all(|[hz, _]| offset_hz(*hz) > offset_hz(f1_hz)),
            is_other_power: (product.carrier_dbm - power_dbm).abs() > SAME_POWER_DB,
        }
    }

    /// Each product for an interferer at `f1` and `level`, strongest first. `power` picks among
    /// the measured carrier powers, and is the highest by default.
    pub fn predict(
        &self,
        f1: f64,
        level: f64,
        power: Option<f64>,
    ) -> Result<Vec<Prediction>, ModelError> {
        self.check()?;
        let power = power.unwrap_or_else(|| {
            self.products
                .iter()
                .map(|product| product.carrier_dbm)
                .fold(f64::NEG_INFINITY, f64::max)
        });
        let mut nearest_first: Vec<&Product> = self.products.iter().collect();
        nearest_first.sort_by(|a, b| {
            (a.carrier_dbm - power)
                .abs()
                .total_cmp(&(b.carrier_dbm - power).abs())
        });
        let mut predictions: Vec<Prediction> = Vec::new();
        for product in nearest_first {
            if !predictions
                .iter()
                .any(|known| known.z1 == product.z1 && known.coefficients == product.coefficients)
            {
                predictions.push(self.apply(product, f1, level, power));
            }
        }
        predictions.sort_by(|a, b| b.level_dbm.total_cmp(&a.level_dbm));
        Ok(predictions)
    }

    fn apply(&self, product: &Product, f1: f64, level: f64, power: f64) -> Prediction {
        let Product {
            z1,
            coefficients,
            level_range_dbm: [lowest, highest],
            ..
        } = product;
        let estimate = self.estimate(product, f1, level, power);
        let is_unmeasured_offset = estimate.is_other_frequency || estimate.is_nearer_than_measured;
        let reasons = [
            (estimate.is_below_levels || estimate.is_above_levels).then(|| {
                format!(
                    "the model was seen to hold from {} to {}",
                    Level(*lowest),
                    Level(*highest)
                )
            }),
            is_unmeasured_offset
                .then(|| format!("its level was not measured with f1 at {}", Frequency(f1))),
            estimate.is_other_power.then(|| {
                format!(
                    "it was measured at a carrier of {}",
                    Level(product.carrier_dbm)
                )
            }),
        ];
        let reasons: Vec<String> = reasons.into_iter().flatten().collect();
        let spurs: f64 = coefficients
            .z_spurs
            .iter()
            .zip(&self.spurs_hz)
            .map(|(&z, hz)| f64::from(z) * hz)
            .sum();
        Prediction {
            formula: coefficients.formula(*z1, 0),
            z1: *z1,
            coefficients: coefficients.clone(),
            frequency_hz: (f64::from(*z1) * f1
                + f64::from(coefficients.z3) * self.carrier_hz
                + spurs)
                .abs()
                .round(),
            level_dbm: (estimate.level_dbm * 100.0).round() / 100.0,
            may_pass: !(estimate.is_above_levels
                || is_unmeasured_offset
                || estimate.is_other_power),
            extrapolated: !reasons.is_empty(),
            reasons,
        }
    }
}

/// A model, and how the run that measured it came out.
#[derive(Clone, Debug)]
pub struct Survey {
    pub model: Model,
    /// False if that run did not pass.
    pub is_valid: bool,
}

impl Survey {
    /// As [`Model::predict`].
    pub fn predict(
        &self,
        f1_hz: f64,
        level_dbm: f64,
        power_dbm: Option<f64>,
    ) -> Result<Vec<Prediction>, ModelError> {
        let mut predictions = self.model.predict(f1_hz, level_dbm, power_dbm)?;
        if !self.is_valid {
            for prediction in &mut predictions {
                prediction.may_pass = false;
                prediction
                    .reasons
                    .push("the run that measured it did not pass".into());
            }
        }
        Ok(predictions)
    }
}
