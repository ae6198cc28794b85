//! Parameters: a default from the script, or a value from `--set` read as the default's type.

use std::cmp::Ordering;

use rhai::{Array, Dynamic};

use super::{
    errors::{Outcome, fail, refuse},
    host::Host,
    values::{self, Options},
};
use crate::{
    diagnostic::Diagnostic,
    run::{Event, Param},
    units::{self, Quantity, Unit, list},
};

pub const OPTIONS: [&str; 4] = ["min", "max", "choices", "unit"];

/// A bare frequency this many times under the default was meant in MHz or GHz.
const FAR_UNDER_DEFAULT: f64 = 1e5;

/// Why a parameter cannot have a value.
#[derive(Debug, thiserror::Error)]
enum BadValue {
    #[error(transparent)]
    Quantity(#[from] units::ParseError),
    #[error(transparent)]
    List(#[from] list::ListError),
    #[error("it must be {wanted}, not {found}")]
    WrongType { wanted: String, found: String },
    #[error(
        "without a unit this is {text} Hz, which is far from the usual {usual}: add the unit, as in `{text}{symbol}` or `{text}Hz`"
    )]
    BareFrequency {
        text: String,
        usual: Quantity,
        symbol: &'static str,
    },
    #[error("`{0}` is not a whole number")]
    NotWhole(String),
    #[error("`{0}` is not a number")]
    NotANumber(String),
    #[error("`{0}` is neither true nor false")]
    NotTrueOrFalse(String),
    #[error("its `{key}` is {limit}, but its value is {value}")]
    UnlikeItsLimit {
        key: &'static str,
        limit: String,
        value: String,
    },
    #[error("it must be at least {0}")]
    TooLow(String),
    #[error("it must be at most {0}")]
    TooHigh(String),
    #[error("it must be one of: {}", .0.join(", "))]
    NotAChoice(Vec<String>),
}

pub fn declare(
    host: &Host,
    name: &str,
    default: &Dynamic,
    help: &str,
    options: &Options,
) -> Outcome<Dynamic> {
    if let Some((value, _)) = host.state().scope.params.get(name) {
        return Ok(value.clone());
    }
    let unit: Option<Unit> = options.read("unit", values::word)?;
    let given = host
        .state()
        .scope
        .given
        .as_ref()
        .map(|given| given.get(name).filter(|value| !value.is_unit()).cloned());
    let typed = host.set.get(name).filter(|_| given.is_none());
    let given = given.flatten();
    let value = match (typed, &given) {
        (Some(text), _) => parse(text, default, unit),
        (_, Some(value)) => convert(value, default, unit),
        _ => Ok(default.clone()),
    };
    let value = match (value.and_then(|value| within(value, options)), typed) {
        (Ok(value), _) => value,
        (Err(problem), None) if given.is_some() => {
            let error =
                Diagnostic::new(format!("the value given for `{name}` is wrong: {problem}"));
            return Err(fail(error.note(format!("{name}: {help}"))));
        }
        (Err(problem), None) => {
            return refuse(format!("the default of `{name}` is wrong: {problem}"));
        }
        (Err(problem), Some(text)) => {
            let error = Diagnostic::new(format!("--set {name}={text}: {problem}"))
                .note(format!("{name}: {help}"));
            host.state().fatal = Some(error);
            // A script that caught an error here would run on without the value that the user asked for.
            return Err(host.halt());
        }
    };
    let text = values::text(&value).unwrap_or_else(|| "(a list)".into());
    let mut param = Param {
        name: name.to_owned(),
        value: values::json(&value)?,
        text,
        help: help.to_owned(),
        overridden: typed.is_some() || given.is_some(),
        ..Param::default()
    };
    if host.is_preview() {
        let first = values::cast::<Array>(default).and_then(|items| items.into_iter().next());
        param.unit = values::as_quantity(first.as_ref().unwrap_or(default))
            .map(|usual| usual.unit)
            .or(unit);
        let choices = options
            .get("choices")
            .and_then(values::cast::<Array>)
            .filter(|_| !default.is_array());
        param.choices = choices.iter().flatten().filter_map(values::text).collect();
    }
    host.state()
        .scope
        .params
        .insert(name.to_owned(), (value.clone(), param.clone()));
    if !host.is_preview() {
        let is_decimal = |first: &Dynamic| {
            first.is_float()
                || values::as_quantity(first).is_some_and(|first| first.unit == Unit::Db)
        };
        let is_of_decimals = values::cast::<Array>(&value)
            .is_some_and(|items| items.first().is_some_and(is_decimal));
        if let Some(text) = typed.filter(|text| is_of_decimals && list::could_be_one_number(text)) {
            tracing::warn!("{name}={text} is taken as two values: for one, write a decimal point");
        }
        host.log(Event::Param(param))?;
    }
    Ok(value)
}

