//! Making quantities, and taking them apart.

use rhai::{Array, plugin::*};

use crate::{
    diagnostic::Diagnostic,
    script::{
        errors::{OrFail, Outcome, refuse},
        host::host,
        values,
    },
    units::{self, Doubt, Unit, to_db, to_power},
};

/// A script that asks for more values than this has a mistake in its step.
const MAX_STEPS: usize = 10_000_000;

/// Each getter, its unit, and its multiple as a power of ten.
pub const UNITS: [(&str, Unit, i32); 9] = [
    ("GHz", Unit::Hz, 9),
    ("MHz", Unit::Hz, 6),
    ("kHz", Unit::Hz, 3),
    ("Hz", Unit::Hz, 0),
    ("dBm", Unit::Dbm, 0),
    ("dB", Unit::Db, 0),
    ("ms", Unit::Second, -3),
    ("us", Unit::Second, -6),
    ("s", Unit::Second, 0),
];

/// The number in a quantity, from which any doubt is lost.
fn plain(context: &NativeCallContext, quantity: units::Quantity) -> Outcome<f64> {
    if !quantity.doubt.is_none() {
        host(context)?.drop_doubt(context);
    }
    Ok(quantity.value)
}

/// On a number `x.MHz` makes a quantity, and on a quantity it gives the number of megahertz.
pub fn register_units(engine: &mut Engine) {
    let mut register = |symbol: &'static str,
                        unit: Unit,
                        make: Box<dyn Fn(f64) -> f64 + Send + Sync>,
                        read: Box<dyn Fn(f64) -> f64 + Send + Sync>| {
        let make = std::sync::Arc::new(move |number: f64| units::Quantity::new(make(number), unit));
        let from_int = make.clone();
        engine.register_get(symbol, move |number: &mut f64| make(*number));
        engine.register_get(symbol, move |number: &mut i64| from_int(*number as f64));
        engine.register_get(symbol, move |context: NativeCallContext, quantity: &mut units::Quantity| {
            match quantity.unit == unit {
                true => plain(&context, *quantity).map(&read),
                false => refuse(format!("{quantity} is a {}, so it has no value in {symbol}", quantity.unit.noun())),
            }
        });
    };
    for (symbol, unit, exponent) in UNITS {
        register(
            symbol,
            unit,
            Box::new(move |number| units::scaled(number, exponent)),
            Box::new(move |value| units::scaled(value, -exponent)),
        );
    }
    for (symbol, dbm) in [("mW", 0.0), ("W", 30.0)] {
        register(
            symbol,
            Unit::Dbm,
            Box::new(move |power| to_db(power) + dbm),
            Box::new(move |level| to_power(level - dbm)),
        );
    }
}

fn range(start: &Dynamic, stop: &Dynamic) -> Outcome<(f64, f64, Option<Unit>)> {
    match (values::measure(start, "the start")?, values::measure(stop, "the stop")?) {
        ((a, unit), (b, other)) if unit == other && units::is_real(a) && units::is_real(b) => Ok((a, b, unit)),
        _ => refuse(format!("a range cannot go from {} to {}", values::describe(start), values::describe(stop))),
    }
}

fn spaced(start: f64, stop: f64, count: f64, unit: Option<Unit>) -> Outcome<Array> {
    if !(1.0..=MAX_STEPS as f64).contains(&count) {
        return refuse(format!("a range has from 1 to {MAX_STEPS} values, not {count}"));
    }
    Ok(units::linspace(start, stop, count as usize).into_iter().map(|value| values::measured(value, unit)).collect())
}

fn extreme(context: &NativeCallContext, function: &str, values: Array) -> Outcome<Dynamic> {
    let mut values = values.into_iter();
    let first = values.next().unwrap_or_default();
    values.try_fold(first, |best, value| match (values::as_number(&best), values::as_number(&value)) {
        // Rhai's own would lose a NaN.
        (Some(a), Some(b)) if a.is_nan() || b.is_nan() => Ok(f64::NAN.into()),
        _ => context.call_native_fn(function, (best, value)),
    })
}

#[export_module]
pub mod api {
    pub type Quantity = units::Quantity;

    /// The number in Hz, dBm, dB or s. `quantity.MHz`, `quantity.mW` and the like give it in that unit.
    #[rhai_fn(get = "value", pure, return_raw)]
    pub fn value(ctx: NativeCallContext, quantity: &mut Quantity) -> Outcome<f64> {
        plain(&ctx, *quantity)
    }

    /// `"Hz"`, `"dBm"`, `"dB"` or `"s"`.
    #[rhai_fn(get = "unit", pure)]
    pub fn unit(quantity: &mut Quantity) -> String {
        quantity.unit.symbol().into()
    }

