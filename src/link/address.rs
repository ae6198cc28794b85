//! VISA resource strings, which choose the link.

use std::{fmt, net::ToSocketAddrs, str::FromStr};

use serde::{Deserialize, Serialize};

const HISLIP_PORT: u16 = 4880;
const PROLOGIX_PORT: u16 = 1234;
/// The raw-socket ports on which a host is one instrument, the same as over VXI-11 and HiSLIP.
const INSTRUMENT_PORTS: [u16; 4] = [5025, 5024, 5555, 18];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Resource {
    /// An instrument of the simulator, in this process.
    Simulated,
    Socket {
        host: String,
        port: u16,
    },
    /// Without a port, the host's portmapper is asked.
    Vxi11 {
        host: String,
        port: Option<u16>,
        device: String,
    },
    Hislip {
        host: String,
        port: u16,
        device: String,
    },
    Serial(String),
    Gpib {
        board: u16,
        primary: u8,
        secondary: Option<u8>,
    },
    Usb {
        vendor: u16,
        product: u16,
        serial: String,
    },
    /// A device file of Linux's usbtmc driver.
    Usbtmc(String),
    /// Left to the vendor's VISA library, whatever it is.
    Visa(String),
    /// A Prologix adapter, and the socket or serial port that it is on.
    Prologix(Box<Resource>),
}

/// A resource, and the text that it was given as.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Address {
    pub resource: Resource,
    text: String,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error(
    "`{0}` is not an address: write it like `TCPIP0::host::5025::SOCKET`, `TCPIP0::host::INSTR` or `GPIB0::19::INSTR`; \
     `VISA::name` leaves any name to a VISA library, and `SIM` is a simulated instrument"
)]
pub struct AddressError(String);

/// Splits at `::`, except inside brackets, as of an IPv6 address.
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

fn host(text: &str) -> Option<String> {
    Some(text.trim_matches(['[', ']']).to_owned())
        .filter(|host| !host.is_empty() && !host.contains([' ', ',']))
}

/// `name` or `name,port`.
fn with_port(text: &str) -> Option<(&str, Option<u16>)> {
    text.rsplit_once(',')
        .map_or(Some((text, None)), |(name, port)| {
            Some((name, Some(port.parse().ok()?)))
        })
}

fn serial_port(name: &str) -> Option<Resource> {
    Some(Resource::Serial(match name.parse::<u16>() {
        Ok(number) => crate::platform::serial_port(number)?,
        Err(_) => Some(name.to_owned()).filter(|name| !name.is_empty())?,
    }))
}

