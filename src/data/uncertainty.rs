//! A lab's uncertainty budget, and the decision rule that it has agreed with its customer.

use serde::{Deserialize, Serialize};

use crate::units::{Ratio, Unit};

/// For about 95 % coverage.
pub const COVERAGE_FACTOR: f64 = 2.0;

/// The rules of ILAC-G8:09/2019, clauses 4.2.1 to 4.2.3.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum DecisionRule {
    #[default]
    Simple,
    GuardBand,
    FourOutcome,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Distribution {
    Normal,
    Rectangular,
    UShaped,
}

/// What a term applies to. An error of absolute level cancels in a ratio.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Measurand {
    Levels,
    Ratios,
}

fn one() -> f64 {
    1.0
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Term {
    pub name: String,
    /// The half-width, or for a normal term the uncertainty as it was stated.
    pub value: Ratio,
    pub distribution: Distribution,
    /// The coverage factor that a normal term was stated with.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub k: Option<f64>,
    #[serde(default = "one")]
    pub sensitivity: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub applies_to: Option<Measurand>,
}

impl Term {
    pub fn divisor(&self) -> f64 {
        match self.distribution {
            Distribution::Normal => self.k.unwrap_or(1.0),
            Distribution::Rectangular => 3_f64.sqrt(),
            Distribution::UShaped => 2_f64.sqrt(),
        }
    }

    /// Its standard uncertainty in the result, in dB.
    pub fn standard(&self) -> f64 {
        (self.sensitivity * self.value.0 / self.divisor()).abs()
    }

    fn problem(&self) -> Option<&'static str> {
        if !(0.0..=100.0).contains(&self.value.0) {
            Some("its value must be from 0 to 100 dB")
        } else if self.k.is_some() && self.distribution != Distribution::Normal {
            Some("only a normal term has a `k`")
        } else if self.k.is_some_and(|k| !(1.0..=10.0).contains(&k)) {
            Some("its `k` must be from 1 to 10")
        } else {
            (!(-100.0..=100.0).contains(&self.sensitivity))
                .then_some("its sensitivity must be from -100 to 100")
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Budget {
    #[serde(default)]
    pub decision_rule: DecisionRule,
    /// As a multiple of the expanded uncertainty.
    #[serde(default = "one")]
    pub guard_band: f64,
    pub terms: Vec<Term>,
}

impl Budget {
    /// In dB, with the terms taken as uncorrelated. `None` if no term applies to this unit.
    pub fn combined(&self, unit: Unit) -> Option<f64> {
        let measurand = match unit {
            Unit::Dbm => Measurand::Levels,
            Unit::Db => Measurand::Ratios,
            _ => return None,
        };
        let terms = self
            .terms
            .iter()
            .filter(|term| term.applies_to.is_none_or(|only| only == measurand));
        terms.map(Term::standard).reduce(f64::hypot)
    }

    pub fn expanded(&self, unit: Unit) -> Option<f64> {
        self.combined(unit)
            .map(|combined| COVERAGE_FACTOR * combined)
    }

    pub fn check(&self) -> Result<(), String> {
        if self.terms.is_empty() {
            return Err("an uncertainty budget needs at least one term".into());
        }
        if !(0.0..=10.0).contains(&self.guard_band) {
            return Err(
                "`guard_band` is a multiple of the expanded uncertainty, from 0 to 10".into(),
            );
        }
        self.terms
            .iter()
            .find_map(|term| Some(format!("{}: {}", term.name, term.problem()?)))
            .map_or(Ok(()), Err)
    }
}
