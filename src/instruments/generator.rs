//! The driver of a signal generator.

mod playback;

use std::{sync::Arc, time::Duration};

pub use playback::Playback;

use super::{Problem, Result, Session, family::GeneratorCommands, reply, session::Refused};
use crate::units::{Frequency, Level, Time, Unit};

/// Half the coarsest level resolution among the families, and a little more.
const LEVEL_TOLERANCE: f64 = 0.06;

/// A query that may go unanswered would cost a joined message its reply, so it is asked by itself.
fn live_queries(commands: &GeneratorCommands) -> [Option<&str>; 2] {
    let status = commands.status.as_ref().filter(|status| !status.optional);
    [
        status.map(|status| status.query.as_str()),
        Some(&commands.output.query),
    ]
}

/// The public fields are what the instrument last read back.
pub struct Generator {
    pub session: Session,
    commands: Arc<GeneratorCommands>,
    pub frequency: f64,
    pub level: f64,
    pub is_on: bool,
    /// What it plays, or may be playing after a failure.
    pub playback: Option<Playback>,
    own_limit: Option<f64>,
    /// The frequencies that it says it takes, once it has been asked.
    range_hz: Option<Option<[f64; 2]>>,
    /// Likewise its highest level.
    most_dbm: Option<Option<f64>>,
}

impl Generator {
    /// Talks to nothing yet, so that the bench holds the generator before anything can fail.
    pub fn new(session: Session, commands: Arc<GeneratorCommands>) -> Self {
        Self {
            session,
            commands,
            frequency: f64::NAN,
            level: f64::NAN,
            is_on: false,
            playback: None,
            own_limit: None,
            range_hz: None,
            most_dbm: None,
        }
    }

    /// There is no reset, which would undo an external reference and the front panel's limit.
    pub fn set_up(&mut self, extra: &[String]) -> Result<()> {
        self.switch_off()?;
        self.session.set_up(extra)?;
        if self.playback.is_some() {
            // It is set up again after its link has failed, and may have been switched off meanwhile.
            let wanted = self.playback.clone();
            self.play(wanted.clone())
                .inspect_err(|_| self.playback = wanted)?;
        }
        self.refresh()
    }

    pub fn refresh(&mut self) -> Result<()> {
        let GeneratorCommands {
            frequency,
            level,
            output,
            ..
        } = &*self.commands;
        let queries = [frequency, level, output].map(|setting| Some(setting.query.as_str()));
        self.session.queue_queries(&queries, Duration::ZERO)?;
        self.frequency = self.session.read(frequency)?;
        self.level = self.session.read(level)?;
        self.is_on = self.session.ask(&output.query, reply::boolean)?;
        self.own_limit = self
            .session
            .optional_number(self.commands.level_limit.as_deref())?;
        Ok(())
    }

    /// Whether it is known to take this frequency, so that the command can share the queries' message.
    fn takes(&mut self, hz: f64) -> Result<bool> {
        if self.range_hz.is_none() {
            self.range_hz = Some(self.session.range(&self.commands.frequency)?);
        }
        Ok(self
            .range_hz
            .flatten()
            .is_some_and(|[least, most]| (least..=most).contains(&hz)))
    }

    /// The highest level at its connector that it is known to take.
    pub fn highest_level(&mut self) -> Result<f64> {
        if self.most_dbm.is_none() {
            self.most_dbm = Some(self.session.bound(&self.commands.level, "MAX")?);
        }
        let of_family = self.commands.level_range.map(|[_, most]| most);
        let known = [self.most_dbm.flatten(), of_family, self.own_limit];
        Ok(known.into_iter().flatten().fold(f64::INFINITY, f64::min))
    }

    fn settle(&self) -> Result<()> {
        let context = &self.session.context;
        let waited = context.clock.wait(
            Time(self.commands.settling_time).duration(),
            &context.cancel,
        );
        waited.map_err(|error| self.session.error(None, error))
    }

    pub fn set_frequency(&mut self, hz: f64) -> Result<()> {
        let outcome = self.tune(hz);
        let setting = &self.commands.frequency;
        let refused = Refused {
            setting,
            name: "the frequency",
            value: hz,
            unit: Unit::Hz,
            known: None,
        };
        outcome.map_err(|error| self.session.name_range(error, refused))?;
        self.settle()
    }

    /// Where the queries can share one message, a live output is confirmed too, at no cost.
    fn tune(&mut self, hz: f64) -> Result<()> {
        let commands = self.commands.clone();
        let command = commands.frequency.with_number(hz, 3);
        let confirms = self.is_on && self.session.joins();
        let [status, output] = live_queries(&commands).map(|query| query.filter(|_| confirms));
        let queries = [Some(commands.frequency.query.as_str()), status, output];
        if confirms && self.takes(hz)? {
            self.session
                .write_and_queue(&[&command], &queries, Duration::ZERO)?;
            self.session.complete(Duration::ZERO)?;
            self.session.check_errors(&command)?;
        } else {
            self.session
                .command_before(&command, &queries, Duration::ZERO)?;
        }
        self.frequency = self.session.read(&commands.frequency)?;
        if (self.frequency - hz).abs() > (hz * 1e-9).max(1.0) {
            return Err(self.read_back(
                &command,
                "the frequency",
                Frequency(hz),
                Frequency(self.frequency),
            ));
        }
        if confirms {
            self.check_live(&command)
        } else {
            Ok(())
        }
    }

