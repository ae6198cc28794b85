//! Arithmetic on quantities, which carries a reading's doubt along with its value.

use std::{cmp::Ordering, fmt};

use serde::{Deserialize, Serialize};

use super::{Unit, is_real};

/// How the truth may differ from a value, beyond ordinary measurement uncertainty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Doubt {
    /// The truth may be any amount lower, as with a reading at the noise floor.
    pub upper_bound: bool,
    /// The truth may be any amount higher, as with a carrier minus such a reading.
    pub lower_bound: bool,
    /// The instrument was overloaded, so the truth may be anywhere.
    pub suspect: bool,
}

impl Doubt {
    pub fn is_none(&self) -> bool {
        *self == Self::default()
    }

    pub fn may_be_lower(self) -> bool {
        self.upper_bound || self.suspect
    }

    pub fn may_be_higher(self) -> bool {
        self.lower_bound || self.suspect
    }

    pub fn and(self, other: Self) -> Self {
        Self {
            upper_bound: self.upper_bound || other.upper_bound,
            lower_bound: self.lower_bound || other.lower_bound,
            suspect: self.suspect || other.suspect,
        }
    }

    fn negated(self) -> Self {
        Self {
            upper_bound: self.lower_bound,
            lower_bound: self.upper_bound,
            ..self
        }
    }

