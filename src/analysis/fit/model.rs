//! The linearized behavioural model of a transmitter, which predicts what a neighbour will cause.

use serde::{Deserialize, Serialize};

use crate::{
    data::Coefficients,
    units::{Frequency, Level},
};

/// A carrier power this close to a measured one, in dB, counts as measured.
const SAME_POWER: f64 = 0.5;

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
    pub reasons: Vec<String>,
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
    /// Each product for an interferer at `f1` and `level`, strongest first. `power` picks among
    /// the measured carrier powers, and is the highest by default.
    pub fn predict(
        &self,
        f1: f64,
        level: f64,
        power: Option<f64>,
    ) -> Result<Vec<Prediction>, ModelError> {
        if self.format != 1 {
            return Err(ModelError::Format(self.format));
        }
        let is_sound = |p: &Product| {
            p.coefficients.z_spurs.len() == self.spurs_hz.len()
                && [p.z1, p.coefficients.z3]
                    .iter()
                    .chain(&p.coefficients.z_spurs)
                    .all(|z| z.unsigned_abs() < 100)
        };
        if !self.products.iter().all(is_sound) {
            return Err(ModelError::Coefficients);
        }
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
        let ((there, seen_there), (here, seen_here)) =
            (product.response_at(f1), product.response_at(self.f1_hz));
        let near_measured = (f1 - self.f1_hz).abs() <= 0.05 * (self.f1_hz - self.carrier_hz).abs();
        let reasons = [
            (!(lowest - 0.01..=highest + 0.01).contains(&level)).then(|| {
                format!(
                    "the model was seen to hold from {} to {}",
                    Level(*lowest),
                    Level(*highest)
                )
            }),
            (!(near_measured || seen_there && seen_here))
                .then(|| format!("its level was not measured with f1 at {}", Frequency(f1))),
            ((product.carrier_dbm - power).abs() > SAME_POWER).then(|| {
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
            level_dbm: ((f64::from(z1.abs()) * level + product.constant_db + there - here) * 100.0)
                .round()
                / 100.0,
            extrapolated: !reasons.is_empty(),
            reasons,
        }
    }
}
