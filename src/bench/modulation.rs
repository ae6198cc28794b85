//! Generators that play a waveform.

use super::{Bench, BenchError, Result};
use crate::instruments::Playback;

impl Bench {
    pub fn can_modulate(&self, role: &str) -> Result<bool> {
        self.with_source(role, |source| Ok(source.generator.can_play()))
    }

    pub fn playback(&self, role: &str) -> Option<Playback> {
        self.memory().playing.get(role).cloned()
    }

    /// `None` brings back the plain carrier. The limits are checked when the generator is next switched on.
    pub fn modulate(&self, role: &str, playback: Option<Playback>) -> Result<()> {
        if self.source(role)?.is_on {
            return Err(BenchError::Setting(format!(
                "{role}: its modulation is changed only while it is off"
            )));
        }
        let outcome = self.persevere(&[role], || {
            self.with_source(role, |source| {
                Ok(source.generator.play(playback.clone())?)
            })
        });
        match self.with_source(role, |source| Ok(source.generator.playback.clone()))? {
            Some(playback) => self.memory().playing.insert(role.to_owned(), playback),
            None => self.memory().playing.shift_remove(role),
        };
        outcome
    }
}
