//! What makes a radio of the amplifier: channels, power levels, a time-out timer and warm-up.

use std::time::Duration;

use super::{
    model::Transmitter,
    scpi::{self, Error},
};
use crate::units::{self, Unit};

/// A frequency this close to a channel, in hertz, selects it.
const SAME_CHANNEL_HZ: f64 = 1.0;
/// How far the output falls when the time-out timer has run out, in dB.
const TIMED_OUT_DB: f64 = 300.0;

/// What a command with a value changes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Knob {
    Frequency,
    Power,
    /// The command is accepted, and changes nothing in the model.
    Other,
}

/// A command with a value in it. The radio learns these from the bench file's actions.
#[derive(Clone, Debug)]
pub struct Control {
    pub knob: Knob,
    pub before: String,
    pub after: String,
    /// The unit of the value, such as `MHz`.
    pub unit: String,
}

impl Control {
    /// The commands that every simulated radio knows.
    pub fn built_in() -> [Self; 3] {
        let commands = [
            (Knob::Frequency, "FREQ ", "Hz"),
            (Knob::Power, "PWR ", "W"),
            (Knob::Other, "VOLT ", ""),
        ];
        commands.map(|(knob, before, unit)| Self {
            knob,
            before: before.into(),
            after: String::new(),
            unit: unit.into(),
        })
    }

    /// The value in a command, if the command is this one.
    pub fn value_in<'a>(&self, command: &'a str) -> Option<&'a str> {
        command
            .trim()
            .strip_prefix(&self.before)?
            .strip_suffix(&self.after)
    }
}

/// How the transmitter differs from its state when cold.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ageing {
    pub drift_hz: f64,
    pub sag_db: f64,
}

pub struct Radio {
    model: Transmitter,
    keyed_since: Option<Duration>,
    /// From 0 when cold to 1 when fully warm, at the time `changed`.
    warmth: f64,
    changed: Duration,
}

impl Radio {
    pub fn new(model: &Transmitter) -> Self {
        Self {
            model: model.clone(),
            keyed_since: None,
            warmth: 0.0,
            changed: Duration::ZERO,
        }
    }

    pub fn set_keyed(&mut self, is_keyed: bool, now: Duration) {
        if is_keyed != self.keyed_since.is_some() {
            self.warmth = self.warmth_at(now);
            self.changed = now;
            self.keyed_since = is_keyed.then_some(now);
        }
    }

    fn warmth_at(&self, time: Duration) -> f64 {
        let Some(warm_up) = &self.model.warm_up else {
            return 0.0;
        };
        let goal = if self.keyed_since.is_some() { 1.0 } else { 0.0 };
        let seconds = time.saturating_sub(self.changed).as_secs_f64();
        goal + (self.warmth - goal) * (-seconds / warm_up.time_constant.0).exp()
    }

    pub fn ageing_at(&self, time: Duration) -> Ageing {
        let key_down = self
            .keyed_since
            .map(|since| time.saturating_sub(since).as_secs_f64());
        if key_down
            .zip(self.model.time_out)
            .is_some_and(|(seconds, limit)| seconds > limit.0)
        {
            return Ageing {
                drift_hz: 0.0,
                sag_db: TIMED_OUT_DB,
            };
        }
        let warmth = self.warmth_at(time);
        self.model
            .warm_up
            .as_ref()
            .map_or_else(Ageing::default, |warm_up| Ageing {
                drift_hz: warmth * warm_up.drift.0,
                sag_db: warmth * warm_up.sag.0,
            })
    }

    /// The frequency that a command selects. One that is no channel is refused.
    pub fn channel(&self, value: &str, unit: &str) -> Result<f64, Error> {
        let hz = parse(value, unit, Unit::Hz)?;
        let channels = &self.model.channels;
        let is_channel = channels
            .iter()
            .any(|channel| (channel.0 - hz).abs() <= SAME_CHANNEL_HZ);
        if (1.0..1e12).contains(&hz) && (channels.is_empty() || is_channel) {
            Ok(hz)
        } else {
            Err(scpi::OUT_OF_RANGE)
        }
    }

    /// The power that a command selects: the nearest of the radio's levels.
    pub fn power_level(&self, value: &str, unit: &str) -> Result<f64, Error> {
        let dbm = parse(value, unit, Unit::Dbm)?;
        let levels = self.model.power_levels.iter().map(|level| level.0);
        let nearest = levels.min_by(|a, b| (a - dbm).abs().total_cmp(&(b - dbm).abs()));
        Some(nearest.unwrap_or(dbm))
            .filter(|dbm| dbm.abs() <= 100.0)
            .ok_or(scpi::OUT_OF_RANGE)
    }
}

fn parse(value: &str, symbol: &str, unit: Unit) -> Result<f64, Error> {
    units::parse(&format!("{value} {symbol}"), unit).map_err(|_| scpi::ILLEGAL_VALUE)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        sim::model::WarmUp,
        units::{Frequency, Ratio, Time},
    };

    #[test]
    fn it_warms_up_and_cools_with_one_time_constant_and_its_timer_starts_with_each_keying() {
        let warm_up = WarmUp {
            drift: Frequency(100.0),
            sag: Ratio(0.0),
            time_constant: Time(10.0),
        };
        let model = Transmitter {
            time_out: Some(Time(15.0)),
            warm_up: Some(warm_up),
            ..Transmitter::default()
        };
        let mut radio = Radio::new(&model);
        let at = Duration::from_secs;
        radio.set_keyed(true, at(0));
        // 100 Hz × (1 − 1/e), and then 1/e of that.
        assert!((radio.ageing_at(at(10)).drift_hz - 63.21).abs() < 0.01);
        assert_eq!(radio.ageing_at(at(16)).sag_db, TIMED_OUT_DB);
        radio.set_keyed(false, at(10));
        radio.set_keyed(true, at(20));
        assert!((radio.ageing_at(at(20)).drift_hz - 23.25).abs() < 0.01);
        assert_eq!(radio.ageing_at(at(34)).sag_db, 0.0);
    }
}
