//! A run as its events add up. Results and reports are made from this alone.

mod applying;

use std::{borrow::Cow, path::Path};

use indexmap::IndexMap;
use serde::Serialize;

use super::{
    BenchTime, Break, Call, CallHead, DiagramHead, Event, Figure, Header, Item, Output, Param,
    Reading, RunError, Saved, Severity, SourceKind, Test, Verdict, journal,
    monitoring::MonitorSummary, selection::SEPARATOR, superseded::Superseded,
};
use crate::{
    bench::{Argument, BenchCheck, Carrier, Connected, SET_POWER, SafeState, TUNE},
    data::{DataError, Diagram, Recognition},
    formats::Text,
};

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Source {
    pub kind: SourceKind,
    pub name: String,
    pub copy: String,
    pub text: String,
}

/// Something that may take the operator.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Action(String, Option<Argument>),
    Prompt(String),
}

/// A diagram's rows so far.
#[derive(Clone, Debug, PartialEq)]
pub struct Rows {
    pub head: DiagramHead,
    pub f1: Vec<f64>,
    levels: Vec<f32>,
}

impl Rows {
    pub fn diagram(&self) -> Result<Diagram, DataError> {
        self.first(self.f1.len())
    }

    /// Of the rows that were measured first.
    pub fn first(&self, count: usize) -> Result<Diagram, DataError> {
        let (count, columns) = (count.min(self.f1.len()), &self.head.columns_hz);
        Diagram::new(
            self.f1[..count].to_vec(),
            columns.clone(),
            self.levels[..count * columns.len()].to_vec(),
            self.head.conditions,
        )
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Record {
    pub header: Header,
    pub sources: Vec<Source>,
    pub instruments: Vec<Connected>,
    pub libraries: Vec<crate::library::Used>,
    pub params: Vec<Param>,
    pub outputs: IndexMap<String, Output>,
    /// Messages, actions and prompts, with their times.
    pub log: Vec<(f64, Severity, String)>,
    pub readings: Vec<Reading>,
    pub diagrams: Vec<Rows>,
    pub items: Vec<Item>,
    pub saved: Vec<(String, Saved)>,
    /// What the operator answered, in order.
    pub answers: Vec<String>,
    pub steps: Vec<Step>,
    pub breaks: Vec<Break>,
    pub calls: Vec<Call>,
    /// Each that the script has set the transmitter to.
    pub carriers: Vec<Carrier>,
    pub has_measured_at_first_carrier: bool,
    pub monitor: MonitorSummary,
    /// The one that this run has made.
    pub bench_check: Option<BenchCheck>,
    pub bench_time: Option<BenchTime>,
    pub safe: Option<SafeState>,
    /// Why the run did not come to the end of its script.
    pub reason: Option<String>,
    pub seconds: f64,
    tests: Vec<Test>,
    open_tests: Vec<usize>,
    open_calls: Vec<usize>,
    /// The latest value of each action that has been given one.
    action_values: IndexMap<String, String>,
    /// The test that takes checks made outside any.
    loose_test: Option<usize>,
    ending: Option<Verdict>,
    lost: bool,
}

impl Record {
    pub fn last_bench_check(&self) -> Option<&BenchCheck> {
        self.bench_check
            .as_ref()
            .or(self.header.bench_check.as_ref())
    }

    /// Whether the interferer's level is verified, and the words for that. `None` without an interferer.
    pub fn level_status(&self) -> Option<(bool, String)> {
        self.instruments
            .iter()
            .find(|known| known.role.starts_with("interferer"))?;
        let first = self.header.carrier_hz.filter(|_| self.carriers.is_empty());
        let carriers_hz: Vec<f64> = self
            .carriers
            .iter()
            .map(|carrier| carrier.frequency_hz)
            .chain(first)
            .collect();
        Some(BenchCheck::status(
            self.last_bench_check(),
            &self.instruments,
            &carriers_hz,
        ))
    }

    pub fn read(folder: &Path) -> Result<Self, RunError> {
        let pass = |superseded: &Superseded| {
            let (mut record, mut found, mut number) = (Self::default(), Superseded::default(), 0);
            journal::read(folder, |t, event| {
                found.note(number, &event);
                if superseded.leaves(number, &event) {
                    record.apply(t, event);
                }
                number += 1;
            })?;
            Ok((record, found))
        };
        // What a break takes back is known only once it has been read.
        match pass(&Superseded::default())? {
            (record, _) if record.breaks.is_empty() => Ok(record),
            (_, superseded) => pass(&superseded).map(|(record, _)| record),
        }
    }

    /// The kept copies of one kind, in order.
    pub fn copies(&self, kind: SourceKind) -> Vec<Text> {
        let of_kind = self.sources.iter().filter(|source| source.kind == kind);
        of_kind
            .map(|source| Text {
                name: source.name.clone(),
                content: source.text.clone(),
            })
            .collect()
    }

    /// Those in the report by their titles, and any other that is an output by its name.
    pub fn recognitions(&self) -> Vec<(String, Recognition)> {
        let shown = self.items.iter().filter_map(|item| match item {
            Item::Lines { title, recognition }
            | Item::Map(Figure {
                title,
                recognition: Some(recognition),
                ..
            }) => Some((title.clone(), recognition.clone())),
            _ => None,
        });
        let mut all: Vec<_> = shown.collect();
        for (name, Output { value, .. }) in self
            .outputs
            .iter()
            .filter(|(_, output)| output.value["components"].is_array())
        {
            let found = serde_json::from_value(value.clone())
                .ok()
                .filter(|found| all.iter().all(|(_, known)| known != found));
            all.extend(found.map(|found| (name.clone(), found)));
        }
        all
    }

    /// The items that no called procedure has shown, with their numbers.
    pub fn own_items(&self) -> impl Iterator<Item = (usize, &Item)> {
        let is_own = |index: &usize| !self.calls.iter().any(|call| call.items.contains(index));
        self.items
            .iter()
            .enumerate()
            .filter(move |(index, _)| is_own(index))
    }

    /// What the verdict is about, where that is not the transmitter.
    pub fn verdict_subject(&self) -> Option<&str> {
        self.own_items().find_map(|(_, item)| match item {
            Item::VerdictSubject(subject) => Some(subject.as_str()),
            _ => None,
        })
    }

    /// Each different warning, in order.
    pub fn warnings(&self) -> Vec<&str> {
        let warnings = self
            .log
            .iter()
            .filter(|(_, severity, _)| *severity == Severity::Warning);
        let different: indexmap::IndexSet<&str> =
            warnings.map(|(.., text)| text.as_str()).collect();
        different.into_iter().collect()
    }

    /// Whether the script came to its end.
    pub fn is_complete(&self) -> bool {
        self.ending == Some(Verdict::Done)
    }

    /// The name of the innermost test that has begun and not ended.
    pub fn present_test(&self) -> Option<&str> {
        Some(&self.tests[*self.open_tests.last()?].name)
    }

    /// Notes that an event did not reach the journal.
    pub(super) fn lose(&mut self, reason: String) {
        self.lost = true;
        self.reason.get_or_insert(reason);
    }

    /// The verdict in capitals, with what must stand beside it.
    pub fn verdict_text(&self) -> String {
        format!(
            "{}{}",
            self.verdict().name().to_uppercase(),
            self.header.marks()
        )
    }

    pub fn is_finished(&self) -> bool {
        self.ending.is_some()
    }

    /// The verdict of the ending alone. A journal that just stops is that of an aborted run.
    pub fn ending(&self) -> Verdict {
        let unsafe_bench = self
            .safe
            .as_ref()
            .is_some_and(|safe| !safe.unconfirmed.is_empty());
        if self.lost || unsafe_bench {
            Verdict::Error
        } else {
            self.ending.unwrap_or(Verdict::Aborted)
        }
    }

    pub fn verdict(&self) -> Verdict {
        self.tests
            .iter()
            .map(|test| test.verdict)
            .fold(self.ending(), Verdict::max)
    }

    /// A test that never ended takes the verdict of the run's ending.
    pub fn tests(&self) -> Cow<'_, [Test]> {
        let mut tests = Cow::from(&self.tests);
        for &index in &self.open_tests {
            tests.to_mut()[index].verdict = self.tests[index].verdict.max(self.ending());
        }
        tests
    }
}
