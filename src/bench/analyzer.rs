//! Analyzers on the bench: the settings that a script wants, and traces at the transmitter's port.

use std::{cell::Cell, ops::RangeInclusive};

use super::{Bench, BenchError, Carrier, Driver, Result};
use crate::{
    data::{AverageType, Trace},
    instruments::{Analyzer, Class, Detector, Settings},
    units::{Frequency, Time, to_db, to_power},
};

const MAX_POINTS: usize = 1_000_001;
/// The highest level at the mixer, in dBm, that automatic attenuation allows.
const MIXER_LEVEL: f64 = -10.0;
/// A preamplifier has about this gain, in dB.
const PREAMPLIFIER_GAIN: f64 = 20.0;

/// The least of 1, 3, 10, … Hz that is at least `hz`, up to 3 MHz.
pub fn standard_bandwidth(hz: f64) -> f64 {
    (0..7)
        .flat_map(|decade| [1.0, 3.0].map(|step| step * 10_f64.powi(decade)))
        .find(|&step| step >= hz)
        .unwrap_or(3e6)
}

/// A setting that no analyzer takes.
#[derive(Debug, thiserror::Error)]
enum SetupError {
    #[error("cannot sweep from {0} to {1}")]
    Range(Frequency, Frequency),
    #[error("a trace has from 2 to {MAX_POINTS} points, not {0}")]
    Points(usize),
    #[error("RBW and VBW must be above zero")]
    Bandwidth,
    #[error("the sweep time must be from 1 µs to 100 000 s")]
    SweepTime,
    #[error("the number of averages must be at least 1")]
    Averages,
    #[error("the attenuation must be from 0 to 200 dB")]
    Attenuation,
    #[error("the reference level must be a number")]
    ReferenceLevel,
}

/// An analyzer's settings as a script gives them. What is `None` is chosen to suit the rest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setup {
    pub start_hz: f64,
    pub stop_hz: f64,
    pub points: usize,
    pub rbw_hz: Option<f64>,
    pub vbw_hz: Option<f64>,
    pub detector: Detector,
    pub averages: u32,
    pub average_type: AverageType,
    pub attenuation_db: Option<f64>,
    /// At the transmitter's port.
    pub reference_level_dbm: Option<f64>,
    pub preamplifier: bool,
    /// A trace is the maximum of this many sweeps, if that is more than one. Nothing is then averaged.
    pub max_hold: u32,
    /// Of one sweep.
    pub sweep_time_s: Option<f64>,
    /// The user chose the RBW, and is warned if the analyzer has only a near one.
    pub rbw_is_users: bool,
    /// The whole range must lie within the path loss's data.
    pub needs_path_loss: bool,
}

impl Setup {
    /// What a procedure starts with.
    pub fn initial(carrier: Option<Carrier>) -> Self {
        let around = |carrier: Carrier| (0.95 * carrier.frequency_hz, 1.05 * carrier.frequency_hz);
        let (start_hz, stop_hz) = carrier.map_or((10e6, 1e9), around);
        Self {
            start_hz,
            stop_hz,
            points: 1001,
            rbw_hz: None,
            vbw_hz: None,
            detector: Detector::Peak,
            averages: 1,
            average_type: AverageType::Log,
            attenuation_db: None,
            reference_level_dbm: None,
            preamplifier: false,
            max_hold: 1,
            sweep_time_s: None,
            rbw_is_users: false,
            needs_path_loss: true,
        }
    }

    fn check(&self) -> Result<(), SetupError> {
        let is_positive =
            |value: Option<f64>| value.is_none_or(|value| value > 0.0 && value.is_finite());
        let is_within = |value: Option<f64>, range: RangeInclusive<f64>| {
            value.is_none_or(|value| range.contains(&value))
        };
        if !(0.0 <= self.start_hz && self.start_hz <= self.stop_hz && self.stop_hz < 1e15) {
            Err(SetupError::Range(
                Frequency(self.start_hz),
                Frequency(self.stop_hz),
            ))
        } else if !(2..=MAX_POINTS).contains(&self.points) {
            Err(SetupError::Points(self.points))
        } else if !is_positive(self.rbw_hz) || !is_positive(self.vbw_hz) {
            Err(SetupError::Bandwidth)
        } else if !is_within(self.sweep_time_s, 1e-6..=1e5) {
            Err(SetupError::SweepTime)
        } else if self.averages == 0 {
            Err(SetupError::Averages)
        } else if !is_within(self.attenuation_db, 0.0..=200.0) {
            Err(SetupError::Attenuation)
        } else if self.reference_level_dbm.is_some_and(|dbm| !dbm.is_finite()) {
            Err(SetupError::ReferenceLevel)
        } else {
            Ok(())
        }
    }

