//! A diagram as a folder with one saved trace for each interferer frequency.

use std::path::Path;

use rayon::prelude::*;

use super::{FormatError, Hints, Interferer, Text, cells, files_below, symbols};
use crate::{
    data::{Conditions, Diagram, Trace, ends, is_far_under},
    units::{Frequency, Unit, list, parse_number, scaled},
};

pub const MAX_FILES: usize = 100_000;
/// Whatever else is in the folder, such as a screenshot or a saved state, is passed over.
const EXTENSIONS: [&str; 9] = [
    "csv", "txt", "dat", "tsv", "asc", "spa", "prn", "trc", "npz",
];

impl std::str::FromStr for Interferer {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let hz = |text: &str| {
            text.parse::<Frequency>()
                .map(|frequency| frequency.0)
                .map_err(|error| error.to_string())
        };
        if !text.starts_with(|c: char| c.is_ascii_digit()) || Path::new(text).is_file() {
            return Ok(Self::File(text.into()));
        }
        match text.split_once("..") {
            Some((first, last)) => {
                list::check_shared_unit(&[first.trim(), last.trim()])
                    .map_err(|error| error.to_string())?;
                Ok(Self::Range([hz(first)?, hz(last)?]))
            }
            None => list::parse_list(text, Unit::Hz)
                .map(Self::List)
                .map_err(|error| error.to_string()),
        }
    }
}

/// Why the files' names do not give f1.
#[derive(Debug, PartialEq, thiserror::Error)]
enum NameError {
    #[error("a name gives f1 = {f1}, which is far from the traces at {traces}")]
    Far { f1: Frequency, traces: Frequency },
    #[error("the files' names give offsets, not the interferer's frequency")]
    Offsets,
    #[error("more than one frequency differs between the files' names")]
    SeveralFrequencies,
    #[error("the files' names do not tell the interferer's frequency")]
    NoFrequency,
    #[error("the numbers in the files' names have no unit")]
    NoUnit,
}

/// A number in a file's name, and the power of ten of the unit after it.
type Token = (f64, Option<i32>);

/// `1950.5MHz`, `1950,5 MHz`, `1p95G` and `1950_MHz` are one token each.
fn tokens(stem: &str) -> Vec<Token> {
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let (mut found, mut rest) = (Vec::new(), stem);
    while let Some(start) = rest.find(|c: char| c.is_ascii_digit()) {
        rest = &rest[start..];
        let mut end = digits(rest);
        end += rest[end..]
            .strip_prefix(['.', ',', 'p'])
            .map(digits)
            .filter(|&more| more > 0)
            .map_or(0, |more| 1 + more);
        end += rest[end..]
            .strip_prefix("e+")
            .map(digits)
            .filter(|&more| more > 0)
            .map_or(0, |more| 2 + more);
        end += rest[end..]
            .strip_prefix('e')
            .map(digits)
            .filter(|more| (1..=2).contains(more))
            .map_or(0, |more| 1 + more);
        let after = rest[end..].trim_start_matches([' ', '_', '-']);
        let word = &after[..after.bytes().take_while(u8::is_ascii_alphabetic).count()];
        let prefix = || {
            ["k", "M", "G"]
                .iter()
                .position(|prefix| *prefix == word)
                .map(|index| 3 * index as i32 + 3)
        };
        found.extend(
            parse_number(&rest[..end].replace([',', 'p'], "."))
                .map(|number| (number, symbols::frequency_exponent(word).or_else(prefix))),
        );
        rest = &rest[end..];
    }
    found
}

fn stem(name: &str) -> &str {
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}

/// Traces lie in one of the first harmonic zones of f1, or near 0 Hz. Anything else is a misread name.
fn plausible(f1: Vec<f64>, [low, high]: [f64; 2]) -> Result<Vec<f64>, NameError> {
    match f1
        .iter()
        .find(|&&hz| hz < low / 12.0 || hz > 12.0 * high && low > high / 2.0)
    {
        Some(&hz) => Err(NameError::Far {
            f1: Frequency(hz),
            traces: Frequency(low),
        }),
        None => Ok(f1),
    }
}

