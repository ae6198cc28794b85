//! `test`, `check`, `require` and `output`.

use rhai::{EvalContext, Expression, Map, plugin::*};

use crate::{
    diagnostic::Diagnostic,
    run::{Check, Event, LimitError, Limits, Value, Verdict},
    script::{
        errors::{Outcome, fail, refuse},
        host::{Host, from_tag},
        values::{self, Options},
    },
};

pub fn register_syntax(engine: &mut Engine) {
    // The pattern is fixed and valid. If it were refused, every `test` would be a syntax error.
    let _ = engine.register_custom_syntax(["test", "$expr$", "$block$"], false, run_test);
}

fn run_test(context: &mut EvalContext, inputs: &[Expression]) -> Outcome<Dynamic> {
    let [name, body] = inputs else { return refuse("write `test \"name\" { … }`") };
    let host = from_tag(Some(context.tag()))?;
    let name = values::string(&context.eval_expression_tree(name)?, "a test's name")?;
    host.log(Event::TestStarted { name })?;
    let outcome = context.eval_expression_tree(body);
    let verdict = match outcome.as_ref().map_err(|error| error.unwrap_inner()) {
        _ if host.bench()?.context.cancel.is_set() => Verdict::Aborted,
        Ok(_) | Err(EvalAltResult::LoopBreak(..) | EvalAltResult::Return(..) | EvalAltResult::Exit(..)) => {
            Verdict::Done
        }
        Err(EvalAltResult::ErrorTerminated(..)) if host.state().unmet.is_some() => Verdict::Done,
        Err(_) => Verdict::Error,
    };
    host.log(Event::TestEnded { verdict })?;
    outcome
}

fn checkable(value: &Dynamic, what: &str) -> Result<Value, Diagnostic> {
    Ok(match (values::as_quantity(value), values::as_number(value), value.as_bool()) {
        (Some(quantity), ..) => Value::Quantity(quantity),
        (_, Some(number), _) => Value::Number(number),
        (.., Ok(truth)) => Value::Bool(truth),
        _ if value.is_unit() => Value::Missing,
        _ if value.is_string() => Value::Text(value.to_string()),
        _ => return Err(Diagnostic::new(format!("{what} is {}, which cannot be checked", values::describe(value)))),
    })
}

fn limits(map: &Map) -> Outcome<Limits> {
    Options::new(map.clone(), "check", &["min", "max", "equals"])?;
    // A limit of `()` is a mistake, and not the absence of one.
    let limit = |key: &str| map.get(key).map(|limit| checkable(limit, "a limit")).transpose().map_err(fail);
    Ok(Limits { min: limit("min")?, max: limit("max")?, equals: limit("equals")? })
}

fn judge(name: &str, value: &Dynamic, map: &Map) -> Outcome<Check> {
    Check::judge(name, &checkable(value, "the value").map_err(fail)?, &limits(map)?).map_err(|error| {
        let diagnostic = Diagnostic::new(format!("check \"{name}\": {error}"));
        fail(match error {
            LimitError::Mismatch { key, unit: Some(unit), .. } => {
                let number =
                    map.get(key).and_then(|limit| values::measure(limit, "").ok()).map_or(1.0, |(number, _)| number);
                diagnostic.help(format!("give the limit the value's unit, as in {}", values::with_unit(number, unit)))
            }
            LimitError::Empty => diagnostic.help("give it `min`, `max` or `equals`, as in `#{ min: 40.dB }`"),
            _ => diagnostic,
        })
    })
}

/// A check that cannot be judged is recorded as an error, so catching that earns no pass.
fn record(host: &Host, name: &str, value: &Dynamic, limits: &Map) -> Outcome<Check> {
    let mut check = match judge(name, value, limits) {
        Ok(check) => check,
        Err(error) => {
            return host
                .log(Event::Check(Check::declared(name, Verdict::Error, "it could not be judged")))
                .and(Err(error));
        }
    };
    let lost_at = {
        let state = host.state();
        state
            .stripped_at
            .clone()
            .or_else(|| state.undecided_at.clone().filter(|_| values::as_quantity(value).is_none()))
    };
    if let Some(place) = lost_at.filter(|_| check.verdict == Verdict::Pass) {
        check.verdict = Verdict::Inconclusive;
        check.reason = Some(format!(
            "it may rest on a reading at the floor or in overload, whose doubt was lost at {place}; if that is meant, use `.as_read` there"
        ));
    }
    host.log(Event::Check(check.clone()))?;
    Ok(check)
}

fn is_true() -> Map {
    [("equals".into(), true.into())].into()
}

#[export_module]
pub mod api {
    use crate::script::host::host;

    /// Judges a value against `min`, `max` (both inclusive) or `equals`, records the outcome, and
    /// returns whether it passed. The script goes on either way.
    ///
    /// A missing or non-finite value fails. A reading at the noise floor or in overload is
    /// inconclusive unless it decides the matter anyway. A wrong unit or key is an error.
    ///
    /// ```rhai
    /// test "Carrier" {
    ///     action("transmitter_on");
    ///     let power = analyzer("analyzer").level_at(transmitter().frequency);
    ///     check("power", power, #{ min: 16.dBm, max: 18.dBm });
    /// }
    /// ```
    #[rhai_fn(return_raw)]
    pub fn check(ctx: NativeCallContext, name: &str, value: Dynamic, limits: Map) -> Outcome<bool> {
        Ok(record(&*host(&ctx)?, name, &value, &limits)?.verdict == Verdict::Pass)
    }

    /// Checks that a condition is true.
    #[rhai_fn(name = "check", return_raw)]
    pub fn check_condition(ctx: NativeCallContext, name: &str, condition: bool) -> Outcome<bool> {
        check(ctx, name, condition.into(), is_true())
    }

    /// As `check`, but the run ends unless it passes. No `try` can catch that.
    #[rhai_fn(return_raw)]
    pub fn require(ctx: NativeCallContext, name: &str, value: Dynamic, limits: Map) -> Outcome<()> {
        let host = host(&ctx)?;
        let check = record(&host, name, &value, &limits)?;
        if check.verdict == Verdict::Pass {
            return Ok(());
        }
        host.state().unmet = Some(check.to_string());
        Err(host.halt())
    }

    /// Ends the run unless a condition is true.
    #[rhai_fn(name = "require", return_raw)]
    pub fn require_condition(ctx: NativeCallContext, name: &str, condition: bool) -> Outcome<()> {
        require(ctx, name, condition.into(), is_true())
    }

    /// Records a check that the bench cannot decide, with the reason.
    #[rhai_fn(return_raw)]
    pub fn inconclusive(ctx: NativeCallContext, name: &str, reason: &str) -> Outcome<()> {
        host(&ctx)?.log(Event::Check(Check::declared(name, Verdict::Inconclusive, reason)))
    }

    /// Puts a value into `result.json` under `outputs`, and a simple one into the report too.
    /// Quantities become plain numbers in Hz, dBm, dB or s. A later output of the same name replaces it.
    ///
    /// ```rhai
    /// output("band", #{ low_hz: 1.8.GHz, high_hz: 2.2.GHz });
    /// ```
    #[rhai_fn(return_raw)]
    pub fn output(ctx: NativeCallContext, name: &str, value: Dynamic) -> Outcome<()> {
        let text =
            values::text(&value).filter(|_| values::cast::<rhai::Array>(&value).is_none_or(|items| !items.is_empty()));
        host(&ctx)?.log(Event::Output { name: name.to_owned(), value: values::json(&value)?, text })
    }
}
