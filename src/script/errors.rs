//! Errors on their way into a script and out of it.

use rhai::{Dynamic, EvalAltResult};

use super::{Program, program::MAX_CALL_DEPTH};
use crate::diagnostic::Diagnostic;

pub type Outcome<T> = Result<T, Box<EvalAltResult>>;

/// The innermost and outermost calls that are shown of a deep stack.
const SHOWN_CALLS: usize = 5;

/// The diagnostic travels through Rhai as a value, so its notes and help survive.
pub fn fail(error: impl Into<Diagnostic>) -> Box<EvalAltResult> {
    EvalAltResult::ErrorRuntime(Dynamic::from(error.into()), rhai::Position::NONE).into()
}

pub fn refuse<T>(message: impl std::fmt::Display) -> Outcome<T> {
    Err(fail(Diagnostic::new(message)))
}

pub trait OrFail<T> {
    fn or_fail(self) -> Outcome<T>;
}

impl<T, E: Into<Diagnostic>> OrFail<T> for Result<T, E> {
    fn or_fail(self) -> Outcome<T> {
        self.map_err(fail)
    }
}

/// Rhai's message without the position, which is shown separately.
pub fn message(error: &impl ToString) -> String {
    let text = error.to_string();
    let text = text
        .rsplit_once(" (line ")
        .map_or(text.as_str(), |(message, _)| message);
    let mut chars = text.chars();
    chars
        .next()
        .map(|first| first.to_lowercase().chain(chars).collect())
        .unwrap_or_default()
}

/// The error at its innermost place, with the calls and imports that led there.
pub fn explain(program: &Program, start: Option<&str>, mut error: &EvalAltResult) -> Diagnostic {
    let mut source = program.source(start);
    let mut calls = Vec::new();
    loop {
        let (what, inner_source, inner) = match error {
            EvalAltResult::ErrorInFunctionCall(name, file, inner, _)
                if name.starts_with("anon$") =>
            {
                ("in a closure, called".into(), file, inner)
            }
            EvalAltResult::ErrorInFunctionCall(name, file, inner, _) => {
                (format!("in `{name}`, called"), file, inner)
            }
            EvalAltResult::ErrorInModule(file, inner, _) => {
                (format!("in {file}, imported"), file, inner)
            }
            _ => break,
        };
        calls.push((what, source.clone(), error.position()));
        if !inner_source.is_empty() {
            source = program.source(Some(inner_source));
        }
        error = inner;
    }
    let mut diagnostic = source.error_at(error.position(), cause(error));
    calls.retain(|(_, _, position)| !position.is_none());
    calls.reverse();
    // Without a place of its own, the error is shown at the innermost call.
    if let Some((_, source, position)) = calls.first().filter(|_| diagnostic.place.is_none()) {
        diagnostic = source.error_at(*position, diagnostic);
        calls.remove(0);
    }
    let hidden = SHOWN_CALLS..calls.len().saturating_sub(SHOWN_CALLS);
    for (index, (what, source, position)) in calls.iter().enumerate() {
        if !hidden.contains(&index) {
            let place = source.text.place(
                position.line().unwrap_or(1),
                position.position().unwrap_or(1),
            );
            diagnostic = diagnostic.note(format!("{what} at {place}"));
        } else if index == hidden.start {
            diagnostic = diagnostic.note(format!("and {} more calls", hidden.len()));
        }
    }
    diagnostic
}

fn cause(error: &EvalAltResult) -> Diagnostic {
    match error {
        EvalAltResult::ErrorRuntime(value, _) | EvalAltResult::ErrorTerminated(value, _) => value.clone().try_cast::<Diagnostic>().unwrap_or_else(|| {
            Diagnostic::new(if value.is_unit() { "the script threw an error".into() } else { value.to_string() })
                .hardware_dependent()
        }),
        EvalAltResult::ErrorStackOverflow(_) => {
            Diagnostic::new(format!("calls are nested more than {MAX_CALL_DEPTH} deep"))
                .help("a function probably calls itself without end")
        }
        EvalAltResult::ErrorFunctionNotFound(signature, _) => {
            let name = signature.split(' ').next().unwrap_or_default();
            let signature = signature.replace(" (", "(").replace("&str | ImmutableString | String", "string");
            let diagnostic = Diagnostic::new(format!("there is no function `{signature}`"));
            super::api::usage_of(name)
                .into_iter()
                .fold(diagnostic, |diagnostic, usage| diagnostic.help(format!("it is called as {usage}")))
        }
        EvalAltResult::ErrorIndexingType(..)
        | EvalAltResult::ErrorDotExpr(..)
        | EvalAltResult::ErrorPropertyNotFound(..) => Diagnostic::new(message(error))
            .help("`keys()` lists what a map has, and `rimlab doc` what everything else has"),
        EvalAltResult::ErrorMismatchDataType(wanted, ..) if wanted == "bool" => {
            Diagnostic::new(message(error)).help("a condition has to be true or false, as `x > 0` is")
        }
        EvalAltResult::ErrorDataRace(..) => Diagnostic::new(message(error)).help(
            "a closure uses the very variable whose method it is given to: copy that part into another variable first",
        ),
        other => Diagnostic::new(message(other)),
    }
}
