//! Counts how long the transmitter has been keyed. All times are on the bench's clock.

use std::time::Duration;

/// The bench file's `max_key_down` and `rest`.
#[derive(Clone, Copy, Debug)]
pub struct DutyCycle {
    pub max_key_down: Duration,
    pub rest: Duration,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct KeyDown {
    keyed_since: Option<Duration>,
    unkeyed_at: Option<Duration>,
    /// Of the periods that have ended since the last full rest.
    before: Duration,
    pub total: Duration,
    pub longest: Duration,
}

impl KeyDown {
    /// A pause that is shorter than `rest` does not start the count again.
    pub fn start(&mut self, now: Duration, rest: Duration) {
        if self.keyed_since.is_none() {
            if self.rest_left(now, rest).is_zero() {
                self.before = Duration::ZERO;
            }
            self.keyed_since = Some(now);
        }
    }

    pub fn stop(&mut self, now: Duration) {
        if let Some(since) = self.keyed_since.take() {
            let period = now.saturating_sub(since);
            self.before += period;
            self.total += period;
            self.longest = self.longest.max(period);
            self.unkeyed_at = Some(now);
        }
    }

    pub fn is_running(&self) -> bool {
        self.keyed_since.is_some()
    }

    /// For a transmitter that may just have been keyed for as long as it may be.
    pub fn exhaust(&mut self, now: Duration, max_key_down: Duration) {
        self.before = max_key_down;
        self.unkeyed_at = Some(now);
    }

    /// Counts time that the instruments took, but the clock did not show.
    pub fn add(&mut self, time: Duration) {
        if self.is_running() {
            self.before += time;
        }
    }

    /// The key-down time since the last full rest.
    pub fn used(&self, now: Duration, rest: Duration) -> Duration {
        match self.keyed_since {
            Some(since) => self.before + now.saturating_sub(since),
            None if self.rest_left(now, rest).is_zero() => Duration::ZERO,
            None => self.before,
        }
    }

    pub fn rest_left(&self, now: Duration, rest: Duration) -> Duration {
        self.unkeyed_at
            .map_or(Duration::ZERO, |at| (at + rest).saturating_sub(now))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_full_rest_starts_the_count_again() {
        let at = Duration::from_secs;
        let rest = at(90);
        let mut timer = KeyDown::default();
        timer.start(at(0), rest);
        timer.stop(at(40));
        timer.start(at(50), rest);
        assert_eq!(timer.used(at(60), rest), at(50));
        timer.stop(at(60));
        timer.start(at(150), rest);
        assert_eq!(timer.used(at(155), rest), at(5));
        assert_eq!((timer.total, timer.longest), (at(50), at(40)));
    }
}
