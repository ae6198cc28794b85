//! A double-frequency diagram: level against the interferer's frequency and one more.

use serde::{Deserialize, Serialize};

use super::{AverageType, DataError, Trace, index_range};

/// 250 times the paper's sweep.
pub const MAX_CELLS: usize = 50_000_000;

/// How a diagram was measured, as far as is known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Conditions {
    /// The columns are a second interferer's frequency f2, and not the analyzer's f_r.
    pub two_tone: bool,
    /// The analyzer's fixed frequency f_r in a two-tone diagram.
    pub tuned_hz: Option<f64>,
    pub rbw_hz: Option<f64>,
    pub average_type: AverageType,
    /// The analyzer reported overload in at least one row.
    pub overload: bool,
}

/// One row for each f1. Both axes ascend, neither need be even, and a missing level is NaN.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagram {
    f1: Vec<f64>,
    columns: Vec<f64>,
    levels: Vec<f32>,
    pub conditions: Conditions,
}

impl Diagram {
    /// Takes the levels row by row, in any order of rows and columns.
    pub fn new(f1: Vec<f64>, columns: Vec<f64>, levels: Vec<f32>, conditions: Conditions) -> Result<Self, DataError> {
        Self::check_size(f1.len(), columns.len())?;
        if levels.len() != f1.len() * columns.len() {
            return Err(DataError::Shape { expected: f1.len() * columns.len(), found: levels.len() });
        }
        if let Some(&bad) = f1.iter().chain(&columns).find(|hz| !(0.0..1e15).contains(*hz)) {
            return Err(DataError::Frequency(bad));
        }
        let mut diagram = Self { f1, columns, levels, conditions };
        if !(diagram.f1.is_sorted() && diagram.columns.is_sorted()) {
            diagram = diagram.select(&ascending(&diagram.f1), &ascending(&diagram.columns));
        }
        match diagram.columns.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(DataError::RepeatedColumn(pair[0])),
            None => Ok(diagram),
        }
    }

    pub fn check_size(rows: usize, columns: usize) -> Result<(), DataError> {
        match rows.saturating_mul(columns) {
            0 => Err(DataError::Empty),
            1..=MAX_CELLS => Ok(()),
            _ => Err(DataError::TooLarge { rows, columns }),
        }
    }

    pub fn f1(&self) -> &[f64] {
        &self.f1
    }

    /// The frequencies f_r, or f2 in a two-tone diagram.
    pub fn columns(&self) -> &[f64] {
        &self.columns
    }

    pub fn column_name(&self) -> &'static str {
        if self.conditions.two_tone { "f2" } else { "fr" }
    }

    pub fn levels(&self) -> &[f32] {
        &self.levels
    }

    pub fn row(&self, index: usize) -> &[f32] {
        &self.levels[index * self.columns.len()..][..self.columns.len()]
    }

    pub fn trace(&self, row: usize) -> Result<Trace, DataError> {
        let mut trace = Trace::new(self.columns.clone(), self.row(row).to_vec())?;
        trace.rbw_hz = self.conditions.rbw_hz;
        trace.overload = self.conditions.overload;
        Ok(trace)
    }

    /// The part between two values of f1 and two column frequencies, inclusive.
    pub fn slice(&self, f1: [f64; 2], columns: [f64; 2]) -> Result<Self, DataError> {
        let rows: Vec<usize> = index_range(&self.f1, f1[0], f1[1]).collect();
        let columns: Vec<usize> = index_range(&self.columns, columns[0], columns[1]).collect();
        Self::check_size(rows.len(), columns.len())?;
        Ok(self.select(&rows, &columns))
    }

    fn select(&self, rows: &[usize], columns: &[usize]) -> Self {
        Self {
            f1: rows.iter().map(|&row| self.f1[row]).collect(),
            columns: columns.iter().map(|&column| self.columns[column]).collect(),
            levels: rows.iter().flat_map(|&row| columns.iter().map(move |&column| self.row(row)[column])).collect(),
            conditions: self.conditions,
        }
    }
}

fn ascending(axis: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..axis.len()).collect();
    order.sort_by(|&a, &b| axis[a].total_cmp(&axis[b]));
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn descending_axes_are_turned_round_with_their_levels() {
        let diagram = Diagram::new(vec![2.0, 1.0], vec![20.0, 10.0], vec![4.0, 3.0, 2.0, 1.0], Conditions::default());
        let diagram = diagram.unwrap();
        assert_eq!((diagram.f1(), diagram.levels()), (&[1.0, 2.0][..], &[1.0, 2.0, 3.0, 4.0][..]));
        assert_eq!(diagram.slice([2.0, 2.0], [0.0, 15.0]).unwrap().levels(), [3.0]);
        assert_eq!(diagram.slice([5.0, 6.0], [0.0, 15.0]), Err(DataError::Empty));
    }
}
