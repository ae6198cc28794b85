//! Sets the transmitter's channel and power: by the bench file's actions, by the operator, or by the
//! generator that drives an amplifier.

use parking_lot::MutexGuard;

use super::{
    MeasureError, Result, Station, monitor::Change, tolerances::CARRIER_OFFSET_PPM, window::Aim,
};
use crate::{
    bench::{
        Argument, BenchError, Carrier, KEY, SET_POWER, Setup, Step, TUNE, UNKEY, standard_bandwidth,
    },
    diagnostic::Diagnostic,
    run::Event,
    units::{Level, Quantity, Unit},
};

/// An amplifier whose drive nobody has set starts this far under the generator's limit, in dB.
const FIRST_DRIVE_DB: f64 = 40.0;
/// The levelling loop ends within this of the wanted power, and warns beyond the second, in dB.
const LEVELLED_DB: [f64; 2] = [0.05, 0.5];
/// The drive's largest steps, in dB. Those upwards are small, as the gain may not be what it seems.
const DRIVE_STEPS_DB: [f64; 2] = [-10.0, 3.0];
const MAX_DRIVE_STEPS: usize = 40;
/// The amplifier is saturated if its output grows by less than this for each dB of drive.
const SATURATED_SLOPE: f64 = 0.02;

/// The actions for a channel and a power, each with its value.
pub fn carrier_actions(
    frequency_hz: Option<f64>,
    power_dbm: Option<f64>,
) -> Vec<(&'static str, Argument)> {
    let settings = [
        (TUNE, frequency_hz, Unit::Hz),
        (SET_POWER, power_dbm, Unit::Dbm),
    ];
    let given = settings.into_iter().filter_map(|(name, value, unit)| {
        Some((name, Argument::Quantity(Quantity::new(value?, unit))))
    });
    given.collect()
}

impl Station {
    fn settings_sent(&self) -> MutexGuard<'_, Vec<&'static str>> {
        self.settings_sent.lock()
    }

    /// The last user may have left the radio on another channel, or at a higher power.
    pub(super) fn send_first_settings(&self) -> Result<()> {
        let Some(carrier) = self.bench.carrier() else {
            return Ok(());
        };
        for (name, value) in carrier_actions(Some(carrier.frequency_hz), Some(carrier.power_dbm)) {
            let (step, _) = self.bench.file.step(name)?;
            let is_automated = matches!(step, Step::Send { .. }) && step.has_placeholder();
            if is_automated && !self.settings_sent().contains(&name) {
                let task = self.bench.file.task(name, Some(&value))?;
                self.bench.perform(&task)?;
                self.settings_sent().push(name);
                self.pause(task.settle)?;
            }
        }
        Ok(())
    }

    /// A transmitter that is keyed is unkeyed for the change. `is_manual` says which actions are
    /// the operator's, who is not asked to set what is set already.
    pub fn set_transmitter(
        &self,
        frequency_hz: Option<f64>,
        power_dbm: Option<f64>,
        is_manual: impl Fn(&str) -> bool,
    ) -> Result<()> {
        let before = self.bench.carrier().ok_or(BenchError::NoTransmitter)?;
        let wanted = Carrier {
            frequency_hz: frequency_hz.unwrap_or(before.frequency_hz),
            power_dbm: power_dbm.unwrap_or(before.power_dbm),
        };
        self.bench.check_carrier(wanted)?;
        let changes = |name: &str| {
            if name == TUNE {
                wanted.frequency_hz != before.frequency_hz
            } else {
                wanted.power_dbm != before.power_dbm
            }
        };
        let mut actions = carrier_actions(frequency_hz, power_dbm);
        actions.retain(|(name, _)| changes(name) || !is_manual(name));
        let (by_drive, by_action): (Vec<_>, Vec<_>) = actions
            .into_iter()
            .partition(|(name, _)| self.bench.file.is_set_by_drive(name));

        self.release()?;
        self.start_stretch(Change::Carrier)?;
        let was_keyed = !by_action.is_empty() && self.bench.is_in_effect(KEY);
        if was_keyed {
            self.action(UNKEY, None)?;
        }
        // If a step fails, the limits go on counting the higher of the two powers.
        self.bench.set_carrier(Carrier {
            power_dbm: wanted.power_dbm.max(before.power_dbm),
            ..wanted
        });
        for (name, value) in &by_action {
            self.action(name, Some(value))?;
            self.settings_sent().push(name);
        }
        if was_keyed {
            self.action(KEY, None)?;
        }
        for (name, _) in by_drive {
            match name {
                TUNE => self.bench.set_frequency("carrier", wanted.frequency_hz)?,
                _ => self.level_amplifier(wanted.power_dbm)?,
            }
        }
        self.bench.set_carrier(wanted);
        Ok(self.run.log(Event::Transmitter(wanted))?)
    }

