//! Checks over frequency: of a trace, of the lines of a recognition, or of a script's own points.

use std::sync::Arc;

use rhai::{Array, Dynamic, Map};

use super::limits;
use crate::{
    data::{Kind, LimitLine, Recognition, Spot, Trace},
    plot::{Chart, Label, Mark, Series, Style},
    run::{Check, LimitError, Limits, Value, Verdict},
    script::{
        errors::{Outcome, refuse},
        host::Host,
        values::{self, Options},
    },
    units::{Doubt, Frequency, Quantity, Unit},
};

/// The colour of limits among a chart's.
const LIMIT_COLOR: usize = 1;

/// A value, and the frequencies at which it may occur.
type Span = ([f64; 2], Quantity);

pub struct Subject {
    spans: Vec<Span>,
    /// What may be there too, and so has to hold for a pass; with the reason to give if it does not.
    between: (Vec<Span>, &'static str),
    series: Vec<Series>,
}

impl Subject {
    /// `None` for a value that does not extend over frequency.
    pub fn of(value: &Dynamic) -> Option<Self> {
        let of_trace = |trace: Arc<Trace>| {
            let points = trace
                .frequencies()
                .iter()
                .zip(trace.levels())
                .map(|(&hz, &dbm)| (hz, trace.reading(dbm)));
            let bins = trace
                .levels()
                .iter()
                .enumerate()
                .map(|(index, &dbm)| (trace.bin(index), trace.reading(dbm)));
            let bins = bins
                .filter(|([low, high], _)| trace.rbw_hz.is_some_and(|rbw| high - low > rbw / 2.0));
            // A step on the very edge of a bin belongs to the next.
            let bins = bins.map(|([low, high], level)| {
                (
                    [low + 1e-6 * (high - low), high - 1e-6 * (high - low)],
                    level,
                )
            });
            let reason = "the points are too far apart to tell whether this level lies under this limit: use more points";
            Self {
                between: (bins.collect(), reason),
                ..Self::curve(points.collect(), false)
            }
        };
        values::cast(value)
            .map(of_trace)
            .or_else(|| values::cast::<Arc<Recognition>>(value).map(|found| Self::of_lines(&found)))
    }

    pub fn of_points(frequencies: &Array, readings: &Array) -> Outcome<Self> {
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
        let frequencies =
            values::quantities(&frequencies.clone().into(), Unit::Hz, "the frequencies")?;
        Ok(Self::curve(
            frequencies.into_iter().zip(quantities).collect(),
            true,
        ))
    }

    fn curve(points: Vec<(f64, Quantity)>, is_marked: bool) -> Self {
        let series = Series {
            name: "measured".into(),
            x: points.iter().map(|(hz, _)| *hz).collect(),
            y: points.iter().map(|(_, value)| value.value).collect(),
            marks: points
                .iter()
                .filter(|_| is_marked)
                .map(|(_, value)| value.doubt.into())
                .collect(),
            style: if is_marked && points.len() <= 40 {
                Style::Points
            } else {
                Style::Line
            },
            color: 0,
        };
        let spans = points
            .into_iter()
            .map(|(hz, value)| ([hz, hz], value))
            .collect();
        Self {
            spans,
            between: Default::default(),
            series: vec![series],
        }
    }

