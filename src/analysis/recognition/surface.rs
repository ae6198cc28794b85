//! A diagram prepared for searching: its local floor, its noise, and which cells are taken.

mod floor;
mod pulling;

use std::ops::Range;

pub use floor::{FLOOR_WINDOW_WIDTHS, MIN_FLOOR_WINDOW_BINS};

use self::pulling::Pulling;
use super::{
    AnalysisError, Options,
    stats::{median_of, median_step},
};
use crate::data::{Diagram, ends, index_range};

/// A Gaussian filter is this much wider 10 dB down than 3 dB down.
pub const SHAPE_10_DB: f64 = 1.823;
/// The loss of a Gaussian filter one RBW from its centre. It grows as the square of the distance.
pub const GAUSSIAN_LOSS_DB: f64 = 12.04;
/// In zero span, a line's level is read in the cells whose filter loss is within this of the
/// lowest.
pub const NEAREST_CELL_MARGIN_DB: f64 = 1.5;

/// The family of parallel lines `p·f1 + q·x = u`, where x is the column frequency.
/// In a spectrogram q is 1, so p is −z1 and u is the line's offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Direction {
    pub p: i32,
    pub q: i32,
    /// How many times the carrier's displacement the line is moved, where the carrier is pulled.
    pub pull: i32,
}

impl Direction {
    pub fn u(self, f1: f64, x: f64) -> f64 {
        f64::from(self.p) * f1 + f64::from(self.q) * x
    }

    /// A different number for each (p, q), given that |p| is below 32.
    fn owner(self) -> Owner {
        (self.q * 64 + self.p + 32) as Owner
    }
}

/// The owner of a cell: none, the lines of one direction, or something that hides it from all
/// lines.
type Owner = u16;
const FREE: Owner = 0;
const HIDDEN: Owner = Owner::MAX;

/// Recognition needs this many different values of f1.
const MIN_DISTINCT_ROWS: usize = 3;
/// Recognition needs this many columns.
pub const MIN_COLUMNS: usize = 16;
/// The lower limit of an RBW that is estimated from the width of the peaks.
const MIN_RBW_BINS: f64 = 0.1;
/// The RBW of a diagram that does not give it and has no peak to show it.
const ASSUMED_RBW_BINS: f64 = 1.5;
/// The width of the peaks is measured in about this many rows.
const WIDTH_SAMPLE_ROWS: usize = 40;
/// A peak shows its width only if it is this far above the median of its row.
const WIDTH_MIN_RISE_DB: f32 = 15.0;
/// The width of a peak is measured this far below its top, as `SHAPE_10_DB` requires.
const WIDTH_DROP_DB: f32 = 10.0;

#[derive(Clone, Copy)]
pub struct Cell {
    /// The distance from the line, in u.
    pub delta: f64,
    pub level: f32,
    pub floor: f32,
    pub free: bool,
    /// Taken by something other than a line parallel to this one.
    pub crossed: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Noise {
    /// The standard deviation of one cell, in dB.
    pub sigma: f32,
    /// The mean of a cell less its floor, which is a median.
    pub bias: f32,
    /// The variance of a sum across a line's width, over that of independent cells.
    pub correlation: f32,
    /// The skewness of z. A peak detector makes it positive, which makes false alarms more likely.
    pub skew: f32,
}

pub struct Surface<'a> {
    pub diagram: &'a Diagram,
    pub tuned_hz: Option<f64>,
    pub row_step: f64,
    pub bin: f64,
    /// The width of a line 3 dB down, in u, and at least one cell.
    pub width: f64,
    pub rbw: f64,
    pub floor: Vec<f32>,
    /// One floor for the whole diagram, used if `floor` is empty.
    pub plain_floor_dbm: Option<f32>,
    /// Each cell's standard deviations above the floor. High values are compressed.
    pub z: Vec<f32>,
    pub noise: Noise,
    pub pulling: Option<Pulling>,
    /// How far above its set frequency the analyzer sees each interferer. It is zero if the error
    /// is too small to disturb naming.
    pub detunings: [f64; 2],
    owners: Vec<Owner>,
    /// The cached windows of the floor, for each row.
    floor_windows: Vec<Vec<floor::FloorWindow>>,
}