/// A caller's value, which has to be of the default's type. A text is read as with `--set`.
fn convert(value: &Dynamic, like: &Dynamic, unit: Option<Unit>) -> Result<Dynamic, BadValue> {
    if value.is_string() {
        return parse(&value.to_string(), like, unit);
    }
    if let Some(items) = values::cast::<Array>(like) {
        let like = items.first().cloned().unwrap_or_default();
        let given = values::cast::<Array>(value).unwrap_or_else(|| vec![value.clone()]);
        return given
            .iter()
            .map(|item| convert(item, &like, unit))
            .collect::<Result<Array, _>>()
            .map(Dynamic::from);
    }
    let wrong = |wanted: &str| {
        Err(BadValue::WrongType {
            wanted: wanted.into(),
            found: values::describe(value),
        })
    };
    match (
        values::as_quantity(like)
            .map(|quantity| quantity.unit)
            .or(unit),
        values::as_number(value),
    ) {
        (Some(unit), _) if values::as_quantity(value).is_some_and(|given| given.unit == unit) => {
            Ok(value.clone())
        }
        (Some(unit), _) => wrong(&format!("a {}", unit.noun())),
        (None, Some(number)) if like.is_int() || like.is_float() => {
            parse(&number.to_string(), like, None)
        }
        _ if like.is_unit()
            || like.flatten_clone().type_id() == value.flatten_clone().type_id() =>
        {
            Ok(value.clone())
        }
        _ => wrong(&format!("like {}", values::describe(like))),
    }
}

fn parse(text: &str, like: &Dynamic, unit: Option<Unit>) -> Result<Dynamic, BadValue> {
    if let Some(items) = values::cast::<Array>(like) {
        let like = items.first().cloned().unwrap_or_default();
        let parts = match values::as_quantity(&like)
            .map(|quantity| quantity.unit)
            .or(unit)
        {
            Some(unit) => list::parse_list(text, unit).map(|_| list::items(text)),
            None if like.is_float() => list::check_commas(text, None).map(|()| list::items(text)),
            None => Ok(text
                .trim_matches(['[', ']', ' '])
                .split([',', ';'])
                .map(str::trim)
                .filter(|part| !part.is_empty())
                .collect()),
        };
        return parts?
            .into_iter()
            .map(|part| parse(part, &like, unit))
            .collect::<Result<Array, _>>()
            .map(Dynamic::from);
    }
    if let Some(usual) = values::as_quantity(like).filter(|usual| usual.unit == Unit::Hz)
        && units::parse_number(text)
            .is_some_and(|hz| hz != 0.0 && hz.abs() * FAR_UNDER_DEFAULT <= usual.value.abs())
    {
        return Err(BadValue::BareFrequency {
            text: text.into(),
            usual,
            symbol: likely_symbol(text, usual.value),
        });
    }
    if let Some(unit) = values::as_quantity(like)
        .map(|quantity| quantity.unit)
        .or(unit)
    {
        return Ok(values::dynamic(units::parse(text, unit)?, unit));
    }
    let number = units::parse_number(text);
    if like.is_int() {
        let whole = number.filter(|number| number.fract() == 0.0 && number.abs() < 9e15);
        whole
            .map(|number| Dynamic::from(number as i64))
            .ok_or_else(|| BadValue::NotWhole(text.into()))
    } else if like.is_float() {
        number
            .map(Dynamic::from)
            .ok_or_else(|| BadValue::NotANumber(text.into()))
    } else if like.is_bool() {
        match text.to_lowercase().as_str() {
            "true" | "yes" | "on" | "1" => Ok(true.into()),
            "false" | "no" | "off" | "0" => Ok(false.into()),
            _ => Err(BadValue::NotTrueOrFalse(text.into())),
        }
    } else {
        Ok(text.into())
    }
}

/// The unit that brings a bare number nearest to the usual frequency.
fn likely_symbol(text: &str, usual_hz: f64) -> &'static str {
    let distance = |symbol: &&str| {
        units::parse(&format!("{text}{symbol}"), Unit::Hz)
            .map_or(f64::INFINITY, |hz| (hz / usual_hz).abs().ln().abs())
    };
    ["kHz", "MHz", "GHz"]
        .into_iter()
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))
        .unwrap_or("MHz")
}

/// How a value stands to the option `key`, which is its `min` or its `max`.
fn compare(
    value: &Dynamic,
    key: &'static str,
    limit: &Dynamic,
) -> Result<Option<Ordering>, BadValue> {
    match (values::measure(value, ""), values::measure(limit, "")) {
        (Ok((value, unit)), Ok((limit, limit_unit))) if unit == limit_unit => {
            Ok(value.partial_cmp(&limit))
        }
        _ => Err(BadValue::UnlikeItsLimit {
            key,
            limit: values::describe(limit),
            value: values::describe(value),
        }),
    }
}

fn within(value: Dynamic, options: &Options) -> Result<Dynamic, BadValue> {
    let shown = |value: &Dynamic| values::text(value).unwrap_or_default();
    for item in values::cast::<Array>(&value)
        .unwrap_or_else(|| vec![value.clone()])
        .iter()
        .filter(|item| !item.is_unit())
    {
        if let Some(min) = options.get("min")
            && !compare(item, "min", min)?.is_some_and(Ordering::is_ge)
        {
            return Err(BadValue::TooLow(shown(min)));
        }
        if let Some(max) = options.get("max")
            && !compare(item, "max", max)?.is_some_and(Ordering::is_le)
        {
            return Err(BadValue::TooHigh(shown(max)));
        }
        let choices: Option<Vec<String>> = options
            .get("choices")
            .and_then(values::cast::<Array>)
            .map(|all| all.iter().map(shown).collect());
        if let Some(choices) = choices.filter(|choices| !choices.contains(&shown(item))) {
            return Err(BadValue::NotAChoice(choices));
        }
    }
    Ok(value)
}
