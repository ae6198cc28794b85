//! Yield by unit, and how each check is spread over the units.

use indexmap::IndexMap;
use serde::Serialize;

use super::listing::{CheckResult, Summary};
use crate::{run::Verdict, units::Unit};

/// A trend shows so many of the latest values.
const TREND_POINTS: usize = 200;
const MOST_BINS: usize = 24;

#[derive(Serialize)]
pub struct Statistics<'a> {
    /// The runs are all simulated, since there is no real one.
    pub simulated: bool,
    pub runs: usize,
    /// How many runs were not counted, by the reason.
    pub left_out: IndexMap<&'static str, usize>,
    pub units: usize,
    pub first_pass_yield: Option<f64>,
    pub final_yield: Option<f64>,
    /// In the order of the tests.
    pub checks: Vec<CheckStatistics<'a>>,
}

#[derive(Serialize)]
pub struct Point<'a> {
    pub serial: &'a str,
    pub value: f64,
    pub verdict: Verdict,
}

/// Bins of equal width.
#[derive(Serialize)]
pub struct Histogram {
    pub low: f64,
    pub high: f64,
    pub counts: Vec<usize>,
}

#[derive(Serialize)]
pub struct CheckStatistics<'a> {
    pub procedure: &'a str,
    pub test: &'a str,
    pub name: &'a str,
    pub unit: Option<Unit>,
    /// How many numbers it has.
    pub n: usize,
    pub mean: Option<f64>,
    pub std_dev: Option<f64>,
    pub cpk: Option<f64>,
    /// The limits of the latest run.
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub limits_vary: bool,
    /// How many of the numbers are only bounds, or doubtful.
    pub bounds: usize,
    pub judged: usize,
    pub failed: usize,
    pub inconclusive: usize,
    pub histogram: Option<Histogram>,
    pub trend: Vec<Point<'a>>,
}

fn serial(run: &Summary) -> &str {
    run.serial.as_deref().unwrap_or_default().trim()
}

fn reason_to_leave_out(run: &Summary, counts_simulated: bool) -> Option<&'static str> {
    let is_aborted = run.verdict == Verdict::Aborted || !run.finished;
    let has_failed = || {
        run.tests
            .iter()
            .flat_map(|test| &test.checks)
            .any(|check| check.verdict == Verdict::Fail)
    };
    let reasons = [
        (run.running, "running"),
        (run.replay, "replayed"),
        (run.simulated && !counts_simulated, "simulated"),
        (run.partial, "partial"),
        (is_aborted && has_failed(), "aborted after a failed check"),
        (is_aborted, "aborted"),
        (run.verdict <= Verdict::Done, "without checks"),
        (serial(run).is_empty(), "without a serial number"),
    ];
    reasons
        .into_iter()
        .find_map(|(holds, reason)| holds.then_some(reason))
}

fn histogram(values: &[f64]) -> Option<Histogram> {
    let low = values.iter().copied().reduce(f64::min)?;
    let high = values.iter().copied().reduce(f64::max)?;
    let bins = if high > low {
        (values.len().isqrt() + 1).min(MOST_BINS)
    } else {
        1
    };
    let mut counts = vec![0; bins];
    for value in values {
        let bin = ((value - low) / (high - low) * bins as f64) as usize;
        counts[bin.min(bins - 1)] += 1;
    }
    Some(Histogram { low, high, counts })
}

#[derive(Hash, PartialEq, Eq)]
struct CheckKey<'a> {
    procedure: &'a str,
    test: &'a str,
    name: &'a str,
    unit: Option<&'static str>,
}

