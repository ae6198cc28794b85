//! The error queue: what in it is an error, and what is only a notice.

use super::Session;
use crate::instruments::{Problem, Result, reply};

/// An error queue longer than this is not being emptied by reading it.
const MAX_ERRORS: usize = 100;
/// SCPI's codes for events such as "power on" and "operation complete".
const EVENT_CODES: std::ops::RangeInclusive<i32> = -899..=-500;
/// An entry with one of these words puts the level or the frequency in doubt, whatever its code.
const SERIOUS_WORDS: [&str; 5] = ["unlock", "unlevel", "fail", "reverse power", "shutdown"];

fn is_serious(entry: &str) -> bool {
    let entry = entry.to_lowercase();
    SERIOUS_WORDS.iter().any(|word| entry.contains(word))
}

/// Whether an entry says that the instrument has no such command, or lacks the option for it.
pub(super) fn is_unknown_command(entry: &str) -> bool {
    reply::error_code(entry).is_some_and(|code| (100..200).contains(&code.abs()) || code == -241)
}

impl Session {
    fn is_notice(&self, entry: &str) -> bool {
        let own_codes = self.family.as_ref().and_then(|family| family.notice_codes);
        // Some queries give the whole queue at once, in pairs of a code and a text in quotes.
        let is_single = entry.matches('"').count() <= 2;
        let has_code = reply::error_code(entry).is_some_and(|code| {
            EVENT_CODES.contains(&code)
                || own_codes.is_some_and(|[from, to]| (from..=to).contains(&code))
        });
        has_code && is_single && !is_serious(entry)
    }

    /// Empties the error queue, and returns the errors that were in it.
    pub fn drain_errors(&mut self) -> Result<Vec<String>> {
        let Some(query) = self
            .family
            .as_ref()
            .and_then(|family| family.errors.clone())
        else {
            return Ok(Vec::new());
        };
        let (mut errors, mut standing_seen) = (Vec::new(), Vec::new());
        for _ in 0..MAX_ERRORS {
            let read = |entry: &str| Ok((!reply::is_no_error(entry)?).then(|| entry.to_owned()));
            let Some(entry) = self
                .ask(&query, read)?
                .filter(|entry| !standing_seen.contains(entry))
            else {
                break;
            };
            if self.standing_errors.contains(&entry) {
                standing_seen.push(entry);
            } else if !self.is_notice(&entry) {
                errors.push(entry);
            } else if self.notices.insert(entry.clone()) {
                tracing::warn!("{}: the instrument gives the notice {entry}", self.role);
            }
        }
        errors.dedup();
        Ok(errors)
    }

    /// Fails if the error queue holds an error. `after` is what the errors are blamed on.
    pub fn check_errors(&mut self, after: &str) -> Result<()> {
        let errors = self.drain_errors()?;
        if errors.is_empty() {
            Ok(())
        } else {
            Err(self.error(Some(after), Problem::Reported(errors.join("; "))))
        }
    }

    /// Empties the queue of what happened before the run. Older instruments put a standing
    /// condition, such as a cold reference oven, back at once. From now on that is no error.
    pub(super) fn drop_old_errors(&mut self) -> Result<()> {
        let old = self.drain_errors()?;
        let again = if old.is_empty() {
            Vec::new()
        } else {
            self.drain_errors()?
        };
        for entry in old {
            let is_condition =
                reply::error_code(&entry).is_some_and(|code| code > 0 || code <= -300);
            if !is_condition || !again.contains(&entry) {
                tracing::warn!(
                    "{}: its error queue held {entry} from before this run",
                    self.role
                );
            } else if is_serious(&entry) {
                return Err(self.error(
                    None,
                    Problem::Reported(format!("a standing fault, {entry}")),
                ));
            } else if self.standing_errors.insert(entry.clone()) {
                tracing::warn!("{}: it keeps reporting {entry}; the run goes on", self.role);
            }
        }
        Ok(())
    }
}
