//! Network parameters in Touchstone 1 and 2. Only the magnitudes of the scattering parameters are kept.

mod immittance;
mod layout;

use nalgebra::Complex;

use self::{
    immittance::Parameter,
    layout::{Layout, Matrix, Pairs},
};
use super::{FormatError, Text};
use crate::{
    data::PathLoss,
    units::{Frequency, Ratio, is_real, parse_number, scaled},
};

pub const MAX_PORTS: usize = 256;
const MAX_LINES: usize = 10_000_000;
/// Frequency, least noise figure, best source reflection as a pair, and noise resistance.
const NOISE_NUMBERS: usize = 5;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Network {
    pub file: String,
    pub version: u8,
    pub ports: usize,
    /// Ascending, in hertz.
    pub frequencies: Vec<f64>,
    /// For each frequency, the matrix by rows, in dB.
    magnitudes: Vec<f64>,
    pub reference_ohms: Vec<f64>,
    pub noise_points: usize,
    /// What had to be assumed.
    pub assumed: Vec<String>,
}

/// A line without its comment.
#[derive(Clone, Copy)]
struct Line<'a> {
    text: &'a Text,
    number: usize,
    content: &'a str,
}

impl<'a> Line<'a> {
    fn all(text: &'a Text) -> impl Iterator<Item = Self> + Clone {
        (1..)
            .zip(text.content.lines())
            .filter_map(move |(number, line)| {
                let content = line
                    .split('!')
                    .next()?
                    .trim_matches(|c: char| c.is_whitespace() || ",;\"\0".contains(c));
                (!content.is_empty()).then_some(Self {
                    text,
                    number,
                    content,
                })
            })
    }

    fn error(&self, problem: impl Into<String>) -> FormatError {
        self.text.error(self.number, 1, problem.into(), None)
    }

    fn is_data(&self) -> bool {
        self.content
            .starts_with(|c: char| c.is_ascii_digit() || "+-−–.".contains(c))
    }

    /// A comma is a decimal one where something else parts the numbers.
    fn words(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let is_gap = |c: char| c.is_whitespace() || c == ';' || c == '"';
        let only_commas = !self.content.contains(is_gap) || self.content.contains('.');
        let words = self
            .content
            .split(move |c: char| is_gap(c) || c == ',' && only_commas);
        words
            .map(|word| word.trim_matches(','))
            .filter(|word| !word.is_empty())
    }

    fn numbers(&self, into: &mut Vec<f64>) -> Result<(), FormatError> {
        for word in self.words() {
            let number = parse_number(word).or_else(|| parse_number(&word.replacen(',', ".", 1)));
            let problem = || format!("`{word}` is not a number");
            // Simulators write a magnitude of zero so, in decibels.
            let nothing = word
                .eq_ignore_ascii_case("-inf")
                .then_some(f64::NEG_INFINITY);
            into.push(
                number
                    .filter(|&number| is_real(number))
                    .or(nothing)
                    .ok_or_else(|| self.error(problem()))?,
            );
        }
        Ok(())
    }
}

/// The number of ports that a name such as `cable.s2p` gives.
fn ports_by_name(name: &str) -> Option<usize> {
    let extension = name.rsplit_once('.')?.1.to_lowercase();
    extension
        .strip_prefix(['s', 'y', 'z'])?
        .strip_suffix('p')?
        .parse()
        .ok()
}

/// By its option line or its version, or else by its name.
pub fn is_touchstone(text: &Text) -> bool {
    let mut above_data = Line::all(text).take_while(|line| !line.is_data()).take(100);
    above_data.any(|line| layout::is_sure_sign(&line)) || ports_by_name(&text.name).is_some()
}

