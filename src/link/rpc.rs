//! ONC-RPC over TCP, as much as VXI-11 needs: records, and XDR words and byte strings.

use super::{LinkError, MAX_REPLY_BYTES, Wait, stream::Buffered};

const LAST_FRAGMENT: u32 = 1 << 31;

/// A message being written.
#[derive(Default)]
pub struct Writer(pub Vec<u8>);

impl Writer {
    pub fn words(mut self, words: &[u32]) -> Self {
        self.0
            .extend(words.iter().flat_map(|word| word.to_be_bytes()));
        self
    }

    pub fn bytes(mut self, bytes: &[u8]) -> Self {
        self = self.words(&[bytes.len() as u32]);
        self.0.extend(bytes);
        self.0.resize(self.0.len().next_multiple_of(4), 0);
        self
    }

    /// With the mark that makes it a record.
    pub fn record(self) -> Vec<u8> {
        [
            &(LAST_FRAGMENT | self.0.len() as u32).to_be_bytes()[..],
            &self.0,
        ]
        .concat()
    }
}

/// A message being read.
pub struct Reader {
    bytes: Vec<u8>,
    at: usize,
}

impl Reader {
    /// Receives one record, in however many fragments.
    pub fn receive(socket: &mut Buffered, wait: &Wait) -> Result<Self, LinkError> {
        let mut bytes = Vec::new();
        loop {
            let mark = u32::from_be_bytes(socket.array(wait)?);
            let length = (mark & !LAST_FRAGMENT) as usize;
            if bytes.len() + length > MAX_REPLY_BYTES {
                return Err(LinkError::Framing(format!(
                    "an RPC record of {length} bytes is over the limit of {MAX_REPLY_BYTES}"
                )));
            }
            bytes.extend(socket.take(length, wait)?);
            if mark & LAST_FRAGMENT != 0 {
                return Ok(Self { bytes, at: 0 });
            }
            wait.remaining()?;
        }
    }

    fn take(&mut self, count: usize) -> Result<&[u8], LinkError> {
        let taken = self.bytes.get(self.at..).and_then(|rest| rest.get(..count));
        self.at += taken.map_or(0, |_| count.next_multiple_of(4));
        taken.ok_or_else(|| LinkError::Framing("an RPC message ends too soon".into()))
    }

    pub fn words<const N: usize>(&mut self) -> Result<[u32; N], LinkError> {
        let (words, _) = self.take(4 * N)?.as_chunks::<4>();
        Ok(std::array::from_fn(|i| u32::from_be_bytes(words[i])))
    }

    pub fn bytes(&mut self) -> Result<&[u8], LinkError> {
        let [length] = self.words()?;
        self.take(length as usize)
    }
}

pub struct Client {
    pub socket: Buffered,
    program: [u32; 2],
    xid: u32,
}

impl Client {
    /// `program` is its number and version.
    pub fn new(socket: Buffered, program: [u32; 2]) -> Self {
        Self {
            socket,
            program,
            xid: 0,
        }
    }

    pub fn post(&mut self, procedure: u32, arguments: &Writer) -> Result<(), LinkError> {
        self.xid = self.xid.wrapping_add(1);
        let mut call = Writer::default().words(&[
            self.xid,
            0,
            2,
            self.program[0],
            self.program[1],
            procedure,
            0,
            0,
            0,
            0,
        ]);
        call.0.extend(&arguments.0);
        self.socket.write(&call.record())
    }

    /// Returns the reply, read up to its results.
    pub fn call(
        &mut self,
        procedure: u32,
        arguments: &Writer,
        wait: &Wait,
    ) -> Result<Reader, LinkError> {
        self.post(procedure, arguments)?;
        loop {
            let mut reply = Reader::receive(&mut self.socket, wait)?;
            match reply.words()? {
                // The reply to a call that was given up.
                [xid, _, _, _] if xid != self.xid => wait.remaining()?,
                [_, 1, 0, _verifier] => {
                    reply.bytes()?;
                    return match reply.words()? {
                        [0] => Ok(reply),
                        [status] => Err(LinkError::Framing(format!(
                            "the RPC call was not carried out (status {status})"
                        ))),
                    };
                }
                _ => return Err(LinkError::Framing("the RPC call was denied".into())),
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn byte_strings_are_padded_as_on_the_wire() {
        let written = Writer::default().words(&[10_000]).bytes(b"inst1");
        assert_eq!(written.0, b"\0\0\x27\x10\0\0\0\x05inst1\0\0\0");
        let mut reader = Reader {
            bytes: written.words(&[7, u32::MAX]).0,
            at: 4,
        };
        assert_eq!(reader.bytes().unwrap(), b"inst1");
        assert_eq!(reader.words().unwrap(), [7]);
        assert!(reader.bytes().is_err());
    }
}
