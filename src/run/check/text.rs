//! A check as people read it.

use std::fmt;

use serde_json::Value as Json;

use super::{Check, Conditional};
use crate::{run::Verdict, units::Unit};

impl Check {
    fn show(&self, value: &Json) -> String {
        match (value, value.as_f64(), self.unit) {
            (Json::Null, ..) => "–".into(),
            (_, Some(number), Some(unit)) => unit.format(number),
            (_, Some(number), None) if number == 0.0 || (1e-3..1e9).contains(&number.abs()) => {
                crate::units::trimmed(number, 6)
            }
            (Json::String(text), ..) => text.clone(),
            (other, ..) => other.to_string(),
        }
    }

    pub fn value_text(&self) -> String {
        let text = self.show(&self.value);
        // A failing value must not be rounded into looking equal to its limit.
        let looks_equal = || {
            [self.min, self.max]
                .into_iter()
                .flatten()
                .any(|limit| self.show(&limit.into()) == text)
        };
        let symbol = self.unit.map_or("", Unit::symbol);
        self.doubt.mark(
            if self.verdict == Verdict::Fail && looks_equal() {
                format!("{} {symbol}", self.value)
            } else {
                text
            }
            .trim_end(),
        )
    }

    pub fn limit_text(&self) -> String {
        let [min, max] =
            [self.min, self.max].map(|limit| limit.map(|limit| self.show(&limit.into())));
        match (min, max, &self.equals) {
            (_, _, Some(expected)) => format!("= {}", self.show(expected)),
            (Some(min), Some(max), _) => format!("{min} to {max}"),
            (Some(min), ..) => format!("≥ {min}"),
            (_, Some(max), _) => format!("≤ {max}"),
            _ => "–".into(),
        }
    }

    /// The distance to the nearer limit, negative outside.
    pub fn margin(&self) -> Option<f64> {
        let value = self.value.as_f64()?;
        self.min
            .map(|min| value - min)
            .into_iter()
            .chain(self.max.map(|max| max - value))
            .reduce(f64::min)
    }

    fn show_difference(&self, difference: Option<f64>) -> String {
        Self {
            unit: self.unit.map(Unit::of_difference),
            ..Self::default()
        }
        .show(&difference.into())
    }

    pub fn margin_text(&self) -> String {
        self.show_difference(self.margin())
    }

    pub fn uncertainty_text(&self) -> Option<String> {
        self.uncertainty
            .map(|uncertainty| format!("±{}", self.show_difference(Some(uncertainty))))
    }

    /// The verdict, or the conditional outcome that stands behind it.
    pub fn outcome(&self) -> &'static str {
        match self.conditional {
            Some(Conditional::Pass) => "conditional pass",
            Some(Conditional::Fail) => "conditional fail",
            None => self.verdict.name(),
        }
    }

    /// What has to be said beside the figures.
    pub fn remark(&self) -> Option<String> {
        let at = self
            .frequency_hz
            .map(|hz| format!("worst at {}", Unit::Hz.format(hz)));
        at.into_iter()
            .chain(self.reason.clone())
            .reduce(|at, reason| format!("{at}; {reason}"))
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        if self.min.is_some() || self.max.is_some() || self.equals.is_some() {
            write!(f, ": {} (limit {})", self.value_text(), self.limit_text())?;
        }
        self.conditional
            .iter()
            .try_for_each(|_| write!(f, ": {}", self.outcome()))?;
        self.remark()
            .iter()
            .try_for_each(|remark| write!(f, ": {remark}"))
    }
}
