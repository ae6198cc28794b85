//! Judging a value against limits. A pass is earned: whatever could have failed does not pass.

mod text;

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::Verdict;
use crate::{
    data::uncertainty::DecisionRule,
    units::{Doubt, Quantity, Unit, is_real},
};

const ONLY_A_BOUND: &str = "the value is only a bound, as at the noise floor or where a model does not hold, and the truth may be on either side of the limit";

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

    pub fn unit(&self) -> Option<Unit> {
        if let Self::Quantity(quantity) = self {
            Some(quantity.unit)
        } else {
            None
        }
    }

    fn doubt(&self) -> Doubt {
        if let Self::Quantity(quantity) = self {
            quantity.doubt
        } else {
            Doubt::default()
        }
    }

    fn resolution(&self) -> f64 {
        if let Self::Quantity(quantity) = self {
            quantity.resolution
        } else {
            0.0
        }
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
    pub decision: Decision,
    pub source: LimitSource,
}

/// How the uncertainty of a value enters its verdict.
#[derive(Clone, Copy, Debug, Default)]
pub struct Decision {
    pub rule: DecisionRule,
    /// Expanded, in the unit of the value's differences.
    pub uncertainty: Option<f64>,
    /// The guard band over the uncertainty.
    pub factor: f64,
}

/// Where a limit comes from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LimitSource {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clause: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status: Option<Status>,
}

/// How far a limit is known to be its clause's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Confirmed,
    SecondHand,
    Unconfirmed,
    User,
}

impl Status {
    pub fn meaning(self) -> &'static str {
        match self {
            Self::Confirmed => "confirmed in the standard's text",
            Self::SecondHand => "second-hand: from an account of the standard, not from its text",
            Self::Unconfirmed => "unconfirmed: check it against the standard",
            Self::User => "set by the user, not taken from a standard",
        }
    }
}

/// The two middle outcomes of the four-outcome rule, whose verdict is inconclusive.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Conditional {
    Pass,
    Fail,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum LimitError {
    #[error("the check has no limit")]
    Empty,
    #[error("the value is a {value}, but its limit `{key}` is a {limit}")]
    Mismatch {
        key: &'static str,
        value: &'static str,
        limit: &'static str,
        unit: Option<Unit>,
    },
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
    /// Expanded, with k = 2.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uncertainty: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guard_band: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditional: Option<Conditional>,
    /// Where the margin to a limit line is worst.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequency_hz: Option<f64>,
    #[serde(flatten)]
    pub source: LimitSource,
}

impl Limits {
    fn given(&self) -> impl Iterator<Item = (&'static str, &Value)> {
        [
            ("min", &self.min),
            ("max", &self.max),
            ("equals", &self.equals),
        ]
        .into_iter()
        .filter_map(|(key, limit)| Some((key, limit.as_ref()?)))
    }

    fn check_against(&self, value: &Value) -> Result<(), LimitError> {
        for (key, limit) in self.given() {
            if *value != Value::Missing && value.noun() != limit.noun() {
                return Err(LimitError::Mismatch {
                    key,
                    value: value.noun(),
                    limit: limit.noun(),
                    unit: value.unit(),
                });
            }
            if limit
                .number()
                .map_or(key != "equals" || *limit == Value::Missing, |number| {
                    !is_real(number)
                })
            {
                return Err(LimitError::NotFinite(key));
            }
        }
        match (
            self.min.as_ref().and_then(Value::number),
            self.max.as_ref().and_then(Value::number),
        ) {
            (Some(min), Some(max)) if min > max => Err(LimitError::Crossed),
            _ => self.given().next().map(drop).ok_or(LimitError::Empty),
        }
    }

    /// With `min` and `max` moved inwards by `guard`.
    fn verdict(&self, value: &Value, guard: f64) -> Verdict {
        let sides = [
            (&self.min, true, guard),
            (&self.max, false, -guard),
            (&self.equals, true, 0.0),
            (&self.equals, false, 0.0),
        ];
        let verdicts = sides
            .into_iter()
            .filter_map(|(limit, is_min, shift)| Some(side(value, limit.as_ref()?, shift, is_min)));
        verdicts.max().unwrap_or(Verdict::Error)
    }

