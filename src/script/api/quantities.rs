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

/// How a number in some unit becomes a value in Hz, dBm, dB or s.
#[derive(Clone, Copy)]
pub enum Scale {
    PowerOfTen(i32),
    Times(f64),
    /// A power, of which one is this many dBm.
    Power(f64),
    /// Decibels over a power of this many dBm.
    Offset(f64),
}

impl Scale {
    fn make(self, number: f64) -> f64 {
        match self {
            Self::PowerOfTen(exponent) => units::scaled(number, exponent),
            Self::Times(factor) => number * factor,
            Self::Power(dbm) => to_db(number) + dbm,
            Self::Offset(dbm) => number + dbm,
        }
    }

    fn read(self, value: f64) -> f64 {
        match self {
            Self::PowerOfTen(exponent) => units::scaled(value, -exponent),
            Self::Times(factor) => value / factor,
            Self::Power(dbm) => to_power(value - dbm),
            Self::Offset(dbm) => value - dbm,
        }
    }
}

/// Each getter, its unit and its scale.
pub const UNITS: [(&str, Unit, Scale); 19] = [
    ("GHz", Unit::Hz, Scale::PowerOfTen(9)),
    ("MHz", Unit::Hz, Scale::PowerOfTen(6)),
    ("kHz", Unit::Hz, Scale::PowerOfTen(3)),
    ("Hz", Unit::Hz, Scale::PowerOfTen(0)),
    ("dBm", Unit::Dbm, Scale::PowerOfTen(0)),
    ("dBW", Unit::Dbm, Scale::Offset(30.0)),
    ("dB", Unit::Db, Scale::PowerOfTen(0)),
    ("kW", Unit::Dbm, Scale::Power(60.0)),
    ("mW", Unit::Dbm, Scale::Power(0.0)),
    ("uW", Unit::Dbm, Scale::Power(-30.0)),
    ("nW", Unit::Dbm, Scale::Power(-60.0)),
    ("W", Unit::Dbm, Scale::Power(30.0)),
    ("hours", Unit::Second, Scale::Times(3600.0)),
    ("h", Unit::Second, Scale::Times(3600.0)),
    ("min", Unit::Second, Scale::Times(60.0)),
    ("sec", Unit::Second, Scale::PowerOfTen(0)),
    ("ms", Unit::Second, Scale::PowerOfTen(-3)),
    ("us", Unit::Second, Scale::PowerOfTen(-6)),
    ("s", Unit::Second, Scale::PowerOfTen(0)),
];

/// The number in a quantity, from which any doubt is lost.
fn plain(context: &NativeCallContext, quantity: units::Quantity) -> Outcome<f64> {
    if quantity.is_more_than_a_number() {
        host(context)?.note_stripped(context);
    }
    Ok(quantity.value)
}

/// On a number `x.MHz` makes a quantity, and on a quantity it gives the number of megahertz.
pub fn register_units(engine: &mut Engine) {
    for (symbol, unit, scale) in UNITS {
        let make = move |number: f64| units::Quantity::new(scale.make(number), unit);
        engine.register_get(symbol, move |number: &mut f64| make(*number));
        engine.register_get(symbol, move |number: &mut i64| make(*number as f64));
        engine.register_get(
            symbol,
            move |context: NativeCallContext, quantity: &mut units::Quantity| {
                if quantity.unit != unit {
                    return refuse(format!(
                        "{quantity} is a {}, so it has no value in {symbol}",
                        quantity.unit.noun()
                    ));
                }
                plain(&context, *quantity).map(|value| scale.read(value))
            },
        );
    }
}

fn range(start: &Dynamic, stop: &Dynamic) -> Outcome<(f64, f64, Option<Unit>)> {
    match (
        values::measure(start, "the start")?,
        values::measure(stop, "the stop")?,
    ) {
        ((a, unit), (b, other)) if unit == other && units::is_real(a) && units::is_real(b) => {
            Ok((a, b, unit))
        }
        _ => refuse(format!(
            "a range cannot go from {} to {}",
            values::describe(start),
            values::describe(stop)
        )),
    }
}

fn spaced(start: f64, stop: f64, count: f64, unit: Option<Unit>, doubt: Doubt) -> Outcome<Array> {
    if !(1.0..=MAX_STEPS as f64).contains(&count) {
        return refuse(format!(
            "a range has from 1 to {MAX_STEPS} values, not {count}"
        ));
    }
    Ok(units::linspace(start, stop, count as usize)
        .into_iter()
        .map(|value| doubted(value, unit, doubt))
        .collect())
}

fn extreme(context: &NativeCallContext, function: &str, values: Array) -> Outcome<Dynamic> {
    let mut values = values.into_iter();
    let first = values.next().unwrap_or_default();
    values.try_fold(first, |best, value| {
        context.call_native_fn(function, (best, value))
    })
}

