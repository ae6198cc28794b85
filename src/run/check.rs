//! Judging a value against limits. A pass is earned: whatever could have failed does not pass.

use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::Verdict;
use crate::units::{Doubt, Quantity, Unit, is_real};

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Missing,
    Number(f64),
    Quantity(Quantity),
    Bool(bool),
    Text(String),
}

impl Value {
    fn noun(&self) -> &'static str {
        match self {
            Self::Missing => "missing value",
            Self::Number(_) => "plain number",
            Self::Quantity(quantity) => quantity.unit.noun(),
            Self::Bool(_) => "truth value",
            Self::Text(_) => "text",
        }
    }

    fn number(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Quantity(quantity) => Some(quantity.value),
            _ => None,
        }
    }

    fn unit(&self) -> Option<Unit> {
        if let Self::Quantity(quantity) = self { Some(quantity.unit) } else { None }
    }

    fn doubt(&self) -> Doubt {
        if let Self::Quantity(quantity) = self { quantity.doubt } else { Doubt::default() }
    }

    fn json(&self) -> Json {
        match self {
            Self::Bool(truth) => (*truth).into(),
            Self::Text(text) => text.as_str().into(),
            other => other.number().filter(|&number| is_real(number)).into(),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Limits {
    pub min: Option<Value>,
    pub max: Option<Value>,
    pub equals: Option<Value>,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum LimitError {
    #[error("the check has no limit")]
    Empty,
    #[error("the value is a {value}, but its limit `{key}` is a {limit}")]
    Mismatch { key: &'static str, value: &'static str, limit: &'static str, unit: Option<Unit> },
    #[error("the limit `{0}` is not a finite number")]
    NotFinite(&'static str),
    #[error("the limit `min` is above the limit `max`, so nothing could pass")]
    Crossed,
}

/// A judged check, as `result.json` has it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Check {
    pub name: String,
    pub value: Json,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit: Option<Unit>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub equals: Option<Json>,
    pub verdict: Verdict,
    #[serde(skip_serializing_if = "Doubt::is_none")]
    pub doubt: Doubt,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

impl Limits {
    fn given(&self) -> impl Iterator<Item = (&'static str, &Value)> {
        [("min", &self.min), ("max", &self.max), ("equals", &self.equals)]
            .into_iter()
            .filter_map(|(key, limit)| Some((key, limit.as_ref()?)))
    }

    fn check_against(&self, value: &Value) -> Result<(), LimitError> {
        for (key, limit) in self.given() {
            if *value != Value::Missing && value.noun() != limit.noun() {
                return Err(LimitError::Mismatch { key, value: value.noun(), limit: limit.noun(), unit: value.unit() });
            }
            if limit.number().map_or(key != "equals" || *limit == Value::Missing, |number| !is_real(number)) {
                return Err(LimitError::NotFinite(key));
            }
        }
        match (self.min.as_ref().and_then(Value::number), self.max.as_ref().and_then(Value::number)) {
            (Some(min), Some(max)) if min > max => Err(LimitError::Crossed),
            _ => self.given().next().map(drop).ok_or(LimitError::Empty),
        }
    }
}

impl Check {
    /// A check that was not judged against limits.
    pub fn declared(name: &str, verdict: Verdict, reason: &str) -> Self {
        Self { name: name.to_owned(), verdict, reason: Some(reason.to_owned()), ..Self::default() }
    }

    pub fn judge(name: &str, value: &Value, limits: &Limits) -> Result<Self, LimitError> {
        limits.check_against(value)?;
        let (verdict, reason) = match (value, value.number()) {
            (Value::Missing, _) => (Verdict::Fail, Some("there is no value")),
            (_, Some(number)) if !is_real(number) => (Verdict::Fail, Some("the value is not a finite number")),
            (_, Some(number)) => {
                let lower =
                    [&limits.min, &limits.equals].into_iter().flatten().map(|limit| side(value, limit, number, true));
                let upper =
                    [&limits.max, &limits.equals].into_iter().flatten().map(|limit| side(value, limit, number, false));
                let verdict = lower.chain(upper).max().unwrap_or(Verdict::Error);
                let overload = limits.given().map(|(_, limit)| limit).chain([value]).any(|value| value.doubt().suspect);
                let reason = if overload {
                    "the analyzer was overloaded"
                } else {
                    "the value is only a bound, as at the noise floor, and the truth may be on either side of the limit"
                };
                (verdict, (verdict == Verdict::Inconclusive).then_some(reason))
            }
            (_, None) => (if limits.equals.as_ref() == Some(value) { Verdict::Pass } else { Verdict::Fail }, None),
        };
        Ok(Self {
            name: name.to_owned(),
            value: value.json(),
            unit: value.unit().or_else(|| limits.given().find_map(|(_, limit)| limit.unit())),
            min: limits.min.as_ref().and_then(Value::number),
            max: limits.max.as_ref().and_then(Value::number),
            equals: limits.equals.as_ref().map(Value::json),
            verdict,
            doubt: value.doubt(),
            reason: reason.map(str::to_owned),
        })
    }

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
        let looks_equal = [self.min, self.max].into_iter().flatten().any(|limit| self.show(&limit.into()) == text);
        let symbol = self.unit.map_or("", Unit::symbol);
        self.doubt.mark(
            if looks_equal && self.verdict == Verdict::Fail { format!("{} {symbol}", self.value) } else { text }
                .trim_end(),
        )
    }

    pub fn limit_text(&self) -> String {
        let [min, max] = [self.min, self.max].map(|limit| limit.map(|limit| self.show(&limit.into())));
        match (min, max, &self.equals) {
            (_, _, Some(expected)) => format!("= {}", self.show(expected)),
            (Some(min), Some(max), _) => format!("{min} to {max}"),
            (Some(min), ..) => format!("≥ {min}"),
            (_, Some(max), _) => format!("≤ {max}"),
            _ => "–".into(),
        }
    }

    /// The distance to the nearer limit, negative outside.
    pub fn margin_text(&self) -> String {
        let margin = self.value.as_f64().and_then(|value| {
            self.min.map(|min| value - min).into_iter().chain(self.max.map(|max| max - value)).reduce(f64::min)
        });
        let unit = self.unit.map(Unit::of_difference);
        Self { unit, ..Self::default() }.show(&margin.into())
    }
}

/// One side of the limits. The limit may itself be a reading, with its own doubt.
fn side(value: &Value, limit: &Value, number: f64, is_min: bool) -> Verdict {
    let bound = limit.number().unwrap_or(f64::NAN);
    // `high` is the one that has to be the higher.
    let (within, high, low) = if is_min { (number >= bound, value, limit) } else { (number <= bound, limit, value) };
    let (high, low) = (high.doubt(), low.doubt());
    match within {
        true if high.may_be_lower() || low.may_be_higher() => Verdict::Inconclusive,
        true => Verdict::Pass,
        false if high.may_be_higher() || low.may_be_lower() => Verdict::Inconclusive,
        false => Verdict::Fail,
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        if self.min.is_some() || self.max.is_some() || self.equals.is_some() {
            write!(f, ": {} (limit {})", self.value_text(), self.limit_text())?;
        }
        self.reason.iter().try_for_each(|reason| write!(f, ": {reason}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FLOOR: Doubt = Doubt { upper_bound: true, lower_bound: false, suspect: false };
    const OVERLOAD: Doubt = Doubt { upper_bound: false, lower_bound: false, suspect: true };

    fn dbm(value: f64, doubt: Doubt) -> Value {
        Value::Quantity(Quantity::new(value, Unit::Dbm).with_doubt(doubt))
    }

    fn limits(min: Option<f64>, max: Option<f64>) -> Limits {
        let [min, max] = [min, max].map(|limit| limit.map(|limit| dbm(limit, Doubt::default())));
        Limits { min, max, equals: None }
    }

    #[test]
    fn a_reading_at_the_floor_decides_only_what_any_lower_value_would() {
        let verdict = |min, max| Check::judge("", &dbm(-80.0, FLOOR), &limits(min, max)).unwrap().verdict;
        assert_eq!(verdict(None, Some(-70.0)), Verdict::Pass);
        assert_eq!(verdict(None, Some(-90.0)), Verdict::Inconclusive);
        assert_eq!(verdict(Some(-90.0), None), Verdict::Inconclusive);
        assert_eq!(verdict(Some(-70.0), None), Verdict::Fail);
    }

    #[test]
    fn overload_decides_nothing_and_neither_does_a_limit_that_is_the_floor() {
        assert_eq!(
            Check::judge("", &dbm(0.0, OVERLOAD), &limits(None, Some(9.0))).unwrap().verdict,
            Verdict::Inconclusive
        );
        let under_the_floor = Limits { max: Some(dbm(-80.0, FLOOR)), ..Limits::default() };
        assert_eq!(
            Check::judge("", &dbm(-90.0, Doubt::default()), &under_the_floor).unwrap().verdict,
            Verdict::Inconclusive
        );
    }

    #[test]
    fn limits_are_inclusive_and_exact() {
        let judge = |value| Check::judge("", &dbm(value, Doubt::default()), &limits(Some(40.0), None)).unwrap();
        assert_eq!(judge(40.0).verdict, Verdict::Pass);
        assert_eq!((judge(39.999).verdict, judge(39.999).value_text().as_str()), (Verdict::Fail, "39.999 dBm"));
    }
}
