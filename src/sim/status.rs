//! A simulated instrument's error queue, and the status registers of IEEE 488.2.

use std::{collections::VecDeque, time::Duration};

use super::scpi::{self, Error};

const QUEUE_LENGTH: usize = 30;
/// Bits of the event status register.
const OPERATION_COMPLETE: u8 = 1;
const EXECUTION_ERROR: u8 = 16;
const COMMAND_ERROR: u8 = 32;
/// Bits of the status byte.
const HAS_ERRORS: u8 = 4;
const HAS_EVENTS: u8 = 32;
const WANTS_SERVICE: u8 = 64;

#[derive(Default)]
pub struct Status {
    errors: VecDeque<Error>,
    /// It comes back whenever the queue has been read to its end.
    pub standing: Option<Error>,
    events: u8,
    /// After `*OPC`: when the operation ends.
    pub completes_at: Option<Duration>,
}

impl Status {
    pub fn report(&mut self, error: Error) {
        self.events |= if error.is_command_error() {
            COMMAND_ERROR
        } else {
            EXECUTION_ERROR
        };
        self.errors.truncate(QUEUE_LENGTH - 1);
        let is_full = self.errors.len() == QUEUE_LENGTH - 1;
        self.errors
            .push_back(if is_full { scpi::QUEUE_OVERFLOW } else { error });
    }

    pub fn clear(&mut self) {
        *self = Self {
            errors: self.standing.into_iter().collect(),
            standing: self.standing,
            ..Self::default()
        };
    }

    pub fn next_error(&mut self) -> Option<Error> {
        let next = self.errors.pop_front();
        self.errors.extend(self.standing.filter(|_| next.is_none()));
        next
    }

    pub fn all_errors(&mut self) -> Vec<Error> {
        std::iter::from_fn(|| self.next_error()).collect()
    }

    pub fn advance(&mut self, now: Duration) {
        if self.completes_at.take_if(|time| *time <= now).is_some() {
            self.events |= OPERATION_COMPLETE;
        }
    }

    /// Reading the register clears it.
    pub fn take_events(&mut self) -> u8 {
        std::mem::take(&mut self.events)
    }

    pub fn status_byte(&self, event_mask: u8, service_mask: u8) -> u8 {
        let bit = |bit: u8, is_set: bool| if is_set { bit } else { 0 };
        let byte = bit(HAS_ERRORS, !self.errors.is_empty())
            | bit(HAS_EVENTS, self.events & event_mask != 0);
        byte | bit(WANTS_SERVICE, byte & service_mask != 0)
    }
}