/// From the one number that differs between the names. `view` is the traces' range, which tells a bare number's unit.
fn from_names(
    names: &[String],
    view: [f64; 2],
    assumed: &mut Vec<String>,
) -> Result<Vec<f64>, NameError> {
    if names.iter().all(|name| {
        ["offset", "delta"]
            .iter()
            .any(|word| name.to_lowercase().contains(word))
    }) {
        return Err(NameError::Offsets);
    }
    let all: Vec<Vec<Token>> = names.iter().map(|name| tokens(stem(name))).collect();
    let varying = |keep: fn(&Token) -> bool| -> Vec<Vec<Token>> {
        let kept: Vec<Vec<Token>> = all
            .iter()
            .map(|tokens| tokens.iter().copied().filter(keep).collect())
            .collect();
        let count = kept
            .iter()
            .map(Vec::len)
            .min()
            .filter(|&least| kept.iter().all(|tokens| tokens.len() == least));
        let columns = (0..count.unwrap_or(0))
            .map(|index| kept.iter().map(|tokens| tokens[index]).collect::<Vec<_>>());
        columns
            .filter(|column| column.iter().any(|token| *token != column[0]))
            .collect()
    };
    let scale = |column: &[Token], bare: i32| {
        column
            .iter()
            .map(|(number, unit)| scaled(*number, unit.unwrap_or(bare)))
            .collect::<Vec<_>>()
    };
    match &varying(|token| token.1.is_some())[..] {
        [column] => return plausible(scale(column, 0), view),
        [] => {}
        _ => return Err(NameError::SeveralFrequencies),
    }
    let is_count = |column: &Vec<Token>| {
        let numbers = || column.iter().map(|token| token.0);
        numbers().all(|number| number.fract() == 0.0)
            && numbers().fold(f64::INFINITY, f64::min) <= 1.0
    };
    let mut columns = varying(|_| true);
    columns.retain(|column| !is_count(column));
    let [column] = &columns[..] else {
        return Err(NameError::NoFrequency);
    };
    // Only beside the traces' own range can a bare number be trusted to be a frequency.
    let is_near = |exponent: &i32| {
        scale(column, *exponent)
            .iter()
            .all(|hz| (0.7 * view[0].max(view[1] / 100.0)..=1.3 * view[1]).contains(hz))
    };
    let exponent = [0, 6, 3, 9]
        .into_iter()
        .find(is_near)
        .ok_or(NameError::NoUnit)?;
    assumed.push(format!(
        "the numbers in the files' names are taken as f1 in {}",
        symbols::frequency_symbol(exponent)
    ));
    Ok(scale(column, exponent))
}

/// Each line's frequency, and the file that it names, if any.
fn read_list(path: &Path, names: &[String]) -> Result<Vec<(Option<usize>, f64)>, FormatError> {
    let text = Text::read(path)?;
    let (mut list, mut exponent) = (Vec::new(), 0);
    for (number, line) in cells::lines(&text) {
        let delimiter = Some(cells::delimiter(line)).filter(|&c| {
            c != ' '
                && (c != ','
                    || line.contains(|c: char| c.is_alphabetic() && !"kKMGHhzZeE".contains(c)))
        });
        let row = cells::Row::split(&text, number, line, delimiter.unwrap_or(';'));
        let named = |cell: &&str| {
            names.iter().position(|name| {
                name.eq_ignore_ascii_case(cell) || row.cells.len() > 1 && stem(name) == *cell
            })
        };
        let file = row
            .cells
            .iter()
            .enumerate()
            .find_map(|(index, cell)| Some((index, named(cell)?)));
        let hz = row
            .cells
            .iter()
            .enumerate()
            .filter(|(index, _)| file.is_none_or(|file| file.0 != *index))
            .find_map(|(index, cell)| {
                row.number(index)
                    .map(|number| scaled(number, exponent))
                    .ok()
                    .or_else(|| Some(cell.replace(',', ".").parse::<Frequency>().ok()?.0))
            });
        match hz {
            Some(hz) if file.is_some() || row.cells.len() == 1 => {
                list.push((file.map(|file| file.1), hz))
            }
            None if list.is_empty() => {
                exponent = symbols::heading_exponent(line).unwrap_or(exponent)
            }
            _ => {
                return Err(row.error(
                    0,
                    "this is neither a frequency, nor one beside the name of a file in the folder"
                        .into(),
                    None,
                ));
            }
        }
    }
    Ok(list)
}

/// The traces' files, with `trace2` before `trace10`.
fn trace_files(folder: &Path, list: Option<&Path>) -> Result<Vec<String>, FormatError> {
    let list = list.and_then(|list| list.canonicalize().ok());
    let mut names = files_below(folder, |_| false)?;
    names.retain(|name| {
        let is_data = name
            .rsplit_once('.')
            .is_some_and(|(_, end)| EXTENSIONS.contains(&end.to_lowercase().as_str()));
        let is_note = ["readme", "notes"].contains(&stem(name).to_lowercase().as_str());
        is_data
            && !is_note
            && !name.starts_with(['.', '~'])
            && (list.is_none() || folder.join(name).canonicalize().ok() != list)
    });
    names.sort_by_cached_key(|name| {
        let letters: String = name.chars().filter(|c| !c.is_ascii_digit()).collect();
        (
            tokens(stem(name))
                .into_iter()
                .map(|(number, unit)| scaled(number, unit.unwrap_or(0)).to_bits())
                .collect::<Vec<_>>(),
            letters,
        )
    });
    Ok(names)
}

