//! Serial ports.

use std::{
    io::{self, Read, Write},
    time::Duration,
};

use serde::{Deserialize, Serialize};
use serialport::{ClearBuffer, DataBits, FlowControl, SerialPort, StopBits};

use super::{
    LinkError,
    stream::{Stream, WRITE_TIMEOUT, keep},
};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Parity {
    None,
    Even,
    Odd,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Flow {
    None,
    RtsCts,
    XonXoff,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct SerialSettings {
    pub(super) baud: u32,
    pub(super) data_bits: u8,
    pub(super) parity: Parity,
    pub(super) stop_bits: u8,
    pub(super) flow_control: Flow,
    /// Raises or lowers the DTR line. By default it is as the operating system leaves it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) dtr: Option<bool>,
    /// Likewise for RTS.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) rts: Option<bool>,
}

impl Default for SerialSettings {
    fn default() -> Self {
        Self {
            baud: 9600,
            data_bits: 8,
            parity: Parity::None,
            stop_bits: 1,
            flow_control: Flow::None,
            dtr: None,
            rts: None,
        }
    }
}

impl SerialSettings {
    /// The time that this many bytes take on the wire.
    pub fn time_for(self, bytes: usize) -> Duration {
        Duration::from_millis(bytes as u64 * 12_000 / u64::from(self.baud.max(1)))
    }
}

pub struct Port(Box<dyn SerialPort>);

pub fn open(path: &str, settings: SerialSettings) -> Result<Port, LinkError> {
    let (Ok(data_bits), Ok(stop_bits)) = (
        DataBits::try_from(settings.data_bits),
        StopBits::try_from(settings.stop_bits),
    ) else {
        return Err(LinkError::Unavailable(
            "a serial port has 5 to 8 data bits, and 1 or 2 stop bits".into(),
        ));
    };
    let builder = serialport::new(path, settings.baud)
        .data_bits(data_bits)
        .stop_bits(stop_bits);
    let builder = builder.parity(match settings.parity {
        Parity::None => serialport::Parity::None,
        Parity::Even => serialport::Parity::Even,
        Parity::Odd => serialport::Parity::Odd,
    });
    let builder = builder.flow_control(match settings.flow_control {
        Flow::None => FlowControl::None,
        Flow::RtsCts => FlowControl::Hardware,
        Flow::XonXoff => FlowControl::Software,
    });
    let open = || {
        let port = crate::platform::share_serial_port(builder).open()?;
        port.clear(ClearBuffer::Input).map(|()| port)
    };
    let mut port = open().map_err(|error| LinkError::Connect(error.into()))?;
    let dtr = settings
        .dtr
        .map_or(Ok(()), |is_high| port.write_data_terminal_ready(is_high));
    let rts = settings
        .rts
        .map_or(Ok(()), |is_high| port.write_request_to_send(is_high));
    // A virtual port has no such lines, and needs none.
    if let Err(error) = dtr.and(rts) {
        tracing::warn!("{path}: cannot set DTR or RTS: {error}");
    }
    Ok(Port(port))
}

impl Stream for Port {
    fn write(&mut self, bytes: &[u8]) -> Result<(), LinkError> {
        self.0.set_timeout(WRITE_TIMEOUT).map_err(io::Error::from)?;
        Ok(self.0.write_all(bytes)?)
    }

    fn read(&mut self, buffer: &mut Vec<u8>, patience: Duration) -> Result<(), LinkError> {
        if patience.is_zero() && self.0.bytes_to_read().map_err(io::Error::from)? == 0 {
            return Ok(());
        }
        self.0
            .set_timeout(patience.max(Duration::from_millis(1)))
            .map_err(io::Error::from)?;
        keep(buffer, |piece| Read::read(&mut self.0, piece))
    }
}
