//! Quantities as people type them: `2 GHz`, `2GHz`, `2e9`, `-30 dBm`, `5 W`.

use super::{Unit, is_real, to_db};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ParseError {
    #[error("`{text}` is not a {}: write it like `{}`", unit.noun(), example(*unit))]
    Malformed { text: String, unit: Unit },
    #[error("`{text}` has no unit: write `{text} {}`", unit.symbol())]
    NoUnit { text: String, unit: Unit },
    #[error("`{text}` is a {}, but a {} is needed, like `{}`", found.noun(), unit.noun(), example(*unit))]
    WrongUnit {
        text: String,
        found: Unit,
        unit: Unit,
    },
    #[error(
        "`{text}` has a comma, which could mean decimals or thousands: write decimals with a point"
    )]
    Comma { text: String },
}

fn example(unit: Unit) -> &'static str {
    match unit {
        Unit::Hz => "2.4 GHz",
        Unit::Dbm => "-30 dBm",
        Unit::Db => "1.5 dB",
        Unit::Second => "200 ms",
    }
}

/// What [`parse`] takes, as a JSON Schema.
pub(super) fn schema(unit: Unit) -> schemars::Schema {
    let (symbols, may_be_bare) = match unit {
        Unit::Hz => ("[kKMmGg]?[hH][zZ]", true),
        Unit::Dbm => ("[dD][bB][mMwW]|[pnuµμmk]?[wW]|[wW]atts?", false),
        Unit::Db => ("[dD][bB][cC]?", true),
        Unit::Second => ("[nmuµμ]?s(ec)?|sec(ond)?s?|min(ute)?s?|h(ou)?rs?|h", false),
    };
    schemars::json_schema!({
        "type": if may_be_bare { vec!["string", "number"] } else { vec!["string"] },
        "pattern": format!(r"^\s*[-+−–]?[0-9._]+([eE][-+]?[0-9]+)?\s*({symbols}){}\s*$", if may_be_bare { "?" } else { "" }),
        "description": format!("A {}, such as {}", unit.noun(), example(unit)),
    })
}

/// A finite number, whose minus sign may be the typographic one.
pub fn parse_number(text: &str) -> Option<f64> {
    let text = text.trim();
    let value: f64 = text
        .parse()
        .or_else(|_| text.replace(['−', '–'], "-").replace('_', "").parse())
        .ok()?;
    value.is_finite().then_some(value)
}

/// Rounds away the binary noise of scaling, so that `935.2 MHz` is exactly 935 200 000.
pub fn scaled(number: f64, exponent: i32) -> f64 {
    if exponent == 0 {
        number
    } else {
        format!("{number}e{exponent}").parse().unwrap_or(number)
    }
}

/// Letter case is free, except where it would turn milli into mega.
fn convert(number: f64, symbol: &str) -> Option<(f64, Unit)> {
    if matches!(symbol, "mHz" | "MW") {
        return None;
    }
    Some(match symbol.to_lowercase().as_str() {
        "hz" => (number, Unit::Hz),
        "khz" => (scaled(number, 3), Unit::Hz),
        "mhz" => (scaled(number, 6), Unit::Hz),
        "ghz" => (scaled(number, 9), Unit::Hz),
        "dbm" => (number, Unit::Dbm),
        "dbw" => (number + 30.0, Unit::Dbm),
        "mw" => (to_db(number), Unit::Dbm),
        "pw" => (to_db(number) - 90.0, Unit::Dbm),
        "nw" => (to_db(number) - 60.0, Unit::Dbm),
        "uw" | "µw" | "μw" => (to_db(number) - 30.0, Unit::Dbm),
        "w" | "watt" | "watts" => (to_db(number) + 30.0, Unit::Dbm),
        "kw" => (to_db(number) + 60.0, Unit::Dbm),
        "db" | "dbc" => (number, Unit::Db),
        "h" | "hr" | "hrs" | "hour" | "hours" => (number * 3600.0, Unit::Second),
        "min" | "mins" | "minute" | "minutes" => (number * 60.0, Unit::Second),
        "s" | "sec" | "secs" | "second" | "seconds" => (number, Unit::Second),
        "ms" | "msec" => (scaled(number, -3), Unit::Second),
        "us" | "µs" | "μs" | "usec" => (scaled(number, -6), Unit::Second),
        "ns" => (scaled(number, -9), Unit::Second),
        _ => return None,
    })
}

/// The value in `unit`. A bare number is hertz or decibels; a level or a time must name its
/// unit, since `5` could as well mean watts or milliseconds.
pub fn parse(text: &str, unit: Unit) -> Result<f64, ParseError> {
    let trimmed = text.trim();
    let text = trimmed.to_owned();
    let digits = trimmed.trim_end_matches(char::is_alphabetic);
    let symbol = &trimmed[digits.len()..];
    let Some(number) = parse_number(digits) else {
        let has_comma = parse_number(&digits.replace(',', "")).is_some();
        return Err(if has_comma {
            ParseError::Comma { text }
        } else {
            ParseError::Malformed { text, unit }
        });
    };
    let converted = match (symbol, unit) {
        ("", Unit::Hz | Unit::Db) => Some((number, unit)),
        ("", _) => return Err(ParseError::NoUnit { text, unit }),
        _ => convert(number, symbol),
    };
    match converted {
        Some((_, found)) if found != unit => Err(ParseError::WrongUnit { text, found, unit }),
        Some((value, _)) if is_real(value) => Ok(value),
        _ => Err(ParseError::Malformed { text, unit }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_usual_spellings() {
        for text in [
            "2 GHz",
            "2GHz",
            "2e9",
            " 2000 mhz ",
            "2_000_000 kHz",
            "2\u{a0}GHz",
        ] {
            assert_eq!(parse(text, Unit::Hz), Ok(2e9), "{text}");
        }
        assert_eq!(parse("935.2 MHz", Unit::Hz), Ok(935_200_000.0));
        assert_eq!(parse("−30 dBm", Unit::Dbm), Ok(-30.0));
        assert_eq!(parse("10 W", Unit::Dbm), Ok(40.0));
        assert_eq!(
            ["100uW", "100 µW", "1nW", "1 Watt"].map(|text| parse(text, Unit::Dbm)),
            [-10.0, -10.0, -60.0, 30.0].map(Ok)
        );
        assert_eq!(
            ["24h", "1.5 hours", "2sec"].map(|text| parse(text, Unit::Second)),
            [86_400.0, 5400.0, 2.0].map(Ok)
        );
        assert_eq!(parse("200ms", Unit::Second), Ok(0.2));
    }

    #[test]
    fn refuses_what_could_be_misread() {
        assert!(matches!(
            parse("13", Unit::Dbm),
            Err(ParseError::NoUnit { .. })
        ));
        assert!(matches!(
            parse("13 dB", Unit::Dbm),
            Err(ParseError::WrongUnit { .. })
        ));
        assert!(matches!(
            parse("1,500 MHz", Unit::Hz),
            Err(ParseError::Comma { .. })
        ));
        for text in [
            "", "GHz", "nan", "inf Hz", "1e999", "9.9e37", "5 mHz", "2 GHz 3",
        ] {
            assert!(
                matches!(parse(text, Unit::Hz), Err(ParseError::Malformed { .. })),
                "{text}"
            );
        }
        assert!(parse("0 W", Unit::Dbm).is_err());
    }
}
