//! Settings that go out in the trigger's message, and are read back with the sweep's status.
//!
//! A refused command would cost that message its reply. So only settings that the analyzer has
//! accepted before are sent in this way, at a frequency within the range that it has accepted.

use super::{Analyzer, Applied, Settings};
use crate::instruments::{Result, family::Setting};

/// The oldest is forgotten beyond this many.
const MOST_REMEMBERED: usize = 64;

/// What the analyzer has accepted since it was set up.
#[derive(Default)]
pub(super) struct Accepted {
    settings: Vec<Applied>,
    range_hz: Option<[f64; 2]>,
}

/// The settings without their centre frequency.
fn shape(settings: Settings) -> Settings {
    Settings {
        start_hz: 0.0,
        stop_hz: (settings.stop_hz - settings.start_hz).round(),
        ..settings
    }
}

impl Accepted {
    pub fn add(&mut self, applied: Applied) {
        let Settings {
            start_hz, stop_hz, ..
        } = applied.asked;
        let [low, high] = self.range_hz.unwrap_or([start_hz, stop_hz]);
        self.range_hz = Some([low.min(start_hz), high.max(stop_hz)]);
        self.settings
            .retain(|known| shape(known.asked) != shape(applied.asked));
        if self.settings.len() == MOST_REMEMBERED {
            self.settings.remove(0);
        }
        self.settings.push(applied);
    }

    fn predict(&self, asked: Settings) -> Option<Applied> {
        let Settings {
            start_hz, stop_hz, ..
        } = asked;
        self.range_hz
            .filter(|&[low, high]| low <= start_hz && stop_hz <= high)?;
        let known = self
            .settings
            .iter()
            .find(|known| shape(known.asked) == shape(asked))?;
        Some(Applied {
            asked,
            actual: Settings {
                start_hz,
                stop_hz,
                ..known.actual
            },
            ..*known
        })
    }
}

/// A change of settings that has not been sent yet.
#[derive(Default)]
pub(super) struct Staged {
    pub commands: Vec<String>,
    pub queries: Vec<String>,
    /// Each numeric setting, and the value that it must read back.
    numbers: Vec<(Setting, f64)>,
    has_range: bool,
    has_detection: bool,
}

impl Staged {
    fn set(&mut self, setting: &Setting, command: String) {
        self.commands.push(command);
        self.queries.push(setting.query.clone());
    }

    fn set_number(&mut self, setting: &Setting, value: f64) {
        self.set(setting, setting.with_number(value, 3));
        self.numbers.push((setting.clone(), value));
    }
}

impl Analyzer {
    /// What the analyzer will make of these settings, if they can be staged.
    pub(super) fn predict(&self, asked: Settings) -> Option<Applied> {
        let before = self.applied?.asked;
        // The attenuator moves with nothing else going on, and zero span and a sweep time have commands of their own.
        let fixed = |settings: Settings| {
            (
                settings.attenuation_db,
                settings.reference_level_dbm,
                settings.average_type,
                settings.preamplifier,
            )
        };
        let has_span = [before, asked].iter().all(|settings| {
            settings.start_hz < settings.stop_hz && settings.sweep_time_s.is_none()
        });
        let can_stage = self.joins_trigger() && has_span && fixed(before) == fixed(asked);
        self.accepted
            .predict(asked)
            .filter(|_| can_stage && before != asked)
    }

    /// The commands for a change to `asked`, which then counts as applied.
    pub(super) fn stage(&mut self, asked: Settings) -> Option<(Settings, Staged)> {
        let applied = self.predict(asked)?;
        let (before, now) = (self.applied?.actual, applied.actual);
        let commands = &self.commands;
        let mut staged = Staged {
            has_range: (before.start_hz, before.stop_hz) != (now.start_hz, now.stop_hz),
            has_detection: (self.own_mode(&before), before.detector)
                != (self.own_mode(&now), now.detector),
            ..Staged::default()
        };
        if staged.has_range {
            staged
                .commands
                .extend(self.range_commands(now.start_hz, now.stop_hz, before.stop_hz));
            staged
                .queries
                .extend([&commands.start, &commands.stop].map(|setting| setting.query.clone()));
        }
        if before.points != now.points {
            staged.set_number(commands.points.command.as_ref()?, now.points as f64);
        }
        if before.rbw_hz != now.rbw_hz {
            staged.set_number(&commands.rbw.command, now.rbw_hz);
        }
        if before.vbw_hz != now.vbw_hz {
            staged.set_number(&commands.vbw.command, now.vbw_hz);
        }
        if staged.has_detection {
            let averaging = commands.averaging.as_ref()?;
            let (mode, sweeps) = self.own_mode(&now);
            staged.set(
                &averaging.mode.command,
                self.spellings(&averaging.mode, mode).into_iter().next()?,
            );
            staged.set_number(&averaging.count.command, sweeps.into());
            let detector = self
                .spellings(&commands.detector, now.detector)
                .into_iter()
                .next()?;
            staged.set(&commands.detector.command, detector);
            staged.queries.push(averaging.kind.command.query.clone());
        }
        self.applied = Some(applied);
        Some((now, staged))
    }

    pub(super) fn read_back(&mut self, staged: &Staged, wanted: &Settings) -> Result<()> {
        let commands = self.commands.clone();
        if staged.has_range {
            let actual = (self.read(&commands.start)?, self.read(&commands.stop)?);
            self.check_range((wanted.start_hz, wanted.stop_hz), actual)?;
        }
        for (setting, value) in &staged.numbers {
            let actual = self.read(setting)?;
            if (actual - value).abs() > 1e-4 * value.abs() {
                return Err(self.mismatch("a setting", setting.with_number(*value, 3), actual));
            }
        }
        let Some(averaging) = commands.averaging.as_ref().filter(|_| staged.has_detection) else {
            return Ok(());
        };
        let (mode, _) = self.own_mode(wanted);
        self.expect_choice(&averaging.mode, mode, "the trace mode")?;
        self.expect_choice(&commands.detector, wanted.detector, "the detector")?;
        self.expect_choice(&averaging.kind, wanted.average_type, "the average type")
    }
}
