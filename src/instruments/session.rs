//! A conversation with one instrument, which keeps each reply with its own query.

mod errors;
mod identity;
pub mod joined;
mod set_up;
mod settings;

use std::{
    collections::HashSet,
    sync::Arc,
    time::{Duration, Instant},
};

use indexmap::{IndexMap, IndexSet};
pub use set_up::{Cleared, LEVEL_UNIT};
pub use settings::Refused;

use self::joined::Announced;
use super::{Family, InstrumentError, Problem, Result, family::Setting, reply};
use crate::{
    link::{
        Cancel, Clock, Connector, Flow, LineFormat, Link, LinkError, POLL, Replay, SerialSettings,
        Traffic, Wait,
    },
    units::Time,
};

/// For a query that some models of a family may not know, and so never answer.
const OPTIONAL_TIMEOUT: Duration = Duration::from_secs(2);
const RECONNECT_TIMEOUT: Duration = Duration::from_secs(1);
/// The pause between two polls is a tenth of the wait so far, within these bounds.
const POLL_PAUSES: [Duration; 2] = [Duration::from_millis(5), Duration::from_millis(200)];

/// What all the sessions of a bench share.
#[derive(Clone)]
pub struct Context {
    pub traffic: Traffic,
    pub cancel: Cancel,
    pub clock: Clock,
    /// The recording that stands in for the instruments, if one does.
    pub replay: Option<Replay>,
}

pub struct Session {
    pub role: String,
    pub address: String,
    pub context: Context,
    pub timeout: Duration,
    /// Of a serial line on the way, which makes a long reply slow.
    pub serial: Option<SerialSettings>,
    pub family: Option<Arc<Family>>,
    connector: Connector,
    link: Option<Box<dyn Link>>,
    /// An exchange on the link was not completed, so a reply may still be on its way.
    stale: bool,
    /// By this process, or by the one that it guards.
    pub was_reached: bool,
    is_urgent: bool,
    /// Its first reply to `*IDN?`.
    identity: Option<String>,
    unanswered: HashSet<String>,
    /// Whether it answers several queries in one message, once that has been tried.
    joins: Option<bool>,
    queued: Announced,
    /// Whether each new connection begins with a device clear, and the pause that has to follow it.
    pub clears: bool,
    pub pause_after_clear: Duration,
    /// The settings that the bench file keeps, each with the dB that the limits count for it.
    pub kept: IndexMap<String, f64>,
    /// The commands that undo what was suspended for the run.
    owed: IndexSet<String>,
    standing_errors: HashSet<String>,
    notices: HashSet<String>,
    /// Its last exchange has failed, and not by a cancel.
    has_failed: bool,
    /// It echoes or answers each command.
    is_acknowledged: bool,
}

impl Session {
    /// Connects on first use.
    pub fn new(
        role: &str,
        address: &str,
        connector: Connector,
        timeout: Duration,
        context: &Context,
    ) -> Self {
        Self {
            role: role.to_owned(),
            address: address.to_owned(),
            context: context.clone(),
            timeout,
            family: None,
            connector,
            link: None,
            stale: false,
            was_reached: false,
            is_urgent: false,
            identity: None,
            serial: None,
            unanswered: HashSet::new(),
            joins: None,
            queued: Announced::Nothing,
            clears: false,
            pause_after_clear: Duration::ZERO,
            kept: IndexMap::new(),
            owed: IndexSet::new(),
            standing_errors: HashSet::new(),
            notices: HashSet::new(),
            has_failed: false,
            is_acknowledged: false,
        }
    }

    pub fn speak(&mut self, format: &LineFormat) {
        self.is_acknowledged =
            format.echo || format.prompt.is_some() || format.acknowledgement.is_some();
        if format.is_terminal_like() {
            self.joins = Some(false);
        }
    }

    /// Whether anything comes back to show that a command has arrived.
    pub fn can_confirm(&self) -> bool {
        self.is_acknowledged || self.family.as_ref().is_none_or(|family| family.identifies)
    }

