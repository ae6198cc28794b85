//! Tries every command of a driver on its instrument. Each step has the name of its key in the family file.

mod analyzer;

use std::{sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};

use super::{
    Analyzer, Class, Family, Generator, InstrumentError, PowerMeter, Problem, Result, Session,
    Unverified, session::Cleared,
};
use crate::{
    link::LinkError,
    units::{Frequency, Level},
};

/// No instrument knows this command.
const NONSENSE: &str = "XQZXQZ";
const USUAL_ERROR_QUERY: &str = ":SYST:ERR?";
/// The steps for the queries that every other step sends too.
const SHARED_QUERIES: [&str; 2] = ["errors", "completion"];
/// A generator is switched on at the first of these levels that it takes, in dBm.
const TRIAL_LEVELS: [f64; 4] = [-90.0, -60.0, -30.0, -20.0];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Finding {
    NotTested,
    Ok,
    /// The family file is not true to this instrument, but a run can go on.
    Differs,
    Failed,
}

pub struct Step {
    /// Such as `rbw`, or `clear.level_offset`.
    pub key: String,
    pub finding: Finding,
    pub detail: String,
    pub time: Duration,
    /// The message at which it failed. A step may use the commands of several keys.
    failed_message: Option<String>,
}

/// What a step works on.
trait Driver {
    fn session(&mut self) -> &mut Session;
}

impl Driver for Session {
    fn session(&mut self) -> &mut Session {
        self
    }
}

impl Driver for Analyzer {
    fn session(&mut self) -> &mut Session {
        &mut self.session
    }
}

impl Driver for Generator {
    fn session(&mut self) -> &mut Session {
        &mut self.session
    }
}

impl Driver for PowerMeter {
    fn session(&mut self) -> &mut Session {
        &mut self.session
    }
}

/// What the bench allows.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Conditions {
    pub frequency_hz: f64,
    /// At a generator's connector.
    pub most_dbm: f64,
}

type Tried = Result<(Finding, String)>;

fn ok(detail: impl ToString) -> Tried {
    Ok((Finding::Ok, detail.to_string()))
}

fn differs(detail: impl ToString) -> Tried {
    Ok((Finding::Differs, detail.to_string()))
}

fn not_tested(detail: impl ToString) -> Tried {
    Ok((Finding::NotTested, detail.to_string()))
}

fn describe(error: &InstrumentError) -> String {
    let problem = &error.problem;
    error.during.as_ref().map_or_else(
        || problem.to_string(),
        |message| format!("`{message}`: {problem}"),
    )
}

/// The reply to a query that a run can do without.
fn try_optional(session: &mut Session, query: &str) -> Tried {
    match session.ask_optional(query)? {
        Some(_) => ok(format!("`{query}` is answered")),
        None => differs(format!(
            "`{query}` is not answered, which costs each run 2 s"
        )),
    }
}

pub struct Exercise {
    pub family: Arc<Family>,
    pub steps: Vec<Step>,
    conditions: Conditions,
    context: super::Context,
    /// The time that a reply takes says something of the instrument.
    takes_real_time: bool,
}

impl Exercise {
    pub fn new(
        session: &Session,
        family: Arc<Family>,
        conditions: Conditions,
        takes_real_time: bool,
    ) -> Self {
        Self {
            family,
            steps: Vec::new(),
            conditions,
            context: session.context.clone(),
            takes_real_time,
        }
    }

    /// After such a step, the others would only time out, one after another.
    fn failed_shared_query(&self) -> Option<&Step> {
        self.steps.iter().find(|step| {
            step.finding == Finding::Failed && SHARED_QUERIES.contains(&step.key.as_str())
        })
    }

    /// The steps whose lines need a change. Left out are those that may only follow from another's fault.
    pub fn steps_to_mend(&self) -> Vec<&Step> {
        if let Some(step) = self.failed_shared_query() {
            return vec![step];
        }
        let is_failed_set_up = |step: &Step| step.finding == Finding::Failed && step.key == "setup";
        let last = self.steps.iter().rposition(is_failed_set_up);
        let steps = self
            .steps
            .iter()
            .take(last.map_or(usize::MAX, |last| last + 1));
        steps
            .filter(|step| step.finding >= Finding::Differs)
            .collect()
    }

