//! Conversions between a script's values and Rust's, with errors that say what to write.

use std::sync::Arc;

use rhai::{Array, Dynamic, Map};
use serde_json::Value as Json;

use super::errors::{Outcome, fail, refuse};
use crate::{
    data::{Component, Recognition, Trace},
    diagnostic::Diagnostic,
    units::{Quantity, Unit, is_real, trimmed},
};

/// A value nested deeper than this holds itself, or might as well.
const MAX_DEPTH: usize = 32;

/// An integer serves wherever a float does.
pub fn as_number(value: &Dynamic) -> Option<f64> {
    value
        .as_float()
        .ok()
        .or_else(|| value.as_int().ok().map(|number| number as f64))
}

pub fn as_quantity(value: &Dynamic) -> Option<Quantity> {
    value.read_lock::<Quantity>().map(|quantity| *quantity)
}

pub fn cast<T: Clone + Send + Sync + 'static>(value: &Dynamic) -> Option<T> {
    value.read_lock::<T>().map(|value| value.clone())
}

pub fn dynamic(value: f64, unit: Unit) -> Dynamic {
    Dynamic::from(Quantity::new(value, unit))
}

/// `()` for what is not there.
pub fn optional(value: Option<f64>, unit: Unit) -> Dynamic {
    value.map_or(Dynamic::UNIT, |value| dynamic(value, unit))
}

pub fn array(values: &[f64], unit: Unit) -> Array {
    values.iter().map(|&value| dynamic(value, unit)).collect()
}

/// For messages: `a frequency (2 GHz)`, `the plain number 5`.
pub fn describe(value: &Dynamic) -> String {
    match (as_quantity(value), as_number(value)) {
        (Some(quantity), _) => format!("a {} ({quantity})", quantity.unit.noun()),
        (_, Some(number)) => format!("the plain number {number}"),
        _ if value.is_unit() => "nothing, `()`".into(),
        _ if value.is_string() => format!("the text \"{value}\""),
        _ if value.is_bool() => format!("`{value}`"),
        _ if value.is_array() => "an array".into(),
        _ if value.is_map() => "a map".into(),
        _ => "a value of another type".into(),
    }
}

/// How a bare number would be written with `unit`: `5.dBm`, `2.GHz`.
pub fn with_unit(number: f64, unit: Unit) -> String {
    let (scale, symbol) = if unit == Unit::Hz {
        unit.scale(number)
    } else {
        (1.0, unit.symbol())
    };
    format!("`{}.{symbol}`", trimmed(number / scale, 9))
}

/// The value of a quantity that has to be in `unit`. `what` names it in the error.
pub fn quantity(value: &Dynamic, unit: Unit, what: &str) -> Outcome<f64> {
    if let Some(quantity) = as_quantity(value).filter(|quantity| quantity.unit == unit) {
        return if is_real(quantity.value) {
            Ok(quantity.value)
        } else {
            refuse(format!(
                "{what} is {quantity}, which is not a finite number"
            ))
        };
    }
    let error = Diagnostic::new(format!(
        "{what} must be a {}, not {}",
        unit.noun(),
        describe(value)
    ));
    Err(fail(match as_number(value) {
        Some(number) => error.help(format!("give it a unit, as in {}", with_unit(number, unit))),
        None => error.help(format!(
            "write a {} like {}",
            unit.noun(),
            with_unit(if unit == Unit::Hz { 2e9 } else { 3.0 }, unit)
        )),
    }))
}

pub fn quantities(value: &Dynamic, unit: Unit, what: &str) -> Outcome<Vec<f64>> {
    list(value, what)?
        .iter()
        .map(|item| quantity(item, unit, &format!("each of {what}")))
        .collect()
}

pub fn list(value: &Dynamic, what: &str) -> Outcome<Array> {
    cast::<Array>(value).map_or_else(
        || refuse(format!("{what} must be an array, not {}", describe(value))),
        Ok,
    )
}

pub fn number(value: &Dynamic, what: &str) -> Outcome<f64> {
    as_number(value).map_or_else(
        || {
            refuse(format!(
                "{what} must be a plain number, not {}",
                describe(value)
            ))
        },
        Ok,
    )
}

pub fn count(value: &Dynamic, what: &str) -> Outcome<u32> {
    match as_number(value) {
        Some(number) if number.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(&number) => {
            Ok(number as u32)
        }
        Some(number) if number > f64::from(u32::MAX) => {
            refuse(format!("{what} is too large: {}", describe(value)))
        }
        _ => refuse(format!(
            "{what} must be a whole number and not negative, not {}",
            describe(value)
        )),
    }
}

pub fn string(value: &Dynamic, what: &str) -> Outcome<String> {
    value
        .clone()
        .into_string()
        .or_else(|_| refuse(format!("{what} must be text, not {}", describe(value))))
}

pub fn truth(value: &Dynamic, what: &str) -> Outcome<bool> {
    value.as_bool().or_else(|_| {
        refuse(format!(
            "{what} must be true or false, not {}",
            describe(value)
        ))
    })
}

/// One of a fixed set of words, as the type that has them for its variants.
pub fn word<T: serde::de::DeserializeOwned>(value: &Dynamic, what: &str) -> Outcome<T> {
    serde_json::from_value(string(value, what)?.into())
        .or_else(|error| refuse(format!("{what}: {error}")))
}

/// The opposite of [`word`].
pub fn from_word(value: impl serde::Serialize) -> Dynamic {
    serde_json::to_value(value)
        .unwrap_or_default()
        .as_str()
        .unwrap_or_default()
        .into()
}

