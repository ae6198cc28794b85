//! Checks an instrument against its entry in the bench file. Nothing is reset, and nothing is switched on.

use std::time::Instant;

use super::{Bench, BenchError, Driver, Result};
use crate::{
    diagnostic::Diagnostic,
    instruments::{Family, Session},
    units::{Frequency, Level, Ratio, Time},
};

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
                .map(|fact| ("unverified", fact.clone())),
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
            compare("level", session.range(&commands.level)?, preset, |dbm| {
                Level(dbm).to_string()
            });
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
                Some([commands.points.min as f64, commands.points.max as f64]),
                None,
                |points| points.to_string(),
            );
        }
        hz.map_or(Ok(()), |hz| self.file.loss_at(role, hz).map(drop))
    }
}