    /// Returns whether the step has not failed.
    fn step<D: Driver>(
        &mut self,
        driver: &mut D,
        key: &str,
        work: impl FnOnce(&mut D) -> Tried,
    ) -> bool {
        if self.context.cancel.is_set() || self.failed_shared_query().is_some() {
            return false;
        }
        let began = self.context.clock.now();
        let outcome = work(driver);
        let time = self.context.clock.now().saturating_sub(began);
        let (finding, detail, failed_message) = match outcome {
            Ok((finding, detail)) => (finding, detail, None),
            Err(error) => {
                // An entry that stayed in the error queue would fail the next step too.
                let _ = driver.session().drain_errors();
                (Finding::Failed, describe(&error), error.during)
            }
        };
        self.steps.push(Step {
            key: key.to_owned(),
            finding,
            detail,
            time,
            failed_message,
        });
        finding != Finding::Failed
    }

    /// What every kind of instrument has. Returns whether it is now in the family's known state.
    pub fn try_common(&mut self, session: &mut Session) -> bool {
        let family = self.family.clone();
        if !family.identifies {
            return self.step(session, "identifies", |session| {
                session
                    .reach()
                    .and_then(|()| not_tested("it can be reached, and answers no standard query"))
            });
        }
        self.step(session, "identity", |session| {
            session.identify().and_then(ok)
        });
        self.step(session, "errors", |session| {
            try_error_queue(session, &family)
        });
        if family.completion.is_some() {
            self.step(session, "completion", |session| {
                session.complete(Duration::ZERO).and_then(|()| ok(""))
            });
        }
        if family.joins_queries {
            self.step(session, "joins_queries", |session| {
                session.try_joining()?;
                if session.joins() {
                    ok("")
                } else {
                    differs("it answers only one query in a message")
                }
            });
        }
        let mut is_ready = true;
        for command in &family.setup {
            is_ready &= self.step(session, "setup", |session| {
                session.send_set_up(command).and_then(|()| ok(command))
            });
        }
        for command in &family.optional_setup {
            self.step(session, "optional_setup", |session| {
                try_optional_command(session, command)
            });
        }
        for (name, command) in &family.clear {
            is_ready &= self.step(session, &format!("clear.{name}"), |session| {
                try_clearing(session, name, command)
            });
        }
        for (name, switch) in family.suspended() {
            if !session.kept.contains_key(name) {
                self.step(session, name, |session| {
                    let off = try_optional_command(session, &switch.off);
                    let on = try_optional_command(session, &switch.on);
                    // Both are sent, and the worse finding counts.
                    Ok(off?.max(on?))
                });
            }
        }
        is_ready
    }

    pub fn try_generator(&mut self, generator: &mut Generator) {
        let Some(commands) = self.family.generator.clone() else {
            return;
        };
        let is_off = self.step(generator, "output", |generator| {
            generator.switch_off().and_then(|()| ok("off"))
        });
        let is_ready = self.try_common(&mut generator.session) && is_off;
        if self.family.tells_ranges {
            self.step(generator, "tells_ranges", |generator| {
                match generator.session.range(&commands.level)? {
                    Some([least, most]) => ok(format!("{} to {}", Level(least), Level(most))),
                    None => differs("it does not answer `? MIN` and `? MAX`"),
                }
            });
        }
        if let Some(query) = &commands.level_limit {
            self.step(generator, "level_limit", |generator| {
                try_optional(&mut generator.session, query)
            });
        }
        let Conditions {
            frequency_hz,
            most_dbm,
        } = self.conditions;
        // The last digit shows whether the frequency keeps all of its own.
        let hz = frequency_hz.round() + 1.0;
        let is_tuned = self.step(generator, "frequency", |generator| {
            generator.set_frequency(hz).and_then(|()| ok(Frequency(hz)))
        });
        let mut is_low = false;
        self.step(generator, "level", |generator| {
            let mut outcome = not_tested("the bench's limits are under every level that is tried");
            for dbm in TRIAL_LEVELS.into_iter().filter(|&dbm| dbm <= most_dbm) {
                outcome = generator.set_level(dbm).and_then(|()| ok(Level(dbm)));
                is_low = outcome.is_ok();
                if is_low {
                    break;
                }
            }
            outcome
        });
        self.step(generator, "output", |generator| {
            if !(is_ready && is_tuned && is_low) {
                return not_tested("it stays off, since its true level is not known to be low");
            }
            let on = generator.switch_on();
            generator
                .switch_off()
                .and(on)
                .and_then(|()| ok("on, and off again"))
        });
        if let Some(status) = &commands.status {
            self.step(generator, "status", |generator| {
                try_optional(&mut generator.session, &status.query)
            });
        }
    }