/// The doubt of all these together.
fn doubt_of<'a>(items: impl IntoIterator<Item = &'a Dynamic>) -> Doubt {
    items
        .into_iter()
        .filter_map(values::as_quantity)
        .fold(Doubt::default(), |all, item| all.and(item.doubt))
}

fn doubted(value: f64, unit: Option<Unit>, doubt: Doubt) -> Dynamic {
    unit.map_or(value.into(), |unit| {
        Dynamic::from(units::Quantity::new(value, unit).with_doubt(doubt))
    })
}

/// The mean and the sample standard deviation of an array, and its unit.
fn moments(items: &Array) -> Outcome<(f64, f64, Option<Unit>)> {
    let mut unit = None;
    let numbers = values::column(items, &mut unit, "the values")?;
    let mean = numbers.iter().sum::<f64>() / numbers.len() as f64;
    let variance = numbers
        .iter()
        .map(|number| (number - mean).powi(2))
        .sum::<f64>()
        / numbers.len().saturating_sub(1) as f64;
    Ok((mean, variance.sqrt(), unit.flatten()))
}

#[export_module]
pub mod api {
    pub type Quantity = units::Quantity;

    /// The number in Hz, dBm, dB or s. `quantity.MHz`, `quantity.mW` and the like give it in that unit.
    /// Example: print((2.GHz).value);
    #[rhai_fn(get = "value", pure, return_raw)]
    pub fn value(ctx: NativeCallContext, quantity: &mut Quantity) -> Outcome<f64> {
        plain(&ctx, *quantity)
    }

    /// `"Hz"`, `"dBm"`, `"dB"` or `"s"`.
    /// Example: print(reading.unit);
    #[rhai_fn(get = "unit", pure)]
    pub fn unit(quantity: &mut Quantity) -> String {
        quantity.unit.symbol().into()
    }

    /// Whether the truth may be lower, as with a reading at the noise floor.
    /// Example: print(sa.level_at(1.5.GHz).is_upper_bound);
    #[rhai_fn(get = "is_upper_bound", pure)]
    pub fn is_upper_bound(quantity: &mut Quantity) -> bool {
        quantity.doubt.upper_bound
    }

    /// Whether the truth may be higher, as with a carrier minus a reading at the floor.
    /// Example: print((reading - sa.level_at(1.5.GHz)).is_lower_bound);
    #[rhai_fn(get = "is_lower_bound", pure)]
    pub fn is_lower_bound(quantity: &mut Quantity) -> bool {
        quantity.doubt.lower_bound
    }

    /// Whether it comes from an overloaded analyzer.
    /// Example: print(reading.is_suspect);
    #[rhai_fn(get = "is_suspect", pure)]
    pub fn is_suspect(quantity: &mut Quantity) -> bool {
        quantity.doubt.suspect
    }

    /// Whether it is a finite number, and neither a bound nor suspect.
    /// Example: print(reading.is_sound);
    #[rhai_fn(get = "is_sound", pure)]
    pub fn is_sound(quantity: &mut Quantity) -> bool {
        quantity.doubt.is_none() && units::is_real(quantity.value)
    }

    /// The same quantity without its doubt, for a script that has dealt with that itself.
    /// Example: print(sa.level_at(1.5.GHz).as_read);
    #[rhai_fn(get = "as_read", pure)]
    pub fn as_read(quantity: &mut Quantity) -> Quantity {
        Quantity::new(quantity.value, quantity.unit)
    }

    /// The same quantity as an upper bound, for a reading that may be the bench's own doing.
    /// Example: print(reading.as_upper_bound);
    #[rhai_fn(get = "as_upper_bound", pure)]
    pub fn as_upper_bound(quantity: &mut Quantity) -> Quantity {
        quantity.with_doubt(Doubt {
            upper_bound: true,
            ..quantity.doubt
        })
    }

    /// Its size, without the sign.
    /// Example: print((-3.dB).abs());
    pub fn abs(quantity: Quantity) -> Quantity {
        quantity.abs()
    }

    /// The nearest multiple of a step, such as `1.kHz` or `0.1.dB`.
    /// Example: print(reading.round_to(0.1.dB));
    #[rhai_fn(return_raw)]
    pub fn round_to(quantity: Quantity, step: Dynamic) -> Outcome<Quantity> {
        let step = values::quantity(&step, quantity.unit.of_difference(), "the step")?;
        // Dividing by 10 gives 7.1, where multiplying by 0.1 gives 7.1000000000000005.
        let multiple = (quantity.value / step).round();
        Ok(Quantity {
            value: if step < 1.0 {
                multiple / step.recip()
            } else {
                multiple * step
            },
            ..quantity
        })
    }