impl<'a> Surface<'a> {
    pub fn new(diagram: &'a Diagram, options: &Options) -> Result<Self, AnalysisError> {
        let (rows, columns) = (diagram.f1().len(), diagram.columns().len());
        let distinct_rows = diagram.f1().chunk_by(|a, b| a == b).count();
        let is_large_enough = distinct_rows >= MIN_DISTINCT_ROWS && columns >= MIN_COLUMNS;
        let steps = median_step(diagram.f1()).zip(median_step(diagram.columns()));
        let Some((row_step, bin)) = steps.filter(|_| is_large_enough) else {
            return Err(AnalysisError::TooSmall { rows, columns });
        };
        if !diagram.levels().iter().any(|level| level.is_finite()) {
            return Err(AnalysisError::NoLevels);
        }
        let two_tone = diagram.conditions.two_tone;
        let tuned_hz = two_tone.then(|| {
            options
                .tuned_hz
                .or(diagram.conditions.tuned_hz)
                .ok_or(AnalysisError::NotTuned)
        });
        // A swept analyzer's peak detector widens each line by one bin. Zero span does not.
        let smear = if two_tone { 0.0 } else { bin };
        let seen = || {
            peak_width(diagram).map(|width| ((width - smear) / SHAPE_10_DB).max(MIN_RBW_BINS * bin))
        };
        let rbw = diagram
            .conditions
            .rbw_hz
            .or_else(seen)
            .unwrap_or(ASSUMED_RBW_BINS * bin);
        let width = (rbw + smear / SHAPE_10_DB).max(if two_tone { bin.min(row_step) } else { bin });
        let [first, last] = ends(diagram.f1());
        if last - first < width {
            return Err(AnalysisError::NoSlopes);
        }
        let cells = rows * columns;
        let mut surface = Self {
            diagram,
            tuned_hz: tuned_hz.transpose()?,
            row_step,
            bin,
            width,
            rbw,
            floor: vec![0.0; cells],
            z: vec![0.0; cells],
            noise: Noise::default(),
            pulling: None,
            plain_floor_dbm: None,
            owners: vec![FREE; cells],
            floor_windows: Vec::new(),
            detunings: [0.0; 2],
        };
        surface.pulling = Pulling::find(&surface);
        surface.clear_masks();
        Ok(surface)
    }

    /// For a table of peaks, which has no floor and no free cells. `width` is how well their
    /// frequencies are known.
    pub fn of_peaks(diagram: &'a Diagram, width: f64) -> Self {
        let row_step = median_step(diagram.f1()).unwrap_or(width);

        Self {
            diagram,
            tuned_hz: None,
            row_step,
            bin: width,
            width,
            rbw: width,
            floor: Vec::new(),
            z: Vec::new(),
            noise: Noise::default(),
            pulling: None,
            plain_floor_dbm: None,
            owners: Vec::new(),
            floor_windows: Vec::new(),
            detunings: [0.0; 2],
        }
    }

    /// How far the interferers' detuning moves a product.
    pub fn detuning(&self, z1: i32, z2: i32) -> f64 {
        f64::from(z1) * self.detunings[0] + f64::from(z2) * self.detunings[1]
    }

    pub fn is_free(&self, index: usize) -> bool {
        self.owners.as_slice()[index] == FREE
    }

