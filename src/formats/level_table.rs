//! Output level against input level, from a table of one sweep or of several.

mod sweeps;

use indexmap::IndexMap;

use super::{
    FormatError, Text, symbols,
    table::{Column, Measure, OHMS, Table, heading, names},
};

const INPUT_WORDS: [&str; 10] = [
    "pin", "pi", "in", "input*", "eingang*", "entrée", "entree", "entrada", "ingresso", "vin",
];
const OUTPUT_WORDS: [&str; 9] = [
    "pout", "po", "out", "output*", "ausgang*", "sortie", "salida", "uscita", "vout",
];
/// These count only in a heading that has none of those above.
const SOURCE_WORDS: [&str; 8] = [
    "drive",
    "set",
    "gen",
    "generator",
    "source",
    "stimulus",
    "interferer",
    "x",
];
const READING_WORDS: [&str; 9] = [
    "read*", "meas*", "im3", "im5", "imd*", "product", "received", "analyzer", "y",
];
const SETTING_WORDS: [&str; 6] = ["supply", "vdd", "vcc", "bias", "repeat", "run"];
const DERIVED_WORDS: [&str; 3] = ["gain", "pae", "eff*"];
const NOT_RMS_WORDS: [&str; 7] = ["pp", "vpp", "p2p", "pk", "vpk", "peak", "emf"];
const CHOOSE: &str = "choose with --x and --y";

/// What the user says about the table, over what the table says.
#[derive(Clone, Debug, Default)]
pub struct Choice {
    /// The input's column and the output's, by heading or by number from 1.
    pub columns: [Option<String>; 2],
    pub units: [Option<String>; 2],
    pub sheet: Option<String>,
    /// The columns that tell the sweeps apart. `Some` of none makes all the rows one sweep.
    pub by: Option<Vec<String>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sweep {
    /// The headings and values of the columns that tell it from the others.
    pub settings: IndexMap<String, String>,
    /// Input and output, in dBm or dB. A missing one is NaN.
    pub points: Vec<[f64; 2]>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sweeps {
    /// The names of the input's column and the output's.
    pub columns: [String; 2],
    /// One or more.
    pub sweeps: Vec<Sweep>,
    pub assumed: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Input,
    Output,
    Unknown,
}

fn role(column: &Column) -> Role {
    // In "Power in dBm", the word does not mean an input.
    let name = heading::without_unit(&column.heading);
    let is_preposition = column.heading.contains(" in ") && !column.heading.contains(['(', '[']);
    let name = name
        .strip_suffix(" in")
        .filter(|_| is_preposition)
        .unwrap_or(name);
    let has = |words: &[&str]| heading::has_word(name, words);
    let pairs = [
        (has(&INPUT_WORDS), has(&OUTPUT_WORDS)),
        (has(&SOURCE_WORDS), has(&READING_WORDS)),
    ];
    match pairs.into_iter().find(|(input, output)| *input || *output) {
        Some((true, false)) => Role::Input,
        Some((false, true)) => Role::Output,
        _ => Role::Unknown,
    }
}

/// Whether nearly all its steps are the same, as those of a level that was set are.
fn steps_evenly(table: &Table, column: &Column) -> bool {
    let numbers = table.numbers(column).unwrap_or_default();
    let steps: Vec<f64> = numbers.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let usual = steps.get(steps.len() / 2).copied().unwrap_or_default();
    let same = steps
        .iter()
        .filter(|step| (*step - usual).abs() < 1e-9)
        .count();
    usual != 0.0 && steps.len() >= 4 && 10 * same >= 9 * steps.len()
}

/// The columns that could be a swept level.
fn candidates<'t>(table: &'t Table) -> Vec<&'t Column> {
    let mut levels = table.numeric();
    levels.retain(|column| [Measure::Level, Measure::Unknown].contains(&column.measure));
    let is_constant = |column: &Column| {
        table
            .texts(column)
            .windows(2)
            .all(|pair| pair[0] == pair[1])
    };
    let mut swept = levels.clone();
    swept.retain(|column| {
        !column.has_word(&SETTING_WORDS) && !column.has_word(&DERIVED_WORDS) && !is_constant(column)
    });
    if swept.len() >= 2 { swept } else { levels }
}

fn in_order<'t>(
    table: &Table,
    [first, second]: [&'t Column; 2],
) -> Result<[&'t Column; 2], FormatError> {
    let is_doubtful = match (role(first), role(second)) {
        (Role::Output, Role::Input) => return Ok([second, first]),
        (Role::Output, Role::Unknown) | (Role::Unknown, Role::Input) => true,
        (Role::Unknown, Role::Unknown) => {
            steps_evenly(table, second) && !steps_evenly(table, first)
        }
        _ => false,
    };
    if is_doubtful {
        let (first, second) = (first.name(), second.name());
        return Err(table.refuse(format!("the input seems to be the column `{second}`, and not `{first}`, which stands first: {CHOOSE}")));
    }
    Ok([first, second])
}

