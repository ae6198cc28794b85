//! Turns a run's journal, as it grows, into what the page draws. All viewers of a run share the work.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::Arc,
};

use indexmap::IndexMap;
use parking_lot::Mutex;
use serde_json::{Value, json};

use super::{Refusal, Result, project::Order};
use crate::{
    bench::SafeState,
    diagnostic::Diagnostic,
    report,
    run::{
        self, Check, Event, Follower, Item, Record, Seen, Severity, SourceKind, Verdict,
        live::Status,
    },
};

const MOST_WATCHED: usize = 6;
/// One reply has at most so many updates. The page asks again at once for the rest.
const MOST_UPDATES: usize = 500;
/// A row or a trace is thinned to so many points, each the highest of its neighbours.
const MOST_POINTS: usize = 1001;
/// Of the checks that pass, and of the readings, the page gets only so many of a run.
const MOST_OF_A_KIND: usize = 20_000;

#[derive(Default)]
pub struct Watched(Mutex<IndexMap<PathBuf, Arc<Mutex<Watch>>>>);

impl Watched {
    pub fn get(&self, folder: &Path) -> Arc<Mutex<Watch>> {
        let mut watched = self.0.lock();
        let new = || {
            Arc::new(Mutex::new(Watch {
                folder: folder.to_owned(),
                follower: Follower::new(folder),
                shown: Shown::default(),
            }))
        };
        let watch = watched.shift_remove(folder).unwrap_or_else(new);
        if watched.len() >= MOST_WATCHED {
            watched.shift_remove_index(0);
        }
        watched.insert(folder.to_owned(), watch.clone());
        watch
    }
}

pub struct Watch {
    folder: PathBuf,
    follower: Follower,
    shown: Shown,
}

#[derive(Default)]
struct Shown {
    updates: Vec<Value>,
    /// Only the latest trace is kept.
    trace: Option<Value>,
    traces: usize,
    checks: HashMap<&'static str, usize>,
    /// SVG, by the item's number.
    figures: HashMap<usize, String>,
}

fn thinned(levels: &[f32]) -> Vec<Option<f64>> {
    let highest = |few: &[f32]| {
        few.iter()
            .copied()
            .filter(|dbm| dbm.is_finite())
            .reduce(f32::max)
    };
    let groups = levels.chunks(levels.len().div_ceil(MOST_POINTS).max(1));
    groups
        .map(|few| highest(few).map(|dbm| (f64::from(dbm) * 10.0).round() / 10.0))
        .collect()
}

fn check_update(check: &Check, record: &Record) -> Value {
    json!({
        "kind": "check", "test": record.present_test(), "name": check.name, "verdict": check.verdict, "outcome": check.outcome(),
        "value": check.value_text(), "limit": check.limit_text(), "margin": check.margin_text(), "remark": check.remark(),
    })
}

impl Shown {
    /// `record` is as it was before the event.
    fn update(&mut self, event: &Event, record: &Record) -> Option<Value> {
        let is_measured = |diagram: usize| {
            record
                .diagrams
                .get(diagram)
                .is_some_and(|rows| rows.head.name.is_some())
        };
        Some(match event {
            Event::Diagram(head) if head.name.is_some() => json!({
                "kind": "diagram", "name": head.name, "columns": [head.columns_hz.first(), head.columns_hz.last()],
                "width": head.columns_hz.len(), "rows": head.planned_rows, "f1": head.f1_hz, "two_tone": head.conditions.two_tone,
            }),
            Event::Row {
                diagram,
                f1_hz,
                levels_dbm,
                ..
            } if is_measured(*diagram) => {
                json!({ "kind": "row", "f1": f1_hz, "levels": thinned(levels_dbm) })
            }
            Event::Cells { at, levels_dbm, .. } => {
                json!({ "kind": "cells", "at": at, "levels": levels_dbm })
            }
            Event::Trace { trace, .. } => {
                self.traces += 1;
                self.trace = Some(
                    json!({ "range": crate::data::ends(trace.frequencies()), "levels": thinned(trace.levels()) }),
                );
                return None;
            }
            Event::Reading(reading) if record.readings.len() < MOST_OF_A_KIND => {
                json!({ "kind": "reading", "hz": reading.asked_hz, "dbm": reading.level.value })
            }
            Event::Check(check) => {
                let count = self.checks.entry(check.verdict.name()).or_default();
                *count += 1;
                return (*count <= MOST_OF_A_KIND).then(|| check_update(check, record));
            }
            Event::Message {
                severity: Severity::Warning,
                text,
            } => json!({ "kind": "warning", "text": text }),
            Event::Show { item } => {
                let title = match &**item {
                    Item::Chart(chart) => &chart.title,
                    Item::Grid(grid) => &grid.title,
                    Item::Map(figure) => &figure.title,
                    _ => return None,
                };
                json!({ "kind": "figure", "number": record.items.len(), "title": title })
            }
            _ => return None,
        })
    }
}

