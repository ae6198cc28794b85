//! The `simulator` section of a bench file. Every key is optional, and the defaults are the
//! paper's amplifier, scaled to the bench's transmitter.

mod ranges;

use indexmap::IndexMap;
use serde::Deserialize;

use super::{faults::Fault, front_panel::LeftOver};
use crate::{
    data::PathLoss,
    units::{Frequency, Level, Ratio, Time},
};

#[derive(Clone, Debug, Default, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Model {
    pub seed: u64,
    pub transmitter: Transmitter,
    pub circulator: Circulator,
    /// In place of the circulator.
    pub coupler: Option<Coupler>,
    pub generator: Generator,
    /// Before the analyzer, on the carrier.
    pub notch: Option<Notch>,
    pub analyzer: Analyzer,
    /// By role: what the bench file does not know of an instrument.
    pub instruments: IndexMap<String, TrueInstrument>,
    pub faults: Vec<Fault>,
    /// The most bytes that the VXI-11 and HiSLIP servers take in one piece.
    pub max_write: Option<u32>,
}

#[derive(Clone, Debug, Default, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct TrueInstrument {
    /// One of the names that `rimlab sim --dialect` takes.
    pub model: Option<String>,
    /// What its last user has left set.
    pub left_over: Vec<LeftOver>,
    /// The true loss, as rows of a frequency and a loss. One row gives a constant.
    path_loss: Vec<(Frequency, Ratio)>,
}

impl TrueInstrument {
    pub fn path_loss(&self) -> Option<PathLoss> {
        match self.path_loss[..] {
            [(_, loss)] => Some(PathLoss::Constant(loss)),
            _ => PathLoss::table(self.path_loss.clone()).ok(),
        }
    }
}

#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[schemars(rename = "ModelledTransmitter")]
pub struct Transmitter {
    /// The true carrier, where it is not the bench's nominal one.
    pub frequency: Option<Frequency>,
    /// At the amplifier's input, from the transmitter's own exciter.
    pub drive: Option<Level>,
    pub spurs: Vec<Spur>,
    pub gain: Option<Ratio>,
    /// The level of the sine whose peak just reaches the amplifier's supply rail.
    pub rail: Option<Level>,
    /// The exponent p of `y = x / (1 + |x|^p)^(1/p)`. The higher, the harder the clipping.
    pub knee: f64,
    /// The operating point, as a share of the rail. It makes the even orders.
    pub bias: f64,
    /// How much stronger an interferer acts in the amplifier than its level at the port.
    pub reverse_coupling: Ratio,
    /// Of a tuned output stage, 3 dB down. Without it the amplifier is broadband.
    pub bandwidth: Option<Frequency>,
    /// The waveform that goes through the amplifier. By default it suits the bench file's `bandwidth`.
    pub modulation: Option<super::modulation::Modulation>,
    /// The waveform's width, where it is not the bench file's. Without `modulation`, that of a flat spectrum.
    pub modulation_bandwidth: Option<Frequency>,
    /// How much a filter at the output takes off everything above 1.5 times the carrier's frequency.
    pub harmonic_filter: Option<Ratio>,
    /// Per hertz, close to the carrier.
    pub phase_noise: Ratio,
    /// The offset beyond which phase noise falls by 20 dB a decade.
    pub phase_noise_corner: Frequency,
    /// The external Q of an oscillator that an interferer can pull. Without it the carrier is steady.
    pub pulling_q: Option<f64>,
    pub oscillations: Vec<Oscillation>,
    pub noise_bands: Vec<NoiseBand>,
    /// The frequencies that it can be tuned to. Without them it takes any.
    pub channels: Vec<Frequency>,
    /// The powers that it can give. It takes the nearest. Without them it takes any.
    pub power_levels: Vec<Level>,
    /// After this long it stops transmitting, until it is unkeyed and keyed again.
    pub time_out: Option<Time>,
    pub warm_up: Option<WarmUp>,
}

/// How the carrier changes while the transmitter is keyed. It changes back during a rest.
#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct WarmUp {
    /// Of the frequency, when fully warm.
    #[serde(default)]
    pub drift: Frequency,
    /// Of the power, when fully warm.
    #[serde(default)]
    pub sag: Ratio,
    pub time_constant: Time,
}

impl Default for Transmitter {
    fn default() -> Self {
        Self {
            frequency: None,
            drive: None,
            spurs: Vec::new(),
            gain: None,
            rail: None,
            knee: 6.0,
            bias: 0.05,
            // The paper gives no figure. This one puts all 16 rows of its Table I above −62 dBm.
            reverse_coupling: Ratio(4.8),
            bandwidth: None,
            modulation: None,
            modulation_bandwidth: None,
            harmonic_filter: None,
            phase_noise: Ratio(-112.0),
            phase_noise_corner: Frequency(20e3),
            pulling_q: None,
            oscillations: Vec::new(),
            noise_bands: Vec::new(),
            channels: Vec::new(),
            power_levels: Vec::new(),
            time_out: None,
            warm_up: None,
        }
    }
}

/// A tone that comes from the exciter along with the carrier.
#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Spur {
    pub frequency: Frequency,
    /// Relative to the drive.
    pub level: Ratio,
}

/// A spurious oscillation that an interferer sets off within a band of f1.
#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Oscillation {
    pub f1: [Frequency; 2],
    /// At the two ends of that band.
    pub frequency: [Frequency; 2],
    /// How far it is from a straight course in the middle.
    #[serde(default)]
    pub bow: Frequency,
    /// Relative to the drive.
    pub level: Ratio,
    /// The least interferer that sets it off.
    pub threshold: Option<Level>,
}

/// Nonlinear noise that an interferer sets off within a band of f1.
#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NoiseBand {
    pub f1: [Frequency; 2],
    pub frequency: [Frequency; 2],
    /// Its whole power, at the transmitter's port.
    pub power: Level,
    pub threshold: Option<Level>,
}

#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Circulator {
    pub isolation: Ratio,
    /// The ferrite's third-order intercept point. Without it the circulator is linear.
    pub intercept: Option<Level>,
}

impl Default for Circulator {
    fn default() -> Self {
        Self {
            isolation: Ratio(20.0),
            intercept: None,
        }
    }
}

/// A directional coupler. Its coupling is part of the interferer's path loss.
#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Coupler {
    pub directivity: Ratio,
}

#[derive(Clone, Debug, Default, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Generator {
    /// The third-order intercept point of an interferer's output stage, for the carrier that reaches it.
    pub intercept: Option<Level>,
}

#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Notch {
    pub depth: Ratio,
    /// 3 dB down.
    pub bandwidth: Frequency,
}

#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Analyzer {
    /// With no attenuation.
    pub noise_figure: Ratio,
    /// The third-order intercept point at the mixer.
    pub intercept: Level,
    /// The total power at the mixer above which overload is flagged.
    pub overload: Level,
    /// Of the analyzer's frequency reference against the generators', in parts per million.
    pub reference_error_ppm: f64,
    /// Whether it takes FFTs where that is quicker than sweeping.
    pub fft: bool,
}

impl Default for Analyzer {
    fn default() -> Self {
        Self {
            noise_figure: Ratio(14.0),
            intercept: Level(20.0),
            overload: Level(0.0),
            reference_error_ppm: 0.0,
            fft: false,
        }
    }
}
