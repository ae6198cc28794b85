//! The instruments of a bench by role, with levels referred to the transmitter's port and
//! limits that no script can get round.

mod actions;
mod analyzer;
mod argument;
mod connection;
mod entry;
mod error;
mod examination;
mod file;
mod fixtures;
mod key_down;
mod lab;
mod last_check;
mod limits;
mod locks;
mod modulation;
mod power_meter;
mod recovery;
mod rules;
mod safety;
mod source;
mod step;
mod traceability;
mod transmitter;
mod twin;

use std::sync::atomic::AtomicBool;

pub use actions::Task;
pub use analyzer::{Setup, standard_bandwidth};
pub use argument::Argument;
pub use connection::Connected;
pub use entry::Entry;
pub use error::BenchError;
pub use examination::Examination;
pub use file::{BenchFile, is_drive};
use indexmap::IndexMap;
pub use last_check::{BenchCheck, CheckOutcome};
pub use locks::Locks;
use parking_lot::{Mutex, MutexGuard};
pub use safety::{RfState, SafeState};
pub use source::SourceState;
pub use step::Step;
pub use transmitter::{Carrier, KEY, Keying, KeyingListener, SET_POWER, TUNE, UNKEY};

use self::{analyzer::Receiver, source::Source};
use crate::{
    instruments::{Context, PowerMeter, Problem, Session},
    link::{Adapters, Cancel, Clock, LinkError, Replay, Traffic},
    sim::Simulator,
};

pub type Result<T, E = BenchError> = std::result::Result<T, E>;

enum Driver {
    /// Not yet identified.
    Unknown(Session),
    Source(Source),
    Receiver(Box<Receiver>),
    Meter(PowerMeter),
    Device(Session),
}

impl Driver {
    fn session(&mut self) -> &mut Session {
        match self {
            Self::Unknown(session) | Self::Device(session) => session,
            Self::Meter(meter) => &mut meter.session,
            Self::Source(source) => &mut source.generator.session,
            Self::Receiver(receiver) => &mut receiver.analyzer.session,
        }
    }
}

pub struct Bench {
    pub file: BenchFile,
    pub context: Context,
    /// A slot is empty only while its driver is being exchanged.
    drivers: IndexMap<String, Mutex<Option<Driver>>>,
    locked_out: AtomicBool,
    held: AtomicBool,
    restore_state: Mutex<recovery::RestoreState>,
    /// The generators that are on, or not yet confirmed off. It can be read while they are busy.
    outputs_on: parking_lot::Mutex<indexmap::IndexSet<String>>,
    transmitter: Mutex<transmitter::Transmitter>,
}

impl Bench {
    /// Touches no instrument until [`Self::connect`].
    pub fn new(file: BenchFile, traffic: Traffic, cancel: Cancel) -> Self {
        Self::build(file, traffic, cancel, None)
    }

    /// A bench whose instruments are a recording.
    pub fn replaying(file: BenchFile, traffic: Traffic, cancel: Cancel, replay: Replay) -> Self {
        Self::build(file, traffic, cancel, Some(replay))
    }

    fn build(file: BenchFile, traffic: Traffic, cancel: Cancel, replay: Option<Replay>) -> Self {
        let clock = if file.is_in_process() || replay.is_some() {
            Clock::simulated()
        } else {
            Clock::real()
        };
        let simulator = std::cell::LazyCell::new(|| {
            Simulator::new(&file.model(), &file.wiring(), clock.clone())
        });
        let context = Context {
            traffic,
            cancel,
            clock: clock.clone(),
            replay,
        };
        let mut adapters = Adapters::default();
        let slot = |(index, (role, entry)): (usize, (&str, &Entry))| {
            let endpoint = entry.endpoint(file.family_of(role).map(|family| &**family));
            let format = endpoint.format.clone();
            let connector = match &context.replay {
                Some(replay) => replay.connector(role),
                None if entry.is_simulated() => simulator.connector(index),
                None => endpoint.connector(&mut adapters),
            };
            let mut session = Session::new(
                role,
                &entry.address.to_string(),
                connector,
                entry.timeout(),
                &context,
            );
            let resource = &entry.address.resource;
            session.serial = resource
                .is_serial()
                .then(|| entry.serial.unwrap_or_default());
            session.clears = !resource.is_byte_stream() && !entry.is_simulated();
            session.kept = entry
                .keep
                .iter()
                .map(|(name, most)| (name.clone(), most.0))
                .collect();
            session.speak(&format);
            (role.to_owned(), Mutex::new(Some(Driver::Unknown(session))))
        };
        let drivers = file.entries().enumerate().map(slot).collect();
        let mut transmitter = transmitter::Transmitter::default();
        transmitter.carrier = file.carrier();
        Self {
            transmitter: Mutex::new(transmitter),
            file,
            context,
            drivers,
            locked_out: AtomicBool::new(false),
            held: AtomicBool::new(false),
            restore_state: Mutex::default(),
            outputs_on: Default::default(),
        }
    }