/// `read_trace` gives a file's trace, and what had to be assumed.
pub fn read(
    folder: &Path,
    hints: &Hints,
    read_trace: impl Fn(&Path, &Hints) -> Result<(Trace, Vec<String>), FormatError> + Sync,
    assumed: &mut Vec<String>,
) -> Result<Diagram, FormatError> {
    let refuse = |problem: String| FormatError::content(&folder.display().to_string(), problem);
    let list = if let Some(Interferer::File(path)) = &hints.f1 {
        Some(path.as_path())
    } else {
        None
    };
    let mut names = trace_files(folder, list)?;
    if !(2..=MAX_FILES).contains(&names.len()) {
        let endings = EXTENSIONS.join(", .");
        return Err(refuse(format!(
            "a diagram is made of 2 to {MAX_FILES} traces (.{endings}), and this folder has {}",
            names.len()
        )));
    }
    let listed = list.map(|path| read_list(path, &names)).transpose()?;
    if let Some(listed) = listed
        .as_ref()
        .filter(|listed| listed.iter().all(|(file, _)| file.is_some()) && !listed.is_empty())
    {
        names = listed
            .iter()
            .filter_map(|(file, _)| Some(names[(*file)?].clone()))
            .collect();
    }

    let (first, _) = read_trace(&folder.join(&names[0]), hints)?;
    Diagram::check_size(names.len(), first.levels().len())
        .map_err(|error| refuse(error.to_string()))?;
    let traces: Vec<_> = names
        .par_iter()
        .map(|name| read_trace(&folder.join(name), hints))
        .collect();
    let (traces, notes): (Vec<Trace>, Vec<Vec<String>>) =
        traces.into_iter().collect::<Result<_, _>>()?;
    for note in notes.into_iter().flatten() {
        assumed.extend((!assumed.contains(&note)).then_some(note));
    }

    let f1 = match (&hints.f1, listed) {
        (_, Some(listed)) => listed.into_iter().map(|(_, hz)| hz).collect(),
        (Some(Interferer::List(list)), _) => list.clone(),
        (Some(Interferer::Range([first, last])), _) => (0..names.len())
            .map(|index| first + (last - first) * index as f64 / (names.len() - 1) as f64)
            .collect(),
        _ => from_names(&names, ends(first.frequencies()), assumed).map_err(|problem| {
            refuse(format!(
                "{problem}: name them like 1950MHz.csv, or give f1 as a list"
            ))
        })?,
    };
    if let Some(&hz) = f1
        .iter()
        .find(|&&hz| is_far_under(hz, ends(first.frequencies())[1]))
    {
        return Err(refuse(format!(
            "f1 = {} is far under the traces' frequencies: give it with its unit, as in `{hz}MHz`",
            Frequency(hz)
        )));
    }
    if f1.len() != names.len() {
        return Err(refuse(format!(
            "there are {} values of f1 for {} traces",
            f1.len(),
            names.len()
        )));
    }
    let mut order: Vec<usize> = (0..f1.len()).collect();
    order.sort_by(|&a, &b| f1[a].total_cmp(&f1[b]));
    if let Some(&[a, b]) = order.windows(2).find(|pair| f1[pair[0]] == f1[pair[1]]) {
        return Err(refuse(format!(
            "{} and {} both have f1 = {}",
            names[a],
            names[b],
            Frequency(f1[a])
        )));
    }
    let conditions = Conditions {
        rbw_hz: first
            .rbw_hz
            .filter(|_| traces.iter().all(|trace| trace.rbw_hz == first.rbw_hz)),
        overload: traces.iter().any(|trace| trace.overload),
        ..Conditions::default()
    };
    let rows = f1
        .into_iter()
        .zip(traces)
        .map(|(hz, trace)| (hz, trace.frequencies().to_vec(), trace.levels().to_vec()));
    Diagram::of_rows(rows.collect(), conditions).map_err(|error| refuse(error.to_string()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn f1(names: [&str; 2]) -> Result<Vec<f64>, NameError> {
        from_names(&names.map(String::from), [1.8e9, 2.2e9], &mut Vec::new())
    }

    #[test]
    fn the_number_that_differs_between_names_is_f1() {
        let named = [
            ["f1_1950.5MHz.csv", "f1_2.05GHz.csv"],
            ["tx2000MHz_001_1950p5M.csv", "tx2000MHz_002_2050M.csv"],
            ["000 1950,5.txt", "001 2050.txt"],
            ["1950500000.dat", "2.05e9.dat"],
        ];
        for names in named {
            assert_eq!(f1(names), Ok(vec![1950.5e6, 2050e6]), "{names:?}");
        }
    }

    #[test]
    fn counters_and_dates_are_not_frequencies() {
        for names in [
            ["Trace_1.csv", "Trace_2.csv"],
            ["T080.csv", "T081.csv"],
            ["20240101.csv", "20240102.csv"],
        ] {
            assert!(f1(names).is_err(), "{names:?}");
        }
    }

    #[test]
    fn offsets_and_torn_decimals_are_not_taken_for_f1() {
        for names in [
            ["a_+8MHz.csv", "a_-16MHz.csv"],
            ["1_808GHz.csv", "1_816GHz.csv"],
            ["u.1.1925MHz.csv", "u.1.1950MHz.csv"],
        ] {
            assert!(f1(names).is_err(), "{names:?}");
        }
    }
}
