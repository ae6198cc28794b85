//! A trace that an analyzer saved as text.
//!
//! The makers' files differ in where things stand, not in what they are: settings, perhaps a header,
//! then rows of numbers. So one reader finds those parts, and the maker is only a name and a few units.

mod blocks;
mod columns;
mod preamble;
mod sweep_log;

use indexmap::IndexMap;

pub(super) use self::preamble::Preamble;
use self::{blocks::Lines, columns::Table};
use super::{
    FormatError, Hints, Text, symbols,
    table::{Measure, heading},
};
use crate::{data::Trace, units::scaled};

/// Five times the longest trace that an analyzer saves, with six traces one under the other.
pub const MAX_LINES: usize = 5_000_000;
const MAX_TRACES: usize = 200;
/// A level in decibels under this is an analyzer's way to say that there is none. Over its negative, it is no level.
const NO_LEVEL: f64 = -400.0;
/// With no unit to go by, smaller frequencies are taken for megahertz.
const LEAST_IN_HERTZ: f64 = 50e3;
/// An axis without a unit that ends under this is more likely in seconds than in megahertz.
const LEAST_IN_MEGAHERTZ: f64 = 0.1;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Export {
    pub file: String,
    /// `None` for a plain table.
    pub maker: Option<&'static str>,
    pub model: Option<String>,
    /// Ascending, in hertz.
    pub frequencies: Vec<f64>,
    /// In `unit`. A missing one is NaN.
    pub levels: Vec<f64>,
    /// `None` where neither the file nor the user says.
    pub unit: Option<String>,
    pub frequency_unit_is_assumed: bool,
    /// The number of this trace among `traces`, from 1.
    pub trace: usize,
    /// The name of each trace in the file, and whether it is in use.
    pub traces: Vec<(String, bool)>,
    /// The traces are sweeps that were made one after the other, each named by its time.
    pub is_series: bool,
    pub rbw_hz: Option<f64>,
    pub ohms: f64,
    pub settings: IndexMap<String, String>,
    /// What had to be assumed.
    pub assumed: Vec<String>,
}

/// One of a file's traces, before it is chosen.
struct Found<'a> {
    table: &'a Table<'a>,
    preamble: &'a Preamble,
    columns: (usize, usize),
    /// Among those of its table.
    nth: usize,
}

/// Without what a transfer from the instrument leaves: NULs, and the length of a binary block.
fn cleaned(text: &Text) -> Text {
    let mut content = text.content.replace('\0', "").replace('\u{a0}', " ");
    let digits = content
        .strip_prefix('#')
        .and_then(|rest| rest.chars().next()?.to_digit(10))
        .unwrap_or(0) as usize;
    if digits > 0
        && content
            .get(2..2 + digits)
            .is_some_and(|length| length.bytes().all(|byte| byte.is_ascii_digit()))
    {
        content.drain(..2 + digits);
    }
    Text {
        name: text.name.clone(),
        content,
    }
}

