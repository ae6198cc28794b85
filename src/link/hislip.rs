//! HiSLIP's messages, and a client.

use std::io;

use super::{Link, LinkError, MAX_REPLY_BYTES, Wait, block, socket, stream::Buffered};

pub const INITIALIZE: u8 = 0;
pub const INITIALIZE_RESPONSE: u8 = 1;
pub const FATAL_ERROR: u8 = 2;
pub const ERROR: u8 = 3;
pub const DATA: u8 = 6;
pub const DATA_END: u8 = 7;
pub const CLEAR_COMPLETE: u8 = 8;
pub const CLEAR_ACKNOWLEDGE: u8 = 9;
pub const MAXIMUM_SIZE: u8 = 15;
pub const MAXIMUM_SIZE_RESPONSE: u8 = 16;
pub const ASYNC_INITIALIZE: u8 = 17;
pub const ASYNC_INITIALIZE_RESPONSE: u8 = 18;
pub const ASYNC_CLEAR: u8 = 19;
pub const ASYNC_CLEAR_ACKNOWLEDGE: u8 = 23;

pub const HEADER_BYTES: usize = 16;
/// Protocol 1.0, in the high half of a parameter.
pub const VERSION: u32 = 0x0100_0000;
pub const VENDOR: u32 = u16::from_be_bytes(*b"RL") as u32;
const FIRST_ID: u32 = 0xffff_ff00;
/// In place of a message id, on a reply that the server does not attribute.
const ANY_ID: u32 = u32::MAX;

pub struct Message {
    pub kind: u8,
    pub control: u8,
    pub parameter: u32,
    pub payload: Vec<u8>,
}

pub fn encode(kind: u8, control: u8, parameter: u32, payload: &[u8]) -> Vec<u8> {
    [
        &[b'H', b'S', kind, control][..],
        &parameter.to_be_bytes(),
        &(payload.len() as u64).to_be_bytes(),
        payload,
    ]
    .concat()
}

impl Message {
    pub fn receive(socket: &mut Buffered, wait: &Wait) -> Result<Self, LinkError> {
        let [b'H', b'S', kind, control] = socket.array(wait)? else {
            return Err(LinkError::Framing("it is not a HiSLIP message".into()));
        };
        let (parameter, length) = (
            u32::from_be_bytes(socket.array(wait)?),
            u64::from_be_bytes(socket.array(wait)?),
        );
        if length > MAX_REPLY_BYTES as u64 {
            return Err(LinkError::Framing(format!(
                "a message of {length} bytes is over the limit of {MAX_REPLY_BYTES}"
            )));
        }
        Ok(Self {
            kind,
            control,
            parameter,
            payload: socket.take(length as usize, wait)?,
        })
    }

    /// The size in a [`MAXIMUM_SIZE`] message or its response, less a header.
    pub fn largest_payload(&self) -> usize {
        let size = self
            .payload
            .first_chunk()
            .map_or(1 << 20, |bytes| u64::from_be_bytes(*bytes));
        size.clamp(HEADER_BYTES as u64 + 1, MAX_REPLY_BYTES as u64) as usize - HEADER_BYTES
    }
}

/// The next message of one of these kinds. Others, such as service requests and old data, are skipped.
fn expect(socket: &mut Buffered, kinds: &[u8], wait: &Wait) -> Result<Message, LinkError> {
    loop {
        let message = Message::receive(socket, wait)?;
        if matches!(message.kind, FATAL_ERROR | ERROR) {
            let text: String = String::from_utf8_lossy(&message.payload)
                .chars()
                .take(200)
                .collect();
            return Err(io::Error::other(format!(
                "the instrument reports HiSLIP error {}: {text}",
                message.control
            ))
            .into());
        }
        if kinds.contains(&message.kind) {
            return Ok(message);
        }
        wait.remaining()?;
    }
}

