//! Brings an instrument from whatever its last user left to the family's known state.

use std::time::Duration;

use super::{Session, errors::is_unknown_command, text};
use crate::instruments::{Class, Family, Problem, Result, reply};

/// The name under which a family clears the unit that levels are given in.
pub const LEVEL_UNIT: &str = "level_unit";
/// Likewise for the offset between the level shown and the level at the connector.
const LEVEL_OFFSET: &str = "level_offset";

/// What became of a command that clears a setting.
#[derive(Debug, PartialEq)]
pub enum Cleared {
    Yes,
    /// The instrument has no such command, and so presumably no such setting.
    NotApplicable,
}

fn header_and_value(command: &str) -> (&str, &str) {
    command.trim().split_once(' ').unwrap_or((command, ""))
}

/// Whether a reply, or a command's value, means the same as `value`.
pub fn is_same_value(value: &str, reply: &str) -> bool {
    let word = |text: &str| {
        text.trim()
            .trim_matches('"')
            .to_ascii_uppercase()
            .replace("CW", "FIX")
    };
    if let (Ok(wanted), Ok(actual)) = (reply::number(value), reply::number(reply)) {
        wanted == actual
    } else if let (Ok(wanted), Ok(actual)) = (reply::boolean(value), reply::boolean(reply)) {
        wanted == actual
    } else {
        word(reply).starts_with(&word(value))
    }
}

/// A header without its optional nodes and long forms, so that two spellings compare equal.
fn stem(header: &str) -> Vec<String> {
    const OPTIONAL: [&str; 5] = ["SOU", "SEN", "STA", "IMM", "AMP"];
    let node = |node: &str| {
        node.chars()
            .take(3)
            .collect::<String>()
            .to_ascii_uppercase()
    };
    let mut nodes: Vec<String> = header.split(':').map(node).collect();
    nodes.retain(|node| !node.is_empty() && !OPTIONAL.contains(&node.as_str()));
    if nodes.starts_with(&["POW".into(), "LEV".into()]) {
        nodes.remove(1);
    }
    nodes
}

impl Session {
    /// `extra` is the bench file's own set-up.
    pub fn set_up(&mut self, extra: &[String]) -> Result<()> {
        self.drop_old_errors()?;
        let Some(family) = self.family.clone() else {
            return Ok(());
        };
        self.try_joining()?;
        for command in &family.setup {
            self.send_set_up(command)?;
        }
        for command in &family.optional_setup {
            self.try_command(command)?;
        }
        self.clear_left_overs(&family)?;
        for (name, switch) in family.suspended() {
            if !self.kept.contains_key(name) && self.try_command(&switch.off)? {
                self.owed.insert(switch.on.clone());
            }
        }
        for command in extra {
            self.warn_of_uncounted(command);
            self.command(command)?;
        }
        Ok(())
    }

    /// A reset or a change of mode can take many seconds.
    pub fn send_set_up(&mut self, command: &str) -> Result<()> {
        let extra = 2 * self.timeout;
        self.command_before(command, &[], extra)?;
        let waits_by_itself = self.family.as_ref().is_none_or(|family| {
            family.completion.is_some() || !family.identifies || family.class() != Class::Analyzer
        });
        if waits_by_itself {
            return Ok(());
        }
        // The next reply comes only when the command is done.
        self.ask_bytes(&self.identity_query(), extra, |_| Ok(()))
    }

    /// For a command that some models lack. Returns whether this one took it.
    pub fn try_command(&mut self, command: &str) -> Result<bool> {
        self.write(command)?;
        let errors = self.drain_errors()?;
        for error in &errors {
            tracing::debug!("{}: `{command}` does not apply: {error}", self.role);
        }
        Ok(errors.is_empty())
    }

    fn clear_left_overs(&mut self, family: &Family) -> Result<()> {
        self.check_kept_offset(family)?;
        let due: Vec<_> = family
            .clear
            .iter()
            .filter(|(name, _)| !self.kept.contains_key(*name))
            .collect();
        if self.joins() && family.errors.is_some() && !due.is_empty() {
            let commands: Vec<&str> = due.iter().map(|(_, command)| command.as_str()).collect();
            self.write_all(&commands)?;
            self.queue_after_completion(&[], Duration::ZERO)?;
            self.complete(Duration::ZERO)?;
            // A refusal ends the message, so they are then sent one by one.
            if self.drain_errors()?.is_empty() {
                return Ok(());
            }
        }
        for (name, command) in due {
            // An embedded family serves models that lack a setting. In a user's own, this may be a typing error.
            if self.clear(name, command)? == Cleared::NotApplicable && !family.is_embedded() {
                tracing::warn!(
                    "{}: `{command}` is refused, so `{name}` is not cleared, and levels may be wrong: \
                     correct it in the family file, or remove it if the instrument has no such setting",
                    self.role
                );
            }
        }
        Ok(())
    }

