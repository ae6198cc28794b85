//! The instruments of a bench by role, with levels referred to the transmitter's port and
//! limits that no script can get round.

mod actions;
mod analyzer;
mod error;
mod file;
mod limits;
mod safety;
mod source;
mod twin;

use std::sync::{Mutex, MutexGuard, PoisonError, atomic::AtomicBool};

pub use actions::Step;
pub use analyzer::{Setup, standard_bandwidth};
pub use error::BenchError;
pub use file::{BenchFile, Entry};
use indexmap::IndexMap;
pub use safety::SafeState;
use serde::{Deserialize, Serialize};
pub use source::SourceState;

use self::{analyzer::Receiver, source::Source};
use crate::{
    instruments::{Analyzer, Class, Context, Generator, Identity, Session},
    link::{self, Address, Cancel, Clock, Connector, Traffic},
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
}

pub struct Bench {
    pub file: BenchFile,
    pub context: Context,
    /// A slot is empty only while its driver is being exchanged.
    drivers: IndexMap<String, Mutex<Option<Driver>>>,
    locked_out: AtomicBool,
}

impl Bench {
    /// Touches no instrument until [`Self::connect`].
    pub fn new(file: BenchFile, traffic: Traffic, cancel: Cancel) -> Self {
        let clock = if file.is_in_process() { Clock::simulated() } else { Clock::real() };
        let simulator = std::cell::LazyCell::new(|| Simulator::new(&file.model(), &file.wiring(), clock.clone()));
        let context = Context { traffic, cancel, clock: clock.clone() };
        let slot = |(index, (role, entry)): (usize, (&str, &Entry))| {
            let connector: Connector = match entry.address.clone() {
                Address::Simulated => simulator.connector(index),
                Address::Socket { host, port } => Box::new(move |wait| link::open_socket(&host, port, wait)),
            };
            let session = Session::new(role, &entry.address.to_string(), connector, entry.timeout(), &context);
            (role.to_owned(), Mutex::new(Some(Driver::Unknown(session))))
        };
        let drivers = file.entries().enumerate().map(slot).collect();
        Self { file, context, drivers, locked_out: AtomicBool::new(false) }
    }

    /// A panic while a slot was held leaves its session marked stale, so it is still safe to use.
    fn slot(&self, role: &str) -> Result<MutexGuard<'_, Option<Driver>>> {
        let slot = self.drivers.get(role).ok_or_else(|| self.file.unknown_role(role))?;
        Ok(slot.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Identifies and sets up every instrument, generators first, since that switches them off.
    pub fn connect(&self, mut connected: impl FnMut(Connected)) -> Result<()> {
        let (generators, others): (Vec<_>, Vec<_>) = self.file.entries().partition(|(_, entry)| entry.is_generator());
        for (role, entry) in generators.into_iter().chain(others) {
            connected(self.identify(role, entry)?);
            match self.slot(role)?.as_mut() {
                Some(Driver::Source(source)) => source.generator.set_up(&entry.setup)?,
                Some(other) => other.session().set_up(&entry.setup)?,
                None => {}
            }
        }
        self.file.generators().try_for_each(|(role, entry)| self.preset(role, entry))
    }

    fn identify(&self, role: &str, entry: &Entry) -> Result<Connected> {
        let mut slot = self.slot(role)?;
        let Some(Driver::Unknown(session)) = slot.as_mut() else { return Err(BenchError::NotConnected(role.into())) };
        let named = entry.driver.as_ref().and_then(|name| self.file.families.named(name));
        let identity =
            if named.is_none_or(|family| family.identifies) { session.identify()? } else { Identity::default() };
        let recognized = self.file.families.of(&identity);
        let unknown = || BenchError::NoDriver {
            role: role.into(),
            identity: identity.to_string(),
            known: self.file.driver_names(),
        };
        let family = named.or(recognized).ok_or_else(unknown)?;
        // A generator under another driver would escape its level limit and the safe state.
        let class = recognized.filter(|found| found.class() == Class::Generator).unwrap_or(family).class();
        if (class == Class::Generator) != entry.is_generator() || class != family.class() {
            return Err(BenchError::WrongInstrument { role: role.into(), identity: identity.to_string(), class });
        }
        session.adopt(family);
        let mut caveat = (!family.identifies).then(|| "its actions cannot be confirmed".to_owned());
        *slot = match (slot.take(), family.generator.clone(), family.analyzer.clone()) {
            (Some(Driver::Unknown(session)), Some(commands), _) => {
                Some(Driver::Source(Source::new(Generator::new(session, commands))))
            }
            (Some(Driver::Unknown(session)), _, Some(commands)) => {
                let analyzer = Analyzer::new(session, commands);
                caveat = (!analyzer.reports_overload())
                    .then(|| "overload is unknown: this family has no flag for it".to_owned());
                Some(Driver::Receiver(Box::new(Receiver::new(analyzer, &self.file))))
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
        })
    }

    /// A script's own SCPI. With `is_query` it returns the reply.
    pub fn raw(&self, role: &str, message: &str, is_query: bool) -> Result<String> {
        let entry = self.file.entry(role)?;
        if entry.is_generator() && !entry.allow_raw {
            return Err(BenchError::RawRefused { role: role.into(), at: self.file.position(role) });
        }
        // Its reply would be left waiting for some later query.
        if !is_query && message.split(['"', '\'']).step_by(2).any(|unquoted| unquoted.contains('?')) {
            return Err(BenchError::QueryWritten(message.into()));
        }
        self.send(role, message, is_query)
    }

    /// Sends a message that the drivers did not write, and then finds out what it changed.
    fn send(&self, role: &str, message: &str, is_query: bool) -> Result<String> {
        let is_generator = self.file.entry(role)?.is_generator();
        let switches_on = |(step, _)| matches!(step, Step::Send { role: to, commands } if to == role && commands.iter().any(|c| c.eq_ignore_ascii_case(message.trim())));
        if self.is_locked_out() && (is_generator || self.file.step("transmitter_on").is_ok_and(switches_on)) {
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
