//! What a run did before a break. The script runs again from its start, and is given these
//! events in place of measurements until it has caught up with them.

use std::{collections::VecDeque, mem::discriminant, path::Path};

use super::{
    Break, Event, Monitoring, Record, RunError, Severity,
    journal::{self, Entry},
    superseded::Superseded,
};

pub struct Past {
    events: VecDeque<Event>,
    /// Journalled once the script has caught up. If it never does, the journal stays as it was.
    pub unwritten: Vec<Event>,
    /// Why it never will.
    departure: Option<String>,
}

impl Past {
    /// With the record as it stood after the last completed step.
    pub fn of(mut entries: Vec<Entry>, mut interruption: Break) -> (Self, Record) {
        let (mut superseded, count) = (Superseded::default(), entries.len());
        entries
            .iter()
            .for_each(|(number, _, event)| superseded.note(*number, event));
        entries.retain(|(number, _, event)| superseded.leaves(*number, event));
        let from = resumption_point(&entries).min(count);
        let (mut record, mut events) = (Record::default(), VecDeque::new());
        for (number, t, event) in entries {
            match event {
                Event::Ended {
                    reason: Some(reason),
                    ..
                } => interruption.reason = reason,
                event if event.is_lasting() => record.apply(t, event),
                event if number < from => {
                    interruption.measured += usize::from(event.is_measurement());
                    events.push_back(event.clone());
                    record.apply(t, event);
                }
                _ => {}
            }
        }
        let has_unmonitored = !record.header.monitored && interruption.measured > 0;
        let mut unwritten = vec![Event::Resumed { from, interruption }];
        unwritten.extend(has_unmonitored.then(|| Event::Message {
            severity: Severity::Warning,
            text: "this run was begun by a rimlab that had no monitor, so the monitor has not confirmed its first measurements".into(),
        }));
        (
            Self {
                events,
                unwritten,
                departure: None,
            },
            record,
        )
    }

    /// Passes the monitor's events that come next.
    pub fn pass_monitoring(&mut self) -> Vec<Monitoring> {
        let mut passed = Vec::new();
        while let Some(Event::Monitor(event)) = self
            .events
            .pop_front_if(|event| matches!(event, Event::Monitor(_)))
        {
            passed.push(event);
        }
        passed
    }

    pub fn next(&self) -> Result<Option<&Event>, RunError> {
        self.departure
            .clone()
            .map_or(Ok(self.events.front()), |departure| {
                Err(RunError::Departed(departure))
            })
    }

    /// The script may catch the error, so it stays.
    pub fn depart(&mut self, now: &str) -> RunError {
        let then = self.events.front().map_or("nothing".into(), describe);
        RunError::Departed(
            self.departure
                .get_or_insert_with(|| format!("it now comes to {now}, where it came to {then}"))
                .clone(),
        )
    }

    /// Passes the event that the script has made again.
    pub fn pass(&mut self, event: &Event) -> Result<(), RunError> {
        if self.next()?.is_some_and(|then| {
            discriminant(then) == discriminant(event) && describe(then) == describe(event)
        }) {
            self.events.pop_front();
            return Ok(());
        }
        Err(self.depart(&describe(event)))
    }
}

/// The number of the first event that a resumption takes back.
///
/// Measurements that the monitor has not confirmed are taken again. The transmitter is keyed
/// afresh, which would hide a dropout just before the break.
fn resumption_point(entries: &[Entry]) -> usize {
    let is_monitored = entries.iter().any(|(.., event)| {
        matches!(event, Event::Started(header) if header.monitored)
            || matches!(event, Event::Monitor(_))
    });
    let script = entries
        .iter()
        .take_while(|(.., event)| !matches!(event, Event::Deferring));
    let mut point = 0;
    let mut is_confirmed = true;
    for (number, _, event) in script {
        let is_kept = match event {
            Event::Monitor(Monitoring::Unconfirmed) => {
                is_confirmed = false;
                false
            }
            Event::Monitor(Monitoring::Confirmed) => {
                is_confirmed = true;
                true
            }
            Event::Monitor(Monitoring::Problem(_)) => is_confirmed,
            // Without a monitor, readings are kept once the script has checked or changed something.
            Event::Reading(_) | Event::Trace { .. } if !is_monitored => false,
            Event::Check(_) => !is_monitored,
            event => is_confirmed && event.is_step(),
        };
        if is_kept {
            point = number + 1;
        }
    }
    point
}

/// All the events of a journal, in order.
pub fn events(folder: &Path) -> Result<Vec<Event>, RunError> {
    let mut events = Vec::new();
    journal::read(folder, |_, event| events.push(event))?;
    Ok(events)
}

/// What has to be the same in an event that is made again.
pub fn describe(event: &Event) -> String {
    match event {
        Event::Param(param) => format!("the parameter {} = {}", param.name, param.text),
        Event::TestStarted { name } => format!("the test `{name}`"),
        Event::TestEnded { verdict } => format!("the end of a test ({})", verdict.name()),
        Event::Check(check) => format!("the check `{}` ({})", check.name, check.verdict.name()),
        Event::Output { name, .. } => format!("the output `{name}`"),
        Event::TestSkipped { name, .. } => format!("the skipped test `{name}`"),
        Event::Expect { verdict } => format!("an expected verdict ({})", verdict.name()),
        Event::CallStarted(head) => format!("a call of `{}`", head.procedure),
        Event::CallEnded { verdict } => format!("the end of a call ({})", verdict.name()),
        Event::Transmitter(carrier) => format!("the transmitter at {carrier}"),
        Event::Serial { serial } => format!("the serial number {serial}"),
        Event::Clock { .. } => "a look at the clock".into(),
        Event::Action {
            name,
            value: Some(value),
            ..
        } => format!("the action `{name}` with {value}"),
        Event::Action { name, .. } => format!("the action `{name}`"),
        Event::Prompt { text, .. } => format!("the prompt \"{text}\""),
        Event::Raw { role, message, .. } => format!("`{message}` for {role}"),
        Event::Reading(reading) => {
            format!("a reading of {} at {} Hz", reading.role, reading.asked_hz)
        }
        Event::Trace { role, .. } => format!("a trace of {role}"),
        Event::Diagram(head) => format!("a diagram of {} rows", head.planned_rows),
        Event::Row { f1_hz, .. } => format!("a row at {f1_hz} Hz"),
        Event::Cells { at, .. } => format!("{} readings of a two-tone diagram", at.len()),
        Event::Show { .. } | Event::Save { .. } => "a part of the report".into(),
        _ => "its end".into(),
    }
}
