//! An error as the user reads it: what is wrong, where, why, and the way out.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

/// A spot in a text file, with the line needed to show it.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub file: String,
    pub line: usize,
    pub column: usize,
    source_line: Option<String>,
}

impl Place {
    /// `line` and `column` count from 1, in characters.
    pub fn new(file: &str, text: &str, line: usize, column: usize) -> Self {
        let line = line.max(1);
        Self {
            file: file.to_owned(),
            line,
            column: column.max(1),
            source_line: text.lines().nth(line - 1).map(str::to_owned),
        }
    }

    pub fn source_line(&self) -> &str {
        self.source_line.as_deref().unwrap_or_default()
    }

    /// The bytes of the word at the column, or of its one character.
    fn span(&self) -> std::ops::Range<usize> {
        let text = self.source_line();
        let start = text
            .char_indices()
            .nth(self.column - 1)
            .map_or(text.len(), |(i, _)| i);
        let rest = &text[start..];
        let word = rest
            .find(|c: char| !c.is_alphanumeric() && c != '_')
            .unwrap_or(rest.len());
        start..start + word.max(rest.chars().next().map_or(0, char::len_utf8))
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// Each layer has its own error type, which becomes one of these on its way to the user.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub message: String,
    pub place: Option<Box<Place>>,
    pub notes: Vec<String>,
    pub help: Option<String>,
    pub is_warning: bool,
    /// It follows from what the instruments did, so that a simulated bench says little about a real one.
    pub depends_on_hardware: bool,
}

impl Diagnostic {
    pub fn new(message: impl fmt::Display) -> Self {
        Self {
            message: message.to_string(),
            place: None,
            notes: Vec::new(),
            help: None,
            is_warning: false,
            depends_on_hardware: false,
        }
    }

    pub fn warning(self) -> Self {
        Self {
            is_warning: true,
            ..self
        }
    }

    pub fn hardware_dependent(self) -> Self {
        Self {
            depends_on_hardware: true,
            ..self
        }
    }

    pub fn at(mut self, place: Place) -> Self {
        self.place = Some(Box::new(place));
        self
    }

    pub fn note(mut self, note: impl fmt::Display) -> Self {
        self.notes.push(note.to_string());
        self
    }

    pub fn help(mut self, help: impl fmt::Display) -> Self {
        self.help = Some(help.to_string());
        self
    }

    /// Helps with the nearest of `known`, or else lists them as `plural`.
    pub fn suggest<S: AsRef<str>>(
        self,
        wrong: &str,
        plural: &str,
        known: impl IntoIterator<Item = S>,
    ) -> Self {
        let known: Vec<String> = known
            .into_iter()
            .map(|name| name.as_ref().to_owned())
            .collect();
        match nearest(wrong, &known) {
            Some(name) => self.help(format!("did you mean `{name}`?")),
            None if known.is_empty() => self.help(format!("there are no {plural}")),
            None => self.help(format!("the {plural} are: {}", known.join(", "))),
        }
    }
}

/// The name that `wrong` is most likely a misspelling of.
pub fn nearest<'a, S: AsRef<str>>(wrong: &str, known: &'a [S]) -> Option<&'a str> {
    let wrong = wrong.to_lowercase();
    known
        .iter()
        .map(|name| {
            (
                strsim::damerau_levenshtein(&wrong, &name.as_ref().to_lowercase()),
                name.as_ref(),
            )
        })
        .filter(|(distance, _)| *distance <= (wrong.chars().count() / 3).max(1))
        .min()
        .map(|(_, name)| name)
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut group = Group::with_title(
            if self.is_warning {
                Level::WARNING
            } else {
                Level::ERROR
            }
            .primary_title(&self.message),
        );
        if let Some(place) = &self.place {
            group = match &place.source_line {
                Some(text) if !text.trim().is_empty() => group.element(
                    Snippet::source(text)
                        .line_start(place.line)
                        .path(&place.file)
                        .annotation(AnnotationKind::Primary.span(place.span())),
                ),
                _ => group.element(
                    Origin::path(&place.file)
                        .line(place.line)
                        .char_column(place.column),
                ),
            };
        }
        group = group.elements(self.notes.iter().map(|note| Level::NOTE.message(note)));
        group = group.elements(self.help.iter().map(|help| Level::HELP.message(help)));
        f.write_str(&Renderer::plain().render(&[group]))
    }
}

impl std::error::Error for Diagnostic {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shows_the_place_the_source_line_and_the_way_out() {
        let place = Place::new("tx.rhai", "let a = 1;\nlet µ = levle;\n", 2, 9);
        let text = Diagnostic::new("no such name")
            .at(place)
            .suggest("levle", "names", ["level", "rbw"])
            .to_string();
        for part in [
            "error: no such name",
            "tx.rhai:2:9",
            "let µ = levle;",
            "^^^^^",
            "did you mean `level`?",
        ] {
            assert!(text.contains(part), "{part} missing from {text}");
        }
    }

    #[test]
    fn a_place_past_the_end_of_the_text_still_shows() {
        for (line, column) in [(9, 1), (1, 99), (0, 0)] {
            let text = Diagnostic::new("x")
                .at(Place::new("f", "ab", line, column))
                .to_string();
            assert!(text.contains("f:"), "{text}");
        }
    }
}
