//! What stands above a Touchstone file's numbers: the option line, and the keywords of version 2.

use super::{Line, MAX_PORTS, immittance::Parameter, ports_by_name};
use crate::{
    formats::{FormatError, Text, symbols},
    units::parse_number,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Pairs {
    Decibels,
    Magnitude,
    Complex,
}

/// The order of a point's pairs.
#[derive(Clone, Copy, PartialEq)]
pub enum Matrix {
    Rows,
    Columns,
    Lower,
    Upper,
}

pub struct Layout {
    pub version: u8,
    pub ports: usize,
    /// The numbers in one point, with its frequency.
    pub size: usize,
    /// Whether a point takes more than one line.
    pub wraps: bool,
    pub exponent: i32,
    pub parameter: Parameter,
    pub pairs: Pairs,
    pub matrix: Matrix,
    pub frequencies: Option<usize>,
    pub reference_ohms: Vec<f64>,
    pub assumed: Vec<String>,
}

/// The name in brackets, in lower case, and what follows it.
pub fn keyword<'a>(line: &Line<'a>) -> Option<(String, &'a str)> {
    let (name, rest) = line.content.strip_prefix('[')?.split_once(']')?;
    let name = name
        .split([' ', '_', '\t'])
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ");
    Some((
        name.to_lowercase(),
        rest.trim_matches([' ', '\t', ',', ';', '"']),
    ))
}

fn option_words<'a>(line: &Line<'a>) -> Option<impl Iterator<Item = String> + use<'a>> {
    Some(
        Line {
            content: line.content.strip_prefix('#')?.trim(),
            ..*line
        }
        .words()
        .map(str::to_uppercase),
    )
}

/// A comment such as `# MHz dB` above a plain table is a valid option line too, so that is not enough.
pub fn is_sure_sign(line: &Line) -> bool {
    let is_own = |word: &str| ["S", "Y", "Z", "G", "H", "MA", "RI", "R"].contains(&word);
    let is_option = |word: &String| {
        is_own(word)
            || ["DB", "OHM", "R50"].contains(&word.as_str())
            || symbols::frequency_exponent(word).is_some()
            || word.starts_with(char::is_numeric)
    };
    let words: Vec<String> = option_words(line).into_iter().flatten().take(20).collect();
    keyword(line).is_some_and(|(name, _)| name == "version" || name == "number of ports")
        || words.len() > 1 && words.iter().all(is_option) && words.iter().any(|word| is_own(word))
}

impl Layout {
    fn read_options(&mut self, line: &Line) -> Result<(), FormatError> {
        let mut words = option_words(line).into_iter().flatten();
        while let Some(word) = words.next() {
            match word.as_str() {
                "S" | "OHM" | "OHMS" => {}
                "Y" => self.parameter = Parameter::Admittance,
                "Z" => self.parameter = Parameter::Impedance,
                "G" | "H" => {
                    return Err(line.error(format!(
                        "these are {word} parameters, and only S, Y and Z parameters are read"
                    )));
                }
                "DB" => self.pairs = Pairs::Decibels,
                "MA" => self.pairs = Pairs::Magnitude,
                "RI" => self.pairs = Pairs::Complex,
                "R" => {
                    self.reference_ohms = words
                        .next()
                        .and_then(|ohms| number(&ohms))
                        .into_iter()
                        .collect()
                }
                _ if word.strip_prefix('R').and_then(number).is_some() => {
                    self.reference_ohms = number(&word[1..]).into_iter().collect()
                }
                // Version 1.1 may give each port its own reference.
                _ if number(&word).is_some() => self.reference_ohms.extend(number(&word)),
                _ => {
                    let unknown = || {
                        line.error(format!(
                            "`{word}` is no option: the line is like `# MHz S DB R 50`"
                        ))
                    };
                    self.exponent = symbols::frequency_exponent(&word).ok_or_else(unknown)?;
                }
            }
        }
        Ok(())
    }

