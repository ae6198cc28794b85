//! Tells apart the sweeps of one table: by a setting such as the frequency, or where the input starts again.

use indexmap::IndexMap;

use crate::formats::{
    FormatError,
    table::{Column, Measure, Table},
};

/// Fewer rows are no sweep of their own.
const LEAST_ROWS: usize = 4;
/// The setting that numbers the sweeps which nothing else tells apart.
const REPEAT: &str = "sweep";

#[derive(Clone)]
pub struct Group {
    pub settings: IndexMap<String, String>,
    pub rows: Vec<usize>,
}

impl Group {
    fn part(&self, name: &str, value: &str, rows: Vec<usize>) -> Self {
        let mut settings = self.settings.clone();
        settings.insert(name.to_owned(), value.to_owned());
        Self { settings, rows }
    }

    /// An empty cell has the value above it, as in cells that a spreadsheet has merged.
    fn by(&self, name: &str, cells: &[&str]) -> Vec<Self> {
        let (mut parts, mut value) = (IndexMap::<&str, Vec<usize>>::new(), "");
        for &row in &self.rows {
            value = if cells[row].is_empty() {
                value
            } else {
                cells[row]
            };
            parts.entry(value).or_default().push(row);
        }
        parts
            .into_iter()
            .map(|(value, rows)| self.part(name, value, rows))
            .collect()
    }

    fn range(&self, inputs: &[f64]) -> [f64; 2] {
        let inputs = || self.rows.iter().map(|&row| inputs[row]);
        [
            inputs().fold(f64::NAN, f64::min),
            inputs().fold(f64::NAN, f64::max),
        ]
    }

    /// Splits it wherever the input jumps by more than half of its range, against its usual way.
    fn by_restarts(&self, inputs: &[f64]) -> Vec<Self> {
        let [low, high] = self.range(inputs);
        let steps = || {
            self.rows
                .windows(2)
                .map(|pair| inputs[pair[1]] - inputs[pair[0]])
        };
        let rises = steps().filter(|&step| step > 0.0).count()
            >= steps().filter(|&step| step < 0.0).count();
        let way = if rises { 1.0 } else { -1.0 };
        let restarts = |before: usize, after: usize| {
            way * (inputs[before] - inputs[after]) > (high - low) / 2.0
        };
        let runs = self
            .rows
            .chunk_by(|&before, &after| !restarts(before, after));
        (1..)
            .zip(runs)
            .map(|(number, rows): (usize, _)| self.part(REPEAT, &number.to_string(), rows.into()))
            .collect()
    }

    /// Whether at least four steps in five go the same way, which those of shuffled rows do not.
    fn is_ordered(&self, inputs: &[f64]) -> bool {
        let steps = || {
            self.rows
                .windows(2)
                .map(|pair| inputs[pair[1]] - inputs[pair[0]])
        };
        let [up, down] = [1.0, -1.0].map(|way| steps().filter(|step| way * step > 0.0).count());
        4 * up.min(down) <= up.max(down)
    }
}

/// Sweeps cover much the same inputs. The ranges of an attenuator that is switched in one sweep do not.
fn are_sweeps(parts: &[Group], inputs: &[f64]) -> bool {
    let share_inputs = |pair: &[Group]| {
        let [[a_low, a_high], [b_low, b_high]] = [0, 1].map(|index| pair[index].range(inputs));
        a_high.min(b_high) - a_low.max(b_low) > (a_high - a_low).min(b_high - b_low) / 2.0
    };
    // The last may have been broken off.
    let is_long = |part: &Group| part.rows.len() >= LEAST_ROWS;
    let whole = if parts.len() > 2 && !parts.last().is_some_and(is_long) {
        &parts[..parts.len() - 1]
    } else {
        parts
    };
    whole.len() > 1 && whole.iter().all(is_long) && whole.windows(2).all(share_inputs)
}

/// `by` names the columns that tell the sweeps apart. Without it they are looked for.
pub fn split(
    table: &Table,
    levels: [&Column; 2],
    inputs: &[f64],
    by: Option<&[String]>,
) -> Result<Vec<Group>, FormatError> {
    let mut groups = vec![Group {
        settings: IndexMap::new(),
        rows: (0..table.len()).collect(),
    }];
    if let Some(names) = by {
        for name in names {
            let column = table.column(name)?;
            let cells = table.texts(column);
            groups = groups
                .iter()
                .flat_map(|group| group.by(&column.name(), &cells))
                .collect();
        }
        return Ok(groups);
    }
    let mut refine = |split: &dyn Fn(&Group) -> Vec<Group>| {
        let parts = |group: &Group| {
            Some(split(group))
                .filter(|parts| are_sweeps(parts, inputs))
                .unwrap_or_else(|| vec![group.clone()])
        };
        groups = groups.iter().flat_map(parts).collect();
    };
    for column in table
        .columns
        .iter()
        .filter(|column| !levels.contains(column))
    {
        let cells = table.texts(column);
        // A remark is empty in most rows, and a second output is seldom the same in many.
        let is_remark = column.measure == Measure::Text
            && (cells.contains(&"")
                || column.has_word(&["remark*", "note*", "comment*", "status", "result"]));
        let is_level = column.measure == Measure::Level && column.unit.as_deref() != Some("V");
        let is_setting = |parts: &Vec<Group>| {
            !is_level
                || parts
                    .iter()
                    .all(|part| part.rows.windows(2).all(|pair| pair[1] == pair[0] + 1))
        };
        if !is_remark && cells.first().is_some_and(|cell| !cell.is_empty()) {
            refine(&|group| {
                Some(group.by(&column.name(), &cells))
                    .filter(is_setting)
                    .unwrap_or_default()
            });
        }
    }
    let are_ordered = |parts: &Vec<Group>| parts.iter().all(|part| part.is_ordered(inputs));
    refine(&|group| {
        Some(group.by_restarts(inputs))
            .filter(are_ordered)
            .unwrap_or_default()
    });
    Ok(groups)
}
