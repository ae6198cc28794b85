//! A VXI-11 client. It uses the core channel only: some instruments hang on the abort channel.

use std::{io, time::Duration};

use super::{
    Buffered, Link, LinkError, MAX_REPLY_BYTES, Wait, block,
    rpc::{self, Reader, Writer},
    socket,
};

pub const PORTMAPPER: [u32; 2] = [100_000, 2];
pub const GET_PORT: u32 = 3;
pub const CORE: [u32; 2] = [0x0006_07af, 1];
pub const CREATE_LINK: u32 = 10;
pub const WRITE: u32 = 11;
pub const READ: u32 = 12;
pub const CLEAR: u32 = 15;
pub const DESTROY_LINK: u32 = 23;
/// The flag on a message's last piece.
pub const END_FLAG: u32 = 8;
/// The reason on a reply's last piece.
pub const END_REASON: u32 = 4;
/// Some servers give only this one: the piece ends with the terminator.
pub const CHARACTER_REASON: u32 = 2;
pub const NOT_SUPPORTED: u32 = 8;
pub const IO_TIMEOUT: u32 = 15;

/// Our own choice: the size that an instrument announces limits writes, and may be absurd.
const READ_SIZE: u32 = 1 << 16;

/// A GPIB gateway does one operation at a time, so none may hold its bus for longer than this.
const BUS_SLICE: Duration = Duration::from_millis(250);
/// Between two slices, for the other instruments' turn.
const BUS_PAUSE: Duration = Duration::from_millis(5);

pub struct Client {
    /// Closed after any failure, which frees a gateway from a read that is still pending.
    rpc: Option<rpc::Client>,
    link: u32,
    max_write: usize,
    opened_with: Wait,
    is_behind_gateway: bool,
    pub terminator: String,
}

/// Whether a device of this name is one of several on a gateway's bus.
pub fn is_behind_gateway(device: &str) -> bool {
    device.contains(',')
        && ["gpib", "hpib"]
            .iter()
            .any(|bus| device.to_ascii_lowercase().starts_with(bus))
}

/// The instrument gives up a little before we do, so that its own word of it arrives.
fn milliseconds(wait: &Wait) -> Result<u32, LinkError> {
    let left = wait.remaining()?;
    Ok(u32::try_from(
        left.saturating_sub((left / 10).min(Duration::from_millis(200)))
            .as_millis(),
    )
    .unwrap_or(u32::MAX)
    .max(10))
}

fn check(code: u32, wait: &Wait) -> Result<(), LinkError> {
    let meaning = match code {
        0 => return Ok(()),
        IO_TIMEOUT => return Err(LinkError::Timeout(wait.limit)),
        1 | 3 | 21 => "there is no such device",
        9 => "the instrument has no link to spare",
        11 => "another program has locked the instrument",
        _ => "the instrument refused the operation",
    };
    Err(io::Error::other(format!("{meaning} (VXI-11 error {code})")).into())
}

impl Client {
    pub fn open(
        host: &str,
        port: Option<u16>,
        device: &str,
        wait: &Wait,
    ) -> Result<Self, LinkError> {
        let look_up = || {
            let mut portmapper =
                rpc::Client::new(socket::connect(host, 111, wait)?.into(), PORTMAPPER);
            let [port] = portmapper
                .call(
                    GET_PORT,
                    &Writer::default().words(&[CORE[0], CORE[1], 6, 0]),
                    wait,
                )?
                .words()?;
            u16::try_from(port)
                .ok()
                .filter(|&port| port > 0)
                .ok_or_else(|| LinkError::Unavailable("the host has no VXI-11 service".into()))
        };
        let port = port.map_or_else(look_up, Ok)?;
        let connect = || Self::create_link(socket::connect(host, port, wait)?.into(), device, wait);
        let mut client = connect()?;
        match client.clear(wait) {
            // A server without a device clear may hang up on one.
            Err(LinkError::Closed | LinkError::Io(_)) => connect(),
            outcome => outcome.map(|()| client),
        }
    }

