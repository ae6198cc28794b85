//! Results as text, for the terminal.

use crate::{
    data::Recognition,
    report::{columns, findings, overview, tables},
    run::{Item, Record, Table, Verdict},
    units::Level,
};

/// The report has the rest.
const MAX_ROWS: usize = 40;
/// More passed checks than this are only counted.
const MAX_PASSES: usize = 12;

pub fn table(table: &Table) -> String {
    let rows = || [&table.columns].into_iter().chain(&table.rows);
    let layout = |column: usize| {
        let width = rows()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0);
        (width.min(200), columns::is_numeric(table, column))
    };
    let layout: Vec<(usize, bool)> = (0..table.columns.len()).map(layout).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&layout).map(|(cell, &(width, right))| {
            if right {
                format!("{cell:>width$}")
            } else {
                format!("{cell:width$}")
            }
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    [table.title.clone()]
        .into_iter()
        .filter(|title| !title.is_empty())
        .chain(rows().map(line))
        .collect::<Vec<_>>()
        .join("\n")
}

pub fn shortened(full: &Table, most: usize, rest: &str) -> String {
    let shown = Table {
        rows: full.rows.iter().take(most).cloned().collect(),
        ..full.clone()
    };
    match full.rows.len().saturating_sub(most) {
        0 => table(&shown),
        more => format!("{}\nand {more} more {rest}", table(&shown)),
    }
}

/// With `brief`, lines under the threshold are only counted.
pub fn recognition(found: &Recognition, brief: bool) -> String {
    let shown = found
        .components
        .iter()
        .filter(|component| !component.below_threshold)
        .count();
    let mut parts = vec![tables::emissions(found)];
    parts.push(match found.threshold_dbm.filter(|_| shown <= MAX_ROWS) {
        _ if found.components.is_empty() => "No line stands out from the noise.".into(),
        _ if !brief => table(&tables::lines(found)),
        Some(dbm) => shortened(
            &tables::lines(found),
            shown,
            &format!(
                "under the display threshold of {}, in the report",
                Level(dbm)
            ),
        ),
        None => shortened(&tables::lines(found), MAX_ROWS, "in the report"),
    });
    parts.extend((!found.anomalies.is_empty()).then(|| table(&tables::anomalies(found))));
    parts.extend(
        found
            .overload
            .then(|| "The analyzer was overloaded: some of these lines may be its own.".into()),
    );
    parts.join("\n")
}

/// What a run found, in paragraphs.
pub fn run(record: &Record) -> Vec<String> {
    // What the procedures of a plan have shown is left to the report.
    let items = record.own_items().filter_map(|(_, item)| match item {
        Item::Table(shown) => Some(shortened(shown, MAX_ROWS, "in the report")),
        Item::Note(text) => Some(wrapped(text)),
        Item::Lines {
            title,
            recognition: found,
        } => Some(format!("{title}: {}", recognition(found, true))),
        Item::Map(figure) => figure
            .recognition
            .as_ref()
            .map(|found| format!("{}: {}", figure.title, recognition(found, true))),
        _ => None,
    });
    let outputs: Vec<String> = record
        .outputs
        .iter()
        .filter_map(|(name, output)| Some(format!("{name} = {}", output.text.as_ref()?)))
        .collect();
    let tests = record.tests();
    let mut checks: Vec<_> = tests
        .iter()
        .flat_map(|test| test.checks.iter().map(move |check| (test, check)))
        .collect();
    let passed = checks
        .iter()
        .filter(|(_, check)| check.verdict == Verdict::Pass)
        .count();
    if passed > MAX_PASSES {
        checks.retain(|(_, check)| check.verdict != Verdict::Pass);
    }
    let rows = checks.iter().map(|(test, check)| {
        let verdict = check.outcome().to_uppercase();
        vec![
            verdict,
            test.name.clone(),
            check.name.clone(),
            [Some(check.value_text()), check.uncertainty_text()]
                .into_iter()
                .flatten()
                .collect::<Vec<_>>()
                .join(" "),
            check.limit_text(),
            check.remark().unwrap_or_default(),
        ]
    });
    let columns = ["Verdict", "Test", "Check", "Value", "Limit", ""]
        .map(String::from)
        .into();
    let checks = (!checks.is_empty()).then(|| {
        shortened(
            &Table {
                title: String::new(),
                columns,
                rows: rows.collect(),
            },
            MAX_ROWS,
            "in the report",
        )
    });
    let stated: Vec<String> = findings::stated(record)
        .iter()
        .map(|text| wrapped(text))
        .collect();
    let overview = overview::table(record, &tests);
    let skipped: Vec<String> = tests
        .iter()
        .filter(|test| test.skipped.is_some())
        .map(|test| format!("SKIPPED  {}", test.title()))
        .collect();
    items
        .chain((!overview.rows.is_empty()).then(|| shortened(&overview, MAX_ROWS, "in the report")))
        .chain((!skipped.is_empty() && overview.rows.is_empty()).then(|| skipped.join("\n")))
        .chain((!outputs.is_empty()).then(|| outputs.join("\n")))
        .chain(checks)
        .chain((passed > MAX_PASSES).then(|| format!("{passed} checks passed.")))
        .chain((!stated.is_empty()).then(|| stated.join("\n")))
        .collect()
}

/// A paragraph broken into lines of about 100 characters.
pub fn wrapped(text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines
            .last_mut()
            .filter(|line| line.chars().count() + word.chars().count() < 100)
        {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.to_owned()),
        }
    }
    lines.join("\n")
}
