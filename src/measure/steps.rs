//! What a script does to the bench between measurements: settings, actions, raw commands and waits.

use super::{Result, Station, monitor::Change};
use crate::{
    bench::{Argument, BenchError, KEY, Keying, SET_POWER, Step, TUNE, UNKEY, is_drive},
    run::{
        BenchTime, Event,
        live::{Question, Wanted},
    },
    units::Time,
};

/// Each look at the clock takes this long, so that a loop that waits for a time ends on the
/// simulator's clock too.
const CLOCK_TICK: Time = Time(1e-3);

/// Queries that cannot fetch a reading.
fn is_status_query(part: &str) -> bool {
    let header = part.trim().trim_start_matches(':').to_ascii_uppercase();
    ["*", "SYST", "STAT"]
        .iter()
        .any(|start| header.starts_with(start))
}

impl Station {
    fn before_setting(&self, role: &str) -> Result<()> {
        if is_drive(role) {
            self.start_stretch(Change::Drive)
        } else {
            Ok(())
        }
    }

    pub fn modulate(
        &self,
        role: &str,
        playback: Option<crate::instruments::Playback>,
    ) -> Result<()> {
        self.before_setting(role)?;
        self.forget_interferer(role);
        Ok(self.bench.modulate(role, playback)?)
    }

    pub fn set_frequency(&self, role: &str, hz: f64) -> Result<()> {
        self.before_setting(role)?;
        Ok(self.bench.set_frequency(role, hz)?)
    }

    pub fn set_level(&self, role: &str, dbm: f64) -> Result<()> {
        self.before_setting(role)?;
        Ok(self.bench.set_level(role, dbm)?)
    }

    pub fn switch(&self, role: &str, on: bool) -> Result<()> {
        if on {
            self.end_forced_rest()?;
        }
        let changes = self.bench.source(role)?.is_on != on;
        let confirmed = match changes {
            true if self.bench.keys_transmitter(role) => self.start_stretch(Change::Keying),
            true if is_drive(role) => self.start_stretch(Change::Drive),
            true if self.has_unconfirmed_readings_with(role) => self.confirm().map(drop),
            _ => Ok(()),
        };
        if !on {
            // RF goes off even if the monitor's look has failed.
            self.keep_off_after_rest(Some(role));
            self.bench.switch(role, false)?;
            return confirmed;
        }
        confirmed?;
        if self.bench.keys_transmitter(role) {
            self.cool_down(Time(0.0))?;
        }
        Ok(self.bench.switch(role, true)?)
    }

    pub fn wait(&self, time: Time) -> Result<()> {
        if self.run.is_catching_up() {
            let longest = &mut self.skipped().longest_wait;
            longest.0 = longest.0.max(time.0);
            return Ok(());
        }
        self.release()?;
        self.note_carrier_before_wait(time.0)?;
        self.wait_with_pauses(time)
    }

    /// The seconds since the start of the run, on the bench's clock. It is journalled, so that a
    /// script that goes by it can be resumed and replayed.
    pub fn elapsed(&self) -> Result<f64> {
        let recalled = match &self.recording {
            Some(recording) => recording.next_clock(),
            None => self.run.peek(|event| {
                if let Event::Clock { seconds } = event {
                    Some(*seconds)
                } else {
                    None
                }
            }),
        };
        if recalled.is_none() && !self.run.is_catching_up() {
            self.release()?;
            self.let_pass(CLOCK_TICK)?;
        }
        let now = self.bench.context.clock.now().as_secs_f64();
        let mut offset = self.clock_offset_s.lock();
        let seconds = recalled.unwrap_or(((now + *offset) * 1e6).round() / 1e6);
        *offset = offset.max(seconds - now);
        drop(offset);
        if recalled.is_some() || !self.run.is_catching_up() {
            self.run.log(Event::Clock { seconds })?;
        }
        Ok(seconds)
    }

    /// A script's own SCPI. With `is_query` it returns the reply.
    pub fn raw(&self, role: &str, message: &str, is_query: bool) -> Result<String> {
        let only_asks = message.split(';').all(|part| part.contains('?'));
        let pick = |event: &Event| match event {
            Event::Raw { reply, .. } => Some(reply.clone().unwrap_or_default()),
            _ => None,
        };
        let recalled = self.recall(&format!("`{message}` for {role}"), pick)?;
        let reply = match recalled {
            Some(reply) if only_asks => reply,
            // What it set has to be set again.
            Some(reply) => self
                .send_raw(role, message, is_query, only_asks)
                .map(|_| reply)?,
            None => self.send_raw(role, message, is_query, only_asks)?,
        };
        let event = Event::Raw {
            role: role.to_owned(),
            message: message.to_owned(),
            reply: is_query.then(|| reply.clone()),
        };
        self.run.log(event)?;
        Ok(reply)
    }