pub fn read(text: &Text, hints: &Hints) -> Result<Export, FormatError> {
    let refuse = |problem: String| FormatError::content(&text.name, problem);
    text.check_lines(MAX_LINES)?;
    let text = &cleaned(text);
    if let Some(sweep) = sweep_log::read(text, hints)? {
        return Ok(sweep);
    }
    let lines = Lines::new(text);
    let blocks = lines.blocks()?;
    let too_many = || refuse(format!("it has more than the limit of {MAX_TRACES} traces"));
    if blocks.len() > MAX_TRACES {
        return Err(too_many());
    }
    let (mut tables, mut preamble, mut next) = (Vec::new(), Preamble::default(), 0);
    for block in &blocks {
        let table = Table::read(&lines, block)?;
        let above = lines.all[next..block.start]
            .iter()
            .filter(|(number, _)| !table.header_lines.contains(number));
        above.for_each(|(_, line)| preamble.read_line(text, line, lines.delimiter));
        tables.push((table, preamble.clone()));
        next = block.end;
    }
    let is_line = |word: &str| {
        lines.all.iter().any(|(_, line)| {
            line.trim_matches([',', ';', '\t', '"'])
                .eq_ignore_ascii_case(word)
        })
    };
    if is_line("BEGIN") && !is_line("END") {
        return Err(lines.row(next - 1).error(
            0,
            "the file is cut short: it has a BEGIN but no END".into(),
            None,
        ));
    }

    let mut found: Vec<Found> = Vec::new();
    for (table, preamble) in &tables {
        let traces = table.traces().ok_or_else(|| {
            let help = "a trace has a column of frequencies and one of levels; `rimlab fit` reads level against level";
            lines.row(table.rows[0]).error(0, "no column here can be the frequency".into(), Some(help))
        })?;
        found.extend(traces.into_iter().enumerate().map(|(nth, columns)| Found {
            table,
            preamble,
            columns,
            nth,
        }));
    }
    if found.len() > MAX_TRACES {
        return Err(too_many());
    }
    check_not_interrupted(&lines, &found)?;
    let numbers = numbers_of(text, &found);
    let mut traces = vec![(String::new(), false); numbers.iter().copied().max().unwrap_or(0)];
    for (trace, number) in found.iter().zip(&numbers) {
        traces[number - 1] = (trace.name(), trace.is_used());
    }
    // A table of markers may come before the trace, and a limit beside it.
    let longest = tables
        .iter()
        .map(|(table, _)| table.rows.len())
        .max()
        .unwrap_or(0);
    let merit = |trace: &Found| {
        (
            trace.is_used(),
            2 * trace.table.rows.len() > longest,
            trace.table.columns[trace.columns.1].likeness_to_a_level(),
        )
    };
    let first_used = (0..found.len())
        .rev()
        .max_by_key(|&index| merit(&found[index]))
        .unwrap_or(0);
    let trace = hints
        .trace
        .unwrap_or(numbers.get(first_used).copied().unwrap_or(1));
    let chosen = numbers
        .iter()
        .position(|&number| number == trace)
        .map(|index| &found[index]);
    let chosen = chosen.ok_or_else(|| {
        refuse(if (1..=traces.len()).contains(&trace) {
            format!("trace {trace} is blank")
        } else {
            format!("there is no trace {trace}: the file has {}", traces.len())
        })
    })?;
    if !chosen.is_used() && found[first_used].is_used() && preamble::maker(text).is_some() {
        return Err(refuse(format!(
            "trace {trace} is not in use: all its levels are the same"
        )));
    }
    let mut export = Export {
        trace,
        traces,
        ..chosen.export(&lines, hints)?
    };
    let rivals = found
        .iter()
        .filter(|other| merit(other) == merit(chosen))
        .count();
    if rivals > 1 && hints.trace.is_none() && export.maker.is_none() {
        export.assumed.push(format!(
            "of {rivals} columns that could be the level, the first is taken"
        ));
    }
    Ok(export)
}

/// The number of each trace, from 1. Those of Rohde & Schwarz keep their own, and the minima of
/// an auto-peak detector come after them.
fn numbers_of(text: &Text, found: &[Found]) -> Vec<usize> {
    let main = found.iter().filter(|trace| trace.nth == 0);
    let own: Option<Vec<usize>> = main.map(|trace| trace.preamble.trace_number).collect();
    let is_sound = |own: &Vec<usize>| {
        own.is_sorted_by(|a, b| a < b) && own.iter().all(|number| (1..=MAX_TRACES).contains(number))
    };
    let Some(own) =
        own.filter(|own| preamble::maker(text) == Some("Rohde & Schwarz") && is_sound(own))
    else {
        return (1..=found.len()).collect();
    };
    let mut further = own.last().map_or(1, |last| last + 1)..;
    let number = |trace: &Found| {
        if trace.nth == 0 {
            trace.preamble.trace_number
        } else {
            further.next()
        }
    };
    found.iter().filter_map(number).collect()
}

/// Rows that go on where the ones before them stopped are one trace with a flaw in it, and not two.
fn check_not_interrupted(lines: &Lines, found: &[Found]) -> Result<(), FormatError> {
    for pair in found.windows(2).filter(|pair| pair[1].nth == 0) {
        let [before, after] =
            [&pair[0], &pair[1]].map(|trace| &trace.table.columns[trace.columns.0].numbers);
        let (gap, last) = (
            pair[0].table.rows[before.len() - 1] + 1..pair[1].table.rows[0],
            before[before.len() - 1],
        );
        if gap.len() <= 3 && (after[0] - last) * (last - before[0]) > 0.0 {
            let problem =
                "this line is not a row of numbers, but the trace goes on after it".to_owned();
            return Err(lines.row(gap.start).error(0, problem, None));
        }
    }
    Ok(())
}