    /// `expected_dbm` is the most that the port should give, and `loss` lies between it and the analyzer.
    fn resolve(&self, expected_dbm: f64, loss: f64) -> Settings {
        let bin = (self.stop_hz - self.start_hz) / (self.points - 1) as f64;
        let rbw_hz = self.rbw_hz.unwrap_or(if bin > 0.0 {
            standard_bandwidth(bin)
        } else {
            10e3
        });
        let reference = self
            .reference_level_dbm
            .map_or((expected_dbm - loss).ceil(), |dbm| dbm - loss);
        // A preamplifier gets the carrier, whatever the reference level.
        let at_mixer = if self.preamplifier {
            reference.max(expected_dbm - loss) + PREAMPLIFIER_GAIN
        } else {
            reference
        };
        Settings {
            start_hz: self.start_hz,
            stop_hz: self.stop_hz,
            points: self.points,
            rbw_hz,
            vbw_hz: self.vbw_hz.unwrap_or(rbw_hz),
            detector: self.detector,
            averages: if self.max_hold > 1 { 1 } else { self.averages },
            max_hold: self.max_hold.max(1),
            preamplifier: self.preamplifier,
            sweep_time_s: self.sweep_time_s,
            average_type: if self.detector == Detector::Rms {
                AverageType::Power
            } else {
                self.average_type
            },
            // Every analyzer has steps of 10 dB, and none should go without 10 dB unless told to.
            attenuation_db: self
                .attenuation_db
                .unwrap_or(((at_mixer - MIXER_LEVEL) / 10.0).ceil().max(1.0) * 10.0),
            reference_level_dbm: reference,
        }
    }
}

impl std::fmt::Display for Setup {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let or_auto = |value: Option<f64>, unit| {
            value.map_or("auto".into(), |value| format!("{value} {unit}"))
        };
        write!(
            f,
            "from {} to {} Hz in {} points",
            self.start_hz, self.stop_hz, self.points
        )?;
        write!(
            f,
            ", RBW {}, VBW {}",
            or_auto(self.rbw_hz, "Hz"),
            or_auto(self.vbw_hz, "Hz")
        )?;
        write!(
            f,
            ", {:?} detector, {} {:?} averages",
            self.detector, self.averages, self.average_type
        )?;
        write!(f, ", attenuation {}", or_auto(self.attenuation_db, "dB"))?;
        write!(
            f,
            ", reference level {}",
            or_auto(self.reference_level_dbm, "dBm")
        )?;
        if self.preamplifier {
            write!(f, ", preamplifier on")?;
        }
        if self.max_hold > 1 {
            write!(f, ", max hold of {} sweeps", self.max_hold)?;
        }
        self.sweep_time_s
            .map_or(Ok(()), |seconds| write!(f, ", sweep time {seconds} s"))
    }
}

pub struct Receiver {
    pub analyzer: Analyzer,
    setup: Setup,
}

impl Receiver {
    pub fn new(analyzer: Analyzer, carrier: Option<Carrier>) -> Self {
        Self {
            analyzer,
            setup: Setup::initial(carrier),
        }
    }
}

impl Bench {
    fn with_receiver<T>(
        &self,
        role: &str,
        work: impl FnOnce(&mut Receiver) -> Result<T>,
    ) -> Result<T> {
        match self.slot(role)?.as_mut() {
            Some(Driver::Receiver(receiver)) => work(receiver),
            _ => Err(BenchError::WrongRole {
                role: role.into(),
                wanted: Class::Analyzer,
            }),
        }
    }