fn choose<'t>(
    table: &'t Table,
    choice: &Choice,
    assumed: &mut Vec<String>,
) -> Result<[&'t Column; 2], FormatError> {
    let [x, y] = choice
        .columns
        .each_ref()
        .map(|name| name.as_deref().map(|name| table.column(name)).transpose());
    let (x, y, mut free) = (x?, y?, candidates(table));
    free.retain(|column| Some(*column) != x && Some(*column) != y);
    let inputs: Vec<&Column> = free
        .iter()
        .copied()
        .filter(|column| role(column) == Role::Input)
        .collect();
    match (x, y, &free[..], &inputs[..]) {
        (Some(x), Some(y), ..) if x == y => {
            Err(table.refuse(format!("--x and --y both name the column `{}`", x.name())))
        }
        (Some(x), Some(y), ..)
        | (Some(x), None, &[y], _)
        | (None, Some(y), &[x], _)
        | (None, Some(y), _, &[x]) => Ok([x, y]),
        (None, None, &[first, second], _) => in_order(table, [first, second]),
        (None, Some(y), &[x, ..], _)
            if x.number == 1
                && role(x) != Role::Output
                && inputs.iter().take(1).all(|input| *input == x) =>
        {
            assumed.push(format!(
                "the first column, `{}`, is taken as the input: --x chooses another",
                x.name()
            ));
            Ok([x, y])
        }
        (.., [] | [_], _) => Err(table.refuse(format!(
            "it has no two columns of levels, such as dBm, W or RMS volts, among {}",
            names(&table.columns)
        ))),
        _ => Err(table.refuse(format!(
            "several columns could be the input or the output: {CHOOSE} among {}",
            names(free)
        ))),
    }
}

pub fn read(text: &Text, choice: &Choice) -> Result<Sweeps, FormatError> {
    let table = Table::read(text, choice.sheet.as_deref(), 2, "choose one with --sheet")?;
    let mut assumed = Vec::new();
    let columns = choose(&table, choice, &mut assumed)?;
    let mut levels = |axis: usize, flag: &str| {
        let (column, unit) = (columns[axis], choice.units[axis].as_deref());
        let is_voltage = column
            .unit
            .as_deref()
            .is_some_and(|unit| unit.ends_with('V'));
        if unit.is_none() && is_voltage && column.has_word(&NOT_RMS_WORDS) {
            return Err(table.refuse(format!(
                "the voltages in `{}` are not RMS values across the load: convert them first",
                column.name()
            )));
        }
        match unit.or(column.unit.as_deref()) {
            None => assumed.push(format!(
                "the column `{}` has no unit, and is taken as dBm or dB: {flag} names another",
                column.name()
            )),
            Some(unit) if unit.ends_with('V') => assumed.push(format!(
                "the voltages in `{}` are taken as RMS across 50 Ω",
                column.name()
            )),
            Some(unit) if unit != "dB" && symbols::to_dbm(unit, OHMS).is_none() => {
                assumed.push(format!(
                    "{unit} cannot be converted to dBm, so `{}` keeps its numbers: \
                     results from it are in {unit}, also where they say dBm",
                    column.name()
                ));
            }
            _ => {}
        }
        table.decibels(column, unit, &format!("name their unit with {flag}"))
    };
    let (inputs, mut outputs) = (levels(0, "--x-unit")?, levels(1, "--y-unit")?);
    let output_unit = choice.units[1].as_deref().or(columns[1].unit.as_deref());
    if columns[1].has_word(&["gain", "s21"])
        && output_unit.is_none_or(|unit| unit == "dB")
        && choice.columns[1].is_none()
    {
        assumed.push(format!(
            "`{}` is a gain, so the output is taken as the input plus that",
            columns[1].name()
        ));
        outputs
            .iter_mut()
            .zip(&inputs)
            .for_each(|(output, input)| *output += input);
    }
    let sweep = |sweeps::Group { settings, rows }| Sweep {
        settings,
        points: rows
            .into_iter()
            .map(|row| [inputs[row], outputs[row]])
            .collect(),
    };
    let groups = sweeps::split(&table, columns, &inputs, choice.by.as_deref())?;
    Ok(Sweeps {
        columns: columns.map(Column::name),
        sweeps: groups.into_iter().map(sweep).collect(),
        assumed,
    })
}
