//! `report.html`: one file that needs nothing else.

use base64::prelude::*;
use minijinja::{Environment, value::Serde};
use serde_json::{Value, json};

use super::{
    HTML, ReportError, Result,
    figures::{self, Drawn},
    tables,
};
use crate::{
    data::{Recognition, ends},
    run::{Item, Record, Rows, Severity, SourceKind, Table},
    units::{Frequency, Level, Time},
};

/// The journal has them all.
const MAX_READINGS: usize = 300;
const MAX_LOG_LINES: usize = 1000;

fn table(table: &Table) -> Value {
    let numeric: Vec<bool> = (0..table.columns.len()).map(|column| tables::is_numeric(table, column)).collect();
    json!({ "title": table.title, "columns": table.columns, "rows": table.rows, "numeric": numeric })
}

fn lines(found: &Recognition) -> Value {
    json!({
        "table": table(&tables::lines(found)),
        "anomalies": table(&tables::anomalies(found)),
        "shown": found.components.iter().filter(|component| !component.below_threshold).count(),
        "threshold": found.threshold_dbm.map(|dbm| Level(dbm).to_string()),
        "emissions": tables::emissions(found),
        "max_order": found.max_order,
        "false_alarm": crate::units::trimmed(1.0 / found.false_alarm, 0),
        "overload": found.overload,
    })
}

fn conditions(rows: &Rows) -> Vec<(String, String)> {
    let axis = |values: &[f64]| {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        let [low, high] = ends(&sorted);
        format!("{} to {}, {} points", Frequency(low), Frequency(high), values.len())
    };
    let across = if rows.head.conditions.two_tone { "f2" } else { "fr" };
    let axes = [("f1".to_owned(), axis(&rows.f1)), (across.to_owned(), axis(&rows.head.columns_hz))];
    axes.into_iter().chain(rows.head.settings.iter().cloned()).collect()
}

fn block(record: &Record, item: &Item, drawn: Option<&Drawn>) -> Value {
    // As an image, a figure's text can never be taken for markup.
    let figure = drawn.map(|drawn| json!({ "title": drawn.title, "svg": BASE64_STANDARD.encode(&drawn.picture.svg), "overlay": drawn.overlay }));
    match item {
        Item::Section(title) => json!({ "section": title }),
        Item::Note(text) => json!({ "note": text }),
        Item::Table(shown) => json!({ "table": table(shown) }),
        Item::Lines { title, recognition } => json!({ "heading": title, "lines": lines(recognition) }),
        Item::Map(map) => {
            let conditions = record.diagrams.get(map.diagram).map(conditions);
            json!({ "figure": figure, "conditions": conditions, "lines": map.recognition.as_ref().map(lines) })
        }
        Item::Surface(_) | Item::Chart(_) => json!({ "figure": figure }),
    }
}

fn readings(record: &Record) -> Table {
    let rows = record.readings.iter().take(MAX_READINGS).map(|reading| {
        let floor = reading.floor_dbm.map(|dbm| Level(dbm).to_string()).unwrap_or_default();
        vec![
            reading.role.clone(),
            Frequency(reading.asked_hz).to_string(),
            Frequency(reading.rbw_hz).to_string(),
            reading.level.to_string(),
            floor,
        ]
    });
    Table {
        title: String::new(),
        columns: ["Analyzer", "Frequency", "RBW", "Level", "Floor"].map(String::from).into(),
        rows: rows.collect(),
    }
}

pub fn render(record: &Record, figures: &[Option<Drawn>]) -> Result<String> {
    let header = &record.header;
    let tests = record.tests();
    let checks = tests.iter().map(|test| {
        let checks = test.checks.iter().map(|check| {
            json!({ "name": check.name, "value": check.value_text(), "limit": check.limit_text(), "margin": check.margin_text(),
                    "verdict": check.verdict, "reason": check.reason })
        });
        json!({ "name": test.name, "verdict": test.verdict, "checks": checks.collect::<Vec<_>>() })
    });
    let mut warnings: Vec<&str> =
        record.log.iter().filter(|entry| entry.1 == Severity::Warning).map(|entry| entry.2.as_str()).collect();
    let mut seen = std::collections::HashSet::new();
    warnings.retain(|warning| seen.insert(*warning));
    let sources = |kind: SourceKind| record.sources.iter().filter(|source| source.kind == kind).collect::<Vec<_>>();
    let context = json!({
        "header": header,
        "started": header.started.replacen('T', " ", 1),
        "duration": Time((record.seconds * 10.0).ceil() / 10.0).to_string(),
        "transmitter": header.carrier_hz.zip(header.power_dbm).map(|(hz, dbm)| format!("{}, {}", Frequency(hz), Level(dbm))),
        "verdict": record.verdict(),
        "finished": record.is_finished(),
        "reason": record.reason,
        "safe": record.safe,
        "breaks": record.breaks,
        "marks": header.marks(),
        "warnings": warnings.iter().take(20).collect::<Vec<_>>(),
        "tests": checks.collect::<Vec<_>>(),
        "check_count": tests.iter().map(|test| test.checks.len()).sum::<usize>(),
        "outputs": record.outputs.iter().filter_map(|(name, (_, text))| Some((name, text.as_ref()?))).collect::<Vec<_>>(),
        "blocks": figures::items(record).iter().zip(figures).map(|(item, drawn)| block(record, item, drawn.as_ref())).collect::<Vec<_>>(),
        "instruments": record.instruments,
        "params": record.params,
        "readings": table(&readings(record)),
        "reading_count": record.readings.len(),
        "log": record.log.iter().take(MAX_LOG_LINES).map(|(t, severity, text)| (format!("{t:.2}"), severity, text)).collect::<Vec<_>>(),
        "log_count": record.log.len(),
        "scripts": sources(SourceKind::Script),
        "imports": sources(SourceKind::Import),
        "benches": ([sources(SourceKind::Bench), sources(SourceKind::Family)].concat()),
        "style": include_str!("templates/report.css"),
        "script": include_str!("templates/report.js"),
    });
    let mut templates = Environment::new();
    templates.add_filter("json", |value: minijinja::Value| serde_json::to_string(&value).unwrap_or_default());
    // The name ends in .html, which turns escaping on.
    let page = templates.render_named_str(HTML, include_str!("templates/report.html"), Serde(context));
    page.map_err(|error| ReportError::Render(HTML, format!("{error:#}")))
}
