//! Brings the bench back to where a break left it, once the script has caught up.
//!
//! Until then the script's settings are sent as usual, but the bench is held: nothing is switched on.

use std::sync::{MutexGuard, PoisonError};

use super::{Result, Station};
use crate::{bench::Step, run::Event, units::Time};

/// What was passed over while catching up.
#[derive(Clone, Default)]
pub(super) struct Skipped {
    pub longest_wait: Time,
    pub last_instruction: Option<String>,
}

impl Station {
    pub(super) fn skipped(&self) -> MutexGuard<'_, Skipped> {
        self.skipped.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The outcome of this step before the break, or `None` if it has to be done, with the bench ready for that.
    pub(super) fn recall<T>(
        &self,
        what: &str,
        pick: impl FnOnce(&Event) -> Option<T>,
    ) -> Result<Option<T>> {
        self.release()?;
        Ok(self.run.recall(what, pick)?)
    }

    pub(super) fn release(&self) -> Result<()> {
        if !self.bench.is_held() || self.run.is_catching_up() || self.bench.is_locked_out() {
            return Ok(());
        }
        tracing::info!("Restoring the bench");
        self.bench.hold(false);
        // A script that caught an error here must not measure on half a bench.
        self.restore().inspect_err(|_| self.bench.hold(true))
    }

    fn restore(&self) -> Result<()> {
        let skipped = self.skipped().clone();
        let confirm = |instruction: &str, action| -> Result<()> {
            self.answer(
                &format!("To restore the set-up: {instruction}\nPress Enter when it is so: "),
                instruction,
                action,
            )?;
            tracing::info!("the operator has restored: {instruction}");
            Ok(())
        };
        if let Some(instruction) = &skipped.last_instruction {
            confirm(instruction, None)?;
        }
        // Whatever protects the instruments is put in place before any RF.
        let mut actions = self.bench.actions_in_effect();
        actions.sort_by_key(|name| name == "transmitter_on");
        for name in &actions {
            let (step, settle) = self.bench.file.step(name)?;
            match &step {
                Step::Ask(instruction) => confirm(instruction, Some(name))?,
                Step::Send { .. } if name == "transmitter_on" => self.bench.perform(name, &step)?,
                Step::Drive { on: true } => self.bench.release_sources(true)?,
                _ => {}
            }
            self.pause(settle)?;
        }
        self.bench.release_sources(false)?;
        // It may have been the warm-up.
        self.pause(skipped.longest_wait)
    }
}
