//! A double-frequency diagram: level against the interferer's frequency and one more.

use serde::{Deserialize, Serialize};

use super::{AverageType, DataError, Trace, ends, index_range, nearest_index};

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
    /// Only the peaks of each trace were kept, so a missing level means that nothing stood out there.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub only_peaks: bool,
    /// Of the whole grid, where an adaptive sweep has measured a part of it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub grid_rows: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Peak {
    pub f1_hz: f64,
    pub fr_hz: f64,
    pub dbm: f32,
}

/// One row for each f1. Both axes ascend, neither need be even, and a missing level is NaN.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagram {
    f1: Vec<f64>,
    columns: Vec<f64>,
    levels: Vec<f32>,
    pub conditions: Conditions,
    /// Those that the cells were made from, whose frequencies the columns round.
    peaks: Vec<Peak>,
}

impl Diagram {
    /// Takes the levels row by row, in any order of rows and columns.
    pub fn new(
        f1: Vec<f64>,
        columns: Vec<f64>,
        levels: Vec<f32>,
        conditions: Conditions,
    ) -> Result<Self, DataError> {
        Self::check_size(f1.len(), columns.len())?;
        if levels.len() != f1.len() * columns.len() {
            return Err(DataError::Shape {
                expected: f1.len() * columns.len(),
                found: levels.len(),
            });
        }
        if let Some(&bad) = f1
            .iter()
            .chain(&columns)
            .find(|hz| !(0.0..1e15).contains(*hz))
        {
            return Err(DataError::Frequency(bad));
        }
        let mut diagram = Self {
            f1,
            columns,
            levels,
            conditions,
            peaks: Vec::new(),
        };
        if !(diagram.f1.is_sorted() && diagram.columns.is_sorted()) {
            diagram = diagram.select(&ascending(&diagram.f1), &ascending(&diagram.columns));
        }
        match diagram.columns.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(DataError::RepeatedColumn(pair[0])),
            None => Ok(diagram),
        }
    }

    /// From rows of (f1, ascending frequencies, levels). Rows that differ in their frequencies are put on one even axis.
    pub fn of_rows(
        rows: Vec<(f64, Vec<f64>, Vec<f32>)>,
        conditions: Conditions,
    ) -> Result<Self, DataError> {
        let step = |axis: &[f64]| (ends(axis)[1] - ends(axis)[0]) / (axis.len() - 1) as f64;
        if rows
            .iter()
            .any(|(_, axis, levels)| axis.is_empty() || axis.len() != levels.len())
        {
            return Err(DataError::Empty);
        }
        let longest = &rows
            .iter()
            .max_by_key(|row| row.1.len())
            .ok_or(DataError::Empty)?
            .1;
        let lies_on_longest = |axis: &[f64]| {
            axis == longest
                || axis.iter().all(|&hz| {
                    (longest[nearest_index(longest, hz)] - hz).abs() <= 0.02 * step(longest)
                })
        };
        let is_shared = rows.iter().all(|row| lies_on_longest(&row.1));
        let mut columns = longest.clone();
        if !is_shared {
            let finest = rows
                .iter()
                .map(|row| step(&row.1))
                .filter(|&step| step > 0.0)
                .fold(f64::INFINITY, f64::min);
            let (low, high) = rows
                .iter()
                .map(|row| ends(&row.1))
                .fold((f64::INFINITY, 0.0), |(low, high), [a, b]| {
                    (a.min(low), b.max(high))
                });
            let count = (((high - low) / finest).round() as usize).saturating_add(1);
            Self::check_size(rows.len(), count)?;
            columns = (0..count)
                .map(|index| low + (high - low) * index as f64 / (count - 1).max(1) as f64)
                .collect();
        }
        columns.dedup();
        Self::check_size(rows.len(), columns.len())?;
        let mut levels = vec![f32::NAN; rows.len() * columns.len()];
        for ((_, axis, known), cells) in rows.iter().zip(levels.chunks_mut(columns.len())) {
            for (&hz, &level) in axis.iter().zip(known) {
                let own = nearest_index(&columns, hz);
                let covered = if is_shared {
                    0..0
                } else {
                    index_range(&columns, hz - step(axis) / 2.0, hz + step(axis) / 2.0)
                };
                covered
                    .chain([own])
                    .for_each(|column| cells[column] = cells[column].max(level));
            }
        }
        Self::new(
            rows.iter().map(|row| row.0).collect(),
            columns,
            levels,
            conditions,
        )
    }

    /// A table of peaks, which keeps them as they are and also puts them into cells.
    pub fn of_peaks(mut peaks: Vec<Peak>) -> Result<Self, DataError> {
        const COLUMNS: usize = 1001;
        peaks.retain(|peak| peak.dbm.is_finite());
        peaks.sort_by(|a, b| {
            a.f1_hz
                .total_cmp(&b.f1_hz)
                .then(a.fr_hz.total_cmp(&b.fr_hz))
        });
        let rows: Vec<&[Peak]> = peaks.chunk_by(|a, b| a.f1_hz == b.f1_hz).collect();
        Self::check_size(rows.len(), COLUMNS)?;
        let (low, high) = peaks
            .iter()
            .fold((f64::INFINITY, 0.0), |(low, high), peak| {
                (peak.fr_hz.min(low), peak.fr_hz.max(high))
            });
        let span = (high - low).max(1e-6 * high).max(1.0);
        let columns: Vec<f64> = (0..COLUMNS)
            .map(|index| low + span * index as f64 / (COLUMNS - 1) as f64)
            .collect();
        let mut levels = vec![f32::NAN; rows.len() * COLUMNS];
        for (row, cells) in rows.iter().zip(levels.chunks_mut(COLUMNS)) {
            for peak in *row {
                let cell = &mut cells[nearest_index(&columns, peak.fr_hz)];
                *cell = cell.max(peak.dbm);
            }
        }
        let conditions = Conditions {
            only_peaks: true,
            ..Conditions::default()
        };
        let diagram = Self::new(
            rows.iter().map(|row| row[0].f1_hz).collect(),
            columns,
            levels,
            conditions,
        )?;
        Ok(Self { peaks, ..diagram })
    }

    /// The points of a table of peaks, by f1 and then by f_r.
    pub fn peaks(&self) -> Vec<Peak> {
        if !self.peaks.is_empty() {
            return self.peaks.clone();
        }
        let cells = self
            .f1
            .iter()
            .flat_map(|&f1_hz| self.columns.iter().map(move |&fr_hz| (f1_hz, fr_hz)));
        let known = cells.zip(&self.levels).filter(|(_, dbm)| dbm.is_finite());
        known
            .map(|((f1_hz, fr_hz), &dbm)| Peak { f1_hz, fr_hz, dbm })
            .collect()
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

    /// A cell outside the diagram is ignored.
    pub fn set(&mut self, (row, column): (usize, usize), level: f32) {
        if row < self.f1.len() && column < self.columns.len() {
            self.levels[row * self.columns.len() + column] = level;
        }
    }

    pub fn trace(&self, row: usize) -> Result<Trace, DataError> {
        let mut trace = Trace::new(self.columns.clone(), self.row(row).to_vec())?;
        trace.rbw_hz = self.conditions.rbw_hz;
        trace.overload = self.conditions.overload;
        Ok(trace)
    }

    /// The part between two values of f1 and two column frequencies, inclusive.
    pub fn slice(&self, f1: [f64; 2], columns: [f64; 2]) -> Result<Self, DataError> {
        let is_within = |peak: &&Peak| {
            (f1[0]..=f1[1]).contains(&peak.f1_hz) && (columns[0]..=columns[1]).contains(&peak.fr_hz)
        };
        let peaks = self.peaks.iter().filter(is_within).copied().collect();
        let rows: Vec<usize> = index_range(&self.f1, f1[0], f1[1]).collect();
        let columns: Vec<usize> = index_range(&self.columns, columns[0], columns[1]).collect();
        Self::check_size(rows.len(), columns.len())?;
        Ok(Self {
            peaks,
            ..self.select(&rows, &columns)
        })
    }

    fn select(&self, rows: &[usize], columns: &[usize]) -> Self {
        Self {
            f1: rows.iter().map(|&row| self.f1[row]).collect(),
            columns: columns.iter().map(|&column| self.columns[column]).collect(),
            levels: rows
                .iter()
                .flat_map(|&row| columns.iter().map(move |&column| self.row(row)[column]))
                .collect(),
            conditions: self.conditions,
            peaks: Vec::new(),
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
        let diagram = Diagram::new(
            vec![2.0, 1.0],
            vec![20.0, 10.0],
            vec![4.0, 3.0, 2.0, 1.0],
            Conditions::default(),
        );
        let diagram = diagram.unwrap();
        assert_eq!(
            (diagram.f1(), diagram.levels()),
            (&[1.0, 2.0][..], &[1.0, 2.0, 3.0, 4.0][..])
        );
        assert_eq!(
            diagram.slice([2.0, 2.0], [0.0, 15.0]).unwrap().levels(),
            [3.0]
        );
        assert_eq!(
            diagram.slice([5.0, 6.0], [0.0, 15.0]),
            Err(DataError::Empty)
        );
    }
}
