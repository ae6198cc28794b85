//! From an address to the code that opens its link.

use std::sync::Arc;

use super::{
    Address, Connector, LineFormat, LineLink, Link, LinkError, Resource, SerialSettings, Wait,
    connect::open_stream,
    hislip, prologix,
    stream::{Stream, StreamLink},
    usbtmc, visa, vxi11,
};

/// The adapters of one bench, each shared by the instruments behind it.
#[derive(Default)]
pub struct Adapters(Vec<(Resource, Arc<prologix::Adapter>)>);

impl Adapters {
    fn on(&mut self, port: &Resource, settings: SerialSettings) -> Arc<prologix::Adapter> {
        if let Some((_, adapter)) = self.0.iter().find(|(known, _)| known == port) {
            return adapter.clone();
        }
        let adapter = Arc::new(prologix::Adapter::new(port.clone(), settings));
        self.0.push((port.clone(), adapter.clone()));
        adapter
    }
}

/// Where an instrument is, and how to talk to it.
pub struct Endpoint {
    pub address: Address,
    /// The Prologix adapter that a GPIB address is behind.
    pub adapter: Option<Address>,
    pub serial: Option<SerialSettings>,
    pub format: LineFormat,
}

impl Endpoint {
    pub fn connector(self, adapters: &mut Adapters) -> Connector {
        let adapter = self.adapter.as_ref().map(|adapter| &adapter.resource);
        let (
            &Resource::Gpib {
                primary, secondary, ..
            },
            Some(Resource::Prologix(port)),
        ) = (&self.address.resource, adapter)
        else {
            return Box::new(move |wait| self.open(wait));
        };
        let adapter = adapters.on(port, self.serial.unwrap_or_default());
        Box::new(move |wait| {
            let device = prologix::Device::open(
                &adapter,
                (primary, secondary),
                &self.format.terminator,
                wait,
            )?;
            Ok(Box::new(device))
        })
    }

    fn open(&self, wait: &Wait) -> Result<Box<dyn Link>, LinkError> {
        let terminator = &self.format.terminator;
        let by_visa = |name: &str| {
            let serial = self.serial.filter(|_| self.address.resource.is_serial());
            visa::open(name, serial, terminator).map(Box::new)
        };
        let stream: Box<dyn Stream> = match &self.address.resource {
            Resource::Vxi11 { host, port, device } => {
                let mut client = vxi11::Client::open(host, *port, device, wait)?;
                client.terminator.clone_from(terminator);
                return Ok(Box::new(client));
            }
            Resource::Hislip { host, port, device } => {
                let mut client = hislip::Client::open(host, *port, device, wait)?;
                client.terminator.clone_from(terminator);
                return Ok(Box::new(client));
            }
            Resource::Usbtmc(path) => Box::new(usbtmc::open(path.as_ref())?),
            Resource::Usb {
                vendor,
                product,
                serial,
            } => match usbtmc::find("/sys/class/usbmisc".as_ref(), *vendor, *product, serial) {
                Some(path) => Box::new(usbtmc::open(&path)?),
                None => by_visa(&self.address.to_string())?,
            },
            Resource::Gpib { .. } => by_visa(&self.address.to_string())?,
            Resource::Visa(name) => by_visa(name)?,
            other => open_stream(other, self.serial.unwrap_or_default(), wait)?,
        };
        if self.format.is_terminal_like() && self.address.resource.is_byte_stream() {
            return Ok(Box::new(LineLink::new(stream, self.format.clone())));
        }
        Ok(Box::new(
            StreamLink::new(stream).with_terminator(terminator),
        ))
    }
}
