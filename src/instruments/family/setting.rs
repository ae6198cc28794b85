//! How a setting is written, and how it is read back.

use serde::Deserialize;

use crate::units::{Unit, scaled, trimmed};

/// Each placeholder, with its base unit and the power of ten that takes it there.
const PLACEHOLDERS: [(&str, Option<Unit>, i32); 9] = [
    ("{value}", None, 0),
    ("{Hz}", Some(Unit::Hz), 0),
    ("{kHz}", Some(Unit::Hz), 3),
    ("{MHz}", Some(Unit::Hz), 6),
    ("{GHz}", Some(Unit::Hz), 9),
    ("{dBm}", Some(Unit::Dbm), 0),
    ("{dB}", Some(Unit::Db), 0),
    ("{s}", Some(Unit::Second), 0),
    ("{ms}", Some(Unit::Second), -3),
];

#[derive(Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "expected a command, or `{set: …, query: …}`"
)]
enum Written {
    Command(String),
    Both { set: String, query: String },
}

/// Without a placeholder it is written as `COMMAND value`. It is read back as `COMMAND?`.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Written")]
pub struct Setting {
    template: String,
    placeholder: String,
    unit: Option<Unit>,
    exponent: i32,
    pub query: String,
}

#[derive(Debug, thiserror::Error)]
#[error(
    "`{template}` has to use one of the placeholders {}",
    PLACEHOLDERS.map(|(name, ..)| name).join(", ")
)]
struct UnknownPlaceholder {
    template: String,
}

impl TryFrom<Written> for Setting {
    type Error = UnknownPlaceholder;

    fn try_from(written: Written) -> Result<Self, Self::Error> {
        let (command, query) = match written {
            Written::Command(command) => (command, None),
            Written::Both { set, query } => (set, Some(query)),
        };
        let template = if command.contains('{') {
            command
        } else {
            format!("{command} {{value}}")
        };
        let known = PLACEHOLDERS
            .iter()
            .find(|(name, ..)| !template.replace(name, "").contains('{'));
        let Some(&(placeholder, unit, exponent)) = known else {
            return Err(UnknownPlaceholder { template });
        };
        let header = template.split('{').next().unwrap_or_default().trim_end();
        let query = query.unwrap_or_else(|| format!("{header}?"));
        Ok(Self {
            template,
            placeholder: placeholder.into(),
            unit,
            exponent,
            query,
        })
    }
}

impl Setting {
    /// Whether its placeholder is for a value in this unit.
    pub(super) fn takes(&self, unit: Unit) -> bool {
        self.unit.is_none_or(|own| own == unit)
    }

    pub fn with_word(&self, word: &str) -> String {
        self.template.replace(&self.placeholder, word)
    }

    /// The command for a value in Hz, dBm, dB or s, to this many decimals of that unit.
    pub fn with_number(&self, value: f64, decimals: usize) -> String {
        let decimals = decimals.saturating_add_signed(self.exponent as isize);
        self.with_word(&trimmed(scaled(value, -self.exponent), decimals))
    }

    /// A reply without a unit is in the placeholder's.
    pub fn value_of(&self, bare_reply: f64) -> f64 {
        scaled(bare_reply, self.exponent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_template_gives_the_unit_the_scale_and_the_query() {
        let setting = |text: &str| Setting::try_from(Written::Command(text.into()));
        for (template, command, query) in [
            (":FREQ", ":FREQ 935200000.5", ":FREQ?"),
            ("FA {Hz}HZ", "FA 935200000.5HZ", "FA?"),
            ("f{MHz}", "f935.2000005", "f?"),
        ] {
            let setting = setting(template).unwrap();
            assert_eq!(
                (&*setting.with_number(935_200_000.5, 3), &*setting.query),
                (command, query)
            );
        }
        assert_eq!(setting("f{MHz}").unwrap().value_of(935.2), 935_200_000.0);
        assert!(setting("f{Mhz}").is_err());
    }
}
