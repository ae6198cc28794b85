//! Makes numbers of an instrument's replies.

use super::{Problem, family::Encoding};
use crate::{
    link::block,
    units::{self, Unit, is_real},
};

/// SCPI's marker for "no value".
pub const NOT_A_NUMBER: f64 = 9.91e37;

/// A reply as it can be shown in a message.
pub fn excerpt(reply: &str) -> String {
    let head: String = reply.chars().take(80).collect();
    format!(
        "{head:?}{}",
        if head.len() < reply.len() { "…" } else { "" }
    )
}

pub fn unexpected(expected: &'static str, reply: &str) -> Problem {
    Problem::Reply {
        expected,
        reply: excerpt(reply),
    }
}

/// `1.000 00kHz` as `1.00000kHz`. Only the decimals are grouped so: `1 2` stays two numbers.
fn ungrouped(reply: &str) -> String {
    match reply.split_once('.') {
        Some((whole, rest))
            if !rest.contains('.')
                && rest.split(' ').rev().skip(1).all(|group| group.len() == 3) =>
        {
            format!("{whole}.{}", rest.replace(' ', ""))
        }
        _ => reply.to_owned(),
    }
}

/// Some instruments add a unit, as in `4MHz`.
pub fn number(reply: &str) -> Result<f64, Problem> {
    let with_unit = || {
        // A space before the unit is no group.
        let digits = reply.trim_end_matches(char::is_alphabetic);
        let reply = format!("{}{}", ungrouped(digits.trim_end()), &reply[digits.len()..]);
        [Unit::Hz, Unit::Dbm, Unit::Db, Unit::Second]
            .into_iter()
            .find_map(|unit| units::parse(&reply, unit).ok())
    };
    units::parse_number(&ungrouped(reply))
        .or_else(with_unit)
        .filter(|&value| is_real(value))
        .ok_or_else(|| unexpected("a number", reply))
}

pub fn boolean(reply: &str) -> Result<bool, Problem> {
    match (
        reply.to_ascii_uppercase().as_str(),
        units::parse_number(reply),
    ) {
        ("ON", _) | (_, Some(1.0)) => Ok(true),
        ("OFF", _) | (_, Some(0.0)) => Ok(false),
        _ => Err(unexpected("on or off", reply)),
    }
}

pub fn error_code(entry: &str) -> Option<i32> {
    entry
        .split([',', ' '])
        .next()
        .and_then(units::parse_number)
        .map(|code| code as i32)
}

/// Whether an entry of the error queue is the one that says that there is none.
pub fn is_no_error(reply: &str) -> Result<bool, Problem> {
    match error_code(reply) {
        Some(code) => Ok(code == 0),
        None if reply.trim_matches('"').eq_ignore_ascii_case("no error") => Ok(true),
        None => Err(unexpected("an entry of the error queue", reply)),
    }
}

/// The values of a trace. SCPI's markers for "no value" and infinity become NaN.
pub fn values(reply: &[u8], encoding: Encoding) -> Result<Vec<f64>, Problem> {
    fn binary<const SIZE: usize>(
        bytes: &[u8],
        decode: impl Fn([u8; SIZE]) -> f64,
    ) -> Result<Vec<f64>, Problem> {
        match bytes.as_chunks::<SIZE>() {
            (items, []) => Ok(items.iter().copied().map(decode).collect()),
            _ => Err(Problem::Trace(format!(
                "its {} bytes are not a whole number of {SIZE}-byte values",
                bytes.len()
            ))),
        }
    }
    let values = match (block::payload(reply)?, encoding) {
        (Some([]), _) => Err(Problem::Trace("the analyzer has no valid data".into())),
        (Some(bytes), Encoding::F32LittleEndian) => {
            binary(bytes, |item| f32::from_le_bytes(item).into())
        }
        (Some(bytes), Encoding::F32BigEndian) => {
            binary(bytes, |item| f32::from_be_bytes(item).into())
        }
        (Some(bytes), Encoding::F64LittleEndian) => binary(bytes, f64::from_le_bytes),
        (Some(bytes), Encoding::F64BigEndian) => binary(bytes, f64::from_be_bytes),
        (inside, _) => {
            let text = String::from_utf8_lossy(inside.unwrap_or(reply)).replace('\0', "");
            let items = text.trim().trim_end_matches(',').split(',');
            items
                .map(|item| {
                    item.trim()
                        .parse()
                        .map_err(|_| unexpected("a list of numbers", item))
                })
                .collect()
        }
    }?;
    Ok(values
        .into_iter()
        .map(|value| if is_real(value) { value } else { f64::NAN })
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_inside_a_block_keeps_its_first_value_and_the_marker_is_no_level() {
        let values = values(b"#9000000022 -70.5, +9.9E+37, -3,\n", Encoding::Text).unwrap();
        assert!(matches!(values[..], [-70.5, marker, -3.0] if marker.is_nan()));
    }

    #[test]
    fn a_block_that_is_no_whole_number_of_values_names_both_sizes() {
        let error = values(&block::encode(&[0; 204]), Encoding::F64LittleEndian)
            .unwrap_err()
            .to_string();
        assert!(
            error.contains("204 bytes") && error.contains("8-byte"),
            "{error}"
        );
    }

    #[test]
    fn numbers_may_carry_a_unit_but_not_be_a_marker() {
        assert_eq!(number("4MHz").unwrap(), 4e6);
        assert_eq!(number("+2.00000000000E+09").unwrap(), 2e9);
        assert_eq!(number("1.000 00kHz").unwrap(), 1e3);
        assert_eq!(number("935.200 000 00 MHz").unwrap(), 935.2e6);
        assert!(number("1 2").is_err());
        assert!(number("9.91E+37").is_err());
    }
}
