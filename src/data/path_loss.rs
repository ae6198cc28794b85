//! The loss of a path against frequency.

use serde::{Deserialize, Deserializer, Serialize, de};

use crate::units::{Frequency, Ratio};

#[derive(Clone, Debug, PartialEq, Serialize, schemars::JsonSchema)]
#[serde(untagged)]
pub enum PathLoss {
    Constant(Ratio),
    /// By ascending frequency, with straight lines between.
    Table {
        table: Vec<(Frequency, Ratio)>,
    },
}

impl Default for PathLoss {
    fn default() -> Self {
        Self::Constant(Ratio(0.0))
    }
}

impl PathLoss {
    fn values(&self) -> Vec<f64> {
        match self {
            Self::Constant(loss) => vec![loss.0],
            Self::Table { table } => table.iter().map(|(_, loss)| loss.0).collect(),
        }
    }

    pub fn is_table(&self) -> bool {
        matches!(self, Self::Table { .. })
    }

    /// The least and the most, in dB.
    pub fn extremes(&self) -> [f64; 2] {
        [
            self.values().into_iter().fold(f64::INFINITY, f64::min),
            self.values().into_iter().fold(f64::NEG_INFINITY, f64::max),
        ]
    }

    /// The frequencies at which it is known.
    pub fn range(&self) -> [f64; 2] {
        match self {
            Self::Table { table } => {
                [table.first(), table.last()].map(|row| row.map_or(f64::NAN, |(frequency, _)| frequency.0))
            }
            Self::Constant(_) => [f64::NEG_INFINITY, f64::INFINITY],
        }
    }

    /// In dB. `None` outside a table, which is never extrapolated.
    pub fn at(&self, hz: f64) -> Option<f64> {
        match self {
            Self::Constant(loss) => Some(loss.0),
            Self::Table { table } => {
                let above = table.partition_point(|(frequency, _)| frequency.0 < hz).max(1);
                let ((f0, a), (f1, b)) = (table.get(above - 1)?, table.get(above)?);
                (hz >= f0.0).then(|| a.0 + (b.0 - a.0) * (hz - f0.0) / (f1.0 - f0.0))
            }
        }
    }

    /// With the value at the nearer end beyond a table, for a model that must have one everywhere.
    pub fn nearest(&self, hz: f64) -> f64 {
        let [low, high] = self.range();
        self.at(hz.max(low).min(high)).unwrap_or(0.0)
    }

    pub fn less(&self, gain: f64) -> Self {
        match self {
            Self::Constant(loss) => Self::Constant(Ratio(loss.0 - gain)),
            Self::Table { table } => Self::Table {
                table: table.iter().map(|&(frequency, loss)| (frequency, Ratio(loss.0 - gain))).collect(),
            },
        }
    }
}

impl std::fmt::Display for PathLoss {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (self, self.extremes()) {
            (Self::Constant(loss), _) => loss.fmt(f),
            (_, [least, most]) => write!(f, "{} to {}", Ratio(least), Ratio(most)),
        }
    }
}

impl<'de> Deserialize<'de> for PathLoss {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Either)
    }
}

struct Either;

impl<'de> de::Visitor<'de> for Either {
    type Value = PathLoss;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a loss such as `1.5 dB`, or `{table: [[1 GHz, 1.2 dB], [3 GHz, 2 dB]]}`")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<PathLoss, E> {
        text.parse().map(PathLoss::Constant).map_err(E::custom)
    }

    fn visit_f64<E: de::Error>(self, db: f64) -> Result<PathLoss, E> {
        self.visit_str(&db.to_string())
    }

    fn visit_u64<E: de::Error>(self, db: u64) -> Result<PathLoss, E> {
        self.visit_f64(db as f64)
    }

    fn visit_i64<E: de::Error>(self, db: i64) -> Result<PathLoss, E> {
        self.visit_f64(db as f64)
    }

    fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<PathLoss, A::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Keys {
            table: Vec<(Frequency, Ratio)>,
        }
        let Keys { mut table } = Keys::deserialize(de::value::MapAccessDeserializer::new(map))?;
        table.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        if table.len() < 2 || table.windows(2).any(|pair| pair[0].0 == pair[1].0) {
            return Err(de::Error::custom("a table of losses needs two or more rows, each at its own frequency"));
        }
        Ok(PathLoss::Table { table })
    }
}
