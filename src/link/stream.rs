//! Finds the ends of replies in a stream of bytes that has no end-of-message signal.

use std::{
    collections::VecDeque,
    io::{self, ErrorKind},
    time::Duration,
};

use super::{
    Link, LinkError, MAX_REPLY_BYTES, POLL, Wait,
    block::{self, Header},
};

pub trait Stream: Send {
    fn write(&mut self, bytes: &[u8]) -> Result<(), LinkError>;
    /// Appends what arrives within `timeout`, which may be nothing. Zero means without waiting.
    fn read(&mut self, buffer: &mut Vec<u8>, timeout: Duration) -> Result<(), LinkError>;
    /// One step of a wait for a reply, which has `left` to go. It is short if the link allows.
    fn read_reply(&mut self, buffer: &mut Vec<u8>, left: Duration) -> Result<(), LinkError> {
        self.read(buffer, left.min(POLL))
    }
}

pub const WRITE_TIMEOUT: Duration = Duration::from_secs(5);

impl Stream for Box<dyn Stream> {
    fn write(&mut self, bytes: &[u8]) -> Result<(), LinkError> {
        (**self).write(bytes)
    }

    fn read(&mut self, buffer: &mut Vec<u8>, timeout: Duration) -> Result<(), LinkError> {
        (**self).read(buffer, timeout)
    }

    fn read_reply(&mut self, buffer: &mut Vec<u8>, left: Duration) -> Result<(), LinkError> {
        (**self).read_reply(buffer, left)
    }
}

/// For tests and fuzzing: gives one piece to each read that waits, and then closes.
pub struct Pieces(pub VecDeque<Vec<u8>>);

impl Stream for Pieces {
    fn write(&mut self, _: &[u8]) -> Result<(), LinkError> {
        Ok(())
    }

    fn read(&mut self, buffer: &mut Vec<u8>, timeout: Duration) -> Result<(), LinkError> {
        if !timeout.is_zero() {
            buffer.extend(self.0.pop_front().ok_or(LinkError::Closed)?);
        }
        Ok(())
    }
}

/// Appends what one `read` gives. Running out of timeout is no error, and the end of the stream is.
pub fn keep(
    buffer: &mut Vec<u8>,
    read: impl FnOnce(&mut [u8]) -> io::Result<usize>,
) -> Result<(), LinkError> {
    let mut piece = [0; 16 << 10];
    match read(&mut piece) {
        Ok(0) => return Err(LinkError::Closed),
        Ok(count) => buffer.extend_from_slice(&piece[..count]),
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
            ) => {}
        Err(error) => return Err(error.into()),
    }
    Ok(())
}

/// A socket for protocols that state their lengths.
pub struct Buffered {
    socket: Box<dyn Stream>,
    buffer: Vec<u8>,
}

impl<S: Stream + 'static> From<S> for Buffered {
    fn from(socket: S) -> Self {
        Self {
            socket: Box::new(socket),
            buffer: Vec::new(),
        }
    }
}

impl Buffered {
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), LinkError> {
        self.socket.write(bytes)
    }

    pub fn take(&mut self, count: usize, wait: &Wait) -> Result<Vec<u8>, LinkError> {
        while self.buffer.len() < count {
            self.socket
                .read(&mut self.buffer, wait.remaining()?.min(POLL))?;
        }
        Ok(self.buffer.drain(..count).collect())
    }

    pub fn array<const N: usize>(&mut self, wait: &Wait) -> Result<[u8; N], LinkError> {
        let bytes = self.take(N, wait)?;
        Ok(std::array::from_fn(|i| bytes[i]))
    }
}

pub struct StreamLink<S> {
    stream: S,
    buffer: Vec<u8>,
    terminator: Vec<u8>,
    /// The last reply was a block, whose LF may come late or never.
    terminator_owed: bool,
}

impl<S: Stream> StreamLink<S> {
    pub fn new(stream: S) -> Self {
        Self {
            stream,
            buffer: Vec::new(),
            terminator: b"\n".into(),
            terminator_owed: false,
        }
    }

    /// An instrument that wants CR alone may also end its replies with that.
    pub fn with_terminator(self, terminator: &str) -> Self {
        Self {
            terminator: terminator.into(),
            ..self
        }
    }

    pub fn has_part_of_a_reply(&self) -> bool {
        !self.buffer.is_empty()
    }

    /// Drops what earlier replies left behind: a late terminator, or NUL padding.
    fn skip_leftovers(&mut self) {
        let mut skipped = 0;
        while let Some(&byte) = self.buffer.get(skipped) {
            match byte {
                0 | b'\r' => {}
                b'\n' if self.terminator_owed => self.terminator_owed = false,
                _ => {
                    self.terminator_owed = false;
                    break;
                }
            }
            skipped += 1;
        }
        self.buffer.drain(..skipped);
    }
}