/// Each result comes with its unit's serial number.
fn of_check<'a>(
    key: &CheckKey<'a>,
    results: &[(&'a str, &'a CheckResult)],
) -> Option<CheckStatistics<'a>> {
    let (_, latest) = results.last()?;
    let point = |&(serial, check): &(&'a str, &CheckResult)| {
        Some(Point {
            serial,
            value: check.value.as_f64()?,
            verdict: check.verdict,
        })
    };
    let mut points: Vec<Point> = results.iter().filter_map(point).collect();
    let values: Vec<f64> = points.iter().map(|point| point.value).collect();
    let n = values.len();
    // Counted from the first value, equal values have a deviation of exactly zero.
    let mean = values
        .first()
        .map(|first| first + values.iter().map(|value| value - first).sum::<f64>() / n as f64);
    let std_dev = mean.filter(|_| n > 1).map(|mean| {
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        (squares / (n - 1) as f64).sqrt()
    });
    let cpk = mean
        .zip(std_dev.filter(|deviation| *deviation > 0.0))
        .and_then(|(mean, deviation)| {
            let margins = [
                latest.min.map(|min| mean - min),
                latest.max.map(|max| max - mean),
            ];
            Some(margins.into_iter().flatten().reduce(f64::min)? / (3.0 * deviation))
        });
    let count = |holds: &dyn Fn(&CheckResult) -> bool| {
        results.iter().filter(|(_, check)| holds(check)).count()
    };
    Some(CheckStatistics {
        procedure: key.procedure,
        test: key.test,
        name: key.name,
        unit: latest.unit,
        n,
        mean,
        std_dev,
        cpk,
        min: latest.min,
        max: latest.max,
        limits_vary: count(&|check| (check.min, check.max) != (latest.min, latest.max)) > 0,
        bounds: count(&|check| check.value.is_number() && !check.doubt.is_none()),
        judged: results.len(),
        failed: count(&|check| check.verdict == Verdict::Fail),
        inconclusive: count(&|check| check.verdict == Verdict::Inconclusive),
        histogram: histogram(&values),
        trend: points.split_off(n.saturating_sub(TREND_POINTS)),
    })
}

/// A unit's first and last run of one procedure.
struct Attempts<'a> {
    first: &'a Summary,
    last: &'a Summary,
}

impl<'a> Statistics<'a> {
    /// The runs come in the order of time. A unit passes if it passes every procedure that it was tested with.
    pub fn of(runs: &[&'a Summary]) -> Self {
        let simulated =
            !runs.iter().any(|run| run.is_measured()) && runs.iter().any(|run| run.simulated);
        let mut left_out = IndexMap::new();
        let mut units: IndexMap<&str, IndexMap<[&str; 2], Attempts>> = IndexMap::new();
        for &run in runs {
            match reason_to_leave_out(run, simulated) {
                Some(reason) => *left_out.entry(reason).or_default() += 1,
                None => {
                    let attempts = units
                        .entry(serial(run))
                        .or_default()
                        .entry([run.script_folder(), &run.procedure]);
                    attempts
                        .or_insert(Attempts {
                            first: run,
                            last: run,
                        })
                        .last = run;
                }
            }
        }
        let yield_by = |attempt: fn(&Attempts) -> Verdict| {
            let passed = units
                .values()
                .filter(|unit| unit.values().all(|tried| attempt(tried) == Verdict::Pass));
            (!units.is_empty()).then(|| passed.count() as f64 / units.len() as f64)
        };
        let mut results: IndexMap<CheckKey, Vec<_>> = IndexMap::new();
        for run in units
            .values()
            .flat_map(IndexMap::values)
            .map(|tried| tried.first)
        {
            for test in &run.tests {
                for check in &test.checks {
                    let key = CheckKey {
                        procedure: &run.procedure,
                        test: &test.name,
                        name: &check.name,
                        unit: check.unit.map(Unit::symbol),
                    };
                    results.entry(key).or_default().push((serial(run), check));
                }
            }
        }
        Self {
            simulated,
            runs: runs.len() - left_out.values().sum::<usize>(),
            left_out,
            units: units.len(),
            first_pass_yield: yield_by(|tried| tried.first.verdict),
            final_yield: yield_by(|tried| tried.last.verdict),
            checks: results
                .iter()
                .filter_map(|(key, results)| of_check(key, results))
                .collect(),
        }
    }
}
