//! Checks an instrument against its entry in the bench file. `examine` resets nothing, and switches nothing on.

use std::time::Instant;

use super::{Bench, BenchError, Connected, Driver, Result};
use crate::{
    diagnostic::Diagnostic,
    instruments::{
        Family, LEVEL_UNIT, Session,
        exercise::{Conditions, Exercise},
    },
    units::{Frequency, Level, Ratio, Time},
};

/// For an exercise on a bench without a transmitter, in Hz. Every family takes it.
const USUAL_HZ: f64 = 500e6;

#[derive(Default)]
pub struct Examination {
    /// Each with its heading.
    pub facts: Vec<(&'static str, String)>,
    /// What would stop a run, or put it in doubt.
    pub problems: Vec<Diagnostic>,
}

impl Bench {
    pub fn examine(&self, role: &str) -> Examination {
        let mut found = Examination::default();
        if let Err(error) = self.question(role, &mut found) {
            found.problems.push(error.into());
        }
        found
    }

    /// A family file of the user's that fits no instrument would otherwise seem to have been tried.
    pub fn warn_of_unused_families(&self) {
        let file_of = |role: &str| {
            Some(
                self.slot(role)
                    .ok()?
                    .as_mut()?
                    .session()
                    .family
                    .as_ref()?
                    .source
                    .as_ref()?
                    .name
                    .clone(),
            )
        };
        let used: Vec<String> = self
            .file
            .entries()
            .filter_map(|(role, _)| file_of(role))
            .collect();
        for own in self
            .file
            .family_files
            .iter()
            .filter(|own| !used.contains(&own.name))
        {
            tracing::warn!(
                "{} drives no instrument of this bench: compare its `makers` and `models` with the identities above",
                own.name
            );
        }
    }

    pub fn exercise_conditions(&self, role: &str) -> Conditions {
        let carrier_hz = self.carrier().map(|carrier| carrier.frequency_hz);
        let least_loss = self
            .file
            .entry(role)
            .map_or(0.0, |entry| entry.loss().extremes()[0]);
        Conditions {
            frequency_hz: self
                .file
                .first_frequency(role)
                .or(carrier_hz)
                .unwrap_or(USUAL_HZ),
            // Nothing louder than 0 dBm is ever tried.
            most_dbm: self
                .limits()
                .highest_level(role)
                .map_or(0.0, |dbm| (dbm + least_loss).min(0.0)),
        }
    }

    /// Tries every command of the instrument's driver. The transmitter has to be off.
    pub fn exercise(&self, role: &str, conditions: Conditions) -> Result<(Connected, Exercise)> {
        let connected = self.identify(role, self.file.entry(role)?)?;
        let mut slot = self.slot(role)?;
        let not_connected = || BenchError::NotConnected(role.into());
        let driver = slot.as_mut().ok_or_else(not_connected)?;
        let family = driver.session().family.clone().ok_or_else(not_connected)?;
        let takes_real_time = self.context.replay.is_none()
            && (self.file.is_in_process() || !connected.identity.is_simulated());
        let mut exercise = Exercise::new(driver.session(), family, conditions, takes_real_time);
        match driver {
            Driver::Source(source) => exercise.try_generator(&mut source.generator),
            Driver::Receiver(receiver) => exercise.try_analyzer(&mut receiver.analyzer),
            Driver::Meter(meter) => exercise.try_power_meter(meter),
            other => drop(exercise.try_common(other.session())),
        }
        Ok((connected, exercise))
    }

