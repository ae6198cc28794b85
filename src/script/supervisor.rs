//! Runs a script on its own thread, and leaves the bench safe however that thread ends.
//!
//! docs/safety.md gives the order of events for each way a run can end.

#![expect(
    deprecated,
    reason = "Rhai marks stored call contexts as volatile; its version is held"
)]

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc,
        mpsc::{self, Receiver, RecvTimeoutError},
    },
    time::{Duration, Instant},
};

use rhai::{Dynamic, Engine, EvalAltResult};

use super::{Program, declarations::declarations, engine, errors, host::Host};
use crate::{
    bench::{BenchFile, SafeState},
    diagnostic::Diagnostic,
    link::POLL,
    measure::Station,
    run::{Event, SourceKind, Verdict},
};

/// How long a stopped script gets to notice, once the bench is safe.
const STOP_TIMEOUT: Duration = Duration::from_secs(2);
/// How long deferred work may take after an error or a signal.
const DEFER_TIMEOUT: Duration = Duration::from_secs(30);

/// How a script, or its deferred work, ended.
#[derive(Clone, Default)]
struct Ending {
    verdict: Verdict,
    reasons: Vec<String>,
}

impl Ending {
    fn new(verdict: Verdict, reason: impl ToString) -> Self {
        Self {
            verdict,
            reasons: vec![reason.to_string()],
        }
    }

    fn aborted() -> Self {
        Self::new(
            Verdict::Aborted,
            "the run was stopped by a signal, or by Stop on the station page",
        )
    }

    fn add(&mut self, other: Self) {
        self.verdict = self.verdict.max(other.verdict);
        for reason in other.reasons {
            if !self.reasons.contains(&reason) {
                self.reasons.push(reason);
            }
        }
    }
}

/// What runs on the script's thread once the bench is connected.
pub type Body = Box<dyn Fn(&Engine, &Host) -> errors::Outcome<()> + Send>;

pub fn whole_script() -> Body {
    Box::new(|engine, host| engine.run_ast(&host.program.main.ast))
}

/// Connects, runs the script and its deferred work, makes the bench safe, and ends the journal.
/// `file` is the bench as the script sees it, which a twin may stand in for.
pub fn execute(
    program: &Arc<Program>,
    file: &BenchFile,
    station: &Arc<Station>,
    set: &[(String, String)],
) -> SafeState {
    conduct(
        &Host::new(program, file, set, Some(station.clone())),
        station,
        whole_script(),
    )
}

pub fn conduct(host: &Arc<Host>, station: &Arc<Station>, body: Body) -> SafeState {
    let ending = catch_unwind(AssertUnwindSafe(|| supervise(host, station, body)))
        .unwrap_or_else(|_| panicked());
    // Whatever the script thread still does, it can no longer reach an instrument.
    station.bench.context.cancel.set(true);
    let safe = station.make_safe();
    station.bench.context.traffic.flush();
    let mut reasons = ending.reasons;
    reasons.extend(
        safe.unconfirmed
            .iter()
            .map(|output| format!("not confirmed off: {output}")),
    );
    // A journal that cannot be written is noted by the run itself.
    if station.recording.is_none() {
        let _ = station.run.log(Event::BenchTime(station.bench_time()));
    }
    let _ = station.run.log(Event::Safe(safe.clone()));
    let _ = station.run.log(Event::Ended {
        verdict: ending.verdict,
        reason: (!reasons.is_empty()).then(|| reasons.join("\n")),
    });
    safe
}

fn panicked() -> Ending {
    Ending::new(
        Verdict::Error,
        Diagnostic::new("rimlab itself failed (a panic)")
            .help("please report this, with rimlab.log"),
    )
}

