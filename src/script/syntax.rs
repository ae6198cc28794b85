//! Scripts as people type and paste them, and what to tell those who come from other languages.

use std::borrow::Cow;

use rhai::{ParseError, ParseErrorType};

use super::{api::UNITS, errors::message};
use crate::{diagnostic::Diagnostic, formats::Text, units};

/// Each character, and whether it is code and not part of a text or a comment.
pub fn classified(script: &str) -> impl Iterator<Item = (char, bool)> {
    let (mut chars, mut closers) = (script.chars().peekable(), Vec::new());
    let mut previous = ' ';
    std::iter::from_fn(move || {
        let (c, next) = (chars.next()?, chars.peek().copied());
        let inside = closers.last().copied().filter(|&closer| closer != '}');
        match (inside, c, next) {
            (Some('"' | '\''), ..) if previous == '\\' => {}
            (Some('`'), '{', _) if previous == '$' => closers.push('}'),
            (Some('/'), '/', _) if previous != '*' => {}
            (Some(closer), ..) if closer == c => drop(closers.pop()),
            (Some(_), ..) => {}
            (None, '"' | '\'' | '`', _) => closers.push(c),
            (None, '/', Some('/')) => closers.push('\n'),
            (None, '/', Some('*')) => closers.push('/'),
            (None, '{', _) if !closers.is_empty() => closers.push('}'),
            (None, '}', _) => drop(closers.pop()),
            _ => {}
        }
        previous = if previous == '\\' && c == '\\' {
            ' '
        } else {
            c
        };
        Some((
            c,
            inside.is_none() && closers.last().is_none_or(|&closer| closer == '}'),
        ))
    })
}

/// With the minus signs and spaces of a word processor or a web page made plain, outside texts.
pub fn as_typed(script: &str) -> Cow<'_, str> {
    let plain = |c| match c {
        '−' | '–' => '-',
        '\u{a0}' | '\u{202f}' | '\u{2009}' | '\u{200b}' | '\u{feff}' => ' ',
        other => other,
    };
    if script.chars().all(|c| plain(c) == c) {
        return script.into();
    }
    classified(script)
        .map(|(c, is_code)| if is_code { plain(c) } else { c })
        .collect()
}

/// Spots `2 GHz` or `2GHz`, which are right on the command line but not in a script.
fn quantity_without_dot(code: &str) -> Option<String> {
    UNITS.iter().map(|(symbol, ..)| *symbol).find_map(|symbol| {
        code.to_ascii_lowercase()
            .match_indices(&symbol.to_ascii_lowercase())
            .find_map(|(at, _)| {
                let before = code[..at].trim_end();
                let (rest, number) = before.split_at(
                    before
                        .trim_end_matches(|c: char| c.is_ascii_digit() || c == '.')
                        .len(),
                );
                let stands_alone = !code[at + symbol.len()..].starts_with(char::is_alphanumeric)
                    && !rest.ends_with(char::is_alphabetic);
                let is_number = !number.ends_with('.') && units::parse_number(number).is_some();
                (stands_alone && is_number)
                    .then(|| format!("in a script, write `{number}.{symbol}`"))
            })
    })
}

/// The habit of another language that a line shows.
fn habit(line: &str) -> Option<&'static str> {
    let code: String = classified(line)
        .map(|(c, is_code)| if is_code { c } else { ' ' })
        .collect();
    let words: Vec<&str> = code
        .split(|c: char| !c.is_alphanumeric() && c != '_')
        .filter(|word| !word.is_empty())
        .collect();
    let (first, packed) = (
        words.first().copied().unwrap_or_default(),
        code.replace(' ', ""),
    );
    let follows = |pattern: &str, test: fn(&str) -> bool| {
        packed
            .match_indices(pattern)
            .any(|(at, _)| test(&packed[at + pattern.len()..]))
    };
    let is_key = |rest: &str| {
        rest.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_')
            .strip_prefix(':')
            .is_some_and(|rest| !rest.starts_with(':'))
    };
    let is_bare_point = |pair: &[char]| {
        pair[1] == '.' && pair[2].is_ascii_digit() && !pair[0].is_alphanumeric() && pair[0] != '.'
    };
    Some(match first {
        _ if code.contains(['“', '”', '„', '‘', '’']) => {
            "write texts between straight double quotes"
        }
        _ if code.contains('#') && !code.contains("#{") => "a comment begins with `//`",
        "def" | "function" | "func" => "a function is written `fn name(a, b) { … }`",
        "var" | "int" | "float" | "double" | "auto" => {
            "a variable is declared with `let`, and has no type written"
        }
        "from" | "import" if !line.contains('"') => {
            "an import is written `import \"std/diagram\" as diagram;`"
        }
        "for" if packed.starts_with("for(") && packed.contains(';') => {
            "a loop is written `for i in 0..10 { … }`"
        }
        _ if words.contains(&"elif") => "write `else if`",
        _ if packed.ends_with(':') => "a block stands between `{` and `}`, with no colon",
        _ if words.iter().any(|word| ["and", "or", "not"].contains(word)) => {
            "write `&&`, `||` and `!` for and, or and not"
        }
        _ if [",{", "({", "={"]
            .iter()
            .any(|opening| follows(opening, is_key)) =>
        {
            "a map begins with `#{`, as in `#{ min: 40.dB }`"
        }
        _ if packed.contains("#{")
            && packed
                .rsplit("#{")
                .next()
                .is_some_and(|map| map.contains('=') && !map.contains(':')) =>
        {
            "in a map a colon follows each key, as in `#{ min: 40.dB }`"
        }
        _ if line.contains('\'') && !line.contains('"') => "write texts between double quotes",
        _ if packed.contains("++") => "write `x += 1`",
        _ if code
            .chars()
            .collect::<Vec<_>>()
            .windows(3)
            .any(is_bare_point) =>
        {
            "a number begins with a digit, as in `0.5`"
        }
        "let"
            if packed.rsplit('=').next().is_some_and(|value| {
                units::parse_number(
                    &value
                        .trim_end_matches(|c: char| !c.is_ascii_digit())
                        .replacen(',', ".", 1),
                )
                .is_some()
                    && value.contains(',')
            }) =>
        {
            "decimals take a point"
        }
        "if" | "while"
            if packed.contains('=')
                && !["==", "<=", ">=", "!="]
                    .iter()
                    .any(|operator| packed.contains(operator)) =>
        {
            "write `==` to compare"
        }
        "test" if !code.contains('{') || packed.starts_with("test{") => {
            "a test is written `test \"name\" { … }`"
        }
        _ => return None,
    })
}

