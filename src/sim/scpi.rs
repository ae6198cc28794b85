//! SCPI as an instrument reads it: compound messages, long and short keywords, unit suffixes.

use crate::units::{self, Unit};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Error(pub i32, pub &'static str);

impl Error {
    pub fn is_command_error(self) -> bool {
        (-199..=-100).contains(&self.0)
    }
}

pub const DATA_TYPE: Error = Error(-104, "Data type error");
pub const EXTRA_PARAMETER: Error = Error(-108, "Parameter not allowed");
pub const MISSING_PARAMETER: Error = Error(-109, "Missing parameter");
pub const UNDEFINED_HEADER: Error = Error(-113, "Undefined header");
pub const SETTINGS_CONFLICT: Error = Error(-221, "Settings conflict");
pub const OUT_OF_RANGE: Error = Error(-222, "Data out of range");
pub const ILLEGAL_VALUE: Error = Error(-224, "Illegal parameter value");
pub const STALE_DATA: Error = Error(-230, "Data corrupt or stale");
pub const QUEUE_OVERFLOW: Error = Error(-350, "Queue overflow");

/// One command or query of a message.
#[derive(Debug, PartialEq)]
pub struct MessageUnit {
    /// From the root, in capitals, without a leading colon or a question mark.
    pub header: String,
    pub is_query: bool,
    pub argument: String,
    /// As it was sent.
    pub text: String,
}

/// After `;`, a header without a leading colon goes on from the previous header's branch.
pub fn units(message: &str) -> Vec<MessageUnit> {
    let mut branch = String::new();
    let parts = message
        .split(';')
        .map(str::trim)
        .filter(|part| !part.is_empty());
    let unit = |part: &str| {
        let (header, argument) = part.split_once(char::is_whitespace).unwrap_or((part, ""));
        let (header, is_query) = header
            .strip_suffix('?')
            .map_or((header, false), |header| (header, true));
        let mut header = header.to_ascii_uppercase();
        if !header.starts_with('*') {
            header = header
                .strip_prefix(':')
                .map_or_else(|| format!("{branch}{header}"), str::to_owned);
            branch = header[..header.rfind(':').map_or(0, |colon| colon + 1)].to_owned();
        }
        MessageUnit {
            header,
            is_query,
            argument: argument.trim().to_owned(),
            text: part.to_owned(),
        }
    };
    parts.map(unit).collect()
}

/// The capitals of `FREQuency`.
pub fn short_form(keyword: &str) -> String {
    keyword
        .chars()
        .filter(|c| !c.is_ascii_lowercase())
        .collect()
}

/// Only the short form and the whole long form are right: `FREQU` is not.
pub fn is_keyword(keyword: &str, word: &str) -> bool {
    word.eq_ignore_ascii_case(keyword) || word.eq_ignore_ascii_case(&short_form(keyword))
}

/// In a pattern, `[NODE]` is optional, `A|B` is either, and `NODE#` may have the suffix 1.
pub fn matches(pattern: &str, header: &str) -> bool {
    fn from(nodes: &[&str], words: &[&str]) -> bool {
        let Some((node, later)) = nodes.split_first() else {
            return words.is_empty();
        };
        let fits = |word: &str| {
            node.trim_matches(['[', ']']).split('|').any(|keyword| {
                match keyword.strip_suffix('#') {
                    Some(keyword) => is_keyword(keyword, word.strip_suffix('1').unwrap_or(word)),
                    None => is_keyword(keyword, word),
                }
            })
        };
        words
            .split_first()
            .is_some_and(|(word, rest)| fits(word) && from(later, rest))
            || node.starts_with('[') && from(later, words)
    }
    from(
        &pattern.split(':').collect::<Vec<_>>(),
        &header.split(':').collect::<Vec<_>>(),
    )
}

pub fn number(argument: &str, unit: Option<Unit>) -> Result<f64, Error> {
    // HP writes seconds as SC.
    let plain = argument
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite());
    plain
        .or_else(|| units::parse(&argument.to_lowercase().replace("sc", "s"), unit?).ok())
        .ok_or(DATA_TYPE)
}

pub fn boolean(argument: &str) -> Result<bool, Error> {
    match argument.to_ascii_uppercase().as_str() {
        "ON" | "1" => Ok(true),
        "OFF" | "0" => Ok(false),
        _ => Err(ILLEGAL_VALUE),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_compound_message_stays_on_its_branch_until_a_colon() {
        let headers: Vec<String> = units("sens:freq:star 1;STOP 2;*OPC?;CENT?;:BAND 3")
            .into_iter()
            .map(|unit| unit.header)
            .collect();
        assert_eq!(
            headers,
            [
                "SENS:FREQ:STAR",
                "SENS:FREQ:STOP",
                "*OPC",
                "SENS:FREQ:CENT",
                "BAND"
            ]
        );
    }

    #[test]
    fn keywords_are_short_or_long_and_nothing_between() {
        let pattern = "[SENSe#]:BANDwidth|BWIDth:[RESolution]";
        assert!(
            ["BAND", "SENSE1:BWID:RES", "BANDWIDTH:RESOLUTION"]
                .iter()
                .all(|header| matches(pattern, header))
        );
        assert!(
            !["BANDW", "SENS2:BAND", "BAND:VID", "RES", ""]
                .iter()
                .any(|header| matches(pattern, header))
        );
    }
}