    /// The most that should come from the port, with headroom. It does not follow the
    /// interferers, so that the attenuator stays put while they are swept.
    fn expected_dbm(&self) -> f64 {
        let from_generators = || {
            let levels = self
                .file
                .generators()
                .filter_map(|(role, _)| self.limits().highest_level(role).ok());
            to_db(levels.map(to_power).sum())
        };
        self.carrier()
            .map_or_else(from_generators, |carrier| carrier.power_dbm)
            .max(-30.0)
            + 3.0
    }

    /// The roles of the analyzers, each with its setup.
    pub fn setups(&self) -> Vec<(&str, Setup)> {
        self.file
            .entries()
            .filter_map(|(role, _)| Some((role, self.setup(role).ok()?)))
            .collect()
    }

    /// An analyzer whose range nobody has set stays around the carrier.
    pub(super) fn move_default_ranges(&self, before: Option<Carrier>) {
        let [old, new] = [before, self.carrier()].map(Setup::initial);
        for (role, setup) in self.setups() {
            if (setup.start_hz, setup.stop_hz) == (old.start_hz, old.stop_hz) {
                // The range is valid, and the rest of the setup was before.
                let _ = self.set_setup(
                    role,
                    Setup {
                        start_hz: new.start_hz,
                        stop_hz: new.stop_hz,
                        ..setup
                    },
                );
            }
        }
    }

    /// To be called before keying. With no `max_input`, the analyzer's own range is all that protects it.
    /// A script that has set a reference level has said what reaches the analyzer, as behind a filter.
    pub fn check_carrier_fits(&self, role: &str) -> Result<()> {
        let entry = self.file.entry(role)?;
        let Some(carrier) = self.carrier().filter(|_| entry.max_input.is_none()) else {
            return Ok(());
        };
        let input_dbm = carrier.power_dbm - entry.loss().nearest(carrier.frequency_hz);
        self.with_receiver(role, |receiver| match receiver.setup.reference_level_dbm {
            Some(_) => Ok(()),
            None => Ok(receiver.analyzer.check_input(input_dbm)?),
        })
    }

    pub fn setup(&self, role: &str) -> Result<Setup> {
        self.with_receiver(role, |receiver| Ok(receiver.setup))
    }

    /// Sent with the next measurement, so that settings may be given in any order.
    pub fn set_setup(&self, role: &str, setup: Setup) -> Result<()> {
        // The start may pass the stop for now: the stop is likely to be set next.
        let ordered = Setup {
            start_hz: setup.start_hz.clamp(0.0, f64::MAX),
            stop_hz: setup.stop_hz.max(setup.start_hz),
            ..setup
        };
        ordered
            .check()
            .map_err(|problem| BenchError::Setting(format!("{role}: {problem}")))?;
        self.with_receiver(role, |receiver| {
            receiver.setup = setup;
            Ok(())
        })
    }

    fn resolve(&self, role: &str, setup: &Setup) -> Result<(Settings, f64)> {
        setup
            .check()
            .map_err(|problem| BenchError::Setting(format!("{role}: {problem}")))?;
        if setup.needs_path_loss {
            self.file.loss_at(role, setup.start_hz)?;
            self.file.loss_at(role, setup.stop_hz)?;
        }
        self.with_receiver(role, |receiver| {
            receiver.analyzer.warns_of_rbw = setup.rbw_is_users;
            Ok(())
        })?;
        let loss = self.input_loss(role)?;
        let settings = setup.resolve(self.expected_dbm(), loss);
        let carrier_dbm = self
            .carrier()
            .map_or(f64::NEG_INFINITY, |carrier| carrier.power_dbm - loss);
        settings
            .check_preamplifier(carrier_dbm)
            .map_err(|problem| BenchError::Setting(format!("{role}: {problem}")))?;
        Ok((settings, loss))
    }

    /// The loss that the attenuator is set for: the carrier's, or without a transmitter the least.
    pub fn input_loss(&self, role: &str) -> Result<f64> {
        let path = self.file.entry(role)?.loss();
        let at_carrier = self
            .carrier()
            .and_then(|carrier| path.at(carrier.frequency_hz));
        Ok(at_carrier.unwrap_or(path.extremes()[0]))
    }

