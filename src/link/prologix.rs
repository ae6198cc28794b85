//! GPIB through a Prologix adapter, which all the instruments behind it share.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use super::{
    Link, LinkError, Resource, SerialSettings, Wait,
    connect::open_stream,
    stream::{Stream, StreamLink},
};

/// Saving is switched off first, since the adapter would otherwise wear its memory with every `++addr`.
const SETUP: &[u8] =
    b"++savecfg 0\n++mode 1\n++auto 0\n++read_tmo_ms 400\n++eos 2\n++eoi 1\n++eot_enable 0\n";
const READ: &[u8] = b"++read eoi\n";
/// The adapter's longest timeout is far shorter than a sweep, so a read that it has given up is asked for again.
const READ_AGAIN: Duration = Duration::from_millis(550);
/// A device that has stayed silent for this long lets another one have the adapter.
const TURN: Duration = Duration::from_millis(500);
/// Long enough for a thread that waits for the adapter to take it.
const HANDOVER: Duration = Duration::from_millis(10);
const ESCAPE: u8 = 27;

/// The stream to the adapter, which asks it to read whenever a reply is awaited.
struct Bus {
    stream: Box<dyn Stream>,
    asked: Option<Instant>,
}

impl Stream for Bus {
    fn write(&mut self, bytes: &[u8]) -> Result<(), LinkError> {
        self.asked = None;
        self.stream.write(bytes)
    }

    fn read(&mut self, buffer: &mut Vec<u8>, patience: Duration) -> Result<(), LinkError> {
        if !patience.is_zero() && self.asked.is_none_or(|asked| asked.elapsed() > READ_AGAIN) {
            self.stream.write(READ)?;
            self.asked = Some(Instant::now());
        }
        let known = buffer.len();
        self.stream.read(buffer, patience)?;
        self.asked = self.asked.map(|asked| {
            if buffer.len() > known {
                Instant::now()
            } else {
                asked
            }
        });
        Ok(())
    }
}

/// A primary address, and perhaps a secondary one.
type BusAddress = (u8, Option<u8>);

struct Connection {
    link: StreamLink<Bus>,
    address: Option<BusAddress>,
    /// Whether the adapter puts an LF after each message.
    adds_lf: bool,
}

pub struct Adapter {
    port: Resource,
    settings: SerialSettings,
    /// Gone after any error, with whatever was on its way.
    connection: Mutex<Option<Connection>>,
    /// How many devices wait for it.
    waiting: AtomicUsize,
}

impl Adapter {
    pub fn new(port: Resource, settings: SerialSettings) -> Self {
        Self {
            port,
            settings,
            connection: Mutex::new(None),
            waiting: AtomicUsize::new(0),
        }
    }

    fn connect(&self, wait: &Wait) -> Result<Connection, LinkError> {
        let mut stream = open_stream(&self.port, self.settings, wait)?;
        stream.write(SETUP)?;
        let link = StreamLink::new(Bus {
            stream,
            asked: None,
        });
        Ok(Connection {
            link,
            address: None,
            adds_lf: true,
        })
    }

    /// Holds the adapter from the address to the end of `work`.
    fn with<T>(
        &self,
        address: BusAddress,
        wait: &Wait,
        work: impl FnOnce(&mut Connection) -> Result<T, LinkError>,
    ) -> Result<T, LinkError> {
        self.waiting.fetch_add(1, Ordering::SeqCst);
        let mut slot = self.connection.lock();
        self.waiting.fetch_sub(1, Ordering::SeqCst);
        let mut connection = slot.take().map_or_else(|| self.connect(wait), Ok)?;
        if connection.address.replace(address) != Some(address) {
            let (primary, secondary) = address;
            let secondary = secondary
                .map(|number| format!(" {}", 96 + number))
                .unwrap_or_default();
            connection
                .link
                .send(format!("++addr {primary}{secondary}").as_bytes())?;
        }
        let outcome = work(&mut connection)?;
        *slot = Some(connection);
        Ok(outcome)
    }
}

pub struct Device {
    adapter: Arc<Adapter>,
    address: BusAddress,
    terminator: String,
    opened_with: Wait,
}

impl Device {
    /// The instrument is cleared, since it keeps a reply until somebody reads it.
    pub fn open(
        adapter: &Arc<Adapter>,
        address: BusAddress,
        terminator: &str,
        wait: &Wait,
    ) -> Result<Self, LinkError> {
        adapter.with(address, wait, |connection| connection.link.send(b"++clr"))?;
        Ok(Self {
            adapter: adapter.clone(),
            address,
            terminator: terminator.to_owned(),
            opened_with: wait.clone(),
        })
    }

    /// Times out early if another device wants the adapter. That drops the connection, so that
    /// the other cannot get this one's reply.
    fn read_in_turn(&self, link: &mut StreamLink<Bus>, wait: &Wait) -> Result<Vec<u8>, LinkError> {
        loop {
            let outcome = link.receive(&wait.for_at_most(TURN));
            let is_wanted = self.adapter.waiting.load(Ordering::SeqCst) > 0;
            if !matches!(outcome, Err(LinkError::Timeout(_)))
                || is_wanted && !link.has_part_of_a_reply()
            {
                return outcome;
            } else if link.has_part_of_a_reply() {
                return link.receive(wait);
            }
            wait.remaining()?;
        }
    }
}

impl Link for Device {
    fn send(&mut self, message: &[u8]) -> Result<(), LinkError> {
        let needs_lf = self.terminator == "\n";
        let own_terminator = if needs_lf { "" } else { &self.terminator };
        let mut escaped = Vec::new();
        for &byte in message.iter().chain(own_terminator.as_bytes()) {
            escaped.extend(matches!(byte, b'\r' | b'\n' | b'+' | ESCAPE).then_some(ESCAPE));
            escaped.push(byte);
        }
        self.adapter
            .with(self.address, &self.opened_with.again(), |connection| {
                if std::mem::replace(&mut connection.adds_lf, needs_lf) != needs_lf {
                    connection
                        .link
                        .send(if needs_lf { b"++eos 2" } else { b"++eos 3" })?;
                }
                connection.link.send(&escaped)
            })
    }

    fn receive(&mut self, wait: &Wait) -> Result<Vec<u8>, LinkError> {
        loop {
            let read = |connection: &mut Connection| self.read_in_turn(&mut connection.link, wait);
            match self.adapter.with(self.address, wait, read) {
                Err(LinkError::Timeout(_)) => std::thread::sleep(wait.remaining()?.min(HANDOVER)),
                outcome => return outcome,
            }
        }
    }
}
