//! `result.json` and `checks.csv`, for other programs.

use std::io;

use serde_json::{Map, Value, json};

use super::{Report, Result};
use crate::{
    data::uncertainty::COVERAGE_FACTOR,
    formats::digest,
    run::{FORMAT, Record},
    units::Unit,
};

pub const FILE: &str = "result.json";

/// The fields of the result that say which run it is, and how it came out.
pub fn summary(record: &Record) -> Value {
    let header = &record.header;
    json!({
        "format": FORMAT,
        "verdict": record.verdict(),
        "simulated": header.simulated,
        "replay": header.replay_of.is_some(),
        "finished": record.is_finished(),
        "id": header.id,
        "procedure": header.procedure,
        "started": header.started,
        "seconds": record.seconds,
        "bench": header.bench,
        "station": header.station,
        "unit": header.unit,
        "serial": header.serial,
        "operator": header.operator,
    })
}

impl Report<'_> {
    pub(super) fn write_result(&self) -> Result {
        let (record, header) = (self.record, &self.record.header);
        let params: Map<String, Value> =
            record.params.iter().map(|param| (param.name.clone(), param.value.clone())).collect();
        let outputs: Map<String, Value> =
            record.outputs.iter().map(|(name, (value, _))| (name.clone(), value.clone())).collect();
        let sources = record.sources.iter().map(|source| {
            json!({ "kind": source.kind, "name": source.name, "copy": source.copy, "sha256": digest::of_bytes(&source.text) })
        });
        let uncertainty = header.uncertainty.as_ref().map(|budget| {
            json!({ "decision_rule": budget.decision_rule, "guard_band": budget.guard_band, "k": COVERAGE_FACTOR,
                    "ratios_db": budget.expanded(Unit::Db), "levels_db": budget.expanded(Unit::Dbm) })
        });
        let rest = json!({
            "replay_of": header.replay_of,
            "breaks": record.breaks,
            "reason": record.reason,
            "rimlab": header.rimlab,
            "lab": header.lab.name,
            "instruments": record.instruments,
            "safe_state": record.safe,
            "uncertainty": uncertainty,
            "journal_sha256": self.journal_sha256,
            "sources": sources.collect::<Vec<_>>(),
            "libraries": record.libraries,
        "params": params,
            "outputs": outputs,
        });

        /// The tests go out as they are, since there may be very many checks.
        #[derive(serde::Serialize)]
        struct Whole<'a> {
            #[serde(flatten)]
            summary: Value,
            #[serde(flatten)]
            rest: Value,
            tests: &'a [crate::run::Test],
        }
        let whole = Whole { summary: summary(record), rest, tests: &record.tests() };
        self.put(FILE, |file| serde_json::to_writer_pretty(file, &whole).map_err(io::Error::from))
    }
}

/// The header, and a row for each check. Each row says whose it is, so that files can be joined.
pub fn check_rows(record: &Record) -> impl Iterator<Item = Vec<String>> {
    const COLUMNS: &str = "started procedure unit_name serial station simulated replay test check value unit min max equals \
                           margin uncertainty guard_band frequency_hz verdict outcome clause status reason";
    let header = &record.header;
    let cell = |value: Value| match value {
        Value::Null => String::new(),
        Value::String(text) => text,
        other => other.to_string(),
    };
    let run = [&header.started, &header.procedure]
        .map(|text| Some(text.clone()))
        .into_iter()
        .chain([&header.unit, &header.serial, &header.station].map(Clone::clone));
    let marks = [header.simulated, header.replay_of.is_some()].map(|mark| mark.to_string());
    let run: Vec<String> = run.map(Option::unwrap_or_default).chain(marks).collect();
    let checks = record
        .tests()
        .into_iter()
        .flat_map(|test| test.checks.into_iter().map(move |check| (test.name.clone(), check)));
    let rows = checks.map(move |(test, c)| {
        let margin = c.margin().map(|margin| (margin * 1e9).round() / 1e9);
        let cells = [
            json!(test),
            json!(c.name),
            json!(c.value),
            json!(c.unit),
            json!(c.min),
            json!(c.max),
            json!(c.equals),
            json!(margin),
            json!(c.uncertainty),
            json!(c.guard_band),
            json!(c.frequency_hz),
            json!(c.verdict),
            json!(c.outcome()),
            json!(c.source.clause),
            json!(c.source.status),
            json!(c.reason),
        ];
        run.iter().cloned().chain(cells.map(cell)).collect()
    });
    [COLUMNS.split_whitespace().map(String::from).collect()].into_iter().chain(rows)
}