    pub fn set_level(&mut self, dbm: f64) -> Result<()> {
        self.check_own_limit(dbm)?;
        let outcome = self.send_level(dbm);
        let refused = Refused {
            setting: &self.commands.level,
            name: "the level at its connector of",
            value: dbm,
            unit: Unit::Dbm,
            known: self.commands.level_range,
        };
        outcome.map_err(|error| self.session.name_range(error, refused))?;
        self.settle()
    }

    fn send_level(&mut self, dbm: f64) -> Result<()> {
        let step = self.commands.level_step.filter(|&step| step > 0.0);
        // The small addition keeps a whole number of steps from falling to the one below.
        let dbm = step.map_or(dbm, |step| (dbm / step + 1e-6).floor() * step);
        let setting = &self.commands.level;
        let command = setting.with_number(dbm, 2);
        // Until it is read back, the level is unknown, and no limit check passes on NaN.
        self.level = f64::NAN;
        self.session
            .command_before(&command, &[Some(&setting.query)], Duration::ZERO)?;
        self.level = self.session.read(setting)?;
        if (self.level - dbm).abs() > LEVEL_TOLERANCE {
            return Err(self.read_back(&command, "the level", Level(dbm), Level(self.level)));
        }
        Ok(())
    }

    pub fn switch_on(&mut self) -> Result<()> {
        self.check_own_limit(self.level)?;
        let command = self.commands.switch(true);
        self.is_on = true;
        self.session
            .command_before(&command, &live_queries(&self.commands), Duration::ZERO)?;
        self.settle()?;
        self.check_live(&command)
    }

    /// Lets the generator answer [`Self::confirm_live`] while something else is done.
    pub fn queue_confirmation(&mut self) -> Result<()> {
        self.session
            .queue_queries(&live_queries(&self.commands), Duration::ZERO)
    }

    /// That the output is on and gives what it says.
    pub fn confirm_live(&mut self, after: &str) -> Result<()> {
        if !self.session.has_queued() {
            self.queue_confirmation()?;
        }
        self.check_live(after)
    }

    fn check_live(&mut self, after: &str) -> Result<()> {
        self.check_status(after)?;
        self.confirm_output(after, true)
    }

    /// Goes by the read-back alone: an old entry in the error queue must not stand in the way.
    pub fn switch_off(&mut self) -> Result<()> {
        let command = self.commands.switch(false);
        self.session.write_behind_pending(&command);
        self.session.write(&command)?;
        self.session.complete(Duration::ZERO)?;
        self.confirm_output(&command, false)
    }

    /// [`Self::switch_off`], even though the run is cancelled.
    pub fn switch_off_urgently(&mut self) -> Result<()> {
        if self.session.context.replay.is_some() {
            self.is_on = false;
            return Ok(());
        }
        let command = self.commands.switch(false);
        let query = &self.commands.output.query;
        let attempt = |session: &mut Session| {
            session.write_behind_pending(&command);
            session.write(&command)?;
            session.ask(query, reply::boolean)
        };
        self.is_on = self
            .session
            .urgently(|session| session.retry_until(attempt, |on| !on))?;
        if self.is_on {
            Err(self.read_back(&command, "the output", "off", "on"))
        } else {
            Ok(())
        }
    }

    fn confirm_output(&mut self, command: &str, wanted: bool) -> Result<()> {
        self.is_on = self
            .session
            .ask(&self.commands.output.query, reply::boolean)?;
        let word = |on: bool| if on { "on" } else { "off" };
        if self.is_on == wanted {
            Ok(())
        } else {
            Err(self.read_back(command, "the output", word(wanted), word(self.is_on)))
        }
    }

    /// What it cannot tell, for the report.
    pub fn caveat(&self) -> Option<&'static str> {
        match self
            .commands
            .status
            .as_ref()
            .map_or((0, 0), |status| (status.tripped, status.unlevelled))
        {
            (0, _) => Some(
                "a trip that leaves its output reading on would go unseen: this family has no known flag for it",
            ),
            (_, 0) => {
                Some("an unlevelled output would go unseen: this family has no known flag for it")
            }
            _ => None,
        }
    }

    fn check_own_limit(&self, dbm: f64) -> Result<()> {
        match self.own_limit {
            Some(limit) if dbm > limit + 0.005 => {
                let problem = format!(
                    "{} is above the limit of {} set in the generator itself",
                    Level(dbm),
                    Level(limit)
                );
                Err(self.session.error(None, Problem::Unsupported(problem)))
            }
            _ => Ok(()),
        }
    }

    /// A tripped or unlevelled generator gives less than it says, which would flatter the unit under test.
    fn check_status(&mut self, after: &str) -> Result<()> {
        let Some(status) = self.commands.status.as_ref().filter(|_| self.is_on) else {
            return Ok(());
        };
        let bits = self.session.read_status(status)?;
        let trouble = match (bits & status.tripped, bits & status.unlevelled) {
            (0, 0) => return Ok(()),
            (0, _) => {
                "the output is unlevelled: the generator cannot give this level at this frequency"
            }
            _ => {
                "its reverse-power protection has tripped: put an isolator or a pad between it and the transmitter"
            }
        };
        Err(self.session.error(Some(after), Problem::Tripped(trouble)))
    }

    fn read_back(
        &self,
        command: &str,
        setting: &'static str,
        asked: impl ToString,
        actual: impl ToString,
    ) -> Box<super::InstrumentError> {
        self.session.error(
            Some(command),
            Problem::ReadBack {
                setting,
                asked: asked.to_string(),
                actual: actual.to_string(),
            },
        )
    }
}
