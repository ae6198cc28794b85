//! Finds out what each instrument is, gives it its driver, and sets it up.

use std::{cell::Cell, sync::Arc, thread, time::Duration};

use serde::{Deserialize, Serialize};

use super::{Bench, BenchError, Driver, Entry, Result, analyzer::Receiver, source::Source};
use crate::{
    instruments::{
        Analyzer, Class, Family, Generator, Identity, InstrumentError, PowerMeter, Problem, Session,
    },
    link::LinkError,
};

/// How long an instrument that has not answered `*IDN?` gets for each further attempt.
const SECOND_TRY_TIMEOUT: Duration = Duration::from_millis(1500);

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

fn is_timeout(error: &InstrumentError) -> bool {
    matches!(error.problem, Problem::Link(LinkError::Timeout(_)))
}

impl Driver {
    fn new(session: Session, family: &Family, bench: &Bench) -> Self {
        if let Some(commands) = family.generator.clone() {
            Self::Source(Source::new(Generator::new(session, commands)))
        } else if let Some(commands) = family.analyzer.clone() {
            Self::Receiver(Box::new(Receiver::new(
                Analyzer::new(session, commands),
                bench.carrier(),
            )))
        } else if let Some(commands) = family.power_meter.clone() {
            Self::Meter(PowerMeter::new(session, commands))
        } else {
            Self::Device(session)
        }
    }

    fn caveat(&self) -> Option<&'static str> {
        match self {
            Self::Source(source) => source.generator.caveat(),
            Self::Receiver(receiver) => receiver.analyzer.caveat(),
            Self::Device(session) if !session.can_confirm() => {
                Some("its actions cannot be confirmed")
            }
            _ => None,
        }
    }
}

impl Bench {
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
                self.with_retries(&[role], || {
                    first.take().unwrap_or_else(|| self.set_up(role))
                })?;
            }
        }
        self.file
            .generators()
            .try_for_each(|(role, entry)| self.preset(role, entry))
    }

    pub(super) fn set_up(&self, role: &str) -> Result<()> {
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

    /// The kind of an instrument that has been identified.
    pub fn kind_of(&self, role: &str) -> Result<Class> {
        let family = self
            .slot(role)?
            .as_mut()
            .and_then(|driver| driver.session().family.clone());
        Ok(family
            .ok_or_else(|| BenchError::NotConnected(role.into()))?
            .class())
    }

    /// An instrument that is silent may need a pause after a device clear, or another query.
    fn ask_identity(&self, session: &mut Session, entry: &Entry) -> Result<Identity> {
        let first = match session.identify() {
            Err(error) if is_timeout(&error) && session.family.is_none() => error,
            outcome => return Ok(outcome?),
        };
        let families = || {
            self.file
                .families
                .iter()
                .filter(|family| (family.class() == Class::Generator) == entry.is_generator())
        };
        let pause_s = families()
            .map(|family| family.pause_after_clear)
            .fold(0.0, f64::max);
        let mut attempts = Vec::from_iter((session.clears && pause_s > 0.0).then_some(None));
        attempts.extend(
            families()
                .filter_map(|family| family.identity.as_ref())
                .map(Some),
        );
        attempts.dedup();
        session.pause_after_clear = crate::units::Time(pause_s).duration();
        let timeout = session.timeout;
        session.timeout = timeout.min(SECOND_TRY_TIMEOUT);
        let identity = attempts
            .into_iter()
            .find_map(|queries| session.identify_by(queries).ok());
        session.timeout = timeout;
        Ok(identity.ok_or(first)?)
    }

    fn choose_family(
        &self,
        role: &str,
        entry: &Entry,
        identity: &Identity,
    ) -> Result<&Arc<Family>> {
        let recognized = self.file.families.of(identity);
        let unknown = || BenchError::NoDriver {
            role: role.into(),
            identity: identity.to_string(),
            known: self.file.driver_names(),
        };
        let family = self
            .file
            .family_of(role)
            .or(recognized)
            .ok_or_else(unknown)?;
        // A generator under another driver would escape its level limit and the safe state.
        let class = recognized
            .filter(|found| found.class() == Class::Generator)
            .unwrap_or(family)
            .class();
        let fits = (class == Class::Generator) == entry.is_generator()
            && class == family.class()
            && entry.kind.is_none_or(|stated| stated == class);
        if fits {
            Ok(family)
        } else {
            Err(BenchError::WrongInstrument {
                role: role.into(),
                identity: identity.to_string(),
                class,
            })
        }
    }

    pub(super) fn identify(&self, role: &str, entry: &Entry) -> Result<Connected> {
        let mut slot = self.slot(role)?;
        let Some(Driver::Unknown(session)) = slot.as_mut() else {
            return Err(BenchError::NotConnected(role.into()));
        };
        let named = self.file.family_of(role);
        named.inspect(|family| session.adopt(family));
        let identifies = named.is_none_or(|family| family.identifies);
        let identity = if identifies {
            self.ask_identity(session, entry)?
        } else {
            Identity::default()
        };
        let family = self.choose_family(role, entry, &identity)?;
        let family = family.for_model(&identity.model, |option| session.has_option(option))?;
        session.adopt(&family);
        if identifies {
            self.restore_state()
                .identities
                .insert(role.to_owned(), identity.clone());
        }
        *slot = match slot.take() {
            Some(Driver::Unknown(session)) => Some(Driver::new(session, &family, self)),
            other => other,
        };
        let unkeys = matches!(self.file.step(super::UNKEY), Ok((super::Step::Send { role: by, .. }, _)) if by == role);
        if unkeys
            && slot
                .as_mut()
                .is_some_and(|driver| !driver.session().can_confirm())
        {
            tracing::warn!(
                "{role}: it answers no command, so nothing confirms that the transmitter is off: \
                give its entry an `acknowledgement`, if it sends one"
            );
        }
        let kept: Vec<&str> = entry.keep.keys().map(String::as_str).collect();
        let caveats = [
            slot.as_ref().and_then(Driver::caveat).map(String::from),
            family.caveat.clone(),
            (!kept.is_empty())
                .then(|| format!("kept as the front panel has it: {}", kept.join(", "))),
        ];
        let caveats: Vec<String> = caveats.into_iter().flatten().collect();
        Ok(Connected {
            role: role.to_owned(),
            address: entry.address.to_string(),
            driver: family.name.clone(),
            identity,
            path_loss: (family.class() != Class::Device).then(|| entry.describe_loss()),
            caveat: (!caveats.is_empty()).then(|| caveats.join("; ")),
            calibration_due: entry.calibration_due,
            certificate: entry.certificate.clone(),
        })
    }
}
