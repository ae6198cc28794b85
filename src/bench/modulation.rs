//! Generators that play a waveform.

use super::{Bench, BenchError, Result};
use crate::instruments::Playback;

impl Bench {
    pub fn can_modulate(&self, role: &str) -> Result<bool> {
        self.with_source(role, |source| Ok(source.generator.can_play()))
    }

    pub fn playback(&self, role: &str) -> Option<Playback> {
        self.restore_state().playing.get(role).cloned()
    }

    /// `None` brings back the plain carrier. The limits are checked when the generator is next switched on.
    pub fn modulate(&self, role: &str, playback: Option<Playback>) -> Result<()> {
        if self.source(role)?.is_on {
            return Err(BenchError::Setting(format!(
                "{role}: its modulation is changed only while it is off"
            )));
        }
        let outcome = self.with_retries(&[role], || {
            self.with_source(role, |source| {
                Ok(source.generator.play(playback.clone())?)
            })
        });
        match self.with_source(role, |source| Ok(source.generator.playback.clone()))? {
            Some(playback) => self
                .restore_state()
                .playing
                .insert(role.to_owned(), playback),
            None => self.restore_state().playing.shift_remove(role),
        };
        outcome
    }
}