/// The innermost bracket that is open at the end, as its line and column.
pub fn unclosed(script: &str) -> Option<(usize, usize, char)> {
    let (mut open, mut line, mut column) = (Vec::new(), 1, 0);
    for (c, is_code) in classified(script) {
        (line, column) = if c == '\n' {
            (line + 1, 0)
        } else {
            (line, column + 1)
        };
        match c {
            '(' | '[' | '{' if is_code => open.push((line, column, c)),
            ')' | ']' | '}' if is_code => drop(open.pop()),
            _ => {}
        }
    }
    open.pop()
}

pub fn explain(text: &Text, error: &ParseError) -> Diagnostic {
    let mut place = text.place(error.1.line().unwrap_or(1), error.1.position().unwrap_or(1));
    let code_of = |line: &str| {
        classified(line)
            .map(|(c, is_code)| if is_code || c == '"' { c } else { ' ' })
            .collect::<String>()
    };
    // Rhai notices what is missing at the end of a line only at the next word.
    let is_first_word = place
        .source_line()
        .chars()
        .take(place.column - 1)
        .all(char::is_whitespace);
    let earlier = (1..place.line)
        .zip(text.content.lines())
        .filter(|(_, line)| !code_of(line).trim().is_empty())
        .last();
    let mut missing = None;
    if let ParseErrorType::MissingToken(token, _) = &*error.0 {
        if let Some((line, column, bracket)) =
            unclosed(&text.content).filter(|&(.., bracket)| token == "}" && bracket == '{')
        {
            return Diagnostic::new(format!("this `{bracket}` is never closed"))
                .at(text.place(line, column))
                .help("add the `}` that ends it");
        }
        if let Some((number, line)) =
            earlier.filter(|_| is_first_word && habit(place.source_line()).is_none())
        {
            place = text.place(number, code_of(line).trim_end().chars().count());
        }
        missing = Some(match token.as_str() {
            ";" => "end each statement with `;`",
            "{" => "a block stands between `{` and `}`, even if it is one statement",
            _ => "look for a missing comma, operator or closing bracket",
        });
    }
    let line = place.source_line();
    let help = quantity_without_dot(&code_of(line))
        .or_else(|| habit(line).map(String::from))
        .or_else(|| match &*error.0 {
            ParseErrorType::Reserved(word) => {
                Some(format!("`{word}` is reserved in Rhai: choose another name"))
            }
            ParseErrorType::VariableExpected
            | ParseErrorType::PropertyExpected
            | ParseErrorType::FnMissingName => {
                let word: String = line
                    .chars()
                    .skip(place.column - 1)
                    .take_while(|c| c.is_alphanumeric())
                    .collect();
                word.starts_with(char::is_alphabetic)
                    .then(|| format!("`{word}` is reserved in Rhai: choose another name"))
            }
            ParseErrorType::WrongDocComment => {
                Some("write an ordinary comment with two slashes".into())
            }
            ParseErrorType::WrongFnDefinition => {
                Some("move it to the top level of the file, or use a closure".into())
            }
            ParseErrorType::AssignmentToConstant(_) => Some("declare it with `let`".into()),
            ParseErrorType::AssignmentToInvalidLHS(_) => Some(
                "keep the value in a variable first, as in `let sa = analyzer(\"analyzer\");`"
                    .into(),
            ),
            _ => missing.map(String::from),
        });
    Diagnostic {
        help,
        ..Diagnostic::new(message(&error.0)).at(place)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_typographic_minus_is_made_plain_in_code_alone() {
        let script = "−1; \"\\\"−\"; `− ${−2 + #{a: 1}.a − 1} −`; // −\n/* − */ '−' − 3";
        assert_eq!(
            as_typed(script),
            "-1; \"\\\"−\"; `− ${-2 + #{a: 1}.a - 1} −`; // −\n/* − */ '−' - 3"
        );
    }
}