    /// Every direction that a product up to `max_order` can take.
    pub fn directions(&self, max_order: u32) -> Vec<Direction> {
        let order = max_order as i32;
        if self.tuned_hz.is_none() {
            // A line moves z3 times as far as the carrier. z3 is the zone less z1, within ±1 for a
            // spur.
            let zone = self.pulling.as_ref().and_then(Pulling::followed_zone);
            let pulls = move |p: i32| {
                zone.into_iter()
                    .flat_map(move |zone| zone + p - 1..=zone + p + 1)
                    .filter(|&pull| pull != 0)
                    .chain([0])
            };
            return (-order..=order)
                .flat_map(|p| pulls(p).map(move |pull| Direction { p, q: 1, pull }))
                .collect();
        }
        let coprime = |p: i32, q: i32| (2..=order).all(|k| p % k != 0 || q % k != 0);
        let upward = (1..=order)
            .flat_map(|q| (q - order..=order - q).map(move |p| Direction { p, q, pull: 0 }));
        upward
            .filter(|d| coprime(d.p, d.q))
            .chain([Direction {
                p: 1,
                q: 0,
                pull: 0,
            }])
            .collect()
    }

    /// How far a pulled carrier moves a line in a row, in u.
    pub fn displacement(&self, direction: Direction, row: usize) -> f64 {
        self.pulling.as_ref().map_or(0.0, |pulling| {
            f64::from(direction.pull) * pulling.displacements[row]
        })
    }

    /// A line is examined in cuts across it. These are rows, unless columns sample it more finely.
    fn cuts_are_rows(&self, Direction { p, q, .. }: Direction) -> bool {
        let finer = q != 0 && f64::from(q) * self.bin <= f64::from(p.abs()) * self.row_step;
        self.tuned_hz.is_none() || p == 0 || finer
    }

    /// The axis that numbers the cuts, and the axis along each, with their coefficients in u.
    #[inline]
    fn axes(&self, direction: Direction) -> [(&'a [f64], f64); 2] {
        let rows = (self.diagram.f1(), f64::from(direction.p));
        let columns = (self.diagram.columns(), f64::from(direction.q));
        if self.cuts_are_rows(direction) {
            [rows, columns]
        } else {
            [columns, rows]
        }
    }

    /// The width to look for. The upright and level lines of a two-tone diagram are 1, 1/2 or 1/3
    /// of the RBW wide, and the narrow ones lie close together.
    pub fn width_along(&self, direction: Direction) -> f64 {
        if self.tuned_hz.is_some() && direction.p * direction.q == 0 {
            (self.rbw / 2.0).max(self.cell(direction))
        } else {
            self.width
        }
    }

    /// The step of u from one cell of a cut to the next.
    pub fn cell(&self, direction: Direction) -> f64 {
        if self.cuts_are_rows(direction) {
            f64::from(direction.q) * self.bin
        } else {
            f64::from(direction.p.abs()) * self.row_step
        }
    }

    pub fn all_cuts(&self, direction: Direction) -> Range<usize> {
        0..self.axes(direction)[0].0.len()
    }

    /// The cuts in which the line `u` is in view.
    pub fn cuts(&self, direction: Direction, u: f64) -> Range<usize> {
        let [(across, a), (along, b)] = self.axes(direction);
        let [first, last] = ends(along).map(|end| u - b * end);
        if a == 0.0 {
            return 0..if first * last <= 0.0 { across.len() } else { 0 };
        }
        index_range(across, (first / a).min(last / a), (first / a).max(last / a))
    }

    /// The range of f1 in which a spectrogram's line is in view, between its rows too.
    pub fn f1_in_view(&self, direction: Direction, u: f64) -> [f64; 2] {
        let [low, high] = ends(self.diagram.f1());
        let [a, b] = ends(self.diagram.columns())
            .map(|x| ((u - x) / f64::from(direction.p)).clamp(low, high));
        if direction.p == 0 {
            [low, high]
        } else {
            [a.min(b), a.max(b)]
        }
    }

    /// The value of f1 where a cut meets the line.
    pub fn f1_at(&self, direction: Direction, u: f64, cut: usize) -> f64 {
        let [(across, a), (_, b)] = self.axes(direction);
        if self.cuts_are_rows(direction) {
            across[cut]
        } else {
            (u - a * across[cut]) / b
        }
    }

    /// The index and distance of each cell of a cut that lies `deltas` from the line `u`.
    #[inline]
    pub fn indices(
        &self,
        direction: Direction,
        u: f64,
        cut: usize,
        deltas: [f64; 2],
    ) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        let [(across, a), (along, b)] = self.axes(direction);
        let base = a * across[cut] - u - self.displacement(direction, cut);
        let [from, to] = deltas.map(|delta| (delta - base) / b);
        let columns = self.diagram.columns().len();
        let (start, stride) = if self.cuts_are_rows(direction) {
            (cut * columns, 1)
        } else {
            (cut, columns)
        };
        index_range(along, from.min(to), from.max(to))
            .map(move |i| (start + i * stride, base + b * along[i]))
    }

