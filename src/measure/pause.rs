//! The operator's pause: RF goes off between two readings, and comes back as it was.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::{MeasureError, Result, Station, duty_cycle::Reason};
use crate::{
    bench::{Keying, RfState, Step, UNKEY},
    link::{Clock, POLL},
    run::live::{Phase, Status},
    units::Time,
};

/// A wait looks this often whether the operator wants a pause.
const WAIT_SLICE: Duration = Duration::from_millis(200);

#[derive(Default)]
struct State {
    is_wanted: bool,
    is_paused: bool,
    /// Pause before each outermost test.
    is_stepping: bool,
    next_test: Option<String>,
}

/// Is set from another thread than the script's.
#[derive(Default)]
pub struct Pause(Mutex<State>);

impl Pause {
    pub fn ask(&self) {
        self.0.lock().is_wanted = true;
    }

    /// Ends a pause. With `is_stepping` the next one comes before the next test.
    pub fn end(&self, is_stepping: bool) {
        let mut state = self.0.lock();
        (state.is_wanted, state.is_stepping) = (false, is_stepping);
    }

    pub fn is_wanted(&self) -> bool {
        self.0.lock().is_wanted
    }

    pub fn is_stepping(&self) -> bool {
        self.0.lock().is_stepping
    }
}

impl Station {
    pub fn pause_before_test(&self, name: &str, is_outermost: bool) -> Result<()> {
        let mut state = self.pausing.0.lock();
        state.is_wanted |= state.is_stepping && is_outermost;
        state.next_test = Some(name.to_owned());
        drop(state);
        let outcome = self.pause_if_wanted();
        self.pausing.0.lock().next_test = None;
        outcome
    }

    pub(super) fn pause_if_wanted(&self) -> Result<()> {
        if !self.pausing.is_wanted() || self.bench.is_locked_out() || self.run.is_catching_up() {
            return Ok(());
        }
        self.release()?;
        self.end_forced_rest()?;
        // What has been measured is confirmed before anyone can touch the bench.
        self.confirm()?;
        self.note_carrier_before_pause()?;
        self.rest_with_confirmation(Reason::Pause)
    }

    /// A script's wait. It begins anew after a pause, since it may be a warm-up.
    pub(super) fn wait_with_pauses(&self, time: Time) -> Result<()> {
        let clock = &self.bench.context.clock;
        if matches!(clock, Clock::Virtual(_)) {
            return self.let_pass(time);
        }
        let mut end = clock.now() + time.duration();
        loop {
            if self.pausing.is_wanted() && !self.bench.is_locked_out() {
                self.pause_if_wanted()?;
                end = clock.now() + time.duration();
            }
            let left = end.saturating_sub(clock.now());
            self.let_pass(Time(left.min(WAIT_SLICE).as_secs_f64()))?;
            if left <= WAIT_SLICE {
                return Ok(());
            }
        }
    }

    /// With RF off. `was_keyed` says whether the transmitter was on before.
    pub(super) fn wait_for_operator(&self, was_keyed: bool) -> Result<()> {
        let began = Instant::now();
        let next = self.pausing.0.lock().next_test.clone();
        let place = next
            .map(|name| format!(" before \"{name}\""))
            .unwrap_or_default();
        self.bench.context.traffic.flush();
        self.pausing.0.lock().is_paused = true;
        self.operator.tell_paused(&format!("Paused{place}."));
        while self.pausing.is_wanted() && !self.cancel().is_set() {
            std::thread::sleep(POLL);
        }
        self.pausing.0.lock().is_paused = false;
        let time = Time(began.elapsed().as_secs_f64()).roughly();
        if was_keyed {
            tracing::warn!(
                "the operator paused the run{place} for {time}, in which the transmitter was off and may have cooled"
            );
        } else {
            tracing::info!("The operator paused the run{place} for {time}");
        }
        if self.cancel().is_set() {
            Err(MeasureError::Cancelled)
        } else {
            Ok(())
        }
    }

    fn rf_state(&self) -> RfState {
        let mut state = self.bench.rf_state();
        // The operator has then only been told to switch it off.
        let is_manual = matches!(self.bench.file.step(UNKEY), Ok((Step::Ask(_), _)));
        let is_only_told = self.bench.is_locked_out()
            || self.is_forced_to_rest() && !self.pausing.0.lock().is_paused;
        state.transmitter_may_be_on |= is_manual
            && is_only_told
            && self.bench.carrier().is_some()
            && self.bench.keying() != Keying::On;
        state
    }

    /// The bench's part of the status. It waits for no instrument.
    pub fn status(&self) -> Status {
        let rf = self.rf_state();
        let is_off_for_a_while = self.is_forced_to_rest();
        let state = self.pausing.0.lock();
        let phase = match (state.is_wanted, state.is_paused) {
            _ if self.cancel().is_set() || self.bench.is_locked_out() => Phase::Stopping,
            (true, true) => Phase::Paused,
            (true, false) => Phase::Pausing,
            (false, _) => Phase::Running,
        };
        let next_test = state.next_test.clone();
        let is_resting = is_off_for_a_while && !state.is_paused;
        drop(state);
        Status {
            phase,
            rf,
            next_test,
            is_resting,
            key_down_seconds: self.bench_time().key_down_seconds.floor(),
            key_down_left_seconds: self
                .seconds_until_forced_rest()
                .map(|left| left.max(0.0).floor()),
            ..Status::default()
        }
    }
}