pub fn read(text: &Text) -> Result<Network, FormatError> {
    text.check_lines(MAX_LINES)?;
    let (layout, lines) = Layout::read(text)?;
    let Layout { ports, size, .. } = layout;
    let mut points: Vec<(f64, Line, usize)> = Vec::new();
    let (mut magnitudes, mut record, mut noise_points) = (Vec::new(), Vec::new(), 0);
    let (mut first, mut in_noise) = (None, false);
    for line in lines {
        match layout::keyword(&line)
            .as_ref()
            .map(|(name, _)| name.as_str())
        {
            Some("end") => break,
            Some("noise data") => {
                in_noise = true;
                continue;
            }
            // Only the first option line counts.
            None if line.content.starts_with('#') => continue,
            _ => {}
        }
        let start = *first.get_or_insert(line);
        line.numbers(&mut record)?;
        let hz = scaled(record.first().copied().unwrap_or_default(), layout.exponent);
        // In version 1 the noise begins where the frequency falls back.
        let falls_back = points
            .last()
            .is_some_and(|last| hz <= last.0.max(points[0].0));
        in_noise |= layout.version == 1
            && ports == 2
            && record.len() == NOISE_NUMBERS
            && falls_back
            && !layout.wraps;
        let wanted = if in_noise { NOISE_NUMBERS } else { size };
        if record.len() > wanted || record.len() < wanted && (in_noise || !layout.wraps) {
            let what = if in_noise {
                "a row of noise data".into()
            } else {
                format!("a point of {ports} ports")
            };
            return Err(start.error(format!(
                "{what} has {wanted} numbers, but the one that begins here has {}",
                record.len()
            )));
        }
        if record.len() < wanted {
            continue;
        }
        if in_noise {
            noise_points += 1;
        } else if (0.0..1e15).contains(&hz) {
            points.push((hz, start, points.len()));
            unfold(&layout, &record[1..], &mut magnitudes)
                .map_err(|problem| start.error(problem.to_string()))?;
        } else {
            return Err(start.error(format!("{hz} Hz cannot be a frequency")));
        }
        record.clear();
        first = None;
    }
    if let Some(start) = first {
        return Err(start.error(format!(
            "the file is cut short: this point has {} of its {size} numbers",
            record.len()
        )));
    }
    let Some(&(_, last, _)) = points.last() else {
        return Err(FormatError::content(&text.name, "it has no network data"));
    };
    if let Some(declared) = layout
        .frequencies
        .filter(|&declared| declared != points.len())
    {
        return Err(last.error(format!(
            "the file declares {declared} frequencies, but has {}",
            points.len()
        )));
    }
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let matrix = |index: usize| &magnitudes[index * ports * ports..][..ports * ports];
    if let Some(pair) = points
        .windows(2)
        .find(|pair| pair[0].0 == pair[1].0 && pair[0].2.abs_diff(pair[1].2) > 1)
    {
        return Err(pair[1].1.error(format!(
            "this frequency is also in line {}",
            pair[0].1.number
        )));
    }
    // Two segments of a sweep may share their end.
    points.dedup_by(|a, b| a.0 == b.0);
    Ok(Network {
        file: text.name.clone(),
        version: layout.version,
        ports,
        frequencies: points.iter().map(|point| point.0).collect(),
        magnitudes: points
            .iter()
            .flat_map(|point| matrix(point.2))
            .copied()
            .collect(),
        reference_ohms: layout.reference_ohms,
        noise_points,
        assumed: layout.assumed,
    })
}

#[derive(Debug, thiserror::Error)]
enum BadPoint {
    #[error("the magnitude {0} is negative: should the option line say DB or RI?")]
    NegativeMagnitude(f64),
    #[error("a part of a complex number is infinite")]
    Infinite,
    #[error("this point has no S parameters for the reference impedance")]
    Singular,
}

