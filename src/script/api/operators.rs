//! Arithmetic and comparison of quantities. What has no meaning is an error, where Rhai would say `false`.

use std::cmp::Ordering;

use rhai::{Dynamic, Engine, ImmutableString, NativeCallContext};

use crate::{
    diagnostic::Diagnostic,
    script::{
        errors::{OrFail, Outcome, fail, refuse},
        host::host,
        values::{self, as_number, as_quantity},
    },
    units::{Quantity, Unit, UnitError, is_real},
};

impl From<UnitError> for Diagnostic {
    fn from(error: UnitError) -> Self {
        let diagnostic = Self::new(&error);
        match error {
            UnitError::LevelPlusLevel => diagnostic
                .help("add a ratio, as in `level + 3.dB`; for the total of two powers use `power_sum([a, b])`"),
            UnitError::ScaledLevel => {
                diagnostic.help("add or subtract a ratio, as in `level - 3.dB`; `level.mW` is its power as a number")
            }
            UnitError::Mismatch { left: Unit::Db, right: Unit::Dbm, .. }
            | UnitError::Mismatch { left: Unit::Dbm, right: Unit::Db, .. } => {
                diagnostic.help("a level is in dBm, and the difference of two levels is a ratio in dB")
            }
            _ => diagnostic,
        }
    }
}

fn meaningless(operator: &str, left: &Dynamic, right: &Dynamic) -> Diagnostic {
    let error = Diagnostic::new(format!(
        "`{operator}` cannot take {} and {}",
        values::describe(left),
        values::describe(right)
    ));
    match (
        as_quantity(left).or(as_quantity(right)),
        as_number(left).or(as_number(right)),
    ) {
        (Some(quantity), Some(number)) if !["*", "/"].contains(&operator) => {
            let unit = if quantity.unit == Unit::Dbm && ["+", "-"].contains(&operator) {
                Unit::Db
            } else {
                quantity.unit
            };
            error.help(format!(
                "give the number a unit, as in {}",
                values::with_unit(number, unit)
            ))
        }
        _ => error,
    }
}

fn apply(
    context: &NativeCallContext,
    operator: &str,
    left: &Dynamic,
    right: &Dynamic,
) -> Outcome<Dynamic> {
    let quantity = |outcome: Result<Quantity, UnitError>| outcome.map(Dynamic::from).or_fail();
    let compare = |a: Quantity, b: Quantity, holds: fn(Ordering) -> bool| {
        let order = a.compare(b).or_fail()?;
        if a.order_is_doubtful(b) {
            host(context)?.note_undecided(context);
        }
        Ok(holds(order).into())
    };
    match (
        operator,
        as_quantity(left),
        as_quantity(right),
        as_number(left).or(as_number(right)),
    ) {
        ("+", Some(a), Some(b), _) => quantity(a.plus(b)),
        ("-", Some(a), Some(b), _) => quantity(a.minus(b)),
        ("max", Some(a), Some(b), _) => quantity(a.max(b)),
        ("min", Some(a), Some(b), _) => quantity(a.min(b)),
        ("*", Some(a), None, Some(factor)) | ("*", None, Some(a), Some(factor)) => {
            quantity(a.times(factor))
        }
        ("/", Some(a), None, Some(divisor)) => quantity(a.over(divisor)),
        ("/", Some(a), Some(b), _) if a.unit == b.unit && a.unit != Unit::Dbm => {
            if a.is_more_than_a_number() || b.is_more_than_a_number() {
                host(context)?.note_stripped(context);
            }
            Ok((a.value / b.value).into())
        }
        ("==", Some(a), Some(b), _) => compare(a, b, Ordering::is_eq),
        ("!=", Some(a), Some(b), _) => compare(a, b, Ordering::is_ne),
        ("<", Some(a), Some(b), _) => compare(a, b, Ordering::is_lt),
        ("<=", Some(a), Some(b), _) => compare(a, b, Ordering::is_le),
        (">", Some(a), Some(b), _) => compare(a, b, Ordering::is_gt),
        (">=", Some(a), Some(b), _) => compare(a, b, Ordering::is_ge),
        // `x == ()` is how a script asks whether a value is there.
        ("==" | "!=", ..) if left.is_unit() || right.is_unit() => Ok((operator == "!=").into()),
        _ => Err(fail(meaningless(operator, left, right))),
    }
}

pub fn register(engine: &mut Engine) {
    for operator in [
        "+", "-", "*", "/", "%", "**", "==", "!=", "<", "<=", ">", ">=", "min", "max",
    ] {
        engine
            .register_fn(
                operator,
                move |c: NativeCallContext, a: Quantity, b: Dynamic| {
                    apply(&c, operator, &Dynamic::from(a), &b)
                },
            )
            .register_fn(
                operator,
                move |c: NativeCallContext, a: Dynamic, b: Quantity| {
                    apply(&c, operator, &a, &Dynamic::from(b))
                },
            );
    }
    engine
        .register_fn("+", |text: ImmutableString, quantity: Quantity| {
            format!("{text}{quantity}")
        })
        .register_fn("+", |quantity: Quantity, text: ImmutableString| {
            format!("{quantity}{text}")
        })
        .register_fn("-", Quantity::negated)
        .register_fn("+", |quantity: Quantity| quantity);
    // Rhai's own take floats only.
    type Function = fn(f64) -> f64;
    let functions: [(&str, Function); 12] = [
        ("sqrt", f64::sqrt),
        ("exp", f64::exp),
        ("ln", f64::ln),
        ("log", f64::log10),
        ("log10", f64::log10),
        ("sin", f64::sin),
        ("cos", f64::cos),
        ("tan", f64::tan),
        ("atan", f64::atan),
        ("floor", f64::floor),
        ("ceiling", f64::ceil),
        ("round", f64::round),
    ];
    for (name, function) in functions {
        engine.register_fn(name, move |number: i64| function(number as f64));
    }
    engine.register_fn("log10", f64::log10);
    // Rhai's own lose a NaN, and take SCPI's markers for numbers.
    for (name, extreme) in [("min", f64::min as fn(f64, f64) -> f64), ("max", f64::max)] {
        let of = move |a: f64, b: f64| {
            if a.is_nan() || b.is_nan() {
                f64::NAN
            } else {
                extreme(a, b)
            }
        };
        engine
            .register_fn(name, of)
            .register_fn(name, move |a: f64, b: i64| of(a, b as f64))
            .register_fn(name, move |a: i64, b: f64| of(a as f64, b));
    }
    engine.register_fn("parse_float", |text: &str| match text.trim().parse() {
        Ok(number) => Ok(if is_real(number) { number } else { f64::NAN }),
        Err(_) => refuse(format!("\"{text}\" is not a number")),
    });
}
