//! After a link has failed: the instrument is identified again, its settings are restored, and the step is repeated.

use std::{collections::HashMap, time::Duration};

use indexmap::{IndexMap, IndexSet};
use parking_lot::MutexGuard;

use super::{Bench, BenchError, Driver, KEY, Result, SourceState, Step, Task};
use crate::instruments::Identity;

const RETRIES: u8 = 2;
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LATER_PAUSE: Duration = Duration::from_secs(2);

/// What it takes to bring an instrument back.
#[derive(Default)]
pub(super) struct RestoreState {
    pub identities: HashMap<String, Identity>,
    /// A script's own commands to analyzers and generators, with their roles, each at its last use.
    pub raw: IndexSet<(String, String)>,
    /// The actions that nothing has undone, in order.
    pub actions: Vec<Task>,
    /// Roles whose settings may be lost.
    pub unsettled: IndexSet<String>,
    /// What each modulated generator plays.
    pub playing: IndexMap<String, crate::instruments::Playback>,
    /// Each generator's highest level while on, at the unit's port and at its connector.
    pub highest: IndexMap<String, [f64; 2]>,
    /// The generators that were switched on, and not off since.
    pub switched_on: IndexSet<String>,
    is_retrying: bool,
    failures: usize,
}

impl Bench {
    pub(super) fn restore_state(&self) -> MutexGuard<'_, RestoreState> {
        self.restore_state.lock()
    }

    /// Does a step that uses these roles, repeating all of it if a link fails. Steps inside it are not repeated alone.
    pub fn with_retries<T>(&self, roles: &[&str], step: impl Fn() -> Result<T>) -> Result<T> {
        self.repeat(roles, None, step)
    }

    /// How often a link has failed in this run.
    pub fn link_failures(&self) -> usize {
        self.restore_state().failures
    }

    /// For switching a generator off: nothing is restored before the first attempt, and its output never is.
    pub(super) fn with_retries_while_off(
        &self,
        output: &str,
        step: impl Fn() -> Result<()>,
    ) -> Result<()> {
        self.repeat(&[], Some(output), step)
    }

    fn repeat<T>(
        &self,
        roles: &[&str],
        off: Option<&str>,
        step: impl Fn() -> Result<T>,
    ) -> Result<T> {
        if self.is_locked_out() || std::mem::replace(&mut self.restore_state().is_retrying, true) {
            return step();
        }
        let state = |role| {
            self.source(role).ok().map(|state| SourceState {
                is_on: state.is_on && off != Some(role),
                ..state
            })
        };
        let before: HashMap<&str, SourceState> = self
            .file
            .generators()
            .filter_map(|(role, _)| Some((role, state(role)?)))
            .collect();
        let mut roles: Vec<String> = roles.iter().map(|&role| role.to_owned()).collect();
        let mut retried = 0;
        let outcome = loop {
            let restored = roles
                .iter()
                .try_for_each(|role| self.restore(role, before.get(role.as_str())));
            let error = match restored.and_then(|()| step()) {
                Err(BenchError::Instrument(error)) if error.is_transient() => error,
                outcome => break outcome,
            };
            self.restore_state().unsettled.insert(error.role.clone());
            self.restore_state().failures += 1;
            let retries = self
                .file
                .entry(&error.role)
                .ok()
                .and_then(|entry| entry.retries)
                .unwrap_or(RETRIES);
            if retried >= retries || self.is_locked_out() || self.context.cancel.is_set() {
                break Err(error.into());
            }
            retried += 1;
            tracing::warn!(
                "{error}; restoring it and repeating the step (retry {retried} of {retries})"
            );
            let pause = if retried == 1 {
                FIRST_PAUSE
            } else {
                LATER_PAUSE
            };
            if self
                .context
                .clock
                .wait(pause, &self.context.cancel)
                .is_err()
            {
                break Err(error.into());
            }
            roles.push(error.role);
        };
        self.restore_state().is_retrying = false;
        outcome
    }

    /// The instrument may have been switched off and on, so nothing about it is taken for granted.
    fn restore(&self, role: &str, source: Option<&SourceState>) -> Result<()> {
        if !self.restore_state().unsettled.contains(role) {
            return Ok(());
        }
        let before = self.restore_state().identities.get(role).cloned();
        if let (Some(before), Some(driver)) = (before, self.slot(role)?.as_mut()) {
            let now = driver.session().identify()?;
            if now != before {
                return Err(BenchError::Replaced {
                    role: role.into(),
                    before: before.in_full(),
                    now: now.in_full(),
                });
            }
        }
        // A general device may be holding the transmitter on, so it is not set up again.
        if !matches!(*self.slot(role)?, Some(Driver::Device(_))) {
            self.set_up(role)?;
        }
        let (raw, actions) = {
            let memory = self.restore_state();
            (memory.raw.clone(), memory.actions.clone())
        };
        raw.iter()
            .filter(|(to, _)| to == role)
            .try_for_each(|(_, command)| self.send(role, command, false).map(drop))?;
        for Task { name, step, settle } in &actions {
            if let Step::Send { role: to, commands } = step
                && to == role
                && !self.holds_back(name)
            {
                if name == KEY {
                    self.note_keyed(true);
                }
                commands
                    .iter()
                    .try_for_each(|command| self.send(role, command, false).map(drop))?;
                // A cancel is noticed by the next command.
                let _ = self
                    .context
                    .clock
                    .wait(settle.duration(), &self.context.cancel);
            }
        }
        source.map_or(Ok(()), |&state| self.restore_source(role, state))?;
        self.restore_state().unsettled.shift_remove(role);
        Ok(())
    }
}