    /// Whether the truth may be lower, as with a reading at the noise floor.
    #[rhai_fn(get = "is_upper_bound", pure)]
    pub fn is_upper_bound(quantity: &mut Quantity) -> bool {
        quantity.doubt.upper_bound
    }

    /// Whether the truth may be higher, as with a carrier minus a reading at the floor.
    #[rhai_fn(get = "is_lower_bound", pure)]
    pub fn is_lower_bound(quantity: &mut Quantity) -> bool {
        quantity.doubt.lower_bound
    }

    /// Whether it comes from an overloaded analyzer.
    #[rhai_fn(get = "is_suspect", pure)]
    pub fn is_suspect(quantity: &mut Quantity) -> bool {
        quantity.doubt.suspect
    }

    /// Whether it is a finite number, and neither a bound nor suspect.
    #[rhai_fn(get = "is_sound", pure)]
    pub fn is_sound(quantity: &mut Quantity) -> bool {
        quantity.doubt.is_none() && units::is_real(quantity.value)
    }

    /// The same quantity without its doubt, for a script that has dealt with that itself.
    #[rhai_fn(get = "as_read", pure)]
    pub fn as_read(quantity: &mut Quantity) -> Quantity {
        quantity.with_doubt(Doubt::default())
    }

    /// Its size, without the sign.
    pub fn abs(quantity: Quantity) -> Quantity {
        quantity.abs()
    }

    /// The nearest multiple of a step, such as `1.kHz` or `0.1.dB`.
    #[rhai_fn(return_raw)]
    pub fn round_to(quantity: Quantity, step: Dynamic) -> Outcome<Quantity> {
        let step =
            values::quantity(&step, if quantity.unit == Unit::Dbm { Unit::Db } else { quantity.unit }, "the step")?;
        Ok(Quantity { value: (quantity.value / step).round() * step, ..quantity })
    }

    #[rhai_fn(name = "to_string", name = "to_debug", name = "print", name = "debug", pure)]
    pub fn text(quantity: &mut Quantity) -> String {
        quantity.to_string()
    }

    /// The greatest of an array, with any doubt that could change it; `()` if it is empty. Also `max(a, b)`.
    #[rhai_fn(return_raw)]
    pub fn max(ctx: NativeCallContext, values: Array) -> Outcome<Dynamic> {
        extreme(&ctx, "max", values)
    }

    /// The least of an array, likewise. Also `min(a, b)`.
    #[rhai_fn(return_raw)]
    pub fn min(ctx: NativeCallContext, values: Array) -> Outcome<Dynamic> {
        extreme(&ctx, "min", values)
    }

    /// The total power of an array of levels.
    #[rhai_fn(return_raw)]
    pub fn power_sum(levels: Array) -> Outcome<Quantity> {
        let doubt =
            levels.iter().filter_map(values::as_quantity).fold(Doubt::default(), |all, level| all.and(level.doubt));
        let total = values::quantities(&levels.into(), Unit::Dbm, "the levels")?.into_iter().map(to_power).sum();
        Ok(Quantity::new(to_db(total), Unit::Dbm).with_doubt(doubt))
    }

    /// `count` evenly spaced numbers or quantities, both ends included.
    #[rhai_fn(return_raw)]
    pub fn linspace(start: Dynamic, stop: Dynamic, count: Dynamic) -> Outcome<Array> {
        let (start, stop, unit) = range(&start, &stop)?;
        spaced(start, stop, values::count(&count, "the number of values")?.into(), unit)
    }

    /// From `start` towards `stop` in steps, as in `steps(-30.dBm, 0.dBm, 1.dB)`. It never goes past `stop`.
    #[rhai_fn(return_raw)]
    pub fn steps(start: Dynamic, stop: Dynamic, step: Dynamic) -> Outcome<Array> {
        let (start, stop, unit) = range(&start, &stop)?;
        let size = match unit {
            Some(unit) => values::quantity(&step, if unit == Unit::Dbm { Unit::Db } else { unit }, "the step")?,
            None => values::number(&step, "the step")?,
        };
        let count = ((stop - start).abs() / size.abs() + 1e-9).floor();
        let last = start + (count * size).copysign(stop - start);
        spaced(start, last.clamp(start.min(stop), start.max(stop)), count + 1.0, unit)
    }

    /// A quantity from text such as `"-30 dBm"`, or an instrument's bare number, in `"Hz"`, `"dBm"`, `"dB"` or `"s"`.
    #[rhai_fn(return_raw)]
    pub fn parse_quantity(text: &str, unit: Dynamic) -> Outcome<Quantity> {
        let unit: Unit = values::word(&unit, "the unit")?;
        let value = units::parse_number(text).map_or_else(|| units::parse(text, unit), Ok);
        value.map(|value| Quantity::new(value, unit)).map_err(Diagnostic::new).or_fail()
    }
}
