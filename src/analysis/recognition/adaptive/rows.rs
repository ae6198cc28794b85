//! The rows of a spectrogram: a sparse scaffold, then whatever confirms a line or follows up what no line explains.

use crate::{
    analysis::recognition::{
        Options, Scene, curves, residue,
        ridge::{Ridge, SURE_CUTS},
        stats::median,
    },
    data::{Diagram, ends, index_range, nearest_index},
};

/// The scaffold's gap, as a share of the span: at the carrier, more for each share of distance from it, and at most.
/// Steep lines are in view only near the carrier.
const GAP: (f64, f64, f64) = (0.0125, 0.4, 0.14);
/// A peak this far above the floor, in dB and in standard deviations, has to be explained.
const NOTICED: (f32, f32) = (9.0, 4.5);
/// So has any cell this far above it, in dB, even if the noise has been misjudged.
const GLARING: f32 = 20.0;
/// So has a stretch of noise.
const RAISED: (f32, f32) = (3.0, 5.0);

/// Unevenly spaced, so that no false line fits them all, and different on the two sides of the carrier.
fn scaffold(grid: &[f64], view: f64, carrier: Option<f64>) -> Vec<f64> {
    let [low, high] = ends(grid);
    let span = (high - low).min(view);
    let centre = carrier.unwrap_or((low + high) / 2.0).clamp(low, high);
    let gap = |hz: f64| {
        span * carrier.map_or(0.06, |carrier| {
            (GAP.0 + GAP.1 * (hz - carrier).abs() / span).min(GAP.2)
        })
    };
    let mut rows = vec![low, high];
    for (side, first) in [(-1.0, 1.2), (1.0, 1.65)] {
        let mut hz = centre + side * first * gap(centre);
        for count in 0..grid.len() {
            if !(low + 0.4 * gap(hz)..high - 0.4 * gap(hz)).contains(&hz) {
                break;
            }
            rows.push(hz);
            hz += side * gap(hz) * (0.85 + 0.3 * (count as f64 * 0.618).fract());
        }
    }
    rows
}

struct Planner<'a> {
    scene: Scene<'a>,
    grid: &'a [f64],
    is_measured: Vec<bool>,
    /// The steps of the grid in which a line of slope 1 moves by its width.
    stride: usize,
    chosen: Vec<usize>,
}

