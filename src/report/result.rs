//! `result.json` and `checks.csv`, for other programs.

use std::{borrow::Cow, io};

use indexmap::IndexMap;
use serde_json::{Map, Value, json};

use super::{Report, Result};
use crate::{
    data::uncertainty::COVERAGE_FACTOR,
    formats::{digest, table_csv},
    run::{Check, FORMAT, Output, Param, Record, Verdict},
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
        "partial": header.partial,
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

fn params(params: &[Param]) -> Map<String, Value> {
    params
        .iter()
        .map(|param| (param.name.clone(), param.value.clone()))
        .collect()
}

fn outputs(outputs: &IndexMap<String, Output>) -> Map<String, Value> {
    outputs
        .iter()
        .map(|(name, output)| (name.clone(), output.value.clone()))
        .collect()
}

impl Report<'_> {
    pub(super) fn write_result(&self) -> Result {
        let (record, header) = (self.record, &self.record.header);
        let tests = record.tests();
        let calls = record.calls.iter().map(|call| {
            json!({
                "procedure": call.head.procedure,
                "test": call.within,
                "params": params(&call.params),
                "transmitter": call.head.transmitter,
                "actions": call.actions,
                "verdict": call.verdict(&tests),
                "outputs": outputs(&call.outputs),
            })
        });
        let sources = record.sources.iter().map(|source| {
            json!({ "kind": source.kind, "name": source.name, "copy": source.copy, "sha256": digest::of_bytes(&source.text) })
        });
        let uncertainty = header.uncertainty.as_ref().map(|budget| {
            json!({ "decision_rule": budget.decision_rule, "guard_band": budget.guard_band, "k": COVERAGE_FACTOR,
                    "ratios_db": budget.expanded(Unit::Db), "levels_db": budget.expanded(Unit::Dbm) })
        });
        let rest = json!({
            "replay_of": header.replay_of,
            "replayed_from": header.replay_of.as_ref().map(|_| if header.replayed_from_journal { "journal" } else { "traffic" }),
            "breaks": record.breaks,
            "warnings": record.warnings(),
            "monitor": header.monitored.then_some(&record.monitor),
            "bench_time": record.bench_time,
            "interferer_level": record.level_status().map(|(verified, status)| json!({ "verified": verified, "status": status })),
            "bench_check": record.last_bench_check(),
            "reason": record.reason,
            "rimlab": header.rimlab,
            "lab": header.lab.name,
            "instruments": record.instruments,
            "safe_state": record.safe,
            "uncertainty": uncertainty,
            "journal_sha256": self.journal_sha256,
            "sources": sources.collect::<Vec<_>>(),
            "libraries": record.libraries,
            "params": params(&record.params),
            "outputs": outputs(&record.outputs),
            "calls": calls.collect::<Vec<_>>(),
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
        let whole = Whole {
            summary: summary(record),
            rest,
            tests: &tests,
        };
        self.put(FILE, |file| {
            serde_json::to_writer_pretty(file, &whole).map_err(io::Error::from)
        })
    }
}

/// The header, and a row for each check. Each row says whose it is, so that files can be joined.
pub fn write_checks(record: &Record, out: &mut impl io::Write) -> io::Result<()> {
    const COLUMNS: &str = "started procedure unit_name serial station simulated replay test check value unit min max equals \
                           margin uncertainty guard_band frequency_hz verdict outcome clause status reason partial";
    fn cell(value: impl serde::Serialize) -> Cow<'static, str> {
        match json!(value) {
            Value::Null => "".into(),
            Value::String(text) => text.into(),
            other => other.to_string().into(),
        }
    }
    let (header, tests) = (&record.header, record.tests());
    let names = [&header.unit, &header.serial, &header.station].map(cell);
    let marks = [header.simulated, header.replay_of.is_some()].map(cell);
    let run: Vec<Cow<str>> = [&header.started, &header.procedure]
        .map(cell)
        .into_iter()
        .chain(names)
        .chain(marks)
        .collect();
    // A test that did not run has a row of its own.
    let skipped = |test: &crate::run::Test| {
        test.skipped
            .as_deref()
            .map(|reason| Cow::Owned(Check::declared("", Verdict::Skipped, reason)))
    };
    let checks = tests.iter().flat_map(|test| {
        test.checks
            .iter()
            .map(Cow::Borrowed)
            .chain(skipped(test))
            .map(move |check| (test, check))
    });
    let rows = checks.map(|(test, c)| {
        let cells = [
            test.name.as_str().into(),
            c.name.clone().into(),
            cell(&c.value),
            cell(c.unit),
            cell(c.min),
            cell(c.max),
            cell(&c.equals),
            cell(c.margin().map(|margin| (margin * 1e9).round() / 1e9)),
            cell(c.uncertainty),
            cell(c.guard_band),
            cell(c.frequency_hz),
            c.verdict.name().into(),
            c.outcome().into(),
            cell(&c.source.clause),
            cell(c.source.status),
            cell(&c.reason),
            cell(header.partial),
        ];
        run.iter()
            .map(|cell| Cow::from(&**cell))
            .chain(cells)
            .collect::<Vec<Cow<str>>>()
    });
    table_csv::write(
        [COLUMNS.split_whitespace().map(Cow::from).collect()]
            .into_iter()
            .chain(rows),
        out,
    )
}
