//! Logs of many sweeps, with the levels along each row: rtl_power, hackrf_sweep and RF Explorer.

use std::collections::HashSet;

use super::Export;
use crate::{
    formats::{
        FormatError, Hints, Text,
        cells::{self, Row},
    },
    units::scaled,
};

/// The cells before the levels: date, time, lowest and highest frequency, step, and count of samples.
const HOP_CELLS: usize = 6;
/// RF Explorer's: number, date, time and milliseconds.
const EXPLORER_CELLS: [&str; 4] = ["sweep", "date", "time", "milliseconds"];
/// hackrf_sweep always writes rows of this width, in hertz.
const HACKRF_ROW_HZ: f64 = 5e6;
/// Far more than the settings above RF Explorer's header.
const HEAD_LINES: usize = 30;

type Line<'a> = (usize, &'a str);
/// Frequency and level.
type Points = Vec<(f64, f64)>;

fn split<'a>(text: &'a Text, (number, line): Line<'a>) -> Row<'a> {
    Row::split(text, number, line, cells::delimiter(line))
}

fn levels(row: &Row, first: usize) -> Result<Vec<f64>, FormatError> {
    // Windows builds of rtl_power write minus infinity as -1.#J.
    let level = |cell: usize| {
        if row.cells[cell].contains(".#") || row.cells[cell] == "-nan" {
            Ok(f64::NAN)
        } else {
            row.level(cell).and_then(|_| row.number_or_gap(cell))
        }
    };
    (first..row.cells.len()).map(level).collect()
}

/// The lowest and the highest frequency of a row, and its step.
fn hop(row: &Row) -> Option<[f64; 3]> {
    let [low, high, step] = [2, 3, 4].map(|cell| row.number(cell).ok());
    let is_stamped =
        row.cells.len() > HOP_CELLS && row.number(0).is_err() && row.cells[1].contains(':');
    Some([low?, high?, step?]).filter(|&[low, high, step]| {
        is_stamped && 0.0 <= low && 0.0 < step && low + step <= high && high < 1e13
    })
}

/// The sweeps, each with its time and its lines. One ends where a frequency comes again.
fn sweeps_of_hops<'a>(
    text: &'a Text,
    lines: &[Line<'a>],
) -> Result<Vec<(String, Vec<Line<'a>>)>, FormatError> {
    let (mut sweeps, mut seen) = (Vec::<(String, Vec<Line>)>::new(), HashSet::new());
    for &line in lines {
        let row = split(text, line);
        let wrong = || {
            row.error(
                0,
                "this is no row of a date, a time, a range, a step and levels".into(),
                None,
            )
        };
        let [low, ..] = hop(&row).ok_or_else(wrong)?;
        let is_new = seen.insert(low.to_bits());
        match sweeps.last_mut().filter(|_| is_new) {
            Some((_, lines)) => lines.push(line),
            None => {
                seen = HashSet::from([low.to_bits()]);
                sweeps.push((row.cells[..2].join(" "), vec![line]));
            }
        }
    }
    Ok(sweeps)
}

fn points_of_hops(text: &Text, lines: &[Line]) -> Result<(&'static str, Points), FormatError> {
    let (mut maker, mut points) = ("rtl_power", Vec::new());
    for &line in lines {
        let row = split(text, line);
        let ([low, high, step], mut levels) =
            (hop(&row).unwrap_or_default(), levels(&row, HOP_CELLS)?);
        let bins = ((high - low) / step).round() as usize;
        if levels.len() < bins.saturating_sub(1) || levels.len() > bins.saturating_add(2) {
            let problem = format!(
                "this row has {} levels, but its range and its step give {bins}",
                levels.len()
            );
            return Err(row.error(HOP_CELLS, problem, None));
        }
        // hackrf_sweep gives the edges of its bins. rtl_power gives the first bin's centre, and repeats its last level.
        let is_hackrf = high - low == HACKRF_ROW_HZ && levels.len() == bins;
        if is_hackrf {
            maker = "hackrf_sweep";
        } else if levels.len() > bins {
            levels.pop();
        }
        let first = if is_hackrf { low + step / 2.0 } else { low };
        points.extend(
            levels
                .into_iter()
                .enumerate()
                .map(|(bin, level)| (first + bin as f64 * step, level)),
        );
    }
    Ok((maker, points))
}

