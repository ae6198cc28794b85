//! Runs a procedure on the simulated twin of a bench, with a stand-in for the operator, and keeps no files.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc,
    },
    time::Duration,
};

use crate::{
    bench::{Bench, BenchFile, KEY, Step, UNKEY},
    diagnostic::Diagnostic,
    link::{Cancel, Traffic},
    measure::{Operator, Progress, Station},
    run::{
        self, Header, Record, Run,
        live::{Question, Wanted},
    },
    script::{Program, host::Host, supervisor},
    units::{Frequency, Level, Time, Unit},
};

/// The first sweep is usually reached within milliseconds.
const SIZING_TIMEOUT: Duration = Duration::from_secs(3);
/// A script that sweeps has one of these words.
const SWEEP_WORDS: [&str; 3] = ["spectrogram", "two_tone", "std/diagram"];

pub struct DryRun {
    pub record: Record,
    /// Those that ended the script or its deferred work.
    pub errors: Vec<Diagnostic>,
    /// The instruments' time and the script's waits.
    pub duration: Time,
    /// For each generator that was on: its role, and its highest level at the unit's port and at its own connector.
    pub highest: Vec<(String, Level, Level)>,
    /// What the operator would be told or asked, in order.
    pub steps: Vec<String>,
    /// Whether a raw command or an answer of the operator had to be made up.
    pub has_guessed: bool,
    has_oversized_sweep: bool,
}

/// Agrees to everything.
struct StandIn {
    carrier: Frequency,
    has_made_up_a_reply: AtomicBool,
}

impl Operator for StandIn {
    fn is_present(&self) -> bool {
        true
    }

    fn tell(&self, _: &str) {}

    fn ask(&self, question: &Question, cancel: &Cancel) -> Option<String> {
        let answer = match question.wanted {
            Wanted::YesOrNo => "yes".into(),
            Wanted::Quantity(Unit::Hz) => self.carrier.to_string(),
            Wanted::Quantity(Unit::Dbm) => "-30 dBm".into(),
            Wanted::Quantity(Unit::Second) => "1 s".into(),
            _ => "1".into(),
        };
        (!cancel.is_set()).then_some(answer)
    }

    fn progress(&self, _: &str, _: usize) -> Box<dyn Progress> {
        Box::new(())
    }

    fn print(&self, _: &str) {}

    fn made_up_reply(&self) -> Option<String> {
        self.has_made_up_a_reply.store(true, Ordering::SeqCst);
        Some("0".into())
    }
}

/// It is stopped, as by a signal, after `patience` of real time.
pub fn dry_run(
    program: &Arc<Program>,
    file: &BenchFile,
    set: &[(String, String)],
    patience: Duration,
) -> Result<DryRun, Diagnostic> {
    on_twin(program, file, set, patience, false)
}

/// Refuses a procedure whose first sweep is too large for a diagram. It runs on the twin up to that sweep.
pub fn check_first_sweep(
    program: &Arc<Program>,
    file: &BenchFile,
    set: &[(String, String)],
) -> Result<(), Diagnostic> {
    let sweeps = |text: &str| SWEEP_WORDS.iter().any(|word| text.contains(word));
    let is_own = |name: &str| !name.starts_with("std/");
    if !program
        .all()
        .iter()
        .any(|source| is_own(&source.text.name) && sweeps(&source.text.content))
    {
        return Ok(());
    }
    // Whatever else goes wrong on the twin is left to the run itself.
    let found = on_twin(program, file, set, SIZING_TIMEOUT, true)
        .ok()
        .filter(|run| run.has_oversized_sweep);
    found
        .and_then(|run| run.errors.into_iter().next())
        .map_or(Ok(()), Err)
}

fn on_twin(
    program: &Arc<Program>,
    file: &BenchFile,
    set: &[(String, String)],
    patience: Duration,
    only_sizing: bool,
) -> Result<DryRun, Diagnostic> {
    let folder = tempfile::tempdir()
        .map_err(|error| Diagnostic::new(format!("cannot make a scratch folder: {error}")))?;
    let header = Header {
        format: run::FORMAT,
        procedure: program.name.clone(),
        simulated: true,
        ..Header::default()
    };
    let (run, cancel) = (
        Arc::new(Run::start(folder.path(), header)?),
        Cancel::default(),
    );
    let operator = Arc::new(StandIn {
        carrier: Frequency(file.carrier().map_or(1e9, |carrier| carrier.frequency_hz)),
        has_made_up_a_reply: AtomicBool::new(false),
    });
    let twin = Bench::new(file.twin()?, Traffic::default(), cancel.clone());
    let station = Arc::new(Station::new(twin, run, operator.clone(), None));
    // The script sees the bench as it is, with its manual actions and without the twin's relays.
    let host = Host::new(program, file, set, Some(station.clone()));
    host.state().sizing = only_sizing.then_some(false);
    let (done, waiting) = mpsc::channel::<()>();
    let _ = std::thread::Builder::new().spawn(move || {
        while waiting.recv_timeout(patience) == Err(mpsc::RecvTimeoutError::Timeout) {
            cancel.set(true);
        }
    });
    supervisor::conduct(&host, &station, supervisor::whole_script());
    drop(done);

    let record = station.run.inspect(Record::clone);
    let manual = |action: &str, value| match file.task(action, value).map(|task| task.step) {
        Ok(Step::Ask(instruction)) => Some(instruction),
        _ => None,
    };
    let steps = record.steps.iter().filter_map(|step| match step {
        run::Step::Action(name, value) => manual(name, value.as_ref()),
        run::Step::Prompt(text) => Some(text.clone()),
    });
    let rests = (record.monitor.rests > 0 && manual(KEY, None).is_some()).then(|| {
        format!(
            "In between, switch the transmitter off and on again for each of its {} rests",
            record.monitor.rests
        )
    });
    let last = manual(UNKEY, None).filter(|_| file.transmitter().is_ok());
    let mut state = host.state();
    state.scope.deferred.clear();
    Ok(DryRun {
        has_oversized_sweep: state.sizing == Some(true),
        errors: std::mem::take(&mut state.errors),
        duration: Time(station.bench.context.clock.now().as_secs_f64()),
        highest: station.bench.highest_levels(),
        steps: steps.chain(rests).chain(last).collect(),
        has_guessed: operator.has_made_up_a_reply.load(Ordering::SeqCst)
            || record.answers.iter().any(|answer| answer != "done"),
        record,
    })
}
