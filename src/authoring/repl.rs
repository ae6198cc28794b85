//! A run whose script is typed as it goes, under the same limits and journal as any other.

use std::sync::Arc;

use rhai::{AST, Dynamic, Engine, EvalAltResult, Scope, Stmt};

use super::reference;
use crate::{
    bench::SafeState,
    diagnostic::Diagnostic,
    formats::Text,
    measure::Station,
    run::{Event, Severity, SourceKind},
    script::{
        Program, api, engine,
        errors::{self, OrFail, Outcome},
        host::Host,
        supervisor, syntax, values,
    },
};

const HELP: &str = "Type Rhai, as in `analyzer(\"analyzer\").level_at(transmitter().frequency)`. Variables, functions and imports last.\n\
    Tab completes a name, and `help NAME` explains one. `exit` or Ctrl-D ends the session, and so does Ctrl-C, at once.";

pub enum Input {
    Code(String),
    End,
    Stop,
}

pub trait Console: Send + Sync {
    /// `names` are for completion.
    fn read(&self, names: Vec<String>, is_rf_on: bool) -> Input;
    fn show(&self, text: &str);
    fn complain(&self, error: &Diagnostic);
}

/// Whether more lines have to follow.
pub fn is_unfinished(code: &str) -> bool {
    syntax::unclosed(code).is_some()
}

struct Session<'a> {
    engine: &'a Engine,
    host: &'a Host,
    scope: Scope<'static>,
    /// The functions so far, and the imports, which Rhai forgets after each piece.
    kept: AST,
    count: usize,
    /// What has worked, as a script.
    transcript: String,
}

impl Session<'_> {
    fn names(&self) -> Vec<String> {
        let natives = engine::natives()
            .into_keys()
            .map(|name| name.rsplit('$').next().unwrap_or_default().to_owned());
        let standard = reference::entries()
            .filter_map(|entry| Some(entry.usage.split_once('(')?.0.to_owned()))
            .filter(|name| name.contains("::"));
        let fixed = api::SETTINGS
            .into_iter()
            .chain(self.host.file.entries().map(|(role, _)| role))
            .chain(["help", "print"]);
        let own = self
            .scope
            .iter_raw()
            .map(|(name, ..)| name)
            .chain(self.kept.iter_functions().map(|function| function.name));
        natives
            .chain(standard)
            .chain(own.chain(fixed).map(String::from))
            .filter(|name| name.starts_with(char::is_alphabetic) && !name.contains('$'))
            .collect()
    }

    /// The outer error ends the session, and the inner one only this piece.
    fn evaluate(&mut self, code: &str) -> Outcome<Result<Dynamic, Diagnostic>> {
        self.count += 1;
        self.host.log(Event::Message {
            severity: Severity::Info,
            text: format!("> {code}"),
        })?;
        let source = match self
            .host
            .program
            .extend(Text::new(&format!("input {}", self.count), code))
        {
            Ok(source) => source,
            Err(error) => return Ok(Err(error)),
        };
        let mut whole = self.kept.merge(&source.ast);
        whole.set_source(source.text.name.as_str());
        match self
            .engine
            .eval_ast_with_scope::<Dynamic>(&mut self.scope, &whole)
        {
            Ok(value) => {
                let imports = whole
                    .statements()
                    .iter()
                    .filter(|statement| matches!(statement, Stmt::Import(..)))
                    .cloned();
                self.kept = AST::new(imports, whole.shared_lib().clone());
                self.transcript += &format!(
                    "{code}{}\n",
                    if code.ends_with(';') || code.contains("//") {
                        ""
                    } else {
                        ";"
                    }
                );
                Ok(Ok(value))
            }
            Err(error)
                if self.host.must_stop(0)
                    || matches!(error.unwrap_inner(), EvalAltResult::Exit(..)) =>
            {
                Err(error)
            }
            Err(error) => Ok(Err(errors::explain(
                &self.host.program,
                Some(&source.text.name),
                &error,
            ))),
        }
    }

    fn converse(&mut self, console: &dyn Console) -> Outcome<()> {
        console.show(HELP);
        loop {
            // The session may now stand still for any time.
            let station = self.host.station()?;
            if let Err(error) = station.confirm() {
                console.complain(&error.into());
            }
            station.return_analyzer();
            station.bench.context.traffic.flush();
            let code = match console.read(self.names(), station.rf_notice().is_some()) {
                Input::Code(code) => code,
                Input::End => return Ok(()),
                Input::Stop => {
                    self.host.bench()?.context.cancel.set(true);
                    return Ok(());
                }
            };
            let topic = code
                .trim()
                .strip_prefix("help")
                .filter(|rest| rest.starts_with([' ', '(']))
                .map(|rest| rest.trim_matches([' ', '(', ')', '"', ';']));
            let answer = match (code.trim(), topic) {
                ("", _) => continue,
                ("exit" | "quit" | "exit()" | "exit();", _) => return Ok(()),
                ("help", _) | (_, Some("")) => Ok(HELP.to_owned()),
                (_, Some(topic)) => reference::look_up(topic),
                (code, None) => {
                    let value = self.evaluate(code)?.inspect_err(|error| {
                        drop(self.host.log(Event::Message {
                            severity: Severity::Info,
                            text: error.message.clone(),
                        }))
                    });
                    let shown = |value: Dynamic| {
                        let mut scope = Scope::new();
                        self.engine
                            .eval_with_scope::<String>(
                                scope.push_dynamic("value", value.clone()),
                                "value.to_debug()",
                            )
                            .unwrap_or_else(|_| value.to_string())
                    };
                    value.map(|value| {
                        if value.is_unit() {
                            String::new()
                        } else {
                            values::text(&value)
                                .filter(|_| !value.is_float())
                                .unwrap_or_else(|| shown(value))
                        }
                    })
                }
            };
            match answer {
                Ok(text) if text.is_empty() => {}
                Ok(text) => console.show(&text),
                Err(error) => console.complain(&error),
            }
        }
    }
}

/// As `execute`, with `program` standing for a script that has yet to be written.
pub fn converse(
    program: &Arc<Program>,
    station: &Arc<Station>,
    console: Arc<dyn Console>,
) -> SafeState {
    let body = move |engine: &Engine, host: &Host| {
        let mut session = Session {
            engine,
            host,
            scope: Scope::new(),
            kept: AST::empty(),
            count: 0,
            transcript: String::new(),
        };
        let outcome = session.converse(&*console);
        host.station()?
            .run
            .keep_source(
                SourceKind::Script,
                &Text::new("session.rhai", &session.transcript),
            )
            .or_fail()?;
        outcome
    };
    supervisor::conduct(
        &Host::new(program, &station.bench.file, &[], Some(station.clone())),
        station,
        Box::new(body),
    )
}