    /// Returns the lines of data with it.
    pub fn read(text: &Text) -> Result<(Self, impl Iterator<Item = Line<'_>>), FormatError> {
        let mut layout = Self {
            version: 1,
            ports: 0,
            size: 0,
            wraps: true,
            exponent: 9,
            parameter: Parameter::Scattering,
            pairs: Pairs::Magnitude,
            matrix: Matrix::Rows,
            frequencies: None,
            reference_ohms: vec![50.0],
            assumed: Vec::new(),
        };
        let mut lines = Line::all(text).peekable();
        let (mut has_options, mut order, mut in_reference) = (false, None, false);
        // Whatever stands above the option line is a title, even if it begins with a digit.
        let options = lines
            .clone()
            .take(100)
            .find(is_sure_sign)
            .map_or(0, |line| line.number);
        while let Some(line) =
            lines.next_if(|line| !line.is_data() || in_reference || line.number < options)
        {
            let count = |rest: &str| {
                rest.parse::<usize>()
                    .map_err(|_| line.error(format!("`{rest}` is not a count")))
            };
            let Some((name, rest)) = keyword(&line) else {
                if line.content.starts_with('#')
                    && line.number >= options
                    && !std::mem::replace(&mut has_options, true)
                {
                    layout.read_options(&line)?;
                } else if in_reference {
                    line.numbers(&mut layout.reference_ohms)?;
                    in_reference = layout.reference_ohms.len() < layout.ports;
                }
                continue;
            };
            in_reference = false;
            match (name.as_str(), rest.to_lowercase().as_str()) {
                ("version", version) if version.starts_with('2') => layout.version = 2,
                ("version", _) => {
                    return Err(
                        line.error(format!("Touchstone 1 and 2 are read, not version {rest}"))
                    );
                }
                ("number of ports", _) => layout.ports = count(rest)?,
                ("number of frequencies", _) => layout.frequencies = Some(count(rest)?),
                ("two-port data order", "12_21") => order = Some(Matrix::Rows),
                ("two-port data order", "21_12") => order = Some(Matrix::Columns),
                ("matrix format", "full") => {}
                ("matrix format", "lower") => layout.matrix = Matrix::Lower,
                ("matrix format", "upper") => layout.matrix = Matrix::Upper,
                ("reference", _) => {
                    layout.reference_ohms.clear();
                    Line {
                        content: rest,
                        ..line
                    }
                    .numbers(&mut layout.reference_ohms)?;
                    in_reference = layout.reference_ohms.len() < layout.ports;
                }
                ("begin information", _) => {
                    lines.find(|line| {
                        keyword(line).is_some_and(|(name, _)| name == "end information")
                    });
                }
                ("network data", _) => break,
                ("number of noise frequencies", _) => {}
                ("mixed-mode order", _) => {
                    return Err(
                        line.error("mixed-mode parameters are not read: save single-ended ones")
                    );
                }
                _ => return Err(line.error(format!("`{}` is not understood", line.content))),
            }
        }
        let Some(&first) = lines.peek() else {
            return Err(FormatError::content(&text.name, "it has no network data"));
        };
        if !has_options {
            let help = "add one above the numbers, such as `# MHz S DB R 50`";
            let problem =
                "there is no option line, so the units of these numbers are unknown".to_owned();
            return Err(text.error(first.number, 1, problem, Some(help)));
        }
        if layout.ports == 0 {
            layout.count_ports(first, lines.clone())?;
        }
        if layout.ports > MAX_PORTS {
            return Err(first.error(format!(
                "{} ports is more than the limit of {MAX_PORTS}",
                layout.ports
            )));
        }
        let ports = layout.ports;
        if ports == 2 && layout.matrix == Matrix::Rows {
            if layout.version == 2 && order.is_none() {
                layout.assumed.push(
                    "there is no [Two-Port Data Order], so S21 is taken to stand before S12".into(),
                );
            }
            layout.matrix = order.unwrap_or(Matrix::Columns);
        }
        layout.size = 1 + if matches!(layout.matrix, Matrix::Lower | Matrix::Upper) {
            ports * (ports + 1)
        } else {
            2 * ports * ports
        };
        layout.wraps = layout.version == 2 || ports > 2 || first.words().count() < layout.size;
        Ok((layout, lines))
    }

    /// A point begins on a line with an odd count of numbers, a frequency and pairs, and goes on in lines with even counts.
    fn count_ports<'a>(
        &mut self,
        first: Line,
        lines: impl Iterator<Item = Line<'a>>,
    ) -> Result<(), FormatError> {
        let further = lines
            .skip(1)
            .map(|line| line.words().count())
            .take_while(|count| count % 2 == 0);
        let size = first.words().count() + further.sum::<usize>();
        let ports = (size / 2).isqrt();
        let named = ports_by_name(&first.text.name).filter(|&ports| ports > 0);
        self.ports = match (size == 1 + 2 * ports * ports && ports > 0, named) {
            (true, Some(named)) if named != ports => {
                self.assumed.push(format!(
                    "the name says {named} ports, but the numbers are those of {ports}"
                ));
                ports
            }
            (true, _) => ports,
            (false, Some(named)) => named,
            (false, None) => {
                return Err(first.error(format!(
                    "the point that begins here has {size} numbers, which fits no number of ports"
                )));
            }
        };
        Ok(())
    }
}

fn number(word: &str) -> Option<f64> {
    parse_number(&word.replacen(',', ".", 1))
}
