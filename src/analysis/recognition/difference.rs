//! What differs between two measurements of the same thing.

use serde::Serialize;

use crate::data::{Component, Diagram, Kind, Recognition, ends, nearest_index};

/// Two rows are compared only if their f1 is this close, because a line moves with f1.
const SAME_ROW_BINS: f64 = 0.1;
/// Two columns are compared if they are this close, so the nearest one is always enough.
const SAME_COLUMN_BINS: f64 = 0.6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Change {
    Gained,
    Lost,
    Changed,
    Same,
}

pub struct Pair<'a> {
    pub change: Change,
    pub before: Option<&'a Component>,
    pub after: Option<&'a Component>,
}

/// Pairs the lines. A product without spurs is matched by its coefficients. The two measurements
/// may number their spurs differently, so other lines are matched by position, within `reach_hz`.
pub fn lines<'a>(
    [before, after]: [&'a Recognition; 2],
    reach_hz: f64,
    tolerance_db: f64,
) -> Vec<Pair<'a>> {
    let drift = before
        .carrier_hz
        .zip(after.carrier_hz)
        .map_or(0.0, |(before, after)| after - before);
    let is_classical =
        |line: &Component| line.kind != Kind::Unexplained && line.z_spurs.iter().all(|&z| z == 0);
    let distance = |a: &Component, b: &Component| {
        let moves = f64::from(a.z3 + a.z_spurs.iter().sum::<i32>());
        let apart = b.offset_hz - a.offset_hz;
        let distance = if is_classical(a) && is_classical(b) {
            (a.z3 == b.z3).then_some(0.0)
        } else {
            Some(apart.abs().min((apart - moves * drift).abs()))
        };
        distance.filter(|&hz| (a.z1, a.z2) == (b.z1, b.z2) && hz <= reach_hz)
    };
    let mut left: Vec<&Component> = after.components.iter().collect();
    let mut pairs = Vec::new();
    for old in &before.components {
        let nearest = left
            .iter()
            .enumerate()
            .filter_map(|(index, new)| Some((index, distance(old, new)?)))
            .min_by(|a, b| a.1.total_cmp(&b.1));
        let new = nearest.map(|(index, _)| left.remove(index));
        let change = match new {
            None => Change::Lost,
            Some(new) if (new.level_dbm - old.level_dbm).abs() > tolerance_db => Change::Changed,
            Some(_) => Change::Same,
        };
        pairs.push(Pair {
            change,
            before: Some(old),
            after: new,
        });
    }
    pairs.extend(left.into_iter().map(|new| Pair {
        change: Change::Gained,
        before: None,
        after: Some(new),
    }));
    pairs.sort_by_key(|pair| pair.change);
    pairs
}

/// The later level less the earlier, in dB, on the earlier grid. Levels under `floor_dbm` count as
/// that, so that noise does not show. A cell that the later diagram lacks is NaN; `None` if all
/// are.
pub fn diagram([before, after]: [&Diagram; 2], floor_dbm: f32) -> Option<Diagram> {
    let twins = |axis: &[f64], other: &[f64], bins: f64| -> Vec<Option<usize>> {
        let [low, high] = ends(after.columns());
        let reach = bins * (high - low) / after.columns().len() as f64;
        axis.iter()
            .map(|&hz| {
                Some(nearest_index(other, hz)).filter(|&index| (other[index] - hz).abs() <= reach)
            })
            .collect()
    };
    let rows = twins(before.f1(), after.f1(), SAME_ROW_BINS);
    let columns = twins(before.columns(), after.columns(), SAME_COLUMN_BINS);
    let raised = |dbm: f32| if dbm < floor_dbm { floor_dbm } else { dbm };
    let cell = |row: usize, column: usize| {
        Some(raised(after.row(rows[row]?)[columns[column]?]) - raised(before.row(row)[column]))
    };
    let levels: Vec<f32> = (0..rows.len())
        .flat_map(|row| (0..columns.len()).map(move |column| cell(row, column).unwrap_or(f32::NAN)))
        .collect();
    let is_comparable = before.conditions.two_tone == after.conditions.two_tone
        && levels.iter().any(|level| !level.is_nan());
    Diagram::new(
        before.f1().to_vec(),
        before.columns().to_vec(),
        levels,
        before.conditions,
    )
    .ok()
    .filter(|_| is_comparable)
}
