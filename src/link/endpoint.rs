//! From an address to the code that opens its link.

use std::sync::Arc;

use super::{
    Address, Connector, Link, LinkError, Resource, SerialSettings, Wait, hislip, prologix, serial,
    socket,
    stream::{Stream, StreamLink},
    usbtmc, visa, vxi11,
};

/// The adapters of one bench, each shared by the instruments behind it.
#[derive(Default)]
pub struct Adapters(Vec<(Resource, Arc<prologix::Adapter>)>);

pub(super) fn open_stream(
    resource: &Resource,
    settings: SerialSettings,
    wait: &Wait,
) -> Result<Box<dyn Stream>, LinkError> {
    Ok(match resource {
        Resource::Socket { host, port } => Box::new(socket::connect(host, *port, wait)?),
        Resource::Serial(path) => Box::new(serial::open(path, settings)?),
        _ => {
            return Err(LinkError::Unavailable(
                "this is no address of a socket or a serial port".into(),
            ));
        }
    })
}

/// `adapter` is the Prologix adapter that a GPIB address is behind, if any.
pub fn connector(
    address: &Address,
    adapter: Option<&Address>,
    settings: SerialSettings,
    adapters: &mut Adapters,
) -> Connector {
    if let (
        Resource::Gpib {
            primary, secondary, ..
        },
        Some(Resource::Prologix(port)),
    ) = (&address.resource, adapter.map(|a| &a.resource))
    {
        let known = adapters
            .0
            .iter()
            .find(|(known, _)| known == &**port)
            .map(|(_, shared)| shared.clone());
        let shared =
            known.unwrap_or_else(|| Arc::new(prologix::Adapter::new((**port).clone(), settings)));
        adapters.0.push(((**port).clone(), shared.clone()));
        let bus_address = (*primary, *secondary);
        return Box::new(move |wait| {
            Ok(Box::new(prologix::Device::open(
                &shared,
                bus_address,
                wait,
            )?))
        });
    }
    let address = address.clone();
    Box::new(move |wait| -> Result<Box<dyn Link>, LinkError> {
        let stream: Box<dyn Stream> = match &address.resource {
            Resource::Vxi11 { host, port, device } => {
                return Ok(Box::new(vxi11::Client::open(host, *port, device, wait)?));
            }
            Resource::Hislip { host, port, device } => {
                return Ok(Box::new(hislip::Client::open(host, *port, device, wait)?));
            }
            Resource::Usbtmc(path) => Box::new(usbtmc::open(path.as_ref())?),
            Resource::Usb {
                vendor,
                product,
                serial,
            } => match usbtmc::find("/sys/class/usbmisc".as_ref(), *vendor, *product, serial) {
                Some(path) => Box::new(usbtmc::open(&path)?),
                None => Box::new(visa::open(&address.to_string())?),
            },
            Resource::Gpib { .. } => Box::new(visa::open(&address.to_string())?),
            Resource::Visa(name) => Box::new(visa::open(name)?),
            other => open_stream(other, settings, wait)?,
        };
        Ok(Box::new(StreamLink::new(stream)))
    })
}