/// Appends one point's pairs as a whole matrix of decibels, by rows.
fn unfold(layout: &Layout, pairs: &[f64], magnitudes: &mut Vec<f64>) -> Result<(), BadPoint> {
    let (ports, mut own, mut complex) = (layout.ports, Vec::new(), Vec::new());
    for (row, column) in (0..ports).flat_map(|row| (0..ports).map(move |column| (row, column))) {
        let (low, high) = (row.min(column), row.max(column));
        let index = match layout.matrix {
            Matrix::Rows => row * ports + column,
            Matrix::Columns => column * ports + row,
            Matrix::Lower => high * (high + 1) / 2 + low,
            Matrix::Upper => low * ports - low * (low + 1) / 2 + high,
        };
        let (a, b) = (pairs[2 * index], pairs[2 * index + 1]);
        let polar =
            |size: f64| Complex::new(size * b.to_radians().cos(), size * b.to_radians().sin());
        complex.extend(
            (layout.parameter != Parameter::Scattering).then(|| match layout.pairs {
                Pairs::Decibels => polar(10_f64.powf(a / 20.0)),
                Pairs::Magnitude => polar(a),
                Pairs::Complex => Complex::new(a, b),
            }),
        );
        own.push(match layout.pairs {
            Pairs::Decibels => a,
            Pairs::Magnitude if a < 0.0 => {
                return Err(BadPoint::NegativeMagnitude(a));
            }
            Pairs::Magnitude => 20.0 * a.log10(),
            Pairs::Complex if !a.hypot(b).is_finite() => {
                return Err(BadPoint::Infinite);
            }
            Pairs::Complex => 20.0 * a.hypot(b).log10(),
        });
    }
    if layout.parameter != Parameter::Scattering {
        let reference_ohms = (layout.version == 2).then_some(&layout.reference_ohms[..]);
        own = immittance::to_scattering(layout.parameter, &complex, ports, reference_ohms)
            .ok_or(BadPoint::Singular)?;
    }
    magnitudes.append(&mut own);
    Ok(())
}

impl Network {
    /// From port 1 to port 2, which is S21, or with one port S11.
    pub fn usual_path(&self) -> [usize; 2] {
        [1, self.ports.min(2)]
    }

    /// |S| in dB at each frequency, from one port to another. Ports count from 1.
    pub fn db(&self, [from, to]: [usize; 2]) -> Result<Vec<f64>, FormatError> {
        if let Some(port) = [from, to]
            .into_iter()
            .find(|port| !(1..=self.ports).contains(port))
        {
            return Err(FormatError::content(
                &self.file,
                format!("there is no port {port}: it has {}", self.ports),
            ));
        }
        let first = (to - 1) * self.ports + from - 1;
        Ok(self
            .magnitudes
            .iter()
            .skip(first)
            .step_by(self.ports * self.ports)
            .copied()
            .collect())
    }

    /// The loss from one port to another. With more than two ports, they have to be named.
    pub fn loss(&self, ports: Option<[usize; 2]>) -> Result<PathLoss, FormatError> {
        let refuse = |problem: String| Err(FormatError::content(&self.file, problem));
        let path = match ports {
            _ if self.ports == 1 => {
                return refuse("it has one port, so there is no path through it".into());
            }
            None if self.ports > 2 => {
                return refuse(format!(
                    "it has {} ports: say which with `ports: [from, to]`",
                    self.ports
                ));
            }
            Some([from, to]) if from == to => {
                return refuse(format!(
                    "from port {from} to itself is a reflection, not a path"
                ));
            }
            ports => ports.unwrap_or(self.usual_path()),
        };
        let rows = self
            .frequencies
            .iter()
            .zip(self.db(path)?)
            .map(|(&hz, db)| (Frequency(hz), Ratio(-db)));
        // Nothing passes a capacitor at 0 Hz, and nothing is measured there either.
        let rows: Vec<_> = rows
            .skip_while(|(frequency, loss)| frequency.0 == 0.0 && !loss.0.is_finite())
            .collect();
        match rows.iter().find(|(_, loss)| !loss.0.is_finite()) {
            Some((frequency, _)) => refuse(format!(
                "nothing passes from port {} to port {} at {frequency}",
                path[0], path[1]
            )),
            None => PathLoss::table(rows).or_else(|problem| refuse(problem.into())),
        }
    }
}