fn parse(text: &str) -> Option<Resource> {
    if text.starts_with('/') {
        return Some(Resource::Usbtmc(text.to_owned())).filter(|_| text.contains("usbtmc"));
    }
    let mut fields = fields(text);
    let is_class = |field: &mut &str| {
        ["INSTR", "SOCKET", "INTFC"]
            .iter()
            .any(|class| field.eq_ignore_ascii_case(class))
    };
    let class = fields
        .pop_if(is_class)
        .unwrap_or("INSTR")
        .to_ascii_uppercase();
    let (first, rest) = fields.split_first()?;
    let interface = first
        .trim_end_matches(|c: char| c.is_ascii_digit())
        .to_ascii_uppercase();
    let id = |text: &str| {
        text.to_ascii_lowercase().strip_prefix("0x").map_or_else(
            || text.parse().ok(),
            |hex| u16::from_str_radix(hex, 16).ok(),
        )
    };
    let gpib = |text: &str| text.parse::<u8>().ok().filter(|&address| address <= 30);
    match (interface.as_str(), rest, class.as_str()) {
        ("SIM", [], _) => Some(Resource::Simulated),
        ("VISA", [_, ..], _) => Some(Resource::Visa(text[first.len() + 2..].to_owned())),
        ("VXI" | "PXI" | "GPIB-VXI", [_, ..], _) => Some(Resource::Visa(text.to_owned())),
        ("TCPIP", [name, port], "SOCKET") => Some(Resource::Socket {
            host: host(name)?,
            port: port.parse().ok()?,
        }),
        ("TCPIP", [name, device], "INSTR") if device.to_ascii_lowercase().starts_with("hislip") => {
            let (device, port) = with_port(device)?;
            Some(Resource::Hislip {
                host: host(name)?,
                port: port.unwrap_or(HISLIP_PORT),
                device: device.to_owned(),
            })
        }
        // A bare number there is a port whose ::SOCKET was forgotten.
        ("TCPIP", [name, device @ ..], "INSTR")
            if device.len() <= 1 && !device.iter().any(|device| device.parse::<u32>().is_ok()) =>
        {
            let (name, port) = with_port(name)?;
            Some(Resource::Vxi11 {
                host: host(name)?,
                port,
                device: (*device.first().unwrap_or(&"inst0")).to_owned(),
            })
        }
        ("GPIB", [primary, secondary @ ..], "INSTR") if secondary.len() <= 1 => {
            let secondary = secondary
                .first()
                .map_or(Some(None), |text| gpib(text).map(Some))?;
            Some(Resource::Gpib {
                board: first[4..].parse().unwrap_or(0),
                primary: gpib(primary)?,
                secondary,
            })
        }
        ("USB", [vendor, product, serial, ..], "INSTR") => Some(Resource::Usb {
            vendor: id(vendor)?,
            product: id(product)?,
            serial: (*serial).to_owned(),
        }),
        ("PRLGX-TCPIP", [name, port @ ..], "INTFC") if port.len() <= 1 => {
            let port = port
                .first()
                .map_or(Some(PROLOGIX_PORT), |port| port.parse().ok())?;
            Some(Resource::Prologix(Box::new(Resource::Socket {
                host: host(name)?,
                port,
            })))
        }
        ("PRLGX-ASRL", [name], "INTFC") => Some(Resource::Prologix(Box::new(serial_port(name)?))),
        (_, [], "INSTR") if interface.starts_with("ASRL") => serial_port(&first[4..]),
        _ => None,
    }
}

impl Resource {
    pub fn is_serial(&self) -> bool {
        matches!(self, Self::Serial(_))
            || matches!(self, Self::Visa(name) if name.to_ascii_uppercase().starts_with("ASRL"))
    }

    /// Whether it carries bare bytes, with no end of a message and no device clear.
    pub fn is_byte_stream(&self) -> bool {
        self.is_serial()
            || matches!(self, Self::Socket { .. })
            || matches!(self, Self::Visa(name) if name.to_ascii_uppercase().ends_with("SOCKET"))
    }

    /// Whether it is on a GPIB bus, where a wait for one instrument holds up the others.
    pub fn is_on_shared_bus(&self) -> bool {
        match self {
            Self::Gpib { .. } => true,
            Self::Vxi11 { device, .. } => super::vxi11::is_behind_gateway(device),
            Self::Visa(name) => name.to_ascii_uppercase().contains("GPIB"),
            _ => false,
        }
    }

    /// The same for two addresses of one instrument, as far as addresses can tell.
    pub fn instrument_key(&self) -> String {
        let on_host = |host: &str, port: Option<u16>, device: &str, is_whole_host: bool| {
            let addresses = (host, 0)
                .to_socket_addrs()
                .into_iter()
                .flatten()
                .map(|address| address.ip());
            // IPv4 sorts first. Simulators put many instruments on loopback.
            match addresses.min() {
                Some(ip) if is_whole_host && !ip.is_loopback() => ip.to_string(),
                ip => format!(
                    "{} {} {}",
                    ip.map_or(host.to_lowercase(), |ip| ip.to_string()),
                    port.unwrap_or(0),
                    device.to_lowercase()
                ),
            }
        };
        match self {
            Self::Socket { host, port } => {
                on_host(host, Some(*port), "", INSTRUMENT_PORTS.contains(port))
            }
            Self::Vxi11 { host, port, device } => on_host(
                host,
                *port,
                device,
                port.is_none() && device.eq_ignore_ascii_case("inst0"),
            ),
            Self::Hislip { host, port, device } => on_host(
                host,
                Some(*port),
                device,
                *port == HISLIP_PORT && device.eq_ignore_ascii_case("hislip0"),
            ),
            Self::Serial(path) | Self::Usbtmc(path) => {
                std::fs::canonicalize(path).map_or(path.clone(), |path| path.display().to_string())
            }
            Self::Visa(name) => parse(name)
                .filter(|inner| !matches!(inner, Self::Visa(_)))
                .map_or(name.to_lowercase(), |inner| inner.instrument_key()),
            Self::Prologix(adapter) => adapter.instrument_key(),
            Self::Simulated | Self::Gpib { .. } | Self::Usb { .. } => format!("{self:?}"),
        }
    }
}