    /// Fails if the instrument has the setting, and keeps it.
    pub fn clear(&mut self, name: &str, command: &str) -> Result<Cleared> {
        self.write(command)?;
        let errors = self.drain_errors()?;
        let tells_errors = self
            .family
            .as_ref()
            .is_some_and(|family| family.errors.is_some());
        if tells_errors && errors.is_empty() {
            return Ok(Cleared::Yes);
        } else if tells_errors && errors.iter().all(|entry| is_unknown_command(entry)) {
            tracing::debug!("{}: `{command}` does not apply", self.role);
            return Ok(Cleared::NotApplicable);
        }
        match self.read_left_over(command)? {
            None => Ok(Cleared::NotApplicable),
            // A list is the setting's data, such as a table of corrections, and not its state.
            Some((state, is_clear)) if is_clear || state.contains(',') => Ok(Cleared::Yes),
            Some((state, _)) => {
                let refusal = if tells_errors {
                    errors.join("; ")
                } else {
                    "it ignores the command".into()
                };
                let problem = Problem::LeftOver {
                    name: name.to_owned(),
                    state,
                    refusal,
                };
                Err(self.error(Some(command), problem))
            }
        }
    }

    /// The setting that a command clears, and whether it is clear. `None` if there is no answer.
    pub fn read_left_over(&mut self, command: &str) -> Result<Option<(String, bool)>> {
        let (header, value) = header_and_value(command);
        let state = self
            .ask_optional(&format!("{header}?"))?
            .map(|reply| text(&reply));
        Ok(state.map(|state| {
            let is_clear = is_same_value(value, &state);
            (state, is_clear)
        }))
    }

    /// The limits count what the bench file says, so the true offset must be no more than that.
    fn check_kept_offset(&mut self, family: &Family) -> Result<()> {
        let (Some(&counted_db), Some(command)) =
            (self.kept.get(LEVEL_OFFSET), family.clear.get(LEVEL_OFFSET))
        else {
            return Ok(());
        };
        let state = self.read_left_over(command)?;
        // The connector has the level shown, less the offset.
        let raises_db = state
            .and_then(|(state, _)| reply::number(&state).ok())
            .map_or(0.0, |db| -db);
        if family.class() != Class::Generator || raises_db <= counted_db {
            return Ok(());
        }
        let problem = format!(
            "its level offset raises the output by {raises_db} dB, and `keep` in the bench file counts only {counted_db} dB"
        );
        Err(self.error(None, Problem::Unsupported(problem)))
    }

    /// For a command of the user's own that brings a cleared setting back.
    pub fn warn_of_uncounted(&self, message: &str) {
        let Some(family) = self
            .family
            .as_ref()
            .filter(|family| family.class() == Class::Generator)
        else {
            return;
        };
        for (header, value) in message.split(';').map(header_and_value) {
            let is_undone = |command: &str| {
                let (cleared_header, cleared_value) = header_and_value(command);
                !value.is_empty()
                    && stem(cleared_header) == stem(header)
                    && !is_same_value(cleared_value, value)
            };
            let undone = family
                .clear
                .iter()
                .find(|(name, command)| is_undone(command) && !self.kept.contains_key(*name));
            if let Some((name, _)) = undone {
                tracing::warn!(
                    "{}: `{message}` changes what the generator really gives, and the limits do not count that: \
                     add `keep: {{{name}: … dB}}` to its entry",
                    self.role
                );
            }
        }
    }

    /// Switches on again what was suspended for the run. Nothing waits for this.
    pub fn resume_suspended(&mut self) {
        for command in std::mem::take(&mut self.owed) {
            // A dead instrument is not waited for twice.
            if self.has_failed || self.urgently(|session| session.write(&command)).is_err() {
                return;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_header_and_one_value_compare_equal() {
        assert_eq!(
            stem("SOURce1:POWer:LEVel:IMMediate:OFFSet"),
            stem(":POW:OFFS")
        );
        assert_ne!(stem(":POW:ALC"), stem(":POW"));
        for (value, reply) in [
            ("0", "+0.00000000E+000"),
            ("OFF", "0"),
            ("CW", "FIX"),
            ("DBM", "dBm"),
        ] {
            assert!(is_same_value(value, reply), "{value} {reply}");
        }
        assert!(!is_same_value("0", "-10") && !is_same_value("DBM", "DBUV"));
    }
}
