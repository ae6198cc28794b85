//! The safe state: every generator off, then the transmitter.

use std::{
    sync::{RwLock, atomic::Ordering, mpsc},
    thread,
    time::Duration,
};

use serde::{Deserialize, Serialize};

use super::{Bench, BenchError, Driver, Keying, Result, Step, UNKEY};
use crate::{
    instruments::{Session, boolean},
    link::USUAL_REPLY_GAP,
};

/// How long the transmitter stays on for a generator that does not confirm.
const HEAD_START: Duration = Duration::from_millis(400);

/// Nearly every family takes this command.
const USUAL_OFF: &str = ":OUTP OFF";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SafeState {
    /// Each output that could not be confirmed off, with the reason.
    pub unconfirmed: Vec<String>,
    /// What the operator must do by hand.
    pub manual: Option<String>,
}

/// What may be giving RF.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RfState {
    /// The transmitter, and the generators by their roles.
    pub on: Vec<String>,
    /// rimlab has not switched it off, or someone may have switched it on since.
    pub transmitter_may_be_on: bool,
}

impl Bench {
    pub(super) fn note_output(&self, role: &str, is_on: bool) {
        let mut outputs = self.outputs_on.lock();
        if !is_on {
            outputs.shift_remove(role);
        } else if !outputs.contains(role) {
            outputs.insert(role.to_owned());
        }
    }

    /// It waits for no instrument.
    pub fn rf_state(&self) -> RfState {
        let keying = self.keying();
        let has_own_exciter = self.carrier().is_some() && !self.file.is_keyed_by_drive();
        let transmitter = (keying == Keying::On).then(|| "transmitter".to_owned());
        RfState {
            on: transmitter
                .into_iter()
                .chain(self.outputs_on.lock().clone())
                .collect(),
            transmitter_may_be_on: keying == Keying::Unknown && has_own_exciter,
        }
    }

    /// From now on nothing can be switched on.
    pub fn lock_out(&self) {
        self.locked_out.store(true, Ordering::SeqCst);
    }

    pub fn is_locked_out(&self) -> bool {
        self.locked_out.load(Ordering::SeqCst)
    }

    /// For a bench that another process was using, whose instruments may take a moment to notice that it has gone.
    pub fn take_over(&self) {
        for mut slot in self
            .file
            .entries()
            .filter_map(|(role, _)| self.slot(role).ok())
        {
            slot.iter_mut()
                .for_each(|driver| driver.session().was_reached = true);
        }
    }

    /// Works from any thread and at any moment, cancelled or not, and goes on past any failure.
    pub fn make_safe(&self) -> SafeState {
        self.lock_out();
        self.switch_rf_off()
    }

    /// The safe state, but RF may be switched on again afterwards.
    pub fn switch_rf_off(&self) -> SafeState {
        if self.context.replay.is_some() {
            self.note_keyed(false);
            return SafeState::default();
        }
        // On a shared bus, waiting for a dead instrument's reply holds up all the others. So there
        // every command goes out first, and this gate opens for the confirmations only then.
        let gate = RwLock::new(());
        // Each on its own thread, so that a dead generator does not keep a live one waiting.
        thread::scope(|scope| {
            let closed = gate.write();
            let (busy, all_done) = mpsc::channel::<()>();
            let spawn = |role| {
                let busy = busy.clone();
                let gate = &gate;
                let switch_off = move || {
                    if !self.is_on_shared_bus(role) {
                        let outcome = self.switch_off_urgently(role);
                        drop(busy);
                        return outcome;
                    }
                    self.post(role, &[self.off_command(role)]);
                    drop(busy);
                    drop(gate.read());
                    self.switch_off_urgently(role)
                };
                (role, thread::Builder::new().spawn_scoped(scope, switch_off))
            };
            let threads: Vec<_> = self
                .file
                .generators()
                .map(|(role, _)| spawn(role))
                .collect();
            drop(busy);
            let _ = all_done.recv_timeout(HEAD_START);
            if let Ok((Step::Send { role, commands }, _)) = self.file.step(UNKEY)
                && self.is_on_shared_bus(&role)
            {
                self.post(&role, &commands);
            }
            drop(closed);
            let mut state = self.stop_transmitter();
            let mut generators_unconfirmed = Vec::new();
            for (role, thread) in threads {
                // If its thread could not start or has panicked, this one does the work.
                let outcome = match thread.map(thread::ScopedJoinHandle::join) {
                    Ok(Ok(outcome)) => outcome,
                    _ => self.switch_off_urgently(role),
                };
                if let Err(error) = outcome {
                    generators_unconfirmed.push(error.to_string());
                }
            }
            state.unconfirmed.splice(..0, generators_unconfirmed);
            if state.unconfirmed.is_empty() {
                self.note_keyed(false);
            }
            state
        })
    }

