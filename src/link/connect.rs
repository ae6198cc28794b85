//! Opens a socket or a serial port.

use super::{LinkError, Resource, SerialSettings, Wait, serial, socket, stream::Stream};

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
