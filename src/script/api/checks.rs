//! `test`, `check`, `require` and `output`.

use std::sync::Arc;

use rhai::{EvalContext, Expression, Map, plugin::*};

use super::{limit_lines, limits};
use crate::{
    data::{Recognition, Trace},
    plot::Chart,
    run::{Check, Event, Item, Verdict},
    script::{
        errors::{OrFail, Outcome, refuse},
        host::{Host, from_tag},
        values,
    },
};

pub fn register_syntax(engine: &mut Engine) {
    // The pattern is fixed and valid. If it were refused, every `test` would be a syntax error.
    let _ = engine.register_custom_syntax(["test", "$expr$", "$block$"], false, run_test);
}

fn run_test(context: &mut EvalContext, inputs: &[Expression]) -> Outcome<Dynamic> {
    let [name, body] = inputs else {
        return refuse("write `test \"name\" { … }`");
    };
    let host = from_tag(Some(context.tag()))?;
    let name = values::string(&context.eval_expression_tree(name)?, "a test's name")?;
    if host.skips_test(&name)? {
        return Ok(Dynamic::UNIT);
    }
    host.pause_before_test(&name)?;
    host.log(Event::TestStarted { name: name.clone() })?;
    host.state().path.push(name);
    let outcome = context.eval_expression_tree(body);
    host.state().path.pop();
    let verdict = match outcome.as_ref().map_err(|error| error.unwrap_inner()) {
        _ if host.bench()?.context.cancel.is_set() => Verdict::Aborted,
        Ok(_)
        | Err(EvalAltResult::LoopBreak(..) | EvalAltResult::Return(..) | EvalAltResult::Exit(..)) => {
            Verdict::Done
        }
        Err(EvalAltResult::ErrorTerminated(..)) if host.state().scope.unmet.is_some() => {
            Verdict::Done
        }
        Err(_) => Verdict::Error,
    };
    host.log(Event::TestEnded { verdict })?;
    outcome
}

fn judge(host: &Host, name: &str, value: &Dynamic, map: &Map) -> Outcome<Check> {
    let mut judged = match limit_lines::subject(value, map) {
        Some(subject) => limit_lines::judge(host, name, subject, map),
        None => limits::judge(host, name, value, map).map(|check| (check, None)),
    };
    if let Some(trace) = values::cast::<Arc<Trace>>(value) {
        host.note_reading(trace.remark());
    }
    let cut_at = host
        .state()
        .scope
        .cut_at
        .clone()
        .filter(|_| value.is::<Arc<Recognition>>());
    let is_partial = map
        .get("partial")
        .is_some_and(|partial| partial.as_bool() == Ok(true));
    if let (Ok((check, _)), Some(place)) = (&mut judged, cut_at)
        && check.verdict == Verdict::Pass
        && !is_partial
    {
        check.make_inconclusive(format!(
            "the slice at {place} reaches beyond what was measured; if that is meant, add `partial: true`"
        ));
    }
    record(host, name, judged, map)
}

/// Takes back a pass that is not earned, and names the cause where the check itself cannot know it.
fn weigh_doubts(host: &Host, check: &mut Check) -> Outcome<()> {
    let problem = host.station()?.confirm().or_fail()?;
    let scope = &mut host.state().scope;
    scope.has_checked = true;
    let undecided_at = scope.undecided_at.as_ref().filter(|_| check.unit.is_none());
    let lost_at = scope.stripped_at.as_ref().or(undecided_at);
    match (check.verdict, problem, lost_at, &scope.remark) {
        (Verdict::Pass | Verdict::Inconclusive, Some(problem), ..) => check.make_inconclusive(problem.reason),
        (_, Some(problem), ..) => check.add_reason(&problem.reason),
        (Verdict::Pass, _, Some(place), _) => check.make_inconclusive(format!(
            "it may rest on a reading at the floor, in overload or too coarse, whose doubt was lost at {place}; if that is meant, use `.as_read` there"
        )),
        (.., Some(remark)) if check.is_undecided_bound() => check.make_inconclusive(remark),
        _ => {}
    }
    Ok(())
}

