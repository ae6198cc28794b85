//! Chooses the cells of a two-tone diagram: first a few whole rows and columns, then single cells
//! on the lines that are still undecided.

use crate::{
    analysis::recognition::{
        Options,
        predicted::{
            self, INDEPENDENT_CELL_WIDTHS, LINE_DETECTION_DB, NEGLIGIBLE_BELOW_FLOOR_DB, Plane,
            Presence, STRONG_MAX_ORDER,
        },
    },
    data::Diagram,
};

/// The positions of the whole rows and the whole columns, as shares of the axes. Cuts near the
/// edges meet every line twice.
const CUT_POSITION_SHARES: [&[f64]; 2] = [&[0.04, 0.55, 0.96], &[0.04, 0.96]];
/// A cut may move by this share of the axis, to avoid a line that runs along it.
const CUT_LEEWAY_SHARE: f64 = 0.035;
/// This many unexplained peaks show an unknown signal, so the whole grid is read.
const FULL_GRID_STRAY_PEAKS: usize = 3;

/// A strong line covers the cells at which the filter's loss is less than this.
const COVERED_LOSS_DB: f32 = 30.0;
/// Around a stray peak, this many cells are read in each direction.
const STRAY_PATCH_CELLS: usize = 3;

/// A cell that was chosen for one line also serves another if its loss there is less than this.
const SHARED_CELL_LOSS_DB: f32 = 1.5;
/// An undecided line is assumed to be at most this far above the floor.
const MAX_UNDECIDED_RISE_DB: f32 = 4.0 * LINE_DETECTION_DB;
/// A cell is useful only if the line could be this far above the other lines there.
const MIN_ABOVE_OTHERS_DB: f32 = 9.0;
/// The merit of a cell grows by this with its distance from the line's other readings.
const DISTANCE_MERIT_DB_PER_WIDTH: f32 = 0.2;
/// A greater distance adds no merit.
const MAX_MERIT_WIDTHS: f32 = 8.0;
/// Other lines cost a cell no merit while they stay this far below the floor.
const HARMLESS_BELOW_FLOOR_DB: f32 = 6.0;
/// Above that level, each dB of other lines costs this many dB of merit.
const DISTURBANCE_PENALTY_FACTOR: f32 = 2.0;

/// As (row, column).
type GridCell = (usize, usize);

fn cuts(diagram: &Diagram, options: &Options) -> Option<Vec<GridCell>> {
    let (tuned, rbw) = (diagram.conditions.tuned_hz?, diagram.conditions.rbw_hz?);
    let strong = predicted::possible(
        diagram,
        &predicted::given_emissions(rbw, options, 0.0)?,
        [tuned, rbw],
        STRONG_MAX_ORDER,
        1,
    );
    let counts = [diagram.f1().len(), diagram.columns().len()];
    let cut = |axis: usize, index: usize| {
        (0..counts[1 - axis]).map(move |other| {
            if axis == 0 {
                (index, other)
            } else {
                (other, index)
            }
        })
    };
    let clearest = |axis: usize, share: f64| {
        let [from, to] = [share - CUT_LEEWAY_SHARE, share + CUT_LEEWAY_SHARE]
            .map(|share| (share * (counts[axis] - 1) as f64).round() as usize);
        let is_covered = |&(row, column): &GridCell| {
            strong.iter().any(|line| {
                line.loss([diagram.f1()[row], diagram.columns()[column]], 0.0) < COVERED_LOSS_DB
            })
        };
        (from..=to).min_by_key(|&index| cut(axis, index).filter(is_covered).count())
    };
    let places = (0..2).flat_map(|axis| {
        CUT_POSITION_SHARES[axis]
            .iter()
            .map(move |&share| (axis, share))
    });
    Some(
        places
            .filter_map(|(axis, share)| Some(cut(axis, clearest(axis, share)?)))
            .flatten()
            .collect(),
    )
}