    /// Marks a printed value: `≤ -92 dBm`, `3 dBm (overload)`.
    pub fn mark(self, value: &str) -> String {
        match (self.suspect, self.upper_bound, self.lower_bound) {
            (true, ..) => format!("{value} (overload)"),
            (_, true, true) => format!("{value} (uncertain)"),
            (_, true, false) => format!("≤ {value}"),
            (_, false, true) => format!("≥ {value}"),
            (_, false, false) => value.to_owned(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum UnitError {
    #[error("two levels cannot be added")]
    LevelPlusLevel,
    #[error("a level cannot be multiplied or divided")]
    ScaledLevel,
    #[error("cannot {verb} a {} and a {}", left.noun(), right.noun())]
    Mismatch {
        verb: &'static str,
        left: Unit,
        right: Unit,
    },
    #[error("cannot compare {0}, which is not a number")]
    NotANumber(Quantity),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Quantity {
    #[serde(deserialize_with = "null_as_nan")]
    pub value: f64,
    pub unit: Unit,
    #[serde(default, skip_serializing_if = "Doubt::is_none")]
    pub doubt: Doubt,
    /// The truth may be this far to either side, as with a frequency taken from a trace's points.
    #[serde(skip)]
    pub resolution: f64,
}

fn null_as_nan<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
}

impl Quantity {
    /// SCPI's markers become NaN here, so that no arithmetic can make a number of them again.
    pub fn new(value: f64, unit: Unit) -> Self {
        let value = if value.is_finite() && !is_real(value) {
            f64::NAN
        } else {
            value
        };
        Self {
            value,
            unit,
            doubt: Doubt::default(),
            resolution: 0.0,
        }
    }

    pub fn with_doubt(self, doubt: Doubt) -> Self {
        Self { doubt, ..self }
    }

    pub fn plus(self, other: Self) -> Result<Self, UnitError> {
        let unit = match (self.unit, other.unit) {
            (Unit::Dbm, Unit::Dbm) => return Err(UnitError::LevelPlusLevel),
            (Unit::Dbm, Unit::Db) | (Unit::Db, Unit::Dbm) => Unit::Dbm,
            (left, right) if left == right => left,
            (left, right) => {
                return Err(UnitError::Mismatch {
                    verb: "add",
                    left,
                    right,
                });
            }
        };
        let resolution = self.resolution + other.resolution;
        Ok(Self {
            value: self.value + other.value,
            unit,
            doubt: self.doubt.and(other.doubt),
            resolution,
        })
    }

    pub fn minus(self, other: Self) -> Result<Self, UnitError> {
        let unit = match (self.unit, other.unit) {
            (Unit::Dbm, Unit::Dbm) => Unit::Db,
            (Unit::Dbm, Unit::Db) => Unit::Dbm,
            (left, right) if left == right => left,
            (left, right) => {
                return Err(UnitError::Mismatch {
                    verb: "subtract",
                    left,
                    right,
                });
            }
        };
        let resolution = self.resolution + other.resolution;
        Ok(Self {
            value: self.value - other.value,
            unit,
            doubt: self.doubt.and(other.doubt.negated()),
            resolution,
        })
    }

    /// Of a level, the figure is negated: `-(30.dBm)` and `(-30).dBm` must agree.
    pub fn negated(self) -> Self {
        Self {
            value: -self.value,
            doubt: self.doubt.negated(),
            ..self
        }
    }

    pub fn times(self, factor: f64) -> Result<Self, UnitError> {
        self.scaled(self.value * factor, factor)
    }

    pub fn over(self, divisor: f64) -> Result<Self, UnitError> {
        self.scaled(self.value / divisor, divisor.recip())
    }

    fn scaled(self, value: f64, factor: f64) -> Result<Self, UnitError> {
        if self.unit == Unit::Dbm {
            return Err(UnitError::ScaledLevel);
        }
        let doubt = if factor < 0.0 {
            self.doubt.negated()
        } else {
            self.doubt
        };
        let resolution = if self.resolution > 0.0 {
            self.resolution * factor.abs()
        } else {
            0.0
        };
        Ok(Self {
            value,
            doubt,
            resolution,
            ..self
        })
    }

    pub fn abs(self) -> Self {
        let mut size = if self.value < 0.0 {
            self.negated()
        } else {
            self
        };
        // A value that may be any amount lower may also be any amount beyond zero.
        size.doubt.lower_bound |= size.doubt.upper_bound;
        size
    }

    pub fn compare(self, other: Self) -> Result<Ordering, UnitError> {
        if self.unit != other.unit {
            return Err(UnitError::Mismatch {
                verb: "compare",
                left: self.unit,
                right: other.unit,
            });
        }
        self.value
            .partial_cmp(&other.value)
            .ok_or(UnitError::NotANumber(if self.value.is_nan() {
                self
            } else {
                other
            }))
    }

    /// Whether the true values might be ordered otherwise than the readings are.
    pub fn order_is_doubtful(self, other: Self) -> bool {
        let (low, high) = if self.value <= other.value {
            (self, other)
        } else {
            (other, self)
        };
        let tie = self.value == other.value && !self.doubt.and(other.doubt).is_none();
        let is_unresolved = self.value != other.value
            && high.value - low.value < self.resolution + other.resolution;
        low.doubt.may_be_higher() || high.doubt.may_be_lower() || tie || is_unresolved
    }

    /// Whether its plain number would mislead: it is doubtful, or not much larger than its resolution.
    pub fn is_more_than_a_number(self) -> bool {
        !self.doubt.is_none() || self.resolution > 0.1 * self.value.abs()
    }

    /// The greater one. NaN wins, so that a missing reading is not lost from a worst case.
    pub fn max(self, other: Self) -> Result<Self, UnitError> {
        let self_wins = match self.compare(other) {
            Err(UnitError::NotANumber(missing)) => return Ok(missing),
            order => order?.is_ge(),
        };
        let (winner, loser) = if self_wins {
            (self, other)
        } else {
            (other, self)
        };
        let doubt = winner.doubt.and(Doubt {
            upper_bound: false,
            ..loser.doubt
        });
        Ok(Self {
            doubt,
            resolution: winner.resolution.max(loser.resolution),
            ..winner
        })
    }

    pub fn min(self, other: Self) -> Result<Self, UnitError> {
        Ok(self.negated().max(other.negated())?.negated())
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.doubt.mark(&self.unit.format(self.value)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dbm(value: f64) -> Quantity {
        Quantity::new(value, Unit::Dbm)
    }

    fn floor(value: f64) -> Quantity {
        dbm(value).with_doubt(Doubt {
            upper_bound: true,
            ..Doubt::default()
        })
    }

    #[test]
    fn a_carrier_minus_the_floor_is_a_lower_bound() {
        assert_eq!(
            dbm(17.0).minus(floor(-80.0)).unwrap().to_string(),
            "≥ 97 dB"
        );
        assert_eq!(
            floor(-79.0).minus(floor(-80.0)).unwrap().to_string(),
            "1 dB (uncertain)"
        );
    }

    #[test]
    fn the_worst_case_keeps_only_the_doubt_that_could_change_it() {
        assert_eq!(dbm(-50.0).max(floor(-80.0)).unwrap(), dbm(-50.0));
        assert_eq!(dbm(-90.0).max(floor(-80.0)).unwrap(), floor(-80.0));
        assert_eq!(dbm(-90.0).min(floor(-80.0)).unwrap(), floor(-90.0));
        assert!(dbm(-50.0).max(dbm(f64::NAN)).unwrap().value.is_nan());
    }

    #[test]
    fn two_scpi_markers_do_not_cancel_to_zero() {
        assert!(dbm(9.9e37).minus(dbm(9.9e37)).unwrap().value.is_nan());
    }

    #[test]
    fn the_floor_is_surely_below_only_what_lies_above_it() {
        assert!(!floor(-80.0).order_is_doubtful(dbm(-60.0)));
        assert!(floor(-80.0).order_is_doubtful(dbm(-90.0)));
    }
}