impl FromStr for Address {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        let resource = parse(text.trim())
            .filter(|_| !text.contains(char::is_control))
            .ok_or_else(|| AddressError(text.to_owned()))?;
        Ok(Self {
            resource,
            text: text.trim().to_owned(),
        })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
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
        address.text
    }
}

#[cfg(test)]
mod tests {
    use super::{Resource::*, *};

    #[test]
    fn each_form_gives_its_link() {
        let vxi11 = |port, device: &str| Vxi11 {
            host: "h".into(),
            port,
            device: device.into(),
        };
        let cases = [
            (
                "tcpip::[::1]::5025::socket",
                Socket {
                    host: "::1".into(),
                    port: 5025,
                },
            ),
            ("TCPIP0::h", vxi11(None, "inst0")),
            ("TCPIP0::h::instr", vxi11(None, "inst0")),
            ("TCPIP0::h::gpib0,5::INSTR", vxi11(None, "gpib0,5")),
            (
                "TCPIP0::h,9011::usb0[1::2::SN::0]::INSTR",
                vxi11(Some(9011), "usb0[1::2::SN::0]"),
            ),
            (
                "TCPIP0::h::HiSLIP_x,4881",
                Hislip {
                    host: "h".into(),
                    port: 4881,
                    device: "HiSLIP_x".into(),
                },
            ),
            ("ASRL/dev/ttyUSB0::INSTR", Serial("/dev/ttyUSB0".into())),
            (
                "GPIB1::19::0::INSTR",
                Gpib {
                    board: 1,
                    primary: 19,
                    secondary: Some(0),
                },
            ),
            (
                "USB0::0x1AB1::2400::DSA8::INSTR",
                Usb {
                    vendor: 0x1ab1,
                    product: 2400,
                    serial: "DSA8".into(),
                },
            ),
            ("/dev/usbtmc0", Usbtmc("/dev/usbtmc0".into())),
            ("VISA::TCPIP0::h::INSTR", Visa("TCPIP0::h::INSTR".into())),
            (
                "PRLGX-TCPIP0::h::INTFC",
                Prologix(Box::new(Socket {
                    host: "h".into(),
                    port: 1234,
                })),
            ),
        ];
        for (text, resource) in cases {
            assert_eq!(parse(text), Some(resource), "{text}");
        }
        for wrong in [
            "",
            "INSTR",
            "TCPIP0::h::99999::SOCKET",
            "TCPIP0::::5025::SOCKET",
            "TCPIP0::h::5025",
            "h:5025",
            ":::",
            "GPIB0::31",
            "ASRL",
            "VISA",
            "/etc/passwd",
        ] {
            assert_eq!(parse(wrong), None, "{wrong}");
        }
    }

    #[test]
    fn one_instrument_has_one_key_over_any_link() {
        // An address reserved for documentation, which is only parsed here.
        let key = |text: &str| parse(text).unwrap().instrument_key();
        let same = [
            "TCPIP::192.0.2.7::5025::SOCKET",
            "TCPIP::192.0.2.7",
            "TCPIP::192.0.2.7::hislip0",
            "VISA::TCPIP::192.0.2.7::INSTR",
        ];
        assert!(same.iter().all(|text| key(text) == key(same[0])));
        assert_ne!(
            key("TCPIP::192.0.2.7::gpib0,5"),
            key("TCPIP::192.0.2.7::gpib0,6")
        );
        assert_ne!(
            key("TCPIP::127.0.0.1::5025::SOCKET"),
            key("TCPIP::127.0.0.1::5555::SOCKET")
        );
    }
}
