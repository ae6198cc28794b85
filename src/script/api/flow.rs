//! Parameters, actions, waiting, logging and clean-up.

#![expect(
    deprecated,
    reason = "Rhai marks stored call contexts as volatile; its version is held"
)]

use std::{
    sync::LazyLock,
    time::{Duration, Instant},
};

use rhai::plugin::*;

use crate::{
    bench::Argument,
    script::{
        errors::{OrFail, Outcome, refuse},
        host::host,
        values,
    },
};

/// Rhai's `timestamp()` and its `elapsed`, on the bench's clock.
pub fn register_timestamps(engine: &mut Engine) {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    fn now(context: NativeCallContext) -> Outcome<Instant> {
        let host = host(&context)?;
        let seconds = if host.is_preview() {
            0.0
        } else {
            host.station()?.elapsed().or_fail()?
        };
        Ok(*START + Duration::try_from_secs_f64(seconds).unwrap_or_default())
    }
    let elapsed = |context: NativeCallContext, then: &mut Instant| {
        now(context).map(|now| now.saturating_duration_since(*then).as_secs_f64())
    };
    engine
        .register_fn("timestamp", now)
        .register_fn("elapsed", elapsed)
        .register_fn("get$elapsed", elapsed);
}

fn argument(value: &Dynamic) -> Outcome<Argument> {
    match (
        values::as_quantity(value),
        values::as_number(value),
        value.as_bool(),
    ) {
        (Some(quantity), ..) => {
            let value = values::quantity(value, quantity.unit, "an action's value")?;
            Ok(Argument::Quantity(crate::units::Quantity::new(
                value,
                quantity.unit,
            )))
        }
        (_, Some(number), _) if number.is_finite() => Ok(Argument::Number(number)),
        (.., Ok(truth)) => Ok(Argument::Number(f64::from(u8::from(truth)))),
        _ if value.is_string() => Ok(Argument::Text(value.to_string())),
        _ => refuse(format!(
            "an action's value must be a number, a quantity or a text, not {}",
            values::describe(value)
        )),
    }
}

#[export_module]
pub mod api {
    use rhai::{Array, FnPtr, Map};

    use crate::{
        bench::{SET_POWER, TUNE},
        diagnostic::Diagnostic,
        script::{api::bench::set_transmitter, call, host::station, params, values::Options},
        units::{Time, Unit},
    };

    /// Declares a parameter, and returns its default or the value of `--set name=…`, which is read
    /// as the default's type. A list is typed with commas. `help` and `options` may be left out.
    ///
    /// The options are `min`, `max`, `choices`, and `unit` (`"Hz"`, `"dBm"`, `"dB"` or `"s"`) for a
    /// default that is `()` or `[]`. Declare parameters before using the bench, so that a wrong
    /// value is refused before the run.
    ///
    /// ```rhai
    /// let offset = param("offset", 75.kHz, "Interferer offset", #{ min: 10.kHz });
    /// ```
    #[rhai_fn(name = "param", return_raw)]
    pub fn param_with_options(
        ctx: NativeCallContext,
        name: &str,
        value: Dynamic,
        help: &str,
        options: Map,
    ) -> Outcome<Dynamic> {
        params::declare(
            &*host(&ctx)?,
            name,
            &value,
            help,
            &Options::new(options, "param", &params::OPTIONS)?,
        )
    }

    #[rhai_fn(name = "param", return_raw)]
    pub fn param_with_help(
        ctx: NativeCallContext,
        name: &str,
        value: Dynamic,
        help: &str,
    ) -> Outcome<Dynamic> {
        param_with_options(ctx, name, value, help, Map::new())
    }

    #[rhai_fn(return_raw)]
    pub fn param(ctx: NativeCallContext, name: &str, value: Dynamic) -> Outcome<Dynamic> {
        param_with_help(ctx, name, value, "")
    }

    /// Runs a closure when the procedure ends, whichever way it ends. The last one deferred runs first.
    ///
    /// ```rhai
    /// action("pad_in");
    /// defer(|| action("pad_out"));
    /// ```
    #[rhai_fn(return_raw)]
    pub fn defer(ctx: NativeCallContext, work: FnPtr) -> Outcome<()> {
        host(&ctx)?
            .state()
            .scope
            .deferred
            .push((work, ctx.store_data()));
        Ok(())
    }

    /// Does one of the bench's actions, or asks the operator to, and returns when it is complete.
    ///
    /// ```rhai
    /// action("transmitter_on");
    /// ```
    #[rhai_fn(return_raw)]
    pub fn action(ctx: NativeCallContext, name: &str) -> Outcome<()> {
        let host = host(&ctx)?;
        host.file.task(name, None).or_fail()?;
        host.station()?.action(name, None).or_fail()
    }

    /// Likewise, with a value for the action's [placeholder](bench.md#actions).
    /// Example: action("transmitter_frequency", 1950.MHz);
    #[rhai_fn(name = "action", return_raw)]
    pub fn action_with_value(ctx: NativeCallContext, name: &str, value: Dynamic) -> Outcome<()> {
        let host = host(&ctx)?;
        match name {
            TUNE => set_transmitter(
                &host,
                Some(values::quantity(&value, Unit::Hz, "the frequency")?),
                None,
            ),
            SET_POWER => set_transmitter(
                &host,
                None,
                Some(values::quantity(&value, Unit::Dbm, "the power")?),
            ),
            _ => {
                let value = argument(&value)?;
                host.file.task(name, Some(&value)).or_fail()?;
                host.station()?.action(name, Some(&value)).or_fail()
            }
        }
    }

