//! The units that other programs write into headings and cells.

use crate::units::to_db;

/// The power of ten of a frequency unit, in any letter case.
pub fn frequency_exponent(word: &str) -> Option<i32> {
    [
        ("hz", "Гц", 0),
        ("khz", "кГц", 3),
        ("mhz", "МГц", 6),
        ("ghz", "ГГц", 9),
    ]
    .into_iter()
    .find_map(|(latin, cyrillic, exponent)| {
        (word.eq_ignore_ascii_case(latin) || word == cyrillic).then_some(exponent)
    })
}

/// Likewise for what follows a number in a cell, where small analyzers write only `k`, `M` or `G`.
pub fn cell_exponent(word: &str) -> Option<i32> {
    let prefixes = [("k", 3), ("M", 6), ("G", 9)];
    frequency_exponent(word).or_else(|| {
        prefixes
            .into_iter()
            .find_map(|(prefix, exponent)| (prefix == word).then_some(exponent))
    })
}

/// Of a frequency, a time or a level.
pub fn is_unit(word: &str) -> bool {
    frequency_exponent(word).is_some() || is_time(word) || level_unit(word).is_some()
}

pub fn frequency_symbol(exponent: i32) -> &'static str {
    match exponent {
        3 => "kHz",
        6 => "MHz",
        9 => "GHz",
        _ => "Hz",
    }
}

/// A unit as a user names it.
pub fn parse_frequency_unit(word: &str) -> Result<i32, String> {
    frequency_exponent(word).ok_or_else(|| format!("`{word}` is not Hz, kHz, MHz or GHz"))
}

pub fn parse_level_unit(word: &str) -> Result<String, String> {
    level_unit(word)
        .ok_or_else(|| format!("`{word}` is not the unit of a level, such as dBm, dBuV or W"))
}

pub fn is_time(word: &str) -> bool {
    [
        "s", "sec", "seconds", "ms", "msec", "us", "µs", "μs", "usec", "ns", "ps", "мс", "мкс",
        "нс", "秒",
    ]
    .iter()
    .any(|symbol| word.eq_ignore_ascii_case(symbol))
}

/// A level's unit in its usual spelling, with `u` for micro. Any word that begins with dB is one.
pub fn level_unit(word: &str) -> Option<String> {
    // A micro sign that met the wrong code page is one or two other characters.
    let mut word: String = word
        .chars()
        .map(|c| if c.is_ascii() { c } else { 'u' })
        .collect();
    word = word.replace("uu", "u");
    // As in `dB(µV)` and `dB mW`.
    if word
        .get(..2)
        .is_some_and(|start| start.eq_ignore_ascii_case("dB"))
        && word.len() <= 10
    {
        word.retain(|c| !"() ".contains(c));
    }
    let usual = [
        "dBm", "dBuV", "dBmV", "dBV", "dBuA", "dBW", "dBpW", "dB", "dBc", "dBuV/m", "W", "mW",
        "uW", "nW", "pW", "kW", "V", "mV", "uV",
    ];
    let spelt_out = [
        ("watt", "W"),
        ("watts", "W"),
        ("volt", "V"),
        ("volts", "V"),
        ("dB?V", "dBuV"),
        ("dBmW", "dBm"),
    ];
    let mut known = usual
        .into_iter()
        .map(|symbol| (symbol, symbol))
        .chain(spelt_out);
    let known = known.find_map(|(spelling, symbol)| {
        word.eq_ignore_ascii_case(spelling)
            .then(|| symbol.to_owned())
    });
    let in_capitals = || {
        word.strip_prefix("DB")
            .filter(|rest| rest.starts_with(['U', 'M', 'F']))
    };
    known.or_else(|| {
        word.strip_prefix("dB")
            .or_else(in_capitals)
            .filter(|rest| !rest.contains(' '))
            .map(|rest| format!("dB{rest}"))
    })
}

/// What turns a level in this unit into dBm, if it is a power or a voltage across `ohms`.
pub fn to_dbm(unit: &str, ohms: f64) -> Option<impl Fn(f64) -> f64 + use<>> {
    let volt = 30.0 - to_db(ohms);
    // The decibels in a factor of ten for a linear unit, and the level of one unit in dBm.
    let (per_decade, one) = match unit {
        "dBm" => (None, 0.0),
        "dBW" => (None, 30.0),
        "dBpW" => (None, -90.0),
        "dBV" => (None, volt),
        "dBmV" => (None, volt - 60.0),
        "dBuV" => (None, volt - 120.0),
        "dBuA" => (None, to_db(ohms) - 90.0),
        "W" => (Some(10.0), 30.0),
        "mW" => (Some(10.0), 0.0),
        "uW" => (Some(10.0), -30.0),
        "nW" => (Some(10.0), -60.0),
        "pW" => (Some(10.0), -90.0),
        "kW" => (Some(10.0), 60.0),
        "V" => (Some(20.0), volt),
        "mV" => (Some(20.0), volt - 60.0),
        "uV" => (Some(20.0), volt - 120.0),
        _ => return None,
    };
    Some(move |level: f64| one + per_decade.map_or(level, |db| db * level.log10()))
}

