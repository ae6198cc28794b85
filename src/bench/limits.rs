//! The bench file's three limits on level: `max_level`, `max_reverse_power` and `max_input`.

use super::{BenchError, BenchFile, Result, file::is_drive};
use crate::{
    formats::yaml::Spanned,
    units::{Level, Ratio, to_db, to_power},
};

/// Levels are sent to 0.01 dB, and that is the level that must be within the limit.
fn as_sent(dbm: f64) -> f64 {
    (dbm * 100.0).round() / 100.0
}

impl BenchFile {
    /// Checks generators that are on together, each given by its role, its level at the unit's
    /// port, and its frequency. Where that is `None`, the limits must hold at every frequency.
    pub fn check_limits(&self, sources: &[(&str, f64, Option<f64>)]) -> Result<()> {
        let check = |subject: String, dbm: f64, limit: &Spanned<Level>, key, why: String| {
            // Written this way round so that NaN fails.
            if as_sent(dbm) <= limit.value.0 + 1e-9 {
                return Ok(());
            }
            Err(BenchError::OverLimit {
                subject,
                level: Level(dbm),
                limit: limit.value,
                key,
                at: self.line_of(limit),
                why,
            })
        };
        for &(role, dbm, hz) in sources {
            let entry = self.entry(role)?;
            if let Some(limit) = &entry.max_level {
                let port = if is_drive(role) {
                    "amplifier's input"
                } else {
                    "transmitter's port"
                };
                let loss = hz.map_or(entry.loss().extremes()[1], |hz| entry.loss().nearest(hz));
                let why = format!(
                    "{} at the {port} plus {} of path loss",
                    Level(dbm),
                    Ratio(loss)
                );
                check(format!("{role} level"), dbm + loss, limit, "max_level", why)?;
            }
        }
        let interferers: Vec<_> = sources
            .iter()
            .filter(|(role, ..)| !is_drive(role))
            .collect();
        let reverse: f64 = interferers.iter().map(|(_, dbm, _)| to_power(*dbm)).sum();
        let transmitter = self.transmitter().ok();
        if let Some(limit) =
            transmitter.and_then(|transmitter| transmitter.max_reverse_power.as_ref())
        {
            let parts: Vec<String> = interferers
                .iter()
                .map(|(role, dbm, _)| format!("{} from {role}", Level(*dbm)))
                .collect();
            check(
                "the transmitter's reverse power".into(),
                to_db(reverse),
                limit,
                "max_reverse_power",
                parts.join(" plus "),
            )?;
        }
        // An open or shorted port would send the whole of the interferers on to the analyzer.
        let carrier =
            transmitter.map(|transmitter| (transmitter.power.0, Some(transmitter.frequency.0)));
        let tones: Vec<_> = interferers
            .iter()
            .map(|(_, dbm, hz)| (*dbm, *hz))
            .chain(carrier)
            .collect();
        let total = to_db(tones.iter().map(|(dbm, _)| to_power(*dbm)).sum());
        for (role, entry) in self.entries() {
            if let Some(limit) = &entry.max_input {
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
                check(format!("{role} input"), input, limit, "max_input", why)?;
            }
        }
        Ok(())
    }

    /// The highest level at the unit's port, to 0.01 dB, that the limits allow a generator on its own, at any frequency.
    pub fn highest_level(&self, role: &str) -> Result<f64> {
        self.entry(role)?;
        let (mut allowed, mut refused) = (-40_000, 40_000);
        while refused - allowed > 1 {
            let middle = (allowed + refused) / 2;
            *(if self
                .check_limits(&[(role, f64::from(middle) / 100.0, None)])
                .is_ok()
            {
                &mut allowed
            } else {
                &mut refused
            }) = middle;
        }
        Ok(f64::from(allowed) / 100.0)
    }
}