    /// A panic while a slot was held leaves its session marked stale, so it is still safe to use.
    fn slot(&self, role: &str) -> Result<MutexGuard<'_, Option<Driver>>> {
        let slot = self
            .drivers
            .get(role)
            .ok_or_else(|| self.file.unknown_role(role))?;
        Ok(slot.lock())
    }

    /// A script's own SCPI. With `is_query` it returns the reply.
    pub fn raw(&self, role: &str, message: &str, is_query: bool) -> Result<String> {
        let entry = self.file.entry(role)?;
        if entry.is_generator() && !entry.allow_raw {
            return Err(BenchError::RawRefused {
                role: role.into(),
                at: self.file.position(role),
            });
        }
        // Its reply would be left waiting for some later query.
        if !is_query
            && message
                .split(['"', '\''])
                .step_by(2)
                .any(|unquoted| unquoted.contains('?'))
        {
            return Err(BenchError::QueryWritten(message.into()));
        }
        // It may not be safe to send twice, so only what comes before it is ever repeated.
        self.with_retries(&[role], || Ok(()))?;
        if self.file.does_action([KEY, UNKEY], role, message) && !self.is_locked_out() {
            self.note_keyed(true);
        }
        let reply = self.send(role, message, is_query);
        if reply.is_ok() && self.file.does_action([UNKEY, KEY], role, message) {
            self.note_keyed(false);
            // Or a recovery would key it again.
            self.restore_state().actions.retain(|task| task.name != KEY);
        }
        let is_device = matches!(*self.slot(role)?, Some(Driver::Device(_)));
        let restore_state = &mut self.restore_state();
        match &reply {
            // An unanswered query is usually a misspelt one.
            Err(BenchError::Instrument(error))
                if error.is_transient()
                    && !matches!(error.problem, Problem::Link(LinkError::Timeout(_))) =>
            {
                restore_state.unsettled.insert(role.to_owned());
            }
            Ok(_) if !is_query && !is_device => {
                let command = (role.to_owned(), message.to_owned());
                restore_state.raw.shift_remove(&command);
                restore_state.raw.insert(command);
            }
            _ => {}
        }
        reply
    }

    /// Sends a message that the drivers did not write, and then finds out what it changed.
    fn send(&self, role: &str, message: &str, is_query: bool) -> Result<String> {
        let is_generator = self.file.entry(role)?.is_generator();
        if self.is_locked_out()
            && (is_generator || self.file.does_action([KEY, UNKEY], role, message))
        {
            return Err(BenchError::LockedOut(role.into()));
        }
        let is_analyzer = matches!(*self.slot(role)?, Some(Driver::Receiver(_)));
        if is_analyzer {
            self.analyzer_settings(role)?;
        }
        let reply = match self.slot(role)?.as_mut().map(Driver::session) {
            Some(session) if is_query => session.raw_query(message),
            Some(session) => {
                session.warn_of_uncounted(message);
                session.command(message).map(|()| String::new())
            }
            None => return Err(BenchError::NotConnected(role.into())),
        };
        let only_asks = message.split(';').all(|part| part.contains('?'));
        let adopted = match (only_asks, is_generator, is_analyzer) {
            (false, true, _) => self.audit(role),
            (false, _, true) => self.adopt_settings(role),
            _ => Ok(()),
        };
        let reply = reply?;
        adopted.map(|()| reply)
    }
}
