//! Generators on the bench. Every change is checked against the limits before it is sent.

use super::{Bench, BenchError, Driver, Entry, Result, file::is_drive, limits::Tone};
use crate::{
    instruments::{Class, Generator},
    units::{Frequency, Level},
};

pub struct Source {
    pub generator: Generator,
    /// At the unit's port, from the script or the bench file. Without one, the level is the front panel's.
    wanted_dbm: Option<f64>,
    /// The wanted level has yet to be sent for the present frequency.
    level_is_due: bool,
    /// It counts as on, but stays off until the bench is released.
    is_held: bool,
}

impl Source {
    pub fn new(generator: Generator) -> Self {
        Self {
            generator,
            wanted_dbm: None,
            level_is_due: false,
            is_held: false,
        }
    }
}

/// A generator as it last read back.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SourceState {
    pub frequency_hz: f64,
    /// At the unit's port.
    pub level_dbm: f64,
    pub level_is_set: bool,
    pub is_on: bool,
}

impl Bench {
    pub(super) fn with_source<T>(
        &self,
        role: &str,
        work: impl FnOnce(&mut Source) -> Result<T>,
    ) -> Result<T> {
        match self.slot(role)?.as_mut() {
            Some(Driver::Source(source)) => {
                let outcome = work(source);
                if source.generator.is_on || outcome.is_ok() {
                    self.note_output(role, source.generator.is_on);
                }
                outcome
            }
            _ => Err(BenchError::WrongRole {
                role: role.into(),
                wanted: Class::Generator,
            }),
        }
    }

    /// A generator that fails to do as told is in an unknown state, so it is switched off, even
    /// if the script catches the error and goes on.
    fn change(&self, role: &str, work: impl FnOnce(&mut Source) -> Result<()>) -> Result<()> {
        let path = self.file.entry(role)?.loss();
        self.with_source(role, |source| {
            let (outcome, generator) = (work(source), &mut source.generator);
            if generator.is_on && outcome.is_err() {
                let _ = generator.switch_off_urgently();
                self.restore_state().switched_on.shift_remove(role);
            } else if generator.is_on {
                let now = [
                    generator.level - path.nearest(generator.frequency),
                    generator.level,
                ];
                let memory = &mut self.restore_state();
                let highest = memory.highest.entry(role.to_owned()).or_insert(now);
                *highest = [highest[0].max(now[0]), highest[1].max(now[1])];
            }
            outcome
        })
    }

    /// For each generator that has been on: its role, and its highest level at the unit's port and at its connector.
    pub fn highest_levels(&self) -> Vec<(String, Level, Level)> {
        self.restore_state()
            .highest
            .iter()
            .map(|(role, [port, connector])| (role.clone(), Level(*port), Level(*connector)))
            .collect()
    }

    pub fn source(&self, role: &str) -> Result<SourceState> {
        let loss = self.file.entry(role)?.loss();
        self.with_source(
            role,
            |Source {
                 generator,
                 wanted_dbm,
                 level_is_due,
                 is_held,
             }| {
                let read_back =
                    ((generator.level - loss.nearest(generator.frequency)) * 1e6).round() / 1e6;
                // With a table, reading back would let the rounding of each level add up.
                let follows_frequency = *level_is_due || loss.is_table() && !read_back.is_nan();
                Ok(SourceState {
                    frequency_hz: generator.frequency,
                    level_dbm: wanted_dbm
                        .filter(|_| follows_frequency)
                        .unwrap_or(read_back),
                    level_is_set: wanted_dbm.is_some(),
                    is_on: generator.is_on || *is_held,
                })
            },
        )
    }

    /// As it last read back, in dBm.
    pub fn connector_level(&self, role: &str) -> Result<f64> {
        self.with_source(role, |source| Ok(source.generator.level))
    }

