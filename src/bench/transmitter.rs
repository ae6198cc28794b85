//! The live state of the transmitter: its channel and power, and whether it is keyed.

use std::time::Duration;

use parking_lot::MutexGuard;
use serde::{Deserialize, Serialize};

use super::{
    Bench, BenchError, BenchFile, Result, Step,
    key_down::{DutyCycle, KeyDown},
};
use crate::units::{Frequency, Level};

pub const KEY: &str = "transmitter_on";
pub const UNKEY: &str = "transmitter_off";
pub const TUNE: &str = "transmitter_frequency";
pub const SET_POWER: &str = "transmitter_power";

/// The carrier that the transmitter is set to give.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Carrier {
    pub frequency_hz: f64,
    pub power_dbm: f64,
}

impl std::fmt::Display for Carrier {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{}, {}",
            Frequency(self.frequency_hz),
            Level(self.power_dbm)
        )
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Keying {
    /// The host has not switched it. It may be always on, or the operator may have keyed it.
    #[default]
    Unknown,
    On,
    Off,
}

/// Is told the key-down time that is left before each keying, and `None` after each unkeying.
pub type KeyingListener = Box<dyn Fn(Option<Duration>) + Send + Sync>;

#[derive(Default)]
pub(super) struct Transmitter {
    pub carrier: Option<Carrier>,
    keying: Keying,
    timer: KeyDown,
    listener: Option<KeyingListener>,
}

impl BenchFile {
    /// The carrier at the start of a run.
    pub fn carrier(&self) -> Option<Carrier> {
        let transmitter = self.transmitter().ok()?;
        Some(Carrier {
            frequency_hz: transmitter.frequency.0,
            power_dbm: transmitter.power.0,
        })
    }

    /// The occupied bandwidth of a modulated carrier.
    pub fn bandwidth_hz(&self) -> Option<f64> {
        Some(self.transmitter().ok()?.bandwidth?.0)
    }

    pub fn duty_cycle(&self) -> Option<DutyCycle> {
        let transmitter = self.transmitter().ok()?;
        let max_key_down = transmitter.max_key_down?;
        let rest = transmitter.rest.unwrap_or(max_key_down);
        Some(DutyCycle {
            max_key_down: max_key_down.duration(),
            rest: rest.duration(),
        })
    }

    /// Whether the unit is an amplifier that is keyed by switching its `carrier` generator.
    pub fn is_keyed_by_drive(&self) -> bool {
        matches!(self.step(KEY), Ok((Step::Drive { .. }, _)))
    }

    /// Whether the `carrier` generator stands in for `transmitter_frequency` or `transmitter_power`.
    pub fn is_set_by_drive(&self, action: &str) -> bool {
        self.entry("carrier").is_ok() && !self.has_own_action(action)
    }

    /// Whether a step leaves the transmitter keyed or unkeyed, by sending the commands of those actions.
    pub fn keying_after(&self, step: &Step) -> Keying {
        let Step::Send { role, commands } = step else {
            return Keying::Unknown;
        };
        let keying = |command: &String| {
            if self.does_action([KEY, UNKEY], role, command) {
                Some(Keying::On)
            } else {
                self.does_action([UNKEY, KEY], role, command)
                    .then_some(Keying::Off)
            }
        };
        commands
            .iter()
            .rev()
            .find_map(keying)
            .unwrap_or(Keying::Unknown)
    }

    /// Whether a raw message holds a command of this action that the opposite action does not have.
    pub fn does_action(&self, [action, opposite]: [&str; 2], role: &str, message: &str) -> bool {
        let commands = |name| match self.step(name) {
            Ok((Step::Send { role: to, commands }, _)) if to == role => commands,
            _ => Vec::new(),
        };
        let (own, shared) = (commands(action), commands(opposite));
        let mut parts = message.split(';').chain([message]).map(str::trim);
        parts.any(|part| {
            let is_in = |commands: &[String]| {
                commands
                    .iter()
                    .any(|known| known.eq_ignore_ascii_case(part))
            };
            is_in(&own) && !is_in(&shared)
        })
    }
}

impl Bench {
    pub(super) fn transmitter(&self) -> MutexGuard<'_, Transmitter> {
        self.transmitter.lock()
    }

    pub fn carrier(&self) -> Option<Carrier> {
        self.transmitter().carrier
    }

    /// Refuses a carrier that would break a limit, with the generators that are on.
    pub fn check_carrier(&self, carrier: Carrier) -> Result<()> {
        self.file.transmitter()?;
        if !(1.0..1e15).contains(&carrier.frequency_hz) {
            let frequency = Frequency(carrier.frequency_hz);
            return Err(BenchError::Setting(format!(
                "a transmitter cannot be tuned to {frequency}"
            )));
        }
        self.limits_with(Some(carrier)).check(&self.live_tones())
    }

    /// From now on the limits and the analyzers' automatic settings follow this carrier.
    pub fn set_carrier(&self, carrier: Carrier) {
        let before = self.transmitter().carrier.replace(carrier);
        self.move_default_ranges(before);
    }

    pub fn keying(&self) -> Keying {
        self.transmitter().keying
    }

    /// After a step by which the operator or a raw command may have keyed it.
    pub fn forget_unkeying(&self) {
        let mut transmitter = self.transmitter();
        if transmitter.keying == Keying::Off {
            transmitter.keying = Keying::Unknown;
        }
    }

    pub fn listen_to_keying(&self, listener: KeyingListener) {
        self.transmitter().listener = Some(listener);
    }

    /// To be called before the transmitter is keyed, and after it has been unkeyed.
    pub fn note_keyed(&self, is_keyed: bool) {
        let now = self.context.clock.now();
        let duty = self.file.duty_cycle();
        let mut transmitter = self.transmitter();
        if is_keyed {
            transmitter.keying = Keying::On;
            transmitter
                .timer
                .start(now, duty.map_or(Duration::ZERO, |duty| duty.rest));
        } else {
            transmitter.keying = Keying::Off;
            transmitter.timer.stop(now);
        }
        if let (Some(duty), Some(listener)) = (duty, &transmitter.listener) {
            let left = duty
                .max_key_down
                .saturating_sub(transmitter.timer.used(now, duty.rest));
            listener(is_keyed.then_some(left));
        }
    }

    pub fn key_down(&self) -> KeyDown {
        self.transmitter().timer
    }

    /// For a resumed run, which cannot know how long the transmitter has rested.
    pub fn require_rest(&self) {
        if let Some(duty) = self.file.duty_cycle() {
            self.transmitter()
                .timer
                .exhaust(self.context.clock.now(), duty.max_key_down);
        }
    }

    /// A served simulator need not take real time, but its time-out timer runs by its sweeps.
    pub(super) fn count_sweep(&self, began: Duration, expected: Duration) {
        let taken = self.context.clock.now().saturating_sub(began);
        self.transmitter().timer.add(expected.saturating_sub(taken));
    }
}
