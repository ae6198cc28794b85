//! Keeps the transmitter within the bench file's `max_key_down` and `rest`.
//!
//! Rests are planned between measurements. If the script stands still, as at a prompt, another
//! thread forces one. If the whole process stands still, the guardian switches RF off.

use std::time::Duration;

use parking_lot::MutexGuard;

use super::{MeasureError, Result, Station};
use crate::{
    bench::{KEY, Keying, Step, UNKEY, is_drive},
    diagnostic::Diagnostic,
    link::Clock,
    run::{
        Event, Monitoring,
        live::{Question, Wanted},
    },
    units::Time,
};

/// Measurements end by this share of `max_key_down`. The monitor's last look comes after them.
const PLANNED_SHARE: f64 = 0.8;
/// At this share a rest is forced.
const FORCED_SHARE: f64 = 0.9;
/// A measurement may take this many times its sweep time, and this many seconds for its messages.
const SWEEP_FACTOR: f64 = 1.1;
const LONGEST_MESSAGES_S: f64 = 0.05;
/// The longest time that a carrier takes to go after unkeying, in seconds.
const DECAY_S: f64 = 2.0;

/// Why RF goes off for a while.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reason {
    DutyCycle,
    Pause,
}

/// What was switched off for a rest, and has to go on again.
#[derive(Clone)]
pub(super) struct Rest {
    reason: Reason,
    generators: Vec<String>,
    /// Whether the action `transmitter_on` is due. An amplifier is keyed by its generators.
    needs_keying: bool,
}