    pub fn create_link(socket: Buffered, device: &str, wait: &Wait) -> Result<Self, LinkError> {
        let mut rpc = rpc::Client::new(socket, CORE);
        let arguments = Writer::default()
            .words(&[std::process::id(), 0, 0])
            .bytes(device.as_bytes());
        let mut reply = rpc.call(CREATE_LINK, &arguments, wait)?;
        let [code] = reply.words()?;
        check(code, wait)?;
        let [link, _abort_port, max_write] = reply.words()?;
        Ok(Self {
            rpc: Some(rpc),
            link,
            max_write: max_write.clamp(1, 1 << 20) as usize,
            opened_with: wait.clone(),
            is_behind_gateway: is_behind_gateway(device),
            terminator: "\n".into(),
        })
    }

    /// A reply outlives the link that asked for it. Not every instrument can clear, so neither a
    /// refusal nor silence is an error.
    pub fn clear(&mut self, wait: &Wait) -> Result<(), LinkError> {
        let wait = wait.for_at_most(wait.remaining()? / 2);
        let arguments = Writer::default().words(&[self.link, 0, 0, self.io_timeout(&wait)?]);
        match self
            .rpc
            .as_mut()
            .ok_or(LinkError::Closed)?
            .call(CLEAR, &arguments, &wait)
        {
            Ok(_) | Err(LinkError::Framing(_) | LinkError::Timeout(_)) => Ok(()),
            Err(error) => Err(error),
        }
    }

    fn io_timeout(&self, wait: &Wait) -> Result<u32, LinkError> {
        let whole = milliseconds(wait)?;
        Ok(if self.is_behind_gateway {
            whole.min(BUS_SLICE.as_millis() as u32)
        } else {
            whole
        })
    }

    /// A write or a read. One that has only used up its slice still tells what it has moved.
    fn transfer(
        &mut self,
        procedure: u32,
        arguments: &Writer,
        wait: &Wait,
    ) -> Result<Reader, LinkError> {
        let rpc = self.rpc.as_mut().ok_or(LinkError::Closed)?;
        let mut reply = rpc
            .call(procedure, arguments, wait)
            .inspect_err(|_| self.close())?;
        match reply.words()? {
            [IO_TIMEOUT] if self.is_behind_gateway => std::thread::sleep(BUS_PAUSE),
            [code] => check(code, wait)?,
        }
        Ok(reply)
    }

    /// Instruments have few links, and some free one only when told.
    fn close(&mut self) {
        if let Some(mut rpc) = self.rpc.take() {
            let _ = rpc.post(DESTROY_LINK, &Writer::default().words(&[self.link]));
        }
    }
}

impl Link for Client {
    fn send(&mut self, message: &[u8]) -> Result<(), LinkError> {
        let message = [message, self.terminator.as_bytes()].concat();
        let wait = self.opened_with.again();
        let mut rest = &message[..];
        while !rest.is_empty() {
            let piece = &rest[..rest.len().min(self.max_write)];
            let flags = if piece.len() == rest.len() {
                END_FLAG
            } else {
                0
            };
            let arguments = Writer::default()
                .words(&[self.link, self.io_timeout(&wait)?, 0, flags])
                .bytes(piece);
            let [taken] = self.transfer(WRITE, &arguments, &wait)?.words()?;
            rest = &rest[piece.len().min(taken as usize)..];
        }
        Ok(())
    }

    fn receive(&mut self, wait: &Wait) -> Result<Vec<u8>, LinkError> {
        let mut message = Vec::new();
        while message.len() <= MAX_REPLY_BYTES {
            let arguments =
                Writer::default().words(&[self.link, READ_SIZE, self.io_timeout(wait)?, 0, 0, 0]);
            let mut reply = self.transfer(READ, &arguments, wait)?;
            let [reason] = reply.words()?;
            message.extend(reply.bytes()?);
            // Within a block, a terminator is only a byte of the data.
            let is_within_block = match block::header(&message)? {
                block::Header::Payload(range) => message.len() <= range.end,
                block::Header::Incomplete => true,
                block::Header::NotABlock | block::Header::Indefinite => false,
            };
            if reason & END_REASON != 0 || reason & CHARACTER_REASON != 0 && !is_within_block {
                return Ok(block::without_terminator(message));
            }
        }
        Err(LinkError::too_long())
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        self.close();
    }
}
