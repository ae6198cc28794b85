//! What the journal holds. These types are a stored format: fields may be added, never changed.

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::{BenchTime, Check, Monitoring, Verdict, selection::Selection};
use crate::{
    bench::{Argument, BenchCheck, Carrier, Connected, SafeState},
    data::{Conditions, Diagram, Recognition, Trace, gaps, uncertainty::Budget},
    library::Used,
    plot::{Chart, Grid},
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
    /// The working directory, which the names of scripts are relative to.
    pub directory: Option<String>,
    /// Whether the procedure is one inside the binary.
    pub bundled: bool,
    pub has_operator: bool,
    /// Whether the script was typed as the run went.
    pub live: bool,
    /// The run whose recorded traffic stood in for the instruments.
    pub replay_of: Option<String>,
    /// Its journal stood in for them, because its traffic no longer matched.
    pub replayed_from_journal: bool,
    /// Random, and the same for all parts of a resumed run.
    pub id: String,
    pub station: Option<String>,
    pub lab: Letterhead,
    pub uncertainty: Option<Budget>,
    /// False in the runs of a rimlab that had no monitor.
    pub monitored: bool,
    pub selection: Selection,
    /// The last one before this run.
    pub bench_check: Option<BenchCheck>,
    /// Whether a test was left out. It follows from the later events.
    #[serde(skip)]
    pub partial: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Letterhead {
    pub name: Option<String>,
    pub address: Option<String>,
    /// A PNG, JPEG or SVG file, in base64.
    pub logo: Option<String>,
}

impl Header {
    /// What must stand beside the verdict of a run that is no measurement, or not a whole one.
    pub fn marks(&self) -> String {
        [
            (self.simulated, " (SIMULATED)"),
            (self.replay_of.is_some(), " (REPLAY)"),
            (self.partial, " (PARTIAL)"),
        ]
        .iter()
        .filter(|(holds, _)| *holds)
        .map(|(_, mark)| *mark)
        .collect()
    }
}

/// An interruption that the run was resumed after.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Break {
    /// RFC 3339, with the local offset.
    pub resumed: String,
    pub reason: String,
    /// How many rows, traces and readings were measured before it.
    pub measured: usize,
    pub operator: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SourceKind {
    Script,
    Import,
    Bench,
    Family,
    /// A table or a Touchstone file of a path.
    Loss,
    Site,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CallHead {
    pub procedure: String,
    /// The transmitter as it was set when the call began.
    pub transmitter: Option<Carrier>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Param {
    pub name: String,
    pub value: Json,
    pub text: String,
    pub help: String,
    pub overridden: bool,
    /// For a form. Only a preview gives these two.
    #[serde(skip)]
    pub choices: Vec<String>,
    #[serde(skip)]
    pub unit: Option<crate::units::Unit>,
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
    /// Half the distance between the trace's points.
    #[serde(default)]
    pub resolution_hz: f64,
    pub level: Quantity,
    pub floor_dbm: Option<f64>,
    /// Zero for a power meter.
    pub rbw_hz: f64,
    /// Why the level is doubtful, where the noise floor is not the reason.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub remark: Option<String>,
}

/// The start of a diagram, whose rows follow. Diagrams are numbered from 0 as they start.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DiagramHead {
    /// The name of its data files, if it has any.
    pub name: Option<String>,
    pub columns_hz: Vec<f64>,
    pub planned_rows: usize,
    /// The rows of a diagram that is measured cell by cell.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub f1_hz: Vec<f64>,
    pub conditions: Conditions,
    /// The instruments' settings as they read back, for the report.
    pub settings: Vec<(String, String)>,
}

impl DiagramHead {
    /// For a diagram that was not measured as it is: a slice, or one from a file.
    pub fn of(diagram: &Diagram) -> Self {
        let (columns_hz, planned_rows) = (diagram.columns().to_vec(), diagram.f1().len());
        Self {
            name: None,
            columns_hz,
            planned_rows,
            f1_hz: Vec::new(),
            conditions: diagram.conditions,
            settings: Vec::new(),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Table {
    pub title: String,
    pub columns: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(title: &str, columns: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Self {
        Self {
            title: title.to_owned(),
            columns: columns.iter().map(|&name| name.to_owned()).collect(),
            rows: rows.into_iter().collect(),
        }
    }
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
    /// A sentence that the report opens with.
    Finding(String),
    /// What the verdict is about, where that is not the transmitter.
    VerdictSubject(String),
    /// The next figure is the one that the report opens with.
    MainFigure,
    Table(Table),
    Lines {
        title: String,
        recognition: Recognition,
    },
    Map(Figure),
    Surface(Figure),
    Chart(Chart),
    Grid(Grid),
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
#[expect(
    clippy::large_enum_variant,
    reason = "`Started` is released without a box"
)]
pub enum Event {
    Started(Header),
    Source {
        kind: SourceKind,
        name: String,
        copy: String,
        text: String,
    },
    Instrument(Connected),
    Library(Used),
    Param(Param),
    TestStarted {
        name: String,
    },
    /// Ends the innermost test. The verdict is that of whatever cut it short.
    TestEnded {
        verdict: Verdict,
    },
    /// A test or a call that did not run.
    TestSkipped {
        name: String,
        reason: String,
    },
    /// The verdict that `rimlab test` expects of the innermost test.
    Expect {
        verdict: Verdict,
    },
    /// It starts a test too, of the procedure's name.
    CallStarted(CallHead),
    /// The verdict is that of whatever cut it short.
    CallEnded {
        verdict: Verdict,
    },
    /// The transmitter has been set to this.
    Transmitter(Carrier),
    Serial {
        serial: String,
    },
    /// The script has read the time.
    Clock {
        seconds: f64,
    },
    Monitor(Monitoring),
    BenchTime(BenchTime),
    BenchCheck(BenchCheck),
    Check(Check),
    Output {
        name: String,
        value: Json,
        text: Option<String>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        title: Option<String>,
    },
    Message {
        severity: Severity,
        text: String,
    },
    Action {
        name: String,
        by_operator: bool,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        value: Option<Argument>,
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
    /// Readings in a two-tone diagram, each at a row and a column of its head.
    Cells {
        diagram: usize,
        at: Vec<(usize, usize)>,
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
    /// The script has ended, and its deferred work begins.
    Deferring,
    /// Takes back the script's events from number `from` on, counting from 0, and the run's ending.
    Resumed {
        from: usize,
        #[serde(flatten)]
        interruption: Break,
    },
    Safe(SafeState),
    /// The verdict is that of the ending alone: `done` if the script ran to its end.
    Ended {
        verdict: Verdict,
        reason: Option<String>,
    },
}

impl Event {
    /// The rows of a whole diagram, which has this number in the journal.
    pub fn rows(id: usize, diagram: &Diagram) -> impl Iterator<Item = Self> {
        let row = move |(row, &f1_hz)| Self::Row {
            diagram: id,
            f1_hz,
            levels_dbm: diagram.row(row).to_vec(),
            overload: false,
        };
        diagram.f1().iter().enumerate().map(row)
    }

    /// Whether it describes the run as a whole, and so outlasts a break.
    pub(super) fn is_lasting(&self) -> bool {
        matches!(
            self,
            Self::Started(_)
                | Self::Source { .. }
                | Self::Instrument(_)
                | Self::Library(_)
                | Self::Message { .. }
                | Self::Resumed { .. }
                | Self::BenchTime(_)
        )
    }

    pub fn is_measurement(&self) -> bool {
        matches!(
            self,
            Self::Row { .. } | Self::Cells { .. } | Self::Trace { .. } | Self::Reading(_)
        )
    }

    /// Whether it took the bench or the operator, so that a run can be resumed after it.
    pub(super) fn is_step(&self) -> bool {
        self.is_measurement()
            || matches!(
                self,
                Self::Action { .. } | Self::Prompt { .. } | Self::Raw { .. }
            )
    }
}