impl Found<'_> {
    fn name(&self) -> String {
        let heading = &self.table.columns[self.columns.1].heading;
        let listed = self.preamble.get(&["tracename"]).map(|names| {
            let names: Vec<&str> = names.split(' ').collect();
            if names.len() > 2 {
                names.get(self.nth).copied().unwrap_or_default().to_owned()
            } else {
                names.join(" ")
            }
        });
        let numbered = || {
            Some(format!(
                "Trace {}{}",
                self.preamble.get(&["trace"])?,
                if self.nth > 0 { ", minimum" } else { "" }
            ))
        };
        listed
            .or_else(numbered)
            .filter(|_| heading.is_empty())
            .unwrap_or_else(|| heading.clone())
    }

    fn is_used(&self) -> bool {
        !self.table.columns[self.columns.1].is_constant()
    }

    /// The power of ten that the frequencies are in, if the file says.
    fn stated_exponent(&self) -> Option<i32> {
        let column = &self.table.columns[self.columns.0];
        let by_stop = || {
            let stop = self.preamble.stop_hz().filter(|&hz| hz >= LEAST_IN_HERTZ)?;
            [0, 3, 6, 9]
                .into_iter()
                .find(|&exponent| (0.5..2.0).contains(&(scaled(column.highest(), exponent) / stop)))
        };
        (column.is_in_hertz().then_some(0))
            .or_else(|| symbols::heading_exponent(&column.heading))
            .or_else(|| symbols::frequency_exponent(self.preamble.x_unit()?))
            .or_else(|| symbols::heading_exponent(&self.table.header))
            .or_else(by_stop)
    }

    fn export(&self, lines: &Lines, hints: &Hints) -> Result<Export, FormatError> {
        let Self {
            table,
            preamble,
            columns: (across, up),
            nth,
        } = *self;
        let (x, y, maker) = (
            &table.columns[across],
            &table.columns[up],
            preamble::maker(lines.text),
        );
        // Where spaces part the cells, the headings may not line up with the columns.
        let header_is_time = x.heading.is_empty()
            && heading::measure(table.header.split(' ').next().unwrap_or_default())
                == Measure::Time
            && symbols::heading_exponent(&table.header).is_none();
        if preamble
            .x_unit()
            .map_or(x.is_time() || header_is_time, symbols::is_time)
            || x.is_constant() && x.hole.is_none()
        {
            let problem = "this is a zero-span trace, whose points are not frequencies".to_owned();
            return Err(table.error(lines, 0, x, problem, None));
        }
        if let Some(index) = x.hole.or(y.hole) {
            return Err(lines.damage(index));
        }
        let count = table.rows.len();
        if let Some(declared) = preamble.points().filter(|&declared| declared > count) {
            let problem = format!(
                "the file is cut short: it declares {declared} points, and ends after {count}"
            );
            return Err(table.error(
                lines,
                count - 1,
                x,
                problem,
                Some("if that is meant, correct the number of points"),
            ));
        }

        let mut assumed = Vec::new();
        let stated = hints
            .frequency_exponent
            .filter(|_| !x.is_in_hertz())
            .or_else(|| self.stated_exponent());
        let exponent = stated.unwrap_or(if x.highest() < LEAST_IN_HERTZ { 6 } else { 0 });
        let doubt = match x.foreign_unit() {
            Some(unit) => Some(format!("`{unit}` is no unit of frequency")),
            None => (x.highest() < LEAST_IN_MEGAHERTZ)
                .then(|| "these numbers are too small for frequencies".into()),
        };
        if let Some(doubt) = doubt.filter(|_| stated.is_none()) {
            let problem = format!("{doubt}, so this may be a zero-span trace");
            return Err(table.error(
                lines,
                0,
                x,
                problem,
                Some("if they are frequencies, name their unit with --frequency-unit"),
            ));
        }
        if stated.is_none() {
            assumed.push(format!(
                "the frequencies have no unit, and are taken as {}",
                symbols::frequency_symbol(exponent)
            ));
        }
        let unit = (hints.level_unit.clone().or_else(|| y.level_unit()))
            .or_else(|| preamble.level_unit(maker, nth))
            .or_else(|| {
                symbols::heading_level(&table.header)
                    .filter(|_| y.heading.is_empty() || table.columns.len() == 2)
            });
        if unit.is_none() {
            assumed
                .push("the levels have no unit, and are taken as dBm where one is needed".into());
        }

        if !self.is_used() {
            assumed.push("every level is the same, as in a trace that was not in use".into());
        }

        let in_decibels = unit.as_ref().is_none_or(|unit| unit.starts_with("dB"));
        let mut points: Vec<(f64, f64, usize)> = Vec::with_capacity(count);
        for (row, (&frequency, &level)) in x.numbers.iter().zip(&y.numbers).enumerate() {
            let hz = scaled(frequency, exponent);
            if !(0.0..1e13).contains(&hz) {
                let problem = format!(
                    "{frequency} {} cannot be a frequency",
                    symbols::frequency_symbol(exponent)
                );
                return Err(table.error(lines, row, x, problem, None));
            }
            if in_decibels && level > -NO_LEVEL {
                return Err(table.error(
                    lines,
                    row,
                    y,
                    format!("{level} cannot be a level in decibels"),
                    None,
                ));
            }
            points.push((hz, if level < NO_LEVEL { f64::NAN } else { level }, row));
        }
        if points.iter().all(|(_, level, _)| level.is_nan()) {
            return Err(table.error(lines, 0, y, "this trace holds no levels".into(), None));
        }
        if points.iter().rev().is_sorted_by_key(|point| point.0) {
            points.reverse();
        } else if !points.is_sorted_by_key(|point| point.0) {
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            if let Some(pair) = points.windows(2).find(|pair| pair[0].0 == pair[1].0) {
                let problem = format!(
                    "this frequency is also in line {}",
                    lines.all[table.rows[pair[0].2]].0
                );
                return Err(table.error(
                    lines,
                    pair[1].2,
                    x,
                    problem,
                    Some("keep each sweep in a file of its own"),
                ));
            }
        }
        // Segments of a sweep may share their ends, but not this many.
        let repeats: Vec<usize> = points
            .windows(2)
            .filter(|pair| pair[0].0 == pair[1].0)
            .map(|pair| pair[1].2)
            .collect();
        if repeats.len() > 1 + count / 20 {
            let help =
                "a spreadsheet saves only the digits that it shows: format the column with more";
            return Err(table.error(
                lines,
                repeats[0],
                x,
                format!("this frequency repeats, as do {} more", repeats.len() - 1),
                Some(help),
            ));
        }
        Ok(Export {
            file: lines.text.name.clone(),
            maker,
            model: maker.and(preamble.model()).map(str::to_owned),
            frequencies: points.iter().map(|point| point.0).collect(),
            levels: points.iter().map(|point| point.1).collect(),
            unit,
            frequency_unit_is_assumed: stated.is_none(),
            rbw_hz: preamble.rbw_hz(maker),
            ohms: preamble.ohms(),
            settings: preamble.settings.clone(),
            assumed,
            ..Export::default()
        })
    }
}