    /// The least attenuation that keeps the mixer linear, in finer steps than the automatic one. `None` with the preamplifier.
    pub fn least_attenuation_db(&self, role: &str, setup: &Setup) -> Result<Option<f64>> {
        /// An analyzer with coarser steps takes its next one.
        const STEP_DB: f64 = 5.0;
        let at_port = setup.reference_level_dbm.unwrap_or(self.expected_dbm());
        let db = (at_port - self.input_loss(role)? - MIXER_LEVEL)
            .ceil()
            .clamp(10.0, self.most_attenuation_db(role)?.max(10.0));
        let on_its_steps = self.with_receiver(role, |receiver| {
            Ok(receiver
                .analyzer
                .attenuation()
                .nearest(STEP_DB * (db / STEP_DB).ceil()))
        })?;
        Ok((!setup.preamplifier).then_some(on_its_steps))
    }

    pub fn most_attenuation_db(&self, role: &str) -> Result<f64> {
        self.with_receiver(role, |receiver| Ok(receiver.analyzer.attenuation().max))
    }

    /// Applies a setup, and returns it as read back with the time that one trace will take.
    /// The reference level is referred to the transmitter's port.
    pub fn apply(&self, role: &str, setup: &Setup) -> Result<(Settings, f64)> {
        let (asked, loss) = self.resolve(role, setup)?;
        let (actual, seconds) = self.with_retries(&[role], || {
            self.with_receiver(role, |receiver| Ok(receiver.analyzer.apply(asked)?))
        })?;
        Ok((
            Settings {
                reference_level_dbm: actual.reference_level_dbm + loss,
                ..actual
            },
            seconds,
        ))
    }

    /// The time that one trace will take. Only a duty cycle needs it exactly, from the instrument.
    pub fn sweep_seconds(&self, role: &str, setup: &Setup) -> Result<f64> {
        let (asked, _) = self.resolve(role, setup)?;
        if self.file.duty_cycle().is_none() {
            return Ok(asked.usual_sweep_seconds() * f64::from(asked.sweeps()));
        }
        self.with_retries(&[role], || {
            self.with_receiver(role, |receiver| Ok(receiver.analyzer.seconds_for(asked)?))
        })
    }

    pub fn analyzer_settings(&self, role: &str) -> Result<Settings> {
        Ok(self.apply(role, &self.setup(role)?)?.0)
    }

    /// One trace, with its levels at the transmitter's port, to 0.001 dB.
    /// `after` is done as soon as the sweep has ended, and must not use the analyzer.
    pub fn sweep(
        &self,
        role: &str,
        setup: &Setup,
        after: impl Fn() -> Result<()>,
    ) -> Result<Trace> {
        let ((asked, _), path) = (self.resolve(role, setup)?, self.file.entry(role)?.loss());
        let outcome = Cell::new(Ok(()));
        let began = self.context.clock.now();
        let trace = self.with_receiver(role, |Receiver { analyzer, .. }| {
            let seconds = analyzer.seconds_for(asked)?;
            let trace = analyzer.sweep(asked, &|| outcome.set(after()))?;
            self.count_sweep(began, Time(seconds).duration());
            Ok(trace)
        });
        outcome
            .into_inner()
            .and(trace)
            .map(|trace| trace.corrected(|hz| path.nearest(hz)))
    }

    /// After a raw command, takes over whatever it changed, so that the next measurement keeps it.
    pub(super) fn adopt_settings(&self, role: &str) -> Result<()> {
        let loss = self.input_loss(role)?;
        self.with_receiver(role, |Receiver { analyzer, setup }| {
            let Some((before, now)) = analyzer.adopt()? else { return Ok(()) };
            macro_rules! adopt {
                ($($field:ident),*) => {$( if now.$field != before.$field { setup.$field = now.$field.into(); } )*};
            }
            adopt!(start_hz, stop_hz, points, rbw_hz, vbw_hz, detector, averages, max_hold, average_type, attenuation_db);
            if now.reference_level_dbm != before.reference_level_dbm {
                setup.reference_level_dbm = Some(now.reference_level_dbm + loss);
            }
            Ok(())
        })
    }
}
