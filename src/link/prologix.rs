//! GPIB through a Prologix adapter, which all the instruments behind it share.

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use super::{
    Link, LinkError, Resource, SerialSettings, Wait,
    endpoint::open_stream,
    stream::{Stream, StreamLink},
};

/// Saving is switched off first, since the adapter would otherwise wear its memory with every `++addr`.
const SETUP: &[u8] =
    b"++savecfg 0\n++mode 1\n++auto 0\n++read_tmo_ms 400\n++eos 2\n++eoi 1\n++eot_enable 0\n";
const READ: &[u8] = b"++read eoi\n";
/// The adapter's longest timeout is far shorter than a sweep, so a read that it has given up is asked for again.
const READ_AGAIN: Duration = Duration::from_millis(550);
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

pub struct Adapter {
    port: Resource,
    settings: SerialSettings,
    /// With the address that it is set to. Gone after any error, with whatever was on its way.
    connection: Mutex<Option<(StreamLink<Bus>, Option<BusAddress>)>>,
}

impl Adapter {
    pub fn new(port: Resource, settings: SerialSettings) -> Self {
        Self {
            port,
            settings,
            connection: Mutex::new(None),
        }
    }

    /// Holds the adapter from the address to the end of `work`.
    fn with<T>(
        &self,
        address: BusAddress,
        wait: &Wait,
        work: impl FnOnce(&mut StreamLink<Bus>) -> Result<T, LinkError>,
    ) -> Result<T, LinkError> {
        let mut connection = self
            .connection
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let connect = || {
            let mut stream = open_stream(&self.port, self.settings, wait)?;
            stream.write(SETUP).map(|()| {
                (
                    StreamLink::new(Bus {
                        stream,
                        asked: None,
                    }),
                    None,
                )
            })
        };
        let (mut link, addressed) = connection.take().map_or_else(connect, Ok)?;
        if addressed != Some(address) {
            let secondary = address
                .1
                .map(|secondary| format!(" {}", 96 + secondary))
                .unwrap_or_default();
            link.send(format!("++addr {}{secondary}", address.0).as_bytes())?;
        }
        let outcome = work(&mut link)?;
        *connection = Some((link, Some(address)));
        Ok(outcome)
    }
}

pub struct Device {
    adapter: Arc<Adapter>,
    address: BusAddress,
    opened_with: Wait,
}

impl Device {
    /// The instrument is cleared, since it keeps a reply until somebody reads it.
    pub fn open(
        adapter: &Arc<Adapter>,
        address: BusAddress,
        wait: &Wait,
    ) -> Result<Self, LinkError> {
        adapter.with(address, wait, |link| link.send(b"++clr"))?;
        Ok(Self {
            adapter: adapter.clone(),
            address,
            opened_with: wait.clone(),
        })
    }
}

impl Link for Device {
    fn send(&mut self, message: &[u8]) -> Result<(), LinkError> {
        let escaped = message.iter().flat_map(|&byte| {
            matches!(byte, b'\r' | b'\n' | b'+' | ESCAPE)
                .then_some(ESCAPE)
                .into_iter()
                .chain([byte])
        });
        self.adapter
            .with(self.address, &self.opened_with.again(), |link| {
                link.send(&escaped.collect::<Vec<u8>>())
            })
    }

    fn receive(&mut self, wait: &Wait) -> Result<Vec<u8>, LinkError> {
        self.adapter
            .with(self.address, wait, |link| link.receive(wait))
    }
}
