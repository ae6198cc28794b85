//! The driver of a swept spectrum analyzer.

mod detection;
mod settings;
mod staging;
mod sweep;

use std::{collections::HashSet, sync::Arc};

pub use settings::Settings;

use super::{
    Problem, Result, Session,
    family::{AnalyzerCommands, Detector, Ranged, Setting},
    reply,
    session::Refused,
};
use crate::units::{Frequency, Level, Unit};

/// The level that is asked for includes this much room above the signal.
const INPUT_HEADROOM_DB: f64 = 3.0;

/// Narrower filters are an option on older analyzers, which refuse them without it.
const NARROWEST_STANDARD_HZ: f64 = 1e3;

/// What was asked of the instrument, and what it made of that.
#[derive(Clone, Copy)]
struct Applied {
    asked: Settings,
    actual: Settings,
    sweep_seconds: f64,
}

pub struct Analyzer {
    pub session: Session,
    /// Whether an RBW that it does not have is a warning, or only a note in the log.
    pub warns_of_rbw: bool,
    commands: Arc<AnalyzerCommands>,
    applied: Option<Applied>,
    accepted: staging::Accepted,
    /// Whether points lie at the centres of their bins, and not from start to stop. Unknown at first.
    centred_bins: Option<bool>,
    has_swept: bool,
    /// Its completion query has been seen to wait for a sweep.
    completion_waits: bool,
    /// Commands that it has refused, and for which there is another spelling or value.
    refused: HashSet<String>,
    /// What the driver has changed from the state after the set-up, whatever has failed since.
    has_preamplifier_on: bool,
    has_manual_sweep_time: bool,
    warned: HashSet<String>,
}

impl Analyzer {
    pub fn new(session: Session, commands: Arc<AnalyzerCommands>) -> Self {
        Self {
            session,
            commands,
            warns_of_rbw: true,
            applied: None,
            accepted: staging::Accepted::default(),
            centred_bins: None,
            has_swept: false,
            completion_waits: false,
            refused: HashSet::new(),
            has_preamplifier_on: false,
            has_manual_sweep_time: false,
            warned: HashSet::new(),
        }
    }

    pub fn attenuation(&self) -> &super::family::Ranged {
        &self.commands.attenuation
    }

    /// After which everything is sent again.
    pub fn forget(&mut self) {
        self.applied = None;
        self.accepted = staging::Accepted::default();
    }

