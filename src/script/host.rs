//! What a running script's functions share.

#![expect(
    deprecated,
    reason = "Rhai marks stored call contexts as volatile; its version is held"
)]

use std::sync::{
    Arc, Mutex, MutexGuard, PoisonError,
    atomic::{AtomicBool, Ordering},
};

use indexmap::IndexMap;
use rhai::{Dynamic, EvalAltResult, FnPtr, NativeCallContext, NativeCallContextStore, Position};

use super::{
    Program,
    errors::{OrFail, Outcome, fail},
    program::Source,
};
use crate::{
    bench::{Bench, BenchFile},
    diagnostic::Diagnostic,
    measure::Station,
    run::{Event, Item, Param, Severity, SourceKind},
};

/// A preview that has not reached the bench after this many operations is cut short.
const PREVIEW_OPERATIONS: u64 = 2_000_000;

#[derive(Default)]
pub struct State {
    pub params: IndexMap<String, (Dynamic, Param)>,
    /// A `--set` value that its parameter refused.
    pub refused: Option<Diagnostic>,
    /// A closure can only be called in the context that made it.
    pub deferred: Vec<(FnPtr, NativeCallContextStore)>,
    /// Those that ended the script and its deferred work.
    pub errors: Vec<Diagnostic>,
    /// Why the script must end, whatever it catches: the check that `require` did not pass.
    pub unmet: Option<String>,
    /// Where the script first took the number out of a doubtful reading. Any later value may come from it.
    pub stripped_at: Option<String>,
    /// Where it first made a comparison that a doubtful reading cannot decide. Any later condition may.
    pub undecided_at: Option<String>,
}

pub struct Host {
    pub program: Arc<Program>,
    pub file: BenchFile,
    /// The `--set` arguments.
    pub set: IndexMap<String, String>,
    /// `None` in a preview, which ends at the first thing that would need it.
    station: Option<Arc<Station>>,
    halted: AtomicBool,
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
        Arc::new(Self {
            program: program.clone(),
            file: file.clone(),
            set,
            station,
            halted: AtomicBool::new(false),
            state: Mutex::default(),
        })
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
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
            || self
                .station
                .as_ref()
                .map_or(operations > PREVIEW_OPERATIONS, cancelled)
    }

    pub fn log(&self, event: Event) -> Outcome<()> {
        self.station()?.run.log(event).or_fail()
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
            .stripped_at
            .get_or_insert_with(|| self.place(context));
    }

    pub fn note_undecided(&self, context: &NativeCallContext) {
        self.state()
            .undecided_at
            .get_or_insert_with(|| self.place(context));
    }
}
