//! Replies on USB and GPIB, which come in transfers and may signal their own end.

use std::time::Duration;

/// The status byte's bit for "a message is available".
const AVAILABLE: u8 = 1 << 4;
/// The first query is `*IDN?`, which is answered well within this many polls.
const FIRST_POLLS: u32 = 50;

/// What has been learnt of an instrument, and of the reply that is on its way.
#[derive(Default)]
pub struct Transfers {
    /// Some instruments never set the bit, and are read outright.
    sets_available: Option<bool>,
    /// It has ended a reply with LF, so a transfer without one is not yet the end.
    uses_lf: bool,
    /// How often the status byte has said that nothing is there.
    polls: u32,
    has_begun: bool,
    /// The last transfer was marked as the end, but had no LF.
    may_have_ended: bool,
}

impl Transfers {
    pub fn after_write(&mut self) {
        (self.polls, self.has_begun, self.may_have_ended) = (0, false, false);
    }

    /// A read with nothing pending cannot be interrupted, so a long sweep is waited out by polling.
    /// If it is not time to read, this waits a moment. `status_byte` is `None` if there is none.
    pub fn is_time_to_read(
        &mut self,
        status_byte: impl FnOnce() -> Option<u8>,
        timeout: Duration,
    ) -> bool {
        if self.has_begun || self.sets_available == Some(false) {
            return true;
        }
        match status_byte() {
            Some(status) if status & AVAILABLE != 0 => self.sets_available = Some(true),
            Some(_) if self.sets_available.is_some() || self.polls < FIRST_POLLS => {
                self.polls += 1;
                std::thread::sleep(timeout.min(Duration::from_millis(self.polls.into())));
                return false;
            }
            _ => self.sets_available = Some(false),
        }
        true
    }

    /// Puts an LF after a reply that has ended without one. Some instruments mark every transfer as the end.
    pub fn after_transfer(&mut self, buffer: &mut Vec<u8>, is_marked_as_end: bool) {
        let has_lf = buffer.last() == Some(&b'\n');
        self.has_begun = true;
        self.uses_lf |= has_lf;
        self.may_have_ended = is_marked_as_end && !has_lf;
        if !self.uses_lf {
            self.after_silence(buffer);
        }
    }

    /// After a read that has timed out. A block ends by its length.
    pub fn after_silence(&mut self, buffer: &mut Vec<u8>) {
        let is_text = buffer
            .trim_ascii_start()
            .first()
            .is_some_and(|&first| first != b'#');
        if std::mem::take(&mut self.may_have_ended) && is_text {
            buffer.push(b'\n');
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_transfer_ends_a_reply_only_if_it_is_marked_and_the_instrument_sends_no_lf() {
        let after = |transfers: &mut Transfers, bytes: &[u8], is_marked| {
            let mut buffer = bytes.to_vec();
            transfers.after_transfer(&mut buffer, is_marked);
            buffer
        };
        let mut transfers = Transfers::default();
        assert_eq!(after(&mut transfers, b"-70.1,-7", false), b"-70.1,-7");
        assert_eq!(after(&mut transfers, b"1", true), b"1\n");
        assert_eq!(after(&mut transfers, b"1\n", true), b"1\n");
        assert_eq!(after(&mut transfers, b"-70.1,-7", true), b"-70.1,-7");
    }
}
