//! What a running script's functions share.

#![expect(
    deprecated,
    reason = "Rhai marks stored call contexts as volatile; its version is held"
)]

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};
use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use indexmap::IndexMap;
use parking_lot::{Mutex, MutexGuard};
use rhai::{
    Dynamic, EvalAltResult, FnPtr, Map, Module, NativeCallContext, NativeCallContextStore, Position,
};

use super::{
    Program,
    budget::{Budget, MAX_CHECKS},
    errors::{self, OrFail, Outcome, fail},
    program::Source,
};
use crate::{
    bench::{Bench, BenchFile, Carrier},
    data::Diagram,
    diagnostic::Diagnostic,
    measure::Station,
    run::{
        Check, Event, Item, Param, Severity, SourceKind, Verdict,
        selection::{self, SEPARATOR, Selection},
    },
};

/// A preview that has not reached the bench after this many operations is cut short.
const PREVIEW_OPERATIONS: u64 = 2_000_000;
/// And so is one whose operations are slow, after this time.
const PREVIEW_TIMEOUT: Duration = Duration::from_secs(5);

/// The clock is read at each of this many operations, which is about one statement.
const OPERATIONS_PER_LOOK: u64 = 4;

/// What belongs to one procedure. A procedure that it calls has a scope of its own.
#[derive(Default)]
pub struct Scope {
    /// How many calls lead to it.
    pub depth: usize,
    /// The parameters that its caller gave. The outermost procedure takes `--set` instead.
    pub given: Option<Map>,
    pub params: IndexMap<String, (Dynamic, Param)>,
    pub outputs: IndexMap<String, Dynamic>,
    pub modules: HashMap<String, Arc<Module>>,
    /// A closure can only be called in the context that made it.
    pub deferred: Vec<(FnPtr, NativeCallContextStore)>,
    /// Of its checks and tests so far.
    pub verdict: Verdict,
    /// Why it must end, whatever it catches: the check that `require` did not pass.
    pub unmet: Option<String>,
    /// Where it first took the number out of a doubtful reading. Any later value may come from it.
    pub stripped_at: Option<String>,
    /// Where it first made a comparison that a doubtful reading cannot decide. Any later condition may.
    pub undecided_at: Option<String>,
    /// Where it first sliced a diagram beyond its edges. Any later recognition may come from that.
    pub cut_at: Option<String>,
    /// Why the readings for the next checks may be bounds, where the noise floor is not the reason.
    pub remark: Option<String>,
    /// Whether a check has come since the last reading.
    pub has_checked: bool,
    pub has_recorded_problem: bool,
    pub has_retuned: bool,
}

impl Scope {
    /// Takes over what a called procedure leaves. Its outputs may carry its doubts.
    pub fn absorb(&mut self, called: Self) {
        self.verdict = self.verdict.max(called.verdict);
        self.stripped_at = self.stripped_at.take().or(called.stripped_at);
        self.undecided_at = self.undecided_at.take().or(called.undecided_at);
        self.has_retuned |= called.has_retuned;
        self.deferred.extend(called.deferred);
    }
}

#[derive(Default)]
pub struct State {
    pub scope: Scope,
    /// An error that ends the run, whatever the script catches.
    pub fatal: Option<Diagnostic>,
    /// Those that ended the script and its deferred work.
    pub errors: Vec<Diagnostic>,
    /// The names of the tests and calls that are open, from the outermost.
    pub path: Vec<String>,
    /// Whether a test has run that `--only` names.
    pub has_run_chosen: bool,
    checks: usize,
    /// In a dry run that only looks at the size of the first sweep: whether that is too large.
    pub sizing: Option<bool>,
}

pub struct Host {
    pub program: Arc<Program>,
    pub file: BenchFile,
    /// The `--set` arguments.
    pub set: IndexMap<String, String>,
    /// `None` in a preview, which ends at the first thing that would need it.
    station: Option<Arc<Station>>,
    pub selection: Selection,
    halted: AtomicBool,
    budget: Budget,
    began: Instant,
    state: Mutex<State>,
}

pub fn host(context: &NativeCallContext) -> Outcome<Arc<Host>> {
    from_tag(context.tag())
}

pub fn from_tag(tag: Option<&Dynamic>) -> Outcome<Arc<Host>> {
    tag.and_then(|tag| tag.read_lock::<Arc<Host>>())
        .map(|host| host.clone())
        .ok_or_else(|| fail(Diagnostic::new("the script has no host")))
}

pub fn station(context: &NativeCallContext) -> Outcome<Arc<Station>> {
    host(context)?.station().cloned()
}

