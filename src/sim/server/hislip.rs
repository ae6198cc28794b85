//! A HiSLIP server in synchronized mode.

use super::{MAX_MESSAGE_BYTES, forever};
use crate::{
    link::{Buffered, LinkError, hislip::*},
    sim::{Simulator, faults::Effect},
};

/// Small enough for any client, so that the two channels need share nothing.
const PIECE_BYTES: usize = 4096;

pub fn converse(simulator: &Simulator, port: usize, mut socket: Buffered) -> Result<(), LinkError> {
    let first = Message::receive(&mut socket, &forever())?;
    match first.kind {
        INITIALIZE
            if first.payload.is_empty() || first.payload.eq_ignore_ascii_case(b"hislip0") =>
        {
            socket.write(&encode(INITIALIZE_RESPONSE, 0, VERSION | 1, &[]))?;
            data_channel(simulator, port, &mut socket)
        }
        ASYNC_INITIALIZE => {
            socket.write(&encode(ASYNC_INITIALIZE_RESPONSE, 0, VENDOR, &[]))?;
            control_channel(simulator, &mut socket)
        }
        INITIALIZE => socket.write(&encode(FATAL_ERROR, 0, 0, b"no such sub-address")),
        _ => socket.write(&encode(FATAL_ERROR, 3, 0, b"not initialized")),
    }
}

fn data_channel(
    simulator: &Simulator,
    port: usize,
    socket: &mut Buffered,
) -> Result<(), LinkError> {
    const TRIGGER: u8 = 12;
    let mut pending = Vec::new();
    while pending.len() <= MAX_MESSAGE_BYTES {
        let Message {
            kind,
            parameter: id,
            payload,
            ..
        } = Message::receive(socket, &forever())?;
        match kind {
            DATA | DATA_END if payload.len() > simulator.max_write() => {
                return socket.write(&encode(ERROR, 4, 0, b"message too large"));
            }
            DATA | DATA_END => pending.extend(payload),
            CLEAR_COMPLETE => {
                pending.clear();
                socket.write(&encode(CLEAR_ACKNOWLEDGE, 0, 0, &[]))?;
            }
            TRIGGER => {}
            _ => socket.write(&encode(ERROR, 1, 0, b"unknown message type"))?,
        }
        let response = (kind == DATA_END)
            .then(|| simulator.respond(port, &std::mem::take(&mut pending)))
            .transpose()?;
        let Some((reply, effect)) = response.flatten() else {
            continue;
        };
        if effect == Some(Effect::StaleReply) {
            socket.write(&encode(DATA_END, 0, id.wrapping_sub(2), b"stale\n"))?;
        }
        let mut pieces: Vec<&[u8]> = reply
            .chunks(if effect == Some(Effect::Dribble) {
                7
            } else {
                PIECE_BYTES
            })
            .collect();
        let last = encode(DATA_END, 0, id, pieces.pop().unwrap_or_default());
        let bytes: Vec<u8> = pieces
            .iter()
            .flat_map(|piece| encode(DATA, 0, id, piece))
            .chain(last)
            .collect();
        if effect == Some(Effect::Cut) {
            return socket.write(&bytes[..bytes.len() / 2]);
        }
        socket.write(&bytes)?;
    }
    Ok(())
}

fn control_channel(simulator: &Simulator, socket: &mut Buffered) -> Result<(), LinkError> {
    loop {
        let reply = match Message::receive(socket, &forever())?.kind {
            MAXIMUM_SIZE => encode(
                MAXIMUM_SIZE_RESPONSE,
                0,
                0,
                &((simulator.max_write().min(MAX_MESSAGE_BYTES) + HEADER_BYTES) as u64)
                    .to_be_bytes(),
            ),
            ASYNC_CLEAR => encode(ASYNC_CLEAR_ACKNOWLEDGE, 0, 0, &[]),
            // A lock is always granted.
            4 => encode(5, 1, 0, &[]),
            // Remote or local, the status byte, and who holds a lock.
            kind @ (10 | 21 | 24) => encode(kind + 1, 0, 0, &[]),
            _ => encode(ERROR, 1, 0, b"unknown message type"),
        };
        socket.write(&reply)?;
    }
}
