//! Parameters, actions, prompts, waiting, logging and clean-up.

#![expect(
    deprecated,
    reason = "Rhai marks stored call contexts as volatile; its version is held"
)]

use rhai::plugin::*;

#[export_module]
pub mod api {
    use rhai::{Array, FnPtr, Map};

    use crate::{
        diagnostic::Diagnostic,
        script::{
            errors::{OrFail, Outcome},
            host::{host, station},
            params,
            values::{self, Options},
        },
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

    /// Runs a closure when the script ends, whichever way it ends. The last one deferred runs first.
    ///
    /// ```rhai
    /// action("pad_in");
    /// defer(|| action("pad_out"));
    /// ```
    #[rhai_fn(return_raw)]
    pub fn defer(ctx: NativeCallContext, work: FnPtr) -> Outcome<()> {
        host(&ctx)?.state().deferred.push((work, ctx.store_data()));
        Ok(())
    }

    /// Does one of the bench's actions, or asks the operator to, and returns when it is complete.
    ///
    /// ```rhai
    /// action("transmitter_on");
    /// ```
    #[rhai_fn(return_raw)]
    pub fn action(ctx: NativeCallContext, name: &str) -> Outcome<()> {
        station(&ctx)?.action(name).or_fail()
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

    /// Whether there is a terminal at which the operator can be asked. Without one, asking is an error.
    /// Example: if has_operator() { prompt("Connect the load"); }
    #[rhai_fn(return_raw)]
    pub fn has_operator(ctx: NativeCallContext) -> Outcome<bool> {
        Ok(station(&ctx)?.operator.is_present())
    }

    /// Tells the operator to do something, and waits for Enter.
    /// Example: prompt("Connect the load");
    #[rhai_fn(return_raw)]
    pub fn prompt(ctx: NativeCallContext, instruction: &str) -> Outcome<()> {
        station(&ctx)?.instruct(instruction, None).or_fail()
    }

    /// Asks the operator for a line of text.
    /// Example: output("sample", ask("Which sample is it?"));
    #[rhai_fn(return_raw)]
    pub fn ask(ctx: NativeCallContext, question: &str) -> Outcome<String> {
        station(&ctx)?
            .ask(question, "", |answer| Ok(answer.to_owned()))
            .or_fail()
    }

    /// Asks the operator for a quantity in `"Hz"`, `"dBm"`, `"dB"` or `"s"`, until they give one.
    /// Example: output("meter_dbm", ask("What does the power meter read?", "dBm"));
    #[rhai_fn(name = "ask", return_raw)]
    pub fn ask_quantity(ctx: NativeCallContext, question: &str, unit: Dynamic) -> Outcome<Dynamic> {
        let unit: Unit = values::word(&unit, "the unit")?;
        let understand =
            |answer: &str| crate::units::parse(answer, unit).map_err(|error| error.to_string());
        Ok(values::dynamic(
            station(&ctx)?
                .ask(question, &format!("[{}] ", unit.symbol()), understand)
                .or_fail()?,
            unit,
        ))
    }

    /// Asks the operator yes or no. A bare Enter is neither.
    /// Example: check("lamp is lit", confirm("Is the lamp lit?"));
    #[rhai_fn(return_raw)]
    pub fn confirm(ctx: NativeCallContext, question: &str) -> Outcome<bool> {
        let understand = |answer: &str| match answer.to_lowercase().as_str() {
            "y" | "yes" => Ok(true),
            "n" | "no" => Ok(false),
            _ => Err("Please answer y or n.".to_owned()),
        };
        station(&ctx)?.ask(question, "[y/n] ", understand).or_fail()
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