    fn send_raw(
        &self,
        role: &str,
        message: &str,
        is_query: bool,
        only_asks: bool,
    ) -> Result<String> {
        let does = |actions| self.bench.file.does_action(actions, role, message);
        let mut confirmed = Ok(());
        if !only_asks {
            confirmed = self.start_stretch(Change::SetUp);
            self.bench.forget_unkeying();
        }
        if does([UNKEY, KEY]) {
            self.keep_off_after_rest(None);
        } else {
            std::mem::replace(&mut confirmed, Ok(()))?;
            if does([KEY, UNKEY]) {
                self.cool_down(Time(0.0))?;
            }
            self.make_room(0.0)?;
        }
        if self.bench.setup(role).is_ok() {
            self.show_last_trace_again(role)?;
            if is_query && !message.split(';').all(is_status_query) {
                self.watch_raw_query(role)?;
            }
        }
        let reply = self.bench.raw(role, message, is_query).or_else(|error| {
            let is_guessable =
                matches!(error, BenchError::Instrument(_)) && !self.cancel().is_set();
            is_guessable
                .then(|| self.operator.made_up_reply())
                .flatten()
                .ok_or(error)
        })?;
        confirmed.map(|()| reply)
    }

    /// Returns once the action is complete. A value is passed over if the action takes none.
    pub fn action(&self, name: &str, value: Option<&Argument>) -> Result<()> {
        let (step, _) = self.bench.file.step(name)?;
        let is_manual = matches!(step, Step::Ask(_));
        let mut task = self
            .bench
            .file
            .task(name, value.filter(|_| is_manual || step.has_placeholder()))?;
        self.release()?;
        self.pass_recorded_action(name, value)?;
        // An action of the user's own may key the transmitter too, and is then kept as that.
        let keying = self.bench.file.keying_after(&task.step);
        if keying == Keying::On && name != UNKEY {
            task.name = KEY.into();
        }
        let is_keying = [KEY, UNKEY].contains(&name);
        let change = match name {
            KEY | UNKEY => Change::Keying,
            TUNE | SET_POWER => Change::Carrier,
            _ => Change::SetUp,
        };
        let mut confirmed = self.start_stretch(change);
        if name == UNKEY || keying == Keying::Off {
            // RF goes off even if the monitor's look has failed.
            self.keep_off_after_rest(None);
        } else {
            std::mem::replace(&mut confirmed, Ok(()))?;
        }
        if task.name == KEY {
            self.check_analyzer_before_keying()?;
            self.send_first_settings()?;
            self.cool_down(task.settle)?;
        }
        self.bench.perform(&task)?;
        if let Step::Ask(instruction) = &task.step {
            self.instruct(&Question::new(instruction, Wanted::Done), Some(name))?;
        }
        // Once the run is ending, the operator is only told.
        if !(is_manual && self.bench.is_locked_out()) {
            self.bench.mark_fixture_out(name);
        }
        if !is_keying {
            // It may have put another source in the transmitter's place.
            self.bench.forget_unkeying();
        } else if is_manual && !self.bench.is_held() && !self.bench.is_locked_out() {
            self.bench.note_keyed(name == KEY);
        }
        if !self.run.is_catching_up() && task.settle.0 > 0.0 {
            if name == UNKEY {
                self.pause(task.settle)
            } else {
                self.let_pass(task.settle)
            }?;
        }
        self.run.log(Event::Action {
            name: name.to_owned(),
            by_operator: is_manual,
            value: value.cloned(),
        })?;
        confirmed
    }

    /// The run's time on the bench so far.
    pub fn bench_time(&self) -> BenchTime {
        let now = self.bench.context.clock.now();
        let mut key_down = self.bench.key_down();
        key_down.stop(now);
        let seconds = |time: std::time::Duration| (time.as_secs_f64() * 1e3).round() / 1e3;
        BenchTime {
            bench_seconds: seconds(now),
            key_down_seconds: seconds(key_down.total),
            longest_key_down_seconds: seconds(key_down.longest),
        }
    }
}
