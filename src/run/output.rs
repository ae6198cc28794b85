//! A value that a script has put out.

use serde_json::Value as Json;

/// An output's name ends in its unit, which the report gives with the value.
const UNIT_ENDINGS: [&str; 4] = ["_hz", "_dbm", "_db", "_s"];

#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    pub value: Json,
    /// For the report, if the value is simple enough to have one.
    pub text: Option<String>,
    pub title: Option<String>,
}

impl Output {
    /// The script's title, or else the name in words: `carrier_dbm` becomes `Carrier`.
    pub fn title(&self, name: &str) -> String {
        if let Some(title) = &self.title {
            return title.clone();
        }
        let has_unit = self
            .text
            .as_ref()
            .is_some_and(|text| text.ends_with(char::is_alphabetic));
        let without_unit = UNIT_ENDINGS
            .iter()
            .find_map(|ending| name.strip_suffix(ending));
        let words = without_unit
            .filter(|_| has_unit)
            .unwrap_or(name)
            .replace('_', " ");
        let mut letters = words.chars();
        letters
            .next()
            .into_iter()
            .flat_map(char::to_uppercase)
            .chain(letters)
            .collect()
    }
}
