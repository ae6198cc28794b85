//! `rimlab stats`.

use std::path::PathBuf;

use super::{summary, terminal};
use crate::{
    archive::{
        self, Filter,
        statistics::{CheckStatistics, Statistics},
    },
    diagnostic::Diagnostic,
    run::Table,
    units::{Unit, trimmed},
};

const MOST_FAILING: usize = 10;
const TREND_CHARACTERS: usize = 20;
const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

#[derive(clap::Args)]
#[command(after_help = "A text filter matches a part of the text, in any letter case.")]
pub struct Arguments {
    /// The folder to look in, and below
    #[arg(default_value = "runs")]
    folder: PathBuf,
    #[command(flatten)]
    filter: Filter,
    /// Print JSON instead of tables
    #[arg(long)]
    json: bool,
}

/// One character for each value, from `low` to the highest.
fn bars(values: &[f64], low: f64) -> String {
    let high = values.iter().copied().fold(low, f64::max);
    let bar = |value: &f64| BARS[(((value - low) / (high - low) * 7.0).round() as usize).min(7)];
    values.iter().map(bar).collect()
}

fn shown(value: Option<f64>, unit: Option<Unit>) -> String {
    match (value, unit) {
        (Some(value), Some(unit)) => unit.format(value),
        (Some(value), None) => trimmed(value, 4),
        (None, _) => "–".into(),
    }
}

fn spread_row(check: &CheckStatistics) -> Vec<String> {
    let latest = &check.trend[check.trend.len().saturating_sub(TREND_CHARACTERS)..];
    let latest: Vec<f64> = latest.iter().map(|point| point.value).collect();
    let counts: Vec<f64> = check
        .histogram
        .iter()
        .flat_map(|bins| &bins.counts)
        .map(|&count| count as f64)
        .collect();
    let remarks = [
        (check.bounds > 0, "some values are only bounds"),
        (check.limits_vary, "its limits vary"),
    ];
    vec![
        check.test.into(),
        check.name.into(),
        check.n.to_string(),
        shown(check.mean, check.unit),
        shown(check.std_dev, check.unit.map(Unit::of_difference)),
        check.cpk.map_or("–".into(), |cpk| format!("{cpk:.2}")),
        bars(
            &latest,
            latest.iter().copied().fold(f64::INFINITY, f64::min),
        ),
        bars(&counts, 0.0),
        remarks
            .into_iter()
            .filter_map(|(holds, text)| holds.then_some(text))
            .collect::<Vec<_>>()
            .join("; "),
    ]
}

fn tables(found: &Statistics) -> [Table; 2] {
    let mut failing: Vec<_> = found
        .checks
        .iter()
        .filter(|check| check.failed + check.inconclusive > 0)
        .collect();
    failing.sort_by_key(|check| std::cmp::Reverse((check.failed, check.inconclusive)));
    let failing_row = |check: &&CheckStatistics| {
        let counts =
            [check.failed, check.inconclusive, check.judged].map(|count| count.to_string());
        [check.test.into(), check.name.into()]
            .into_iter()
            .chain(counts)
            .collect()
    };
    [
        Table::new(
            "The checks that fail most, in each unit's first run",
            &["Test", "Check", "Failed", "Inconclusive", "Of"],
            failing.iter().take(MOST_FAILING).map(failing_row),
        ),
        Table::new(
            "Each check, over each unit's first run",
            &[
                "Test",
                "Check",
                "n",
                "Mean",
                "Std. dev.",
                "Cpk",
                "Trend",
                "Histogram",
                "",
            ],
            found
                .checks
                .iter()
                .filter(|check| check.n > 0)
                .map(spread_row),
        ),
    ]
}

pub fn stats(arguments: &Arguments) -> Result<(), Diagnostic> {
    let runs = archive::read_all(&arguments.folder)?;
    let chosen: Vec<_> = runs
        .iter()
        .filter(|run| arguments.filter.takes(run))
        .collect();
    let found = Statistics::of(&chosen);
    if arguments.json {
        return terminal::json(&found);
    }
    let mark = if found.simulated { " (SIMULATED)" } else { "" };
    match found.first_pass_yield.zip(found.final_yield) {
        Some((first, last)) => terminal::out(&format!(
            "Units: {}, in {} runs{mark}\nFirst-pass yield: {:.1} %\nFinal yield: {:.1} %",
            found.units,
            found.runs,
            (1000.0 * first).round() / 10.0,
            (1000.0 * last).round() / 10.0
        )),
        None => terminal::out(&format!(
            "No run in {} can be counted.",
            arguments.folder.display()
        )),
    }
    if !found.left_out.is_empty() {
        let counts: Vec<String> = found
            .left_out
            .iter()
            .map(|(reason, count)| format!("{count} {reason}"))
            .collect();
        terminal::out(&format!("Runs left out: {}", counts.join(", ")));
    }
    for table in tables(&found).iter().filter(|table| !table.rows.is_empty()) {
        terminal::out(&format!("\n{}", summary::table(table)));
    }
    Ok(())
}
