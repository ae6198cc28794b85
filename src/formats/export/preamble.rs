//! The settings that an analyzer writes above its rows, and which analyzer it was.

use indexmap::IndexMap;

use crate::{
    formats::{Text, cells, symbols},
    units::{parse_number, scaled},
};

/// No analyzer has more, and a file of nothing else should not fill the memory.
const MAX_SETTINGS: usize = 2000;

/// The marks of each maker's export, in lower case. All of a row's have to be there.
const LAYOUTS: [(&[&str], &str); 11] = [
    (&["<anritsu>"], "Anritsu"),
    (&["! filetype"], "Keysight FieldFox"),
    (&["machine module"], "Siglent"),
    (&["[trace", "numberpoints"], "Tektronix"),
    (&["x-unit", "values"], "Rohde & Schwarz"),
    (&["system parameter", "trace data"], "Keysight handheld"),
    (&["num points:", "resolution bandwidth:"], "Keysight ESA"),
    (&["rsa", "x axis unit"], "Rigol"),
    (&["number of points", "x axis unit"], "Keysight X-series"),
    (&["trace1", "freq,,amp"], "Rigol"),
    (&["trace1", "freq;;amp"], "Rigol"),
];

/// By name, in the order of the file. Where a name comes again, the later value holds.
#[derive(Clone, Default)]
pub struct Preamble {
    pub settings: IndexMap<String, String>,
    /// Tektronix gives the level's unit beside the trace's name.
    unit_of_trace: Option<String>,
    /// From the last line such as `TRACE 3:`, by which Rohde & Schwarz numbers its traces.
    pub trace_number: Option<usize>,
}

pub fn maker(text: &Text) -> Option<&'static str> {
    let head = text.content[..text.content.floor_char_boundary(1 << 16)].to_lowercase();
    LAYOUTS
        .iter()
        .find(|(marks, _)| marks.iter().all(|mark| head.contains(mark)))
        .map(|(_, maker)| *maker)
}

/// Lower case, and letters only.
fn plain(name: &str) -> String {
    name.chars()
        .filter(char::is_ascii_alphabetic)
        .map(|c| c.to_ascii_lowercase())
        .collect()
}

fn number(word: &str) -> Option<f64> {
    parse_number(&word.replacen(',', ".", 1))
}

impl Preamble {
    fn set(&mut self, name: &str, value: &[&str]) {
        let name = name.trim_end_matches(':').trim();
        if !name.is_empty() && !value.is_empty() && (self.settings.len() < MAX_SETTINGS) {
            self.settings.insert(name.to_owned(), value.join(" "));
        }
    }

    pub fn read_line(&mut self, text: &Text, line: &str, delimiter: char) {
        let line = &line[..line.floor_char_boundary(1000)];
        let bare = line
            .trim_matches([' ', '"', ':', ';', ',', '\t'])
            .to_lowercase();
        let numbered = bare
            .strip_prefix("trace")
            .and_then(|rest| rest.trim_matches([' ', '"', ';', ',', '\t']).parse().ok());
        self.trace_number = numbered.or(self.trace_number);
        if cells::is_comment(line) {
            let line = line
                .trim_start_matches(['#', '!', '%', ' ', '"'])
                .trim_end_matches([',', ';', '\t', '"']);
            let after_unit = line
                .to_ascii_uppercase()
                .find(" UNIT ")
                .map(|at| line.split_at(at + 5));
            let named = line
                .split_once([':', '='])
                .filter(|(name, _)| !name.contains(char::is_numeric));
            let (name, value) = after_unit
                .or(named)
                .or(line.split_once(' '))
                .unwrap_or_default();
            return self.set(name, &value.split_whitespace().collect::<Vec<_>>());
        }
        let delimiter = if delimiter != ' ' && line.contains(delimiter) {
            delimiter
        } else {
            cells::delimiter(line)
        };
        let mut cells = cells::Row::split(text, 0, line, delimiter).cells;
        if delimiter == ' ' || cells.len() == 1 {
            let (name, value) = line.split_once([':', '=']).unwrap_or_default();
            cells = vec![name, value.trim_matches([' ', ',', ';', '\t', '"'])];
        }
        if let [name, "", unit, ..] = cells[..]
            && ["trace", "scan"]
                .iter()
                .any(|start| plain(name).starts_with(start))
        {
            self.unit_of_trace = symbols::level_unit(unit).or(self.unit_of_trace.take());
        }
        cells.retain(|cell| !cell.is_empty());
        // A line may hold several settings: a new one begins at a word that a number follows.
        let mut start = 0;
        for index in 2..cells.len().saturating_sub(1) {
            let is_name =
                number(cells[index]).is_none() && symbols::level_unit(cells[index]).is_none();
            let is_unit = symbols::frequency_exponent(cells[index]).is_some();
            if index > start + 1 && is_name && !is_unit && number(cells[index + 1]).is_some() {
                self.set(cells[start], &cells[start + 1..index]);
                start = index;
            }
        }
        if let Some((name, value)) = cells[start..].split_first() {
            self.set(name, value);
        }
    }

