//! `report.html`: one file that needs nothing else.

use std::fmt::Write;

use base64::prelude::*;
use minijinja::{Environment, HtmlEscape, value::Serde};
use serde_json::{Value, json};

use super::{
    Format, Report, ReportError, Result,
    captions::{self, LineNotes},
    columns,
    contents::{self, Contents, is_long},
    figures::{self, Drawn},
    findings::Body,
    setup, tables,
};
use crate::{
    data::Recognition,
    run::{Item, Record, SourceKind, Table, Test},
    units::{Frequency, Level},
};

/// The journal has them all.
const MAX_READINGS: usize = 300;
const MAX_LOG_LINES: usize = 1000;

pub fn table(table: &Table) -> Value {
    let table = &columns::aligned(table);
    let numeric: Vec<bool> = (0..table.columns.len())
        .map(|column| columns::is_numeric(table, column))
        .collect();
    json!({ "title": table.title, "columns": table.columns, "rows": table.rows, "numeric": numeric })
}

fn lines(found: &Recognition) -> Value {
    json!({ "table": table(&tables::lines(found)), "anomalies": table(&tables::anomalies(found)), "notes": LineNotes::of(found) })
}

fn block(record: &Record, item: &Item, drawn: Option<&Drawn>) -> Value {
    // As an image, a figure's text can never be taken for markup.
    let figure = drawn.map(|drawn| json!({ "title": drawn.title, "svg": BASE64_STANDARD.encode(&drawn.picture.svg), "overlay": drawn.overlay }));
    match item {
        Item::Section(title) => json!({ "section": title }),
        Item::Note(text) | Item::Finding(text) => json!({ "note": text }),
        Item::VerdictSubject(_) | Item::MainFigure => json!({}),
        Item::Table(shown) => json!({ "table": table(shown) }),
        Item::Lines { title, recognition } => {
            json!({ "heading": title, "lines": lines(recognition) })
        }
        Item::Map(map) => {
            let conditions = record.diagrams.get(map.diagram).map(captions::conditions);
            json!({ "figure": figure, "conditions": conditions, "lines": map.recognition.as_ref().map(lines) })
        }
        Item::Surface(_) | Item::Chart(_) | Item::Grid(_) => json!({ "figure": figure }),
    }
}

fn readings(record: &Record) -> Table {
    let rows = record.readings.iter().take(MAX_READINGS).map(|reading| {
        let floor = reading
            .floor_dbm
            .map(|dbm| Level(dbm).to_string())
            .unwrap_or_default();
        vec![
            reading.role.clone(),
            Frequency(reading.asked_hz).to_string(),
            if reading.rbw_hz > 0.0 {
                Frequency(reading.rbw_hz).to_string()
            } else {
                "–".into()
            },
            reading.level.to_string(),
            floor,
        ]
    });
    Table::new(
        "",
        &["Analyzer", "Frequency", "RBW", "Level", "Floor"],
        rows,
    )
}

