//! Checks over frequency: of a trace, of the lines of a recognition, or of a script's own points.

use super::{Check, Decision, LimitError, Limits, Value, Verdict};
use crate::{
    data::{Kind, LimitLine, Recognition, Spot, Trace},
    plot::{Chart, Label, Limit, Mark, Series, Style},
    units::{Doubt, Frequency, Quantity, Unit},
};

/// The colour of limits among a chart's.
const LIMIT_COLOR: usize = 1;

/// A value, and the frequencies at which it may occur.
type Span = ([f64; 2], Quantity);

/// What is held against the limit lines.
pub struct Subject {
    spans: Vec<Span>,
    /// What may be there too, and so has to hold for a pass; with the reason to give if it does not.
    between: (Vec<Span>, &'static str),
    series: Vec<Series>,
}

/// The lines of one check, each with whether it is a maximum.
pub struct Mask {
    pub lines: Vec<(LimitLine, bool)>,
    pub decision: Decision,
    pub is_logarithmic: bool,
    /// The lines need not be measured from end to end.
    pub is_partial: bool,
}

impl Subject {
    pub fn of_trace(trace: &Trace, is_partial: bool) -> Self {
        let level = |index| {
            if is_partial {
                trace.point(index)
            } else {
                trace.point_of_range(index)
            }
        };
        let points = trace
            .frequencies()
            .iter()
            .enumerate()
            .map(|(index, &hz)| (hz, level(index)));
        let bins = (0..trace.levels().len())
            .map(|index| (trace.bin(index), level(index)))
            .filter(|([low, high], _)| trace.rbw_hz.is_some_and(|rbw| high - low > rbw / 2.0))
            // A step on the very edge of a bin belongs to the next.
            .map(|([low, high], level)| {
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
    }

    pub fn of_points(points: Vec<(f64, Quantity)>) -> Self {
        Self::curve(points, true)
    }

    fn curve(points: Vec<(f64, Quantity)>, is_marked: bool) -> Self {
        let series = Series {
            name: "measured".into(),
            limit: None,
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
    pub fn of_lines(found: &Recognition) -> Self {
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
            limit: None,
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

    /// The frequencies that were measured, and the first value. `None` if there is nothing.
    pub fn range_and_first(&self) -> Option<([f64; 2], Quantity)> {
        extent(self.spans.iter().map(|(range, _)| *range))
            .zip(self.spans.first().map(|(_, value)| *value))
    }
}

fn extent(ranges: impl Iterator<Item = [f64; 2]>) -> Option<[f64; 2]> {
    ranges.reduce(|[low, high], [from, to]| [low.min(from), high.max(to)])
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

impl Mask {
    /// The check at the worst point.
    pub fn judge(&self, subject: &Subject) -> Result<Check, LimitError> {
        let limited =
            extent(self.lines.iter().map(|(line, _)| line.range())).ok_or(LimitError::Empty)?;
        let (Some(mut check), Some((measured, _))) =
            (self.worst_of(&subject.spans)?, subject.range_and_first())
        else {
            return Ok(Check::declared(
                "",
                Verdict::Inconclusive,
                "nothing was measured where the line has a limit",
            ));
        };
        let strict_lines = self.lines.iter().filter(|_| !self.is_partial);
        let skipped = (
            strict_lines
                .flat_map(|(line, _)| skipped(line, &subject.spans))
                .collect(),
            "no point lies under this limit, and the next one is outside it; if that is meant, add `partial: true`",
        );
        for (others, reason) in [&subject.between, &skipped] {
            if check.verdict == Verdict::Pass
                && let Some(other) = self
                    .worst_of(others)?
                    .filter(|other| other.verdict != Verdict::Pass)
            {
                check = other;
                check.make_inconclusive(*reason);
            }
        }
        // An analyzer's first and last points may be the centres of its bins.
        let slack = (measured[1] - measured[0]) / (subject.spans.len() as f64).max(500.0) + 1e-3;
        let is_covered = measured[0] - slack <= limited[0] && limited[1] <= measured[1] + slack;
        if check.verdict == Verdict::Pass && !is_covered && !self.is_partial {
            let [from, to] = limited.map(Frequency);
            let [low, high] = measured.map(Frequency);
            check.make_inconclusive(format!(
                "the line goes from {from} to {to}, but only {low} to {high} was measured; if that is meant, add `partial: true`"
            ));
        }
        Ok(check)
    }

    fn worst_of(&self, spans: &[Span]) -> Result<Option<Check>, LimitError> {
        let badness = |check: &Check| {
            (
                check.verdict,
                check.margin().map_or(f64::INFINITY, |margin| -margin),
            )
        };
        let mut worst: Option<Check> = None;
        for (line, is_max) in &self.lines {
            for (range, value) in spans {
                let Some((hz, limit)) = line.strictest(*range) else {
                    continue;
                };
                let limit = Some(Value::Quantity(Quantity::new(limit, value.unit)));
                let (min, max) = if *is_max {
                    (None, limit)
                } else {
                    (limit, None)
                };
                let here = Limits {
                    min,
                    max,
                    decision: self.decision,
                    ..Limits::default()
                };
                let check = Check::judge("", &Value::Quantity(*value), &here)?;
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
        }
        Ok(worst)
    }

    /// The subject with the lines, and with the margin that `check` found.
    pub fn chart(&self, subject: Subject, check: &Check) -> Option<Chart> {
        let (measured, first) = subject.range_and_first()?;
        let mut series = subject.series;
        for (index, (line, is_max)) in self.lines.iter().enumerate() {
            let pieces = line.within(measured, if self.is_logarithmic { 40 } else { 1 });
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
                limit: Some(if *is_max { Limit::Max } else { Limit::Min }),
            });
        }
        if let (Some(hz), Some(value), Some(limit)) = (
            check.frequency_hz,
            check.value.as_f64(),
            check.min.or(check.max),
        ) {
            series.push(Series {
                name: format!("worst margin {}", check.margin_text()),
                x: vec![hz, hz],
                y: vec![value, limit],
                marks: vec![Mark::Worst, Mark::Plain],
                style: Style::Dashed,
                color: 3,
                limit: None,
            });
        }
        Some(Chart {
            title: check.name.clone(),
            x: Label {
                name: "Frequency".into(),
                unit: Some(Unit::Hz),
            },
            y: Label {
                name: if first.unit == Unit::Dbm {
                    "Level"
                } else {
                    "Value"
                }
                .into(),
                unit: Some(first.unit),
            },
            series,
        })
    }
}
