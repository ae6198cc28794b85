//! The instruments of a bench by role, with levels referred to the transmitter's port and
//! limits that no script can get round.

mod actions;
mod analyzer;
mod argument;
mod error;
mod examination;
mod file;
mod key_down;
mod limits;
mod locks;
mod path;
mod recovery;
mod rules;
mod safety;
mod source;
mod traceability;
mod transmitter;
mod twin;

use std::{
    cell::Cell,
    sync::{Mutex, MutexGuard, PoisonError, atomic::AtomicBool},
    thread,
};

pub use actions::{Step, Task};
pub use analyzer::{Setup, standard_bandwidth};
pub use argument::Argument;
pub use error::BenchError;
pub use examination::Examination;
pub use file::{BenchFile, Entry, is_drive};
use indexmap::IndexMap;
pub use locks::Locks;
pub use safety::SafeState;
use serde::{Deserialize, Serialize};
pub use source::SourceState;
pub use transmitter::{Carrier, KEY, Keying, KeyingListener, SET_POWER, TUNE, UNKEY};

use self::{analyzer::Receiver, source::Source};
use crate::{
    instruments::{Analyzer, Class, Context, Generator, Identity, Problem, Session},
    link::{self, Adapters, Cancel, Clock, LinkError, Replay, Traffic},
    sim::Simulator,
};

pub type Result<T, E = BenchError> = std::result::Result<T, E>;

enum Driver {
    /// Not yet identified.
    Unknown(Session),
    Source(Source),
    Receiver(Box<Receiver>),
    Device(Session),
}

impl Driver {
    fn session(&mut self) -> &mut Session {
        match self {
            Self::Unknown(session) | Self::Device(session) => session,
            Self::Source(source) => &mut source.generator.session,
            Self::Receiver(receiver) => &mut receiver.analyzer.session,
        }
    }
}

/// An instrument as the report names it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Connected {
    pub role: String,
    pub address: String,
    pub driver: String,
    #[serde(flatten)]
    pub identity: Identity,
    pub path_loss: Option<String>,
    /// What this instrument cannot tell.
    pub caveat: Option<String>,
    pub calibration_due: Option<jiff::civil::Date>,
    pub certificate: Option<String>,
}

