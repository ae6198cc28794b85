//! A diagram as a long table, `f1_hz,fr_hz,level_dbm`, of every point or only of the peaks.

use super::{
    FormatError, Hints, Text,
    cells::{self, Row},
    table::{Column, Measure, Table, heading, names},
};
use crate::data::{Conditions, Diagram, Peak};

/// A row with fewer points is no trace.
const LEAST_IN_A_TRACE: usize = 16;

/// The header is looked for in this many lines.
const HEAD_LINES: usize = 200;
const NAME_THEM: &str =
    "head its columns `f1_hz,fr_hz,level_dbm`, or name them in that order with --columns";

/// Whether a heading is that of the frequency `f1`, `f2` or `fr`, such as `f_r (MHz)`.
fn is_named(heading: &str, frequency: &str) -> bool {
    heading::without_unit(heading)
        .to_lowercase()
        .replace(['_', ' '], "")
        .trim_end_matches("hz")
        .trim_end_matches(['k', 'm', 'g'])
        == frequency
}

/// Whether a line near its top heads `f1`, and `fr` or `f2`, in any order among other columns.
pub fn is_long_table(text: &Text) -> bool {
    text.content
        .lines()
        .take(HEAD_LINES)
        .filter(|line| line.len() < 2000)
        .any(|line| {
            let cells = Row::split(
                text,
                0,
                line.trim_start_matches(['#', ' ']),
                cells::delimiter(line),
            )
            .cells;
            let has = |frequency| cells.iter().any(|cell| is_named(cell, frequency));
            has("f1") && (has("fr") || has("f2"))
        })
}

/// The columns of f1, of f_r or f2, and of the level.
fn columns<'t>(table: &'t Table, hints: &Hints) -> Result<[&'t Column; 3], FormatError> {
    if let Some([f1, across, level]) = &hints.columns {
        return Ok([
            table.column(f1)?,
            table.column(across)?,
            table.column(level)?,
        ]);
    }
    let numeric = table.numeric();
    let named = |frequency| {
        numeric
            .iter()
            .copied()
            .find(|column| is_named(&column.heading, frequency))
    };
    let (Some(f1), Some(across)) = (named("f1"), named("f2").or(named("fr"))) else {
        return Err(table.refuse(format!(
            "its columns ({}) are not those of a diagram: {NAME_THEM}",
            names(&table.columns)
        )));
    };
    let with = |is_level: fn(&Column) -> bool| {
        numeric
            .iter()
            .copied()
            .filter(|column| ![f1, across].contains(column) && is_level(column))
            .collect::<Vec<_>>()
    };
    let found = [
        with(|column| {
            column.heading.to_lowercase().starts_with("level")
                && column.unit.as_deref() != Some("dB")
        }),
        with(|column| column.measure == Measure::Level),
        with(|column| column.measure == Measure::Unknown),
    ];
    match found
        .into_iter()
        .find(|found| !found.is_empty())
        .unwrap_or_default()[..]
    {
        [level] => Ok([f1, across, level]),
        [] => Err(table.refuse(format!("it has no column of levels: {NAME_THEM}"))),
        ref rivals => match rivals
            .iter()
            .find(|column| column.heading.eq_ignore_ascii_case("level_dbm"))
        {
            Some(level) => Ok([f1, across, level]),
            None => Err(table.refuse(format!(
                "several columns could be the level ({}): {NAME_THEM}",
                names(rivals.iter().copied())
            ))),
        },
    }
}