/// For each undecided line, the cell that other lines disturb least, away from the cells already
/// read.
fn probes(plane: &Plane) -> Vec<GridCell> {
    let diagram = plane.surface.diagram;
    let at = |(row, column): GridCell| [diagram.f1()[row], diagram.columns()[column]];
    let unread = || {
        (0..diagram.f1().len())
            .flat_map(|row| (0..diagram.columns().len()).map(move |column| (row, column)))
    };
    let mut undecided: Vec<(usize, f32)> = plane
        .lines
        .iter()
        .enumerate()
        .filter_map(|(index, (_, presence))| {
            if let Presence::Undecided(ceiling) = presence {
                Some((index, *ceiling))
            } else {
                None
            }
        })
        .collect();
    undecided.sort_by_key(|(index, _)| plane.lines[*index].0.rank);
    let mut chosen: Vec<GridCell> = Vec::new();
    for (index, ceiling) in undecided {
        let line = &plane.lines[index].0;
        let is_quiet = |cell: &GridCell| {
            plane.explained(at(*cell), index) < plane.floor - NEGLIGIBLE_BELOW_FLOOR_DB
        };
        if chosen
            .iter()
            .any(|cell| line.loss(at(*cell), 0.0) < SHARED_CELL_LOSS_DB && is_quiet(cell))
        {
            continue;
        }
        let known: Vec<[f64; 2]> = plane
            .readings
            .iter()
            .map(|reading| reading.at)
            .filter(|&at| line.is_near(at))
            .collect();
        let merit = |cell: GridCell| {
            let here = at(cell);
            let others = plane.explained(at(cell), index);
            let nearest = known
                .iter()
                .map(|there| (here[0] - there[0]).hypot(here[1] - there[1]))
                .fold(f64::INFINITY, f64::min);
            let loss = line.loss(here, 0.0);
            let widths = (nearest / plane.surface.width) as f32;
            // A cell is useless if another line there is about as strong as this one, or stronger.
            let is_of_use = widths > INDEPENDENT_CELL_WIDTHS as f32
                && others
                    < (ceiling.min(plane.floor + MAX_UNDECIDED_RISE_DB)
                        - loss
                        - MIN_ABOVE_OTHERS_DB)
                        .max(plane.floor - NEGLIGIBLE_BELOW_FLOOR_DB);
            is_of_use.then(|| {
                widths.min(MAX_MERIT_WIDTHS) * DISTANCE_MERIT_DB_PER_WIDTH
                    - loss
                    - DISTURBANCE_PENALTY_FACTOR
                        * (others - plane.floor + HARMLESS_BELOW_FLOOR_DB).max(0.0)
            })
        };
        let near = unread().filter(|&cell| {
            line.is_near(at(cell))
                && diagram.row(cell.0)[cell.1].is_nan()
                && !chosen.contains(&cell)
        });
        let best = near
            .filter_map(|cell| Some((merit(cell)?, cell)))
            .max_by(|a, b| a.0.total_cmp(&b.0));
        chosen.extend(best.map(|(_, cell)| cell));
    }
    chosen.sort_unstable();
    chosen
}

/// The cells to read next. `diagram` is the whole grid, with NaN for what is still unread.
pub fn next_cells(diagram: &Diagram, options: &Options) -> Vec<GridCell> {
    let (rows, columns) = (diagram.f1().len(), diagram.columns().len());
    let unread = |cells: Vec<GridCell>| {
        let mut seen = std::collections::HashSet::new();
        cells
            .into_iter()
            .filter(|&(row, column)| {
                diagram.row(row)[column].is_nan() && seen.insert((row, column))
            })
            .collect::<Vec<_>>()
    };
    let raster = || {
        unread(
            (0..rows)
                .flat_map(|row| (0..columns).map(move |column| (row, column)))
                .collect(),
        )
    };
    let Some(first) = cuts(diagram, options).map(unread) else {
        return raster();
    };
    if first.len() > columns / 2 {
        return first;
    }
    let Ok(Some(plane)) = Plane::of_sparse(diagram, options) else {
        return raster();
    };
    let due = probes(&plane);
    match plane.strays() {
        _ if !due.is_empty() => due,
        strays if strays.len() >= FULL_GRID_STRAY_PEAKS => raster(),
        // The cells around a peak show whether it is part of a line.
        strays => {
            let around = |at: usize, count: usize| {
                at.saturating_sub(STRAY_PATCH_CELLS)..(at + STRAY_PATCH_CELLS + 1).min(count)
            };
            let patch = |index: usize| {
                around(index / columns, rows).flat_map(move |row| {
                    around(index % columns, columns).map(move |column| (row, column))
                })
            };
            unread(strays.iter().flat_map(|stray| patch(stray.index)).collect())
        }
    }
}
