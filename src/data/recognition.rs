//! The named lines of a diagram. These types are the JSON that outside programs read.

use serde::{Deserialize, Serialize};

use crate::units::{Doubt, Frequency, Quantity, Unit};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Recognition {
    pub carrier_hz: Option<f64>,
    /// Ascending.
    pub spurs_hz: Vec<f64>,
    /// In the order of the paper's Table I, with those under the threshold last.
    pub components: Vec<Component>,
    pub anomalies: Vec<Anomaly>,
    /// Ascending in frequency.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub spots: Vec<Spot>,
    pub carrier_dbm: Option<f64>,
    pub spurs_dbm: Vec<Option<f64>>,
    /// The analyzer's frequency in a two-tone diagram.
    pub tuned_hz: Option<f64>,
    /// The noise power in the resolution bandwidth, at the median of the diagram.
    pub noise_dbm: Option<f64>,
    pub threshold_dbm: Option<f64>,
    pub max_order: u32,
    /// The chance that noise alone gives this diagram a line.
    pub false_alarm: f64,
    pub overload: bool,
    /// The analyzer's range.
    pub fr_hz: Option<[f64; 2]>,
    /// In a table of peaks, how many lie on no line.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stray_peaks: Option<usize>,
    /// Only a part of the grid was measured.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub sparse: bool,
}

impl Recognition {
    /// The level from which a line would have been found: the noise's, or 12 dB more where little was summed.
    /// A table of peaks vouches for nothing under its weakest line.
    pub fn least_sure_dbm(&self) -> Option<f64> {
        let weakest = || {
            self.components
                .iter()
                .map(|line| line.level_dbm)
                .reduce(f64::min)
        };
        self.noise_dbm
            .map(|dbm| dbm + if self.sparse { 12.0 } else { 0.0 })
            .or_else(weakest)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    TestSignal,
    Fundamental,
    Spurious,
    Harmonic,
    Intermodulation,
    Unexplained,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::TestSignal => "test_signal",
            Self::Fundamental => "fundamental",
            Self::Spurious => "spurious",
            Self::Harmonic => "harmonic",
            Self::Intermodulation => "intermodulation",
            Self::Unexplained => "unexplained",
        }
    }
}

/// For products without spurs: `H` has more of the carrier than of the interferers, `L` less.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Branch {
    H,
    L,
}

/// The transmitter's share of a product: z3·f_t + Σ z_k·f_sk.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Coefficients {
    pub z3: i32,
    pub z_spurs: Vec<i32>,
}

impl Coefficients {
    /// Their part of the order.
    pub fn weight(&self) -> u32 {
        self.z3.unsigned_abs() + self.z_spurs.iter().map(|z| z.unsigned_abs()).sum::<u32>()
    }

    /// The whole product as a sum, such as `2·ft − f1`, with the positive terms first.
    pub fn formula(&self, z1: i32, z2: i32) -> String {
        let named = [
            (z1, "f1".to_owned()),
            (z2, "f2".to_owned()),
            (self.z3, "ft".to_owned()),
        ];
        let spurs = self
            .z_spurs
            .iter()
            .enumerate()
            .map(|(k, &z)| (z, format!("fs{}", k + 1)));
        let mut terms: Vec<_> = named
            .into_iter()
            .chain(spurs)
            .filter(|(z, _)| *z != 0)
            .collect();
        terms.sort_by_key(|(z, _)| *z < 0);
        let mut text = String::new();
        for (z, name) in terms {
            text += match (text.is_empty(), z < 0) {
                (true, false) => "",
                (true, true) => "−",
                (false, false) => " + ",
                (false, true) => " − ",
            };
            text += &if z.unsigned_abs() == 1 {
                name
            } else {
                format!("{}·{name}", z.unsigned_abs())
            };
        }
        text
    }
}