/// How far a reply has been scanned.
#[derive(Default)]
struct Scan {
    at: usize,
    quoted: bool,
    after_block: bool,
    ends_at_cr: bool,
}

impl Scan {
    /// The length of the reply, once it is whole. Within a block the length decides, not LF.
    fn advance(&mut self, bytes: &[u8]) -> Result<Option<usize>, LinkError> {
        while self.at <= bytes.len() {
            let next = bytes.get(self.at).copied();
            if self.after_block {
                match next {
                    None | Some(b'\n' | b'\r') => return Ok(Some(self.at)),
                    Some(b';' | b',') => self.after_block = false,
                    Some(_) => {
                        return Err(LinkError::Framing(
                            "a block is longer than its header states".into(),
                        ));
                    }
                }
            }
            match next {
                None => break,
                Some(b'\n') => return Ok(Some(self.at)),
                Some(b'\r') if self.ends_at_cr => return Ok(Some(self.at)),
                Some(b'"') => self.quoted ^= true,
                Some(b'#') if !self.quoted && (self.at == 0 || bytes[self.at - 1] == b';') => {
                    match block::header(&bytes[self.at..])? {
                        Header::NotABlock => {}
                        Header::Incomplete => break,
                        // An empty one says that there are no data.
                        Header::Indefinite
                            if matches!(bytes.get(self.at + 2), Some(b'\r' | b'\n')) => {}
                        Header::Indefinite if bytes.len() == self.at + 2 => break,
                        Header::Indefinite => {
                            return Err(LinkError::Framing(
                                "a block of unstated length (#0) has no sure end on this link"
                                    .into(),
                            ));
                        }
                        Header::Payload(range) => {
                            (self.at, self.after_block) = (self.at + range.end, true);
                            continue;
                        }
                    }
                }
                Some(_) => {}
            }
            self.at += 1;
        }
        Ok(None)
    }
}

impl<S: Stream> Link for StreamLink<S> {
    fn send(&mut self, message: &[u8]) -> Result<(), LinkError> {
        // Nothing that arrived before a message can be its answer.
        self.stream.read(&mut self.buffer, Duration::ZERO)?;
        self.skip_leftovers();
        if !self.buffer.is_empty() {
            tracing::warn!(
                "dropped {} bytes that an instrument sent unasked",
                self.buffer.len()
            );
            self.buffer.clear();
        }
        self.stream.write(&[message, &self.terminator].concat())
    }

    fn send_behind(&mut self, message: &[u8]) {
        let _ = self.stream.write(&[message, &self.terminator].concat());
    }

    fn receive(&mut self, wait: &Wait) -> Result<Vec<u8>, LinkError> {
        let mut scan = Scan {
            ends_at_cr: self.terminator == b"\r",
            ..Scan::default()
        };
        loop {
            if scan.at == 0 {
                self.skip_leftovers();
            }
            if let Some(length) = scan.advance(&self.buffer)? {
                let mut reply: Vec<u8> = self.buffer.drain(..length).collect();
                if !scan.after_block && reply.last() == Some(&b'\r') {
                    reply.pop();
                }
                self.terminator_owed = true;
                self.skip_leftovers();
                return Ok(reply);
            }
            if self.buffer.len() > MAX_REPLY_BYTES + 64 {
                return Err(LinkError::too_long());
            }
            self.stream
                .read_reply(&mut self.buffer, wait.remaining()?)?;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::Cancel;

    fn replies(pieces: &[&[u8]]) -> Vec<Vec<u8>> {
        let mut link = StreamLink::new(Pieces(pieces.iter().map(|piece| piece.to_vec()).collect()));
        let wait = Wait::new(Duration::from_secs(60), &Cancel::default());
        std::iter::from_fn(|| link.send(b"?").and_then(|()| link.receive(&wait)).ok()).collect()
    }

    const BLOCK: &[u8] = b"#18\n\n\x8c\xc2\x8c\xc2\n\n";

    #[test]
    fn a_block_ends_by_its_length_whether_its_terminator_is_prompt_late_or_absent() {
        let prompt = [BLOCK, b"\n"].concat();
        for pieces in [
            &[&prompt[..], b"1\n"][..],
            &[BLOCK, b"\n", b"1\n"],
            &[BLOCK, b"1\r\n"],
        ] {
            assert_eq!(replies(pieces), [BLOCK, b"1"]);
        }
    }

    #[test]
    fn one_byte_at_a_time_gives_the_same_replies() {
        let bytes = [b"1;", BLOCK, b"\n\"a;#1\"\n\0\n"].concat();
        assert_eq!(
            replies(&bytes.chunks(1).collect::<Vec<_>>()),
            [&[b"1;", BLOCK].concat()[..], b"\"a;#1\"", b""]
        );
    }

    #[test]
    fn a_reply_cut_short_or_overlong_is_never_delivered() {
        assert!(replies(&[b"#18abcd"]).is_empty());
        assert!(replies(&[b"#14abcdefgh\n"]).is_empty());
    }
}