    fn guard_band(&self) -> Option<f64> {
        let Decision {
            rule,
            uncertainty,
            factor,
        } = self.decision;
        uncertainty
            .map(|uncertainty| factor * uncertainty)
            .filter(|&band| band > 0.0 && rule != DecisionRule::Simple)
    }

    /// Of a finite number.
    fn decide(&self, value: &Value) -> (Verdict, Option<Conditional>, Option<&'static str>) {
        let guard = self.guard_band().unwrap_or(0.0);
        let [inner, plain, outer] = [guard, 0.0, -guard].map(|guard| self.verdict(value, guard));
        let has_four = self.decision.rule == DecisionRule::FourOutcome;
        let overload = self
            .given()
            .map(|(_, limit)| limit)
            .chain([value])
            .any(|value| value.doubt().suspect);
        let undecided = |conditional, reason| (Verdict::Inconclusive, conditional, Some(reason));
        let is_unresolved = |(limit, shift): (&Option<Value>, f64)| {
            let distance = |limit: &Value| Some((value.number()? - limit.number()? - shift).abs());
            limit.iter().any(|limit| {
                distance(limit).is_some_and(|near| near < value.resolution() + limit.resolution())
            })
        };
        match (inner, plain, outer) {
            _ if [(&self.min, guard), (&self.max, -guard)]
                .into_iter()
                .any(is_unresolved) =>
            {
                undecided(
                    None,
                    "the trace's points are too far apart to tell: narrow its span, or the RBW of a reading",
                )
            }
            (Verdict::Pass, ..) => (Verdict::Pass, None, None),
            (.., Verdict::Fail) => (Verdict::Fail, None, None),
            (Verdict::Fail, Verdict::Pass, _) if has_four => undecided(
                Some(Conditional::Pass),
                "within the limit, but by less than the guard band",
            ),
            (_, Verdict::Fail, Verdict::Pass) if has_four => undecided(
                Some(Conditional::Fail),
                "outside the limit, but by less than the guard band",
            ),
            (Verdict::Fail, Verdict::Fail, _) if !has_four => (Verdict::Fail, None, None),
            (Verdict::Fail, ..) if !has_four => (
                Verdict::Fail,
                None,
                Some("it does not clear the limit by the guard band"),
            ),
            _ if overload => undecided(None, "the analyzer was overloaded"),
            _ => undecided(None, ONLY_A_BOUND),
        }
    }
}

impl Check {
    /// A check that was not judged against limits.
    pub fn declared(name: &str, verdict: Verdict, reason: &str) -> Self {
        Self {
            name: name.to_owned(),
            verdict,
            reason: Some(reason.to_owned()),
            ..Self::default()
        }
    }

    /// Whether it is inconclusive because its value is a bound.
    pub fn is_undecided_bound(&self) -> bool {
        self.reason.as_deref() == Some(ONLY_A_BOUND)
    }

    /// Takes back a pass, or says why a check that was inconclusive anyway is so.
    pub fn make_inconclusive(&mut self, reason: impl Into<String>) {
        self.verdict = Verdict::Inconclusive;
        self.conditional = None;
        self.reason = Some(reason.into());
    }

    pub fn add_reason(&mut self, reason: &str) {
        self.reason = Some(
            self.reason
                .take()
                .map_or(reason.to_owned(), |first| format!("{first}; {reason}")),
        );
    }

    pub fn judge(name: &str, value: &Value, limits: &Limits) -> Result<Self, LimitError> {
        limits.check_against(value)?;
        let (verdict, conditional, reason) = match (value, value.number()) {
            (Value::Missing, _) => (Verdict::Fail, None, Some("there is no value")),
            (_, Some(number)) if !is_real(number) => (
                Verdict::Fail,
                None,
                Some("the value is not a finite number"),
            ),
            (_, Some(_)) => limits.decide(value),
            (_, None) => (
                if limits.equals.as_ref() == Some(value) {
                    Verdict::Pass
                } else {
                    Verdict::Fail
                },
                None,
                None,
            ),
        };
        Ok(Self {
            name: name.to_owned(),
            value: value.json(),
            unit: value
                .unit()
                .or_else(|| limits.given().find_map(|(_, limit)| limit.unit())),
            min: limits.min.as_ref().and_then(Value::number),
            max: limits.max.as_ref().and_then(Value::number),
            equals: limits.equals.as_ref().map(Value::json),
            verdict,
            doubt: value.doubt(),
            reason: reason.map(str::to_owned),
            uncertainty: limits
                .decision
                .uncertainty
                .filter(|&uncertainty| uncertainty > 0.0),
            guard_band: limits.guard_band(),
            conditional,
            frequency_hz: None,
            source: limits.source.clone(),
        })
    }
}