    #[inline]
    pub fn cells(
        &self,
        direction: Direction,
        u: f64,
        cut: usize,
        deltas: [f64; 2],
    ) -> impl Iterator<Item = Cell> {
        self.indices(direction, u, cut, deltas)
            .map(move |(index, delta)| {
                let owner = self.owners[index];
                Cell {
                    delta,
                    level: self.diagram.levels()[index],
                    floor: self.floor[index],
                    free: owner == FREE,
                    crossed: owner != FREE && owner != direction.owner(),
                }
            })
    }

    /// Marks the cells within `reach` of a line as taken, so that they cannot vote for another
    /// line.
    pub fn mask(&mut self, direction: Direction, u: f64, reach: [f64; 2]) {
        // The line's flank is still in view when its centre has left.
        for cut in self.all_cuts(direction) {
            for (index, _) in self.indices(direction, u, cut, reach) {
                let owner = &mut self.owners[index];
                *owner = if *owner == FREE || *owner == direction.owner() {
                    direction.owner()
                } else {
                    HIDDEN
                };
            }
        }
    }

    pub fn clear_masks(&mut self) {
        self.floor_windows.clear();
        for (owner, level) in self.owners.iter_mut().zip(self.diagram.levels()) {
            *owner = if level.is_finite() { FREE } else { HIDDEN };
        }
        let columns = self.diagram.columns().len();
        if let Some(pulling) = &self.pulling {
            self.owners[pulling.unusable.start * columns..pulling.unusable.end * columns]
                .fill(HIDDEN);
        }
    }
}

/// The usual width, 10 dB down, of the strongest peak in a row.
fn peak_width(diagram: &Diagram) -> Option<f64> {
    let columns = diagram.columns();
    let rows = diagram.f1().len();
    let widths = (0..rows)
        .step_by((rows / WIDTH_SAMPLE_ROWS).max(1))
        .filter_map(|row| {
            let levels = diagram.row(row);
            let known = || {
                levels
                    .iter()
                    .copied()
                    .enumerate()
                    .filter(|(_, level)| level.is_finite())
            };
            let (top, peak) = known().max_by(|a, b| a.1.total_cmp(&b.1))?;
            if peak < median_of(known().map(|(_, level)| level))? + WIDTH_MIN_RISE_DB {
                return None;
            }
            // A Gaussian's distance from its centre goes as the root of the drop in dB.
            let crossing = |inside: usize, outside: usize| {
                let [near, far] = [inside, outside].map(|i| f64::from(peak - levels[i]).sqrt());
                columns[inside]
                    + (columns[outside] - columns[inside])
                        * (f64::from(WIDTH_DROP_DB).sqrt() - near)
                        / (far - near)
            };
            let left = (0..top).rev().find(|&i| levels[i] < peak - WIDTH_DROP_DB)?;
            let right = (top..levels.len()).find(|&i| levels[i] < peak - WIDTH_DROP_DB)?;
            Some((crossing(right - 1, right) - crossing(left + 1, left)) as f32)
                .filter(|width| width.is_finite())
        });
    median_of(widths).map(f64::from)
}
