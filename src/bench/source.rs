//! Generators on the bench. Every change is checked against the limits before it is sent.

use std::sync::atomic::Ordering;

use super::{Bench, BenchError, Driver, Entry, Result};
use crate::{
    instruments::{Class, Generator},
    units::{Frequency, Level},
};

pub struct Source {
    pub generator: Generator,
    /// By the script or the bench file. Otherwise the level is whatever the front panel had.
    level_is_set: bool,
}

impl Source {
    pub fn new(generator: Generator) -> Self {
        Self { generator, level_is_set: false }
    }
}

/// A generator as it last read back.
#[derive(Clone, Copy, Debug)]
pub struct SourceState {
    pub frequency_hz: f64,
    /// At the unit's port.
    pub level_dbm: f64,
    pub level_is_set: bool,
    pub is_on: bool,
}

impl Bench {
    fn with_source<T>(&self, role: &str, work: impl FnOnce(&mut Source) -> Result<T>) -> Result<T> {
        match self.slot(role)?.as_mut() {
            Some(Driver::Source(source)) => work(source),
            _ => Err(BenchError::WrongRole { role: role.into(), wanted: Class::Generator }),
        }
    }

    /// A generator that fails to do as told is in an unknown state, so it is switched off, even
    /// if the script catches the error and goes on.
    fn change(&self, role: &str, work: impl FnOnce(&mut Source) -> Result<()>) -> Result<()> {
        self.with_source(role, |source| {
            work(source).inspect_err(|_| {
                if source.generator.is_on {
                    let _ = source.generator.switch_off_urgently();
                }
            })
        })
    }

    pub fn source(&self, role: &str) -> Result<SourceState> {
        let loss = self.file.entry(role)?.loss();
        self.with_source(role, |Source { generator, level_is_set }| {
            let level_dbm = ((generator.level - loss) * 1e6).round() / 1e6;
            Ok(SourceState {
                frequency_hz: generator.frequency,
                level_dbm,
                level_is_set: *level_is_set,
                is_on: generator.is_on,
            })
        })
    }

    /// The generators that are on, with their levels at the unit's port.
    pub fn live_sources(&self) -> Vec<(&str, SourceState)> {
        let states = self.file.generators().filter_map(|(role, _)| Some((role, self.source(role).ok()?)));
        states.filter(|(_, state)| state.is_on).collect()
    }

    /// Checks `role` at this level, together with the other generators that are on.
    fn check_level(&self, role: &str, dbm: f64) -> Result<()> {
        let others = self
            .live_sources()
            .into_iter()
            .filter(|(other, _)| *other != role)
            .map(|(other, state)| (other, state.level_dbm));
        self.file.check_limits(&[(role, dbm)].into_iter().chain(others).collect::<Vec<_>>())
    }

    pub(super) fn preset(&self, role: &str, entry: &Entry) -> Result<()> {
        let nominal =
            self.file.transmitter().ok().filter(|_| role == "carrier").map(|transmitter| transmitter.frequency);
        if let Some(frequency) = entry.frequency.or(nominal) {
            self.set_frequency(role, frequency.0)?;
        }
        entry.level.map_or(Ok(()), |level| self.set_level(role, level.0))
    }

    pub fn set_frequency(&self, role: &str, hz: f64) -> Result<()> {
        if !(hz > 0.0 && hz < 1e15) {
            return Err(BenchError::Setting(format!(
                "{role}: {} is not a frequency that can be generated",
                Frequency(hz)
            )));
        }
        self.change(role, |source| Ok(source.generator.set_frequency(hz)?))
    }

    pub fn set_level(&self, role: &str, dbm: f64) -> Result<()> {
        if !dbm.is_finite() {
            return Err(BenchError::Setting(format!("{role}: {} is not a level that can be generated", Level(dbm))));
        }
        self.check_level(role, dbm)?;
        let loss = self.file.entry(role)?.loss();
        self.change(role, |source| {
            source.generator.set_level(dbm + loss)?;
            source.level_is_set = true;
            self.file.check_limits(&[(role, source.generator.level - loss)])
        })
    }

    pub fn switch(&self, role: &str, on: bool) -> Result<()> {
        if !on {
            return self.with_source(role, |source| Ok(source.generator.switch_off()?));
        }
        let state = self.source(role)?;
        self.check_level(role, state.level_dbm)?;
        if !state.level_is_set {
            tracing::warn!(
                "{role}: no level was set, so it has the front panel's, {} at the port",
                Level(state.level_dbm)
            );
        }
        // Checked while holding the generator, so that the safe state cannot slip in between.
        self.change(role, |source| match self.locked_out.load(Ordering::SeqCst) {
            true => Err(BenchError::LockedOut(role.into())),
            false => Ok(source.generator.switch_on()?),
        })
    }

    /// That every generator that should be on still is. One that has tripped since it was last
    /// set would leave a clean spectrum behind, and so a false pass.
    pub fn confirm_sources(&self) -> Result<()> {
        let confirm = |source: &mut Source| Ok(source.generator.confirm_live("a measurement")?);
        self.live_sources().into_iter().try_for_each(|(role, _)| self.change(role, confirm))
    }

    /// After a raw command: reads the generator back, and switches it off if it is over a limit.
    pub(super) fn audit(&self, role: &str) -> Result<()> {
        self.change(role, |source| {
            source.generator.is_on = true;
            Ok(source.generator.refresh()?)
        })?;
        let verdict = self.check_level(role, self.source(role)?.level_dbm);
        self.change(role, |source| if source.generator.is_on { verdict } else { Ok(()) })
    }
}
