//! Chooses the rows of a spectrogram: first a sparse set, then rows that confirm a line or follow
//! up an unexplained signal.

use crate::{
    analysis::recognition::{
        Options, Scene, curves, residue,
        ridge::{Ridge, SURE_CUTS},
        stats::{MEDIAN_ERROR_RATIO, median},
        surface::{FLOOR_WINDOW_WIDTHS, MIN_FLOOR_WINDOW_BINS},
    },
    data::{Diagram, ends, index_range, nearest_index},
};

/// The gap between the first rows at the carrier, as a share of the span.
const GAP_AT_CARRIER_SHARE: f64 = 0.0125;
/// The gap grows by this share of the distance from the carrier. Steep lines show only near it.
const GAP_GROWTH_SHARE: f64 = 0.4;
/// The largest gap, as a share of the span.
const MAX_GAP_SHARE: f64 = 0.14;

/// A peak this far above the background has to be explained.
const FOLLOW_UP_PEAK_DB: f32 = 9.0;
/// Such a peak must also have this score.
const FOLLOW_UP_PEAK_SIGMAS: f32 = 4.5;
/// Any cell this far above the background has to be explained, even if the noise was misjudged.
const CELL_DETECTION_DB: f32 = 20.0;
/// A part of a row whose median is this far above the background has to be explained.
const NOISE_DETECTION_DB: f32 = 3.0;
/// That median must also be this many standard errors above the background.
const NOISE_DETECTION_SIGMAS: f32 = 5.0;

/// The gap between the first rows if the carrier is unknown, as a share of the span.
const GAP_WITHOUT_CARRIER_SHARE: f64 = 0.06;
/// The distance from the carrier to the first row below it.
const FIRST_ROW_BELOW_GAPS: f64 = 1.2;
/// The distance to the first row above it. It differs, so that the sides are not mirror images.
const FIRST_ROW_ABOVE_GAPS: f64 = 1.65;
/// No row is put this near to the first or the last row.
const END_MARGIN_GAPS: f64 = 0.4;
/// The shortest step from one row to the next.
const MIN_STEP_GAPS: f64 = 0.85;
/// A step is up to this much longer.
const STEP_JITTER_GAPS: f64 = 0.3;
/// The multiples of this number spread the jitter evenly.
const GOLDEN_RATIO_FRACTION: f64 = 0.618;

/// A line is clear if it is this far outside the reach of every crossing line.
const CLEARANCE_WIDTHS: f64 = 1.5;
/// A line that was found in this many clear cuts needs no more rows.
const CONFIRMED_CUTS: usize = 2 * SURE_CUTS;
/// A line with a simple name must be seen alone in this many rows.
const NAMED_LINE_ROWS: usize = SURE_CUTS - 1;
/// Any other line must be seen alone in this many rows.
const UNNAMED_LINE_ROWS: usize = SURE_CUTS + 1;
/// A round of follow-up ends when it has one new row for this many measured rows.
const ROWS_PER_FOLLOW_UP_ROW: usize = 16;