fn points_of_explorer(header: &Row, row: &Row, exponent: i32) -> Result<Points, FormatError> {
    row.check_width(header.cells.len())?;
    let frequency = |cell: usize| match scaled(header.number(cell)?, exponent) {
        hz @ 0.0..1e13 => Ok(hz),
        hz => Err(header.error(cell, format!("{hz} Hz cannot be a frequency"), None)),
    };
    let frequencies = (EXPLORER_CELLS.len()..header.cells.len())
        .map(frequency)
        .collect::<Result<Vec<_>, _>>()?;
    Ok(frequencies
        .into_iter()
        .zip(levels(row, EXPLORER_CELLS.len())?)
        .collect())
}

/// `None` if the text is no such log. Each sweep is a trace, and the first is the default.
pub fn read(text: &Text, hints: &Hints) -> Result<Option<Export>, FormatError> {
    let is_explorer = |row: &Row| {
        row.cells.len() > EXPLORER_CELLS.len()
            && row
                .cells
                .iter()
                .zip(EXPLORER_CELLS)
                .all(|(cell, word)| cell.eq_ignore_ascii_case(word))
    };
    let begins = |line: Line| {
        Some(split(text, line)).is_some_and(|row| is_explorer(&row) || hop(&row).is_some())
    };
    let Some(first) = cells::lines(text).take(HEAD_LINES).position(begins) else {
        return Ok(None);
    };
    let lines: Vec<Line> = cells::lines(text).skip(first).collect();
    let top = split(text, lines[0]);
    let stamped = |line: &Line<'_>| {
        split(text, *line)
            .cells
            .iter()
            .skip(1)
            .take(2)
            .copied()
            .collect::<Vec<_>>()
            .join(" ")
    };
    let sweeps = if is_explorer(&top) {
        lines[1..]
            .iter()
            .map(|line| (stamped(line), vec![*line]))
            .collect()
    } else {
        sweeps_of_hops(text, &lines)?
    };
    let refuse = |problem: String| FormatError::content(&text.name, problem);
    let trace = hints.trace.unwrap_or(1);
    let (_, chosen) = trace
        .checked_sub(1)
        .and_then(|index| sweeps.get(index))
        .ok_or_else(|| {
            refuse(format!(
                "there is no sweep {trace}: the file has {}",
                sweeps.len()
            ))
        })?;
    let (maker, unit, mut points) = if is_explorer(&top) {
        (
            "RF Explorer",
            "dBm",
            points_of_explorer(
                &top,
                &split(text, chosen[0]),
                hints.frequency_exponent.unwrap_or(6),
            )?,
        )
    } else {
        // These receivers are not calibrated.
        points_of_hops(text, chosen).map(|(maker, points)| (maker, "dB", points))?
    };
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points.dedup_by(|a, b| a.0 == b.0);
    if points.iter().all(|(_, level)| level.is_nan()) {
        return Err(refuse(format!("sweep {trace} holds no levels")));
    }
    let is_partial = sweeps.iter().any(|(_, lines)| lines.len() > chosen.len());
    let assumed = is_partial
        .then(|| format!("sweep {trace} covers less than the others, and is taken as it is"));
    Ok(Some(Export {
        file: text.name.clone(),
        maker: Some(maker),
        frequencies: points.iter().map(|point| point.0).collect(),
        levels: points.iter().map(|point| point.1).collect(),
        unit: Some(hints.level_unit.clone().unwrap_or_else(|| unit.into())),
        trace,
        traces: sweeps
            .iter()
            .map(|(time, _)| (time.clone(), true))
            .collect(),
        is_series: true,
        ohms: 50.0,
        assumed: assumed.into_iter().collect(),
        ..Export::default()
    }))
}
