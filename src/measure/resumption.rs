//! Brings the bench back to where a break left it, once the script has caught up.
//!
//! Until then the script's settings are sent as usual, but the bench is held: nothing is switched on.

use parking_lot::MutexGuard;

use super::{Result, Station};
use crate::{
    bench::{KEY, Step},
    run::Event,
    run::live::{Question, Wanted},
    units::Time,
};

/// What was passed over while catching up.
#[derive(Clone, Default)]
pub(super) struct Skipped {
    pub longest_wait: Time,
    pub last_instruction: Option<String>,
}

impl Station {
    pub(super) fn skipped(&self) -> MutexGuard<'_, Skipped> {
        self.skipped.lock()
    }

    /// The outcome of this step before the break, or `None` if it has to be done, with the bench ready for that.
    pub(super) fn recall<T>(
        &self,
        what: &str,
        pick: impl FnOnce(&Event) -> Option<T>,
    ) -> Result<Option<T>> {
        self.release()?;
        match self.recorded_steps() {
            Some(recording) => self.play(recording, what, pick).map(Some),
            None => Ok(self.run.recall(what, pick)?),
        }
    }

    /// Whether measurements come from a journal, and not from the bench.
    pub(super) fn is_recalling(&self) -> bool {
        self.run.is_catching_up() || self.recorded_steps().is_some()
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
                &Question::new(
                    &format!("To restore the set-up: {instruction}"),
                    Wanted::Done,
                ),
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
        actions.sort_by_key(|task| task.name == KEY);
        self.bench.require_rest();
        let is_keyed = self.bench.is_in_effect(KEY)
            || self.bench.source("carrier").is_ok_and(|drive| drive.is_on);
        if is_keyed {
            self.cool_down(Time(0.0))?;
        }
        for task in &actions {
            match &task.step {
                Step::Ask(instruction) => confirm(instruction, Some(&task.name))?,
                Step::Send { .. } if task.name == KEY => self.bench.perform(task)?,
                Step::Drive { on: true } => self.bench.release_sources(true)?,
                _ => {}
            }
            if task.name == KEY {
                self.bench.note_keyed(true);
            }
            self.pause(task.settle)?;
        }
        self.bench.release_sources(false)?;
        // It may have been the warm-up.
        self.let_pass(skipped.longest_wait)
    }
}