/// A number with or without a unit.
pub fn measure(value: &Dynamic, what: &str) -> Outcome<(f64, Option<Unit>)> {
    as_quantity(value).map_or_else(
        || number(value, what).map(|number| (number, None)),
        |quantity| Ok((quantity.value, Some(quantity.unit))),
    )
}

/// An array of numbers or of quantities in one unit, which `unit` then holds. `()` is a gap.
pub fn column(items: &Array, unit: &mut Option<Option<Unit>>, what: &str) -> Outcome<Vec<f64>> {
    let value = |item: &Dynamic| match item.is_unit() {
        true => Ok(f64::NAN),
        false => match measure(item, &format!("each of {what}"))? {
            (value, its_unit) if *unit.get_or_insert(its_unit) == its_unit => Ok(value),
            _ => refuse(format!(
                "{what} must all have the same unit, but one is {}",
                describe(item)
            )),
        },
    };
    items.iter().map(value).collect()
}

/// A map of named arguments, in which an unknown key is an error and `()` stands for the default.
pub struct Options(Map);

impl Options {
    pub fn new(map: Map, function: &str, known: &[&str]) -> Outcome<Self> {
        match map.keys().find(|key| !known.contains(&key.as_str())) {
            Some(key) => Err(fail(
                Diagnostic::new(format!("`{function}` has no key `{key}`"))
                    .suggest(key, "keys", known),
            )),
            None => Ok(Self(map)),
        }
    }

    pub fn get(&self, key: &str) -> Option<&Dynamic> {
        self.0.get(key).filter(|value| !value.is_unit())
    }

    pub fn read<T>(
        &self,
        key: &str,
        convert: impl FnOnce(&Dynamic, &str) -> Outcome<T>,
    ) -> Outcome<Option<T>> {
        self.get(key)
            .map(|value| convert(value, &format!("`{key}`")))
            .transpose()
    }

    pub fn quantity(&self, key: &str, unit: Unit) -> Outcome<Option<f64>> {
        self.read(key, |value, what| quantity(value, unit, what))
    }

    pub fn text(&self, key: &str, default: &str) -> Outcome<String> {
        Ok(self
            .read(key, string)?
            .unwrap_or_else(|| default.to_owned()))
    }
}

/// A simple value as a person reads it, or `None` for one with structure.
pub fn text(value: &Dynamic) -> Option<String> {
    let simple = |value: &Dynamic| match (
        as_quantity(value),
        value.as_float(),
        cast::<Component>(value),
    ) {
        (Some(quantity), ..) => Some(quantity.to_string()),
        (_, Ok(number), _) if number == 0.0 || (1e-2..1e9).contains(&number.abs()) => {
            Some(trimmed(number, 3))
        }
        (_, Ok(number), _) => Some(format!("{number:.2e}").replace(".00e", "e")),
        (.., Some(component)) => Some(component.formula()),
        _ if value.is_unit() => Some("–".into()),
        _ => (value.is_int() || value.is_bool() || value.is_string() || value.is_char())
            .then(|| value.to_string()),
    };
    match value.read_lock::<Array>() {
        Some(items) if items.is_empty() => Some("–".into()),
        Some(items) if items.len() <= 12 => Some(
            items
                .iter()
                .map(simple)
                .collect::<Option<Vec<_>>>()?
                .join(", "),
        ),
        _ => simple(value),
    }
}

/// Quantities become plain numbers in Hz, dBm, dB or s, and what is not finite becomes null.
pub fn json(value: &Dynamic) -> Outcome<Json> {
    json_within(value, MAX_DEPTH)
}

fn json_within(value: &Dynamic, depth: usize) -> Outcome<Json> {
    fn stored<T: serde::Serialize + Clone + Send + Sync + 'static>(
        value: &Dynamic,
    ) -> Option<Json> {
        // By way of text, since that keeps a 32-bit level from growing stray digits.
        serde_json::from_slice(&serde_json::to_vec(&*value.read_lock::<T>()?).ok()?).ok()
    }
    let Some(depth) = depth.checked_sub(1) else {
        return refuse(format!("the value is nested more than {MAX_DEPTH} deep"));
    };
    if let Some(items) = value.read_lock::<Array>() {
        return items.iter().map(|item| json_within(item, depth)).collect();
    }
    if let Some(map) = value.read_lock::<Map>() {
        return map
            .iter()
            .map(|(key, item)| Ok((key.to_string(), json_within(item, depth)?)))
            .collect();
    }
    let number = as_quantity(value)
        .map(|quantity| quantity.value)
        .or_else(|| value.as_float().ok());
    let simple = number.map(|number| Some(number).filter(|&number| is_real(number)).into());
    let simple = simple
        .or_else(|| value.as_int().ok().map(Json::from))
        .or_else(|| value.as_bool().ok().map(Json::from));
    let simple = simple
        .or_else(|| (value.is_string() || value.is_char()).then(|| value.to_string().into()))
        .or(value.is_unit().then_some(Json::Null));
    let converted = [
        stored::<Arc<Recognition>>,
        stored::<Component>,
        stored::<Arc<Trace>>,
    ];
    let converted = simple.or_else(|| converted.iter().find_map(|convert| convert(value)));
    converted.ok_or_else(|| {
        fail(
            Diagnostic::new("this value cannot be written as JSON")
                .help("for a diagram, use `save`"),
        )
    })
}