impl Planner<'_> {
    fn choose(&mut self, row: usize) {
        if self.is_measured.get(row) == Some(&false) && !self.chosen.contains(&row) {
            self.chosen.push(row);
        }
    }

    /// Unless a row that near has been measured.
    fn choose_near(&mut self, row: usize) {
        let near =
            row.saturating_sub(self.stride / 2)..(row + self.stride / 2 + 1).min(self.grid.len());
        if near
            .into_iter()
            .all(|other| !self.is_measured[other] && !self.chosen.contains(&other))
        {
            self.choose(row);
        }
    }

    fn choose_around(&mut self, f1: [f64; 2]) {
        let [first, last] = f1.map(|hz| nearest_index(self.grid, hz));
        (first.saturating_sub(self.stride)..=last + self.stride)
            .for_each(|row| self.choose_near(row));
    }

    /// Whether a line is in view at this f1, with no other line on it or its flanks.
    fn is_clear(&self, ridge: &Ridge, f1: f64) -> bool {
        let surface = &self.scene.surface;
        let at = |ridge: &Ridge| ridge.u - f64::from(ridge.direction.p) * f1;
        let [low, high] = ends(surface.diagram.columns());
        let crosses = |other: &Ridge| {
            let reach = other.reach[usize::from(at(ridge) > at(other))].abs();
            other.direction.p != ridge.direction.p
                && (at(other) - at(ridge)).abs() < reach + 1.5 * surface.width
        };
        (low + surface.width..high - surface.width).contains(&at(ridge))
            && !self.scene.ridges.iter().any(crosses)
    }

    /// Takes the rows that show the most of the lines that have been seen too seldom. A false line is not there.
    fn confirm_lines(&mut self) {
        let ridges = self.scene.ridges.clone();
        let clear = |ridge: &Ridge| {
            self.grid
                .iter()
                .map(|&f1| self.is_clear(ridge, f1))
                .collect::<Vec<bool>>()
        };
        let is_unsure = |ridge: &&Ridge| ridge.clear_cuts < 2 * SURE_CUTS;
        let mut wanted: Vec<(Vec<bool>, usize)> = Vec::new();
        for ridge in ridges.iter().filter(is_unsure) {
            let is_named = self
                .scene
                .solver
                .explain(&self.scene.surface, ridge)
                .is_some_and(|name| name.spur_weight() < 2);
            let (clear, enough) = (
                clear(ridge),
                if is_named {
                    SURE_CUTS - 1
                } else {
                    SURE_CUTS + 1
                },
            );
            let seen = clear
                .iter()
                .zip(&self.is_measured)
                .filter(|(clear, measured)| **clear && **measured)
                .count();
            wanted.push((clear, enough.saturating_sub(seen)));
        }
        loop {
            let gain = |row: usize| {
                wanted
                    .iter()
                    .filter(|(clear, lacking)| clear[row] && *lacking > 0)
                    .count()
            };
            let taken = |row: &usize| self.is_measured[*row] || self.chosen.contains(row);
            let distance = |row: usize| {
                (1..).take(self.grid.len()).find(|step| {
                    [
                        row.saturating_sub(*step),
                        (row + step).min(self.grid.len() - 1),
                    ]
                    .iter()
                    .any(taken)
                })
            };
            let open = (0..self.grid.len()).filter(|row| !taken(row) && gain(*row) > 0);
            let Some(best) = open.max_by_key(|&row| (gain(row), distance(row))) else {
                return;
            };
            wanted
                .iter_mut()
                .filter(|(clear, _)| clear[best])
                .for_each(|(_, lacking)| *lacking = lacking.saturating_sub(1));
            self.choose(best);
        }
    }

    /// How far the oddest thing in each row stands above what has to be explained, in dB.
    fn oddities(&self) -> Vec<(f32, f64)> {
        let surface = &self.scene.surface;
        let (excess, width) = (
            residue::excess(surface, &self.scene.ridges, &[]),
            surface.diagram.columns().len(),
        );
        let stretch = ((8.0 * surface.width / surface.bin) as usize).clamp(16, width);
        let scatter =
            1.25 * surface.noise.sigma * (2.0 * surface.noise.correlation / stretch as f32).sqrt();
        let of_row = |(row, &f1): (usize, &f64)| {
            let cells = &excess[row * width..][..width];
            let peaks = curves::peaks_of_row(surface, &excess, row)
                .into_iter()
                .filter(|peak| peak.score >= NOTICED.1);
            let peaks = peaks
                .map(|peak| cells[nearest_index(surface.diagram.columns(), peak.x)] - NOTICED.0);
            let rise = |cells: &[f32]| {
                let mut free: Vec<f32> = cells.iter().copied().filter(|db| !db.is_nan()).collect();
                median(&mut free).filter(|_| 2 * free.len() >= stretch)
            };
            let raised = cells
                .windows(stretch)
                .step_by(stretch / 2)
                .filter_map(rise)
                .map(|db| db - RAISED.0.max(RAISED.1 * scatter));
            (
                peaks
                    .chain(raised)
                    .chain(cells.iter().map(|db| db - GLARING))
                    .fold(f32::NEG_INFINITY, f32::max),
                f1,
            )
        };
        let mut odd: Vec<_> = surface
            .diagram
            .f1()
            .iter()
            .enumerate()
            .map(of_row)
            .filter(|(db, _)| *db > 0.0)
            .collect();
        odd.sort_by(|a, b| b.0.total_cmp(&a.0));
        odd
    }

    /// The rows beside it show whether it is a line, the edge of something else, or chance. One line
    /// can be the cause in many rows, so only a few are followed up at a time.
    fn follow_up(&mut self) {
        let enough = self.scene.surface.diagram.f1().len() / 16;
        for (_, f1) in self.oddities() {
            if self.chosen.len() >= enough.max(1) {
                return;
            }
            self.choose_around([f1, f1]);
        }
    }
}

/// The values of `grid` to measure next, ascending. `measured` has at least one row.
pub fn next_rows(measured: &Diagram, grid: &[f64], options: &Options) -> Vec<f64> {
    let mut grid = grid.to_vec();
    grid.sort_by(f64::total_cmp);
    grid.dedup();
    let is_measured: Vec<bool> = grid
        .iter()
        .map(|&hz| !index_range(measured.f1(), hz, hz).is_empty())
        .collect();
    let due = |mut rows: Vec<usize>| {
        rows.sort_unstable();
        rows.dedup();
        rows.into_iter()
            .filter(|&row| !is_measured[row])
            .map(|row| grid[row])
            .collect::<Vec<f64>>()
    };
    let [low, high] = ends(measured.columns());
    let first = scaffold(&grid, high - low, options.carrier.map(|carrier| carrier.hz));
    let first = due(first
        .into_iter()
        .map(|hz| nearest_index(&grid, hz))
        .collect());
    if !first.is_empty() {
        return first;
    }
    // What cannot be recognized cannot be explained.
    let Ok(scene) = Scene::new(measured, options) else {
        return due((0..grid.len()).collect());
    };
    let step = (ends(&grid)[1] - ends(&grid)[0]) / (grid.len() - 1).max(1) as f64;
    let (stride, anomalies) = (
        ((scene.surface.width / step) as usize).clamp(1, grid.len()),
        scene.anomalies.clone(),
    );
    let mut planner = Planner {
        scene,
        grid: &grid,
        is_measured: is_measured.clone(),
        stride,
        chosen: Vec::new(),
    };
    planner.confirm_lines();
    if planner.chosen.is_empty() {
        planner.follow_up();
    }
    if planner.chosen.is_empty() {
        anomalies
            .iter()
            .for_each(|anomaly| planner.choose_around(anomaly.f1_hz));
    }
    due(planner.chosen)
}