pub struct Client {
    data: Buffered,
    /// The session lives only while this is open.
    _control: Buffered,
    max_payload: usize,
    pub terminator: String,
    next_id: u32,
    /// The server insists on overlapped mode, where it may number its replies by itself.
    overlapped: bool,
    /// A whole reply was read since the last message, which the next one must say.
    delivered: bool,
}

impl Client {
    pub fn open(host: &str, port: u16, device: &str, wait: &Wait) -> Result<Self, LinkError> {
        Self::initialize(
            || socket::connect(host, port, wait).map(Buffered::from),
            device,
            wait,
        )
    }

    /// `connect` makes each of the session's two connections.
    pub fn initialize(
        mut connect: impl FnMut() -> Result<Buffered, LinkError>,
        device: &str,
        wait: &Wait,
    ) -> Result<Self, LinkError> {
        let mut data = connect()?;
        data.write(&encode(INITIALIZE, 0, VERSION | VENDOR, device.as_bytes()))?;
        let session = expect(&mut data, &[INITIALIZE_RESPONSE], wait)?;
        let mut control = connect()?;
        control.write(&encode(
            ASYNC_INITIALIZE,
            0,
            session.parameter & 0xffff,
            &[],
        ))?;
        expect(&mut control, &[ASYNC_INITIALIZE_RESPONSE], wait)?;
        control.write(&encode(
            MAXIMUM_SIZE,
            0,
            0,
            &(MAX_REPLY_BYTES as u64).to_be_bytes(),
        ))?;
        let max_payload = expect(&mut control, &[MAXIMUM_SIZE_RESPONSE], wait)?.largest_payload();
        // A device clear drops what an earlier session left, and is the way to ask for synchronized mode.
        control.write(&encode(ASYNC_CLEAR, 0, 0, &[]))?;
        expect(&mut control, &[ASYNC_CLEAR_ACKNOWLEDGE], wait)?;
        data.write(&encode(CLEAR_COMPLETE, 0, 0, &[]))?;
        let overlapped = expect(&mut data, &[CLEAR_ACKNOWLEDGE], wait)?.control & 1 == 1;
        Ok(Self {
            data,
            _control: control,
            max_payload,
            terminator: "\n".into(),
            next_id: FIRST_ID,
            overlapped,
            delivered: false,
        })
    }
}

impl Link for Client {
    fn send(&mut self, message: &[u8]) -> Result<(), LinkError> {
        let message = [message, self.terminator.as_bytes()].concat();
        let mut pieces = message.chunks(self.max_payload).peekable();
        while let Some(piece) = pieces.next() {
            let kind = if pieces.peek().is_some() {
                DATA
            } else {
                DATA_END
            };
            self.data.write(&encode(
                kind,
                std::mem::take(&mut self.delivered).into(),
                self.next_id,
                piece,
            ))?;
            self.next_id = self.next_id.wrapping_add(2);
        }
        Ok(())
    }

    fn send_behind(&mut self, message: &[u8]) {
        let _ = self.send(message);
    }

    fn receive(&mut self, wait: &Wait) -> Result<Vec<u8>, LinkError> {
        let mut reply = Vec::new();
        while reply.len() <= MAX_REPLY_BYTES {
            wait.remaining()?;
            let piece = expect(&mut self.data, &[DATA, DATA_END], wait)?;
            if !(self.overlapped
                || [self.next_id.wrapping_sub(2), ANY_ID].contains(&piece.parameter))
            {
                reply.clear();
                continue;
            }
            reply.extend(piece.payload);
            block::header(&reply)?;
            if piece.kind == DATA_END {
                self.delivered = true;
                return Ok(block::without_terminator(reply));
            }
        }
        Err(LinkError::too_long())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_is_as_captured_between_other_programs() {
        assert_eq!(
            encode(DATA_END, 0, FIRST_ID, b"*IDN?\n"),
            b"HS\x07\0\xff\xff\xff\0\0\0\0\0\0\0\0\x06*IDN?\n"
        );
    }
}
