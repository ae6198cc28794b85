//! A conversation with one instrument, which keeps each reply with its own query.

pub mod joined;

use std::{
    collections::HashSet,
    sync::Arc,
    time::{Duration, Instant},
};

use self::joined::Announced;
use super::{Family, Identity, InstrumentError, Problem, Result, reply};
use crate::link::{
    Cancel, Clock, Connector, Flow, Link, LinkError, POLL, Replay, SerialSettings, Traffic, Wait,
};

/// For a query that some models of a family may not know, and so never answer.
const OPTIONAL_TIMEOUT: Duration = Duration::from_secs(2);
const RECONNECT_PATIENCE: Duration = Duration::from_secs(1);
const QUIET: Duration = Duration::from_millis(200);
/// An error queue longer than this is not being emptied by reading it.
const MAX_ERRORS: usize = 100;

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
    announced: Announced,
    display_is_off: bool,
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
            announced: Announced::Nothing,
            display_is_off: false,
        }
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
    pub fn persist<T>(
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
                        && began.elapsed() < RECONNECT_PATIENCE
                        && wait.remaining().is_ok() =>
                {
                    std::thread::sleep(POLL)
                }
                outcome => return outcome.and_then(|link| self.resynchronize(link, &wait)),
            }
        }
    }

    /// A serial line is the same line when it is opened again, and a late reply would still come
    /// down it. Replies come in order, so all up to the instrument's identity are dropped.
    fn resynchronize(
        &self,
        mut link: Box<dyn Link>,
        wait: &Wait,
    ) -> Result<Box<dyn Link>, LinkError> {
        if let (Some(_), Some(identity), None) = (self.serial, &self.identity, &self.context.replay)
        {
            self.context
                .traffic
                .record(&self.role, Flow::Sent, b"*IDN?", true);
            link.send(b"*IDN?")?;
            while !text(&link.receive(wait)?).ends_with(identity) {
                wait.remaining()?;
            }
            // That may have answered an earlier attempt.
            while link
                .receive(&Wait::new(QUIET, &self.context.cancel))
                .is_ok()
            {
                wait.remaining()?;
            }
        }
        Ok(link)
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
            self.announced = Announced::Nothing;
        } else if let Some(reply) = self.announced_reply(message)? {
            return Ok(reply);
        }
        let outcome = self
            .send(message)
            .and_then(|()| reply_within.map_or(Ok(Vec::new()), |limit| self.receive(limit)));
        outcome.map_err(|error| self.failure(message, error))
    }

    fn failure(&self, message: &str, error: LinkError) -> Box<InstrumentError> {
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

    fn send(&mut self, message: &str) -> Result<(), LinkError> {
        // Many instruments serve one connection at a time, so the old one is closed first.
        let link = match self.link.take().filter(|_| !self.stale) {
            Some(link) => link,
            None => self.connect()?,
        };
        (self.was_reached, self.stale) = (true, true);
        self.context
            .traffic
            .record(&self.role, Flow::Sent, message.as_bytes(), self.is_urgent);
        self.link.insert(link).send(message.as_bytes())?;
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
        self.stale = false;
        Ok(reply)
    }

    pub fn write(&mut self, command: &str) -> Result<()> {
        self.exchange(command, None).map(drop)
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
            (self.stale, self.announced) = (true, Announced::Nothing);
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

    /// The least and the most of a setting, where the instrument tells them.
    pub fn range(&mut self, command: &str) -> Result<Option<[f64; 2]>> {
        if !self
            .family
            .as_ref()
            .is_some_and(|family| family.tells_ranges)
        {
            return Ok(None);
        }
        let Some(least) = self.optional_number(Some(&format!("{command}? MIN")))? else {
            return Ok(None);
        };
        Ok(self
            .optional_number(Some(&format!("{command}? MAX")))?
            .map(|most| [least, most]))
    }

    /// What this many bytes take on the link, beyond what the timeout allows for.
    pub fn transfer_time(&self, bytes: usize) -> Duration {
        // GPIB and a slow network both manage 100 kB/s.
        self.serial
            .map_or(Duration::from_micros(10 * bytes as u64), |serial| {
                serial.time_for(bytes)
            })
    }

    pub fn identify(&mut self) -> Result<Identity> {
        let reply = self.query("*IDN?")?;
        // What lacks the commas may be a reply that another process left behind.
        self.identity = self
            .identity
            .take()
            .or_else(|| reply.contains(',').then(|| reply.clone()));
        Ok(Identity::parse(&reply))
    }

    pub fn adopt(&mut self, family: &Arc<Family>) {
        self.family = Some(family.clone());
    }

    /// Empties the error queue, and returns what was in it.
    pub fn drain_errors(&mut self) -> Result<Vec<String>> {
        let Some(query) = self
            .family
            .as_ref()
            .and_then(|family| family.errors.clone())
        else {
            return Ok(Vec::new());
        };
        let mut errors = Vec::new();
        while errors.len() < MAX_ERRORS {
            match self.ask(&query, |entry| {
                Ok((!reply::is_no_error(entry)?).then(|| entry.to_owned()))
            })? {
                Some(entry) => errors.push(entry),
                None => break,
            }
        }
        Ok(errors)
    }

    /// Fails if the error queue holds anything. `after` is what the errors are blamed on.
    pub fn check_errors(&mut self, after: &str) -> Result<()> {
        let mut errors = self.drain_errors()?;
        errors.dedup();
        if errors.is_empty() {
            Ok(())
        } else {
            Err(self.error(Some(after), Problem::Reported(errors.join("; "))))
        }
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
        self.ask_bytes(&query, extra, |reply| match reply::boolean(&text(reply)) {
            Ok(true) => Ok(()),
            _ => Err(reply::unexpected("1, for completion", &text(reply))),
        })
    }

    /// Sends a command, waits for it, and checks that it was taken.
    pub fn command(&mut self, command: &str) -> Result<()> {
        self.command_before(command, &[], Duration::ZERO)
    }

    /// Likewise, with the queries that will follow announced, and `extra` time for the command.
    pub fn command_before(
        &mut self,
        command: &str,
        queries: &[Option<&str>],
        extra: Duration,
    ) -> Result<()> {
        self.write(command)?;
        self.announce_after_completion(queries, extra)?;
        self.complete(extra)?;
        self.check_errors(command)
    }

    /// Sends a setting that takes no time, and checks that it was taken. It has to be read back next.
    pub fn set(&mut self, setting: &str, value: &str) -> Result<()> {
        self.set_all(&[format!("{setting} {value}")], &[format!("{setting}?")])
    }

    /// Announces the query for completion, these, and the one for errors.
    pub fn announce_after_completion(
        &mut self,
        queries: &[Option<&str>],
        extra: Duration,
    ) -> Result<()> {
        let Some(family) = self.family.clone() else {
            return Ok(());
        };
        self.announce(
            &[
                &[family.completion.as_deref()],
                queries,
                &[family.errors.as_deref()],
            ]
            .concat(),
            extra,
        )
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

    /// Brings the instrument to the family's known state. `extra` is the bench file's own set-up.
    pub fn set_up(&mut self, extra: &[String]) -> Result<()> {
        for error in self.drain_errors()? {
            tracing::warn!(
                "{}: its error queue held {error} from before this run",
                self.role
            );
        }
        let Some(family) = self.family.clone() else {
            return Ok(());
        };
        self.try_joining()?;
        for command in &family.setup {
            // A reset or a change of mode can take many seconds.
            self.command_before(command, &[], 2 * self.timeout)?;
        }
        for command in &family.optional_setup {
            self.try_command(command)?;
        }
        if let Some(display) = &family.display {
            self.display_is_off = self.try_command(&display.off)?;
        }
        extra.iter().try_for_each(|command| self.command(command))
    }

    /// For a command that some models lack. Returns whether this one took it.
    fn try_command(&mut self, command: &str) -> Result<bool> {
        self.write(command)?;
        let errors = self.drain_errors()?;
        errors.iter().for_each(|error| {
            tracing::debug!("{}: `{command}` does not apply: {error}", self.role)
        });
        Ok(errors.is_empty())
    }

    /// At the end of a run, and only over a link that works: nothing waits for this.
    pub fn restore_display(&mut self) {
        let family = self
            .family
            .clone()
            .filter(|_| std::mem::take(&mut self.display_is_off) && !self.stale);
        if let Some(display) = family.as_ref().and_then(|family| family.display.as_ref()) {
            let _ = self.urgently(|session| session.write(&display.on));
        }
    }
}

fn text(reply: &[u8]) -> String {
    String::from_utf8_lossy(reply)
        .trim_matches(|c: char| c.is_whitespace() || c == '\0')
        .to_owned()
}
