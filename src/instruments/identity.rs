//! The reply to `*IDN?`.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    pub maker: String,
    pub model: String,
    pub serial: String,
    pub firmware: String,
}

impl Identity {
    /// With what tells two of a model apart.
    pub fn in_full(&self) -> String {
        format!("{self}, serial {}, firmware {}", self.serial, self.firmware)
    }

    pub fn parse(reply: &str) -> Self {
        let mut fields = reply
            .trim()
            .trim_matches('"')
            .splitn(4, ',')
            .map(|field| field.trim().to_owned());
        let mut next = || fields.next().unwrap_or_default();
        Self {
            maker: next(),
            model: next(),
            serial: next(),
            firmware: next(),
        }
    }

    /// An instrument that says so, as those of `rimlab sim` do, marks the whole run as simulated.
    pub fn is_simulated(&self) -> bool {
        self.serial.to_ascii_uppercase().starts_with("SIMULATED")
    }
}

impl std::fmt::Display for Identity {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(format!("{} {}", self.maker, self.model).trim())
    }
}
