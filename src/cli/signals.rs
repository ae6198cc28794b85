//! Every signal that would end or suspend the process with RF on stops the run in order instead.

use std::sync::LazyLock;

use super::output;
use crate::{diagnostic::Diagnostic, link::Cancel, platform};

/// Unlike a run's own `Cancel`, only a signal sets this.
static SIGNALLED: LazyLock<Cancel> = LazyLock::new(Cancel::default);

/// For a command that may switch RF on. Its output then never makes it wait either.
pub fn catch() -> Result<Cancel, Diagnostic> {
    let cancel = Cancel::default();
    for flag in [cancel.flag(), SIGNALLED.flag()] {
        platform::catch_stop_requests(&flag).map_err(|error| {
            Diagnostic::new(format!(
                "cannot catch signals, so RF could be left on: {error}"
            ))
        })?;
    }
    output::stop_waiting_for_readers();
    Ok(cancel)
}

pub fn was_signalled() -> bool {
    SIGNALLED.is_set()
}
