//! A script's limit lines, and the values that can be held against them.

use std::sync::Arc;

use rhai::{Array, Dynamic, Map};

use super::limits;
use crate::{
    data::{LimitLine, Recognition, Trace},
    plot::Chart,
    run::{
        Check, Value, Verdict,
        limit_lines::{Mask, Subject},
    },
    script::{
        errors::{Outcome, refuse},
        host::Host,
        values::{self, Options},
    },
    units::{Quantity, Unit},
};

/// `None` for a value that does not extend over frequency.
pub fn subject(value: &Dynamic, limits: &Map) -> Option<Subject> {
    let is_partial = limits
        .get("partial")
        .is_some_and(|partial| partial.as_bool() == Ok(true));
    let of_trace =
        values::cast::<Arc<Trace>>(value).map(|trace| Subject::of_trace(&trace, is_partial));
    of_trace
        .or_else(|| values::cast::<Arc<Recognition>>(value).map(|found| Subject::of_lines(&found)))
}

pub fn points(frequencies: &Array, readings: &Array) -> Outcome<Subject> {
    if frequencies.len() != readings.len() {
        return refuse(format!(
            "there are {} frequencies but {} values",
            frequencies.len(),
            readings.len()
        ));
    }
    let mut unit = None;
    let numbers = values::column(readings, &mut unit, "the values")?;
    let Some(unit) = unit.flatten() else {
        return refuse("a limit line needs values that are quantities");
    };
    let quantities = readings
        .iter()
        .zip(numbers)
        .map(|(item, number)| values::as_quantity(item).unwrap_or(Quantity::new(number, unit)));
    let frequencies = values::quantities(&frequencies.clone().into(), Unit::Hz, "the frequencies")?;
    Ok(Subject::of_points(
        frequencies.into_iter().zip(quantities).collect(),
    ))
}

/// A constant holds over `measured`.
fn line(
    limit: &Dynamic,
    is_max: bool,
    unit: Unit,
    measured: [f64; 2],
    logarithmic: bool,
) -> Outcome<LimitLine> {
    let point = |item: &Dynamic| match values::cast::<Array>(item).as_deref() {
        _ if item.is_unit() => Ok(None),
        Some([hz, limit]) => Ok(Some((
            values::quantity(hz, Unit::Hz, "a limit's frequency")?,
            values::quantity(limit, unit, "a limit")?,
        ))),
        _ => refuse("each point of a limit line is [frequency, limit], or () for a gap"),
    };
    let points: Vec<_> = match values::cast::<Array>(limit) {
        Some(points) => points.iter().map(point).collect::<Outcome<_>>()?,
        None => values::quantity(limit, unit, "a limit")
            .map(|limit| measured.map(|hz| Some((hz, limit))))?
            .into(),
    };
    LimitLine::new(&points, is_max, logarithmic && limit.is_array()).or_else(refuse)
}

/// The check at the worst point, and its chart unless that is unwanted.
pub fn judge(
    host: &Host,
    name: &str,
    subject: Subject,
    map: &Map,
) -> Outcome<(Check, Option<Chart>)> {
    let keys = limits::KEYS
        .into_iter()
        .filter(|&key| key != "equals")
        .chain(["logarithmic", "partial", "plot"]);
    let options = Options::new(map.clone(), "check", &keys.collect::<Vec<_>>())?;
    let Some((measured, first)) = subject.range_and_first() else {
        return Ok((
            Check::declared(name, Verdict::Inconclusive, "nothing was measured"),
            None,
        ));
    };
    let conditions = limits::conditions(host, &options, &Value::Quantity(first))?;
    let mut mask = Mask {
        lines: Vec::new(),
        decision: conditions.decision,
        is_logarithmic: options.read("logarithmic", values::truth)? == Some(true),
        is_partial: options.read("partial", values::truth)? == Some(true),
    };
    for (key, is_max) in [("min", false), ("max", true)] {
        if let Some(limit) = map.get(key) {
            mask.lines.push((
                line(limit, is_max, first.unit, measured, mask.is_logarithmic)?,
                is_max,
            ));
        }
    }
    let worst = mask
        .judge(&subject)
        .map_err(|error| limits::explain(name, map, error))?;
    let check = Check {
        name: name.to_owned(),
        source: conditions.source,
        ..worst
    };
    let is_plotted = options.read("plot", values::truth)? != Some(false);
    let chart = mask.chart(subject, &check).filter(|_| is_plotted);
    Ok((check, chart))
}