impl Export {
    /// The frequency and level of the highest point, the first of equals.
    pub fn peak(&self) -> Option<(f64, f64)> {
        let points = self
            .frequencies
            .iter()
            .copied()
            .zip(self.levels.iter().copied());
        points
            .rev()
            .filter(|(_, level)| !level.is_nan())
            .max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// With its levels in dBm.
    pub fn to_trace(&self) -> Result<Trace, FormatError> {
        let unit = self.unit.as_deref().unwrap_or("dBm");
        let to_dbm = symbols::to_dbm(unit, self.ohms).ok_or_else(|| {
            let problem = format!(
                "its levels are in {unit}, which cannot be turned into dBm: name another level unit to override it"
            );
            FormatError::content(&self.file, problem)
        })?;
        let levels = self
            .levels
            .iter()
            .map(|&level| ((to_dbm(level) * 1e3).round() / 1e3) as f32)
            .map(|dbm| if dbm.is_finite() { dbm } else { f32::NAN });
        let mut trace = Trace::new(self.frequencies.clone(), levels.collect())
            .map_err(|error| FormatError::content(&self.file, error))?;
        trace.rbw_hz = self.rbw_hz;
        Ok(trace)
    }
}

impl From<&Trace> for Export {
    fn from(trace: &Trace) -> Self {
        Self {
            frequencies: trace.frequencies().to_vec(),
            levels: trace
                .levels()
                .iter()
                .map(|&level| trace.reading(level).value)
                .collect(),
            unit: Some("dBm".into()),
            trace: 1,
            traces: vec![(String::new(), true)],
            rbw_hz: trace.rbw_hz,
            ohms: 50.0,
            ..Self::default()
        }
    }
}