/// The same procedure with the same parameters.
fn order_of(record: &Record) -> Option<Order> {
    let header = &record.header;
    let script = record
        .sources
        .iter()
        .find(|source| source.kind == SourceKind::Script)?;
    let procedure = if header.bundled {
        &header.procedure
    } else {
        script.name.trim_start_matches("./")
    };
    (!header.live && header.replay_of.is_none()).then(|| Order {
        procedure: procedure.to_owned(),
        set: header.set.iter().cloned().collect(),
        operator: header.operator.clone().unwrap_or_default(),
        expected_seconds: record
            .bench_time
            .filter(|_| record.is_complete() && !header.partial)
            .map(|time| time.bench_seconds),
        ..Order::default()
    })
}

/// Where a viewer has got to.
#[derive(Default, serde::Deserialize)]
#[serde(default)]
pub struct Cursor {
    updates: usize,
    traces: usize,
    /// A resumed run starts its updates anew.
    breaks: usize,
}

impl Watch {
    fn advance(&mut self) -> Result<()> {
        let shown = &mut self.shown;
        let mut see = |seen: Seen| match seen {
            Seen::Restart => *shown = Shown::default(),
            Seen::Event(event, record) => {
                let update = shown.update(event, record);
                shown.updates.extend(update);
            }
        };
        Ok(self.follower.advance(&mut see).map_err(Diagnostic::from)?)
    }

    /// The run as it stands, with the updates after the cursor.
    pub fn news(&mut self, cursor: &Cursor) -> Result<Value> {
        // In this order, a run that ends meanwhile is not taken for one that was killed.
        let is_running = run::is_running(&self.folder);
        self.advance()?;
        let (record, shown) = (&self.follower.record, &self.shown);
        let header = &record.header;
        let is_current =
            cursor.breaks == record.breaks.len() && cursor.updates <= shown.updates.len();
        let first = if is_current { cursor.updates } else { 0 };
        let end = shown.updates.len().min(first + MOST_UPDATES);
        let verdict = record.verdict();
        let ending = (!is_running).then(|| {
            let files = [report::Format::Html, report::Format::Pdf].map(report::Format::file);
            let has_failed_test = record.tests().iter().any(|test| test.verdict > Verdict::Pass);
            json!({
                "verdict": verdict, "subject": record.verdict_subject(), "finished": record.is_finished(), "reason": record.reason, "safe": record.safe, "seconds": record.seconds,
                "key_down_seconds": record.bench_time.map(|time| time.key_down_seconds),
                "files": files.into_iter().filter(|file| self.folder.join(file).is_file()).collect::<Vec<_>>(),
                "again": order_of(record), "can_repeat": has_failed_test,
            })
        });
        Ok(json!({
            "title": header.title, "procedure": header.procedure, "serial": header.serial, "operator": header.operator,
            "bench": header.bench, "started": header.started, "marks": header.marks().trim(), "test": record.present_test(),
            "status": is_running.then(|| Status::read(&self.folder)), "ending": ending, "checks": shown.checks,
            "first": first, "updates": shown.updates[first..end], "more": end < shown.updates.len(),
            "trace": shown.trace.as_ref().filter(|_| !is_current || cursor.traces != shown.traces),
            "cursor": { "updates": end, "traces": shown.traces, "breaks": record.breaks.len() },
        }))
    }

    /// `None` if the run has not said how it left the bench.
    pub fn safe_state(&mut self) -> Option<SafeState> {
        self.advance().ok()?;
        self.follower.record.safe.clone()
    }

    /// As the report will have it.
    pub fn figure(&mut self, number: usize) -> Result<String> {
        self.advance()?;
        if let Some(svg) = self.shown.figures.get(&number) {
            return Ok(svg.clone());
        }
        let record = &self.follower.record;
        let item = record
            .items
            .get(number)
            .ok_or_else(|| Refusal::not_found("figure"))?;
        let drawn = report::draw(record, item).map_err(Refusal::failed)?;
        let svg = drawn
            .ok_or_else(|| Refusal::not_found("figure"))?
            .picture
            .svg;
        Ok(self.shown.figures.entry(number).or_insert(svg).clone())
    }
}
