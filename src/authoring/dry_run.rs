//! Runs a procedure on the simulated twin of a bench, with a stand-in for the operator, and keeps no files.

use std::{
    sync::{Arc, mpsc},
    time::Duration,
};

use crate::{
    bench::{Bench, BenchFile, Step},
    diagnostic::Diagnostic,
    link::{Cancel, Traffic},
    measure::{Operator, Progress, Station},
    run::{self, Header, Record, Run},
    script::{Program, host::Host, supervisor},
    units::{Frequency, Level, Time},
};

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
}

/// Agrees to everything.
struct StandIn {
    carrier: Frequency,
}

impl Progress for () {
    fn advance(&self) {}
}

impl Operator for StandIn {
    fn is_present(&self) -> bool {
        true
    }

    fn tell(&self, _: &str) {}

    fn ask(&self, question: &str, cancel: &Cancel) -> Option<String> {
        let answer = match question.trim_end().rsplit(' ').next() {
            Some("[y/n]") => "yes".into(),
            Some("[Hz]") => self.carrier.to_string(),
            Some("[dBm]") => "-30 dBm".into(),
            Some("[s]") => "1 s".into(),
            _ => "1".into(),
        };
        (!cancel.is_set()).then_some(answer)
    }

    fn progress(&self, _: &str, _: usize) -> Box<dyn Progress> {
        Box::new(())
    }

    fn print(&self, _: &str) {}
}

/// It is stopped, as by a signal, after `patience` of real time.
pub fn dry_run(
    program: &Arc<Program>,
    file: &BenchFile,
    set: &[(String, String)],
    patience: Duration,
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
    let operator = StandIn {
        carrier: file
            .transmitter()
            .map_or(Frequency(1e9), |transmitter| transmitter.frequency),
    };
    let station = Arc::new(Station::new(
        Bench::new(file.twin()?, Traffic::default(), cancel.clone()),
        run,
        Arc::new(operator),
    ));
    // The script sees the bench as it is, with its manual actions and without the twin's relays.
    let host = Host::new(program, file, set, Some(station.clone()));
    let (done, waiting) = mpsc::channel::<()>();
    let _ = std::thread::Builder::new().spawn(move || {
        while waiting.recv_timeout(patience) == Err(mpsc::RecvTimeoutError::Timeout) {
            cancel.set(true);
        }
    });
    supervisor::conduct(&host, &station, supervisor::whole_script());
    drop(done);

    let record = station.run.inspect(Record::clone);
    let manual = |action: &str| {
        if let Ok((Step::Ask(instruction), _)) = file.step(action) {
            Some(instruction)
        } else {
            None
        }
    };
    let steps = record.steps.iter().filter_map(|step| match step {
        run::Step::Action(name) => manual(name),
        run::Step::Prompt(text) => Some(text.clone()),
    });
    let last = manual("transmitter_off").filter(|_| file.transmitter().is_ok());
    let mut state = host.state();
    state.deferred.clear();
    Ok(DryRun {
        errors: std::mem::take(&mut state.errors),
        duration: Time(station.bench.context.clock.now().as_secs_f64()),
        highest: station.bench.highest_levels(),
        steps: steps.chain(last).collect(),
        has_guessed: station.bench.has_guessed()
            || record.answers.iter().any(|answer| answer != "done"),
        record,
    })
}