/// The first rows to measure. Their spacing is uneven, so that no false line fits them all.
fn first_rows(grid: &[f64], view: f64, carrier: Option<f64>) -> Vec<f64> {
    let [low, high] = ends(grid);
    let span = (high - low).min(view);
    let centre = carrier.unwrap_or((low + high) / 2.0).clamp(low, high);
    let gap = |hz: f64| {
        span * carrier.map_or(GAP_WITHOUT_CARRIER_SHARE, |carrier| {
            (GAP_AT_CARRIER_SHARE + GAP_GROWTH_SHARE * (hz - carrier).abs() / span)
                .min(MAX_GAP_SHARE)
        })
    };
    let mut rows = vec![low, high];
    for (side, first) in [(-1.0, FIRST_ROW_BELOW_GAPS), (1.0, FIRST_ROW_ABOVE_GAPS)] {
        let mut hz = centre + side * first * gap(centre);
        for count in 0..grid.len() {
            if !(low + END_MARGIN_GAPS * gap(hz)..high - END_MARGIN_GAPS * gap(hz)).contains(&hz) {
                break;
            }
            rows.push(hz);
            hz += side
                * gap(hz)
                * (MIN_STEP_GAPS
                    + STEP_JITTER_GAPS * (count as f64 * GOLDEN_RATIO_FRACTION).fract());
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

    /// Chooses a row, unless one within half a stride is already measured or chosen.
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
                && (at(other) - at(ridge)).abs() < reach + CLEARANCE_WIDTHS * surface.width
        };
        (low + surface.width..high - surface.width).contains(&at(ridge))
            && !self.scene.ridges.iter().any(crosses)
    }

    /// Chooses rows for the lines that were seen too seldom, first those that show the most lines.
    /// A false line will be missing from the new rows.
    fn confirm_lines(&mut self) {
        let ridges = self.scene.ridges.clone();
        let clear = |ridge: &Ridge| {
            self.grid
                .iter()
                .map(|&f1| self.is_clear(ridge, f1))
                .collect::<Vec<bool>>()
        };
        let is_unsure = |ridge: &&Ridge| ridge.clear_cuts < CONFIRMED_CUTS;
        let mut wanted: Vec<(Vec<bool>, usize)> = Vec::new();
        for ridge in ridges.iter().filter(is_unsure) {
            let is_named = self
                .scene
                .solver
                .explain(&self.scene.surface, ridge)
                .is_some_and(|name| name.spur_weight() < 2);
            let clear = clear(ridge);
            let enough = if is_named {
                NAMED_LINE_ROWS
            } else {
                UNNAMED_LINE_ROWS
            };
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

    /// The rows with an unexplained signal, strongest first: its height above the detection
    /// threshold in dB, and the row's f1.
    fn unexplained_rows(&self) -> Vec<(f32, f64)> {
        let surface = &self.scene.surface;
        let excess = residue::excess(surface, &self.scene.ridges, &[]);
        let width = surface.diagram.columns().len();
        let stretch = ((FLOOR_WINDOW_WIDTHS * surface.width / surface.bin) as usize)
            .clamp(MIN_FLOOR_WINDOW_BINS, width);
        let scatter = MEDIAN_ERROR_RATIO
            * surface.noise.sigma
            * (2.0 * surface.noise.correlation / stretch as f32).sqrt();
        let of_row = |(row, &f1): (usize, &f64)| {
            let cells = &excess[row * width..][..width];
            let peaks = curves::peaks_of_row(surface, &excess, row)
                .into_iter()
                .filter(|peak| peak.score >= FOLLOW_UP_PEAK_SIGMAS);
            let peaks = peaks.map(|peak| {
                cells[nearest_index(surface.diagram.columns(), peak.x)] - FOLLOW_UP_PEAK_DB
            });
            let rise = |cells: &[f32]| {
                let mut free: Vec<f32> = cells.iter().copied().filter(|db| !db.is_nan()).collect();
                median(&mut free).filter(|_| 2 * free.len() >= stretch)
            };
            let raised = cells
                .windows(stretch)
                .step_by(stretch / 2)
                .filter_map(rise)
                .map(|db| db - NOISE_DETECTION_DB.max(NOISE_DETECTION_SIGMAS * scatter));
            let single = cells.iter().map(|db| db - CELL_DETECTION_DB);
            let highest = peaks
                .chain(raised)
                .chain(single)
                .fold(f32::NEG_INFINITY, f32::max);
            (highest, f1)
        };
        let mut rows: Vec<_> = surface
            .diagram
            .f1()
            .iter()
            .enumerate()
            .map(of_row)
            .filter(|(db, _)| *db > 0.0)
            .collect();
        rows.sort_by(|a, b| b.0.total_cmp(&a.0));
        rows
    }

    /// Chooses the rows beside an unexplained signal. They show whether it is a line, an edge or
    /// noise. One line can be the cause in many rows, so only a few are followed up at a time.
    fn follow_up(&mut self) {
        let enough = self.scene.surface.diagram.f1().len() / ROWS_PER_FOLLOW_UP_ROW;
        for (_, f1) in self.unexplained_rows() {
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
    let first = first_rows(&grid, high - low, options.carrier.map(|carrier| carrier.hz));
    let first = due(first
        .into_iter()
        .map(|hz| nearest_index(&grid, hz))
        .collect());
    if !first.is_empty() {
        return first;
    }
    // If recognition fails, the whole grid is measured.
    let Ok(scene) = Scene::new(measured, options) else {
        return due((0..grid.len()).collect());
    };
    let step = (ends(&grid)[1] - ends(&grid)[0]) / (grid.len() - 1).max(1) as f64;
    let stride = ((scene.surface.width / step) as usize).clamp(1, grid.len());
    let anomalies = scene.anomalies.clone();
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
