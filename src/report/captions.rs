//! The text around a diagram and its table of lines, in both reports.

use serde::Serialize;

use super::tables;

use crate::{
    data::{Recognition, ends},
    run::Rows,
    units::{Frequency, Level, trimmed},
};

/// How a diagram was measured.
pub fn conditions(rows: &Rows) -> Vec<(String, String)> {
    let axis = |values: &[f64]| {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        let [low, high] = ends(&sorted);
        format!(
            "{} to {}, {} points",
            Frequency(low),
            Frequency(high),
            values.len()
        )
    };
    let across = if rows.head.conditions.two_tone {
        "f2"
    } else {
        "fr"
    };
    let columns = if rows.head.conditions.only_peaks {
        "only the peaks".into()
    } else {
        axis(&rows.head.columns_hz)
    };
    let axes = [
        ("f1".to_owned(), axis(&rows.f1)),
        (across.to_owned(), columns),
    ];
    axes.into_iter()
        .chain(rows.head.settings.iter().cloned())
        .collect()
}

/// What stands around a table of lines.
#[derive(Serialize)]
pub struct LineNotes {
    /// How many lines come before those under the threshold, and the heading of those.
    pub shown: usize,
    pub rest: String,
    pub alarm: Option<&'static str>,
    pub method: String,
}

impl LineNotes {
    pub fn of(found: &Recognition) -> Self {
        Self {
            shown: found
                .components
                .iter()
                .filter(|component| !component.below_threshold)
                .count(),
            rest: format!(
                "Found under the display threshold of {}",
                Level(found.threshold_dbm.unwrap_or_default())
            ),
            alarm: found
                .overload
                .then_some("The analyzer was overloaded: some of these lines may be its own"),
            method: format!(
                "{}. Orders up to {} were tried; noise alone gives a false line in about 1 diagram of {}. \
                 Levels are averaged along each line{}.",
                tables::emissions(found),
                found.max_order,
                trimmed(1.0 / found.false_alarm, 0),
                if found.noise_dbm.is_some() {
                    " and corrected for noise"
                } else {
                    ""
                }
            ),
        }
    }
}