    /// What it cannot tell, for the report. Without a flag, overload is unknown, not absent.
    pub fn caveat(&self) -> Option<&'static str> {
        self.commands
            .overload
            .is_none()
            .then_some("overload is unknown: this family has no flag for it")
    }

    /// Sends what differs from last time, and returns the settings as they read back.
    fn apply_segment(&mut self, asked: Settings) -> Result<Settings> {
        if let Some(applied) = self.applied.filter(|applied| applied.asked == asked) {
            return Ok(applied.actual);
        }
        // After a failure half way, nothing is known about the instrument.
        let before = self.applied.take();
        let mut actual = before.map_or(asked, |before| before.actual);
        let commands = self.commands.clone();
        macro_rules! changed {
            ($($field:ident),+) => { before.is_none_or(|before| $(before.asked.$field != asked.$field)||+) };
        }
        if changed!(start_hz, stop_hz) {
            let old_stop = before.map(|before| before.actual.stop_hz);
            let refused = Refused {
                setting: &commands.stop,
                name: "the frequency",
                value: asked.stop_hz,
                unit: Unit::Hz,
                known: None,
            };
            let tuned = self.tune(asked.start_hz, asked.stop_hz, old_stop);
            (actual.start_hz, actual.stop_hz) =
                tuned.map_err(|error| self.session.name_range(error, refused))?;
        }
        if changed!(points) {
            if let Some(command) = &commands.points.command {
                self.send(command, commands.points.at_least(asked.points) as f64)?;
            }
            actual.points = self.read_points()?;
        }
        if changed!(rbw_hz) {
            actual.rbw_hz = self.set_bandwidth(&commands.rbw, asked.rbw_hz)?;
            self.report("RBW", Unit::Hz, asked.rbw_hz, actual.rbw_hz);
        }
        if changed!(vbw_hz) {
            actual.vbw_hz = self.set_bandwidth(&commands.vbw, asked.vbw_hz)?;
        }
        if changed!(attenuation_db, reference_level_dbm, preamplifier) {
            actual.preamplifier = asked.preamplifier;
            (actual.attenuation_db, actual.reference_level_dbm) = self.set_input(&asked)?;
        }
        if changed!(averages, average_type, detector, max_hold) {
            actual.max_hold = asked.max_hold;
            self.set_detection(&asked)?;
            (actual.averages, actual.average_type, actual.detector) =
                (asked.averages, asked.average_type, asked.detector);
        }
        if actual.rbw_hz <= 0.0 || actual.vbw_hz <= 0.0 || actual.points == 0 {
            return Err(self.session.error(
                None,
                reply::unexpected("a usable setting", &format!("{actual:?}")),
            ));
        }
        actual.sweep_time_s = self.set_sweep_time(&Settings {
            sweep_time_s: asked.sweep_time_s,
            ..actual
        })?;
        let applied = Applied {
            asked,
            actual,
            sweep_seconds: self.sweep_seconds(&actual)?,
        };
        self.accepted.add(applied);
        self.applied = Some(applied);
        Ok(actual)
    }

    /// Reads the settings again after a raw command, which may have changed any of them.
    pub fn adopt(&mut self) -> Result<Option<(Settings, Settings)>> {
        self.accepted = staging::Accepted::default();
        let Some(Applied {
            asked,
            actual: before,
            ..
        }) = self.applied.take()
        else {
            return Ok(None);
        };
        let commands = self.commands.clone();
        let actual = Settings {
            start_hz: self.read(&commands.start)?,
            stop_hz: self.read(&commands.stop)?,
            points: self.read_points()?,
            rbw_hz: self.read(&commands.rbw.command)?,
            vbw_hz: self.read(&commands.vbw.command)?,
            attenuation_db: self.read(&commands.attenuation.command)?,
            reference_level_dbm: self.read(&commands.reference_level.command)?,
            ..self.read_detection(before)?
        };
        let asked = if actual == before { asked } else { actual };
        self.applied = Some(Applied {
            asked,
            actual,
            sweep_seconds: self.sweep_seconds(&actual)?,
        });
        Ok(Some((before, actual)))
    }

    fn read_points(&mut self) -> Result<usize> {
        let commands = self.commands.clone();
        commands
            .points
            .command
            .as_ref()
            .map_or(Ok(commands.points.most()), |command| {
                Ok(self.read(command)? as usize)
            })
    }

    fn sweep_seconds(&mut self, settings: &Settings) -> Result<f64> {
        let rule = settings.usual_sweep_seconds();
        let stated = match self
            .session
            .optional_number(self.commands.sweep_duration.as_deref())?
        {
            None => self
                .session
                .optional_number(self.commands.sweep_time.as_deref())?,
            duration => duration,
        };
        Ok(match stated {
            Some(seconds) if self.commands.sweep_time_lags => seconds.max(rule),
            stated => stated.unwrap_or(rule),
        })
    }

    /// A sweep that is too fast reads tones low, and not every analyzer flags that. So the
    /// analyzer's own time is the least, except in zero span. Returns the time if it was set.
    fn set_sweep_time(&mut self, settings: &Settings) -> Result<Option<f64>> {
        let commands = self.commands.clone();
        let Some(setting) = &commands.set_sweep_time else {
            return settings.sweep_time_s.map_or(Ok(None), |_| {
                Err(self.unsupported("its sweep time cannot be set on this family"))
            });
        };
        if self.has_manual_sweep_time {
            self.session.command(&setting.automatic)?;
            self.has_manual_sweep_time = false;
        }
        let Some(asked) = settings.sweep_time_s else {
            return Ok(None);
        };
        let own = self.read(&setting.command)?;
        if asked < own && settings.start_hz < settings.stop_hz {
            self.report("sweep time", Unit::Second, asked, own);
            return Ok(None);
        }
        self.has_manual_sweep_time = true;
        self.session
            .set(&setting.command, &setting.command.with_number(asked, 9))?;
        self.read(&setting.command).map(Some)
    }

    fn read(&mut self, setting: &Setting) -> Result<f64> {
        self.session.read(setting)
    }

    fn send(&mut self, setting: &Setting, value: f64) -> Result<()> {
        let command = setting.with_number(value, 3);
        self.session.write(&command)?;
        self.session.check_errors(&command)
    }

    fn set_nearest(&mut self, setting: &Ranged, value: f64) -> Result<f64> {
        let command = setting.command.with_number(setting.nearest(value), 3);
        self.session.set(&setting.command, &command)?;
        self.read(&setting.command)
    }

    /// A narrow filter that is refused gives way to the next of 1, 3, 10, … Hz.
    fn set_bandwidth(&mut self, setting: &Ranged, asked_hz: f64) -> Result<f64> {
        let mut hz = asked_hz;
        while hz < NARROWEST_STANDARD_HZ {
            let command = setting.command.with_number(hz, 3);
            if !self.refused.contains(&command) {
                match self.set_nearest(setting, hz) {
                    Err(error) if matches!(error.problem, Problem::Reported(_)) => {
                        self.refused.insert(command)
                    }
                    outcome => return outcome,
                };
            }
            let wider = [3.0, 10.0, 30.0, 100.0, 300.0]
                .into_iter()
                .find(|&step| step > hz);
            hz = wider.unwrap_or(NARROWEST_STANDARD_HZ);
        }
        self.set_nearest(setting, hz)
    }

    fn unsupported(&self, problem: impl ToString) -> Box<super::InstrumentError> {
        self.session
            .error(None, Problem::Unsupported(problem.to_string()))
    }

    fn report(&mut self, setting: &str, unit: Unit, asked: f64, actual: f64) {
        let message = format!(
            "{setting} {} is not available, so it is {}",
            unit.format(asked),
            unit.format(actual)
        );
        if (actual - asked).abs() > 0.01 * asked.abs() && self.warned.insert(message.clone()) {
            if unit == Unit::Hz && !self.warns_of_rbw {
                tracing::info!("{}: {message}", self.session.role);
            } else {
                tracing::warn!("{}: {message}", self.session.role);
            }
        }
    }

    fn mismatch(
        &self,
        setting: &'static str,
        asked: impl ToString,
        actual: impl ToString,
    ) -> Box<super::InstrumentError> {
        self.session.error(
            None,
            Problem::ReadBack {
                setting,
                asked: asked.to_string(),
                actual: actual.to_string(),
            },
        )
    }

    fn tune(&mut self, start: f64, stop: f64, old_stop: Option<f64>) -> Result<(f64, f64)> {
        let commands = self.commands.clone();
        if start != stop && stop - start < commands.least_span {
            let problem = format!(
                "its least span is {}, apart from zero span",
                Frequency(commands.least_span)
            );
            return Err(self.unsupported(problem));
        }
        let actual = if start == stop {
            self.send(&commands.span, 0.0)?;
            self.send(&commands.center, start)?;
            let (center, span) = (self.read(&commands.center)?, self.read(&commands.span)?);
            (center - span / 2.0, center + span / 2.0)
        } else {
            let old_stop = old_stop.map_or_else(|| self.read(&commands.stop), Ok)?;
            let steps = self.range_commands(start, stop, old_stop);
            if self.session.joins() {
                self.session.set_all(
                    &[&steps[0], &steps[1]],
                    &[&commands.start.query, &commands.stop.query],
                )?;
            } else {
                for command in &steps {
                    self.session.write(command)?;
                    self.session.check_errors(command)?;
                }
            }
            (self.read(&commands.start)?, self.read(&commands.stop)?)
        };
        self.check_range((start, stop), actual)
    }

    /// In this order the start never passes the stop, which some instruments refuse.
    fn range_commands(&self, start: f64, stop: f64, old_stop: f64) -> [String; 2] {
        let mut steps = [(&self.commands.start, start), (&self.commands.stop, stop)]
            .map(|(setting, hz)| setting.with_number(hz, 3));
        if start >= old_stop - 100.0 {
            steps.reverse();
        }
        steps
    }

    fn check_range(&self, (start, stop): (f64, f64), actual: (f64, f64)) -> Result<(f64, f64)> {
        let tolerance = ((stop - start) * 1e-5).max(stop * 1e-9).max(1.0);
        if (actual.0 - start).abs() > tolerance || (actual.1 - stop).abs() > tolerance {
            let range =
                |(start, stop): (f64, f64)| format!("{} to {}", Frequency(start), Frequency(stop));
            return Err(self.mismatch("the frequency range", range((start, stop)), range(actual)));
        }
        Ok(actual)
    }

    /// Refuses a level at the connector that it cannot show. It sends nothing.
    pub fn check_input(&self, dbm: f64) -> Result<()> {
        let most_dbm = self
            .commands
            .max_input
            .unwrap_or(self.commands.reference_level.max);
        if dbm > most_dbm + INPUT_HEADROOM_DB {
            let problem = format!(
                "{} at its input is more than it can show ({}): put an attenuator before it, and add that to its path_loss",
                Level(dbm),
                Level(most_dbm)
            );
            return Err(self.unsupported(problem));
        }
        Ok(())
    }

    /// Setting the attenuation can move the reference level, so that is set after it.
    fn set_input(&mut self, asked: &Settings) -> Result<(f64, f64)> {
        let commands = self.commands.clone();
        self.check_input(asked.reference_level_dbm)?;
        // The preamplifier never sees a level that is meant for the mixer alone.
        self.switch_preamplifier(false)?;
        self.send(
            &commands.attenuation.command,
            commands.attenuation.nearest(asked.attenuation_db),
        )?;
        let reference = self.set_nearest(&commands.reference_level, asked.reference_level_dbm)?;
        let attenuation = self.read(&commands.attenuation.command)?;
        self.report("attenuation", Unit::Db, asked.attenuation_db, attenuation);
        let taken = Settings {
            attenuation_db: attenuation,
            ..*asked
        };
        taken
            .check_preamplifier(asked.reference_level_dbm)
            .map_err(|problem| self.unsupported(problem))?;
        self.switch_preamplifier(asked.preamplifier)?;
        Ok((attenuation, reference))
    }

    fn switch_preamplifier(&mut self, on: bool) -> Result<()> {
        if !on && !self.has_preamplifier_on {
            return Ok(());
        }
        let commands = self.commands.clone();
        let Some(setting) = &commands.preamplifier else {
            return Err(self.unsupported("this family has no known preamplifier"));
        };
        let word = |on: bool| if on { "ON" } else { "OFF" };
        self.session.set(setting, &setting.with_word(word(on)))?;
        // Until it has been read back, it may be on.
        self.has_preamplifier_on = true;
        self.has_preamplifier_on = self.session.ask(&setting.query, reply::boolean)?;
        if self.has_preamplifier_on == on {
            Ok(())
        } else {
            Err(self.mismatch("the preamplifier", word(on), word(!on)))
        }
    }
}