    pub fn try_power_meter(&mut self, meter: &mut PowerMeter) {
        self.try_common(&mut meter.session);
        let hz = self.conditions.frequency_hz;
        self.step(meter, "frequency", |meter| {
            meter.set_frequency(hz).and_then(|()| ok(Frequency(hz)))
        });
        self.step(meter, "reading", |meter| match meter.read()? {
            // With no signal, a reading in watts is a number near zero.
            dbm if dbm.abs() < 1e-3 => Ok((
                Finding::Failed,
                format!("it reads {dbm:e} with no signal, which is in watts"),
            )),
            dbm => ok(format!("{dbm:.1} dBm with no signal")),
        });
    }

    /// The line of the family file to change for a step, from 1. That is the line of the command
    /// which failed, or else that of the step's key.
    pub fn line_of(&self, step: &Step) -> Option<usize> {
        let is_prose = |line: &str| line.trim_start().starts_with('#') || line.contains("fact:");
        let lines = (1..).zip(self.family.source.as_ref()?.content.lines());
        let lines: Vec<(usize, &str)> = lines.filter(|(_, line)| !is_prose(line)).collect();
        let key = format!("{}:", step.key.rsplit('.').next()?);
        let of_key = lines.iter().find(|(_, line)| has_key(line, &key));
        let of_command = self.failed_header(step).and_then(|header| {
            let mut candidates = of_key.into_iter().chain(&lines);
            candidates.find(|(_, line)| has_header(line, header))
        });
        of_command.or(of_key).map(|(number, _)| *number)
    }

    /// The command at which a step failed, without its value or question mark.
    fn failed_header<'a>(&self, step: &'a Step) -> Option<&'a str> {
        let mut commands = step.failed_message.as_ref()?.split(';');
        let command = commands.find(|command| Some(*command) != self.family.errors.as_deref())?;
        command
            .split([' ', '?'])
            .next()
            .filter(|header| !header.is_empty())
    }

    /// What the steps say of an unverified fact.
    pub fn finding_on(&self, fact: &Unverified) -> Finding {
        let Unverified::Testable { tested_by, .. } = fact else {
            return Finding::NotTested;
        };
        let tests = |step: &&Step| step.key.split('.').next() == Some(tested_by);
        self.steps
            .iter()
            .filter(tests)
            .map(|step| step.finding)
            .max()
            .unwrap_or(Finding::NotTested)
    }
}

fn has_key(line: &str, key: &str) -> bool {
    line.match_indices(key)
        .any(|(at, _)| at == 0 || line[..at].ends_with([' ', '{']))
}

/// As a whole command, so that `:BAND` is not found in `:BAND:VID`.
fn has_header(line: &str, header: &str) -> bool {
    line.split(['"', '\'', ' ', '?', ',', ';', '[', ']', '{', '}'])
        .any(|word| word == header)
}

fn try_optional_command(session: &mut Session, command: &str) -> Tried {
    if session.try_command(command)? {
        ok(command)
    } else {
        differs(format!("`{command}` is refused"))
    }
}

fn try_clearing(session: &mut Session, name: &str, command: &str) -> Tried {
    if session.kept.contains_key(name) {
        return not_tested("the bench file keeps it");
    }
    if session.clear(name, command)? == Cleared::NotApplicable {
        return differs(format!(
            "`{command}` is refused: if the instrument has such a setting, give its command"
        ));
    }
    match session.read_left_over(command)? {
        Some((_, true)) => ok(command),
        Some((state, false)) => Ok((
            Finding::Failed,
            format!("after `{command}` it reads back as {state}"),
        )),
        None => differs(format!(
            "`{command}` cannot be read back: look on the front panel whether it works"
        )),
    }
}

fn try_error_queue(session: &mut Session, family: &Family) -> Tried {
    if family.errors.is_some() {
        session.drain_errors()?;
        session.write(NONSENSE)?;
        return match session.drain_errors()?.first() {
            Some(entry) => ok(format!("an unknown command gives {entry}")),
            None => differs("an unknown command leaves no error"),
        };
    }
    // An instrument from before SCPI could take the letters for commands of its own.
    if family.identity.is_some() || family.class() == Class::Device {
        return not_tested("this family reads no error queue");
    }
    match session.ask_optional(USUAL_ERROR_QUERY) {
        Ok(Some(_)) => differs(format!(
            "it has an error queue: add `errors: \"{USUAL_ERROR_QUERY}\"`"
        )),
        Err(error) if !matches!(error.problem, Problem::Link(LinkError::Closed)) => Err(error),
        _ => ok("it has no error queue"),
    }
}
