//! What a column's heading says that it holds.

use crate::formats::symbols;

/// Units that are no level, frequency or time. They count in brackets, or as a heading's last word.
const OTHER_UNITS: [&str; 24] = [
    "np", "neper", "nepers", "%", "°", "°c", "degc", "deg", "degree", "degrees", "rad", "ma", "ua",
    "µa", "ohm", "ohms", "vpp", "mvpp", "vpk", "lin", "linear", "real", "imag", "counts",
];
/// These may also be a name, so they count only in brackets.
const SHORT_UNITS: [&str; 7] = ["a", "c", "k", "u", "vp", "re", "im"];
const TIME_WORDS: [&str; 22] = [
    "time*",
    "zeit*",
    "uhrzeit",
    "temps",
    "tiempo",
    "tempo",
    "tijd",
    "tid",
    "czas",
    "čas",
    "aika",
    "zaman",
    "время",
    "时间",
    "時間",
    "시간",
    "date*",
    "datum",
    "when",
    "elapsed",
    "delay",
    "t",
];
const FREQUENCY_WORDS: [&str; 9] = [
    "freq*",
    "fréq*",
    "frec*",
    "frek*",
    "частота",
    "频率",
    "周波数",
    "주파수",
    "f",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measure {
    Frequency,
    /// A power, a voltage or a ratio.
    Level,
    Time,
    /// Such as a phase or a current.
    Other,
    /// Numbers, of which nothing more is said.
    Unknown,
    Text,
}

/// In lower case. `PinDbm` and `P_in (dBm)` are split as a reader would split them.
fn words(heading: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (before, c) in std::iter::once(' ')
        .chain(heading.chars())
        .zip(heading.chars())
    {
        if before.is_lowercase() && c.is_uppercase() {
            spaced.push(' ');
        }
        spaced.extend(c.to_lowercase());
    }
    let words = spaced.split(|c: char| !c.is_alphanumeric());
    words
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

/// Whether a heading has one of these words. One that ends in `*` stands for all that begin so.
pub fn has_word(heading: &str, wanted: &[&str]) -> bool {
    let is_match = |word: &String, wanted: &str| match wanted.strip_suffix('*') {
        Some(start) => word.starts_with(start),
        None => word == wanted,
    };
    words(heading)
        .iter()
        .any(|word| wanted.iter().any(|wanted| is_match(word, wanted)))
}

/// What stands in the last brackets.
pub fn bracketed(heading: &str) -> Option<&str> {
    let (_, rest) = heading.rsplit_once(['(', '['])?;
    Some(rest.split_once([')', ']'])?.0.trim())
}

fn last_word(heading: &str) -> &str {
    heading
        .rsplit([' ', '_', '/', ','])
        .next()
        .unwrap_or_default()
}

/// The unit that a heading names, and what that measures.
pub fn unit(heading: &str) -> Option<(Measure, String)> {
    let word = bracketed(heading).unwrap_or(last_word(heading));
    let lower = word.to_lowercase();
    let is_short = bracketed(heading).is_some() && SHORT_UNITS.contains(&lower.as_str());
    if symbols::is_time(word) {
        Some((Measure::Time, lower))
    } else if is_short || OTHER_UNITS.contains(&lower.as_str()) {
        Some((Measure::Other, word.to_owned()))
    } else if let Some(unit) =
        symbols::heading_level(heading).or((word == "W").then(|| word.into()))
    {
        Some((Measure::Level, unit))
    } else {
        let exponent = symbols::heading_exponent(heading)?;
        Some((
            Measure::Frequency,
            symbols::frequency_symbol(exponent).to_owned(),
        ))
    }
}

/// By its unit, or else by its words.
pub fn measure(heading: &str) -> Measure {
    match unit(heading) {
        Some((measure, _)) => measure,
        None if has_word(heading, &TIME_WORDS) => Measure::Time,
        None if has_word(heading, &FREQUENCY_WORDS) => Measure::Frequency,
        None if has_word(
            heading,
            &["temp*", "phase", "ang", "angle", "current", "lin", "linear"],
        ) =>
        {
            Measure::Other
        }
        None => Measure::Unknown,
    }
}

/// Whether a cell holds a unit and nothing else, as in a row of units.
pub fn is_unit(cell: &str) -> bool {
    let bare = cell.trim_matches(['(', ')', '[', ']', ' ']);
    let lower = bare.to_lowercase();
    symbols::is_unit(bare)
        || OTHER_UNITS.contains(&lower.as_str())
        || SHORT_UNITS.contains(&lower.as_str())
}

/// `Pin` for `Pin (dBm)`, `Pin_dBm` and `Pin/dBm`.
pub fn without_unit(heading: &str) -> &str {
    let name = match heading.rsplit_once(['(', '[']) {
        Some((name, _)) => name,
        None => heading
            .strip_suffix(last_word(heading))
            .filter(|_| is_unit(last_word(heading)))
            .unwrap_or(heading),
    };
    let name = name.trim_end_matches([' ', '_', '/', ',']);
    if name.is_empty() || unit(heading).is_none() {
        heading
    } else {
        name
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_heading_tells_what_its_column_measures() {
        let cases = [
            (
                Measure::Time,
                &[
                    "Zeit (us)",
                    "t/ms",
                    "Время",
                    "elapsed_s",
                    "TimeStamp",
                    "Durée [µs]",
                ][..],
            ),
            (
                Measure::Frequency,
                &["Freq", "f_mhz", "Fréquence", "Частота (МГц)"],
            ),
            (
                Measure::Level,
                &["Pout (W)", "read_90MHz_dBm", "S21(DB)", "db:Trc1_S21"],
            ),
            (
                Measure::Other,
                &["S21(DEG)", "Idd (A)", "PAE %", "Temperature"],
            ),
            (Measure::Unknown, &["Pin", "Trace A", "Level (measured)"]),
        ];
        for (expected, headings) in cases {
            for heading in headings {
                assert_eq!(measure(heading), expected, "{heading}");
            }
        }
        assert_eq!(
            ["Pin (dBm)", "Pin_dBm", "Pin/W", "Pin"].map(without_unit),
            ["Pin"; 4]
        );
    }
}
