//! Strict YAML: a repeated key, an unknown key or `off` for `false` is an error with its place.

use serde::de::DeserializeOwned;
use serde_saphyr::Error;
pub use serde_saphyr::Spanned;

use super::{FormatError, Text};
use crate::diagnostic::Place;

/// More keys in the wrong letter case than any real file has keys.
const MAX_RECASED: usize = 500;

/// With the white space that YAML refuses made plain, one character for another, so that places stay true.
fn plain_spaces(content: &str) -> String {
    // Text copied from a web page has no-break spaces.
    let content = content.replace('\u{a0}', " ");
    // Beside lines indented by spaces, the depth of a tab is anyone's guess.
    let is_indented = |line: &str| {
        line.starts_with(' ') && !line.trim_start().starts_with('#') && !line.trim().is_empty()
    };
    if content.lines().any(is_indented) {
        return content;
    }
    let untab = |line: &str| {
        let rest = line.trim_start_matches('\t');
        format!("{}{rest}", " ".repeat(line.len() - rest.len()))
    };
    content.split_inclusive('\n').map(untab).collect()
}

/// Puts an unknown key or word into lower case, if that is one of those that the error expects.
fn recase(content: &mut String, error: &Error, line: usize, column: usize) -> Option<()> {
    let (word, expected) = match error {
        Error::SerdeUnknownField {
            field, expected, ..
        } => (field, expected),
        Error::SerdeUnknownVariant {
            variant, expected, ..
        } => (variant, expected),
        _ => return None,
    };
    let lower = word.to_ascii_lowercase();
    if lower == *word || !expected.contains(&lower.as_str()) {
        return None;
    }
    let start: usize = content
        .split_inclusive('\n')
        .take(line.checked_sub(1)?)
        .map(str::len)
        .sum();
    let start = start
        + content[start..]
            .char_indices()
            .nth(column.checked_sub(1)?)?
            .0;
    let start = start
        + content[start..]
            .find(word)
            .filter(|&after_quote| after_quote <= 1)?;
    content.replace_range(start..start + word.len(), &lower);
    Some(())
}

/// The parser calls a wrong number by the name of its type in Rust, as in "invalid u8".
fn wrong_number(error: &Error, place: &Place) -> Option<String> {
    let Error::InvalidScalar { ty, .. } = error else {
        return None;
    };
    let wanted = match *ty {
        "u8" => "a whole number from 0 to 255",
        "u16" | "u32" | "u64" | "usize" => "a whole number, not below zero",
        "i8" | "i16" | "i32" | "i64" => "a whole number",
        "f32" | "f64" | "floating point" => "a number",
        _ => return None,
    };
    let first = place.source_line().chars().nth(place.column - 1);
    Some(if matches!(first, Some('"' | '\'')) {
        format!("this number is in quotes, which makes it text: write {wanted}, without quotes")
    } else {
        format!("this has to be {wanted}")
    })
}

/// Within braces, `loss: 1,5 dB` is the value `1` and then a key `5 dB`.
fn decimal_comma(error: &Error, place: &Place) -> Option<String> {
    let Error::SerdeUnknownField { field, .. } = error else {
        return None;
    };
    let before = place
        .source_line()
        .chars()
        .nth(place.column.checked_sub(2)?);
    (before == Some(',') && field.starts_with(|c: char| c.is_ascii_digit()))
        .then(|| "a comma ends a value here: write the number with a decimal point".into())
}

pub fn parse<T: DeserializeOwned>(text: &Text) -> Result<T, FormatError> {
    let (mut content, mut recased) = (plain_spaces(&text.content), 0);
    loop {
        let error = match serde_saphyr::from_str_with_options(
            &content,
            serde_saphyr::options! { strict_booleans: true },
        ) {
            Ok(value) => return Ok(value),
            Err(error) => error,
        };
        let error = error.without_snippet();
        let message = error.render_with_formatter(&serde_saphyr::UserMessageFormatter);
        let problem = message
            .rsplit_once(" at line ")
            .map_or(message.as_str(), |(problem, _)| problem)
            .to_owned();
        let Some((line, column)) = error
            .location()
            .map(|at| (at.line() as usize, at.column() as usize))
        else {
            return Err(FormatError::content(&text.name, problem));
        };
        recased += 1;
        if recased > MAX_RECASED
            || recase(&mut content, error.original_error(), line, column).is_none()
        {
            let (error, place) = (error.original_error(), text.place(line, column));
            let problem = wrong_number(error, &place)
                .or_else(|| decimal_comma(error, &place))
                .unwrap_or(problem);
            return Err(text.error(line, column, problem, None));
        }
    }
}

/// Where a value stands in the file that it came from.
pub fn place<T>(text: &Text, value: &Spanned<T>) -> Place {
    text.place(
        value.referenced.line() as usize,
        value.referenced.column() as usize,
    )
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
            _ => Err(format!(
                "this rimlab reads format 1, not format {version}: a newer rimlab may read it"
            )),
        }
    }
}
