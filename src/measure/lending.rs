//! Lends the bench to a called procedure, and takes it back as it was.

use super::{Result, Station};
use crate::bench::{KEY, Setup, SourceState, UNKEY};

/// What the calling procedure had set.
pub struct Lent {
    analyzers: Vec<(String, Setup)>,
    generators: Vec<(String, SourceState)>,
    was_keyed: bool,
}

impl Station {
    /// The analyzers get the settings that a run starts with. Whatever is on stays on.
    pub fn lend(&self) -> Result<Lent> {
        let analyzers: Vec<_> = self
            .bench
            .setups()
            .into_iter()
            .map(|(role, setup)| (role.to_owned(), setup))
            .collect();
        for (role, _) in &analyzers {
            self.bench
                .set_setup(role, Setup::initial(self.bench.carrier()))?;
        }
        let mut generators = Vec::new();
        for (role, _) in self.bench.file.generators() {
            generators.push((role.to_owned(), self.bench.source(role)?));
        }
        Ok(Lent {
            analyzers,
            generators,
            was_keyed: self.bench.is_in_effect(KEY),
        })
    }

    /// Switches off what the called procedure has switched on.
    pub fn switch_off_since(&self, lent: &Lent) -> Result<()> {
        for (role, _) in lent.generators.iter().filter(|(_, before)| !before.is_on) {
            if self.bench.source(role)?.is_on || self.is_forced_to_rest() {
                self.switch(role, false)?;
            }
        }
        if self.bench.is_in_effect(KEY) && !lent.was_keyed {
            self.action(UNKEY, None)
        } else {
            Ok(())
        }
    }

    /// The channel, the power and the actions stay as the called procedure has left them.
    pub fn take_back(&self, lent: &Lent, was_retuned: bool) -> Result<()> {
        self.switch_off_since(lent)?;
        for (role, setup) in &lent.analyzers {
            self.bench.set_setup(role, *setup)?;
        }
        // An amplifier's drive is its channel and its power.
        let restored = || {
            lent.generators
                .iter()
                .filter(|(role, _)| !(was_retuned && role == "carrier"))
        };
        for (role, before) in restored() {
            let now = self.bench.source(role)?;
            if now == *before {
                continue;
            }
            self.switch(role, false)?;
            if before.level_is_set || before.is_on {
                self.set_frequency(role, before.frequency_hz)?;
                self.set_level(role, before.level_dbm)?;
            } else {
                self.bench.forget_level(role)?;
            }
        }
        if lent.was_keyed && !self.bench.is_in_effect(KEY) {
            self.action(KEY, None)?;
        }
        for (role, _) in lent.generators.iter().filter(|(_, before)| before.is_on) {
            if !self.bench.source(role)?.is_on {
                self.switch(role, true)?;
            }
        }
        Ok(())
    }
}