/// One side of the limits. The limit may itself be a reading, with its own doubt.
fn side(value: &Value, limit: &Value, shift: f64, is_min: bool) -> Verdict {
    let (number, bound) = (
        value.number().unwrap_or(f64::NAN),
        limit.number().unwrap_or(f64::NAN) + shift,
    );
    // `high` is the one that has to be the higher.
    let (within, high, low) = if is_min {
        (number >= bound, value, limit)
    } else {
        (number <= bound, limit, value)
    };
    let (high, low) = (high.doubt(), low.doubt());
    match within {
        true if high.may_be_lower() || low.may_be_higher() => Verdict::Inconclusive,
        true => Verdict::Pass,
        false if high.may_be_higher() || low.may_be_lower() => Verdict::Inconclusive,
        false => Verdict::Fail,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FLOOR: Doubt = Doubt {
        upper_bound: true,
        lower_bound: false,
        suspect: false,
    };
    const OVERLOAD: Doubt = Doubt {
        upper_bound: false,
        lower_bound: false,
        suspect: true,
    };

    fn dbm(value: f64, doubt: Doubt) -> Value {
        Value::Quantity(Quantity::new(value, Unit::Dbm).with_doubt(doubt))
    }

    fn limits(min: Option<f64>, max: Option<f64>) -> Limits {
        let [min, max] = [min, max].map(|limit| limit.map(|limit| dbm(limit, Doubt::default())));
        Limits {
            min,
            max,
            ..Limits::default()
        }
    }

    #[test]
    fn a_reading_at_the_floor_decides_only_what_any_lower_value_would() {
        let verdict = |min, max| {
            Check::judge("", &dbm(-80.0, FLOOR), &limits(min, max))
                .unwrap()
                .verdict
        };
        assert_eq!(verdict(None, Some(-70.0)), Verdict::Pass);
        assert_eq!(verdict(None, Some(-90.0)), Verdict::Inconclusive);
        assert_eq!(verdict(Some(-90.0), None), Verdict::Inconclusive);
        assert_eq!(verdict(Some(-70.0), None), Verdict::Fail);
    }

    #[test]
    fn overload_decides_nothing_and_neither_does_a_limit_that_is_the_floor() {
        assert_eq!(
            Check::judge("", &dbm(0.0, OVERLOAD), &limits(None, Some(9.0)))
                .unwrap()
                .verdict,
            Verdict::Inconclusive
        );
        let under_the_floor = Limits {
            max: Some(dbm(-80.0, FLOOR)),
            ..Limits::default()
        };
        assert_eq!(
            Check::judge("", &dbm(-90.0, Doubt::default()), &under_the_floor)
                .unwrap()
                .verdict,
            Verdict::Inconclusive
        );
    }

    #[test]
    fn with_a_guard_band_a_bound_decides_only_what_every_value_beyond_it_would() {
        let outcome = |rule, value| {
            let decision = Decision {
                rule,
                uncertainty: Some(3.0),
                factor: 1.0,
            };
            Check::judge(
                "",
                &dbm(value, FLOOR),
                &Limits {
                    decision,
                    ..limits(None, Some(-70.0))
                },
            )
            .unwrap()
            .outcome()
        };
        for rule in [DecisionRule::GuardBand, DecisionRule::FourOutcome] {
            assert_eq!(
                [-74.0, -71.0, -69.0, -60.0].map(|value| outcome(rule, value)),
                ["pass", "inconclusive", "inconclusive", "inconclusive"]
            );
        }
    }

    #[test]
    fn limits_are_inclusive_and_exact() {
        let judge = |value| {
            Check::judge("", &dbm(value, Doubt::default()), &limits(Some(40.0), None)).unwrap()
        };
        assert_eq!(judge(40.0).verdict, Verdict::Pass);
        assert_eq!(
            (judge(39.999).verdict, judge(39.999).value_text().as_str()),
            (Verdict::Fail, "39.999 dBm")
        );
    }
}
