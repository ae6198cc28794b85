//! Which tests a run leaves out: `--only`, `--skip` and `--failed-in`.

use serde::{Deserialize, Serialize};

/// What stands between the names of a test and of a test inside it.
pub const SEPARATOR: &str = " / ";

/// A test is known by its path, as in `outer / inner`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Selection {
    pub only: Vec<String>,
    pub skip: Vec<String>,
    /// The tests that have to run because one that `only` names is inside them.
    pub enclosing: Vec<String>,
    /// The run whose failures are repeated, and the tests that passed in it.
    pub failed_in: Option<String>,
    pub passed: Vec<String>,
}

/// The start of the reason for a test that `--failed-in` leaves out.
pub const PASSED_EARLIER: &str = "it passed in";

impl Selection {
    /// Why this test does not run, if it does not.
    pub fn reason_to_skip(&self, path: &str) -> Option<String> {
        let is_chosen = self.only.is_empty()
            || self.only.iter().any(|pattern| matches(pattern, path))
            || self.enclosing.iter().any(|known| known == path);
        if let Some(pattern) = self.skip.iter().find(|pattern| matches(pattern, path)) {
            Some(format!("left out by --skip {pattern}"))
        } else if !is_chosen {
            Some("not chosen by --only".into())
        } else if self.passed.iter().any(|known| known == path) {
            Some(format!(
                "{PASSED_EARLIER} {}",
                self.failed_in.as_deref().unwrap_or_default()
            ))
        } else {
            None
        }
    }
}

/// Whether the pattern stands in the text as whole words, in any letter case. `*` is any text.
pub fn matches(pattern: &str, text: &str) -> bool {
    let [pattern, text] = [pattern.trim(), text].map(str::to_lowercase);
    let parts: Vec<&str> = pattern.split('*').collect();
    let mut from = 0;
    for (index, part) in parts.iter().enumerate() {
        let fits = |&start: &usize| {
            let starts_word = index > 0 || part.is_empty() || is_word_edge(&text, start);
            let ends_word = index + 1 < parts.len()
                || part.is_empty()
                || is_word_edge(&text, start + part.len());
            starts_word && ends_word
        };
        let mut starts = text[from..]
            .match_indices(part)
            .map(|(start, _)| from + start);
        let Some(start) = starts.find(fits) else {
            return false;
        };
        from = start + part.len();
    }
    true
}

/// A decimal point is part of its number, so `10` is no word of `10.8 V`.
fn is_word_edge(text: &str, at: usize) -> bool {
    let (before, after) = text.split_at(at);
    let is_digit = |c: char| c.is_ascii_digit();
    let is_in_word =
        before.ends_with(char::is_alphanumeric) && after.starts_with(char::is_alphanumeric);
    let halves = [
        after.strip_prefix('.').map(|after| (before, after)),
        before.strip_suffix('.').map(|before| (before, after)),
    ];
    let is_in_number = halves
        .iter()
        .flatten()
        .any(|(before, after)| before.ends_with(is_digit) && after.starts_with(is_digit));
    !is_in_word && !is_in_number
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_matches_whole_words_and_whole_numbers() {
        let path = "155 MHz, 15.6 V / en300086 / Bench";
        for pattern in [
            "155 mhz",
            "15.6 V",
            "bench",
            "155*en300086",
            "en300*",
            "*",
            path,
        ] {
            assert!(matches(pattern, path), "{pattern}");
        }
        for pattern in ["55 MHz", "15", "6 V", "en300", "bench*155"] {
            assert!(!matches(pattern, path), "{pattern}");
        }
    }
}
