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
pub const NOT_SUPPORTED: u32 = 8;
pub const IO_TIMEOUT: u32 = 15;

/// Our own choice: the size that an instrument announces limits writes, and may be absurd.
const READ_SIZE: u32 = 1 << 16;

pub struct Client {
    rpc: rpc::Client,
    link: u32,
    max_write: usize,
    opened_with: Wait,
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

fn check(reply: &mut Reader, wait: &Wait) -> Result<(), LinkError> {
    let [code] = reply.words()?;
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
        Self::create_link(
            socket::connect(host, port.map_or_else(look_up, Ok)?, wait)?.into(),
            device,
            wait,
        )
    }

    pub fn create_link(socket: Buffered, device: &str, wait: &Wait) -> Result<Self, LinkError> {
        let mut rpc = rpc::Client::new(socket, CORE);
        let mut reply = rpc.call(
            CREATE_LINK,
            &Writer::default()
                .words(&[std::process::id(), 0, 0])
                .bytes(device.as_bytes()),
            wait,
        )?;
        check(&mut reply, wait)?;
        let [link, _abort_port, max_write] = reply.words()?;
        let mut client = Self {
            rpc,
            link,
            max_write: max_write.clamp(1, 1 << 20) as usize,
            opened_with: wait.clone(),
        };
        // A reply outlives the link that asked for it. Not every instrument can clear, so a refusal is let pass.
        client.rpc.call(
            CLEAR,
            &Writer::default().words(&[link, 0, 0, milliseconds(wait)?]),
            wait,
        )?;
        Ok(client)
    }
}

impl Link for Client {
    fn send(&mut self, message: &[u8]) -> Result<(), LinkError> {
        let (message, wait) = ([message, b"\n"].concat(), self.opened_with.again());
        let mut rest = &message[..];
        while !rest.is_empty() {
            let piece = &rest[..rest.len().min(self.max_write)];
            let flags = if piece.len() == rest.len() {
                END_FLAG
            } else {
                0
            };
            let mut reply = self.rpc.call(
                WRITE,
                &Writer::default()
                    .words(&[self.link, milliseconds(&wait)?, 0, flags])
                    .bytes(piece),
                &wait,
            )?;
            check(&mut reply, &wait)?;
            let [taken] = reply.words()?;
            rest = &rest[piece.len().min(taken as usize)..];
        }
        Ok(())
    }

    fn receive(&mut self, wait: &Wait) -> Result<Vec<u8>, LinkError> {
        let mut message = Vec::new();
        while message.len() <= MAX_REPLY_BYTES {
            let mut reply = self.rpc.call(
                READ,
                &Writer::default().words(&[self.link, READ_SIZE, milliseconds(wait)?, 0, 0, 0]),
                wait,
            )?;
            check(&mut reply, wait)?;
            let [reason] = reply.words()?;
            message.extend(reply.bytes()?);
            block::header(&message)?;
            if reason & END_REASON != 0 {
                return Ok(block::without_terminator(message));
            }
        }
        Err(LinkError::too_long())
    }
}

impl Drop for Client {
    /// Instruments have few links, and some free one only when told.
    fn drop(&mut self) {
        let _ = self
            .rpc
            .post(DESTROY_LINK, &Writer::default().words(&[self.link]));
    }
}