impl Station {
    fn forced_rest(&self) -> MutexGuard<'_, Option<Rest>> {
        self.forced_rest.lock()
    }

    pub(super) fn is_forced_to_rest(&self) -> bool {
        self.forced_rest().is_some()
    }

    /// The seconds until the key-down time reaches this share of its limit. `None` without a limit.
    fn seconds_until(&self, share: f64) -> Option<f64> {
        let duty = self
            .bench
            .file
            .duty_cycle()
            .filter(|_| self.recording.is_none())?;
        let used = self
            .bench
            .key_down()
            .used(self.bench.context.clock.now(), duty.rest);
        Some(share * duty.max_key_down.as_secs_f64() - used.as_secs_f64())
    }

    /// Likewise, but only while the transmitter is keyed.
    fn keyed_seconds_until(&self, share: f64) -> Option<f64> {
        self.seconds_until(share)
            .filter(|_| self.bench.key_down().is_running() && !self.bench.is_locked_out())
    }

    pub(super) fn seconds_until_forced_rest(&self) -> Option<f64> {
        self.keyed_seconds_until(FORCED_SHARE)
    }

    /// The longest sweep that fits into one key-down period, in seconds.
    fn room_s(&self) -> f64 {
        let settle = self
            .bench
            .file
            .step(KEY)
            .map_or(0.0, |(_, settle)| settle.0);
        self.bench.file.duty_cycle().map_or(f64::INFINITY, |duty| {
            (PLANNED_SHARE * duty.max_key_down.as_secs_f64() - settle - LONGEST_MESSAGES_S)
                / SWEEP_FACTOR
        })
    }

    /// For work that is free to choose how long it takes at a time, in seconds.
    pub(super) fn longest_sweep_s(&self) -> f64 {
        (self.room_s() / 3.0).max(LONGEST_MESSAGES_S)
    }

    fn needs_rest_before(&self, seconds: f64) -> bool {
        self.keyed_seconds_until(PLANNED_SHARE)
            .is_some_and(|left| left < SWEEP_FACTOR * seconds + LONGEST_MESSAGES_S)
    }

    /// Rests first, if a measurement of this many seconds would not end within the key-down time.
    pub(super) fn make_room(&self, seconds: f64) -> Result<()> {
        self.end_forced_rest()?;
        // A raw command takes no time here, and may be one of several that make a reading.
        if seconds > 0.0 {
            self.pause_if_wanted()?;
        }
        if !self.needs_rest_before(seconds) {
            return Ok(());
        }
        if let Some(duty) = self
            .bench
            .file
            .duty_cycle()
            .filter(|_| seconds > self.room_s())
        {
            let limit = Time(duty.max_key_down.as_secs_f64());
            let error = Diagnostic::new(format!(
                "this measurement takes {}, which with a safety margin does not fit into the transmitter's max_key_down of {limit}",
                Time(seconds).roughly()
            ));
            return Err(MeasureError::Refused(
                error
                    .note(format!(
                        "a sweep may take up to {}, after any `settle` of transmitter_on",
                        Time(self.room_s().max(0.0)).roughly()
                    ))
                    .help("use fewer averages, a wider RBW or VBW, or several narrower spans"),
            ));
        }
        self.rest_with_confirmation(Reason::DutyCycle)
    }

    pub(super) fn rest_with_confirmation(&self, reason: Reason) -> Result<()> {
        self.confirm_carrier()?;
        self.rest(reason)?;
        self.confirm_carrier()
    }

    /// For the monitor's own sweeps.
    pub(super) fn rest_if_needed(&self, seconds: f64) -> Result<()> {
        if self.needs_rest_before(seconds) {
            self.rest(Reason::DutyCycle)
        } else {
            Ok(())
        }
    }

    fn what_is_on(&self, reason: Reason) -> Rest {
        // A transmitter that the script has not keyed may be on all the same.
        let is_keyed = self.bench.keying() == Keying::On
            || self.bench.keying() == Keying::Unknown && self.sees_carrier();
        Rest {
            reason,
            generators: self.bench.generators_switched_on(),
            needs_keying: is_keyed && !self.bench.file.is_keyed_by_drive(),
        }
    }

    fn rest(&self, reason: Reason) -> Result<()> {
        let rest = self.what_is_on(reason);
        if !rest.generators.is_empty() {
            // Switching a generator on again may reset a trip, which has to be seen first.
            self.bench
                .with_retries(&[], || self.bench.confirm_sources(None))?;
        }
        *self.forced_rest() = Some(rest.clone());
        rest.generators
            .iter()
            .rev()
            .try_for_each(|role| self.bench.switch(role, false))?;
        self.finish_rest(&rest)
    }

    /// The operator's part in a rest is not the script's, so it is not journalled as a step.
    fn key_for_rest(&self, action: &str, reason: Reason) -> Result<()> {
        let task = self.bench.file.task(action, None)?;
        self.bench.perform(&task)?;
        if let Step::Ask(instruction) = &task.step {
            let text = match reason {
                Reason::DutyCycle => format!("To keep to its duty cycle: {instruction}"),
                Reason::Pause => format!("For the pause: {instruction}"),
            };
            self.answer(&Question::new(&text, Wanted::Done), Some(action))?;
            self.bench.note_keyed(action == KEY);
        }
        self.pause(task.settle)
    }

    fn finish_rest(&self, rest: &Rest) -> Result<()> {
        if rest.needs_keying {
            self.key_for_rest(UNKEY, rest.reason)?;
        }
        match rest.reason {
            Reason::DutyCycle => self.rest_for_duty_cycle()?,
            Reason::Pause => self.rest_for_operator(rest)?,
        }
        // An operator who has asked for a pause during a rest takes RF to stay off.
        if self.pausing.is_wanted() {
            self.wait_for_operator(rest.needs_keying)?;
        }
        if rest.needs_keying {
            self.key_for_rest(KEY, rest.reason)?;
        }
        rest.generators
            .iter()
            .try_for_each(|role| self.bench.switch(role, true))?;
        *self.forced_rest() = None;
        Ok(())
    }

    fn rest_for_duty_cycle(&self) -> Result<()> {
        self.run.log(Event::Monitor(Monitoring::Rest))?;
        // The carrier gets a moment to die away.
        let duty = self.bench.file.duty_cycle();
        self.pause(Time(
            duty.map_or(0.0, |duty| duty.rest.as_secs_f64())
                .min(DECAY_S),
        ))?;
        self.confirm_unkeyed()?;
        self.wait_out_rest()
    }

    fn rest_for_operator(&self, rest: &Rest) -> Result<()> {
        let was_keyed = rest.needs_keying
            || rest
                .generators
                .iter()
                .any(|role| self.bench.keys_transmitter(role));
        // The operator is waiting, so the carrier gets its time to die away only if it needs it.
        if was_keyed && self.confirm_unkeyed().is_err() {
            self.pause(Time(DECAY_S))?;
            self.confirm_unkeyed()?;
        }
        self.wait_for_operator(was_keyed)?;
        let is_spent = self
            .seconds_until(PLANNED_SHARE)
            .is_some_and(|left| left < DECAY_S);
        if is_spent {
            self.wait_out_rest()
        } else {
            Ok(())
        }
    }

    fn wait_out_rest(&self) -> Result<()> {
        let Some(duty) = self.bench.file.duty_cycle() else {
            return Ok(());
        };
        let left = self
            .bench
            .key_down()
            .rest_left(self.bench.context.clock.now(), duty.rest);
        if !left.is_zero() && matches!(self.bench.context.clock, Clock::Real(_)) {
            tracing::info!(
                "The transmitter rests for {}",
                Time(left.as_secs_f64()).roughly()
            );
            self.bench.context.traffic.flush();
        }
        self.pause(Time(left.as_secs_f64() + 1e-6))
    }

    /// To be called before the script keys the transmitter, which may have to finish a rest first.
    pub(super) fn cool_down(&self, settle: Time) -> Result<()> {
        self.end_forced_rest()?;
        let is_spent = self
            .seconds_until(PLANNED_SHARE)
            .is_some_and(|left| left < settle.0 + LONGEST_MESSAGES_S);
        if is_spent && !self.bench.key_down().is_running() && !self.bench.is_held() {
            self.wait_out_rest()
        } else {
            Ok(())
        }
    }

    /// Lets a time pass, with rests within it where the key-down time requires them.
    pub(super) fn let_pass(&self, time: Time) -> Result<()> {
        let clock = &self.bench.context.clock;
        let end = clock.now() + time.duration();
        loop {
            self.end_forced_rest()?;
            let left = end.saturating_sub(clock.now());
            match self.keyed_seconds_until(PLANNED_SHARE) {
                Some(room) if room < left.as_secs_f64() && left > Duration::ZERO => {
                    self.pause(Time(room))?;
                    self.rest_with_confirmation(Reason::DutyCycle)?;
                }
                _ => return self.pause(Time(left.as_secs_f64())),
            }
        }
    }

    /// Switches RF off if the key-down time is nearly over. It is called often, from another thread.
    pub fn enforce_key_down(&self) {
        let is_due = self
            .keyed_seconds_until(FORCED_SHARE)
            .is_some_and(|left| left <= 0.0);
        if !is_due || matches!(self.bench.context.clock, Clock::Virtual(_)) {
            return;
        }
        let rest = self.what_is_on(Reason::DutyCycle);
        self.forced_rest().get_or_insert(rest);
        let state = self.bench.switch_rf_off();
        if !state.unconfirmed.is_empty() {
            tracing::warn!(
                "the transmitter has reached its max_key_down, and RF could not be confirmed off"
            );
            self.cancel().set(true);
        } else if let Some(instruction) = state.manual {
            self.operator.tell(&format!(
                "The transmitter has reached its max_key_down. {instruction} NOW."
            ));
        } else {
            self.operator.tell("The transmitter has reached its max_key_down, so RF is now OFF. It is keyed again before the next measurement.");
            tracing::info!("RF was switched off at the transmitter's max_key_down");
        }
    }

    /// Lets a forced rest run out, and switches on again what was on before it.
    pub(super) fn end_forced_rest(&self) -> Result<()> {
        let rest = self.forced_rest().clone();
        let Some(rest) = rest.filter(|_| !self.bench.is_locked_out()) else {
            return Ok(());
        };
        self.give_up_confirming()?;
        self.finish_rest(&rest)?;
        self.confirm_carrier()
    }

    /// What the script switches off during a forced rest stays off after it. `None` is the transmitter.
    pub(super) fn keep_off_after_rest(&self, generator: Option<&str>) {
        let is_by_drive = self.bench.file.is_keyed_by_drive();
        if let Some(rest) = self.forced_rest().as_mut() {
            match generator {
                Some(role) => rest.generators.retain(|known| known != role),
                None if is_by_drive => rest.generators.retain(|role| !is_drive(role)),
                None => rest.needs_keying = false,
            }
        }
    }
}
