//! A waveform as vector generators take it: I and Q in turn, each a signed 16-bit number.

use serde::Deserialize;

use crate::{data::waveform::Waveform, units::to_db};

const FULL_SCALE: f64 = 32767.0;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum IqFormat {
    /// Keysight's: big-endian, with no header.
    BigEndian,
    /// Rohde & Schwarz's `.wv`: little-endian, after tags in braces.
    Wv,
}

/// The highest sample is at full scale.
pub fn encode(waveform: &Waveform, format: IqFormat) -> Vec<u8> {
    let peak = waveform.peak();
    let numbers = waveform
        .samples
        .iter()
        .flat_map(|sample| [sample.re, sample.im])
        .map(|part| (part / peak * FULL_SCALE).round() as i16);
    if format == IqFormat::BigEndian {
        return numbers.flat_map(i16::to_be_bytes).collect();
    }
    let count = waveform.samples.len();
    let tags = format!(
        "{{TYPE: SMU-WV,0}}{{COMMENT: rimlab test signal}}{{CLOCK: {}}}{{LEVEL OFFS: {:.4},0.0}}{{SAMPLES: {count}}}{{WAVEFORM-{}:#",
        waveform.rate_hz,
        to_db(peak * peak),
        4 * count + 1
    );
    tags.bytes()
        .chain(numbers.flat_map(i16::to_le_bytes))
        .chain(*b"}")
        .collect()
}
