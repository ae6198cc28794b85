//! Typed quantities: frequency, level, ratio and time.

pub mod list;
mod parse;
mod quantity;

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

pub use parse::{ParseError, parse, parse_number, scaled};
pub use quantity::{Doubt, Quantity, UnitError};

/// Radio frequencies begin here, and so do the ranges of generators and analyzers.
pub const LOWEST_RADIO_HZ: f64 = 9e3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Unit {
    Hz,
    #[serde(rename = "dBm")]
    Dbm,
    #[serde(rename = "dB")]
    Db,
    #[serde(rename = "s")]
    Second,
}

impl Unit {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Hz => "Hz",
            Self::Dbm => "dBm",
            Self::Db => "dB",
            Self::Second => "s",
        }
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Hz => "frequency",
            Self::Dbm => "level",
            Self::Db => "ratio",
            Self::Second => "time",
        }
    }

    /// The unit of the difference of two such quantities.
    pub fn of_difference(self) -> Self {
        if self == Self::Dbm { Self::Db } else { self }
    }

    /// The multiple that suits numbers of this size, and its symbol.
    pub fn scale(self, size: f64) -> (f64, &'static str) {
        match (self, size.abs()) {
            (Self::Hz, 1e9..) => (1e9, "GHz"),
            (Self::Hz, 1e6..) => (1e6, "MHz"),
            (Self::Hz, 1e3..) => (1e3, "kHz"),
            (Self::Second, 1e-12..1e-3) => (1e-6, "µs"),
            (Self::Second, 1e-3..1.0) => (1e-3, "ms"),
            _ => (1.0, self.symbol()),
        }
    }

    /// Frequencies to the hertz (to the millihertz below 1 kHz), decibels to 0.01.
    pub fn format(self, value: f64) -> String {
        let (scale, symbol) = self.scale(value);
        let decimals = match self {
            Self::Hz => (scale.log10().round() as usize).max(3),
            Self::Dbm | Self::Db => 2,
            Self::Second => 3,
        };
        format!("{} {symbol}", trimmed(value / scale, decimals))
    }
}

/// At most `decimals` decimals, without trailing zeros.
pub fn trimmed(value: f64, decimals: usize) -> String {
    if value.is_finite() && value.abs() >= 1e15 {
        return format!("{value:e}");
    }
    // Most values are short as they are, and rounding to a precision is far slower.
    let short = (value + 0.0).to_string();
    if short
        .split_once('.')
        .is_none_or(|(_, fraction)| fraction.len() <= decimals)
    {
        return short;
    }
    let text = format!("{value:.decimals$}");
    let text = if text.contains('.') {
        text.trim_end_matches('0').trim_end_matches('.')
    } else {
        &text
    };
    if text == "-0" {
        "0".into()
    } else {
        text.into()
    }
}

/// Decibels to a power ratio, or dBm to milliwatts.
pub fn to_power(db: f64) -> f64 {
    (db * (std::f64::consts::LN_10 / 10.0)).exp()
}

/// A power ratio to decibels, or milliwatts to dBm.
pub fn to_db(power: f64) -> f64 {
    10.0 * power.log10()
}

/// False for NaN, the infinities, and the numbers near ±9.9E37 that SCPI sends in their place.
pub fn is_real(value: f64) -> bool {
    value.abs() < 9e37
}

/// `count` evenly spaced values, with both ends exact.
pub fn linspace(start: f64, stop: f64, count: usize) -> Vec<f64> {
    let last = count.saturating_sub(1).max(1);
    (0..count)
        .map(|i| {
            if i == last {
                stop
            } else {
                start + (stop - start) * i as f64 / last as f64
            }
        })
        .collect()
}

struct Typed(Unit);

impl de::Visitor<'_> for Typed {
    type Value = f64;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a {} in {}", self.0.noun(), self.0.symbol())
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<f64, E> {
        parse(text, self.0).map_err(E::custom)
    }
}

macro_rules! typed {
    ($(#[$doc:meta])* $name:ident, $unit:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
        pub struct $name(pub f64);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&$unit.format(self.0))
            }
        }

        impl std::str::FromStr for $name {
            type Err = ParseError;
            fn from_str(text: &str) -> Result<Self, ParseError> {
                parse(text, $unit).map(Self)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_str(Typed($unit)).map(Self)
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let shown = self.to_string();
                if shown.parse() == Ok(*self) {
                    serializer.serialize_str(&shown)
                } else {
                    serializer.collect_str(&format_args!("{} {}", self.0, $unit.symbol()))
                }
            }
        }

        impl schemars::JsonSchema for $name {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                parse::schema($unit)
            }
        }

        impl From<$name> for Quantity {
            fn from(value: $name) -> Self {
                Self::new(value.0, $unit)
            }
        }
    };
}

typed!(
    /// Hertz.
    Frequency,
    Unit::Hz
);
typed!(
    /// Decibels above one milliwatt.
    Level,
    Unit::Dbm
);
typed!(
    /// Decibels.
    Ratio,
    Unit::Db
);
typed!(
    /// Seconds.
    Time,
    Unit::Second
);

impl Time {
    /// As an estimate is given.
    pub fn roughly(self) -> String {
        match self.0 {
            ..1.0 => Self((self.0 * 1e3).ceil() / 1e3).to_string(),
            ..120.0 => format!("{:.0} s", self.0),
            ..7200.0 => format!("{:.0} min", self.0 / 60.0),
            _ => format!("{:.1} h", self.0 / 3600.0),
        }
    }

    /// A negative time is zero, and an absurd one is a year.
    pub fn duration(self) -> std::time::Duration {
        std::time::Duration::try_from_secs_f64(self.0.clamp(0.0, 3.2e7)).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_print_in_a_fitting_multiple_with_every_hertz() {
        assert_eq!(Frequency(1_234_567_891.0).to_string(), "1.234567891 GHz");
        assert_eq!(Frequency(820e3).to_string(), "820 kHz");
        assert_eq!(Frequency(-30e6).to_string(), "-30 MHz");
        assert_eq!(Level(-0.001).to_string(), "0 dBm");
        assert_eq!(Time(0.15).to_string(), "150 ms");
    }

    #[test]
    fn scpi_markers_are_not_real_even_after_a_trip_through_f32() {
        for marker in [
            9.9e37,
            -9.9e37,
            f64::from(9.91e37_f32),
            f64::NAN,
            f64::INFINITY,
        ] {
            assert!(!is_real(marker));
        }
        assert!(is_real(1e12));
    }

    #[test]
    fn linspace_hits_both_ends() {
        assert_eq!(linspace(0.1, 0.7, 7).last(), Some(&0.7));
        assert_eq!(linspace(3.0, 9.0, 1), [3.0]);
    }
}
