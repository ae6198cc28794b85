//! What may take the transmitter's place. A transmitter is never keyed without its load.

use std::{
    fs,
    path::{Path, PathBuf},
};

use super::{Bench, BenchError, KEY, Keying, Result};

/// The actions that take the transmitter off the bench, each with the simulated relay for it.
pub(super) const FIXTURES: [(&str, &str); 3] = [
    ("probe_in", "PROBE"),
    ("short_in", "SHORT"),
    ("open_in", "OPEN"),
];

impl Bench {
    /// An empty file that tells later runs of a fixture. `None` if the action is no fixture's, or
    /// the bench ends with the run.
    fn fixture_mark(&self, action: &str) -> Option<PathBuf> {
        let is_fixture = FIXTURES.iter().any(|(name, _)| *name == action);
        let outlives_run = !self.file.is_in_process() && self.context.replay.is_none();
        (is_fixture && outlives_run).then(|| Path::new(&self.file.text.name).with_extension(action))
    }

    pub(super) fn mark_fixture_in(&self, action: &str) {
        if let Some(mark) = self.fixture_mark(action)
            && let Err(error) = fs::write(&mark, "")
        {
            tracing::warn!(
                "later runs will not know of `{action}`: {}: {error}",
                mark.display()
            );
        }
    }

    /// To be called once an instrument or the operator has confirmed an action.
    pub fn mark_fixture_out(&self, action: &str) {
        let mark = action
            .strip_suffix("_out")
            .and_then(|fixture| self.fixture_mark(&format!("{fixture}_in")));
        // A mark that stays makes the next keying fail, and that error names it.
        let _ = mark.map(fs::remove_file);
    }

    pub(super) fn check_fixtures(&self, action: &str) -> Result<()> {
        let refuse = |problem| Err(BenchError::Setting(problem));
        for (name, _) in FIXTURES {
            if action == name && self.keying() == Keying::On {
                return refuse(format!(
                    "`{action}` takes the transmitter's load away, so it has to be switched off first"
                ));
            } else if action != KEY {
                continue;
            } else if self.is_in_effect(name) {
                return refuse(format!(
                    "the transmitter cannot be keyed while `{name}` has it off the bench"
                ));
            }
            if let Some(mark) = self
                .fixture_mark(name)
                .filter(|mark| !self.is_held() && mark.exists())
            {
                return refuse(format!(
                    "an earlier run left `{name}` in effect, so the transmitter may have no load: \
                     put its cable back, and delete {}",
                    mark.display()
                ));
            }
        }
        Ok(())
    }
}