/// A check that cannot be judged is recorded as an error, so catching that earns no pass.
fn record(
    host: &Host,
    name: &str,
    judged: Outcome<(Check, Option<Chart>)>,
    map: &Map,
) -> Outcome<Check> {
    let (mut check, chart) = match judged {
        Ok(judged) => judged,
        Err(error) => {
            return host
                .log(Event::Check(Check::declared(
                    name,
                    Verdict::Error,
                    "it could not be judged",
                )))
                .and(Err(error));
        }
    };
    weigh_doubts(host, &mut check)?;
    if let Some(advice) = map
        .get("if_failed")
        .filter(|advice| check.verdict == Verdict::Fail && !advice.is_unit())
    {
        check.add_reason(&advice.to_string());
    }
    host.log(Event::Check(check.clone()))?;
    chart
        .into_iter()
        .try_for_each(|chart| host.show(Item::Chart(chart)))?;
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
    /// No check passes until the [monitor](monitor.md) has confirmed the readings before it.
    ///
    /// | Further key | Meaning |
    /// |---|---|
    /// | `uncertainty`, `decision_rule` | in place of the [bench file's](compliance.md#uncertainty-and-decision-rules); `0.dB` for none |
    /// | `clause`, `status` | where the limit comes from: `"confirmed"`, `"second_hand"`, `"unconfirmed"` or `"user"` |
    /// | `if_failed` | a text that the report adds to a failure |
    ///
    /// The value may also be a trace or a recognition, and a limit then a [limit line](compliance.md#limit-lines).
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
        Ok(judge(&*host(&ctx)?, name, &value, &limits)?.verdict == Verdict::Pass)
    }

    /// Checks the script's own points against [limit lines](compliance.md#limit-lines), and plots them.
    ///
    /// ```rhai
    /// check("passband", [1.GHz, 2.GHz], [-0.8.dB, -1.7.dB], #{ min: [[1.GHz, -1.dB], [2.GHz, -2.dB]] });
    /// ```
    #[rhai_fn(name = "check", return_raw)]
    pub fn check_points(
        ctx: NativeCallContext,
        name: &str,
        frequencies: rhai::Array,
        values: rhai::Array,
        limits: Map,
    ) -> Outcome<bool> {
        let host = host(&ctx)?;
        let judged = limit_lines::points(&frequencies, &values)
            .and_then(|subject| limit_lines::judge(&host, name, subject, &limits));
        Ok(record(&host, name, judged, &limits)?.verdict == Verdict::Pass)
    }

    /// The expanded uncertainty that the bench file's budget gives a value in `"dB"` or `"dBm"`, or `()`.
    ///
    /// ```rhai
    /// print(uncertainty("dB") ?? "no budget");
    /// ```
    #[rhai_fn(return_raw)]
    pub fn uncertainty(ctx: NativeCallContext, unit: Dynamic) -> Outcome<Dynamic> {
        let unit = values::word(&unit, "the unit")?;
        Ok(values::optional(
            host(&ctx)?
                .file
                .budget()
                .and_then(|budget| budget.expanded(unit)),
            crate::units::Unit::Db,
        ))
    }

    /// Checks that a condition is true.
    /// Example: check("has an analyzer", has_role("analyzer"));
    #[rhai_fn(name = "check", return_raw)]
    pub fn check_condition(ctx: NativeCallContext, name: &str, condition: bool) -> Outcome<bool> {
        check(ctx, name, condition.into(), is_true())
    }

    /// As `check`, but the procedure ends unless it passes. No `try` can catch that.
    /// Example: require("carrier is up", reading, #{ min: 16.dBm });
    #[rhai_fn(return_raw)]
    pub fn require(ctx: NativeCallContext, name: &str, value: Dynamic, limits: Map) -> Outcome<()> {
        let host = host(&ctx)?;
        let check = judge(&host, name, &value, &limits)?;
        if check.verdict == Verdict::Pass {
            return Ok(());
        }
        host.state().scope.unmet = Some(check.to_string());
        Err(host.halt())
    }

    /// Ends the procedure unless a condition is true.
    /// Example: require("has an interferer", has_role("interferer"));
    #[rhai_fn(name = "require", return_raw)]
    pub fn require_condition(ctx: NativeCallContext, name: &str, condition: bool) -> Outcome<()> {
        require(ctx, name, condition.into(), is_true())
    }

    /// Records a check that the bench cannot decide, with the reason.
    /// Example: if reading.is_suspect { inconclusive("power", "the analyzer is overloaded"); }
    #[rhai_fn(return_raw)]
    pub fn inconclusive(ctx: NativeCallContext, name: &str, reason: &str) -> Outcome<()> {
        host(&ctx)?.log(Event::Check(Check::declared(
            name,
            Verdict::Inconclusive,
            reason,
        )))
    }

    /// Puts a value into `result.json` under `outputs`, and a simple one into the report too.
    /// Quantities become plain numbers in Hz, dBm, dB or s. A later output of the same name replaces it.
    /// The report shows it under its `title`, which may be left out.
    ///
    /// ```rhai
    /// output("band", #{ low_hz: 1.8.GHz, high_hz: 2.2.GHz });
    /// output("f1_hz", 2051.MHz, "Interferer frequency");
    /// ```
    #[rhai_fn(name = "output", return_raw)]
    pub fn output_with_title(
        ctx: NativeCallContext,
        name: &str,
        value: Dynamic,
        title: &str,
    ) -> Outcome<()> {
        let is_empty = values::cast::<rhai::Array>(&value).is_some_and(|items| items.is_empty());
        let text = values::text(&value).filter(|_| !is_empty);
        let host = host(&ctx)?;
        host.log(Event::Output {
            name: name.to_owned(),
            value: values::json(&value)?,
            text,
            title: Some(title.to_owned()).filter(|title| !title.is_empty()),
        })?;
        host.state()
            .scope
            .outputs
            .insert(name.to_owned(), value.flatten());
        Ok(())
    }

    #[rhai_fn(return_raw)]
    pub fn output(ctx: NativeCallContext, name: &str, value: Dynamic) -> Outcome<()> {
        output_with_title(ctx, name, value, "")
    }

    /// The value of an output of this procedure so far, or `()`.
    /// Example: output("least_db", min(output_so_far("least_db") ?? 50.dB, 50.dB));
    #[rhai_fn(return_raw)]
    pub fn output_so_far(ctx: NativeCallContext, name: &str) -> Outcome<Dynamic> {
        Ok(host(&ctx)?
            .state()
            .scope
            .outputs
            .get(name)
            .cloned()
            .unwrap_or_default())
    }

    /// In a library's test, says that the test that it stands in must end as `"fail"` or
    /// `"inconclusive"`. Only `rimlab test` goes by it: in a run it changes no verdict.
    ///
    /// ```rhai
    /// test "too little attenuation is noticed" {
    ///     expect_verdict("fail");
    ///     check("attenuation", 30.dB, #{ min: 40.dB });
    /// }
    /// ```
    #[rhai_fn(return_raw)]
    pub fn expect_verdict(ctx: NativeCallContext, verdict: &str) -> Outcome<()> {
        let host = host(&ctx)?;
        let choices = [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive];
        let Some(verdict) = choices.into_iter().find(|choice| choice.name() == verdict) else {
            return refuse(format!(
                "a test can expect \"pass\", \"fail\" or \"inconclusive\", not \"{verdict}\""
            ));
        };
        if host.state().path.is_empty() {
            return refuse("`expect_verdict` must stand inside a `test`");
        }
        host.log(Event::Expect { verdict })
    }
}
