//! Measurements and steps on a bench, each journalled as it completes.

mod calibration;
mod diagrams;
mod duty_cycle;
mod lending;
mod monitor;
mod operator;
mod pause;
mod power;
mod products;
mod readings;
mod recording;
mod resumption;
mod spectrogram;
mod spectrum;
mod steps;
pub mod tolerances;
mod tones;
mod transmitter;
mod two_tone;
mod window;

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicUsize, Ordering},
};

pub use diagrams::Swept;
pub use lending::Lent;
pub use operator::{Operator, Progress};
use parking_lot::Mutex;
pub use products::{Product, Tracking};
pub use recording::Recording;
pub use spectrum::MeasuredSegment;
pub use tones::Placement;
pub use transmitter::carrier_actions;

use crate::{
    bench::{Bench, BenchError, SafeState, Setup},
    data::DataError,
    diagnostic::Diagnostic,
    link::Cancel,
    run::{Event, Run, RunError},
    units::Time,
};

#[derive(Debug, thiserror::Error)]
pub enum MeasureError {
    #[error(transparent)]
    Bench(#[from] BenchError),
    #[error(transparent)]
    Run(#[from] RunError),
    #[error(transparent)]
    Data(#[from] DataError),
    #[error("the operator is needed, but there is no terminal to ask at: \"{question}\"")]
    NoOperator {
        question: String,
        action: Option<String>,
    },
    #[error("{0} is off, so the sweep would show nothing")]
    SourceOff(String),
    #[error("{0}")]
    Sweep(String),
    #[error(transparent)]
    Refused(Diagnostic),
    #[error("the run was stopped")]
    Cancelled,
}

impl From<MeasureError> for Diagnostic {
    fn from(error: MeasureError) -> Self {
        let diagnostic = Self::new(&error);
        match error {
            MeasureError::Bench(error) => error.into(),
            MeasureError::Run(error) => error.into(),
            MeasureError::Refused(error) => error,
            MeasureError::NoOperator { action: Some(name), .. } => diagnostic
                .help(format!("run at a terminal, or automate it in the bench file: `{name}: {{instrument: …, send: …}}` under `actions`")),
            MeasureError::NoOperator { .. } => diagnostic.help("run at a terminal"),
            MeasureError::SourceOff(_) => diagnostic.help("call its `on()` first"),
            _ => diagnostic,
        }
    }
}

pub type Result<T, E = MeasureError> = std::result::Result<T, E>;

/// A bench, the run on it, and its operator.
pub struct Station {
    pub bench: Bench,
    pub run: Arc<Run>,
    pub operator: Arc<dyn Operator>,
    pub pausing: pause::Pause,
    told_to_switch_off: AtomicBool,
    diagrams_begun: AtomicUsize,
    skipped: Mutex<resumption::Skipped>,
    /// Of the run that this one replays.
    pub recording: Option<Recording>,
    monitor: Mutex<monitor::Monitor>,
    forced_rest: Mutex<Option<duty_cycle::Rest>>,
    /// Which of the transmitter's channel and power have been sent in this run.
    settings_sent: Mutex<Vec<&'static str>>,
    products: Mutex<products::Memory>,
    /// The analyzer and the setup of the script's last measurement, if that was a trace.
    last_trace: Mutex<Option<(String, Setup)>>,
    /// The run's time when the bench's clock began, which a resumption makes more than zero.
    clock_offset_s: Mutex<f64>,
}

impl Station {
    pub fn new(
        bench: Bench,
        run: Arc<Run>,
        operator: Arc<dyn Operator>,
        recording: Option<Recording>,
    ) -> Self {
        bench.hold(run.is_catching_up());
        Self {
            bench,
            run,
            operator,
            pausing: Default::default(),
            told_to_switch_off: AtomicBool::new(false),
            diagrams_begun: AtomicUsize::new(0),
            skipped: Mutex::default(),
            recording,
            monitor: Mutex::default(),
            forced_rest: Mutex::default(),
            settings_sent: Mutex::default(),
            products: Mutex::default(),
            last_trace: Mutex::default(),
            clock_offset_s: Mutex::default(),
        }
    }

    /// The safe state. If a part of it is the operator's, they are told at once, and only once.
    pub fn make_safe(&self) -> SafeState {
        let safe = self.bench.make_safe();
        if let Some(instruction) = safe
            .manual
            .as_ref()
            .filter(|_| !self.told_to_switch_off.swap(true, Ordering::SeqCst))
        {
            self.operator.tell(instruction);
        }
        safe
    }

    /// A resumed run takes only the instruments that it had.
    pub fn connect(&self) -> Result<()> {
        if let Some(recording) = self.recorded_steps() {
            self.bench.connect(|_| Ok(()))?;
            let mut instruments = recording.instruments.iter().cloned().map(Event::Instrument);
            return Ok(instruments.try_for_each(|event| self.run.log(event))?);
        }
        self.bench.connect(|now| {
            let before = self.run.inspect(|record| {
                record
                    .instruments
                    .iter()
                    .find(|known| known.role == now.role)
                    .cloned()
            });
            if let Some(before) = before.filter(|before| before.identity != now.identity) {
                return Err(BenchError::Replaced {
                    role: now.role,
                    before: before.identity.in_full(),
                    now: now.identity.in_full(),
                });
            }
            // A journal that cannot be written is noted by the run itself.
            let _ = self.run.log(Event::Instrument(now));
            Ok(())
        })?;
        Ok(self.run.go_on_if_caught_up()?)
    }

    fn cancel(&self) -> &Cancel {
        &self.bench.context.cancel
    }

    fn pause(&self, time: Time) -> Result<()> {
        self.bench
            .context
            .clock
            .wait(time.duration(), self.cancel())
            .map_err(|_| MeasureError::Cancelled)
    }

    /// Where a replay has departed from its recording, or has ended before it.
    pub fn divergence(&self) -> Option<String> {
        match &self.bench.context.replay {
            Some(replay) => replay.divergence().or_else(|| replay.unplayed()),
            None => self.recorded_steps()?.divergence(),
        }
    }
}
