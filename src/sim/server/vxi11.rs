//! A VXI-11 server. It answers the portmapper's one question on the same port.

use std::{
    collections::VecDeque,
    net::TcpStream,
    sync::mpsc::{self, Receiver, RecvTimeoutError, Sender},
    time::Duration,
};

use super::{MAX_MESSAGE_BYTES, forever};
use crate::{
    link::{
        Buffered, LinkError,
        rpc::{Reader, Writer},
        vxi11::*,
    },
    sim::{Response, Simulator, faults::Effect},
};

const LINK: u32 = 1;
const BAD_PARAMETER: u32 = 5;
/// Real instruments refuse a read as large as the size that they announce.
const MAX_READ: u32 = 1 << 28;

/// An instrument works on its own thread, so that a write returns at once and a read can time out.
struct Device {
    messages: Sender<Vec<u8>>,
    responses: Receiver<Result<Response, LinkError>>,
    pending: Vec<u8>,
    unread: VecDeque<u8>,
    effect: Option<Effect>,
}

impl Device {
    fn new(simulator: &Simulator, port: usize) -> Result<Self, LinkError> {
        let ((messages, queue), (done, responses)) = (mpsc::channel::<Vec<u8>>(), mpsc::channel());
        let simulator = simulator.clone();
        std::thread::Builder::new().spawn(move || {
            queue
                .iter()
                .filter_map(|message| simulator.respond(port, &message).transpose())
                .for_each(|response| drop(done.send(response)));
        })?;
        Ok(Self {
            messages,
            responses,
            pending: Vec::new(),
            unread: VecDeque::new(),
            effect: None,
        })
    }

    fn write(&mut self, call: &mut Reader, max_write: usize) -> Result<Writer, LinkError> {
        let [_, _, _, flags] = call.words()?;
        let data = call.bytes()?;
        if data.len() > max_write || self.pending.len() > MAX_MESSAGE_BYTES {
            return Ok(Writer::default().words(&[BAD_PARAMETER, 0]));
        }
        self.pending.extend(data);
        if flags & END_FLAG != 0 {
            self.messages
                .send(std::mem::take(&mut self.pending))
                .map_err(|_| LinkError::Closed)?;
        }
        Ok(Writer::default().words(&[0, data.len() as u32]))
    }

    fn read(&mut self, call: &mut Reader) -> Result<Writer, LinkError> {
        let [_, size, timeout] = call.words()?;
        let failure = |code| Ok(Writer::default().words(&[code, 0]).bytes(&[]));
        if size > MAX_READ {
            return failure(BAD_PARAMETER);
        }
        if self.unread.is_empty() {
            match self
                .responses
                .recv_timeout(Duration::from_millis(timeout.into()))
            {
                Ok(response) => {
                    (self.unread, self.effect) =
                        response.map(|(reply, effect)| (reply.into(), effect))?
                }
                Err(RecvTimeoutError::Timeout) => return failure(IO_TIMEOUT),
                Err(RecvTimeoutError::Disconnected) => return Err(LinkError::Closed),
            }
        }
        let count = self
            .unread
            .len()
            .min(if self.effect == Some(Effect::Dribble) {
                7.min(size)
            } else {
                size
            } as usize);
        let data: Vec<u8> = self.unread.drain(..count).collect();
        let reason = u32::from(count == size as usize)
            | if self.unread.is_empty() {
                END_REASON
            } else {
                0
            };
        Ok(Writer::default().words(&[0, reason]).bytes(&data))
    }
}

pub fn converse(simulator: &Simulator, port: usize, socket: TcpStream) -> Result<(), LinkError> {
    let own_port = socket.local_addr()?.port();
    let (mut socket, mut device) = (Buffered::from(socket), Device::new(simulator, port)?);
    loop {
        let mut call = Reader::receive(&mut socket, &forever())?;
        let [xid, _, _, program, version, procedure] = call.words()?;
        for _credentials_and_verifier in 0..2 {
            call.words::<1>().and_then(|_| call.bytes())?;
        }
        let words = |words: &[u32]| Writer::default().words(words);
        let (status, results) = match ([program, version], procedure) {
            (PORTMAPPER | CORE, 0) => (0, words(&[])),
            (PORTMAPPER, GET_PORT) => (
                0,
                words(&[if call.words()? == CORE {
                    own_port.into()
                } else {
                    0
                }]),
            ),
            (CORE, CREATE_LINK) => {
                let known = call
                    .words::<3>()
                    .and_then(|_| call.bytes())?
                    .eq_ignore_ascii_case(b"inst0");
                // The abort channel's port leads nowhere, as on some real instruments.
                (
                    0,
                    words(&[
                        if known { 0 } else { 3 },
                        LINK,
                        0,
                        simulator.max_write() as u32,
                    ]),
                )
            }
            (CORE, WRITE) => (0, device.write(&mut call, simulator.max_write())?),
            (CORE, READ) => (0, device.read(&mut call)?),
            (CORE, CLEAR) => {
                device = Device::new(simulator, port)?;
                (0, words(&[0]))
            }
            // The status byte; then trigger, remote, local, lock, unlock and the end of the link.
            (CORE, 13) => (0, words(&[0, 0])),
            (CORE, 14 | 16..=19 | DESTROY_LINK) => (0, words(&[0])),
            (CORE, 20 | 25 | 26) => (0, words(&[NOT_SUPPORTED])),
            (PORTMAPPER | CORE, _) => (3, words(&[])),
            _ => (1, words(&[])),
        };
        let record = |xid: u32, results: &Writer| {
            Writer([words(&[xid, 1, 0, 0, 0, status]).0, results.0.clone()].concat()).record()
        };
        let reply = record(xid, &results);
        match device.effect.take_if(|effect| *effect != Effect::Dribble) {
            Some(Effect::Cut) => return socket.write(&reply[..reply.len() / 2]),
            Some(Effect::StaleReply) => socket.write(&record(
                xid.wrapping_sub(1),
                &words(&[0, END_REASON]).bytes(b"stale\n"),
            ))?,
            _ => {}
        }
        socket.write(&reply)?;
    }
}
