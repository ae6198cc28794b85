//! The safe state: every generator off, then the transmitter.

use std::{sync::atomic::Ordering, thread};

use serde::{Deserialize, Serialize};

use super::{Bench, BenchError, Driver, Result, Step};
use crate::instruments::Session;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SafeState {
    /// Each output that could not be confirmed off, with the reason.
    pub unconfirmed: Vec<String>,
    /// What the operator must do by hand.
    pub manual: Option<String>,
}

impl Bench {
    /// From now on nothing can be switched on.
    pub fn lock_out(&self) {
        self.locked_out.store(true, Ordering::SeqCst);
    }

    pub fn is_locked_out(&self) -> bool {
        self.locked_out.load(Ordering::SeqCst)
    }

    /// Works from any thread and at any moment, cancelled or not, and goes on past any failure.
    pub fn make_safe(&self) -> SafeState {
        self.lock_out();
        // Each on its own thread, so that a dead generator does not keep a live one waiting.
        let mut unconfirmed: Vec<String> = thread::scope(|scope| {
            let spawn = |role| (role, thread::Builder::new().spawn_scoped(scope, move || self.silence(role)));
            let threads: Vec<_> = self.file.generators().map(|(role, _)| spawn(role)).collect();
            let outcomes = threads.into_iter().map(|(role, thread)| match thread.map(thread::ScopedJoinHandle::join) {
                Ok(Ok(outcome)) => outcome,
                _ => self.silence(role),
            });
            outcomes.filter_map(Result::err).map(|error| error.to_string()).collect()
        });
        let mut manual = None;
        let declared = self.file.transmitter().is_ok()
            || self.file.keys.actions.keys().any(|name| name.starts_with("transmitter_"));
        match self.file.step("transmitter_off").map(|(step, _)| step) {
            Ok(Step::Send { role, commands }) => {
                if let Err(error) = self.send_urgently(&role, &commands) {
                    unconfirmed.push(format!("transmitter_off, by {error}"));
                }
            }
            Ok(Step::Ask(prompt)) if declared => manual = Some(prompt),
            _ => {}
        }
        SafeState { unconfirmed, manual }
    }

    fn silence(&self, role: &str) -> Result<()> {
        match self.slot(role)?.as_mut() {
            Some(Driver::Source(source)) => Ok(source.generator.switch_off_urgently()?),
            // It was never identified, but every family takes this command.
            Some(unknown) => match unknown
                .session()
                .urgently(|session| session.write(":OUTP OFF").and_then(|()| session.query(":OUTP?")))?
            {
                reply if ["0", "+0", "OFF"].contains(&reply.as_str()) => Ok(()),
                reply => Err(BenchError::Setting(format!("{role}: its output reads back as {reply:?}"))),
            },
            None => Err(BenchError::NotConnected(role.into())),
        }
    }

    fn send_urgently(&self, role: &str, commands: &[String]) -> Result<()> {
        let mut slot = self.slot(role)?;
        let session = slot.as_mut().ok_or_else(|| BenchError::NotConnected(role.into()))?.session();
        if let Some(family) = self.file.entry(role)?.driver.as_ref().and_then(|name| self.file.families.named(name)) {
            session.adopt(family);
        }
        let attempt = |session: &mut Session| {
            commands.iter().for_each(|command| session.write_behind_pending(command));
            // Every command is tried, whatever became of the one before.
            let outcomes: Vec<_> = commands.iter().map(|command| session.command(command)).collect();
            outcomes.into_iter().collect::<Result<(), _>>()
        };
        Ok(session.urgently(|session| session.persist(attempt, |()| true))?)
    }
}
