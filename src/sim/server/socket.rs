//! SCPI on a raw socket.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    time::Duration,
};

use super::MAX_MESSAGE_BYTES;
use crate::{
    link::{LinkError, block},
    sim::{Simulator, arbitrary::split_block, faults::Effect},
};

fn is_within_block(message: &[u8]) -> bool {
    split_block(message).is_some_and(|(_, data)| matches!(block::header(data), Ok(block::Header::Payload(range)) if data.len() <= range.end))
}

pub fn converse(
    simulator: &Simulator,
    port: usize,
    mut socket: &TcpStream,
) -> Result<(), LinkError> {
    let mut reader = BufReader::new(socket);
    loop {
        let mut message = Vec::new();
        (&mut reader)
            .take(MAX_MESSAGE_BYTES as u64)
            .read_until(b'\n', &mut message)?;
        // A block of data may hold line ends.
        while is_within_block(&message) {
            let room = MAX_MESSAGE_BYTES.saturating_sub(message.len()) as u64;
            if (&mut reader).take(room).read_until(b'\n', &mut message)? == 0 {
                return Ok(());
            }
        }
        if message.last() != Some(&b'\n') {
            return Ok(());
        }
        let Some((reply, effect)) = simulator.respond(port, &message)? else {
            continue;
        };
        match effect {
            Some(Effect::Cut) => return Ok(socket.write_all(&reply[..reply.len() / 2])?),
            Some(Effect::Dribble) => reply
                .chunks(1)
                .try_for_each(|byte| socket.write_all(byte))?,
            Some(Effect::LateTerminator) => {
                let (text, terminator) = reply.split_at(reply.len() - 1);
                socket.write_all(text)?;
                std::thread::sleep(Duration::from_millis(50));
                socket.write_all(terminator)?;
            }
            _ => socket.write_all(&reply)?,
        }
    }
}