/// The line `z1·f1 + z2·f2 + offset_hz = f_r`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Component {
    pub kind: Kind,
    pub z1: i32,
    pub z2: i32,
    /// Zero, like `z_spurs`, for an unexplained line.
    pub z3: i32,
    pub z_spurs: Vec<i32>,
    pub order: Option<u32>,
    pub branch: Option<Branch>,
    pub offset_hz: f64,
    /// Its whole power: the mean along the line, less the noise's contribution.
    pub level_dbm: f64,
    /// Other coefficients of the same order that give the same line.
    pub alternatives: Vec<Coefficients>,
    /// The reading where the line is strongest. Of a wide line, that is only the part in one RBW.
    pub peak_dbm: f64,
    /// The width that holds 99 % of a line that is wider than the RBW.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bandwidth_hz: Option<f64>,
    /// The whole power where such a line is strongest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub peak_power_dbm: Option<f64>,
    /// `level_dbm` over the noise power, which a table of peaks does not tell.
    pub snr_db: Option<f64>,
    /// The range of f1 in which the line was seen.
    pub f1_hz: [f64; 2],
    pub below_threshold: bool,
    /// For an unexplained line: the order, above the limit of the search, at which it would fit.
    pub fits_order: Option<u32>,
    /// The analyzer was overloaded, so the line may be its own.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub overload: bool,
    /// Its level varies, and it may be higher between the rows that were measured.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub peak_is_lower_bound: bool,
}

impl Component {
    /// The whole power where the line is strongest, with its doubt.
    pub fn peak(&self) -> Quantity {
        let doubt = Doubt {
            lower_bound: self.peak_is_lower_bound,
            suspect: self.overload,
            upper_bound: false,
        };
        Quantity::new(self.peak_power_dbm.unwrap_or(self.peak_dbm), Unit::Dbm).with_doubt(doubt)
    }

    pub fn coefficients(&self) -> Coefficients {
        Coefficients {
            z3: self.z3,
            z_spurs: self.z_spurs.clone(),
        }
    }

    pub fn formula(&self) -> String {
        let formula = self.coefficients().formula(self.z1, self.z2);
        match self.kind {
            Kind::Unexplained if formula.is_empty() => Frequency(self.offset_hz).to_string(),
            Kind::Unexplained => {
                let sign = if self.offset_hz < 0.0 { '−' } else { '+' };
                format!("{formula} {sign} {}", Frequency(self.offset_hz.abs()))
            }
            _ => formula,
        }
    }

    /// The order as Table I writes it: `{1}`, `3 (H)`, `5`.
    pub fn order_label(&self) -> String {
        match (self.order, self.branch, self.fits_order) {
            (Some(1), ..) => "{1}".into(),
            (Some(order), Some(branch), _) => format!("{order} ({branch:?})"),
            (Some(order), None, _) => order.to_string(),
            (None, _, Some(order)) => format!("{order}?"),
            (None, _, None) => "?".into(),
        }
    }

    pub fn frequency(&self, f1: f64, f2: f64) -> f64 {
        f64::from(self.z1) * f1 + f64::from(self.z2) * f2 + self.offset_hz
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AnomalyKind {
    Curve,
    Noise,
    Pulling,
}

impl AnomalyKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Curve => "curve",
            Self::Noise => "noise",
            Self::Pulling => "pulling",
        }
    }
}

/// Something in a diagram that is not a straight line, and the box around it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Anomaly {
    pub kind: AnomalyKind,
    pub f1_hz: [f64; 2],
    /// Along the columns, so f2 in a two-tone diagram.
    pub fr_hz: [f64; 2],
    pub level_dbm: f64,
    /// For pulling: the range of f1 in which the carrier is captured by the interferer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub capture_hz: Option<[f64; 2]>,
    /// It keeps its frequency, and shows in bursts, as a signal from outside does.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub comes_and_goes: bool,
}

/// Neighbouring columns in which cells stand out that no line explains, with the strongest of those.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Spot {
    pub f1_hz: f64,
    /// Along the columns, so f2 in a two-tone diagram.
    pub fr_hz: [f64; 2],
    pub level_dbm: f64,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_read_as_the_field_writes_them() {
        assert_eq!(
            Coefficients {
                z3: 2,
                z_spurs: vec![0, 0]
            }
            .formula(-1, 0),
            "2·ft − f1"
        );
        assert_eq!(
            Coefficients {
                z3: 1,
                z_spurs: vec![0, -1]
            }
            .formula(1, 0),
            "f1 + ft − fs2"
        );
    }
}
