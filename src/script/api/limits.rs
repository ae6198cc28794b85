//! The map of limits that a check is given.

use rhai::{Dynamic, Map};

use crate::{
    diagnostic::Diagnostic,
    run::{Check, Decision, LimitError, LimitSource, Limits, Value},
    script::{
        errors::{Outcome, fail, refuse},
        host::Host,
        values::{self, Options},
    },
};

pub const KEYS: [&str; 8] = [
    "min",
    "max",
    "equals",
    "uncertainty",
    "decision_rule",
    "clause",
    "status",
    "if_failed",
];

pub fn checkable(value: &Dynamic, what: &str) -> Outcome<Value> {
    Ok(
        match (
            values::as_quantity(value),
            values::as_number(value),
            value.as_bool(),
        ) {
            (Some(quantity), ..) => Value::Quantity(quantity),
            (_, Some(number), _) => Value::Number(number),
            (.., Ok(truth)) => Value::Bool(truth),
            _ if value.is_unit() => Value::Missing,
            _ if value.is_string() => Value::Text(value.to_string()),
            _ => {
                return refuse(format!(
                    "{what} is {}, which cannot be checked",
                    values::describe(value)
                ));
            }
        },
    )
}

/// Everything but the limits themselves, for a value like this one.
pub fn conditions(host: &Host, options: &Options, like: &Value) -> Outcome<Limits> {
    let (budget, unit) = (host.file.budget(), like.unit());
    let own = options.read("uncertainty", |value, what| match unit {
        _ if *like == Value::Missing => Ok(0.0),
        Some(unit) => values::quantity(value, unit.of_difference(), what),
        None => values::number(value, what),
    })?;
    if own.is_some_and(|own| !(own >= 0.0 && own.is_finite())) {
        return refuse("`uncertainty` must be a finite number, and not negative");
    }
    let is_range = options.get("min").or(options.get("max")).is_some();
    let rule = options.read("decision_rule", values::word)?;
    let decision = Decision {
        rule: rule
            .or(budget.map(|budget| budget.decision_rule))
            .unwrap_or_default(),
        uncertainty: own.or_else(|| budget?.expanded(unit?)).filter(|_| is_range),
        factor: budget.map_or(1.0, |budget| budget.guard_band),
    };
    if rule.is_some_and(|rule| rule != Decision::default().rule) && decision.uncertainty.is_none() {
        return refuse(
            "this `decision_rule` needs an `uncertainty`, here or from a budget in the bench file",
        );
    }
    let source = LimitSource {
        clause: options.read("clause", values::string)?,
        status: options.read("status", values::word)?,
    };
    Ok(Limits {
        decision,
        source,
        ..Limits::default()
    })
}

pub fn explain(name: &str, map: &Map, error: LimitError) -> Box<rhai::EvalAltResult> {
    let diagnostic = Diagnostic::new(format!("check \"{name}\": {error}"));
    fail(match error {
        LimitError::Mismatch {
            key,
            unit: Some(unit),
            ..
        } => {
            let number = map
                .get(key)
                .and_then(|limit| values::measure(limit, "").ok())
                .map_or(1.0, |(number, _)| number);
            diagnostic.help(format!(
                "give the limit the value's unit, as in {}",
                values::with_unit(number, unit)
            ))
        }
        LimitError::Empty => {
            diagnostic.help("give it `min`, `max` or `equals`, as in `#{ min: 40.dB }`")
        }
        _ => diagnostic,
    })
}

pub fn judge(host: &Host, name: &str, value: &Dynamic, map: &Map) -> Outcome<Check> {
    let value = checkable(value, "the value")?;
    let conditions = conditions(host, &Options::new(map.clone(), "check", &KEYS)?, &value)?;
    // A limit of `()` is a mistake, and not the absence of one.
    let limit = |key: &str| {
        map.get(key)
            .map(|limit| checkable(limit, "a limit"))
            .transpose()
    };
    let limits = Limits {
        min: limit("min")?,
        max: limit("max")?,
        equals: limit("equals")?,
        ..conditions
    };
    Check::judge(name, &value, &limits).map_err(|error| explain(name, map, error))
}