pub struct Bench {
    pub file: BenchFile,
    pub context: Context,
    /// A slot is empty only while its driver is being exchanged.
    drivers: IndexMap<String, Mutex<Option<Driver>>>,
    locked_out: AtomicBool,
    held: AtomicBool,
    memory: Mutex<recovery::Memory>,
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
            let serial = entry.serial.unwrap_or_default();
            let connector = match &context.replay {
                Some(replay) => replay.connector(role),
                None if entry.is_simulated() => simulator.connector(index),
                None => link::connector(
                    &entry.address,
                    entry.adapter.as_ref(),
                    serial,
                    &mut adapters,
                ),
            };
            let mut session = Session::new(
                role,
                &entry.address.to_string(),
                connector,
                entry.timeout(),
                &context,
            );
            session.serial = entry.address.resource.is_serial().then_some(serial);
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
            memory: Mutex::default(),
        }
    }

    /// A panic while a slot was held leaves its session marked stale, so it is still safe to use.
    fn slot(&self, role: &str) -> Result<MutexGuard<'_, Option<Driver>>> {
        let slot = self
            .drivers
            .get(role)
            .ok_or_else(|| self.file.unknown_role(role))?;
        Ok(slot.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Identifies and sets up every instrument, generators first, since that switches them off.
    pub fn connect(&self, mut accept: impl FnMut(Connected) -> Result<()>) -> Result<()> {
        let (generators, others): (Vec<_>, Vec<_>) = self
            .file
            .entries()
            .partition(|(_, entry)| entry.is_generator());
        for group in [generators, others] {
            group
                .iter()
                .try_for_each(|(role, entry)| accept(self.identify(role, entry)?))?;
            // All at once. One whose link fails is done again by itself, with its retries.
            let outcomes: Vec<Option<Result<()>>> = thread::scope(|scope| {
                let spawn = |(role, _): &(&'_ str, _)| {
                    let role = role.to_string();
                    thread::Builder::new()
                        .spawn_scoped(scope, move || self.set_up(&role))
                        .ok()
                };
                let threads: Vec<_> = group.iter().map(spawn).collect();
                threads
                    .into_iter()
                    .map(|thread| thread?.join().ok())
                    .collect()
            });
            for ((role, _), outcome) in group.iter().zip(outcomes) {
                let first = Cell::new(outcome);
                self.persevere(&[role], || {
                    first.take().unwrap_or_else(|| self.set_up(role))
                })?;
            }
        }
        self.file
            .generators()
            .try_for_each(|(role, entry)| self.preset(role, entry))
    }

    fn set_up(&self, role: &str) -> Result<()> {
        let extra = &self.file.entry(role)?.setup;
        match self.slot(role)?.as_mut() {
            Some(Driver::Source(source)) => source.generator.set_up(extra)?,
            Some(Driver::Receiver(receiver)) => {
                receiver.analyzer.forget();
                receiver.analyzer.session.set_up(extra)?;
            }
            Some(other) => other.session().set_up(extra)?,
            None => {}
        }
        Ok(())
    }

    fn identify(&self, role: &str, entry: &Entry) -> Result<Connected> {
        let mut slot = self.slot(role)?;
        let Some(Driver::Unknown(session)) = slot.as_mut() else {
            return Err(BenchError::NotConnected(role.into()));
        };
        let named = self.file.family_of(role);
        let identity = if named.is_none_or(|family| family.identifies) {
            session.identify()?
        } else {
            Identity::default()
        };
        let recognized = self.file.families.of(&identity);
        let unknown = || BenchError::NoDriver {
            role: role.into(),
            identity: identity.to_string(),
            known: self.file.driver_names(),
        };
        let family = named.or(recognized).ok_or_else(unknown)?;
        // A generator under another driver would escape its level limit and the safe state.
        let class = recognized
            .filter(|found| found.class() == Class::Generator)
            .unwrap_or(family)
            .class();
        if (class == Class::Generator) != entry.is_generator() || class != family.class() {
            return Err(BenchError::WrongInstrument {
                role: role.into(),
                identity: identity.to_string(),
                class,
            });
        }
        session.adopt(family);
        if family.identifies {
            self.memory()
                .identities
                .insert(role.to_owned(), identity.clone());
        }
        let mut caveat = (!family.identifies).then(|| "its actions cannot be confirmed".to_owned());
        *slot = match (
            slot.take(),
            family.generator.clone(),
            family.analyzer.clone(),
        ) {
            (Some(Driver::Unknown(session)), Some(commands), _) => {
                caveat = commands.status.is_none().then(|| {
                    "a trip that leaves its output reading on would go unseen: this family has no known flag for it"
                        .to_owned()
                });
                Some(Driver::Source(Source::new(Generator::new(
                    session, commands,
                ))))
            }
            (Some(Driver::Unknown(session)), _, Some(commands)) => {
                let analyzer = Analyzer::new(session, commands);
                caveat = (!analyzer.reports_overload())
                    .then(|| "overload is unknown: this family has no flag for it".to_owned());
                Some(Driver::Receiver(Box::new(Receiver::new(
                    analyzer,
                    self.carrier(),
                ))))
            }
            (Some(Driver::Unknown(session)), ..) => Some(Driver::Device(session)),
            (other, ..) => other,
        };
        Ok(Connected {
            role: role.to_owned(),
            address: entry.address.to_string(),
            driver: family.name.clone(),
            identity,
            path_loss: (class != Class::Device).then(|| entry.describe_loss()),
            caveat,
            calibration_due: entry.calibration_due,
            certificate: entry.certificate.clone(),
        })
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
        self.persevere(&[role], || Ok(()))?;
        if self.file.does_action([KEY, UNKEY], role, message) && !self.is_locked_out() {
            self.note_keyed(true);
        }
        let reply = self.send(role, message, is_query);
        if reply.is_ok() && self.file.does_action([UNKEY, KEY], role, message) {
            self.note_keyed(false);
            // Or a recovery would key it again.
            self.memory().actions.retain(|task| task.name != KEY);
        }
        let is_device = matches!(*self.slot(role)?, Some(Driver::Device(_)));
        let memory = &mut self.memory();
        match &reply {
            // An unanswered query is usually a misspelt one.
            Err(BenchError::Instrument(error))
                if error.is_transient()
                    && !matches!(error.problem, Problem::Link(LinkError::Timeout(_))) =>
            {
                memory.unsettled.insert(role.to_owned());
            }
            Ok(_) if !is_query && !is_device => {
                let command = (role.to_owned(), message.to_owned());
                memory.raw.shift_remove(&command);
                memory.raw.insert(command);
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
            Some(session) => session.command(message).map(|()| String::new()),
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
