//! The loss of a path against frequency.

use std::sync::Arc;

use crate::units::{Frequency, Ratio};

#[derive(Clone, Debug, PartialEq)]
pub enum PathLoss {
    Constant(Ratio),
    /// By ascending frequency, with straight lines between.
    Table(Arc<[(Frequency, Ratio)]>),
}

impl Default for PathLoss {
    fn default() -> Self {
        Self::Constant(Ratio(0.0))
    }
}

impl PathLoss {
    /// Takes the rows in any order.
    pub fn table(mut rows: Vec<(Frequency, Ratio)>) -> Result<Self, &'static str> {
        rows.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        if rows.len() < 2 || rows.windows(2).any(|pair| pair[0].0 == pair[1].0) {
            return Err("a table of losses needs two or more rows, each at its own frequency");
        }
        Ok(Self::Table(rows.into()))
    }

    /// Parts one after the other, where all are known. With every part's frequencies, the sum is exact.
    pub fn cascade(parts: &[Self]) -> Result<Self, &'static str> {
        let sum = |hz: f64| {
            parts
                .iter()
                .map(|part| part.at(hz))
                .sum::<Option<f64>>()
                .map(Ratio)
        };
        let mut frequencies: Vec<f64> = parts
            .iter()
            .flat_map(Self::rows)
            .map(|(frequency, _)| frequency.0)
            .collect();
        if frequencies.is_empty() {
            return Ok(Self::Constant(Ratio(sum(0.0).unwrap_or_default().0 + 0.0)));
        }
        frequencies.sort_by(f64::total_cmp);
        frequencies.dedup();
        let rows = frequencies
            .into_iter()
            .filter_map(|hz| Some((Frequency(hz), sum(hz)?)))
            .collect();
        Self::table(rows)
            .map_err(|_| "the parts of this path have no range of frequencies in common")
    }

    /// None for a constant.
    pub fn rows(&self) -> &[(Frequency, Ratio)] {
        match self {
            Self::Constant(_) => &[],
            Self::Table(rows) => rows,
        }
    }

    pub fn is_table(&self) -> bool {
        matches!(self, Self::Table(_))
    }

    /// The least and the most, in dB.
    pub fn extremes(&self) -> [f64; 2] {
        let losses = || self.rows().iter().map(|(_, loss)| loss.0);
        match self {
            Self::Constant(loss) => [loss.0; 2],
            Self::Table(_) => [
                losses().fold(f64::INFINITY, f64::min),
                losses().fold(f64::NEG_INFINITY, f64::max),
            ],
        }
    }

    /// The frequencies at which it is known.
    pub fn range(&self) -> [f64; 2] {
        match self.rows() {
            [(first, _), .., (last, _)] => [first.0, last.0],
            _ => [f64::NEG_INFINITY, f64::INFINITY],
        }
    }

    /// In dB. `None` outside a table, which is never extrapolated.
    pub fn at(&self, hz: f64) -> Option<f64> {
        match self {
            Self::Constant(loss) => Some(loss.0),
            Self::Table(rows) => {
                let above = rows
                    .partition_point(|(frequency, _)| frequency.0 < hz)
                    .max(1);
                let ((f0, a), (f1, b)) = (rows.get(above - 1)?, rows.get(above)?);
                (hz >= f0.0).then(|| a.0 + (b.0 - a.0) * (hz - f0.0) / (f1.0 - f0.0))
            }
        }
    }

    /// The least loss within a band, in dB. `None` unless all of the band is known.
    pub fn least_in(&self, [low_hz, high_hz]: [f64; 2]) -> Option<f64> {
        let rows = self.rows();
        let first = rows.partition_point(|(frequency, _)| frequency.0 < low_hz);
        let inside = rows[first..]
            .iter()
            .take_while(|(frequency, _)| frequency.0 <= high_hz);
        let at_edges = self.at(low_hz)?.min(self.at(high_hz)?);
        Some(inside.map(|(_, loss)| loss.0).fold(at_edges, f64::min))
    }

    /// With the value at the nearer end beyond a table, for a model that must have one everywhere.
    pub fn nearest(&self, hz: f64) -> f64 {
        let [low, high] = self.range();
        self.at(hz.max(low).min(high)).unwrap_or(0.0)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cascade_is_the_sum_where_every_part_is_known() {
        let table = |rows: &[(f64, f64)]| {
            PathLoss::table(
                rows.iter()
                    .map(|&(hz, db)| (Frequency(hz), Ratio(db)))
                    .collect(),
            )
        };
        let (rising, peaked) = (
            table(&[(0.0, 0.0), (10.0, 10.0)]).unwrap(),
            table(&[(2.0, 0.0), (4.0, 8.0), (12.0, 0.0)]).unwrap(),
        );
        let path =
            PathLoss::cascade(&[rising.clone(), PathLoss::Constant(Ratio(20.0)), peaked]).unwrap();
        assert_eq!(
            [1.9, 2.0, 4.0, 7.0, 10.0, 10.1].map(|hz| path.at(hz)),
            [None, Some(22.0), Some(32.0), Some(32.0), Some(32.0), None]
        );
        assert!(PathLoss::cascade(&[rising, table(&[(11.0, 1.0), (12.0, 1.0)]).unwrap()]).is_err());
    }
}