    /// Runs a bundled procedure, a file or a library's procedure, with these parameters, which may be
    /// left out. Returns a map of its `verdict` and its `outputs`. See [Test plans](plans.md).
    /// Example: print(run_procedure("harmonics", #{ highest: 2 }).outputs.harmonics_db);
    #[rhai_fn(name = "run_procedure", return_raw)]
    pub fn run_procedure_with_params(
        ctx: NativeCallContext,
        procedure: &str,
        params: Map,
    ) -> Outcome<Map> {
        call::run_procedure(&ctx, &*host(&ctx)?, procedure, params)
    }

    #[rhai_fn(return_raw)]
    pub fn run_procedure(ctx: NativeCallContext, procedure: &str) -> Outcome<Map> {
        run_procedure_with_params(ctx, procedure, Map::new())
    }

    /// The time since the run began. On the simulator it is the simulator's time. Rhai's `timestamp()`
    /// goes by the same clock.
    /// Example: wait(30.s); print(elapsed());
    #[rhai_fn(return_raw)]
    pub fn elapsed(ctx: NativeCallContext) -> Outcome<Dynamic> {
        Ok(values::dynamic(
            station(&ctx)?.elapsed().or_fail()?,
            Unit::Second,
        ))
    }

    /// Whether the bench does this action without the operator.
    /// Example: if !is_automated("pad_in") { info("a pad will be asked for"); }
    #[rhai_fn(return_raw)]
    pub fn is_automated(ctx: NativeCallContext, action: &str) -> Outcome<bool> {
        Ok(!matches!(
            host(&ctx)?.file.step(action).or_fail()?.0,
            crate::bench::Step::Ask(_)
        ))
    }

    /// Lets a time pass. On the simulator's virtual clock it takes none.
    /// Example: wait(200.ms);
    #[rhai_fn(return_raw)]
    pub fn wait(ctx: NativeCallContext, time: Dynamic) -> Outcome<()> {
        let seconds = values::quantity(&time, Unit::Second, "the time to wait")?;
        station(&ctx)?.wait(Time(seconds)).or_fail()
    }

    // Rhai's own `sleep` could not be interrupted.
    #[rhai_fn(name = "sleep", return_raw)]
    pub fn sleep_float(ctx: NativeCallContext, seconds: f64) -> Outcome<()> {
        station(&ctx)?.wait(Time(seconds)).or_fail()
    }

    #[rhai_fn(name = "sleep", return_raw)]
    pub fn sleep_int(ctx: NativeCallContext, seconds: i64) -> Outcome<()> {
        sleep_float(ctx, seconds as f64)
    }

    #[rhai_fn(return_raw)]
    pub fn sleep(ctx: NativeCallContext, time: Dynamic) -> Outcome<()> {
        wait(ctx, time)
    }

    /// Calls a closure for each value, with a progress bar, and returns the results as an array.
    ///
    /// ```rhai
    /// let source = generator("interferer");
    /// let sa = analyzer("analyzer");
    /// source.level = -10.dBm;
    /// source.on();
    /// let response = sweep("Response", linspace(1.GHz, 2.GHz, 11), |f| {
    ///     source.frequency = f;
    ///     sa.level_at(f) - source.level
    /// });
    /// ```
    #[rhai_fn(return_raw)]
    pub fn sweep(
        ctx: NativeCallContext,
        title: &str,
        values: Array,
        step: FnPtr,
    ) -> Outcome<Array> {
        let progress = station(&ctx)?.operator.progress(title, values.len());
        values
            .into_iter()
            .map(|value| {
                step.call_within_context(&ctx, (value,))
                    .inspect(|_| progress.advance())
            })
            .collect()
    }

    /// Logs a line to the terminal and the run's log. `print` goes to standard output, and `debug` to the log alone.
    /// Example: info("warming up");
    #[rhai_fn(return_raw)]
    pub fn info(ctx: NativeCallContext, message: Dynamic) -> Outcome<()> {
        if !host(&ctx)?.is_preview() {
            tracing::info!(
                "{}",
                values::text(&message).unwrap_or_else(|| message.to_string())
            );
        }
        Ok(())
    }

    /// Logs a warning, which also stands at the top of the report.
    /// Example: warn("the references are not locked");
    #[rhai_fn(return_raw)]
    pub fn warn(ctx: NativeCallContext, message: Dynamic) -> Outcome<()> {
        if !host(&ctx)?.is_preview() {
            tracing::warn!(
                "{}",
                values::text(&message).unwrap_or_else(|| message.to_string())
            );
        }
        Ok(())
    }

    /// The text of an error from rimlab that `catch (error)` has caught.
    /// Example: try { generator("none"); } catch (error) { print(error.message); }
    #[rhai_fn(get = "message", pure)]
    pub fn message(error: &mut Diagnostic) -> String {
        error.message.clone()
    }

    #[rhai_fn(name = "to_string", name = "to_debug", pure)]
    pub fn error_text(error: &mut Diagnostic) -> String {
        error.message.clone()
    }
}
