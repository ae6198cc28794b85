//! The driver of a swept spectrum analyzer.

mod staging;
mod sweep;

use std::{collections::HashSet, hash::Hash, sync::Arc};

use serde::{Deserialize, Serialize};

use super::{
    Problem, Result, Session,
    family::{AnalyzerCommands, Choice, Ranged, TraceMode},
    reply,
};
use crate::{
    data::AverageType,
    units::{Frequency, Level, Unit, trimmed},
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Detector {
    #[default]
    Peak,
    Sample,
    Rms,
    NegativePeak,
}

/// Equal `start_hz` and `stop_hz` mean zero span.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub start_hz: f64,
    pub stop_hz: f64,
    pub points: usize,
    pub rbw_hz: f64,
    pub vbw_hz: f64,
    pub detector: Detector,
    pub averages: u32,
    pub average_type: AverageType,
    pub attenuation_db: f64,
    pub reference_level_dbm: f64,
}

impl Settings {
    /// By the usual rule for a Gaussian filter, for an instrument that does not say.
    pub fn usual_sweep_seconds(&self) -> f64 {
        2.5 * (self.stop_hz - self.start_hz) / (self.rbw_hz * self.rbw_hz.min(self.vbw_hz))
    }
}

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
            warned: HashSet::new(),
        }
    }

    /// After which everything is sent again.
    pub fn forget(&mut self) {
        self.applied = None;
        self.accepted = staging::Accepted::default();
    }

    /// Whether the family has a flag for overload. Without one, overload is unknown, not absent.
    pub fn reports_overload(&self) -> bool {
        self.commands.overload.is_some()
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
            (actual.start_hz, actual.stop_hz) = self.tune(
                asked.start_hz,
                asked.stop_hz,
                before.map(|before| before.actual.stop_hz),
            )?;
        }
        if changed!(points) {
            if let Some(command) = &commands.points.command {
                self.send(
                    command,
                    asked
                        .points
                        .max(commands.points.min)
                        .min(commands.points.max) as f64,
                )?;
            }
            actual.points = self.read_points()?;
        }
        if changed!(rbw_hz) {
            actual.rbw_hz = self.set_nearest(&commands.rbw, asked.rbw_hz)?;
            self.report("RBW", Unit::Hz, asked.rbw_hz, actual.rbw_hz);
        }
        if changed!(vbw_hz) {
            actual.vbw_hz = self.set_nearest(&commands.vbw, asked.vbw_hz)?;
        }
        if changed!(attenuation_db, reference_level_dbm) {
            (actual.attenuation_db, actual.reference_level_dbm) = self.set_input(&asked)?;
        }
        if changed!(averages, average_type, detector) {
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
        let (averages, average_type) = match &commands.averaging {
            Some(averaging) => {
                let is_on = self.read_choice(&averaging.mode)? == Some(TraceMode::Average);
                let count = if is_on {
                    (self.read(&averaging.count.command)? as u32).max(1)
                } else {
                    1
                };
                (
                    count,
                    self.read_choice(&averaging.kind)?
                        .unwrap_or(before.average_type),
                )
            }
            None => (before.averages, before.average_type),
        };
        let actual = Settings {
            start_hz: self.read(&commands.start)?,
            stop_hz: self.read(&commands.stop)?,
            points: self.read_points()?,
            rbw_hz: self.read(&commands.rbw.command)?,
            vbw_hz: self.read(&commands.vbw.command)?,
            detector: self
                .read_choice(&commands.detector)?
                .unwrap_or(before.detector),
            averages,
            average_type,
            attenuation_db: self.read(&commands.attenuation.command)?,
            reference_level_dbm: self.read(&commands.reference_level.command)?,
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
            .map_or(Ok(commands.points.max), |command| {
                Ok(self.read(command)? as usize)
            })
    }

    fn sweep_seconds(&mut self, settings: &Settings) -> Result<f64> {
        let rule = settings.usual_sweep_seconds();
        Ok(self
            .session
            .optional_number(self.commands.sweep_time.as_deref())?
            .unwrap_or(rule))
    }

    fn read(&mut self, command: &str) -> Result<f64> {
        self.session.ask(&format!("{command}?"), reply::number)
    }

    fn send(&mut self, command: &str, value: f64) -> Result<()> {
        let command = format!("{command} {}", trimmed(value, 3));
        self.session.write(&command)?;
        self.session.check_errors(&command)
    }

    fn set_nearest(&mut self, setting: &Ranged, value: f64) -> Result<f64> {
        self.session
            .set(&setting.command, &trimmed(setting.nearest(value), 3))?;
        self.read(&setting.command)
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
            return Err(self.session.error(None, Problem::Unsupported(problem)));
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
                let queries =
                    [&commands.start, &commands.stop].map(|command| format!("{command}?"));
                self.session.set_all(&steps, &queries)?;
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
            .map(|(command, hz)| format!("{command} {}", trimmed(hz, 3)));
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

    /// Setting the attenuation can move the reference level, so that is set after it.
    fn set_input(&mut self, asked: &Settings) -> Result<(f64, f64)> {
        let commands = self.commands.clone();
        if asked.reference_level_dbm > commands.reference_level.max + 3.0 {
            let problem = format!(
                "{} at its input is more than it can show ({}): put an attenuator before it, and add that to its path_loss",
                Level(asked.reference_level_dbm),
                Level(commands.reference_level.max)
            );
            return Err(self.session.error(None, Problem::Unsupported(problem)));
        }
        self.send(
            &commands.attenuation.command,
            commands.attenuation.nearest(asked.attenuation_db),
        )?;
        let reference = self.set_nearest(&commands.reference_level, asked.reference_level_dbm)?;
        let attenuation = self.read(&commands.attenuation.command)?;
        self.report("attenuation", Unit::Db, asked.attenuation_db, attenuation);
        Ok((attenuation, reference))
    }

    /// The detector goes last, because instruments change it along with the trace mode.
    fn set_detection(&mut self, asked: &Settings) -> Result<()> {
        let commands = self.commands.clone();
        let Some(averaging) = &commands.averaging else {
            return self.choose(&commands.detector, asked.detector, "the detector");
        };
        let mode = TraceMode::for_averages(asked.averages);
        self.choose(&averaging.mode, mode, "the trace mode")?;
        let count = self.set_nearest(&averaging.count, asked.averages.into())?;
        if count != f64::from(asked.averages) {
            return Err(self.mismatch("the number of averages", asked.averages, count));
        }
        self.choose(&commands.detector, asked.detector, "the detector")?;
        // Models differ in their word for the default type, so it is left alone where it is right.
        if self.read_choice(&averaging.kind)? != Some(asked.average_type) {
            self.choose(&averaging.kind, asked.average_type, "the average type")?;
        }
        Ok(())
    }

    fn read_choice<K: Copy + Eq + Hash>(&mut self, choice: &Choice<K>) -> Result<Option<K>> {
        let reply = self
            .session
            .query(&format!("{}?", choice.command))?
            .to_ascii_uppercase();
        let means = |word: &String| reply.starts_with(&word.to_ascii_uppercase());
        Ok(choice
            .words
            .iter()
            .find(|(_, words)| words.iter().any(means))
            .map(|(key, _)| *key))
    }

    fn choose<K: Copy + Eq + Hash + std::fmt::Debug>(
        &mut self,
        choice: &Choice<K>,
        key: K,
        setting: &'static str,
    ) -> Result<()> {
        let Some(word) = choice.words.get(&key).and_then(|words| words.first()) else {
            return Err(self.session.error(
                None,
                Problem::Unsupported(format!("{setting} cannot be {key:?} on this family")),
            ));
        };
        self.session.set(&choice.command, word)?;
        self.expect_choice(choice, key, setting)
    }

    fn expect_choice<K: Copy + Eq + Hash + std::fmt::Debug>(
        &mut self,
        choice: &Choice<K>,
        key: K,
        setting: &'static str,
    ) -> Result<()> {
        match self.read_choice(choice)? {
            Some(actual) if actual == key => Ok(()),
            Some(actual) => Err(self.mismatch(setting, format!("{key:?}"), format!("{actual:?}"))),
            None => Err(self.mismatch(setting, format!("{key:?}"), "something else")),
        }
    }
}