fn supervise(host: &Arc<Host>, station: &Arc<Station>, body: Body) -> Ending {
    let (report, reports) = mpsc::channel();
    let (go_on, permission) = mpsc::channel();
    let (thread_host, thread_station) = (host.clone(), station.clone());
    let spawned = engine::script_thread().spawn(move || {
        let engine = engine::new(&thread_host);
        let guarded = |work: &dyn Fn() -> Ending| {
            catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| panicked())
        };
        let _ = report.send(guarded(&|| {
            run_script(&engine, &thread_host, &thread_station, &body)
        }));
        if permission.recv().is_ok() {
            let _ = report.send(guarded(&|| {
                run_deferred(&engine, &thread_host, &thread_station)
            }));
        }
    });
    if let Err(error) = spawned {
        return Ending::new(Verdict::Error, format!("cannot start the script: {error}"));
    }
    let Some(mut ending) = await_report(&reports, station, None) else {
        return Ending::new(
            Verdict::Aborted,
            "the run was stopped by a signal, and the script did not stop in time for its deferred work",
        );
    };
    let interrupted = ending.verdict >= Verdict::Aborted || host.state().scope.unmet.is_some();
    if !host.state().scope.deferred.is_empty() {
        // Deferred work may be slow or may wait for the operator, so after trouble RF goes off first.
        if interrupted {
            station.make_safe();
            station.bench.context.cancel.set(false);
        }
        let _ = station.run.log(Event::Deferring);
        let _ = go_on.send(());
        ending.add(
            await_report(&reports, station, interrupted.then_some(DEFER_TIMEOUT))
                .unwrap_or_else(Ending::aborted),
        );
    }
    if ending.reasons.is_empty() {
        ending.add(account_for_settings(host));
        ending.add(account_for_choice(host));
    }
    // The script may have caught the error.
    if let Some(divergence) = station.divergence() {
        ending.verdict = Verdict::Error;
        if !ending
            .reasons
            .iter()
            .any(|reason| reason.contains(&divergence))
        {
            ending.reasons.push(divergence);
        }
    }
    ending
}

/// A run in which `--only` found no test must not end as if all were well.
fn account_for_choice(host: &Host) -> Ending {
    if host.selection.only.is_empty() || host.state().has_run_chosen {
        return Ending::default();
    }
    let error = Diagnostic::new(format!(
        "--only {} chose no test",
        host.selection.only.join(", ")
    ));
    Ending::new(Verdict::Error, error)
}

/// A `--set` that the script never asked for is in a branch not taken, or else misspelt, which
/// could not be known beforehand in a script that computes its parameters' names.
fn account_for_settings(host: &Host) -> Ending {
    let unused: Vec<&String> = host
        .set
        .keys()
        .filter(|name| !host.state().scope.params.contains_key(*name))
        .collect();
    for name in unused {
        let problem = format!("--set {name} had no effect: the script never asked for it");
        if !declarations(&host.program.all())
            .iter()
            .any(|(declared, _)| declared.as_ref() == Some(name))
        {
            return Ending::new(Verdict::Error, Diagnostic::new(problem));
        }
        tracing::warn!("{problem}");
    }
    Ending::default()
}

/// Waits for the script thread. On a signal it makes the bench safe at once, without waiting for it.
fn await_report(
    reports: &Receiver<Ending>,
    station: &Station,
    limit: Option<Duration>,
) -> Option<Ending> {
    let (began, cancel) = (Instant::now(), &station.bench.context.cancel);
    loop {
        match reports.recv_timeout(POLL) {
            Ok(ending) => return Some(ending),
            Err(RecvTimeoutError::Disconnected) => return Some(panicked()),
            Err(RecvTimeoutError::Timeout) if cancel.is_set() => {
                station.make_safe();
                return reports.recv_timeout(STOP_TIMEOUT).ok();
            }
            Err(RecvTimeoutError::Timeout)
                if limit.is_some_and(|limit| began.elapsed() > limit) =>
            {
                return Some(Ending::new(
                    Verdict::Error,
                    format!(
                        "deferred work was given up after {} s",
                        DEFER_TIMEOUT.as_secs()
                    ),
                ));
            }
            Err(RecvTimeoutError::Timeout) => station.enforce_key_down(),
        }
    }
}

fn run_script(engine: &Engine, host: &Host, station: &Station, body: &Body) -> Ending {
    let program = &host.program;
    let prepare = || {
        station
            .run
            .keep_source(SourceKind::Script, &program.main.text)?;
        program
            .all()
            .iter()
            .try_for_each(|source| host.keep_import(source))?;
        station
            .run
            .keep_source(SourceKind::Bench, &host.file.text)?;
        host.file
            .family_files
            .iter()
            .try_for_each(|text| station.run.keep_source(SourceKind::Family, text))?;
        host.file
            .loss_files
            .iter()
            .try_for_each(|text| station.run.keep_source(SourceKind::Loss, text))?;
        station.connect().map_err(Diagnostic::from)
    };
    let outcome = prepare()
        .map_err(errors::fail)
        .and_then(|()| body(engine, host));
    let outcome = outcome.or_else(|error| match error.unwrap_inner() {
        EvalAltResult::Exit(..) => Ok(()),
        _ => Err(error),
    });
    conclude(
        host,
        station,
        None,
        outcome.and_then(|()| finish_measuring(host, station)),
    )
}

