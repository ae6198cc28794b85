//! VISA resource strings.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Address {
    /// `SIM`: an instrument of the simulator, in this process.
    Simulated,
    /// `TCPIP0::host::5025::SOCKET`
    Socket { host: String, port: u16 },
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error(
    "`{0}` is not an address: write it like `TCPIP0::192.168.1.20::5025::SOCKET`, or `SIM` for a simulated instrument"
)]
pub struct AddressError(String);

/// Splits at `::`, except inside the brackets of an IPv6 address.
fn fields(text: &str) -> Vec<&str> {
    let (mut fields, mut start, mut depth) = (Vec::new(), 0, 0);
    for (i, c) in text.char_indices() {
        depth += i32::from(c == '[') - i32::from(c == ']');
        if depth == 0 && i >= start && text[i..].starts_with("::") {
            fields.push(&text[start..i]);
            start = i + 2;
        }
    }
    fields.push(&text[start..]);
    fields
}

impl FromStr for Address {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        let fields = fields(text.trim());
        let interface = fields[0].trim_end_matches(|c: char| c.is_ascii_digit()).to_ascii_uppercase();
        let address = match (interface.as_str(), &fields[1..]) {
            ("SIM", []) => Some(Self::Simulated),
            ("TCPIP", [host, port, class]) if class.eq_ignore_ascii_case("SOCKET") && !host.is_empty() => {
                port.parse().ok().map(|port| Self::Socket { host: host.trim_matches(['[', ']']).to_owned(), port })
            }
            _ => None,
        };
        address.ok_or_else(|| AddressError(text.to_owned()))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Simulated => f.write_str("SIM"),
            Self::Socket { host, port } if host.contains(':') => write!(f, "TCPIP0::[{host}]::{port}::SOCKET"),
            Self::Socket { host, port } => write!(f, "TCPIP0::{host}::{port}::SOCKET"),
        }
    }
}

impl TryFrom<String> for Address {
    type Error = AddressError;

    fn try_from(text: String) -> Result<Self, AddressError> {
        text.parse()
    }
}

impl From<Address> for String {
    fn from(address: Address) -> Self {
        address.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keywords_take_any_case_and_ipv6_hosts_keep_their_colons() {
        assert_eq!("tcpip::[::1]::5025::socket".parse(), Ok(Address::Socket { host: "::1".into(), port: 5025 }));
        for wrong in ["", "TCPIP0::host::99999::SOCKET", "TCPIP0::::5025::SOCKET", "host:5025", ":::"] {
            assert!(wrong.parse::<Address>().is_err(), "{wrong}");
        }
    }
}
