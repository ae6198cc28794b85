//! Reads settings, their ranges, and status registers.

use super::Session;
use crate::{
    instruments::{
        InstrumentError, Problem, Result,
        family::{Setting, Status},
        reply,
    },
    units::Unit,
};

/// A value that an instrument has not taken.
pub struct Refused<'a> {
    pub setting: &'a Setting,
    pub name: &'static str,
    pub value: f64,
    pub unit: Unit,
    /// The range, where the instrument does not tell it.
    pub known: Option<[f64; 2]>,
}

impl Session {
    /// The bits of a status register. None is set in an optional one that is not answered.
    pub fn read_status(&mut self, status: &Status) -> Result<u32> {
        let bits = if status.optional {
            self.optional_number(Some(&status.query))?.unwrap_or(0.0)
        } else {
            self.ask(&status.query, reply::number)?
        };
        Ok(bits as u32)
    }

    /// A numeric setting, in Hz, dBm, dB or s.
    pub fn read(&mut self, setting: &Setting) -> Result<f64> {
        self.ask(&setting.query, |reply| {
            let has_unit = reply.ends_with(char::is_alphabetic);
            reply::number(reply).map(|value| {
                if has_unit {
                    value
                } else {
                    setting.value_of(value)
                }
            })
        })
    }

    /// The `"MIN"` or the `"MAX"` of a setting, where the instrument tells it.
    pub fn bound(&mut self, setting: &Setting, which: &str) -> Result<Option<f64>> {
        let tells = self
            .family
            .as_ref()
            .is_some_and(|family| family.tells_ranges);
        let query = tells.then(|| format!("{} {which}", setting.query));
        Ok(self
            .optional_number(query.as_deref())?
            .map(|value| setting.value_of(value)))
    }

    pub fn range(&mut self, setting: &Setting) -> Result<Option<[f64; 2]>> {
        let Some(least) = self.bound(setting, "MIN")? else {
            return Ok(None);
        };
        Ok(self.bound(setting, "MAX")?.map(|most| [least, most]))
    }

    /// Makes the error of a refused setting name the range, if the value is outside that.
    pub fn name_range(
        &mut self,
        error: Box<InstrumentError>,
        refused: Refused,
    ) -> Box<InstrumentError> {
        if !matches!(
            error.problem,
            Problem::Reported(_) | Problem::ReadBack { .. }
        ) {
            return error;
        }
        let Refused {
            setting,
            name,
            value,
            unit,
            known,
        } = refused;
        let range = self.range(setting).ok().flatten().or(known);
        let Some([least, most]) = range.filter(|[least, most]| !(least..=most).contains(&&value))
        else {
            return error;
        };
        let range = format!("{} to {}", unit.format(least), unit.format(most));
        let problem = Problem::OutOfRange {
            setting: name,
            asked: unit.format(value),
            range,
        };
        Box::new(InstrumentError { problem, ..*error })
    }
}
