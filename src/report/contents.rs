//! What the HTML and the PDF report both say, as text and tables.

use base64::prelude::*;
use indexmap::IndexSet;
use serde::Serialize;

use super::{
    Report, findings, overview, setup,
    uncertainty::{budget, decision},
};
use crate::{
    bench::Carrier,
    formats::digest,
    run::{Record, Table, Test, Verdict},
    units::{Frequency, Time},
};

/// The log has them all.
const MAX_WARNINGS: usize = 20;
/// A report is long with this many figures and tables. This many checks take the room of one.
const LONG_REPORT_FIGURES: usize = 8;
const CHECKS_PER_FIGURE: usize = 10;
const MAX_CARRIERS: usize = 6;

#[derive(Serialize)]
pub struct Banner {
    pub text: String,
    pub is_alarm: bool,
}

#[derive(Serialize)]
pub struct Contents {
    pub banners: Vec<Banner>,
    pub findings: Vec<String>,
    /// The words under the verdict.
    pub verdict_note: Option<String>,
    /// The verdict whose colour the report has. A pass that is not the transmitter's is not green.
    pub tone: Verdict,
    /// Checks that are not about the transmitter come after the results, unless one has not passed.
    pub checks_come_last: bool,
    /// As SVG.
    #[serde(skip)]
    pub setup: Option<String>,
    pub facts: Vec<(&'static str, String)>,
    pub warnings: Vec<String>,
    /// Of a test plan.
    pub overview: Table,
    pub outputs: Vec<(String, String)>,
    /// Where the limits come from.
    pub limits: Table,
    /// The uncertainty and the decision rule, or that there is no budget.
    pub decision: String,
    pub budget: Table,
    pub instruments: Table,
    pub safe_state: String,
    pub settings: Table,
    pub libraries: Table,
    pub hashes: Table,
    pub footer: String,
}

impl Contents {
    pub fn of(report: &Report, tests: &[Test]) -> Self {
        let (record, header) = (report.record, &report.record.header);
        let own = record
            .params
            .iter()
            .map(|param| (param.name.clone(), param));
        let called = record.calls.iter().flat_map(|call| {
            call.params
                .iter()
                .map(|param| (format!("{}: {}", call.head.procedure, param.name), param))
        });
        let settings = own.chain(called).map(|(name, param)| {
            vec![
                name,
                format!(
                    "{}{}",
                    param.text,
                    if param.overridden { " (set)" } else { "" }
                ),
                param.help.clone(),
            ]
        });
        let sources = record
            .sources
            .iter()
            .map(|source| vec![source.name.clone(), digest::of_bytes(&source.text)]);
        let libraries = record.libraries.iter().map(|used| {
            vec![
                used.name.clone(),
                used.version.clone().unwrap_or_else(|| "–".into()),
                format!("{}\nSHA-256 {}", used.source, used.sha256),
            ]
        });
        let journal = vec![
            "journal.jsonl, with all the data".to_owned(),
            report.journal_sha256.clone(),
        ];
        let is_neutral = record.verdict_subject().is_some() && record.verdict() == Verdict::Pass;
        Self {
            findings: findings::sentences(record, tests),
            verdict_note: verdict_note(record),
            tone: if is_neutral {
                Verdict::Done
            } else {
                record.verdict()
            },
            checks_come_last: is_neutral || record.verdict() == Verdict::Done,
            setup: setup::drawing(record),
            banners: banners(report),
            facts: facts(record),
            warnings: warnings(record),
            overview: overview::table(record, tests),
            outputs: record
                .outputs
                .iter()
                .filter_map(|(name, output)| Some((output.title(name), output.text.clone()?)))
                .collect(),
            limits: limits(tests),
            decision: decision(header.uncertainty.as_ref(), tests),
            budget: header.uncertainty.as_ref().map(budget).unwrap_or_default(),
            instruments: instruments(record),
            safe_state: safe_state(record),
            settings: Table::new(
                "",
                &["Parameter", "Value", "Meaning"],
                settings.collect::<IndexSet<_>>(),
            ),
            libraries: Table::new("Libraries", &["Library", "Version", "Source"], libraries),
            hashes: Table::new(
                "",
                &["File", "SHA-256"],
                [journal].into_iter().chain(sources),
            ),
            footer: format!(
                "{}{} · {} · run {}",
                header.procedure,
                header.marks(),
                header.started.replacen('T', " ", 1),
                header.id
            ),
        }
    }
}

/// Whether the report gets a table of contents.
pub fn is_long(record: &Record, tests: &[Test]) -> bool {
    let checks: usize = tests.iter().map(|test| test.checks.len()).sum();
    record.items.len() + checks / CHECKS_PER_FIGURE >= LONG_REPORT_FIGURES
}

fn verdict_note(record: &Record) -> Option<String> {
    match (record.verdict(), record.verdict_subject()) {
        (Verdict::Done, _) => Some("no limits checked".into()),
        (Verdict::Pass | Verdict::Inconclusive | Verdict::Fail, Some(subject)) => {
            Some(format!("for {subject}"))
        }
        _ => None,
    }
}

/// The media type of a logo, and its bytes.
pub fn logo(base64: &str) -> Option<(&'static str, Vec<u8>)> {
    let bytes = BASE64_STANDARD.decode(base64).ok()?;
    let kind = match bytes[..] {
        [0x89, b'P', b'N', b'G', ..] => "image/png",
        [0xff, 0xd8, ..] => "image/jpeg",
        _ => "image/svg+xml",
    };
    Some((kind, bytes))
}

fn banners(report: &Report) -> Vec<Banner> {
    let (record, header) = (report.record, &report.record.header);
    let is_unsafe = record
        .safe
        .as_ref()
        .is_some_and(|safe| !safe.unconfirmed.is_empty());
    let source = if header.replayed_from_journal {
        "journalled readings"
    } else {
        "recorded traffic"
    };
    let replay = header.replay_of.as_ref().map(|run| {
        format!("REPLAY: nothing was measured. The script ran on the {source} of {run}")
    });
    let partial = header.partial.then(|| {
        let skipped = record
            .tests()
            .iter()
            .filter(|test| test.skipped.is_some())
            .count();
        let tests = if skipped == 1 {
            "1 test".to_owned()
        } else {
            format!("{skipped} tests")
        };
        format!("PARTIAL: {tests} did not run. The verdict is only that of the others")
    });
    let notices = header
        .simulated
        .then(|| "SIMULATED: these figures come from a model, not from a measurement".to_owned())
        .into_iter()
        .chain(replay)
        .chain(partial);
    let alarms = [
        (
            !record.is_finished(),
            "UNFINISHED: the journal ends before the run did",
        ),
        (
            is_unsafe,
            "RF MAY STILL BE ON: the safe state could not be confirmed",
        ),
        (
            report.is_altered,
            "ALTERED: the journal is not the one that the run sealed",
        ),
    ];
    let alarms = alarms
        .into_iter()
        .filter(|(holds, _)| *holds)
        .map(|(_, text)| Banner {
            text: text.into(),
            is_alarm: true,
        });
    notices
        .map(|text| Banner {
            text,
            is_alarm: false,
        })
        .chain(alarms)
        .collect()
}

fn facts(record: &Record) -> Vec<(&'static str, String)> {
    let header = &record.header;
    let first = header
        .carrier_hz
        .zip(header.power_dbm)
        .map(|(frequency_hz, power_dbm)| Carrier {
            frequency_hz,
            power_dbm,
        });
    // The bench file's carrier counts only if something was measured before the script changed it.
    let first = first.filter(|first| {
        !record.carriers.contains(first)
            && (record.carriers.is_empty() || record.has_measured_at_first_carrier)
    });
    let carriers: Vec<String> = first
        .iter()
        .chain(&record.carriers)
        .map(Carrier::to_string)
        .collect();
    let carrier = match carriers.len() {
        0 => None,
        1..=MAX_CARRIERS => Some(carriers.join("\n")),
        count => Some(format!("{count} settings, listed in the log")),
    };
    let facts = [
        ("Unit under test", header.unit.clone()),
        ("Serial number", header.serial.clone()),
        ("Nominal carrier", carrier),
        (
            "Bench",
            Some(header.bench.clone()).filter(|name| !name.is_empty()),
        ),
        ("Station", header.station.clone()),
        ("Operator", header.operator.clone()),
        ("Started", Some(header.started.replacen('T', " ", 1))),
        (
            "Duration",
            Some(Time((record.seconds * 10.0).ceil() / 10.0).to_string()),
        ),
        ("Software", Some(format!("rimlab {}", header.rimlab))),
    ];
    // A report of files or of a site has no unit and no bench to state.
    let has_bench = !header.bench.is_empty();
    let or_missing =
        |value: Option<String>| value.or_else(|| has_bench.then(|| "not stated".into()));
    let mut facts: Vec<_> = facts
        .into_iter()
        .filter_map(|(name, value)| Some((name, or_missing(value)?)))
        .collect();
    facts.extend(
        record
            .level_status()
            .map(|(_, text)| ("Interferer level", text)),
    );
    facts.extend(bandwidths(record).map(|text| ("RBW of readings", text)));
    if let Some(time) = record.bench_time.filter(|time| time.bench_seconds > 0.0) {
        facts.push(("Bench time", Time(time.bench_seconds).roughly()));
        let [total, longest] = [time.key_down_seconds, time.longest_key_down_seconds]
            .map(|seconds| Time(seconds).roughly());
        let periods = if total == longest {
            String::new()
        } else {
            format!(", at most {longest} at a time")
        };
        facts.extend(
            (time.key_down_seconds > 0.0).then(|| ("Key-down time", format!("{total}{periods}"))),
        );
    }
    facts
}

/// The RBWs in which readings were taken. The HTML report lists each reading with its own.
fn bandwidths(record: &Record) -> Option<String> {
    let all = || {
        record
            .readings
            .iter()
            .map(|reading| reading.rbw_hz)
            .filter(|&hz| hz > 0.0)
    };
    let (least, most) = (all().reduce(f64::min)?, all().reduce(f64::max)?);
    Some(if least == most {
        Frequency(least).to_string()
    } else {
        format!(
            "{} to {}, searches included",
            Frequency(least),
            Frequency(most)
        )
    })
}

fn warnings(record: &Record) -> Vec<String> {
    let breaks = (1..).zip(&record.breaks).map(|(number, pause): (usize, _)| {
        format!(
            "Break {number}. The run was interrupted with {} of its rows and readings taken, and resumed at {}{}. Cause: {}",
            pause.measured,
            pause.resumed.replacen('T', " ", 1),
            pause.operator.as_ref().map(|name| format!(" by {name}")).unwrap_or_default(),
            pause.reason.lines().next().unwrap_or_default()
        )
    });
    let mut logged = record.warnings();
    // An exemption from the monitor is never cut off.
    logged.sort_by_key(|warning| {
        !record
            .monitor
            .skipped
            .iter()
            .any(|skipped| warning.ends_with(&skipped.reason))
    });
    let more = (logged.len() > MAX_WARNINGS)
        .then(|| format!("The log has {} more warnings.", logged.len() - MAX_WARNINGS));
    breaks
        .chain(logged.into_iter().take(MAX_WARNINGS).map(String::from))
        .chain(more)
        .collect()
}

fn limits(tests: &[Test]) -> Table {
    let sourced = tests
        .iter()
        .flat_map(|test| &test.checks)
        .filter(|check| check.source != Default::default());
    let rows: IndexSet<Vec<String>> = sourced
        .map(|check| {
            let limit = if check.frequency_hz.is_some() {
                format!("the line of “{}”", check.name)
            } else {
                check.limit_text()
            };
            let status = check
                .source
                .status
                .map_or("not stated", |status| status.meaning());
            vec![
                limit,
                check.source.clause.clone().unwrap_or_else(|| "–".into()),
                status.into(),
            ]
        })
        .collect();
    Table::new(
        "Where the limits come from",
        &["Limit", "Clause", "Status of the limit"],
        rows,
    )
}

fn instruments(record: &Record) -> Table {
    let started = record
        .header
        .started
        .get(..10)
        .and_then(|day| day.parse().ok());
    let lines = |first: String, second: Option<String>| {
        second.map_or(first.clone(), |second| format!("{first}\n{second}"))
    };
    let rows = record.instruments.iter().map(|instrument| {
        let identity = &instrument.identity;
        let due = instrument
            .calibration_due
            .map_or("not stated".into(), |due| {
                format!(
                    "{due}{}",
                    if started.is_some_and(|day| due < day) {
                        " OVERDUE"
                    } else {
                        ""
                    }
                )
            });
        vec![
            instrument.role.clone(),
            lines(
                lines(
                    format!("{} {}", identity.maker, identity.model),
                    Some(instrument.address.clone()),
                ),
                instrument.caveat.clone(),
            ),
            identity.serial.clone(),
            identity.firmware.clone(),
            lines(
                due,
                instrument
                    .certificate
                    .as_ref()
                    .map(|number| format!("certificate {number}")),
            ),
            instrument.path_loss.clone().unwrap_or_else(|| "–".into()),
        ]
    });
    Table::new(
        "",
        &[
            "Role",
            "Instrument",
            "Serial number",
            "Firmware",
            "Calibration due",
            "Path loss",
        ],
        rows,
    )
}

fn safe_state(record: &Record) -> String {
    let Some(safe) = &record.safe else {
        return String::new();
    };
    let outputs = match &safe.unconfirmed[..] {
        [] => "At the end every generator was confirmed off.".to_owned(),
        outputs => format!("Not confirmed off at the end: {}.", outputs.join("; ")),
    };
    let monitor = &record.monitor;
    let outputs = match (monitor.confirmations, monitor.problems.len()) {
        (1.., 0) if monitor.skipped.is_empty() => format!(
            "The monitor confirmed the carrier, and any interferer that was on, around the readings. {outputs}"
        ),
        _ => outputs,
    };
    safe.manual.iter().fold(outputs, |outputs, told| {
        format!("{outputs} The operator was told: “{told}”.")
    })
}
