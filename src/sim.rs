//! A simulated bench: a physical model of the RF, behind instruments that speak SCPI.
//!
//! It is reached only through a link, by the real drivers, so no analysis can see its truth.

mod amplifier;
mod arbitrary;
mod dialect;
mod effects;
mod faults;
mod front_panel;
mod instrument;
mod left_over;
mod model;
mod modulation;
mod radio;
mod receiver;
mod rf;
mod scpi;
mod server;
mod status;
mod tone;
mod world;

use std::{collections::VecDeque, sync::Arc};

pub use dialect::{Dialect, dialect_for, dialect_of_maker, makers};
pub use model::Model;
use parking_lot::{Mutex, MutexGuard};
pub use radio::{Control, Knob};
pub use server::{Protocol, serve};

use self::{
    faults::{Effect, Fault},
    front_panel::LeftOver,
    world::World,
};
use crate::{
    data::PathLoss,
    link::{Cancel, Clock, Connector, Link, LinkError, Wait, block},
};

/// What an instrument is cabled to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// A generator into the transmitter's output.
    Interferer,
    /// The generator that gives an amplifier under test its carrier.
    Carrier,
    /// Another generator into the amplifier's input.
    Spur,
    Analyzer,
    PowerMeter,
    /// The relay box, which switches the transmitter, the pad, the reference source and the fixtures.
    Relays,
}

#[derive(Clone, Debug)]
pub struct Port {
    pub role: String,
    pub place: Place,
    pub dialect: &'static Dialect,
    pub path_loss: PathLoss,
    pub left_over: Vec<LeftOver>,
    /// The commands with a value that it takes, if it is a relay box or a radio.
    pub controls: Vec<Control>,
}

/// What the bench file says is there. The model's defaults follow from it.
#[derive(Clone, Debug)]
pub struct Wiring {
    pub frequency_hz: f64,
    pub power_dbm: f64,
    /// The bench file's occupied bandwidth of the carrier.
    pub bandwidth_hz: Option<f64>,
    /// The level at the amplifier's input that gives this power, where the bench file knows it.
    pub drive_dbm: Option<f64>,
    /// Whether the relay box switches the transmitter. If not, it is always on.
    pub switched: bool,
    pub ports: Vec<Port>,
}

#[derive(Clone)]
pub struct Simulator {
    world: Arc<Mutex<World>>,
    clock: Clock,
    max_write: usize,
    /// The client cannot move the clock, so the time that it would wait has to pass here.
    keeps_own_time: bool,
}

/// A reply with its terminator, and the fault that its link is to give it.
type Response = (Vec<u8>, Option<Effect>);

impl Simulator {
    pub fn new(model: &Model, wiring: &Wiring, clock: Clock) -> Self {
        Self {
            world: Arc::new(Mutex::new(World::new(model, wiring))),
            clock,
            keeps_own_time: false,
            max_write: model.max_write.unwrap_or(u32::MAX).max(1) as usize,
        }
    }

    fn world(&self) -> MutexGuard<'_, World> {
        self.world.lock()
    }

    /// Carries out one message to the instrument on a port. A query that fails has no reply.
    /// A fault spoils the reply to the query that it names, or else the whole.
    fn execute(&self, port: usize, message: &str, fault: Option<&Fault>) -> Option<Vec<u8>> {
        let (mut replies, mut fault) = (Vec::new(), fault);
        for unit in scpi::units(message) {
            let outcome = self.world().execute(port, &unit, self.clock.now());
            let Ok(outcome) = outcome else { break };
            // Other instruments go on working while this one is waited for.
            if let Some(time) = outcome
                .not_before
                .filter(|_| !outcome.hasty || self.keeps_own_time)
            {
                self.clock.wait_until(time, &Cancel::default()).ok()?;
            }
            replies.extend(outcome.reply.map(|reply| {
                let named =
                    fault.take_if(|fault| !fault.on.is_empty() && unit.text.contains(&fault.on));
                named
                    .iter()
                    .fold(reply, |reply, fault| fault.effect.spoil(reply))
            }));
        }
        (!replies.is_empty()).then(|| {
            fault.iter().fold(replies.join(&b';'), |reply, fault| {
                fault.effect.spoil(reply)
            })
        })
    }

    /// The most that VXI-11 and HiSLIP take in one piece.
    fn max_write(&self) -> usize {
        self.max_write
    }

    /// As [`Self::execute`], under the model's faults. An error ends the connection.
    fn respond(&self, port: usize, message: &[u8]) -> Result<Option<Response>, LinkError> {
        let block = arbitrary::split_block(message);
        let message = block.map_or(String::from_utf8_lossy(message), |(command, _)| {
            command.into()
        });
        let fault = self.world().strike(port, &message);
        let effect = fault.as_ref().map(|fault| fault.effect.clone());
        let reply = match &effect {
            Some(Effect::Drop | Effect::PowerCycle) => return Err(LinkError::Closed),
            Some(Effect::Ignore | Effect::Hang) => None,
            _ => match block {
                Some((command, data)) => {
                    self.world().store(port, command, data);
                    None
                }
                None => self.execute(port, &message, fault.as_ref()),
            },
        };
        if let Some(Effect::Late(delay)) = &effect {
            // The client's timeout is in real time, whatever the instruments' clock.
            std::thread::sleep(delay.duration());
        }
        let terminator: &[u8] = match effect {
            Some(Effect::NoTerminator) => b"",
            Some(Effect::Nul) => b"\n\0",
            _ => b"\n",
        };
        Ok(reply.map(|reply| ([&reply, terminator].concat(), effect)))
    }

    pub fn connector(&self, port: usize) -> Connector {
        let simulator = self.clone();
        Box::new(move |_| {
            Ok(Box::new(Direct {
                simulator: simulator.clone(),
                port,
                replies: VecDeque::new(),
            }))
        })
    }
}

/// A link within the process.
struct Direct {
    simulator: Simulator,
    port: usize,
    replies: VecDeque<Vec<u8>>,
}

impl Link for Direct {
    fn send(&mut self, message: &[u8]) -> Result<(), LinkError> {
        match self.simulator.respond(self.port, message)? {
            Some((_, Some(Effect::Cut))) => return Err(LinkError::Closed),
            response => self
                .replies
                .extend(response.map(|(reply, _)| block::without_terminator(reply))),
        }
        Ok(())
    }

    fn receive(&mut self, wait: &Wait) -> Result<Vec<u8>, LinkError> {
        self.replies
            .pop_front()
            .ok_or(LinkError::Timeout(wait.limit))
    }
}