/// Each point with the number of its line.
fn points(
    table: &Table,
    [f1, across, level]: [&Column; 3],
    hints: &Hints,
) -> Result<Vec<(Peak, usize)>, FormatError> {
    const UNIT_FLAG: &str = "name the unit with --level-unit";
    let unit = hints.level_unit.as_deref().or(level.unit.as_deref());
    if let Some(unit) = unit.filter(|unit| super::symbols::to_dbm(unit, 50.0).is_none()) {
        return Err(table.refuse(format!(
            "its levels are in {unit}, which cannot be turned into dBm: {UNIT_FLAG}"
        )));
    }
    let hertz = |column| table.hertz(column, hints.frequency_exponent, "give --frequency-unit");
    let (f1_hz, fr_hz, dbm) = (
        hertz(f1)?,
        hertz(across)?,
        table.decibels(level, unit, UNIT_FLAG)?,
    );
    let point = |row: usize| {
        if let Some((column, _)) = [(f1, f1_hz[row]), (across, fr_hz[row])]
            .into_iter()
            .find(|(_, hz)| hz.is_nan())
        {
            return Err(table.error(row, column, "a frequency is missing".into(), None));
        } else if dbm[row].is_nan() {
            table.check_not_cut_short(row)?;
        } else if !cells::PLAUSIBLE.contains(&dbm[row]) {
            return Err(table.error(
                row,
                level,
                format!("{} cannot be a level in dBm", dbm[row]),
                None,
            ));
        }
        Ok((
            Peak {
                f1_hz: f1_hz[row],
                fr_hz: fr_hz[row],
                dbm: dbm[row] as f32,
            },
            table.line(row),
        ))
    };
    (0..table.len()).map(point).collect()
}

/// What had to be assumed is added to `assumed`.
pub fn read(text: &Text, hints: &Hints, assumed: &mut Vec<String>) -> Result<Diagram, FormatError> {
    let table = Table::read(text, None, 2, "keep each in a file of its own")?;
    let columns @ [_, across, level] = columns(&table, hints)?;
    if level.unit.is_none() && hints.level_unit.is_none() {
        assumed.push("the levels have no unit, and are taken as dBm".into());
    }
    let two_tone = is_named(&across.heading, "f2");
    let mut points = points(&table, columns, hints)?;
    points.sort_by(|a, b| {
        a.0.f1_hz
            .total_cmp(&b.0.f1_hz)
            .then(a.0.fr_hz.total_cmp(&b.0.fr_hz))
    });
    let conditions = Conditions {
        two_tone,
        ..Conditions::default()
    };
    let rows: Vec<&[(Peak, usize)]> = points.chunk_by(|a, b| a.0.f1_hz == b.0.f1_hz).collect();
    let diagram = if two_tone || are_traces(&rows) {
        let repeated = points
            .windows(2)
            .find(|pair| (pair[0].0.f1_hz, pair[0].0.fr_hz) == (pair[1].0.f1_hz, pair[1].0.fr_hz));
        if let Some([(_, first), (_, again)]) = repeated {
            return Err(text.error(
                *again,
                1,
                format!("this point is also in line {first}"),
                None,
            ));
        }
        let trace = |row: &&[(Peak, usize)]| {
            (
                row[0].0.f1_hz,
                row.iter().map(|(point, _)| point.fr_hz).collect(),
                row.iter().map(|(point, _)| point.dbm).collect(),
            )
        };
        Diagram::of_rows(rows.iter().map(trace).collect(), conditions)
    } else {
        Diagram::of_peaks(points.iter().map(|(peak, _)| *peak).collect())
    };
    diagram.map_err(|error| FormatError::content(&text.name, error))
}

/// Whether the rows are whole traces: long ones that share their frequencies, or step evenly through their own.
fn are_traces(rows: &[&[(Peak, usize)]]) -> bool {
    let mut columns: Vec<f64> = rows
        .iter()
        .flat_map(|row| row.iter().map(|(point, _)| point.fr_hz))
        .collect();
    let points = columns.len();
    columns.sort_by(f64::total_cmp);
    columns.dedup();
    let is_even = |row: &[(Peak, usize)]| {
        let usual = (row[row.len() - 1].0.fr_hz - row[0].0.fr_hz) / (row.len() - 1) as f64;
        row.len() >= 4 * LEAST_IN_A_TRACE
            && row
                .windows(2)
                .all(|pair| pair[1].0.fr_hz - pair[0].0.fr_hz < 1.5 * usual)
    };
    columns.len() >= LEAST_IN_A_TRACE && 2 * points >= rows.len() * columns.len()
        || 2 * rows.iter().filter(|row| is_even(row)).count() > rows.len()
}
