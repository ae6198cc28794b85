//! The value that a script gives to an action, and the placeholder that it fills.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::units::{Quantity, Unit, is_real, to_power, trimmed};

/// Each placeholder for a quantity: its name, its kind, and its size in Hz, mW, dB or s.
const UNITS: [(&str, Unit, f64); 10] = [
    ("Hz", Unit::Hz, 1.0),
    ("kHz", Unit::Hz, 1e3),
    ("MHz", Unit::Hz, 1e6),
    ("GHz", Unit::Hz, 1e9),
    ("dBm", Unit::Dbm, 1.0),
    ("mW", Unit::Dbm, 1.0),
    ("W", Unit::Dbm, 1e3),
    ("dB", Unit::Db, 1.0),
    ("s", Unit::Second, 1.0),
    ("ms", Unit::Second, 1e-3),
];
const ANY: &str = "value";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Argument {
    Quantity(Quantity),
    Number(f64),
    Text(String),
}

impl fmt::Display for Argument {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Quantity(quantity) => quantity.fmt(f),
            Self::Number(number) => f.write_str(&trimmed(*number, 12)),
            Self::Text(text) => f.write_str(text),
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum ArgumentError {
    #[error("it needs a value, as in `action(\"{action}\", 12)`")]
    Missing { action: String },
    #[error(
        "it was given {0}, but its command has no placeholder such as `{{value}}`, `{{Hz}}` or `{{W}}`"
    )]
    Unused(Argument),
    #[error("`{{{placeholder}}}` takes a {wanted}, not {given}")]
    Kind {
        placeholder: String,
        wanted: &'static str,
        given: Argument,
    },
    #[error("{0} is not a finite number")]
    NotFinite(Argument),
    #[error(
        "{0:?} is not one value: a text may hold letters, digits and `_ . + -`, and spaces inside quotes"
    )]
    UnsafeText(String),
}

/// A text, split at its first placeholder. Other braces are plain text.
pub struct Placeholder<'a> {
    pub before: &'a str,
    pub name: &'a str,
    /// The least number of characters, from `{Hz:011}`. A number is padded with zeros.
    width: usize,
    /// From `{MHz:.4}`.
    decimals: Option<usize>,
    pub after: &'a str,
}

impl<'a> Placeholder<'a> {
    pub fn first_in(text: &'a str) -> Option<Self> {
        text.match_indices('{').find_map(|(start, _)| {
            let (inside, after) = text[start + 1..].split_once('}')?;
            let (name, format) = inside.split_once(':').unwrap_or((inside, ""));
            let (width, decimals) = format.split_once('.').unwrap_or((format, ""));
            let digits = |text: &str| match text {
                "" => Some(None),
                _ => text
                    .parse::<u8>()
                    .ok()
                    .map(|count| Some(usize::from(count))),
            };
            let is_known = name == ANY || UNITS.iter().any(|(unit, ..)| *unit == name);
            let (width, decimals) = (digits(width)?.unwrap_or(0), digits(decimals)?);
            is_known.then_some(Self {
                before: &text[..start],
                name,
                width,
                decimals,
                after,
            })
        })
    }

    fn number(&self, argument: &Argument) -> Result<f64, ArgumentError> {
        let unit = UNITS.iter().find(|(name, ..)| *name == self.name);
        let number = match (argument, unit) {
            (Argument::Number(number), None) => *number,
            (Argument::Quantity(quantity), None) => quantity.value,
            (Argument::Quantity(quantity), Some(&(name, unit, size))) if quantity.unit == unit => {
                let is_power = name.ends_with('W');
                (if is_power {
                    to_power(quantity.value)
                } else {
                    quantity.value
                }) / size
            }
            (_, unit) => {
                let wanted = unit.map_or("number", |(_, unit, _)| unit.noun());
                return Err(ArgumentError::Kind {
                    placeholder: self.name.to_owned(),
                    wanted,
                    given: argument.clone(),
                });
            }
        };
        if is_real(number) {
            Ok(number)
        } else {
            Err(ArgumentError::NotFinite(argument.clone()))
        }
    }

