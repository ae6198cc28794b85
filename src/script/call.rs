//! Runs one procedure from another, with its own parameters, outputs, tests and deferred work.

#![expect(
    deprecated,
    reason = "Rhai marks stored call contexts as volatile; its version is held"
)]

use std::sync::Arc;

use rhai::{Dynamic, Engine, EvalAltResult, Map, NativeCallContext};

use super::{
    declarations::declarations,
    errors::{self, OrFail, Outcome, fail},
    host::{Host, Scope},
    program::Source,
};
use crate::{
    diagnostic::Diagnostic,
    measure::Lent,
    run::{CallHead, Event, Item, Verdict},
};

/// Calls that are nested deeper than this are running away.
const MAX_DEPTH: usize = 12;

fn outcome(verdict: Verdict, outputs: Map) -> Map {
    [
        ("verdict".into(), verdict.name().into()),
        ("outputs".into(), outputs.into()),
    ]
    .into()
}

/// Refuses a parameter that the procedure does not have, before it does anything.
pub fn check_names<'a>(
    program: &super::Program,
    procedure: &Arc<Source>,
    mut given: impl Iterator<Item = &'a str>,
) -> Result<(), Diagnostic> {
    let declared = declarations(&program.with_imports(procedure));
    // A name that is computed may be any.
    let Some(names) = declared
        .into_iter()
        .map(|(name, _)| name)
        .collect::<Option<Vec<_>>>()
    else {
        return Ok(());
    };
    match given.find(|name| names.iter().all(|known| known != name)) {
        Some(name) => {
            let error = Diagnostic::new(format!(
                "{} has no parameter `{name}`",
                procedure.procedure_name()
            ));
            Err(error.suggest(name, "parameters", names))
        }
        None => Ok(()),
    }
}

pub fn run_procedure(
    context: &NativeCallContext,
    host: &Host,
    name: &str,
    params: Map,
) -> Outcome<Map> {
    let station = host.station()?;
    let procedure = host
        .program
        .procedure(&host.program.source(context.call_source()), name)
        .or_fail()?;
    check_names(
        &host.program,
        &procedure,
        params.keys().map(|key| key.as_str()),
    )
    .or_fail()?;
    let depth = host.state().scope.depth + 1;
    if depth > MAX_DEPTH {
        let error = Diagnostic::new(format!(
            "procedures call each other more than {MAX_DEPTH} deep"
        ));
        return Err(fail(
            error.help("a procedure probably calls itself without end"),
        ));
    }
    let name = procedure.procedure_name();
    if host.skips_test(&name)? {
        return Ok(outcome(Verdict::Skipped, Map::new()));
    }
    host.pause_before_test(&name)?;
    host.keep_import(&procedure).or_fail()?;
    let monitor_scope = station.enter_monitor_scope().or_fail()?;
    let lent = station.lend().or_fail()?;
    host.log(Event::CallStarted(CallHead {
        procedure: name.clone(),
        transmitter: station.bench.carrier(),
    }))?;
    host.show(Item::Section(host.path_of(&name)))?;

    host.state().path.push(name);
    let inner = Scope {
        given: Some(params),
        depth,
        ..Scope::default()
    };
    let outer = std::mem::replace(&mut host.state().scope, inner);
    let ended = run_to_end(context.engine(), host, &procedure, &lent);
    let inner = std::mem::replace(&mut host.state().scope, outer);
    host.state().path.pop();
    station.leave_monitor_scope(monitor_scope);

    let ending = match &ended {
        Ok(()) => Verdict::Done,
        Err(_) if station.bench.context.cancel.is_set() => Verdict::Aborted,
        Err(_) => Verdict::Error,
    };
    let verdict = inner.verdict.max(ending);
    let outputs = inner
        .outputs
        .iter()
        .map(|(name, value)| (name.into(), value.clone()))
        .collect();
    host.state().scope.absorb(inner);
    host.log(Event::CallEnded { verdict: ending })?;
    ended.map(|()| outcome(verdict, outputs))
}

/// The procedure, its deferred work, and the bench's return to what it was.
fn run_to_end(engine: &Engine, host: &Host, procedure: &Source, lent: &Lent) -> Outcome<()> {
    let station = host.station()?;
    let name = Some(procedure.text.name.as_str());
    let mut outcome = conclude(host, name, engine.run_ast(&procedure.ast));
    if station.bench.context.cancel.is_set() || host.state().fatal.is_some() {
        // The run is ending, and does the deferred work once the bench is safe.
        return outcome;
    }
    if outcome.is_ok() {
        outcome = host.confirm_last_readings();
    }
    if outcome.is_err() {
        // A resumed run goes on from before the error, and does not do the clean-up again.
        host.log(Event::Deferring)?;
    }
    if outcome.is_err() || host.state().scope.unmet.is_some() {
        // Deferred work may be slow or may wait for the operator, so after trouble RF goes off first.
        or_end_run(host, station.switch_off_since(lent).or_fail(), &outcome)?;
    }
    while let Some((work, context)) = host.next_deferred() {
        let done = work.call_within_context::<Dynamic>(&context.create_context(engine), ());
        outcome = outcome.and(conclude(host, context.global.source(), done.map(drop)));
        if host.must_stop(0) {
            return outcome;
        }
    }
    let was_retuned = host.state().scope.has_retuned;
    or_end_run(
        host,
        station.take_back(lent, was_retuned).or_fail(),
        &outcome,
    )?;
    warn_of_unused(host, procedure);
    outcome
}

/// `exit()` and a failed `require` end only the called procedure.
fn conclude(host: &Host, source: Option<&str>, outcome: Outcome<()>) -> Outcome<()> {
    host.locate_excess(source, &outcome);
    let is_unmet = host.state().scope.unmet.is_some();
    if is_unmet && host.state().fatal.is_none() {
        host.release();
    }
    if host.must_stop(0) {
        return Err(host.halt());
    }
    match outcome {
        Err(error)
            if matches!(
                error.unwrap_inner(),
                EvalAltResult::ErrorTerminated(..) | EvalAltResult::Exit(..)
            ) =>
        {
            Ok(())
        }
        Err(error) => Err(fail(errors::explain(&host.program, source, &error))),
        Ok(()) => Ok(()),
    }
}

/// A caller must not catch this error and go on, since RF may still be on.
fn or_end_run(host: &Host, clean_up: Outcome<()>, earlier: &Outcome<()>) -> Outcome<()> {
    let Err(error) = clean_up else { return Ok(()) };
    let first = earlier.as_ref().err().unwrap_or(&error);
    host.state().fatal = Some(errors::explain(&host.program, None, first));
    Err(host.halt())
}

fn warn_of_unused(host: &Host, procedure: &Source) {
    let state = host.state();
    let given = state.scope.given.iter().flat_map(Map::keys);
    let unused: Vec<String> = given
        .filter(|name| !state.scope.params.contains_key(name.as_str()))
        .map(ToString::to_string)
        .collect();
    drop(state);
    for name in unused {
        tracing::warn!(
            "`{name}` had no effect: {} never asked for it",
            procedure.procedure_name()
        );
    }
}
