//! What the journal holds. These types are a stored format: fields may be added, never changed.

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::{Check, Verdict};
use crate::{
    bench::{Connected, SafeState},
    data::{Conditions, Recognition, Trace, gaps},
    plot::Chart,
    units::Quantity,
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Header {
    pub format: u32,
    pub rimlab: String,
    /// RFC 3339, with the local offset.
    pub started: String,
    pub procedure: String,
    pub title: String,
    pub description: String,
    pub bench: String,
    pub simulated: bool,
    pub unit: Option<String>,
    pub serial: Option<String>,
    pub operator: Option<String>,
    pub carrier_hz: Option<f64>,
    pub power_dbm: Option<f64>,
    /// The `--set` arguments, as typed.
    pub set: Vec<(String, String)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SourceKind {
    Script,
    Import,
    Bench,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Param {
    pub name: String,
    pub value: Json,
    pub text: String,
    pub help: String,
    pub overridden: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    Info,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    pub role: String,
    pub asked_hz: f64,
    pub found_hz: f64,
    pub level: Quantity,
    pub floor_dbm: Option<f64>,
    pub rbw_hz: f64,
}

/// The start of a diagram, whose rows follow. Diagrams are numbered from 0 as they start.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DiagramHead {
    /// The name of its data files, if it has any.
    pub name: Option<String>,
    pub columns_hz: Vec<f64>,
    pub planned_rows: usize,
    pub conditions: Conditions,
    /// The instruments' settings as they read back, for the report.
    pub settings: Vec<(String, String)>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Table {
    pub title: String,
    pub columns: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Figure {
    pub title: String,
    pub diagram: usize,
    pub threshold_dbm: Option<f64>,
    pub recognition: Option<Recognition>,
}

/// A part of the report's body.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Item {
    Section(String),
    Note(String),
    Table(Table),
    Lines { title: String, recognition: Recognition },
    Map(Figure),
    Surface(Figure),
    Chart(Chart),
}

/// Data that a script asked to have as a file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Saved {
    Diagram(usize),
    Trace(Trace),
    Table(Table),
    Json(Json),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Event {
    Started(Header),
    Source {
        kind: SourceKind,
        name: String,
        copy: String,
        text: String,
    },
    Instrument(Connected),
    Param(Param),
    TestStarted {
        name: String,
    },
    /// Ends the innermost test. The verdict is that of whatever cut it short.
    TestEnded {
        verdict: Verdict,
    },
    Check(Check),
    Output {
        name: String,
        value: Json,
        text: Option<String>,
    },
    Message {
        severity: Severity,
        text: String,
    },
    Action {
        name: String,
        by_operator: bool,
    },
    Prompt {
        text: String,
        answer: String,
    },
    Raw {
        role: String,
        message: String,
        reply: Option<String>,
    },
    Reading(Reading),
    Trace {
        role: String,
        trace: Trace,
    },
    Diagram(DiagramHead),
    Row {
        diagram: usize,
        f1_hz: f64,
        #[serde(deserialize_with = "gaps::deserialize")]
        levels_dbm: Vec<f32>,
        overload: bool,
    },
    Show {
        item: Box<Item>,
    },
    Save {
        name: String,
        data: Saved,
    },
    Safe(SafeState),
    /// The verdict is that of the ending alone: `done` if the script ran to its end.
    Ended {
        verdict: Verdict,
        reason: Option<String>,
    },
}
