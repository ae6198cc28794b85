//! The settings that are words: the detector, the trace mode and the type of averaging.

use std::{fmt::Debug, hash::Hash};

use super::{Analyzer, Settings};
use crate::instruments::{
    Problem, Result,
    family::{Choice, TraceMode},
};

impl Settings {
    pub(super) fn trace_mode(&self) -> TraceMode {
        match (self.max_hold, self.averages) {
            (2.., _) => TraceMode::MaxHold,
            (_, 2..) => TraceMode::Average,
            _ => TraceMode::Single,
        }
    }
}

impl Analyzer {
    /// Whether the instrument itself combines the sweeps of a trace.
    pub(super) fn combines(&self, settings: &Settings) -> bool {
        let averaging = self.commands.averaging.as_ref();
        averaging.is_some_and(|averaging| averaging.mode.words.contains_key(&settings.trace_mode()))
    }

    /// The trace mode and the count that the instrument is set to for these settings.
    pub(super) fn own_mode(&self, settings: &Settings) -> (TraceMode, u32) {
        if self.combines(settings) {
            (settings.trace_mode(), settings.sweeps())
        } else {
            (TraceMode::Single, 1)
        }
    }

    /// The detector goes last, because instruments change it along with the trace mode.
    pub(super) fn set_detection(&mut self, asked: &Settings) -> Result<()> {
        let commands = self.commands.clone();
        if let Some(averaging) = &commands.averaging {
            let (mode, sweeps) = self.own_mode(asked);
            self.choose(&averaging.mode, mode, "the trace mode")?;
            let count = self.set_nearest(&averaging.count, sweeps.into())?;
            if count != f64::from(sweeps) {
                return Err(self.mismatch("the number of averages", sweeps, count));
            }
        }
        self.choose(&commands.detector, asked.detector, "the detector")?;
        // Models differ in their word for the default type, so it is left alone where it is right.
        match commands.average_type() {
            Some(kind) if self.read_choice(kind)? != Some(asked.average_type) => {
                self.choose(kind, asked.average_type, "the average type")
            }
            _ => Ok(()),
        }
    }

    /// `settings`, with these as the instrument has them now.
    pub(super) fn read_detection(&mut self, mut settings: Settings) -> Result<Settings> {
        let commands = self.commands.clone();
        if let Some(averaging) = commands
            .averaging
            .as_ref()
            .filter(|_| self.combines(&settings))
        {
            let mode = self.read_choice(&averaging.mode)?;
            let mut count = || {
                self.read(&averaging.count.command)
                    .map(|count| (count as u32).max(1))
            };
            (settings.averages, settings.max_hold) = match mode {
                Some(TraceMode::Average) => (count()?, 1),
                Some(TraceMode::MaxHold) => (1, count()?),
                _ => (1, 1),
            };
        }
        if let Some(kind) = commands.average_type() {
            settings.average_type = self.read_choice(kind)?.unwrap_or(settings.average_type);
        }
        settings.detector = self
            .read_choice(&commands.detector)?
            .unwrap_or(settings.detector);
        Ok(settings)
    }

    fn read_choice<K: Copy + Eq + Hash>(&mut self, choice: &Choice<K>) -> Result<Option<K>> {
        let reply = self
            .session
            .query(&choice.command.query)?
            .to_ascii_uppercase();
        let means = |word: &String| {
            reply
                .trim_matches('"')
                .starts_with(&word.to_ascii_uppercase())
        };
        let found = choice
            .words
            .iter()
            .find(|(_, words)| words.iter().any(means));
        Ok(found.map(|(key, _)| *key))
    }

    /// The commands for a key that the instrument has not refused.
    pub(super) fn spellings<K: Eq + Hash>(&self, choice: &Choice<K>, key: K) -> Vec<String> {
        let words = choice.words.get(&key).into_iter().flatten();
        words
            .map(|word| choice.command.with_word(word))
            .filter(|command| !self.refused.contains(command))
            .collect()
    }

    fn choose<K: Copy + Eq + Hash + Debug>(
        &mut self,
        choice: &Choice<K>,
        key: K,
        setting: &'static str,
    ) -> Result<()> {
        let mut spellings = self.spellings(choice, key).into_iter().peekable();
        while let Some(command) = spellings.next() {
            match self.session.set(&choice.command, &command) {
                Ok(()) => return self.expect_choice(choice, key, setting),
                Err(error)
                    if matches!(error.problem, Problem::Reported(_))
                        && spellings.peek().is_some() =>
                {
                    self.refused.insert(command);
                }
                Err(error) => return Err(error),
            }
        }
        Err(self.unsupported(format!("{setting} cannot be {key:?} on this family")))
    }

    pub(super) fn expect_choice<K: Copy + Eq + Hash + Debug>(
        &mut self,
        choice: &Choice<K>,
        key: K,
        setting: &'static str,
    ) -> Result<()> {
        match self.read_choice(choice)? {
            Some(actual) if actual == key => Ok(()),
            Some(actual) => Err(self.mismatch(setting, format!("{key:?}"), format!("{actual:?}"))),
            None => Err(self.mismatch(setting, format!("{key:?}"), "something else")),
        }
    }
}