    #[rhai_fn(
        name = "to_string",
        name = "to_debug",
        name = "print",
        name = "debug",
        pure
    )]
    pub fn text(quantity: &mut Quantity) -> String {
        quantity.to_string()
    }

    /// A plain number as text with this many decimals.
    /// Example: print(fixed(2 / 3.0, 2));
    #[rhai_fn(return_raw)]
    pub fn fixed(number: Dynamic, decimals: Dynamic) -> Outcome<String> {
        Ok(format!(
            "{:.*}",
            values::count(&decimals, "the number of decimals")?.min(17) as usize,
            values::number(&number, "the number")?
        ))
    }

    /// The greatest of an array, with any doubt that could change it; `()` if it is empty. Also `max(a, b)`.
    /// Example: print([1.dB, 5.dB].max());
    #[rhai_fn(return_raw)]
    pub fn max(ctx: NativeCallContext, values: Array) -> Outcome<Dynamic> {
        extreme(&ctx, "max", values)
    }

    /// The least of an array, likewise. Also `min(a, b)`.
    /// Example: print([1.dB, 5.dB].min());
    #[rhai_fn(return_raw)]
    pub fn min(ctx: NativeCallContext, values: Array) -> Outcome<Dynamic> {
        extreme(&ctx, "min", values)
    }

    /// The mean of an array, with the doubt of any of them. Levels are averaged in decibels.
    /// Example: print(mean([1.dBm, 3.dBm]));
    #[rhai_fn(return_raw)]
    pub fn mean(values: Array) -> Outcome<Dynamic> {
        let mean =
            moments(&values).map(|(mean, _, unit)| doubted(mean, unit, doubt_of(&values)))?;
        let resolution = values
            .iter()
            .filter_map(values::as_quantity)
            .fold(0.0, |most, item| item.resolution.max(most));
        Ok(values::as_quantity(&mean)
            .map_or(mean, |mean| Dynamic::from(Quantity { resolution, ..mean })))
    }

    /// The sample standard deviation of an array. That of levels is a ratio.
    /// Example: print(std_dev([1.dBm, 3.dBm]));
    #[rhai_fn(return_raw)]
    pub fn std_dev(values: Array) -> Outcome<Dynamic> {
        let doubt = doubt_of(&values);
        let either_way = doubt.upper_bound || doubt.lower_bound;
        let (_, deviation, unit) = moments(&values)?;
        Ok(doubted(
            deviation,
            unit.map(Unit::of_difference),
            Doubt {
                upper_bound: either_way,
                lower_bound: either_way,
                ..doubt
            },
        ))
    }

    /// The total power of an array of levels.
    /// Example: print(power_sum([0.dBm, 0.dBm]));
    #[rhai_fn(return_raw)]
    pub fn power_sum(levels: Array) -> Outcome<Quantity> {
        let doubt = doubt_of(&levels);
        let total = values::quantities(&levels.into(), Unit::Dbm, "the levels")?
            .into_iter()
            .map(to_power)
            .sum();
        Ok(Quantity::new(to_db(total), Unit::Dbm).with_doubt(doubt))
    }

    /// `count` evenly spaced numbers or quantities, both ends included.
    /// Example: print(linspace(1.GHz, 2.GHz, 5));
    #[rhai_fn(return_raw)]
    pub fn linspace(start: Dynamic, stop: Dynamic, count: Dynamic) -> Outcome<Array> {
        let doubt = doubt_of([&start, &stop]);
        let (start, stop, unit) = range(&start, &stop)?;
        spaced(
            start,
            stop,
            values::count(&count, "the number of values")?.into(),
            unit,
            doubt,
        )
    }

    /// From `start` towards `stop` in steps. It never goes past `stop`.
    /// Example: print(steps(-30.dBm, 0.dBm, 10.dB));
    #[rhai_fn(return_raw)]
    pub fn steps(start: Dynamic, stop: Dynamic, step: Dynamic) -> Outcome<Array> {
        let doubt = doubt_of([&start, &stop, &step]);
        let (start, stop, unit) = range(&start, &stop)?;
        let size = match unit {
            Some(unit) => values::quantity(&step, unit.of_difference(), "the step")?,
            None => values::number(&step, "the step")?,
        };
        let count = ((stop - start).abs() / size.abs() + 1e-9).floor();
        let last = start + (count * size).copysign(stop - start);
        spaced(
            start,
            last.clamp(start.min(stop), start.max(stop)),
            count + 1.0,
            unit,
            doubt,
        )
    }

    /// A quantity from text such as `"-30 dBm"`, or an instrument's bare number, in `"Hz"`, `"dBm"`, `"dB"` or `"s"`.
    /// Example: print(parse_quantity("-30 dBm", "dBm"));
    #[rhai_fn(return_raw)]
    pub fn parse_quantity(text: &str, unit: Dynamic) -> Outcome<Quantity> {
        let unit: Unit = values::word(&unit, "the unit")?;
        let value = units::parse_number(text).map_or_else(|| units::parse(text, unit), Ok);
        value
            .map(|value| Quantity::new(value, unit))
            .map_err(Diagnostic::new)
            .or_fail()
    }
}
