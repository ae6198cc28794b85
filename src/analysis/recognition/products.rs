//! Where recognized products fall: choosing an interferer frequency, and following one line.

use super::surface::GAUSSIAN_LOSS_DB;
use crate::{
    data::{Component, Diagram, Recognition, ends, index_range},
    units::Quantity,
};

/// A clear frequency is looked for within this many steps to each side of the preferred one.
const SEARCH_STEPS: i32 = 400;

/// The search takes this many steps within the wanted clearance.
const STEPS_PER_CLEARANCE: f64 = 4.0;
/// The RBW that is assumed if the diagram does not give it.
const FALLBACK_RBW_BINS: f64 = 2.0;
/// A line's level is that of the highest cell within this distance.
const READ_REACH_BINS: f64 = 0.7;
/// Another line is assumed to be this much nearer than its equation says.
const INTRUDER_MARGIN_BINS: f64 = 1.5;
/// A row is used only if every other line stays this far below the line.
const MIN_ISOLATION_DB: f64 = 15.0;

/// The slope and offset of every line that may be there: those found, and those of the carrier
/// and one spur up to the highest order, which a narrower RBW may bring out of the noise.
fn lines(found: &Recognition) -> Vec<(i32, f64)> {
    let mut lines: Vec<(i32, f64)> = found
        .components
        .iter()
        .map(|c| (c.z1, c.offset_hz))
        .collect();
    if let Some(carrier) = found.carrier_hz {
        let highest = (found.max_order as i32 + 1) / 2;
        let sidebands = found
            .spurs_hz
            .iter()
            .flat_map(|spur| [spur - carrier, carrier - spur])
            .chain([0.0]);
        lines.extend(sidebands.flat_map(|away| {
            (1 - highest..=highest).map(move |z1| (z1, f64::from(1 - z1) * carrier + away))
        }));
    }
    lines
}

/// The least distance between two lines of different slope at this f1.
pub fn clearance(found: &Recognition, f1: f64) -> f64 {
    let mut at: Vec<(f64, i32)> = lines(found)
        .into_iter()
        .map(|(z1, offset)| ((f64::from(z1) * f1 + offset).abs(), z1))
        .collect();
    at.sort_by(|a, b| a.0.total_cmp(&b.0));
    at.windows(2)
        .filter(|pair| pair[0].1 != pair[1].1)
        .map(|pair| pair[1].0 - pair[0].0)
        .fold(f64::INFINITY, f64::min)
}

/// The f1 nearest to `preferred` with this clearance and outside every anomaly, or else the
/// clearest there is.
pub fn clear_frequency(found: &Recognition, preferred: f64, wanted: f64) -> f64 {
    let candidates = (0..=SEARCH_STEPS)
        .flat_map(|step| [step, -step])
        .map(|step| preferred + f64::from(step) * (wanted / STEPS_PER_CLEARANCE).ceil());
    let merit = |f1: f64| {
        let disturbed = found
            .anomalies
            .iter()
            .any(|anomaly| (anomaly.f1_hz[0] - wanted..=anomaly.f1_hz[1] + wanted).contains(&f1));
        clearance(found, f1).min(wanted) - if disturbed { wanted } else { 0.0 }
    };
    let best = candidates
        .filter(|&f1| f1 > 0.0)
        .map(|f1| (merit(f1), f1))
        .reduce(|best, next| if next.0 > best.0 { next } else { best });
    best.map_or(preferred, |(_, f1)| f1)
}

/// A line's level in each row of a spectrogram where it is in view and no other line disturbs it.
pub fn along(diagram: &Diagram, found: &Recognition, line: &Component) -> Vec<(f64, Quantity)> {
    let columns = diagram.columns();
    let [low, high] = ends(diagram.columns());
    let bin = (high - low) / columns.len() as f64;
    let rbw = diagram.conditions.rbw_hz.unwrap_or(FALLBACK_RBW_BINS * bin);
    let point = |(row, &f1): (usize, &f64)| {
        let hz = line.frequency(f1, 0.0);
        let intrudes = |other: &Component| {
            let rbws =
                ((other.frequency(f1, 0.0) - hz).abs() - INTRUDER_MARGIN_BINS * bin).max(0.0) / rbw;
            other != line
                && other.peak_dbm - GAUSSIAN_LOSS_DB * rbws * rbws
                    > line.level_dbm - MIN_ISOLATION_DB
        };
        let near = index_range(
            columns,
            hz - READ_REACH_BINS * bin,
            hz + READ_REACH_BINS * bin,
        )
        .filter(|_| (low..=high).contains(&hz));
        let level = near
            .map(|column| diagram.row(row)[column])
            .reduce(f32::max)
            .filter(|level| !level.is_nan())
            .filter(|_| !found.components.iter().any(intrudes))?;
        Some((f1, diagram.trace(row).ok()?.reading(level)))
    };
    diagram.f1().iter().enumerate().filter_map(point).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_frequency_is_clear_and_one_where_a_product_meets_a_spur_is_avoided() {
        let found = Recognition {
            carrier_hz: Some(2e9),
            spurs_hz: vec![1970e6, 2030e6],
            max_order: 9,
            ..Recognition::default()
        };
        // At 2051 MHz, f1 − 30 MHz lies 9 MHz from the upper spur.
        assert_eq!(
            (
                clearance(&found, 2051e6),
                clear_frequency(&found, 2051e6, 3e6)
            ),
            (9e6, 2051e6)
        );
        assert_eq!(
            (
                clearance(&found, 2030e6),
                clear_frequency(&found, 2030e6, 3e6)
            ),
            (0.0, 2033e6)
        );
    }
}