    /// What stands in a command. `is_quoted` says whether that place is inside quotes.
    fn in_command(&self, argument: &Argument, is_quoted: bool) -> Result<String, ArgumentError> {
        if let (Argument::Text(text), ANY) = (argument, self.name) {
            // Any other character separates commands or arguments on some instrument.
            let is_safe =
                |c: char| c.is_ascii_alphanumeric() || "_.+-".contains(c) || c == ' ' && is_quoted;
            if text.is_empty() || !text.chars().all(is_safe) {
                return Err(ArgumentError::UnsafeText(text.clone()));
            }
            return Ok(text.clone());
        }
        let number = self.number(argument)?;
        let text = match self.decimals {
            Some(decimals) => format!("{number:.decimals$}"),
            None if self.name == "GHz" || self.name == ANY => trimmed(number, 9),
            None => trimmed(number, 6),
        };
        let (sign, digits) = text.split_at(usize::from(text.starts_with('-')));
        Ok(format!(
            "{sign}{digits:0>width$}",
            width = self.width.saturating_sub(sign.len())
        ))
    }
}

impl Argument {
    pub fn fill_command(&self, template: &str) -> Result<String, ArgumentError> {
        fill(template, |placeholder, before| {
            let is_quoted = before.matches(['"', '\'']).count() % 2 == 1;
            placeholder.in_command(self, is_quoted)
        })
    }

    /// For the operator, `{value}` is shown with its unit. A prompt with no placeholder ends in it.
    pub fn fill_prompt(&self, template: &str) -> Result<String, ArgumentError> {
        if Placeholder::first_in(template).is_none() {
            return Ok(format!("{template}: {self}"));
        }
        fill(template, |placeholder, _| match placeholder.name {
            ANY => Ok(self.to_string()),
            _ => placeholder.in_command(self, false),
        })
    }
}

/// `value` is given each placeholder, and all the text before it.
fn fill(
    template: &str,
    value: impl Fn(&Placeholder, &str) -> Result<String, ArgumentError>,
) -> Result<String, ArgumentError> {
    let mut filled = String::new();
    let mut rest = template;
    while let Some(placeholder) = Placeholder::first_in(rest) {
        filled += placeholder.before;
        filled += &value(&placeholder, &filled)?;
        rest = placeholder.after;
    }
    Ok(filled + rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quantity_is_converted_to_the_placeholders_unit() {
        let channel = Argument::Quantity(Quantity::new(155.025e6, Unit::Hz));
        let power = Argument::Quantity(Quantity::new(40.0, Unit::Dbm));
        for (argument, template, command) in [
            (&channel, "FREQ {Hz}", "FREQ 155025000"),
            (&channel, "F {MHz} {kHz}", "F 155.025 155025"),
            (&channel, "FA{Hz:011};", "FA00155025000;"),
            (&channel, r#"{"f": {MHz:.4}}"#, r#"{"f": 155.0250}"#),
            (&power, "PWR {W},{mW},{dBm}", "PWR 10,10000,40"),
            (&Argument::Number(10.8), "VOLT {value}", "VOLT 10.8"),
        ] {
            assert_eq!(argument.fill_command(template).unwrap(), command);
        }
        assert!(power.fill_command("FREQ {Hz}").is_err());
        assert!(Argument::Number(155.0).fill_command("FREQ {MHz}").is_err());
        assert!(
            Argument::Number(f64::NAN)
                .fill_command("VOLT {value}")
                .is_err()
        );
    }

    #[test]
    fn a_text_cannot_add_a_command() {
        let fill = |text: &str, template| Argument::Text(text.into()).fill_command(template);
        for text in [
            "1;TX ON", "1\nTX ON", "1\rTX ON", "1 TX", "a\"", "a'", "1,2", "A?", "{value}", "",
        ] {
            assert!(fill(text, "MODE {value}").is_err(), "{text:?}");
        }
        assert_eq!(
            fill("unit 7", "DISP \"{value}\"").unwrap(),
            "DISP \"unit 7\""
        );
    }
}