/// The bodies of the table of checks. There may be too many for the template to be quick.
fn checks(tests: &[Test], has_uncertainty: bool) -> std::result::Result<String, std::fmt::Error> {
    let (mut html, span) = (String::new(), 4 + usize::from(has_uncertainty));
    for test in tests {
        let title = test.title();
        let (name, verdict) = (HtmlEscape(&title), test.verdict.name());
        writeln!(
            html,
            r#"<tbody><tr class="group"><th colspan="{span}">{name}</th><td><span class="tag {verdict}">{verdict}</span></td></tr>"#
        )?;
        for check in &test.checks {
            write!(html, "<tr><td>{}", HtmlEscape(&check.name))?;
            check
                .remark()
                .iter()
                .try_for_each(|remark| write!(html, "<small>{}</small>", HtmlEscape(remark)))?;
            let uncertainty =
                has_uncertainty.then(|| check.uncertainty_text().unwrap_or_else(|| "–".into()));
            for figure in [check.value_text(), check.limit_text(), check.margin_text()]
                .map(columns::fixed_decibels)
                .into_iter()
                .chain(uncertainty)
            {
                write!(html, r#"</td><td class="number">{}"#, HtmlEscape(&figure))?;
            }
            writeln!(
                html,
                r#"</td><td class="word {}">{}</td></tr>"#,
                check.verdict.name(),
                check.outcome()
            )?;
        }
        html += "</tbody>";
    }
    Ok(html)
}

/// Fills a template whose name ends in .html, which turns escaping on.
pub fn page(name: &'static str, template: &str, mut context: Value) -> Result<String> {
    context["style"] = include_str!("templates/report.css").into();
    let mut templates = Environment::new();
    templates.add_filter("json", |value: minijinja::Value| {
        serde_json::to_string(&value).unwrap_or_default()
    });
    let source = [include_str!("templates/head.html"), template].concat();
    templates
        .render_named_str(name, &source, Serde(context))
        .map_err(|error| ReportError::Render(name, format!("{error:#}")))
}

pub(super) fn render(report: &Report, figures: &[Option<Drawn>]) -> Result<String> {
    let (record, header, name) = (report.record, &report.record.header, Format::Html.file());
    let tests = record.tests();
    let contents = Contents::of(report, &tests);
    let has_uncertainty = tests
        .iter()
        .flat_map(|test| &test.checks)
        .any(|check| check.uncertainty.is_some());
    let logo = header.lab.logo.as_deref().and_then(contents::logo);
    let sources = |kinds: &[SourceKind]| {
        record
            .sources
            .iter()
            .filter(|source| kinds.contains(&source.kind))
            .collect::<Vec<_>>()
    };
    let items = figures::items(record);
    let body = Body::of(record, &items, figures);
    let block_of = |(item, drawn): (&Item, &Option<Drawn>)| block(record, item, drawn.as_ref());
    let setup_svg = contents
        .setup
        .as_ref()
        .map(|svg| BASE64_STANDARD.encode(svg));
    let is_long = is_long(record, &tests);
    let context = json!({
        "title": format!("{}: {}", header.procedure, record.verdict_text()),
        "header": header,
        "logo": logo.map(|(kind, bytes)| format!("data:{kind};base64,{}", BASE64_STANDARD.encode(bytes))),
        "verdict": record.verdict(),
        "reason": record.reason,
        "checks": checks(&tests, has_uncertainty).map_err(|error| ReportError::Render(name, error.to_string()))?,
        "has_uncertainty": has_uncertainty,
        "partial": header.partial,
        "overview": table(&contents.overview),
        "limits": table(&contents.limits),
        "budget": table(&contents.budget),
        "instruments": table(&contents.instruments),
        "settings": table(&contents.settings),
        "libraries": table(&contents.libraries),
        "hashes": table(&contents.hashes),
        "contents": contents,
        "main": body.main.map(block_of),
        "blocks": body.rest.into_iter().map(block_of).collect::<Vec<_>>(),
        "setup": setup_svg,
        "setup_caption": setup::CAPTION,
        "readings": table(&readings(record)),
        "reading_count": record.readings.len(),
        "log": record.log.iter().take(MAX_LOG_LINES).map(|(t, severity, text)| (format!("{t:.2}"), severity, text)).collect::<Vec<_>>(),
        "log_count": record.log.len(),
        "scripts": sources(&[SourceKind::Script]),
        "imports": sources(&[SourceKind::Import]),
        "sites": sources(&[SourceKind::Site]),
    "benches": sources(&[SourceKind::Bench, SourceKind::Family]),
        "script": include_str!("templates/report.js"),
    });
    let html = page(name, include_str!("templates/report.html"), context)?;
    Ok(if is_long {
        with_table_of_contents(&html)
    } else {
        html
    })
}

/// Users' text is escaped, so every `<h2>` is one of the template's.
fn with_table_of_contents(html: &str) -> String {
    let mut parts = html.split("<h2>");
    let mut marked = parts.next().unwrap_or_default().to_owned();
    let mut links = String::new();
    for (number, part) in parts.enumerate() {
        let heading = part.split("</h2>").next().unwrap_or_default();
        links.push_str(&format!(
            r##"<li><a href="#part-{number}">{heading}</a></li>"##
        ));
        marked.push_str(&format!(r#"<h2 id="part-{number}">{part}"#));
    }
    marked.replacen(
        "<nav></nav>",
        &format!("<nav><h3>Contents</h3><ol>{links}</ol></nav>"),
        1,
    )
}