impl Host {
    pub fn new(
        program: &Arc<Program>,
        file: &BenchFile,
        set: &[(String, String)],
        station: Option<Arc<Station>>,
    ) -> Arc<Self> {
        let set = set.iter().cloned().collect();
        let of_run = |station: &Arc<Station>| {
            station
                .run
                .inspect(|record| record.header.selection.clone())
        };
        Arc::new(Self {
            selection: station.as_ref().map(of_run).unwrap_or_default(),
            program: program.clone(),
            file: file.clone(),
            set,
            station,
            halted: AtomicBool::new(false),
            budget: Budget::new(),
            began: Instant::now(),
            state: Mutex::default(),
        })
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock()
    }

    pub fn station(&self) -> Outcome<&Arc<Station>> {
        self.station.as_ref().ok_or_else(|| self.halt())
    }

    pub fn bench(&self) -> Outcome<&Bench> {
        Ok(&self.station()?.bench)
    }

    pub fn is_preview(&self) -> bool {
        self.station.is_none()
    }

    /// Ends the script. Rhai lets a script catch this error in places, so a flag keeps it raised.
    pub fn halt(&self) -> Box<EvalAltResult> {
        self.halted.store(true, Ordering::SeqCst);
        EvalAltResult::ErrorTerminated(Dynamic::UNIT, Position::NONE).into()
    }

    /// Lets deferred work run.
    pub fn release(&self) {
        self.halted.store(false, Ordering::SeqCst);
    }

    pub fn must_stop(&self, operations: u64) -> bool {
        let cancelled = |station: &Arc<Station>| station.bench.context.cancel.is_set();
        self.halted.load(Ordering::Relaxed)
            || self.station.as_ref().map_or_else(
                || {
                    operations > PREVIEW_OPERATIONS
                        || operations > 0 && self.began.elapsed() > PREVIEW_TIMEOUT
                },
                cancelled,
            )
    }

    /// Ends the run at a limit. The error travels as Rhai's reason to stop, and so gets its line.
    fn exceed(&self, limit: Diagnostic) -> Dynamic {
        self.halted.store(true, Ordering::SeqCst);
        if !self.is_preview() {
            self.state().fatal.get_or_insert_with(|| limit.clone());
        }
        Dynamic::from(limit)
    }

    /// To be called with the outcome of a script, which tells where it has passed a limit.
    pub fn locate_excess(&self, source: Option<&str>, outcome: &Outcome<()>) {
        let Err(error) = outcome else { return };
        if matches!(error.unwrap_inner(), EvalAltResult::ErrorTerminated(reason, _) if reason.is::<Diagnostic>())
        {
            self.state().fatal = Some(errors::explain(&self.program, source, error));
        }
    }

    /// Rhai asks this before each operation.
    pub fn reason_to_stop(&self, operations: u64) -> Option<Dynamic> {
        if self.must_stop(operations) {
            return Some(Dynamic::UNIT);
        }
        let excess = operations
            .is_multiple_of(OPERATIONS_PER_LOOK)
            .then(|| self.budget.check().err());
        excess.flatten().map(|limit| self.exceed(limit))
    }

    /// Refuses a sweep that is too large for a diagram.
    pub fn check_sweep(&self, rows: usize, columns: usize) -> Outcome<()> {
        let checked = Diagram::check_size(rows, columns);
        let is_too_large = checked.is_err() && rows > 0 && columns > 0;
        let was_sizing = self
            .state()
            .sizing
            .as_mut()
            .map(|found| *found |= is_too_large)
            .is_some();
        if was_sizing && !is_too_large {
            return Err(self.halt());
        }
        checked.map_err(|error| fail(Diagnostic::new(error).help("take fewer points")))
    }

    /// The transmitter as it is set now.
    pub fn carrier(&self) -> Option<Carrier> {
        self.station
            .as_ref()
            .map_or_else(|| self.file.carrier(), |station| station.bench.carrier())
    }

    /// The work that was deferred last.
    pub fn next_deferred(&self) -> Option<(FnPtr, NativeCallContextStore)> {
        self.state().scope.deferred.pop()
    }

    /// The path of a test of this name that would start now.
    pub fn path_of(&self, name: &str) -> String {
        [&self.state().path[..], &[name.to_owned()]]
            .concat()
            .join(SEPARATOR)
    }

    /// Whether the run leaves out this test. If so, that is recorded.
    pub fn skips_test(&self, name: &str) -> Outcome<bool> {
        let path = self.path_of(name);
        if let Some(reason) = self.selection.reason_to_skip(&path) {
            return self
                .log(Event::TestSkipped {
                    name: name.to_owned(),
                    reason,
                })
                .map(|()| true);
        }
        self.state().has_run_chosen |= self
            .selection
            .only
            .iter()
            .any(|pattern| selection::matches(pattern, &path));
        Ok(false)
    }