    /// The highest level at the unit's port that both the limits and the generator itself allow.
    pub fn highest_level(&self, role: &str) -> Result<f64> {
        let own = self.with_retries(&[role], || {
            self.with_source(role, |source| Ok(source.generator.highest_level()?))
        })?;
        let crest_db = self
            .playback(role)
            .map_or(0.0, |playback| playback.crest_db);
        let at_port = own - crest_db - self.file.entry(role)?.loss().extremes()[1];
        Ok(self
            .limits()
            .highest_level(role)?
            .min((at_port * 100.0 + 1e-6).floor() / 100.0))
    }

    /// The generators that are on, with their levels at the unit's port.
    pub fn live_sources(&self) -> Vec<(&str, SourceState)> {
        let states = self
            .file
            .generators()
            .filter_map(|(role, _)| Some((role, self.source(role).ok()?)));
        states.filter(|(_, state)| state.is_on).collect()
    }

    /// Checks `role` at this level and frequency, together with the other generators that are on.
    fn check_level(&self, role: &str, dbm: f64, hz: f64) -> Result<()> {
        let mut tones = vec![Tone {
            role,
            dbm,
            hz: Some(hz),
        }];
        tones.extend(
            self.live_tones()
                .into_iter()
                .filter(|other| other.role != role),
        );
        self.limits().check(&tones)
    }

