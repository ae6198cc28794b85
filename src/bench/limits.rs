//! The bench file's three limits on level: `max_level`, `max_reverse_power` and `max_input`.

use std::collections::HashMap;

use super::{Bench, BenchError, BenchFile, Carrier, Result, file::is_drive};
use crate::{
    formats::yaml::Spanned,
    units::{Level, Ratio, to_db, to_power},
};

/// A generator that is on.
#[derive(Clone, Copy)]
pub struct Tone<'a> {
    pub role: &'a str,
    /// At the transmitter's port.
    pub dbm: f64,
    /// `None` if the limits must hold at every frequency.
    pub hz: Option<f64>,
}

/// The limits as they are with one carrier.
pub struct Limits<'a> {
    file: &'a BenchFile,
    carrier: Option<Carrier>,
    /// Of each generator that is modulated, in dB. The limits hold for its peaks.
    crest_factors: HashMap<String, f64>,
}

impl BenchFile {
    pub fn limits(&self) -> Limits<'_> {
        self.limits_with(self.carrier())
    }

    pub fn limits_with(&self, carrier: Option<Carrier>) -> Limits<'_> {
        Limits {
            file: self,
            carrier,
            crest_factors: HashMap::new(),
        }
    }
}

impl Bench {
    pub fn limits(&self) -> Limits<'_> {
        self.limits_with(self.carrier())
    }

    pub(super) fn limits_with(&self, carrier: Option<Carrier>) -> Limits<'_> {
        let crest_factors = self
            .restore_state()
            .playing
            .iter()
            .map(|(role, playback)| (role.clone(), playback.crest_db))
            .collect();
        Limits {
            crest_factors,
            ..self.file.limits_with(carrier)
        }
    }
}

impl Limits<'_> {
    fn crest_db(&self, role: &str) -> f64 {
        self.crest_factors.get(role).copied().unwrap_or(0.0)
    }

    /// Checks generators that are on together.
    pub fn check(&self, sources: &[Tone]) -> Result<()> {
        let mut interferers = Vec::new();
        for &tone in sources {
            self.check_generator(tone)?;
            if !is_drive(tone.role) {
                let peak_dbm =
                    tone.dbm + self.file.entry(tone.role)?.kept_db() + self.crest_db(tone.role);
                interferers.push(Tone {
                    dbm: peak_dbm,
                    ..tone
                });
            }
        }
        self.check_reverse_power(&interferers)?;
        self.check_inputs(&interferers)
    }

    fn check_generator(&self, Tone { role, dbm, hz }: Tone) -> Result<()> {
        let entry = self.file.entry(role)?;
        let Some(limit) = &entry.max_level else {
            return Ok(());
        };
        let port = if is_drive(role) {
            "amplifier's input"
        } else {
            "transmitter's port"
        };
        let loss = hz.map_or(entry.loss().extremes()[1], |hz| entry.loss().nearest(hz));
        let mut why = format!(
            "{} at the {port} plus {} of path loss",
            Level(dbm),
            Ratio(loss)
        );
        if entry.kept_db() > 0.0 {
            why = format!(
                "{why}, and {} for the settings in `keep`",
                Ratio(entry.kept_db())
            );
        }
        if self.crest_db(role) > 0.0 {
            why = format!(
                "{why}, and the waveform's crest factor of {}",
                Ratio(self.crest_db(role))
            );
        }
        self.hold(
            format!("{role} level"),
            dbm + loss + entry.kept_db() + self.crest_db(role),
            limit,
            "max_level",
            why,
        )
    }

    fn check_reverse_power(&self, interferers: &[Tone]) -> Result<()> {
        let transmitter = self.file.transmitter().ok();
        let Some(limit) = transmitter.and_then(|unit| unit.max_reverse_power.as_ref()) else {
            return Ok(());
        };
        let total = to_db(interferers.iter().map(|tone| to_power(tone.dbm)).sum());
        let parts: Vec<String> = interferers
            .iter()
            .map(|tone| format!("{} from {}", Level(tone.dbm), tone.role))
            .collect();
        let subject = "the transmitter's reverse power".into();
        self.hold(
            subject,
            total,
            limit,
            "max_reverse_power",
            parts.join(" plus "),
        )
    }

    /// An open or shorted port would send the whole of the interferers on to the analyzer.
    fn check_inputs(&self, interferers: &[Tone]) -> Result<()> {
        let carrier = self
            .carrier
            .map(|carrier| (carrier.power_dbm, Some(carrier.frequency_hz)));
        let tones: Vec<_> = interferers
            .iter()
            .map(|tone| (tone.dbm, tone.hz))
            .chain(carrier)
            .collect();
        let total = to_db(tones.iter().map(|(dbm, _)| to_power(*dbm)).sum());
        for (role, entry) in self.file.entries() {
            let Some(limit) = &entry.max_input else {
                continue;
            };
            let path = entry.loss();
            let loss =
                |hz: Option<f64>| hz.and_then(|hz| path.at(hz)).unwrap_or(path.extremes()[0]);
            let input = to_db(
                tones
                    .iter()
                    .map(|&(dbm, hz)| to_power(dbm - loss(hz)))
                    .sum(),
            );
            let why = format!(
                "{} from transmitter and interferers together, less {} of path loss",
                Level(total),
                Ratio(total - input)
            );
            self.hold(format!("{role} input"), input, limit, "max_input", why)?;
        }
        Ok(())
    }

    fn hold(
        &self,
        subject: String,
        dbm: f64,
        limit: &Spanned<Level>,
        key: &'static str,
        why: String,
    ) -> Result<()> {
        // Levels are sent to 0.01 dB, and that is the level that must be within the limit.
        let as_sent = (dbm * 100.0).round() / 100.0;
        // Written this way round so that NaN fails.
        if as_sent <= limit.value.0 + 1e-9 {
            return Ok(());
        }
        Err(BenchError::OverLimit {
            subject,
            level: Level(dbm),
            limit: limit.value,
            key,
            at: self.file.line_of(limit),
            why,
        })
    }

    /// The highest level at the unit's port, to 0.01 dB, that a generator may have on its own,
    /// at any frequency.
    pub fn highest_level(&self, role: &str) -> Result<f64> {
        self.file.entry(role)?;
        // A bisection, in hundredths of a dB.
        let mut allowed = -40_000;
        let mut refused = 40_000;
        while refused - allowed > 1 {
            let middle = (allowed + refused) / 2;
            let tone = Tone {
                role,
                dbm: f64::from(middle) / 100.0,
                hz: None,
            };
            if self.check(&[tone]).is_ok() {
                allowed = middle;
            } else {
                refused = middle;
            }
        }
        Ok(f64::from(allowed) / 100.0)
    }
}
