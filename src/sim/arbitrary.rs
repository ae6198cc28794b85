//! A vector generator's waveform memory. It reads the makers' formats by itself, and not with the drivers' code.

use std::{collections::HashMap, sync::Arc};

use super::{
    modulation::{Modulation, Signal},
    scpi::{self, Error},
};
use crate::{
    data::waveform::{Complex64, Waveform},
    link::block,
    units::to_db,
};

const FILE_NOT_FOUND: Error = Error(-256, "File name not found");
const INVALID_BLOCK: Error = Error(-161, "Invalid block data");
/// Every simulated vector generator has this waveform, an LTE signal of 5 MHz.
const INSTALLED: &str = "LTE_5MHZ";
const LEAST_SAMPLES: usize = 60;

struct File {
    /// As shares of full scale.
    samples: Vec<Complex64>,
    /// Rohde & Schwarz's file has its rate, and its RMS level in dB under full scale.
    tags: Option<[f64; 2]>,
}

#[derive(Default)]
pub struct Memory {
    files: HashMap<String, File>,
    selected: Option<String>,
    /// What is played at this rate, and by how much it is stronger than the level that is set.
    playing: Option<(f64, Arc<Signal>, f64)>,
}

/// A message's text before its block, if it has one.
pub fn split_block(message: &[u8]) -> Option<(&str, &[u8])> {
    let head = &message[..message.len().min(300)];
    let start = head
        .windows(3)
        .position(|three| three.starts_with(b"\",#"))?
        + 2;
    Some((
        str::from_utf8(&message[..start - 1]).ok()?,
        &message[start..],
    ))
}

fn file_name(argument: &str) -> String {
    let name = argument.trim_matches(['"', '\'']).to_ascii_uppercase();
    name.trim_end_matches(".WV")
        .rsplit([':', '/'])
        .next()
        .unwrap_or_default()
        .to_owned()
}

fn samples(bytes: &[u8], number: fn([u8; 2]) -> i16) -> Option<Vec<Complex64>> {
    let (pairs, []) = bytes.as_chunks::<4>() else {
        return None;
    };
    let sample = |&[a, b, c, d]: &[u8; 4]| {
        Complex64::new(number([a, b]).into(), number([c, d]).into()) / 32767.0
    };
    (pairs.len() >= LEAST_SAMPLES).then(|| pairs.iter().map(sample).collect())
}

fn read_tagged(bytes: &[u8]) -> Option<File> {
    let start = bytes.windows(2).position(|two| two == b":#")?;
    let head = str::from_utf8(&bytes[..start]).ok()?;
    let tag = |name: &str| {
        head.split_once(name)?
            .1
            .split(['}', ','])
            .next()?
            .trim()
            .parse::<f64>()
            .ok()
    };
    let data = bytes.get(start + 2..start + 1 + tag("{WAVEFORM-")? as usize)?;
    Some(File {
        samples: samples(data, i16::from_le_bytes)?,
        tags: Some([tag("{CLOCK:")?, tag("{LEVEL OFFS:")?]),
    })
}

impl Memory {
    pub fn store(&mut self, argument: &str, data: &[u8]) -> Result<(), Error> {
        let bytes = block::payload(data).ok().flatten().ok_or(INVALID_BLOCK)?;
        let plain = || {
            Some(File {
                samples: samples(bytes, i16::from_be_bytes).filter(|all| all.len() % 2 == 0)?,
                tags: None,
            })
        };
        let file = if bytes.starts_with(b"{TYPE:") {
            read_tagged(bytes)
        } else {
            plain()
        };
        self.files
            .insert(file_name(argument), file.ok_or(INVALID_BLOCK)?);
        self.playing = None;
        Ok(())
    }

    pub fn select(&mut self, argument: &str) -> Result<(), Error> {
        let name = file_name(argument);
        if argument.is_empty() {
            return Err(scpi::MISSING_PARAMETER);
        } else if name != INSTALLED && !self.files.contains_key(&name) {
            return Err(FILE_NOT_FOUND);
        }
        (self.selected, self.playing) = (Some(name), None);
        Ok(())
    }

    fn load(&self, rate_hz: f64) -> Option<(Arc<Signal>, f64)> {
        let Some(File { samples, tags }) = self.files.get(self.selected.as_ref()?) else {
            return Some((Modulation::Ofdm.signal(4.5e6)?, 0.0));
        };
        let power = samples.iter().map(Complex64::norm_sqr).sum::<f64>() / samples.len() as f64;
        let [rate_hz, error_db] = tags.map_or([rate_hz, 0.0], |[rate_hz, offset_db]| {
            [rate_hz, offset_db + to_db(power)]
        });
        Some((
            Signal::new(Waveform::new(rate_hz, samples.clone())?),
            error_db,
        ))
    }

    /// The selected waveform, and the error of its level in dB.
    pub fn signal(&mut self, rate_hz: f64) -> Option<(Arc<Signal>, f64)> {
        if self
            .playing
            .as_ref()
            .is_none_or(|(known, ..)| *known != rate_hz)
        {
            self.playing = self
                .load(rate_hz)
                .map(|(signal, error_db)| (rate_hz, signal, error_db));
        }
        self.playing
            .clone()
            .map(|(_, signal, error_db)| (signal, error_db))
    }
}