    pub(super) fn live_tones(&self) -> Vec<Tone<'_>> {
        let sources = self.live_sources().into_iter();
        sources
            .map(|(role, state)| Tone {
                role,
                dbm: state.level_dbm,
                hz: Some(state.frequency_hz),
            })
            .collect()
    }

    pub(super) fn preset(&self, role: &str, entry: &Entry) -> Result<()> {
        self.file
            .first_frequency(role)
            .map_or(Ok(()), |hz| self.set_frequency(role, hz))?;
        entry
            .level
            .map_or(Ok(()), |level| self.set_level(role, level.0))
    }

    /// The level at the unit's port stays as it is, whatever the path loss does.
    pub fn set_frequency(&self, role: &str, hz: f64) -> Result<()> {
        if !(hz > 0.0 && hz < 1e15) {
            return Err(BenchError::Setting(format!(
                "{role}: {} is not a frequency that can be generated",
                Frequency(hz)
            )));
        }
        self.with_retries(&[role], || {
            let (state, varies) = (self.source(role)?, self.file.entry(role)?.loss().is_table());
            let tune = |needs_level: bool| {
                self.change(role, |source| {
                    source.level_is_due |= needs_level && source.wanted_dbm.is_some();
                    Ok(source.generator.set_frequency(hz)?)
                })
            };
            if !state.is_on {
                return tune(varies);
            }
            let loss = self.file.loss_at(role, hz)?;
            self.check_level(role, state.level_dbm, hz)?;
            if !varies {
                return tune(varies);
            }
            // In this order the port never gets more than its level, not even between the two commands.
            if loss < self.file.loss_at(role, state.frequency_hz)? {
                return self
                    .send_level(role, state.level_dbm, hz)
                    .and_then(|()| tune(false));
            }
            tune(true).and_then(|()| self.send_level(role, state.level_dbm, hz))
        })
    }

    pub fn set_level(&self, role: &str, dbm: f64) -> Result<()> {
        if !dbm.is_finite() {
            return Err(BenchError::Setting(format!(
                "{role}: {} is not a level that can be generated",
                Level(dbm)
            )));
        }
        self.with_retries(&[role], || {
            let state = self.source(role)?;
            self.check_level(role, dbm, state.frequency_hz)?;
            if state.is_on || self.file.loss_at(role, state.frequency_hz).is_ok() {
                return self.send_level(role, dbm, state.frequency_hz);
            }
            // The frequency is likely to be set next, and then the loss is known.
            self.with_source(role, |source| {
                (source.wanted_dbm, source.level_is_due) = (Some(dbm), true);
                Ok(())
            })
        })
    }

    fn send_level(&self, role: &str, dbm: f64, hz: f64) -> Result<()> {
        let loss = self.file.loss_at(role, hz)?;
        self.change(role, |source| {
            source.generator.set_level(dbm + loss)?;
            (source.wanted_dbm, source.level_is_due) = (Some(dbm), false);
            // Rounding to the generator's resolution is not a breach of a limit at the port.
            let sent = if (source.generator.level - loss - dbm).abs() <= 0.005 {
                dbm
            } else {
                source.generator.level - loss
            };
            self.limits().check(&[Tone {
                role,
                dbm: sent,
                hz: Some(hz),
            }])
        })
    }

    /// Those that drive the unit first. Unlike `live_sources`, this waits for no instrument.
    pub fn generators_switched_on(&self) -> Vec<String> {
        let mut roles: Vec<String> = self.restore_state().switched_on.iter().cloned().collect();
        roles.sort_by_key(|role| !is_drive(role));
        roles
    }

    pub fn keys_transmitter(&self, role: &str) -> bool {
        role == "carrier" && self.file.is_keyed_by_drive()
    }

    pub fn switch(&self, role: &str, on: bool) -> Result<()> {
        if !on {
            let off = || {
                self.with_source(role, |source| {
                    source.is_held = false;
                    Ok(source.generator.switch_off()?)
                })
            };
            self.restore_state().switched_on.shift_remove(role);
            self.with_retries_while_off(role, off)?;
            if self.keys_transmitter(role) {
                self.note_keyed(false);
            }
            return Ok(());
        }
        self.with_retries(&[role], || {
            let state = self.source(role)?;
            self.file.loss_at(role, state.frequency_hz)?;
            self.check_level(role, state.level_dbm, state.frequency_hz)?;
            if !state.level_is_set {
                tracing::warn!(
                    "{role}: no level was set, so it has the front panel's, {} at the port",
                    Level(state.level_dbm)
                );
            }
            if self.with_source(role, |source| Ok(source.level_is_due))? {
                self.send_level(role, state.level_dbm, state.frequency_hz)?;
            }
            // Checked while holding the generator, so that the safe state cannot slip in between.
            self.change(role, |source| {
                source.is_held = self.is_held();
                match (self.is_locked_out(), source.is_held) {
                    (true, _) => Err(BenchError::LockedOut(role.into())),
                    (_, true) => Ok(()),
                    _ => {
                        if self.keys_transmitter(role) {
                            self.note_keyed(true);
                        }
                        self.restore_state().switched_on.insert(role.to_owned());
                        self.note_output(role, true);
                        Ok(source.generator.switch_on()?)
                    }
                }
            })
        })
    }

    /// Really switches on the generators that were held off, or only those of them that drive the unit.
    pub fn release_sources(&self, only_drive: bool) -> Result<()> {
        let is_due = |role: &&str| {
            (!only_drive || is_drive(role))
                && self
                    .with_source(role, |source| Ok(source.is_held))
                    .unwrap_or(false)
        };
        self.file
            .generators()
            .map(|(role, _)| role)
            .filter(is_due)
            .try_for_each(|role| self.switch(role, true))
    }

    /// Whether the path loss is known there, and the limits allow it.
    pub fn can_move_source(&self, role: &str, hz: f64, dbm: f64) -> bool {
        self.file.loss_at(role, hz).is_ok() && self.check_level(role, dbm, hz).is_ok()
    }

    /// Moves a generator that may be on. On the way it never exceeds the lower of the two levels.
    pub fn move_source(&self, role: &str, hz: f64, dbm: f64) -> Result<()> {
        let now = self.source(role)?;
        if dbm < now.level_dbm {
            self.set_level(role, dbm)?;
        }
        if hz != now.frequency_hz {
            self.set_frequency(role, hz)?;
        }
        if dbm > now.level_dbm {
            self.set_level(role, dbm)?;
        }
        Ok(())
    }

    /// For a generator whose level is to count as not set again.
    pub fn forget_level(&self, role: &str) -> Result<()> {
        self.with_source(role, |source| {
            source.wanted_dbm = None;
            source.level_is_due = false;
            Ok(())
        })
    }

    /// Brings a generator that has been set up afresh back to an earlier state.
    pub(super) fn restore_source(&self, role: &str, state: SourceState) -> Result<()> {
        self.switch(role, false)?;
        if !state.frequency_hz.is_nan() {
            self.set_frequency(role, state.frequency_hz)?;
        }
        if state.is_on || state.level_is_set && !state.level_dbm.is_nan() {
            self.set_level(role, state.level_dbm)?;
        }
        if state.is_on {
            self.switch(role, true)
        } else {
            Ok(())
        }
    }

    /// That every generator that should be on still is. One that has tripped since it was last
    /// set would leave a clean spectrum behind, and so a false pass.
    /// With `next`, that generator is tuned on meanwhile, and all take one round trip together.
    pub fn confirm_sources(&self, next: Option<(&str, f64)>) -> Result<()> {
        self.confirm_some_sources(|_| true, next)
    }

    /// Likewise, for the roles that are `wanted`.
    pub fn confirm_some_sources(
        &self,
        wanted: impl Fn(&str) -> bool,
        next: Option<(&str, f64)>,
    ) -> Result<()> {
        let confirm = |role: &str| {
            self.change(role, |source| {
                Ok(source.generator.confirm_live("a measurement")?)
            })
        };
        let (tuned, others): (Vec<&str>, Vec<&str>) = self
            .live_sources()
            .into_iter()
            .map(|(role, _)| role)
            .filter(|role| wanted(role))
            .partition(|role| next.is_some_and(|next| next.0 == *role));
        let queued = others.iter().try_for_each(|role| {
            self.change(role, |source| Ok(source.generator.queue_confirmation()?))
        });
        let outcome = queued.and_then(|()| {
            // A trip lasts, so the confirmation that comes with tuning holds for the measurement before it.
            let is_confirmed_by_tuning = |role: &&str| {
                self.with_source(role, |source| Ok(source.generator.session.joins()))
                    .unwrap_or(false)
            };
            tuned
                .into_iter()
                .filter(|role| !is_confirmed_by_tuning(role))
                .try_for_each(confirm)?;
            next.map_or(Ok(()), |(role, hz)| self.set_frequency(role, hz))
        });
        // Every reply is read, even after a failure, so that none is left to vouch for a later measurement.
        let has_reply = |role: &&str| {
            self.with_source(role, |source| Ok(source.generator.session.has_queued()))
                .unwrap_or(false)
        };
        let confirmed: Vec<Result<()>> = others
            .into_iter()
            .filter(|role| outcome.is_ok() || has_reply(role))
            .map(confirm)
            .collect();
        outcome.and(confirmed.into_iter().collect())
    }

    /// After a raw command: reads the generator back, and switches it off if it is over a limit.
    pub(super) fn audit(&self, role: &str) -> Result<()> {
        let path = self.file.entry(role)?.loss();
        self.change(
            role,
            |Source {
                 generator,
                 wanted_dbm,
                 level_is_due,
                 ..
             }| {
                generator.is_on = true;
                generator.refresh()?;
                if generator.is_on || !*level_is_due {
                    (*wanted_dbm, *level_is_due) = (
                        wanted_dbm.map(|_| generator.level - path.nearest(generator.frequency)),
                        false,
                    );
                }
                Ok(())
            },
        )?;
        let SourceState {
            level_dbm,
            frequency_hz,
            is_on,
            ..
        } = self.source(role)?;
        if is_on {
            self.restore_state().switched_on.insert(role.to_owned());
        } else {
            self.restore_state().switched_on.shift_remove(role);
        }
        if self.keys_transmitter(role) && !self.is_held() {
            self.note_keyed(is_on);
        }
        let verdict = self
            .file
            .loss_at(role, frequency_hz)
            .and_then(|_| self.check_level(role, level_dbm, frequency_hz));
        self.change(role, |source| {
            if source.generator.is_on {
                verdict
            } else {
                Ok(())
            }
        })
    }
}