    /// After a missed answer, the next one may belong to the command before.
    pub fn may_answer_late(&self) -> bool {
        self.is_acknowledged && self.stale
    }

    pub fn error(&self, during: Option<&str>, problem: impl Into<Problem>) -> Box<InstrumentError> {
        let (role, address) = (self.role.clone(), self.address.clone());
        let advice = self
            .family
            .as_ref()
            .and_then(|family| family.advice.clone());
        Box::new(InstrumentError {
            role,
            address,
            advice,
            during: during.map(str::to_owned),
            problem: problem.into(),
        })
    }

    /// Runs `work` even though the run is cancelled, with a short timeout: for making the bench safe.
    pub fn urgently<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (cancel, timeout) = (std::mem::take(&mut self.context.cancel), self.timeout);
        self.timeout = timeout.min(Duration::from_secs(3));
        self.is_urgent = true;
        let outcome = work(self);
        (self.context.cancel, self.timeout, self.is_urgent) = (cancel, timeout, false);
        outcome
    }

    /// Tries until the outcome is right, for a few seconds. An attempt may only find out that the
    /// connection has died, and an instrument may take a moment to accept a new one.
    pub fn retry_until<T>(
        &mut self,
        attempt: impl Fn(&mut Self) -> Result<T>,
        is_right: impl Fn(&T) -> bool,
    ) -> Result<T> {
        let (began, mut outcome) = (Instant::now(), attempt(self));
        let mut pause = Duration::ZERO;
        // What has never been reached was never switched on from here.
        while !outcome.as_ref().is_ok_and(&is_right)
            && self.was_reached
            && (pause.is_zero() || began.elapsed() < self.timeout)
        {
            std::thread::sleep(pause);
            (outcome, pause) = (attempt(self), Duration::from_millis(100));
        }
        outcome
    }

    /// An instrument that serves one connection at a time takes a moment to notice that the old one has gone.
    fn connect(&self) -> Result<Box<dyn Link>, LinkError> {
        let (began, wait) = (
            Instant::now(),
            Wait::new(self.timeout, &self.context.cancel),
        );
        loop {
            match (self.connector)(&wait) {
                Err(LinkError::Connect(_))
                    if self.was_reached
                        && began.elapsed() < RECONNECT_TIMEOUT
                        && wait.remaining().is_ok() =>
                {
                    std::thread::sleep(POLL)
                }
                outcome => {
                    let link = outcome?;
                    if self.clears {
                        self.context
                            .clock
                            .wait(self.pause_after_clear, &self.context.cancel)?;
                    }
                    return self.resynchronize(link, &wait);
                }
            }
        }
    }

    /// That a connection can be made, for an instrument that answers nothing.
    pub fn reach(&mut self) -> Result<()> {
        self.link = None;
        self.link = Some(self.connect().map_err(|error| self.error(None, error))?);
        Ok(())
    }

    /// Sends on a link that has been given up. Only there is the message sure to arrive after
    /// the commands still queued in the instrument; a new connection could overtake them.
    pub fn write_behind_pending(&mut self, message: &str) {
        if let (true, Some(link)) = (self.stale, &mut self.link) {
            self.context
                .traffic
                .record(&self.role, Flow::Sent, message.as_bytes(), true);
            link.send_behind(message.as_bytes());
        }
    }

    fn exchange(&mut self, message: &str, reply_within: Option<Duration>) -> Result<Vec<u8>> {
        if message.contains(char::is_control) {
            return Err(self.error(None, Problem::ControlCharacter(message.to_owned())));
        }
        if self.context.cancel.is_set() {
            return Err(self.error(Some(message), LinkError::Cancelled));
        }
        if reply_within.is_none() {
            self.queued = Announced::Nothing;
        } else if let Some(reply) = self.queued_reply(message)? {
            return Ok(reply);
        }
        let outcome = self
            .send(message.as_bytes(), reply_within.is_some())
            .and_then(|()| match reply_within {
                Some(limit) => self.receive(limit),
                None => self.finish_command().map(|()| Vec::new()),
            });
        outcome.map_err(|error| self.failure(message, error))
    }

    fn finish_command(&mut self) -> Result<(), LinkError> {
        let wait = Wait::new(self.timeout, &self.context.cancel);
        let outcome = self
            .link
            .as_mut()
            .ok_or(LinkError::Closed)?
            .finish_command(&wait);
        self.stale = outcome.is_err();
        outcome
    }

    fn failure(&mut self, message: &str, error: LinkError) -> Box<InstrumentError> {
        self.has_failed = !matches!(error, LinkError::Cancelled);
        let flow = if matches!(error, LinkError::Timeout(_)) {
            Flow::TimedOut
        } else {
            Flow::Failed
        };
        self.context.traffic.record(
            &self.role,
            flow,
            error.to_string().as_bytes(),
            self.is_urgent,
        );
        self.error(Some(message), error)
    }

    fn send(&mut self, message: &[u8], is_query: bool) -> Result<(), LinkError> {
        // Many instruments serve one connection at a time, so the old one is closed first.
        let link = match self.link.take().filter(|_| !self.stale) {
            Some(link) => link,
            None => self.connect()?,
        };
        (self.was_reached, self.stale) = (true, true);
        self.context
            .traffic
            .record(&self.role, Flow::Sent, message, self.is_urgent);
        let link = self.link.insert(link);
        if is_query {
            link.prepare_query()?;
        }
        link.send(message)?;
        self.stale = false;
        Ok(())
    }

    fn receive(&mut self, limit: Duration) -> Result<Vec<u8>, LinkError> {
        self.stale = true;
        let reply = self
            .link
            .as_mut()
            .ok_or(LinkError::Closed)?
            .receive(&Wait::new(limit, &self.context.cancel))?;
        self.context
            .traffic
            .record(&self.role, Flow::Received, &reply, self.is_urgent);
        (self.stale, self.has_failed) = (false, false);
        Ok(reply)
    }

    pub fn write(&mut self, command: &str) -> Result<()> {
        self.exchange(command, None).map(drop)
    }

    /// Sends a command that ends in a block of data, waits for it, and checks that it was taken.
    pub fn upload(&mut self, header: &str, data: &[u8]) -> Result<()> {
        let length = data.len().to_string();
        let message = [
            format!("{header}#{}{length}", length.len()).as_bytes(),
            data,
        ]
        .concat();
        self.queued = Announced::Nothing;
        self.send(&message, false)
            .map_err(|error| self.failure(header, error))?;
        self.complete(self.timeout + self.transfer_time(data.len()))?;
        self.check_errors(header)
    }

    /// Asks and parses. A reply that makes no sense may belong to another query, so the link is given up.
    pub fn ask_bytes<T>(
        &mut self,
        query: &str,
        extra: Duration,
        parse: impl FnOnce(&[u8]) -> Result<T, Problem>,
    ) -> Result<T> {
        let reply = self.exchange(query, Some(self.timeout + extra))?;
        parse(&reply).map_err(|problem| {
            (self.stale, self.queued) = (true, Announced::Nothing);
            self.error(Some(query), problem)
        })
    }

    pub fn ask<T>(
        &mut self,
        query: &str,
        parse: impl FnOnce(&str) -> Result<T, Problem>,
    ) -> Result<T> {
        self.ask_bytes(query, Duration::ZERO, |reply| parse(&text(reply)))
    }

    pub fn query(&mut self, query: &str) -> Result<String> {
        self.ask(query, |reply| Ok(reply.to_owned()))
    }

    /// `None` if the instrument does not answer, in which case it is not asked again.
    pub fn ask_optional(&mut self, query: &str) -> Result<Option<Vec<u8>>> {
        if self.unanswered.contains(query) {
            return Ok(None);
        }
        match self.exchange(query, Some(OPTIONAL_TIMEOUT.min(self.timeout))) {
            Err(error) if matches!(error.problem, Problem::Link(LinkError::Timeout(_))) => {
                tracing::warn!("{}: no answer to `{query}`; going on without it", self.role);
                self.unanswered.insert(query.to_owned());
                self.drain_errors().map(|_| None)
            }
            reply => reply.map(Some),
        }
    }

    pub fn optional_number(&mut self, query: Option<&str>) -> Result<Option<f64>> {
        let reply = query
            .map(|query| self.ask_optional(query))
            .transpose()?
            .flatten();
        reply
            .map(|reply| reply::number(&text(&reply)).map_err(|problem| self.error(query, problem)))
            .transpose()
    }

    /// What this many bytes take on the link, beyond what the timeout allows for.
    pub fn transfer_time(&self, bytes: usize) -> Duration {
        // GPIB and a slow network both manage 100 kB/s.
        self.serial
            .map_or(Duration::from_micros(10 * bytes as u64), |serial| {
                serial.time_for(bytes)
            })
    }

    pub fn adopt(&mut self, family: &Arc<Family>) {
        self.pause_after_clear = Time(family.pause_after_clear).duration();
        self.family = Some(family.clone());
    }

    /// Waits until the instrument has finished, which may take `extra` on top of the timeout.
    pub fn complete(&mut self, extra: Duration) -> Result<()> {
        let Some(query) = self
            .family
            .as_ref()
            .and_then(|family| family.completion.clone())
        else {
            return Ok(());
        };
        // Most instruments answer once they have finished. Some answer 0 meanwhile.
        self.poll(&query, extra, |reply| {
            reply::boolean(reply).map_err(|_| reply::unexpected("1, for completion", reply))
        })
    }

    /// Repeats a query until its reply says that the instrument has finished.
    pub fn poll(
        &mut self,
        query: &str,
        extra: Duration,
        is_done: impl Fn(&str) -> Result<bool, Problem>,
    ) -> Result<()> {
        let Context { clock, cancel, .. } = self.context.clone();
        let (began, limit) = (clock.now(), self.timeout + extra);
        while !self.ask_bytes(query, extra, |reply| is_done(&text(reply)))? {
            // The replies that came with this one are of an unfinished operation.
            self.queued = Announced::Nothing;
            let waited = clock.now().saturating_sub(began);
            if waited > limit {
                return Err(self.error(Some(query), Problem::StillBusy(limit)));
            }
            let pause = (waited / 10).clamp(POLL_PAUSES[0], POLL_PAUSES[1]);
            clock
                .wait(pause, &cancel)
                .map_err(|error| self.error(Some(query), error))?;
        }
        Ok(())
    }

    /// Sends a command, waits for it, and checks that it was taken.
    pub fn command(&mut self, command: &str) -> Result<()> {
        self.command_before(command, &[], Duration::ZERO)
    }

    /// Likewise, with the queries that will follow queued, and `extra` time for the command.
    pub fn command_before(
        &mut self,
        command: &str,
        queries: &[Option<&str>],
        extra: Duration,
    ) -> Result<()> {
        self.write(command)?;
        self.queue_after_completion(queries, extra)?;
        self.complete(extra)?;
        self.check_errors(command)
    }

    /// Sends a setting that takes no time, and checks that it was taken. It has to be read back next.
    pub fn set(&mut self, setting: &Setting, command: &str) -> Result<()> {
        self.set_all(&[command], &[&setting.query])
    }

    /// A query of the user's own. When it goes unanswered, the error queue usually says why.
    pub fn raw_query(&mut self, query: &str) -> Result<String> {
        let reply = self.query(query);
        if reply
            .as_ref()
            .err()
            .is_none_or(|error| matches!(error.problem, Problem::Link(LinkError::Timeout(_))))
        {
            let checked = self.check_errors(query);
            if reply.is_ok()
                || checked
                    .as_ref()
                    .is_err_and(|error| matches!(error.problem, Problem::Reported(_)))
            {
                checked?;
            }
        }
        reply
    }
}

fn text(reply: &[u8]) -> String {
    String::from_utf8_lossy(reply)
        .trim_matches(|c: char| c.is_whitespace() || c == '\0')
        .to_owned()
}