/// The words of a heading that could be its unit. One after a number belongs to that number, as in `at 900 MHz`.
pub fn unit_words(heading: &str) -> impl Iterator<Item = &str> {
    let mut after_number = false;
    heading.split_whitespace().flat_map(move |part| {
        let is_taken = std::mem::replace(&mut after_number, part.parse::<f64>().is_ok());
        let words = part.split(|c: char| !c.is_alphanumeric() && !"/?\u{fffd}".contains(c));
        // `Level/dBm` has a unit after its stroke, and `dBuV/m` has a stroke in its unit.
        let words = words.flat_map(|word| {
            word.splitn(
                if word.starts_with("dB") || word.ends_with("V/m") && word.len() <= 5 {
                    1
                } else {
                    2
                },
                '/',
            )
        });
        words
            .skip(usize::from(is_taken))
            .filter(|word| !word.is_empty())
    })
}

/// The frequency unit of a heading such as `Freq (MHz)`, `f_hz` or `FreqMHz`.
pub fn heading_exponent(heading: &str) -> Option<i32> {
    unit_words(heading).find_map(|word| {
        let word = word.to_ascii_lowercase();
        frequency_exponent(
            ["frequency", "freq", "f", ""]
                .iter()
                .find_map(|name| word.strip_prefix(name))?,
        )
    })
}

/// The level unit of a heading. A lone letter is more likely a trace's name, unless it stands in brackets.
pub fn heading_level(heading: &str) -> Option<String> {
    let is_plain = |word: &&str| {
        word.len() > 1 || heading.trim() == *word || heading.contains(['(', '[', '/', '_'])
    };
    // As in `LevelDbm`.
    let unit = |word: &str| {
        level_unit(word).or_else(|| {
            level_unit(&word[word.to_ascii_lowercase().rfind("db")?..])
                .filter(|unit| to_dbm(unit, 50.0).is_some())
        })
    };
    let words: Vec<&str> = unit_words(heading).collect();
    let is_reference = |word: &str| {
        word == "m"
            || !word.to_lowercase().starts_with("db")
                && word.split('/').next().and_then(level_unit).is_some()
    };
    let in_two = words
        .windows(2)
        .find(|pair| pair[0].eq_ignore_ascii_case("dB") && is_reference(pair[1]));
    in_two
        .and_then(|pair| level_unit(&pair.concat()))
        .or_else(|| {
            words
                .into_iter()
                .filter(is_plain)
                .filter_map(unit)
                .next_back()
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_heading_gives_its_unit_and_a_title_does_not() {
        for heading in [
            "Frequency (MHz)",
            "f_mhz",
            "FreqMHz",
            "f/MHz",
            "MHZ",
            "Freq. [MHz]",
            "Frequency in MHz",
        ] {
            assert_eq!(heading_exponent(heading), Some(6), "{heading}");
        }
        assert_eq!(
            heading_exponent("Sweep at 900 MHz").or(heading_exponent("RBW 10kHz")),
            None
        );
        assert_eq!(heading_level("Level/dBµV").as_deref(), Some("dBuV"));
        assert_eq!(heading_level("Trace 1 (dBµV/m)").as_deref(), Some("dBuV/m"));
        assert_eq!(heading_level("LEVEL_DBM").as_deref(), Some("dBm"));
        assert_eq!(heading_level("Trace V"), None);
        let units = ["Level dB(µV)", "U [dB µV]", "E in dB(µV/m)", "P/dB(mW)"]
            .map(|heading| heading_level(heading).unwrap());
        assert_eq!(units, ["dBuV", "dBuV", "dBuV/m", "dBm"]);
    }

    #[test]
    fn one_milliwatt_is_zero_dbm_in_every_unit() {
        // In 50 Ω it is 223.607 mV and 4.47214 mA.
        let milliwatt = [
            ("dBuV", 106.9897),
            ("dBmV", 46.9897),
            ("dBuA", 73.0103),
            ("W", 1e-3),
            ("mV", 223.607),
        ];
        for (unit, level) in milliwatt {
            assert!(to_dbm(unit, 50.0).unwrap()(level).abs() < 1e-4, "{unit}");
        }
        assert!(to_dbm("dBuV/m", 50.0).is_none());
    }
}