    /// To be called before a test or a call begins. The operator may want a pause there.
    pub fn pause_before_test(&self, name: &str) -> Outcome<()> {
        let is_outermost = self.state().path.is_empty();
        self.station()?
            .pause_before_test(&self.path_of(name), is_outermost)
            .or_fail()
    }

    /// To be called for each value that the script takes from a reading or a trace.
    pub fn note_reading(&self, remark: Option<String>) {
        let scope = &mut self.state().scope;
        if std::mem::take(&mut scope.has_checked) || remark.is_some() {
            scope.remark = remark;
        }
    }

    pub fn note_cut(&self, context: &NativeCallContext) {
        self.state()
            .scope
            .cut_at
            .get_or_insert_with(|| self.place(context));
    }

    pub fn log(&self, event: Event) -> Outcome<()> {
        let verdict = match &event {
            Event::Check(check) => check.verdict,
            Event::TestEnded { verdict } | Event::CallEnded { verdict } => *verdict,
            _ => Verdict::Done,
        };
        let mut state = self.state();
        state.scope.verdict = state.scope.verdict.max(verdict);
        state.checks += usize::from(matches!(event, Event::Check(_)));
        let is_too_many = matches!(event, Event::Check(_)) && state.checks > MAX_CHECKS;
        drop(state);
        if is_too_many {
            let limit = Diagnostic::new(format!("the run has more checks than the size limit of {MAX_CHECKS}"))
                .help("a loop probably has no end; to hold many points to a limit, check a whole trace against a limit line");
            return Err(EvalAltResult::ErrorTerminated(self.exceed(limit), Position::NONE).into());
        }
        let station = self.station()?;
        if let Event::Check(check) = &event
            && check.verdict > Verdict::Pass
            && !station.run.is_catching_up()
        {
            station.operator.announce(check);
        }
        station.run.log(event).or_fail()
    }

    /// Has the monitor confirm the readings so far. A problem is recorded as a check, once in a procedure.
    pub fn confirm_bench(&self) -> Outcome<bool> {
        let Some(problem) = self.station()?.confirm().or_fail()? else {
            return Ok(true);
        };
        if !std::mem::replace(&mut self.state().scope.has_recorded_problem, true) {
            let check = Check::declared(&problem.check, Verdict::Inconclusive, &problem.reason);
            self.log(Event::Check(check))?;
        }
        Ok(false)
    }

    /// At the end of a procedure. Its pass may rest on readings that no check has come after.
    pub fn confirm_last_readings(&self) -> Outcome<()> {
        let would_pass = self.state().scope.verdict == Verdict::Pass;
        if would_pass {
            self.confirm_bench().map(drop)
        } else {
            self.station()?.confirm().map(drop).or_fail()
        }
    }

    pub fn show(&self, item: Item) -> Outcome<()> {
        self.log(Event::Show {
            item: Box::new(item),
        })
    }

    pub fn print(&self, text: &str) {
        if let Some(station) = &self.station {
            station.operator.print(text);
            // A journal that cannot be written is noted by the run itself.
            let _ = station.run.log(Event::Message {
                severity: Severity::Info,
                text: text.to_owned(),
            });
        }
    }

    pub fn keep_import(&self, source: &Source) -> Result<(), Diagnostic> {
        let Some(Station { run, .. }) = self.station.as_deref() else {
            return Ok(());
        };
        if let Some(library) = source
            .library
            .as_ref()
            .filter(|library| run.inspect(|record| !record.libraries.contains(library)))
        {
            run.log(Event::Library(library.clone()))?;
        }
        if Arc::ptr_eq(
            &self.program.source(Some(&source.text.name)),
            &self.program.main,
        ) {
            return Ok(());
        }
        Ok(run.keep_source(SourceKind::Import, &source.text)?)
    }

    fn place(&self, context: &NativeCallContext) -> String {
        let file = self.program.source(context.call_source()).text.name.clone();
        context
            .call_position()
            .line()
            .map_or(file.clone(), |line| format!("{file}:{line}"))
    }

    pub fn note_stripped(&self, context: &NativeCallContext) {
        self.state()
            .scope
            .stripped_at
            .get_or_insert_with(|| self.place(context));
    }

    pub fn note_undecided(&self, context: &NativeCallContext) {
        self.state()
            .scope
            .undecided_at
            .get_or_insert_with(|| self.place(context));
    }
}
