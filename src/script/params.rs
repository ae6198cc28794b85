//! Parameters: a default from the script, or a value from `--set` read as the default's type.

use rhai::{Array, Dynamic};

use super::{
    errors::{Outcome, refuse},
    host::Host,
    values::{self, Options},
};
use crate::{
    diagnostic::Diagnostic,
    run::{Event, Param},
    units::{self, Unit},
};

pub const OPTIONS: [&str; 4] = ["min", "max", "choices", "unit"];

pub fn declare(
    host: &Host,
    name: &str,
    default: &Dynamic,
    help: &str,
    options: &Options,
) -> Outcome<Dynamic> {
    if let Some((value, _)) = host.state().params.get(name) {
        return Ok(value.clone());
    }
    let unit: Option<Unit> = options.read("unit", values::word)?;
    let typed = host.set.get(name);
    let value = typed.map_or_else(|| Ok(default.clone()), |text| parse(text, default, unit));
    let value = match (value.and_then(|value| within(value, options)), typed) {
        (Ok(value), _) => value,
        (Err(problem), None) => {
            return refuse(format!("the default of `{name}` is wrong: {problem}"));
        }
        (Err(problem), Some(text)) => {
            let error = Diagnostic::new(format!("--set {name}={text}: {problem}"))
                .note(format!("{name}: {help}"));
            host.state().refused = Some(error);
            // A script that caught an error here would run on without the value that the user asked for.
            return Err(host.halt());
        }
    };
    let text = values::text(&value).unwrap_or_else(|| "(a list)".into());
    let param = Param {
        name: name.to_owned(),
        value: values::json(&value)?,
        text,
        help: help.to_owned(),
        overridden: typed.is_some(),
    };
    host.state()
        .params
        .insert(name.to_owned(), (value.clone(), param.clone()));
    if !host.is_preview() {
        host.log(Event::Param(param))?;
    }
    Ok(value)
}

fn parse(text: &str, like: &Dynamic, unit: Option<Unit>) -> Result<Dynamic, String> {
    if let Some(items) = values::cast::<Array>(like) {
        let like = items.first().cloned().unwrap_or_default();
        let parts = text
            .trim_matches(['[', ']', ' '])
            .split([',', ';'])
            .map(str::trim)
            .filter(|part| !part.is_empty());
        return parts
            .map(|part| parse(part, &like, unit))
            .collect::<Result<Array, _>>()
            .map(Dynamic::from);
    }
    if let Some(unit) = values::as_quantity(like)
        .map(|quantity| quantity.unit)
        .or(unit)
    {
        return units::parse(text, unit)
            .map(|value| values::dynamic(value, unit))
            .map_err(|error| error.to_string());
    }
    let number = units::parse_number(text);
    if like.is_int() {
        let whole = number.filter(|number| number.fract() == 0.0 && number.abs() < 9e15);
        whole
            .map(|number| Dynamic::from(number as i64))
            .ok_or_else(|| format!("`{text}` is not a whole number"))
    } else if like.is_float() {
        number
            .map(Dynamic::from)
            .ok_or_else(|| format!("`{text}` is not a number"))
    } else if like.is_bool() {
        match text.to_lowercase().as_str() {
            "true" | "yes" | "on" | "1" => Ok(true.into()),
            "false" | "no" | "off" | "0" => Ok(false.into()),
            _ => Err(format!("`{text}` is neither true nor false")),
        }
    } else {
        Ok(text.into())
    }
}

fn within(value: Dynamic, options: &Options) -> Result<Dynamic, String> {
    let shown = |value: &Dynamic| values::text(value).unwrap_or_default();
    for item in values::cast::<Array>(&value)
        .unwrap_or_else(|| vec![value.clone()])
        .iter()
        .filter(|item| !item.is_unit())
    {
        for (key, word) in [("min", "least"), ("max", "most")] {
            let Some(limit) = options.get(key) else {
                continue;
            };
            let inside = match (values::measure(item, ""), values::measure(limit, "")) {
                (Ok((a, a_unit)), Ok((b, b_unit))) if a_unit == b_unit => {
                    if key == "min" {
                        a >= b
                    } else {
                        a <= b
                    }
                }
                _ => {
                    return Err(format!(
                        "its `{key}` is {}, but its value is {}",
                        values::describe(limit),
                        values::describe(item)
                    ));
                }
            };
            if !inside {
                return Err(format!("it must be at {word} {}", shown(limit)));
            }
        }
        let choices: Option<Vec<String>> = options
            .get("choices")
            .and_then(values::cast::<Array>)
            .map(|all| all.iter().map(shown).collect());
        if let Some(choices) = choices.filter(|choices| !choices.contains(&shown(item))) {
            return Err(format!("it must be one of: {}", choices.join(", ")));
        }
    }
    Ok(value)
}
