//! Lists as people type them, in which a comma may also be a decimal one, and one unit may be meant for all.

use super::{ParseError, Unit, parse, parse_number};

/// No instrument tunes higher, so a bare number that would be above it in its neighbour's unit is in hertz.
const HIGHEST_HZ: f64 = 1e12;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ListError {
    #[error(transparent)]
    Item(#[from] ParseError),
    #[error(
        "`{first},{second}` may be two values, or one with a decimal comma: write `{first}.{second}` for one, and no thousands separator; for two, give each its unit and a space after the comma"
    )]
    DecimalComma { first: String, second: String },
    #[error(
        "`{bare}` has no unit, and may be meant in {symbol} like `{other}`: give each value its unit"
    )]
    SharedUnit {
        bare: String,
        other: String,
        symbol: String,
    },
}

fn number_and_symbol(item: &str) -> (&str, &str) {
    let number = item.trim_end_matches(char::is_alphabetic);
    (number.trim(), &item[number.len()..])
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn without_brackets(text: &str) -> &str {
    text.trim_matches(['[', ']', ' '])
}

/// Where a list has semicolons, its commas belong to its items.
pub fn items(text: &str) -> Vec<&str> {
    let separator = if text.contains(';') { ';' } else { ',' };
    without_brackets(text)
        .split(separator)
        .map(str::trim)
        .filter(|item| !item.is_empty())
        .collect()
}

/// The neighbours that a comma without a space parts, and that could be the two halves of a number.
fn halves(text: &str) -> Vec<[&str; 2]> {
    let parts: Vec<&str> = without_brackets(text).split(',').collect();
    let could_join = |pair: &&[&str]| {
        is_digits(pair[0].trim_start().trim_start_matches(['-', '−', '+']))
            && !pair[1].starts_with(' ')
            && is_digits(number_and_symbol(pair[1].trim_end()).0)
    };
    parts
        .windows(2)
        .filter(could_join)
        .map(|pair| [pair[0].trim(), pair[1].trim()])
        .collect()
}

/// Refuses a list of decimal numbers in which a comma may well be a decimal comma. Of whole numbers without
/// units, `30,40` and `3,6,10` are lists, but `45,5` and `45,5,50` are not.
pub fn check_commas(text: &str, unit: Option<Unit>) -> Result<(), ListError> {
    let count = items(text).len();
    let is_doubtful = |[first, second]: &[&str; 2]| {
        let (fraction, symbol) = number_and_symbol(second);
        if symbol.is_empty() {
            let falls =
                parse_number(first).is_some_and(|first| Some(first.abs()) > parse_number(fraction));
            !text.contains('.')
                && (fraction.len() == 1 && (count == 2 || falls)
                    || fraction.len() > 1 && fraction.starts_with('0'))
        } else {
            unit.is_none_or(|unit| {
                parse(&format!("{first}{symbol}"), unit)
                    .is_ok_and(|value| value.abs() <= HIGHEST_HZ)
            })
        }
    };
    match halves(text).into_iter().find(is_doubtful) {
        Some([first, second]) => Err(ListError::DecimalComma {
            first: first.into(),
            second: second.into(),
        }),
        None => Ok(()),
    }
}

/// Whether the text is two bare whole numbers, which [`check_commas`] lets pass as a list.
pub fn could_be_one_number(text: &str) -> bool {
    items(text).len() == 2 && matches!(halves(text)[..], [[_, second]] if is_digits(second))
}

/// Refuses a bare frequency beside one in kHz, MHz or GHz, unless it is plainly in hertz, as `2e9` is.
pub fn check_shared_unit(items: &[&str]) -> Result<(), ListError> {
    let has_prefix = |item: &&&str| {
        parse(&format!("1{}", number_and_symbol(item).1), Unit::Hz).is_ok_and(|hz| hz > 1.0)
    };
    for other in items.iter().filter(has_prefix) {
        let symbol = number_and_symbol(other).1;
        let may_share = |item: &&&str| {
            let shared = parse(&format!("{item}{symbol}"), Unit::Hz);
            parse_number(item).is_some_and(|bare| bare != 0.0)
                && !item.contains(['e', 'E'])
                && shared.is_ok_and(|hz| hz.abs() <= HIGHEST_HZ)
        };
        if let Some(bare) = items.iter().find(may_share) {
            return Err(ListError::SharedUnit {
                bare: (*bare).into(),
                other: (*other).into(),
                symbol: symbol.into(),
            });
        }
    }
    Ok(())
}

/// Each value in `unit`.
pub fn parse_list(text: &str, unit: Unit) -> Result<Vec<f64>, ListError> {
    let items = items(text);
    check_commas(text, Some(unit))?;
    check_shared_unit(&items)?;
    Ok(items
        .iter()
        .map(|item| parse(item, unit))
        .collect::<Result<_, _>>()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_that_could_be_read_in_two_ways_is_refused() {
        for text in [
            "45,5dB",
            "[30,5 dB]",
            "45,5",
            "45,5,50",
            "-0,5",
            "40dB,45,25dB",
            "1,05",
            "45,5dB;50dB",
        ] {
            assert!(parse_list(text, Unit::Db).is_err(), "{text}");
        }
        for text in [
            "2018,5MHz",
            "50, 75, 100 kHz",
            "100kHz;75",
            "0,5MHz",
            "1,000,000",
            "901.25, 1101.25MHz",
        ] {
            assert!(parse_list(text, Unit::Hz).is_err(), "{text}");
        }
    }

    #[test]
    fn a_list_that_has_one_meaning_is_read() {
        let cases = [
            ("2e9,2.1GHz", Unit::Hz, &[2e9, 2.1e9][..]),
            ("2000000000,2GHz", Unit::Hz, &[2e9, 2e9]),
            ("0, 75kHz", Unit::Hz, &[0.0, 75e3]),
            ("50000,75000", Unit::Hz, &[50e3, 75e3]),
            ("45dB,5dB", Unit::Db, &[45.0, 5.0]),
            ("45; 5dB", Unit::Db, &[45.0, 5.0]),
            ("30, 40 dB", Unit::Db, &[30.0, 40.0]),
            ("3,6,10", Unit::Db, &[3.0, 6.0, 10.0]),
        ];
        for (text, unit, expected) in cases {
            assert_eq!(parse_list(text, unit).as_deref(), Ok(expected), "{text}");
        }
    }
}