    fn is_on_shared_bus(&self, role: &str) -> bool {
        self.file
            .entry(role)
            .is_ok_and(|entry| entry.address.resource.is_on_shared_bus())
    }

    fn off_command(&self, role: &str) -> String {
        let known = self
            .slot(role)
            .ok()
            .and_then(|mut slot| slot.as_mut()?.session().family.clone());
        let family = known.as_ref().or(self.file.family_of(role));
        let commands = family.and_then(|family| family.generator.as_ref());
        commands.map_or_else(|| USUAL_OFF.into(), |commands| commands.switch(false))
    }

    /// Sends commands and waits for no reply. They are sent again and confirmed later.
    fn post(&self, role: &str, commands: &[String]) {
        if let Some(driver) = self.slot(role).ok().as_deref_mut().and_then(Option::as_mut) {
            let write_all = |session: &mut Session| {
                commands
                    .iter()
                    .try_for_each(|command| session.write(command))
            };
            let _ = driver.session().urgently(write_all);
        }
    }

    fn stop_transmitter(&self) -> SafeState {
        let declared = self.file.transmitter().is_ok()
            || self
                .file
                .keys
                .actions
                .keys()
                .any(|name| name.starts_with("transmitter_"));
        let mut state = SafeState::default();
        match self.file.step(UNKEY).map(|(step, _)| step) {
            Ok(Step::Send { role, commands }) => {
                let failure = self.send_urgently(&role, &commands).err();
                state
                    .unconfirmed
                    .extend(failure.map(|error| format!("transmitter_off, by {error}")));
            }
            Ok(Step::Ask(prompt)) if declared => state.manual = Some(prompt),
            _ => {}
        }
        state
    }

    /// Once the bench is safe, the instruments get their screens and their self-alignment back.
    pub fn resume_suspended(&self) {
        for mut slot in self
            .file
            .entries()
            .filter_map(|(role, _)| self.slot(role).ok())
            .filter(|_| self.context.replay.is_none())
        {
            slot.iter_mut()
                .for_each(|driver| driver.session().resume_suspended());
        }
    }

    fn switch_off_urgently(&self, role: &str) -> Result<()> {
        match self.slot(role)?.as_mut() {
            Some(Driver::Source(source)) => {
                source.generator.switch_off_urgently()?;
                self.note_output(role, false);
                Ok(())
            }
            Some(unknown) => {
                let named = self.file.family_of(role);
                let attempt = |session: &mut Session| {
                    // It was never identified, so the usual command goes first.
                    session.write(USUAL_OFF)?;
                    let family = match named {
                        Some(family) => Some(family),
                        None => self.file.families.of(&session.identify()?),
                    };
                    let Some(commands) = family.and_then(|family| family.generator.as_ref()) else {
                        return session.ask(":OUTP?", boolean);
                    };
                    session.write(&commands.switch(false))?;
                    session.ask(&commands.output.query, boolean)
                };
                let until_off =
                    |session: &mut Session| session.retry_until(attempt, |is_on| !is_on);
                if unknown.session().urgently(until_off)? {
                    return Err(BenchError::StillOn(role.into()));
                }
                Ok(())
            }
            None => Err(BenchError::NotConnected(role.into())),
        }
    }

    fn send_urgently(&self, role: &str, commands: &[String]) -> Result<()> {
        let mut slot = self.slot(role)?;
        let session = slot
            .as_mut()
            .ok_or_else(|| BenchError::NotConnected(role.into()))?
            .session();
        if let Some(family) = self
            .file
            .family_of(role)
            .filter(|_| session.family.is_none())
        {
            session.adopt(family);
        }
        let attempt = |session: &mut Session| {
            commands
                .iter()
                .for_each(|command| session.write_behind_pending(command));
            if session.may_answer_late() {
                // This round uses up the late answer. Only the next one is believed.
                commands
                    .iter()
                    .for_each(|command| drop(session.write(command)));
                thread::sleep(USUAL_REPLY_GAP);
            }
            // Every command is tried, whatever became of the one before.
            let outcomes: Vec<_> = commands
                .iter()
                .map(|command| session.command(command))
                .collect();
            outcomes.into_iter().collect::<Result<(), _>>()
        };
        Ok(session.urgently(|session| session.retry_until(attempt, |()| true))?)
    }
}
