//! Strict YAML: a repeated key, an unknown key or `off` for `false` is an error with its place.

use serde::de::DeserializeOwned;
pub use serde_saphyr::Spanned;

use super::{FormatError, Text};
use crate::diagnostic::Place;

pub fn parse<T: DeserializeOwned>(text: &Text) -> Result<T, FormatError> {
    let options = serde_saphyr::options! { strict_booleans: true };
    // Text copied from a web page has no-break spaces, which YAML does not take for spaces.
    serde_saphyr::from_str_with_options(&text.content.replace('\u{a0}', " "), options).map_err(|error| {
        let message = error.without_snippet().render_with_formatter(&serde_saphyr::UserMessageFormatter);
        let problem = message.rsplit_once(" at line ").map_or(message.as_str(), |(problem, _)| problem).to_owned();
        match error.location() {
            Some(at) => text.error(at.line() as usize, at.column() as usize, problem, None),
            None => FormatError::Content { file: text.name.clone(), problem },
        }
    })
}

/// Where a value stands in the file that it came from.
pub fn place<T>(text: &Text, value: &Spanned<T>) -> Place {
    text.place(value.referenced.line() as usize, value.referenced.column() as usize)
}

/// The optional `format` key of a file that people write. Files from a later release are refused.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(try_from = "u32")]
pub struct FormatOne;

impl TryFrom<u32> for FormatOne {
    type Error = String;

    fn try_from(version: u32) -> Result<Self, String> {
        match version {
            1 => Ok(Self),
            _ => Err(format!("this rimlab reads format 1, not format {version}: a newer rimlab may read it")),
        }
    }
}