    fn question(&self, role: &str, found: &mut Examination) -> Result<()> {
        let entry = self.file.entry(role)?;
        found.facts.push(("address", entry.address.to_string()));
        found.facts.extend(
            entry
                .calibration_due
                .map(|due| ("calibration due", due.to_string())),
        );
        found.problems.extend(
            self.file
                .overdue(role, jiff::Zoned::now().date())
                .map(Diagnostic::new),
        );
        let connected = self.identify(role, entry)?;
        let mut slot = self.slot(role)?;
        let driver = slot
            .as_mut()
            .ok_or_else(|| BenchError::NotConnected(role.into()))?;
        let family = driver
            .session()
            .family
            .clone()
            .ok_or_else(|| BenchError::NotConnected(role.into()))?;
        let pending = driver.session().drain_errors()?;
        if family.identifies {
            found.facts.push(("identity", connected.identity.in_full()));
        }
        found
            .facts
            .push(("driver", format!("{} ({})", family.name, family.title)));
        if let Driver::Source(source) = driver {
            // Its levels would be read in the unit that the last user chose.
            if let Some(command) = family.clear.get(LEVEL_UNIT) {
                source.generator.session.clear(LEVEL_UNIT, command)?;
            }
            source.generator.refresh()?;
            let was_on = source.generator.is_on;
            source.generator.switch_off()?;
            found.facts.push((
                "output",
                if was_on {
                    "was ON, and is now off"
                } else {
                    "off"
                }
                .into(),
            ));
        }
        let session = driver.session();
        self.compare_ranges(role, &family, session, found)?;
        if family.identifies {
            let time = |_| {
                let began = Instant::now();
                session.identify().map(|_| began.elapsed())
            };
            let mut times = (0..5).map(time).collect::<Result<Vec<_>, _>>()?;
            times.sort();
            found.facts.push((
                "round trip",
                Time((times[2].as_secs_f64() * 1e5).ceil() / 1e5).to_string(),
            ));
        } else {
            session.reach()?;
        }
        let none = if family.errors.is_some() {
            "none"
        } else {
            "unknown: this family's queue is not read"
        };
        found.facts.push((
            "pending errors",
            if pending.is_empty() {
                none.into()
            } else {
                pending.join("; ")
            },
        ));
        found
            .facts
            .extend(connected.caveat.map(|caveat| ("note", caveat)));
        found.facts.extend(
            family
                .unverified
                .iter()
                .map(|fact| ("unverified", fact.fact().to_owned())),
        );
        Ok(())
    }

    fn compare_ranges(
        &self,
        role: &str,
        family: &Family,
        session: &mut Session,
        found: &mut Examination,
    ) -> Result<()> {
        let entry = self.file.entry(role)?;
        let frequencies = match (&family.generator, &family.analyzer) {
            (Some(commands), _) => session.range(&commands.frequency)?,
            (_, Some(commands)) => session.range(&commands.stop)?,
            _ => return Ok(()),
        };
        let mut compare =
            |heading, range: Option<[f64; 2]>, needed: Option<f64>, show: fn(f64) -> String| {
                let Some([least, most]) = range else {
                    return found.facts.push((
                        heading,
                        "unknown: this family does not tell its range".into(),
                    ));
                };
                found
                    .facts
                    .push((heading, format!("{} to {}", show(least), show(most))));
                let outside = needed.filter(|needed| !(least..=most).contains(needed));
                found.problems.extend(outside.map(|needed| {
                    Diagnostic::new(format!(
                        "{role}: the bench needs {}, which is outside its range",
                        show(needed)
                    ))
                }));
            };
        let hz = self.file.first_frequency(role).or(self
            .file
            .transmitter()
            .ok()
            .map(|transmitter| transmitter.frequency.0));
        compare("frequency", frequencies, hz, |hz| Frequency(hz).to_string());
        if let Some(commands) = &family.generator {
            let preset = entry
                .level
                .map(|level| level.0 + entry.loss().nearest(hz.unwrap_or(0.0)));
            compare(
                "level",
                session.range(&commands.level)?.or(commands.level_range),
                preset,
                |dbm| Level(dbm).to_string(),
            );
        }
        if let Some(commands) = &family.analyzer {
            compare(
                "RBW",
                Some([commands.rbw.min, commands.rbw.max]),
                None,
                |hz| Frequency(hz).to_string(),
            );
            compare(
                "attenuation",
                Some([commands.attenuation.min, commands.attenuation.max]),
                None,
                |db| Ratio(db).to_string(),
            );
            compare(
                "points",
                Some([
                    commands.points.least() as f64,
                    commands.points.most() as f64,
                ]),
                None,
                |points| points.to_string(),
            );
        }
        hz.map_or(Ok(()), |hz| self.file.loss_at(role, hz).map(drop))
    }
}