    /// Each line at its strongest, over all the frequencies that it reaches. The noise counts as an
    /// upper bound on what was not found.
    fn of_lines(found: &Recognition) -> Self {
        let level = |dbm, upper_bound| {
            Quantity::new(dbm, Unit::Dbm).with_doubt(Doubt {
                upper_bound,
                suspect: found.overload,
                lower_bound: false,
            })
        };
        let reach = |line: &crate::data::Component| {
            let [a, b] = line.f1_hz.map(|f1| {
                found
                    .tuned_hz
                    .unwrap_or_else(|| line.frequency(f1, 0.0).abs())
            });
            [a.min(b), a.max(b)]
        };
        let products = found
            .components
            .iter()
            .filter(|line| !matches!(line.kind, Kind::TestSignal | Kind::Fundamental));
        let anomalies = found.anomalies.iter().map(|anomaly| {
            (
                found.tuned_hz.map_or(anomaly.fr_hz, |hz| [hz, hz]),
                level(anomaly.level_dbm, false),
            )
        });
        let mut spans: Vec<Span> = products
            .map(|line| (reach(line), line.peak()))
            .chain(anomalies)
            .collect();
        let draw = |name: &str, spans: &[Span], style, color| Series {
            name: name.into(),
            x: spans
                .iter()
                .flat_map(|([low, high], _)| [*low, *high, f64::NAN])
                .collect(),
            y: spans
                .iter()
                .flat_map(|(_, level)| [level.value; 3])
                .collect(),
            marks: Vec::new(),
            style,
            color,
        };
        // One cell may be a chance meeting of two lines, so it can only keep the check from passing.
        let spot = |spot: &Spot| {
            (
                found.tuned_hz.map_or(spot.fr_hz, |hz| [hz, hz]),
                level(spot.level_dbm, true),
            )
        };
        let spots: Vec<Span> = found.spots.iter().map(spot).collect();
        let noise: Vec<Span> = found
            .fr_hz
            .zip(found.least_sure_dbm())
            .map(|(view, dbm)| (view, level(dbm, true)))
            .into_iter()
            .collect();
        let mut series = vec![
            draw("components, at their peak", &spans, Style::Line, 0),
            draw(
                if found.sparse {
                    "least that is found"
                } else {
                    "noise"
                },
                &noise,
                Style::Dashed,
                9,
            ),
        ];
        series
            .extend((!spots.is_empty()).then(|| draw("spots on no line", &spots, Style::Line, 2)));
        spans.extend(noise);
        let between = (
            spots,
            "cells of the diagram that lie on no line reach this level: sweep f1 more finely there",
        );
        Self {
            spans,
            between,
            series,
        }
    }
}

fn extent(ranges: impl Iterator<Item = [f64; 2]>) -> Option<[f64; 2]> {
    ranges.reduce(|[low, high], [from, to]| [low.min(from), high.max(to)])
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

/// Each piece of a line that falls between two points, with the values of both.
fn skipped(line: &LimitLine, spans: &[Span]) -> Vec<Span> {
    let mut sorted: Vec<&Span> = spans
        .iter()
        .filter(|([low, high], _)| low == high)
        .collect();
    if sorted.len() < spans.len() {
        return Vec::new();
    }
    sorted.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
    let neighbours = |[from, to]: [f64; 2]| {
        let next = sorted.partition_point(|span| span.0[0] < from);
        let (before, after) = (
            sorted.get(next.checked_sub(1)?)?,
            sorted.get(next).filter(|span| span.0[0] > to)?,
        );
        Some([before, after].map(|span| ([from, to], span.1)))
    };
    line.ranges().filter_map(neighbours).flatten().collect()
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
    let Subject {
        spans,
        between,
        mut series,
    } = subject;
    let (Some(measured), Some((_, first))) =
        (extent(spans.iter().map(|(range, _)| *range)), spans.first())
    else {
        return Ok((
            Check::declared(name, Verdict::Inconclusive, "nothing was measured"),
            None,
        ));
    };
    let (unit, conditions) = (
        first.unit,
        limits::conditions(host, &options, &Value::Quantity(*first))?,
    );
    let logarithmic = options.read("logarithmic", values::truth)?.unwrap_or(false);
    let given = [("min", false), ("max", true)]
        .into_iter()
        .filter_map(|(key, is_max)| Some((map.get(key)?, is_max)));
    let lines = given
        .map(|(limit, is_max)| Ok((line(limit, is_max, unit, measured, logarithmic)?, is_max)))
        .collect::<Outcome<Vec<_>>>()?;
    let limited = extent(lines.iter().map(|(line, _)| line.range()))
        .ok_or_else(|| limits::explain(name, map, LimitError::Empty))?;

    let badness = |check: &Check| {
        (
            check.verdict,
            check.margin().map_or(f64::INFINITY, |margin| -margin),
        )
    };
    let worst_of = |spans: &[Span]| -> Outcome<Option<Check>> {
        let mut worst: Option<Check> = None;
        for ((line, is_max), (range, value)) in lines
            .iter()
            .flat_map(|line| spans.iter().map(move |span| (line, span)))
        {
            let Some((hz, limit)) = line.strictest(*range) else {
                continue;
            };
            let limit = Some(Value::Quantity(Quantity::new(limit, unit)));
            let (min, max) = if *is_max {
                (None, limit)
            } else {
                (limit, None)
            };
            let here = Limits {
                min,
                max,
                decision: conditions.decision,
                ..Limits::default()
            };
            let check = Check::judge("", &Value::Quantity(*value), &here)
                .map_err(|error| limits::explain(name, map, error))?;
            if worst
                .as_ref()
                .is_none_or(|worst| badness(&check) > badness(worst))
            {
                worst = Some(Check {
                    frequency_hz: Some(hz),
                    ..check
                });
            }
        }
        Ok(worst)
    };
    let is_partial = options.read("partial", values::truth)? == Some(true);
    let mut worst = worst_of(&spans)?;
    let skipped = lines
        .iter()
        .filter(|_| !is_partial)
        .flat_map(|(line, _)| skipped(line, &spans))
        .collect();
    for (others, reason) in [
        between,
        (
            skipped,
            "no point lies under this limit, and the next one is outside it; if that is meant, add `partial: true`",
        ),
    ] {
        if worst
            .as_ref()
            .is_some_and(|worst| worst.verdict == Verdict::Pass)
            && let Some(other) = worst_of(&others)?.filter(|other| other.verdict != Verdict::Pass)
        {
            worst = Some(Check {
                verdict: Verdict::Inconclusive,
                reason: Some(reason.into()),
                conditional: None,
                ..other
            });
        }
    }
    let mut check = match worst {
        Some(worst) => Check {
            name: name.to_owned(),
            source: conditions.source,
            ..worst
        },
        None => Check::declared(
            name,
            Verdict::Inconclusive,
            "nothing was measured where the line has a limit",
        ),
    };
    // An analyzer's first and last points may be the centres of its bins.
    let slack = (measured[1] - measured[0]) / (spans.len() as f64).max(500.0) + 1e-3;
    let is_covered = measured[0] - slack <= limited[0] && limited[1] <= measured[1] + slack;
    if check.verdict == Verdict::Pass && !is_covered && !is_partial {
        let ([from, to], [low, high]) = (limited.map(Frequency), measured.map(Frequency));
        check.verdict = Verdict::Inconclusive;
        check.reason = Some(format!(
            "the line goes from {from} to {to}, but only {low} to {high} was measured; if that is meant, add `partial: true`"
        ));
    }
    if options.read("plot", values::truth)? == Some(false) {
        return Ok((check, None));
    }

    for (index, (line, _)) in lines.iter().enumerate() {
        let pieces = line.within(measured, if logarithmic { 40 } else { 1 });
        let (x, y) = pieces
            .flat_map(|piece| piece.chain([(f64::NAN, f64::NAN)]))
            .unzip();
        let name = if index == 0 { "limit" } else { "" }.into();
        series.push(Series {
            name,
            x,
            y,
            marks: Vec::new(),
            style: Style::Line,
            color: LIMIT_COLOR,
        });
    }
    if let (Some(hz), Some(value), Some(limit)) = (
        check.frequency_hz,
        check.value.as_f64(),
        check.min.or(check.max),
    ) {
        let name = format!("worst margin {}", check.margin_text());
        series.push(Series {
            name,
            x: vec![hz, hz],
            y: vec![value, limit],
            marks: vec![Mark::Worst, Mark::Plain],
            style: Style::Dashed,
            color: 3,
        });
    }
    let y = Label {
        name: if unit == Unit::Dbm { "Level" } else { "Value" }.into(),
        unit: Some(unit),
    };
    let chart = Chart {
        title: name.to_owned(),
        x: Label {
            name: "Frequency".into(),
            unit: Some(Unit::Hz),
        },
        y,
        series,
    };
    Ok((check, Some(chart)))
}