    /// The first of these that the file has.
    pub fn get(&self, names: &[&str]) -> Option<&str> {
        let named = |wanted: &&str| {
            self.settings
                .iter()
                .rfind(|(name, _)| plain(name) == *wanted)
        };
        names
            .iter()
            .find_map(named)
            .map(|(_, value)| value.as_str())
    }

    /// A frequency. `bare` is the power of ten of one that has no unit.
    fn hz(&self, names: &[&str], bare: i32) -> Option<f64> {
        let value = self.get(names)?;
        let mut words = value.split(' ');
        let first = words.next()?;
        let digits = first.trim_end_matches(char::is_alphabetic);
        let unit = if digits == first {
            words.next().unwrap_or("")
        } else {
            &first[digits.len()..]
        };
        Some(scaled(
            number(digits)?,
            symbols::frequency_exponent(unit).unwrap_or(bare),
        ))
    }

    pub fn rbw_hz(&self, maker: Option<&str>) -> Option<f64> {
        let names = ["rbw", "resolutionbandwidth", "resbw", "resolutionbw"];
        self.hz(&names, if maker == Some("Anritsu") { 6 } else { 0 })
            .filter(|&hz| hz > 0.0 && hz < 1e12)
    }

    pub fn stop_hz(&self) -> Option<f64> {
        self.hz(&["xstop", "stopfrequency", "stopfreq", "stop"], 0)
    }

    pub fn ohms(&self) -> f64 {
        let stated = self.get(&["impedance", "inputimpedance", "rfinputimpedance"]);
        if stated.is_some_and(|ohms| ohms.starts_with("75")) {
            75.0
        } else {
            50.0
        }
    }

    pub fn points(&self) -> Option<usize> {
        let value = self.get(&["values", "numberpoints", "numberofpoints", "numpoints"])?;
        number(value.split(' ').next()?).map(|count| count as usize)
    }

    pub fn model(&self) -> Option<&str> {
        let model = self
            .get(&["model", "machinemodule"])
            .or(self.get(&["version"]).and(self.get(&["type"])));
        // The X-series writes its firmware's version, then its model.
        let after_firmware = || {
            self.settings
                .get_index(0)
                .filter(|(name, _)| name.starts_with("A."))
        };
        model
            .or_else(|| after_firmware().map(|(_, model)| model.as_str()))?
            .split(' ')
            .next()
    }

    pub fn x_unit(&self) -> Option<&str> {
        self.get(&[
            "xunit",
            "xunits",
            "xaxisunit",
            "xaxisunits",
            "frequnit",
            "frequencyunit",
        ])?
        .split([' ', ',', ';'])
        .next()
    }

    /// `nth` counts the traces of a block, where the file gives a unit for each.
    pub fn level_unit(&self, maker: Option<&str>, nth: usize) -> Option<String> {
        let stated = self.get(&[
            "yunit",
            "yunits",
            "yaxisunit",
            "yaxisunits",
            "dataunit",
            "amplitudeunit",
            "levelunit",
        ]);
        let listed = stated
            .filter(|unit| unit.starts_with("dB "))
            .and_then(symbols::level_unit)
            .or_else(|| {
                let units = stated?;
                let units: Vec<&str> = units
                    .split([' ', ',', ';'])
                    .filter(|unit| !unit.is_empty())
                    .collect();
                let unit = units
                    .get(nth)
                    .filter(|unit| symbols::level_unit(unit).is_some())
                    .or(units.first())?;
                Some(symbols::level_unit(unit).unwrap_or_else(|| (*unit).to_owned()))
            });
        // Anritsu numbers its units, and only that 0 is dBm is known from a file.
        let numbered = self
            .get(&["units"])
            .and_then(number)
            .filter(|&code| maker == Some("Anritsu") && code == 0.0);
        listed
            .or_else(|| symbols::heading_level(self.get(&["tracedata", "unit", "units"])?))
            .or_else(|| self.unit_of_trace.clone())
            .or_else(|| numbered.map(|_| "dBm".to_owned()))
    }
}