/// Readings that no check has come after are confirmed too, so that the report can say so.
fn finish_measuring(host: &Host, station: &Station) -> errors::Outcome<()> {
    if !host.must_stop(0) {
        host.confirm_last_readings()?;
        station.return_analyzer();
    }
    Ok(())
}

/// Last first. One that fails does not keep the others from running.
fn run_deferred(engine: &Engine, host: &Host, station: &Station) -> Ending {
    let mut ending = Ending::default();
    loop {
        let Some((work, context)) = host.next_deferred() else {
            return ending;
        };
        host.release();
        let outcome = work.call_within_context::<Dynamic>(&context.create_context(engine), ());
        ending.add(conclude(
            host,
            station,
            context.global.source(),
            outcome.map(drop),
        ));
    }
}

/// The flags decide, and not the error, which the script may have caught or replaced.
fn conclude(
    host: &Host,
    station: &Station,
    source: Option<&str>,
    outcome: errors::Outcome<()>,
) -> Ending {
    host.locate_excess(source, &outcome);
    let error = outcome.err().filter(|error| {
        !matches!(
            error.unwrap_inner(),
            EvalAltResult::ErrorTerminated(..) | EvalAltResult::Exit(..)
        )
    });
    let error = error.map(|error| errors::explain(&host.program, source, &error));
    let mut state = host.state();
    match (state.fatal.clone().or(error), state.scope.unmet.clone()) {
        _ if station.bench.context.cancel.is_set() => Ending::aborted(),
        (Some(error), _) => Ending::new(Verdict::Error, state.errors.push_mut(error)),
        (_, Some(check)) => Ending::new(
            Verdict::Done,
            format!("the run ended early, at a requirement: {check}"),
        ),
        _ => Ending::default(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        bench::Bench,
        formats::Text,
        link::{Cancel, Traffic},
        measure::{Operator, Progress},
        run::{Header, Record, Run},
    };

    /// Stands for any bug in rimlab that a script can run into.
    struct Panicky;

    impl Operator for Panicky {
        fn is_present(&self) -> bool {
            false
        }

        fn tell(&self, _: &str) {}

        fn ask(&self, _: &crate::run::live::Question, _: &Cancel) -> Option<String> {
            None
        }

        fn progress(&self, _: &str, _: usize) -> Box<dyn Progress> {
            Box::new(())
        }

        fn print(&self, _: &str) {
            panic!("a bug");
        }
    }

    #[test]
    fn after_a_panic_the_bench_is_safe_deferred_work_is_done_and_the_journal_is_whole() {
        let script = r#"defer(|| output("tidied", true)); action("transmitter_on"); output("on", generator("carrier").is_on); print("");"#;
        let program = Arc::new(Program::from_text(Text::new("bug.rhai", script), None).unwrap());
        let folder = tempfile::tempdir().unwrap();
        let run = Arc::new(
            Run::start(
                folder.path(),
                Header {
                    format: 1,
                    ..Header::default()
                },
            )
            .unwrap(),
        );
        let bench = Bench::new(
            BenchFile::paper().unwrap(),
            Traffic::default(),
            Cancel::default(),
        );
        let station = Arc::new(Station::new(bench, run, Arc::new(Panicky), None));

        assert_eq!(
            execute(&program, &station.bench.file, &station, &[]),
            SafeState::default()
        );
        assert!(station.bench.live_sources().is_empty());
        let record = Record::read(folder.path()).unwrap();
        assert_eq!(
            (record.verdict(), record.is_finished()),
            (Verdict::Error, true)
        );
        assert!(record.outputs["on"].value == true && record.outputs["tidied"].value == true);
        station.run.inspect(|live| assert_eq!(*live, record));
    }
}