    /// An amplifier that is off is switched on for as long as it takes.
    fn level_amplifier(&self, dbm: f64) -> Result<()> {
        let drive = self.bench.source("carrier")?;
        if !drive.level_is_set {
            self.set_level(
                "carrier",
                self.bench.limits().highest_level("carrier")? - FIRST_DRIVE_DB,
            )?;
        }
        if !drive.is_on {
            self.action(KEY, None)?;
            self.switch("carrier", true)?;
        }
        self.drive_to(dbm)?;
        if drive.is_on {
            Ok(())
        } else {
            self.action(UNKEY, None)
        }
    }

    /// Sets the `carrier` generator. The spur generators follow it, as far as their limits allow.
    pub fn drive_at(&self, dbm: f64) -> Result<()> {
        let change = dbm - self.bench.source("carrier")?.level_dbm;
        self.set_level("carrier", dbm)?;
        for (role, _) in self
            .bench
            .file
            .generators()
            .filter(|(role, _)| role.starts_with("spur"))
        {
            let spur = self.bench.source(role)?;
            if spur.level_is_set {
                self.set_level(
                    role,
                    (spur.level_dbm + change).min(self.bench.limits().highest_level(role)?),
                )?;
            }
        }
        Ok(())
    }

    fn read_output(&self) -> Result<Quantity> {
        let hz = self.bench.source("carrier")?.frequency_hz;
        let search = CARRIER_OFFSET_PPM * 1e-6 * hz;
        let rbw_hz = Some(standard_bandwidth((search / 10.0).max(1e3)));
        let setup = Setup {
            rbw_hz,
            vbw_hz: None,
            averages: 1,
            ..self.bench.setup("analyzer")?
        };
        Ok(self
            .reading_with("analyzer", &setup, hz, Some(search), Aim::Search)?
            .level)
    }

    /// Steps the drive until the amplifier gives this power, or can give no more. Returns its output.
    pub fn drive_to(&self, dbm: f64) -> Result<Quantity> {
        let highest = self.bench.limits().highest_level("carrier")?;
        let mut output = self.read_output()?;
        let mut slope: f64 = 1.0;
        for _ in 0..MAX_DRIVE_STEPS {
            if !output.doubt.is_none() || output.value.is_nan() {
                let error = Diagnostic::new(format!(
                    "the carrier reads {output}, so its power cannot be set"
                ));
                return Err(MeasureError::Refused(
                    error
                        .help("is the amplifier on and connected?")
                        .hardware_dependent(),
                ));
            }
            let drive = self.bench.source("carrier")?.level_dbm;
            let error = dbm - output.value;
            let step = (error / slope)
                .min(highest - drive)
                .clamp(DRIVE_STEPS_DB[0], DRIVE_STEPS_DB[1]);
            let is_saturated = slope < SATURATED_SLOPE && error > 0.0;
            if error.abs() <= LEVELLED_DB[0] || step.abs() < 0.01 || is_saturated {
                break;
            }
            self.drive_at(drive + step)?;
            let next = self.read_output()?;
            slope = ((next.value - output.value) / step).max(SATURATED_SLOPE / 2.0);
            output = next;
        }
        if (dbm - output.value).abs() > LEVELLED_DB[1] {
            tracing::warn!(
                "the amplifier gives {output}, not the {} wanted",
                Level(dbm)
            );
        }
        Ok(output)
    }
}
