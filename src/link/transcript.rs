//! One instrument's part of the recorded traffic, with nothing that tells whose it is.

use std::{borrow::Cow, io};

use super::{Flow, traffic::Entry};

/// The role of the one instrument in a transcript.
pub const ROLE: &str = "instrument";
const REMOVED: &str = "REMOVED";
/// A shorter serial number tells nothing, and is part of many other texts.
const LEAST_SECRET: usize = 3;

fn without(text: &str, secrets: &[&str]) -> String {
    let secrets = secrets.iter().filter(|secret| secret.len() >= LEAST_SECRET);
    secrets.fold(text.to_owned(), |text, secret| {
        text.replace(secret, REMOVED)
    })
}

/// The lines of a role's entries. `secrets` are taken out of every reply that is not just numbers,
/// and out of those to the `naming` queries.
pub fn extract(traffic: &str, role: &str, secrets: &[&str], naming: &[&str]) -> io::Result<String> {
    let mut lines = String::new();
    let mut is_naming = false;
    let entries = traffic
        .lines()
        .filter_map(|line| serde_json::from_str::<Entry>(line).ok());
    for mut entry in entries.filter(|entry| entry.role == role && !entry.safety) {
        entry.role = ROLE.into();
        let text = String::from_utf8_lossy(&entry.bytes()).into_owned();
        let has_words =
            entry.text.is_some() && text.contains(|c: char| c.is_alphabetic() && !"eE".contains(c));
        match entry.flow {
            Flow::Sent => is_naming = naming.contains(&text.as_str()),
            Flow::Received if is_naming || has_words => entry.set_text(without(&text, secrets)),
            Flow::Received => {}
            // The system's own words may name the address.
            Flow::TimedOut | Flow::Failed => entry.set_text(Cow::Borrowed("")),
        }
        lines += &serde_json::to_string(&entry)?;
        lines.push('\n');
    }
    Ok(lines)
}
